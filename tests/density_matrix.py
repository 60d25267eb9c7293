"""An oracle for small circuits with rotations: one density matrix for each record of results.

It reads circuit text by itself, and shares nothing with q1sym. Stim gives it the Clifford gates' matrices.
"""

import functools
import itertools
import re
from collections import defaultdict

import numpy as np
import stim

PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
FIXED_TURNS = {"T": 0.25, "T_DAG": -0.25, "TPP": 0.25, "TPP_DAG": -0.25, "SPP": 0.5, "SPP_DAG": -0.5}


def record_chances(text, qubits, noisy=True):
    """The chance of each record, whose bit i is result i. Each line holds one gate."""
    machine = _Machine(qubits, noisy)
    for line in text.splitlines():
        name, arguments, targets = re.fullmatch(r"(\w+)(?:\((.*)\))? ?(.*)", line).groups()
        machine.apply(name, [float(number) for number in arguments.split(",")] if arguments else [], targets)
    chances = defaultdict(float)
    for (record, _), state in machine.states.items():
        chances[record] += np.trace(state).real
    return chances


def parity(record, mask):
    return (record & mask).bit_count() % 2


def accepted_flips(text, qubits, checks, observables):
    """The chance of acceptance with each flip of the observables. Parities are masks of results."""
    noiseless = record_chances(text, qubits, noisy=False)
    reference = max(noiseless, key=noiseless.get)
    flips = np.zeros(2 ** len(observables))
    for record, chance in record_chances(text, qubits).items():
        if not any(parity(record ^ reference, check) for check in checks):
            flips[sum(parity(record ^ reference, mask) << bit for bit, mask in enumerate(observables))] += (
                chance
            )
    return flips


class _Machine:
    """`states` is keyed by the record, and by whether the latest chain of correlated errors has fired."""

    def __init__(self, qubits, noisy):
        self.qubits, self.noisy, self.results = qubits, noisy, 0
        self.identity = np.eye(2**qubits, dtype=complex)
        self.states = {(0, False): np.outer(self.identity[0], self.identity[0])}

    def pauli(self, letters, qubits):
        product = self.identity
        for letter, qubit in zip(letters, qubits):
            factors = [PAULI[letter if place == qubit else "I"] for place in range(self.qubits)]
            product = product @ functools.reduce(np.kron, factors[::-1])
        return product

    def product(self, targets):
        terms = re.findall(r"([XYZ])(\d+)", targets)
        sign = (-1) ** targets.count("!")
        return sign * self.pauli([letter for letter, _ in terms], [int(qubit) for _, qubit in terms])

    def branch(self, outcomes):
        """`outcomes(record, fired)` lists (new record, new fired, weight, Kraus operator)."""
        states = defaultdict(float)
        for key, state in self.states.items():
            for record, fired, weight, operator in outcomes(*key):
                after = weight * operator @ state @ operator.conj().T
                if np.trace(after).real > 1e-22:
                    states[record, fired] += after
        self.states = states

    def mix(self, terms):
        """Apply (weight, operator, result or None) whatever the record."""
        place = self.results
        self.results += terms[0][2] is not None
        self.branch(
            lambda record, fired: [
                (record | (result or 0) << place, fired, weight, operator)
                for weight, operator, result in terms
            ]
        )

    def unitary(self, matrix):
        self.mix([(1, matrix, None)])

    def turn(self, axis, half_turns):
        angle = np.pi * half_turns / 2
        self.unitary(np.cos(angle) * self.identity - 1j * np.sin(angle) * axis)

    def measure(self, observable, error):
        projectors = [(self.identity + sign * observable) / 2 for sign in (1, -1)]
        self.mix(
            [
                (error if wrong else 1 - error, projectors[value], value ^ wrong)
                for value in (0, 1)
                for wrong in (0, 1)
            ]
        )

    def reset(self, basis, qubit):
        axis, fix = self.pauli(basis, [qubit]), self.pauli("Z" if basis == "X" else "X", [qubit])
        self.mix([(1, (self.identity + axis) / 2, None), (1, fix @ (self.identity - axis) / 2, None)])

    def apply(self, name, numbers, targets):
        qubits = [int(number) for number in re.findall(r"\d+", targets)]
        if name in FIXED_TURNS or name.startswith("R_"):
            is_product = "PP" in name or name == "R_PAULI"
            axis = self.product(targets) if is_product else self.pauli(name[2:] if numbers else "Z", qubits)
            self.turn(axis, numbers[0] if numbers else FIXED_TURNS[name])
        elif name == "CCZ":
            mask = sum(1 << qubit for qubit in qubits)
            self.unitary(np.diag([-1 if index & mask == mask else 1 for index in range(2**self.qubits)]))
        elif "rec" in targets:
            place, flip = self.results - qubits[0], self.pauli(name[1], qubits[1:])
            self.branch(
                lambda record, fired: [(record, fired, 1, flip if record >> place & 1 else self.identity)]
            )
        elif stim.gate_data(name).is_unitary:
            self.clifford(name, qubits)
        else:
            self.apply_noisy(name, numbers if self.noisy else [0] * len(numbers), targets, qubits)

    def clifford(self, name, qubits):
        tableau = stim.Circuit(f"I {self.qubits - 1}\n{name} {' '.join(map(str, qubits))}").to_tableau()
        rough = tableau.to_unitary_matrix(endian="little").astype(complex)
        # Stim's floats are short. Up to one factor, the true entries are 0 and powers of i.
        exact = np.round(rough / rough.flat[abs(rough).argmax()])
        self.unitary(exact / np.linalg.norm(exact[0]))

    def apply_noisy(self, name, rates, targets, qubits):
        error = rates[0] if rates else 0
        if name == "MPAD":
            self.measure((-1) ** qubits[0] * self.identity, error)
        elif name == "MPP":
            self.measure(self.product(targets), error)
        elif name[0] in "MR":
            basis = name.lstrip("MR") or "Z"
            if name[0] == "M":
                self.measure((-1) ** targets.count("!") * self.pauli(basis, qubits), error)
            if "R" in name:
                self.reset(basis, qubits[0])
        elif name in ("E", "ELSE_CORRELATED_ERROR"):
            fault = self.product(targets)
            tries = [(True, error, fault), (False, 1 - error, self.identity)]
            self.branch(
                lambda record, fired: [
                    (record, *outcome)
                    for outcome in ([(True, 1, self.identity)] if fired and name != "E" else tries)
                ]
            )
        else:
            self.pauli_channel(name, rates, qubits)

    def pauli_channel(self, name, rates, qubits):
        is_heralded = name.startswith("HERALDED")
        faults = list(itertools.product("IXYZ", repeat=len(qubits)))[0 if is_heralded else 1 :]
        if name.endswith("_ERROR"):
            faults = [name[0]]
        chances = rates if len(rates) == len(faults) else [rates[0] / len(faults)] * len(faults)
        fired, quiet = (1, 0) if is_heralded else (None, None)
        terms = [(chance, self.pauli(fault, qubits), fired) for fault, chance in zip(faults, chances)]
        self.mix([*terms, (1 - sum(chances), self.identity, quiet)])
