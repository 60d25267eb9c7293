"""Results as Python's own numbers, for data frames and format strings."""

import re
import sys
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from fractions import Fraction
from typing import Any

import mpmath

from q1sym.base.records.digits import Shown, number_text, supported_digits
from q1sym.base.records.results import Bound, Cell, Equation, EstimateRecord, ResultRecord, TableRecord
from q1sym.render.grid import cell_text
from q1sym.render.text import shown

_PRECISION = re.compile(r"(?:\.\d+)?(?P<kind>[eEfFgGn%]?)$")
_ROUNDINGS = {Bound.UPPER: ROUND_CEILING, Bound.LOWER: ROUND_FLOOR, None: ROUND_HALF_EVEN}
_SIGNS = {Bound.UPPER: "<= ", Bound.LOWER: ">= ", None: ""}


def plain_rows(results: Iterable[ResultRecord]) -> list[dict[str, Any]]:
    """One flat row for each estimate, each formula and each row of a table."""
    found = []
    for result in results:
        head = {"quantity": result.quantity, "method": result.method, **result.labels}
        if isinstance(result, EstimateRecord):
            caveats = {"bound": result.bound and str(result.bound), "reliable": result.reliable}
            numbers = {"value": result, "low": result.low, "high": result.high}
            found.append(_flat({**head, **result.point, **numbers, **caveats, **result.details}))
        elif isinstance(result, Equation):
            found.append(_flat({**head, "formula": result.formula, "order": result.order}))
        elif isinstance(result, TableRecord) and not result.of_estimates:
            found += [_flat({**head, **row}) for row in result.rows]
    return found


def _flat(row: Mapping[str, Cell]) -> dict[str, Any]:
    """A mapping becomes several columns. A cell with a caveat brings its own."""
    flat: dict[str, Any] = {}
    for key, cell in row.items():
        if isinstance(cell, Mapping):
            flat |= _flat({f"{key}_{inner}": value for inner, value in cell.items()})
            continue
        flat[key] = _number(cell)
        if isinstance(cell, EstimateRecord) and key != "value" and (cell.bound or not cell.reliable):
            flat |= {f"{key}_bound": cell.bound and str(cell.bound), f"{key}_reliable": cell.reliable}
    return flat


def _number(cell: Cell) -> Any:
    if isinstance(cell, EstimateRecord):
        return cell.value if isinstance(cell.value, int) else float(cell)
    if isinstance(cell, Shown):
        return float(cell.value)
    return float(cell) if isinstance(cell, Fraction | mpmath.mpf) else cell


def formatted(estimate: EstimateRecord, spec: str) -> str:
    """The value as a format string asks, after its caveat, but with no more digits than are right."""
    value = estimate.value
    if value is None:
        return "undefined"
    caveat = ("" if estimate.reliable else "unreliable: ") + _SIGNS[estimate.bound]
    if isinstance(value, int) or not (value or estimate.high):
        return caveat + format(value if isinstance(value, int) else 0.0, spec)
    right = _right_digits(estimate)
    if not right:
        return cell_text(shown(estimate))  # Only its interval says anything.
    asked = _figures(_as_python(mpmath.nstr(value, estimate.digits + 10), estimate.digits), spec)
    if not asked and not estimate.bound:
        return caveat + format(float(value), spec)
    count = min(asked, right) or 1
    rounded = number_text(value, count, _ROUNDINGS[estimate.bound])
    if not 0 < asked <= right:
        spec = _with_figures(spec, Decimal(rounded), count)
    return caveat + format(_as_python(rounded, count), spec)


def _right_digits(estimate: EstimateRecord) -> int:
    if not estimate.reliable:
        return 1
    is_an_end = estimate.bound and estimate.value in (estimate.low, estimate.high)
    if estimate.low is None or is_an_end:
        return estimate.digits
    return supported_digits(estimate.value, estimate.low, estimate.high, estimate.digits)


def _as_python(text: str, digits: int) -> float | Decimal:
    """A float where that holds the digits, since a Decimal's exponent is written differently."""
    fits_a_float = digits <= sys.float_info.dig and sys.float_info.min < abs(float(text)) < sys.float_info.max
    return float(text) if fits_a_float else Decimal(text)


def _figures(value: float | Decimal, spec: str) -> int:
    """How many significant figures a format shows, its padding apart."""
    precision = _PRECISION.search(spec)
    text = format(value, precision[0] if precision else "")
    return len(re.sub(r"[eE].*|\D", "", text).lstrip("0"))


def _with_figures(spec: str, value: Decimal, count: int) -> str:
    """The format with the precision that shows `count` figures."""

    def precision(old: re.Match[str]) -> str:
        kind = old["kind"]
        if kind in ("e", "E"):
            return f".{count - 1}{kind}"
        if kind not in ("f", "F", "%"):
            return f".{count}{kind or 'g'}"
        places = count - 1 - value.adjusted() - (2 if kind == "%" else 0)
        return f".{places}{kind}" if places >= 0 else f".{count - 1}e"

    return _PRECISION.sub(precision, spec, count=1)
