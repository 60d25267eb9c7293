"""A graph that a user may have edited, as a circuit. Its edges say what follows what."""

import functools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import networkx as nx

from q1sym.base.algebra.expressions import substitute, symbol_names
from q1sym.base.errors import InputError, LimitError, one_of, quoted, whole_number
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.build.draft import Detector, Draft
from q1sym.build.graphs.guards import GuardReader
from q1sym.build.graphs.writing import RESULT, Origin, WorkedOut, parity_sets
from q1sym.build.options import FileOptions
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.components import BARRIER, UNGUARDED, Component, Fired, Guard, StoredBit, reset, signals_of
from q1sym.circuit.noise.channels import channel
from q1sym.circuit.noise.disturbances import parameters_of
from q1sym.circuit.noise.meanings import FAULTLESS, acting
from q1sym.circuit.parities import random_parities
from q1sym.formats.program import MAX_COMPONENTS
from q1sym.formats.stim.file_rates import FileRates
from q1sym.formats.stim.lines import instruction
from q1sym.formats.stim.pieces import pieces_of
from q1sym.formats.stim.tag_symbols import Symbols

_PARITIES = ("check", "detector", "observable")
_KINDS = ("component", "output", *_PARITIES)
_MAX_QUBIT = 2**24 - 1


def _refuse(node: Hashable, reason: str) -> NoReturn:
    raise InputError(f"the graph, node {quoted(node)}: {reason}")


def read_graph(view: nx.Graph, keys: Mapping[str, Any], symbols: Symbols) -> tuple[Draft, FileOptions]:
    """The circuit, and the options with which it must be read."""
    for key in keys.keys() - {"file_noise", "leaked_gates", "lost_reads", "twirl"}:
        raise InputError(f"{key} is for files. Give it to q.graph, or edit the graph's nodes.")
    if not view.is_directed():
        raise InputError("the graph is undirected, but edges must say what follows what. Start from q.graph.")
    if len(view) > 2 * MAX_COMPONENTS:
        raise LimitError(f"the graph has {len(view)} nodes, but the limit is {2 * MAX_COMPONENTS}.")
    if view.graph.get("derived", WorkedOut()).noise is Origin.BY_STAGE:
        if "file_noise" in keys:
            raise InputError(
                "only some stages of this graph have noise of their own, and the others get the model's. "
                f"Leave {option('file_noise')} out."
            )
        keys = {**keys, "file_noise": "add"}  # The operations of the former are exempt.
    reader = _GraphReader(view, symbols.values)
    return reader.draft, replace(reader.options, **keys)


def _in_order(view: nx.DiGraph) -> list[Hashable]:
    """A topological order. Ties go to the node that was added first, or to one that it waits for."""
    place = {node: index for index, node in enumerate(view)}
    try:
        needed_at: dict[Hashable, int] = {}
        for node in reversed(list(nx.topological_sort(view))):
            needed_at[node] = min([place[node], *(needed_at[later] for later in view.successors(node))])
        return list(nx.lexicographical_topological_sort(view, key=needed_at.__getitem__))
    except nx.NetworkXUnfeasible:
        _refuse(nx.find_cycle(view)[0][0], "it lies on a cycle, so it would follow itself. Remove an edge.")


class _GraphReader:
    def __init__(self, view: nx.DiGraph, values: Point) -> None:
        self._view, self._values = view, values
        self._derived: WorkedOut = view.graph.get("derived", WorkedOut())
        self._last_use: dict[int, Hashable] = {}
        self._results: dict[Hashable, int] = {}
        self._components: dict[Hashable, Component] = {}
        self._rates = FileRates(Symbols(values))
        self.draft = Draft(self._rates)
        self._nodes: dict[str, list[Hashable]] = {kind: [] for kind in _KINDS}
        for node, kind in view.nodes(data="kind", default="component"):
            self._nodes[one_of(f"the graph, node {quoted(node)}: the kind", kind, _KINDS)].append(node)
        detectors = [node for node, kind in view.nodes(data="kind") if kind in ("check", "detector")]
        self._detectors = {node: number for number, node in enumerate(detectors)}
        self._guards = GuardReader(self._results, self._detectors, self._derived.names)
        self._has_guards = any(when for _, when in view.nodes(data="when"))
        self._previous: Component | None = None
        components = set(self._nodes["component"])
        for node in _in_order(view):
            if node in components:
                self._add_component(node)
        outputs = tuple(self._output(node) for node in self._nodes["output"])
        self._fill_draft()
        self._add_parities()
        named = None if outputs == self._derived.outputs else list(outputs)
        self.options = replace(self._derived.options, qubits=named)

    def _guard(self, node: Hashable) -> Guard:
        try:
            guard = self._guards.guard(self._view.nodes[node])
        except InputError as error:
            _refuse(node, str(error))
        for signal in (signal for predicate in guard.predicates for signal in signals_of(predicate)):
            if isinstance(signal, Fired):
                detector = list(self._detectors)[signal.detector]
                if not self._results.keys() >= set(self._view.predecessors(detector)):
                    _refuse(node, f"it comes before the results of {detector}, which it waits for. Move it.")
            else:
                self.draft.read_bits.append(signal)
        return guard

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
        if isinstance(known, Component) and known.operation.name == name:
            if known.operation == BARRIER:
                return known._replace(operation=BARRIER)
            if known.operation.arity == len(qubits):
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
            piece.operation,
            qubits,
            result=result,
            inverted=piece.inverted,
            channel=piece.channel,
            disturbances=piece.disturbances,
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
        guard, level, previous = self._guard(node), component.level, self._previous
        if not self._has_guards:
            level = 0
        elif previous and "component" not in attributes:
            level = previous.level
        result = None if component.result is None else self._results.setdefault(node, len(self._results))
        follows_its_measurement = previous and previous.qubits == qubits and previous.result is not None
        self._previous = self._components[node] = component._replace(
            qubits=qubits,
            level=level,
            step=self._step(node, level),
            guard=guard,
            shares_step=component.shares_step and bool(follows_its_measurement),
            result=result,
            control=control,
            line=attributes.get("line"),
            tag=str(attributes.get("tag") or ""),
        )

    def _step(self, node: Hashable, level: int) -> int:
        """A node without a step shares that of the latest node before it."""
        earlier = [self._components[other] for other in self._view.predecessors(node)]
        before = [other.step for other in earlier if other.level == level or not self._has_guards]
        step = self._view.nodes[node].get("step")
        if step is None:
            return max([0 if self._has_guards else 1, *before])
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
        has_noise = self._derived.noise is Origin.NODES
        record = {one.result for one in self._components.values() if not one.operation.free}
        for component in self._components.values():
            if not self._is_timed:
                if component.step == 0 and component.operation.name == "R" and not self._has_guards:
                    continue  # It was implicit, and will be again.
                component = component._replace(step=0)
            if self._has_guards and component.control is not None and component.control in record:
                draft.read_bits.append(StoredBit((component.control,), ""))
            if component.channel:
                has_noise = True
                draft.rates.symbols |= symbol_names(*(rate for _, rate in component.channel.faults))
                faults = ((fault, substitute(rate, self._values)) for fault, rate in component.channel.faults)
                component = component._replace(channel=channel(faults))
            if component.disturbances:
                has_noise |= not set(component.disturbances).issubset(FAULTLESS)
                draft.rates.symbols |= symbol_names(*parameters_of(component.disturbances))
                valued = functools.partial(substitute, point=self._values)
                disturbances = acting(one.mapped(valued) for one in component.disturbances)
                component = component._replace(disturbances=disturbances)
            draft.components.append(component)
        draft.take_note_of({component.operation.name for component in draft.components})
        draft.noisy = [UNGUARDED] if has_noise else []

    def _parity(self, node: Hashable) -> Detector:
        sources = [earlier for earlier, _ in self._view.in_edges(node)]
        if (
            not (sources or self._has_guards)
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
        wanted = self._view.nodes[node].get("wanted")
        if wanted not in (None, 0, 1):
            _refuse(node, f"its wanted value is {quoted(wanted)}, but must be 0 or 1.")
        return Detector(results, 0, self._guard(node), None if wanted is None else bool(wanted))

    def _add_parities(self) -> None:
        """Enter the observables and detectors, and say which are post-selected, unless that is inferred."""
        draft, checks = self.draft, self._nodes["check"]
        for index, node in enumerate(self._nodes["observable"]):
            attributes, part = self._view.nodes[node], self._parity(node)
            number = whole_number(
                f"the graph, node {quoted(node)}: number", attributes.get("number", index), 0, 2**32
            )
            draft.observable_parts.append((number, part))
            if attributes.get("postselected"):
                draft.checked_observables.append((number, part.guard))
        is_unedited = not self._nodes["detector"] and self._derived.checks == parity_sets(self._view, checks)
        is_tested = self._has_guards and self._detectors
        if (is_unedited and not is_tested) or not (self._detectors or "derived" in self._view.graph):
            return
        draft.detectors = list(map(self._parity, self._detectors))
        draft.checked = {self._detectors[node] for node in checks}
        graph = Circuit(tuple(self._components.values()))
        if self._detectors and graph.is_clifford and not self._has_guards:
            self._require_fixed(graph, list(self._detectors))

    def _require_fixed(self, graph: Circuit, detectors: Sequence[Hashable]) -> None:
        resets = (Component(reset("Z"), (qubit,)) for qubit in graph.qubits)
        started = Circuit((*resets, *graph.components))
        for index in random_parities(
            started, [Parity(detector.results) for detector in self.draft.detectors]
        ):
            if self.draft.detectors[index].wanted is None:
                _refuse(
                    detectors[index],
                    "this parity is random without noise, but must be fixed. Check its edges.",
                )
