"""`sample`: run the protocol, regrouping after each stage, and count."""

import functools
import hashlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.circuit.scores import Outcome
from q1sym.methods.method import Method, Plan, Task
from q1sym.methods.sample import intervals
from q1sym.methods.sample.estimates import (
    Factors,
    derived_interval,
    heaviest_fault,
    mean_interval,
    worst_error,
)
from q1sym.methods.sample.intervals import Interval
from q1sym.methods.sample.lines import Line
from q1sym.methods.sample.run import Run, SampledAnswer, point_by_point
from q1sym.methods.sample.runner import Job
from q1sym.methods.sample.samplers import (
    DETAILED,
    BlockSampler,
    Counts,
    RunSampler,
    ScoreSampler,
    outcome_counts,
)
from q1sym.protocols.protocol import Protocol
from q1sym.protocols.stage import Stage
from q1sym.quantities.kinds import OfScores, OfSuccesses, Scored
from q1sym.quantities.scored import Residual
from q1sym.results.records import Estimate

MAX_RUN_QUBITS = 2**26

UnseenStep = Callable[[Mapping[Outcome, int]], float]
"""How far from the mean a rare score may lie, given those that were seen."""


class Counting(NamedTuple):
    """Each success that is needed, as a product of powers of those that are counted."""

    ends: Sequence[Stage]
    powers: Mapping[Stage, Mapping[Stage, int]]
    notes: tuple[str, ...] = ()


class Sample(Method):
    """Monte-Carlo on the fault table. A subclass may know a faster way to the same states."""

    name = "sample"
    samples = True
    may_be_default = False

    def applies(self, task: Task) -> bool:
        return isinstance(task.quantity, OfSuccesses | OfScores) and task.protocol.is_clifford

    def plan(self, task: Task) -> Plan:
        quantity = task.quantity
        if isinstance(quantity, OfScores):
            names = [(scored.name, scored.labels) for scored in quantity.parts]
            steps = functools.cache(functools.partial(self.unseen_step, task))
            sample = functools.partial(self._scores, task, quantity, steps)
        elif isinstance(quantity, OfSuccesses) and (
            quantity.command != "rate" or not task.protocol.factory_size
        ):
            names = [(part.name, part.labels) for part in quantity.parts]
            sample = functools.partial(self._successes, task, quantity)
        else:
            _require_runnable(task.protocol)
            names, sample = [("rate", {})], functools.partial(self._factory_runs, task)
        return Plan(lambda: SampledAnswer(task.effort, names, point_by_point(sample)))

    def meaning(self, task: Task, line: Line, point: Point) -> dict[str, Any]:
        """All that the counts of these stages mean, besides the command and the point."""
        found: dict[str, Any] = {"circuit": task.protocol.name}
        found["faults"] = line.digest(with_outputs=isinstance(task.quantity, OfScores))
        if isinstance(task.quantity, OfScores):
            paulis = [(hex(parity.x), hex(parity.z)) for parity in task.quantity.parities]
            found["scores"] = [scored.key for scored in task.quantity.parts if not scored.is_detail]
            found["paulis"] = hashlib.sha256(str(paulis).encode()).hexdigest()[:16]
        return found

    def counting(self, task: Task, stages: Sequence[Stage], point: Point) -> Counting:
        """Which stages to count, for the successes of these."""
        protocol = task.protocol
        powers = {stage: protocol.copies if stage == protocol.flat else {stage: 1} for stage in stages}
        others = [stage for stage in stages if stage not in protocol.copies and stage != protocol.flat]
        return Counting([protocol.product, *others], powers)

    def source_of_states(self, task: Task, point: Point) -> Stage:
        """The stage whose accepted outputs are scored."""
        product = task.protocol.product
        parities = task.quantity.parities if isinstance(task.quantity, OfScores) else ()
        return product if product.can_watch(parities) else task.protocol.flat

    def unseen_step(self, task: Task, index: int) -> UnseenStep:
        """What the interval of one score's mean must allow for."""
        scored = task.quantity.parts[index] if isinstance(task.quantity, OfScores) else None
        if not isinstance(scored, Residual):
            return lambda _: scored.unit if scored else 1
        side = scored.side
        jump = heaviest_fault(task.protocol.table(task.noise, side.stabilizers), side)
        # One more fault than was seen, or two whose checks cancel. No weight exceeds the syndrome's bits.
        return lambda seen: min(max(int(max(seen).value), jump) + jump, len(side.stabilizers))

    def _successes(self, task: Task, quantity: OfSuccesses, run: Run, point: Point) -> list[Estimate]:
        counting = self.counting(task, quantity.stages, point)
        line = Line(counting.ends, (), task.noise, point)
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
            return worst_error(derived_interval(part, found) for part in quantity.parts if part.headline)

        def build() -> BlockSampler:
            stations = line.stations()
            return BlockSampler(list(stations.values()), [stations[stage] for stage in line.ends])

        metadata = run.metadata(quantity.command, point) | self.meaning(task, line, point)
        counts = run.runner.run(Job(metadata, build, precision))
        found, estimates = successes(counts), []
        for part in quantity.parts:
            last = max(numbers[counted] for stage in part.stages for counted in counting.powers[stage])
            shots = counts[f"attempts{last}"] if part.powers else counts["shots"]
            interval = derived_interval(part, found)
            notes = counting.notes if part.headline else ()
            estimates.append(run.estimate(part.name, point, interval, shots, notes=notes, labels=part.labels))
        return estimates

    def _factory_runs(self, task: Task, run: Run, point: Point) -> list[Estimate]:
        protocol, size = task.protocol, task.protocol.factory_size or 1
        line = Line([protocol.product], (), task.noise, point)

        def interval(counts: Counts) -> Interval:
            made = counts["shots"] - counts["discards"]
            if size == 1 or not protocol.product.inputs:  # The states of one run are then independent.
                return intervals.binomial(made, counts["shots"])
            return intervals.bounded_mean(made / size, counts["squares"] / size**2, counts["runs"], 1 / size)

        def precision(counts: Counts) -> float:
            return interval(counts).relative_error if counts["runs"] >= 10 else math.inf

        def build() -> RunSampler:
            first_attempts = size * protocol.first_attempts[protocol.product]
            return RunSampler(line.stations()[protocol.product], size, first_attempts)

        metadata = run.metadata("rate", point) | self.meaning(task, line, point) | {"factory_size": size}
        counts = run.runner.run(Job(metadata, build, precision, "runs"))
        return [run.estimate("rate", point, interval(counts), counts["runs"])]

    def _scores(
        self, task: Task, quantity: OfScores, steps: Callable[[int], UnseenStep], run: Run, point: Point
    ) -> list[Estimate]:
        stage = self.source_of_states(task, point)
        line = Line([stage], quantity.parities, task.noise, point)
        per_attempt = not isinstance(quantity.parts[0], Residual)

        def means(counts: Counts) -> list[Interval | None]:
            seen = [outcome_counts(counts, scored) for scored in quantity.parts]
            return [
                mean_interval(seen[index], scored.unit, steps(index)(seen[index]))
                for index, scored in enumerate(quantity.parts)
            ]

        def build() -> ScoreSampler:
            return ScoreSampler(line.stations()[stage], quantity.parts, per_attempt)

        metadata = run.metadata(quantity.command, point) | self.meaning(task, line, point)

        def precision(counts: Counts) -> float:
            return worst_error(
                mean for mean, scored in zip(means(counts), quantity.parts) if not scored.is_detail
            )

        counts = run.runner.run(Job(metadata, build, precision))
        accepted = counts["shots"] - counts["discards"]
        details = {"accepted": accepted, "errors": counts["errors"]} if per_attempt else {}
        estimates = []
        for scored, mean in zip(quantity.parts, means(counts)):
            bound = scored.mean.bound_among(outcome_counts(counts, scored))
            own = {"accepted": counts[DETAILED]} if scored.is_detail else details
            if mean or not scored.is_detail:
                estimates.append(
                    run.estimate(
                        scored.name, point, mean, counts["shots"], own, bound=bound, labels=scored.labels
                    )
                )
        return estimates + [
            chance for scored in quantity.parts for chance in _chances(run, point, scored, counts)
        ]


def _chances(run: Run, point: Point, scored: Scored, counts: Counts) -> Iterable[Estimate]:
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
