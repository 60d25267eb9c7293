"""Runs of a finite factory, many side by side. protocol/queries/factory.py says what a run is."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from q1sym.base.bits.words import Array
from q1sym.estimate.sample.drawing.samplers import Counts
from q1sym.estimate.sample.drawing.stations import Meter, Producer, States, joined, pieces

_RUN_CHUNK = 2**18


class _Lots(NamedTuple):
    """The attempts or requests of some runs, one run after another. Each that `is_full` has a state."""

    sizes: Array
    is_full: Array
    states: States

    def first(self, counts: Array) -> Array:
        """Which of them are among the first so many of their run."""
        kept_and_dropped = np.column_stack([counts, self.sizes - counts]).ravel()
        return np.repeat(np.tile([True, False], len(counts)), kept_and_dropped)


@dataclass(frozen=True)
class RunSampler:
    """A shot is one run."""

    product: Producer
    tries: Mapping[Producer, int | None]
    size: int
    first_attempts: int

    def __call__(self, shots: int, meter: Meter) -> Counts:
        counts: Counts = Counter()
        for runs in pieces(shots, max(1, _RUN_CHUNK // self.first_attempts)):
            attempts = self._attempts(self.product, np.full(runs, self.size), meter)
            made, most = _in_each_run(attempts.is_full, attempts.sizes), runs * self.size
            counts.update(shots=most, discards=most - int(made.sum()), runs=runs, squares=int(made @ made))
        return counts

    def _attempts(self, station: Producer, most: Array, meter: Meter) -> _Lots:
        """As many attempts as the complete requests allow. The full ones have passed."""
        groups = [supply.group for supply in station.supplies]
        requests, sizes = [], most
        for supply in station.supplies:
            attempts = self._attempts(supply.station, most * supply.group, meter)
            requests.append(_requests(attempts, self.tries[supply.station]))
            sizes = np.minimum(sizes, requests[-1].sizes // supply.group)

        taken = [lots.first(sizes * group) for lots, group in zip(requests, groups)]
        is_supplied = np.ones(sizes.sum(), bool)
        for lots, group, is_taken in zip(requests, groups, taken):
            is_supplied[np.flatnonzero(~lots.is_full[is_taken]) // group] = False
        entering = []
        for lots, group, is_taken in zip(requests, groups, taken):
            is_used = is_taken.copy()
            is_used[is_taken] = np.repeat(is_supplied, group)
            entering.append(lots.states.only(is_used[lots.is_full]))

        passed, made, done = [np.zeros(0, bool)], [station.no_states], 0
        for count in pieces(int(is_supplied.sum()), station.chunk):
            inputs = [
                own.between(done * group, (done + count) * group) for own, group in zip(entering, groups)
            ]
            mask, states = station.attempt(count, inputs, meter)
            passed.append(mask)
            made.append(states)
            done += count
        is_passed = is_supplied.copy()
        is_passed[is_supplied] = np.concatenate(passed)
        return _Lots(sizes, is_passed, joined(made))


def _requests(attempts: _Lots, tries: int | None) -> _Lots:
    """The requests that the attempts complete."""
    is_last = attempts.is_full
    if tries:
        counted = np.arange(1, len(is_last) + 1)
        run_start = np.repeat(np.cumsum(attempts.sizes) - attempts.sizes, attempts.sizes)
        last_pass = np.maximum.accumulate(np.where(attempts.is_full, counted, 0))
        rejections_in_a_row = counted - np.maximum(run_start, last_pass)
        is_last = rejections_in_a_row % tries == 0
    return _Lots(_in_each_run(is_last, attempts.sizes), attempts.is_full[is_last], attempts.states)


def _in_each_run(marks: Array, sizes: Array) -> Array:
    so_far = np.append(0, np.cumsum(marks))
    return np.diff(so_far[np.cumsum(sizes)], prepend=0)
