"""Power series cut at a fixed order, with polynomial coefficients."""

import functools
import itertools
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import flint
import sympy

from q1sym.base.algebra.rings import WAVES, Degree, Polynomials, at_point
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.spelling import option

MAX_EXPANDED_SIZE = 4 * 10**7
"""Terms times degree, which is about the number of digits in an expanded formula."""
_SHORT_PRODUCT = 10_000


class Truncated:
    """Series in a marker that counts faults: each fault's probability carries one power of it."""

    def __init__(self, expressions: Iterable[sympy.Expr], order: int) -> None:
        self.order = order
        self.marker = sympy.Dummy("faults")
        self.polynomials = Polynomials(expressions, first=[self.marker])
        self.zero = self.polynomials.context.constant(0)
        self.one = self.zero + 1
        self._step = self.polynomials.convert(self.marker)
        self._modulus = self._step ** (order + 1)

    def small(self, probability: sympy.Expr) -> Any:
        """A fault's probability, marked as first order."""
        return self.cut(self._step * self.polynomials.convert(probability))

    def cut(self, series: Any) -> Any:
        """Drop the terms past the order."""
        return series % self._modulus

    def without_start(self, series: Any) -> Any:
        """Drop the term of order 0."""
        return series - series % self._step

    def times(self, first: Any, second: Any) -> Any:
        """A product. Long factors are split by order, so that no term past the order is ever formed."""
        if len(first) * len(second) < _SHORT_PRODUCT:
            return self.cut(first * second)
        product, step_power = self.zero, self.one
        for order, term in enumerate(self._split(first)):
            product += term * step_power * (second % self._step ** (self.order + 1 - order))
            step_power *= self._step
        return product

    def apply(self, taylor: Iterable[Any], series: Any) -> Any:
        """The function with these Taylor coefficients, of a series that has no constant term."""
        result, power = self.zero, self.one
        for coefficient, _ in zip(taylor, range(self.order + 1)):
            result += coefficient * power
            power = self.times(power, series)
        return result

    def power(self, series: Any, exponent: int) -> Any:
        """A whole power, however large."""
        result = self.one
        for bit in bin(exponent)[2:]:
            result = self.times(result, result)
            if bit == "1":
                result = self.times(result, series)
        return result

    def exp(self, series: Any) -> Any:
        """exp of a series that starts from 0."""
        return self.apply((flint.fmpq(1, flint.fmpz.fac_ui(k)) for k in range(self.order + 1)), series)

    def log(self, series: Any) -> Any:
        """log of a series that starts from 1."""
        return self.apply([0, *(flint.fmpq(-((-1) ** k), k) for k in range(1, self.order + 1))], series - 1)

    def divide(self, top: Any, bottom: Any) -> Any:
        """The ratio to a series that starts from 1."""
        return self.times(top, self.apply([1] * (self.order + 1), 1 - bottom))

    def _split(self, series: Any) -> Iterator[Any]:
        for _ in range(self.order + 1):
            series, term = divmod(series, self._step)
            yield term

    def constant(self, series: Any) -> flint.fmpq:
        """The term without faults, which is a plain number."""
        return series(*[0] * self.polynomials.context.nvars())

    def terms(self, series: Any) -> tuple[sympy.Expr, ...]:
        """The series' terms by their number of faults, from none to the order."""
        return tuple(map(self.polynomials.to_sympy, self._split(series)))

    def at(self, series: Any, point: Point) -> list[flint.fmpq]:
        """The exact values of those terms."""
        values = [*map(at_point(point, flint.fmpq), self.polynomials.generators[1:])]
        return [term(0, *values) for term in self._split(series)]


class Series:
    """A series of a ring as a number: products and quotients are cut at the ring's order."""

    def __init__(self, ring: Truncated, terms: Any) -> None:
        self.ring, self.terms = ring, terms

    def _terms_of(self, other: Any) -> Any:
        return other.terms if isinstance(other, Series) else self.ring.one * other

    @property
    def is_small(self) -> bool:
        """Whether it vanishes without faults."""
        return not self.ring.constant(self.terms)

    def __eq__(self, other: object) -> bool:
        return bool(self.terms == self._terms_of(other))

    def __add__(self, other: Any) -> "Series":
        return Series(self.ring, self.terms + self._terms_of(other))

    def __neg__(self) -> "Series":
        return Series(self.ring, -self.terms)

    def __sub__(self, other: Any) -> "Series":
        return Series(self.ring, self.terms - self._terms_of(other))

    def __rsub__(self, other: Any) -> "Series":
        return Series(self.ring, self._terms_of(other) - self.terms)

    def __mul__(self, other: Any) -> "Series":
        return Series(self.ring, self.ring.times(self.terms, self._terms_of(other)))

    def __pow__(self, exponent: int) -> "Series":
        return Series(self.ring, self.ring.power(self.terms, exponent))

    def __truediv__(self, other: Any) -> "Series":
        if isinstance(other, int):
            return Series(self.ring, self.terms / other)
        bottom = self._terms_of(other)
        scale = 1 / self.ring.constant(bottom)
        return Series(self.ring, self.ring.divide(self.terms * scale, bottom * scale))

    def __rtruediv__(self, other: Any) -> "Series":
        return Series(self.ring, self._terms_of(other)) / self

    __radd__ = __add__
    __rmul__ = __mul__


def small_symbols(probabilities: Iterable[sympy.Expr]) -> tuple[sympy.Symbol, ...]:
    """The symbols to expand in: p if every probability vanishes with it, else all that are rates.

    Empty if some probability does not vanish with them, as a plain number does not.
    """
    fractions = [sympy.fraction(sympy.together(value)) for value in set(probabilities)]
    in_tops = {symbol for top, _ in fractions for symbol in top.free_symbols}
    rates = in_tops - {symbol for _, bottom in fractions for symbol in bottom.free_symbols}
    for small in ([symbol for symbol in in_tops if symbol.name == "p"], sorted(rates, key=str)):
        zero = dict.fromkeys(small, sympy.S.Zero)
        if small and all(top.xreplace(zero) == 0 != bottom.xreplace(zero) for top, bottom in fractions):
            return tuple(small)
    return ()


class Taylor:
    """Formulas as series, by their total degree in the `small` symbols. They are built of the `values`."""

    def __init__(self, values: Collection[sympy.Expr], small: tuple[sympy.Symbol, ...], order: int) -> None:
        self._small = small
        powers = {power for value in values for power in value.atoms(sympy.Pow) if power.has(*small)}
        bases = {power.base for power in powers if power.exp < 0 or not power.exp.is_Integer}
        zeros = dict.fromkeys(small, sympy.S.Zero)
        self._scales = {base: 1 / base.xreplace(zeros) for base in bases}
        if any(scale.has(sympy.zoo, sympy.nan) for scale in self._scales.values()):
            raise LimitError("this formula divides by a sum that starts at 0, so it has no series.")
        self._starts = {power: power.xreplace(zeros) for power in powers if power.base in bases}
        angles = {one.args[0] for value in values for one in value.atoms(*WAVES) if one.has(*small)}
        self._starts |= {angle: angle.xreplace(zeros) for angle in angles}
        waves = [function(self._starts[angle]) for angle in angles for function in WAVES]
        parts = [*bases, *angles, *waves, *self._scales.values(), *self._starts.values()]
        self.ring = Truncated([*values, *small, *parts], order)
        self.series = functools.cache(self._series)

    def convert(self, value: sympy.Expr) -> Series:
        """A formula as a number."""
        return Series(self.ring, self.series(value))

    def _series(self, value: sympy.Expr) -> Any:
        ring = self.ring
        if value in self._small:
            return ring.small(value)
        if not value.has(*self._small):
            return ring.polynomials.convert(value)
        if value.is_Add:
            return sum(map(self.series, value.args), ring.zero)
        if value.is_Mul:
            return functools.reduce(ring.times, map(self.series, value.args))
        if isinstance(value, WAVES):
            (angle,) = value.args
            sine, cosine = sympy.sin(self._starts[angle]), sympy.cos(self._starts[angle])
            first = 0 if isinstance(value, sympy.sin) else 1
            slopes = itertools.islice(itertools.cycle([sine, cosine, -sine, -cosine]), first, None)
            taylor = (slope / sympy.factorial(power) for power, slope in enumerate(slopes))
            return ring.apply(map(ring.polynomials.convert, taylor), ring.without_start(self.series(angle)))
        if value.exp.is_Integer and value.exp > 0:
            return ring.power(self.series(value.base), int(value.exp))
        rest = ring.without_start(self.series(value.base)) * self.series(self._scales[value.base])
        binomials = (sympy.binomial(value.exp, index) for index in range(ring.order + 1))
        return self.series(self._starts[value]) * ring.apply(map(ring.polynomials.convert, binomials), rest)


def by_degree(value: sympy.Expr, small: tuple[sympy.Symbol, ...], order: int) -> list[sympy.Expr]:
    """The first terms of a formula, by their total degree in the small symbols."""
    taylor = Taylor([value], small, order)
    return list(taylor.ring.terms(taylor.series(value)))


def expanded(value: sympy.Expr, order: int | None = None) -> sympy.Expr:
    """A formula multiplied out: whole, or up to an order in p (in all symbols, if it has no p).

    A symbol under a root or in an angle has no last term, so the order counts its powers too.
    """
    if order is not None:
        small = {symbol for symbol in value.free_symbols if symbol.name == "p"} or value.free_symbols
        roots = (power for power in value.atoms(sympy.Pow) if not power.exp.is_Integer)
        small = small.union(*(part.free_symbols for part in (*roots, *value.atoms(*WAVES))))
        return sympy.Add(*by_degree(value, tuple(small), order))
    top, bottom = sympy.fraction(value) if value.is_Mul or value.is_Pow else (value, sympy.S.One)
    return _multiplied_out(value) if bottom.is_number else _multiplied_out(top) / _multiplied_out(bottom)


def _multiplied_out(value: sympy.Expr) -> sympy.Expr:
    size = Degree.converter()(value)
    if size.terms * sum(size.degrees.values()) > MAX_EXPANDED_SIZE:
        raise LimitError(
            f"multiplied out, this formula has up to {size.terms} terms of degree "
            f"{sum(size.degrees.values())}, which is too long. Ask for its first terms, with "
            f"{option('order')}."
        )
    ring = Polynomials([value])
    return ring.to_sympy(ring.convert(value))
