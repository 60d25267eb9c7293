"""How often to draw each class of loud faults, learnt from short pilot runs (the cross-entropy method).

Any boosts give the right mean. Good ones draw the faults that drive the failure rate about as often
as they matter. No class drops below the even boost, since a pilot misses the rarest harmful sets.
"""

from collections.abc import Callable, Sequence

import numpy as np

from q1sym.base.bits.words import Array
from q1sym.estimate.sample.drawing.stations import Meter, Source
from q1sym.polar.rare.mechanisms import LevelMechanisms

Draw = Callable[[Sequence[Source], int, Meter], tuple[list[Array], Array]]
_LAST_LEVEL_FAULTS = 2.0
_MOST_DENSITY = 0.028
_ROUNDS = 3
_ROUND_WORK = 15_000_000
_ROUND_SAMPLES = 12_000
_STEP = 2
_EXTRA_FAULTS = 0.35
_MOST_ACCEPTED_FAULTS = 1.5


def tuned_boosts(states: Sequence[LevelMechanisms], draw: Draw) -> list[Array]:
    """A boost for each class of each state. The pilot has its own seed, so the result is always the same."""
    length, columns = states[0].quiet.shape
    # Start evenly: enough faults to meet their harmful sets, but few enough that the last level still passes.
    wanted = min(_LAST_LEVEL_FAULTS / length, _MOST_DENSITY)
    even = [np.full(len(state.loud), max(1.0, wanted / (state.density or 1))) for state in states]
    boosts = even
    for number in range(_ROUNDS if any(state.loud for state in states) else 0):
        meter = Meter(np.random.default_rng(number))
        sources = [
            Source.of(state.station(own, counting=True), meter, columns=columns + len(own))
            for state, own in zip(states, boosts)
        ]
        lots: list[tuple[Array, ...]] = []
        while meter.work < _ROUND_WORK and len(lots) * (count := 2**18 // max(length, 256)) < _ROUND_SAMPLES:
            weights, failures = draw(sources, count, meter)
            lots.append((*weights, failures))
        data, ancilla, failures = map(np.concatenate, zip(*lots))
        harm = _harm(np.abs(data[:, :columns] * ancilla[:, :columns]), failures)
        faults = [np.log2(own[:, columns:]) for own in (data, ancilla)]
        boosts = [_updated(*one, harm) for one in zip(states, even, boosts, faults)]
    return boosts


def _harm(weights: Array, failures: Array) -> Array:
    """Each sample's share of the estimates' variation, which is how often it should be drawn."""
    means = (weights * failures).sum(axis=0) / weights.sum(axis=0)
    variation = weights * (np.abs(failures / (means + 1e-300) - 1) + 1e-3)
    return (variation / variation.sum(axis=0)).mean(axis=1)


def _updated(state: LevelMechanisms, even: Array, boosts: Array, faults: Array, harm: Array) -> Array:
    """Accepted faults come mostly in pairs, so their number goes with the square of the boost."""
    doubt = 1 / len(faults)
    drawn, wanted = faults.mean(axis=0) + doubt, harm @ faults + doubt / 2
    steps = np.clip(np.sqrt(wanted / drawn), 1 / _STEP, _STEP)
    crowding = np.sqrt(_MOST_ACCEPTED_FAULTS / max((drawn * steps**2).sum(), _MOST_ACCEPTED_FAULTS))
    extra = np.maximum(boosts * steps * crowding - even, 0)
    added = state.faults(even + extra) - state.faults(even)
    return (
        even + extra * (_EXTRA_FAULTS / np.maximum(added, _EXTRA_FAULTS))[[loud.block for loud in state.loud]]
    )
