"""Rates, residual errors and failures of accepted runs, from counts."""

import functools
import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from q1sym.api.answers import Answer, block_labels, residual_name, weight_labels
from q1sym.api.sampled import Run, sampled_answer
from q1sym.api.subject import Subject
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.words import to_words
from q1sym.circuit.scores import Score, Side
from q1sym.methods.sample import intervals, samplers
from q1sym.methods.sample.intervals import Interval
from q1sym.methods.sample.runner import Task
from q1sym.methods.sample.samplers import Counts
from q1sym.quantities import chain
from q1sym.results.types import Estimate

_HOPELESS_FAULTS = 6
_WEIGHED_AT_ONCE = 256
_Mean = Callable[[Counts], Interval | None]


def _block(counts: Counts, index: int) -> Interval:
    return intervals.binomial(counts[f"accepted{index}"], counts[f"attempts{index}"])


def _circuit_rate(run: Run, point: Point) -> list[Estimate]:
    table = run.subject.table()
    metadata = run.metadata("rate", point, table)
    counts = run.runner.run(
        Task(
            metadata,
            lambda: samplers.BlockSampler([samplers.table_stage(table, point)]),
            lambda counts: _block(counts, 0).relative_error,
        )
    )
    return [run.estimate("rate", point, _block(counts, 0), counts["shots"])]


def _unbounded_rate(run: Run, point: Point) -> list[Estimate]:
    factory, noise = run.subject.q1, run.subject.noise
    ends = factory.schedule
    if not run.runner.shots and samplers.most_faults(factory, noise, point) > _HOPELESS_FAULTS:
        ends = tuple(sorted({*ends, *samplers.fastest_ends(factory.recipe, noise, point)}))

    def success(counts: Counts, start: int, end: int) -> list[tuple[Interval, int]]:
        return [
            (_block(counts, index), 2 ** (end - level))
            for index, level in enumerate(ends)
            if start < level <= end
        ]

    def overall(counts: Counts) -> Interval:
        return intervals.product([factor for block in factory.blocks for factor in success(counts, *block)])

    def build() -> samplers.Sampler:
        return samplers.BlockSampler(samplers.stages_of(factory.recipe, ends, noise, point, range(0)))

    metadata = run.metadata("rate", point, state=factory.state, schedule=list(ends))
    counts = run.runner.run(Task(metadata, build, lambda counts: overall(counts).relative_error))
    notes = ["Whole blocks pass too seldom to count, so each level's success was counted."] * (
        ends != factory.schedule
    )
    found = [run.estimate("rate", point, overall(counts), counts["shots"], notes=notes)]
    for block in factory.blocks * (len(factory.blocks) > 1):
        attempts = counts[f"attempts{ends.index(block[1])}"]
        found.append(
            run.estimate(
                "block_success",
                point,
                intervals.product(success(counts, *block)),
                attempts,
                labels=block_labels(block),
            )
        )
    return found


def _finite_rate(run: Run, point: Point) -> list[Estimate]:
    factory, size = run.subject.q1, run.subject.q1.factory_size or 1
    if size * factory.code.length > samplers.MAX_RUN_QUBITS:
        raise LimitError(
            f"factory size is {size}, but a sampled run of this length holds at most "
            f"{samplers.MAX_RUN_QUBITS // factory.code.length}. Leave it unbounded, or use another --method."
        )

    def interval(counts: Counts) -> Interval:
        made = counts["shots"] - counts["discards"]
        if chain.is_product(factory):  # The states of one run are then independent.
            return intervals.binomial(made, counts["shots"])
        return intervals.bounded_mean(made / size, counts["squares"] / size**2, counts["runs"], step=1 / size)

    def precision(counts: Counts) -> float:
        return interval(counts).relative_error if counts["runs"] >= 10 else math.inf

    def build() -> samplers.Sampler:
        return samplers.RunSampler(
            samplers.stages_of(factory.recipe, factory.schedule, run.subject.noise, point, range(0)), factory
        )

    metadata = run.metadata(
        "rate", point, state=factory.state, schedule=list(factory.schedule), factory_size=size
    )
    counts = run.runner.run(Task(metadata, build, precision, "runs"))
    return [run.estimate("rate", point, interval(counts), counts["runs"])]


def rate(subject: Subject) -> Answer:
    """Count attempts, or runs of a finite factory."""
    at = _circuit_rate if subject.file else _finite_rate if subject.q1.factory_size else _unbounded_rate
    return sampled_answer(subject, ["rate"], at)


def _scores(counts: Counts, name: str) -> dict[Fraction, int]:
    """How many accepted states had each value of a score."""
    found = {
        Fraction(key.partition("=")[2]): count for key, count in counts.items() if key.startswith(f"{name}=")
    }
    return {Fraction(0): counts["shots"] - counts["discards"] - sum(found.values()), **found}


def _mean(counts: Counts, name: str, unit: int, step: float) -> Interval | None:
    """A score's mean as a share of `unit`. Rare scores that were not seen may lie `step` from it."""
    scores = _scores(counts, name)
    if not any(scores.values()):
        return None
    total = sum(count * abs(value) / unit for value, count in scores.items())
    squares = sum(count * (value / unit) ** 2 for value, count in scores.items())
    return intervals.bounded_mean(float(total), float(squares), sum(scores.values()), step / unit)


def _mean_weight(side: Side, jump: int | None, counts: Counts) -> Interval | None:
    """The residual per qubit. `jump` is the most that one fault adds to a circuit's weight."""
    if jump is None:  # A Q1 preparation is fault tolerant, so each further unit of weight is much rarer.
        return _mean(counts, side.name, side.qubits, step=1)
    heaviest_seen = int(max(map(abs, _scores(counts, side.name))))
    # One more fault than was seen, or two whose checks cancel. No weight exceeds the syndrome's bits.
    unseen = min(max(heaviest_seen, jump) + jump, len(side.stabilizers))
    return _mean(counts, side.name, side.qubits, step=unseen)


def _heaviest_fault(subject: Subject, side: Side) -> int:
    """The greatest weight that one fault leaves, whether or not a check sees it."""
    table, width = subject.table(side.stabilizers), len(side.stabilizers)
    syndromes = sorted({table.part(effect, 1) for site in table.sites for effect in site.effects()} - {0})
    heaviest = 0
    for start in range(0, len(syndromes), _WEIGHED_AT_ONCE):
        weights = side.weights(to_words(syndromes[start : start + _WEIGHED_AT_ONCE], width))
        if weights.min() < 0:  # Too heavy to resolve.
            return width
        heaviest = max(heaviest, int(weights.max()))
    return heaviest


def _scored(
    run: Run, command: str, point: Point, scores: Mapping[str, Score], means: Sequence[_Mean]
) -> Counts:
    subject, attempts = run.subject, command == "logical"
    parities = [parity for score in scores.values() for parity in score.parities]
    table = subject.table(parities) if subject.file or attempts else None

    def build() -> samplers.Sampler:
        if table:
            return samplers.ScoreSampler([samplers.table_stage(table, point)], scores, attempts)
        recipe = subject.q1.recipe
        ends = samplers.fastest_ends(recipe, subject.noise, point)
        return samplers.ScoreSampler(
            samplers.stages_of(recipe, ends, subject.noise, point, range(recipe.length)), scores
        )

    def precision(counts: Counts) -> float:
        found = (mean_of(counts) for mean_of in means)
        return max((mean.relative_error for mean in found if mean and mean.value), default=math.inf)

    paulis = hashlib.sha256(
        str([(hex(parity.x), hex(parity.z)) for parity in parities]).encode()
    ).hexdigest()[:16]
    more = {"scores": [*scores], "paulis": paulis} if table else {"state": subject.q1.state}
    return run.runner.run(Task(run.metadata(command, point, table, **more), build, precision))


def residual(subject: Subject) -> Answer:
    """Weigh the errors of accepted states."""

    def at(run: Run, point: Point) -> list[Estimate]:
        counts = _scored(run, "residual", point, {side.name: side.score for side in sides}, mean_weights)
        means, weights, shots = [], [], counts["shots"]
        for side, mean_weight in zip(sides, mean_weights):
            scores = _scores(counts, side.name)
            bound = "lower" if min(scores) < 0 else None
            means.append(
                run.estimate(residual_name(side.name), point, mean_weight(counts), shots, bound=bound)
            )
            for weight in sorted(scores, key=abs):
                interval, labels = intervals.binomial(scores[weight], shots), weight_labels(side.name, weight)
                weights.append(
                    run.estimate(
                        "weight_probability", point, interval, shots, {"count": scores[weight]}, labels=labels
                    )
                )
        return means + weights

    if subject.factory:
        samplers.require_samplable(subject.factory.recipe)
    sides = subject.sides()
    mean_weights = [
        functools.partial(_mean_weight, side, _heaviest_fault(subject, side) if subject.file else None)
        for side in sides
    ]
    return sampled_answer(subject, [residual_name(side.name) for side in sides], at)


def failure(subject: Subject, score: Score, meaning: str) -> Answer:
    """The mean of a failure score over accepted runs. A shot is one attempt."""

    def mean_failure(counts: Counts) -> Interval | None:
        return _mean(counts, meaning, unit=1, step=1)

    def at(run: Run, point: Point) -> list[Estimate]:
        counts = _scored(run, "logical", point, {meaning: score}, [mean_failure])
        details = {"accepted": counts["shots"] - counts["discards"], "errors": counts["errors"]}
        bound = "upper" if min(_scores(counts, meaning)) < 0 else None
        return [run.estimate("logical", point, mean_failure(counts), counts["shots"], details, bound=bound)]

    return sampled_answer(subject, ["logical"], at)
