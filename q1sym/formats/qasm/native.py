"""A defined gate that the hardware runs as one: its parts are free, and an identity takes its noise."""

from collections.abc import Sequence

import numpy as np
import stim

from q1sym.base.bits.words import Array
from q1sym.circuit.paulis import pauli_letters
from q1sym.formats.gates import ROTATION_GATES
from q1sym.formats.instructions import Instruction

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
            for place, letter in zip(places, pauli_letters(mask, len(places))):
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
