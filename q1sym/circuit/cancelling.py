"""Sets of faults whose checks cancel, found by meeting in the middle.

Each fault is filed under its pivot, the first check that it fires, and faults are sorted by pivot.
In a set that cancels, the first two share theirs, which spares most of one half of the search.
"""

import functools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.sparse import SHORT_BITS, Packed, positions, unpack
from q1sym.base.bits.words import Array, fingerprints, matches, ranges
from q1sym.base.progress import ShowShare, progress

MAX_STREAMED = 2 * 10**9
MAX_TABLE = 12 * 10**6
MAX_SIZE = 12
MAX_SCORED_SETS = 5 * 10**7
_CHUNK = 2**18


class _Subsets(NamedTuple):
    """Each is the row `owners` of `parents`, and one `added` member."""

    parents: Array
    owners: Array
    added: Array
    keys: Array

    def members(self, rows: Array | slice) -> Array:
        return np.column_stack([self.parents[self.owners[rows]], self.added[rows].astype(np.int32)])


def _chunks(counts: Array) -> Iterator[slice]:
    """Runs of rows whose counts add up to about one chunk."""
    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _CHUNK)) + 1
    return map(slice, [0, *cuts], [*cuts, len(counts)])


def _pivots(checks: Sequence[Packed], width: int) -> Array:
    """The rank of the rarest check that each fault fires, since rare checks make small groups."""
    if width > SHORT_BITS:
        fired_by = Counter(check for fired in checks for check in positions(fired))
        rank_of = {check: rank for rank, check in enumerate(sorted(range(width), key=fired_by.__getitem__))}
        return np.array([min(map(rank_of.__getitem__, positions(fired)), default=width) for fired in checks])
    columns = gf2.transpose([*map(unpack, checks)], width)
    pivots, seen = np.full(len(checks), width), 0
    for rank, column in enumerate(sorted(columns, key=int.bit_count)):
        pivots[list(gf2.bits(column & ~seen))] = rank
        seen |= column
    return pivots


class CancellingSets:
    """`checks` holds the checks that each fault fires. Equal and empty entries are allowed."""

    def __init__(self, checks: Sequence[Packed]) -> None:
        self._checks = checks
        width = max((unpack(fired).bit_length() for fired in checks), default=0)
        pivots = _pivots(checks, width)
        self._order = np.argsort(pivots, kind="stable").astype(np.int32)
        self._group_ends = np.searchsorted(pivots[self._order], pivots[self._order], "right")
        self._keys, self._second_keys = fingerprints(checks, max(width, 1), words=2)[self._order].T.copy()

    def _count(self, size: int, paired: bool) -> float:
        """How many subsets of a size there are or, if `paired`, how many start with two of one pivot."""
        total = len(self._keys)
        if not paired or size < 2:
            return float(math.comb(total, size))
        index = np.arange(total)
        ways = (index - np.searchsorted(self._group_ends, self._group_ends)).astype(float)
        for more in range(size - 2):
            ways *= np.maximum(total - 1 - index - more, 0) / (more + 1)
        return float(ways.sum())

    def _plan(self, size: int) -> tuple[float, int, bool]:
        """The work, the size of the first half, and whether that half is the one to tabulate."""
        plans = [(math.inf, 1, False)]
        for head in range(1, size):
            heads, tails = self._count(head, True), self._count(size - head, False)
            if min(heads, tails) <= MAX_TABLE:
                plans.append((max(heads, tails) + 8 * min(heads, tails), head, heads < tails))
        return min(plans) if size > 1 else (0, 1, False)

    def _subsets(self, size: int, paired: bool) -> Iterator[_Subsets]:
        total = len(self._keys)
        if size == 1:
            yield _Subsets(np.zeros((1, 0), np.int32), np.zeros(total, int), np.arange(total), self._keys)
            return
        for smaller in self._subsets(size - 1, paired):
            starts = smaller.added + 1
            counts = (self._group_ends[smaller.added] if paired and size == 2 else total) - starts
            for rows in _chunks(counts):
                owners, added = ranges(starts[rows], counts[rows])
                keys = np.repeat(smaller.keys[rows], counts[rows]) ^ self._keys.take(added)
                yield _Subsets(smaller.members(rows), owners, added, keys)

    def of_size(self, size: int) -> Iterator[Array]:
        """Chunks of rows, each the indices of one set. Every set comes once."""
        if size == 1:
            yield np.array([index for index, fired in enumerate(self._checks) if not fired], int)[:, None]
            return
        with progress(f"sets of {size} faults") as show:
            yield from self._meet(size, show)

    def _meet(self, size: int, show: ShowShare) -> Iterator[Array]:
        _, head, table_is_head = self._plan(size)
        to_stream = self._count(size - head, False) if table_is_head else self._count(head, True)
        streamed_so_far = 0
        halves = [self._subsets(head, True), self._subsets(size - head, False)]
        tabulated, streamed = halves if table_is_head else halves[::-1]
        keys, members = map(np.concatenate, zip(*((one.keys, one.members(slice(None))) for one in tabulated)))
        order = np.argsort(keys)
        keys, members = keys[order], members[order]
        shift = np.uint64(64 - min(27, len(keys).bit_length() + 5))
        present = np.zeros(1 << 64 - int(shift), bool)
        present[(keys >> shift).view(np.int64)] = True
        for chunk in streamed:
            likely = np.flatnonzero(present.take((chunk.keys >> shift).view(np.int64)))
            likely = likely[np.argsort(chunk.keys[likely])]  # Sorted look-ups stay in the cache.
            starts, counts = matches(keys, chunk.keys[likely])
            own = chunk.members(likely)
            for rows in _chunks(counts):
                owners, others = ranges(starts[rows], counts[rows])
                owners += rows.start
                if table_is_head:
                    kept = members[others, -1] < own[owners, 0]
                    found = np.hstack([members[others[kept]], own[owners[kept]]])
                else:
                    kept = own[owners, -1] < members[others, 0]
                    found = np.hstack([own[owners[kept]], members[others[kept]]])
                second = functools.reduce(np.bitwise_xor, map(self._second_keys.take, found.T))
                yield self._order[found[second == 0]]
                show(
                    (streamed_so_far + len(chunk.keys) * rows.stop / max(len(counts), 1)) / max(to_stream, 1)
                )
            streamed_so_far += len(chunk.keys)

    def work(self, size: int) -> float:
        """About how many steps the search takes."""
        return self._plan(size)[0]

    def fits(self, size: int, most: float, most_work: float = MAX_STREAMED) -> bool:
        """Whether the search is within its limits, and finds about `most` sets or fewer."""
        if size > MAX_SIZE or self._plan(size)[0] > min(most_work, MAX_STREAMED):
            return False
        total, taken = len(self._checks), 16
        shuffled = [self._checks[index] for index in np.random.default_rng(0).permutation(total)]
        while (
            math.comb(total, size) > most and taken < total
        ):  # Count them among a random part of the faults.
            part = CancellingSets(shuffled[:taken])
            found = sum(map(len, part.of_size(size)))
            if found > 3000 or part._plan(size)[0] > 10**7:
                return found * math.comb(total, size) <= most * math.comb(taken, size)
            taken += taken // 2
        return True


def count_rows(rows: Array) -> Iterator[tuple[list[int], int]]:
    """Each distinct row of small whole numbers, with how often it occurs."""
    shape = [int(column.max(initial=0)) + 1 for column in rows.T]
    if math.prod(shape) < 2**62:
        codes, counts = np.unique(np.ravel_multi_index(tuple(rows.T), shape), return_counts=True)
        distinct = np.column_stack(np.unravel_index(codes, shape))
    else:
        distinct, counts = np.unique(rows, axis=0, return_counts=True)
    return zip(distinct.tolist(), counts.tolist())
