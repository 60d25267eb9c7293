"""What a study's results say about the number in a claim: the range in which it lies."""

import math
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any, NamedTuple

from q1sym.base.errors import InputError
from q1sym.base.numbers import exact_number
from q1sym.questions.asking.options import Options
from q1sym.render.data import Record
from q1sym.reporting.study.settings import spelled

End = Fraction | float
"""The only float is infinity."""

_FIELDS_WITH_CAVEATS = ("value", "low", "high")
_COUNTS = ("distance", "qubits", "components", "checks", "tolerance")


class UndecidedError(Exception):
    """The results give no number for a claim. The message says why."""


class Evidence(NamedTuple):
    """A value, and the range that holds the truth.

    `bound` is "upper" or "lower" if only one end is known. `figures` is set if the range comes
    from rounding alone, and is then the number of figures that the value has.
    """

    value: Fraction
    low: End
    high: End
    methods: tuple[str, ...] = ()
    bound: str | None = None
    reliable: bool = True
    figures: int | None = None
    warnings: tuple[str, ...] = ()


def evidence_for(claim: Options, rows: Sequence[Record]) -> Evidence:
    """What the rows say about the claim's `value`, divided by its `over` if it has one."""
    value = _selected(claim["value"], rows)
    return _quotient(value, _selected(claim["over"], rows)) if "over" in claim else value


def _selected(selector: Any, rows: Sequence[Record]) -> Evidence:
    """The `field` of the one result that has all the selector's other keys. A number stands for itself."""
    if not isinstance(selector, dict):
        number = exact_number("a claim's value", selector)
        return Evidence(number, number, number)
    wanted = dict(selector)
    field = wanted.pop("field", "value")
    if "field" not in selector and "factory_size" not in selector:
        rows = [row for row in rows if "factory_size" not in row]
    matches = [row for row in rows if field in row and _matches(row, wanted)]
    matches = [row for row in matches if not row.get("for_comparison")] or matches
    if not matches:
        raise UndecidedError("no result matches")
    distinct = {_identity(row, field): row for row in matches}
    if len(distinct) > 1:
        keys = ", ".join(_keys_that_differ(list(distinct.values()))) or "their values"
        raise UndecidedError(f"{len(distinct)} results match, which differ in {keys}")
    return _evidence(matches[0], field)


def _matches(row: Record, wanted: Options) -> bool:
    """Whether the row has the wanted fields. A key that is none of its fields is one of its options."""
    options = row.get("options", {})
    as_fields = {key: value for key, value in wanted.items() if key in row and key not in ("set", "options")}
    if not all(_same(value, row[key]) for key, value in as_fields.items()):
        return False
    as_options = {key: value for key, value in wanted.items() if key not in as_fields}
    as_options |= as_options.pop("options", {})
    return all(_same(value, options.get(key)) for key, value in spelled(as_options).items())


def _same(wanted: Any, found: Any) -> bool:
    try:
        return exact_number("", wanted) == exact_number("", found)
    except InputError:
        return bool(wanted == found)


def _identity(row: Record, field: str) -> str:
    """Results that say the same about the same quantity count as one."""
    keys = ("protocol", "quantity", "meaning", "method", "p", field, "low", "high", "bound", "reliable")
    return repr([row.get(key) for key in keys])


def _keys_that_differ(rows: Sequence[Record]) -> list[str]:
    """What a selector could add to tell the rows apart: the first kind of key that differs."""

    def differing(tables: Sequence[Record], keys: Sequence[str]) -> list[str]:
        return [key for key in keys if len({repr(table.get(key)) for table in tables}) > 1]

    options = [row.get("options", {}) for row in rows]
    fields = [
        key for key in rows[0] if key not in (*_FIELDS_WITH_CAVEATS, "options", "warnings", "for_comparison")
    ]
    return (
        differing(rows, ("protocol", "quantity", "method", "p", "meaning", "rank"))
        or differing(options, ["noise_model"])
        or differing(options, list({key: None for table in options for key in table}))
        or differing(rows, fields)
    )


def _decimal(row: Record, field: str) -> Decimal:
    if row[field] is None:
        raise UndecidedError("our value is undefined")
    try:
        return Decimal(str(row[field]))
    except InvalidOperation:
        raise UndecidedError(f"the result's {field} is not a number") from None


def _evidence(row: Record, field: str) -> Evidence:
    written = _decimal(row, field)
    value = Fraction(written)
    is_exact = row["quantity"] in _COUNTS or isinstance(row[field], int) or not value
    last_place = Fraction(0) if is_exact else Fraction(10) ** int(written.as_tuple().exponent)
    rounding = last_place / 2 if field == "value" else last_place  # A table's cell is right to one unit.
    figures = None if is_exact else len(written.as_tuple().digits)
    found = Evidence(value, value - rounding, value + rounding, (row["method"],), figures=figures)
    found = found._replace(warnings=row.get("warnings", ()))
    if field in _FIELDS_WITH_CAVEATS or "value" not in row:  # A table's row is unreliable as a whole.
        found = found._replace(reliable=row.get("reliable", True))
    if field != "value":
        return found
    if row.get("low") is not None:
        low, high = Fraction(_decimal(row, "low")), Fraction(_decimal(row, "high"))
        found = found._replace(low=low, high=high, figures=None)
    if row.get("bound") == "lower":
        return found._replace(high=math.inf, bound="lower")
    if row.get("bound") == "upper":
        return found._replace(low=Fraction(0), bound="upper")
    return found


def _quotient(top: Evidence, bottom: Evidence) -> Evidence:
    """The range of all quotients of a number in one range by a number in the other."""
    if not bottom.value:
        raise UndecidedError("it divides by a result that is 0")
    ends: list[End]
    if top.low >= 0 and bottom.low >= 0:
        least = Fraction(0) if bottom.high == math.inf else top.low / bottom.high
        is_unbounded = top.high == math.inf or not bottom.low
        ends = [least, math.inf if is_unbounded else top.high / bottom.low]
    elif bottom.low <= 0 <= bottom.high or math.inf in (top.high, bottom.high):
        raise UndecidedError("the ratio has no bounds")
    else:
        ends = [upper / lower for upper in (top.low, top.high) for lower in (bottom.low, bottom.high)]
    low, high = min(ends), max(ends)
    bound = None
    if high == math.inf:
        bound = "lower"
    elif top.bound or bottom.bound:
        bound = "upper"
    methods = tuple(dict.fromkeys(top.methods + bottom.methods))
    quotient = Evidence(top.value / bottom.value, low, high, methods, bound, top.reliable and bottom.reliable)
    return quotient._replace(warnings=tuple(dict.fromkeys(top.warnings + bottom.warnings)))
