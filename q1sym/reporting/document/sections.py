"""The section of a report that shows the answers of some analyses."""

from collections.abc import Iterator, Mapping, Sequence

from q1sym.api.wording import with_keywords
from q1sym.render.grid import Grid, cell_text
from q1sym.render.markup import TableReference, joined, phrase
from q1sym.render.mathematics import equation_math
from q1sym.render.plotting import draw
from q1sym.render.symbols import with_labels
from q1sym.render.text import grid_of, kind_of, name_of
from q1sym.reporting.document.budgets import budget_pictures
from q1sym.reporting.document.composing import Composing, place_for
from q1sym.reporting.document.items import Display, Item, Listing, Paragraph, Picture, Place
from q1sym.reporting.document.plots import plots
from q1sym.reporting.document.value_tables import BREAKDOWNS, value_tables
from q1sym.reporting.document.wording import asides, heading, named, noise_sentence, sentences
from q1sym.reporting.study.findings import Answer, Outcome, Section, distinctions
from q1sym.reporting.study.settings import Spelled, in_words
from q1sym.results.notes import warnings_among
from q1sym.results.records import DISCARD_CURVE, Cell, Equation, Table, notes_of

_LOOKED_UP = ("fault_sets", "pareto", DISCARD_CURVE, "_by_line", "_by_qubits", "_by_tag", "_by_level")
"""How the names of the tables end that go to the appendix, however short."""


def section_items(section: Section, outcome: Outcome, composing: Composing) -> Iterator[Item]:
    """Texts, figures, tables, formulas and notes, in that order."""
    answers, title = distinctions(section.answers), section.title
    yield from map(Paragraph, section.texts)
    yield from plots(title, answers, composing)
    of_values = list(value_tables(title, answers, composing))
    others = list(_other_tables(title, answers, composing))
    yield from (item for item in others if isinstance(item, Picture))
    yield from budget_pictures(answers, composing)
    tables = [*of_values, *(item for item in others if isinstance(item, Listing))]
    yield from tables
    formulas = list(_formulas(answers, composing))
    yield from formulas
    yield from _pointer(tables, formulas)
    yield from asides(_notes(section, outcome), len({answer.protocol for answer in answers}))
    yield from (Paragraph(with_keywords(gap, " = "), is_aside=True) for gap in dict.fromkeys(section.gaps))


def _notes(section: Section, outcome: Outcome) -> Iterator[tuple[str, str]]:
    """What is said of a protocol's noise and checks stands in the captions and the protocols' section."""
    for answer in section.answers:
        subject, declared = answer.request.subject, outcome.subjects.get(answer.protocol)
        known = {*subject.notes} - {*warnings_among(subject.notes)} if subject else set()
        known.update(declared.notes if declared else ())
        yield from ((answer.protocol, note) for note in notes_of(answer.results) if note not in known)


def _pointer(tables: Sequence[Listing], formulas: Sequence[Display]) -> Iterator[Paragraph]:
    """A sentence about what the appendix holds of this section."""
    held: list[Cell] = [TableReference(table.name) for table in tables if table.place is Place.APPENDIX]
    if any(formula.place is Place.APPENDIX for formula in formulas):
        held.append("the formulas of the blocks")
    is_cut = any(table.place is Place.NOWHERE and place_for(table.grid) is Place.NOWHERE for table in tables)
    if held or is_cut:
        in_appendix = held and phrase("In the appendix: ", joined(", ", held), ".")
        yield Paragraph(sentences(in_appendix, is_cut and "Longer tables are in results.csv."), is_aside=True)


def _formulas(answers: Mapping[Answer, Spelled], composing: Composing) -> Iterator[Display]:
    for answer, options in answers.items():
        lead = sentences(phrase("For ", named(answer.protocol, options), "."), noise_sentence([answer]))
        for formula in answer.results:
            if not isinstance(formula, Equation):
                continue
            symbol = composing.notation.symbol(formula.quantity, answer.meaning_of(formula.quantity))
            what = f"{answer.protocol} {name_of(formula)} {formula.method}"
            slider = [
                value
                for value in answer.slider
                if (value.quantity, value.method) == (formula.quantity, formula.method)
                and all(formula.labels.get(key) == label for key, label in value.labels.items())
            ]
            yield Display(
                equation_math(with_labels(symbol, formula.labels), formula),
                lead,
                f"{cell_text(named(answer.protocol, options))}: {name_of(formula)} ({kind_of(formula)})",
                composing.fragments.new(f"formula {what}"),
                "eq:" + composing.labels.new(f"{what} {in_words(options)}"),
                slider,
                BREAKDOWNS.get(formula.quantity, Place.SECTION),
            )


def _other_tables(title: str, answers: Mapping[Answer, Spelled], composing: Composing) -> Iterator[Item]:
    seen = set()
    for answer, options in answers.items():
        for table in answer.results:
            if not isinstance(table, Table) or not table.rows or table.of_estimates:
                continue
            grid = grid_of(table)
            sizes = {key: str(size) for key, size in answer.request.labels.items()}
            what = phrase(named(answer.protocol, {**options, **sizes}), f": {grid.title}.")
            if (what, str(grid)) in seen:
                continue
            seen.add((what, str(grid)))
            caption = sentences(what, noise_sentence([answer]))
            best = Place.APPENDIX if table.quantity.endswith(_LOOKED_UP) else Place.SECTION
            name = composing.fragments.new(f"table {title} {answer.protocol}: {grid.title}")
            yield Listing(_with_symbols(grid), caption, name, place_for(grid, best))
            if table.chart and table.quantity in ("pareto", DISCARD_CURVE):
                yield Picture(draw(table.chart), caption, composing.figures.new(title))


def _with_symbols(grid: Grid) -> Grid:
    return grid._replace(headings=tuple(map(heading, grid.headings)))
