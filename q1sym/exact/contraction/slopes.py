"""How the acceptance and a score's sum respond to each channel's rate, from one pass back down the tree."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import flint
import numpy as np

from q1sym.base.bits.words import Array
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.circuit.tables import FactorTable
from q1sym.exact.contraction.arithmetic.fixed_point import FixedPoint
from q1sym.exact.contraction.arithmetic.precision import Arithmetic, ball_entries, widened
from q1sym.exact.contraction.entries import objects
from q1sym.exact.contraction.plans import Plan
from q1sym.exact.contraction.running import Contraction, Resources, run
from q1sym.exact.contraction.weights import acceptance_and_scores


class Slope(NamedTuple):
    """Rate times derivative: the response to scaling the rate of one table, at one node."""

    node: int
    table: FactorTable
    acceptance: flint.arb
    total: flint.arb


def derivatives(
    plan: Plan, point: Point, score: Array | None = None, digits: int = 4, resources: Resources | None = None
) -> list[Slope]:
    """The slopes in time order, of the acceptance and of the score's sum (0 if there is no score).

    Channels that no parity sees are left out. If that is affordable, the errors of all slopes of a kind add
    up to less than the last of `digits` digits of the sum of their sizes. The balls always hold the truth.
    """
    resources = resources or Resources()
    weights = acceptance_and_scores(plan, [np.zeros(2**plan.paths.open_parities) if score is None else score])
    has_score = weights[1].largest > 0

    def compute(arithmetic: Arithmetic) -> tuple[list[Slope], float]:
        ring, schedule, _ = arithmetic
        entries = ball_entries(point)
        spectra = [
            flint.arb(value) / each.denominator for each in weights for value in each.spectrum().tolist()
        ]
        balls = [
            *map(entries.of_leaf, plan.leaves),
            *map(entries.slopes_of_leaf, plan.leaves),
            objects(spectra),
        ]
        if not all(ball.is_finite() for table in balls for ball in table):
            raise LimitError("damping at the rate 1 has no derivative.")
        inputs = [ring.table(FixedPoint.from_balls(table, ring.bits)) for table in balls]
        [tables] = run(schedule, [Contraction(ring, inputs)], resources)
        slopes = []
        for leaf, table, readout in zip(plan.leaves, tables, schedule.readouts):
            scale = flint.arb(2) ** plan.exponent(readout)
            for factor, pair in zip(leaf.noisy_factors, table.integers.reshape(2, -1).T):
                acceptance, total = (table.ball(integer, table.error) * scale for integer in pair)
                slopes.append(
                    Slope(factor.node, factor.table, acceptance, total if has_score else flint.arb(0))
                )
        kinds = [[slope.acceptance for slope in slopes]] if plan.paths.checks else []
        kinds += [[slope.total for slope in slopes]] if has_score else []
        accuracy = min(map(_joint_accuracy, kinds), default=math.inf)
        return sorted(slopes, key=lambda slope: slope.node), accuracy

    return widened(plan, point, digits, compute, resources, backward=True)


def _joint_accuracy(balls: Sequence[flint.arb]) -> float:
    size = flint.arb(sum(abs(ball.mid()) for ball in balls), sum(ball.rad() for ball in balls))
    return math.inf if size.is_exact() else max(0, size.rel_accuracy_bits())
