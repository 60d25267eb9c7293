"""The sets of mechanisms whose checks cancel, split by their sizes, and how each part is drawn.

A *quiet* mechanism fires no check. The *loud* ones of a set either all fire the same checks, or are mixed.
Of mixed ones all but the last one or two are drawn freely, and those among the completions that cancel the
checks. A draw's weight is its odds over the chance of drawing it in any order, which has a known bound.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from q1sym.base.bits.words import Array
from q1sym.base.errors import LimitError
from q1sym.estimate.rare.drawing import Completions, Urn
from q1sym.estimate.rare.mechanisms import Mechanisms

MAX_MEAN_FAULTS = 100
_NEGLIGIBLE = 1e-18
"""A share of the summed bounds that is far below what any number of samples can resolve."""


class Stratum(NamedTuple):
    """The sets with so many quiet and loud mechanisms."""

    quiet: int
    loud: int
    is_mixed: bool


def _poisson_weight(total: float, count: int) -> float:
    return math.exp(count * math.log(total) - math.lgamma(count + 1)) if total else float(not count)


class Strata:
    """The sets of more than `searched` mechanisms.

    `bounds` has a row for each stratum and a column for each point.
    """

    def __init__(self, mechanisms: Mechanisms, searched: int, may_pair: bool) -> None:
        self._mechanisms = mechanisms
        weights = np.abs(mechanisms.odds).max(axis=1, initial=0)
        if weights.sum() > MAX_MEAN_FAULTS:
            raise LimitError(f"a run has about {weights.sum():.0f} faults, but rare takes {MAX_MEAN_FAULTS}.")
        self._ratios = mechanisms.odds / weights[:, None]
        quiet, loud = np.flatnonzero(mechanisms.keys == 0), np.flatnonzero(mechanisms.keys)
        self._quiet, self._loud = Urn(quiet, weights[quiet]), Urn(loud, weights[loud])
        self._completions = (
            Completions(loud, mechanisms.keys[loud], weights[loud], may_pair) if len(loud) else None
        )
        self._kinds: dict[int, Urn] = {}
        most = int(2 * weights.sum()) + searched + 40
        of_loud = dict(self._loud_bounds(min(most, len(loud))))
        strata = [Stratum(count, *rest) for count in range(min(most, len(quiet)) + 1) for rest in of_loud]
        strata = [stratum for stratum in strata if stratum.quiet + stratum.loud > searched]
        largest = [np.abs(self._ratios[own]).max(axis=0, initial=0) for own in (quiet, loud)]
        bounds = np.array(
            [
                _poisson_weight(self._quiet.total, count)
                * largest[0] ** count
                * of_loud[size, is_mixed]
                * largest[1] ** size
                for count, size, is_mixed in strata
            ]
        ).reshape(len(strata), self._ratios.shape[1])
        kept = np.flatnonzero((bounds > _NEGLIGIBLE * bounds.sum(axis=0)).any(axis=1))
        self.strata, self.bounds = [strata[index] for index in kept], bounds[kept]

    def _loud_bounds(self, most: int) -> Iterator[tuple[tuple[int, bool], float]]:
        """The greatest weight of each number of loud mechanisms, alike and mixed."""
        yield (0, False), 1.0
        completions = self._completions
        if completions is None:
            return
        for size in range(2, most + 1, 2):
            yield (size, False), self._alike_weight(completions, size)
        sets = completions.by_syndrome
        heaviest, of_unlike = sets.totals.max(), sets.totals[sets.keys != 0].max(initial=0)
        for size in range(3, most + 1) if of_unlike else ():
            # In a mixed set, at least size - 1 of the pairs fire something.
            rarity = (size - 1) / of_unlike + (math.comb(size, completions.size) - size + 1) / heaviest
            yield (size, True), _poisson_weight(self._loud.total, size - completions.size) / rarity

    @staticmethod
    def _alike_weight(completions: Completions, size: int) -> float:
        return float(np.exp(size * np.log(completions.alike.totals) - math.lgamma(size + 1)).sum())

    def draw(self, stratum: Stratum, count: int, random: Generator) -> Array:
        """The sets that come of `count` tries, one to a row, with the loud mechanisms first."""
        completions, loud = self._completions, np.zeros((count, 0), int)
        if completions and stratum.is_mixed:
            start = self._loud.draw(random, (count, stratum.loud - completions.size))
            fired = np.bitwise_xor.reduce(self._mechanisms.keys.take(start), axis=1)
            rows, rest = completions.complete(random, fired)
            loud = np.hstack([start[rows], rest])
        elif completions and stratum.loud:
            if stratum.loud not in self._kinds:
                totals = completions.alike.totals
                weights = (totals / totals.max()) ** stratum.loud
                self._kinds[stratum.loud] = Urn(np.arange(len(totals)), weights)
            kinds = self._kinds[stratum.loud].draw(random, (count, 1))[:, 0]
            loud = np.column_stack([completions.draw_alike(random, kinds) for _ in range(stratum.loud)])
        return np.hstack([loud, self._quiet.draw(random, (len(loud), stratum.quiet))])

    def weights(self, stratum: Stratum, sets: Array) -> Array:
        """The weight of each drawn set at each point. It is 0 if the set is none of this stratum's."""
        is_valid = (np.diff(np.sort(sets, axis=1), axis=1) > 0).all(axis=1)
        weights = np.where(is_valid, _poisson_weight(self._quiet.total, stratum.quiet), 0.0)
        completions = self._completions
        if completions and stratum.is_mixed:
            keys = self._mechanisms.keys.take(sets[:, : stratum.loud])
            weights *= (keys != keys[:, :1]).any(axis=1) / completions.rarity(keys)
            weights *= _poisson_weight(self._loud.total, stratum.loud - completions.size)
        elif completions and stratum.loud:
            weights *= self._alike_weight(completions, stratum.loud)
        return weights[:, None] * math.prod(self._ratios.take(column, axis=0) for column in sets.T)
