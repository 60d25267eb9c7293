"""Scores: what an accepted run is worth, as a function of some more parities."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from q1sym.base import gf2
from q1sym.base.words import Array, Words, to_words
from q1sym.circuit.graph import Parity
from q1sym.codes.cosets import Cosets

_LETTERS = {"x": ((1, 0),), "z": ((0, 1),), "": ((1, 0), (0, 1), (1, 1))}


class Score(NamedTuple):
    """`values` maps flips of the parities to floats. A negative value stands for a bound, of its size."""

    parities: tuple[Parity, ...]
    values: Callable[[Words], Array]


def exact_value(value: float) -> Fraction:
    """The fraction that a score's float stands for."""
    return Fraction(value).limit_denominator(2**26)


def any_flip(parities: Sequence[Parity]) -> Score:
    """1 if any of the parities is flipped."""
    return Score(tuple(parities), _any_flip)


def _any_flip(flips: Words) -> Array:
    return flips.any(axis=1).astype(float)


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
        return [[x * has_x ^ z * has_z for has_x, has_z in _LETTERS[self.name]] for x, z in zip(of_x, of_z)]

    @functools.cached_property
    def cosets(self) -> Cosets:
        """The lightest errors with each syndrome."""
        return Cosets(self.columns, len(self.stabilizers))

    @property
    def reach(self) -> int:
        """The greatest weight that is resolved."""
        return self.qubits if self.shortcut else self.cosets.reach

    def weights(self, syndromes: Words) -> Array:
        """Least weights over the whole stabilizer group. Past `reach` they are lower bounds, and negative."""
        weights = (self.shortcut or self.cosets.weights)(syndromes).astype(float)
        return np.where(weights > self.reach, -weights, weights)

    @property
    def score(self) -> Score:
        """The least weight of the error."""
        return Score(self.stabilizers, self.weights)

    def lightest(self, syndrome: int) -> tuple[int, int]:
        """The X and Z bits of an error with this syndrome: a lightest one, if that is within reach."""
        singles = [
            (column, has_x << qubit, has_z << qubit)
            for qubit, columns in enumerate(self.columns)
            for column, (has_x, has_z) in zip(columns, _LETTERS[self.name])
        ]
        chosen = []
        while syndrome:
            rests = to_words((syndrome ^ single[0] for single in singles), len(self.stabilizers))
            weights = self.weights(rests)
            if weights.max() < 0:
                basis = gf2.Basis()
                kept = [single for single in singles if basis.add(single[0])]
                chosen += [kept[index] for index in gf2.bits(basis.coordinates(syndrome))]
                break
            chosen.append(singles[int(np.argmin(np.abs(weights)))])
            syndrome ^= chosen[-1][0]
        x, z = (gf2.combine([single[part] for single in chosen], 2 ** len(chosen) - 1) for part in (1, 2))
        return x, z


def sides_of(stabilizers: Sequence[Parity], qubits: int, whole: bool = False) -> tuple[Side, ...]:
    """X and Z errors apart for a CSS state, unless `whole`; else one side for all errors."""
    if whole or any(stabilizer.x and stabilizer.z for stabilizer in stabilizers):
        return (Side("", tuple(stabilizers), qubits),)
    return (
        Side("x", tuple(stabilizer for stabilizer in stabilizers if stabilizer.z), qubits),
        Side("z", tuple(stabilizer for stabilizer in stabilizers if stabilizer.x), qubits),
    )
