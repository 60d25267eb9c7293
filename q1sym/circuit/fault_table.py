"""The fault table: what every fault flips, from one backward sweep along the graph's edges."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from q1sym.base.bits import gf2, sparse
from q1sym.base.errors import InputError, LimitError
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.components import Component
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.disturbances import require_pauli
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.recall import recalled

MAX_TABLE_BITS = 10**10
_RECALLED_COMPONENTS = 20_000
_PARITIES_WORTH_A_COMPONENT = 2000
_UNWATCHED = (0, 0)

Wire = Sequence[int]
"""What X and Z on a wire flip."""


class Site(NamedTuple):
    """A channel at its place, with what X and Z on each of its qubits, and a wrong result, flip."""

    node: int
    component: Component
    channel: Channel
    generators: tuple[int, ...]

    def effect(self, fault: int) -> int:
        """What one fault flips."""
        return gf2.combine(self.generators, fault)

    def basis_effects(self) -> list[int]:
        """What each fault of the channel's basis flips."""
        return [self.effect(fault) for fault in self.channel.basis.vectors]

    def effects(self) -> list[int]:
        """What each of the channel's faults flips."""
        if len(self.channel.basis) > 4:
            return [self.effect(fault) for fault, _ in self.channel.faults]
        combinations = gf2.span(self.basis_effects())
        return [combinations[index] for index in self.channel.coordinates]


class FaultTable:
    """The effect of every fault on some families of parities, as a bit set with the first family lowest.

    Only the effects of X and Z on each wire are stored; those of other faults are their XORs. `after`
    holds them for the wires that leave each node, and `inputs` for the wires that enter the graph.
    """

    def __init__(self, graph: Circuit, noise: Noise | None, *families: Sequence[Parity]) -> None:
        self.graph, self.noise = graph, noise
        self.widths = tuple(len(family) for family in families)
        self._offsets = (0, *itertools.accumulate(self.widths))
        require_clifford(graph)
        if len(graph.components) * self._offsets[-1] > MAX_TABLE_BITS:
            raise LimitError(
                f"the circuit has {len(graph.components)} components and {self._offsets[-1]} parities to "
                f"track, but their product may be at most {MAX_TABLE_BITS:.0e}. Analyse a part of it."
            )
        self.after, self.inputs = _sweep(graph, tuple(itertools.chain(*families)))

    def part(self, effect: int, family: int) -> int:
        """The bits of an effect that belong to one family."""
        shifted = effect >> self._offsets[family] if family else effect
        return shifted & self._masks[family]

    @functools.cached_property
    def _masks(self) -> list[int]:
        return [(1 << width) - 1 for width in self.widths]

    @property
    def sites(self) -> Iterable[Site]:
        """All the noise, which must be Pauli noise: every channel in time order."""
        require_pauli(self.graph.disturbance_kinds(self.noise))
        return _Sites(self)

    @functools.cached_property
    def channels(self) -> tuple[Channel, ...]:
        """The distinct channels."""
        return tuple(dict.fromkeys(channel for _, channel in self.graph.placed_channels(self.noise)))


class _Sites:
    """A table's sites, made as they are read: a long circuit's would not fit in memory together."""

    def __init__(self, table: FaultTable) -> None:
        self._table = table

    def __iter__(self) -> Iterator[Site]:
        graph, after = self._table.graph, self._table.after
        for node, channel in graph.pauli_part(self._table.noise):
            yield Site(node, graph.components[node], channel, after[node])


def require_clifford(graph: Circuit) -> None:
    """Refuse a graph in which a Pauli fault does not stay a Pauli."""
    gate = graph.first_non_clifford
    if gate is not None:
        place = f" on line {gate.line}" if gate.line else ""
        raise InputError(
            f"this needs a fault table, but {gate.operation.name}{place} is not a Clifford gate, so the "
            "circuit has none. Replace such gates, say T by S."
        )


def _size(graph: Circuit, parities: Sequence[Parity]) -> int:
    return len(graph.components) * (1 + len(parities) // _PARITIES_WORTH_A_COMPONENT)


@recalled(_size, _RECALLED_COMPONENTS)
def _sweep(
    graph: Circuit, parities: Sequence[Parity]
) -> tuple[Sequence[tuple[int, ...]], Mapping[int, Wire]]:
    """The effects on the wires that leave each node, and on those that enter the graph."""
    of_result = sparse.columns([parity.results for parity in parities], len(graph.recorders))
    of_x = gf2.transpose([parity.z for parity in parities], len(graph.outputs))
    of_z = gf2.transpose([parity.x for parity in parities], len(graph.outputs))
    at_outputs: dict[int, Wire] = dict(zip(graph.outputs, zip(of_x, of_z)))
    entering: dict[tuple[int, int], Wire] = {}
    is_long = len(parities) > sparse.SHORT_BITS
    rows: list[Any] = []
    for node, component, next_nodes in graph.backwards():
        after: list[int] = []
        for qubit in component.qubits:
            if qubit in next_nodes:
                after += entering.pop((next_nodes[qubit], qubit))
            else:
                after += at_outputs.pop(qubit, _UNWATCHED)
        if component.result is not None:
            after.append(sparse.unpack(of_result[component.result]))
        if component.control is not None:
            of_feedback = gf2.combine(after, component.operation.pauli)
            of_result[component.control] = sparse.unpack(of_result[component.control]) ^ of_feedback
        before = []
        for image in component.operation.image_bits:
            effect = 0
            for bit in image:
                effect = effect ^ after[bit] if effect else after[bit]  # Share what passes unchanged.
            before.append(effect)
        for index, qubit in enumerate(component.qubits):
            entering[node, qubit] = before[2 * index : 2 * index + 2]
        rows.append(tuple(map(sparse.pack, after)) if is_long else tuple(after))
    rows.reverse()
    inputs = at_outputs | {qubit: effects for (_, qubit), effects in entering.items()}
    return sparse.PackedRows(rows) if is_long else rows, inputs
