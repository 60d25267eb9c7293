"""The chance of acceptance, weighted by a score: small sets of mechanisms by search, the rest by samples."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from q1sym.base.bits.words import Array
from q1sym.base.numbers import Point
from q1sym.circuit.cancelling import MAX_SIZE, CancellingSets
from q1sym.circuit.circuit import Circuit
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import Score
from q1sym.estimate.rare.mechanisms import Mechanisms
from q1sym.estimate.rare.strata import Strata, Stratum
from q1sym.estimate.sample import intervals
from q1sym.estimate.sample.drawing.samplers import Counts
from q1sym.estimate.sample.drawing.stations import Meter, pieces
from q1sym.estimate.sample.intervals import Interval
from q1sym.estimate.sample.saving.flaws import WEIGHT_SCALE

_SEARCHED_SETS, _SEARCH_STEPS, _SEARCH_SECONDS = 2 * 10**6, 10**8, 3
_SMALL_SET, _LESS_FOR_LARGE_SETS = 3, 30
_SEARCHED_FOR_ACCEPTANCE = 3
_PILOT_SHOTS, _PILOT_STRATA = 2000, 50
_PILOT_SEED, _PILOT_SECONDS = 0, 0.5
_CHUNK_FAULTS = 2**19
_WORK_A_SECOND = 10**7
_ROUNDING = 1e-11
_NEGLIGIBLE = 1e-8
"""The sets of a size are bounded, and not listed, if they cannot add this share to the sum."""


class WeightedSum:
    """Without a score it is the acceptance. Every set of up to `searched` mechanisms is in `found`.

    A score that is not resolved counts in full. Its part is kept too, since the truth may lack it.
    `effort` is this sum's share of the search for large sets.
    """

    def __init__(
        self, graph: Circuit, noise: Noise, score: Score | None, points: Sequence[Point], effort: float
    ) -> None:
        self._mechanisms = Mechanisms(graph, noise, score.parities if score else (), points)
        weights = self._mechanisms.weights
        self._score = weights.mean(score) if weights else score
        self._unresolved = np.zeros(len(points))
        self._seconds = self._score.seconds if self._score else 0.0
        self.found = np.full(len(points), self._values(np.zeros((1, 0), int))[0][0])
        self._sizes = abs(self.found)  # What `found` would be if nothing cancelled. Rounding scales with it.
        self._unlisted = np.zeros(len(points))
        self.searched = self._search(MAX_SIZE if score else _SEARCHED_FOR_ACCEPTANCE, effort)
        self._strata = Strata(self._mechanisms, self.searched, may_pair=score is not None)
        self._unit = np.maximum(self._strata.bounds.sum(axis=0), 1e-300)
        self._shares = self._tuned_shares()
        self._heaviest = (self._strata.bounds / self._shares[:, None]).max(axis=0, initial=0) / self._unit

    @property
    def weighted_digest(self) -> str | None:
        """All that the faults do, if sets of them have weights."""
        weights = self._mechanisms.weights
        return self._mechanisms.digest(weights) if weights else None

    def _values(self, sets: Array) -> tuple[Array, Array]:
        """The score of each set, and whether it is resolved."""
        if self._score is None or not len(sets):
            return np.ones(len(sets)), np.ones(len(sets), bool)
        values, resolved = self._score.evaluate(self._mechanisms.joint_flips(sets))
        return values.astype(float), resolved

    def _most_searched(self, size: int) -> float:
        """Beside T gates more faults fire nothing, so there are more small sets, and each takes longer."""
        if self._mechanisms.weights:
            return _SEARCH_SECONDS / self._seconds / (1 if size <= _SMALL_SET else _LESS_FOR_LARGE_SETS)
        return min(_SEARCHED_SETS, _SEARCH_SECONDS / self._seconds) if self._seconds else _SEARCHED_SETS

    def _search(self, largest: int, effort: float) -> int:
        """Add each size of set while that is quick, and return the last."""
        odds = self._mechanisms.odds
        if not len(odds):
            return 0
        sizes = abs(odds) + self._mechanisms.cancelled
        has_signs = (sizes != odds).any()
        sets = CancellingSets(self._mechanisms.checks)
        last = min(len(odds), largest)
        for size in range(1, last + 1):
            share = 1 if size <= _SMALL_SET else effort
            if size > 1 and not sets.fits(size, share * self._most_searched(size), share * _SEARCH_STEPS):
                return size - 1
            bound = abs(odds).sum(axis=0) ** size / math.factorial(size)
            if (bound <= _NEGLIGIBLE * abs(self.found)).all():
                self._unlisted += bound
                continue
            for members in sets.of_size(size):
                values, is_resolved = self._values(members)
                harmful = np.flatnonzero(values)
                scores, chosen = values[harmful, None], members[harmful]
                terms = scores * _products(odds, chosen)
                self.found += terms.sum(axis=0)
                self._sizes += abs(scores * _products(sizes, chosen) if has_signs else terms).sum(axis=0)
                self._unresolved += np.abs(terms[~is_resolved[harmful]]).sum(axis=0)
        return last

    def _draws(self, stratum: Stratum, count: int, meter: Meter) -> Iterator[tuple[Array, Array]]:
        """In chunks: at each point, the weight times the score of those draws for which that is not 0."""
        size = stratum.quiet + stratum.loud
        for tries in pieces(count, _CHUNK_FAULTS // size):
            sets = self._strata.draw(stratum, tries, meter.random)
            values, is_resolved = self._values(sets)
            for_each_set = size * (1 + self._mechanisms.flips.shape[1] / 4) + 10
            meter.spend(3000 + tries * size + len(sets) * (for_each_set + self._seconds * _WORK_A_SECOND))
            harmful = np.flatnonzero(values)
            if len(harmful):
                weights = self._strata.weights(stratum, sets[harmful])
                yield weights * values[harmful, None], is_resolved[harmful]

    def _tuned_shares(self) -> Array:
        """Each stratum's share of the samples.

        Half follows the bounds, so that no weight exceeds twice their sum. The other half follows the spread
        that a pilot run sees, which has a fixed seed and is not counted.
        """
        safe = (self._strata.bounds / self._unit).sum(axis=1)
        spreads = np.zeros_like(self._strata.bounds)
        shots = _PILOT_SHOTS
        if self._mechanisms.weights:
            shots = min(shots, 1 + int(_PILOT_SECONDS / _PILOT_STRATA / self._seconds))
        for index in np.argsort(-safe, kind="stable")[:_PILOT_STRATA]:
            meter = Meter(np.random.default_rng([_PILOT_SEED, index]))
            draws = self._draws(self._strata.strata[index], shots, meter)
            spreads[index] = np.sqrt(sum(((terms / self._unit) ** 2).sum(axis=0) for terms, _ in draws))
        seen = (spreads / np.maximum(spreads.sum(axis=0), 1e-300)).sum(axis=1)
        shares = safe / (safe.sum() or 1) + seen / (seen.sum() or 1)
        return shares / (shares.sum() or 1)

    def __call__(self, shots: int, meter: Meter) -> Counts:
        meter.faults_possible = True
        meter.spend(1000 + shots / 8)
        counts: Counts = Counter(shots=shots)
        tries = meter.random.multinomial(shots, self._shares) if len(self._shares) else np.zeros(0, int)
        for index in np.flatnonzero(tries):
            for terms, is_resolved in self._draws(self._strata.strata[index], int(tries[index]), meter):
                add_terms(counts, terms / (self._shares[index] * self._unit), is_resolved)
        return +counts

    def unresolved(self, counts: Counts, column: int) -> float:
        """The part of the sum that comes from scores that are only upper bounds."""
        sampled = mean_unresolved(counts, column) * self._unit[column]
        return float((self._unresolved[column] + sampled) * self._mechanisms.none[column])

    def interval(self, counts: Counts, column: int) -> Interval:
        """The sum at one point.

        Each end allows for one more sample of the greatest weight that any can have, for the sets that
        were only bounded, and for rounding in proportion to the sum of the terms' sizes.
        """
        heaviest = float(self._heaviest[column])
        has_signs = (self._mechanisms.odds[:, column] < 0).any()
        plus = mean_of_terms(counts, "plus", column, heaviest) if heaviest else np.zeros(3)
        minus = mean_of_terms(counts, "minus", column, heaviest) if heaviest and has_signs else np.zeros(3)
        scale = heaviest * self._unit[column]
        sizes = self._sizes[column] + (plus[0] + minus[0]) * scale
        slack = (_ROUNDING * sizes + self._unlisted[column]) * np.array([0, -1, 1])
        total = self.found[column] + (plus - minus[[0, 2, 1]]) * scale + slack
        ends = total * self._mechanisms.none[column]
        ends[1] -= self.unresolved(counts, column)
        return Interval(*np.clip(ends, 0, 1).tolist())


def add_terms(counts: Counts, terms: Array, is_resolved: Array, first_column: int = 0) -> None:
    """Add the sums of some draws' terms, and of their squares, in fixed point."""
    parts = {"plus": terms.clip(0), "minus": (-terms).clip(0), "unresolved": abs(terms[~is_resolved])}
    for name, part in parts.items():
        for column, (total, squares) in enumerate(zip(part.sum(axis=0), (part**2).sum(axis=0)), first_column):
            counts[f"{name}{column}"] += round(total * WEIGHT_SCALE)
            counts[f"{name}{column}squared"] += round(squares * WEIGHT_SCALE)


def mean_of_terms(counts: Counts, name: str, column: int, heaviest: float) -> Array:
    """The mean of the terms of one sign and its interval, as shares of the `heaviest` that one can be."""
    total, squares = (counts[f"{name}{column}{suffix}"] / WEIGHT_SCALE for suffix in ("", "squared"))
    return np.array(intervals.bounded_mean(total / heaviest, squares / heaviest**2, counts["shots"]))


def mean_unresolved(counts: Counts, column: int) -> float:
    """The part of the terms' mean whose scores are only upper bounds."""
    return counts[f"unresolved{column}"] / WEIGHT_SCALE / counts["shots"]


def _products(factors: Array, sets: Array) -> Array:
    """For each set, the product of its mechanisms' factors at each point."""
    return np.asarray(math.prod(factors.take(column, axis=0) for column in sets.T))
