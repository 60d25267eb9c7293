"""`residual`: the error that is left on an accepted state."""

from dataclasses import replace
from typing import cast

from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.records.notes import caveat
from q1sym.base.records.results import EstimateRecord, TableRecord
from q1sym.base.spelling import counted, duration_text, option
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.query import Query, means_of
from q1sym.protocol.queries.scored import residuals_by_qubit
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.request import Question, Request
from q1sym.questions.asking.subject import Subject
from q1sym.questions.fidelity.infidelity import Infidelity
from q1sym.questions.fidelity.yardsticks import BY_STABILIZERS, yardstick_of
from q1sym.questions.solving.answering import Answered, present
from q1sym.questions.solving.evaluator import Evaluator
from q1sym.questions.solving.policy import answer
from q1sym.render.text import table_of

MAX_QUBITS = 128
_QUICK_SECONDS = 20
_MOST_SLOWDOWN = 10
_ONLY_INFIDELITY = (
    "The infidelity is 1 less the fidelity of an accepted output with that of a noiseless run with the same "
    "results. Beside non-Clifford gates, errors have no weights."
)


class ByQubit(Question):
    """The residual error, and each output's part in it."""

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        if (count := len(subject.graph.outputs)) > MAX_QUBITS:
            raise LimitError(
                f"the state has {count} qubits, but {option('by_qubit')} lists at most {MAX_QUBITS}."
            )
        _ = subject.protocol.product.output_state  # Refuses paths that leave different states.
        return subject.protocol, Query(
            "residual_by_qubit", means_of(subject.protocol.product, residuals_by_qubit, True)
        )

    def notes(self, subject: Subject) -> list[str]:
        return [
            "A qubit's residual is the chance that a lightest form of the error acts on it, with ties drawn "
            "evenly. A side's residual is their mean."
        ]


def _with_infidelity(subject: Subject, answered: Answered) -> Answered:
    """By the same method. A sample has counted it already."""
    evaluator = cast(Evaluator, answered.evaluator)
    method = evaluator.method
    if len(subject.protocol.product.stabilizers) < len(subject.graph.outputs):
        return answered.with_more(
            notes=[caveat("Without noise the output is not pure, so it has no infidelity.")]
        )
    if method.samples:
        return answered
    request = replace(
        evaluator.request.by(method), question=Infidelity(BY_STABILIZERS, may_check=method.is_complete)
    )
    task = replace(request.task(subject), needs_formula=not subject.wants_values and not subject.written)
    if not method.applies(task):
        return answered
    try:
        work = method.plan(task)
        if work.seconds > max(_QUICK_SECONDS, _MOST_SLOWDOWN * evaluator.seconds_a_value):
            raise LimitError(f"it would take about {duration_text(work.seconds)}.")
        found = present(subject, Evaluator(subject, request, method, work))
    except LimitError as limit:
        reason = str(limit).split(". ")[0].removesuffix(".")
        note = caveat(
            f"The infidelity is left out, because {reason}.", f"{option('method', 'sample')} counts it."
        )
        return answered.with_more(notes=[note])
    own_notes = tuple(note for note in found.notes if note not in answered.result.notes)
    if isinstance(found, TableRecord) and isinstance(answered.result, TableRecord):
        rows = [
            one for result in (answered.result, found) for one in result if isinstance(one, EstimateRecord)
        ]
        return answered._replace(result=replace(table_of(rows), notes=(*answered.result.notes, *own_notes)))
    return answered.with_more([replace(found, notes=own_notes, related=()), *found.related])


def residual(subject: Subject, options: Options) -> Answered:
    """The error that is left on an accepted state."""
    yardstick = yardstick_of(subject.protocol)
    if not yardstick.sees_paulis and "by_qubit" not in options:
        infidelity = Infidelity(yardstick, may_check=options.get("method", "exact") == "exact")
        answered = answer(subject, Request.from_options("residual", options, infidelity))
        return answered.with_more(notes=[_ONLY_INFIDELITY])
    question = ByQubit() if "by_qubit" in options else None
    answered = _with_infidelity(subject, answer(subject, Request.from_options("residual", options, question)))
    if question:
        answered = answered.with_more(notes=question.notes(subject))
    if not subject.factory:
        is_css = len(subject.protocol.sides()) > 1
        how = (
            "X and Z errors are weighed separately."
            if is_css
            else "The state is not CSS, so errors are weighed whole."
        )
        size = counted(len(subject.graph.outputs), "qubit")
        answered = answered.with_more(notes=[f"The output has {size}. {how}"])
    return answered
