"""The noise under which estimates for Q1 codes have been held against the circuit."""

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.numbers import Point
from q1sym.base.records.notes import caveat, warning
from q1sym.circuit.noise.models import Noise
from q1sym.polar.factory import Factory

_MOST_OVER_GATE = 6
UNEVEN_MARGIN = 100
"""What the design search multiplies a series' estimated error by, under other noise."""


def series_estimate_holds(noise: Noise, point: Point) -> bool:
    """Whether two-qubit gates depolarize evenly, and nothing else fails much more often.

    Only then do sets of three faults tell how much the larger ones add to the acceptance.
    """
    rates = {key: fraction_at(rate, point) for key, rate in noise.rates().items()}
    if rates.pop("bias") != 1 or "gate2" not in rates or rates["crosstalk"] or rates["detuning"]:
        return False
    return not noise.has_rates_by_gate and max(rates.values()) <= _MOST_OVER_GATE * rates["gate2"]


def model_holds(noise: Noise, factory: Factory | None = None) -> bool:
    """Whether the model's logical rate may be trusted: with no idling, no bias and no gadget of a user's."""
    if noise.has_rates_by_gate or (factory and factory.has_own_gadgets):
        return False
    if noise.disturbance_kinds or noise.crosstalk != 0:  # The twirl of crosstalk is a bias.
        return False
    return not any(noise.idles) and noise.bias == 1 and "gate2" in noise.rates()


def model_caveats(noise: Noise, factory: Factory | None = None) -> list[str]:
    """What to know about the model's logical rate, which takes qubits' errors as independent."""
    if factory and factory.has_own_gadgets:
        return [
            warning(
                "with other gadgets than the paper's, its model may be far too low for a logical rate, since "
                "it leaves out errors that qubits share."
            )
        ]
    if not model_holds(noise):
        return [
            warning(
                "under idle or biased noise the paper's model is known to be too low for a logical rate, by "
                "six times in one measured case, since it leaves out errors that qubits share."
            )
        ]
    if noise.rates() != Noise().rates():
        return [
            caveat("The model's logical rate has been held against the circuit only under the paper's noise.")
        ]
    return []
