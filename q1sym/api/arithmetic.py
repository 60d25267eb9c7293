"""Arithmetic on estimates. Intervals, bounds, digits and doubts all carry over."""

import enum
import itertools
import numbers
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import mpmath

from q1sym.base.algebra.rings import GUARD_DIGITS, decimal_digits
from q1sym.base.numbers import exact_number
from q1sym.base.records.digits import supported_digits
from q1sym.base.records.notes import warning
from q1sym.base.records.results import Bound, EstimateRecord, notes_of, number
from q1sym.render.grid import cell_text
from q1sym.render.text import name_of

_ENDS = "The interval holds every result of values within the operands' own intervals."
_UNBOUNDED = warning(
    "the operands are too uncertain, or are bounds in opposite senses, to bound this result."
)
_TOWARDS_TRUTH = {Bound.LOWER: 1, Bound.UPPER: -1}


class Operator(enum.Enum):
    """Each with its sign and its function."""

    ADD = "+", operator.add
    SUBTRACT = "-", operator.sub
    MULTIPLY = "*", operator.mul
    DIVIDE = "/", operator.truediv
    POWER = "**", operator.pow

    def __init__(self, sign: str, function: Callable[[Any, Any], Any]) -> None:
        self.sign, self.function = sign, function


class _Operand(NamedTuple):
    """A value, and ends that allow for its interval and its last digit. A `bound` opens one end."""

    value: Any
    low: Any
    high: Any
    bound: Bound | None = None
    is_never_negative: bool = False

    @property
    def sign(self) -> int:
        """That of the truth, or 0 if it is not known."""
        if self.low >= 0 and (self.is_never_negative or self.bound is not Bound.UPPER):
            return 1
        return -1 if self.high <= 0 and self.bound is not Bound.LOWER else 0


def is_number(value: Any) -> bool:
    """Whether this is an estimate, or a finite number of Python, numpy, mpmath or sympy."""
    if isinstance(value, EstimateRecord | numbers.Rational):
        return True
    return isinstance(value, numbers.Real) and mpmath.isfinite(value)


def _exact(given: Any) -> Any:
    """A float counts as the decimal that it prints as."""
    if isinstance(given, numbers.Integral):
        return int(given)
    return given if isinstance(given, mpmath.mpf) else exact_number("an operand", given)


def _operand(given: Any, digits: int) -> _Operand:
    if not isinstance(given, EstimateRecord):
        exact = _exact(given)
        value = number(exact, digits) if isinstance(exact, Fraction) else exact
        return _Operand(value, value, value)
    value = low = high = given.value
    if given.calculated:
        return _Operand(value, *given.calculated, given.bound)
    if given.low is not None:
        low, high = given.low, given.high
    if low == high and value and not isinstance(value, int):
        last_place = mpmath.floor(mpmath.log10(abs(value))) + 1 - given.digits
        half_a_unit = mpmath.mpf(10) ** last_place / 2
        low, high = value - half_a_unit, value + half_a_unit
    return _Operand(value, low, high, given.bound, is_never_negative=True)


def _applied(operation: Operator, left: Any, right: Any) -> Any:
    """None where there is no real result. Counts stay counts where they can."""
    if operation in (Operator.DIVIDE, Operator.POWER):
        left = mpmath.mpf(left)
    try:
        value = operation.function(left, right)
    except ZeroDivisionError:
        return None
    return None if isinstance(value, mpmath.mpc) else value


def _ends(operation: Operator, left: _Operand, right: _Operand) -> tuple[Any, Any] | None:
    """Each operation is monotone in each operand on either side of 0, so its extremes lie at these points."""

    def turning_points(operand: _Operand) -> list[Any]:
        return [operand.low, operand.high, *([0] if operand.low < 0 < operand.high else [])]

    pairs = itertools.product(turning_points(left), turning_points(right))
    values = [_applied(operation, *pair) for pair in pairs]
    return None if None in values else (min(values), max(values))


def _slopes(operation: Operator, left: _Operand, right: _Operand) -> tuple[int, int]:
    """Whether the result rises (1) or falls (-1) with each operand. 0 stands for either."""
    match operation:
        case Operator.ADD:
            return 1, 1
        case Operator.SUBTRACT:
            return 1, -1
        case Operator.MULTIPLY:
            return right.sign, left.sign
        case Operator.DIVIDE:
            return right.sign, -left.sign if right.sign else 0
    if left.sign != 1:
        return 0, 0
    return right.sign, _Operand(left.value - 1, left.low - 1, left.high - 1, left.bound).sign


def _name(given: Any) -> str:
    if not isinstance(given, EstimateRecord):
        return cell_text(_exact(given))
    return f"({name_of(given)})" if given.calculated else name_of(given)


def combined(operation: Operator, left: Any, right: Any) -> EstimateRecord:
    """The result of two numbers, of which at least one is an estimate."""
    estimates = [given for given in (left, right) if isinstance(given, EstimateRecord)]
    digits = max(estimate.digits for estimate in estimates)
    found: dict[str, Any] = {
        "value": None,
        "digits": digits,
        "reliable": all(one.reliable for one in estimates),
    }
    notes = notes_of(estimates)
    details: dict[str, Any] = {}
    with_intervals = [estimate for estimate in estimates if estimate.low is not None]
    if with_intervals and all("order" in estimate.details for estimate in with_intervals):
        details["order"] = min(estimate.details["order"] for estimate in with_intervals)
    if all(estimate.value is not None for estimate in estimates):
        with decimal_digits(digits + GUARD_DIGITS):
            operands = _operand(left, digits), _operand(right, digits)
            known = _enclosed(operation, *operands, digits, bool(with_intervals))
        found |= known
        if "reliable" in known:
            notes.append(_UNBOUNDED)
        elif len(with_intervals) > 1:
            notes.append(_ENDS)
    shared = estimates[0].point.items() & estimates[-1].point.items()
    return EstimateRecord(
        quantity=f"{_name(left)} {operation.sign} {_name(right)}",
        method=" and ".join(dict.fromkeys(estimate.method for estimate in estimates)),
        point={name: value for name, value in estimates[0].point.items() if (name, value) in shared},
        details=details,
        notes=tuple(notes),
        **found,
    )


def _enclosed(
    operation: Operator, left: _Operand, right: _Operand, digits: int, has_interval: bool
) -> dict[str, Any]:
    """The fields of the result that follow from the numbers."""
    value, ends = _applied(operation, left.value, right.value), _ends(operation, left, right)
    slopes = zip((left, right), _slopes(operation, left, right))
    senses = {_TOWARDS_TRUTH[operand.bound] * slope for operand, slope in slopes if operand.bound}
    if value is None:
        return {}
    if ends is None or 0 in senses or len(senses) > 1:
        return {"value": value, "reliable": False}
    bound = next((bound for bound, sense in _TOWARDS_TRUTH.items() if sense in senses), None)
    low, high = ends
    found = {"bound": bound, "calculated": ends}
    if isinstance(value, int) and low == high:
        return found | {"value": value}
    value, low, high = map(mpmath.mpf, (value, low, high))
    right_digits = supported_digits(value, low, high, digits)
    if has_interval or not right_digits:
        return found | {"value": value, "low": low, "high": high}
    safe_value = {Bound.LOWER: low, Bound.UPPER: high, None: value}[bound]
    return found | {"value": safe_value, "digits": right_digits}


def difference(estimate: EstimateRecord, other: Any) -> tuple[Any, bool]:
    """The first value less the second, and whether the truths surely differ in that sense.

    Values without caveats count as they stand. The difference is NaN if either is undefined.
    """
    gap = combined(Operator.SUBTRACT, estimate, other)
    if gap.value is None:
        return mpmath.nan, True
    estimates = [given for given in (estimate, other) if isinstance(given, EstimateRecord)]
    if all(one.reliable and one.low is None and not one.bound for one in estimates):
        return gap.value, True
    low, high = (gap.value, gap.value) if gap.low is None else (gap.low, gap.high)
    return gap.value, gap.reliable and _Operand(gap.value, low, high, gap.bound).sign != 0
