"""Results as JSON and CSV. Numbers are decimal strings, which hold any size and any number of digits."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy

from q1sym.base.algebra.printing import formula_text
from q1sym.base.numbers import decimal_text
from q1sym.base.records.digits import MAX_DIGITS, Shown, number_text
from q1sym.base.records.results import Cell, Equation, EstimateRecord, ResultRecord, Row, TableRecord
from q1sym.render.text import interval_text

Record = dict[str, Any]
_FIRST_COLUMNS = ("protocol", "quantity", "method", "p", "value", "low", "high", "bound", "formula")


def records(results: Iterable[ResultRecord]) -> list[Record]:
    """One record for each estimate, each formula and each row of a table."""
    found: list[Record] = []
    formulas: dict[str, Record] = {}
    for result in results:
        head = {"quantity": result.quantity, "method": result.method, **_plain(result.labels)}
        if isinstance(result, EstimateRecord) and not result.point and repr(head) in formulas:
            formulas[repr(head)].update(_estimate(result))  # A file's value as written joins its formula.
        elif isinstance(result, EstimateRecord):
            found.append(head | _estimate(result))
        elif isinstance(result, Equation):
            found.append(head | _equation(result))
            formulas[repr(head)] = found[-1]
        elif isinstance(result, TableRecord) and not result.of_estimates:
            found += [head | _row(row) for row in result.rows]
    return found


def _row(row: Row) -> Record:
    is_reliable = all(cell.reliable for cell in row.values() if isinstance(cell, EstimateRecord))
    return {**_plain(row), **({} if is_reliable else {"reliable": False})}


def _known(cells: Record) -> Record:
    return {key: _plain(cell) for key, cell in cells.items() if cell is not None}


def _equation(equation: Equation) -> Record:
    return _known(
        {
            "formula": equation.formula,
            "order": equation.order,
            "coefficients": equation.coefficients,
            "evaluated": equation.evaluated,
        }
    )


def _estimate(estimate: EstimateRecord) -> Record:
    others = {name: value for name, value in estimate.point.items() if name != "p"}
    record = _known({"p": estimate.point.get("p"), "set": others or None})
    record["value"] = _plain(estimate)
    if estimate.low is not None:
        record["low"], record["high"] = interval_text(estimate)
    if estimate.bound:
        record["bound"] = str(estimate.bound)
    if not estimate.reliable:
        record["reliable"] = False
    return record | _plain(estimate.details)


def _plain(cell: Cell) -> Any:
    match cell:
        case EstimateRecord():
            return None if cell.value is None else number_text(cell.value, cell.digits)
        case Shown():
            return cell.value
        case Fraction():
            text = decimal_text(cell, MAX_DIGITS)
            return text if Fraction(text) == cell else decimal_text(cell)
        case sympy.Expr():
            return formula_text(cell)
        case Mapping():
            return {key: _plain(value) for key, value in cell.items()}
        case tuple() | list():
            return [_plain(item) for item in cell]
    return cell


def json_text(rows: Sequence[Record], **more: Any) -> str:
    """One JSON object, with a line for each record."""
    lines = ",\n".join("  " + json.dumps(row) for row in rows)
    rest = "".join(f",\n{json.dumps(key)}: {json.dumps(value)}" for key, value in more.items())
    return f'{{"results": [\n{lines}\n]{rest}}}\n'


def csv_text(rows: Sequence[Record]) -> str:
    """The records as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    columns = dict.fromkeys([*_FIRST_COLUMNS, *(key for row in rows for key in row)])
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_csv_cell(row.get(key)) for key in columns] for row in rows)
    return buffer.getvalue()


def _csv_cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else json.dumps(value)
    try:
        float(value)
    except ValueError:
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return value
