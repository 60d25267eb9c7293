"""Error budgets: each channel's share of the discards, or of a logical rate.

A budget is exact where that is affordable, and else of the leading order. The paper's model has its own.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

from flint import arb

from q1sym.base.algebra.rings import at_point, ball_bits
from q1sym.base.errors import InputError, LimitError
from q1sym.base.numbers import Point
from q1sym.base.records.notes import caveat, remark
from q1sym.base.records.results import EstimateRecord, TableRecord
from q1sym.base.spelling import counted, option
from q1sym.circuit.noise.disturbances import Drift, kinds_text
from q1sym.exact import responses
from q1sym.exact.method import Exact
from q1sym.exact.responses import Response
from q1sym.methods.method import Method, Task
from q1sym.polar.model.method import MODEL, has_papers_model
from q1sym.polar.model.mistakes import model_discards
from q1sym.protocol.queries.histories import by_histories
from q1sym.protocol.queries.query import Quantity, Query
from q1sym.protocol.stage import MAX_HISTORIES, FlatStage, Stage
from q1sym.questions.asking.request import Request
from q1sym.questions.asking.subject import Subject
from q1sym.questions.budget.derivatives import responses_by_kind
from q1sym.questions.budget.tables import Budget, Labeller, Share, kind_of, tables, total
from q1sym.questions.solving.catalogue import SERIES

_MOST_DIGITS = 8
_BITS = 256
_LEAST_HELD = 0.5
_ORDER_OF_ANGLES = 2
"""A rotation seldom acts at the first order."""
_SECONDS_FOR_DISCARDS, _SECONDS_FOR_FAILURES = 10, 120
"""The most that exact responses may take, if a leading order can stand in."""
_MOST_PLANNED_COMPONENTS = 4000
_OF_THE_MODEL = " (paper's model)"
_OF_ANGLES = caveat(
    "A rotation's response is its angle times the derivative in it. That is about twice what it adds, which "
    "grows as the angle's square."
)
_UNBOUNDED = "Each discard is weighted by the size of the state that it costs in an unbounded factory."


def with_values(subject: Subject, name: str) -> Subject:
    """The subject or, if only its files give values, the subject as written."""
    valued = subject if subject.wants_values else subject.written
    if valued is None:
        raise InputError(
            f"{option(name)} gives values here, not formulas. Give p a value, as in {option('p', '1e-3')}."
        )
    return valued


def has_series(subject: Subject) -> bool:
    """Whether the protocol is sure to have quick leading orders."""
    return SERIES.is_quick(subject.protocol, subject.noise)


def has_formulas(subject: Subject) -> bool:
    """Whether the discards have a budget without values, which holds the first terms."""
    return not _has_many_histories(subject) and (has_series(subject) or not subject.written)


def _has_many_histories(subject: Subject) -> bool:
    return subject.protocol.product.history_count > MAX_HISTORIES


def rate_budget(subject: Subject, request: Request, method: Method) -> list[TableRecord]:
    """The tables for a rate. `discards` is the response of its logarithm, with the sign changed."""
    task, digits = request.task(subject), min(request.digits, _MOST_DIGITS)
    by_model = method.name == MODEL.name and has_papers_model(task)
    is_leading = method.name == MODEL.name or request.method == "series"
    wants_first_order = is_leading and not task.disturbance_kinds

    @functools.cache
    def first_terms() -> Budget:
        return _first_terms(subject, request, by_model)

    def budget_at(point: Point) -> Budget:
        if _has_many_histories(subject):
            return _by_kind(subject, task, Exact(), point, digits, of_discards=True)
        if not wants_first_order and (exact := _exact_discards(subject, task, point, digits)):
            return exact
        convert = functools.cache(at_point(point, arb))
        shares = [Share(labels, convert(size)) for labels, size in first_terms().shares]
        return first_terms()._replace(point=point, shares=shares)

    with ball_bits(_BITS):
        budgets = [budget_at(point) for point in subject.points] if subject.wants_values else [first_terms()]
        return list(tables("budget", "discards", "Discards", budgets, digits))


def _exact_discards(subject: Subject, task: Task, point: Point, digits: int) -> Budget | None:
    if has_series(subject) and len(subject.graph.components) > _MOST_PLANNED_COMPONENTS:
        return None
    seconds = _SECONDS_FOR_DISCARDS if has_series(subject) else _SECONDS_FOR_FAILURES
    try:
        rate, own = responses.exact_responses(task, _headline(task.query), point, digits, seconds)
    except LimitError as limit:
        _require_leading_order(task, limit)
        return None
    shares = _of_discards(subject, [one._replace(size=-one.size / rate) for one in own])
    return Budget(point, shares, notes=_on_angles(subject, task))


def _on_angles(subject: Subject, task: Task) -> list[str]:
    notes: list[str] = [_OF_ANGLES] if Drift in task.disturbance_kinds else []
    if any(file.has_small_rotations for file in subject.every_file):
        advice = f"To count them as noise, add {option('noisy_rotations')}."
        notes.append(caveat("Small rotations are gates here, so they have no share.", advice))
    return notes


def _require_leading_order(task: Task, limit: LimitError) -> None:
    """Sets of faults can stand in for exact responses only under Pauli noise."""
    if task.disturbance_kinds:
        raise LimitError(
            f"under {kinds_text(task.disturbance_kinds)} a budget needs the exact sum, but {limit} Leave "
            f"{option('budget')} out."
        ) from None


def _first_terms(subject: Subject, request: Request, by_model: bool) -> Budget:
    is_finite = subject.protocol.factory_size not in (None, 1)
    if is_finite:
        subject = replace(subject, protocol=replace(subject.protocol, factory_size=None))
    notes = [_UNBOUNDED] if is_finite else []
    if by_model:
        modelled = [
            Response(subject.protocol.product, *one) for one in model_discards(subject.q1, subject.noise)
        ]
        return Budget(
            None, _of_discards(subject, modelled), "model", f", to first order{_OF_THE_MODEL}", notes
        )
    task = request.task(subject)
    if task.disturbance_kinds:
        order = request.order or _ORDER_OF_ANGLES
        sizes = responses.counted_discards(task, _headline(task.query), order, kind_of)
        shares = [Share({"kind": kind}, size) for kind, size in sizes.items()]
        basis = f", to order {order} in the rates and angles"
        return Budget(None, shares, "series", basis, [*notes, *_on_angles(subject, task)])
    found = responses.first_order_discards(_headline(task.query), subject.noise)
    return Budget(None, _of_discards(subject, found), "series", ", to first order", notes)


def _of_discards(subject: Subject, found: Sequence[Response]) -> list[Share]:
    """A Q1 factory's blocks number their qubits differently, so its discards are by kind and level alone."""
    if subject.factory:
        return [Share({**one.stage.place(one.node), "kind": kind_of(one)}, one.size) for one in found]
    return list(map(_labeller(subject, found), found))


def _labeller(subject: Subject, found: Sequence[Response]) -> Callable[[Response], Share]:
    return Labeller(found, is_staged=bool(subject.protocol.product.inputs) and not subject.factory)


def _headline(query: Query) -> Quantity:
    return by_histories(query).quantities[0]


def logical_budget(
    subject: Subject, request: Request, rates: Sequence[EstimateRecord], attempts: Sequence[Stage]
) -> list[TableRecord]:
    """The tables for a logical rate, which has the values `rates` at the subject's points.

    Discards are those of one attempt at each of the `attempts`.
    """
    digits = min(request.digits, _MOST_DIGITS)
    powers = {FlatStage(stage) if stage.inputs else stage: 1 for stage in attempts}
    acceptance = Query("rate", [Quantity.product("rate", powers)])
    with ball_bits(_BITS):
        budgets = [
            _of_failures(subject, request, acceptance, point, rate, digits)
            for point, rate in zip(subject.points, rates, strict=True)
        ]
        return _logical_tables(budgets, digits)


def model_budget(subject: Subject, request: Request) -> list[TableRecord]:
    """The table for a logical rate by the model, which knows no single component."""
    digits, task = min(request.digits, _MOST_DIGITS), request.task(subject)
    notes = [remark(advice=f"For single components, add {option('method', 'exact')} or series.")]
    with ball_bits(_BITS):
        budgets = [_by_kind(subject, task, MODEL, point, digits) for point in subject.points]
        basis = _OF_THE_MODEL if has_papers_model(task) else " (model)"
        return _logical_tables([one._replace(basis=basis, notes=notes) for one in budgets], digits)


def _logical_tables(budgets: Sequence[Budget], digits: int) -> list[TableRecord]:
    return list(tables("logical_budget", "response", "Logical rate", budgets, digits))


def _of_failures(
    subject: Subject, request: Request, acceptance: Query, point: Point, rate: EstimateRecord, digits: int
) -> Budget:
    task = request.task(subject, point)
    if _has_many_histories(subject):
        return _by_kind(subject, task, Exact(), point, digits)
    failure, accepted = _headline(task.query), _headline(acceptance)

    def labelled(own: Sequence[Response], discards: Sequence[Response]) -> Budget:
        label = _labeller(subject, [*own, *discards])
        return Budget(point, list(map(label, own)), discards=list(map(label, discards)))

    try:
        _, own = responses.exact_responses(task, failure, point, digits, _SECONDS_FOR_FAILURES)
        _, of_acceptance = responses.exact_responses(task, accepted, point, digits, _SECONDS_FOR_FAILURES)
        return labelled(own, of_acceptance)._replace(notes=_on_angles(subject, task))
    except LimitError as limit:
        _require_leading_order(task, limit)
    order, own = responses.leading_responses(task, failure, point)
    if own and request.method != "series" and not request.order:
        _require_most(own, order, rate)
    convert = functools.cache(at_point(point, arb))
    lost = responses.first_order_discards(accepted, task.noise)
    note = caveat(
        f"This circuit is past exact derivatives, so the budget is that of the smallest failing sets, of "
        f"{counted(order, 'fault')}, and discards are to first order."
    )
    found = labelled(own, [one._replace(size=-convert(one.size)) for one in lost])
    return found._replace(method="series", basis=f", from sets of {counted(order, 'fault')}", notes=[note])


def _require_most(own: Sequence[Response], order: int, rate: EstimateRecord) -> None:
    """Refuse a budget whose sets of faults are not the logical rate's main cause."""
    held = float(total([response.size for response in own])) / order
    if not (rate.reliable and held >= _LEAST_HELD * float(rate)):
        raise LimitError(
            f"this circuit is past exact derivatives, and its smallest failing sets, of {order} faults, are "
            f"not known to cause most of its logical rate. Lower p, or use {option('method', 'series')} for "
            "their budget."
        )


def _by_kind(
    subject: Subject, task: Task, method: Method, point: Point, digits: int, of_discards: bool = False
) -> Budget:
    """For a sum that cannot be run backwards, but can be run again with other rates."""
    if subject.own_rates or subject.noise.named_qubits:
        raise LimitError(
            f"past {MAX_HISTORIES} paths through the branches a budget is by the noise model's kinds alone, "
            f"but {subject.protocol.name} has noise of its own, or rates for single qubits. Leave "
            f"{option('budget')} out."
        )
    value, sizes = responses_by_kind(task, method, point, digits)
    unit = -value if of_discards else 1
    return Budget(point, [Share({"kind": kind}, size / unit) for kind, size in sizes.items()], method.name)
