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
    error = _distance(middle, bottom, top)
    if not error or not middle:
        return 0 if error else digits
    count = min(digits, middle.adjusted() - error.adjusted())
    if count < 1:
        return 0
    unit = Decimal((0, (1,), middle.adjusted() - count + 1))
    return count if _distance(middle.quantize(unit, context=_WIDE), bottom, top) <= unit else count - 1


def truncated(value: mpmath.mpf, low: mpmath.mpf, high: mpmath.mpf, digits: int) -> Shown:
    """A series' value with only its right figures, and how far the truth may lie from what is shown.

    Rounding to one figure would lose more than the series does, so there the interval is shown.
    """
    count = supported_digits(value, low, high, digits)
    if count == digits:
        return Shown(number_text(value, digits))
    if count < 2:
        return sampled(value, low, high, digits)
    text = number_text(value, count)
    error = _distance(Decimal(text), _decimal(low, digits), _decimal(high, digits))
    return Shown(text, error=number_text(mpmath.mpf(str(error)), 1, ROUND_CEILING))


def _distance(number: Decimal, bottom: Decimal, top: Decimal) -> Decimal:
    """To the further end of an interval."""
    return max(_WIDE.subtract(top, number), _WIDE.subtract(number, bottom))


def _decimal(value: mpmath.mpf, digits: int) -> Decimal:
    return Decimal(mpmath.nstr(value, digits + 10))


def _to_place(number: Decimal, place: int, rounding: str) -> str:
    rounded = number.quantize(Decimal((0, (1,), place)), rounding, _WIDE)
    if not rounded:
        return "0"
    return format(rounded, "f" if rounded.adjusted() > -4 and place <= 0 else "e").replace("e+", "e")
