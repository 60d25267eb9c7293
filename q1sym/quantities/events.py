"""Quantities as functions of the chances of events in circuits that have no branches.

Sums over paths and rounds of error correction are such functions, and any other quantity can be made one.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from q1sym.base.words import Words
from q1sym.circuit.scores import HARMLESS, Gated, Outcome, Score, Values
from q1sym.protocols.protocol import Protocol
from q1sym.protocols.stage import FlatStage, Path, Stage
from q1sym.quantities.kinds import Derived, Mean, Number, OfScores, OfSuccesses, Quantity, Scored
from q1sym.results.records import Bound, Labels

_MAX_LISTED_BITS = 22
_ALWAYS = Mean("acceptance", lambda _: Fraction(1))


@dataclass(frozen=True, eq=False)
class Event:
    """A mean over the attempts at a stage, in which rejected ones count as 0.

    If it is `given_acceptance`, they are left out instead; only then may the stage have inputs.
    """

    stage: Stage
    scored: Scored | None = None
    mean: Mean = _ALWAYS
    given_acceptance: bool = False

    @property
    def is_acceptance(self) -> bool:
        """Whether every accepted run counts as 1."""
        return self.mean is _ALWAYS

    def worths(self) -> Score:
        """The score whose values are the mean's worths. The event must have a score."""
        if self.scored is None:
            raise TypeError("an acceptance has no score")
        return self.scored.score._replace(evaluate=functools.partial(_worths, self.scored.score, self.mean))


def _worths(score: Score, mean: Mean, flips: Words) -> Values:
    outcomes, labels = score.classify(flips)
    worths = np.array([float(mean.worth(outcome)) for outcome in outcomes])
    return Values(worths[labels], np.array([outcome.resolved for outcome in outcomes], bool)[labels])


Chance = Callable[[Event], Number]


@dataclass(frozen=True)
class Combined:
    """A function of the chances of some events. A `headline` decides when sampling may stop."""

    name: str
    events: Sequence[Event]
    combine: Callable[[Chance], Number]
    labels: Labels = field(default_factory=dict)
    headline: bool = False
    is_chance: bool = True

    @classmethod
    def of_event(cls, event: Event) -> "Combined":
        """One event's chance, under the name of its mean."""
        return cls(event.mean.name, [event], lambda chance: chance(event), event.mean.labels)


@dataclass(frozen=True)
class OfEvents(Quantity):
    """Functions of events, headline first."""

    parts: Sequence[Combined]

    @property
    def events(self) -> list[Event]:
        """Each event that is needed, once."""
        return list(dict.fromkeys(event for part in self.parts for event in part.events))


class _OnPath:
    """The events of one path, which share one score."""

    def __init__(self, path: Path, scored: Scored | None) -> None:
        self._share, self._triggers = path.share, path.stage.graph.triggers
        self._stage = FlatStage(path.stage) if path.stage.inputs else path.stage
        self._scored = scored
        if self._triggers:
            gate = Gated(self._triggers, scored.score if scored else None)
            key = f"taken{len(self._triggers)}" + (f"+{scored.key}" if scored else "")
            self._scored = Scored("taken", key, gate.score, scored.bound if scored else Bound.UPPER)
        self.accepted = self.event(_ALWAYS)

    def event(self, mean: Mean) -> Event:
        def worth(outcome: Outcome) -> Fraction:
            return mean.worth(outcome._replace(value=outcome.value - 1)) if outcome.value else Fraction(0)

        if self._triggers:
            return Event(self._stage, self._scored, replace(mean, worth=worth))
        return Event(self._stage, self._scored, mean)

    def weighted(self, chance: Number) -> Number:
        """An event's part in a sum over paths."""
        return chance if self._share == 1 else chance * self._share.numerator / self._share.denominator


def successes_over_paths(quantity: OfSuccesses) -> OfEvents:
    """The same functions, with each stage's acceptance as a sum over its paths."""

    @functools.cache
    def on_path(path: Path) -> _OnPath:
        return _OnPath(path, None)

    @functools.cache
    def on_paths(stage: Stage) -> list[_OnPath]:
        return [*map(on_path, stage.paths)]

    def combine(derived: Derived, chance: Chance) -> Number:
        return derived.of_acceptances(
            lambda stage: sum(path.weighted(chance(path.accepted)) for path in on_paths(stage))
        )

    def combined(derived: Derived) -> Combined:
        stages = [needed for stage in derived.stages for needed in (stage, *stage.suppliers)]
        events = dict.fromkeys(path.accepted for stage in stages for path in on_paths(stage))
        function = functools.partial(combine, derived)
        return Combined(
            derived.name, [*events], function, derived.labels, derived.headline, derived.is_chance
        )

    return OfEvents(quantity.command, [*map(combined, quantity.parts)])


def means_over_paths(stage: Stage, scores_of: Callable[[Stage], Sequence[Scored]]) -> list[Combined]:
    """The means over all accepted runs. `scores_of` gives the same scores for each path's own graph."""
    paths = stage.paths
    headlines: list[Combined] = []
    chances: list[Combined] = []
    for alike in zip(*(scores_of(path.stage) for path in paths)):
        first = alike[0]
        if len(paths) == 1 and not stage.graph.triggers:
            of_mean = functools.partial(_on_only_path, paths[0].stage, first)
        else:
            of_mean = functools.partial(_on_all_paths, [*map(_OnPath, paths, alike)])
        headlines.append(replace(of_mean(first.mean), headline=not first.is_detail))
        chances += map(of_mean, _distribution(first))
    return headlines + chances


def means_of(command: str, protocol: Protocol, scores_of: Callable[[Protocol], Sequence[Scored]]) -> Quantity:
    """The means of a protocol's scores. `scores_of` is asked only about protocols without branches."""
    if not protocol.has_branches:
        return OfScores(command, scores_of(protocol))
    return OfEvents(
        command, means_over_paths(protocol.product, lambda path: scores_of(Protocol(protocol.name, path)))
    )


def _on_only_path(stage: Stage, scored: Scored, mean: Mean) -> Combined:
    return Combined.of_event(Event(stage, scored, mean, given_acceptance=True))


def _on_all_paths(paths: Sequence[_OnPath], mean: Mean) -> Combined:
    events = [path.event(mean) for path in paths]

    def combine(chance: Chance) -> Number:
        total = sum(path.weighted(chance(event)) for path, event in zip(paths, events))
        return total / sum(path.weighted(chance(path.accepted)) for path in paths)

    return Combined(mean.name, [*events, *(path.accepted for path in paths)], combine, mean.labels)


def _distribution(scored: Scored) -> list[Mean]:
    """The chances that are listed beside a mean, if its outcomes are few enough to know beforehand."""
    width = len(scored.score.parities)
    if not scored.distribution([HARMLESS]) or width > _MAX_LISTED_BITS:
        return []
    outcomes, _ = scored.score.classify(np.arange(1 << width, dtype=np.uint64)[:, None])
    return list(scored.distribution(outcomes).values())


def as_events(product: Stage, quantity: Quantity) -> OfEvents:
    """Any quantity of the general kinds, for the protocol that has this product."""
    if isinstance(quantity, OfSuccesses):
        return successes_over_paths(quantity)
    if isinstance(quantity, OfScores):
        return OfEvents(quantity.command, means_over_paths(product, lambda _: quantity.parts))
    if not isinstance(quantity, OfEvents):
        raise TypeError(f"{type(quantity).__name__} is no function of events")
    return quantity


def either(name: str, parts: Sequence[Combined]) -> Combined:
    """The chance that any of some independent things happens."""

    def combine(chance: Chance) -> Number:
        return 1 - math.prod(1 - part.combine(chance) for part in parts)

    return Combined(name, [event for part in parts for event in part.events], combine, headline=True)
