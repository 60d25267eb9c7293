"""The section of a report that shows the answers of some analyses."""

from collections.abc import Iterator, Sequence

from q1sym.base.records.notes import warnings_among
from q1sym.base.records.results import Cell, notes_of
from q1sym.questions.budget.tables import SHARES
from q1sym.render.markup import TableReference, joined, phrase
from q1sym.reporting.document.asides import About
from q1sym.reporting.document.budgets import budget_pictures
from q1sym.reporting.document.composing import Composing, place_for
from q1sym.reporting.document.formulas import formula_items
from q1sym.reporting.document.improvements import improvement_items
from q1sym.reporting.document.items import Display, FoundCircuit, Item, Listing, Paragraph, Picture, Placement
from q1sym.reporting.document.other_tables import other_tables
from q1sym.reporting.document.plots import plots
from q1sym.reporting.document.value_tables import value_tables
from q1sym.reporting.document.wording import in_plain_words, listed, sentences, setting
from q1sym.reporting.study.findings import Finding, Findings, Section, distinctions


def section_items(section: Section, outcome: Findings, composing: Composing) -> Iterator[Item]:
    """Texts, figures, tables, formulas and notes, in that order."""
    answers, title = distinctions(section.answers), section.title
    yield from map(Paragraph, section.texts)
    yield from plots(title, answers, composing)
    of_values = list(value_tables(title, answers, composing))
    others = [*improvement_items(answers, composing), *other_tables(title, answers, composing)]
    yield from (item for item in others if isinstance(item, Picture | FoundCircuit))
    yield from budget_pictures(answers, composing)
    tables = [item for item in (*of_values, *others) if isinstance(item, Listing)]
    yield from tables
    formulas = list(formula_items(answers, composing))
    yield from formulas
    pointers = [item.text for item in of_values if isinstance(item, Paragraph)]
    if pointer := sentences(*pointers, *_pointers(tables, formulas)).parts:
        yield Paragraph(phrase(*pointer), is_aside=True)
    protocols = len({answer.protocol for answer in answers})
    yield from composing.asides.of(_notes(section, outcome), protocols)
    causes = dict.fromkeys(map(_cause, section.gaps))
    yield from (Paragraph(cause, is_aside=True) for cause in causes)


def _cause(gap: str) -> str:
    """An error's first sentence. The others give its remedy."""
    return in_plain_words(gap.partition(". ")[0].removesuffix(".") + ".")


def _notes(section: Section, outcome: Findings) -> Iterator[About]:
    """All but what the captions say, and what the protocols' section says of their noise and checks."""
    for answer in section.answers:
        subject, declared = answer.request.subject, outcome.subjects.get(answer.protocol)
        known = {*subject.notes} - {*warnings_among(subject.notes)} if subject else set()
        known.update([SHARES, *(declared.notes if declared else ())])
        notes = [note for note in notes_of(answer.results) if note not in known]
        warnings = warnings_among(notes)
        yield from ((_warned(answer, warning), warning) for warning in warnings)
        yield from ((answer.protocol, note) for note in notes if note not in warnings)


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
        yield phrase("In the appendix: ", listed(held), ".")
    if any(
        table.place is Placement.NOWHERE and place_for(table.grid) is Placement.NOWHERE for table in tables
    ):
        yield "Longer tables are in results.csv."
