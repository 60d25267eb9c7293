"""A drawing of a protocol's stages, from its first suppliers to its product."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import networkx as nx

from q1sym.base.spelling import counted
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.stage import Stage
from q1sym.render.figures import PAGE_INCHES, POINTS, in_latex_font, new_figure, plain_label
from q1sym.render.grid import cell_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

MAX_LAYERS = 6
MAX_ABREAST = 8
_LAYER_INCHES, _LINE_INCHES = 1.55, 0.135
_NAME_CHARACTERS = 18


def draw_stages(
    protocol: Protocol, lines: Mapping[str, Sequence[str]], is_upright: bool = False
) -> "Figure | None":
    """Each stage's box also holds the `lines` under its label. None for one stage, or for too many.

    A drawing that `is_upright` runs from top to bottom, and is None if that makes it no narrower.
    """
    from_product = nx.topological_generations(protocol.dag.reverse(copy=False))
    layers = [sorted(layer, key=protocol.stages.index) for layer in from_product][::-1]
    abreast = max(map(len, layers))
    if not 1 < len(layers) <= MAX_LAYERS or abreast > MAX_ABREAST or (is_upright and abreast >= len(layers)):
        return None
    texts = {stage: _text(stage, lines.get(cell_text(stage.label), ())) for stage in protocol.stages}
    row_inches = _LINE_INCHES * (
        (4 if is_upright else 2.5) + max(text.count("\n") for text in texts.values())
    )
    columns, rows = (abreast, len(layers)) if is_upright else (len(layers), abreast)
    width = min(PAGE_INCHES, _LAYER_INCHES * columns)
    figure = new_figure(width, row_inches * rows + 0.1)
    axes = figure.subplots()
    axes.set(xlim=(-0.42, columns - 0.58), ylim=(rows - 0.5, -0.5))
    axes.set_axis_off()
    size = POINTS * min(1.0, 1.1 * width / (_LAYER_INCHES * columns))
    frame = {"boxstyle": "round,pad=0.4", "facecolor": "0.95", "linewidth": 0.6}
    depths = {stage: depth for depth, layer in enumerate(layers) for stage in layer}
    sideways = {stage: at + (abreast - len(layer)) / 2 for layer in layers for at, stage in enumerate(layer)}
    across, down = (sideways, depths) if is_upright else (depths, sideways)
    places = {stage: (across[stage], down[stage]) for stage in depths}
    boxes = {
        stage: axes.text(
            *place, texts[stage], ha="center", va="center", fontsize=size, bbox=frame, in_layout=False
        )
        for stage, place in places.items()
    }
    for supplier, stage, copies in protocol.dag.edges(data="copies"):
        bend = -0.2 if depths[stage] - depths[supplier] > 1 else 0
        _draw_arrow(axes, boxes[supplier], boxes[stage], copies, bend, is_upright)
    return in_latex_font(figure)


def _draw_arrow(axes: "Axes", start: "Text", end: "Text", copies: int, bend: float, is_upright: bool) -> None:
    """Between the sides of two boxes that face each other, with its number in its middle."""
    tail, head = ((0.5, 0), (0.5, 1)) if is_upright else ((1, 0.5), (0, 0.5))
    arrow: dict[str, Any] = {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={bend}", "patchA": None}
    arrow |= {"color": "black", "linewidth": 0.6, "mutation_scale": 7, "shrinkA": 3.5, "shrinkB": 3.5}
    drawn = axes.annotate("", head, tail, xycoords=end, textcoords=start, arrowprops=arrow, in_layout=False)
    if copies > 1 and drawn.arrow_patch:
        on_white = {"boxstyle": "square,pad=0.1", "facecolor": "white", "linewidth": 0}
        label = axes.annotate(f"${copies}$", (0.5, 0.5), xycoords=drawn.arrow_patch, bbox=on_white)
        label.set(ha="center", va="center")
        label.set(fontsize=start.get_fontsize(), in_layout=False)


def _text(stage: Stage, lines: Sequence[str]) -> str:
    is_block = isinstance(stage.label, tuple | list)
    name = f"block {cell_text(stage.label)}" if is_block else cell_text(stage.label)
    gates = sum(work.two_qubit_gates for work in stage.timeline().work().values())
    return plain_label("\n".join([*textwrap.wrap(name, _NAME_CHARACTERS), counted(gates, "gate"), *lines]))
