"""OpenQASM's operators and casts, on numbers, on words of bits and on durations."""

import operator
from fractions import Fraction

import sympy

from q1sym.base.errors import InputError
from q1sym.circuit.components import Delay
from q1sym.formats.qasm.classical.logic import ZERO, Bit, Word, constant, some
from q1sym.formats.qasm.classical.numbers import (
    MAX_WIDTH,
    NOT_A_NUMBER,
    Classical,
    Kind,
    arithmetic,
    cast,
    negative,
)

Content = Classical | Word | Delay
"""What an expression gives."""

_BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_COMPARISONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">": operator.gt}
_COMPARISONS |= {"<=": operator.le, ">=": operator.ge}
_WIDTH_IN_VERSION_2 = 64
"""The machines that pytket writes for compute in words of this size, whatever the registers' sizes."""


def as_number(value: Content) -> Classical:
    """A value that must be known before the circuit runs."""
    if isinstance(value, Classical):
        return value
    if isinstance(value, Delay):
        raise InputError(NOT_A_NUMBER)
    number = value.number
    if number is None:
        raise InputError(
            "this number depends on results, so it can only be compared, added, shifted or joined bit by "
            "bit. Choose among fixed values with if or switch."
        )
    if number.bit_length() > MAX_WIDTH:
        raise InputError(NOT_A_NUMBER)
    return cast(Classical(sympy.Integer(number)), Kind.INT, len(value.bits) if value.may_be_signed else None)


def as_word(value: Content) -> Word:
    """A value's bits."""
    if isinstance(value, Word):
        return value
    number, kind, width, _ = as_number(value)
    if not number.is_Integer or number < 0:
        raise InputError(
            f"bits stand for whole numbers from 0 up, but here they meet {number}. Use such a one."
        )
    word = Word.of(int(number))
    return word.fitted(width) if width and kind < Kind.FLOAT else word


def truth(value: Content) -> Bit:
    """1 unless the value is 0."""
    return some(*value.bits) if isinstance(value, Word) else constant(as_number(value).number != 0)


def as_type(kind: Kind, width: int | None, value: Content) -> Content:
    """The value as an int, a uint, a float or an angle."""
    if not isinstance(value, Word) or kind >= Kind.FLOAT:
        return cast(as_number(value), kind, width)
    word = value.fitted(width) if width else value
    may_be_signed = kind is Kind.INT and width is not None and word.bits[-1] != ZERO
    return word._replace(may_be_signed=may_be_signed or value.may_be_signed)


def as_duration(value: Content) -> Delay:
    """A value that must be a time."""
    if not isinstance(value, Delay) or min(value) < 0:
        raise InputError("a duration needs a unit, and must not be negative. Write it like 100ns or 400dt.")
    return value


def unary(sign: str, value: Content, version: int) -> Content:
    """The value of `sign value`."""
    if sign == "!":
        return Word((~truth(value),))
    if sign == "-":
        return negative(as_number(value))
    return Word(tuple(~bit for bit in _sized(value, version).bits))


def binary(sign: str, left: Content, right: Content, version: int) -> Content:
    """The value of `left sign right`."""
    if isinstance(left, Delay) or isinstance(right, Delay):
        return _of_durations(sign, left, right)
    if sign in _BITWISE:
        return Word(tuple(_BITWISE[sign](*pair) for pair in as_word(left).beside(as_word(right))))
    if sign in ("<<", ">>"):
        return _shifted(sign, left, as_number(right).number, version)
    has_bits = isinstance(left, Word) or isinstance(right, Word)
    if sign in _COMPARISONS and has_bits:
        return Word((_compared(sign, as_word(left), as_word(right)),))
    if sign in _COMPARISONS:
        difference = sympy.expand(as_number(left).number - as_number(right).number)
        return Word((constant(_COMPARISONS[sign](difference.evalf(MAX_WIDTH, chop=True), 0)),))
    if sign == "+" and any(isinstance(one, Word) and one.number is None for one in (left, right)):
        return _unsigned(as_word(left)).plus(_unsigned(as_word(right)))
    return arithmetic(sign, as_number(left), as_number(right))


def _sized(value: Content, version: int) -> Word:
    """The bits of a value, where it matters how many there are."""
    word = as_word(value)
    if version == 2:
        return word.fitted(max(len(word.bits), _WIDTH_IN_VERSION_2))
    if isinstance(value, Classical) and not (value.kind is Kind.UINT and value.width):
        raise InputError("~ needs bits, or a uint with a size. Cast its operand, as in uint[8](n).")
    return _unsigned(word)


def _shifted(sign: str, value: Content, places: sympy.Expr, version: int) -> Content:
    if places not in range(MAX_WIDTH + 1):
        raise InputError(f"a shift must be by a whole number in 0..{MAX_WIDTH}.")
    if sign == ">>":
        word = _unsigned(as_word(value))
        return Word(word.bits[int(places) :]).fitted(len(word.bits))
    if isinstance(value, Classical) and not (value.kind is Kind.UINT and value.width):
        return arithmetic("*", value, value._replace(number=2**places))
    word = _sized(value, version)
    return Word((ZERO,) * int(places) + word.bits).fitted(len(word.bits))


def _unsigned(word: Word) -> Word:
    if word.may_be_signed:
        raise InputError("tools differ on whether the last bit of this int is a sign. Cast it to a uint.")
    return word


def _compared(sign: str, left: Word, right: Word) -> Bit:
    match sign:
        case "==":
            return left.equals(right)
        case "<":
            return _unsigned(left).is_below(_unsigned(right))
        case ">":
            return _compared("<", right, left)
    return ~_compared({"!=": "==", ">=": "<", "<=": ">"}[sign], left, right)


def _of_durations(sign: str, left: Content, right: Content) -> Delay:
    if sign in ("+", "-"):
        parts = map(operator.add if sign == "+" else operator.sub, as_duration(left), as_duration(right))
        return Delay(*parts)
    if sign == "*" and isinstance(right, Delay):
        left, right = right, left
    if sign not in ("*", "/") or not isinstance(left, Delay):
        raise InputError("a duration can only be added, subtracted, or scaled by a number.")
    return Delay(
        *(
            fraction_of(arithmetic(sign, Classical(sympy.Rational(part)), as_number(right)).number)
            for part in left
        )
    )


def fraction_of(number: sympy.Expr) -> Fraction:
    """A number in a duration."""
    if not number.is_Rational:
        raise InputError("a duration must be a fraction or a decimal. Write it like 100ns or 400dt.")
    return Fraction(number.p, number.q)
