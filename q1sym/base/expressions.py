"""Arithmetic in numbers and symbols, read without `eval` or `sympify`."""

import re
from fractions import Fraction
from typing import Any, NoReturn

import sympy

from q1sym.base.errors import InputError, quoted
from q1sym.base.numbers import NUMBER, Point, exact_number

p = sympy.Symbol("p")
"""The physical error rate."""

MAX_LENGTH = 400
MAX_DEPTH = 20
MAX_DEGREE = 24
MAX_BITS = 14_000
NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|\S")
_NOT_NUMBERS = {"nan", "inf", "infinity"}


def expression(name: str, value: Any) -> sympy.Expr:
    """A rational function of plain symbols, from text, a number or a sympy expression.

    >>> expression("idle", "lambda * p / 10")
    lambda*p/10
    """
    if isinstance(value, str):
        value = _Parser(name, value).parse()
    elif not isinstance(value, sympy.Expr):
        return rational(exact_number(name, value))
    result = _plain(name, value)
    if _degree(result) > MAX_DEGREE:
        raise InputError(f"{name} has a degree above {MAX_DEGREE}. Use lower powers.")
    if any(sympy.expand(power.base) == 0 for power in result.atoms(sympy.Pow) if power.exp < 0):
        raise InputError(f"{name} is {result}, which divides by zero.")
    return result


def rational(value: Fraction) -> sympy.Rational:
    """A Fraction as a sympy number."""
    return sympy.Rational(value.numerator, value.denominator)


def symbol_names(*expressions: sympy.Expr) -> frozenset[str]:
    """The names of the symbols in the expressions."""
    return frozenset(symbol.name for item in expressions for symbol in item.free_symbols)


def substitute(value: sympy.Expr, point: Point) -> sympy.Expr:
    """The expression with the given symbols replaced by their values."""
    return value.xreplace({sympy.Symbol(name): rational(number) for name, number in point.items()})


def fraction_at(value: sympy.Expr, point: Point) -> Fraction:
    """The exact value of a small expression."""
    number = substitute(value, point)
    if not number.is_Rational:
        raise InputError(
            f"{value} has no value here, because it divides by zero. Change its symbols' values."
        )
    return Fraction(number.p, number.q)


def _plain(name: str, value: sympy.Expr) -> sympy.Expr:
    """Make floats exact and drop symbols' assumptions; refuse all that is not arithmetic."""
    if value.is_Rational:
        return value
    if value.is_Float:
        return rational(exact_number(name, f"{float(value):.15g}"))
    if value.is_Symbol and re.fullmatch(NAME, value.name):
        return sympy.Symbol(value.name)
    if value.is_Add or value.is_Mul or (value.is_Pow and value.exp.is_Integer):
        return value.func(*(_plain(name, part) for part in value.args))
    raise InputError(
        f"{name} holds {quoted(value)}, but must be finite arithmetic: "
        "numbers, names, + - * / and whole powers."
    )


def _degree(value: sympy.Expr) -> int:
    if value.is_Pow:
        return _degree(value.base) * abs(int(value.exp))
    if value.is_Atom:
        return int(value.is_Symbol)
    degrees = [_degree(part) for part in value.args]
    return sum(degrees) if value.is_Mul else max(degrees)


class _Parser:
    """Recursive descent over sums, products, signs, powers and brackets."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.text = name, text
        if len(text) > MAX_LENGTH:
            self.refuse(f"it is longer than {MAX_LENGTH} characters")
        self.tokens = _TOKEN.findall(text.replace("\N{MINUS SIGN}", "-"))[::-1]

    def refuse(self, reason: str) -> NoReturn:
        raise InputError(
            f"{self.name} is {quoted(self.text)}, but {reason}. "
            "Write arithmetic in numbers and names, such as 2*p/15."
        )

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def parse(self) -> sympy.Expr:
        value = self.sum(0)
        if self.tokens:
            self.refuse(f"{self.tokens[-1]!r} cannot stand there")
        return value

    def sum(self, depth: int) -> sympy.Expr:
        value = self.product(depth)
        while sign := self.take("+", "-"):
            value += self.product(depth) * (1 if sign == "+" else -1)
        return self.bounded(value)

    def product(self, depth: int) -> sympy.Expr:
        value = self.factor(depth)
        while operator := self.take("*", "/"):
            value = self.bounded(value * self.power(self.factor(depth), 1 if operator == "*" else -1))
        return value

    def factor(self, depth: int) -> sympy.Expr:
        if depth > MAX_DEPTH:
            self.refuse(f"it is nested more than {MAX_DEPTH} deep")
        if sign := self.take("+", "-"):
            return self.factor(depth + 1) * (1 if sign == "+" else -1)
        base = self.atom(depth)
        if not self.take("**", "^"):
            return base
        exponent = self.factor(depth + 1)
        most = 1000 if base.is_Rational else MAX_DEGREE
        if not exponent.is_Integer or abs(exponent) > most:
            self.refuse(f"a power must be a whole number within ±{most}")
        return self.power(base, int(exponent))

    def power(self, base: sympy.Expr, exponent: int) -> sympy.Expr:
        if exponent < 0 and base == 0:
            self.refuse("it divides by zero")
        return self.bounded(base, abs(exponent)) ** exponent

    def bounded(self, value: sympy.Expr, power: int = 1) -> sympy.Expr:
        sizes = (max(abs(number.p), number.q).bit_length() for number in value.atoms(sympy.Rational))
        if max(sizes, default=0) * power > MAX_BITS or _degree(value) * power > MAX_DEGREE:
            self.refuse("its powers are too large")
        return value

    def atom(self, depth: int) -> sympy.Expr:
        if not self.tokens:
            self.refuse("it ends too soon")
        token = self.tokens.pop()
        if token == "(":
            value = self.sum(depth + 1)
            if not self.take(")"):
                self.refuse("a bracket is not closed")
            return value
        if re.fullmatch(NUMBER, token):
            return rational(exact_number(self.name, token))
        if not re.fullmatch(NAME, token):
            self.refuse(f"{token!r} cannot stand there")
        if token.lower() in _NOT_NUMBERS:
            self.refuse("a rate must be a finite number")
        if self.take("("):
            self.refuse(f"{token}(...) is a call, and code is never run")
        return sympy.Symbol(token)
