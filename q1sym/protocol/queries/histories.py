"""A query in terms of whole attempts, and in terms of histories, which are flat circuits without branches."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from q1sym.base.records.results import Bound
from q1sym.circuit.scores import HARMLESS, Gated, Outcome
from q1sym.protocol.queries.means import ALWAYS, Mean, Scored
from q1sym.protocol.queries.query import Chance, Event, Number, Quantity, Query, Scoring
from q1sym.protocol.stage import FlatStage, History, Stage

_MAX_LISTED_BITS = 22


def _flat(stage: Stage) -> Stage:
    return FlatStage(stage) if stage.inputs else stage


def _as_acceptances(event: Event) -> Quantity:
    """A success is the acceptance of a whole attempt, over those of its inputs."""
    stage = event.stage
    if event.scoring or not stage.inputs:
        return Quantity.of_event(event)
    own = Event(_flat(stage))
    of_inputs = {Event(_flat(supplier)): count for supplier, count in stage.suppliers.items()}

    def combine(chance: Chance) -> Number:
        return chance(own) / math.prod(chance(one) ** count for one, count in of_inputs.items())

    return Quantity("success", [own, *of_inputs], combine)


def by_attempts(query: Query) -> Query:
    """The same query, in which each success is the acceptance of one attempt with all that it takes in."""
    return query if query.scorings else query.substituted(_as_acceptances)


class _OnHistory:
    """The events of one history, which share one score."""

    def __init__(self, history: History, scoring: Scoring | None) -> None:
        self._share, self._triggers = history.share, history.stage.graph.triggers
        self._stage = history.stage if isinstance(history.stage, FlatStage) else FlatStage(history.stage)
        scored = scoring.on(history.stage) if scoring else None
        if self._triggers:
            gate = Gated(self._triggers, scored.score if scored else None)
            key = f"taken{len(self._triggers)}" + (f"+{scored.key}" if scored else "")
            scored = Scored("taken", key, gate.score, scored.bound if scored else Bound.UPPER)
        self._scoring = Scoring.of_one_circuit(scored) if scored else None
        self.accepted = self.event(ALWAYS)

    def event(self, mean: Mean) -> Event:
        """The mean over all attempts, in which those that do not have this history count as 0."""

        def worth(outcome: Outcome) -> Fraction:
            inner = Gated.inner_outcome(outcome)
            return Fraction(0) if inner is None else mean.worth(inner)

        return Event(self._stage, self._scoring, replace(mean, worth=worth) if self._triggers else mean)

    def weighted(self, chance: Number) -> Number:
        """An event's part in a sum over histories."""
        return chance if self._share == 1 else chance * self._share.numerator / self._share.denominator


def _summed(histories: Sequence[_OnHistory], event: Event) -> Quantity:
    accepted = [history.accepted for history in histories]
    own = accepted if event.is_acceptance else [history.event(event.mean) for history in histories]

    def total(chance: Chance, events: Sequence[Event]) -> Number:
        return sum(history.weighted(chance(one)) for history, one in zip(histories, events))

    if not event.given_acceptance:
        return Quantity(event.mean.name, own, lambda chance: total(chance, own))
    return Quantity(
        event.mean.name, [*own, *accepted], lambda chance: total(chance, own) / total(chance, accepted)
    )


def by_histories(query: Query) -> Query:
    """The same query, whose events are on circuits without branches. Too many raise LimitError."""
    if not query.has_conditions:
        return by_attempts(query)
    on_history = functools.cache(_OnHistory)

    def rule(event: Event) -> Quantity:
        if not event.stage.has_conditions:
            return Quantity.of_event(event)
        return _summed([on_history(history, event.scoring) for history in event.stage.histories], event)

    quantities = [*by_attempts(query).quantities, *_distributions(query)]
    return Query(query.command, quantities).substituted(rule)


def _distributions(query: Query) -> list[Quantity]:
    """The chances that are listed beside the means, if their outcomes are few enough to know beforehand."""
    found = []
    for event, scoring in zip(query.events, query.scorings):
        scored, width = scoring.first, len(scoring.first.score.parities)
        if scored.distribution([HARMLESS]) and width <= _MAX_LISTED_BITS:
            outcomes, _ = scored.score.classify(np.arange(1 << width, dtype=np.uint64)[:, None])
            chances = scored.distribution(outcomes).values()
            found += [Quantity.of_event(replace(event, mean=chance)) for chance in chances]
    return found
