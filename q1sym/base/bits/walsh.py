"""The Walsh-Hadamard transform."""

import math

import numpy as np

from q1sym.base.bits.words import Array


def walsh(table: Array, axis: int = -1) -> Array:
    """Transform one axis of a contiguous array, in place and without division. Return the array."""
    size, step = table.shape[axis], math.prod(table.shape[axis:][1:])
    current, spare = table, np.empty_like(table)
    for _ in range(size.bit_length() - 1):  # Each pass moves its lowest bit to the top, so all are alike.
        pairs, halves = current.reshape(-1, size // 2, 2, step), spare.reshape(-1, 2, size // 2, step)
        np.add(pairs[:, :, 0], pairs[:, :, 1], out=halves[:, 0])
        np.subtract(pairs[:, :, 0], pairs[:, :, 1], out=halves[:, 1])
        current, spare = spare, current
    table[...] = current
    return table
