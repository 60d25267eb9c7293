"""The logical rate against the discards, when the syndromes that a decoder is least sure of are rejected."""

from collections.abc import Iterator

import numpy as np

from q1sym.base.bits.words import Array
from q1sym.base.errors import InputError
from q1sym.base.numbers import Point, decimal_text
from q1sym.base.records.charts import Chart, Curve, Mark
from q1sym.base.records.results import DISCARD_CURVE, Row, Table, cell_number, number
from q1sym.base.spelling import option
from q1sym.decoders.decoder import Decoder
from q1sym.decoders.likeliest import chances_of
from q1sym.exact.joint import JointTables
from q1sym.questions.asking.subject import Subject
from q1sym.questions.failures.failure import Failure

_MOST_DIGITS = 8
_MOST_ROWS = 40
_EQUAL_DOUBTS = 1e-9
_CHUNK = 2**18
_BYTES_PER_SYNDROME = 96
_NOTE = (
    "The curve rejects each syndrome whose chance of a wrong guess exceeds `doubt`. Its discards are a "
    "share of the runs that pass the checks."
)


def require_curve(subject: Subject, failure: Failure, tables: JointTables) -> None:
    """Refuse, before any work, a curve that cannot be had."""
    if not isinstance(failure.decoder, Decoder):
        raise InputError(
            f"{option('curve')} ranks the syndromes of a decoder. Add one, as in "
            f"{option('decoder', 'likeliest')}."
        )
    problems = [failure.problem(subject, path.stage, {}) for path in subject.protocol.product.histories]
    ranking = _BYTES_PER_SYNDROME * sum(2 ** len(problem.syndrome) for problem in problems)
    for problem in problems:
        tables.require(problem.graph, subject.noise, (*problem.graph.triggers, *problem.parities), ranking)


def _by_syndrome(
    subject: Subject, failure: Failure, tables: JointTables, point: Point
) -> Iterator[tuple[Array, Array]]:
    """On each path, the chance of each syndrome that can occur, and of a failure with it."""
    for path in subject.protocol.product.histories:
        chances = chances_of(failure.problem(subject, path.stage, point), tables)
        score = failure.scores(subject, path.stage, point)[0].score
        step = max(1, _CHUNK // len(chances))
        for start in range(0, chances.shape[1], step):
            part = chances[:, start : start + step] * float(path.share)
            possible = np.flatnonzero(part.any(axis=0))
            flips = np.add.outer(np.arange(len(part)) * chances.shape[1], start + possible)
            fails = score.evaluate(flips.astype(np.uint64).reshape(-1, 1)).values.reshape(flips.shape)
            yield part.sum(axis=0)[possible], (part[:, possible] * fails).sum(axis=0)


def _points(chances: Array, failed: Array) -> list[tuple[float, float, float]]:
    """Doubts, from the greatest, each with the discards and the logical rate if all above it are rejected."""
    order = np.argsort(failed / chances)
    chances, failed = chances[order], failed[order]
    doubts = failed / chances
    ends = np.flatnonzero(np.append(doubts[1:] > doubts[:-1] * (1 + _EQUAL_DOUBTS), True))
    if len(ends) > _MOST_ROWS:  # Keep rows that are evenly spread along the curve, on logarithmic axes.
        rejected = np.append(np.cumsum(chances[::-1])[-2::-1], 0)[ends]
        rates = (np.cumsum(failed) / np.cumsum(chances))[ends]
        start = rates[-1] + 1e-300  # Discards far below the first logical rate change nothing.
        along = np.log(rates + start * 1e-6) - np.log(rejected + start / 10)
        wanted = np.linspace(along[0], along[-1], _MOST_ROWS)
        ends = np.unique([ends[0], *ends[np.searchsorted(along, wanted).clip(max=len(ends) - 1)], ends[-1]])
    total = chances.sum()
    return [
        (doubts[end], chances[end + 1 :].sum() / total, failed[: end + 1].sum() / chances[: end + 1].sum())
        for end in ends[::-1]
    ]


def discard_curve(subject: Subject, failure: Failure, tables: JointTables, digits: int) -> Table:
    """The curve at each of the subject's points."""
    rows: list[Row] = []
    curves, digits = [], min(digits, _MOST_DIGITS)
    for point in subject.points:
        chances, failed = map(np.concatenate, zip(*_by_syndrome(subject, failure, tables, point)))
        found = _points(chances, failed) if len(chances) else []
        for values in found:
            cells = (cell_number(number(float(value), digits), digits) for value in values)
            rows.append({**point, **dict(zip(("doubt", "discards", "logical"), cells))})
        name = f"p = {decimal_text(point['p'])}" if "p" in point else subject.protocol.name
        curves.append(Curve(name, "exact", [Mark(discards, logical) for _, discards, logical in found]))
    return Table(
        quantity=DISCARD_CURVE,
        method="exact",
        labels=failure.labels,
        rows=tuple(rows),
        title="Logical rate against discards",
        notes=(_NOTE,),
        chart=Chart("share discarded by the decoder", "logical error rate", curves),
    )
