"""A chart as a plot that reads in grey: a marker's shape tells the subject, and the line the method."""

import enum
import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from q1sym.base.errors import InputError
from q1sym.base.records.charts import Chart, Curve, Mark
from q1sym.base.spelling import option
from q1sym.render.figures import COLUMN_INCHES, POINTS, in_latex_font, new_figure, plain_label
from q1sym.render.point_labels import add_labels, spread_labels
from q1sym.render.ticks import mark_ticks, spans

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = ("#0072b2", "#d55e00", "#007a58", "#000000", "#b0508a", "#a87400", "#555555")
_SHAPES = "os^DvPX<>p"
_LINES = {"model": "--", "exact": "-", "series": "-.", "published": ":"}
_FILLS = {"rare": "left", "extrapolated": "bottom"}
_PUBLISHED = {"marker": "x", "markersize": 4, "mew": 0.8}
"""No subject has this shape, so that another's value cannot pass for one of ours."""
_MOST_NAMED_CURVES = 4
_SMALL = 0.05
_LEGEND_CHARACTERS = 56
_AXES_INCHES, _LEGEND_LINE_INCHES = 2.15, 0.14

Entry = tuple[Any, str]
"""A line of the legend."""


class _Caveat(enum.Enum):
    """Why a point is not drawn as a value: its marker, and its entry in the legend."""

    UNRELIABLE = ("$?$", "unreliable")
    UPPER_BOUND = (r"$\downarrow$", "upper bound")
    LOWER_BOUND = (r"$\uparrow$", "lower bound")

    def __init__(self, marker: str, label: str) -> None:
        self.marker, self.label = marker, label


def draw(chart: Chart) -> "Figure":
    """The chart as a figure of one column, with its legend below it."""
    figure = new_figure(COLUMN_INCHES, _AXES_INCHES)
    axes = figure.subplots()
    handles, labels = zip(*_plot(chart, axes))
    columns = max(1, min(3, _LEGEND_CHARACTERS // (5 + max(map(len, labels)))))
    wrapped = [textwrap.fill(label, _LEGEND_CHARACTERS) for label in labels]
    lines = math.ceil(sum(1 + label.count("\n") for label in wrapped) / columns)
    figure.set_figheight(_AXES_INCHES + _LEGEND_LINE_INCHES * (lines + 1))
    spacing: dict[str, Any] = {"labelspacing": 0.3, "columnspacing": 1.2, "handlelength": 2.6, "borderpad": 0}
    figure.legend(
        handles, wrapped, loc="outside lower center", ncols=columns, fontsize=POINTS, frameon=False, **spacing
    )
    axes.tick_params(which="both", labelsize=POINTS, direction="in", top=True, right=True, width=0.5)
    axes.spines[:].set_linewidth(0.5)
    axes.grid(color="0.9", linewidth=0.4)
    for label in (axes.xaxis.label, axes.yaxis.label):
        label.set(
            fontsize=POINTS + 1, text=textwrap.fill(label.get_text(), 36 if label is axes.yaxis.label else 56)
        )
    in_latex_font(figure)
    spread_labels(figure, axes)
    return figure


def draw_on(chart: Chart, axes: "Axes") -> None:
    """Add the chart to someone's own axes, whose fonts and earlier curves stay."""
    for handle, label in _plot(chart, axes):
        handle.set_label(label)
    axes.legend(fontsize="small")


def _plot(chart: Chart, axes: "Axes") -> list[Entry]:
    """Unreliable points and bounds have markers of their own, and no line runs through them."""
    curves = [curve for curve in chart.curves if curve.marks]
    if not curves:
        raise InputError(
            f"there is nothing to plot here. Plot a rate, a residual or a logical rate, with {option('p')}."
        )
    earlier = len({line.get_color() for line in axes.lines} & {*_COLOURS})
    subjects = {name: number for number, name in enumerate(dict.fromkeys(c.subject for c in curves), earlier)}
    marks = [mark for curve in curves for mark in curve.marks]
    positive = [mark.y for mark in marks if mark.y > 0]
    are_small = max(positive, default=1) < _SMALL
    log_y = axes.get_yscale() == "log" or spans(positive, 9 if are_small else 50)
    if log_y:
        axes.set_yscale("log")
    if spans([mark.x for mark in marks], 4 if log_y and chart.x_label.endswith(" p") else 9):
        axes.set_xscale("log")
    entries, caveats, heights = [], set(), []
    for curve in curves:
        visible, style = _visible(curve.marks, log_y), _style(curve.method, subjects[curve.subject])
        if any(mark.label for mark in visible):
            add_labels(axes, visible, style["color"])
            style |= {"linestyle": style["linestyle"] or ":", "linewidth": 0.6}
        name = ", ".join(filter(None, [curve.subject, curve.method]))
        entries.append((_draw_values(axes, visible, style), plain_label(name)))
        caveats |= _draw_caveats(axes, visible, style["color"])
        heights += [mark.y for mark in visible]
    if len(curves) > max(_MOST_NAMED_CURVES, len(subjects)):
        entries = _by_subject_and_method(axes, curves, subjects)
    entries += [(_draw_markers(axes, [], [], one, "black"), one.label) for one in _Caveat if one in caveats]
    mark_ticks(axes.xaxis, [mark.x for mark in marks])
    mark_ticks(axes.yaxis, heights)
    axes.set(xlabel=_axis_label(chart.x_label), ylabel=_axis_label(chart.y_label))
    return entries


def _axis_label(text: str) -> str:
    return plain_label(text.removesuffix(" p")) + (" $p$" if text.endswith(" p") else "")


def _style(method: str, subject: int) -> dict[str, Any]:
    shape = {"color": _COLOURS[subject % len(_COLOURS)], "marker": _SHAPES[subject % len(_SHAPES)]}
    if method in _LINES:
        line = {**shape, "linestyle": _LINES[method], "linewidth": 0.9, "markersize": 2.4}
        return line | _PUBLISHED if method == "published" else line
    return {**shape, "linestyle": "", "fillstyle": _FILLS.get(method, "none"), "markersize": 5, "mew": 0.6}


def _by_subject_and_method(axes: "Axes", curves: Sequence[Curve], subjects: dict[str, int]) -> list[Entry]:
    """A shorter legend, with an entry for each subject and one for each method."""
    styles: dict[str, dict[str, Any]] = {
        plain_label(name): _style("", number) | {"fillstyle": "full", "markersize": 4}
        for name, number in subjects.items()
        if name
    }
    entries = [(axes.plot([], [], **style)[0], name) for name, style in styles.items()]
    for method in dict.fromkeys(curve.method for curve in curves):
        style = _style(method, 0)
        has_own_marker = method == "published" or method not in _LINES
        style.update(color="0.3", marker=style["marker"] if has_own_marker else "")
        entries.append((axes.plot([], [], **style)[0], method))
    return entries


def _visible(marks: Sequence[Mark], log_y: bool) -> list[Mark]:
    """The marks from left to right. A logarithmic axis has no 0, so it shows the top of such an interval."""
    visible = []
    for mark in sorted(marks, key=lambda mark: mark.x):
        if mark.y > 0 or not log_y:
            visible.append(mark)
        elif mark.high and mark.high > 0 and mark.bound != "lower":
            visible.append(mark._replace(y=mark.high, low=None, high=None, bound="upper"))
    return visible


def _caveat(mark: Mark) -> _Caveat | None:
    if not mark.reliable:
        return _Caveat.UNRELIABLE
    return {"upper": _Caveat.UPPER_BOUND, "lower": _Caveat.LOWER_BOUND, None: None}[mark.bound]


def _draw_values(axes: "Axes", marks: Sequence[Mark], style: dict[str, Any]) -> Any:
    """Draw the marks that have no caveat, with their intervals. The others leave gaps in the line."""
    xs = [mark.x for mark in marks]
    ys = [math.nan if _caveat(mark) else mark.y for mark in marks]
    below = [0.0 if mark.low is None else max(0.0, mark.y - mark.low) for mark in marks]
    above = [0.0 if mark.high is None else max(0.0, mark.high - mark.y) for mark in marks]
    if any(below) or any(above):
        axes.errorbar(xs, ys, [below, above], fmt="none", color=style["color"], linewidth=0.6)
    return axes.plot(xs, ys, **style)[0]


def _draw_caveats(axes: "Axes", marks: Sequence[Mark], colour: str) -> set[_Caveat]:
    """Draw the marks that have a caveat, and return the kinds that occur."""
    drawn = set()
    for caveat in _Caveat:
        if marked := [mark for mark in marks if _caveat(mark) is caveat]:
            heights = [_height(mark, caveat) for mark in marked]
            _draw_markers(axes, [mark.x for mark in marked], heights, caveat, colour)
            drawn.add(caveat)
    return drawn


def _height(mark: Mark, caveat: _Caveat) -> float:
    """A bound that has an interval is drawn at the interval's safe end."""
    safe_end = {_Caveat.UPPER_BOUND: mark.high, _Caveat.LOWER_BOUND: mark.low}.get(caveat)
    return safe_end or mark.y


def _draw_markers(axes: "Axes", xs: list[float], ys: list[float], caveat: _Caveat, colour: str) -> Any:
    return axes.plot(xs, ys, color=colour, linestyle="", marker=caveat.marker, markersize=6, mew=0.2)[0]
