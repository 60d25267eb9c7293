"""The graph of a circuit, with the parities that are fixed without noise."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from q1sym.base.bits import gf2
from q1sym.circuit.components import Component, Operation
from q1sym.circuit.declarations import DeclaredDetector, DeclaredError
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.disturbances import (
    CONTACT_GATES,
    NO_KINDS,
    Contact,
    Disturbance,
    Kinds,
    effective,
    require_pauli,
)
from q1sym.circuit.noise.models import Noise


class Parity(NamedTuple):
    """A parity of results, times the Pauli with X on the outputs in `x` and Z on those in `z`.

    It is flipped if its value differs from that of its `reference`, which by default is the parity itself
    in a noiseless run of its own graph.
    """

    results: int = 0
    x: int = 0
    z: int = 0
    reference: "Reference | None" = None


class Reference(NamedTuple):
    """A parity's likelier value in those noiseless runs of a graph that pass its `wanting` checks."""

    graph: "Circuit"
    parity: Parity


def product_of_parities(parities: Sequence[Parity], choice: int) -> Parity:
    """The product of the parities that the bits of `choice` pick, without its sign."""
    results = x = z = 0
    for index in gf2.bits(choice):
        results ^= parities[index].results
        x ^= parities[index].x
        z ^= parities[index].z
    return Parity(results, x, z)


class Entering(NamedTuple):
    """The state that other stages bring to a graph's first `qubits` qubits."""

    qubits: int = 0
    stabilizers: tuple[Parity, ...] = ()
    is_clifford: bool = True


NOTHING_ENTERS = Entering()
_HASHED = 8
"""Hashing every component of a large circuit would take longer than comparing two."""


@dataclass(frozen=True)
class Circuit:
    """Components in time order, which are the nodes 0, 1, ... of a DAG. Equal circuits hash alike.

    `checks` are post-selected; `observables` and the other `detectors` are not. `stabilizers` fix the state
    on `outputs`, where the graph's builder knows them. A graph that is one way through some branches is
    run only if all its `triggers` are flipped. `tested` are the detectors and results that any of its
    branches reads, and `unchecked` all detectors that are not post-selected, tested or not, in their order.
    `coins` are the fair results that choose a way through Clifford gates, each `wanting` its value. Under
    Pauli noise they change nothing else, and so are no checks. Other noise can bias them.
    """

    components: tuple[Component, ...]
    outputs: tuple[int, ...] = ()
    checks: tuple[Parity, ...] = ()
    observables: tuple[Parity, ...] = ()
    stabilizers: tuple[Parity, ...] = ()
    detectors: tuple[Parity, ...] = ()
    entering: Entering = NOTHING_ENTERS
    triggers: tuple[Parity, ...] = ()
    tested: tuple[Parity, ...] = ()
    unchecked: tuple[Parity, ...] = ()
    coins: tuple[Parity, ...] = ()
    declared: tuple[DeclaredDetector, ...] = ()
    """If a decoder is named, every detector in its file's order."""
    declared_errors: tuple[DeclaredError, ...] | None = None
    """If the circuit only stands for an error model, that model's errors."""

    def __hash__(self) -> int:
        return hash((len(self.components), self.components[-_HASHED:], self.checks[-_HASHED:], self.triggers))

    @functools.cached_property
    def dag(self) -> nx.MultiDiGraph:
        """The components, joined along their qubits' wires. A result's use is an edge too."""
        return _wired(self.components)

    @functools.cached_property
    def recorders(self) -> tuple[Component, ...]:
        """The component that gives each result."""
        return tuple(component for component in self.components if component.result is not None)

    @functools.cached_property
    def results(self) -> tuple[Parity, ...]:
        """Each result as a parity of its own."""
        return tuple(Parity(1 << index) for index in range(len(self.recorders)))

    @property
    def heralds(self) -> tuple[Parity, ...]:
        """The results that say whether a channel has struck."""
        return tuple(
            Parity(1 << index) for index, by in enumerate(self.recorders) if by.operation.kind == "noise"
        )

    @functools.cached_property
    def frame(self) -> tuple[Parity, ...]:
        """Parities whose flips spell, as a Pauli mask, the raw error on the outputs."""
        ones = (1 << index for index in range(len(self.outputs)))
        return tuple(parity for one in ones for parity in (Parity(z=one), Parity(x=one)))

    @functools.cached_property
    def first_non_clifford(self) -> Component | None:
        """The earliest gate that does not map Paulis to Paulis."""
        return next((component for component in self.components if component.operation.rotations), None)

    @property
    def is_clifford(self) -> bool:
        """Whether its stage maps Paulis to Paulis on every way, and so does all that the stage takes in."""
        return self.first_non_clifford is None and self.entering.is_clifford

    @functools.cached_property
    def qubits(self) -> list[int]:
        """The qubits that are used, in rising order."""
        used = (qubit for component in self.components for qubit in component.qubits)
        return sorted({*used, *self.outputs})

    def vector(self, parity: Parity) -> int:
        """A parity as one bit set."""
        return (parity.results << len(self.outputs) | parity.z) << len(self.outputs) | parity.x

    def backwards(self) -> Iterator[tuple[int, Component, dict[int, int]]]:
        """Each node from the last, with its component and the node that each of its wires leads to."""
        successors = [edges for _, edges in self.dag.adjacency()]
        for node in reversed(range(len(successors))):
            next_nodes = {qubit: later for later, wires in successors[node].items() for qubit in wires}
            yield node, self.components[node], next_nodes

    @functools.cached_property
    def own_disturbance_kinds(self) -> Kinds:
        """The kinds of its components' own disturbances."""
        return frozenset(type(one) for component in self.components for one in component.disturbances)

    def disturbance_kinds(self, noise: Noise | None) -> Kinds:
        """Those, and the kinds that a noise model may add. Without any, all noise is Pauli noise."""
        return effective(self.own_disturbance_kinds | (noise.disturbance_kinds if noise else NO_KINDS))

    def keeps_paulis(self, noise: Noise | None) -> bool:
        """Whether every fault is a Pauli and stays one, so that a fault table says all."""
        return self.is_clifford and not self.disturbance_kinds(noise)

    def noise_after(self, node: int, noise: Noise) -> list[Channel | Disturbance]:
        """All that follows a component, in time order: its own noise, and then the model's.

        A fault that flips a measured qubit stands for a Pauli before the reading, so any misreading sees it.
        """
        component = self.components[node]
        operation = component.operation
        has_contact = operation.kind == "gate" and operation.name in CONTACT_GATES
        own, of_model = (component.channel, *component.disturbances), noise.channel(operation)
        is_misread = operation.unstable and component.disturbances
        is_early = is_misread and of_model and any(fault != operation.flip for fault, _ in of_model.faults)
        found = (
            Contact() if has_contact else None,
            *((of_model, *own) if is_early else (*own, of_model)),
            *noise.disturbances(operation),
        )
        return [one for one in found if one]

    def placed_channels(self, noise: Noise | None) -> Iterator[tuple[int, Channel]]:
        """All the noise, which must be Pauli noise: every channel with its node, in time order."""
        require_pauli(self.disturbance_kinds(noise))
        return self.pauli_part(noise)

    def pauli_part(self, noise: Noise | None) -> Iterator[tuple[int, Channel]]:
        """The components' own channels and those of the model, for a caller that sees to the disturbances."""
        of_model: dict[int, Channel | None] = {}
        for node, component in enumerate(self.components):
            if component.channel:
                yield node, component.channel
            if noise is None:
                continue
            operation = id(component.operation)  # Operations are shared, and slow to hash.
            if operation not in of_model:
                of_model[operation] = noise.channel(component.operation)
            if channel := of_model[operation]:
                yield node, channel

    def level_of(self, parity: Parity) -> int:
        """The level of a parity's last result."""
        return self.recorders[parity.results.bit_length() - 1].level if parity.results else 0


def _wired(components: Iterable[Component]) -> nx.MultiDiGraph:
    dag = nx.MultiDiGraph()
    latest: dict[int, int] = {}
    recorded: dict[int, int] = {}
    for node, component in enumerate(components):
        dag.add_node(node, component=component)
        for qubit in component.qubits:
            if qubit in latest:
                dag.add_edge(latest[qubit], node, qubit)
            latest[qubit] = node
        if component.result is not None:
            recorded[component.result] = node
        if component.control is not None:
            dag.add_edge(recorded[component.control], node, "result")
    return nx.freeze(dag)


_CONSTANTS = Circuit((Component(Operation("MPAD", "pad", ()), (), result=0, inverted=True),))
"""Its one result is 1."""


def wanting(results: int, value: bool) -> Parity:
    """A parity of results that is flipped unless it has this value."""
    return Parity(results, reference=Reference(_CONSTANTS, Parity(int(value))))


def wanted_value(parity: Parity) -> bool | None:
    """The value that a parity is `wanting`, if it is."""
    reference = parity.reference
    return bool(reference.parity.results) if reference and reference.graph == _CONSTANTS else None


def judged_in(graph: Circuit, parities: Iterable[Parity]) -> tuple[Parity, ...]:
    """A graph's parities, with references that stay the same in any other graph."""
    return tuple(
        parity._replace(reference=parity.reference or Reference(graph, parity)) for parity in parities
    )
