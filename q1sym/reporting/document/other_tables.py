"""A section's tables that hold no plain values: budgets, faults, designs and lemmas."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy

from q1sym.base.records.results import DISCARD_CURVE, Cell, TableRecord
from q1sym.questions.budget.tables import NONE
from q1sym.questions.improving.records import NEW_CIRCUIT
from q1sym.render.grid import Grid, cell_text
from q1sym.render.markup import Math, phrase
from q1sym.render.mathematics import formula_math
from q1sym.render.plotting import draw
from q1sym.render.text import grid_of
from q1sym.reporting.document.budgets import at_one_rate, definitions, is_budget
from q1sym.reporting.document.composing import Composing, place_for
from q1sym.reporting.document.items import Listing, Picture, Placement
from q1sym.reporting.document.wording import at_rate, heading, named, noise_sentence, sentences
from q1sym.reporting.study.findings import Finding
from q1sym.reporting.study.settings import Spelled

_BEST_PLACES = {
    **dict.fromkeys(["fault_sets", "pareto", DISCARD_CURVE, "_by_tag", "_by_level"], Placement.APPENDIX),
    **dict.fromkeys(["_by_line", "_by_qubits"], Placement.NOWHERE),
}
"""The tables that stay out of their section however short, by how their names end."""
_LEMMAS = "lemmas"
_KEY_COLUMNS = {"fault_sets": 1, _LEMMAS: 4}
_TERM = r"\b(?:p_[a-z]+|[i-z]0*|[0-9]+)\b"
_RELATION = re.compile(rf"({_TERM}(?: [-+=<>] {_TERM})*)")


def other_tables(
    title: str, answers: Mapping[Finding, Spelled], composing: Composing
) -> Iterator[Listing | Picture]:
    """Each table once, with its plot if it has one. The first that has a budget's column defines it."""
    seen, defined = set(), set[tuple[Placement, Cell]]()
    for answer, options in answers.items():
        sizes = {key: str(size) for key, size in answer.request.labels.items()}
        subject = named(answer.protocol, {**options, **sizes})
        tables = [one for one in answer.results if isinstance(one, TableRecord) and not one.of_estimates]
        for at, table in enumerate(tables):
            if not table.rows or table.quantity == NEW_CIRCUIT:
                continue
            whole = grid_of(table)
            if (subject, str(whole)) in seen:
                continue
            seen.add((subject, str(whole)))
            name = composing.fragments.new(f"table {title} {answer.protocol}: {whole.title}")
            listing = _listing(table, subject, answer, composing)._replace(name=name)
            terms = [text for text in definitions(table) if (listing.place, text) not in defined]
            defined.update((listing.place, text) for text in terms)
            yield listing._replace(caption=sentences(listing.caption, *terms))
            if table.chart and all(table.chart != later.chart for later in tables[at + 1 :]):
                yield Picture(draw(table.chart), listing.caption, composing.figures.new(title))


def _listing(table: TableRecord, subject: Cell, answer: Finding, composing: Composing) -> Listing:
    """The caption gives p if all rows share it."""
    shown = _as_shown(table, composing)
    rate, *other_rates = {row.get("p") for row in shown.rows}
    grid = _tidied(grid_of(shown), left_out=() if other_rates else ("p",))
    grid = grid._replace(key_columns=_KEY_COLUMNS.get(table.quantity, 0))
    if table.quantity == _LEMMAS:
        grid = grid._replace(rows=tuple(tuple(map(_with_mathematics, row)) for row in grid.rows))
    title = (
        grid.title if grid.title.startswith(cell_text(subject) + " ") else phrase(subject, f": {grid.title}")
    )
    caption = sentences(
        phrase(title, "" if other_rates else at_rate(rate), "."),
        noise_sentence([answer]),
        len(shown) < len(table) and "The other values of p are in results.csv.",
    )
    if not composing.is_any_new([(caption, str(grid))]):
        return Listing(grid, caption, "", Placement.NOWHERE)
    is_the_point = table.quantity == _LEMMAS  # Its section has nothing else.
    return Listing(
        grid, caption, "", Placement.SECTION if is_the_point else place_for(grid, _best_place(table))
    )


def _as_shown(table: TableRecord, composing: Composing) -> TableRecord:
    """Of a budget that is drawn or cut, one p. Of fault classes, no list of the smooth faults."""
    if is_budget(table) and (
        table.quantity.endswith("_by_component") or len(table) > (table.shown_rows or 0)
    ):
        return at_one_rate(table, composing)
    if table.quantity == "faults" and "output" in table.rows[0]:
        rows = tuple({key: cell for key, cell in row.items() if key != "smooth"} for row in table.rows)
        return replace(table, rows=rows)
    return table


def _best_place(table: TableRecord) -> Placement:
    if all(row.get("tag") == NONE for row in table.rows) and table.quantity.endswith("_by_tag"):
        return Placement.NOWHERE
    return next(
        (place for end, place in _BEST_PLACES.items() if table.quantity.endswith(end)), Placement.SECTION
    )


def _tidied(grid: Grid, left_out: tuple[str, ...]) -> Grid:
    """With symbols as headings, and without the cells and columns that name nothing."""
    columns = {
        heading(cell_text(name)): [None if cell == NONE else cell for cell in cells]
        for name, cells in zip(grid.headings, zip(*grid.rows))
        if name not in left_out and any(cell != NONE for cell in cells)
    }
    return grid._replace(headings=tuple(columns), rows=tuple(zip(*columns.values())))


def _with_mathematics(cell: Cell) -> Cell:
    """A lemma's words, with their symbols and relations set as mathematics."""
    if not isinstance(cell, str) or cell.isdigit():
        return cell

    def typeset(term: re.Match[str]) -> str:
        return term[0] if term[0].isdigit() else formula_math(sympy.Symbol(term[0])).source

    parts = _RELATION.split(cell)
    return phrase(*(Math(re.sub(_TERM, typeset, part)) if at % 2 else part for at, part in enumerate(parts)))
