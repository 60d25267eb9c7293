"""One computation, many kinds of number: balls, fractions, polynomials and truncated series.

A computation takes a `Convert`, which turns a sympy expression into its kind of number, and from
then on uses only + - * / and whole powers.
"""

import contextlib
import functools
import math
import operator
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import flint
import mpmath
import sympy

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point

Convert = Callable[[sympy.Expr], Any]
Program = Callable[[Convert], Any]
GUARD_DIGITS = 12
WAVES = (sympy.sin, sympy.cos)
_SIMPLE_PARTS_OF_PI = (1, 2, 3, 4, 6)
_FIRST_EXTRA_BITS = 64
_MOST_EXTRA_BITS = 2**16


_PRECISION = threading.RLock()
"""FLINT and mpmath each keep one precision for the whole process, so threads must take turns."""


@contextlib.contextmanager
def ball_bits(bits: int) -> Iterator[None]:
    """Work with balls of this precision."""
    with _PRECISION, flint.ctx.workprec(bits):
        yield


@contextlib.contextmanager
def decimal_digits(digits: int) -> Iterator[None]:
    """Work with mpf numbers of this precision."""
    with _PRECISION, mpmath.workdps(digits):
        yield


class ImpreciseError(LimitError):
    """A value whose `ball` stays wide however precisely the rest is computed."""

    def __init__(self, ball: flint.arb) -> None:
        super().__init__("the exact sum proves fewer digits here than are needed. Ask for fewer digits.")
        self.ball = ball


def _is_root(value: sympy.Expr) -> bool:
    return bool(value.is_Pow and value.exp == sympy.S.Half)


def wave(function: type[sympy.Function], half_turns: sympy.Expr) -> sympy.Expr:
    """A sine or a cosine. It stays one where sympy would write nested roots, as for a twentieth of a turn."""
    is_simple = not half_turns.is_Rational or half_turns.q in _SIMPLE_PARTS_OF_PI
    return function(sympy.pi * half_turns, evaluate=is_simple)


def is_transcendental(value: sympy.Expr) -> bool:
    """Whether it is a sine, a cosine or pi."""
    return isinstance(value, WAVES) or value is sympy.pi


def _is_power_of_root(value: sympy.Expr) -> bool:
    return bool(value.is_Pow and value.exp.is_Rational and value.exp.q == 2 and not _is_root(value))


def _root_and_whole_power(value: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    return sympy.sqrt(value.base), value.base ** (value.exp - sympy.S.Half)


def converter(atom: Convert) -> Convert:
    """Extend a conversion of numbers, symbols, roots, reciprocals, sines and cosines to whole expressions."""

    @functools.cache
    def convert(value: sympy.Expr) -> Any:
        if value.is_Add or value.is_Mul:
            combine = operator.add if value.is_Add else operator.mul
            return functools.reduce(combine, map(convert, value.args))
        if _is_root(value):
            return atom(value)
        if _is_power_of_root(value):
            root, whole_power = _root_and_whole_power(value)
            return convert(root) * convert(whole_power)
        if value.is_Pow and value.exp > 0:
            return convert(value.base) ** int(value.exp)
        if value.is_Pow and value.exp < -1:
            return convert(sympy.Pow(value.base, -1, evaluate=False)) ** -int(value.exp)
        return atom(value)

    return convert


def at_point(point: Point, number: Callable[[Any], Any]) -> Convert:
    """Convert to the type `number`, with the symbols at the given values.

    A fraction can only come near an irrational part, as in `fraction_at`.
    Equal requests get one object, so that a computation can remember its result by it.
    """
    return _at_point(tuple(point.items()), number, flint.ctx.prec)


@functools.lru_cache(maxsize=8)
def _at_point(values: tuple[tuple[str, Fraction], ...], number: Callable[[Any], Any], _: int) -> Convert:
    point = dict(values)

    def atom(value: sympy.Expr) -> Any:
        if value.is_Pow and not _is_root(value):
            return 1 / convert(value.base)
        if value.is_Symbol or value.is_Rational:
            exact = point[value.name] if value.is_Symbol else value
        elif number is flint.arb:
            return _irrational_ball(value, convert)
        else:
            exact = fraction_at(value, point)
        return number(flint.fmpq(exact.numerator, exact.denominator))

    convert = converter(atom)
    return convert


def _irrational_ball(value: sympy.Expr, convert: Convert) -> flint.arb:
    if isinstance(value, WAVES):
        half_turns = convert(value.args[0] / sympy.pi)
        return half_turns.sin_pi() if isinstance(value, sympy.sin) else half_turns.cos_pi()
    if _is_root(value):
        return convert(value.base).nonnegative_part().sqrt()
    return flint.arb.pi() if value is sympy.pi else flint.arb.nan()


def precise(compute: Program, point: Point, digits: int) -> mpmath.mpf | None:
    """The computation's value to `digits` proven figures, or None if it divides by zero.

    Ball arithmetic tracks the rounding error, and the precision rises until the ball is narrow
    enough. A ball cannot prove that a value is zero, so the last resort is exact fractions.
    """
    needed = math.ceil((digits + 4) * math.log2(10))
    extra, radius = _FIRST_EXTRA_BITS, None
    while extra <= _MOST_EXTRA_BITS:
        with ball_bits(needed + extra):
            ball = flint.arb(compute(at_point(point, flint.arb)))
            if ball.is_zero() or (ball.is_finite() and ball.rel_accuracy_bits() >= needed):
                return to_mpf(ball, digits)
            if ball.is_finite() and radius is not None and 2 * ball.rad() > radius:
                raise ImpreciseError(ball)
            radius = ball.rad() if ball.is_finite() else None
        extra *= 4
    try:
        exact = compute(at_point(point, flint.fmpq))
    except ZeroDivisionError:
        return None
    is_undefined = isinstance(exact, flint.arb) and not exact.is_finite()  # Some sums give balls only.
    if not is_undefined and not ball.overlaps(flint.arb(exact)):  # Fractions only came near some part.
        raise ImpreciseError(ball)
    return None if is_undefined else to_mpf(exact, digits)


def power(base: Any, exponent: int) -> Any:
    """A whole power from 0 up, of any kind of number. FLINT's own is undefined for a ball around exactly 0.

    >>> power(flint.arb(0, 0.5), 2).is_finite(), power(3, 2)
    (True, 9)
    """
    if exponent and isinstance(base, flint.arb) and base.mid().is_zero():
        return flint.arb(0, 1) * base.rad() ** exponent
    return base**exponent


def value_of(expression: sympy.Expr, point: Point, digits: int) -> mpmath.mpf | None:
    """A formula's value to `digits` proven figures."""
    return precise(lambda convert: convert(expression), point, digits)


def to_mpf(number: Any, digits: int) -> mpmath.mpf:
    """A ball's midpoint, or a fraction, as an mpf with some figures to spare."""
    with decimal_digits(digits + GUARD_DIGITS):
        if isinstance(number, flint.arb):
            return mpmath.mpf(tuple(map(int, number.mid().man_exp())))
        return mpmath.mpf(int(number.numerator)) / int(number.denominator)


def to_rational(number: Any) -> sympy.Rational:
    """A fraction or an mpf, exactly."""
    if isinstance(number, mpmath.mpf):
        return sympy.Rational(*mpmath.libmp.to_rational(number._mpf_))
    return sympy.Rational(int(number.p), int(number.q))


class Polynomials:
    """Polynomials with rational coefficients in the symbols and the irreducible parts of some expressions."""

    def __init__(
        self, expressions: Iterable[sympy.Expr], first: Sequence[sympy.Expr] = (), sparse: bool = False
    ) -> None:
        found: set[sympy.Expr] = set()
        for expression in expressions:
            _collect_generators(expression, found)
        self.generators = [*first, *sorted(found - set(first), key=sympy.default_sort_key)]
        self.context = flint.fmpq_mpoly_ctx.get(("x", max(1, len(self.generators))), "lex")
        self._dense = len(self.generators) == 1 and not first and not sparse
        self.convert = converter(self._atom)

    def _atom(self, value: sympy.Expr) -> Any:
        if value.is_Rational:
            number = flint.fmpq(value.p, value.q)
            return flint.fmpq_poly([number]) if self._dense else self.context.constant(number)
        return flint.fmpq_poly([0, 1]) if self._dense else self.context.gen(self.generators.index(value))

    def terms(self, polynomial: Any) -> Mapping[tuple[int, ...], Any]:
        """The coefficient of each monomial, by its exponents."""
        if self._dense:
            return {(power,): value for power, value in enumerate(polynomial.coeffs()) if value}
        return {tuple(map(int, powers)): value for powers, value in polynomial.terms()}

    def to_sympy(self, polynomial: Any) -> sympy.Expr:
        """The polynomial as a sympy sum."""
        return sympy.Add(
            *(
                sympy.Mul(
                    sympy.Rational(int(value.p), int(value.q)),
                    *(base**power for base, power in zip(self.generators, powers)),
                )
                for powers, value in self.terms(polynomial).items()
            )
        )


def _collect_generators(value: sympy.Expr, found: set[sympy.Expr]) -> None:
    if value.is_Symbol or _is_root(value) or is_transcendental(value):
        found.add(value)
    elif _is_power_of_root(value):
        for part in _root_and_whole_power(value):
            _collect_generators(part, found)
    elif value.is_Pow and value.exp < 0:
        found.add(sympy.Pow(value.base, -1, evaluate=False))
    else:
        for part in value.args:
            _collect_generators(part, found)


class Degree:
    """A bound on a polynomial's degree in each generator: a cheap stand-in for the polynomial."""

    def __init__(self, degrees: Mapping[sympy.Expr, int]) -> None:
        self.degrees = degrees

    @staticmethod
    def converter() -> Convert:
        """Convert expressions to their degrees."""
        return converter(lambda atom: Degree({} if atom.is_Rational else {atom: 1}))

    def _merge(self, other: Any, combine: Callable[[int, int], int]) -> "Degree":
        if not isinstance(other, Degree):
            return self
        keys = {*self.degrees, *other.degrees}
        return Degree({key: combine(self.degrees.get(key, 0), other.degrees.get(key, 0)) for key in keys})

    def __add__(self, other: Any) -> "Degree":
        return self._merge(other, max)

    def __mul__(self, other: Any) -> "Degree":
        return self._merge(other, operator.add)

    def __pow__(self, exponent: int) -> "Degree":
        return Degree({key: degree * exponent for key, degree in self.degrees.items()})

    __radd__ = __sub__ = __rsub__ = __add__
    __rmul__ = __mul__

    @property
    def terms(self) -> int:
        """How many terms the polynomial can have."""
        return math.prod(degree + 1 for degree in self.degrees.values())
