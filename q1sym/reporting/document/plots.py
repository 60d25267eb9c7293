"""The plots of a section: one for each quantity and meaning, with a curve for each thing that was asked."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from q1sym.base.records.charts import Chart
from q1sym.base.records.results import HEADLINES, Cell, EstimateRecord
from q1sym.questions.solving.catalogue import is_sampling
from q1sym.render.charts import chart_of
from q1sym.render.grid import cell_text
from q1sym.render.markup import phrase
from q1sym.render.plotting import draw
from q1sym.reporting.document.composing import Composing
from q1sym.reporting.document.items import Picture, Placement
from q1sym.reporting.document.wording import (
    heading,
    named,
    noise_sentence,
    quantity_title,
    sentences,
    setting,
)
from q1sym.reporting.study.findings import Finding, grouped
from q1sym.reporting.study.meaning import Meaning
from q1sym.reporting.study.settings import Spelled

_MAX_CURVES = 14
_SURFACE = "surface_per_round"


class _Point(NamedTuple):
    answer: Finding
    protocol: str
    options: Spelled
    meaning: Meaning | None
    estimate: EstimateRecord


def plots(title: str, answers: Mapping[Finding, Spelled], composing: Composing) -> Iterator[Picture]:
    """A plot for each quantity and meaning."""
    points = [point for answer, options in answers.items() for point in _points(answer, options)]
    across = _axis(answers, points)
    has_steane_round = any(point.meaning is Meaning.STEANE_ROUND for point in points)
    if across == "p" and has_steane_round:
        points = [_beside_a_steane_round(point) for point in points]
    for (quantity, meaning), alike in grouped(points, _axes_of).items():
        on_axis = [point for point in alike if across in {**point.estimate.point, **point.estimate.labels}]
        chart = chart_of(_on_curves(on_axis, across), across) if on_axis else Chart("", "", ())
        place = Placement.SECTION if _says_something_new(on_axis, across, composing) else Placement.NOWHERE
        for start in range(0, len(chart.curves), _MAX_CURVES):
            part = chart._replace(curves=chart.curves[start : start + _MAX_CURVES])
            if any(len({mark.x for mark in curve.marks}) > 1 for curve in part.curves):
                caption = _caption(quantity_title(quantity, meaning), part, across, on_axis)
                yield Picture(draw(part), caption, composing.figures.new(title), place)


def _says_something_new(points: Sequence[_Point], across: str, composing: Composing) -> bool:
    """An analysis that asks for a budget or a curve of discards need not repeat an earlier plot."""
    noises = {answer: noise_sentence([answer]) for answer in {point.answer for point in points}}
    curves = {
        (across, one.protocol, *_axes_of(one), one.estimate.method, noises[one.answer]) for one in points
    }
    asks_for_more = all(point.answer.request.analysis.keys() & {"budget", "curve"} for point in points)
    return composing.is_any_new(curves) or not asks_for_more


def _axis(answers: Iterable[Finding], points: Sequence[_Point]) -> str:
    """What an analysis asks for, or else the first of these that varies: sizes, p, and swept symbols."""
    requests = [answer.request for answer in answers]
    asked = (request.analysis["across"] for request in requests if "across" in request.analysis)
    names = ("factory_size", "distance", "p", "length", *(name for one in requests for name in one.swept))
    return next(asked, None) or next((name for name in names if len(_values_of(name, points)) > 1), "p")


def _points(answer: Finding, options: Spelled) -> Iterator[_Point]:
    """The headline values. The X and Z parts of a quantity are left out where it has a total."""
    estimates = [*answer.estimates, *answer.curve]
    quantities = {estimate.quantity for estimate in estimates}
    for estimate in estimates:
        is_part = estimate.quantity.rpartition("_")[0] in quantities
        if estimate.quantity in (*HEADLINES, _SURFACE, "two_qubit_gates") and not is_part:
            yield _Point(answer, answer.protocol, options, answer.meaning, estimate)


def _values_of(name: str, points: Sequence[_Point]) -> set[Cell]:
    places = ({**point.estimate.point, **point.estimate.labels} for point in points)
    return {place[name] for place in places if name in place}


def _axes_of(point: _Point) -> tuple[str, Meaning | None]:
    return point.estimate.quantity, point.meaning


def _beside_a_steane_round(point: _Point) -> _Point:
    """A surface code's rate per round goes on the same axes as a Steane round's, and says what it is."""
    if point.estimate.quantity != _SURFACE:
        return point
    estimate = replace(point.estimate, quantity="logical")
    name = f"{point.protocol}, per round"
    return point._replace(protocol=name, meaning=Meaning.STEANE_ROUND, estimate=estimate)


def _on_curves(points: Sequence[_Point], across: str) -> Iterator[tuple[str, EstimateRecord]]:
    """Each estimate with its protocol and options. The chart adds whatever else varies within those."""
    names_p = across != "p" and len(_values_of("p", points)) > 1
    for of_protocol in grouped(points, lambda point: point.protocol).values():
        keys = dict.fromkeys(key for point in of_protocol for key in point.options)
        differing = [key for key in keys if len({point.options.get(key) for point in of_protocol}) > 1]
        has_one_p = len(_values_of("p", of_protocol)) == 1
        for point in of_protocol:
            name = cell_text(
                named(point.protocol, {key: point.options[key] for key in differing if key in point.options})
            )
            if names_p and has_one_p and "p" in point.estimate.point:
                name += f", p = {cell_text(point.estimate.point['p'])}"
            yield name, point.estimate


def _caption(title: str, chart: Chart, across: str, points: Sequence[_Point]) -> Cell:
    with_bars = {curve.method for curve in chart.curves for mark in curve.marks if mark.low is not None}
    rates = _values_of("p", points)
    at = phrase(", at ", setting("p", *rates)) if across != "p" and len(rates) == 1 else ""
    return sentences(
        phrase(f"{title} against ", heading(across), at, "."),
        noise_sentence([point.answer for point in points]),
        any(map(is_sampling, with_bars)) and "A sample's bars are 95% intervals.",
        "series" in with_bars and "A series' bars are its truncation error.",
    )
