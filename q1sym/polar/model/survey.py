"""The paper's rough, smooth and trivial classes, read off the fault table of a Q1 preparation.

A fault is pushed to the end of its own two-qubit measurement. If it flips that result it is rough.
What is left is reduced modulo the measured operator, and followed to the first result that it flips.
Until then it stays as it is on its qubit, so that one level number settles its class in every block.
"""

import functools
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
from q1sym.polar.factory import Recipe
from q1sym.polar.preparation import preparation

NEVER = 99
Wire = tuple[int, ...]
"""For I, X, Z and Y on a data qubit: the level of the first later result that it flips, or NEVER."""
Shape = tuple[tuple[Operation, tuple[int, ...]], ...]
"""A gadget's operations on its own qubits: 0 and 1 are data, and 2 is the ancilla."""
_ANCILLA = 2


class Fate(NamedTuple):
    """The level at which a fault turns rough, and the Pauli that it leaves on a data qubit until then."""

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
    slot: int | None
    """Which of its gadget's data qubits the component acts on."""
    fates: tuple[Fate, ...]


@dataclass(frozen=True, eq=False)
class Gadget:
    """A class of two-qubit measurements, or of data resets, with the wires that leave it."""

    shape: Shape
    level: int
    roles: tuple[Role, ...]
    wires: tuple[Wire, ...]


class Survey(NamedTuple):
    """Each component's role, and how many data qubits pass through each sequence of gadgets and slots."""

    graph: Circuit
    roles: tuple[Role, ...]
    counts: Counter[Role]
    histories: Counter[tuple[tuple[Gadget, int], ...]]


@functools.lru_cache(maxsize=8)
def survey(recipe: Recipe, idles: Idles) -> Survey:
    """Classify every fault of one attempt at the state."""
    graph = preparation(recipe, idles)
    table = FaultTable(graph, None, graph.results)
    components, levels = graph.components, [NEVER, *(recorder.level for recorder in graph.recorders)]
    groups: dict[int, list[int]] = {}
    for node, component in enumerate(components):
        groups.setdefault(~node if component.gadget is None else component.gadget, []).append(node)
    roles: dict[int, Role] = {}
    histories: dict[int, list[tuple[Gadget, int]]] = {qubit: [] for qubit in graph.outputs}
    for nodes in groups.values():
        leaving = {
            qubit: table.after[node][2 * index : 2 * index + 2]
            for node in nodes
            for index, qubit in enumerate(components[node].qubits)
            if qubit in histories
        }
        slots = {qubit: slot for slot, qubit in enumerate(sorted(leaving))}
        shape = tuple(
            (components[node].operation, tuple(slots.get(q, _ANCILLA) for q in components[node].qubits))
            for node in nodes
        )
        wires = tuple(tuple(levels[(e & -e).bit_length()] for e in gf2.span(leaving[q])) for q in slots)
        found = gadget(shape, components[nodes[0]].level, wires)
        roles.update(zip(nodes, found.roles))
        for qubit, slot in slots.items():
            histories[qubit].append((found, slot))
    in_order = tuple(roles[node] for node in range(len(components)))
    return Survey(graph, in_order, Counter(in_order), Counter(map(tuple, histories.values())))


@functools.lru_cache(maxsize=4096)
def gadget(shape: Shape, level: int, wires: tuple[Wire, ...]) -> Gadget:
    """The fate of every fault of a gadget, given what errors on its leaving wires go on to flip."""
    roles = []
    for (operation, qubits), effects in zip(shape, _local_effects(shape)):
        slot = next((qubit for qubit in qubits if qubit != _ANCILLA), None)
        fates = tuple(Fate(level) if left is None else Fate(wires[slot or 0][left], left) for left in effects)
        where = "ancilla" if slot is None else "data"
        name = {"reset": f"{where} reset", "measure": f"{where} measurement"}.get(operation.kind)
        name = name or f"{operation.name} on {('first', 'second')[slot or 0]} qubit"
        roles.append(Role(name, operation, level, slot, fates))
    return Gadget(shape, level, tuple(roles), wires)


@functools.cache
def _local_effects(shape: Shape) -> list[list[int | None]]:
    """For each component and fault: None if it flips the result, else what stays on its own data qubit."""
    components = [Component(op, qubits, result=0 if op.kind == "measure" else None) for op, qubits in shape]
    graph = Circuit(tuple(components), outputs=(0, 1))
    table = FaultTable(graph, None, graph.frame, graph.results or [Parity()])
    # The result is flipped by the errors that anticommute with the measured operator.
    seen = [table.part(effect, 1) for qubit in (0, 1) for effect in table.inputs.get(qubit, (0, 0))]
    measured = sum(flips << (index ^ 1) for index, flips in enumerate(seen))

    def reduced(effect: int, slot: int) -> int | None:
        if table.part(effect, 1):
            return None
        (own,) = {form >> 2 * slot for form in (effect, effect ^ measured) if not form & ~(3 << 2 * slot)}
        return own

    return [
        [reduced(effect, min(qubits) % _ANCILLA) for effect in gf2.span(after)]
        for (_, qubits), after in zip(shape, table.after)
    ]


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
