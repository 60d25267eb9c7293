"""Paulis without their signs. On a component's j-th qubit, bit 2j is X and bit 2j + 1 is Z."""

from collections.abc import Sequence

LETTERS = "IXZY"
X, Z, Y = 1, 2, 3
PAULIS = (X, Y, Z)


def pauli_mask(letters: str) -> int:
    """The mask of text such as "XZ"."""
    return sum(LETTERS.index(letter) << 2 * index for index, letter in enumerate(letters))


def pauli_letters(mask: int, arity: int) -> str:
    """The text of a mask on `arity` qubits."""
    return "".join(LETTERS[mask >> 2 * index & 3] for index in range(arity))


def anticommute(first: int, second: int) -> bool:
    """Whether two Paulis anticommute."""
    x_bits = (4 ** max(first, second).bit_length() - 1) // 3
    return ((first & second >> 1 ^ first >> 1 & second) & x_bits).bit_count() % 2 == 1


def sparse_text(x: int, z: int, qubits: Sequence[int]) -> str:
    """Text such as "X0*Y3" for the Pauli with X on the bits of `x` and Z on those of `z`."""
    letters = (LETTERS[(x >> index & 1) + 2 * (z >> index & 1)] for index in range(len(qubits)))
    return "*".join(f"{letter}{qubit}" for letter, qubit in zip(letters, qubits) if letter != "I") or "I"
