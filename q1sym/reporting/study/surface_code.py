"""A surface-code memory under the same noise, for a study's comparisons."""

import functools
import hashlib
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from q1sym.base.errors import InputError, one_of, whole_number, whole_numbers
from q1sym.base.numbers import Point, exact_number
from q1sym.base.records.results import EstimateRecord, TableRecord, number, with_notes
from q1sym.estimate.sample import intervals, surface
from q1sym.estimate.sample.drawing.samplers import failure_rate
from q1sym.estimate.sample.intervals import Interval
from q1sym.estimate.sample.run import Run
from q1sym.estimate.sample.runner import Job
from q1sym.methods.method import Effort
from q1sym.questions.asking.options import NOISE, SAMPLING, Options, given
from q1sym.questions.asking.subject import read_subject
from q1sym.questions.export import export_text
from q1sym.render.text import table_of

OPTIONS = (*NOISE, *SAMPLING, "distances", "extrapolate_to", "published_fit")
MAX_DISTANCE = 25


def surface_code(options: Options) -> TableRecord:
    """Logical error rates of both bases together, per round and per d rounds: sampled, then extrapolated."""
    default = [] if "published_fit" in options else [3, 5, 7]
    distances = sorted(set(whole_numbers("distances", options.get("distances", default), MAX_DISTANCE)))
    if any(distance < 3 or not distance % 2 for distance in distances):
        raise InputError(
            f"distances is {distances}, but each must be odd and at least 3. Write it like [3, 5, 7]."
        )
    far = whole_number("extrapolate_to", options.get("extrapolate_to", 15), 3, 999)
    subject = read_subject(surface.memory(3, "z"), given(options, NOISE))
    run, found = Run(Effort(**given(options, SAMPLING)), "sample", 6), list[EstimateRecord]()
    for point in subject.points:
        rates = [_sampled(run, options, point, distance) for distance in distances]
        for distance, (rate, shots) in zip(distances, rates):
            found += _both_units(run, point, rate, distance, shots)
        fitted = [(distance, rate) for distance, (rate, _) in zip(distances, rates) if rate.value][-3:]
        if len(fitted) > 1:
            line = surface.extrapolated([one for one, _ in fitted], [rate for _, rate in fitted], far)
            found += [
                replace(one, method="extrapolated", details={})
                for one in _both_units(run, point, line, far, 0)
            ]
        if "published_fit" in options:
            found.append(_published(options["published_fit"], point, far))
    return with_notes(table_of(found), *subject.notes[:1])


def _sampled(run: Run, options: Options, point: Point, distance: int) -> tuple[Interval, int]:
    bases = []
    for basis in "xz":
        noise = given(options, NOISE) | dict(point)
        # The text's hash is in the task's strong id, so saved counts depend on its every character.
        text = export_text(read_subject(surface.memory(distance, basis), noise), bare=True)
        metadata = {
            "command": "surface",
            "distance": distance,
            "basis": basis,
            **{key: float(one) for key, one in point.items()},
        }
        metadata["circuit"] = hashlib.sha256(text.encode()).hexdigest()[:32]
        build = functools.partial(surface.MatchingSampler, text)
        bases.append(run.runner.run(Job(metadata, build, lambda counts: failure_rate(counts).relative_error)))
    rates = (surface.per_round(failure_rate(counts), distance) for counts in bases)
    return intervals.union(*rates), min(counts["shots"] for counts in bases)


def _both_units(
    run: Run, point: Point, rate: Interval, distance: int, shots: int
) -> Iterator[EstimateRecord]:
    labels = {"distance": distance}
    over_all = Interval(*(min(1.0, end * distance) for end in rate))
    for quantity, interval in (("surface_per_round", rate), ("surface_per_d_rounds", over_all)):
        yield run.estimate(quantity, point, interval, shots, {"qubits": 2 * distance**2 - 1}, labels=labels)


def _published(fit: Any, point: Point, distance: int) -> EstimateRecord:
    """factor * (p / threshold)^((d + 1)/2), with the two numbers that the study gives."""
    keys = ("factor", "threshold")
    if (
        not isinstance(fit, dict)
        or {one_of("published_fit's key", key, keys) for key in fit} != set(keys)
        or "p" not in point
    ):
        raise InputError("published_fit needs a factor, a threshold and values of p.")
    factor, threshold = (exact_number(key, fit[key]) for key in keys)
    value = factor * (point["p"] / max(threshold, Fraction(1, 10**30))) ** ((distance + 1) // 2)
    return EstimateRecord(
        quantity="surface_per_round",
        method="published",
        labels={"distance": distance},
        point=point,
        value=number(value),
        digits=2,
    )
