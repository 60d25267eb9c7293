"""A sum under leakage or loss, split by whether a run has a *strike*: a qubit that leaks or is lost.

The runs without one have only Pauli noise. The others are drawn with given numbers of strikes and of faults,
each of which is a Poisson process. A site that is drawn twice counts once.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from q1sym.base.bits.words import Array
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.disturbances import Leak, Loss
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import Score
from q1sym.circuit.undisturbed import NO_NOISE, undisturbed
from q1sym.estimate.rare.strata import MAX_MEAN_FAULTS
from q1sym.estimate.rare.sums import WeightedSum, add_terms, mean_of_terms, mean_unresolved
from q1sym.estimate.sample.drawing.samplers import Counts
from q1sym.estimate.sample.drawing.stations import Meter, pieces
from q1sym.estimate.sample.frames.layers import LayerNoise
from q1sym.estimate.sample.frames.lines import FrameLine, coin_factor
from q1sym.estimate.sample.intervals import Interval
from q1sym.protocol.stage import FlatStage, Stage


class _Process:
    """The sites of some steps. The `chances` of each number of events leave out less than 1e-17."""

    def __init__(self, steps: Sequence[LayerNoise]) -> None:
        self._steps, self._sites = steps, np.array([step.sites for step in steps], int)
        chances = np.array([math.fsum(step.chances) for step in steps])
        self._rates = -np.log1p(-chances.clip(max=1 - 1e-15)) * self._sites
        mean = float(self._rates.sum())
        if (chances >= 1).any() or mean > MAX_MEAN_FAULTS:
            raise LimitError("this noise is so strong that errors are not rare.")
        numbers = np.arange(1, int(mean + 10 * math.sqrt(mean)) + 13)
        self.chances = np.cumprod([math.exp(-mean), *(mean / numbers)])

    def placed(self, numbers: Array, meter: Meter) -> dict[LayerNoise, Array]:
        """Where each step strikes, if each attempt has its number of events."""
        attempts = np.repeat(np.arange(len(numbers)), numbers)
        meter.spend(3 * len(attempts))
        starts = np.append(0, np.cumsum(self._sites)) * len(numbers)
        if len(attempts):
            steps = meter.choose(self._rates, len(attempts))
            attempts += starts[steps] + meter.random.integers(self._sites[steps]) * len(numbers)
        attempts.sort()
        places = attempts[np.diff(attempts, prepend=-1) > 0]
        parts = np.split(places, np.searchsorted(places, starts[1:]))
        return {step: part - start for step, part, start in zip(self._steps, parts, starts)}


class _Struck:
    """The runs with a strike, at one point. No term exceeds 1, in units of `unit`.

    Each pair of numbers gets a share of the draws that goes with the root of its chance. So the unlikely
    pairs, which fail more often, are drawn far more than they occur.
    """

    def __init__(self, stage: Stage, noise: Noise, score: Score | None, top: int, point: Point) -> None:
        line = FrameLine([FlatStage(stage)], score.parities if score else (), noise, point)
        self.digest, self._station, self._score = line.digest(), line.last_station(), score
        steps = list(self._station.layers.steps)
        self._strikes = _Process([step for step in steps if isinstance(step.noise, Leak | Loss)])
        self._faults = _Process([step for step in steps if isinstance(step.noise, Channel)])
        self.chance_of_none = float(self._strikes.chances[0])
        self._roots = np.sqrt(np.outer(self._strikes.chances[1:], self._faults.chances)).ravel()
        self._largest = top * float(self._roots.max())
        self.unit = self._largest * float(self._roots.sum()) * coin_factor(stage, noise)

    def terms(self, count: int, meter: Meter) -> tuple[Array, Array]:
        """Of `count` draws, the terms of those that are accepted, and whether each is resolved."""
        pairs = meter.choose(self._roots, count)
        strikes, faults = np.divmod(pairs, len(self._faults.chances))
        placed = self._strikes.placed(strikes + 1, meter) | self._faults.placed(faults, meter)
        passed, states = self._station.attempt_with(placed, count, (), meter)
        values, is_resolved = np.ones(states.size), np.ones(states.size, bool)
        if self._score:
            no_flips = np.zeros((1, states.flips.shape[1]), np.uint64)
            scores, are_resolved = self._score.evaluate(np.vstack([no_flips, states.flips]))
            meter.spend(len(states.where) * (2 + 8 * states.flips.shape[1]))
            values[:], is_resolved[:] = scores[0], are_resolved[0]
            values[states.where], is_resolved[states.where] = scores[1:], are_resolved[1:]
        return values * self._roots[pairs[passed]] / self._largest, is_resolved

    def add_to(self, counts: Counts, column: int, shots: int, meter: Meter) -> None:
        """Add the terms of so many draws to a column of the counts."""
        for count in pieces(shots, self._station.chunk) if self.unit else ():
            terms, is_resolved = self.terms(count, meter)
            add_terms(counts, terms[:, None], is_resolved, column)


class ConditionedSum(WeightedSum):
    """The counts of the runs with a strike have a further column for each point. A score is at most `top`."""

    def __init__(
        self,
        stage: Stage,
        noise: Noise,
        score: Score | None,
        top: int,
        points: Sequence[Point],
        effort: float,
    ) -> None:
        self._struck = [_Struck(stage, noise, score, top, point) for point in points]
        super().__init__(undisturbed(stage.graph, noise), NO_NOISE, score, points, effort)

    @property
    def weighted_digest(self) -> str:
        return str([struck.digest for struck in self._struck])

    def __call__(self, shots: int, meter: Meter) -> Counts:
        counts = Counter(super().__call__(shots, meter))
        for column, struck in enumerate(self._struck, len(self._struck)):
            struck.add_to(counts, column, shots, meter)
        return +counts

    def unresolved(self, counts: Counts, column: int) -> float:
        struck = self._struck[column]
        sampled = mean_unresolved(counts, len(self._struck) + column)
        return super().unresolved(counts, column) * struck.chance_of_none + sampled * struck.unit

    def interval(self, counts: Counts, column: int) -> Interval:
        struck, own = self._struck[column], len(self._struck) + column
        sampled = mean_of_terms(counts, "plus", own, heaviest=1.0)
        sampled[1] = max(0.0, sampled[1] - mean_unresolved(counts, own))
        ends = np.array(super().interval(counts, column)) * struck.chance_of_none + sampled * struck.unit
        return Interval(*ends.tolist())
