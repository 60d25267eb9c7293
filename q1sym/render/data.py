"""Results as JSON and CSV. Numbers are decimal strings, which hold any size and any number of digits."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy

from q1sym.base.errors import LimitError
from q1sym.base.numbers import decimal_text
from q1sym.base.printing import formula_text
from q1sym.render.grid import Cell
from q1sym.results.digits import MAX_DIGITS, Shown, number_text
from q1sym.results.types import Estimate, Formula, Result, Table

Record = dict[str, Any]
_FIRST_COLUMNS = ("protocol", "quantity", "method", "p", "value", "low", "high", "bound", "formula")


def records(results: Iterable[Result]) -> list[Record]:
    """One record for each estimate, each formula and each row of a table."""
    found: list[Record] = []
    formulas: dict[str, Record] = {}
    for result in results:
        head = {"quantity": result.quantity, "method": result.method, **_plain(result.labels)}
        if isinstance(result, Estimate) and not result.point and repr(head) in formulas:
            formulas[repr(head)].update(_estimate(result))  # A file's value as written joins its formula.
        elif isinstance(result, Estimate):
            found.append(head | _estimate(result))
        elif isinstance(result, Formula):
            cut = {"order": result.order, "coefficients": _plain(result.coefficients)}
            known = {key: value for key, value in cut.items() if value is not None}
            found.append(head | {"formula": formula_text(result.formula)} | known)
            formulas[repr(head)] = found[-1]
        elif isinstance(result, Table) and not result._of_estimates:
            found += [head | _plain(row) for row in result.rows]
    return found


def _estimate(estimate: Estimate) -> Record:
    others = {name: value for name, value in estimate.point.items() if name != "p"}
    record = _plain({"p": estimate.point.get("p"), "set": others or None})
    record = {key: value for key, value in record.items() if value is not None}
    record["value"] = _plain(estimate)
    if estimate.low is not None:
        record["low"], record["high"] = estimate._ends()
    if estimate.bound:
        record["bound"] = estimate.bound
    if not estimate.reliable:
        record["reliable"] = False
    return record | _plain(estimate.details)


def _plain(cell: Cell) -> Any:
    match cell:
        case Estimate():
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


def writable(result: Result) -> list[Result]:
    """The result and its relatives, without formulas that are too long. Only a lone headline must fit."""
    found: list[Result] = []
    for one in result:
        try:
            if not isinstance(one, Formula) or one.formula is not None:
                found.append(one)
        except LimitError:
            if one is result and not any(isinstance(other, Estimate) for other in result):
                raise
    return found


def notes_of(results: Iterable[Result]) -> list[str]:
    """Every distinct note, in order."""
    return list(dict.fromkeys(note for result in results for note in result.notes))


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
