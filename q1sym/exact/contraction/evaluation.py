"""Values at a point: the joint distribution of acceptance and the open flips, with a proven error."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import flint
import numpy as np

from q1sym.base.algebra.rings import at_point, ball_bits
from q1sym.base.bits.walsh import walsh
from q1sym.base.bits.words import Array
from q1sym.base.numbers import Point
from q1sym.exact.contraction.arithmetic.fixed_point import FixedPoint
from q1sym.exact.contraction.arithmetic.precision import (
    GUARD_BITS,
    Arithmetic,
    accuracy_bits,
    ball_entries,
    can_prove_zero,
    least_chance_bits,
    widened,
)
from q1sym.exact.contraction.entries import has_formulas
from q1sym.exact.contraction.plans import Plan
from q1sym.exact.contraction.running import Contraction, Resources, run
from q1sym.exact.contraction.weights import ScoreWeights, acceptance_and_scores, weights_of


@dataclass(frozen=True)
class Distribution:
    """The chance of acceptance with each flip of the open parities.

    The transform of `mean_signs` has an entry for each of `flips`; all other flips are impossible. Its
    error bounds the root of the sum of the squares of those entries' errors.
    """

    open_parities: int
    flips: Array
    mean_signs: FixedPoint

    @property
    def chances(self) -> FixedPoint:
        """That transform. It is slow, and a weighted sum does without it."""
        return replace(self.mean_signs, integers=walsh(self.mean_signs.integers.copy()))

    def floats(self) -> Array:
        """The chance of each of the 2^k flips, over that of acceptance. For choices, such as a decoder's."""
        chances = self.chances.integers
        shares = np.zeros(2**self.open_parities)
        shares[self.flips] = chances / (chances.sum() or 1)
        return shares

    def total(self, score: Array) -> flint.arb:
        """The sum of a score times the chance of its flips."""
        return self.weighted(weights_of(self.flips, self.open_parities, score))

    def weighted(self, weights: ScoreWeights) -> flint.arb:
        """The same, from exact weights. The error bound is the Cauchy-Schwarz inequality."""
        squares = int(weights.numerators @ weights.numerators)
        norm = math.isqrt(squares - 1) + 1 if squares else 0
        total = int(weights.spectrum().astype(object) @ self.mean_signs.integers)
        with ball_bits(total.bit_length() + GUARD_BITS):
            return self.mean_signs.ball(total, self.mean_signs.error * norm) / weights.denominator


@dataclass(frozen=True)
class Totals:
    """Balls that hold the truth. `totals` are the sums of each score times the chance of its flips."""

    acceptance: flint.arb
    totals: tuple[flint.arb, ...]
    distribution: Distribution

    @functools.cached_property
    def means(self) -> tuple[flint.arb, ...]:
        """Each score's mean over the accepted runs. Not finite if the acceptance may be 0."""
        with ball_bits(max(ball.bits() for ball in (self.acceptance, *self.totals)) + GUARD_BITS):
            return tuple(total / self.acceptance for total in self.totals)

    @property
    def digits(self) -> float:
        """The decimal digits that the acceptance and every mean are proven to. Infinite if all are exact."""
        bits = accuracy_bits([self.acceptance, *self.means])
        return bits if math.isinf(bits) else math.floor(bits * math.log10(2))


def values(
    plan: Plan,
    point: Point,
    scores: Sequence[Array] = (),
    digits: int = 6,
    resources: Resources | None = None,
) -> Totals:
    """The acceptance and each score's sum, to so many digits if that is affordable: see `Values.digits`.

    A score has one float for each of the 2^k flips, whose bit i is the flip of open parity i.
    """
    resources = resources or Resources()
    weights = acceptance_and_scores(plan, scores)

    def summed(distribution: Distribution) -> Totals:
        acceptance, *totals = (
            _zero_if_proven(distribution.weighted(each), each, plan, point) for each in weights
        )
        return Totals(acceptance, tuple(totals), distribution)

    def compute(arithmetic: Arithmetic) -> tuple[Totals, float]:
        found = summed(distribution_at(plan, point, arithmetic, resources))
        accuracy = accuracy_bits([found.acceptance, *found.totals]) if found.acceptance > 0 else 0
        return found, max(0, accuracy - 1)

    if _is_noiseless(plan, point):
        certain = FixedPoint(np.ones(2 ** len(plan.root), object), 0, -len(plan.root))
        return summed(Distribution(plan.paths.open_parities, plan.flips, certain))
    return widened(plan, point, digits, compute, resources)


def distribution_at(plan: Plan, point: Point, arithmetic: Arithmetic, resources: Resources) -> Distribution:
    """One contraction."""
    ring, schedule, _ = arithmetic
    entries = ball_entries(point)
    inputs = [ring.table(FixedPoint.from_balls(entries.of_leaf(leaf), ring.bits)) for leaf in plan.leaves]
    [[signs]] = run(schedule, [Contraction(ring, inputs)], resources)
    exponent = signs.exponent + plan.exponent(schedule.readouts[0])
    # By Parseval's identity, the 2-norm of the chances' errors is at most the largest error of a mean sign.
    scaled = FixedPoint(signs.integers, signs.error << len(plan.root), exponent)
    return Distribution(plan.paths.open_parities, plan.flips, scaled)


def _zero_if_proven(ball: flint.arb, weights: ScoreWeights, plan: Plan, point: Point) -> flint.arb:
    """A ball that is too small to hold any other possible value holds 0."""
    if not ball.contains(0) or not can_prove_zero(plan):
        return ball
    scaled = (
        abs(ball) * weights.denominator * weights.largest * flint.arb(2) ** least_chance_bits(plan, point)
    )
    return flint.arb(0) if scaled < 1 else ball


def _is_noiseless(plan: Plan, point: Point) -> bool:
    """Whether no fault can happen, in a plan whose parities are then certain to be unflipped."""
    has_faults = not all(share.is_zero() for share in map(at_point(point, flint.arb), plan.paths.shares))
    return not has_faults and plan.paths.is_quiet_without_faults and has_formulas(plan.paths)
