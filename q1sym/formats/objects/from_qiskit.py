"""A Qiskit circuit as OpenQASM 3, by Qiskit's own exporter."""

import qiskit
import qiskit.qasm3
from qiskit.circuit import ControlFlowOp, Gate, QuantumCircuit, QuantumRegister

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
            f"Qiskit cannot write it: {error.message[:200].rstrip('.')}. Transpile it to standard gates, and "
            "give any noise as a noise model."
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
        if isinstance(operation, ControlFlowOp):
            operation = operation.replace_blocks([_inlined(block) for block in operation.blocks])
        elif not isinstance(operation, Gate) and (body := _body(operation)) is not None:
            inlined.compose(_inlined(body), item.qubits, item.clbits, inplace=True)
            continue
        inlined.append(operation, item.qubits, item.clbits, copy=False)
    return inlined


def _body(operation: qiskit.circuit.Operation) -> QuantumCircuit | None:
    if isinstance(operation, qiskit.quantum_info.Clifford):
        return operation.to_circuit()
    return getattr(operation, "definition", None)
