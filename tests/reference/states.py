"""Density matrices, and the gates and Pauli strings that act on them. Qubit 0 is the leftmost factor."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

_NEGLIGIBLE = 1e-15
_MOST_FAULTS = 3
_LETTERS = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]])}
_LETTERS["Z"] = np.diag([1, -1])


@functools.cache
def pauli(letters):
    return functools.reduce(np.kron, (_LETTERS[letter] for letter in letters), np.eye(1))


def pauli_strings(size, alphabet="IXYZ"):
    """Every string, with the identity first."""
    return ["".join(letters) for letters in itertools.product(alphabet, repeat=size)]


def weight(letters):
    return len(letters) - letters.count("I")


def anticommute(first, second):
    return sum("I" not in pair and pair[0] != pair[1] for pair in zip(first, second)) % 2


def syndrome_of(error, checks):
    return tuple(anticommute(error, check) for check in checks)


def projector(letters, result):
    return (np.eye(2 ** len(letters)) + (-1) ** result * pauli(letters)) / 2


def rotation(letters, half_turns):
    return projector(letters, 0) + np.exp(1j * np.pi * half_turns) * projector(letters, 1)


def _controlled(letter):
    return np.kron(projector("Z", 0), pauli("I")) + np.kron(projector("Z", 1), pauli(letter))


GATES = {
    **{letter: pauli(letter) for letter in "XYZ"},
    **{f"C{letter}": _controlled(letter) for letter in "XYZ"},
    "H": (pauli("X") + pauli("Z")) / np.sqrt(2),
    "S": rotation("Z", 1 / 2),
    "S_DAG": rotation("Z", -1 / 2),
    "SQRT_X": rotation("X", 1 / 2),
    "SQRT_X_DAG": rotation("X", -1 / 2),
    "T": rotation("Z", 1 / 4),
    "T_DAG": rotation("Z", -1 / 4),
    "SWAP": sum(pauli(letter * 2) for letter in "IXYZ") / 2,
}
FLIPS = {"Z": "X", "X": "Z", "Y": "Z"}
"""A Pauli that flips each basis."""


def pauli_errors(chances):
    """The Kraus operators of these errors alone."""
    return [np.sqrt(chance) * pauli(letters) for letters, chance in chances.items()]


def conjugated(state, letters):
    return pauli(letters) @ state @ pauli(letters)


def chance_of(state):
    return np.trace(state).real


def overlap(first, second):
    return np.vdot(first, second).real


def stabilizers(state):
    """The Pauli strings that have a definite value, of either sign."""
    strings = pauli_strings(len(state).bit_length() - 1)
    definite = chance_of(state) * (1 - 1e-9)
    return [letters for letters in strings if abs(overlap(pauli(letters), state)) > definite]


class Record(NamedTuple):
    """What tells runs apart: a mask of this stage's results, and what was seen while its inputs were made."""

    results: int = 0
    earlier: tuple = ()
    faults: int | None = None
    """How many there were, in runs that count the ways for something to happen and not its chance."""
    leaked: frozenset = frozenset()
    lost: frozenset = frozenset()

    def moved(self, places):
        """With its leaked and lost qubits at new places. Those that have none are dropped."""
        leaked = frozenset(places[qubit] for qubit in self.leaked if qubit in places)
        lost = frozenset(places[qubit] for qubit in self.lost if qubit in places)
        return self._replace(leaked=leaked, lost=lost)


class Runs:
    """A density matrix for each record. Its trace is the chance of that record."""

    def __init__(self, width, pairs):
        self.width = width
        self.states = {}
        for record, state in pairs:
            if chance_of(state) > _NEGLIGIBLE and (record.faults or 0) <= _MOST_FAULTS:
                self.states[record] = self.states.get(record, 0) + state

    def __iter__(self):
        return iter(self.states.items())

    def __add__(self, other):
        return Runs(self.width, [*self, *other])

    def where(self, test):
        """The runs whose records pass a test, and the others."""
        passed = [(record, state) for record, state in self if test(record)]
        failed = [(record, state) for record, state in self if not test(record)]
        return Runs(self.width, passed), Runs(self.width, failed)

    def split(self, test):
        """The runs whose results pass a test, and the others."""
        return self.where(lambda record: test(record.results))

    def marked(self, mark, qubit, is_so):
        """The same runs, with a qubit "leaked" or "lost", or no longer so."""

        def changed(record):
            others = getattr(record, mark) - {qubit}
            return record._replace(**{mark: others | {qubit} if is_so else others})

        return Runs(self.width, ((changed(record), state) for record, state in self))

    def recorded(self, number, bit):
        """The same runs, with a bit added to one of their results."""
        change = bit << number
        return Runs(self.width, ((old._replace(results=old.results ^ change), state) for old, state in self))

    @property
    def counts_faults(self):
        return any(record.faults is not None for record, _ in self)

    def with_fault(self):
        return Runs(self.width, ((old._replace(faults=old.faults + 1), state) for old, state in self))

    def scaled(self, factor):
        return Runs(self.width, ((record, factor * state) for record, state in self))

    def after(self, kraus_operators, qubits):
        if not self.states:
            return self
        count = 2 * len(qubits)
        operators = np.array(kraus_operators)
        action = np.einsum("kab,kcd->acbd", operators, operators.conj()).reshape((2,) * 2 * count)
        axes = [1 + side + qubit for side in (0, self.width) for qubit in qubits]
        tensors = np.array(list(self.states.values())).reshape(-1, *(2,) * 2 * self.width)
        tensors = np.tensordot(action, tensors, (range(count, 2 * count), axes))
        tensors = np.moveaxis(tensors, range(count), axes)
        return Runs(self.width, zip(self.states, tensors.reshape(-1, 2**self.width, 2**self.width)))

    def on(self, qubits):
        """The same runs, with every other qubit traced out."""
        rows = list(range(self.width))
        columns = [qubit + self.width * (qubit in qubits) for qubit in rows]
        kept = [*qubits, *(columns[qubit] for qubit in qubits)]

        def reduced(state):
            tensor = state.reshape((2,) * 2 * self.width)
            return np.einsum(tensor, rows + columns, kept).reshape(2 ** len(qubits), -1)

        places = {qubit: place for place, qubit in enumerate(qubits)}
        return Runs(len(qubits), ((record.moved(places), reduced(state)) for record, state in self))


def css_parts(group):
    """Its strings of X alone and of Z alone, if their products are all of it."""
    of_x, of_z = ([one for one in group if not one.strip(letters)] for letters in ("IX", "IZ"))
    return (of_x, of_z) if len(of_x) * len(of_z) == len(group) else None
