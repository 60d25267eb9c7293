"""Run a job in batches until it has its shots or its precision.

A batch's size and stream depend only on the job, the seed and the batch's number, and batches are
counted in that order. So one seed gives one result, whatever runs the batches.
"""

import contextlib
import itertools
import math
import secrets
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from q1sym.base.errors import InputError, whole_number
from q1sym.base.numbers import exact_number
from q1sym.base.progress import ShowShare, progress
from q1sym.base.records.notes import caveat
from q1sym.base.spelling import option
from q1sym.estimate.sample import workers as pools
from q1sym.estimate.sample.drawing.samplers import Counts, Sampler
from q1sym.estimate.sample.saving.identity import Identity
from q1sym.estimate.sample.saving.saved import SavedCounts, SavedTotal
from q1sym.estimate.sample.saving.streams import Stream
from q1sym.estimate.sample.workers import Batch

DEFAULT_RELATIVE_ERROR = 0.05
DEFAULT_WORK = 2 * 10**9
"""The cap on each job when neither shots nor a relative error is given. A unit is about one fault."""
ASKED_WORK = 2 * 10**11
"""The cap when a relative error is given."""
MAX_SHOTS = 10**15
_BATCH_WORK = 4 * 10**6
_RAMP = 6
_WORTH_A_POOL = 8


class Job(NamedTuple):
    """`metadata` says all that the counts mean. `precision` gives their relative error.

    Unless `batch_shots` is set, a pilot run sizes the batches, and the first ones are smaller.
    """

    metadata: Mapping[str, Any]
    build: Callable[[], Sampler]
    precision: Callable[[Counts], float]
    shot_key: str = "shots"
    batch_shots: int | None = None

    @property
    def identity(self) -> Identity:
        """What the counts are saved under."""
        return Identity.from_metadata(self.metadata)


class Runner:
    """The sampling options of one question. It gathers `notes` for the reader."""

    def __init__(
        self,
        shots: Any = None,
        relative_error: Any = None,
        seed: Any = None,
        workers: Any = None,
        save: Any = None,
        scheduler: str | None = None,
    ) -> None:
        self.shots = None if shots is None else whole_number("shots", shots, 1, MAX_SHOTS)
        self.target = None if shots else DEFAULT_RELATIVE_ERROR
        self.cap = math.inf if shots else DEFAULT_WORK if relative_error is None else ASKED_WORK
        if relative_error is not None:
            if not 0 < (exact := exact_number("relative error", relative_error)) < 1:
                raise InputError(
                    f"relative error is {relative_error}, but must lie between 0 and 1. Write 5% as 0.05."
                )
            self.target = max(float(exact), 1e-12)
        self.is_seed_fresh = seed is None
        self.seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0, 2**64 - 1)
        self.workers = None if workers is None else whole_number("workers", workers, 1, 256)
        self.scheduler = scheduler
        self.saved = None if save is None else SavedCounts(Path(save))
        self.notes = self.saved.notes if self.saved else []

    def run(self, job: Job) -> Counts:
        """The job's counts, with those that were saved before."""
        while True:
            tally = self.saved.tally(job.identity) if self.saved else SavedTotal(Counter(), set())
            if self._left(job, tally.counts) <= 0:
                return tally.counts
            if self.saved:
                self.saved.prepare()
            with progress(f"sampling {job.metadata['command']}") as show, contextlib.ExitStack() as stack:
                if self._sample(job, tally, show, stack):
                    return tally.counts

    def _left(self, job: Job, counts: Counts) -> float:
        """About how many more shots are needed."""
        done = counts[job.shot_key]
        left = self.shots - done if self.shots else math.inf
        if self.target and done and left > 0:
            left = min(left, done * (min(job.precision(counts) / self.target, 1e9) ** 2 - 1))
        return left

    def _sample(self, job: Job, tally: SavedTotal, show: ShowShare, stack: contextlib.ExitStack) -> bool:
        """Add batches to the tally. False means that another run got there first: read the file again."""
        sampler, identity, counts = job.build(), job.identity, tally.counts
        full, noisy = (job.batch_shots, True) if job.batch_shots else _batch_size(sampler, identity.strong_id)
        batches = self._batches(
            identity, full, 0 if job.batch_shots else _RAMP, tally.streams, counts[job.shot_key]
        )
        results = pools.run_here(sampler, batches)
        work, may_spread = 0.0, True
        while (left := self._left(job, counts)) > 0:
            left_is_known = not self.target or counts[job.shot_key] >= full
            if may_spread and (self.scheduler or (left_is_known and left > _WORTH_A_POOL * full)):
                may_spread = False
                results = stack.enter_context(pools.spread(sampler, batches, self.workers, self.scheduler))
            batch, done = next(results)
            stream = Stream(batch.seed, batch.number)
            if self.saved and not self.saved.add(identity, stream, done.counts, done.seconds):
                return False
            counts.update(done.counts)
            work += done.meter.work
            shots = counts[job.shot_key]
            show(max(work / self.cap, shots / (shots + max(left - batch.shots, 0))))
            if cause := self._reason_to_stop(job, counts, work, noisy):
                advice = f"Give {option('shots')} to go on." if noisy else ""
                self.notes.append(caveat(f"Sampling stopped short of the relative error, {cause}.", advice))
                break
        return True

    def _reason_to_stop(self, job: Job, counts: Counts, work: float, noisy: bool) -> str | None:
        if self.shots or self._left(job, counts) <= 0:
            return None
        if not noisy:
            return "because no fault can occur"
        if work > min(self.cap / 8, DEFAULT_WORK) and job.precision(counts) == math.inf:
            return "because nothing was counted"
        return f"at the cap of {self.cap:.0e} drawn faults" if work > self.cap else None

    def _batches(
        self, identity: Identity, full: int, ramp: int, used: set[Stream], planned: int
    ) -> Iterator[Batch]:
        strong_id = identity.strong_id
        for number in itertools.count():
            if Stream(self.seed, number) not in used:
                shots = min(max(1, full >> max(0, ramp - number)), (self.shots or MAX_SHOTS) - planned)
                if shots <= 0:
                    return
                planned += shots
                yield Batch(strong_id, self.seed, number, shots)


def _batch_size(sampler: Sampler, strong_id: str) -> tuple[int, bool]:
    """Shots for one batch, from a pilot run on a stream of its own, and whether any fault can occur."""
    overhead = 0.0
    for shots in (4**power for power in itertools.count()):
        meter = pools.run_batch(sampler, Batch(strong_id, 2**64, 0, shots)).meter
        overhead = overhead or meter.work
        if meter.work > min(max(_BATCH_WORK / 20, 3 * overhead), 4 * _BATCH_WORK):
            break
    return max(1, int(shots * max(1, _BATCH_WORK / meter.work))), meter.faults_possible
