"""A join cut into tiles that fit a processor's cache, each read in nearly the order of its addresses.

A tile has all the twisted and summed forms, all the columns, and the first few rows and batch forms.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from q1sym.base.bits.words import Array, span_array
from q1sym.exact.contraction.joins import Join

_TILE_FORMS = 13
_LEAST_ROW_FORMS = 6
_LARGE_TILE_FORMS = 17
_CACHE_LINE_ENTRIES = 4
_RUN_FORMS = 9

Loader = tuple[Array, Array, Array, Array, Array]
"""Addresses within a run and their places in the tile, the same for the runs, and the tiles' strides."""


class Tiling(NamedTuple):
    """`shape` is a tile's sizes along (batch, twisted, summed, columns, rows), and then all the rows."""

    left: Loader
    right: Loader
    shape: tuple[int, int, int, int, int, int]
    tiles: int

    @property
    def entries(self) -> int:
        """The working space: a tile of each input, and one column of the output."""
        batch, twisted, summed, columns, rows, _ = self.shape
        return batch * twisted * summed * (rows + columns) + twisted * max(rows, columns)


@functools.lru_cache(maxsize=4096)
def tiling_of(join: Join) -> Tiling:
    """Take rows for long inner loops, and then whichever forms vary within the nearest addresses."""
    inner = join.summed + join.twisted
    left, right = join.left.strides, join.right.strides
    row_strides, batch_strides = left[: join.rows], left[join.rows + inner :]
    rows = min(join.rows, _LEAST_ROW_FORMS, max(4, _LARGE_TILE_FORMS - inner))
    batch = 0
    while rows < join.rows or batch < join.batch:
        nearest = min([*row_strides[rows : rows + 1], *batch_strides[batch : batch + 1]])
        if inner + rows + batch >= _TILE_FORMS and nearest >= _CACHE_LINE_ENTRIES:
            break
        if rows < join.rows and nearest == row_strides[rows]:
            rows += 1
        else:
            batch += 1
    left_end, right_end = join.rows + inner + batch, join.columns + inner + batch
    return Tiling(
        _loader(left[:rows] + left[join.rows : left_end], row_strides[rows:] + left[left_end:]),
        _loader(right[:right_end], right[right_end:]),
        (2**batch, 2**join.twisted, 2**join.summed, 2**join.columns, 2**rows, 2**join.rows),
        2 ** (join.rows - rows + join.batch - batch),
    )


def _loader(within: Sequence[int], between: Sequence[int]) -> Loader:
    """Combine the strides within a tile so that the first ones reach the nearest addresses."""
    moves: dict[int, tuple[int, int]] = {}
    still = []
    for bit, address in enumerate(within):
        place = 1 << bit
        while move := moves.get(address.bit_length()):
            address, place = address ^ move[0], place ^ move[1]
        if address:
            moves[address.bit_length()] = address, place
        else:
            still.append((address, place))
    ordered = still + sorted(moves.values())
    addresses, places = [address for address, _ in ordered], [place for _, place in ordered]
    return (
        span_array(addresses[:_RUN_FORMS]),
        span_array(places[:_RUN_FORMS]),
        span_array(addresses[_RUN_FORMS:]),
        span_array(places[_RUN_FORMS:]),
        np.array(between, np.int64),
    )
