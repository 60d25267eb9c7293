"""The dual of a preparation: the same circuit with X and Z exchanged, which turns |0> into |+>."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import stim

from q1sym.base.errors import InputError
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.components import Component, Operation, controlled_pauli, measurement, reset
from q1sym.circuit.noise.channels import channel
from q1sym.circuit.noise.disturbances import (
    CONTACT_GATES,
    Contact,
    Damping,
    Disturbance,
    Drift,
    Leak,
    Reload,
    Transfer,
)
from q1sym.circuit.paulis import pauli_letters
from q1sym.formats.gates import quarter_turn, stim_gate
from q1sym.protocol.branching import BranchingStage
from q1sym.protocol.circuit_stage import CircuitStage, entering_from
from q1sym.protocol.stage import Stage

_EXCHANGED = str.maketrans("XZ", "ZX")
_REVERSED = {"XCZ": "CX", "YCZ": "CY"}
"""Gates that are better known with their qubits the other way round."""


def dual_of(product: Stage) -> Stage:
    """The dual of a Clifford stage that was read from circuits, and of all that it takes in."""

    @functools.cache
    def dual(stage: Stage) -> Stage:
        return (
            BranchingStage(tuple(map(of_way, stage.ways)), stage.tries)
            if isinstance(stage, BranchingStage)
            else of_way(stage)
        )

    def of_way(stage: Stage) -> CircuitStage:
        if not isinstance(stage, CircuitStage):
            raise TypeError("only a circuit has a dual")
        inputs = tuple(map(dual, stage.inputs))
        return replace(
            stage,
            name=f"dual of {stage.name}",
            own=_dual_graph(stage, inputs, Leak in product.disturbance_kinds),
            takes=inputs,
        )

    return dual(product)


def _dual_graph(stage: CircuitStage, inputs: Sequence[Stage], leaks: bool) -> Circuit:
    graph = stage.own
    stabilizers = tuple(Parity(known.results, known.z, known.x) for known in stage.local_stabilizers)
    components = tuple(_dual_component(component, leaks) for component in graph.components)
    return replace(graph, components=components, stabilizers=stabilizers, entering=entering_from(inputs))


def _dual_component(component: Component, leaks: bool) -> Component:
    """Where the circuit itself `leaks`, the dual must have a contact after just the same gates."""
    operation, qubits = _dual_operation(component.operation), component.qubits
    has_contact = operation.kind == "gate" and component.operation.name in CONTACT_GATES
    is_reversed = operation.name in _REVERSED and (has_contact or not leaks)
    if is_reversed:
        operation, qubits = stim_gate(_REVERSED[operation.name]), qubits[::-1]
    disturbances = [_dual_disturbance(one, len(qubits), is_reversed) for one in component.disturbances]
    if leaks and operation.kind == "gate" and has_contact != (operation.name in CONTACT_GATES):
        if not has_contact:
            raise _no_dual(
                f"{operation.name} scrambles a leaked qubit's partner, unlike {component.operation.name}"
            )
        disturbances.insert(0, Contact())
    marks = {mark: getattr(component.operation, mark) for mark in ("free", "unstable", "exempt")}
    if operation.kind == "gate" and component.operation.device_name != operation.name:
        marks["gate"] = component.operation.device_name
    marks["site"] = qubits if component.operation.site else ()
    faults = component.channel.faults if component.channel else ()
    own = channel((_dual_fault(fault, len(qubits)), rate) for fault, rate in faults)
    return component._replace(
        operation=_marked(operation, **marks), qubits=qubits, channel=own, disturbances=tuple(disturbances)
    )


def _no_dual(reason: str) -> InputError:
    return InputError(f"{reason}. Give the other state with {option('plus')}.")


def _dual_disturbance(disturbance: Disturbance, arity: int, is_reversed: bool) -> Disturbance:
    match disturbance:
        case Drift():
            return replace(disturbance, pauli=_dual_fault(disturbance.pauli, arity))
        case Transfer() if is_reversed:
            return replace(disturbance, source=1 - disturbance.source)
        case Damping() | Reload():
            raise _no_dual(f"the circuit's own {disturbance.key} leaves |0>, so it has no dual")
    return disturbance


_marked = functools.cache(replace)


def _dual_operation(operation: Operation) -> Operation:
    letters = pauli_letters(operation.pauli, operation.arity).translate(_EXCHANGED)
    match operation.kind:
        case "reset":
            return reset(letters)
        case "measure" | "probe":
            return measurement(letters, operation.kind)
        case "feedback":
            return controlled_pauli(letters)
        case "gate" if operation.pauli and operation.name.startswith("SPP"):
            return quarter_turn(operation.name, letters)
        case "gate":
            conjugate = stim.gate_data(operation.name).hadamard_conjugated(unsigned=True)
            if conjugate is None:
                raise _no_dual(f"the dual of {operation.name} is no single gate")
            return stim_gate(conjugate.name)
    return operation


def _dual_fault(fault: int, arity: int) -> int:
    x_bits = (4**arity - 1) // 3
    return fault >> 2 * arity << 2 * arity | (fault & x_bits) << 1 | fault >> 1 & x_bits
