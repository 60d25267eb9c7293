"""The two kinds of quantity that methods find: functions of stages' successes, and means of scores."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from q1sym.circuit.graph import Parity
from q1sym.circuit.scores import Outcome, Score
from q1sym.protocols.stage import Stage
from q1sym.results.records import Bound, Labels

Number = Any
"""A ball, a fraction, a formula or a series. Combine them with + - * /, whole powers and integers only."""
Success = Callable[[Stage], Number]
Worth = Callable[[Outcome], Fraction]

UNDEFINED = "Nothing is accepted, so a quantity that is conditional on acceptance is undefined."


@dataclass(frozen=True)
class Derived:
    """A function of the successes of some stages. A `headline` decides when sampling may stop.

    `powers` is set where the function is the product of those powers, which gives tighter intervals.
    """

    name: str
    stages: Sequence[Stage]
    combine: Callable[[Success], Number]
    labels: Labels = field(default_factory=dict)
    headline: bool = False
    powers: Mapping[Stage, int] | None = None
    is_chance: bool = True

    def of_acceptances(self, acceptance: Callable[[Stage], Number]) -> Number:
        """The value, from the chance that one attempt at each stage passes with all that it takes in."""

        @functools.cache
        def success(stage: Stage) -> Number:
            of_inputs = (acceptance(supplier) ** count for supplier, count in stage.suppliers.items())
            return acceptance(stage) / math.prod(of_inputs) if stage.inputs else acceptance(stage)

        return self.combine(success)

    @classmethod
    def product(
        cls, name: str, powers: Mapping[Stage, int], labels: Labels | None = None, headline: bool = False
    ) -> "Derived":
        """The product of positive powers of some successes, with suppliers listed first."""

        def combine(success: Success) -> Number:
            for stage in powers:
                if success(stage) == 0:  # Those that it supplies have no success.
                    return success(stage)
            return math.prod(success(stage) ** power for stage, power in powers.items())

        return cls(name, tuple(powers), combine, labels or {}, headline, powers)


@dataclass(frozen=True)
class Mean:
    """The mean, over accepted runs, of a `worth` in [0, 1] of a score's outcome.

    `bound` says which way the worth errs for an outcome that is not resolved.
    """

    name: str
    worth: Worth
    bound: Bound | None = None
    labels: Labels = field(default_factory=dict)

    def least(self, outcome: Outcome) -> Fraction:
        """The least that an outcome may really be worth."""
        return Fraction(0) if self.bound == Bound.UPPER and not outcome.resolved else self.worth(outcome)

    def most(self, outcome: Outcome) -> Fraction:
        """The most that an outcome may really be worth."""
        return Fraction(1) if self.bound == Bound.LOWER and not outcome.resolved else self.worth(outcome)

    def bound_among(self, outcomes: Iterable[Outcome]) -> Bound | None:
        """What the mean is, if these outcomes occur."""
        return None if all(outcome.resolved for outcome in outcomes) else self.bound


@dataclass(frozen=True)
class Scored:
    """A score whose mean, as a share of `unit`, is the quantity `name`. `key` names its saved counts.

    One that `is_detail` breaks down the score before it, and reads the same parities.
    """

    name: str
    key: str
    score: Score
    bound: Bound
    unit: int = 1
    labels: Labels = field(default_factory=dict)
    is_detail: bool = False

    @property
    def mean(self) -> Mean:
        """The quantity itself."""
        return Mean(self.name, lambda outcome: outcome.value / self.unit, self.bound, self.labels)

    def distribution(self, outcomes: Iterable[Outcome]) -> dict[Outcome, Mean]:
        """The chances that are listed beside the mean, for those of the outcomes that have one."""
        return {}


def parities_of(scores: Iterable[Scored]) -> list[Parity]:
    """The parities of all the scores, in order."""
    return [parity for scored in scores if not scored.is_detail for parity in scored.score.parities]


@dataclass(frozen=True)
class Quantity:
    """What one command asks for. `command` also names its saved counts."""

    command: str


@dataclass(frozen=True)
class OfSuccesses(Quantity):
    """Functions of the stages' successes, headline first."""

    parts: Sequence[Derived]

    @property
    def stages(self) -> list[Stage]:
        """The stages whose successes are needed."""
        return list(dict.fromkeys(stage for part in self.parts for stage in part.stages))


@dataclass(frozen=True)
class OfScores(Quantity):
    """Means of scores of the product, given acceptance."""

    parts: Sequence[Scored]

    @property
    def parities(self) -> list[Parity]:
        """The parities of all the scores, in order."""
        return [parity for part in self.parts if not part.is_detail for parity in part.score.parities]
