"""The noise under which estimates for Q1 codes have been held against the circuit."""

from q1sym.base.expressions import fraction_at
from q1sym.base.numbers import Point
from q1sym.circuit.noise import Noise

_MOST_OVER_GATE = 6
UNEVEN_MARGIN = 100
"""What the design search multiplies a series' estimated error by, under other noise."""


def series_estimate_holds(noise: Noise, point: Point) -> bool:
    """Whether two-qubit gates depolarize evenly, and nothing else fails much more often.

    Only then do sets of three faults tell how much the larger ones add to the acceptance.
    """
    rates = {key: fraction_at(rate, point) for key, rate in noise.rates().items()}
    if rates.pop("bias") != 1 or "gate2" not in rates:
        return False
    return max(rates.values()) <= _MOST_OVER_GATE * rates["gate2"]
