"""Error budgets from derivatives: each component's share of a logical rate, and of the discards."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import sympy
from flint import arb

from q1sym.base.algebra.rings import ball_bits, decimal_digits
from q1sym.base.errors import InputError, LimitError
from q1sym.base.numbers import Point
from q1sym.base.records.results import Cell, Estimate, Row, Table, cell_number
from q1sym.base.spelling import option
from q1sym.exact import responses
from q1sym.exact.digits import from_ball
from q1sym.exact.responses import Response
from q1sym.polar.model.method import PapersModel
from q1sym.protocol.queries.histories import by_histories
from q1sym.protocol.queries.query import Quantity, Query
from q1sym.protocol.stage import FlatStage, Stage
from q1sym.questions.asking.request import Request
from q1sym.questions.asking.subject import Subject
from q1sym.questions.solving.advice import methods_for

_SHOWN_ROWS = 20
_MOST_DIGITS = 8
_BITS = 256
_LEAST_HELD = 0.5
NONE = "(none)"
_SHARES = "A share is a rate times the derivative in it, over the sum of those."

Group = tuple[tuple[str, Any], ...]
"""The labels of one row."""


class _Found(NamedTuple):
    """The responses at one point. They are exact, or of the term with `order` faults."""

    point: Point
    own: Sequence[Response]
    of_discards: Sequence[Response] = ()
    order: int | None = None


def with_values(subject: Subject, name: str) -> Subject:
    """The subject or, if only its files give values, the subject as written."""
    valued = subject if subject.wants_values else subject.written
    if valued is None:
        raise InputError(
            f"{option(name)} gives values here, not formulas. Give p a value, as in {option('p', '1e-3')}."
        )
    return valued


def has_series(subject: Subject) -> bool:
    """Whether the protocol has a fault table, from which leading orders come."""
    return "series" in methods_for(Request("rate").task(subject))


def _describe(response: Response, is_numbered: bool) -> dict[str, Cell]:
    """A number names a component only within one graph."""
    component = response.stage.graph.components[response.node]
    operation = component.operation
    kind = operation.name if response.channel is component.channel else operation.noise_key
    number = {"number": response.node} if is_numbered else {}
    head = {**number, "component": operation.name, "qubits": component.qubits}
    return {**head, **response.stage.place(response.node), "kind": kind}


def _groupings(described: Iterable[Mapping[str, Cell]]) -> dict[str, list[str]]:
    """For each table, the labels by which it groups."""
    keys = list(dict.fromkeys(key for labels in described for key in labels))
    place = [key for key in ("stage", "branch") if key in keys]
    found = {
        "kind": ["kind"],
        "stage": ["stage"],
        "level": ["level"],
        "line": [*place, "line"],
        "tag": ["tag"],
    }
    found |= {"qubits": ["qubits"], "component": [key for key in keys if key != "kind"]}
    return {name: labels for name, labels in found.items() if name in keys}


def _cell(ball: arb, digits: int) -> Estimate:
    if ball.contains(0):  # Too small for the error bound.
        return cell_number(0, digits) if abs(ball) < arb(10) ** -(digits + 3) else cell_number(None, digits)
    value = from_ball(ball, digits)
    return cell_number(value.value, value.digits or digits) if not value.bound else cell_number(None, digits)


def _tables(name: str, column: str, title: str, found: Sequence[_Found], digits: int) -> Iterator[Table]:
    every = [response for one in found for response in (*one.own, *one.of_discards)]
    is_numbered = len({response.stage.graph for response in every}) == 1
    known: dict[tuple[Any, ...], dict[str, Cell]] = {}
    for response in every:
        known.setdefault(response[:3], _describe(response, is_numbered))

    def summed(listed: Sequence[Response], keys: Sequence[str]) -> dict[Group, arb]:
        sums: dict[Group, arb] = {}
        for response in listed:
            labels = known[response[:3]]
            group = tuple((key, _hashable(labels.get(key))) for key in keys)
            sums[group] = sums.get(group, arb(0)) + response.size
        return {group: size for group, size in sums.items() if not size.contains(0)}

    order = max((one.order or 0 for one in found), default=0)
    for grouping, keys in _groupings(known.values()).items():
        rows: list[Row] = []
        for point, own, of_discards, _ in found:
            sizes = summed(own, keys)
            discards = summed(of_discards, keys) if grouping == "component" else {}
            whole, all_discards = (sum((one.size for one in listed), arb(0)) for listed in (own, of_discards))
            for group in sorted({**sizes, **discards}, key=lambda at: _rank(sizes.get(at), discards.get(at))):
                size = sizes.get(group, arb(0))
                share = size / whole if group in sizes else size
                row = {**_shown(group), **point, column: _cell(size, digits), "share": _cell(share, digits)}
                if discards:
                    row["discard_share"] = _cell(discards.get(group, arb(0)) / all_discards, digits)
                rows.append(row)
        yield Table(
            quantity=f"{name}_by_{grouping}",
            method="series" if order else "exact",
            rows=tuple(rows),
            title=f"{title} by {grouping}" + (f", from sets of {order} faults" if order else ""),
            notes=(_SHARES, *([_leading_only(order)] if order else [])),
            shown_rows=_SHOWN_ROWS,
        )


def _hashable(label: Cell) -> Any:
    return tuple(label) if isinstance(label, list) else label


def _shown(group: Group) -> dict[str, Cell]:
    return {
        key: NONE if label is None else list(label) if isinstance(label, tuple) else label
        for key, label in group
    }


def _rank(size: arb | None, discards: arb | None) -> tuple[float, float]:
    """Sizes that agree to ten digits are equal, so that their order does not depend on rounding."""
    first, second = (
        float(f"{float(ball or 0):.9e}") if ball is not None else 0.0 for ball in (size, discards)
    )
    return -first, second


def _leading_only(order: int) -> str:
    return (
        f"This circuit is past exact derivatives, so the budget is that of the smallest failing sets, of "
        f"{order} faults, and discards are to first order."
    )


def _require_most(own: Sequence[Response], order: int, rate: Estimate) -> None:
    """Refuse a budget whose sets of faults are not the logical rate's main cause."""
    held = float(sum((one.size for one in own), arb(0))) / order
    if not (rate.reliable and held >= _LEAST_HELD * float(rate)):
        raise LimitError(
            f"this circuit is past exact derivatives, and its smallest failing sets, of {order} faults, are "
            f"not known to cause most of its logical rate. Lower p, or use {option('method', 'series')} for "
            "their budget."
        )


def _acceptance(stages: Sequence[Stage]) -> Quantity:
    powers = {FlatStage(stage) if stage.inputs else stage: 1 for stage in stages}
    return by_histories(Query("rate", [Quantity.product("rate", powers)])).quantities[0]


def logical_budget(
    subject: Subject, request: Request, rates: Sequence[Estimate], attempts: Sequence[Stage] = ()
) -> list[Table]:
    """The tables for a logical rate, which has the values `rates` at the subject's points.

    Discards are those of one attempt at the protocol, or at the `attempts`.
    """
    digits, found = min(request.digits, _MOST_DIGITS), []
    with ball_bits(_BITS):
        for point, rate in zip(subject.points, rates, strict=True):
            task = request.task(subject, point)
            function = by_histories(task.query).quantities[0]
            stages = attempts or [task.protocol.product]
            try:
                own = responses.exact_responses(task, function, point, digits)[1]
                found.append(
                    _Found(point, own, responses.exact_responses(task, _acceptance(stages), point, digits)[1])
                )
            except LimitError:
                if not task.protocol.is_clifford:
                    raise
                order, own = responses.leading_responses(task, function, point)
                if order and request.method != "series" and not request.order:
                    _require_most(own, order, rate)
                plain = [] if any(stage.history_count > 1 for stage in stages) else stages
                discards = [
                    one for stage in plain for one in responses.first_order_discards(task, stage, point)
                ]
                found.append(_Found(point, own, discards, order))
        return list(_tables("logical_budget", "response", "Logical rate", found, digits))


def rate_budget(subject: Subject, request: Request) -> list[Table]:
    """The tables for a rate. `discards` is the response of its logarithm, with the sign changed."""
    digits, found = min(request.digits, _MOST_DIGITS), []
    task = request.task(subject)
    function = by_histories(task.query).quantities[0]
    with ball_bits(_BITS):
        for point in subject.points:
            rate, own = responses.exact_responses(task, function, point, digits)
            found.append(_Found(point, [one._replace(size=-one.size / rate) for one in own]))
        return list(_tables("budget", "discards", "Discards", found, digits))


def model_budget(subject: Subject, request: Request) -> list[Table]:
    """The table by kind for a Q1 code's round, by the paper's model, which knows no single component."""
    digits, task = min(request.digits, _MOST_DIGITS), request.task(subject)
    step, wider = sympy.Rational(1, 10 ** (digits + 8)), 2 * digits + 16
    rates = {key: rate for key, rate in task.noise.rates().items() if key != "bias" and rate != 0}
    rows: list[Row] = []
    for point in subject.points:

        def value(scaled: Mapping[str, sympy.Expr], point: Point = point) -> Any:
            moved = replace(task, noise=task.noise.with_rates(scaled))
            return PapersModel().plan(moved).run().parts[0].value(point, wider).value

        kinds = {key.partition(".")[0] for key in rates}
        scaled = {
            kind: {key: rates[key] * (1 + step) for key in rates if key.partition(".")[0] == kind}
            for kind in sorted(kinds)
        }
        start, moved = value({}), {kind: value(own) for kind, own in scaled.items()}
        with decimal_digits(wider):
            sizes = {kind: (end - start) * step.q for kind, end in moved.items() if end != start}
            for kind in sorted(sizes, key=lambda kind: -sizes[kind]):
                share = sizes[kind] / sum(sizes.values())
                rows.append(
                    {
                        "kind": kind,
                        **point,
                        "response": cell_number(sizes[kind], digits),
                        "share": cell_number(share, digits),
                    }
                )
    notes = (_SHARES, f"For single components, add {option('method', 'exact')} or series.")
    title = "Logical rate by kind (paper's model)"
    return [
        Table(quantity="logical_budget_by_kind", method="model", rows=tuple(rows), title=title, notes=notes)
    ]
