"""An improved circuit beside its original: both drawn, their values compared, and the new one as a file."""

from collections.abc import Iterator, Mapping

from q1sym.base.records.results import Cell, Row, TableRecord
from q1sym.questions.improving.records import AFTER, BEFORE, new_circuit
from q1sym.render.grid import Grid
from q1sym.render.markup import Best, phrase
from q1sym.render.text import shown
from q1sym.reporting.document.best import best_of
from q1sym.reporting.document.composing import Composing
from q1sym.reporting.document.drawing import CircuitDrawing
from q1sym.reporting.document.items import FoundCircuit, Item, Listing
from q1sym.reporting.document.wording import at_rate, named, noise_sentence, sentences
from q1sym.reporting.study.findings import Finding
from q1sym.reporting.study.settings import Spelled

_QUANTITIES = {
    "two qubit gates": "two-qubit gates",
    "tolerance": "faults tolerated",
    "tolerance x": "faults tolerated (X errors)",
    "tolerance z": "faults tolerated (Z errors)",
    "logical in round": "logical (one Steane round)",
}
_NAMES = {BEFORE: "the original circuit", AFTER: "the improved circuit"}


def improvement_items(answers: Mapping[Finding, Spelled], composing: Composing) -> Iterator[Item]:
    """The front is an ordinary table with a plot."""
    for answer, options in answers.items():
        if answer.side_by_side is None:
            continue
        subject, where = named(answer.protocol, options), ""
        if text := new_circuit(answer.results):
            file = FoundCircuit(composing.figures.new(f"improved {answer.protocol}"), text)
            where = f"The improved circuit is in {file.path}."
            yield file
        for which, graph in answer.circuits.items():
            drawing = CircuitDrawing(graph.components, graph.outputs)
            if drawing.fits:
                name = composing.figures.new(f"{which} {answer.protocol}")
                yield drawing.picture(phrase(subject, f": {_NAMES[which]}."), name)
        grid = _compared(answer.side_by_side)
        caption = sentences(
            phrase(subject, ": before and after", at_rate(_rate_of(answer.side_by_side)), "."),
            noise_sentence([answer]),
            any(isinstance(cell, Best) for row in grid.rows for cell in row)
            and "Bold marks the better value.",
            where,
        )
        yield Listing(grid, caption, composing.fragments.new(f"summary improve {answer.protocol}"))


def _rate_of(table: TableRecord) -> Cell:
    return next((row["p"] for row in table.rows if row.get("p") is not None), None)


def _compared(table: TableRecord) -> Grid:
    rows = (
        {
            "quantity": _QUANTITIES.get(row["quantity"], row["quantity"]),
            "method": row["method"],
            **_values(row),
        }
        for row in table.rows
    )
    return Grid.from_rows("", rows)._replace(key_columns=2)


def _values(row: Row) -> dict[str, Cell]:
    values = {which: row[which] for which in (BEFORE, AFTER) if row.get(which) is not None}
    is_higher_better = row["quantity"].startswith(("rate", "tolerance"))
    winners = best_of(list(values.values()), is_higher_better)
    return {
        which: Best(shown(value)) if value in winners else shown(value) for which, value in values.items()
    }
