"""Numbers read and written exactly, never through a float."""

import re
from collections.abc import Iterable, Mapping
from decimal import Context, Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

from q1sym.base.errors import InputError, quoted, whole_number

Point = Mapping[str, Fraction]
"""A value for each symbol, by name."""

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
MAX_EXPONENT = 1000
_DECIMAL_COMMA = re.compile(r"(?:^|[,:])\s*(0,(?:[0-9]{2,}|[2-9]))(?=$|[,:])")
MAX_RANGE_POINTS = 1000
RANGE_DIGITS = 12


class Computed:
    """An answer, which may be given where a number is read."""

    def _as_number(self) -> str:
        """Its digits. One that is no single number raises InputError."""
        raise NotImplementedError


def exact_number(name: str, value: Any) -> Fraction:
    """Read a decimal or a fraction. A float counts as the decimal that it prints as.

    >>> exact_number("p", "1e-3"), exact_number("p", 0.1), exact_number("p", "1/3")
    (Fraction(1, 1000), Fraction(1, 10), Fraction(1, 3))
    """
    if isinstance(value, Computed):
        value = value._as_number()
    if isinstance(value, Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    text = str(value).strip().replace("\N{MINUS SIGN}", "-")
    match = re.fullmatch(rf"([-+]?{NUMBER})(?:\s*/\s*({NUMBER}))?", text) if len(text) < 1000 else None
    if match is None:
        raise InputError(f"{name} is {quoted(value)}, but must be a finite number. Write it like 1e-3.")
    parts = match[1], match[2] or "1"
    if any(abs(int(part.lower().partition("e")[2] or 0)) > MAX_EXPONENT for part in parts):
        raise InputError(f"{name} is {quoted(value)}, but its exponent must lie within ±{MAX_EXPONENT}.")
    top, bottom = map(Fraction, parts)
    if not bottom:
        raise InputError(f"{name} is {quoted(value)}, which divides by zero. Write it like 1e-3.")
    return top / bottom


def require_probability(name: str, value: Fraction) -> Fraction:
    """Return the value if it lies in [0, 1]."""
    if not 0 <= value <= 1:
        raise InputError(
            f"{name} is {decimal_text(value, 12)}, but a probability must lie in [0, 1]. Write 0.1% as 1e-3."
        )
    return value


def probabilities(values: Any, name: str = "p") -> tuple[Fraction, ...]:
    """Read values of p, each of which must lie in [0, 1]."""
    return tuple(require_probability(name, value) for value in exact_numbers(name, values))


def exact_numbers(name: str, values: Any) -> tuple[Fraction, ...]:
    """Read numbers, text such as "1e-3,3e-4", and ranges such as "1e-4:1e-2:9"."""
    found: list[Fraction] = []
    if isinstance(values, str):
        if comma := _DECIMAL_COMMA.search(values):
            raise InputError(
                f"{name} has {quoted(comma[1])}, but a comma separates values. "
                f"Write a decimal point, as in {comma[1][:40].replace(',', '.')}."
            )
        for item in values.split(","):
            found += _log_range(name, item) if ":" in item else [exact_number(name, item)]
    elif (
        isinstance(values, Iterable)
        and not isinstance(values, Mapping | Computed)
        and getattr(values, "ndim", None) != 0
    ):
        for item in values:
            found += exact_numbers(name, item)
    else:
        found.append(exact_number(name, values))
    if not found:
        raise InputError(f"{name} is empty. Give at least one value, such as 1e-3.")
    return tuple(found)


def _log_range(name: str, text: str) -> list[Fraction]:
    parts = text.split(":")
    if len(parts) != 3:
        raise InputError(f"the range {quoted(text)} must be FIRST:LAST:COUNT. Write it like 1e-4:1e-2:9.")
    first, last = (exact_number(name, part) for part in parts[:2])
    count = whole_number("a range's count", parts[2], 2, MAX_RANGE_POINTS)
    if first <= 0 or last <= 0:
        raise InputError(f"the range {quoted(text)} is spaced in the logarithm, so its ends must exceed 0.")
    wide, narrow = Context(prec=40), Context(prec=RANGE_DIGITS)
    start, ratio = (wide.divide(value.numerator, value.denominator) for value in (first, last / first))
    inner = (wide.power(ratio, wide.divide(step, count - 1)) for step in range(1, count - 1))
    return [first, *(Fraction(narrow.multiply(start, factor)) for factor in inner), last]


def decimal_text(value: Fraction, digits: int = 40) -> str:
    """The value as a decimal: exact if it ends within `digits` figures, else rounded to them.

    >>> decimal_text(Fraction(3, 10000)), decimal_text(Fraction(1, 10**30))
    ('0.0003', '1e-30')
    """
    context = Context(prec=digits)
    number: Decimal = context.divide(value.numerator, value.denominator).normalize(context)
    return format(number, "f" if -5 < number.adjusted() < 16 else "e")
