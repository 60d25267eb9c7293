"""A budget by component, as a shaded drawing of the circuit."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from q1sym.base.records.results import Row, TableRecord
from q1sym.circuit.circuit import Circuit
from q1sym.questions.budget.tables import NONE
from q1sym.render.markup import phrase
from q1sym.reporting.document.composing import Composing
from q1sym.reporting.document.drawing import draw_circuit
from q1sym.reporting.document.items import Picture
from q1sym.reporting.document.wording import named, noise_sentence, sentences, setting
from q1sym.reporting.study.findings import Finding
from q1sym.reporting.study.meaning import Meaning
from q1sym.reporting.study.settings import Spelled

_WHOLES = {"logical_budget_by_component": "the logical rate", "budget_by_component": "the discards"}


def budget_pictures(answers: Mapping[Finding, Spelled], composing: Composing) -> Iterator[Picture]:
    """A drawing for each budget of a circuit that fits on a page. A round's is about another circuit."""
    for answer, options in answers.items():
        subject = answer.request.subject
        if subject is None or answer.meaning is Meaning.STEANE_ROUND:
            continue
        tables = (
            one
            for one in answer.results
            if isinstance(one, TableRecord) and one.quantity in _WHOLES and one.rows
        )
        for table in tables:
            rates = [row.get("p") for row in table.rows]
            rate = composing.rate if composing.rate in rates else rates[0]
            rows = [row for row in table.rows if row.get("p") == rate and row["share"].value is not None]
            shares = shares_by_node(subject.graph, rows)
            if shares and (figure := draw_circuit(subject.graph, shares)):
                at = phrase(", at ", setting("p", rate)) if rate is not None else ""
                undrawn = sum(float(row["share"]) for row in rows) - sum(shares.values())
                caption = sentences(
                    phrase(
                        named(answer.protocol, options),
                        f": each component's share of {_WHOLES[table.quantity]} ({table.method})",
                        at,
                        ".",
                    ),
                    "A dot is a wait, or a channel of the file's own that belongs to no operation.",
                    abs(undrawn) >= 0.005 and f"Other paths and stages hold {undrawn:.0%}.",
                    noise_sentence([answer]),
                )
                yield Picture(figure, caption, composing.figures.new(f"budget {answer.protocol}"))


def shares_by_node(graph: Circuit, rows: list[Row]) -> dict[int, float]:
    """Rows name a component by its number or, in a protocol with branches, by its line and its qubits."""
    nodes = {(one.operation.name, one.line, one.qubits): node for node, one in enumerate(graph.components)}
    shares: dict[int, float] = defaultdict(float)
    for row in rows:
        is_elsewhere = "stage" in row or row.get("branch", NONE) != NONE
        line = None if row.get("line") == NONE else row.get("line")
        node = row.get(
            "number", None if is_elsewhere else nodes.get((row["component"], line, tuple(row["qubits"])))
        )
        if node is not None:
            shares[node] += float(row["share"])
    return dict(shares)
