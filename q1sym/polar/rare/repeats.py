"""The failure rate of a Steane round of a long code, from independent repeats of its states' populations."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from q1sym.base.bits.words import Array, to_bits
from q1sym.base.numbers import Point
from q1sym.circuit.noise.models import Noise
from q1sym.estimate.rare.drawing import spread_draws
from q1sym.estimate.sample.drawing.samplers import Counts
from q1sym.estimate.sample.drawing.stations import Meter
from q1sym.estimate.sample.intervals import Interval
from q1sym.polar.decoder import errors_with
from q1sym.polar.factory import Factory, Recipe
from q1sym.polar.rare.estimator import RoundOfStates, Weighted, weighted
from q1sym.polar.rare.populations import Population, Populations

SHOTS_A_REPEAT = 1000
MIN_REPEATS, MAX_SHARE = 16, 0.2
MANY_ERRORS, MAX_SHARE_OF_MANY_ERRORS = 9, 0.1
_DRAWS_A_SHOT = 100
_PAIRS_A_SHOT, _DECODED_A_SHOT = 50, 2
_LEAST_SHOTS = 20
_BIAS = 0.02
"""Allows for each population's being scaled to add up to 1, which is a little biased."""
_LIGHT_TAILED_LENGTH, _BOOSTABLE_LENGTH = 64, 256
_CHUNK_BITS = 2**19
_MARKED = 2
"""Among errors of 0 and 1, it stands for a leaked qubit."""


def needs_populations(factory: Factory, noise: Noise) -> bool:
    """Whether sets of four or more faults may hold much of the rate, so that raised rates would miss it.

    Only populations carry leaks.
    """
    if noise.disturbance_kinds:
        return True
    is_the_papers = noise == Noise() and not factory.has_own_gadgets
    return factory.code.length > (_BOOSTABLE_LENGTH if is_the_papers else _LIGHT_TAILED_LENGTH)


class RepeatSampler(RoundOfStates):
    """A batch is one repeat, and counts as one sample. Its populations have 100 draws for each shot."""

    def __init__(self, factory: Factory, noise: Noise, points: Sequence[Point], side: str) -> None:
        super().__init__(factory, noise, points, side)
        self._populations = [Populations(state) for state in self.states]
        flips = (1 - self.leaves[..., 0]).mean(axis=0)
        ends = {float(flips.max()), float(flips[flips > 0].min(initial=flips.max()))}
        self._odds = sorted(math.sqrt(min(max(flip, 1e-12), 0.4)) for flip in ends)

    def _closeness(self, errors: Array, odds: float) -> Array:
        """Roughly how near each column of known errors brings a decoder to failing."""
        found = []
        for chunk in np.array_split(errors, 1 + errors.size // _CHUNK_BITS, axis=1):
            ratios = np.array([odds, 1 / odds, 1.0]).take(chunk)
            for step in self.steps:
                left, right = np.split(ratios, 2)
                ratios = (left * right).clip(1e-150, 1e150) if step else (left + right) / (1 + left * right)
            found.append(np.minimum(ratios[0], 1 / ratios[0]))
        return np.concatenate(found)

    def _harms(self, weights: Array, patterns: Sequence[Array]) -> list[Array]:
        """Each draw's expected share of the rate, at the least and at the greatest noise."""
        by_noise = np.abs(weights[:, np.argsort(self.units)[[0, -1]]]).T
        harms = [
            sizes * sum(self._closeness(one, odds) for one in patterns)
            for sizes, odds in zip(by_noise, self._odds * 2)
        ]
        return [harm / (harm.sum() or 1) for harm in harms]

    def _states(
        self, population: Population, recipe: Recipe, reach: int, count: int, random: Generator
    ) -> tuple[Array, Array, Array]:
        """Typical and harmful states in random order: what they flip, their weights and numbers of errors.

        A marked qubit flips each decoder's input at random.
        """
        errors = errors_with(population.flips, recipe, self.side)
        marked, qubits = np.nonzero(to_bits(population.marks, 64 * population.marks.shape[1]))
        errors[qubits, marked] = _MARKED
        harm = sum(self._harms(population.chances, [errors]), np.zeros(len(population.flips)))
        wishes = np.abs(population.chances).sum(axis=1), harm, np.sqrt(harm)
        rows, factors = spread_draws(
            np.sum([wish / (wish.sum() or 1) for wish in wishes], axis=0), count, random
        )
        order = random.permutation(count)
        rows, factors = rows[order], factors[order]
        patterns = errors[:, rows] * np.uint8(reach)
        if len(marked):
            is_marked = patterns == _MARKED * reach
            patterns[is_marked] = random.integers(4, size=is_marked.sum())
        return patterns, population.chances[rows] * factors[:, None], population.errors[rows]

    def __call__(self, shots: int, meter: Meter) -> Counts:
        size, random = max(shots, _LEAST_SHOTS), meter.random
        meter.faults_possible = True
        meter.spend(0.8 * _DRAWS_A_SHOT * size * self.recipes[0].length)
        pairs = _PAIRS_A_SHOT * size
        (data, of_data, on_data), (ancilla, of_ancilla, on_ancilla) = (
            self._states(source.draw(_DRAWS_A_SHOT * size, random), recipe, reach, pairs, random)
            for source, recipe, reach in zip(self._populations, self.recipes, self.reach)
        )
        patterns = data ^ ancilla
        weights = of_data * of_ancilla * pairs
        harm = sum(self._harms(weights, [patterns & 1, patterns >> 1]), np.full(pairs, 1e-300))
        rows, factors = spread_draws(harm, _DECODED_A_SHOT * size, random)
        terms = weights[rows] * factors[:, None] * self.decoder.failures(patterns[:, rows])[0]
        share = np.full((1, self.columns), shots / SHOTS_A_REPEAT)
        counts = self.sums(share, terms.sum(axis=0, keepdims=True))
        of_many = terms[on_data[rows] + on_ancilla[rows] >= MANY_ERRORS].sum(axis=0, keepdims=True)
        many = self.sums(share, of_many)
        counts.update({f"many{column}": many[f"wf{column}"] for column in range(self.columns)})
        return self.with_units(counts, shots)


def of_repeats(counts: Counts, column: int) -> Weighted:
    """The estimate at one point."""
    found = weighted(counts, column)
    value, low, high = found.interval
    found = found._replace(interval=Interval(value, low * (1 - _BIAS), min(1.0, high * (1 + _BIAS))))
    if not high:
        return found
    if found.effective_samples < MIN_REPEATS or found.largest_share > MAX_SHARE:
        return found.doubted("repeats")
    if counts[f"many{column}"] > MAX_SHARE_OF_MANY_ERRORS * counts[f"wf{column}"]:
        return found._replace(
            doubt=f"comes partly from states with {MANY_ERRORS} or more errors from checked faults, of which "
            "few are drawn. It may be too low, so its interval cannot be trusted."
        )
    return found
