"""A definition that the hardware runs as one. A gate's parts are free, and an identity takes its noise."""

from collections.abc import Sequence

import numpy as np
import stim

from q1sym.base.bits.words import Array
from q1sym.base.errors import InputError
from q1sym.circuit.paulis import pauli_letters
from q1sym.formats.gates import ROTATION_GATES
from q1sym.formats.instructions import Instruction
from q1sym.formats.qasm.output import Output, qubits_of

_STIM_GATES = stim.gate_data()
_OPERATIONS = {1: ("R", "RX", "RY", "M", "MX", "MY", "MR", "MRX", "MRY"), 2: ("MXX", "MYY", "MZZ")}
_ROUNDING = 1e-6
"""Stim's matrices have single precision."""


def as_one_gate(body: Sequence[Instruction], qubits: Sequence[int], line: int) -> list[Instruction]:
    """The instructions of a gate on one or two qubits. Rotations that add up to a Clifford gate become it."""

    def on(name: str, places: Sequence[int]) -> Instruction:
        return Instruction(name, "", (), [[stim.GateTarget(qubits[place]) for place in places]], line)

    has_rotations = any(item.name in ROTATION_GATES for item in body)
    tableau = _tableau(_matrix(body, qubits)) if has_rotations else None
    if tableau is not None:
        gates = ((gate.name, group) for gate in tableau.to_circuit() for group in gate.target_groups())
        body = [on(name, [target.value for target in group]) for name, group in gates]
    return [*(item._replace(is_free=True) for item in body), on("I" * len(qubits), range(len(qubits)))]


def join_gate(name: str, qubits: Sequence[int], start: int, output: Output) -> None:
    """Make one gate of the instructions from `start` on."""
    if not 1 <= len(qubits) <= 2:
        raise InputError(f"a native gate acts on one or two qubits, but {name} does not. Let it be expanded.")
    *parts, last = as_one_gate(output.take_since(start), qubits, output.line)
    output.instructions += [item._replace(guard=output.guard) for item in (*parts, last._replace(gate=name))]


def join_subroutine(name: str, qubits: Sequence[int], start: int, output: Output) -> None:
    """Make one operation of a subroutine. If it measures or resets, it must equal one of Stim's."""
    body = output.instructions[start:]
    is_plain = all(item.guard is output.guard and set(qubits_of(item)) <= set(qubits) for item in body)
    if is_plain and all(map(_is_gate, body)):
        join_gate(name, qubits, start, output)
        return
    same = _stim_operation(body, qubits) if is_plain else None
    if same is None:
        raise InputError(
            f"a native subroutine must be a gate, or one of {', '.join(_OPERATIONS[1] + _OPERATIONS[2])}, "
            f"but {name} is not. Let it be expanded."
        )
    output.take_since(start)
    output.emit(same, qubits)


def _is_gate(item: Instruction) -> bool:
    if item.name in ROTATION_GATES:
        return True
    return item.name in _STIM_GATES and _STIM_GATES[item.name].is_unitary and _has_only_qubits(item)


def _has_only_qubits(item: Instruction) -> bool:
    return all(target.is_qubit_target for group in item.groups for target in group)


def _stim_operation(body: Sequence[Instruction], qubits: Sequence[int]) -> str | None:
    circuit = stim.Circuit()
    for item in body:
        if item.name not in _STIM_GATES or item.arguments or not _has_only_qubits(item):
            return None
        circuit.append(item.name, [qubits.index(qubit) for qubit in qubits_of(item)])
    for name in _OPERATIONS.get(len(qubits), ()):
        data = _STIM_GATES[name]
        if circuit.num_measurements == data.produces_measurements and circuit.has_all_flows(data.flows):
            return name
    return None


def _matrix(body: Sequence[Instruction], qubits: Sequence[int]) -> Array:
    identity = np.eye(2 ** len(qubits))
    whole = identity.astype(complex)
    for item in body:
        places = [qubits.index(target.value) for target in item.groups[0]]
        if item.name not in ROTATION_GATES:
            tableau = stim.Tableau(len(qubits))
            tableau.append(stim.gate_data(item.name).tableau, places)
            whole = tableau.to_unitary_matrix(endian="little") @ whole
            continue
        for mask, half_turns in ROTATION_GATES[item.name].rotations(*item.angles):
            pauli = stim.PauliString(len(qubits))
            product = [target.pauli_type for target in item.groups[0] if target.pauli_type != "I"]
            for place, letter in zip(places, product or pauli_letters(mask, len(places))):
                pauli[place] = letter
            angle = np.pi * float(half_turns) / 2
            whole = (
                np.cos(angle) * identity - 1j * np.sin(angle) * pauli.to_unitary_matrix(endian="little")
            ) @ whole
    return whole


def _tableau(matrix: Array) -> stim.Tableau | None:
    """The Clifford gate with this matrix, if there is one. Stim alone would accept a nearby one."""
    try:
        tableau = stim.Tableau.from_unitary_matrix(matrix, endian="little")
    except ValueError:
        return None
    phases = tableau.to_unitary_matrix(endian="little").conj().T @ matrix
    return tableau if abs(phases - phases[0, 0] * np.eye(len(matrix))).max() < _ROUNDING else None
