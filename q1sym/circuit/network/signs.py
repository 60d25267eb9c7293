"""The tables that gates give to a Pauli path: signs, and the cosines and sines of rotations.

An index has two bits for each qubit: whether X anticommutes with the path's Pauli, and whether Z does.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy

from q1sym.circuit.paulis import X, Y, Z, anticommute
from q1sym.circuit.tables import FactorTable, Numbers

_LETTERS_BY_INDEX = "IZXY"
_MASKS_BY_INDEX = (0, Z, X, Y)
_PRODUCTS_WITH_PLUS_I = ((X, Y), (Y, Z), (Z, X))


@dataclass(frozen=True)
class Signs(FactorTable):
    """A table of 1, -1 and 0."""

    values: tuple[int, ...]

    def entries(self, numbers: Numbers) -> Sequence[Any]:
        return [sign * numbers.one for sign in self.values]

    @property
    def signs(self) -> Sequence[int]:
        return self.values


@dataclass(frozen=True)
class Turn(FactorTable):
    """A rotation's table: 1, cos, 0 and sin.

    Its first form says whether the path anticommutes with the axis, and its second whether it takes it on.
    """

    half_turns: sympy.Expr

    def entries(self, numbers: Numbers) -> Sequence[Any]:
        cosine, sine = numbers.cosine_and_sine(self.half_turns)
        return [numbers.one, cosine, 0 * numbers.one, sine]

    @property
    def angle(self) -> sympy.Expr:
        return self.half_turns


@dataclass(frozen=True)
class Skippable(FactorTable):
    """A table with one more bit, which says that its operation is skipped, so that nothing moves.

    The index of the `inner` one has so many bits that it `reads`, and then so many that say what `moves`.
    """

    inner: FactorTable
    reads: int
    moves: int

    @property
    def _unmoved(self) -> list[int]:
        return [int(not index >> self.reads) for index in range(2 ** (self.reads + self.moves))]

    def entries(self, numbers: Numbers) -> Sequence[Any]:
        return [*self.inner.entries(numbers), *(entry * numbers.one for entry in self._unmoved)]

    @property
    def shares(self) -> Sequence[sympy.Expr]:
        return self.inner.shares

    def slopes(self, numbers: Numbers) -> Sequence[Any]:
        return [*self.inner.slopes(numbers), *(0 * numbers.one for _ in self._unmoved)]

    def counted(self, marker: sympy.Expr) -> "Skippable":
        return replace(self, inner=self.inner.counted(marker))

    @property
    def source(self) -> object:
        return self.inner.source

    @property
    def signs(self) -> Sequence[int] | None:
        return None if self.inner.signs is None else (*self.inner.signs, *self._unmoved)


MINUS = Signs((1, -1))
UNLESS_SET = Signs((1, 0))
UNLESS_BOTH = Signs((1, 1, 1, 0))
EITHER = Signs((1, 0, 0, 0, 0, 1, 1, 1))
"""The third bit is set just if one of the first two is."""
FIRST_ONLY = Signs((1, 0, 1, 1, 0, 1, 0, 0))
"""The third bit is set just if the first is, and the second is not."""


@functools.cache
def gate_signs(name: str) -> Signs:
    """For each Pauli after one of Stim's gates, the sign of the Pauli before it."""
    import stim  # Late: built-in protocols never need it.

    inverse = stim.gate_data(name).tableau.inverse()
    arity = len(inverse)
    paulis = (
        "".join(_LETTERS_BY_INDEX[index >> 2 * place & 3] for place in range(arity))
        for index in range(4**arity)
    )
    return Signs(tuple(int(inverse(stim.PauliString(pauli)).sign.real) for pauli in paulis))


@functools.cache
def product_signs(letter: int) -> Signs:
    """One qubit's share of the sign of the path times a Pauli, which has this letter on the qubit.

    The index has two more bits: whether to multiply at all, and whether the earlier qubits left a factor i.
    """
    entries = []
    for index in range(16):
        path, multiplies, powers_of_i = _MASKS_BY_INDEX[index & 3], index >> 2 & 1, index >> 3
        if anticommute(path, letter):
            powers_of_i += 1 if (path, letter) in _PRODUCTS_WITH_PLUS_I else 3
        entries.append(-1 if multiplies and powers_of_i % 4 >= 2 else 1)
    return Signs(tuple(entries))
