"""What a report shows: a study's findings arranged in chapters."""

from collections.abc import Iterator, Mapping

from q1sym.api.subject import Subject
from q1sym.polar.factory import Factory
from q1sym.polar.preparation import preparation
from q1sym.render.grid import Grid
from q1sym.render.text import grid_of
from q1sym.reporting.document.comparison import comparison
from q1sym.reporting.document.drawing import draw_circuit
from q1sym.reporting.document.items import Item, table_item
from q1sym.reporting.document.sections import section_items
from q1sym.reporting.study.findings import Outcome
from q1sym.results.records import Table

_DRAWN_LEVELS = 3
_MAX_LISTED_LENGTH = 16

Chapter = tuple[str, list[Item]]


def chapters(outcome: Outcome, claims: Table) -> list[Chapter]:
    """The report's sections, in order."""
    found = [("Protocols", list(_protocols(outcome)))]
    known_notes = {note for subject in outcome.subjects.values() for note in subject.notes}
    found += [(section.title, list(section_items(section, known_notes))) for section in outcome.sections]
    found.append(("Comparison", list(comparison(outcome))))
    if claims.rows:
        found.append(("Claims", [Item("text", claims.notes[0]), table_item(grid_of(claims))]))
    found.append(("Keys without effect", [Item("text", warning) for warning in outcome.warnings]))
    return [(title, items) for title, items in found if items]


def _protocols(outcome: Outcome) -> Iterator[Item]:
    rows = [
        {"protocol": name, **{fact.quantity: fact.value for fact in facts}}
        for name, facts in outcome.facts.items()
    ]
    if rows:
        yield table_item(Grid.from_rows("One attempt of each protocol (exact counts)", rows))
    for name, subject in outcome.subjects.items():
        code_facts = _code_facts(subject.factory) if subject.factory else ()
        text = " ".join([*subject.notes, *code_facts])
        yield Item("text", f"{name}: {text.removeprefix(name + ', ')}")
    yield from _drawings(outcome.subjects)


def _code_facts(factory: Factory) -> Iterator[str]:
    code = factory.code
    levels = ", ".join("ZZ" if bit else "XX" for bit in factory.recipe.bits)
    yield f"Positions below {code.position} are frozen in Z, and those above it in X."
    yield f"The levels measure {levels}."
    if code.length <= _MAX_LISTED_LENGTH:
        yield f"Stabilizers: {', '.join(code.stabilizers)}."
        yield f"Logical operators: {code.logical_x} and {code.logical_z}."


def _drawings(subjects: Mapping[str, Subject]) -> Iterator[Item]:
    """Every circuit file that fits on a page, and the start of the first Q1 code."""
    first_code = next((subject for subject in subjects.values() if subject.factory), None)
    for name, subject in subjects.items():
        if subject.file:
            what, figure = name, draw_circuit(subject.graph)
        elif subject is first_code:
            first_code = None
            recipe = subject.q1.factory.recipe
            start = recipe.through(_DRAWN_LEVELS)
            what = name if start == recipe else f"the first {_DRAWN_LEVELS} levels of {name}"
            figure = draw_circuit(preparation(start))
        else:
            continue
        if figure:
            caption = f"The circuit of {what}. R is a reset and M a measurement; outputs are black."
            yield Item("figure", caption, figure)
