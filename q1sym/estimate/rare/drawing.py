"""Weighted draws, and the mechanisms that can cancel a syndrome."""

import functools
from typing import Any

import numpy as np
from numpy.random import Generator

from q1sym.base.bits.words import Array

MAX_PAIRS = 8 * 10**6


def spread_draws(sizes: Array, count: int, random: Generator) -> tuple[Array, Array]:
    """Evenly spaced draws in proportion to the sizes, and the factors that make their sums unbiased."""
    running = np.cumsum(sizes)
    step = running[-1] / count
    rows = np.searchsorted(running, (np.arange(count) + random.random()) * step).clip(max=len(sizes) - 1)
    return rows, step / sizes[rows]


class Urn:
    """Draws `items` in proportion to their weights, by Walker's aliases."""

    def __init__(self, items: Array, weights: Array) -> None:
        self._items, self.total = items, float(weights.sum())
        shares = (weights * (len(weights) / (self.total or 1))).tolist()
        aliases = list(range(len(shares)))
        light = [slot for slot, share in enumerate(shares) if share < 1]
        heavy = [slot for slot, share in enumerate(shares) if share >= 1]
        while light and heavy:
            small = light.pop()
            aliases[small] = heavy[-1]
            shares[heavy[-1]] -= 1 - shares[small]
            if shares[heavy[-1]] < 1:
                light.append(heavy.pop())
        self._shares, self._aliases = np.array(shares), items[np.array(aliases, int)]

    def draw(self, random: Generator, shape: tuple[int, int]) -> Array:
        """Independent draws."""
        if not shape[0] * shape[1]:
            return np.zeros(shape, int)
        slots = random.integers(len(self._items), size=shape)
        is_own = random.random(shape) < self._shares.take(slots)
        return np.where(is_own, self._items.take(slots), self._aliases.take(slots))


class Groups:
    """Weighted things, grouped by their keys. `totals` holds each group's weight, in the order of `keys`."""

    def __init__(self, keys: Array, weights: Array) -> None:
        self._order = np.argsort(keys).astype(np.int32)
        keys, weights = keys[self._order], weights[self._order]
        is_start = np.append(True, keys[1:] != keys[:-1])[: len(keys)]
        self._bounds = np.flatnonzero(np.append(is_start, True)).astype(np.int32)
        self.keys, self.totals = keys[is_start], np.add.reduceat(weights, self._bounds[:-1])
        weights /= np.repeat(self.totals, np.diff(self._bounds))
        self._running = np.cumsum(weights, out=weights)
        self._shift = np.uint64(64 - min(26, len(self.keys).bit_length() + 4))
        self._is_present = np.zeros(1 << 64 - int(self._shift), bool)
        self._is_present[(self.keys >> self._shift).view(np.int64)] = True

    def find(self, keys: Array) -> tuple[Array, Array]:
        """Which of the keys have a group, and their groups."""
        likely = np.flatnonzero(self._is_present.take((keys >> self._shift).view(np.int64)))
        groups = np.searchsorted(self.keys, keys[likely]).clip(max=len(self.keys) - 1)
        is_found = self.keys[groups] == keys[likely]
        return likely[is_found], groups[is_found]

    def draw(self, random: Generator, groups: Array) -> Array:
        """One thing from each of the groups, in proportion to the weights."""
        first, last = self._bounds[groups], self._bounds[groups + 1] - 1
        several = np.flatnonzero(first < last)
        ends = self._running[last[several]] - random.random(len(several))
        first[several] = np.searchsorted(self._running, ends).clip(first[several], last[several])
        return self._order[first]


class Completions:
    """The sets of `size` mechanisms that fire each syndrome: pairs if there are few enough, and else singles.

    The mechanisms are the `members`, each with the key of what it fires. `alike` groups them by that.
    """

    def __init__(self, members: Array, keys: Array, weights: Array, may_pair: bool) -> None:
        self.members, self.alike = members, Groups(keys, weights)
        kinds = len(self.alike.keys)
        self.size = 2 if may_pair and kinds * (kinds + 1) // 2 <= MAX_PAIRS else 1

    def __getstate__(self) -> dict[str, Any]:
        """The pairs are quicker made than sent."""
        return {name: value for name, value in vars(self).items() if name != "_pairs"}

    @functools.cached_property
    def _pairs(self) -> tuple[Groups, Array, Array]:
        first, second = (column.astype(np.int16) for column in np.triu_indices(len(self.alike.keys)))
        weights = self.alike.totals[first] * self.alike.totals[second]
        weights[first == second] /= 2
        return Groups(self.alike.keys[first] ^ self.alike.keys[second], weights + 1e-300), first, second

    @property
    def by_syndrome(self) -> Groups:
        """The sets, grouped by what they fire."""
        return self._pairs[0] if self.size == 2 else self.alike

    def draw_alike(self, random: Generator, kinds: Array) -> Array:
        """A mechanism of each of these kinds."""
        return self.members[self.alike.draw(random, kinds.astype(int))]

    def complete(self, random: Generator, keys: Array) -> tuple[Array, Array]:
        """Which of the syndromes can be cancelled, and for each a set that does so."""
        rows, groups = self.by_syndrome.find(keys)
        if self.size == 1:
            return rows, self.draw_alike(random, groups)[:, None]
        pairs, *kinds = self._pairs
        chosen = pairs.draw(random, groups)
        return rows, np.column_stack([self.draw_alike(random, own[chosen]) for own in kinds])

    def rarity(self, keys: Array) -> Array:
        """For each row of keys, the sum over its parts of this size of 1 over the weight of their rivals."""
        parts = keys
        if self.size == 2:
            first, second = np.triu_indices(keys.shape[1], 1)
            parts = keys[:, first] ^ keys[:, second]
        _, groups = self.by_syndrome.find(parts.ravel())
        return np.asarray((1 / self.by_syndrome.totals[groups]).reshape(parts.shape).sum(axis=1))
