"""A Qiskit circuit as OpenQASM 3, by Qiskit's own exporter."""

import textwrap

import qiskit
import qiskit.qasm3
from qiskit.circuit import ControlFlowOp, Gate, Operation, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import GlobalPhaseGate, PauliGate
from qiskit.quantum_info import Clifford

from q1sym.base.errors import InputError


def qasm_text(circuit: QuantumCircuit) -> str:
    """The text, in which each qubit has its index in the circuit."""
    if circuit.parameters:
        names = ", ".join(map(str, circuit.parameters[:5]))
        raise InputError(f"it has parameters without values: {names}. Give them with assign_parameters.")
    in_order = QuantumCircuit(QuantumRegister(circuit.num_qubits, _unused_name(circuit)))
    in_order.add_bits(circuit.clbits)
    for register in circuit.cregs:
        in_order.add_register(register)
    try:
        in_order.compose(_inlined(circuit), inplace=True)
        return qiskit.qasm3.dumps(in_order)
    except qiskit.QiskitError as error:
        raise InputError(
            f"Qiskit cannot write it: {textwrap.shorten(error.message, 120).rstrip('.')}. Transpile it to "
            "standard gates, and give any noise as a noise model."
        ) from None


def _unused_name(circuit: QuantumCircuit) -> str:
    name = "q"
    while any(register.name == name for register in circuit.cregs):
        name += "_"
    return name


def _inlined(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with those that were appended to it written out: the exporter takes only gates."""
    inlined = circuit.copy_empty_like()
    for item in circuit.data:
        operation = item.operation
        if (body := _body(operation)) is not None:
            inlined.compose(_inlined(body), item.qubits, item.clbits, inplace=True)
            continue
        if isinstance(operation, ControlFlowOp):
            operation = operation.replace_blocks([_inlined(block) for block in operation.blocks])
        inlined.append(operation, item.qubits, item.clbits, copy=False)
    return inlined


def _body(operation: Operation) -> QuantumCircuit | None:
    """What stands for an operation that is no plain gate, if anything does."""
    if isinstance(operation, Clifford):
        return operation.to_circuit()
    if operation.name == "box":
        return operation.blocks[0]
    is_plain_gate = isinstance(operation, Gate) and not isinstance(operation, PauliGate | GlobalPhaseGate)
    return None if is_plain_gate else getattr(operation, "definition", None)
