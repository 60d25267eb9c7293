"""The fault table: what every fault flips, from one backward sweep over the graph."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

from q1sym.base.errors import LimitError
from q1sym.circuit import gf2
from q1sym.circuit.channels import Channel
from q1sym.circuit.components import Component
from q1sym.circuit.graph import Graph, Parity
from q1sym.circuit.noise import Noise

MAX_TABLE_BITS = 10**10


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

    Only the effects of X and Z on each wire are stored; those of other faults are their XORs.
    """

    def __init__(self, graph: Graph, noise: Noise | None, *families: Sequence[Parity]) -> None:
        self.graph, self.noise = graph, noise
        self.widths = tuple(len(family) for family in families)
        self._offsets = (0, *itertools.accumulate(self.widths))
        if len(graph.components) * self._offsets[-1] > MAX_TABLE_BITS:
            raise LimitError(
                f"the circuit has {len(graph.components)} components and {self._offsets[-1]} parities to "
                f"track, but their product may be at most {MAX_TABLE_BITS:.0e}. Analyse a part of it."
            )
        self.after, self.inputs = _sweep(graph, [parity for family in families for parity in family])

    def part(self, effect: int, family: int) -> int:
        """The bits of an effect that belong to one family."""
        return effect >> self._offsets[family] & ((1 << self.widths[family]) - 1)

    @functools.cached_property
    def sites(self) -> tuple[Site, ...]:
        """Every channel in time order: the components' own, and those of the noise model."""
        channel_of = functools.cache(self.noise.channel) if self.noise else lambda _: None
        return tuple(
            Site(node, component, channel, self.after[node])
            for node, component in enumerate(self.graph.components)
            for channel in (component.channel, channel_of(component.operation))
            if channel
        )

    @functools.cached_property
    def channels(self) -> tuple[Channel, ...]:
        """The distinct channels."""
        return tuple(dict.fromkeys(site.channel for site in self.sites))


def _sweep(graph: Graph, parities: Sequence[Parity]) -> tuple[list[tuple[int, ...]], dict[int, list[int]]]:
    """The effects on the wires that leave each node, and on those that enter the graph."""
    results = gf2.transpose([parity.results for parity in parities], len(graph.recorders))
    of_x = gf2.transpose([parity.z for parity in parities], len(graph.outputs))
    of_z = gf2.transpose([parity.x for parity in parities], len(graph.outputs))
    wires = {qubit: [x, z] for qubit, x, z in zip(graph.outputs, of_x, of_z)}
    unwatched = [0, 0]
    table = []
    for component in reversed(graph.components):
        after = [effect for qubit in component.qubits for effect in wires.get(qubit, unwatched)]
        if component.result is not None:
            after.append(results[component.result])
        if component.control is not None:
            results[component.control] ^= gf2.combine(after, component.operation.pauli)
        before = []
        for image in component.operation.image_bits:
            effect = 0
            for bit in image:
                effect = effect ^ after[bit] if effect else after[bit]  # Share what passes unchanged.
            before.append(effect)
        for index, qubit in enumerate(component.qubits):
            wires[qubit] = before[2 * index : 2 * index + 2]
        table.append(tuple(after))
    return table[::-1], wires
