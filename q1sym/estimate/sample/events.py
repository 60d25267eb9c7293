"""`sample` for functions of events. Each circuit that they need gets every shot, in one job."""

import functools
import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from q1sym.base.numbers import Point
from q1sym.base.records.results import EstimateRecord
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import HARMLESS, Outcome
from q1sym.estimate.sample import intervals
from q1sym.estimate.sample.drawing.lines import Line
from q1sym.estimate.sample.drawing.samplers import Counts, Sampler, ScoreSampler, outcome_counts
from q1sym.estimate.sample.drawing.stations import Meter
from q1sym.estimate.sample.estimates import combined_interval, worst_error
from q1sym.estimate.sample.frames.lines import FrameLine, coin_factor
from q1sym.estimate.sample.intervals import Interval
from q1sym.estimate.sample.run import Run
from q1sym.estimate.sample.runner import Job
from q1sym.methods.method import Task
from q1sym.protocol.queries.histories import by_histories
from q1sym.protocol.queries.means import Scored, parities_of
from q1sym.protocol.queries.query import Event, Quantity, Query
from q1sym.protocol.stage import Stage


def lines_for(task: Task) -> type[Line | FrameLine]:
    """Faults are looked up in a table, unless the noise has a memory or reads values."""
    return FrameLine if task.disturbance_kinds else Line


class _Circuit:
    """A stage with the scores that are counted on its attempts."""

    batch_shots: int | None = None

    def __init__(self, stage: Stage, events: Sequence[Event], task: Task) -> None:
        by_key = {event.scoring.first.key: event.scoring for event in events if event.scoring}
        self._scorings = list(by_key.values())
        self._scores = [scoring.first for scoring in self._scorings]
        self._line = functools.partial(lines_for(task).scoring, stage, self._scorings, task.noise)

    def sampler(self, point: Point) -> Sampler:
        return ScoreSampler(self._line(point).last_station(), self._scores, per_attempt=True)

    def digest(self, point: Point) -> str:
        return self._line(point).digest(with_outputs=True)

    def meaning(self, point: Point) -> str:
        """All that its counts mean."""
        return str((self.digest(point), [scored.key for scored in self._scores], paulis_of(self._scores)))


class _CoherentCircuit(_Circuit):
    """One with rotations, which tsim simulates."""

    def __init__(self, stage: Stage, events: Sequence[Event], task: Task) -> None:
        from q1sym.estimate.sample.drawing import coherent  # Late: it needs Stim.

        super().__init__(stage, events, task)
        coherent.require_simulator(stage.graph)
        self.batch_shots = coherent.BATCH_SHOTS
        scores = [scoring.on(stage) for scoring in self._scorings]
        self._at = functools.partial(coherent.CoherentSampler, stage.graph, task.noise, scores=scores)

    def sampler(self, point: Point) -> Sampler:
        return self._at(point)

    def digest(self, point: Point) -> str:
        return self._at(point).digest


def paulis_of(scores: Sequence[Scored]) -> list[tuple[str, str]]:
    """The Paulis that some scores read, as they stand in the meaning of saved counts."""
    return [(hex(parity.x), hex(parity.z)) for parity in parities_of(scores)]


@dataclass(frozen=True)
class Together:
    """Counts are named after their circuit's number. Sinter's own columns are those of the first."""

    samplers: Sequence[Sampler]

    def __call__(self, shots: int, meter: Meter) -> Counts:
        counts: Counts = Counter()
        for number, sampler in enumerate(self.samplers):
            prefix = _prefix(number)
            counts.update({prefix + key: count for key, count in sampler(shots, meter).items()})
        return counts


def _prefix(number: int) -> str:
    return f"circuit{number}/" if number else ""


def own_counts(counts: Counts, number: int) -> Counts:
    """The counts of one of the samplers that ran together."""
    prefix = _prefix(number)
    return Counter(
        {key.removeprefix(prefix): count for key, count in counts.items() if key.startswith(prefix)}
    )


def _interval(event: Event, seen: Mapping[Outcome, int], shots: int, noise: Noise) -> Interval | None:
    top = event.mean.top
    worths = [(float(event.mean.worth(outcome) / top), count) for outcome, count in seen.items()]
    trials = sum(seen.values()) if event.given_acceptance else shots
    total, squares = (sum(worth**power * count for worth, count in worths) for power in (1, 2))
    if not trials:
        return None
    is_a_count = total == squares
    found = (
        intervals.binomial(total, trials) if is_a_count else intervals.bounded_mean(total, squares, trials)
    )
    factor = 1 if event.given_acceptance else coin_factor(event.stage, noise)
    return Interval(*(factor * top * end for end in found))


def _combined(quantity: Quantity, each: Mapping[Event, Interval | None]) -> Interval | None:
    known = {event: found for event, found in each.items() if found}
    found = combined_interval(quantity.combine, known) if len(known) == len(each) else None
    return Interval(*(min(end, 1.0) for end in found)) if found and quantity.is_chance else found


class EventSampling:
    """Each event's stage is one circuit. Tsim simulates those with rotations and Pauli noise."""

    def __init__(self, task: Task, query: Query) -> None:
        self._command, self._quantities, self._noise = query.command, query.quantities, task.noise
        by_stage: dict[Stage, list[Event]] = {}
        for event in query.events:
            by_stage.setdefault(event.stage, []).append(event)
        self._circuits = [
            (_Circuit if stage.is_clifford or task.disturbance_kinds else _CoherentCircuit)(
                stage, events, task
            )
            for stage, events in by_stage.items()
        ]
        self._numbers = {stage: number for number, stage in enumerate(by_stage)}
        fixed = [circuit.batch_shots for circuit in self._circuits if circuit.batch_shots]
        self._batch_shots = max(1, fixed[0] // len(fixed)) if fixed else None

    def _seen(self, event: Event, counts: Counts) -> dict[Outcome, int]:
        own = own_counts(counts, self._numbers[event.stage])
        if event.scoring:
            return outcome_counts(own, event.scoring.first)
        return {HARMLESS: own["shots"] - own["discards"]}

    def _interval(self, quantity: Quantity, counts: Counts) -> Interval | None:
        each = {
            event: _interval(event, self._seen(event, counts), counts["shots"], self._noise)
            for event in quantity.events
        }
        return _combined(quantity, each)

    def job(self, run: Run, point: Point) -> Job:
        """The job that gives every circuit its shots."""

        def precision(counts: Counts) -> float:
            return worst_error(self._interval(one, counts) for one in self._quantities if one.headline)

        def build() -> Sampler:
            return Together([circuit.sampler(point) for circuit in self._circuits])

        digest = hashlib.sha256("".join(circuit.meaning(point) for circuit in self._circuits).encode())
        meaning = {"faults": digest.hexdigest()[:32], "circuits": len(self._circuits)}
        metadata = run.metadata(self._command, point) | meaning
        return Job(metadata, build, precision, batch_shots=self._batch_shots)

    def __call__(self, run: Run, point: Point) -> list[EstimateRecord]:
        counts, estimates = run.runner.run(self.job(run, point)), []
        for quantity in self._quantities:
            bounds = (event.mean.bound_among(self._seen(event, counts)) for event in quantity.events)
            fields: dict[str, Any] = {"labels": quantity.labels, "bound": next(filter(None, bounds), None)}
            interval = self._interval(quantity, counts)
            estimates.append(run.estimate(quantity.name, point, interval, counts["shots"], **fields))
        return estimates


class HistorySampling(EventSampling):
    """Each history is one circuit, so a success is a ratio of sums, whose estimate may exceed 1.

    A function that is no product of successes may level off there, or turn back. It is therefore applied
    to their own intervals, which end at 1. That they share circuits only makes its interval wider.
    """

    def __init__(self, task: Task) -> None:
        asked = task.query
        successes = asked.events if asked.is_of_successes else []
        query = by_histories(Query(asked.command, [*asked.quantities, *map(Quantity.of_event, successes)]))
        super().__init__(task, query)
        count = len(query.quantities) - len(successes)
        self._quantities = query.quantities[:count]
        self._successes = dict(zip(successes, query.quantities[count:]))
        pairs = zip(query.quantities, asked.quantities)
        self._curved = {flat: whole for flat, whole in pairs if successes and not whole.powers}

    def _interval(self, quantity: Quantity, counts: Counts) -> Interval | None:
        if quantity not in self._curved:
            return super()._interval(quantity, counts)
        whole = self._curved[quantity]
        return _combined(whole, {one: self._interval(self._successes[one], counts) for one in whole.events})
