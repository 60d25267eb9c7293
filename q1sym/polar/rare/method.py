"""`rare`: the failure rate of a circuit-level Steane round, from weighted samples."""

import functools
from collections.abc import Sequence

from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.records.notes import warning
from q1sym.base.records.results import EstimateRecord
from q1sym.circuit.noise.disturbances import kinds_text
from q1sym.circuit.noise.models import Noise
from q1sym.estimate.sample import intervals
from q1sym.estimate.sample.drawing.samplers import Counts
from q1sym.estimate.sample.run import Run, SampledAnswer, in_groups
from q1sym.estimate.sample.runner import Job
from q1sym.methods.method import Task, Work
from q1sym.polar.codes import SIDES
from q1sym.polar.factory import Factory
from q1sym.polar.methods import code_meaning, protocol_of, require_samplable
from q1sym.polar.rare.estimator import TUNING, RareSampler, Weighted, of_samples
from q1sym.polar.rare.joint import require_in_reach
from q1sym.polar.rare.leaks import without_leaks
from q1sym.polar.rare.repeats import SHOTS_A_REPEAT, RepeatSampler, needs_populations, of_repeats
from q1sym.polar.steane import ROUND_NAMES, SteaneRound

_MOST_SHOTS_FOR_TRUST = 100 * SHOTS_A_REPEAT
_LONGEST_FLAT_ROUND = 64
"""Without regrouping, longer states pass too seldom for a useful interval."""


def rare_rounds(task: Task) -> Work | None:
    """One run serves many values of p. Besides Pauli noise, it takes the model's leakage."""
    if not isinstance(task.query, SteaneRound):
        return None
    factory = protocol_of(task).factory
    if kinds := without_leaks(task.noise).disturbance_kinds:
        if factory.code.length > _LONGEST_FLAT_ROUND:
            raise LimitError(
                f"length is {factory.code.length}, but under this {kinds_text(kinds)} rare reaches "
                f"{_LONGEST_FLAT_ROUND}."
            )
        return None
    require_samplable(factory)
    for side in SIDES:
        require_in_reach(factory.code.decoder_steps(side))
    sample = functools.partial(_sample, factory, task.noise)
    return Work(lambda: SampledAnswer(task.effort, [(name, {}) for name in ROUND_NAMES], sample))


def _sample(factory: Factory, noise: Noise, run: Run, points: Sequence[Point]) -> list[list[EstimateRecord]]:
    def together(some: Sequence[Point]) -> list[list[EstimateRecord]]:
        sides = [_one_side(factory, noise, run, some, side) for side in SIDES]
        return [_estimates(run, point, own) for point, *own in zip(some, *sides)]

    return in_groups(together, points)


def _one_side(factory: Factory, noise: Noise, run: Run, points: Sequence[Point], side: str) -> list[Weighted]:
    by_repeats = needs_populations(factory, noise)
    estimate = of_repeats if by_repeats else of_samples

    def results(counts: Counts) -> list[Weighted]:
        return [estimate(counts, column) for column in range(len(points))]

    def precision(counts: Counts) -> float:
        """A result that more samples may make reliable counts as short of the target."""
        nonzero = [result for result in results(counts) if result.interval.high > 0]
        errors = [result.interval.relative_error for result in nonzero]
        is_too_short = not by_repeats or counts["shots"] < _MOST_SHOTS_FOR_TRUST
        if is_too_short and any(result.doubt for result in nonzero):
            errors.append(1.5 * (run.runner.target or 1))
        return max(errors, default=0)

    first, *others = (code_meaning(factory, noise, point) for point in points)
    metadata = run.metadata("logical", points[0]) | first
    metadata |= {"side": side, "tuning": TUNING, "also": [other["noise"] for other in others]}
    if by_repeats:
        build = functools.partial(RepeatSampler, factory, noise, points, side)
        job = Job(metadata | {"shots_a_repeat": SHOTS_A_REPEAT}, build, precision, batch_shots=SHOTS_A_REPEAT)
    else:
        job = Job(metadata, functools.partial(RareSampler, factory, noise, points, side), precision)
    return results(run.runner.run(job))


def _estimates(run: Run, point: Point, sides: Sequence[Weighted]) -> list[EstimateRecord]:
    doubted = next((side for side in sides if side.doubt), sides[0])
    either = Weighted(
        intervals.union(*(side.interval for side in sides)),
        min(side.samples for side in sides),
        min((side.effective_samples for side in sides if side.interval.high), default=0.0),
        max(side.largest_share for side in sides),
        doubted.doubt,
        doubted.remedy,
    )
    estimates = []
    for name, found in zip(ROUND_NAMES, (either, *sides)):
        details = {
            "effective_samples": round(found.effective_samples),
            "largest_share": f"{found.largest_share:.2g}",
        }
        notes = [warning(f"{name} {found.doubt}", found.remedy)] if found.doubt else []
        estimates.append(
            run.estimate(name, point, found.interval, found.samples, details, notes, reliable=not found.doubt)
        )
    return estimates
