"""The signs that Clifford gates and products of Paulis give to a Pauli path.

An index has two bits for each qubit: whether X anticommutes with the path's Pauli, and whether Z does.
"""

import functools
from dataclasses import dataclass

from q1sym.circuit.paulis import X, Y, Z, anticommute

_LETTERS_BY_INDEX = "IZXY"
_MASKS_BY_INDEX = (0, Z, X, Y)
_PRODUCTS_WITH_PLUS_I = ((X, Y), (Y, Z), (Z, X))


@dataclass(frozen=True)
class Signs:
    """A table of 1, -1 and 0."""

    entries: tuple[int, ...]


MINUS = Signs((1, -1))
UNLESS_SET = Signs((1, 0))
UNLESS_BOTH = Signs((1, 1, 1, 0))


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
