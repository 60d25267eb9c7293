"""The lightest errors with a given syndrome: their weight, and how many there are."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, LinearMap, Words, fingerprinter, matches, ranges, to_words

MAX_DENSE_BITS = 22
_MAX_KERNEL_BITS = 10
_MAX_BALL = 2_000_000
_MAX_LOOKUPS = 20_000
_CHUNK = 2**16
_BYTES_PER_SYNDROME, _BYTES_PER_ERROR = 32, 64


class Cosets:
    """`columns` lists, for each qubit, the syndromes of its errors: one letter's, or those of X, Z and Y.

    Short syndromes are tabulated, and small stabilizer groups are listed. Otherwise the search meets
    in the middle, and resolves weights up to `reach`: a heavier error gets the weight `reach` + 1.
    """

    def __init__(self, columns: Sequence[Sequence[int]], width: int) -> None:
        self.columns, self.width = columns, width
        self.reach = len(columns)
        self._letters = len(columns[0]) if columns else 1
        self._route = self._from_table
        self.bytes_needed = _BYTES_PER_SYNDROME * 2**width if width <= MAX_DENSE_BITS else 0
        """About the most that its tables take."""
        if width > MAX_DENSE_BITS:
            self._route = self._from_kernel
            rank = len(gf2.Basis(column[0] for column in columns))
            if self._letters > 1 or rank < width or len(columns) - width > _MAX_KERNEL_BITS:
                self._route = self._from_balls
                self._radius = self._largest_radius(_MAX_BALL)
                self.reach = min(self.reach, self._radius + self._largest_radius(_MAX_LOOKUPS))
                errors = (math.comb(len(columns), r) * self._letters**r for r in range(self._radius + 1))
                self.bytes_needed = _BYTES_PER_ERROR * sum(errors)

    def lightest(self, syndromes: Words) -> tuple[Array, Array]:
        """Each syndrome's least weight, and the number of errors of that weight."""
        return self._route(syndromes)

    def weights(self, syndromes: Words) -> Array:
        """Each syndrome's least weight."""
        return self.lightest(syndromes)[0]

    @functools.cached_property
    def _table(self) -> tuple[Array, Array]:
        size = 1 << self.width
        weights, counts = np.full(size, 2**14, np.int16), np.zeros(size)
        weights[0], counts[0] = 0, 1
        for column in self.columns:
            earlier_weights, earlier_counts = weights + 1, counts.copy()
            for start, one in itertools.product(range(0, size, _CHUNK), column):
                part, index = slice(start, start + _CHUNK), np.arange(start, min(start + _CHUNK, size)) ^ one
                own, other = weights[part], earlier_weights[index]
                counts[part] = counts[part] * (own <= other) + earlier_counts[index] * (other <= own)
                weights[part] = np.minimum(own, other)
        return weights, counts

    def _from_table(self, syndromes: Words) -> tuple[Array, Array]:
        weights, counts = self._table
        return weights[syndromes[:, 0]], counts[syndromes[:, 0]]

    @functools.cached_property
    def _kernel(self) -> tuple[LinearMap, Words]:
        columns, size = [column[0] for column in self.columns], len(self.columns)
        basis = gf2.Basis()
        kept = [1 << qubit for qubit, column in enumerate(columns) if basis.add(column)]
        solutions = (gf2.combine(kept, basis.coordinates(1 << bit)) for bit in range(self.width))
        return LinearMap(to_words(solutions, size)), to_words(gf2.span(gf2.dependencies(columns)), size)

    def _from_kernel(self, syndromes: Words) -> tuple[Array, Array]:
        solve, kernel = self._kernel
        errors = solve(syndromes)
        weights, counts = np.full(len(errors), len(self.columns)), np.zeros(len(errors))
        for stabilizer in kernel:
            other = np.bitwise_count(errors ^ stabilizer).sum(axis=1, dtype=np.int64)
            counts = counts * (weights <= other) + (other <= weights)
            weights = np.minimum(weights, other)
        return weights, counts

    def _largest_radius(self, most: int) -> int:
        size = len(self.columns)
        too_many = (r for r in range(2, size + 1) if math.comb(size, r) * self._letters**r > most)
        return next(too_many, size + 1) - 1

    @functools.cached_property
    def _spheres(self) -> tuple[LinearMap, list[Array]]:
        """The sorted fingerprints of all errors of each weight up to the radius."""
        shorten = fingerprinter(self.width)
        singles = shorten(to_words((one for column in self.columns for one in column), self.width))[:, 0]
        keys, after = np.zeros(1, np.uint64), np.zeros(1, np.int64)
        spheres = [keys]
        for _ in range(self._radius):
            owners, added = ranges(after, len(singles) - after)
            keys, after = keys[owners] ^ singles[added], (added // self._letters + 1) * self._letters
            spheres.append(np.sort(keys))
        return shorten, spheres

    def _from_balls(self, syndromes: Words) -> tuple[Array, Array]:
        shorten, spheres = self._spheres
        keys, back = np.unique(shorten(syndromes)[:, 0], return_inverse=True)
        weights, counts = np.full(len(keys), self.reach + 1), np.zeros(len(keys))
        for weight in range(self.reach + 1):
            near = max(0, weight - self._radius)
            waiting = np.flatnonzero(counts == 0)
            for rows in np.array_split(waiting, 1 + len(waiting) * len(spheres[near]) // _CHUNK):
                hits = matches(spheres[weight - near], keys[rows, None] ^ spheres[near])[1].sum(axis=1)
                counts[rows] = hits / math.comb(weight, near)
                weights[rows[hits > 0]] = weight
        return weights[back], counts[back]
