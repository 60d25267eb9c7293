"""Plots, drawn without pyplot so that they leave no global state behind."""

import enum
import io
import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from q1sym.base.errors import InputError
from q1sym.base.files import require_writable, write_atomically
from q1sym.results.charts import Chart, Mark

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("pdf", "png", "svg")
_LONG_LABEL = 48
_LINES = {"model": "--", "exact": "-", "series": "-.", "published": ":"}
_MARKERS = {
    "model": "x",
    "exact": "s",
    "series": "D",
    "sample": "o",
    "rare": "^",
    "extrapolated": "v",
    "published": "*",
}


class _Caveat(enum.Enum):
    """Why a point is not drawn as a value: its marker, and its entry in the legend."""

    UNRELIABLE = ("$?$", "unreliable")
    UPPER_BOUND = (r"$\downarrow$", "upper bound")
    LOWER_BOUND = (r"$\uparrow$", "lower bound")

    def __init__(self, marker: str, label: str) -> None:
        self.marker, self.label = marker, label


def plain_label(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def new_figure(width: float = 6.4, height: float = 4.0) -> "Figure":
    """An empty figure that a notebook shows by itself."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    vars(figure)["_repr_png_"] = lambda: figure_bytes(figure, "png")
    return figure


def draw(chart: Chart) -> "Figure":
    """The chart as a figure. An axis is logarithmic when its values span more than a decade.

    Unreliable points and bounds have markers of their own, and no line runs through them.
    """
    curves = [curve for curve in chart.curves if curve.marks]
    if not curves:
        raise InputError("there is nothing to plot here. Plot a rate, a residual or a logical rate, with -p.")
    labels = [plain_label(", ".join(filter(None, [curve.subject, curve.method]))) for curve in curves]
    columns = 1 if max(map(len, labels)) > _LONG_LABEL else 2
    figure = new_figure(height=3.8 + 0.2 * (len(curves) // columns))
    axes = figure.subplots()
    marks = [mark for curve in curves for mark in curve.marks]
    log_y = _spans_decades([mark.y for mark in marks if mark.y > 0], 30)
    subjects = list(dict.fromkeys(curve.subject for curve in curves))
    handles, caveats = [], set()
    for curve in curves:
        colour = f"C{subjects.index(curve.subject) % 10}"
        visible = _visible(curve.marks, log_y)
        handles.append(_draw_values(axes, visible, curve.method, colour))
        caveats |= _draw_caveats(axes, visible, colour)
    for caveat in _Caveat:
        if caveat in caveats:
            handles.append(_draw_markers(axes, [], [], caveat, "black"))
            labels.append(caveat.label)
    axes.set_xscale("log" if _spans_decades([mark.x for mark in marks], 9) else "linear")
    axes.set_yscale("log" if log_y else "linear")
    axes.set(xlabel=plain_label(chart.x_label), ylabel=plain_label(chart.y_label))
    if axes.get_xscale() == "log":
        axes.tick_params(axis="x", which="minor", labelsize=7)
    axes.grid(alpha=0.3)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, fontsize="small", frameon=False)
    return figure


def _spans_decades(values: Sequence[float], ratio: float) -> bool:
    return bool(values) and min(values) > 0 and max(values) > ratio * min(values)


def _visible(marks: Sequence[Mark], log_y: bool) -> list[Mark]:
    """The marks from left to right. A logarithmic axis has no 0, so it shows the top of such an interval."""
    visible = []
    for mark in sorted(marks, key=lambda mark: mark.x):
        if mark.y > 0 or not log_y:
            visible.append(mark)
        elif mark.high and mark.high > 0 and mark.bound != "lower":
            visible.append(Mark(mark.x, mark.high, reliable=mark.reliable, bound="upper"))
    return visible


def _caveat(mark: Mark) -> _Caveat | None:
    if not mark.reliable:
        return _Caveat.UNRELIABLE
    return {"upper": _Caveat.UPPER_BOUND, "lower": _Caveat.LOWER_BOUND, None: None}[mark.bound]


def _draw_values(axes: "Axes", marks: Sequence[Mark], method: str, colour: str) -> Any:
    """Draw the marks that have no caveat, with their intervals. The others leave gaps in the line."""
    xs = [mark.x for mark in marks]
    ys = [math.nan if _caveat(mark) else mark.y for mark in marks]
    below = [0.0 if mark.low is None else max(0.0, mark.y - mark.low) for mark in marks]
    above = [0.0 if mark.high is None else max(0.0, mark.high - mark.y) for mark in marks]
    marker = _MARKERS.get(method, "o")
    if method not in _LINES:
        return axes.errorbar(
            xs, ys, [below, above], fmt=marker, color=colour, mfc="none", markersize=5, capsize=2
        )
    if any(below) or any(above):
        axes.errorbar(xs, ys, [below, above], fmt="none", color=colour, alpha=0.5, linewidth=1)
    needs_markers = len(marks) < 3 or any(map(_caveat, marks))  # A point between two gaps has no line.
    style: dict[str, Any] = {"linestyle": _LINES[method], "marker": marker if needs_markers else ""}
    return axes.plot(xs, ys, color=colour, linewidth=1.3, markersize=4, **style)[0]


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
    return axes.plot(xs, ys, color=colour, linestyle="", marker=caveat.marker, markersize=8, mew=0.3)[0]


def figure_format(path: Path) -> str:
    """The format that a file's name asks for. Refuses a file that could not be written."""
    kind = path.suffix.lstrip(".").lower()
    if kind not in FORMATS:
        raise InputError(f"the plot {path} must end in one of: {', '.join(FORMATS)}. Write it like rate.pdf.")
    require_writable(path)
    return kind


def figure_bytes(figure: "Figure", kind: str) -> bytes:
    """The figure as a file's content, with no date in it."""
    import matplotlib

    buffer = io.BytesIO()
    undated: dict[str, None] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind, {})
    with warnings.catch_warnings(), matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "q1sym"}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=130, metadata=undated)
    return buffer.getvalue()


def save_figure(figure: "Figure", path: Path) -> None:
    """Write the figure in the format that the file's name asks for."""
    write_atomically(path, figure_bytes(figure, figure_format(path)))
