"""An exact sum that can also be run on polynomials."""

import functools
import math
from collections import Counter
from collections.abc import Sequence

import sympy

from q1sym.base.algebra.eigenvalues import ShortSums
from q1sym.base.algebra.expressions import p, symbol_names
from q1sym.base.algebra.rings import Convert, Degree, Polynomials
from q1sym.base.algebra.series import MAX_EXPANDED_SIZE, Taylor, small_symbols
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.scores import Outcome
from q1sym.exact import route
from q1sym.exact.direct.fourier import Sum
from q1sym.exact.route import Formulas, Joint, Route
from q1sym.protocol.queries.means import Worth

MAX_FORMULA_WORK = 12 * 10**10
_MOST_SHORT_TERMS = 2**11
_MOST_SHORT_WORK = 2**26
_MOST_PROBED_OPERATIONS = 10**5
_MOST_PROBED_EIGENVALUES = 8
_MAX_SERIES_WORK = 10**8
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

    @functools.cached_property
    def _size(self) -> Degree:
        convert = Degree.converter()
        size = Degree({})
        for channel, count in self._channels.items():
            size *= sum(map(convert, set(channel.spectrum))) ** count
        return size

    def require_fit(self) -> None:
        """Refuse a formula that is too large to multiply out, unless it is short in the eigenvalues."""
        try:
            self._require_expandable()
        except LimitError:
            if not self._is_short:
                raise

    @functools.cached_property
    def _is_short(self) -> bool:
        """It is found by trying, if that is quick."""
        eigenvalues = {sign for channel in self._channels for sign in channel.spectrum} - {1}
        is_quick = self.operations <= _MOST_PROBED_OPERATIONS and len(eigenvalues) <= _MOST_PROBED_EIGENVALUES
        if not (self.any_ring and is_quick):
            return False
        ring = self._short_ring
        sizes = (ring.convert(sympy.S.Zero) + chance for chance in self._sum.run(ring.convert).values())
        return all(size.polynomial is not None for size in sizes)

    @property
    def _short_ring(self) -> ShortSums:
        most_terms = min(_MOST_SHORT_TERMS, _MOST_SHORT_WORK >> self.operations.bit_length())
        return _short_sums(frozenset(self._channels), most_terms)

    def _require_expandable(self) -> None:
        """Refuse polynomials that would take too long, from a bound on their degree."""
        size = self._size
        digits = size.terms * sum(size.degrees.values())
        work = self.operations * digits * (math.sqrt(size.terms) if len(size.degrees) > 1 else 1)
        if not self.any_ring or digits > MAX_EXPANDED_SIZE or work > MAX_FORMULA_WORK:
            raise LimitError(
                f"the exact formula, with up to {size.terms} terms, is too large to write out. Ask for "
                f"exact values with {option('p')} and {option('set')}, or for a formula with "
                f"{option('method', 'series')}."
            )

    def formulas(self) -> Formulas:
        """The whole formulas: factored in the eigenvalues if they are short so, and else multiplied out."""
        self.require_fit()

        def total(worth: Worth) -> sympy.Expr:
            short = self._short_total(worth)
            return self._expanded_total(worth) if short is None else short

        return Formulas(functools.cache(total))

    def _short_total(self, worth: Worth) -> sympy.Expr | None:
        ring = self._short_ring
        total = ring.convert(sympy.S.Zero) + route.total(self._sum.run(ring.convert), worth)
        return ring.factored(total, self._size.terms)

    def _expanded_total(self, worth: Worth) -> sympy.Expr:
        self._require_expandable()
        ring = _polynomials(frozenset(self._channels))
        return ring.to_sympy(ring.convert(sympy.S.Zero) + route.total(self._sum.run(ring.convert), worth))

    def require_first_terms(self, order: int) -> None:
        """Refuse a series that does not count faults, or would take too long."""
        shares = {share for channel in self._channels for share in channel.shares}
        small, symbols = small_symbols(shares), symbol_names(*shares)
        if not small or ("p" in symbols and small != (p,)):
            raise LimitError(
                "the exact formula is too large, and has no short first terms, since some rates do not "
                f"vanish with the others. Ask for exact values with {option('p')} and {option('set')}."
            )
        terms = math.comb(order + len(symbols), order)
        if self.operations * terms**2 > _MAX_SERIES_WORK:
            raise LimitError(f"the exact series to order {order} is too long. Use a lower {option('order')}.")

    def first_terms(self, order: int) -> Formulas:
        """The polynomials through an order, however high their degree."""
        self.require_first_terms(order)
        taylor = _taylor(frozenset(self._channels), order)
        chances, zero = self._sum.run(taylor.convert), taylor.convert(sympy.S.Zero)

        def total(worth: Worth) -> sympy.Expr:
            series = zero + route.total(chances, worth)
            return sympy.Add(*taylor.ring.terms(series.terms))

        return Formulas(functools.cache(total), order)


@functools.lru_cache(maxsize=2)
def _polynomials(channels: frozenset[Channel]) -> Polynomials:
    """Sums over the same channels get one ring, by which they find the parts that they share."""
    return Polynomials(sign for channel in channels for sign in channel.spectrum)


@functools.lru_cache(maxsize=2)
def _short_sums(channels: frozenset[Channel], most_terms: int) -> ShortSums:
    """The same for short forms."""
    return ShortSums({sign for channel in channels for sign in channel.spectrum}, most_terms)


@functools.lru_cache(maxsize=2)
def _taylor(channels: frozenset[Channel], order: int) -> Taylor:
    """The same for series."""
    small = small_symbols(share for channel in channels for share in channel.shares)
    return Taylor({sign for channel in channels for sign in channel.spectrum}, small, order)
