"""What all sampled answers share: their runner, and how their estimates are labelled."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NoReturn

from q1sym.base.errors import InputError
from q1sym.base.numbers import Point
from q1sym.base.records.notes import caveat, setting
from q1sym.base.records.results import EstimateRecord, Labels, Row, number
from q1sym.base.spelling import option
from q1sym.estimate.sample.intervals import Interval
from q1sym.estimate.sample.runner import Runner
from q1sym.methods.method import SAMPLING_KEYS, Answer, Effort, Part

_POINTS_A_RUN = 16


class Run:
    """One sampled question."""

    def __init__(self, effort: Effort, method: str, digits: int) -> None:
        self.method, self.digits = method, digits
        self.runner = Runner(**{key: getattr(effort, key) for key in SAMPLING_KEYS})

    def metadata(self, command: str, point: Point) -> dict[str, Any]:
        """The start of what a count means."""
        return {"command": command, "method": self.method, **{name: float(point[name]) for name in point}}

    def estimate(
        self,
        quantity: str,
        point: Point,
        interval: Interval | None,
        shots: int,
        details: Row | None = None,
        notes: Sequence[str] = (),
        **fields: Any,
    ) -> EstimateRecord:
        """An interval as a record. Without one the value is undefined."""
        value, low, high = (number(float(end), self.digits) for end in interval) if interval else (None,) * 3
        stated = caveat if self.runner.is_seed_fresh else setting
        return EstimateRecord(
            quantity=quantity,
            method=self.method,
            point=point,
            digits=self.digits,
            value=value,
            low=low,
            high=high,
            details={"shots": shots, "seed": self.runner.seed, **(details or {})},
            notes=(stated(f"Intervals are 95%. The seed is {self.runner.seed}."), *self.runner.notes, *notes),
            **fields,
        )


def _no_formula(*_: Any) -> NoReturn:
    raise InputError(
        "sampling gives values, not a formula, and the symbol p has no value. Give it one, as in "
        f"{option('p', '1e-3')}."
    )


class SampledAnswer(Answer):
    """`sample` gives the estimates at each of some points."""

    def __init__(
        self,
        effort: Effort,
        quantities: Sequence[tuple[str, Labels]],
        sample: Callable[[Run, Sequence[Point]], list[list[EstimateRecord]]],
        notes: Sequence[str] = (),
    ) -> None:
        super().__init__([Part(name, labels, _no_formula, _no_formula) for name, labels in quantities], notes)
        self._effort, self._sample = effort, sample

    def evaluate(self, method: str, points: Sequence[Point], digits: int) -> list[list[EstimateRecord]]:
        return self._sample(Run(self._effort, method, digits), points)


def point_by_point(
    sample: Callable[[Run, Point], list[EstimateRecord]],
) -> Callable[[Run, Sequence[Point]], list[list[EstimateRecord]]]:
    """Sample each point by itself."""
    return lambda run, points: [sample(run, point) for point in points]


def in_groups(
    sample: Callable[[Sequence[Point]], list[list[EstimateRecord]]], points: Sequence[Point]
) -> list[list[EstimateRecord]]:
    """Sample the distinct points in rising order, up to 16 in one run."""
    distinct = sorted({tuple(point.items()) for point in points})
    found: dict[Hashable, list[EstimateRecord]] = {}
    for start in range(0, len(distinct), _POINTS_A_RUN):
        together = distinct[start : start + _POINTS_A_RUN]
        found.update(zip(together, sample([*map(dict, together)])))
    return [found[tuple(point.items())] for point in points]
