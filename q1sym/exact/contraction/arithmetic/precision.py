"""The choice of a kind of real number, and its widening until a result has the wanted digits."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import flint
import sympy

from q1sym.base.algebra.rings import at_point, ball_bits, is_transcendental
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.circuit.tables import Numbers
from q1sym.exact.contraction.arithmetic.limbs import Limbs
from q1sym.exact.contraction.arithmetic.pairs import START_SECONDS, Pairs
from q1sym.exact.contraction.entries import Entries, ball_cosine_and_sine, has_formulas
from q1sym.exact.contraction.plans import Plan
from q1sym.exact.contraction.running import Resources, seconds_of
from q1sym.exact.contraction.schedule import Schedule

Result = TypeVar("Result")

GUARD_BITS = 64
_FIRST_EXTRA_BITS = 64
"""About what the error bound and a small rate's cancellation take."""
_COMPILING_SECONDS = 1.5
"""Counted against compiled code, for the runs that have to compile it first."""
_SECONDS_FOR_A_GUESS = 0.5
_FAULTS_BEHIND_A_RATE = 12
_DEPTH_WITHOUT_PROOF = 300


class Arithmetic(NamedTuple):
    """A ring of real numbers, with a schedule that fits the memory in it."""

    ring: Limbs | Pairs
    schedule: Schedule
    seconds: float


def ball_entries(point: Point) -> Entries:
    """The leaves' entries at a point, at flint's working precision."""
    return Entries(Numbers(at_point(point, flint.arb), ball_cosine_and_sine))


def accuracy_bits(balls: Iterable[flint.arb]) -> float:
    """The least relative accuracy. It is infinite if all are exact, and 0 if one may be zero."""
    return min((max(0, ball.rel_accuracy_bits()) for ball in balls if not ball.is_exact()), default=math.inf)


def widened(
    plan: Plan,
    point: Point,
    digits: int,
    compute: Callable[[Arithmetic], tuple[Result, float]],
    resources: Resources,
    backward: bool = False,
) -> Result:
    """Compute in wider and wider numbers, until the result has the digits or the next run is too long.

    `compute` returns a result and its bits of accuracy.
    """
    wanted = math.ceil(digits * math.log2(10)) + 2
    arithmetic = _first_arithmetic(plan, wanted, resources, backward)
    while True:
        with ball_bits(arithmetic.ring.bits + GUARD_BITS):
            result, accuracy = compute(arithmetic)
        if accuracy >= wanted:
            return result
        used = arithmetic.ring.bits
        bits = used + wanted - int(accuracy) + 8 if accuracy else max(2 * used, wanted + _FIRST_EXTRA_BITS)
        try:
            arithmetic = _in_limbs(plan, bits, resources, backward)
        except LimitError:
            return result
        if arithmetic.seconds > resources.seconds:
            return result
        # A ball around 0 may hold an exact 0. Past the size of a likely rate, only quick runs look further.
        depth = used - wanted - _FIRST_EXTRA_BITS
        if not accuracy and depth > _FAULTS_BEHIND_A_RATE * _rate_bits(plan, point):
            deepest = least_chance_bits(plan, point) if can_prove_zero(plan) else _DEPTH_WITHOUT_PROOF
            if arithmetic.seconds > _SECONDS_FOR_A_GUESS or depth > deepest:
                return result


def can_prove_zero(plan: Plan) -> bool:
    """Whether every chance is a + b sqrt(2), for fractions a and b, wherever the rates are fractions."""
    parts = (part for share in plan.paths.shares for part in sympy.preorder_traversal(share))
    is_rational = all(part.exp.is_Integer if part.is_Pow else not is_transcendental(part) for part in parts)
    return is_rational and has_formulas(plan.paths)


def least_chance_bits(plan: Plan, point: Point) -> int:
    """A sum of chances with weights -1, 0 or 1 is 0 or at least 2^-this in size, if it `can_prove_zero`.

    It is (a + b sqrt(2)) / d. Its conjugate is at most 1, and the product of the two is a multiple of 1/d^2.
    Negative shares raise that 1 to the sum of the shares' sizes.
    """
    convert = at_point(point, flint.fmpq)
    bits = plan.paths.outcome_bits + plan.paths.coins
    for table, count in plan.paths.noisy_tables.items():
        shares = [convert(share) for share in table.shares]
        denominator = math.lcm(*(int(share.q) for share in shares))
        size = sum(map(abs, shares)) + abs(1 - sum(shares))
        bits += count * int(denominator * size).bit_length()
    return 2 * bits if plan.paths.turns else bits


def _first_arithmetic(plan: Plan, wanted: int, resources: Resources, backward: bool) -> Arithmetic:
    """Numbers that should give the digits if they are quick, and else pairs of floats, which may."""
    plan.require_time(plan.seconds, resources, "the exact sum")
    schedule = plan.fitted(lambda _: Pairs(), resources, backward)
    chosen = Arithmetic(Pairs(), schedule, START_SECONDS + seconds_of(schedule, Pairs()))
    bits = wanted + _FIRST_EXTRA_BITS
    seconds = seconds_of(schedule, Limbs.of(bits, schedule))
    pairs_fall_short = wanted > Pairs.bits - _FIRST_EXTRA_BITS / 2
    if seconds < chosen.seconds + _COMPILING_SECONDS or (pairs_fall_short and seconds < resources.seconds):
        limbs = _in_limbs(plan, bits, resources, backward)
        chosen = limbs if limbs.seconds <= resources.seconds else chosen
    plan.require_time(chosen.seconds, resources, "the exact sum")
    return chosen


def _in_limbs(plan: Plan, bits: int, resources: Resources, backward: bool) -> Arithmetic:
    schedule = plan.fitted(lambda fitting: Limbs.of(bits, fitting), resources, backward)
    ring = Limbs.of(bits, schedule)
    return Arithmetic(ring, schedule, seconds_of(schedule, ring))


def _rate_bits(plan: Plan, point: Point) -> int:
    """The bits that the least share lies below 1."""
    sizes = (abs(share).mid() for share in map(at_point(point, flint.arb), plan.paths.shares))
    parts = (size.man_exp() for size in sizes if size > 0)
    return max((1 - int(exponent) - mantissa.bit_length() for mantissa, exponent in parts), default=0)
