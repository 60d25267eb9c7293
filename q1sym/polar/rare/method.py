"""`rare`: the failure rate of a circuit-level Steane round, from weighted samples."""

import functools
from collections.abc import Hashable, Sequence

from q1sym.base.numbers import Point
from q1sym.circuit.noise import Noise
from q1sym.methods.method import Method, Plan, Task
from q1sym.methods.sample import intervals
from q1sym.methods.sample.run import Run, SampledAnswer
from q1sym.methods.sample.runner import Job
from q1sym.methods.sample.samplers import Counts
from q1sym.polar.codes import SIDES
from q1sym.polar.factory import Factory
from q1sym.polar.methods import code_meaning, protocol_of, require_samplable
from q1sym.polar.rare.estimator import TUNING, RareSampler, Weighted, heavy_tailed, weighted
from q1sym.polar.rare.joint import require_in_reach
from q1sym.polar.steane import ROUND_NAMES, SteaneRound
from q1sym.results.notes import warning
from q1sym.results.records import Estimate

_POINTS_A_RUN = 16
_BOOSTABLE_LENGTH = 256
_MAY_BE_LOW = warning(
    "at this length fault rates can hardly be raised, or no state would be accepted. Harmful sets "
    "of four or more faults are then seldom drawn, so the rare estimate may be too low."
)
_HEAVY_TAIL = (
    "Under this noise, rare sets of four faults can hold most of the rate. A run that draws none of them "
    "comes out too low, so the diagnostics are stricter."
)


class RareRounds(Method):
    """One run serves many values of p."""

    name = "rare"
    samples = True

    def applies(self, task: Task) -> bool:
        return isinstance(task.quantity, SteaneRound)

    def plan(self, task: Task) -> Plan:
        factory = protocol_of(task).factory
        require_samplable(factory)
        for side in SIDES:
            require_in_reach(factory.code.decoder_steps(side))
        notes: list[str] = [_MAY_BE_LOW] if factory.code.length > _BOOSTABLE_LENGTH else []
        if heavy_tailed(factory.code.length, task.noise):
            notes.append(_HEAVY_TAIL)
        sample = functools.partial(_sample, factory, task.noise)
        return Plan(lambda: SampledAnswer(task.effort, [(name, {}) for name in ROUND_NAMES], sample, notes))


def _sample(factory: Factory, noise: Noise, run: Run, points: Sequence[Point]) -> list[list[Estimate]]:
    distinct = sorted({tuple(point.items()) for point in points})
    found: dict[Hashable, Sequence[Weighted]] = {}
    for start in range(0, len(distinct), _POINTS_A_RUN):
        together = distinct[start : start + _POINTS_A_RUN]
        sides = [_one_side(factory, noise, run, [*map(dict, together)], side) for side in SIDES]
        found.update(zip(together, zip(*sides)))
    return [_estimates(run, point, found[tuple(point.items())]) for point in points]


def _one_side(factory: Factory, noise: Noise, run: Run, points: Sequence[Point], side: str) -> list[Weighted]:
    heavy_tail = heavy_tailed(factory.code.length, noise)

    def results(counts: Counts) -> list[Weighted]:
        return [weighted(counts, column)._replace(heavy_tail=heavy_tail) for column in range(len(points))]

    def precision(counts: Counts) -> float:
        """An unreliable result counts as short of the target, so that sampling goes on."""
        nonzero = [result for result in results(counts) if result.interval.high > 0]
        errors = [result.interval.relative_error for result in nonzero]
        if not all(result.reliable for result in nonzero):
            errors.append(1.5 * (run.runner.target or 1))
        return max(errors, default=0)

    first, *others = (code_meaning(factory, noise, point) for point in points)
    metadata = run.metadata("logical", points[0]) | first
    metadata |= {"side": side, "tuning": TUNING, "also": [other["noise"] for other in others]}
    build = functools.partial(RareSampler, factory, noise, points, side)
    return results(run.runner.run(Job(metadata, build, precision)))


def _estimates(run: Run, point: Point, sides: Sequence[Weighted]) -> list[Estimate]:
    either = Weighted(
        intervals.union(*(side.interval for side in sides)),
        min(side.samples for side in sides),
        min((side.effective_samples for side in sides if side.interval.high), default=0.0),
        max(side.largest_share for side in sides),
        any(side.heavy_tail for side in sides),
    )
    found = []
    for name, result in zip(ROUND_NAMES, (either, *sides)):
        effective, share = round(result.effective_samples), f"{result.largest_share:.2g}"
        doubt = warning(
            f"{name} rests on {effective} effective samples of {result.samples}, and the largest holds "
            f"{share} of it, so its interval cannot be trusted. Give more --shots."
        )
        details = {"effective_samples": effective, "largest_share": share}
        notes = [] if result.reliable else [doubt]
        found.append(
            run.estimate(
                name, point, result.interval, result.samples, details, notes, reliable=result.reliable
            )
        )
    return found
