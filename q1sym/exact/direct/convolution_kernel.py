"""One channel's pass over a large table, compiled.

It works on the blocks that mix, while they are in the cache.
"""

from collections.abc import Mapping

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, span_array
from q1sym.exact.contraction.compiling import compiled

_BLOCK_BITS = 8


@compiled
def _mix_blocks(
    blocks: Array, pivots: int, offsets: Array, moves: Array, flips: Array, chances: Array
) -> None:
    """The blocks at `offsets` from a first one mix.

    Each effect `moves` among them, and `flips` within one.
    """
    size = blocks.shape[1]
    before = np.empty((len(offsets), size))
    for first in range(len(blocks)):
        if first & pivots:
            continue
        for member in range(len(offsets)):
            source, target = blocks[first ^ offsets[member]], before[member]
            for entry in range(size):
                target[entry] = source[entry]
                source[entry] = 0.0
        for member in range(len(offsets)):
            target = blocks[first ^ offsets[member]]
            for effect in range(len(chances)):
                source, chance, flip = before[member ^ moves[effect]], chances[effect], flips[effect]
                if flip:
                    for entry in range(size):
                        target[entry] += chance * source[np.uint64(entry ^ flip)]
                else:
                    for entry in range(size):
                        target[entry] += chance * source[entry]


def mix_in(table: Array, mixture: Mapping[int, float]) -> None:
    """Convolve the table, in place, with the chances of some effects."""
    span = gf2.Basis(effect >> _BLOCK_BITS for effect in mixture)
    offsets = span_array(span.vectors)
    pivots = sum({1 << offset.bit_length() - 1 for offset in offsets.tolist() if offset})
    moves = np.array([span.coordinates(effect >> _BLOCK_BITS) for effect in mixture])
    flips = np.array([effect % 2**_BLOCK_BITS for effect in mixture])
    _mix_blocks(
        table.reshape(-1, 2**_BLOCK_BITS), pivots, offsets, moves, flips, np.array([*mixture.values()])
    )
