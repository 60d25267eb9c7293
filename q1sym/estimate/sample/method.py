"""`sample`: run the protocol, regrouping after each stage, and count."""

import functools
import hashlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.records.results import EstimateRecord
from q1sym.circuit.noise.disturbances import LEAKAGE_AND_LOSS, Misread
from q1sym.circuit.scores import Outcome
from q1sym.estimate.sample import intervals
from q1sym.estimate.sample.drawing.factories import RunSampler
from q1sym.estimate.sample.drawing.lines import Line
from q1sym.estimate.sample.drawing.samplers import (
    DETAILED,
    BlockSampler,
    Counts,
    ScoreSampler,
    outcome_counts,
)
from q1sym.estimate.sample.drawing.stations import Producer
from q1sym.estimate.sample.estimates import (
    Factors,
    derived_interval,
    heaviest_fault,
    mean_interval,
    worst_error,
)
from q1sym.estimate.sample.events import EventSampling, HistorySampling, lines_for, paulis_of
from q1sym.estimate.sample.frames.lines import FrameLine, frames_suffice
from q1sym.estimate.sample.intervals import Interval
from q1sym.estimate.sample.run import Run, SampledAnswer, point_by_point
from q1sym.estimate.sample.runner import Job
from q1sym.methods.method import Method, Task, Work
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.means import Scored
from q1sym.protocol.queries.scored import Residual
from q1sym.protocol.stage import Stage

MAX_RUN_QUBITS = 2**26

UnseenStep = Callable[[Mapping[Outcome, int]], float]
"""How far from the mean a rare score may lie, given those that were seen."""


SampleAt = Callable[[Run, Point], list[EstimateRecord]]


class Counting(NamedTuple):
    """Each success that is needed, as a product of powers of those that are counted."""

    ends: Sequence[Stage]
    powers: Mapping[Stage, Mapping[Stage, int]]
    notes: tuple[str, ...] = ()


class Sample(Method):
    """Monte-Carlo runs of the protocol."""

    name = "sample"
    samples = True
    may_be_default = False
    disturbance_kinds = LEAKAGE_AND_LOSS | {Misread}

    def applies(self, task: Task) -> bool:
        return True

    def plan(self, task: Task) -> Work:
        return self.shortcut(task) or Sampling().plan(task)


class Sampling:
    """What is counted for a task. A subclass may know a faster way to the same states."""

    def plan(self, task: Task) -> Work:
        query = task.query
        names = [(quantity.name, quantity.labels) for quantity in query.quantities]
        sample: SampleAt
        if _needs_histories(task):
            sample = HistorySampling(task)
        elif query.scorings:
            steps = functools.cache(functools.partial(self.unseen_step, task))
            sample = functools.partial(self._scores, task, steps)
        elif not query.is_of_successes:
            sample = EventSampling(task, query)
        elif query.command == "rate" and task.protocol.factory_size:
            _require_runnable(task.protocol)
            names, sample = names[:1], functools.partial(self._factory_runs, task)
        else:
            sample = functools.partial(self._successes, task)
        if task.effort.save and query.has_conditions and not task.disturbance_kinds:
            sample = _resuming_histories(task, sample)
        return Work(lambda: SampledAnswer(task.effort, names, point_by_point(sample)))

    def meaning(self, task: Task, line: Line | FrameLine, point: Point) -> dict[str, Any]:
        """All that the counts of these stages mean, besides the command and the point."""
        found: dict[str, Any] = {}
        scores = [scoring.first for scoring in task.query.scorings]
        found["faults"] = line.digest(with_outputs=bool(scores))
        if scores:
            found["scores"] = [scored.key for scored in scores if not scored.is_detail]
            found["paulis"] = hashlib.sha256(str(paulis_of(scores)).encode()).hexdigest()[:16]
        return found

    def counting(self, task: Task, stages: Sequence[Stage], point: Point) -> Counting:
        """Which stages to count, for the successes of these."""
        protocol = task.protocol
        powers = {stage: protocol.copies if stage == protocol.flat else {stage: 1} for stage in stages}
        others = [stage for stage in stages if stage not in protocol.copies and stage != protocol.flat]
        return Counting([protocol.product, *others], powers)

    def source_of_states(self, task: Task, point: Point) -> Stage:
        """The stage whose accepted outputs are scored."""
        return task.protocol.product

    def unseen_step(self, task: Task, index: int) -> UnseenStep:
        """What the interval of one score's mean must allow for."""
        scored = task.query.scorings[index].first
        if not isinstance(scored, Residual) or task.query.has_conditions or task.disturbance_kinds:
            return lambda _: scored.unit
        (side,) = (side for side in task.protocol.sides() if side.name == scored.side.name)
        jump = heaviest_fault(task.protocol.table(task.noise, side.stabilizers), side)
        # One more fault than was seen, or two whose checks cancel. No weight exceeds the syndrome's bits.
        return lambda seen: min(max(int(max(seen).value), jump) + jump, len(side.stabilizers))

    def _successes(self, task: Task, run: Run, point: Point) -> list[EstimateRecord]:
        query = task.query
        counting = self.counting(task, query.stages, point)
        line = lines_for(task).counting(counting.ends, task.noise, point)
        numbers = {stage: number for number, stage in enumerate(line.stages)}

        def successes(counts: Counts) -> dict[Stage, Factors]:
            passed = {
                stage: intervals.binomial(counts[f"accepted{number}"], counts[f"attempts{number}"])
                for stage, number in numbers.items()
            }
            return {
                stage: [(passed[counted], power) for counted, power in powers.items()]
                for stage, powers in counting.powers.items()
            }

        def precision(counts: Counts) -> float:
            found = successes(counts)
            return worst_error(derived_interval(part, found) for part in query.quantities if part.headline)

        def build() -> BlockSampler:
            stations = line.stations()
            return BlockSampler(list(stations.values()), [stations[stage] for stage in line.ends])

        metadata = run.metadata(query.command, point) | self.meaning(task, line, point)
        counts = run.runner.run(Job(metadata, build, precision))
        found, estimates = successes(counts), []
        for part in query.quantities:
            last = max(numbers[counted] for stage in part.stages for counted in counting.powers[stage])
            shots = counts[f"attempts{last}"] if part.powers else counts["shots"]
            interval = derived_interval(part, found)
            notes = counting.notes if part.headline else ()
            estimates.append(run.estimate(part.name, point, interval, shots, notes=notes, labels=part.labels))
        return estimates

    def _factory_runs(self, task: Task, run: Run, point: Point) -> list[EstimateRecord]:
        protocol, size = task.protocol, task.protocol.factory_size or 1
        line = lines_for(task).counting([protocol.product], task.noise, point)

        def interval(counts: Counts) -> Interval:
            made = counts["shots"] - counts["discards"]
            if size == 1 or not protocol.product.inputs:  # The states of one run are then independent.
                return intervals.binomial(made, counts["shots"])
            return intervals.bounded_mean(made / size, counts["squares"] / size**2, counts["runs"], 1 / size)

        def precision(counts: Counts) -> float:
            return interval(counts).relative_error if counts["runs"] >= 10 else math.inf

        def build() -> RunSampler:
            first_attempts = size * protocol.first_attempts[protocol.product]
            stations = line.stations()
            tries: dict[Producer, int | None] = {station: stage.tries for stage, station in stations.items()}
            return RunSampler(stations[protocol.product], tries, size, first_attempts)

        metadata = run.metadata("rate", point) | self.meaning(task, line, point) | {"factory_size": size}
        if protocol.has_empty_requests:
            metadata["tries"] = [stage.tries for stage in line.stages[:-1]]
        counts = run.runner.run(Job(metadata, build, precision, "runs"))
        return [run.estimate("rate", point, interval(counts), counts["runs"])]

    def _scores(
        self, task: Task, steps: Callable[[int], UnseenStep], run: Run, point: Point
    ) -> list[EstimateRecord]:
        scores = [scoring.first for scoring in task.query.scorings]
        source = self.source_of_states(task, point)
        line = lines_for(task).scoring(source, task.query.scorings, task.noise, point)
        per_attempt = not isinstance(scores[0], Residual)

        def means(counts: Counts) -> list[Interval | None]:
            seen = [outcome_counts(counts, scored) for scored in scores]
            return [
                mean_interval(seen[index], scored.unit, steps(index)(seen[index]))
                for index, scored in enumerate(scores)
            ]

        def build() -> ScoreSampler:
            return ScoreSampler(line.last_station(), scores, per_attempt)

        metadata = run.metadata(task.query.command, point) | self.meaning(task, line, point)

        def precision(counts: Counts) -> float:
            return worst_error(mean for mean, scored in zip(means(counts), scores) if not scored.is_detail)

        counts = run.runner.run(Job(metadata, build, precision))
        accepted = counts["shots"] - counts["discards"]
        details = {"accepted": accepted, "errors": counts["errors"]} if per_attempt else {}
        estimates = []
        for scored, mean in zip(scores, means(counts)):
            bound = scored.mean.bound_among(outcome_counts(counts, scored))
            own = {"accepted": counts[DETAILED]} if scored.is_detail else details
            if mean or not scored.is_detail:
                fields: dict[str, Any] = {"bound": bound, "labels": scored.labels}
                estimates.append(run.estimate(scored.name, point, mean, counts["shots"], own, **fields))
        estimates += [chance for scored in scores for chance in _chances(run, point, scored, counts)]
        if not per_attempt and len(task.protocol.product.stabilizers) == scores[0].unit:
            differs = intervals.binomial(
                counts["errors"], accepted
            )  # Any error makes a pure state orthogonal.
            estimates.append(run.estimate("infidelity", point, differs, counts["shots"]))
        return estimates


def _needs_histories(task: Task) -> bool:
    """Whether each way through the branches is sampled by itself, with nothing regrouped."""
    query, protocol = task.query, task.protocol
    if not protocol.is_clifford:
        return True
    if query.has_conditions:
        return bool(task.disturbance_kinds) or not query.is_local
    counts_stages = not query.scorings and any(stage.inputs for stage in query.stages)
    return counts_stages and not all(frames_suffice(stage, task.noise) for stage in query.stages)


def _resuming_histories(task: Task, by_running: SampleAt) -> SampleAt:
    """A file that holds counts of each history by itself goes on with them."""
    try:
        by_history = HistorySampling(task)
    except LimitError:
        return by_running

    def sample(run: Run, point: Point) -> list[EstimateRecord]:
        saved = run.runner.saved
        has_counts = saved and saved.tally(by_history.job(run, point).identity).counts
        return by_history(run, point) if has_counts else by_running(run, point)

    return sample


def _chances(run: Run, point: Point, scored: Scored, counts: Counts) -> Iterable[EstimateRecord]:
    seen = outcome_counts(counts, scored)
    for outcome, chance in scored.distribution(seen).items():
        interval = intervals.binomial(seen[outcome], sum(seen.values()))
        details = {"count": seen[outcome]}
        yield run.estimate(chance.name, point, interval, counts["shots"], details, labels=chance.labels)


def _require_runnable(protocol: Protocol) -> None:
    first_stages = [stage for stage in protocol.stages if not stage.inputs]
    qubits = sum(protocol.copies[stage] * max(1, len(stage.graph.outputs)) for stage in first_stages)
    if (protocol.factory_size or 1) * qubits > MAX_RUN_QUBITS:
        raise LimitError(
            f"factory size is {protocol.factory_size}, but a sampled run of this protocol holds at most "
            f"{MAX_RUN_QUBITS // qubits}. Leave it unbounded."
        )
