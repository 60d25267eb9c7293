"""The failure rate of a circuit-level Steane round: counted, or estimated from weighted samples."""

import functools
from collections.abc import Sequence
from typing import Any

from q1sym.api.answers import Answer
from q1sym.api.sampled import Run, failure_rate, sampled_answer
from q1sym.api.subject import Subject
from q1sym.base.numbers import Point
from q1sym.methods.sample import intervals, samplers
from q1sym.methods.sample.runner import Task
from q1sym.methods.sample.samplers import Counts
from q1sym.polar.codes import SIDES
from q1sym.polar.rare import estimator
from q1sym.polar.steane import round_recipes
from q1sym.results.types import Estimate

_RARE_RUN_POINTS = 16
_BOOSTABLE_LENGTH = 256
_MAY_BE_LOW = (
    "Warning: at this length fault rates can hardly be raised, or no state would be accepted. Harmful sets "
    "of four or more faults are then seldom drawn, so the rare estimate may be too low."
)
_HEAVY_TAIL = (
    "Under this noise, rare sets of four faults can hold most of the rate. A run that draws none of them "
    "comes out too low, so the diagnostics are stricter."
)
_ROUND = ("logical", *(f"logical_{side}" for side in SIDES))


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
        total = run.estimate(
            "logical", point, intervals.union(*map(failure_rate, sides)), min(own["shots"] for own in sides)
        )
        return [
            total,
            *(
                run.estimate(name, point, failure_rate(own), own["shots"], {"errors": own["errors"]})
                for name, own in zip(_ROUND[1:], sides)
            ),
        ]

    round_recipes(subject.q1, SIDES[0])  # Refuses at once a position that has no |+>.
    return sampled_answer(subject, _ROUND, at)


def _rare_side(run: Run, points: Sequence[Point], side: str) -> list[estimator.Weighted]:
    heavy = estimator.heavy_tailed(run.subject.q1.code.length, run.subject.noise)

    def results(counts: Counts) -> list[estimator.Weighted]:
        return [estimator.weighted(counts, at)._replace(heavy_tail=heavy) for at in range(len(points))]

    def precision(counts: Counts) -> float:
        found = [one for one in results(counts) if one.interval.high > 0]
        target = run.runner.target or 1
        return max(
            (
                one.interval.relative_error
                if one.reliable
                else max(one.interval.relative_error, 1.5 * target)
                for one in found
            ),
            default=0,
        )

    every = [run.metadata("logical", point) for point in points]
    metadata = every[0] | {
        "side": side,
        "tuning": estimator.TUNING,
        "also": [own["noise"] for own in every[1:]],
    }
    build = functools.partial(estimator.RareSampler, run.subject.q1, run.subject.noise, points, side)
    return results(run.runner.run(Task(metadata, build, precision)))


def _rare_estimates(run: Run, point: Point, sides: Sequence[estimator.Weighted]) -> list[Estimate]:
    total = estimator.Weighted(
        intervals.union(*(side.interval for side in sides)),
        min(side.samples for side in sides),
        min((side.effective_samples for side in sides if side.interval.high), default=0.0),
        max(side.largest_share for side in sides),
        any(side.heavy_tail for side in sides),
    )
    found = []
    for quantity, own in zip(_ROUND, (total, *sides)):
        details = {
            "effective_samples": round(own.effective_samples),
            "largest_share": f"{own.largest_share:.2g}",
        }
        notes = [
            f"Warning: {quantity} rests on {details['effective_samples']} effective samples of "
            f"{own.samples}, and the largest "
            f"holds {details['largest_share']} of it, so its interval cannot be trusted. Give more --shots."
        ] * (not own.reliable)
        found.append(
            run.estimate(
                quantity, point, own.interval, own.samples, details, reliable=own.reliable, notes=notes
            )
        )
    return found


def rare(subject: Subject) -> Answer:
    """The same Steane round by weighted samples. One run serves many values of p."""

    def evaluate(points: Sequence[Point], digits: int) -> list[list[Estimate]]:
        run = Run(subject, "rare", digits)
        keys = sorted({tuple(point.items()) for point in points})
        found: dict[Any, Sequence[estimator.Weighted]] = {}
        for start in range(0, len(keys), _RARE_RUN_POINTS):
            own = keys[start : start + _RARE_RUN_POINTS]
            found |= dict(zip(own, zip(*(_rare_side(run, [*map(dict, own)], side) for side in SIDES))))
        return [_rare_estimates(run, point, found[tuple(point.items())]) for point in points]

    length = subject.q1.code.length
    notes = [_MAY_BE_LOW] * (length > _BOOSTABLE_LENGTH)
    notes += [_HEAVY_TAIL] * estimator.heavy_tailed(length, subject.noise)
    return steane(subject)._replace(method="rare", evaluate=evaluate, notes=notes)
