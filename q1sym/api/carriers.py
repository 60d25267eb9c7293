"""The question of which qubits carry an accepted state's error."""

from q1sym.api.request import Question
from q1sym.api.subject import Subject
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.protocols.protocol import Protocol
from q1sym.quantities.query import Query, means_of
from q1sym.quantities.scored import residuals_by_qubit

MAX_QUBITS = 128


class ByQubit(Question):
    """The residual error, and each output's part in it."""

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        if (count := len(subject.graph.outputs)) > MAX_QUBITS:
            raise LimitError(f"the state has {count} qubits, but --by-qubit lists at most {MAX_QUBITS}.")
        _ = subject.protocol.product.output_state  # Refuses paths that leave different states.
        return subject.protocol, Query(
            "residual_by_qubit", means_of(subject.protocol.product, residuals_by_qubit, True)
        )

    def notes(self, subject: Subject) -> list[str]:
        return [
            "A qubit's residual is the chance that a lightest form of the error acts on it, with ties drawn "
            "evenly. A side's residual is their mean."
        ]
