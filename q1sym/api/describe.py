"""Components, faults and errors in a user's terms."""

from collections.abc import Sequence

from q1sym.api.subject import Subject
from q1sym.base import gf2
from q1sym.base.words import to_words
from q1sym.circuit.components import Component
from q1sym.circuit.paulis import sparse_text
from q1sym.circuit.scores import Side
from q1sym.quantities.witness import Fault
from q1sym.render.grid import Cell


def component_row(subject: Subject, node: int, component: Component) -> dict[str, Cell]:
    """Which component this is, and where it stands."""
    place = (
        {"level": component.level}
        if subject.factory
        else {"line": component.line, "tag": component.tag or None}
    )
    return {"number": node, "component": component.operation.name, "qubits": list(component.qubits), **place}


def fault_row(subject: Subject, fault: Fault) -> dict[str, Cell]:
    """A fault with its component."""
    component = subject.graph.components[fault.node]
    return component_row(subject, fault.node, component) | {
        "fault": component.operation.fault_name(fault.mask)
    }


def error_left(subject: Subject, sides: Sequence[Side], faults: Sequence[Fault]) -> dict[str, Cell]:
    """The output error of some faults in its lightest form, and its weight on each side."""
    table = subject.table(*(side.stabilizers for side in sides))
    effect = 0
    for fault in faults:
        effect ^= gf2.combine(table.after[fault.node], fault.mask)
    x, z, weights = 0, 0, {}
    for family, side in enumerate(sides, 1):
        syndrome = table.part(effect, family)
        own_x, own_z = side.lightest(syndrome)
        x, z = x ^ own_x, z ^ own_z
        weight = int(side.weights(to_words([syndrome], len(side.stabilizers)))[0])
        weights["_".join(filter(None, ["weight", side.name, "at_least" * (weight < 0)]))] = abs(weight)
    return {"error": sparse_text(x, z, subject.graph.outputs), **weights}
