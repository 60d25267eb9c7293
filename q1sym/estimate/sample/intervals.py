"""95% intervals from counts."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

TAIL = 0.025
_NEGLIGIBLE_STEP = 0.05
"""A step below this share of a sum's standard deviation is covered by the spread that was seen."""


class Interval(NamedTuple):
    """An estimate between the ends of its 95% interval."""

    value: float
    low: float
    high: float

    @property
    def relative_error(self) -> float:
        """The half-width as a share of the value."""
        return (self.high - self.low) / 2 / self.value if self.value > 0 else math.inf


def _special_functions() -> Any:
    from scipy import special  # Late: a question that does not sample never needs it.

    return special


def binomial(hits: float, trials: float) -> Interval:
    """Clopper and Pearson's interval, which is right for no hits and for no misses too."""
    special = _special_functions()
    low = special.betaincinv(hits, trials - hits + 1, TAIL) if hits > 0 else 0
    high = special.betaincinv(hits + 1, trials - hits, 1 - TAIL) if hits < trials else 1
    return Interval(hits / trials if trials else 0.0, float(low), float(high))


def bounded_mean(total: float, squares: float, count: int, step: float = 1.0) -> Interval:
    """The mean of independent values in [0, 1], from their sum and the sum of their squares.

    Korn and Graubard's rule: the binomial interval of as many trials as would give the same variance.
    That variance is too small if the run has missed rare values, which may lie `step` from the mean. So
    each end also allows for one more such value, as Fay and Feuer's interval for weighted counts does.
    """
    special = _special_functions()
    mean, trials = total / count, float(count)
    spread = squares / count - mean**2
    if count > 1 and spread > 1e-12 * mean**2:
        caution = (special.ndtri(TAIL) / special.stdtrit(count - 1, TAIL)) ** 2
        trials = max(trials, caution * (count - 1) * mean * (1 - mean) / spread)
    seen = binomial(mean * trials, trials)
    if step**2 <= _NEGLIGIBLE_STEP**2 * count * spread:
        return seen

    def quantile_with(extra: float, level: float) -> float:
        return _beta_quantile(total + extra, squares + extra**2, count + 1, level)

    low = quantile_with(max(0.0, mean - step), TAIL)
    high = quantile_with(min(1.0, mean + step), 1 - TAIL)
    return Interval(seen.value, min(seen.low, low), max(seen.high, high))


def _beta_quantile(total: float, squares: float, count: int, level: float) -> float:
    """A quantile of the beta law with the mean and variance of these values' average."""
    special = _special_functions()
    mean = total / count
    spread = squares / count - mean**2
    if spread <= 0 or not 0 < mean < 1:
        return mean
    trials = count * mean * (1 - mean) / spread
    return float(special.betaincinv(mean * trials, (1 - mean) * trials, level))


def product(factors: Sequence[tuple[Interval, int]]) -> Interval:
    """A product of powers of independent estimates. Errors add in quadrature in the logarithm (MOVER)."""
    value = math.prod(factor.value**power for factor, power in factors)
    if not value:
        return Interval(0.0, 0.0, math.prod(factor.high**power for factor, power in factors))
    below = math.hypot(*(power * math.log(factor.low / factor.value) for factor, power in factors))
    above = math.hypot(*(power * math.log(factor.high / factor.value) for factor, power in factors))
    return Interval(value, value * math.exp(-below), min(1.0, value * math.exp(min(above, 700))))


def union(first: Interval, second: Interval) -> Interval:
    """The chance of either of two independent events, with errors added in quadrature."""
    value = first.value + second.value * (1 - first.value)
    pairs = (first, 1 - second.value), (second, 1 - first.value)
    below = math.hypot(*((event.value - event.low) * slope for event, slope in pairs))
    above = math.hypot(*((event.high - event.value) * slope for event, slope in pairs))
    return Interval(value, max(0.0, value - below), min(1.0, value + above))
