"""Q1 codes: quantum polar codes that encode one qubit (Goswami, Mhalla and Savin, arXiv:2307.15226)."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from q1sym.base.bits.words import Array
from q1sym.base.errors import InputError, whole_number
from q1sym.circuit.paulis import LETTERS
from q1sym.polar.density import error_of_every_position

MAX_LENGTH = 4096
SIDES = ("x", "z")
"""The kind of error: X errors are the ones that Z stabilizers see."""
_SHORT_DEFAULTS = {2: 2, 4: 2, 8: 4, 16: 7}  # By convention: here the rule below meets near ties.
_DEFAULT_FLIP = 1e-3


def code_length(length: Any, name: str = "length") -> int:
    """Return the length if it is a power of two within the limit."""
    number = whole_number(name, length, 2, MAX_LENGTH, "Choose a power of two in that range, such as 256.")
    if number.bit_count() != 1:
        above = 1 << number.bit_length()
        raise InputError(f"{name} is {number}, but must be a power of two. Try {above // 2} or {above}.")
    return number


@dataclass(frozen=True, init=False)
class Q1Code:
    """The code Q1(N, i) of `length` N, with its information at `position` i, counted from 1.

    >>> code = Q1Code(64)
    >>> code.position, code.distance
    (23, 8)
    """

    length: int
    position: int

    def __init__(self, length: int, position: int | None = None) -> None:
        length = code_length(length)
        if position is None:
            position = _SHORT_DEFAULTS.get(length) or _best_position(length)
        remedy = "Positions count from 1: add 1 to an array index."
        object.__setattr__(self, "length", length)
        object.__setattr__(self, "position", whole_number("position", position, 1, length, remedy))

    @classmethod
    def shor(cls, length: int) -> "Q1Code":
        """The Shor-Q1 code of this length: the power of two nearest above the square root as position."""
        return cls(length, 2 ** (code_length(length).bit_length() // 2))

    def __str__(self) -> str:
        return f"Q1({self.length}, {self.position})"

    @property
    def levels(self) -> int:
        """n, the number of levels of the recursion."""
        return self.length.bit_length() - 1

    @property
    def z_frozen(self) -> range:
        """The positions frozen in the Z basis."""
        return range(1, self.position)

    @property
    def x_frozen(self) -> range:
        """The positions frozen in the X basis."""
        return range(self.position + 1, self.length + 1)

    @property
    def distance(self) -> int:
        """The least weight of a logical operator."""
        return min(2 ** sum(self.decoder_steps(side)) for side in SIDES)

    @property
    def stabilizers(self) -> tuple[str, ...]:
        """Generators of the stabilizer group, as Pauli strings: one for each frozen position."""
        frozen = [("Z", at) for at in self.z_frozen] + [("X", at) for at in self.x_frozen]
        return tuple(self._encoded(letter, position) for letter, position in frozen)

    @property
    def logical_x(self) -> str:
        """The logical X operator, as a Pauli string."""
        return self._encoded("X", self.position)

    @property
    def logical_z(self) -> str:
        """The logical Z operator, as a Pauli string."""
        return self._encoded("Z", self.position)

    def _encoded(self, letter: str, position: int) -> str:
        mask = support(letter, position - 1, self.length)
        return format(mask, f"0{self.length}b")[::-1].replace("0", LETTERS[0]).replace("1", letter)

    def decoder_steps(self, side: str) -> tuple[int, ...]:
        """The decoder's steps for X or Z errors, first to last: 1 adds two ratios, 0 checks them."""
        number = self.position - 1 if side == "x" else self.length - self.position
        return tuple(number >> bit & 1 for bit in reversed(range(self.levels)))


@functools.cache
def _best_position(length: int) -> int:
    errors = error_of_every_position(_DEFAULT_FLIP, length.bit_length() - 1)
    return int(np.argmin((errors + errors[::-1])[1 : length // 2])) + 2


def support(letter: str, index: int, length: int) -> int:
    """The qubits onto which the polar transform spreads X or Z on the qubit `index`, from 0."""
    mask, half = 1, 1
    while half < length:
        if letter == "X":
            mask |= mask << half if index & half else 0
        else:
            mask = mask << half | (0 if index & half else mask)
        half *= 2
    return mask


def polar_transform(values: Array, transposed: bool = False) -> Array:
    """Apply the Kronecker power of [[1, 1], [0, 1]] along the first axis. It is its own inverse."""
    result = values.copy()
    half = 1
    while half < len(result):
        pairs = result.reshape(len(result) // (2 * half), 2, half, *result.shape[1:])
        pairs[:, int(transposed)] ^= pairs[:, int(not transposed)]
        half *= 2
    return result
