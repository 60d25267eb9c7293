"""OpenQASM's numbers, exactly, with the types of version 3. In version 2 each is a float."""

import enum
import functools
from typing import NamedTuple

import sympy

from q1sym.base.errors import InputError

_FUNCTIONS = {"sin": sympy.sin, "cos": sympy.cos, "tan": sympy.tan, "exp": sympy.exp, "sqrt": sympy.sqrt}
_FUNCTIONS |= {"ln": sympy.log, "log": sympy.log}
_FUNCTIONS |= {"arcsin": sympy.asin, "arccos": sympy.acos, "arctan": sympy.atan}
_FUNCTIONS |= {"asin": sympy.asin, "acos": sympy.acos, "atan": sympy.atan}
_MAX_EXPONENT = 64
_MAX_ARGUMENT = 10**6
_MAX_BITS = 4000
MAX_WIDTH = 256
_TURN = 2 * sympy.pi
NOT_A_NUMBER = "a number here must be finite, real arithmetic in numbers and pi, of modest size."


class Kind(enum.IntEnum):
    """Arithmetic gives the later of its operands' kinds. A numeral is an int that holds no variable."""

    NUMERAL = enum.auto()
    INT = enum.auto()
    UINT = enum.auto()
    FLOAT = enum.auto()
    ANGLE = enum.auto()


class Classical(NamedTuple):
    """`width` is in bits, if the type names one. A value `is_cut` if a fraction of numerals was rounded."""

    number: sympy.Expr
    kind: Kind = Kind.FLOAT
    width: int | None = None
    is_cut: bool = False

    @property
    def is_whole(self) -> bool:
        """Whether its type is an integer."""
        return self.kind < Kind.FLOAT


def cast(value: Classical, kind: Kind, width: int | None = None) -> Classical:
    """The value in another type. A float stays exact, whatever its width."""
    if kind < Kind.FLOAT:
        return _integer(value.number, kind, width)
    if value.is_cut:
        raise InputError(
            "OpenQASM 3 rounds a fraction like 1/2 down, but some tools do not. Write it like 1.0/2, or as "
            "the whole number that it gives."
        )
    return _angle(value.number, width) if kind is Kind.ANGLE else Classical(value.number)


def _integer(number: sympy.Expr, kind: Kind, width: int | None) -> Classical:
    if not number.is_Integer:
        raise InputError("this integer must be a whole number. Write it as one.")
    is_signed = kind is not Kind.UINT
    magnitude = int(number) if number >= 0 else ~int(number)
    if (number < 0 and not is_signed) or (width and magnitude.bit_length() + is_signed > width):
        raise InputError("an integer here overflows its type. Use int, with no size.")
    return Classical(number, kind, width)


def _angle(number: sympy.Expr, width: int | None) -> Classical:
    if not _is_within(number, _MAX_ARGUMENT):
        raise InputError(NOT_A_NUMBER)
    turns = sympy.expand(number / _TURN)
    if width:
        turns = sympy.Rational(round((turns * 2**width).evalf(MAX_WIDTH)), 2**width)
    return Classical(sympy.expand(_TURN * (turns - sympy.floor(turns))), Kind.ANGLE, width)


def negative(value: Classical) -> Classical:
    """Minus the value."""
    return arithmetic("*", Classical(sympy.S.NegativeOne, Kind.NUMERAL), value)


def function(name: str, argument: Classical) -> Classical:
    """A built-in function's value."""
    number = cast(argument, Kind.FLOAT).number
    if name not in _FUNCTIONS or not _is_within(number, _MAX_EXPONENT if name == "exp" else _MAX_ARGUMENT):
        raise InputError(NOT_A_NUMBER)
    return Classical(_checked(_FUNCTIONS[name](number)))


@functools.lru_cache(maxsize=1024)
def arithmetic(sign: str, left: Classical, right: Classical) -> Classical:
    """The value of `left sign right`."""
    if Kind.ANGLE in (left.kind, right.kind):
        return _of_angles(sign, left, right)
    if left.is_whole and right.is_whole:
        return _of_integers(sign, left, right)
    return Classical(_exact(sign, cast(left, Kind.FLOAT).number, cast(right, Kind.FLOAT).number))


def _of_integers(sign: str, left: Classical, right: Classical) -> Classical:
    kind, is_cut = max(left.kind, right.kind), left.is_cut or right.is_cut
    number = _exact(sign, left.number, right.number)
    if sign in ("/", "%") and min(left.number, right.number) < 0 and left.number % right.number:
        raise InputError(
            "tools round the division of negative integers differently. Divide positive ones, or floats."
        )
    if sign == "/" and not number.is_Integer:
        number, is_cut = sympy.floor(number), is_cut or kind is Kind.NUMERAL
    width = max(left.width, right.width) if left.width and right.width else None
    return _integer(number, kind, width)._replace(is_cut=is_cut)


def _of_angles(sign: str, left: Classical, right: Classical) -> Classical:
    """Angles behave as unsigned integers, with a whole turn for 2 to their width."""
    width = max(one.width or 0 for one in (left, right) if one.kind is Kind.ANGLE) or None
    if sign in ("+", "-"):
        return _angle(_exact(sign, *(cast(one, Kind.ANGLE, width).number for one in (left, right))), width)
    if sign == "*" and (left.is_whole or right.is_whole):
        return _angle(_exact(sign, *(cast(one, Kind.FLOAT).number for one in (left, right))), width)
    if sign == "/" and right.is_whole and right.number > 0:
        number = left.number / cast(right, Kind.FLOAT).number
        unit = _TURN / 2 ** (width or 0)
        return _angle(unit * sympy.floor(number / unit) if width else number, width)
    if sign == "/" and left.kind is right.kind:
        return Classical(sympy.floor(_exact(sign, left.number, right.number)), Kind.UINT, width)
    raise InputError(
        "an angle can only be added, subtracted, multiplied by an integer, or divided by a positive one or "
        "by an angle. Declare it as a float."
    )


def _exact(sign: str, left: sympy.Expr, right: sympy.Expr) -> sympy.Expr:
    match sign:
        case "+":
            return _checked(left + right)
        case "-":
            return _checked(left - right)
        case "*":
            return _checked(left * right)
        case "/":
            return _checked(left / right)
        case "%" if left.is_Integer and right.is_Integer and right > 0:
            return left % right
        case "**" if _is_within(left, _MAX_ARGUMENT) and _is_within(right, _MAX_EXPONENT):
            if not right.is_Rational or right.q <= _MAX_EXPONENT:
                return _checked(left**right)
    raise InputError(NOT_A_NUMBER)


def _is_within(number: sympy.Expr, limit: int) -> bool:
    return abs(float(number)) <= limit


def _checked(number: sympy.Expr) -> sympy.Expr:
    """Definitions that feed products to each other could square the size at each level."""
    size = 0
    for part in sympy.preorder_traversal(number):
        size += part.p.bit_length() + part.q.bit_length() if part.is_Rational else 40
    if size > _MAX_BITS or not number.is_real:
        raise InputError(NOT_A_NUMBER)
    return number
