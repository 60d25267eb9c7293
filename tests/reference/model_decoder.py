"""A decoder in sinter's form that takes the likeliest guess of the error model that it is given.

A matching may guess anything, so its rate says little about that model. This one's rate does.
"""

from collections import Counter, defaultdict
from unittest import mock

import numpy as np
import stim

from tests.reference.protocol import detectors_of

_LEAST_SHARE = 0.5
"""A model takes a channel's Paulis as independent, so it may prefer a guess that is somewhat less likely."""
MOST_DETECTORS = 20
"""Its table has a row for each value of them, checks included."""


def detector_count(stage):
    """The most that one attempt can have, with its inputs."""
    own = max(len(detectors_of(path)) for path in stage.circuit.paths())
    return own + sum(map(detector_count, stage.inputs))


def likely_guesses(row):
    """What it may guess, given the true chance of each flip."""
    return [guess for guess, chance in row.items() if chance >= _LEAST_SHARE * max(row.values())]


def errors_left_whole():
    """Where two Paulis of a channel differ only in an observable, Stim may drop it as it splits them."""
    model_of = stim.Circuit.detector_error_model

    def unsplit(circuit, **options):
        return model_of(circuit, **options | {"decompose_errors": False})

    return mock.patch.object(stim.Circuit, "detector_error_model", unsplit)


class ByModel:
    def compile_decoder_for_dem(self, *, dem):
        return _Compiled(dem)


BY_MODEL = ByModel()


class _Compiled:
    def __init__(self, model):
        self._bytes = (model.num_observables + 7) // 8
        chances = {(0, 0): 1.0}
        for chance, (fires, flips) in _errors(model):
            before, chances = chances, Counter()
            for (events, flipped), so_far in before.items():
                chances[events, flipped] += so_far * (1 - chance)
                chances[events ^ fires, flipped ^ flips] += so_far * chance
        self._rows = defaultdict(dict)
        for (events, flipped), chance in chances.items():
            self._rows[events][flipped] = chance

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        rows = (self._rows[int.from_bytes(one, "little")] for one in bit_packed_detection_event_data)
        guesses = [list(max(row, key=row.get).to_bytes(self._bytes, "little")) for row in rows]
        return np.array(guesses, np.uint8)


def _errors(model):
    for error in model.flattened():
        if error.type == "error":
            fires = flips = 0
            for target in error.targets_copy():
                if target.is_relative_detector_id():
                    fires ^= 1 << target.val
                elif target.is_logical_observable_id():
                    flips ^= 1 << target.val
            yield error.args_copy()[0], (fires, flips)
