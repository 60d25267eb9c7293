"""Numbers as text: with every digit asked for, or with only those that an interval supports."""

import enum
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import NamedTuple

import mpmath

from q1sym.base.errors import whole_number

DEFAULT_DIGITS = 6
MAX_DIGITS = 1000
_WIDE = Context(prec=2 * MAX_DIGITS, Emin=-(10**15), Emax=10**15)


class Caveat(enum.StrEnum):
    """What stands before a number."""

    NONE = ""
    AT_MOST = "<="
    AT_LEAST = ">="
    UNRELIABLE = "~"


class Shown(NamedTuple):
    """A number as a table shows it."""

    value: str
    prefix: Caveat = Caveat.NONE
    interval: tuple[str, str] | None = None
    error: str | None = None


def read_digits(digits: object) -> int:
    """A user's number of significant digits."""
    return DEFAULT_DIGITS if digits is None else whole_number("digits", digits, 1, MAX_DIGITS)


def number_text(value: mpmath.mpf | int, digits: int, rounding: str = ROUND_HALF_EVEN) -> str:
    """The value to `digits` significant figures.

    >>> number_text(mpmath.mpf("0.25"), 4), number_text(mpmath.mpf("7.74e-12"), 2)
    ('0.2500', '7.7e-12')
    """
    if isinstance(value, int):
        return str(value)
    number = Context(digits, rounding, _WIDE.Emin, _WIDE.Emax).plus(_decimal(value, digits))
    return _to_place(number, number.adjusted() - digits + 1, rounding)


def sampled(value: mpmath.mpf, low: mpmath.mpf, high: mpmath.mpf, digits: int) -> Shown:
    """A sample, down to the first figure of its interval's half-width, with the interval rounded outwards."""
    middle, bottom, top = (_decimal(number, digits) for number in (value, low, high))
    if top == bottom:
        return Shown(number_text(value, digits))
    size = (middle or top).adjusted()
    place = min(size, max((_WIDE.subtract(top, bottom) / 2).adjusted(), size - digits + 1))
    ends = _to_place(bottom, place, ROUND_FLOOR), _to_place(top, place, ROUND_CEILING)
    return Shown(_to_place(middle, place, ROUND_HALF_EVEN), interval=ends)


def supported_digits(value: mpmath.mpf, low: mpmath.mpf, high: mpmath.mpf, digits: int) -> int:
    """How many figures of a value are right to one unit, if the truth lies between `low` and `high`."""
    middle, bottom, top = (_decimal(number, digits) for number in (value, low, high))
    error = max(_WIDE.subtract(top, middle), _WIDE.subtract(middle, bottom))
    if not error or not middle:
        return 0 if error else digits
    return max(0, min(digits, middle.adjusted() - (2 * error).adjusted()))


def truncated(value: mpmath.mpf, low: mpmath.mpf, high: mpmath.mpf, digits: int) -> Shown:
    """A series' value, with only the figures that its truncation error supports."""
    error = max(high - value, value - low)
    count = supported_digits(value, low, high, digits)
    if not count:
        return sampled(value, low, high, digits)
    shown_error = number_text(error, 1, ROUND_CEILING) if count < digits else None
    return Shown(number_text(value, count), error=shown_error)


def _decimal(value: mpmath.mpf, digits: int) -> Decimal:
    return Decimal(mpmath.nstr(value, digits + 10))


def _to_place(number: Decimal, place: int, rounding: str) -> str:
    rounded = number.quantize(Decimal((0, (1,), place)), rounding, _WIDE)
    if not rounded:
        return "0"
    return format(rounded, "f" if rounded.adjusted() > -4 and place <= 0 else "e").replace("e+", "e")
