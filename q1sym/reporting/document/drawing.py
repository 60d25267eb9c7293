"""A drawing of a preparation's graph as a circuit."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from q1sym.base.records.results import Cell
from q1sym.circuit.components import Component, Guard, all_of, predicate_text
from q1sym.render.figures import COLUMN_INCHES, PAGE_INCHES, POINTS, in_latex_font, new_figure
from q1sym.reporting.document.attribution import owners
from q1sym.reporting.document.gate_symbols import Shape, WireSymbol, is_drawn, wire_symbols
from q1sym.reporting.document.items import Picture
from q1sym.reporting.document.wording import sentences

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_QUBITS = 32
MAX_COLUMNS = 48
_STEP_INCHES, _WIRE_INCHES = 0.24, 0.16
_NUMBERS_INCHES, _SCALE_INCHES = 0.4, 0.6
_LETTER_STEPS = 0.36
_FOLDED_STEPS = 16
_WIRES_BETWEEN_BANDS = 1.3
_DARKEST = 0.8
"""How far along the colour map the greatest share lies, so that a black gate stays visible on it."""


class _Slot(NamedTuple):
    """Where a column stands: in which band of a folded drawing, and in steps from that band's start."""

    band: int
    left: float
    right: float

    @property
    def middle(self) -> float:
        return (self.left + self.right) / 2


class CircuitDrawing:
    """The circuit from left to right, with its outputs in black.

    With `shares`, each node is shaded by its own. Without, each guarded part has a numbered frame, and
    noise that is no Pauli channel is shown if there is room.
    """

    def __init__(
        self,
        components: Sequence[Component],
        outputs: Collection[int],
        shares: Mapping[int, float] | None = None,
    ) -> None:
        self._components, self._outputs = components, outputs
        self._shades = _on_operations(components, shares or {})
        self._arrange(with_noise=not shares)
        if not self.fits:
            self._arrange(with_noise=False)

    def _arrange(self, with_noise: bool) -> None:
        drawn = {
            node: one
            for node, one in enumerate(self._components)
            if one.qubits and (is_drawn(one, with_noise) or self._shades.get(node, 0) > 0)
        }
        self._qubits = sorted({qubit for one in drawn.values() for qubit in one.qubits})
        if len(self._qubits) > MAX_QUBITS:
            drawn = {}
        self._rows = {node: [*map(self._qubits.index, one.qubits)] for node, one in drawn.items()}
        self._symbols = {node: wire_symbols(one, self._leading_parts(node)) for node, one in drawn.items()}
        self._columns = _columns(self._components, self._rows, len(self._qubits))

    def _leading_parts(self, node: int) -> list[Component]:
        before = (self._components[earlier] for earlier in reversed(range(node)))
        return list(itertools.takewhile(lambda component: component.operation.free, before))

    @property
    def fits(self) -> bool:
        """Whether it can be read on a page."""
        return 0 < len({*self._columns.values()}) <= MAX_COLUMNS

    def picture(self, caption: Cell, name: str) -> Picture:
        """The drawing, whose caption goes on to say what its symbols mean."""
        figure = self.figure()
        folded = self.figure(is_folded=True) if figure.get_figwidth() > COLUMN_INCHES else None
        return Picture(figure, sentences(caption, *self._key()), name, folded=folded)

    def _key(self) -> list[str]:
        shapes = {symbol.shape for own in self._symbols.values() for symbol in own}
        key = ["R is a reset and M a measurement; the outputs' wires are black."]
        key += [shape.value for shape in Shape if shape in shapes]
        if not self._shades and (guards := guards_in_words(self._components)):
            key.append(f"A numbered frame runs only under its condition: {guards}.")
        return key

    def figure(self, is_folded: bool = False) -> "Figure":
        """One that `is_folded` is a column wide, and goes on in bands below each other."""
        slots = self._slots(is_folded)
        bands, steps = 1 + slots[-1].band, max(slot.right for slot in slots)
        lines = self._top(bands) - _WIRES_BETWEEN_BANDS
        scale_inches = _SCALE_INCHES if self._shades else 0
        if is_folded:
            width, height = COLUMN_INCHES, 0.2 + _WIRE_INCHES * lines + scale_inches
        else:
            width = _NUMBERS_INCHES + _STEP_INCHES * steps + scale_inches
            width = min(width, COLUMN_INCHES if width < 1.25 * COLUMN_INCHES else PAGE_INCHES)
            height = max(0.2 + _WIRE_INCHES * lines, 2 * scale_inches)
        figure = new_figure(width, height)
        axes = figure.subplots()
        self._draw_wires(axes, slots)
        size = min(POINTS - 1.5, 27 * (width - _NUMBERS_INCHES - (0 if is_folded else scale_inches)) / steps)
        for node in self._rows:
            self._draw_component(axes, node, slots[self._columns[node]], size)
        if self._shades:
            self._shade(axes, slots, "bottom" if is_folded else "right")
        else:
            self._frame_guards(axes, slots)
        axes.set(ylim=(lines - 0.4, -0.6), xlim=(-0.2, steps + 0.3), xticks=[])
        axes.tick_params(length=0, labelsize=POINTS - 1)
        axes.spines[:].set_visible(False)
        return in_latex_font(figure)

    def _slots(self, is_folded: bool) -> list[_Slot]:
        """A column is as wide as its longest text needs, and bands are about equally long."""
        widths = [1.0] * (1 + max(self._columns.values()))
        for node, column in self._columns.items():
            widths[column] = max(
                widths[column], *(_LETTER_STEPS * one.letters for one in self._symbols[node])
            )
        bands = math.ceil(sum(widths) / _FOLDED_STEPS) if is_folded else 1
        slots, band, left = [], 0, 0.0
        for width in widths:
            if left >= sum(widths) / bands:
                band, left = band + 1, 0.0
            slots.append(_Slot(band, left, left + width))
            left += width
        return slots

    def _top(self, band: int) -> float:
        """The height of a band's first wire."""
        return band * (len(self._qubits) + _WIRES_BETWEEN_BANDS)

    def _heights(self, node: int, slot: _Slot) -> list[float]:
        return [self._top(slot.band) + row for row in self._rows[node]]

    def _draw_wires(self, axes: "Axes", slots: Sequence[_Slot]) -> None:
        colours = ["black" if qubit in self._outputs else "0.6" for qubit in self._qubits]
        ends, ticks = {slot.band: slot.right for slot in slots}, []
        for band, end in ends.items():
            heights = [self._top(band) + row for row in range(len(self._qubits))]
            axes.hlines(heights, -0.1, end + 0.2, colours, linewidth=0.6, zorder=1)
            ticks += heights
        axes.set_yticks(ticks, [*map(str, self._qubits)] * len(ends))

    def _draw_component(self, axes: "Axes", node: int, slot: _Slot, size: float) -> None:
        operation, heights = self._components[node].operation, self._heights(node, slot)
        if len(heights) > 1:
            line = "-" if operation.takes_time else ":"
            axes.plot([slot.middle] * 2, [min(heights), max(heights)], line, color="black", linewidth=0.6)
        fill = "0.9" if operation.kind in ("reset", "measure") and not self._shades else "white"
        for height, symbol in zip(heights, self._symbols[node]):
            _draw_symbol(axes, symbol, (slot.middle, height), size, fill)

    def _frame_guards(self, axes: "Axes", slots: Sequence[_Slot]) -> None:
        numbers = _guard_numbers(self._components)
        placed = ((self._components[node].guard, slots[at]) for node, at in self._columns.items())
        in_order = sorted(placed, key=lambda pair: pair[1])
        for (guard, band), run in itertools.groupby(in_order, key=lambda pair: (pair[0], pair[1].band)):
            if guard in numbers:
                own = [slot for _, slot in run]
                left, right, top = own[0].left + 0.05, own[-1].right - 0.05, self._top(band) - 0.5
                bottom = top + len(self._qubits)
                axes.fill_between([left, right], top, bottom, fc="0.94", ec="0.4", lw=0.5, ls="--", zorder=0)
                number = str(numbers[guard])
                axes.text((left + right) / 2, top - 0.1, number, ha="center", va="bottom", size=POINTS - 2)

    def _shade(self, axes: "Axes", slots: Sequence[_Slot], side_of_scale: str) -> None:
        import numpy as np
        from matplotlib import cm, colormaps, colors, patches, ticker

        shares = {node: share for node, share in self._shades.items() if node in self._rows and share > 0}
        palette = colors.ListedColormap(colormaps["Oranges"](np.linspace(0, _DARKEST, 64)))
        greatest = max(shares.values(), default=1)
        for node, share in shares.items():
            slot = slots[self._columns[node]]
            heights = self._heights(node, slot)
            corner = slot.left + 0.04, min(heights) - 0.46
            sides = slot.right - slot.left - 0.08, max(heights) - min(heights) + 0.92
            axes.add_patch(patches.Rectangle(corner, *sides, facecolor=palette(share / greatest), zorder=0))
        bar = axes.figure.colorbar(
            cm.ScalarMappable(colors.Normalize(0, greatest), palette),
            ax=axes,
            location=side_of_scale,
            format=ticker.PercentFormatter(1),
            aspect=14 if side_of_scale == "right" else 30,
            pad=0.02,
        )
        bar.ax.tick_params(labelsize=POINTS - 1, width=0.5)
        bar.outline.set_linewidth(0.5)


def _guard_numbers(components: Sequence[Component]) -> dict[Guard, int]:
    guards = dict.fromkeys(one.guard for one in components if one.guard.predicates and is_drawn(one))
    return {guard: number for number, guard in enumerate(guards, 1)}


def guards_in_words(components: Sequence[Component]) -> str:
    """When each numbered frame of a drawing runs."""
    return "; ".join(
        f"{number} if {predicate_text(all_of(*guard.predicates), lambda signal: signal.name)}"
        for guard, number in _guard_numbers(components).items()
    )


def _on_operations(components: Sequence[Component], shares: Mapping[int, float]) -> dict[int, float]:
    moved: dict[int, float] = defaultdict(float)
    for node, owner in enumerate(owners(components) if shares else ()):
        moved[owner] += shares.get(node, 0.0)
    return moved


def _columns(
    components: Sequence[Component], rows: Mapping[int, Sequence[int]], wires: int
) -> dict[int, int]:
    """Each node stands as far left as it can without crossing another. Levels and guards stay apart."""
    free, columns, part = [0] * wires, {}, None
    for node, own in rows.items():
        component = components[node]
        if (component.level, component.guard) != part:
            free, part = [max(free)] * wires, (component.level, component.guard)
        covered = slice(min(own), max(own) + 1)
        columns[node] = max(free[covered])
        free[covered] = [columns[node] + 1] * len(free[covered])
    return columns


def _draw_symbol(axes: "Axes", symbol: WireSymbol, at: tuple[float, float], size: float, fill: str) -> None:
    def marker(shape: str, points: float, colour: str = "black") -> None:
        axes.plot(*at, shape, color="black", mfc=colour, markersize=points, markeredgewidth=0.6)

    def text(outline: str, colour: str, ink: str, points: float) -> None:
        box = {"boxstyle": outline, "facecolor": colour, "linewidth": 0.4}
        centred = {"ha": "center", "va": "center_baseline"}
        axes.text(*at, symbol.text, centred, color=ink, fontsize=points, bbox=box, in_layout=False)

    match symbol.shape:
        case Shape.BOX | Shape.UNNAMED:
            text("square,pad=0.12", fill, "black", size)
        case Shape.ROUNDED:
            text("round,pad=0.15,rounding_size=0.5", "white", "0.25", size)
        case Shape.BASIS_CONTROL:
            text("circle,pad=0.12", "black", "white", 0.8 * size)
        case Shape.CONTROL:
            marker("o", 3.4)
        case Shape.FLIP:
            marker("o", 6, "white")
            marker("+", 6)
        case Shape.SWAP:
            marker("x", 4.5)
        case Shape.NOISE:
            marker("D", 2.2, "white")
