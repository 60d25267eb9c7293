"""A drawing of a preparation's graph as a circuit."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from q1sym.circuit.circuit import Circuit
from q1sym.circuit.components import Component, Guard, all_of, predicate_text
from q1sym.circuit.paulis import pauli_letters
from q1sym.render.figures import COLUMN_INCHES, PAGE_INCHES, POINTS, in_latex_font, new_figure
from q1sym.reporting.document.attribution import owners

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_QUBITS = 32
MAX_COLUMNS = 48
_STEP_INCHES, _WIRE_INCHES = 0.24, 0.16
_DARKEST = 0.8
"""How far along the colour map the greatest share lies, so that a black gate stays visible on it."""


def draw_circuit(graph: Circuit, shares: Mapping[int, float] | None = None) -> "Figure | None":
    """The circuit from left to right, with its outputs in black. None if it would be too small to read.

    With `shares`, each node is shaded by its own. Without, each guarded part has a numbered frame.
    """
    shades = _on_operations(graph, shares or {})
    drawn = {node: one for node, one in enumerate(graph.components) if _is_drawn(one) or shades.get(node)}
    qubits = sorted({qubit for one in drawn.values() for qubit in one.qubits})
    if not 0 < len(qubits) <= MAX_QUBITS:
        return None
    rows = {node: [*map(qubits.index, one.qubits)] for node, one in drawn.items() if one.qubits}
    columns = _columns(graph, rows, len(qubits))
    count = 1 + max(columns.values())
    if count > MAX_COLUMNS:
        return None
    width = 0.4 + _STEP_INCHES * count + 0.6 * bool(shares)
    width = min(width, COLUMN_INCHES if width < 1.25 * COLUMN_INCHES else PAGE_INCHES)
    figure = new_figure(width, max(0.2 + _WIRE_INCHES * len(qubits), 1.2 * bool(shares)))
    axes = figure.subplots()
    colours = ["black" if qubit in graph.outputs else "0.6" for qubit in qubits]
    axes.hlines(range(len(qubits)), -0.6, count - 0.3, colours, linewidth=0.6, zorder=1)
    size = min(POINTS - 1.5, 27 * (width - 0.4) / count)
    for node, own in rows.items():
        _draw_component(axes, drawn[node], columns[node], own, size, is_shaded=bool(shares))
    if shares:
        _shade(axes, {node: share for node, share in shades.items() if node in rows}, columns, rows)
    else:
        _frame_guards(axes, graph, columns, len(qubits))
    axes.set(ylim=(len(qubits) - 0.4, -0.6), xlim=(-0.7, count - 0.2), xticks=[])
    axes.set_yticks(range(len(qubits)), map(str, qubits))
    axes.tick_params(length=0, labelsize=POINTS - 1)
    axes.spines[:].set_visible(False)
    return in_latex_font(figure)


def _is_drawn(component: Component) -> bool:
    is_guarded_pauli = component.operation.kind == "feedback" and bool(component.guard.predicates)
    return component.operation.takes_time or is_guarded_pauli


def _guard_numbers(graph: Circuit) -> dict[Guard, int]:
    guards = dict.fromkeys(one.guard for one in graph.components if one.guard.predicates and _is_drawn(one))
    return {guard: number for number, guard in enumerate(guards, 1)}


def guards_in_words(graph: Circuit) -> str:
    """When each numbered frame of a drawing runs."""
    return "; ".join(
        f"{number} if {predicate_text(all_of(*guard.predicates), lambda signal: signal.name)}"
        for guard, number in _guard_numbers(graph).items()
    )


def _frame_guards(axes: "Axes", graph: Circuit, columns: Mapping[int, int], wires: int) -> None:
    numbers = _guard_numbers(graph)
    for guard, nodes in itertools.groupby(columns, key=lambda node: graph.components[node].guard):
        if guard in numbers:
            own = [columns[node] for node in nodes]
            left, right = min(own) - 0.45, max(own) + 0.45
            axes.fill_between(
                [left, right], -0.5, wires - 0.5, fc="0.94", ec="0.4", lw=0.5, ls="--", zorder=0
            )
            axes.text(
                (left + right) / 2, -0.6, str(numbers[guard]), ha="center", va="bottom", size=POINTS - 2
            )


def _on_operations(graph: Circuit, shares: Mapping[int, float]) -> dict[int, float]:
    moved: dict[int, float] = defaultdict(float)
    for node, owner in enumerate(owners(graph.components) if shares else ()):
        moved[owner] += shares.get(node, 0.0)
    return moved


def _columns(graph: Circuit, rows: Mapping[int, Sequence[int]], wires: int) -> dict[int, int]:
    """Each node stands as far left as it can without crossing another. Levels and guards stay apart."""
    free, columns, part = [0] * wires, {}, None
    for node, own in rows.items():
        component = graph.components[node]
        if (component.level, component.guard) != part:
            free, part = [max(free)] * wires, (component.level, component.guard)
        covered = slice(min(own), max(own) + 1)
        columns[node] = max(free[covered])
        free[covered] = [columns[node] + 1] * len(free[covered])
    return columns


def _shade(
    axes: "Axes", shares: Mapping[int, float], columns: Mapping[int, int], rows: Mapping[int, Sequence[int]]
) -> None:
    import numpy as np
    from matplotlib import cm, colormaps, colors, patches, ticker

    palette = colors.ListedColormap(colormaps["Oranges"](np.linspace(0, _DARKEST, 64)))
    greatest = max(1e-9, *shares.values())
    scale = cm.ScalarMappable(colors.Normalize(0, greatest), palette)
    for node, share in shares.items():
        if share > 0:
            top, height = min(rows[node]) - 0.46, max(rows[node]) - min(rows[node]) + 0.92
            colour = palette(share / greatest)
            axes.add_patch(
                patches.Rectangle((columns[node] - 0.46, top), 0.92, height, facecolor=colour, zorder=0)
            )
    bar = axes.figure.colorbar(scale, ax=axes, format=ticker.PercentFormatter(1), aspect=14, pad=0.02)
    bar.ax.tick_params(labelsize=POINTS - 1, width=0.5)
    bar.outline.set_linewidth(0.5)


def _draw_component(
    axes: "Axes", component: Component, column: int, rows: Sequence[int], size: float, is_shaded: bool
) -> None:
    operation = component.operation
    if not operation.takes_time:
        axes.plot([column] * len(rows), rows, ".:", color="0.3", markersize=2.5, linewidth=0.5)
        return
    if len(rows) > 1:
        axes.plot([column] * 2, [min(rows), max(rows)], color="black", linewidth=0.6)
    if operation.name in ("CX", "CZ"):
        axes.plot([column] * len(rows), rows, "o", color="black", markersize=3)
        for marker in "o+" if operation.name == "CX" else "":
            axes.plot(column, rows[1], marker, color="black", mfc="white", markersize=6, markeredgewidth=0.6)
        return
    name = _short_name(operation.name)
    labels = (
        pauli_letters(operation.pauli, len(rows)) if operation.pauli and len(rows) > 1 else [name] * len(rows)
    )
    fill = "white" if is_shaded or operation.kind == "gate" else "0.9"
    box = {"boxstyle": "square,pad=0.12", "facecolor": fill, "linewidth": 0.4}
    for row, label in zip(rows, labels):
        axes.text(
            column, row, label, ha="center", va="center_baseline", fontsize=size, bbox=box, in_layout=False
        )


def _short_name(gate: str) -> str:
    name = gate.removesuffix("_DAG").removeprefix("SQRT_").replace("_", "")
    if gate.startswith("SQRT_"):
        name = rf"$\sqrt{{\mathrm{{{name}}}}}$"
    return name + (r"$^\dagger$" if gate.endswith("_DAG") else "")
