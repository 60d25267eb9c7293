"""Texts beside a plot's points, each where it hides nothing."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from q1sym.base.records.charts import Mark
from q1sym.render.figures import POINTS, plain_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GAP_POINTS = 4
_MARKER_POINTS = 2.5
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (-1, 1), (1, -1))
_ALIGNED = {1: ("left", "bottom"), 0: ("center", "center"), -1: ("right", "top")}


def add_labels(axes: "Axes", marks: Sequence[Mark], colour: str) -> None:
    """Write each mark's label to its right."""
    for mark in marks:
        if mark.label:
            label = axes.annotate(
                plain_label(mark.label), (mark.x, mark.y), (_GAP_POINTS, 0), textcoords="offset points"
            )
            label.set(fontsize=POINTS - 2, color=colour, va="center", in_layout=False)


def spread_labels(figure: "Figure", axes: "Axes") -> None:
    """Move each label to a side of its point that is free. One that has none is left out."""
    from matplotlib.text import Annotation
    from matplotlib.transforms import Bbox

    labels = [text for text in axes.texts if isinstance(text, Annotation)]
    if not labels:
        return
    axes.margins(0.1)
    figure.draw_without_rendering()
    radius = _MARKER_POINTS * figure.dpi / 72
    frame = axes.bbox.padded(-1.5 * radius)  # Its ticks point inwards.
    centres = axes.transData.transform([label.xy for label in labels])
    taken = [Bbox([centre - radius, centre + radius]) for centre in centres]
    for label in labels:
        for across, up in _SIDES:
            label.xyann = across * _GAP_POINTS, up * _GAP_POINTS
            label.set(ha=_ALIGNED[across][0], va=_ALIGNED[up][1])
            box = label.get_window_extent()
            if frame.count_contains(box.corners()) == 4 and not box.count_overlaps(taken):
                taken.append(box)
                break
        else:
            label.remove()
