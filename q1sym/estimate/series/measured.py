"""A series for a logical rate, whose remainder `rare` measures where the proven bound is too wide."""

import math
from collections.abc import Sequence
from dataclasses import replace

from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.records.digits import sampled
from q1sym.base.records.notes import caveat, warnings_among
from q1sym.base.records.results import Bound, EstimateRecord
from q1sym.estimate.rare.method import sample_rarely, weighing_seconds
from q1sym.estimate.sample.run import Run
from q1sym.methods.method import Answer, Effort, Task
from q1sym.protocol.queries.histories import by_histories

_MOST_SHOTS, _SECONDS_A_SHOT = 10**6, 1e-6
_EFFORT = Effort(relative_error="0.05", seed=0, workers=1)
_WIDENING = 3
"""A series' interval must hold the truth, and not only 19 times in 20."""


class MeasuredAnswer(Answer):
    """It keeps the series' values, and narrows their intervals."""

    def __init__(self, task: Task, series: Answer) -> None:
        super().__init__(series.parts, series.notes, series.in_powers_of_p, series.formula_notes)
        self._task = task

    def evaluate(self, method: str, points: Sequence[Point], digits: int) -> list[list[EstimateRecord]]:
        rows = super().evaluate(method, points, digits)
        open_rows = [row for row in rows if _is_open(row[0])]
        if not open_rows:
            return rows
        parts = [part for part in by_histories(self._task.query).quantities if part.headline]
        try:
            shots = _MOST_SHOTS / max(1, weighing_seconds(self._task, parts) / _SECONDS_A_SHOT)
            run = Run(replace(_EFFORT, shots=math.ceil(shots)), "rare", digits)
            measured = sample_rarely(self._task, parts, run, [row[0].point for row in open_rows])
        except LimitError:
            return rows
        for row, own in zip(open_rows, measured):
            row[: len(own)] = map(_narrowed, row, own)
        return rows


def _has_no_term(estimate: EstimateRecord) -> bool:
    return estimate.bound is Bound.UPPER and estimate.value == estimate.high


def _is_open(estimate: EstimateRecord) -> bool:
    return estimate.low is not None and (not estimate.reliable or _has_no_term(estimate))


def _narrowed(series: EstimateRecord, measured: EstimateRecord) -> EstimateRecord:
    """The interval still holds the series' own value, so its width says how far off that may be."""
    if not _is_open(series) or measured.value is None or measured.bound:
        return series
    least = max(series.low, measured.value - _WIDENING * (measured.value - measured.low))
    most = measured.value + _WIDENING * (measured.high - measured.value)
    if most >= series.high:
        return series
    shown = sampled(measured.value, measured.low, measured.high, series.digits)
    ends = ", ".join(shown.interval or [shown.value])
    note = caveat(
        f"What the series leaves out is measured: with it, the rate is {shown.value} [{ends}] at 95%."
    )
    if _has_no_term(series):
        return replace(series, value=most, high=most, notes=(*series.notes, note))
    low, high = min(series.value, least), max(series.value, most)
    is_reliable = bool(2 * (high - low) <= series.value)
    notes = [one for one in series.notes if not (is_reliable and warnings_among([one]))]
    return replace(series, low=low, high=high, reliable=is_reliable, notes=(*notes, note))
