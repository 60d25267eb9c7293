"""The section of a report that shows the answers of some analyses."""

from collections.abc import Iterator, Mapping
from typing import Any

from q1sym.render.figures import draw
from q1sym.render.grid import Grid, words
from q1sym.render.latex import equation_latex
from q1sym.render.text import grid_of, kind_of, name_of, shown
from q1sym.reporting.document.items import Item, named, quantity_title, table_item
from q1sym.reporting.document.plots import plots
from q1sym.reporting.study.findings import Answer, Section, distinctions, grouped
from q1sym.reporting.study.meaning import Meaning
from q1sym.reporting.study.settings import Spelled, in_words
from q1sym.results.notes import Severity, severity_of
from q1sym.results.records import DISCARD_CURVE, HEADLINES, Equation, Estimate, Table, notes_of

Row = dict[str, Any]


def section_items(section: Section, known_notes: set[str]) -> Iterator[Item]:
    """Texts, formulas, values, plots, other tables and notes, in that order."""
    answers = distinctions(section.answers)
    for text in section.texts:
        yield Item("text", text)
    yield from _formulas(answers)
    yield from _value_tables(answers)
    yield from plots(answers)
    yield from _other_tables(answers)
    has_size_column = any(answer.request.labels for answer in answers)
    for note in notes_of(result for answer in answers for result in answer.results):
        if note not in known_notes and not (has_size_column and severity_of(note) is Severity.CONTEXT):
            yield Item("note", note)


def _formulas(answers: Mapping[Answer, Spelled]) -> Iterator[Item]:
    meanings = {answer.meaning for answer in answers}
    last_heading = None
    for answer, options in answers.items():
        heading = named(answer.protocol, options)
        if answer.meaning and len(meanings) > 1:
            heading += f": {answer.meaning.value}"
        for formula in answer.results:
            if not isinstance(formula, Equation):
                continue
            if heading != last_heading:
                yield Item("heading", last_heading := heading)
            latex = equation_latex(formula, remark=in_words(options))
            yield Item("formula", "", latex, f"{answer.protocol} {name_of(formula)} {formula.method}")


def _value_tables(answers: Mapping[Answer, Spelled]) -> Iterator[Item]:
    """A table for each quantity and meaning, with the methods side by side."""
    tables: dict[tuple[str, Meaning | None], dict[str, list[Row]]] = {}
    for answer, options in answers.items():
        for estimate in answer.estimates:
            if estimate.quantity in HEADLINES or not answer.request.labels:
                head = _row_head(answer.protocol, options, estimate)
                table = tables.setdefault((estimate.quantity, answer.meaning_of(estimate.quantity)), {})
                _enter(table.setdefault(repr(head), []), head, estimate)
    for (quantity, meaning), table in tables.items():
        rows = _in_order([row for rows in table.values() for row in rows])
        yield table_item(Grid.from_rows(quantity_title(quantity, meaning), rows), quantity_title(quantity))


def _row_head(protocol: str, options: Spelled, estimate: Estimate) -> Row:
    """The cells that say what a row is about. An order heads its column, and a symbol has its own."""
    shown_elsewhere = {"order", *(f"set.{symbol}" for symbol in estimate.point)}
    unshown = {key: value for key, value in options.items() if key not in shown_elsewhere}
    labels = {words(label): value for label, value in estimate.labels.items()}
    return {"protocol": protocol, "options": in_words(unshown) or None, **labels, **estimate.point}


def _enter(rows: list[Row], head: Row, estimate: Estimate) -> None:
    """Put the estimate into its method's column, in a new row if another value is there."""
    column, cell = kind_of(estimate), shown(estimate)
    for row in rows:
        if row.setdefault(column, cell) == cell:
            return
    rows.append({**head, column: cell})


def _in_order(rows: list[Row]) -> Iterator[Row]:
    for of_protocol in grouped(rows, lambda row: row["protocol"]).values():
        for alike in grouped(of_protocol, lambda row: row["options"]).values():
            yield from sorted(alike, key=lambda row: (row.get("p", 0), row.get("factory size", 0)))


def _other_tables(answers: Mapping[Answer, Spelled]) -> Iterator[Item]:
    seen = set()
    for answer, options in answers.items():
        for table in answer.results:
            if not isinstance(table, Table) or not table.rows or table.of_estimates:
                continue
            grid = grid_of(table)
            sizes = {key: str(size) for key, size in answer.request.labels.items()}
            caption = f"{named(answer.protocol, {**options, **sizes})}: {grid.title}"
            if (caption, str(grid)) in seen:
                continue
            seen.add((caption, str(grid)))
            yield table_item(grid._replace(title=caption), f"{answer.protocol}: {grid.title}")
            if table.chart and table.quantity in ("pareto", DISCARD_CURVE):
                yield Item("figure", caption, draw(table.chart))
