"""The section that says what each protocol is, in counts, words and drawings."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace

from q1sym.base.records.notes import Severity, severity_of
from q1sym.base.records.results import Cell, EstimateRecord
from q1sym.polar.factory import Factory
from q1sym.polar.preparation import preparation
from q1sym.protocol.branching import guarded_graph
from q1sym.questions.asking.options import CODE, FILE
from q1sym.questions.asking.subject import Subject
from q1sym.render.figures import COLUMN_INCHES
from q1sym.render.grid import Grid, cell_text
from q1sym.render.markup import phrase
from q1sym.render.text import kind_of, shown
from q1sym.reporting.document.composing import Composing
from q1sym.reporting.document.drawing import CircuitDrawing
from q1sym.reporting.document.items import Item, Listing, Paragraph, Picture, Placement
from q1sym.reporting.document.stage_drawing import draw_stages
from q1sym.reporting.document.wording import (
    has_declared_noise,
    noise_of,
    noise_sentence,
    sentences,
    setting,
    without_twirls,
)
from q1sym.reporting.study.findings import Finding, Findings

_DRAWN_LEVELS = 3
_MAX_LISTED_LENGTH = 16
_MOST_CIRCUITS_IN_THE_TEXT = 2
_OF_STAGES = {"block_success": "success {}", "attempts": "{} attempts a state"}
_STAGE_DIGITS = 4


def protocol_items(outcome: Findings, composing: Composing) -> Iterator[Item]:
    """Counts, then descriptions and notes, then drawings."""
    subjects = outcome.subjects
    error_models = {
        name for name, one in subjects.items() if one.file and one.graph.declared_errors is not None
    }
    declared = without_twirls([answer for answer in outcome.answers if has_declared_noise(answer)])
    noises = {answer.protocol: noise_of(answer) for answer in declared}
    listed_noises = noises if len({*noises.values()}) > 1 else {}
    rows = [
        {
            "protocol": name,
            "noise": listed_noises.get(name),
            **{fact.quantity: fact.value for fact in facts if name not in error_models},
        }
        for name, facts in outcome.facts.items()
        if name not in error_models or name in listed_noises
    ]
    if rows:
        title = "One attempt of each protocol (exact counts)"
        grid = Grid.from_rows("", rows)
        yield Listing(
            grid._replace(key_columns=1), f"{title}.", composing.fragments.new(f"table Protocols {title}")
        )
    distinct = _distinct(subjects)
    described = (_description(name, subject) for name, subject in distinct.items())
    yield from (Paragraph(text, is_aside=True) for text in described if text)
    said = [(name, note) for name, subject in subjects.items() for note in _notes(subject, noises.get(name))]
    yield from composing.asides.of(said, len(subjects))
    first_code = next((subject for subject in subjects.values() if subject.factory), None)
    drawn = {
        name: subject
        for name, subject in distinct.items()
        if (subject.file or subject is first_code) and name not in error_models
    }
    for name, subject in drawn.items():
        yield from _stages(name, subject, [one for one in outcome.answers if one.protocol == name], composing)
    place = Placement.SECTION if len(drawn) <= _MOST_CIRCUITS_IN_THE_TEXT else Placement.APPENDIX
    for name, subject in drawn.items():
        yield from _circuit(name, subject, place, composing)


def _notes(subject: Subject, noise: Cell) -> Iterator[str]:
    """All but its description, and what the notation and captions say of its `noise`."""
    said = cell_text(noise)
    repeat = str(subject.noise) if said.startswith("uniform") else f"Noise: {said}."
    for note in subject.notes:
        severity = severity_of(note)
        if severity is not Severity.CONTEXT and not (severity is Severity.SETTING and repeat in note):
            yield note


def _distinct(subjects: Mapping[str, Subject]) -> dict[str, Subject]:
    """Of protocols that differ only in their noise model or in how they are judged, the first."""
    first_names: dict[Hashable, str] = {}
    for name, subject in subjects.items():
        circuits = subject.protocol.name, guarded_graph(subject.protocol.product) if subject.file else None
        first_names.setdefault(subject.factory or circuits, name)
    return {name: subjects[name] for name in first_names.values()}


def _description(name: str, subject: Subject) -> object:
    is_one_circuit = not subject.factory and len(subject.protocol.stages) == 1
    said = [note for note in subject.notes if severity_of(note) is Severity.CONTEXT and not is_one_circuit]
    text = " ".join([*said, *(_code_facts(subject.factory) if subject.factory else ())])
    return text and phrase(name, ": ", text.removeprefix(f"{name}, "))


def _code_facts(factory: Factory) -> Iterator[str]:
    code = factory.code
    yield f"The levels measure {', '.join('ZZ' if bit else 'XX' for bit in factory.recipe.bits)}."
    if code.length <= _MAX_LISTED_LENGTH:
        yield f"Stabilizers: {', '.join(code.stabilizers)}."
        yield f"Logical operators: {code.logical_x} and {code.logical_z}."


def _circuit(name: str, subject: Subject, place: Placement, composing: Composing) -> Iterator[Picture]:
    """A circuit file, or the start of a Q1 code, if it fits on a page."""
    part = ""
    if subject.factory:
        start = subject.factory.recipe.through(_DRAWN_LEVELS)
        graph = preparation(start)
        part = "" if start == subject.factory.recipe else f"the first {_DRAWN_LEVELS} levels of "
    else:
        graph = guarded_graph(subject.protocol.product)
    written = subject.file.draft.components if subject.file and len(subject.protocol.stages) == 1 else ()
    has_delays = any(one.delay for one in written)  # A graph holds only the waits that they cause.
    drawing = CircuitDrawing(written if has_delays else graph.components, graph.outputs)
    if drawing.fits:
        caption = phrase(f"The circuit of {part}", name, ".")
        yield drawing.picture(caption, composing.figures.new("Protocols"))._replace(place=place)


def _stages(name: str, subject: Subject, answers: list[Finding], composing: Composing) -> Iterator[Picture]:
    """The stages, with what the study's first rate and cost at the usual p say of each."""
    found: dict[str, tuple[Finding, list[EstimateRecord]]] = {}
    for answer in sorted(answers, key=lambda answer: answer.results[0].method == "model"):
        is_as_declared = answer.request.subject and answer.request.subject.noise == subject.noise
        if is_as_declared and not answer.request.analysis.keys() & {*CODE, *FILE} - {"factory_size"}:
            for quantity in _OF_STAGES:
                own = [
                    one
                    for one in answer.estimates
                    if (one.quantity, one.point.get("p")) == (quantity, composing.rate)
                    and not answer.is_for_comparison(one)
                ]
                if own:
                    found.setdefault(quantity, (answer, own))
    lines: dict[str, list[str]] = {}
    for quantity, (_, estimates) in found.items():
        for estimate in estimates:
            value = shown(replace(estimate, digits=min(estimate.digits, _STAGE_DIGITS)))
            lines.setdefault(cell_text(estimate.labels["block"]), []).append(
                _OF_STAGES[quantity].format(cell_text(value))
            )
    if figure := draw_stages(subject.protocol, lines):
        methods = "; ".join(dict.fromkeys(kind_of(estimates[0]) for _, estimates in found.values()))
        at = phrase(" at ", setting("p", composing.rate)) if composing.rate is not None else " as asked"
        caption = sentences(
            phrase("The stages of ", name, ". Each box gives the two-qubit gates of one attempt."),
            "An arrow stands for one accepted state, or for as many as it says.",
            found
            and sentences(
                phrase(f"The other values ({methods}) are", at, "."),
                noise_sentence([one for one, _ in found.values()]),
            ),
        )
        is_wide = figure.get_figwidth() > COLUMN_INCHES
        folded = draw_stages(subject.protocol, lines, is_upright=True) if is_wide else None
        yield Picture(figure, caption, composing.figures.new(f"stages {name}"), folded=folded)
