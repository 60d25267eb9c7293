"""An exact sum that can also be run on polynomials."""

import functools
import math
from collections import Counter
from collections.abc import Sequence

import sympy

from q1sym.base.algebra.rings import Convert, Degree, Polynomials
from q1sym.base.algebra.series import MAX_EXPANDED_SIZE
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.scores import Outcome
from q1sym.exact import route
from q1sym.exact.direct.fourier import Sum
from q1sym.exact.route import Formulas, Joint, Route

MAX_FORMULA_WORK = 12 * 10**10
_BALL_PRODUCTS_A_SECOND = 10**6
_FLOAT_PRODUCTS_A_SECOND = 5 * 10**7


class Symbolic(Route):
    """A sum over a circuit that has so many of each of some `channels`."""

    def __init__(self, total: Sum, channels: Counter[Channel]) -> None:
        self._sum, self.operations = total, total.operations
        self.any_ring = total.any_ring
        self.seconds = total.operations / (
            _BALL_PRODUCTS_A_SECOND if total.any_ring else _FLOAT_PRODUCTS_A_SECOND
        )
        self._channels = channels

    @property
    def outcomes(self) -> Sequence[Outcome]:
        return self._sum.outcomes

    def chances(self, convert: Convert, point: Point, digits: int) -> Joint:
        return self._sum.run(convert)

    def require_fit(self) -> None:
        """Refuse polynomials that would take too long, from a bound on their degree."""
        convert = Degree.converter()
        size = Degree({})
        for channel, count in self._channels.items():
            size *= sum(map(convert, set(channel.spectrum))) ** count
        digits = size.terms * sum(size.degrees.values())
        work = self.operations * digits * (math.sqrt(size.terms) if len(size.degrees) > 1 else 1)
        if not self.any_ring or digits > MAX_EXPANDED_SIZE or work > MAX_FORMULA_WORK:
            raise LimitError(
                f"the exact formula, with up to {size.terms} terms, is too large to write out. Ask for "
                f"exact values with {option('p')} and {option('set')}, or for a formula with "
                f"{option('method', 'series')}."
            )

    def formulas(self) -> Formulas:
        """The whole polynomials."""
        self.require_fit()
        ring = Polynomials(sign for channel in self._channels for sign in channel.spectrum)
        chances, zero = self._sum.run(ring.convert), ring.convert(sympy.S.Zero)
        return Formulas(functools.cache(lambda worth: ring.to_sympy(zero + route.total(chances, worth))))
