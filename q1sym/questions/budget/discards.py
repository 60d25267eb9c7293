"""The error budget: who causes the discards, and how the rate responds to each noise parameter."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import sympy

from q1sym.base.algebra.rings import value_of
from q1sym.base.numbers import Point
from q1sym.base.records.results import Result, Table, cell_number
from q1sym.polar.model.method import PapersModel
from q1sym.polar.model.mistakes import model_losses
from q1sym.protocol.queries.discards import losses, totals
from q1sym.questions.asking.subject import Subject
from q1sym.questions.budget.derivatives import Derivatives
from q1sym.questions.solving.answering import present
from q1sym.questions.solving.solution import Solution

_WEIGHTED = "Each discard is weighted by the size of the state that it costs in an unbounded factory."
_NONE = "(none)"

Group = tuple[tuple[str, Any], ...]
"""The labels of one row of shares."""


def budget(subject: Subject, solution: Solution) -> Sequence[Result]:
    """The tables of shares and, unless the method samples, the derivatives."""
    found: list[Result] = list(_shares(subject, solution))
    if not solution.method.samples:
        derivatives = Derivatives(subject, solution.request, solution.method)
        if derivatives.parts:
            found.append(present(subject, derivatives))
    return found


def groupings(subject: Subject) -> dict[str, Callable[[int], Group]]:
    """The ways to group components, each with the labels that it gives a node."""
    components, place = subject.graph.components, subject.protocol.product.place

    def by_place(*keys: str) -> Callable[[int], Group]:
        return lambda node: tuple(
            (key, _NONE if place(node)[key] is None else place(node)[key]) for key in keys
        )

    found = {"kind": lambda node: (("kind", components[node].operation.noise_key),)}
    if subject.factory:
        return {**found, "level": by_place("level")}
    if subject.protocol.product.inputs:
        return {
            **found,
            "stage": by_place("stage"),
            "tag": by_place("tag"),
            "line": by_place("stage", "line"),
        }
    return {**found, "tag": by_place("tag"), "line": by_place("line")}


def _shares(subject: Subject, solution: Solution) -> Iterator[Table]:
    protocol, digits = subject.protocol, solution.request.digits
    by_model = isinstance(solution.method, PapersModel)
    charges = list(model_losses(subject.q1, subject.noise) if by_model else losses(protocol, subject.table()))
    points: Sequence[Point | None] = subject.points if subject.wants_values else [None]
    is_weighted = protocol.product.inputs and protocol.factory_size != 1
    for grouping, group_of in groupings(subject).items():
        entries = ((group_of(node), channel, weights) for node, channel, weights in charges)
        lost = totals(entries, protocol.first_attempts[protocol.product])
        if grouping == "tag" and len(lost) < 2:
            continue
        total, rows = sympy.Add(*lost.values()), []
        for point in points:
            at_point = [
                {
                    **dict(group),
                    **(point or {}),
                    "discards": _at(loss, point, digits),
                    "share": _at(sympy.cancel(loss / total), point, digits),
                }
                for group, loss in lost.items()
            ]
            if point is not None and grouping != "level":
                at_point.sort(key=lambda row: -float(row["discards"]))
            rows += at_point
        yield Table(
            quantity=f"budget_by_{grouping}",
            method="model" if by_model else "series",
            rows=tuple(rows),
            title=f"Discards by {grouping}, to first order" + (" (paper's model)" if by_model else ""),
            notes=(_WEIGHTED,) if is_weighted else (),
        )


def _at(formula: sympy.Expr, point: Point | None, digits: int) -> Any:
    return formula if point is None else cell_number(value_of(formula, point, digits), digits)
