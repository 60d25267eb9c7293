"""The question of which qubits carry an accepted state's error."""

from q1sym.api.request import Question
from q1sym.api.subject import Subject
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.protocols.protocol import Protocol
from q1sym.quantities.events import means_of
from q1sym.quantities.kinds import Quantity
from q1sym.quantities.scored import residuals_by_qubit

MAX_QUBITS = 128


class ByQubit(Question):
    """The residual error, and each output's part in it."""

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Quantity]:
        if (count := len(subject.graph.outputs)) > MAX_QUBITS:
            raise LimitError(f"the state has {count} qubits, but --by-qubit lists at most {MAX_QUBITS}.")
        _ = subject.protocol.product.output_state  # Refuses paths that leave different states.
        return subject.protocol, means_of("residual_by_qubit", subject.protocol, residuals_by_qubit)

    def notes(self, subject: Subject) -> list[str]:
        return [
            "A qubit's residual is the chance that a lightest form of the error acts on it, with ties drawn "
            "evenly. A side's residual is their mean."
        ]
