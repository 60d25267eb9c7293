"""The logical rate against the discards, when the syndromes that a decoder is least sure of are rejected."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from q1sym.base.bits.words import Array
from q1sym.base.errors import InputError
from q1sym.base.numbers import Point, decimal_text
from q1sym.base.records.charts import Chart, Curve, Mark
from q1sym.base.records.results import DISCARD_CURVE, Row, TableRecord, cell_number, number
from q1sym.base.spelling import option
from q1sym.decoders.likeliest import chances_of
from q1sym.exact.joint import JointTables
from q1sym.questions.asking.subject import Subject
from q1sym.questions.failures.failure import Failure, Trial

_MOST_DIGITS = 8
_MOST_ROWS = 40
_EQUAL_DOUBTS = 1e-9
_CHUNK = 2**18
_BYTES_PER_SYNDROME = 96
_NOTE = (
    "The curve rejects each syndrome whose chance of a wrong guess exceeds the doubt. Its discards are a "
    "share of the runs that pass the checks."
)


def require_curve(subject: Subject, failure: Failure, tables: JointTables) -> None:
    """Refuse, before any work, a curve that cannot be had."""
    if not failure.has_decoder:
        raise InputError(
            f"{option('curve')} ranks the syndromes of a decoder. Add one, as in "
            f"{option('decoder', 'likeliest')}."
        )
    problems = [
        failure.problem(subject, trial, history.stage, {})
        for trial in failure.trials(subject)
        for history in trial.stage.histories
    ]
    ranking = _BYTES_PER_SYNDROME * sum(2 ** len(problem.syndrome) for problem in problems)
    for problem in problems:
        tables.require(problem.graph, subject.noise, (*problem.graph.triggers, *problem.parities), ranking)


def _by_syndrome(
    subject: Subject, failure: Failure, trial: Trial, tables: JointTables, point: Point
) -> Iterator[tuple[Array, Array]]:
    """On each history, the chance of each syndrome that can occur, and of a failure with it."""
    for history in trial.stage.histories:
        chances = chances_of(failure.problem(subject, trial, history.stage, point), tables)
        score = failure.scores(subject, trial, history.stage, point)[0].score
        step = max(1, _CHUNK // len(chances))
        for start in range(0, chances.shape[1], step):
            part = chances[:, start : start + step] * float(history.share)
            possible = np.flatnonzero(part.any(axis=0))
            flips = np.add.outer(np.arange(len(part)) * chances.shape[1], start + possible)
            fails = score.evaluate(flips.astype(np.uint64).reshape(-1, 1)).values.reshape(flips.shape)
            yield part.sum(axis=0)[possible], (part[:, possible] * fails).sum(axis=0)


class _Ranking(NamedTuple):
    """Doubts, from the least, each with the discards and the logical rate if all above it are rejected."""

    doubts: Array
    discards: Array
    rates: Array

    @classmethod
    def of(cls, chances: Array, failed: Array) -> "_Ranking":
        order = np.argsort(failed / chances)
        chances, failed = chances[order], failed[order]
        doubts = failed / chances
        ends = _last_of_equals(doubts)
        rejected = np.append(np.cumsum(chances[::-1])[-2::-1], 0)[ends]
        return cls(doubts[ends], rejected / chances.sum(), np.cumsum(failed)[ends] / np.cumsum(chances)[ends])

    def beside(self, other: "_Ranking") -> "_Ranking":
        """The ranking of two independent trials, of which either may reject the run, or fail it."""
        doubts = np.union1d(self.doubts, other.doubts)
        doubts = doubts[_last_of_equals(doubts)]
        doubts = doubts[doubts >= max(self.doubts[0], other.doubts[0])]
        own, others = (np.searchsorted(one.doubts, doubts, "right") - 1 for one in (self, other))
        discards = _either(self.discards[own], other.discards[others])
        return _Ranking(doubts, discards, _either(self.rates[own], other.rates[others]))

    def rows(self) -> Sequence[tuple[float, float, float]]:
        """From the greatest doubt. Of many, those that are evenly spread on logarithmic axes."""
        kept = np.arange(len(self.doubts))
        if len(kept) > _MOST_ROWS:
            start = self.rates[-1] + 1e-300  # Discards far below the first logical rate change nothing.
            along = np.log(self.rates + start * 1e-6) - np.log(self.discards + start / 10)
            wanted = np.linspace(along[0], along[-1], _MOST_ROWS)
            kept = np.unique([0, *np.searchsorted(along, wanted).clip(max=kept[-1]), kept[-1]])
        return [(self.doubts[at], self.discards[at], self.rates[at]) for at in kept[::-1]]


def _last_of_equals(doubts: Array) -> Array:
    return np.flatnonzero(np.append(doubts[1:] > doubts[:-1] * (1 + _EQUAL_DOUBTS), True))


def _either(first: Array, second: Array) -> Array:
    return first + second * (1 - first)


def _curve_at(
    subject: Subject, failure: Failure, tables: JointTables, point: Point
) -> Sequence[tuple[float, float, float]]:
    rankings = []
    for trial in failure.trials(subject):
        chances, failed = map(np.concatenate, zip(*_by_syndrome(subject, failure, trial, tables, point)))
        if not len(chances):
            return []
        rankings.append(_Ranking.of(chances, failed))
    return functools.reduce(_Ranking.beside, rankings).rows()


def discard_curve(subject: Subject, failure: Failure, tables: JointTables, digits: int) -> TableRecord:
    """The curve at each of the subject's points."""
    rows: list[Row] = []
    curves, digits = [], min(digits, _MOST_DIGITS)
    for point in subject.points:
        found = _curve_at(subject, failure, tables, point)
        for values in found:
            cells = (cell_number(number(float(value), digits), digits) for value in values)
            rows.append({**point, **dict(zip(("doubt", "discards", "logical"), cells))})
        name = f"p = {decimal_text(point['p'])}" if "p" in point else subject.protocol.name
        curves.append(Curve(name, "exact", [Mark(discards, logical) for _, discards, logical in found]))
    return TableRecord(
        quantity=DISCARD_CURVE,
        method="exact",
        labels=failure.labels,
        rows=tuple(rows),
        title="Logical rate against discards",
        notes=(_NOTE,),
        chart=Chart("share discarded by the decoder", "logical error rate", curves),
    )
