"""An exact computation's value, with only the digits that its error bound proves."""

import math

import flint

from q1sym.base.algebra.rings import ImpreciseError, Program, ball_bits, precise, to_mpf
from q1sym.base.numbers import Point
from q1sym.base.records.notes import caveat
from q1sym.base.records.results import Bound
from q1sym.methods.method import Value
from q1sym.protocol.queries.query import UNDEFINED

_FEWER = caveat(
    "The error bound of the exact sum proves fewer digits than were asked for, so only those are shown."
)
_BOUND_DIGITS = 2


def proven(program: Program, point: Point, digits: int, bound: Bound | None = None) -> Value:
    """If not even one digit is proven, the value is an upper bound."""
    try:
        found = precise(program, point, digits)
    except ImpreciseError as imprecise:
        return from_ball(imprecise.ball, digits, bound)
    return Value(found, bound=bound, notes=(UNDEFINED,) if found is None else ())


def from_ball(ball: flint.arb, digits: int, bound: Bound | None = None) -> Value:
    """A ball as a value with up to so many digits."""
    # Rounding takes up to half a unit of the last digit, and the ball's radius may take the other half.
    right = math.floor((min(ball.rel_accuracy_bits(), 10**6) - 1) * math.log10(2))
    if right >= digits:
        return Value(to_mpf(ball, digits), bound=bound)
    if right > 0:
        return Value(to_mpf(ball, right), bound=bound, notes=(_FEWER,), digits=right)
    with ball_bits(64):
        most = to_mpf(ball.upper() * flint.arb("1.1"), _BOUND_DIGITS)  # So that it survives rounding.
    return Value(
        most, bound=Bound.UPPER, reliable=bound != Bound.LOWER, notes=(_FEWER,), digits=_BOUND_DIGITS
    )
