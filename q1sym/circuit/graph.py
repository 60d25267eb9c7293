"""The graph of a circuit, with the parities that are fixed without noise."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from q1sym.circuit.components import Component


class Parity(NamedTuple):
    """A parity of results, times the Pauli with X on the outputs in `x` and Z on those in `z`."""

    results: int = 0
    x: int = 0
    z: int = 0


@dataclass(frozen=True, eq=False)
class Graph:
    """A DAG whose nodes 0, 1, ... are components in time order, and whose edges are qubits' wires.

    `checks` are post-selected, `observables` are not, and `stabilizers` fix the state on `outputs`.
    """

    dag: nx.MultiDiGraph
    outputs: tuple[int, ...] = ()
    checks: tuple[Parity, ...] = ()
    observables: tuple[Parity, ...] = ()
    stabilizers: tuple[Parity, ...] = ()

    @functools.cached_property
    def components(self) -> tuple[Component, ...]:
        """The component at each node."""
        return tuple(component for _, component in self.dag.nodes(data="component"))

    @functools.cached_property
    def recorders(self) -> tuple[Component, ...]:
        """The component that gives each result."""
        return tuple(component for component in self.components if component.result is not None)

    @functools.cached_property
    def results(self) -> tuple[Parity, ...]:
        """Each result as a parity of its own."""
        return tuple(Parity(1 << index) for index in range(len(self.recorders)))

    @functools.cached_property
    def frame(self) -> tuple[Parity, ...]:
        """Parities whose flips spell, as a Pauli mask, the raw error on the outputs."""
        ones = (1 << index for index in range(len(self.outputs)))
        return tuple(parity for one in ones for parity in (Parity(z=one), Parity(x=one)))

    def level_of(self, parity: Parity) -> int:
        """The level of a parity's last result."""
        return self.recorders[parity.results.bit_length() - 1].level if parity.results else 0


def wire(components: Iterable[Component]) -> nx.MultiDiGraph:
    """Join components, given in time order, along their qubits. A result's use is an edge too."""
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
