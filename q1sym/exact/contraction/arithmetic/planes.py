"""Joins of tables of truncated polynomials with small integer coefficients, as exact products of floats.

A table has one plane for each coefficient. The digits of a long number and the terms of a series both
multiply in this way.
"""

from collections.abc import Callable

import numpy as np

from q1sym.base.bits.walsh import walsh
from q1sym.base.bits.words import Array
from q1sym.exact.contraction.joins import Gather, Join
from q1sym.exact.contraction.schedule import Schedule

EXACT_BITS = 53
"""Floats hold every integer up to this length."""

_STORED_BYTES = 4
_WORKING_BYTES = 20


def gathered(planes: Array, join: Join, gather: Gather, slice_number: int) -> Array:
    """An input with the axes (plane, batch, twisted, summed, rows or columns)."""
    return join.shaped(planes.take(gather.addresses(slice_number), axis=1, mode="wrap"))


def product(left: Array, right: Array, entry_bits: int, shrink: Callable[[Array], Array]) -> Array:
    """The output's planes, as 64-bit integers, from two gathered inputs.

    `shrink` is applied after each step that makes the integers grow. The transformed and shrunk inputs
    must be at most 2 ** `entry_bits` in size.
    """
    count, batch, twisted, summed, rows = left.shape
    columns = right.shape[-1]
    # A long sum is made in pieces, each of which is exact.
    piece = min(summed, 2 ** (EXACT_BITS - 2 * entry_bits - (count - 1).bit_length()))

    def stacked(planes: Array, order: slice) -> Array:
        if twisted > 1:
            planes = planes.astype(np.int64)
            walsh(planes, 2)
            planes = shrink(planes)
        pieces = planes.reshape(count, -1, piece, planes.shape[-1])[order].swapaxes(0, 1)
        return pieces.astype(float, order="C").reshape(len(pieces), count * piece, -1)

    rising = stacked(left, slice(None))
    falling = stacked(right, slice(None, None, -1)).swapaxes(1, 2)
    output = np.empty((count, batch, twisted, columns, rows), np.int64)
    for plane in range(count):
        terms = (plane + 1) * piece
        sums = (falling[:, :, -terms:] @ rising[:, :terms]).astype(np.int64)
        if piece < summed:
            sums = shrink(sums).reshape(batch, twisted, -1, columns, rows).sum(axis=2)
        output[plane] = sums.reshape(output.shape[1:])
    if twisted > 1:
        output = shrink(output)
        walsh(output, 2)
    return shrink(output.reshape(count, -1))


def product_seconds(join: Join, count: int) -> float:
    """The estimated time of gathering and multiplying tables of so many planes."""
    matrices = 2 ** (join.batch + join.twisted)
    per_plane = 1e-5 + join.entries * (9e-9 + 1.5e-9 * join.twisted) + matrices * 5e-8
    return 5e-5 + count * (per_plane + (count + 1) * (join.products * 3e-11 + join.entries * 5e-10))


def planes_bytes(schedule: Schedule, count: int) -> int:
    """The memory of a schedule on tables of so many planes."""
    working = max(join.entries for join in schedule.joins)
    return count * (_STORED_BYTES * schedule.most_entries + _WORKING_BYTES * working)
