"""A stage's circuit as a wiring.

Hadamard gates only change the basis in which a wire is written. If some choice of each wire's basis makes
every two-qubit gate a CX, the circuit is CSS. Pauli gates are carried to the end.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

import networkx as nx

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError
from q1sym.circuit.circuit import Parity
from q1sym.circuit.components import Component
from q1sym.circuit.paulis import X, Z, pauli_letters, pauli_mask
from q1sym.protocol.circuit_stage import CircuitStage
from q1sym.rewiring.kernel.records import SIDES, X_ERRORS, Z_ERRORS
from q1sym.rewiring.wiring import READING, Correction, Finish, Start, Strand, Style, Supports, Wiring

_PAULI_GATES = ("I", "X", "Y", "Z")
_TAKEN = "H, CX, CZ and Pauli gates, with resets and one-qubit measurements in X or Z"
_STANDARD_BASIS = -1
"""Stands among the wires for the basis of the outputs, and of what enters."""


class _Event(NamedTuple):
    """A component on one of its wires, and whether an odd number of Hadamards lies before it there."""

    wire: int
    is_turned: bool
    component: Component


@dataclass
class _Trace:
    """What happens to a wire as it is written. One without a `reset` enters."""

    qubit: int
    reset: Component | None
    is_turned: bool = False
    measurement: Component | None = None


@dataclass
class _Traces:
    """The wires, the gates and feedback on them, and the wire that each qubit is on at the end."""

    wires: list[_Trace] = field(default_factory=list)
    gates: list[Sequence[_Event]] = field(default_factory=list)
    feedback: list[_Event] = field(default_factory=list)
    last_wire: dict[int, int] = field(default_factory=dict)
    unused_reset: dict[int, Component] = field(default_factory=dict)

    def wire_of(self, qubit: int) -> int:
        """A wire begins when it is first used, so a reset that nothing follows makes none."""
        if qubit in self.unused_reset or qubit not in self.last_wire:
            self.last_wire[qubit] = len(self.wires)
            self.wires.append(_Trace(qubit, self.unused_reset.pop(qubit, None)))
        return self.last_wire[qubit]

    def add(self, component: Component) -> None:
        operation = component.operation
        if not operation.takes_time and not operation.free and operation.kind != "feedback":
            return
        is_in_x_or_z = operation.arity == 1 and operation.pauli in (X, Z)
        if operation.kind == "reset" and is_in_x_or_z:
            self.unused_reset[component.qubits[0]] = component
            return
        wires = [self.wire_of(qubit) for qubit in component.qubits]
        events = [_Event(wire, self.wires[wire].is_turned, component) for wire in wires]
        if any(self.wires[wire].measurement for wire in wires):
            if operation.kind == "gate" and operation.arity == 1:
                return
            _refuse(component, "uses a qubit that was measured and not reset. Reset it first.")
        if any(earlier.wire in wires for earlier in self.feedback) and operation.kind != "feedback":
            _refuse(
                component, "follows feedback, which improve takes only at the end. Move the feedback there."
            )
        if operation.kind == "feedback":
            self.feedback += events
        elif operation.kind == "measure" and is_in_x_or_z:
            self.wires[wires[0]].measurement = component
        elif operation.kind == "gate" and operation.name == "H":
            self.wires[wires[0]].is_turned ^= True
        elif operation.kind == "gate" and operation.name in ("CX", "CZ", *_PAULI_GATES):
            self.gates.append(events)
        else:
            _refuse(component, f"is not among what improve takes: {_TAKEN}. Write the circuit with those.")


def _refuse(component: Component, flaw: str) -> NoReturn:
    place = f" on line {component.line}" if component.line else ""
    raise InputError(f"{component.operation.name}{place} {flaw}")


def read_wiring(stage: CircuitStage, has_ticks: bool, has_detectors: bool) -> Wiring:
    """The stage's own circuit, which must be CSS."""
    graph, traces = stage.own, _Traces()
    for qubit in range(graph.entering.qubits):
        traces.wire_of(qubit)
    for component in graph.components:
        traces.add(component)
    outputs = [traces.wire_of(qubit) for qubit in graph.outputs]
    for wire in outputs:
        if measurement := traces.wires[wire].measurement:
            _refuse(measurement, "measures an output. Drop the final readout.")
    for event in traces.feedback:
        if event.wire not in outputs:
            _refuse(event.component, "is feedback on an ancilla, but improve takes it only on outputs.")
    is_swapped = _swapped_bases(traces, outputs)
    wires = [_strand(trace, is_swapped[wire], wire in outputs) for wire, trace in enumerate(traces.wires)]
    gates, flips = _gates_and_flips(traces, is_swapped)
    of_result = {one.measurement.result: wire for wire, one in enumerate(traces.wires) if one.measurement}
    feedback = [
        Correction(pauli_letters(component.operation.pauli, 1), wire, of_result[component.control])
        for wire, _, component in traces.feedback
    ]
    ends = _Ends(wires, outputs, [of_result[result] for result in range(len(graph.recorders))], feedback)
    checks = {side: [support for support in own if support] for side, own in ends.of(graph.checks).items()}
    sides = stage.alone.sides()
    stabilizers = {side: ends.of(sides[side].stabilizers)[side] for side in SIDES}
    signs = []
    for side in SIDES:
        flipped = ((support & flips[side]).bit_count() % 2 for support in stabilizers[side])
        error = sides[side].lightest(sum(bit << index for index, bit in enumerate(flipped)))
        signs += [Correction("XZ"[side], outputs[place]) for place in gf2.bits(error.x | error.z)]
    style = _style(graph.components, has_ticks, has_detectors)
    return Wiring(tuple(wires), tuple(gates), tuple(outputs), checks, stabilizers, (*signs, *feedback), style)


def _swapped_bases(traces: _Traces, outputs: Iterable[int]) -> dict[int, bool]:
    """For each wire, whether X and Z must change places at its start."""
    differences = [(wire, _STANDARD_BASIS, traces.wires[wire].is_turned) for wire in outputs]
    differences += [(wire, _STANDARD_BASIS, False) for wire, one in enumerate(traces.wires) if not one.reset]
    for first, second in (events for events in traces.gates if len(events) == 2):
        is_cz = first.component.operation.name == "CZ"
        differences.append((first.wire, second.wire, first.is_turned ^ second.is_turned ^ is_cz))
    ties = nx.Graph()
    ties.add_nodes_from([_STANDARD_BASIS, *range(len(traces.wires))])
    ties.add_weighted_edges_from(differences, "differ")
    is_swapped = dict.fromkeys(ties, False)
    for known, reached in nx.dfs_edges(ties):
        is_swapped[reached] = is_swapped[known] ^ ties[known][reached]["differ"]
    if any(is_swapped[first] ^ is_swapped[second] != differ for first, second, differ in differences):
        raise InputError(
            "its Hadamard gates mix X and Z, but improve takes only circuits that keep them apart. Write it "
            "with CX gates between the resets and the measurements."
        )
    return is_swapped


def _strand(trace: _Trace, is_swapped: bool, is_output: bool) -> Strand:
    start, finish = Start.ENTERING, Finish.OUTPUT if is_output else Finish.DISCARDED
    if trace.reset:
        start = Start.PLUS if (trace.reset.operation.pauli == X) ^ is_swapped else Start.ZERO
    if trace.measurement:
        is_in_x = (trace.measurement.operation.pauli == X) ^ trace.is_turned ^ is_swapped
        finish = Finish.READ_IN_X if is_in_x else Finish.READ_IN_Z
    return Strand(trace.qubit, start, finish)


def _gates_and_flips(
    traces: _Traces, is_swapped: dict[int, bool]
) -> tuple[list[tuple[int, int]], dict[int, int]]:
    """The CX gates, and for each side the wires at whose ends the Pauli gates leave such an error."""
    gates, flips = [], dict.fromkeys(SIDES, 0)
    for first, *others in traces.gates:
        is_turned = first.is_turned ^ is_swapped[first.wire]
        if others:
            control, target = (others[0].wire, first.wire) if is_turned else (first.wire, others[0].wire)
            gates.append((control, target))
            flips[X_ERRORS] ^= (flips[X_ERRORS] >> control & 1) << target
            flips[Z_ERRORS] ^= (flips[Z_ERRORS] >> target & 1) << control
        else:
            for side in gf2.bits(pauli_mask(first.component.operation.name)):
                flips[side ^ is_turned] ^= 1 << first.wire
    for wire, trace in enumerate(traces.wires):
        if trace.measurement and trace.measurement.inverted:
            flips = {side: flipped ^ 1 << wire for side, flipped in flips.items()}
    return gates, flips


class _Ends(NamedTuple):
    """The ends of the wires. `measured` holds the wire of each result."""

    wires: Sequence[Strand]
    outputs: Sequence[int]
    measured: Sequence[int]
    feedback: Sequence[Correction]

    def of(self, parities: Sequence[Parity]) -> Supports:
        """Each side's part of each parity."""
        return {side: [self._support(parity, side) for parity in parities] for side in SIDES}

    def _support(self, parity: Parity, side: int) -> int:
        read = gf2.combine([1 << wire for wire in self.measured], parity.results)
        on_outputs = gf2.combine([1 << wire for wire in self.outputs], parity.x if side else parity.z)
        for letter, wire, control in self.feedback:
            if control is not None and pauli_mask(letter) >> side & 1 and on_outputs >> wire & 1:
                read ^= 1 << control
        seeing = sum(1 << wire for wire in self.measured if self.wires[wire].finish is READING[side])
        return on_outputs | read & seeing


def _style(components: Sequence[Component], has_ticks: bool, has_detectors: bool) -> Style:
    names = {component.operation.name for component in components}
    first_on = {
        qubit: one for one in reversed(components) if one.operation.takes_time for qubit in one.qubits
    }
    has_resets = has_ticks or any(one.operation.kind == "reset" and one.line for one in first_on.values())
    resets_as_it_measures = any(component.shares_step for component in components)
    return Style(has_resets, "RX" in names, "MX" in names, resets_as_it_measures, has_ticks, has_detectors)
