"""An improvement as results: both circuits side by side, the front, and the new circuit itself."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from q1sym.base.records.charts import Chart, Curve
from q1sym.base.records.results import Cell, EstimateRecord, ResultRecord, Row, TableRecord
from q1sym.questions.improving.assessments import Assessment
from q1sym.render.charts import mark_of
from q1sym.render.grid import words
from q1sym.render.text import kind_of

BEFORE, AFTER, OTHER = "before", "after", "other"
NEW_CIRCUIT = "new_circuit"


def _counts(circuit: Assessment) -> list[EstimateRecord]:
    return [EstimateRecord(quantity=name, method="exact", value=size) for name, size in circuit.sizes.items()]


def _estimates(circuit: Assessment) -> list[EstimateRecord]:
    weaker = min(circuit.tolerances, key=lambda side: (side.value, bool(side.bound)))
    rates = {
        "logical": circuit.logical,
        "logical_with_idling": circuit.with_idling,
        "logical_in_round": circuit.in_round,
    }
    return [
        *_counts(circuit),
        circuit.rate.estimate,
        replace(weaker, quantity="tolerance"),
        *circuit.tolerances,
        *(replace(rate.estimate, quantity=name) for name, rate in rates.items() if rate),
    ]


def side_by_side(circuits: Mapping[str, Assessment]) -> TableRecord:
    """A row for each quantity, and a column for each circuit."""
    rows: dict[str, dict[str, Cell]] = {}
    estimates = []
    for name, circuit in circuits.items():
        for estimate in _estimates(circuit):
            estimates.append(replace(estimate, labels={"circuit": name, **estimate.labels}))
            row = rows.setdefault(estimate.quantity, {"quantity": words(estimate.quantity), **estimate.point})
            row["method"] = "; ".join(dict.fromkeys(filter(None, [row.get("method"), kind_of(estimate)])))
            row[name] = estimates[-1]
    columns = ["quantity", *circuits[BEFORE].logical.estimate.point, "method", *circuits]
    return TableRecord(
        quantity="improvement",
        method=circuits[BEFORE].logical.estimate.method,
        rows=tuple({column: row.get(column) for column in columns} for row in rows.values()),
        title="Before and after",
        related=tuple(estimates),
        of_estimates=True,
    )


def _gates(circuit: Assessment) -> int:
    return circuit.sizes["two_qubit_gates"]


def front_table(circuits: Mapping[str, Assessment], others: Iterable[Assessment]) -> TableRecord:
    """Both circuits, and those of the others that none beats in both gates and rate."""
    named = list(circuits.items())
    for other in sorted(others, key=_gates):
        rivals = (one for _, one in named if _gates(one) <= _gates(other))
        if all(other.logical.high < rival.logical.high for rival in rivals):
            named.append((OTHER, other))
    named.sort(key=lambda pair: (_gates(pair[1]), -pair[1].logical.high))
    method = circuits[BEFORE].logical.estimate.method
    curves = [
        Curve(
            subject,
            method,
            [mark_of(_gates(one), one.logical.estimate) for name, one in named if name in names],
        )
        for subject, names in (("found", (AFTER, OTHER)), ("the original", (BEFORE,)))
    ]
    return TableRecord(
        quantity="front",
        method=method,
        rows=tuple(_row_of_front(*pair) for pair in named),
        title=f"Gates against the logical rate ({method})",
        chart=Chart("two-qubit gates", "logical error rate", curves),
    )


def _row_of_front(name: str, circuit: Assessment) -> Row:
    in_round = circuit.in_round and circuit.in_round.estimate
    rates = {"rate": circuit.rate.estimate, "logical": circuit.logical.estimate, "logical_in_round": in_round}
    return {"circuit": name, **circuit.sizes, **rates}


def circuit_table(lines: Sequence[str], is_shown: bool) -> TableRecord:
    """The new circuit, a line of Stim's a row."""
    return TableRecord(
        quantity=NEW_CIRCUIT,
        method="exact",
        rows=tuple({"instruction": line} for line in lines),
        title="The new circuit",
        shown_rows=None if is_shown else 0,
    )


def new_circuit(results: Iterable[ResultRecord]) -> str | None:
    """The text of the new circuit among an improvement's results, if there is one."""
    for table in results:
        if isinstance(table, TableRecord) and table.quantity == NEW_CIRCUIT:
            return "".join(f"{row['instruction']}\n" for row in table.rows)
    return None
