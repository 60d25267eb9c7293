"""Short forms. An exact sum has few terms in its channels' eigenvalues, and many in their rates."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import flint
import sympy

from q1sym.base.algebra.biases import collected
from q1sym.base.algebra.expressions import symbol_names
from q1sym.base.algebra.printing import length_of
from q1sym.base.algebra.rings import Degree, Polynomials, at_point, ball_bits, converter, is_transcendental
from q1sym.base.algebra.series import expanded

_PRODUCTS_PER_TERM = 64
_MOST_COMBINED_TERMS = 400
_MOST_FACTORED_DEGREE = 400
_MOST_MERGED_FACTORS = 12
_FEW_TERMS = 4
_READABLE_TERMS = 64
_MOST_CANCELLED_TERMS = 10**4
_PROBE_BITS = 256

Factors = list[tuple[Any, int]]


class Eigenvalue(sympy.Symbol):
    """A symbol that stands for `value`, so that sympy does not look inside."""

    value: sympy.Expr


@functools.lru_cache(maxsize=4096)
def kept(value: sympy.Expr) -> sympy.Expr:
    """The symbol of an eigenvalue, whose fractions are collected. A number stays as it is."""
    if value.is_number:
        return value
    value = collected(value)
    symbol = Eigenvalue(str(value))
    symbol.value = value
    return symbol


def chance_in_eigenvalues(spectrum: Sequence[sympy.Expr], coordinates: int) -> sympy.Expr:
    """One fault's chance: the inverse transform of its spectrum, in `Eigenvalue` symbols."""
    signed = (
        (-1) ** (coordinates & parity).bit_count() * kept(value) for parity, value in enumerate(spectrum)
    )
    return sympy.Add(*signed) / len(spectrum)


class Bounded:
    """A polynomial that is given up, and is then None, once it has more than `most_terms`."""

    __slots__ = ("most_terms", "polynomial")

    def __init__(self, polynomial: Any, most_terms: int) -> None:
        is_given_up = polynomial is None or len(polynomial) > most_terms
        self.polynomial: Any = None if is_given_up else polynomial
        self.most_terms = most_terms

    def __add__(self, other: Any) -> "Bounded":
        if self.polynomial is None:
            return self
        if not isinstance(other, Bounded):
            return Bounded(self.polynomial + other, self.most_terms)
        if other.polynomial is None:
            return other
        return Bounded(self.polynomial + other.polynomial, self.most_terms)

    def __mul__(self, other: Any) -> "Bounded":
        if self.polynomial is None:
            return self
        if not isinstance(other, Bounded):
            return Bounded(self.polynomial * other, self.most_terms)
        if other.polynomial is None:
            return other
        if len(self.polynomial) * len(other.polynomial) > _PRODUCTS_PER_TERM * self.most_terms:
            return Bounded(None, self.most_terms)
        return Bounded(self.polynomial * other.polynomial, self.most_terms)

    def __neg__(self) -> "Bounded":
        return self * -1

    def __truediv__(self, divisor: int) -> "Bounded":
        return self * flint.fmpq(1, divisor)

    def __pow__(self, exponent: int) -> "Bounded":
        if self.polynomial is None:
            return self
        if len(self.polynomial) <= 1 or exponent <= 1:
            return Bounded(self.polynomial**exponent, self.most_terms)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    __radd__ = __add__
    __rmul__ = __mul__


class ShortSums:
    """Polynomials of up to `most_terms` in some eigenvalues. `convert` takes those, and numbers."""

    def __init__(self, eigenvalues: Iterable[sympy.Expr], most_terms: int) -> None:
        self._ring = Polynomials(map(kept, eigenvalues), sparse=True)
        self._most_terms = most_terms

    def convert(self, value: sympy.Expr) -> Bounded:
        """An eigenvalue or a number as a polynomial."""
        return Bounded(self._ring.convert(kept(value)), self._most_terms)

    def factored(self, total: Bounded, expanded_terms: int) -> sympy.Expr | None:
        """A sum in `Eigenvalue` symbols, or None if it is better multiplied out, to so many terms."""
        return None if total.polynomial is None else _short(self._ring, total.polynomial, expanded_terms)


def factored(polynomial: sympy.Expr) -> sympy.Expr:
    """A polynomial as a product in its `Eigenvalue` symbols or, if that is better, multiplied out."""
    atoms = _atoms(polynomial)
    if any(isinstance(atom, Eigenvalue) for atom in atoms):
        degree = Degree.converter()
        size = converter(lambda atom: degree(restored(atom)))(polynomial)
        ring = Polynomials(atoms, sparse=True)
        if (short := _short(ring, ring.convert(polynomial), size.terms)) is not None:
            return short
    plain = Polynomials(map(restored, atoms))
    return plain.to_sympy(converter(lambda atom: plain.convert(restored(atom)))(polynomial))


def _short(ring: Polynomials, polynomial: Any, expanded_terms: int) -> sympy.Expr | None:
    """None if a factor stays long, or if relations between the eigenvalues may hide that it is constant."""
    with ball_bits(_PROBE_BITS):
        if len(polynomial) > 1 and _probe(ring, polynomial, 101).overlaps(_probe(ring, polynomial, 211)):
            return None
    constant, factors = _factors(polynomial)
    if any(len(factor) > max(_READABLE_TERMS, expanded_terms) for factor, _ in factors):
        return None
    return _product(ring, constant, factors)


def _probe(ring: Polynomials, polynomial: Any, start: int) -> flint.arb:
    """Its value at some small rates."""
    generators = [*map(restored, ring.generators)]
    names = sorted(symbol_names(*generators))
    convert = at_point({name: Fraction(1, start + place) for place, name in enumerate(names)}, flint.arb)
    values = [*map(convert, generators)]
    terms = ring.terms(polynomial).items()
    return sum((math.prod(map(pow, values, powers), start=scale) for powers, scale in terms), flint.arb(0))


def _factors(polynomial: Any) -> tuple[flint.fmpq, Factors]:
    is_affordable = polynomial.total_degree() <= _MOST_FACTORED_DEGREE
    constant, factors = polynomial.factor() if is_affordable else polynomial.factor_squarefree()
    return constant, factors


def _product(ring: Polynomials, constant: flint.fmpq, factors: Factors) -> sympy.Expr:
    """Each factor has one spelling, so that sympy cancels it between formulas."""
    powers = []
    for factor, exponent in factors:
        scale = _scale(factor)
        constant *= scale**exponent
        powers.append(ring.to_sympy(factor / scale) ** int(exponent))
    return sympy.Mul(sympy.Rational(int(constant.p), int(constant.q)), *powers)


def _scale(factor: Any) -> flint.fmpq:
    """Its value without noise. If that is 0, the sign with which it then starts to grow."""
    if noiseless := sum(factor.coeffs()):
        return flint.fmpq(noiseless)
    slope = -sum(coefficient * sum(powers) for powers, coefficient in factor.terms())
    return flint.fmpq(1 if (slope or factor.coeffs()[-1]) > 0 else -1)


def restored(formula: sympy.Expr) -> sympy.Expr:
    """The formula in the user's own symbols."""

    @functools.cache
    def restore(part: sympy.Expr) -> sympy.Expr:
        if isinstance(part, Eigenvalue):
            return part.value
        arguments = tuple(map(restore, part.args))
        if arguments == part.args:
            return part
        whole = part.func(*arguments)
        is_small_sum = whole.is_Add and degree(whole).terms <= _FEW_TERMS
        return min(whole, expanded(whole), key=length_of) if is_small_sum else whole

    degree = Degree.converter()
    return restore(formula)


def shortest(formula: sympy.Expr) -> sympy.Expr:
    """A formula in `Eigenvalue` symbols, factored and cancelled where that shortens it, and then restored."""
    has_eigenvalues = any(isinstance(atom, Eigenvalue) for atom in _atoms(formula))
    short = restored(_Shortener(formula).short(formula)) if has_eigenvalues else formula
    sums = (factor.as_base_exp()[0] for factor in sympy.Mul.make_args(formula))
    has_expanded_sum = any(
        base.is_Add and not any(isinstance(atom, Eigenvalue) for atom in _atoms(base)) for base in sums
    )
    return _cancelled(short) if has_expanded_sum else short


def _cancelled(formula: sympy.Expr) -> sympy.Expr:
    """A quotient in lowest terms, if that is shorter."""
    sides = sympy.fraction(formula) if formula.is_Mul else (formula, sympy.S.One)
    degree = Degree.converter()
    if sides[1].is_number or any(degree(side).terms > _MOST_CANCELLED_TERMS for side in sides):
        return formula
    ring = Polynomials(sides, sparse=True)
    top, bottom = map(ring.convert, sides)
    common = top.gcd(bottom)
    if common.is_constant():
        return formula
    scale = (bottom / common).coeffs()[-1]
    return min(
        formula, ring.to_sympy(top / common / scale) / ring.to_sympy(bottom / common / scale), key=length_of
    )


def _atoms(formula: sympy.Expr) -> set[sympy.Expr]:
    """Its symbols, roots and transcendental parts. A part that repeats is visited once."""
    seen, waiting, found = {formula}, [formula], set()
    while waiting:
        part = waiting.pop()
        if part.is_Symbol or is_transcendental(part) or (part.is_Pow and not part.exp.is_Integer):
            found.add(part)
        else:
            waiting += set(part.args) - seen
            seen.update(part.args)
    return found


class _Quotient:
    """Two bounded polynomials. Sums are put over their least common denominator."""

    def __init__(self, top: Bounded, bottom: Bounded) -> None:
        self.top, self.bottom = top, bottom
        self.is_given_up = top.polynomial is None or bottom.polynomial is None

    def __add__(self, other: "_Quotient") -> "_Quotient":
        if self.is_given_up or other.is_given_up:
            return self if self.is_given_up else other
        common = self.bottom.polynomial.gcd(other.bottom.polynomial)
        own, others = (Bounded(one.bottom.polynomial / common, _MOST_COMBINED_TERMS) for one in (self, other))
        return _Quotient(self.top * others + other.top * own, self.bottom * others)

    def __mul__(self, other: "_Quotient") -> "_Quotient":
        return _Quotient(self.top * other.top, self.bottom * other.bottom)

    def __pow__(self, exponent: int) -> "_Quotient":
        return _Quotient(self.top**exponent, self.bottom**exponent)


class _Shortener:
    """For the parts of one formula."""

    def __init__(self, formula: sympy.Expr) -> None:
        self._ring = Polynomials(_atoms(formula), sparse=True)
        self._quotient = converter(self._atom)
        self._combined = functools.cache(self._combine)
        self.short = functools.cache(self._shorten)

    def _atom(self, value: sympy.Expr) -> _Quotient:
        if value.is_Pow and value.exp == -1:
            inverse = self._quotient(value.base)
            return _Quotient(inverse.bottom, inverse.top)
        top, bottom = self._ring.convert(value), self._ring.convert(sympy.S.One)
        return _Quotient(Bounded(top, _MOST_COMBINED_TERMS), Bounded(bottom, _MOST_COMBINED_TERMS))

    def _combine(self, total: sympy.Expr) -> sympy.Expr:
        """A sum as one factored quotient, if that is short enough to find."""
        if len(total.args) > _MOST_COMBINED_TERMS or (quotient := self._quotient(total)).is_given_up:
            return total
        top, bottom = (
            _product(self._ring, *_factors(side.polynomial)) for side in (quotient.top, quotient.bottom)
        )
        return top / bottom

    def _shorten(self, part: sympy.Expr) -> sympy.Expr:
        """The shorter of a product with its sums as they are, and with them combined."""
        powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(part)]
        if not any(_is_nested(base) for base, _ in powers):
            return self._merged(part)
        apart = sympy.Mul(
            *(
                (sympy.Add(*map(self.short, base.args)) if _is_nested(base) else base) ** exponent
                for base, exponent in powers
            )
        )
        combined = sympy.Mul(
            *((self._combined(base) if _is_nested(base) else base) ** exponent for base, exponent in powers)
        )
        return min(self._merged(combined), self._merged(apart), key=length_of)

    def _merged(self, product: sympy.Expr) -> sympy.Expr:
        """With the factors multiplied that are shorter so, as those of 1 + x^3 are."""
        above: dict[int, list[sympy.Expr]] = defaultdict(list)
        below: dict[int, list[sympy.Expr]] = defaultdict(list)
        others = []
        for factor in sympy.Mul.make_args(product):
            base, exponent = factor.as_base_exp()
            is_flat = base.is_Add and len(base.args) <= _MOST_COMBINED_TERMS and not _is_nested(base)
            if is_flat and exponent.is_Integer:
                (above if exponent > 0 else below)[abs(int(exponent))].append(base)
            else:
                others.append(factor)
        if all(sum(map(len, side.values())) <= 1 for side in (above, below)):
            return product
        return sympy.Mul(*others, self._side(above), 1 / self._side(below))

    def _side(self, sums: Mapping[int, list[sympy.Expr]]) -> sympy.Expr:
        """The product of some sums, which are listed by their exponents."""
        powers = [(base, exponent) for exponent, bases in sums.items() for base in self._merge(bases)]
        apart = sympy.Mul(*(base**exponent for base, exponent in powers))
        whole = self._quotient(apart).top.polynomial if powers[1:] else None
        is_shorter = whole is not None and len(whole) + 1 < sum(len(base.args) for base, _ in powers)
        return self._ring.to_sympy(whole) if is_shorter else apart

    def _merge(self, bases: list[sympy.Expr]) -> list[sympy.Expr]:
        factors = [self._ring.convert(base) for base in bases]
        while 1 < len(factors) <= _MOST_MERGED_FACTORS:
            places = range(len(factors))
            groups = [*itertools.combinations(places, 2), tuple(places)]
            gains = {group: _terms_saved([factors[place] for place in group]) for group in groups}
            best = max(gains, key=gains.__getitem__)
            if gains[best] <= 0:
                break
            others = [factor for place, factor in enumerate(factors) if place not in best]
            factors = [*others, math.prod(factors[place] for place in best)]
        return bases if len(factors) == len(bases) else [*map(self._ring.to_sympy, factors)]


def _terms_saved(factors: list[Any]) -> int:
    """By multiplying them out. Independent parts stay apart, though their product may save one term."""
    product = functools.reduce(
        Bounded.__mul__, (Bounded(one, _MOST_COMBINED_TERMS) for one in factors)
    ).polynomial
    return 0 if product is None else sum(map(len, factors)) - len(product) - 1


def _is_nested(part: sympy.Expr) -> bool:
    """Whether it is a sum with other sums in its terms."""
    factors = (factor for term in part.args for factor in sympy.Mul.make_args(term))
    return bool(part.is_Add) and any(factor.as_base_exp()[0].is_Add for factor in factors)
