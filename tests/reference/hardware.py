"""Leakage, loss, rotations and damping, as docs/hardware.md defines them. Each acts on `Runs`."""

import numpy as np

from tests.reference.states import pauli_errors, pauli_strings, projector, rotation

CONTACT_GATES = ("CX", "CY", "CZ")
_RESET = [projector("Z", 0), np.array([[0, 1], [0, 0]])]


def _scrambled(runs, qubit):
    return runs.after(pauli_errors(dict.fromkeys(pauli_strings(1), 1 / 4)), [qubit])


def _at_rate(rate, runs, changed):
    return runs.scaled(1 - rate) + changed.scaled(rate)


def _leak(runs, operation):
    (qubit,), (rate,) = operation.qubits, operation.arguments
    return _at_rate(rate, runs, _scrambled(runs, qubit).marked("leaked", qubit, True))


def _lose(runs, operation):
    """A lost qubit is left fully mixed, which is how an output counts it."""
    (qubit,), (rate,) = operation.qubits, operation.arguments
    return _at_rate(rate, runs, _scrambled(runs, qubit).marked("lost", qubit, True))


def _relax(runs, operation):
    (qubit,), (rate,) = operation.qubits, operation.arguments or (1,)
    return _at_rate(rate, runs, runs.marked("leaked", qubit, False))


def _contact(runs, operation):
    for qubit, partner in (operation.qubits, operation.qubits[::-1]):
        touched, spared = runs.where(lambda record, partner=partner: partner in record.leaked)
        runs = _scrambled(touched, qubit) + spared
    return runs


def _passed_on(runs, source, target, spreading, moving):
    for rate, stays in ((spreading, True), (moving, False)):
        alone, others = runs.where(lambda record: record.leaked & {source, target} == {source})
        passed = alone.marked("leaked", target, True).marked("leaked", source, stays)
        runs = _at_rate(rate, alone, passed) + others
    return runs


def after_gate(runs, gate):
    """What leaked operands do to each other."""
    if gate.name in CONTACT_GATES:
        runs = _contact(runs, gate)
    if gate.arguments:
        first, second = gate.qubits
        runs = _contact(_passed_on(runs, first, second, *gate.arguments[0::2]), gate)
        runs = _passed_on(runs, second, first, *gate.arguments[1::2])
    return runs


def _herald(runs, operation):
    (qubit,), (miss,) = operation.qubits, operation.arguments or (0,)
    struck, others = runs.where(lambda record: qubit in record.leaked | record.lost)
    return _at_rate(1 - miss, struck, struck.recorded(operation.result, 1)) + others


def _reload(runs, operation):
    (qubit,) = operation.qubits
    lost, others = runs.where(lambda record: qubit in record.lost)
    return lost.after(_RESET, [qubit]).marked("lost", qubit, False).marked("leaked", qubit, False) + others


def _damp(runs, operation):
    (rate,) = operation.arguments
    return runs.after([np.diag([1, np.sqrt(1 - rate)]), np.sqrt(rate) * _RESET[1]], operation.qubits)


def _rotate(runs, operation):
    return runs.after([rotation(operation.basis, *operation.arguments)], operation.qubits)


SKIPPED_IF_LOST = {
    "LEAKAGE": _leak,
    "LOSS": _lose,
    "RELAX": _relax,
    "RL": _relax,
    "CONTACT": _contact,
    "AMPLITUDE_DAMP": _damp,
    **dict.fromkeys(["R_X", "R_Y", "R_Z", "R_XX", "R_ZZ"], _rotate),
}
SEEING_LOSS = {"HERALD_LEAKAGE_EVENT": _herald, "RELOAD": _reload}
