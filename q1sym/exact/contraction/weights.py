"""Scores as exact weights on the root's table."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from q1sym.base.bits.walsh import walsh
from q1sym.base.bits.words import Array
from q1sym.circuit.scores import exact_value
from q1sym.exact.contraction.plans import Plan


class ScoreWeights(NamedTuple):
    """A score on the flips that can happen, as integers over one denominator.

    They are machine words only if the sum of their squares fits one.
    """

    numerators: Array
    denominator: int

    def spectrum(self) -> Array:
        """The numerators' transform. Its dot product with the root's table is the weighted sum, scaled."""
        return walsh(self.numerators.copy())

    @property
    def largest(self) -> int:
        """The size of the largest numerator."""
        return int(abs(self.numerators).max())


def weights_of(flips: Array, open_parities: int, score: Array) -> ScoreWeights:
    """The score's floats stand for fractions, as in `scores.exact_value`."""
    if np.shape(score) != (2**open_parities,):
        raise ValueError(f"a score needs one value for each of the 2^{open_parities} flips")
    floats, labels = np.unique(np.asarray(score, float)[flips], return_inverse=True)
    fractions = [exact_value(value) for value in floats.tolist()]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    numerators = [int(fraction * denominator) for fraction in fractions]
    fits = max(map(abs, numerators)) ** 2 * len(flips) < 2**62
    return ScoreWeights(np.array(numerators, np.int64 if fits else object)[labels], denominator)


def acceptance_and_scores(plan: Plan, scores: Sequence[Array]) -> list[ScoreWeights]:
    """The weights that give the acceptance, and then those of each score."""
    flips = plan.flips
    everything = ScoreWeights(np.ones(len(flips), np.int64), 1)
    return [everything, *(weights_of(flips, plan.paths.open_parities, score) for score in scores)]
