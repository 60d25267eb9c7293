"""The question of which qubits carry an accepted state's error."""

from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.query import Query, means_of
from q1sym.protocol.queries.scored import residuals_by_qubit
from q1sym.questions.asking.request import Question
from q1sym.questions.asking.subject import Subject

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
