"""A circuit's graph in the form that users inspect and edit."""

import enum
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import networkx as nx

from q1sym.base.bits import gf2
from q1sym.build.circuit_file import CircuitFile
from q1sym.build.graphs.guards import GuardWriter
from q1sym.build.hardware import without_noise
from q1sym.build.options import FileOptions
from q1sym.circuit.circuit import Circuit, wanted_value
from q1sym.circuit.noise.disturbances import Leak, Loss
from q1sym.circuit.noise.meanings import LeakedGates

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


class WorkedOut(NamedTuple):
    """What q1sym worked out, where the circuit did not say. While that is unedited, it is worked out again.

    `checks` holds each inferred check as its nodes, and `steps` each node's step if there were no TICKs.
    A graph with guards keeps the `options` that act on each way by itself, the `outputs` of its first way,
    and the `names` that its user has for signals.
    """

    checks: frozenset[frozenset[Hashable]] | None = None
    steps: dict[Hashable, int] | None = None
    noise: Origin = Origin.NODES_OR_MODEL
    options: FileOptions = FileOptions()
    outputs: tuple[int, ...] | None = None
    names: Mapping[str, str] = {}


def parity_sets(view: nx.DiGraph, nodes: Iterable[Hashable]) -> frozenset[frozenset[Hashable]]:
    """The parities at these nodes, each as the nodes whose results it adds."""
    return frozenset(frozenset(view.predecessors(node)) for node in nodes)


def _wired_view(graph: Circuit) -> nx.MultiDiGraph:
    """The components and the outputs."""
    view = nx.MultiDiGraph()
    last_use = {}
    for node, component in enumerate(graph.components):
        view.add_node(
            node,
            kind="component",
            name=component.operation.name,
            qubits=component.qubits,
            line=component.line,
            tag=component.tag,
            component=component,
        )
        last_use.update(dict.fromkeys(component.qubits, node))
    for earlier, later, key in graph.dag.edges(keys=True):
        view.add_edge(earlier, later, key, **({} if key == RESULT else {"qubit": key}))
    for qubit in graph.outputs:
        view.add_node(f"Q{qubit}", kind="output", qubits=(qubit,))
        view.add_edge(last_use[qubit], f"Q{qubit}", qubit, qubit=qubit)
    return view


def _recording_nodes(graph: Circuit) -> list[int]:
    return [node for node, component in enumerate(graph.components) if component.result is not None]


def _add_parity(
    view: nx.MultiDiGraph, name: str, sources: list[int], results: int, **attributes: Any
) -> None:
    view.add_node(name, **attributes)
    view.add_edges_from((sources[result], name, RESULT, {}) for result in gf2.bits(results))


def _wanted(value: bool | None) -> dict[str, bool]:
    return {} if value is None else {"wanted": value}


def _settled(graph: Circuit) -> FileOptions:
    """The options that leave its leakage and loss as they are."""
    disturbances = {one for component in graph.components for one in component.disturbances}
    leaks = any(isinstance(one, Leak) for one in disturbances)
    return FileOptions(
        leaked_gates=LeakedGates.DEPOLARIZE.value if leaks else None,
        lost_reads=next((one.reads.value for one in disturbances if isinstance(one, Loss)), None),
    )


def view_of(
    graph: Circuit, checks_are_inferred: bool, is_timed: bool, first_step: int, noise: Origin
) -> nx.MultiDiGraph:
    """Components are the nodes 0, 1, ...; detectors are like "D0", observables "L0" and outputs "Q0"."""
    view, sources = _wired_view(graph), _recording_nodes(graph)
    steps: dict[Hashable, int] = {
        node: component.step + 1 - first_step for node, component in enumerate(graph.components)
    }
    nx.set_node_attributes(view, steps, "step")
    for number, parity in enumerate((*graph.checks, *graph.detectors)):
        if parity.results:
            kind = "check" if number < len(graph.checks) else "detector"
            _add_parity(
                view, f"D{number}", sources, parity.results, kind=kind, **_wanted(wanted_value(parity))
            )
    for number, parity in enumerate(graph.observables):
        if parity.results:
            _add_parity(view, f"L{number}", sources, parity.results, kind="observable")
    checks = [node for node, kind in view.nodes(data="kind") if kind == "check"]
    inferred = parity_sets(view, checks) if checks_are_inferred else None
    view.graph["derived"] = WorkedOut(inferred, None if is_timed else steps, noise, _settled(graph))
    return view


def guarded_view_of(file: CircuitFile, noise: Origin) -> nx.MultiDiGraph:
    """The whole circuit of which the file is the first way, as written. Its guards are the nodes' `when`."""
    draft, options = file.surroundings.whole, file.surroundings.options
    components = [one if file.keeps_noise else without_noise(one) for one in draft.components]
    graph = Circuit(tuple(components), file.graph.outputs)
    view, sources = _wired_view(graph), _recording_nodes(graph)
    guards = GuardWriter(sources)
    for node, component in enumerate(components):
        view.add_node(node, step=component.step or None, **guards.attributes(component.guard))
    heralds = []
    for number, detector in enumerate(draft.detectors):
        kind = "check" if number in (draft.checked or ()) else "detector"
        attributes = {"kind": kind, **guards.attributes(detector.guard)}
        _add_parity(view, f"D{number}", sources, detector.results, **attributes, **_wanted(detector.wanted))
        heralds += [(1 << result, attributes) for result in gf2.bits(detector.heralds)]
    for number, (herald, attributes) in enumerate(heralds, len(draft.detectors)):
        _add_parity(view, f"D{number}", sources, herald, **attributes)
    parts = defaultdict(int, dict.fromkeys(draft.checked_observables, 0))
    for number, part in draft.observable_parts:
        parts[number, part.guard] ^= part.results
    for index, ((number, guard), results) in enumerate(parts.items()):
        name = f"L{number}.{index}" if guard.predicates else f"L{number}"
        _add_parity(
            view, name, sources, results, kind="observable", number=number, **guards.attributes(guard)
        )
        view.nodes[name]["postselected"] = (number, guard) in draft.checked_observables
    view.graph["derived"] = WorkedOut(
        checks=frozenset() if draft.checked is None else None,
        noise=noise,
        options=FileOptions(
            timing=options.timing, drop_readout=options.drop_readout, **file.meanings.options
        ),
        outputs=file.graph.outputs if options.qubits is None else None,
        names=guards.names,
    )
    return view
