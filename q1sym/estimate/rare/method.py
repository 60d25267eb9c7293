"""`rare` for any protocol.

Each event, and each acceptance, is a weighted sum over a flat circuit.
"""

import functools
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.records.results import Bound, EstimateRecord
from q1sym.circuit.circuit import Circuit
from q1sym.circuit.fault_table import MAX_TABLE_BITS
from q1sym.circuit.noise.disturbances import LEAKAGE_AND_LOSS
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import Score
from q1sym.circuit.undisturbed import NO_NOISE, undisturbed
from q1sym.estimate.rare.conditioned import ConditionedSum
from q1sym.estimate.rare.sums import WeightedSum
from q1sym.estimate.sample.drawing.lines import Line
from q1sym.estimate.sample.drawing.samplers import Counts, Sampler
from q1sym.estimate.sample.drawing.stations import Meter
from q1sym.estimate.sample.estimates import combined_interval, worst_error
from q1sym.estimate.sample.events import Together, own_counts
from q1sym.estimate.sample.intervals import Interval
from q1sym.estimate.sample.run import Run, SampledAnswer, in_groups
from q1sym.estimate.sample.runner import Job
from q1sym.exact.sets.table import weighted_table
from q1sym.methods.method import Method, Task, Work
from q1sym.protocol.queries.histories import by_histories
from q1sym.protocol.queries.query import Event, Number, Quantity
from q1sym.protocol.stage import FlatStage, Stage

TUNING = 1
"""Raise it when the search or the strata change, since saved sums then cover other sets."""
_SHOTS_FOR_EACH_OF_ACCEPTANCE = 16
_FULL_SEARCHES = 2
"""As for the two sides of a round. More sums than this, such as those of many paths, share their effort."""
_MOST_UNRESOLVED = 0.02
_SLOWEST_WEIGHT_SECONDS = 1e-3


@dataclass(frozen=True)
class _Thinned:
    """A sampler that takes only a share of the shots."""

    sampler: Sampler

    def __call__(self, shots: int, meter: Meter) -> Counts:
        return self.sampler(1 + shots // _SHOTS_FOR_EACH_OF_ACCEPTANCE, meter)


class Rare(Method):
    """One run serves many values of p."""

    name = "rare"
    samples = True
    disturbance_kinds = LEAKAGE_AND_LOSS

    def applies(self, task: Task) -> bool:
        return task.query.command == "logical"

    def plan(self, task: Task) -> Work:
        if plan := self.shortcut(task):
            return plan
        parts = [part for part in by_histories(task.query).quantities if part.headline]
        for event in (event for part in parts for event in part.events):
            graph = event.stage.graph
            parities = len(graph.checks) + (len(event.scored.score.parities) if event.scored else 0)
            if len(graph.components) * parities > MAX_TABLE_BITS:
                raise LimitError(
                    f"one attempt has {len(graph.components)} components and {parities} parities, too many "
                    f"for rare."
                )
        if (seconds := weighing_seconds(task, parts)) > _SLOWEST_WEIGHT_SECONDS:
            raise LimitError(f"each set of faults would take {seconds:.1g} s to weigh, too long for rare.")
        sample = functools.partial(sample_rarely, task, parts)
        return Work(lambda: SampledAnswer(task.effort, [(part.name, part.labels) for part in parts], sample))


def weighing_seconds(task: Task, parts: Sequence[Quantity]) -> float:
    """About how long the Gauss sums of one shot take. Clifford circuits have none."""
    tables = (
        weighted_table(
            *_with_pauli_noise(task, event.stage.graph), event.scored.score.parities if event.scored else ()
        )
        for event in {event for part in parts for event in part.events}
        if not event.stage.graph.is_clifford
    )
    return sum(table.weights.seconds for table in tables)


def _with_pauli_noise(task: Task, graph: Circuit) -> tuple[Circuit, Noise]:
    return (undisturbed(graph, task.noise), NO_NOISE) if task.disturbance_kinds else (graph, task.noise)


def sample_rarely(
    task: Task, parts: Sequence[Quantity], run: Run, points: Sequence[Point]
) -> list[list[EstimateRecord]]:
    """The estimates of some functions of events at each point."""
    return in_groups(lambda some: _WeightedSums(task, parts, some).estimates(run), points)


def _worths(event: Event) -> Score:
    if event.scored is None:
        raise TypeError("an acceptance has no score")
    return event.scored.worths(event.mean)


class _WeightedSums:
    """The sums that some functions need, at some points. Those with a score come first."""

    def __init__(self, task: Task, parts: Sequence[Quantity], points: Sequence[Point]) -> None:
        self._task, self._parts, self._points = task, parts, points
        events = dict.fromkeys(event for part in parts for event in part.events)
        self._scored = [event for event in events if not event.is_acceptance]
        divided = (event for event in events if event.is_acceptance or event.given_acceptance)
        self._by_graph = {id(event.stage.graph): event.stage for event in divided}  # Even equal ones.
        self._sums = [self._sum(event.stage, _worths(event), event.mean.top) for event in self._scored]
        self._sums += [self._sum(stage, None, 1) for stage in self._by_graph.values()]

    def _sum(self, stage: Stage, score: Score | None, top: int) -> WeightedSum:
        effort = _FULL_SEARCHES / max(len(self._scored), _FULL_SEARCHES)
        if self._task.disturbance_kinds:
            return ConditionedSum(stage, self._task.noise, score, top, self._points, effort)
        return WeightedSum(stage.graph, self._task.noise, score, self._points, effort)

    def _numbers(self, event: Event) -> list[int]:
        """The number of the event's sum, and then that of the acceptance if it is divided by it."""
        own = [] if event.is_acceptance else [self._scored.index(event)]
        if event.is_acceptance or event.given_acceptance:
            own.append(len(self._scored) + list(self._by_graph).index(id(event.stage.graph)))
        return own

    def _interval(self, part: Quantity, counts: Counts, column: int) -> Interval | None:
        numbers = {event: self._numbers(event) for event in part.events}
        needed = {number for own in numbers.values() for number in own}
        each = {number: self._sums[number].interval(own_counts(counts, number), column) for number in needed}

        def combine(total: Callable[[int], Number]) -> Number:
            def chance(event: Event) -> Number:
                first, *divisors = map(total, numbers[event])
                return first / divisors[0] if divisors else first

            return part.combine(chance)

        found = combined_interval(combine, each)
        return Interval(*(min(end, 1.0) for end in found)) if found else None

    def _bound(self, counts: Counts, column: int) -> Bound | None:
        """A value is only an upper bound if a good part of it is not resolved.

        Its interval allows for any part.
        """
        for number, own in enumerate(self._sums):
            counted = own_counts(counts, number)
            if own.unresolved(counted, column) > _MOST_UNRESOLVED * own.interval(counted, column).value:
                return Bound.UPPER
        return None

    def _precision(self, counts: Counts) -> float:
        every = (
            self._interval(part, counts, column)
            for part in self._parts[:1]
            for column in range(len(self._points))
        )
        return max((worst_error([found]) for found in every if found and found.high), default=0.0)

    def _meaning(self) -> dict[str, Any]:
        digest = hashlib.sha256()
        for own in self._sums:
            digest.update((own.weighted_digest or "").encode())
        for event in self._scored:
            parities = _worths(event).parities
            has_table = event.stage.graph.is_clifford and not self._task.disturbance_kinds
            for point in self._points if has_table else ():
                line = Line.watching(FlatStage(event.stage), parities, self._task.noise, point)
                digest.update(line.digest(with_outputs=True).encode())
            key = event.scored.key if event.scored else ""
            paulis = [(hex(parity.x), hex(parity.z)) for parity in parities]
            digest.update(str((key, self._numbers(event), paulis)).encode())
        searched = [own.searched for own in self._sums]
        return {"faults": digest.hexdigest()[:32], "searched": searched, "tuning": TUNING}

    def estimates(self, run: Run) -> list[list[EstimateRecord]]:
        count = len(self._scored)
        sampler = Together([*self._sums[:count], *map(_Thinned, self._sums[count:])])
        metadata = run.metadata("logical", self._points[0]) | self._meaning()
        counts = run.runner.run(Job(metadata, lambda: sampler, self._precision))
        details = {"searched_faults": min(own.searched for own in self._sums[:count])}

        def estimate(part: Quantity, column: int) -> EstimateRecord:
            interval = self._interval(part, counts, column)
            fields: dict[str, Any] = {"labels": part.labels, "bound": self._bound(counts, column)}
            return run.estimate(part.name, self._points[column], interval, counts["shots"], details, **fields)

        return [[estimate(part, column) for part in self._parts] for column in range(len(self._points))]
