"""Operations in real time, and the relaxation of the qubits that wait for them."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from q1sym.base.errors import InputError
from q1sym.circuit.components import BARRIER, Component, Operation, relaxation, steps_of_only
from q1sym.circuit.noise.durations import Durations

_JOB_KINDS = ("reset", "gate", "measure", "feedback", "barrier")
_NO_TIME = Fraction(0)
_AGES = Fraction(10**30)
"""Longer than any circuit with known durations."""


class Window(NamedTuple):
    """Components that start when all before them are done, as those between two TICKs do.

    If it `is_late`, each of them runs as late as it can. Barriers are among them. It starts with so many
    `implicit_resets`, which take no time.
    """

    components: Sequence[Component]
    is_late: bool = False
    implicit_resets: int = 0


class Relaxed(NamedTuple):
    """Components without barriers, where each wait that an operation ends stands just before it.

    `after_step` holds the waits that the end of a window cuts off, by their qubit and its last step.
    """

    components: list[Component]
    after_step: Mapping[tuple[int, int], Operation]


class _Job(NamedTuple):
    """What runs as one: an operation with all its parts, feedback, a herald or a barrier."""

    parts: Sequence[Component]
    qubits: Sequence[int]
    duration: Fraction

    @property
    def last(self) -> Component:
        return self.parts[-1]


class _End(NamedTuple):
    """The end of a window."""

    time: Fraction
    step: int


def windows_of_steps(components: Sequence[Component]) -> list[Window]:
    """A window for each step, of components that are in the order of their steps."""
    return [Window(list(group)) for _, group in itertools.groupby(components, lambda one: one.step)]


def relaxed(
    windows: Sequence[Window],
    inputs: Collection[int],
    outputs: Collection[int],
    durations: Durations | None,
) -> Relaxed:
    """Let each qubit relax while it waits: inputs from the start, and outputs to the end.

    A duration may be unknown as long as no wait depends on it.
    """
    components = [one for window in windows for one in window.components if one.operation is not BARRIER]
    if durations is None:
        return Relaxed(components, {})
    timeless_steps = {0, *steps_of_only(components, lambda component: component.operation.exempt)}
    implicit = {id(one) for window in windows for one in window.components[: window.implicit_resets]}
    unknown: dict[str, Component] = {}

    def relaxed_if_endless(endless: str | None) -> Relaxed:
        def duration_of(component: Component) -> Fraction:
            operation = component.operation
            if component.delay:
                return durations.of_delay(component.delay)
            if not operation.takes_time or component.step in timeless_steps or id(component) in implicit:
                return _NO_TIME
            if (time := durations.of(component)) is not None:
                return time
            unknown.setdefault(operation.noise_key, component)
            return _AGES if operation.noise_key == endless else _NO_TIME

        return _relaxed(windows, inputs, outputs, duration_of)

    found = relaxed_if_endless(None)
    for kind, component in sorted(unknown.items()):
        if relaxed_if_endless(kind) != found:
            name, qubits = component.gate or component.operation.name, " ".join(map(str, component.qubits))
            raise InputError(
                f"a qubit waits for a {kind}, which has no duration, as in {name} {qubits}. Add it to "
                "[duration]."
            )
    return found


def _relaxed(
    windows: Sequence[Window],
    inputs: Collection[int],
    outputs: Collection[int],
    duration_of: Callable[[Component], Fraction],
) -> Relaxed:
    waits = _Waits(inputs)
    components: list[Component] = []
    now, step = _NO_TIME, 0
    for window in windows:
        jobs = list(_jobs(window.components, duration_of))
        starts, length = _latest_starts(jobs) if window.is_late else _earliest_starts(jobs)
        ended_by: dict[int, list[Component]] = {}
        for job, start in zip(jobs, starts):
            if job.last.operation is not BARRIER:
                ended_by[id(job.parts[0])] = waits.before(job, now + start)
        for component in window.components:
            if component.operation is not BARRIER:
                components += [*ended_by.get(id(component), ()), component]
        now += length
        step = max([step, *(component.step for component in window.components)])
        if length:
            waits.end_window(_End(now, step))
    for qubit in outputs:
        if rest := waits.rest(qubit, now, step + 1):
            components.append(Component(rest, (qubit,), step=step))
    return Relaxed(components, waits.after_step)


def _jobs(components: Sequence[Component], duration_of: Callable[[Component], Fraction]) -> Iterator[_Job]:
    """Channels and probes are none: they act where they are written, and hold nothing up."""
    parts: list[Component] = []
    for component in components:
        operation = component.operation
        is_herald = operation.kind == "noise" and component.result is not None
        if operation.kind not in _JOB_KINDS and not is_herald:
            continue
        parts.append(component)
        if not (operation.free and operation.kind == "gate"):
            qubits = list(dict.fromkeys(qubit for part in parts for qubit in part.qubits))
            yield _Job(parts, qubits, duration_of(component))
            parts = []


def _earliest_starts(jobs: Sequence[_Job], is_backwards: bool = False) -> tuple[list[Fraction], Fraction]:
    """When each job can start, and when all are done. Backwards in time, a result waits for its uses."""
    qubit_ready: dict[int, Fraction] = {}
    result_ready: defaultdict[Hashable, Fraction] = defaultdict(Fraction)
    starts = []
    earliest = end = _NO_TIME
    for job in jobs:
        needed, given = job.last.control, job.last.result
        if is_backwards:
            needed, given = given, needed
        stops_all = job.last.operation is BARRIER and not job.qubits
        ready = [qubit_ready.get(qubit, earliest) for qubit in job.qubits]
        start = end if stops_all else max(earliest, result_ready[needed], *ready)
        done = start + job.duration
        starts.append(start)
        end = max(end, done)
        qubit_ready.update(dict.fromkeys(job.qubits, done))
        if given is not None:
            result_ready[given] = max(result_ready[given], done)
        if stops_all:
            earliest = done
    return starts, end


def _latest_starts(jobs: Sequence[_Job]) -> tuple[list[Fraction], Fraction]:
    after, length = _earliest_starts(jobs[::-1], is_backwards=True)
    return [length - rest - job.duration for job, rest in zip(jobs, reversed(after))], length


class _Waits:
    """Follows each qubit's clock, and cuts its waits at the ends of windows."""

    def __init__(self, inputs: Collection[int]) -> None:
        self._busy_until = dict.fromkeys(inputs, _NO_TIME)
        self._ends: list[_End] = []
        self.after_step: dict[tuple[int, int], Operation] = {}

    def end_window(self, end: _End) -> None:
        """Windows that end in the same step end as one."""
        if self._ends and self._ends[-1].step == end.step:
            self._ends.pop()
        if end.step:
            self._ends.append(end)

    def before(self, job: _Job, start: Fraction) -> list[Component]:
        """The waits that the job ends."""
        step, guard = job.last.step, job.last.guard
        rests = {qubit: self.rest(qubit, start, step) for qubit in job.qubits}
        self._busy_until.update(dict.fromkeys(job.qubits, start + job.duration))
        return [Component(rest, (qubit,), step=step, guard=guard) for qubit, rest in rests.items() if rest]

    def rest(self, qubit: int, time: Fraction, step: int) -> Operation | None:
        """What is left of a qubit's wait until a time in some step, once earlier steps have their parts."""
        since = self._busy_until.get(qubit, time)
        for end in self._ends[bisect.bisect_right(self._ends, since, key=lambda end: end.time) :]:
            if end.step < step:
                self.after_step[qubit, end.step] = relaxation(end.time - since)
                since = end.time
        return relaxation(time - since) if since < time else None
