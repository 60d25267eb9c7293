"""The weight of an error on a state: the least over its whole stabilizer group."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, Words, to_words
from q1sym.circuit.circuit import Parity
from q1sym.circuit.codes.cosets import Cosets
from q1sym.circuit.paulis import X, Y, Z
from q1sym.circuit.scores import Score, Scores

_ERRORS = {"x": (X,), "z": (Z,), "": (X, Z, Y)}


@dataclass(frozen=True, eq=False)
class Side:
    """The stabilizers that see a state's X errors (name "x"), its Z errors ("z"), or all errors ("")."""

    name: str
    stabilizers: tuple[Parity, ...]
    qubits: int
    shortcut: Callable[[Words], Array] | None = None
    """Least weights by a method that knows the code."""

    @functools.cached_property
    def columns(self) -> list[list[int]]:
        """For each qubit, the syndrome of each error that this side counts."""
        of_x = gf2.transpose([stabilizer.z for stabilizer in self.stabilizers], self.qubits)
        of_z = gf2.transpose([stabilizer.x for stabilizer in self.stabilizers], self.qubits)
        return [[gf2.combine(both, error) for error in _ERRORS[self.name]] for both in zip(of_x, of_z)]

    @functools.cached_property
    def cosets(self) -> Cosets:
        """The lightest errors with each syndrome."""
        return Cosets(self.columns, len(self.stabilizers))

    @property
    def reach(self) -> int:
        """The greatest weight that is resolved."""
        return self.qubits if self.shortcut else self.cosets.reach

    def weights(self, syndromes: Words) -> Scores:
        """The least weights. Past `reach` they are lower bounds."""
        weights = (self.shortcut or self.cosets.weights)(syndromes)
        return Scores(weights, weights <= self.reach)

    def share_on(self, qubit: int, syndromes: Words) -> Scores:
        """The share of the lightest errors that act on a qubit. Past the search's reach it counts as 0."""
        weights, counts = self.cosets.lightest(syndromes)
        acting = np.zeros(len(syndromes))
        for column in to_words(self.columns[qubit], len(self.stabilizers)):
            other_weights, other_counts = self.cosets.lightest(syndromes ^ column)
            acting += other_counts * (other_weights == weights - 1)
        resolved = weights <= self.cosets.reach
        return Scores(resolved * acting / np.maximum(counts, 1), resolved)

    @property
    def score(self) -> Score:
        """The least weight of the error."""
        return Score(self.stabilizers, self.weights)

    def lightest(self, syndrome: int) -> Parity:
        """An error with this syndrome: a lightest one, if that is within reach."""
        singles = [(qubit, error) for qubit in range(self.qubits) for error in _ERRORS[self.name]]
        of_single = [column for columns in self.columns for column in columns]
        chosen: list[tuple[int, int]] = []
        while syndrome:
            rests = to_words((syndrome ^ column for column in of_single), len(self.stabilizers))
            weights, resolved = self.weights(rests)
            if not resolved.any():
                basis = gf2.Basis()
                kept = [single for single, column in zip(singles, of_single) if basis.add(column)]
                chosen += [kept[index] for index in gf2.bits(basis.coordinates(syndrome))]
                break
            best = int(np.argmin(weights))
            chosen.append(singles[best])
            syndrome ^= of_single[best]
        x = z = 0
        for qubit, error in chosen:
            x ^= bool(error & X) << qubit
            z ^= bool(error & Z) << qubit
        return Parity(0, x, z)


def sides_of(stabilizers: Sequence[Parity], qubits: int, whole: bool = False) -> tuple[Side, ...]:
    """X and Z errors apart for a CSS state, unless `whole`; else one side for all errors."""
    if whole or any(stabilizer.x and stabilizer.z for stabilizer in stabilizers):
        return (Side("", tuple(stabilizers), qubits),)
    return (
        Side("x", tuple(stabilizer for stabilizer in stabilizers if stabilizer.z), qubits),
        Side("z", tuple(stabilizer for stabilizer in stabilizers if stabilizer.x), qubits),
    )
