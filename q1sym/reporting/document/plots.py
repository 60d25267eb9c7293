"""The plots of a section: one for each quantity and meaning, with a curve for each thing that was asked."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from q1sym.api.catalogue import is_sampling
from q1sym.render.charts import chart_of
from q1sym.render.figures import draw
from q1sym.render.grid import cell_text
from q1sym.reporting.document.items import Item, named, quantity_title
from q1sym.reporting.study.findings import Answer, grouped
from q1sym.reporting.study.meaning import Meaning
from q1sym.reporting.study.settings import Spelled
from q1sym.results.charts import Chart
from q1sym.results.records import HEADLINES, Estimate

_MAX_CURVES = 14
_SURFACE = "surface_per_round"


class _Point(NamedTuple):
    protocol: str
    options: Spelled
    meaning: Meaning | None
    estimate: Estimate


def plots(answers: Mapping[Answer, Spelled]) -> Iterator[Item]:
    """Plots against the factory size or the distance if that varies, and otherwise against p."""
    points = [point for answer, options in answers.items() for point in _points(answer, options)]
    varied = (label for label in ("factory_size", "distance") if len(_values_of(label, points)) > 1)
    across = next(varied, "p")
    has_steane_round = any(point.meaning is Meaning.STEANE_ROUND for point in points)
    if across == "p" and has_steane_round:
        points = [_beside_a_steane_round(point) for point in points]
    for (quantity, meaning), alike in grouped(points, _axes_of).items():
        chart = chart_of(_on_curves(alike, across), across)
        for start in range(0, len(chart.curves), _MAX_CURVES):
            part = chart._replace(curves=chart.curves[start : start + _MAX_CURVES])
            if any(len({mark.x for mark in curve.marks}) > 1 for curve in part.curves):
                yield Item("figure", _caption(quantity_title(quantity, meaning), part), draw(part))


def _points(answer: Answer, options: Spelled) -> Iterator[_Point]:
    """The headline values. The X and Z parts of a quantity are left out where it has a total."""
    estimates = [*answer.estimates, *answer.curve]
    quantities = {estimate.quantity for estimate in estimates}
    for estimate in estimates:
        is_part = estimate.quantity.rpartition("_")[0] in quantities
        if estimate.quantity in (*HEADLINES, _SURFACE, "two_qubit_gates") and not is_part:
            yield _Point(answer.protocol, options, answer.meaning, estimate)


def _values_of(label: str, points: Sequence[_Point]) -> set[int]:
    return {point.estimate.labels[label] for point in points if label in point.estimate.labels}


def _axes_of(point: _Point) -> tuple[str, Meaning | None]:
    return point.estimate.quantity, point.meaning


def _beside_a_steane_round(point: _Point) -> _Point:
    """A surface code's rate per round goes on the same axes as a Steane round's, and says what it is."""
    if point.estimate.quantity != _SURFACE:
        return point
    estimate = replace(point.estimate, quantity="logical")
    return _Point(f"{point.protocol}, per surface-code round", point.options, Meaning.STEANE_ROUND, estimate)


def _on_curves(points: Sequence[_Point], across: str) -> Iterator[tuple[str, Estimate]]:
    """Each estimate with the name of its curve, which holds all that differs but the horizontal axis."""
    for of_protocol in grouped(points, lambda point: point.protocol).values():
        labels = [point.estimate.labels for point in of_protocol]
        keys = dict.fromkeys(key for label in labels for key in label if key != across)
        differing = [key for key in keys if len({repr(label.get(key)) for label in labels}) > 1]
        for point in of_protocol:
            estimate = point.estimate
            fixed = {key: cell_text(estimate.labels[key]) for key in differing if key in estimate.labels}
            name = named(point.protocol, {**point.options, **fixed})
            if across != "p" and "p" in estimate.point:
                name += f", p = {cell_text(estimate.point['p'])}"
            yield name, estimate


def _caption(title: str, chart: Chart) -> str:
    with_bars = {curve.method for curve in chart.curves for mark in curve.marks if mark.low is not None}
    sentences = [f"{title} against {chart.x_label}."]
    if any(map(is_sampling, with_bars)):
        sentences.append("A sample's bars are 95% intervals.")
    if "series" in with_bars:
        sentences.append("A series' bars are its truncation error.")
    return " ".join(sentences)
