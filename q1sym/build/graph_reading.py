"""A graph that a user may have edited, as a circuit. Its edges say what follows what."""

import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NoReturn

import networkx as nx

from q1sym.base.algebra.expressions import substitute, symbol_names
from q1sym.base.errors import InputError, LimitError, one_of, quoted, whole_number
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.build.draft import Detector, Draft
from q1sym.build.graph_writing import RESULT, Derivation, Origin, parity_sets
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.components import Component, reset
from q1sym.circuit.noise.channels import channel
from q1sym.circuit.parities import random_parities
from q1sym.formats.instructions import instruction
from q1sym.formats.program import MAX_COMPONENTS, Repeat
from q1sym.formats.stim.file_rates import FileRates
from q1sym.formats.stim.pieces import pieces_of
from q1sym.formats.stim.tag_symbols import Symbols

_PARITIES = ("check", "detector", "observable")
_KINDS = ("component", "output", *_PARITIES)
_MAX_QUBIT = 2**24 - 1


def _refuse(node: Hashable, reason: str) -> NoReturn:
    raise InputError(f"the graph, node {quoted(node)}: {reason}")


def read_graph(view: nx.Graph, keys: Mapping[str, Any], symbols: Symbols) -> tuple[Draft, dict[str, Any]]:
    """The circuit, and the keys of a circuit file with which it must be read."""
    for key in keys.keys() - {"file_noise"}:
        raise InputError(f"{key} is for files. Give it to q.graph, or edit the graph's nodes.")
    if not view.is_directed():
        raise InputError("the graph is undirected, but edges must say what follows what. Start from q.graph.")
    if len(view) > 2 * MAX_COMPONENTS:
        raise LimitError(f"the graph has {len(view)} nodes, but the limit is {2 * MAX_COMPONENTS}.")
    if view.graph.get("derived", Derivation()).noise is Origin.BY_STAGE:
        if "file_noise" in keys:
            raise InputError(
                "only some stages of this graph have noise of their own, and the others get the model's. "
                f"Leave {option('file_noise')} out."
            )
        keys = {"file_noise": "add"}  # The operations of the former are exempt.
    reader = _GraphReader(view, symbols.values)
    return reader.draft, {**keys, **reader.keys}


def _in_order(view: nx.DiGraph) -> list[Hashable]:
    """A topological order. Ties go to the node that was added first."""
    place = {node: index for index, node in enumerate(view)}
    try:
        return list(nx.lexicographical_topological_sort(view, key=place.__getitem__))
    except nx.NetworkXUnfeasible:
        _refuse(nx.find_cycle(view)[0][0], "it lies on a cycle, so it would follow itself. Remove an edge.")


class _GraphReader:
    def __init__(self, view: nx.DiGraph, values: Point) -> None:
        self._view, self._values = view, values
        self._derived: Derivation = view.graph.get("derived", Derivation())
        self._last_use: dict[int, Hashable] = {}
        self._results: dict[Hashable, int] = {}
        self._components: dict[Hashable, Component] = {}
        self._rates = FileRates(Symbols(values))
        self.draft = Draft(Repeat(), self._rates)
        self._nodes: dict[str, list[Hashable]] = {kind: [] for kind in _KINDS}
        for node, kind in view.nodes(data="kind", default="component"):
            self._nodes[one_of(f"the graph, node {quoted(node)}: the kind", kind, _KINDS)].append(node)
        components = set(self._nodes["component"])
        for node in _in_order(view):
            if node in components:
                self._add_component(node)
        outputs = [self._output(node) for node in self._nodes["output"]]
        self._fill_draft()
        self.keys: dict[str, Any] = {"qubits": outputs, **self._add_parities()}

    def _qubits(self, node: Hashable) -> tuple[int, ...]:
        qubits = self._view.nodes[node].get("qubits")
        if not isinstance(qubits, Sequence) or isinstance(qubits, str):
            _refuse(
                node, f"its qubits are {quoted(qubits)}, but must be a tuple. Write it like qubits=(0, 1)."
            )
        found = tuple(
            whole_number(f"the graph, node {quoted(node)}: a qubit", qubit, 0, _MAX_QUBIT) for qubit in qubits
        )
        if len(set(found)) < len(found):
            _refuse(node, f"its qubits are {found}, but each may be named once.")
        return found

    def _follow_wires(self, node: Hashable, qubits: Sequence[int]) -> list[Hashable]:
        """Check the node's wires. Return the nodes whose other edges lead to it."""
        is_multi = self._view.is_multigraph()
        edges = [(earlier, data.get("qubit")) for earlier, _, data in self._view.in_edges(node, data=True)]
        unused = list(edges)
        for qubit in qubits:
            if qubit in self._last_use:
                earlier = self._last_use[qubit]
                fitting = [
                    edge
                    for edge in edges
                    if edge[0] == earlier and (edge[1] in (qubit, None) or not is_multi)
                ]
                if not fitting:
                    _refuse(
                        node,
                        f"no wire brings qubit {qubit} from node {quoted(earlier)}, which also acts on it. "
                        f"Join them, as in add_edge({earlier!r}, {node!r}, qubit={qubit}).",
                    )
                if spare := [edge for edge in fitting if edge in unused]:
                    unused.remove(next((edge for edge in spare if edge[1] == qubit), spare[0]))
            self._last_use[qubit] = node
        return [earlier for earlier, _ in unused]

    def _declared(self, node: Hashable, qubits: tuple[int, ...]) -> Component:
        """The node's own component or, if its name says otherwise, that instruction of Stim."""
        attributes = self._view.nodes[node]
        name, known = attributes.get("name"), attributes.get("component")
        if isinstance(known, Component) and (known.operation.name, known.operation.arity) == (
            name,
            len(qubits),
        ):
            return known
        if not isinstance(name, str):
            _refuse(node, f"its name is {quoted(name)}, but must be an instruction. Write it like name='H'.")
        try:
            item = instruction(" ".join([name, *map(str, qubits)]), 0)
            is_plain = (
                item and item.groups and item.name not in ("E", "ELSE_CORRELATED_ERROR", "QUBIT_COORDS")
            )
            pieces = list(pieces_of(item, self._rates(item))) if item and is_plain else []
        except InputError as error:
            _refuse(node, str(error).removeprefix("line 0: "))
        if len(pieces) != 1 or pieces[0].qubits != qubits:
            _refuse(
                node, f"{quoted(name)} on {len(qubits)} qubits is not one component. Give each its own node."
            )
        (piece,) = pieces
        result = 0 if piece.records else None
        return Component(
            piece.operation, qubits, result=result, inverted=piece.inverted, channel=piece.channel
        )

    def _add_component(self, node: Hashable) -> None:
        attributes, qubits = self._view.nodes[node], self._qubits(node)
        component = self._declared(node, qubits)
        others = self._follow_wires(node, qubits)
        control = None
        if component.operation.kind == "feedback":
            sources = others or list(self._view.predecessors(node))
            if len(sources) != 1 or sources[0] not in self._results:
                _refuse(
                    node, f"it needs one edge from the measurement that controls it, with the key {RESULT!r}."
                )
            control = self._results[sources[0]]
        elif others:
            _refuse(
                node, f"the edge from node {quoted(others[0])} is no wire of its qubits. Remove that edge."
            )
        result = None if component.result is None else self._results.setdefault(node, len(self._results))
        self._components[node] = component._replace(
            qubits=qubits,
            step=self._step(node),
            result=result,
            control=control,
            line=attributes.get("line"),
            tag=str(attributes.get("tag") or ""),
        )

    def _step(self, node: Hashable) -> int:
        """A node without a step shares that of the latest node before it."""
        before = [self._components[earlier].step for earlier in self._view.predecessors(node)]
        step = self._view.nodes[node].get("step")
        if step is None:
            return max([1, *before])
        step = whole_number(f"the graph, node {quoted(node)}: the step", step, 0, MAX_COMPONENTS)
        if self._is_timed and step < max(before, default=0):
            _refuse(node, f"its step is {step}, but it follows a node in step {max(before)}. Raise it.")
        return step

    @functools.cached_property
    def _is_timed(self) -> bool:
        """Whether steps were given, by TICKs or by editing. Otherwise they are worked out again."""
        scheduled = self._derived.steps
        steps = {node: step for node, step in self._view.nodes(data="step") if step is not None}
        return (
            bool(steps)
            if scheduled is None
            else any(scheduled.get(n, step) != step for n, step in steps.items())
        )

    def _output(self, node: Hashable) -> int:
        qubits = self._qubits(node)
        if len(qubits) != 1 or self._last_use.get(qubits[0]) not in self._components:
            _refuse(node, f"an output is one qubit of the circuit, named once, but its qubits are {qubits}.")
        if self._follow_wires(node, qubits) or self._view.out_degree(node):
            _refuse(node, "an output has one edge, from the last node on its qubit. Remove the others.")
        return qubits[0]

    def _fill_draft(self) -> None:
        draft = self.draft
        draft.has_noise = self._derived.noise is Origin.NODES
        for component in self._components.values():
            if component.operation.kind == "reset" and not self._is_timed:
                if component.step == 0 and component.operation.name == "R":
                    continue  # It was implicit, and will be again.
                previous = draft.components[-1] if draft.components else None
                if previous and (previous.qubits, previous.step) == (component.qubits, component.step):
                    draft.halves.add(len(draft.components))
            if component.channel:
                draft.has_noise = True
                draft.rates.symbols |= symbol_names(*(rate for _, rate in component.channel.faults))
                faults = ((fault, substitute(rate, self._values)) for fault, rate in component.channel.faults)
                component = component._replace(channel=channel(faults))
            if component.result is not None and component.operation.kind != "probe":
                draft.record.append(component.result)
            draft.components.append(component)
        if self._is_timed:
            draft.step = max([2, *(component.step for component in draft.components)])

    def _parity(self, node: Hashable) -> Detector:
        sources = [earlier for earlier, _ in self._view.in_edges(node)]
        if (
            not sources
            or self._view.out_degree(node)
            or not all(source in self._results for source in sources)
        ):
            _refuse(
                node,
                "a parity needs an edge from each measurement that it adds, and no others. Mend them.",
            )
        results = 0
        for source in sources:
            results ^= 1 << self._results[source]
        return Detector(results, 0)

    def _add_parities(self) -> dict[str, Any]:
        """Enter the observables and detectors. Return which are post-selected, unless that is inferred."""
        checks, others, observables = (self._nodes[kind] for kind in _PARITIES)
        is_inferred = not others and self._derived.checks == parity_sets(self._view, checks)
        detectors = [] if is_inferred else [*checks, *others]
        self.draft.observables = dict(enumerate(map(self._parity, observables)))
        self.draft.detectors = list(map(self._parity, detectors))
        graph = Circuit(tuple(self._components.values()))
        if detectors and graph.is_clifford:
            self._require_fixed(graph, detectors)
        return (
            {}
            if is_inferred or ("derived" not in self._view.graph and not detectors)
            else {"postselect": range(len(checks))}
        )

    def _require_fixed(self, graph: Circuit, detectors: Sequence[Hashable]) -> None:
        resets = (Component(reset("Z"), (qubit,)) for qubit in graph.qubits)
        started = Circuit((*resets, *graph.components))
        for index in random_parities(
            started, [Parity(detector.results) for detector in self.draft.detectors]
        ):
            _refuse(
                detectors[index], "this parity is random without noise, but must be fixed. Check its edges."
            )
