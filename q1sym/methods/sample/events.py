"""`sample` for functions of events. Each circuit that they need gets every shot, in one job."""

import functools
import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from q1sym.base.numbers import Point
from q1sym.circuit.noise import Noise
from q1sym.circuit.scores import HARMLESS, Outcome
from q1sym.methods.method import Method, Plan, Task
from q1sym.methods.sample import intervals
from q1sym.methods.sample.estimates import combined_interval, worst_error
from q1sym.methods.sample.intervals import Interval
from q1sym.methods.sample.lines import Line
from q1sym.methods.sample.run import Run, SampledAnswer, point_by_point
from q1sym.methods.sample.runner import Job
from q1sym.methods.sample.samplers import Counts, Sampler, ScoreSampler, outcome_counts
from q1sym.methods.sample.stations import Meter
from q1sym.protocols.stage import Stage
from q1sym.quantities.events import Combined, Event, OfEvents, as_events
from q1sym.quantities.kinds import OfScores, OfSuccesses, Scored
from q1sym.results.records import Estimate


class _Circuit:
    """A stage with the scores that are counted on its attempts."""

    def __init__(self, stage: Stage, events: Sequence[Event]) -> None:
        self.stage = stage
        self.scores: list[Scored] = list(
            {event.scored.key: event.scored for event in events if event.scored}.values()
        )
        self.parities = OfScores("", self.scores).parities

    def sampler(self, noise: Noise, point: Point) -> Sampler:
        if self.stage.graph.is_clifford:
            station = Line([self.stage], self.parities, noise, point).stations()[self.stage]
            return ScoreSampler(station, self.scores, per_attempt=True)
        return self._coherent(noise, point)

    def meaning(self, noise: Noise, point: Point) -> str:
        """All that its counts mean."""
        if self.stage.graph.is_clifford:
            digest = Line([self.stage], self.parities, noise, point).digest(with_outputs=True)
        else:
            digest = self._coherent(noise, point).digest
        paulis = [(hex(parity.x), hex(parity.z)) for parity in self.parities]
        return str((digest, [scored.key for scored in self.scores], paulis))

    def _coherent(self, noise: Noise, point: Point) -> Any:
        from q1sym.methods.sample.coherent import CoherentSampler  # Late: it needs Stim.

        return CoherentSampler(self.stage.graph, noise, point, self.scores)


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


def _seen(event: Event, number: int, counts: Counts) -> dict[Outcome, int]:
    own = own_counts(counts, number)
    return outcome_counts(own, event.scored) if event.scored else {HARMLESS: own["shots"] - own["discards"]}


def _interval(event: Event, seen: Mapping[Outcome, int], shots: int) -> Interval | None:
    worths = [(float(event.mean.worth(outcome)), count) for outcome, count in seen.items()]
    trials = sum(seen.values()) if event.given_acceptance else shots
    total, squares = (sum(worth**power * count for worth, count in worths) for power in (1, 2))
    if not trials:
        return None
    is_a_count = total == squares
    return intervals.binomial(total, trials) if is_a_count else intervals.bounded_mean(total, squares, trials)


class EventSample(Method):
    """For branches and rounds, and for non-Clifford gates, which tsim simulates."""

    name = "sample"
    samples = True
    may_be_default = False

    def applies(self, task: Task) -> bool:
        return isinstance(task.quantity, OfSuccesses | OfScores | OfEvents)

    def plan(self, task: Task) -> Plan:
        quantity = as_events(task.protocol.product, task.quantity)
        by_stage: dict[Stage, list[Event]] = {}
        for event in quantity.events:
            by_stage.setdefault(event.stage, []).append(event)
        circuits = [_Circuit(stage, events) for stage, events in by_stage.items()]
        batches = [_coherent_batch(circuit) for circuit in circuits if not circuit.stage.graph.is_clifford]
        batch_shots = max(1, min(batches) // len(batches)) if batches else None
        sample = point_by_point(functools.partial(_sample, task, quantity, circuits, batch_shots))
        names = [(part.name, part.labels) for part in quantity.parts]
        return Plan(lambda: SampledAnswer(task.effort, names, sample))


def _coherent_batch(circuit: _Circuit) -> int:
    """The shots in a batch of a circuit with rotations, once it is known that it can be sampled."""
    from q1sym.methods.exact.contraction import noiseless_values
    from q1sym.methods.sample.coherent import BATCH_SHOTS, require_simulator

    require_simulator(circuit.stage.graph)
    noiseless_values(circuit.stage.graph, circuit.parities)
    return BATCH_SHOTS


def _sample(
    task: Task,
    quantity: OfEvents,
    circuits: Sequence[_Circuit],
    batch_shots: int | None,
    run: Run,
    point: Point,
) -> list[Estimate]:
    numbers = {circuit.stage: number for number, circuit in enumerate(circuits)}

    def seen(event: Event, counts: Counts) -> dict[Outcome, int]:
        return _seen(event, numbers[event.stage], counts)

    def interval(part: Combined, counts: Counts) -> Interval | None:
        each = {event: _interval(event, seen(event, counts), counts["shots"]) for event in part.events}
        known = {event: found for event, found in each.items() if found}
        found = combined_interval(part.combine, known) if len(known) == len(each) else None
        return Interval(*(min(end, 1.0) for end in found)) if found and part.is_chance else found

    def precision(counts: Counts) -> float:
        return worst_error(interval(part, counts) for part in quantity.parts if part.headline)

    def build() -> Sampler:
        return Together([circuit.sampler(task.noise, point) for circuit in circuits])

    digest = hashlib.sha256("".join(circuit.meaning(task.noise, point) for circuit in circuits).encode())
    meaning = {"circuit": task.protocol.name, "faults": digest.hexdigest()[:32], "circuits": len(circuits)}
    job = Job(run.metadata(quantity.command, point) | meaning, build, precision, batch_shots=batch_shots)
    counts, estimates = run.runner.run(job), []
    for part in quantity.parts:
        bounds = (event.mean.bound_among(seen(event, counts)) for event in part.events)
        fields: dict[str, Any] = {"labels": part.labels, "bound": next(filter(None, bounds), None)}
        estimates.append(run.estimate(part.name, point, interval(part, counts), counts["shots"], **fields))
    return estimates
