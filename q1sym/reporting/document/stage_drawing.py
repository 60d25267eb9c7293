"""A drawing of a protocol's stages, from its first suppliers on the left to its product on the right."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import networkx as nx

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


def draw_stages(protocol: Protocol, lines: Mapping[str, Sequence[str]]) -> "Figure | None":
    """Each stage's box also holds the `lines` under its label. None for one stage, or for too many."""
    from_product = nx.topological_generations(protocol.dag.reverse(copy=False))
    layers = [sorted(layer, key=protocol.stages.index) for layer in from_product][::-1]
    abreast = max(map(len, layers))
    if not 1 < len(layers) <= MAX_LAYERS or abreast > MAX_ABREAST:
        return None
    texts = {stage: _text(stage, lines.get(cell_text(stage.label), ())) for stage in protocol.stages}
    row_inches = _LINE_INCHES * (2.5 + max(text.count("\n") for text in texts.values()))
    width = min(PAGE_INCHES, _LAYER_INCHES * len(layers))
    figure = new_figure(width, row_inches * abreast + 0.1)
    axes = figure.subplots()
    axes.set(xlim=(-0.42, len(layers) - 0.58), ylim=(abreast / 2, -abreast / 2))
    axes.set_axis_off()
    size = POINTS * min(1.0, 1.1 * width / (_LAYER_INCHES * len(layers)))
    frame = {"boxstyle": "round,pad=0.4", "facecolor": "0.95", "linewidth": 0.6}
    places = {
        stage: (column, row - (len(layer) - 1) / 2)
        for column, layer in enumerate(layers)
        for row, stage in enumerate(layer)
    }
    boxes = {
        stage: axes.text(
            *place, texts[stage], ha="center", va="center", fontsize=size, bbox=frame, in_layout=False
        )
        for stage, place in places.items()
    }
    for supplier, stage, copies in protocol.dag.edges(data="copies"):
        skips_a_layer = places[stage][0] - places[supplier][0] > 1
        _draw_arrow(axes, boxes[supplier], boxes[stage], copies, bend=-0.2 * skips_a_layer)
    return in_latex_font(figure)


def _draw_arrow(axes: "Axes", start: "Text", end: "Text", copies: int, bend: float) -> None:
    """From the right side of one box to the left side of another."""
    arrow: dict[str, Any] = {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={bend}", "patchA": None}
    arrow |= {"color": "black", "linewidth": 0.6, "mutation_scale": 7, "shrinkA": 3.5, "shrinkB": 3.5}
    axes.annotate("", (0, 0.5), (1, 0.5), xycoords=end, textcoords=start, arrowprops=arrow, in_layout=False)
    if copies > 1:
        goes_up = end.get_position()[1] < start.get_position()[1]
        offset = 6, -8 if goes_up else 3
        label = axes.annotate(f"${copies}$", (1, 0.5), offset, xycoords=start, textcoords="offset points")
        label.set(fontsize=start.get_fontsize(), in_layout=False)


def _text(stage: Stage, lines: Sequence[str]) -> str:
    is_block = isinstance(stage.label, tuple | list)
    name = f"block {cell_text(stage.label)}" if is_block else cell_text(stage.label)
    gates = sum(work.two_qubit_gates for work in stage.timeline().work().values())
    return plain_label("\n".join([*textwrap.wrap(name, _NAME_CHARACTERS), f"{gates} gates", *lines]))
