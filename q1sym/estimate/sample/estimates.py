"""Intervals for the quantities, from counts."""

import math
from collections.abc import Iterable, Mapping

import sympy

from q1sym.base.bits.words import to_words
from q1sym.circuit.codes.sides import Side
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.scores import Outcome
from q1sym.estimate.sample import intervals
from q1sym.estimate.sample.intervals import Interval
from q1sym.methods import propagation
from q1sym.methods.propagation import Function, Key
from q1sym.protocol.queries.query import Quantity
from q1sym.protocol.stage import Stage

Factors = list[tuple[Interval, int]]
"""A product of powers of independent estimates."""

_DIGITS = 12
_WEIGHED_AT_ONCE = 256


def derived_interval(part: Quantity, successes: Mapping[Stage, Factors]) -> Interval | None:
    """A function of independent successes."""
    if part.powers:
        return intervals.product(
            [
                (factor, power * inner)
                for stage, power in part.powers.items()
                for factor, inner in successes[stage]
            ]
        )
    return combined_interval(
        part.from_successes, {stage: intervals.product(successes[stage]) for stage in part.stages}
    )


def combined_interval(function: Function[Key], each: Mapping[Key, Interval]) -> Interval | None:
    """A function of independent estimates. Their errors add in quadrature, in the logarithm."""
    values, lows, highs = ({key: sympy.Rational(each[key][end]) for key in each} for end in range(3))
    value = propagation.value_at(function, values, _DIGITS)
    if value is None:
        return None
    if not value:
        return Interval(0.0, 0.0, float(propagation.value_at(function, highs, _DIGITS)))
    falls, rises = [], []
    for shift in propagation.shifts(function, lows, values, highs, _DIGITS).values():
        logs = [0.0, *(math.log(end / value) if end else -math.inf for end in shift)]
        falls.append(min(logs))
        rises.append(max(logs))
    middle = float(value)
    return Interval(middle, middle * math.exp(-math.hypot(*falls)), middle * math.exp(math.hypot(*rises)))


def mean_interval(counts: Mapping[Outcome, int], unit: int, step: float) -> Interval | None:
    """A score's mean as a share of `unit`. Rare scores that were not seen may lie `step` from it."""
    if not any(counts.values()):
        return None
    total = sum(count * outcome.value / unit for outcome, count in counts.items())
    squares = sum(count * (outcome.value / unit) ** 2 for outcome, count in counts.items())
    return intervals.bounded_mean(float(total), float(squares), sum(counts.values()), step / unit)


def worst_error(found: Iterable[Interval | None]) -> float:
    """The greatest relative error among those values that are not zero."""
    return max(
        (interval.relative_error for interval in found if interval and interval.value), default=math.inf
    )


def heaviest_fault(table: FaultTable, side: Side) -> int:
    """The greatest weight that one fault leaves, whether or not a check sees it."""
    width = len(side.stabilizers)
    syndromes = sorted({table.part(effect, 1) for site in table.sites for effect in site.effects()} - {0})
    heaviest = 0
    for start in range(0, len(syndromes), _WEIGHED_AT_ONCE):
        weights, resolved = side.weights(to_words(syndromes[start : start + _WEIGHED_AT_ONCE], width))
        if not resolved.all():
            return width
        heaviest = max(heaviest, int(weights.max()))
    return heaviest
