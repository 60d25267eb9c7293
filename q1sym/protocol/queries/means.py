"""What an accepted run is worth: scores, and their means."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from q1sym.base.bits.words import Words
from q1sym.base.records.results import Bound, Labels
from q1sym.circuit.circuit import Parity
from q1sym.circuit.scores import Outcome, Score, Scores

Worth = Callable[[Outcome], Fraction]


@dataclass(frozen=True, eq=False)
class Mean:
    """The mean, over accepted runs, of a `worth` in [0, 1] of a score's outcome.

    `bound` says which way the worth errs for an outcome that is not resolved.
    """

    name: str
    worth: Worth
    bound: Bound | None = None
    labels: Labels = field(default_factory=dict)
    top: int = 1
    """The most that one run may be worth. Given its faults, its mean worth is still at most 1."""

    def least(self, outcome: Outcome) -> Fraction:
        """The least that an outcome may really be worth."""
        return Fraction(0) if self.bound == Bound.UPPER and not outcome.resolved else self.worth(outcome)

    def most(self, outcome: Outcome) -> Fraction:
        """The most that an outcome may really be worth."""
        return Fraction(1) if self.bound == Bound.LOWER and not outcome.resolved else self.worth(outcome)

    def bound_among(self, outcomes: Iterable[Outcome]) -> Bound | None:
        """What the mean is, if these outcomes occur."""
        return None if all(outcome.resolved for outcome in outcomes) else self.bound


ALWAYS = Mean("acceptance", lambda _: Fraction(1))


@dataclass(frozen=True, eq=False)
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
    top: int = 1

    @functools.cached_property
    def mean(self) -> Mean:
        """The quantity itself."""
        return Mean(self.name, lambda outcome: outcome.value / self.unit, self.bound, self.labels, self.top)

    def worths(self, mean: Mean) -> Score:
        """The score whose values are a mean's worths."""
        return self.score._replace(evaluate=functools.partial(_worths, self.score, mean))

    def distribution(self, outcomes: Iterable[Outcome]) -> dict[Outcome, Mean]:
        """The chances that are listed beside the mean, for those of the outcomes that have one."""
        return {}


def parities_of(scores: Iterable[Scored]) -> list[Parity]:
    """The parities of all the scores, in order."""
    return [parity for scored in scores if not scored.is_detail for parity in scored.score.parities]


def _worths(score: Score, mean: Mean, flips: Words) -> Scores:
    outcomes, labels = score.classify(flips)
    worths = np.array([float(mean.worth(outcome)) for outcome in outcomes])
    resolved = np.array([outcome.resolved for outcome in outcomes], bool)
    return Scores(worths[labels], resolved[labels])
