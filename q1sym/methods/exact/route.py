"""A route: one exact way to the chance of acceptance with each outcome of a score."""

import abc
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy
from flint import fmpq

from q1sym.base.numbers import Point
from q1sym.base.rings import Convert
from q1sym.circuit.scores import Outcome
from q1sym.quantities.kinds import Number, Worth

Joint = Mapping[Outcome, Number]
"""The chance of acceptance with each outcome."""


class Formulas(NamedTuple):
    """`total` gives the sum of each outcome's chance times its worth. It is whole, or cut at `order`."""

    total: Callable[[Worth], sympy.Expr]
    order: int | None = None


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


def always(_: Outcome) -> Fraction:
    """The worth whose total is the acceptance."""
    return Fraction(1)


def total(chances: Joint, worth: Worth) -> Number:
    """The sum of each chance times its outcome's worth."""
    worths = {outcome: fmpq(*worth(outcome).as_integer_ratio()) for outcome in chances}
    return sum(chances[outcome] * value for outcome, value in worths.items() if value)
