"""Results in words, and as the cells of tables."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR

from q1sym.base.algebra.printing import Printer
from q1sym.base.records import digits
from q1sym.base.records.digits import Caveat, Shown
from q1sym.base.records.results import Bound, Cell, Equation, EstimateRecord, ResultRecord, TableRecord
from q1sym.render.equations import displayed
from q1sym.render.grid import Grid, cell_text, words

_OF_BOUND = {Bound.UPPER: Caveat.AT_MOST, Bound.LOWER: Caveat.AT_LEAST}
_OUTWARDS = {Bound.UPPER: ROUND_CEILING, Bound.LOWER: ROUND_FLOOR}


def name_of(result: ResultRecord) -> str:
    """The quantity with its labels."""
    labels = ", ".join(f"{words(key)} {cell_text(value)}" for key, value in result.labels.items())
    return f"{words(result.quantity)} ({labels})" if labels else words(result.quantity)


def kind_of(result: EstimateRecord | Equation) -> str:
    """The method, with the order at which it is cut."""
    if isinstance(result, Equation):
        return result.method if result.order is None else f"{result.method}, to order {result.order}"
    order = result.details.get("order")
    return result.method if order is None else f"{result.method}, order {order}"


def interval_text(estimate: EstimateRecord) -> tuple[str, str]:
    """The ends of the interval, rounded outwards."""
    low = digits.number_text(estimate.low, estimate.digits, ROUND_FLOOR)
    high = digits.number_text(estimate.high, estimate.digits, ROUND_CEILING)
    return low, high


def shown(estimate: EstimateRecord, every_digit: bool = False) -> Cell:
    """The value with its caveat and, unless `every_digit`, with only the figures that count."""
    value, bound = estimate.value, estimate.bound
    if value is None:
        return "undefined"
    if not estimate.reliable and not every_digit:
        return Shown(digits.number_text(value, 1), Caveat.UNRELIABLE)
    if bound and (estimate.low is None or value == (estimate.high if bound == Bound.UPPER else estimate.low)):
        number = Shown(digits.number_text(value, estimate.digits, _OUTWARDS[bound]))
    elif estimate.low is None:
        number = Shown(digits.number_text(value, estimate.digits))
    elif every_digit:
        number = Shown(digits.number_text(value, estimate.digits), interval=interval_text(estimate))
    else:
        rule = digits.truncated if "order" in estimate.details else digits.sampled
        number = rule(value, estimate.low, estimate.high, estimate.digits)
    if not estimate.reliable:
        return number._replace(prefix=Caveat.UNRELIABLE)
    return number._replace(prefix=_OF_BOUND[bound]) if bound else number


def row_of(estimate: EstimateRecord) -> dict[str, Cell]:
    """An estimate as one row of a table."""
    details = {key: value for key, value in estimate.details.items() if key not in ("order", "seed")}
    head = {"quantity": name_of(estimate), **estimate.point, "method": kind_of(estimate)}
    return head | {"value": shown(estimate)} | details


def table_of(estimates: Sequence[EstimateRecord]) -> TableRecord:
    """One row for each estimate."""
    return TableRecord(
        quantity=estimates[0].quantity,
        method=estimates[0].method,
        rows=tuple(map(row_of, estimates)),
        related=tuple(estimates),
        of_estimates=True,
    )


def _shown_cell(cell: Cell) -> Cell:
    if isinstance(cell, Mapping):
        return {key: _shown_cell(value) for key, value in cell.items()}
    return shown(cell) if isinstance(cell, EstimateRecord) else cell


def grid_of(table: TableRecord) -> Grid:
    """The table, ready to be shown."""
    title = "" if table.of_estimates else table.title or f"{name_of(table)} ({table.method})"
    rows = (
        {words(key): _shown_cell(cell) for key, cell in row.items()} for row in table.rows[: table.shown_rows]
    )
    if table.shown_rows and len(table) > table.shown_rows:
        title += f" (the first {table.shown_rows} of {len(table)} rows)"
    return Grid.from_rows(title, rows)


def _equation_text(equation: Equation) -> str:
    display = displayed(equation)
    printer = Printer(display.detail)
    formula, kind = " = ".join(map(printer, display.sides)), kind_of(equation)
    if display.order != equation.order:
        formula += " + ..."
        kind += f", shown as a series to order {display.order}"
    elif display.sides[1:]:
        formula += " + ..."
    definitions = [f"{name} = {printer(value)}" for name, value in display.where.items()]
    where = "\n  where " + ",\n        ".join(definitions) if definitions else ""
    return f"{name_of(equation)} = {formula} ({kind}){where}"


def plain_text(result: ResultRecord) -> str:
    """A result for the screen. A long formula is given as a series."""
    if isinstance(result, TableRecord):
        return str(grid_of(result))
    if isinstance(result, Equation):
        return _equation_text(result)
    if isinstance(result, EstimateRecord):
        at = [f"{name} = {cell_text(value)}" for name, value in result.point.items()]
        value = cell_text(shown(result, every_digit=True))
        return f"{name_of(result)} = {value} ({', '.join(filter(None, [kind_of(result), *at]))})"
    return name_of(result)
