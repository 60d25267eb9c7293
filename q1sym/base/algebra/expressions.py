"""Arithmetic in numbers and symbols, read without `eval` or `sympify`."""

import ast
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import sympy

from q1sym.base.errors import InputError, quoted
from q1sym.base.numbers import NUMBER, Point, exact_number

p = sympy.Symbol("p")
"""The physical error rate."""

MAX_LENGTH = 400
MAX_DEPTH = 20
MAX_DEGREE = 24
MAX_BITS = 14_000
_NEAR_DIGITS = 60
NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|\S")
_OPERATORS = {"+", "-", "*", "/", "**", "(", ")"}
_MISSING = "a number, a name or an operator is missing"
_NOT_NUMBERS = {"nan", "inf", "infinity"}


def expression(name: str, value: Any) -> sympy.Expr:
    """A rational function of plain symbols, from text, a number or a sympy expression.

    >>> expression("idle", "lambda * p / 10")
    lambda*p/10
    """
    if isinstance(value, str):
        value = _ExpressionReader(name, value).read()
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
    """The exact value of a small expression or, if that is irrational, a fraction that is very near it."""
    number = substitute(value, point)
    if not number.is_Rational and number.is_number:
        near = number.evalf(_NEAR_DIGITS, chop=False)
        number = sympy.Rational(near) if near.is_real else number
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


class _ExpressionReader:
    """Python's parser finds the tree. It sees a stand-in for each number and name, so any name will do."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.text = name, text
        self.leaves: dict[str, tuple[str, int]] = {}
        """Each stand-in's token, and the number of brackets around it, which the tree does not keep."""

    def refusal(self, reason: str) -> InputError:
        return InputError(
            f"{self.name} is {quoted(self.text)}, but {reason}. "
            "Write arithmetic in numbers and names, such as 2*p/15."
        )

    def read(self) -> sympy.Expr:
        if len(self.text) > MAX_LENGTH:
            raise self.refusal(f"it is longer than {MAX_LENGTH} characters")
        try:
            tree = ast.parse(" ".join(self.python_tokens()), mode="eval")
        except SyntaxError:
            raise self.refusal(_MISSING) from None
        return self.value(tree.body, 0)

    def python_tokens(self) -> Iterator[str]:
        brackets = 0
        for token in _TOKEN.findall(self.text.replace("\N{MINUS SIGN}", "-").replace("^", " ** ")):
            brackets += (token == "(") - (token == ")")
            self.require_shallow(brackets)
            if token in _OPERATORS:
                yield token
            elif re.fullmatch(f"{NUMBER}|{NAME}", token):
                stand_in = f"leaf{len(self.leaves)}"
                self.leaves[stand_in] = token, brackets
                yield stand_in
            else:
                raise self.refusal(f"{token!r} cannot stand there")
        if brackets:
            raise self.refusal("its brackets do not pair")

    def require_shallow(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self.refusal(f"it is nested more than {MAX_DEPTH} deep")

    def value(self, node: ast.expr, depth: int) -> sympy.Expr:
        """`depth` counts the signs and the exponents that the node lies in."""
        match node:
            case ast.Name(stand_in):
                token, brackets = self.leaves[stand_in]
                self.require_shallow(depth + brackets)
                return self.leaf(token)
            case ast.UnaryOp(sign, operand):
                return self.value(operand, depth + 1) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(base, ast.Pow(), exponent):
                return self.power(self.value(base, depth), self.value(exponent, depth + 1))
            case ast.BinOp(left, operator, right):
                return self.bounded(
                    self.combined(self.value(left, depth), operator, self.value(right, depth))
                )
            case ast.Call(ast.Name(stand_in)) if re.fullmatch(NAME, self.leaves[stand_in][0]):
                raise self.refusal(f"{self.leaves[stand_in][0]}(...) is a call, and code is never run")
        raise self.refusal(_MISSING)

    def leaf(self, token: str) -> sympy.Expr:
        if token.lower() in _NOT_NUMBERS:
            raise self.refusal("a rate must be a finite number")
        return (
            rational(exact_number(self.name, token)) if re.fullmatch(NUMBER, token) else sympy.Symbol(token)
        )

    def combined(self, left: sympy.Expr, operator: ast.operator, right: sympy.Expr) -> sympy.Expr:
        match operator:
            case ast.Add():
                return left + right
            case ast.Sub():
                return left - right
            case ast.Mult():
                return left * right
        return left * self.power(right, sympy.S.NegativeOne)

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        most = 1000 if base.is_Rational else MAX_DEGREE
        if not exponent.is_Integer or abs(exponent) > most:
            raise self.refusal(f"a power must be a whole number within ±{most}")
        if exponent < 0 and base == 0:
            raise self.refusal("it divides by zero")
        return self.bounded(base, abs(int(exponent))) ** exponent

    def bounded(self, value: sympy.Expr, power: int = 1) -> sympy.Expr:
        sizes = (max(abs(number.p), number.q).bit_length() for number in value.atoms(sympy.Rational))
        if max(sizes, default=0) * power > MAX_BITS or _degree(value) * power > MAX_DEGREE:
            raise self.refusal("its powers are too large")
        return value
