"""Budgets: the point at which they are shown, what their columns mean, and their drawings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import sympy

from q1sym.base.records.results import Cell, Row, TableRecord
from q1sym.circuit.circuit import Circuit
from q1sym.questions.budget.tables import NONE
from q1sym.render.figures import COLUMN_INCHES, POINTS, in_latex_font, new_figure, plain_label
from q1sym.render.markup import Math, phrase
from q1sym.reporting.document.composing import Composing
from q1sym.reporting.document.drawing import CircuitDrawing
from q1sym.reporting.document.items import Picture
from q1sym.reporting.document.wording import at_rate, named, noise_sentence, sentences
from q1sym.reporting.study.findings import Finding
from q1sym.reporting.study.meaning import Meaning
from q1sym.reporting.study.settings import Spelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WHOLES = {"logical_budget": "the logical rate", "budget": "the discards"}
_COLUMNS: Mapping[str, Cell] = {
    "response": "A row's response is the strength of its noise times the logical rate's derivative in that: "
    "1% more of that noise adds about 1% of the response to the logical rate. Its share is its part of all "
    "responses.",
    "discards": phrase(
        "A row's discards are the strength of its noise times the derivative in that of ",
        Math(r"-\ln R"),
        ": 1% more of that noise lowers the rate by about that many per cent. "
        "Its share is its part of their sum.",
    ),
    "discard_share": "A row's discard share is its part of the rejected runs: its share of the acceptance's "
    "responses. It is negative where more noise lets more runs pass.",
}
_BAR_INCHES = 0.18


def is_budget(table: TableRecord) -> bool:
    """Whether it is one of a budget's tables."""
    return table.quantity.partition("_by_")[0] in _WHOLES


def definitions(table: TableRecord) -> list[Cell]:
    """What the columns mean, if the table is a budget's."""
    return [text for column, text in _COLUMNS.items() if is_budget(table) and column in table.rows[0]]


def at_one_rate(table: TableRecord, composing: Composing) -> TableRecord:
    """The rows at the p for which a budget is both listed and drawn: the report's usual one, or its first."""
    rates = [row.get("p") for row in table.rows]
    rate = composing.rate if composing.rate in rates else rates[0]
    return replace(table, rows=tuple(row for row in table.rows if row.get("p") == rate))


def budget_pictures(answers: Mapping[Finding, Spelled], composing: Composing) -> Iterator[Picture]:
    """Each budget as its shaded circuit or, where that cannot be drawn, as bars by kind of noise."""
    for answer, options in answers.items():
        tables = {one.quantity: one for one in answer.results if isinstance(one, TableRecord) and one.rows}
        for name, whole in _WHOLES.items():
            subject = _Budget(answer, named(answer.protocol, options), composing)
            pictures: list[Picture] = []
            if table := tables.get(f"{name}_by_component"):
                pictures += subject.shaded(table, "share", whole)
                pictures += subject.shaded(table, "discard_share", _WHOLES["budget"])
            if not pictures and (table := tables.get(f"{name}_by_kind")):
                pictures += subject.bars(table, whole)
            yield from pictures


class _Budget:
    """Draws the tables of one answer."""

    def __init__(self, answer: Finding, name: Cell, composing: Composing) -> None:
        self._answer, self._name, self._composing = answer, name, composing

    def shaded(self, table: TableRecord, column: str, whole: str) -> Iterator[Picture]:
        """A round's budget is about another circuit than the protocol's."""
        subject = self._answer.request.subject
        rows = self._rows(table, column)
        if subject is None or self._answer.meaning is Meaning.STEANE_ROUND or not rows:
            return
        shares = shares_by_node(subject.graph, rows, column)
        if (
            shares
            and (drawing := CircuitDrawing(subject.graph.components, subject.graph.outputs, shares)).fits
        ):
            undrawn = sum(float(row[column]) for row in rows) - sum(shares.values())
            caption = sentences(
                self._caption(f"each component's share of {whole}", table, rows),
                abs(undrawn) >= 0.005 and f"Other paths and stages hold {undrawn:.0%}.",
                min(shares.values()) <= -0.005 and "A negative share is not shaded.",
            )
            what = "budget" if column == "share" else "discards"
            yield drawing.picture(caption, self._composing.figures.new(f"{what} {self._answer.protocol}"))

    def bars(self, table: TableRecord, whole: str) -> Iterator[Picture]:
        """A single kind needs no drawing."""
        rows = self._rows(table, "share")
        if len(rows) > 1:
            figure = _draw_bars({row["kind"]: float(row["share"]) for row in rows}, f"share of {whole}")
            caption = self._caption(f"the share of {whole} that each kind of noise has", table, rows)
            yield Picture(figure, caption, self._composing.figures.new(f"budget {self._answer.protocol}"))

    def _rows(self, table: TableRecord, column: str) -> list[Row]:
        return [row for row in at_one_rate(table, self._composing).rows if _is_number(row.get(column))]

    def _caption(self, what: str, table: TableRecord, rows: Sequence[Row]) -> Cell:
        said = phrase(self._name, f": {what} ({table.method})", at_rate(rows[0].get("p")), ".")
        return sentences(said, noise_sentence([self._answer]))


def _is_number(share: Cell) -> bool:
    return share.is_number if isinstance(share, sympy.Expr) else share is not None and share.value is not None


def _draw_bars(shares: Mapping[str, float], label: str) -> "Figure":
    from matplotlib import ticker

    figure = new_figure(COLUMN_INCHES, 0.55 + _BAR_INCHES * len(shares))
    axes = figure.subplots()
    kinds = [plain_label(kind.replace("_", " ")) for kind in shares]
    axes.barh(kinds, list(shares.values()), height=0.65, color="#d55e00")
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
    axes.set_xlabel(label, fontsize=POINTS + 1)
    axes.tick_params(labelsize=POINTS, width=0.5, left=False)
    axes.spines[:].set_linewidth(0.5)
    return in_latex_font(figure)


def shares_by_node(graph: Circuit, rows: list[Row], column: str = "share") -> dict[int, float]:
    """Rows name a component by its number or, in a protocol with branches, by its line and its qubits."""
    nodes = {(one.operation.name, one.line, one.qubits): node for node, one in enumerate(graph.components)}
    shares: dict[int, float] = defaultdict(float)
    for row in rows:
        is_elsewhere = "stage" in row or row.get("branch", NONE) != NONE
        line = None if row.get("line") == NONE else row.get("line")
        node = row.get(
            "number", None if is_elsewhere else nodes.get((row["component"], line, tuple(row["qubits"])))
        )
        if node is not None:
            shares[node] += float(row[column])
    return dict(shares)
