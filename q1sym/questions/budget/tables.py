"""The tables of a budget: shares, grouped by each label that they have."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import sympy
from flint import arb

from q1sym.base.numbers import Point
from q1sym.base.records.results import Cell, Row, TableRecord, cell_number
from q1sym.circuit.noise.disturbances import Disturbance, Drift, Misread
from q1sym.exact.digits import from_ball
from q1sym.exact.responses import Response, Size
from q1sym.protocol.stage import FlatStage, Stage

NONE = "(none)"
_SHOWN_ROWS = 20
SHARES = "A share is a rate times the derivative in it, over the sum of those."

Group = tuple[tuple[str, Any], ...]
"""The labels of one row."""


class Share(NamedTuple):
    """The response to some channels, with the labels that say which."""

    labels: Mapping[str, Cell]
    size: Size


class Budget(NamedTuple):
    """The shares at one point or, without one, as formulas. Those of the `discards` may stand beside them.

    `basis` ends each title, and `notes` say what is left out.
    """

    point: Point | None
    shares: Sequence[Share]
    method: str = "exact"
    basis: str = ""
    notes: Sequence[str] = ()
    discards: Sequence[Share] = ()


class Labeller:
    """Names channels as their user knows them. A number names a component only within one graph."""

    def __init__(self, responses: Iterable[Response], is_staged: bool) -> None:
        stages = {response.stage for response in responses if not is_zero(response.size)}
        self._is_numbered = len({stage.graph for stage in stages}) == 1
        self._is_staged = is_staged

    def __call__(self, response: Response) -> Share:
        stage, node = response.stage, response.node
        component = stage.graph.components[node]
        labels: dict[str, Cell] = {"number": node} if self._is_numbered else {}
        labels["component"] = component.operation.name
        labels["qubits"] = component.qubits if self._is_numbered else _own_qubits(stage, node)
        if self._is_staged:
            labels["stage"] = stage.label
        return Share({**labels, **stage.place(node), "kind": kind_of(response)}, response.size)


def kind_of(response: Response) -> str:
    """The noise model's name for some noise or, for a file's own, its instruction's."""
    component = response.stage.graph.components[response.node]
    operation, source = component.operation, response.channel.source
    if not isinstance(source, Disturbance):
        return operation.name if source is component.channel else operation.noise_key
    if source in component.disturbances:
        return operation.name if operation.kind == "noise" else source.key
    if isinstance(source, Drift):
        return "detuning" if operation.arity == 1 else "crosstalk"
    return "measure" if isinstance(source, Misread) else source.key


def _own_qubits(stage: Stage, node: int) -> tuple[int, ...]:
    """A component's qubits as its own stage numbers them, which is the same in every copy."""
    while isinstance(stage, FlatStage):
        stage = stage.whole
    for supplier in stage.inputs if stage.alone is not stage else ():
        if node < len(supplier.graph.components):
            return _own_qubits(supplier, node)
        node -= len(supplier.graph.components)
    return stage.alone.graph.components[node].qubits


def is_zero(size: Size) -> bool:
    """Whether a size cannot be told from 0."""
    return bool(size.contains(0) if isinstance(size, arb) else size == 0)


def total(sizes: Sequence[Size]) -> Size:
    """The sum of balls, or of formulas."""
    if sizes and isinstance(sizes[0], sympy.Expr):
        return sympy.Add(*(size * count for size, count in Counter(sizes).items()))
    return sum(sizes, arb(0))


def tables(
    name: str, column: str, title: str, budgets: Sequence[Budget], digits: int
) -> Iterator[TableRecord]:
    """A table for each grouping, with the rows of every point. The least exact point describes it."""
    shares = (share for budget in budgets for share in (*budget.shares, *budget.discards))
    keys = list(dict.fromkeys(key for share in shares if not is_zero(share.size) for key in share.labels))
    described = max(budgets, key=lambda budget: budget.basis)
    for grouping, labels in _groupings(keys or ["kind"]).items():
        yield TableRecord(
            quantity=f"{name}_by_{grouping}",
            method=described.method,
            rows=tuple(row for budget in budgets for row in _rows(budget, labels, column, digits)),
            title=f"{title} by {grouping}{described.basis}",
            notes=(SHARES, *described.notes),
            shown_rows=_SHOWN_ROWS,
        )


def _groupings(keys: Sequence[str]) -> dict[str, list[str]]:
    """For each table, the labels by which it groups."""
    found = {key: [key] for key in ("kind", "stage", "level", "line", "tag", "qubits")}
    found["line"] = [key for key in ("stage", "branch", "line") if key in keys]
    found["component"] = [key for key in keys if key != "kind"]
    return {name: labels for name, labels in found.items() if name in keys}


def _rows(budget: Budget, keys: Sequence[str], column: str, digits: int) -> Iterator[Row]:
    sizes = _grouped(budget.shares, keys)
    discards = _grouped(budget.discards, keys) if "component" in keys else {}
    whole = total([share.size for share in budget.shares])
    all_discards = total([share.size for share in budget.discards])
    groups = list({**sizes, **discards})
    if budget.point is not None:
        groups.sort(key=lambda group: (-_rounded(sizes.get(group)), _rounded(discards.get(group))))
    cell = functools.partial(_cell, digits=digits)
    for group in groups:
        size = sizes.get(group, arb(0))
        share = size / whole if group in sizes else size
        row = {**_shown(group), **(budget.point or {}), column: cell(size), "share": cell(share)}
        if discards:
            row["discard_share"] = cell(discards.get(group, arb(0)) / all_discards)
        yield row


def _grouped(shares: Iterable[Share], keys: Sequence[str]) -> dict[Group, Size]:
    members: dict[Group, list[Size]] = defaultdict(list)
    for labels, size in shares:
        members[tuple((key, _hashable(labels.get(key))) for key in keys)].append(size)
    sums = {group: total(sizes) for group, sizes in members.items()}
    return {group: size for group, size in sums.items() if not is_zero(size)}


def _cell(size: Size, digits: int) -> Any:
    if isinstance(size, sympy.Expr):
        return _cancelled(size)
    if size.contains(0):  # Too small for the error bound.
        is_negligible = abs(size) < arb(10) ** -(digits + 3)
        return cell_number(0 if is_negligible else None, digits)
    value = from_ball(size, digits)
    return cell_number(None, digits) if value.bound else cell_number(value.value, value.digits or digits)


@functools.lru_cache(maxsize=1024)
def _cancelled(formula: sympy.Expr) -> sympy.Expr:
    return formula if formula.is_polynomial() else sympy.cancel(formula)


def _hashable(label: Cell) -> Any:
    return tuple(label) if isinstance(label, list) else label


def _shown(group: Group) -> dict[str, Cell]:
    return {key: NONE if label is None else _listed(label) for key, label in group}


def _listed(label: Any) -> Cell:
    return list(label) if isinstance(label, tuple) else label


def _rounded(size: Size | None) -> float:
    """Sizes that agree to ten digits are equal, so that their order does not depend on rounding."""
    return 0.0 if size is None else float(f"{float(size):.9e}")
