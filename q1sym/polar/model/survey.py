"""The paper's rough, smooth and trivial classes, read off the fault table of a Q1 preparation.

A fault is pushed to the end of its own two-qubit measurement. If it flips the outcome or a flag of
that, it is rough.
What is left is reduced modulo the measured operator, and followed to the first outcome that it flips.
Until then it stays as it is on its qubit, so that one level number settles its class in every block.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy

from q1sym.base.bits import gf2
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.components import Component, Operation
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.channels import Channel, channel
from q1sym.circuit.noise.models import Idles, Noise
from q1sym.circuit.paulis import Y, pauli_letters
from q1sym.polar.factory import Recipe
from q1sym.polar.gadgets import DATA, DATA_RESET, Gadget, layers
from q1sym.polar.preparation import preparation

NEVER = 99
Wire = tuple[int, ...]
"""For I, X, Z and Y on a data qubit: the level of the first later outcome that it flips, or NEVER."""


class Fate(NamedTuple):
    """The level at which a fault turns rough, and the Pauli that it leaves on the data until then.

    That Pauli is written on its component's own data qubit first, and then on the partner.
    """

    rough_at: int
    pauli: int = 0

    def verdict(self, end: int) -> str:
        """The fault's class in a block that ends at this level."""
        return "rough" if self.rough_at <= end else "smooth" if self.pauli else "trivial"


@dataclass(frozen=True, eq=False)
class Role:
    """A class of components whose faults fare alike. `fates` is indexed by the fault."""

    name: str
    operation: Operation
    level: int
    slot: int
    """Which of its gadget's data qubits is the component's own. Of none or both, the first counts as such."""
    step: int
    fates: tuple[Fate, ...]


@dataclass(frozen=True, eq=False)
class Placed:
    """A class of two-qubit measurements, or of data resets, with the wires that leave it."""

    gadget: Gadget
    level: int
    roles: tuple[Role, ...]
    wires: tuple[Wire, ...]


class Survey(NamedTuple):
    """Each component's role, and how many data qubits pass through each sequence of gadgets and slots."""

    graph: Circuit
    roles: tuple[Role, ...]
    counts: Counter[Role]
    histories: Counter[tuple[tuple[Placed, int], ...]]


@functools.lru_cache(maxsize=8)
def survey(recipe: Recipe, idles: Idles) -> Survey:
    """Classify every fault of one attempt at the state."""
    graph = preparation(recipe, idles)
    components = graph.components
    groups: dict[int, list[int]] = {}
    for node, component in enumerate(components):
        groups.setdefault(~node if component.gadget is None else component.gadget, []).append(node)
    gadgets = [DATA_RESET, *(recipe.gadgets[bit] for bit in recipe.bits)]
    outcomes, levels = [], [NEVER]
    for nodes in groups.values():
        if level := components[nodes[0]].level:
            results = [1 << result for node in nodes if (result := components[node].result) is not None]
            outcomes.append(Parity(gf2.combine(results, gadgets[level].outcome)))
            levels.append(level)
    table = FaultTable(graph, None, outcomes)
    roles: dict[int, Role] = {}
    histories: dict[int, list[tuple[Placed, int]]] = {qubit: [] for qubit in graph.outputs}
    for nodes in groups.values():
        leaving = {
            qubit: table.after[node][2 * index : 2 * index + 2]
            for node in nodes
            for index, qubit in enumerate(components[node].qubits)
            if qubit in histories
        }
        slots = {qubit: slot for slot, qubit in enumerate(sorted(leaving))}
        wires = tuple(tuple(levels[(e & -e).bit_length()] for e in gf2.span(leaving[q])) for q in slots)
        level = components[nodes[0]].level
        found = placed(gadgets[level], idles, level, wires)
        roles.update(zip(nodes, found.roles))
        for qubit, slot in slots.items():
            histories[qubit].append((found, slot))
    in_order = tuple(roles[node] for node in range(len(components)))
    return Survey(graph, in_order, Counter(in_order), Counter(map(tuple, histories.values())))


@functools.lru_cache(maxsize=4096)
def placed(gadget: Gadget, idles: Idles, level: int, wires: tuple[Wire, ...]) -> Placed:
    """The fate of every fault of a gadget, given what errors on its leaving wires go on to flip."""
    roles = []
    for component, effects in _local_effects(gadget, idles):
        slot = _own_slot(component)
        own, partner = wires[slot], wires[slot - 1]
        fates = tuple(
            Fate(level) if left is None else Fate(min(own[left & 3], partner[left >> 2]), left)
            for left in effects
        )
        roles.append(Role(_name(component), component.operation, level, slot, component.step, fates))
    return Placed(gadget, level, tuple(roles), wires)


def _data_of(component: Component) -> list[int]:
    return [qubit for qubit in DATA if qubit in component.qubits]


def _own_slot(component: Component) -> int:
    return min(_data_of(component), default=0)


def _name(component: Component) -> str:
    operation, data = component.operation, _data_of(component)
    if operation.kind in ("reset", "measure"):
        return f"{'data' if data else 'ancilla'} {'reset' if operation.kind == 'reset' else 'measurement'}"
    if len(data) == 1:
        return f"{operation.name} on {('first', 'second')[data[0]]} qubit"
    return (
        f"{operation.name} on {'both qubits' if data else 'ancillas' if operation.arity > 1 else 'ancilla'}"
    )


@functools.lru_cache(maxsize=64)
def _local_effects(gadget: Gadget, idles: Idles) -> list[tuple[Component, list[int | None]]]:
    """For each component and fault: None if it flips the outcome or a flag, else what stays on the data."""
    graph = Circuit(tuple(itertools.chain(*layers(gadget, idles))), outputs=DATA)
    table = FaultTable(graph, None, graph.frame, [*map(Parity, (gadget.outcome, *gadget.flags))])

    def reduced(effect: int, slot: int) -> int | None:
        if table.part(effect, 1):
            return None
        own_first = effect >> 2 | (effect & 3) << 2 if slot else effect
        return min(own_first, own_first ^ gadget.measured, key=_simplicity)

    return [
        (component, [reduced(effect, _own_slot(component)) for effect in gf2.span(after)])
        for component, after in zip(graph.components, table.after)
    ]


def _simplicity(pauli: int) -> tuple[int, int, bool, bool]:
    """Of two equivalent errors the lighter is kept, then that with fewer Y, then that on the own qubit."""
    own, partner = pauli & 3, pauli >> 2
    return bool(own) + bool(partner), (own == Y) + (partner == Y), not own, partner == Y


def on_qubit(role: Role, smooth: Channel | None, slot: int) -> Channel | None:
    """What a component's smooth channel does to one of its gadget's data qubits."""
    shift = 0 if slot == role.slot else 2
    return smooth and channel((pauli >> shift & 3, chance) for pauli, chance in smooth.faults)


def smooth_by_name(smooth: Channel | None) -> dict[str, sympy.Expr]:
    """A smooth channel's errors: a letter for the own qubit, and another if the partner is hit."""
    chances = {
        pauli_letters(pauli, 1 + (pauli > 3)): chance for pauli, chance in (smooth.faults if smooth else ())
    }
    return {name: chances[name] for name in sorted(chances, key=lambda name: (len(name), name))}


@functools.lru_cache(maxsize=8192)
def split(role: Role, noise: Noise, end: int) -> tuple[sympy.Expr, Channel | None]:
    """A component's rough probability and smooth channel, in a block that ends at level `end`."""
    own = noise.channel(role.operation)
    return _split(own, tuple((fate.rough_at <= end, fate.pauli) for fate in role.fates))


@functools.lru_cache(maxsize=1024)
def _split(own: Channel | None, fates: Sequence[tuple[bool, int]]) -> tuple[sympy.Expr, Channel | None]:
    faults = [(*fates[fault], probability) for fault, probability in own.faults] if own else []
    rough = sympy.Add(*(probability for is_rough, _, probability in faults if is_rough))
    return rough, channel((pauli, probability) for is_rough, pauli, probability in faults if not is_rough)
