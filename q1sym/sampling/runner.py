"""Run a task in batches until it has its shots or its precision.

A batch's size and stream depend only on the task, the seed and the batch's number, and batches are
counted in that order. So one seed gives one result, whatever runs the batches.
"""

import contextlib
import hashlib
import itertools
import math
import pickle
import secrets
import sys
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from pathlib import Path
from typing import Any, NamedTuple

from q1sym.base.errors import InputError, whole_number
from q1sym.base.numbers import exact_number
from q1sym.sampling import workers as pools
from q1sym.sampling.samplers import Counts, Sampler
from q1sym.sampling.saved import STREAM, SavedCounts, compact_json
from q1sym.sampling.workers import Batch, Done

FORMAT = 1
DEFAULT_RELATIVE_ERROR = 0.05
DEFAULT_WORK = 2 * 10**9
"""The cap on each task when neither shots nor a relative error is given. A unit is about one fault."""
ASKED_WORK = 2 * 10**11
"""The cap when a relative error is given."""
MAX_SHOTS = 10**15
_BATCH_WORK = 4 * 10**6
_RAMP = 6
_WORTH_A_POOL = 8


class Task(NamedTuple):
    """`metadata` says all that the counts mean. `precision` gives their relative error."""

    metadata: Mapping[str, Any]
    build: Callable[[], Sampler]
    precision: Callable[[Counts], float]
    shot_key: str = "shots"

    @property
    def strong_id(self) -> str:
        """The hash under which the counts are saved."""
        return hashlib.sha256(compact_json([FORMAT, self.metadata]).encode()).hexdigest()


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
        self.seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0, 2**64 - 1)
        self.workers = None if workers is None else whole_number("workers", workers, 1, 256)
        self.scheduler = scheduler
        self.saved = None if save is None else SavedCounts(Path(save))
        self.notes = self.saved.notes if self.saved else []

    def run(self, task: Task) -> Counts:
        """The task's counts, with those that were saved before."""
        counts = self.saved.counts(task.strong_id) if self.saved else Counter()
        if self._left(task, counts) > 0:
            if self.saved:
                self.saved.prepare()
            with _progress(str(task.metadata["command"])) as show, contextlib.ExitStack() as stack:
                self._sample(task, counts, show, stack)
        return counts

    def _left(self, task: Task, counts: Counts) -> float:
        """About how many more shots are needed."""
        done = counts[task.shot_key]
        left = self.shots - done if self.shots else math.inf
        if self.target and done and left > 0:
            left = min(left, done * (min(task.precision(counts) / self.target, 1e9) ** 2 - 1))
        return left

    def _sample(
        self, task: Task, counts: Counts, show: Callable[[float], None], stack: contextlib.ExitStack
    ) -> None:
        sampler, strong_id = task.build(), task.strong_id
        full, noisy = _batch_size(sampler, strong_id)
        batches = self._batches(strong_id, full, set(counts), counts[task.shot_key])
        results: Iterator[tuple[Batch, Done]] = (
            (batch, pools.run_batch(sampler, batch)) for batch in batches
        )
        work, pooled = 0.0, self.workers == 1 and not self.scheduler
        while (left := self._left(task, counts)) > 0:
            certain = not self.target or counts[task.shot_key] >= full
            if not pooled and (self.scheduler or (certain and left > _WORTH_A_POOL * full)):
                pooled, workers = True, self.workers or pools.core_count()
                if workers > 1 or self.scheduler:
                    pool, window = stack.enter_context(pools.executor(workers, self.scheduler))
                    results = stack.enter_context(
                        contextlib.closing(_in_order(pool, window, sampler, batches))
                    )
            batch, done = next(results)
            done.counts[f"{STREAM}{batch.seed}:{batch.number}"] = 1
            if self.saved:
                self.saved.append(strong_id, task.metadata, done.counts, done.seconds)
            counts.update(done.counts)
            work += done.meter.work
            shots = counts[task.shot_key]
            show(max(work / self.cap, shots / (shots + max(left - batch.shots, 0))))
            if cause := self._reason_to_stop(task, counts, work, noisy):
                self.notes.append(f"Sampling stopped short of the relative error, {cause}.")
                return

    def _reason_to_stop(self, task: Task, counts: Counts, work: float, noisy: bool) -> str | None:
        if self.shots or self._left(task, counts) <= 0:
            return None
        if not noisy:
            return "because no fault can occur"
        if work > min(self.cap / 8, DEFAULT_WORK) and task.precision(counts) == math.inf:
            return "because nothing was counted. Give --shots to go on, or use another --method"
        return (
            f"at the cap of {self.cap:.0e} drawn faults. Give --shots for more" if work > self.cap else None
        )

    def _batches(self, strong_id: str, full: int, used: set[str], planned: int) -> Iterator[Batch]:
        for number in itertools.count():
            if f"{STREAM}{self.seed}:{number}" not in used:
                shots = min(max(1, full >> max(0, _RAMP - number)), (self.shots or MAX_SHOTS) - planned)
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


def _in_order(pool: Executor, window: int, sampler: Sampler, batches: Iterator[Batch]) -> Any:
    """The batches' results in their own order, with `window` of them in flight."""
    payload = pickle.dumps(sampler)
    flying: deque[tuple[Batch, Future[Done | None]]] = deque()
    try:
        for round_ in itertools.count():
            for batch in itertools.islice(batches, window - len(flying)):
                sent = payload if not round_ or len(payload) < 10**6 else None
                flying.append((batch, pool.submit(pools.run_remotely, batch, sent)))
            batch, future = flying.popleft()
            yield batch, future.result() or pool.submit(pools.run_remotely, batch, payload).result()
    except (BrokenExecutor, CancelledError):
        raise InputError("the workers were lost. Saved counts are kept: run again to resume.") from None
    finally:
        for _, future in flying:
            future.cancel()


@contextlib.contextmanager
def _progress(title: str) -> Iterator[Callable[[float], None]]:
    """A bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        handle = bar.add_task(f"sampling {title}", total=1)
        yield lambda share: bar.update(handle, completed=min(share, 0.999))
