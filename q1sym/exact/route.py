"""A route: one exact way to the chance of acceptance with each outcome of a score."""

import abc
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import sympy
from flint import fmpq

from q1sym.base.algebra.rings import Convert
from q1sym.base.algebra.series import by_degree
from q1sym.base.bits.words import Array
from q1sym.base.memory import DEFAULT_MEMORY, Memory
from q1sym.base.numbers import Point
from q1sym.base.progress import progress
from q1sym.circuit.scores import Outcome, Score
from q1sym.protocol.queries.means import Worth
from q1sym.protocol.queries.query import Number

DEFAULT_ORDER = 3
FAULTS = sympy.Dummy("faults")
"""A marker whose powers count the rates and angles in a term."""
_CHUNK = 2**17

Joint = Mapping[Outcome, Number]
"""The chance of acceptance with each outcome."""


class Formulas(NamedTuple):
    """`total` gives the sum of each outcome's chance times its worth. It is whole, or cut at `order`.

    A whole one may hold `Eigenvalue` symbols.
    """

    total: Callable[[Worth], sympy.Expr]
    order: int | None = None


class Room(NamedTuple):
    """The memory of a task that has so many `routes`. They run in turn, but each keeps some tables."""

    memory: Memory = DEFAULT_MEMORY
    routes: int = 1

    def take(self, working: float, kept: float = 0) -> Memory:
        """What is left while one route runs. Raises LimitError if its bytes do not fit."""
        return self.memory.take(working + self.routes * kept, "the exact sum")


DEFAULT_ROOM = Room()


class Route(abc.ABC):
    """`seconds` is about how long one value takes on one core."""

    seconds: float

    @property
    @abc.abstractmethod
    def outcomes(self) -> Sequence[Outcome]:
        """The outcomes that may occur."""

    @abc.abstractmethod
    def chances(self, convert: Convert, point: Point, digits: int) -> Joint:
        """In the numbers of `convert`, or else as balls that have `digits` if that is affordable."""


def labelled(score: Score, flips: Array | range) -> tuple[list[Outcome], Array]:
    """The outcomes of some flips, and for each flip the index of its own. Only the indices are held whole."""
    numbers: dict[Outcome, int] = {}
    labels = np.empty(len(flips), np.uint16)
    with progress("decoding") as show:
        for start in range(0, len(flips), _CHUNK):
            part = flips[start : start + _CHUNK]
            words = np.arange(part.start, part.stop) if isinstance(part, range) else part
            outcomes, own = score.classify(words.astype(np.uint64)[:, None])
            known = np.array([numbers.setdefault(outcome, len(numbers)) for outcome in outcomes], np.uint16)
            labels[start : start + _CHUNK] = known.take(own)
            show(start / len(flips))
    return list(numbers), labels


def without_marker(formula: sympy.Expr, order: int) -> sympy.Expr:
    """The terms of a formula with up to so many `FAULTS`."""
    return sympy.Add(*by_degree(formula, (FAULTS,), order)).xreplace({FAULTS: sympy.S.One})


def always(_: Outcome) -> Fraction:
    """The worth whose total is the acceptance."""
    return Fraction(1)


def total(chances: Joint, worth: Worth) -> Number:
    """The sum of each chance times its outcome's worth."""
    worths = {outcome: fmpq(*worth(outcome).as_integer_ratio()) for outcome in chances}
    return sum(chances[outcome] * value for outcome, value in worths.items() if value)
