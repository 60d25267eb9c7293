"""`residual`: the error that is left on an accepted state."""

from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.query import Query, means_of
from q1sym.protocol.queries.scored import residuals_by_qubit
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.request import Question, Request
from q1sym.questions.asking.subject import Subject
from q1sym.questions.solving.answering import Answered
from q1sym.questions.solving.policy import answer

MAX_QUBITS = 128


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


def residual(subject: Subject, options: Options) -> Answered:
    """The error that is left on an accepted state."""
    question = ByQubit() if "by_qubit" in options else None
    answered = answer(subject, Request.from_options("residual", options, question))
    if question:
        answered = answered.with_more(notes=question.notes(subject))
    if not subject.factory:
        is_css = len(subject.protocol.sides()) > 1
        how = (
            "X and Z errors are weighed separately."
            if is_css
            else "The state is not CSS, so errors are weighed whole."
        )
        answered = answered.with_more(notes=[f"The output has {len(subject.graph.outputs)} qubits. {how}"])
    return answered
