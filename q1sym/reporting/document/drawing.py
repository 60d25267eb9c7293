"""A drawing of a preparation's graph as a circuit."""

from typing import TYPE_CHECKING

from q1sym.circuit.components import Component
from q1sym.circuit.graph import Graph
from q1sym.circuit.paulis import pauli_letters
from q1sym.render.figures import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_QUBITS = 32
MAX_COLUMNS = 48
_COLOURS = {"reset": "#dcecf7", "measure": "#fde6cf", "gate": "white"}


def draw_circuit(graph: Graph) -> "Figure | None":
    """The circuit from left to right, with its outputs in black. None if it would be too small to read."""
    components = [one for one in graph.components if one.operation.takes_time]
    rows = {
        qubit: row for row, qubit in enumerate(sorted({qubit for one in components for qubit in one.qubits}))
    }
    if not 0 < len(rows) <= MAX_QUBITS:
        return None
    free, columns, level = [0] * len(rows), [], 0
    for component in components:
        if component.level != level:
            free, level = [max(free)] * len(rows), component.level
        covered = slice(
            min(map(rows.__getitem__, component.qubits)), max(map(rows.__getitem__, component.qubits)) + 1
        )
        columns.append(column := max(free[covered]))
        free[covered] = [column + 1] * len(free[covered])
    if max(free) > MAX_COLUMNS:
        return None
    figure = new_figure(min(6.4, 1 + 0.3 * max(free)), 0.5 + 0.2 * len(rows))
    axes = figure.subplots()
    for qubit, row in rows.items():
        axes.plot(
            [-0.6, max(free) - 0.3],
            [row, row],
            color="black" if qubit in graph.outputs else "0.6",
            linewidth=0.6,
        )
    for component, column in zip(components, columns):
        _draw_component(
            axes, component, column, [rows[qubit] for qubit in component.qubits], min(7, 170 / max(free))
        )
    axes.set(ylim=(len(rows) - 0.4, -0.6), xticks=[], yticks=list(rows.values()), yticklabels=list(rows))
    axes.tick_params(length=0, labelsize=7)
    axes.spines[:].set_visible(False)
    return figure


def _draw_component(axes: "Axes", component: Component, column: int, rows: list[int], size: float) -> None:
    operation = component.operation
    axes.plot([column] * 2, [min(rows), max(rows)], color="black", linewidth=0.7)
    if operation.name in ("CX", "CZ"):
        axes.plot([column] * len(rows), rows, "o", color="black", markersize=3.5)
        if operation.name == "CX":
            for marker in "o+":
                axes.plot(
                    column, rows[1], marker, color="black", mfc="white", markersize=7, markeredgewidth=0.7
                )
        return
    labels = (
        pauli_letters(operation.pauli, len(rows))
        if operation.pauli and len(rows) > 1
        else [operation.name] * len(rows)
    )
    box = {"boxstyle": "square,pad=0.15", "facecolor": _COLOURS[operation.kind], "linewidth": 0.5}
    for row, label in zip(rows, labels):
        axes.text(column, row, label, ha="center", va="center", fontsize=size, bbox=box)
