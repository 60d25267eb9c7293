"""Cirq's unitary gates and noise channels as instructions."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import cast

import cirq
import numpy as np
import stim
import sympy

from q1sym.base.errors import InputError, quoted
from q1sym.formats.instructions import Instruction
from q1sym.formats.qasm.gates import half_turns
from q1sym.formats.qasm.native import as_one_gate
from q1sym.formats.stim.lines import instruction

_NAMED = {
    cirq.I: "I",
    cirq.X: "X",
    cirq.Y: "Y",
    cirq.Z: "Z",
    cirq.H: "H",
    cirq.S: "S",
    cirq.S**-1: "S_DAG",
    cirq.T: "T",
    cirq.T**-1: "T_DAG",
    cirq.CX: "CX",
    cirq.CZ: "CZ",
    cirq.SWAP: "SWAP",
    cirq.ISWAP: "ISWAP",
    cirq.CCX: "CCX",
    cirq.CCZ: "CCZ",
    cirq.CSWAP: "CSWAP",
}
_KINDS_OF_NAMED = (*(type(gate) for gate in _NAMED), cirq.XPowGate, cirq.YPowGate)
"""A gate of another kind may have no hash."""
_POWERS = {
    cirq.XPowGate: "R_X",
    cirq.YPowGate: "R_Y",
    cirq.ZPowGate: "R_Z",
    cirq.XXPowGate: "R_XX",
    cirq.YYPowGate: "R_YY",
    cirq.ZZPowGate: "R_ZZ",
    cirq.CZPowGate: "CP",
}
"""The gates whose exponent is our angle in half turns."""
_WIDEST_CHANNEL = 3
_RIGHT_DIGITS = 14
"""Cirq gives a channel by square roots of its rates, in floats. So many digits of their squares are right."""


def on(name: str, qubits: Sequence[int]) -> Instruction:
    """One gate. Its caller gives it a line."""
    return Instruction(name, "", (), [[stim.GateTarget(qubit) for qubit in qubits]], 0)


def spelled(name: str, targets: Sequence[int | str], *rates: float) -> Instruction:
    """One channel or measurement, as a file with these floats would give it."""
    arguments = f"({','.join(repr(float(rate)) for rate in rates)})" if rates else ""
    return cast(Instruction, instruction(f"{name}{arguments} {' '.join(map(str, targets))}", 0))


def unreadable(what: object, reason: str) -> InputError:
    """The refusal of a gate or an operation."""
    return InputError(f"{quoted(str(what))} {reason}")


@functools.lru_cache(maxsize=4096)
def _rotation(name: str, turns: tuple[float, ...]) -> tuple[sympy.Expr, ...]:
    return half_turns(name, tuple(sympy.Rational(str(angle)) * sympy.pi for angle in turns))


def gate_or_channel(gate: cirq.Gate, qubits: Sequence[int]) -> list[Instruction] | None:
    """Its instructions, or None if it must be decomposed first."""
    if cirq.has_unitary(gate):
        return _unitary_gate(gate, qubits) if qubits else []
    is_noise = cirq.has_kraus(gate, allow_decompose=False) and not cirq.is_measurement(gate)
    return _noise_channel(gate, qubits) if is_noise else None


def _unitary_gate(gate: cirq.Gate, qubits: Sequence[int]) -> list[Instruction] | None:
    """One noisy gate, or None if it is a product of several."""
    if isinstance(gate, _KINDS_OF_NAMED) and gate in _NAMED:
        return [on(_NAMED[gate], qubits)]
    for kind, name in _POWERS.items():
        if isinstance(gate, kind):
            return [on(name, qubits)._replace(angles=_rotation(name, (float(gate.exponent),)))]
    if len(qubits) == 1:
        first, middle, last = cirq.deconstruct_single_qubit_matrix_into_angles(cirq.unitary(gate))
        turns = tuple(angle / math.pi for angle in (middle, last, first))
        return [on("U3", qubits)._replace(angles=_rotation("U3", turns))]
    if len(qubits) > 2:
        return None
    body = [
        item
        for part in _parts_on_two_qubits(gate)
        for item in gate_or_channel(part.gate, [qubits[qubit.x] for qubit in part.qubits]) or ()
    ]
    joins_qubits = any(len(item.groups[0]) == 2 for item in body)
    return as_one_gate(body, qubits, 0) if joins_qubits else body


def _parts_on_two_qubits(gate: cirq.Gate) -> list[cirq.Operation]:
    """The gate's own parts, whose angles are exact, or else those of its matrix."""
    pair = cirq.LineQubit.range(2)
    parts = cirq.decompose_once_with_qubits(gate, pair, None)
    if parts is not None and all(
        part.gate not in (None, gate) and {*part.qubits} <= {*pair} for part in parts
    ):
        return parts
    return cirq.two_qubit_matrix_to_cz_operations(*pair, cirq.unitary(gate), allow_partial_czs=True)


def _noise_channel(gate: cirq.Gate, qubits: Sequence[int]) -> list[Instruction]:
    """Damping, or any channel that is a mixture of Paulis."""
    if isinstance(gate, cirq.AmplitudeDampingChannel):
        return [spelled("AMPLITUDE_DAMP", qubits, gate.gamma)]
    if isinstance(gate, cirq.GeneralizedAmplitudeDampingChannel):
        up = (1 - gate.p) * gate.gamma
        down = gate.p * gate.gamma / (1 - up) if up < 1 else 0
        flip = on("X", qubits)._replace(is_free=True)  # It damps towards |0>, and then towards |1>.
        return [spelled("AMPLITUDE_DAMP", qubits, down), flip, spelled("AMPLITUDE_DAMP", qubits, up), flip]
    if len(qubits) > _WIDEST_CHANNEL:
        raise unreadable(gate, f"acts on {len(qubits)} qubits, but a channel may act on 3. Split it.")
    if isinstance(gate, cirq.DepolarizingChannel):
        return [spelled(f"DEPOLARIZE{len(qubits)}", qubits, gate.p)]
    rates = _pauli_rates(gate)
    if len(qubits) == 1 and np.count_nonzero(rates) == 1:
        return [spelled(f"{'XYZ'[np.argmax(rates)]}_ERROR", qubits, max(rates))]
    return [spelled(f"PAULI_CHANNEL_{len(qubits)}", qubits, *rates)]


def _pauli_rates(gate: cirq.Gate) -> list[float]:
    """The chance of each Pauli but the identity, in Stim's order: the diagonal of its process matrix."""
    kraus, size = np.array(cirq.kraus(gate)), cirq.num_qubits(gate)
    factors = itertools.product(cirq.PAULI_BASIS.values(), repeat=size)
    paulis = np.array([cirq.kron(*one) for one in factors])
    amplitudes = np.einsum("pij,kji->kp", paulis, kraus) / 2**size
    process = amplitudes.T @ amplitudes.conj()
    rates = process.diagonal().real
    rounding = 10.0**-_RIGHT_DIGITS
    if abs(process - np.diag(rates)).max() > rounding:
        raise unreadable(gate, "is neither a mixture of Paulis nor amplitude damping. Give such channels.")
    return [float(f"{rate:.{_RIGHT_DIGITS}g}") if rate > rounding**2 else 0.0 for rate in rates[1:]]
