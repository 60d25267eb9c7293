"""Tables of real numbers as exact integers with one scale and one error bound, and the rule for errors."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import flint
import numpy as np

from q1sym.base.bits.words import Array
from q1sym.exact.contraction.joins import Join

_LOG_MARGIN = 1e-6
"""Added to each logarithm of a bound, to cover the rounding of the floats that make it."""


@dataclass(frozen=True)
class FixedPoint:
    """Each true entry lies within `error` of its integer, in units of 2 ** `exponent`."""

    integers: Array
    error: int
    exponent: int

    @classmethod
    def from_balls(cls, balls: Array, bits: int) -> "FixedPoint":
        """The table with integers of at most so many bits."""
        midpoints = [tuple(map(int, ball.mid().man_exp())) for ball in balls]
        top = max((mantissa.bit_length() + power for mantissa, power in midpoints if mantissa), default=0)
        exponent = top - bits
        integers = [_floor(mantissa, power - exponent) for mantissa, power in midpoints]
        radius, power = map(int, max(ball.rad() for ball in balls).man_exp())
        return cls(np.array(integers, object), _floor(radius, power - exponent) + 2, exponent)

    @classmethod
    def within(cls, integers: Array, log_error: float, exponent: int) -> "FixedPoint":
        """The table whose error is 2 ** `log_error`, in absolute terms."""
        if log_error < exponent:
            return cls(integers, 1, exponent)
        whole, fraction = divmod(log_error - exponent, 1)
        return cls(integers, _floor(math.ceil(2 ** (fraction + 16)) + 1, int(whole) - 16) + 1, exponent)

    @property
    def log_error(self) -> float:
        """The logarithm to base 2 of the absolute error."""
        return log2(self.error) + self.exponent + _LOG_MARGIN

    def __add__(self, other: "FixedPoint") -> "FixedPoint":
        finer, coarser = sorted((self, other), key=lambda table: table.exponent)
        shift = coarser.exponent - finer.exponent
        return FixedPoint(
            finer.integers + (coarser.integers << shift),
            finer.error + (coarser.error << shift),
            finer.exponent,
        )

    def ball(self, integer: int, error: int) -> flint.arb:
        """A number in this table's units."""
        if error and not integer:  # FLINT has no powers of a ball whose middle is 0.
            integer, error = 1, error + 1
        return flint.arb((integer, self.exponent), (error, self.exponent))


class Operand(NamedTuple):
    """Logarithms to base 2 of bounds on an input of a join.

    `weight` bounds the sum of the sizes of the entries that go into any one entry of the output.
    """

    error: float
    weight: float


def inherited_errors(join: Join, left: Operand, right: Operand) -> list[float]:
    """The logarithms of the terms that the inputs' errors add to an output entry."""
    terms = (
        left.error + right.weight,
        right.error + left.weight,
        left.error + right.error + join.summed + join.twisted,
    )
    return [term + join.twisted for term in terms]


def log_of_sum(logarithms: Iterable[float]) -> float:
    """An upper bound on the logarithm of a sum, from those of its terms."""
    terms = list(logarithms)
    largest = max(terms)
    return largest + math.log2(sum(2.0 ** (term - largest) for term in terms)) + _LOG_MARGIN


def log2(size: float) -> float:
    """The logarithm to base 2, which is minus infinity at 0."""
    return math.log2(size) if size else -math.inf


def _floor(mantissa: int, power: int) -> int:
    return mantissa << power if power >= 0 else mantissa >> -power
