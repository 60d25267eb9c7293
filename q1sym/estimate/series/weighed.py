"""What a series needs where a set of faults is accepted with some chance, as it is beside T gates."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from q1sym.base.algebra.expressions import symbol_names
from q1sym.base.bits.words import Array, Words
from q1sym.circuit.scores import HARMLESS, Outcome, Score
from q1sym.estimate.series.processes import Processes
from q1sym.exact.sets.table import Weights

_TYPICAL_RATE = Fraction(1, 1000)
_LEAST_UNIT = 1e-9
_FLOAT_SLACK = 1 + 1e-6


class ShareOfSet(NamedTuple):
    """The chance that a set is accepted with an outcome."""

    outcome: Outcome
    chance: Any


class Classified(NamedTuple):
    """Some rows of sets, each with the index of its share."""

    rows: Array | slice
    shares: list[ShareOfSet]
    labels: Array


def classified(score: Score | None, flips: Words) -> tuple[list[Outcome], Array]:
    """The outcomes that occur, and for each set the index of its own. Without a score all are harmless."""
    return score.classify(flips) if score else ([HARMLESS], np.zeros(len(flips), int))


def weighed_shares(
    weights: Weights, score: Score | None, labels: Words, lacks_harmless: bool
) -> Iterator[Classified]:
    """The sets that may be accepted, for each way in which they flip the score's parities."""
    for flips, shifted in weights.outcomes(labels):
        are_alike = (flips == flips[0]).all()  # As they are unless an open parity is linear in the faults.
        outcomes, own = classified(score, flips[:1] if are_alike else flips)
        own = np.broadcast_to(own, len(flips))
        is_wanted = np.array([not lacks_harmless or outcome != HARMLESS for outcome in outcomes])
        rows = np.flatnonzero(is_wanted.take(own))
        chances = weights.chances(shifted.take(rows, axis=0))
        possible = np.flatnonzero(chances)
        distinct, of_row = np.unique(chances[possible], return_inverse=True)
        fractions = [fmpq(*chance.as_integer_ratio()) for chance in weights.fractions(distinct)]
        shares = [ShareOfSet(outcome, fraction) for fraction in fractions for outcome in outcomes]
        yield Classified(rows[possible], shares, of_row * len(outcomes) + own[rows[possible]])


class OddsBound:
    """A tally whose odds exceed those of all the sets that are added, with one entry for each class.

    A product of k numbers is at most the mean of their k-th powers. Each is taken in the unit of its class's
    typical size, so the bound is close where the rates keep their proportions.
    """

    def __init__(self, processes: Processes, size: int) -> None:
        point = dict.fromkeys(symbol_names(*processes.ring.polynomials.generators), _TYPICAL_RATE)
        sizes = np.array([abs(float(sum(processes.ring.at(rate, point)))) for rate in processes.rates])
        self._classes, self._size = processes.classes, size
        self._units = (sizes / (sizes.max(initial=0) or 1)).clip(_LEAST_UNIT)
        self._unit_of_process = self._units[self._classes]
        self._of_process = np.zeros(len(self._classes))

    def add(self, members: Array) -> None:
        """Count these sets."""
        columns = members.T.astype(np.intp, order="C")
        products = self._unit_of_process.take(columns).prod(axis=0)
        for column in columns:
            self._of_process += np.bincount(column, products, len(self._classes))

    @property
    def tally(self) -> Counter[tuple[int, ...]]:
        """Its sets have all their members in one class."""
        summed = np.bincount(self._classes, self._of_process, len(self._units))
        counts = _FLOAT_SLACK * summed / self._size / self._units**self._size
        exact: list[Any] = [fmpq(*count.as_integer_ratio()) for count in counts.tolist()]
        return Counter({(kind,) * self._size: count for kind, count in enumerate(exact) if count})
