"""From a method's answer to what the user gets: a Formula, an Estimate, or a Table of Estimates."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import sympy

from q1sym.api.options import SAMPLING, refuse_given
from q1sym.api.subject import Subject
from q1sym.base.errors import InputError, LimitError, one_of, whole_number
from q1sym.base.numbers import Point
from q1sym.base.series import expanded
from q1sym.render.grid import Cell
from q1sym.results.digits import read_digits
from q1sym.results.types import HEADLINES, SAMPLED, Estimate, Formula, Result, Table, with_notes

MAX_ORDER = 12
UNDEFINED = "Nothing is accepted, so a quantity that is conditional on acceptance is undefined."
Derived = tuple[sympy.Expr, int | None]
Fields = Mapping[str, Any]
"""An Estimate's value, and whichever of its other fields apply."""


class Part(NamedTuple):
    """One quantity of an answer. `derive` gives its formula and the order at which that is cut."""

    quantity: str
    derive: Callable[[], Derived]
    value: Callable[[Point, int], Fields]
    labels: Mapping[str, Cell] = {}


class Answer(NamedTuple):
    """A method's parts, headline first. `evaluate` gives the estimates at each point."""

    method: str
    parts: Sequence[Part]
    evaluate: Callable[[Sequence[Point], int], list[list[Estimate]]]
    notes: Sequence[str] = ()
    in_powers_of_p: bool = True
    require_formula: Callable[[], None] | None = None
    """Refuses at once if the formula would be too large."""


Method = Callable[[Subject], Answer]


def from_parts(
    method: str, parts: Sequence[Part], notes: Sequence[str] = (), in_powers_of_p: bool = True
) -> Answer:
    """The answer that evaluates each part by itself."""

    def evaluate(points: Sequence[Point], digits: int) -> list[list[Estimate]]:
        return [
            [
                Estimate(
                    quantity=part.quantity,
                    method=method,
                    labels=part.labels,
                    point=point,
                    digits=digits,
                    **part.value(point, digits),
                )
                for part in parts
            ]
            for point in points
        ]

    return Answer(method, parts, evaluate, notes, in_powers_of_p)


def read_order(subject: Subject) -> int | None:
    """The order that the user asked for."""
    order = subject.options.get("order")
    return None if order is None else whole_number("order", order, 1, MAX_ORDER)


def respond(
    subject: Subject,
    methods: Mapping[str, Method],
    extras: Callable[[Subject, Method, str], Sequence[Result]] | None = None,
) -> Any:
    """Answer by the chosen method: by default `model` if it exists, else `exact` if it fits, or `series`."""
    options, order = subject.options, read_order(subject)
    default = "model" if "model" in methods else "series" if order else None
    name = one_of("method", options["method"], methods) if "method" in options else default
    if name in SAMPLED:
        refuse_given(options, ("order", "expand"), "shapes a formula, but this method samples. Leave it out.")
    else:
        refuse_given(options, SAMPLING, "is for sampling. Add --method sample, or leave it out.")
    if order and name != "series" and subject.values.rates:
        raise InputError(
            "--order cuts a formula, but -p asks for values. Use --method series, or leave -p out."
        )
    read_digits(options.get("digits"))
    if subject.values.rates:
        subject.values.points(subject.symbols)
    try:
        result = present(subject, methods[name or "exact"], must_write=name is None)
    except LimitError as limit:
        if name is not None:
            raise
        result = with_notes(
            present(subject, methods["series"]), f"A series is used, because {str(limit).split('. ')[0]}."
        )
    more = extras(subject, methods[result.method], result.method) if extras else ()
    return with_notes(replace(result, related=(*result.related, *more)), *subject.notes)


def present(subject: Subject, method: Method, must_write: bool = False, alone: bool = False) -> Any:
    """A method's answer in the form that the subject's values call for. `alone` leaves out comparisons."""
    answer = method(subject)
    if subject.factory and subject.factory.skip_leading_zz and answer.method not in SAMPLED and not alone:
        answer = _beside(answer, method(subject.without_skipping()), "_without_skipping")
    digits = read_digits(subject.options.get("digits"))

    def evaluate(points: Sequence[Point], digits: int) -> list[Estimate]:
        for point in points:
            subject.check(point)
        rows = (
            [replace(one, point={**one.point, **subject.values.settings}) for one in row]
            for row in answer.evaluate(points, digits)
        )
        return [with_notes(replace(first, related=tuple(rest)), *answer.notes) for first, *rest in rows]

    if subject.wants_values:
        estimates: list[Any] = evaluate(subject.values.points(subject.symbols), digits)
        if len(estimates) == 1:
            return estimates[0]
        return Table.from_estimates([replace(one, related=()) for estimate in estimates for one in estimate])
    written = None if alone else subject.written and present(subject.written, method)
    if written and answer.method in SAMPLED:
        return written
    if must_write and answer.require_formula and not written:
        answer.require_formula()
    first, *rest = (_formula(subject, answer, part, evaluate, written) for part in answer.parts)
    as_written = (with_notes(written, "Values are for the file's rates as written."),) if written else ()
    return with_notes(replace(first, related=(*rest, *as_written)), *answer.notes)


def _formula(
    subject: Subject, answer: Answer, part: Part, evaluate: Callable[..., list[Estimate]], written: Any
) -> Formula:
    def pick(estimate: Estimate) -> Any:
        return next(
            (one for one in estimate if (one.quantity, one.labels) == (part.quantity, part.labels)), None
        )

    def derive() -> Derived:
        formula, cut = part.derive()
        order = read_order(subject)
        if cut is None and (order or subject.options.get("expand")):
            return expanded(formula, order), order
        return (expanded(formula) if subject.options.get("expand") and not formula.is_Order else formula), cut

    return Formula(
        quantity=part.quantity,
        method=answer.method,
        labels=part.labels,
        symbols=subject.symbols,
        _derive=derive,
        _evaluate=lambda points, digits: [
            with_notes(pick(one), *subject.notes) for one in evaluate(points, digits)
        ],
        _written=written and pick(written),
        _in_powers_of_p=answer.in_powers_of_p and "p" in subject.symbols,
    )


def _beside(answer: Answer, other: Answer, suffix: str) -> Answer:
    """The answer, followed by another's headline quantities under longer names."""
    renamed = [
        part._replace(quantity=part.quantity + suffix) for part in other.parts if part.quantity in HEADLINES
    ]

    def evaluate(points: Sequence[Point], digits: int) -> list[list[Estimate]]:
        return [
            [
                *row,
                *(replace(one, quantity=one.quantity + suffix) for one in more if one.quantity in HEADLINES),
            ]
            for row, more in zip(answer.evaluate(points, digits), other.evaluate(points, digits))
        ]

    return answer._replace(parts=[*answer.parts, *renamed], evaluate=evaluate)


def whole(formula: Callable[..., sympy.Expr], *arguments: Any) -> Callable[[], Derived]:
    """A `derive` for a formula that is not cut."""
    return functools.cache(lambda: (formula(*arguments), None))


def block_labels(block: tuple[int, int]) -> dict[str, Cell]:
    """The labels of a block's success."""
    return {"block": list(block)}


def residual_name(side: str) -> str:
    """The quantity for one side's mean weight."""
    return f"residual_{side}".rstrip("_")


def weight_labels(side: str, weight: Any) -> dict[str, Cell]:
    """The labels of one weight's probability. A negative weight stands for its size or more."""
    return {"side": side or "whole", "weight" if weight >= 0 else "weight_at_least": abs(int(weight))}
