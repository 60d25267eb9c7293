"""Results as Python's own numbers, for data frames and format strings."""

import re
import sys
import warnings
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import mpmath

from q1sym.results.digits import Shown
from q1sym.results.records import Bound, Cell, Equation, Estimate, Result, Table

_SIGNS = {Bound.UPPER: "<= ", Bound.LOWER: ">= ", None: ""}


def plain_rows(results: Iterable[Result]) -> list[dict[str, Any]]:
    """One flat row for each estimate, each formula and each row of a table."""
    found = []
    for result in results:
        head = {"quantity": result.quantity, "method": result.method, **result.labels}
        if isinstance(result, Estimate):
            caveats = {"bound": result.bound and str(result.bound), "reliable": result.reliable}
            numbers = {"value": result, "low": result.low, "high": result.high}
            found.append(_flat({**head, **result.point, **numbers, **caveats, **result.details}))
        elif isinstance(result, Equation):
            found.append(_flat({**head, "formula": result.formula, "order": result.order}))
        elif isinstance(result, Table) and not result.of_estimates:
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
        if isinstance(cell, Estimate) and key != "value" and (cell.bound or not cell.reliable):
            flat |= {f"{key}_bound": cell.bound and str(cell.bound), f"{key}_reliable": cell.reliable}
    return flat


def _number(cell: Cell) -> Any:
    if isinstance(cell, Estimate):
        return cell.value if isinstance(cell.value, int) else float(cell)
    if isinstance(cell, Shown):
        return float(cell.value)
    return float(cell) if isinstance(cell, Fraction | mpmath.mpf) else cell


def formatted(estimate: Estimate, spec: str) -> str:
    """The value as a format string asks, after its caveat. Digits that may be wrong get a warning."""
    value = estimate.value
    if value is None:
        return "undefined"
    if not isinstance(value, int):
        fits_a_float = estimate.digits <= sys.float_info.dig and (
            not value or abs(value) > sys.float_info.min
        )
        value = float(value) if fits_a_float else Decimal(mpmath.nstr(value, estimate.digits + 10))
    text = format(value, spec)
    figures = re.sub(r"[eE].*|\D", "", text).lstrip("0")
    if len(figures.rstrip("0")) > estimate.digits and not isinstance(value, int):
        warnings.warn(
            f"{text} has more than the {estimate.digits} digits that are known. "
            f"Ask with digits={len(figures)}.",
            stacklevel=3,
        )
    return ("" if estimate.reliable else "unreliable: ") + _SIGNS[estimate.bound] + text
