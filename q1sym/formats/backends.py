"""A Qiskit backend or target as the entries of a noise file. Qiskit itself is never imported."""

import itertools
from collections import defaultdict
from fractions import Fraction
from typing import Any

from q1sym.base.errors import InputError
from q1sym.base.numbers import exact_number

_RENAMED = {"p": "phase"}
"""In a noise file, p is a symbol."""
_NO_GATES = ("reset", "measure")

Entries = dict[str, Any]


def target_of(model: Any) -> Any:
    """The target, if the model is one or is a backend that has one."""
    target = getattr(model, "target", model)
    return target if hasattr(target, "operation_from_name") else None


def entries_of(target: Any) -> Entries:
    """Each gate depolarizes with the target's average infidelity, and waiting qubits are truly damped."""
    tables: defaultdict[tuple[int, ...], Entries] = defaultdict(dict)
    for qubit in range(target.num_qubits or 0):
        tables[qubit,] = {"reset": 0, "measure": 0, **_lifetimes(target, qubit)}
    relaxes = any("t1" in table or "t2" in table for table in tables.values())
    names = [name for name in target.operation_names if name in _NO_GATES or _is_gate(target, name)]
    has_errors = False
    for name in sorted(names):
        key = _RENAMED.get(name, name)
        for qubits, properties in _calibrations(target, name).items():
            error, duration = getattr(properties, "error", None), getattr(properties, "duration", None)
            has_errors = has_errors or error is not None
            table = tables[qubits]
            table[key] = (error or 0) if name in _NO_GATES else _pauli_rate(error or 0, len(qubits))
            if relaxes and duration is not None:
                table.setdefault("duration", {})[key] = _in_whole_samples(duration, target.dt)
    if not has_errors:
        raise InputError("it holds no error rates. Give a calibrated backend, or a noise file.")
    return {
        **dict.fromkeys(("reset", "gate", "measure"), 0),
        **({"unit": "s", "twirl": False} if relaxes else {}),
        **({"dt": target.dt} if relaxes and target.dt else {}),
        "listed_only": True,
        "native": [_RENAMED.get(name, name) for name in sorted(names) if name not in _NO_GATES],
        "qubit": [{"index": qubits[0], **table} for qubits, table in tables.items() if len(qubits) == 1],
        "pair": [{"qubits": list(qubits), **table} for qubits, table in tables.items() if len(qubits) == 2],
    }


def _is_gate(target: Any, name: str) -> bool:
    operation = target.operation_from_name(name)
    return (
        hasattr(operation, "to_matrix") and not isinstance(operation, type) and operation.num_qubits in (1, 2)
    )


def _calibrations(target: Any, name: str) -> dict[tuple[int, ...], Any]:
    """An operation's properties by its qubits. One that names no qubits is there for each."""
    found = dict(target[name])
    if None not in found:
        return found
    size = target.operation_from_name(name).num_qubits
    return dict.fromkeys(itertools.combinations(range(target.num_qubits or 0), size), found[None])


def _lifetimes(target: Any, qubit: int) -> Entries:
    """T1 and T2 are measured apart, so T2 often exceeds its bound of twice T1. It is then cut to that."""
    properties = target.qubit_properties[qubit] if target.qubit_properties else None
    t1, t2 = getattr(properties, "t1", None), getattr(properties, "t2", None)
    lifetimes = {"t1": t1, "t2": min(t2, 2 * t1) if t1 and t2 else t2}
    return {key: time for key, time in lifetimes.items() if time}


def _pauli_rate(infidelity: float, qubits: int) -> Fraction:
    """The chance of any Pauli in the depolarizing channel with this average gate infidelity."""
    return min(exact_number("an error rate", infidelity) * (1 + Fraction(1, 2**qubits)), Fraction(1))


def _in_whole_samples(duration: float, sample: float | None) -> Fraction:
    """As Qiskit's scheduler rounds it."""
    if not sample:
        return exact_number("a duration", duration)
    return round(duration / sample) * exact_number("dt", sample)
