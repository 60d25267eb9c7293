"""A circuit's graph in the form that users inspect and edit."""

import enum
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import networkx as nx

from q1sym.base.bits import gf2
from q1sym.circuit.circuit import Circuit

RESULT = "result"
"""The key of an edge that carries a result. That of a wire is its qubit."""


class Origin(enum.Enum):
    """Where a graph's noise comes from."""

    NODES_OR_MODEL = enum.auto()
    """Its own channels or, if it has none, the model."""
    NODES = enum.auto()
    """Its own channels, even if it has none, as when a file's rates are all 0."""
    BY_STAGE = enum.auto()
    """Some stages have their own channels, and the others get the model's."""


class Derivation(NamedTuple):
    """What q1sym worked out, where the circuit did not say. While that is unedited, it is worked out again.

    `checks` holds each inferred check as its nodes, and `steps` each node's step if there were no TICKs.
    """

    checks: frozenset[frozenset[Hashable]] | None = None
    steps: dict[Hashable, int] | None = None
    noise: Origin = Origin.NODES_OR_MODEL


def parity_sets(view: nx.DiGraph, nodes: Iterable[Hashable]) -> frozenset[frozenset[Hashable]]:
    """The parities at these nodes, each as the nodes whose results it adds."""
    return frozenset(frozenset(view.predecessors(node)) for node in nodes)


def view_of(
    graph: Circuit, checks_are_inferred: bool, is_timed: bool, first_step: int, noise: Origin
) -> nx.MultiDiGraph:
    """Components are the nodes 0, 1, ...; detectors are like "D0", observables "L0" and outputs "Q0"."""
    view = nx.MultiDiGraph()
    last_use, recorder = {}, {}
    for node, component in enumerate(graph.components):
        view.add_node(
            node,
            kind="component",
            name=component.operation.name,
            qubits=component.qubits,
            step=component.step + 1 - first_step,
            line=component.line,
            tag=component.tag,
            component=component,
        )
        last_use.update(dict.fromkeys(component.qubits, node))
        if component.result is not None:
            recorder[component.result] = node
    for earlier, later, key in graph.dag.edges(keys=True):
        view.add_edge(earlier, later, key, **({} if key == RESULT else {"qubit": key}))
    detectors = [
        *(("check", check) for check in graph.checks),
        *(("detector", rest) for rest in graph.detectors),
    ]
    named = {f"D{number}": entry for number, entry in enumerate(detectors)}
    named |= {f"L{number}": ("observable", parity) for number, parity in enumerate(graph.observables)}
    for name, (kind, parity) in named.items():
        if parity.results:
            view.add_node(name, kind=kind)
            view.add_edges_from((recorder[result], name, RESULT, {}) for result in gf2.bits(parity.results))
    for qubit in graph.outputs:
        view.add_node(f"Q{qubit}", kind="output", qubits=(qubit,))
        view.add_edge(last_use[qubit], f"Q{qubit}", qubit, qubit=qubit)
    checks = [node for node, kind in view.nodes(data="kind") if kind == "check"]
    steps: dict[Hashable, int] = {node: view.nodes[node]["step"] for node in range(len(graph.components))}
    view.graph["derived"] = Derivation(
        parity_sets(view, checks) if checks_are_inferred else None,
        None if is_timed else steps,
        noise,
    )
    return view
