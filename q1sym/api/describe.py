"""Components, faults and errors in a user's terms."""

from collections.abc import Sequence

from q1sym.api.subject import Subject
from q1sym.base import gf2
from q1sym.base.words import to_words
from q1sym.circuit.paulis import sparse_text
from q1sym.codes.sides import Side
from q1sym.quantities.witness import Fault
from q1sym.results.records import Cell


def component_row(subject: Subject, node: int) -> dict[str, Cell]:
    """Which component this is, and where it stands."""
    component = subject.graph.components[node]
    row = {"number": node, "component": component.operation.name, "qubits": list(component.qubits)}
    return {**row, **subject.protocol.place(node)}


def fault_row(subject: Subject, fault: Fault) -> dict[str, Cell]:
    """A fault with its component."""
    operation = subject.graph.components[fault.node].operation
    return component_row(subject, fault.node) | {"fault": operation.fault_name(fault.mask)}


def error_left(subject: Subject, sides: Sequence[Side], faults: Sequence[Fault]) -> dict[str, Cell]:
    """The output error of some faults in its lightest form, and its weight on each side."""
    table = subject.table(*(side.stabilizers for side in sides))
    effect = 0
    for fault in faults:
        effect ^= gf2.combine(table.after[fault.node], fault.mask)
    x, z, weights = 0, 0, {}
    for family, side in enumerate(sides, 1):
        syndrome = table.part(effect, family)
        error = side.lightest(syndrome)
        x, z = x ^ error.x, z ^ error.z
        (weight,), (is_resolved,) = side.weights(to_words([syndrome], len(side.stabilizers)))
        key = f"weight_{side.name}" if side.name else "weight"
        weights[key if is_resolved else f"{key}_at_least"] = int(weight)
    return {"error": sparse_text(x, z, subject.graph.outputs), **weights}
