"""Running a schedule in some kind of number: here, in threads, or on an executor."""

import functools
import operator
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from q1sym.base.bits.words import Array
from q1sym.base.memory import DEFAULT_MEMORY
from q1sym.base.progress import ShowShare, progress
from q1sym.exact.contraction.joins import Join
from q1sym.exact.contraction.schedule import Schedule, Step

_MOST_TASKS = 64
_SECONDS_WORTH_SHARING = 0.5


@dataclass(frozen=True)
class Resources:
    """What a contraction may use. No result depends on `workers` or `executor`."""

    workers: int = 1
    """Threads in this process."""
    executor: Executor | None = None
    """Takes the slices, if there are several. Each of its workers may use `memory`."""
    memory: int = DEFAULT_MEMORY.limit
    """Bytes for tables."""
    seconds: float = 3600
    """The longest run that is started, in estimated seconds of one core."""


class Ring(Protocol):
    """A kind of number, and its tables. It is sent to other processes, with the input tables."""

    @property
    def shares_joins(self) -> bool:
        """Whether threads can share one join. If not, each needs a slice of its own, and its memory."""

    def seconds(self, join: Join) -> float:
        """The estimated time of a join on one core."""

    def bytes_needed(self, schedule: Schedule) -> int:
        """The most memory that one slice takes."""

    def join(self, join: Join, left: Any, right: Any, slice_number: int, threads: int) -> Any:
        """The output table."""

    def export(self, table: Any, addresses: Array) -> Any:
        """These entries, in a form whose `+` is exact, so that the order of the slices does not matter."""


class Contraction(NamedTuple):
    """The input tables of a schedule, in one ring."""

    ring: Ring
    inputs: Sequence[Any]


def seconds_of(schedule: Schedule, ring: Ring) -> float:
    """The estimated time of a schedule on one core."""
    common = sum(ring.seconds(step.join) for step in schedule.common)
    return common + schedule.slices * sum(ring.seconds(step.join) for step in schedule.varying)


def run(schedule: Schedule, jobs: Sequence[Contraction], resources: Resources) -> list[list[Any]]:
    """For each job, each readout summed over the slices."""
    ring = jobs[0].ring
    seconds = len(jobs) * seconds_of(schedule, ring)
    is_divisible = len(jobs) * schedule.slices > 1
    lanes = min(resources.workers, resources.memory // max(1, ring.bytes_needed(schedule)))
    with progress("contracting") as show:
        if resources.executor and is_divisible:
            parts = _parts(schedule, jobs, _MOST_TASKS)
            futures = [resources.executor.submit(_run_slices, schedule, *part) for part in parts]
            results = list(_in_order(futures, show))
        elif is_divisible and lanes > 1 and seconds > _SECONDS_WORTH_SHARING and not ring.shares_joins:
            results = _in_threads(schedule, _parts(schedule, jobs, lanes), lanes, _Clock(seconds, show))
        else:
            advance = _Clock(seconds, show).advance
            results = [
                _run_slices(schedule, *part, resources.workers, advance) for part in _parts(schedule, jobs, 1)
            ]
    each = len(results) // len(jobs)
    return [functools.reduce(_added, results[at : at + each]) for at in range(0, len(results), each)]


def _parts(schedule: Schedule, jobs: Sequence[Contraction], wanted: int) -> list[tuple[Contraction, range]]:
    """Each job's slices in equally many parts, and about `wanted` parts in all."""
    each = min(schedule.slices, -(-wanted // len(jobs)))
    return [(job, range(first, schedule.slices, each)) for job in jobs for first in range(each)]


class _Clock:
    """Turns the estimated seconds of finished joins into progress, and stops the threads of a failed run."""

    def __init__(self, seconds: float, show: ShowShare) -> None:
        self.stopped = False
        self._total, self._done, self._show = seconds, 0.0, show
        self._lock = threading.Lock()

    def advance(self, seconds: float) -> None:
        if self.stopped:
            raise InterruptedError
        with self._lock:
            self._done += seconds
            self._show(self._done / self._total)


def _in_threads(
    schedule: Schedule, parts: list[tuple[Contraction, range]], lanes: int, clock: _Clock
) -> list[list[Any]]:
    with ThreadPoolExecutor(lanes) as pool:
        try:
            return list(
                pool.map(lambda part: _run_slices(schedule, part[0], part[1], 1, clock.advance), parts)
            )
        finally:
            clock.stopped = True


def _in_order(futures: Sequence[Future], show: ShowShare) -> Iterator[list[Any]]:
    try:
        for done, future in enumerate(futures):
            show(done / len(futures))
            yield future.result()
    finally:
        for future in futures:
            future.cancel()


def _added(first: list[Any], second: list[Any]) -> list[Any]:
    return list(map(operator.add, first, second))


def _run_slices(
    schedule: Schedule,
    job: Contraction,
    slices: range,
    threads: int = 1,
    advance: Callable[[float], None] | None = None,
) -> list[Any]:
    tables = dict(enumerate(job.inputs))

    def run_steps(steps: Sequence[Step], slice_number: int) -> None:
        for join, left, right, output, spent in steps:
            tables[output] = job.ring.join(join, tables[left], tables[right], slice_number, threads)
            for table in spent:
                del tables[table]
            if advance:
                advance(job.ring.seconds(join))

    def run_slice(slice_number: int) -> list[Any]:
        run_steps(schedule.varying, slice_number)
        return [
            job.ring.export(tables[readout.table], readout.gather.addresses(slice_number))
            for readout in schedule.readouts
        ]

    run_steps(schedule.common, 0)
    return functools.reduce(_added, map(run_slice, slices))
