"""Plots, drawn without pyplot so that they leave no global state behind."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from q1sym.base.errors import InputError
from q1sym.base.files import require_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("pdf", "png", "svg")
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


class Mark(NamedTuple):
    """One point, with its interval if it has one."""

    x: float
    y: float
    low: float | None = None
    high: float | None = None


class Curve(NamedTuple):
    """Points of one subject by one method. Curves of one subject share a colour."""

    subject: str
    method: str
    marks: Sequence[Mark]


class Chart(NamedTuple):
    """Curves on common axes."""

    x_label: str
    y_label: str
    curves: Sequence[Curve]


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
    """The chart as a figure. An axis is logarithmic when its values span more than a decade."""
    if not any(curve.marks for curve in chart.curves):
        raise InputError("there is nothing to plot here. Plot a rate, a residual or a logical rate, with -p.")
    figure = new_figure(height=3.8 + 0.2 * (len(chart.curves) // 2))
    axes = figure.subplots()
    colours = list(dict.fromkeys(curve.subject for curve in chart.curves))
    marks = [mark for curve in chart.curves for mark in curve.marks]
    log_y = _spans_decades([mark.y for mark in marks if mark.y > 0], 30)
    curves = [curve for curve in chart.curves if curve.marks]
    handles = [_draw_curve(axes, curve, f"C{colours.index(curve.subject) % 10}", log_y) for curve in curves]
    axes.set_xscale("log" if _spans_decades([mark.x for mark in marks], 9) else "linear")
    axes.set_yscale("log" if log_y else "linear")
    axes.set(xlabel=plain_label(chart.x_label), ylabel=plain_label(chart.y_label))
    if axes.get_xscale() == "log":
        axes.tick_params(axis="x", which="minor", labelsize=7)
    axes.grid(alpha=0.3)
    labels = [plain_label(", ".join(filter(None, curve[:2]))) for curve in curves]
    figure.legend(handles, labels, loc="outside lower center", ncols=2, fontsize="small", frameon=False)
    return figure


def _spans_decades(values: Sequence[float], ratio: float) -> bool:
    return bool(values) and min(values) > 0 and max(values) > ratio * min(values)


def _draw_curve(axes: "Axes", curve: Curve, colour: str, log_y: bool) -> Any:
    marks = sorted(mark for mark in curve.marks if mark.y > 0 or not log_y)
    xs, ys = [mark.x for mark in marks], [mark.y for mark in marks]
    marker = _MARKERS.get(curve.method, "o")
    if curve.method in _LINES:
        shown = marker if len(marks) < 3 else ""
        return axes.plot(xs, ys, color=colour, linestyle=_LINES[curve.method], marker=shown, linewidth=1.3)[0]
    below = [0.0 if mark.low is None else max(0.0, mark.y - mark.low) for mark in marks]
    above = [0.0 if mark.high is None else max(0.0, mark.high - mark.y) for mark in marks]
    return axes.errorbar(
        xs, ys, [below, above], fmt=marker, color=colour, mfc="none", markersize=5, capsize=2
    )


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
