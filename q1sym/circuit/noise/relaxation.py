"""What T1 and T2 do to a qubit that waits."""

import functools
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from typing import NamedTuple

import sympy

from q1sym.base.algebra.expressions import rational
from q1sym.base.errors import InputError
from q1sym.base.numbers import decimal_text
from q1sym.circuit.noise.channels import Channel, channel
from q1sym.circuit.noise.disturbances import Damping, Disturbance
from q1sym.circuit.paulis import Z, pauli_mask

RIGHT_DIGITS = 16
"""Those of a result, given that the exponentials are rounded."""
_RATE_DIGITS = 20
_WORKING_DIGITS = 100
"""The chance of Z can be the square of a small number."""
_LONGEST_WAIT = Fraction(1000)
"""After this many lifetimes, nothing is left of a state in any digit that is kept."""
_ROUNDING = Fraction(1, 10**6)
"""The share by which a printed T2 may exceed twice T1."""


class Lifetimes(NamedTuple):
    """T1 and T2. A qubit without `t1` only dephases."""

    t1: Fraction | None
    t2: Fraction

    @classmethod
    def of(cls, t1: Fraction | None = None, t2: Fraction | None = None) -> "Lifetimes | None":
        """Without T2, all dephasing comes from T1."""
        if t1 is None:
            return cls(None, t2) if t2 else None
        if t2 and t2 > 2 * t1 * (1 + _ROUNDING):
            raise InputError(
                f"t2 is {decimal_text(t2, 12)}, but cannot exceed twice t1, which is {decimal_text(t1, 12)}. "
                "Lower it, or leave it out."
            )
        return cls(t1, min(t2 or 2 * t1, 2 * t1))


def _decayed(lifetimes: Fraction) -> Decimal:
    lifetimes = min(lifetimes, _LONGEST_WAIT)
    return 1 - (-Decimal(lifetimes.numerator) / lifetimes.denominator).exp()


def _rounded(chance: Decimal) -> sympy.Expr:
    return rational(Fraction(Context(prec=_RATE_DIGITS).plus(chance)))


def twirled_relaxation(duration: Fraction, t1: Fraction | None, t2: Fraction) -> dict[str, sympy.Expr]:
    """The chance of each Pauli on a qubit that relaxes for a while."""
    with localcontext(prec=_WORKING_DIGITS):
        flip = _decayed(duration / t1) / 4 if t1 else Decimal(0)
        chances = {"X": flip, "Y": flip, "Z": max(_decayed(duration / t2) / 2 - flip, Decimal(0))}
    return {pauli: _rounded(chance) for pauli, chance in chances.items()}


@functools.lru_cache(maxsize=4096)
def noise_of_wait(
    duration: Fraction, lifetimes: Lifetimes, is_twirled: bool
) -> tuple[Channel | None, tuple[Disturbance, ...]]:
    """A Pauli channel, or else the dephasing that T1 does not account for, and then the damping."""
    t1, t2 = lifetimes
    if is_twirled or t1 is None:
        chances = twirled_relaxation(duration, t1, t2)
        return channel((pauli_mask(pauli), chance) for pauli, chance in chances.items()), ()
    with localcontext(prec=_WORKING_DIGITS):
        dephasing = _rounded(_decayed(duration / t2 - duration / (2 * t1)) / 2)
        amplitude = 1 - _rounded(_decayed(duration / (2 * t1)))  # So that the damping has a rational root.
    return channel([(Z, dephasing)]), (Damping(1 - amplitude**2),)
