"""The section of a report that shows the answers of some analyses."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from q1sym.base.records.notes import warnings_among
from q1sym.base.records.results import DISCARD_CURVE, Cell, TableRecord, notes_of
from q1sym.questions.budget.tables import NONE
from q1sym.render.grid import Grid, cell_text
from q1sym.render.markup import TableReference, joined, phrase
from q1sym.render.plotting import draw
from q1sym.render.text import grid_of
from q1sym.reporting.document.budgets import budget_pictures
from q1sym.reporting.document.composing import Composing, place_for
from q1sym.reporting.document.formulas import formula_items
from q1sym.reporting.document.items import Display, Item, Listing, Paragraph, Picture, Placement
from q1sym.reporting.document.plots import plots
from q1sym.reporting.document.value_tables import value_tables
from q1sym.reporting.document.wording import asides, heading, named, noise_sentence, sentences, setting
from q1sym.reporting.study.findings import Finding, Findings, Section, distinctions, grouped
from q1sym.reporting.study.settings import Spelled

_BEST_PLACES = {
    **dict.fromkeys(["fault_sets", "pareto", DISCARD_CURVE, "_by_tag", "_by_level"], Placement.APPENDIX),
    **dict.fromkeys(["_by_line", "_by_qubits"], Placement.NOWHERE),
}
"""The tables that stay out of their section however short, by how their names end."""


def section_items(section: Section, outcome: Findings, composing: Composing) -> Iterator[Item]:
    """Texts, figures, tables, formulas and notes, in that order."""
    answers, title = distinctions(section.answers), section.title
    yield from map(Paragraph, section.texts)
    yield from plots(title, answers, composing)
    of_values = list(value_tables(title, answers, composing))
    others = list(_other_tables(title, answers, composing))
    yield from (item for item in others if isinstance(item, Picture))
    yield from budget_pictures(answers, composing)
    tables = [item for item in (*of_values, *others) if isinstance(item, Listing)]
    yield from tables
    formulas = list(formula_items(answers, composing))
    yield from formulas
    pointers = [item.text for item in of_values if isinstance(item, Paragraph)]
    if pointer := sentences(*pointers, *_pointers(tables, formulas)).parts:
        yield Paragraph(phrase(*pointer), is_aside=True)
    yield from asides(_notes(section, outcome, composing), len({answer.protocol for answer in answers}))
    yield from (Paragraph(gap, is_aside=True) for gap in dict.fromkeys(section.gaps))


def _notes(section: Section, outcome: Findings, composing: Composing) -> Iterator[tuple[Cell, str]]:
    """Every warning, and the remarks that no earlier section has made.

    What is said of a protocol's noise and checks stands in the captions and the protocols' section.
    """
    remarks = []
    for answer in section.answers:
        subject, declared = answer.request.subject, outcome.subjects.get(answer.protocol)
        known = {*subject.notes} - {*warnings_among(subject.notes)} if subject else set()
        known.update(declared.notes if declared else ())
        notes = [note for note in notes_of(answer.results) if note not in known]
        warnings = warnings_among(notes)
        yield from ((_warned(answer, warning), warning) for warning in warnings)
        remarks += [(answer.protocol, note) for note in notes if note not in warnings]
    for alike in grouped(remarks, lambda pair: pair[1]).values():
        if composing.is_any_new(alike):
            yield from alike


def _warned(answer: Finding, warning: str) -> Cell:
    """The protocol, and the values of p if the warning is not about all of them."""
    asked = {one.point.get("p") for one in answer.estimates}
    warned = {one.point.get("p") for one in answer.estimates if warning in one.notes}
    if not warned or warned == asked or None in warned:
        return answer.protocol
    return phrase(answer.protocol, " at ", setting("p", joined(", ", sorted(filter(None, warned)))))


def _pointers(tables: Sequence[Listing], formulas: Sequence[Display]) -> Iterator[Cell]:
    """Sentences about what the appendix and the data hold of this section."""
    held: list[Cell] = [TableReference(table.name) for table in tables if table.place is Placement.APPENDIX]
    if any(formula.place is Placement.APPENDIX for formula in formulas):
        held.append("the formulas of the blocks")
    if held:
        yield phrase("In the appendix: ", joined(", ", held), ".")
    if any(
        table.place is Placement.NOWHERE and place_for(table.grid) is Placement.NOWHERE for table in tables
    ):
        yield "Longer tables are in results.csv."


def _other_tables(title: str, answers: Mapping[Finding, Spelled], composing: Composing) -> Iterator[Item]:
    seen = set()
    for answer, options in answers.items():
        for table in answer.results:
            if not isinstance(table, TableRecord) or not table.rows or table.of_estimates:
                continue
            grid = grid_of(_without_own_faults(table))
            sizes = {key: str(size) for key, size in answer.request.labels.items()}
            what = phrase(named(answer.protocol, {**options, **sizes}), f": {grid.title}.")
            if (what, str(grid)) in seen:
                continue
            seen.add((what, str(grid)))
            caption = sentences(what, noise_sentence([answer]))
            is_new = composing.is_any_new([(caption, str(grid))])
            place = place_for(grid, _best_place(table)) if is_new else Placement.NOWHERE
            name = composing.fragments.new(f"table {title} {answer.protocol}: {grid.title}")
            yield Listing(_tidied(grid), caption, name, place)
            if table.chart and table.quantity in ("pareto", DISCARD_CURVE):
                yield Picture(draw(table.chart), caption, composing.figures.new(title))


def _without_own_faults(table: TableRecord) -> TableRecord:
    """A page has room for what a class's smooth faults leave on the output, but not for their list too."""
    if table.quantity != "faults" or "output" not in table.rows[0]:
        return table
    rows = tuple({key: cell for key, cell in row.items() if key != "smooth"} for row in table.rows)
    return replace(table, rows=rows)


def _best_place(table: TableRecord) -> Placement:
    if all(row.get("tag") == NONE for row in table.rows) and table.quantity.endswith("_by_tag"):
        return Placement.NOWHERE
    return next(
        (place for end, place in _BEST_PLACES.items() if table.quantity.endswith(end)), Placement.SECTION
    )


def _tidied(grid: Grid) -> Grid:
    """With symbols as headings, and without the columns that name nothing."""
    kept = [at for at, column in enumerate(zip(*grid.rows)) if any(cell != NONE for cell in column)]
    rows = tuple(tuple(row[at] for at in kept) for row in grid.rows)
    return grid._replace(headings=tuple(heading(cell_text(grid.headings[at])) for at in kept), rows=rows)
