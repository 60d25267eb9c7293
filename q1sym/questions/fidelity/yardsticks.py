"""What an output is judged by: the stabilizers of its fault table or, beside T gates, a noiseless copy."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from q1sym.circuit.circuit import Parity, wanting
from q1sym.circuit.codes.decoding import Decoding
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.stage import Stage


class OutputPaulis(NamedTuple):
    """An output's `stabilizers`, and the X and Z of each qubit that those leave `free`."""

    stabilizers: Sequence[Parity]
    free: Sequence[Parity] = ()


class Yardstick:
    """An error is a Pauli, known by the stabilizers that it flips."""

    sees_paulis = True
    """Whether an error has a weight, and can be handed from stage to stage."""

    def applied(self, product: Stage, with_copy: bool = True) -> Stage:
        """The stage whose histories are judged. Unless it is `with_copy`, only stabilizers will be read."""
        return product

    def paulis(self, history: Stage) -> OutputPaulis:
        """Raises InputError if the history leaves no state."""
        return OutputPaulis(history.stabilizers)

    def scored(self, parities: Sequence[Parity]) -> tuple[Parity, ...]:
        """Products of those Paulis, as a score reads them."""
        return tuple(parities)

    def decoding(self, code: Mapping[str, Parity], history: Stage) -> Decoding:
        """The ideal decoding of that output by a code."""
        stabilizers, free = self.paulis(history)
        return Decoding(code, stabilizers, len(history.graph.outputs), free)


class CopyYardstick(Yardstick):
    """The output is measured ideally beside a noiseless copy. That loads the contraction, so is late."""

    sees_paulis = False

    def applied(self, product: Stage, with_copy: bool = True) -> Stage:
        from q1sym.questions.fidelity.comparison import compared

        return compared(product, with_copy)

    def paulis(self, history: Stage) -> OutputPaulis:
        from q1sym.questions.fidelity.comparison import measured_on

        measured = measured_on(history)
        return OutputPaulis(measured.stabilizers, measured.logicals)

    def scored(self, parities: Sequence[Parity]) -> tuple[Parity, ...]:
        return tuple(wanting(parity.results, False) for parity in parities)


BY_STABILIZERS, BY_COPY = Yardstick(), CopyYardstick()


def yardstick_of(protocol: Protocol) -> Yardstick:
    """The one that applies to its product."""
    return BY_STABILIZERS if protocol.is_clifford else BY_COPY
