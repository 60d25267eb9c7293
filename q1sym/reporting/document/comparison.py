"""Candidate protocols side by side: how often each succeeds, against how often it then fails."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from q1sym.api.options import FAILURE
from q1sym.render import text
from q1sym.render.figures import draw
from q1sym.render.grid import Grid, words
from q1sym.reporting.document.items import Item, named, quantity_title, table_item
from q1sym.reporting.study.findings import Answer, Outcome, differing_among, grouped
from q1sym.reporting.study.meaning import Meaning
from q1sym.reporting.study.settings import EFFORT, in_words, picked
from q1sym.results.charts import Chart, Curve, Mark
from q1sym.results.records import Estimate

_QUANTITIES = ("rate", "two_qubit_gates", "residual", "residual_x", "residual_z", "logical", "tolerance")
_COMMANDS = ("rate", "cost", "residual", "logical", "tolerance")


class _Column(NamedTuple):
    """`code` names the code and the decoder, where a protocol has several of one meaning."""

    quantity: str
    meaning: Meaning | None
    code: str = ""

    @property
    def heading(self) -> str:
        if self.quantity == "rate":
            return "acceptance" if self.meaning is Meaning.ACCEPTANCE else "factory rate"
        name = "faults tolerated" if self.quantity == "tolerance" else words(self.quantity)
        if self.meaning is None or self.meaning is Meaning.SIDES_APART:
            return name
        return f"{name} ({', '.join(filter(None, [self.meaning.value, self.code]))})"


class _Row(NamedTuple):
    """One protocol under one choice of options, at one p."""

    protocol: str
    name: str
    p: Fraction | None
    cells: dict[_Column, Estimate]

    def of(self, *quantities: str) -> dict[_Column, Estimate]:
        return {column: cell for column, cell in self.cells.items() if column.quantity in quantities}


def comparison(outcome: Outcome) -> Iterator[Item]:
    """A table and plots, if several protocols can be compared and a circuit or a tolerance is among them."""
    answers = [
        answer
        for answer in outcome.answers
        if answer.request.command in _COMMANDS and not answer.request.labels
    ]
    by_protocol = grouped(answers, lambda answer: answer.protocol)
    rows = [row for protocol, group in by_protocol.items() for row in _rows(protocol, group)]
    rows = [row for row in rows if row.of("rate") and row.of("logical", "tolerance")]
    has_circuit = any(subject.file for subject in outcome.subjects.values())
    has_tolerance = any(row.of("tolerance") for row in rows)
    if len({row.protocol for row in rows}) > 1 and (has_circuit or has_tolerance):
        yield _table(rows)
        yield from _plots(rows)


def _rows(protocol: str, answers: Sequence[Answer]) -> Iterator[_Row]:
    """Values share a row only if they were found under the same options."""
    differing = differing_among(answers)
    keys = [key for key in differing if key not in EFFORT | {*FAILURE, "whole"}]
    by_meaning = grouped(answers, lambda answer: answer.meaning)
    naming = {
        meaning: [key for key in differing_among(alike) if key in FAILURE]
        for meaning, alike in by_meaning.items()
    }
    for name, alike in grouped(
        answers, lambda answer: named(protocol, picked(answer.settings, keys))
    ).items():
        cells_by_p: dict[Fraction | None, dict[_Column, Estimate]] = {}
        tolerances: dict[_Column, Estimate] = {}
        for answer in alike:
            code = in_words(picked(answer.settings, naming[answer.meaning]))
            for estimate in answer.estimates:
                if estimate.quantity not in _QUANTITIES:
                    continue
                column = _Column(estimate.quantity, answer.meaning, code)
                is_tolerance = estimate.quantity == "tolerance"
                cells = tolerances if is_tolerance else cells_by_p.setdefault(estimate.point.get("p"), {})
                cells[column] = max(cells.get(column, estimate), estimate, key=_strength)
        for p, cells in cells_by_p.items():
            yield _Row(protocol, name, p, cells | tolerances)


def _strength(estimate: Estimate) -> tuple[bool, bool, int]:
    """Of several results for one cell the first is shown, unless a later one says more."""
    tried = estimate.details["order"] if estimate.quantity == "tolerance" else 0
    return estimate.reliable and estimate.value is not None, estimate.bound is None, tried


def _table(rows: Sequence[_Row]) -> Item:
    columns = list(dict.fromkeys(column for row in rows for column in row.cells))
    columns.sort(key=lambda column: _QUANTITIES.index(column.quantity))
    lines = []
    for row in rows:
        line: dict[str, Any] = {"protocol": row.name, "p": row.p}
        methods = []
        for column in columns:
            estimate = row.cells.get(column)
            line[column.heading] = None if estimate is None else _cell(estimate)
            if estimate is not None and column.quantity != "tolerance":
                methods.append(estimate.method)
        line["by"] = ", ".join(methods if len(set(methods)) > 1 else methods[:1])
        lines.append(line)
    title = "The protocols side by side"
    return table_item(
        Grid.from_rows(f"{title}. Several methods are in the order of their columns.", lines), title
    )


def _cell(estimate: Estimate) -> Any:
    if estimate.quantity != "tolerance":
        return text.shown(estimate)
    if estimate.value == estimate.details["order"]:
        return f"{estimate.value} or more"
    return f"{estimate.value}, not {estimate.value + 1}"


def _plots(rows: Sequence[_Row]) -> Iterator[Item]:
    """A plot for each meaning of the logical rate."""
    charts: dict[Meaning | None, dict[tuple[str, str], list[Mark]]] = {}
    for row in rows:
        rate_column, rate = next(iter(row.of("rate").items()))
        for column, logical in row.of("logical").items():
            if rate.value is not None and (logical.value or logical.high):
                curve = ", ".join(filter(None, [row.name, column.code])), rate_column.heading
                charts.setdefault(column.meaning, {}).setdefault(curve, []).append(_mark(rate, logical))
    for meaning, marks_by_curve in charts.items():
        rates = dict.fromkeys(rate_name for _, rate_name in marks_by_curve)
        curves = [
            Curve(name if len(rates) == 1 else f"{name}: {rate_name}", "", marks)
            for (name, rate_name), marks in marks_by_curve.items()
        ]
        title, x_label = quantity_title("logical", meaning), " or ".join(rates)
        caption = f"{title} against {x_label}, with one point for each p."
        yield Item("figure", caption, draw(Chart(x_label, title, curves)))


def _mark(rate: Estimate, logical: Estimate) -> Mark:
    low, high = (None if end is None else float(end) for end in (logical.low, logical.high))
    reliable = logical.reliable and rate.reliable and rate.bound is None
    return Mark(float(rate), float(logical), low, high, reliable, logical.bound)
