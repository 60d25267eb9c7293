"""Protocols side by side: how often each succeeds, against how often it then fails."""

from collections.abc import Iterator, Sequence, Set
from fractions import Fraction
from typing import NamedTuple

from q1sym.base.records.charts import Chart, Curve, Mark
from q1sym.base.records.notes import warnings_among
from q1sym.base.records.results import Cell, EstimateRecord
from q1sym.questions.asking.options import FAILURE, given
from q1sym.questions.tolerance import TOLERATES
from q1sym.render.charts import mark_of
from q1sym.render.grid import Grid, cell_text
from q1sym.render.markup import Best, phrase
from q1sym.render.plotting import draw
from q1sym.reporting.document.best import best_of
from q1sym.reporting.document.composing import Composing
from q1sym.reporting.document.items import Item, Listing, Picture, Placement
from q1sym.reporting.document.value_tables import value_cell
from q1sym.reporting.document.wording import (
    P,
    at_rate,
    listed,
    method_of,
    named,
    noise_sentence,
    quantity_title,
    sentences,
    setting,
    without_twirls,
)
from q1sym.reporting.study.findings import Finding, Findings, differing_among, grouped
from q1sym.reporting.study.meaning import Meaning
from q1sym.reporting.study.settings import EFFORT, in_words, picked

_NAMES = {
    "rate": "rate",
    "two_qubit_gates": "two-qubit gates",
    "residual": "residual error",
    "residual_x": "residual X error",
    "residual_z": "residual Z error",
    "logical": "logical",
    "threshold": "threshold",
    "tolerance": "faults tolerated",
}
_BETTER_IF_HIGHER = ("rate", "threshold", "tolerance")
_BEST = "Bold marks the best value of a quantity, and any that cannot be told from it."
_MOST_COLUMNS = 6


class _Measure(NamedTuple):
    """`code` names the code, the decoder and the crossing, where a protocol has several of one meaning."""

    quantity: str
    meaning: Meaning | None
    code: str
    method: str
    p: Fraction | None

    @property
    def is_as_written(self) -> bool:
        return self.p is None and self.quantity not in ("threshold", "tolerance")

    @property
    def name(self) -> str:
        if self.quantity == "rate":
            return "acceptance" if self.meaning is Meaning.ACCEPTANCE else "factory rate"
        if self.meaning is None or self.meaning is Meaning.SIDES_APART:
            return _NAMES[self.quantity]
        return f"{_NAMES[self.quantity]} ({', '.join(filter(None, [self.meaning.value, self.code]))})"


_Row = tuple[_Measure, dict[Cell, Cell]]


class _Candidate(NamedTuple):
    """One protocol under one choice of options."""

    name: Cell
    answers: Sequence[Finding]
    values: dict[_Measure, EstimateRecord]

    def has(self, *quantities: str) -> bool:
        return any(measure.quantity in quantities for measure in self.values)


def _candidates(protocol: str, answers: Sequence[Finding]) -> Iterator[_Candidate]:
    """Values share a column only if they were found under the same options."""
    keys = [key for key in differing_among(answers) if key not in EFFORT | {*FAILURE, "whole", "target"}]
    naming = {
        meaning: [key for key in differing_among(alike) if key in (*FAILURE, "target")]
        for meaning, alike in grouped(answers, lambda answer: answer.meaning).items()
    }
    for name, alike in grouped(
        answers, lambda answer: named(protocol, picked(answer.settings, keys))
    ).items():
        values: dict[_Measure, EstimateRecord] = {}
        for answer in alike:
            options = picked(answer.settings, naming[answer.meaning])
            for estimate in (one for one in answer.estimates if one.quantity in _NAMES):
                code = in_words(options | given(estimate.labels, ["crossing"]))
                rate = estimate.point.get("p")
                measure = _Measure(estimate.quantity, answer.meaning, code, method_of(estimate), rate)
                values[measure] = max(values.get(measure, estimate), estimate, key=_strength)
        if values:
            yield _Candidate(name, alike, values)


def _strength(estimate: EstimateRecord) -> tuple[bool, bool, bool, int]:
    """Of several results the first is shown, unless a later one says more."""
    tried = estimate.details["order"] if estimate.quantity == "tolerance" else 0
    is_trusted = estimate.reliable and estimate.value is not None
    return is_trusted, estimate.bound is None, estimate.method != "model", tried


class Comparison:
    """It `is_contest` if several protocols have a rate and a failure, with a circuit or a tolerance."""

    def __init__(self, outcome: Findings, composing: Composing) -> None:
        self._composing = composing
        unswept = [one for one in outcome.answers if not (one.request.labels or one.request.swept)]
        by_protocol = grouped(unswept, lambda answer: answer.protocol)
        self._every = [one for protocol, own in by_protocol.items() for one in _candidates(protocol, own)]
        own_values = without_twirls(unswept)
        self._competing = [one for one in self._every if one.answers[0] in own_values]
        self._rivals = [one for one in self._competing if one.has("rate") and one.has("logical", "tolerance")]
        has_circuit = any(subject.file for subject in outcome.subjects.values())
        has_tolerance = any(one.has("tolerance") for one in self._rivals)
        protocols = {one.answers[0].protocol for one in self._rivals}
        self.is_contest = len(protocols) > 1 and (has_circuit or has_tolerance)

    def headlines(self) -> Iterator[Item]:
        """Every protocol at the report's usual p. A few have a column each, and many a row."""
        rate, every = self._composing.rate, self._every
        measures = [measure for measure in _measures(every) if _is_headline(measure, rate, every)]
        if not measures:
            return
        rows: list[_Row] = [(measure, {}) for measure in measures]
        whole = _grid(every, rows, _winners(self._competing), names_p=rate is not None)
        has_tolerance = any(measure.quantity == "tolerance" for measure in measures)
        for grid in _turned(whole) if len(every) > _MOST_COLUMNS else [whole]:
            caption = sentences(
                phrase("The headline numbers", at_rate(rate), "."),
                noise_sentence([answer for candidate in every for answer in candidate.answers]),
                any(isinstance(cell, Best) for row in grid.rows for cell in row) and _BEST,
                has_tolerance and TOLERATES,
            )
            yield Listing(grid, caption, self._composing.fragments.new("summary headlines"))
        shown = [(one.name, one.values[at]) for one in every for at in measures if at in one.values]
        warnings = [(name, note) for name, value in shown for note in warnings_among(value.notes)]
        yield from self._composing.asides.of(warnings, len(every))

    def contest(self) -> Iterator[Item]:
        """The rivals at every p: a table for other documents, and a plot for each kind of logical rate."""
        rows: list[_Row] = [(measure, {P: measure.p}) for measure in _measures(self._rivals)]
        grid = _grid(self._rivals, rows, _winners(self._rivals))
        name = self._composing.fragments.new("table Comparison The protocols side by side")
        yield Listing(grid, "", name, Placement.NOWHERE)
        charts: dict[Meaning | None, dict[tuple[str, str], list[Mark]]] = {}
        for rival in self._rivals:
            best = _strongest(rival)
            rates = {
                measure.p: (measure, rate) for measure, rate in best.items() if measure.quantity == "rate"
            }
            for measure, logical in best.items():
                if measure.quantity == "logical" and measure.p in rates:
                    of_rate, rate = rates[measure.p]
                    if rate.value is not None and (logical.value or logical.high):
                        curve = ", ".join(filter(None, [cell_text(rival.name), measure.code])), of_rate.name
                        charts.setdefault(measure.meaning, {}).setdefault(curve, []).append(
                            _mark(rate, logical)
                        )
        for meaning, marks_by_curve in charts.items():
            yield self._plot(meaning, marks_by_curve)

    def _plot(self, meaning: Meaning | None, marks_by_curve: dict[tuple[str, str], list[Mark]]) -> Picture:
        rates = dict.fromkeys(rate_name for _, rate_name in marks_by_curve)
        marks = [mark for own in marks_by_curve.values() for mark in own]
        labels = sorted({mark.label for mark in marks if mark.label}, key=float)
        has_one_p = len({mark.label for mark in marks}) == 1
        curves = [
            Curve(
                name if len(rates) == 1 else f"{name}: {rate_name}",
                "",
                [mark._replace(label="") for mark in own] if has_one_p else own,
            )
            for (name, rate_name), own in marks_by_curve.items()
        ]
        x_label = " or ".join(rates)
        answers = [answer for rival in self._rivals for answer in rival.answers if answer.meaning is meaning]
        which = "Each point is at " if has_one_p else "The labels beside the points give "
        caption = sentences(
            f"{quantity_title('logical', meaning)} against {x_label}.",
            labels and phrase(which, setting("p", listed(labels)), "."),
            noise_sentence(answers),
        )
        figure = draw(Chart(x_label, "logical error rate", curves))
        place = Placement.SECTION if len(marks) > 1 else Placement.NOWHERE
        return Picture(figure, caption, self._composing.figures.new("Comparison"), place)


def _measures(candidates: Sequence[_Candidate]) -> list[_Measure]:
    every = list(dict.fromkeys(measure for candidate in candidates for measure in candidate.values))
    names = list(dict.fromkeys(measure.name for measure in every))
    return sorted(
        every, key=lambda one: (list(_NAMES).index(one.quantity), names.index(one.name), one.p or 0)
    )


def _is_headline(measure: _Measure, rate: Fraction | None, candidates: Sequence[_Candidate]) -> bool:
    """A value without p is one only where it has no counterpart at that rate."""
    if measure.p == rate or measure.p is not None:
        return measure.p == rate
    counterpart = measure._replace(p=rate, method="")
    return any(measure in one.values and counterpart not in _strongest(one) for one in candidates)


def _grid(
    candidates: Sequence[_Candidate], rows: Sequence[_Row], winners: Set[EstimateRecord], names_p: bool = True
) -> Grid:
    """A column for each protocol, and a row for each measure, with some more cells that describe it.

    If the table `names_p`, a value for a file's own rates says so.
    """

    def cell(value: EstimateRecord) -> Cell:
        return Best(value_cell(value)) if value in winners else value_cell(value)

    headings = ("quantity", *rows[0][1], "method")
    lines = tuple(
        (
            measure.name + (", with noise as written" if names_p and measure.is_as_written else ""),
            *described.values(),
            measure.method,
            *(cell(one.values[measure]) if measure in one.values else None for one in candidates),
        )
        for measure, described in rows
    )
    return Grid("", (*headings, *(candidate.name for candidate in candidates)), lines, len(headings))


def _turned(grid: Grid) -> Iterator[Grid]:
    """The same values with a row for each protocol, in as many tables as their quantities need."""
    protocols = grid.headings[grid.key_columns :]
    for start in range(0, len(grid.rows), _MOST_COLUMNS):
        measures = grid.rows[start : start + _MOST_COLUMNS]
        headings = (f"{name}, {method}" for name, method, *_ in measures)
        rows = zip(protocols, *(row[grid.key_columns :] for row in measures))
        yield Grid("", ("protocol", *headings), tuple(row for row in rows if any(row[1:])), 1)


def _strongest(candidate: _Candidate) -> dict[_Measure, EstimateRecord]:
    """One value of each quantity at each p, by whichever method says most."""
    by_measure = grouped(candidate.values, lambda measure: measure._replace(method=""))
    return {
        key: max(map(candidate.values.__getitem__, own), key=_strength) for key, own in by_measure.items()
    }


def _winners(candidates: Sequence[_Candidate]) -> set[EstimateRecord]:
    """Each protocol competes with its strongest value, whatever the others' methods are."""
    entries = [entry for candidate in candidates for entry in _strongest(candidate).items()]
    return {
        winner
        for measure, own in grouped(entries, lambda entry: entry[0]).items()
        for winner in best_of([value for _, value in own], measure.quantity in _BETTER_IF_HIGHER)
    }


def _mark(rate: EstimateRecord, logical: EstimateRecord) -> Mark:
    reliable = logical.reliable and rate.reliable and rate.bound is None
    return mark_of(float(rate), logical)._replace(reliable=reliable, label=cell_text(rate.point.get("p")))
