"""Answers from counts: the tasks to run, and the estimates that their counts give."""

import functools
import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NoReturn

from q1sym.analysis import chain
from q1sym.base.errors import InputError, LimitError
from q1sym.base.expressions import fraction_at
from q1sym.base.numbers import Point
from q1sym.base.printing import formula_text
from q1sym.circuit.scores import Score
from q1sym.circuit.table import FaultTable
from q1sym.polar.codes import SIDES
from q1sym.polar.steane import round_recipes
from q1sym.questions.answers import Answer, Part, block_labels, residual_name, weight_labels
from q1sym.questions.options import SAMPLING, given
from q1sym.questions.subject import Subject
from q1sym.rare import estimator
from q1sym.results.types import Estimate, number
from q1sym.sampling import intervals, samplers
from q1sym.sampling.intervals import Interval
from q1sym.sampling.runner import Runner, Task
from q1sym.sampling.samplers import Counts

_RARE_RUN_POINTS = 16
_HOPELESS_FAULTS = 6


class Run:
    """One sampled question: its runner, and how its estimates are labelled."""

    def __init__(self, subject: Subject, method: str, digits: int) -> None:
        self.subject, self.method, self.digits = subject, method, digits
        self.runner = Runner(**given(subject.options, SAMPLING))

    def metadata(self, command: str, point: Point, table: FaultTable | None = None, **more: Any) -> dict[str, Any]:
        """All that a count means. A whole graph is named by a hash of what its faults flip."""
        found = {"command": command, "method": self.method, **{name: float(value) for name, value in point.items()}, **more}
        if table is not None:
            chances = {one: [hex(part) for _, value in one.faults for part in fraction_at(value, point).as_integer_ratio()] for one in table.channels}
            content = [table.widths, [(chances[site.channel], [*map(hex, site.effects())]) for site in table.sites]]
            return found | {"circuit": self.subject.name, "faults": hashlib.sha256(str(content).encode()).hexdigest()[:32]}
        factory, rates = self.subject.q1, self.subject.noise.at(point).rates()
        found["noise"] = {key: formula_text(rate) for key, rate in rates.items() if rate != 0}
        return found | {"length": factory.code.length, "position": factory.code.position, "skip_leading_zz": factory.skip_leading_zz}

    def estimate(self, quantity: str, point: Point, interval: Interval | None, shots: int, details: Any = None, **more: Any) -> Estimate:
        value, low, high = (number(float(end), self.digits) for end in interval) if interval else (None,) * 3
        details = {"shots": shots, "seed": self.runner.seed, **(details or {})}
        notes = (f"Intervals are 95%. The seed is {self.runner.seed}.", *self.runner.notes, *more.pop("notes", ()))
        fields = {"value": value, "low": low, "high": high, "details": details, "notes": notes}
        return Estimate(quantity=quantity, method=self.method, point=point, digits=self.digits, **fields, **more)


def _no_formula(*_: Any) -> NoReturn:
    raise InputError("sampling gives values, not a formula, and the symbol p has no value. Give it one, as in -p 1e-3.")


def _answer(subject: Subject, quantities: Sequence[str], at: Callable[[Run, Point], list[Estimate]]) -> Answer:
    def evaluate(points: Sequence[Point], digits: int) -> list[list[Estimate]]:
        run = Run(subject, "sample", digits)
        return [at(run, point) for point in points]

    if subject.factory:
        samplers.require_samplable(subject.factory.recipe)
    return Answer("sample", [Part(quantity, _no_formula, _no_formula) for quantity in quantities], evaluate)


def _block(counts: Counts, index: int) -> Interval:
    return intervals.binomial(counts[f"accepted{index}"], counts[f"attempts{index}"])


def _circuit_rate(run: Run, point: Point) -> list[Estimate]:
    table = run.subject.table()
    metadata = run.metadata("rate", point, table)
    counts = run.runner.run(
        Task(metadata, lambda: samplers.BlockSampler([samplers.table_stage(table, point)]), lambda own: _block(own, 0).relative_error)
    )
    return [run.estimate("rate", point, _block(counts, 0), counts["shots"])]


def _unbounded_rate(run: Run, point: Point) -> list[Estimate]:
    factory, noise = run.subject.q1, run.subject.noise
    ends = factory.schedule
    if not run.runner.shots and samplers.most_faults(factory, noise, point) > _HOPELESS_FAULTS:
        ends = tuple(sorted({*ends, *samplers.fastest_ends(factory.recipe, noise, point)}))

    def success(counts: Counts, start: int, end: int) -> list[tuple[Interval, int]]:
        return [(_block(counts, index), 2 ** (end - level)) for index, level in enumerate(ends) if start < level <= end]

    def overall(counts: Counts) -> Interval:
        return intervals.product([factor for block in factory.blocks for factor in success(counts, *block)])

    def build() -> samplers.Sampler:
        return samplers.BlockSampler(samplers.stages_of(factory.recipe, ends, noise, point, range(0)))

    metadata = run.metadata("rate", point, state=factory.state, schedule=list(ends))
    counts = run.runner.run(Task(metadata, build, lambda own: overall(own).relative_error))
    notes = ["Whole blocks pass too seldom to count, so each level's success was counted."] * (ends != factory.schedule)
    found = [run.estimate("rate", point, overall(counts), counts["shots"], notes=notes)]
    for block in factory.blocks * (len(factory.blocks) > 1):
        attempts = counts[f"attempts{ends.index(block[1])}"]
        found.append(run.estimate("block_success", point, intervals.product(success(counts, *block)), attempts, labels=block_labels(block)))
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
        return intervals.bounded_mean(made / size, counts["squares"] / size**2, counts["runs"])

    def precision(counts: Counts) -> float:
        return interval(counts).relative_error if counts["runs"] >= 10 else math.inf

    def build() -> samplers.Sampler:
        return samplers.RunSampler(samplers.stages_of(factory.recipe, factory.schedule, run.subject.noise, point, range(0)), factory)

    metadata = run.metadata("rate", point, state=factory.state, schedule=list(factory.schedule), factory_size=size)
    counts = run.runner.run(Task(metadata, build, precision, "runs"))
    return [run.estimate("rate", point, interval(counts), counts["runs"])]


def rate(subject: Subject) -> Answer:
    """Count attempts, or runs of a finite factory."""
    at = _circuit_rate if subject.file else _finite_rate if subject.q1.factory_size else _unbounded_rate
    return _answer(subject, ["rate"], at)


def _scores(counts: Counts, name: str) -> dict[Fraction, int]:
    """How many accepted states had each value of a score."""
    found = {Fraction(key.partition("=")[2]): count for key, count in counts.items() if key.startswith(f"{name}=")}
    return {Fraction(0): counts["shots"] - counts["discards"] - sum(found.values()), **found}


def _mean(counts: Counts, name: str, unit: int) -> Interval | None:
    scores = _scores(counts, name)
    total, squares = (float(sum(count * abs(value / unit) ** power for value, count in scores.items())) for power in (1, 2))
    return intervals.bounded_mean(total, squares, sum(scores.values())) if any(scores.values()) else None


def _scored(run: Run, command: str, point: Point, scores: Mapping[str, Score], unit: int) -> Counts:
    subject, attempts = run.subject, command == "logical"
    parities = [parity for score in scores.values() for parity in score.parities]
    table = subject.table(parities) if subject.file or attempts else None

    def build() -> samplers.Sampler:
        if table:
            return samplers.ScoreSampler([samplers.table_stage(table, point)], scores, attempts)
        recipe = subject.q1.recipe
        ends = samplers.fastest_ends(recipe, subject.noise, point)
        return samplers.ScoreSampler(samplers.stages_of(recipe, ends, subject.noise, point, range(recipe.length)), scores)

    def precision(counts: Counts) -> float:
        means = (_mean(counts, name, unit) for name in scores)
        return max((mean.relative_error for mean in means if mean and mean.value), default=math.inf)

    paulis = hashlib.sha256(str([(hex(one.x), hex(one.z)) for one in parities]).encode()).hexdigest()[:16]
    more = {"scores": [*scores], "paulis": paulis} if table else {"state": subject.q1.state}
    return run.runner.run(Task(run.metadata(command, point, table, **more), build, precision))


def residual(subject: Subject) -> Answer:
    """Weigh the errors of accepted states."""

    def at(run: Run, point: Point) -> list[Estimate]:
        counts = _scored(run, "residual", point, {side.name: side.score for side in sides}, sides[0].qubits)
        means, weights, shots = [], [], counts["shots"]
        for side in sides:
            scores = _scores(counts, side.name)
            bound = "lower" if min(scores) < 0 else None
            means.append(run.estimate(residual_name(side.name), point, _mean(counts, side.name, side.qubits), shots, bound=bound))
            for weight in sorted(scores, key=abs):
                interval, labels = intervals.binomial(scores[weight], shots), weight_labels(side.name, weight)
                weights.append(run.estimate("weight_probability", point, interval, shots, {"count": scores[weight]}, labels=labels))
        return means + weights

    if subject.factory:
        samplers.require_samplable(subject.factory.recipe)
    sides = subject.sides()
    return _answer(subject, [residual_name(side.name) for side in sides], at)


def failure(subject: Subject, score: Score, meaning: str) -> Answer:
    """The mean of a failure score over accepted runs. A shot is one attempt."""

    def at(run: Run, point: Point) -> list[Estimate]:
        counts = _scored(run, "logical", point, {meaning: score}, 1)
        details = {"accepted": counts["shots"] - counts["discards"], "errors": counts["errors"]}
        bound = "upper" if min(_scores(counts, meaning)) < 0 else None
        return [run.estimate("logical", point, _mean(counts, meaning, 1), counts["shots"], details, bound=bound)]

    return _answer(subject, ["logical"], at)


_ROUND = ("logical", *(f"logical_{side}" for side in SIDES))


def failure_rate(counts: Counts) -> Interval:
    """The share of shots that ended in an error."""
    return intervals.binomial(counts["errors"], counts["shots"])


def steane(subject: Subject) -> Answer:
    """Count the failures of circuit-level Steane rounds, each side by itself."""

    def at(run: Run, point: Point) -> list[Estimate]:
        sides = [
            run.runner.run(
                Task(
                    run.metadata("logical", point, side=side),
                    functools.partial(samplers.SteaneSampler, subject.q1, subject.noise, point, side),
                    lambda counts: failure_rate(counts).relative_error,
                )
            )
            for side in SIDES
        ]
        total = run.estimate("logical", point, intervals.union(*map(failure_rate, sides)), min(own["shots"] for own in sides))
        return [total, *(run.estimate(name, point, failure_rate(own), own["shots"], {"errors": own["errors"]}) for name, own in zip(_ROUND[1:], sides))]

    round_recipes(subject.q1, SIDES[0])
    return _answer(subject, _ROUND, at)


def _rare_side(run: Run, points: Sequence[Point], side: str) -> list[estimator.Weighted]:
    def results(counts: Counts) -> list[estimator.Weighted]:
        return [estimator.weighted(counts, column) for column in range(len(points))]

    def precision(counts: Counts) -> float:
        found = [one for one in results(counts) if one.interval.high > 0]
        target = run.runner.target or 1
        return max((one.interval.relative_error if one.reliable else max(one.interval.relative_error, 1.5 * target) for one in found), default=0)

    every = [run.metadata("logical", point) for point in points]
    metadata = every[0] | {"side": side, "tuning": estimator.TUNING, "also": [own["noise"] for own in every[1:]]}
    build = functools.partial(estimator.RareSampler, run.subject.q1, run.subject.noise, points, side)
    return results(run.runner.run(Task(metadata, build, precision)))


def _rare_estimates(run: Run, point: Point, sides: Sequence[estimator.Weighted]) -> list[Estimate]:
    total = estimator.Weighted(
        intervals.union(*(side.interval for side in sides)),
        min(side.samples for side in sides),
        min((side.effective_samples for side in sides if side.interval.high), default=0.0),
        max(side.largest_share for side in sides),
    )
    found = []
    for quantity, own in zip(_ROUND, (total, *sides)):
        details = {"effective_samples": round(own.effective_samples), "largest_share": f"{own.largest_share:.2g}"}
        notes = [
            f"Warning: {quantity} rests on {details['effective_samples']} effective samples of {own.samples}, and the largest "
            f"holds {details['largest_share']} of it, so its interval cannot be trusted. Give more --shots."
        ] * (not own.reliable)
        found.append(run.estimate(quantity, point, own.interval, own.samples, details, reliable=own.reliable, notes=notes))
    return found


def rare(subject: Subject) -> Answer:
    """The same Steane round by weighted samples. One run serves many values of p."""

    def evaluate(points: Sequence[Point], digits: int) -> list[list[Estimate]]:
        run = Run(subject, "rare", digits)
        keys = sorted({tuple(point.items()) for point in points})
        found = {}
        for start in range(0, len(keys), _RARE_RUN_POINTS):
            own = keys[start : start + _RARE_RUN_POINTS]
            found |= dict(zip(own, zip(*(_rare_side(run, [*map(dict, own)], side) for side in SIDES))))
        return [_rare_estimates(run, point, found[tuple(point.items())]) for point in points]

    return steane(subject)._replace(method="rare", evaluate=evaluate)
