"""A rotated surface-code memory for comparison, sampled by Stim and decoded by PyMatching."""

import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import stim

from q1sym.base.errors import InputError
from q1sym.estimate.sample.drawing.samplers import Counts
from q1sym.estimate.sample.drawing.stations import Meter, pieces
from q1sym.estimate.sample.intervals import Interval


def memory(distance: int, basis: str) -> stim.Circuit:
    """Stim's noiseless memory of `distance` rounds, with X resets and measurements in place of H gates."""
    generated = stim.Circuit.generated(
        f"surface_code:rotated_memory_{basis}", distance=distance, rounds=distance
    ).flattened()
    in_x = {target.value for item in generated if item.name == "H" for target in item.targets_copy()}
    circuit, after_h = stim.Circuit(), False
    for item in generated:
        if item.name in ("R", "MR"):
            for target in item.targets_copy():
                circuit.append(item.name + "X" * (target.value in in_x), [target])
        elif item.name != "H" and not after_h:
            circuit.append(item)
        after_h = item.name == "H"
    return circuit


@dataclass(frozen=True)
class MatchingSampler:
    """Counts the logical errors that matching leaves in a noisy circuit, given as text."""

    text: str

    def __call__(self, shots: int, meter: Meter) -> Counts:
        circuit, matching = _decoder(self.text)
        sampler, errors = circuit.compile_detector_sampler(seed=int(meter.random.integers(2**63))), 0
        meter.faults_possible = matching.num_edges > 0
        for count in pieces(shots, 2**14):
            fired, flipped = sampler.sample(count, bit_packed=True, separate_observables=True)
            guessed = matching.decode_batch(fired, bit_packed_shots=True, bit_packed_predictions=True)
            errors += int((guessed != flipped).any(axis=1).sum())
            meter.spend(count * (1 + circuit.num_detectors / 40))
        return Counter(shots=shots, errors=errors)


@functools.lru_cache(maxsize=1)
def _decoder(text: str) -> tuple[stim.Circuit, Any]:
    try:
        import pymatching
    except ImportError:
        raise InputError(
            "sampling a surface code needs PyMatching. Install q1sym with its surface extra."
        ) from None
    circuit = stim.Circuit(text)
    model = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    return circuit, pymatching.Matching.from_detector_error_model(model)


def per_round(interval: Interval, rounds: int) -> Interval:
    """The flip probability of one round that gives this one over several."""
    return Interval(*(float(-np.expm1(np.log1p(-2 * min(end, 0.499999)) / rounds) / 2) for end in interval))


def extrapolated(distances: Sequence[int], rates: Sequence[Interval], distance: int) -> Interval:
    """A weighted straight line through the rates' logarithms. Its interval is statistical only."""
    widths = np.array([np.log(rate.high / rate.low) / 2 for rate in rates])
    line, covariance = np.polyfit(
        distances, np.log([rate.value for rate in rates]), 1, w=1 / widths, cov="unscaled"
    )
    at = np.array([distance, 1])
    middle, spread = at @ line, np.sqrt(at @ covariance @ at)
    return Interval(*(float(np.exp(middle + sign * spread)) for sign in (0, -1, 1)))
