"""Components, faults and errors in a user's terms."""

from collections.abc import Sequence

from q1sym.base.bits import gf2
from q1sym.base.bits.words import to_words
from q1sym.base.records.results import Cell
from q1sym.base.spelling import option
from q1sym.circuit.codes.sides import Side
from q1sym.circuit.network.network import NotFixedError
from q1sym.circuit.paulis import sparse_text
from q1sym.protocol.queries.witness import Fault
from q1sym.protocol.stage import History
from q1sym.questions.asking.subject import Subject


def component_row(subject: Subject, node: int) -> dict[str, Cell]:
    """Which component this is, and where it stands."""
    component = subject.graph.components[node]
    row = {"number": node, "component": component.operation.name, "qubits": list(component.qubits)}
    return {**row, **subject.protocol.product.place(node)}


def fault_row(subject: Subject, fault: Fault) -> dict[str, Cell]:
    """A fault with its component."""
    operation = subject.graph.components[fault.node].operation
    return component_row(subject, fault.node) | {"fault": operation.fault_name(fault.mask)}


def history_label(history: History) -> dict[str, Cell]:
    """The choices that lead to a history, if there are any."""
    return {"path": "; ".join(history.choices)} if history.choices else {}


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


def random_parity_message(subject: Subject) -> str | None:
    """The first detector or observable of a circuit with rotations that is even without noise."""
    from q1sym.exact.contraction import noiseless_values  # Late: Clifford circuits never need it.

    for stage, file in zip(subject.protocol.stages, subject.files):
        graph = stage.graph
        try:
            noiseless_values(graph, (*graph.observables, *graph.detectors))
        except NotFixedError as error:
            if not error.is_open:
                kind, lines, from_end = "detector", file.check_lines, len(graph.checks) - error.index
            elif error.index < len(graph.observables):
                kind, lines = "observable", file.observable_lines
                from_end = len(graph.observables) - error.index
            else:
                opened = len(graph.observables) + len(graph.detectors)
                kind, lines, from_end = "detector", file.unchecked_lines, opened - error.index
            line = lines[-from_end] if from_end <= len(lines) else 0  # The inputs' parities come first.
            place = f"{file.name}, line {line}" if line else file.name
            remedy = f"For the chance of given results, use rate with {option('outcome')}."
            if stage.inputs:
                remedy = "If an input's random result gives its sign, correct it in that input's circuit."
            return (
                f"{place}: this {kind} is random without noise, and neither value is likelier. Check its "
                f"targets. {remedy}"
            )
    return None
