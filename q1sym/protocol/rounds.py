"""One side of a round of Steane error correction, as a stage that takes in the data and an ancilla."""

from collections.abc import Sequence
from dataclasses import replace

from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.components import CX, IDLE_ROUND, Component, controlled_pauli, measurement
from q1sym.protocol.circuit_stage import CircuitStage, entering_from
from q1sym.protocol.stage import Stage


def round_circuit(side: str, length: int, feeds_back: bool = False) -> Circuit:
    """Copy the data's X or Z errors to the ancilla, read it, and then read the data.

    The data are the first `length` qubits, and the ancilla gives the first `length` results. If the round
    `feeds_back`, the raw readout corrects the data.
    """
    read, pairs = measurement("Z" if side == "x" else "X"), [(data, length + data) for data in range(length)]
    components = [Component(CX, pair if side == "x" else pair[::-1], step=1) for pair in pairs]
    components += [Component(read, (ancilla,), step=2, result=data) for data, ancilla in pairs]
    components += [Component(IDLE_ROUND, (data,), step=2) for data, _ in pairs]
    if feeds_back:
        correction = controlled_pauli(side.upper())
        components += [Component(correction, (data,), step=2, control=data) for data, _ in pairs]
    components += [Component(read, (data,), step=3, result=length + data) for data, _ in pairs]
    return Circuit(tuple(components))


def round_stage(
    side: str, data: Stage, ancilla: Stage, rows: Sequence[int], logicals: Sequence[int]
) -> Stage:
    """Its observables are the ancilla's syndrome, then the data's, and then the data's logical values.

    `rows` and `logicals` are the supports of the operators that see this side's errors.
    """
    entering = entering_from([data, ancilla])
    length = entering.qubits // 2
    read = [*rows, *(support << length for support in (*rows, *logicals))]
    circuit = replace(round_circuit(side, length), observables=tuple(map(Parity, read)), entering=entering)
    return CircuitStage(f"{side.upper()} round", circuit, (data, ancilla))
