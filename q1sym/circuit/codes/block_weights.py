"""The weight of an error on a state of several code blocks: that in its heaviest block."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from q1sym.base.bits.words import Array, Words, fingerprinter, matches, to_words
from q1sym.circuit.codes.sides import Side
from q1sym.circuit.scores import Scores

_MAX_LISTED = 5_000_000
_MAX_LOOKUPS = 20_000
_CHUNK = 2**20

Block = Sequence[int]
"""Places among the output qubits."""


class BlockWeights:
    """The least w such that some form of the error acts on at most w qubits of every block.

    The errors of some blocks are listed, and those of the others looked up. A weight past `reach`, which
    is at most `most`, is given as `reach` + 1.
    """

    def __init__(self, side: Side, blocks: Sequence[Block], most: int) -> None:
        self._side, self._blocks = side, sorted(blocks, key=len, reverse=True)
        self._shorten = fingerprinter(len(side.stabilizers))
        too_many = (w for w in range(1, most + 1) if self._count(self._halves(w)[1], w) > _MAX_LOOKUPS)
        self.reach = next(too_many, most + 1) - 1
        self._sums = functools.cache(
            lambda weight: [self._errors(half, weight) for half in self._halves(weight)]
        )

    def _count(self, blocks: Sequence[Block], weight: int) -> int:
        letters = len(self._side.columns[0])
        return math.prod(
            sum(math.comb(len(one), w) * letters**w for w in range(weight + 1)) for one in blocks
        )

    def _halves(self, weight: int) -> tuple[Sequence[Block], Sequence[Block]]:
        blocks = self._blocks
        cut = max(cut for cut in range(len(blocks) + 1) if self._count(blocks[:cut], weight) <= _MAX_LISTED)
        return blocks[:cut], blocks[cut:]

    def _errors(self, blocks: Sequence[Block], weight: int) -> Array:
        """The sorted fingerprints of the errors on at most so many qubits of each of these blocks."""
        keys = np.zeros(1, np.uint64)
        for block in blocks:
            columns = itertools.chain([0], *(self._side.columns[place] for place in block))
            singles = self._shorten(to_words(columns, len(self._side.stabilizers)))[:, 0]
            own = np.zeros(1, np.uint64)
            for _ in range(weight):
                own = np.unique(own[:, None] ^ singles)
            keys = np.unique(keys[:, None] ^ own)
        return keys

    def __call__(self, syndromes: Words) -> Scores:
        keys, back = np.unique(self._shorten(syndromes)[:, 0], return_inverse=True)
        weights = np.full(len(keys), self.reach + 1)
        for weight in range(self.reach + 1):
            waiting = np.flatnonzero(weights > self.reach)
            if not len(waiting):
                break
            listed, others = self._sums(weight)
            for rows in np.array_split(waiting, 1 + len(waiting) * len(others) // _CHUNK):
                weights[rows[matches(listed, keys[rows, None] ^ others)[1].any(axis=1)]] = weight
        return Scores(weights[back], weights[back] <= self.reach)
