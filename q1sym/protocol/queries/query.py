"""What is asked of a protocol: some quantities, each a function of the chances of events."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from q1sym.base.records.notes import caveat
from q1sym.base.records.results import Labels
from q1sym.protocol.queries.means import ALWAYS, Mean, Scored
from q1sym.protocol.stage import Stage

Number = Any
"""A ball, a fraction, a formula or a series. Combine them with + - * /, whole powers and integers only."""
Success = Callable[[Stage], Number]

_PRECISIONS_KEPT = 8
UNDEFINED = caveat("Nothing is accepted, so a quantity that is conditional on acceptance is undefined.")


@dataclass(frozen=True, eq=False)
class Scoring:
    """One score, `on` whichever circuit a run takes. `first` is that of a noiseless run.

    One that `is_local` reads only a stage's output and observables, so it can be put on a way `alone`.
    Any other needs the whole history of a run.
    """

    on: Callable[[Stage], Scored]
    first: Scored
    is_local: bool = False

    @classmethod
    def of_one_circuit(cls, scored: Scored) -> "Scoring":
        """A score whose circuit is known."""
        return cls(lambda _: scored, scored)


@dataclass(frozen=True)
class Event:
    """A mean over the attempts at a stage that have their inputs, in which rejected ones count as 0.

    Without a score, that is the stage's success. If it is `given_acceptance`, they are left out instead.
    """

    stage: Stage
    scoring: Scoring | None = None
    mean: Mean = ALWAYS
    given_acceptance: bool = False

    @property
    def scored(self) -> Scored | None:
        """The score on the flat circuit of a stage that has no branches."""
        return self.scoring.on(self.stage) if self.scoring else None

    @property
    def is_acceptance(self) -> bool:
        """Whether every accepted run counts as 1."""
        return self.mean is ALWAYS

    @property
    def is_local(self) -> bool:
        """Whether it depends on earlier stages only through the states that they hand on."""
        return self.stage.is_local and (self.scoring is None or self.scoring.is_local)


Chance = Callable[[Event], Number]


@dataclass(frozen=True, eq=False)
class Quantity:
    """A function of the chances of some events. A `headline` decides when sampling may stop.

    Two simple functions are marked, since they have tighter intervals: the product of some `powers` of
    successes, and the chance of one event, as its `only_event`.
    """

    name: str
    events: Sequence[Event]
    combine: Callable[[Chance], Number]
    labels: Labels = field(default_factory=dict)
    headline: bool = False
    is_chance: bool = True
    powers: Mapping[Stage, int] | None = None
    only_event: Event | None = None

    @classmethod
    def of_event(cls, event: Event, headline: bool = False) -> "Quantity":
        """One event's chance, under the name of its mean."""
        mean = event.mean
        return cls(mean.name, [event], lambda chance: chance(event), mean.labels, headline, only_event=event)

    @classmethod
    def of_successes(
        cls, name: str, stages: Sequence[Stage], function: Callable[[Success], Number], **more: Any
    ) -> "Quantity":
        """A function of the successes of some stages."""

        def combine(chance: Chance) -> Number:
            return function(lambda stage: chance(Event(stage)))

        return cls(name, [Event(stage) for stage in stages], combine, **more)

    @classmethod
    def for_each_stage(
        cls,
        name: str,
        stages: Sequence[Stage],
        function: Callable[[Success], Mapping[Stage, Number]],
        is_chance: bool = True,
    ) -> dict[Stage, "Quantity"]:
        """A row for each stage. One call of the function serves them all."""
        events = [Event(stage) for stage in stages]

        @functools.lru_cache(maxsize=_PRECISIONS_KEPT)
        def every(chance: Chance) -> Mapping[Stage, Number]:
            return function(lambda stage: chance(Event(stage)))

        def row(stage: Stage) -> Quantity:
            labels = {"block": stage.label}
            return cls(name, events, lambda chance: every(chance)[stage], labels, is_chance=is_chance)

        return {stage: row(stage) for stage in stages}

    @classmethod
    def product(cls, name: str, powers: Mapping[Stage, int], **more: Any) -> "Quantity":
        """The product of positive powers of some successes, with suppliers listed first."""

        def product(success: Success) -> Number:
            for stage in powers:
                if success(stage) == 0:  # Those that it supplies have no success.
                    return success(stage)
            return math.prod(success(stage) ** power for stage, power in powers.items())

        return cls.of_successes(name, list(powers), product, powers=powers, **more)

    @classmethod
    def either(cls, name: str, parts: Sequence["Quantity"]) -> "Quantity":
        """The chance that any of some independent things happens."""

        def combine(chance: Chance) -> Number:
            return 1 - math.prod(1 - part.combine(chance) for part in parts)

        return cls(name, [event for part in parts for event in part.events], combine, headline=True)

    @property
    def stages(self) -> list[Stage]:
        """The stages of its events."""
        return [event.stage for event in self.events]

    def from_successes(self, success: Success) -> Number:
        """Its value, if its events are all successes."""
        return self.combine(lambda event: success(event.stage))


@dataclass(frozen=True, eq=False)
class Query:
    """What one command asks for, headline first. `command` also names its saved counts."""

    command: str
    quantities: Sequence[Quantity]

    @functools.cached_property
    def events(self) -> list[Event]:
        """Each event that is needed, once."""
        lists = {id(quantity.events): quantity.events for quantity in self.quantities}  # Rows may share one.
        return list(dict.fromkeys(event for events in lists.values() for event in events))

    @functools.cached_property
    def stages(self) -> list[Stage]:
        """The stages of those events."""
        return list(dict.fromkeys(event.stage for event in self.events))

    @property
    def is_of_successes(self) -> bool:
        """Whether nothing is scored."""
        return not any(event.scoring for event in self.events)

    @property
    def scorings(self) -> list[Scoring]:
        """If each quantity is just the mean of a score, those scores. Otherwise nothing."""
        events = [quantity.only_event for quantity in self.quantities]
        found = [event.scoring for event in events if event and event.scoring]
        return found if len(found) == len(events) else []

    @property
    def is_local(self) -> bool:
        """Whether it can be answered stage by stage."""
        return all(event.is_local for event in self.events)

    @property
    def has_conditions(self) -> bool:
        """Whether results choose what is run, or what is counted."""
        return any(stage.has_conditions for stage in self.stages)

    def substituted(self, rule: Callable[[Event], Quantity]) -> "Query":
        """The same quantities, with each event written as a function of others."""
        functions = {event: rule(event) for event in self.events}
        new_lists: dict[int, list[Event]] = {}

        @functools.lru_cache(maxsize=_PRECISIONS_KEPT)
        def outer(chance: Chance) -> Chance:
            return functools.cache(lambda event: functions[event].combine(chance))

        def rewritten(quantity: Quantity) -> Quantity:
            if id(quantity.events) not in new_lists:
                inner = (one for event in quantity.events for one in functions[event].events)
                new_lists[id(quantity.events)] = list(dict.fromkeys(inner))
            return replace(
                quantity,
                events=new_lists[id(quantity.events)],
                combine=lambda chance: quantity.combine(outer(chance)),
                powers=None,
                only_event=None,
            )

        return Query(self.command, [rewritten(quantity) for quantity in self.quantities])


def means_of(stage: Stage, scores_of: Callable[[Stage], Sequence[Scored]], is_local: bool) -> list[Quantity]:
    """The means of some scores over a stage's accepted runs. Every circuit must get the same list of them."""
    scores_on = functools.cache(scores_of)

    def scoring(index: int, first: Scored) -> Scoring:
        return Scoring(lambda circuit: scores_on(circuit)[index], first, is_local)

    first_scores = scores_on(stage.ways[0].alone if is_local else stage.first_history)
    return [
        Quantity.of_event(Event(stage, scoring(index, first), first.mean, True), headline=not first.is_detail)
        for index, first in enumerate(first_scores)
    ]
