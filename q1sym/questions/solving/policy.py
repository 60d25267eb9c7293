"""Which method answers: the one that is named, or else the first that applies and is affordable.

For a Q1 code, which the paper's model can answer too, the order is this:

    a formula         the model's
    values, an order  a series
    a round           a quick exact sum; the model where it holds; `rare`
    a state           a quick exact sum; a reliable series; a slower exact sum; the model

The model's rows stand beside the circuit's own.
"""

import contextlib
import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from q1sym.base.errors import InputError, LimitError, one_of
from q1sym.base.records.notes import caveat
from q1sym.base.records.results import HEADLINES, EstimateRecord, with_notes
from q1sym.base.spelling import duration_text, option
from q1sym.circuit.network.network import NotFixedError
from q1sym.exact.method import Exact
from q1sym.methods.method import Method, Task
from q1sym.polar.calibration import model_holds
from q1sym.polar.model.method import MODEL, has_papers_model
from q1sym.questions.asking.options import MEMORY, SAMPLING, refuse_given
from q1sym.questions.asking.request import Request
from q1sym.questions.asking.subject import Subject
from q1sym.questions.describe import random_parity_message
from q1sym.questions.failures.rounds import FactoryRound
from q1sym.questions.solving.answering import Answered, present, present_values
from q1sym.questions.solving.catalogue import METHODS, methods_for, other_methods
from q1sym.questions.solving.evaluator import Evaluator

DEFAULT_SECONDS = 120
"""A method that nobody named gives way to the next, if it would take longer."""
QUICK_SECONDS = 20
"""Exact values that are planned to take longer, all together, are not the first choice."""
_QUICK_SECONDS_FOR_TERMS = 1
"""For one value. The terms of a formula take some tens of times as long."""
LONGEST_EXACT_ROUND = 16
_LONGEST_EXACT_FIRST = 128
_LONGEST_SERIES = 2048
"""For longer codes, planning alone is not quick."""
BESIDE = "The rows of the paper's model are for comparison."
_PAST_REACH = "Where the model stands alone, no exact sum or reliable series is quick."

Rows = Sequence[Sequence[EstimateRecord]]
"""Every quantity at each point."""


class _Values(NamedTuple):
    evaluator: Evaluator
    rows: Rows


class MethodError(InputError):
    """The method that is named does not apply to this protocol or quantity."""


def answer(subject: Subject, request: Request) -> Answered:
    """Answer any request."""
    try:
        if request.method is None and _is_modelled(subject, request):
            return _of_a_q1_code(subject, request)
        return _by_first_affordable(subject, request)
    except NotFixedError as error:
        raise InputError(random_parity_message(subject) or str(error)) from None


def _by_first_affordable(subject: Subject, request: Request) -> Answered:
    task = request.task(subject, subject.first_point)
    candidates = _candidates(task, request, subject.wants_values)
    _require_fitting_options(subject, request, candidates, methods_for(task))
    needs_formula = not subject.wants_values and not subject.written and len(candidates) > 1
    notes: list[str] = []
    for method, later in zip(candidates, [*candidates[1:], None]):
        try:
            plan = method.plan(replace(task, needs_formula=needs_formula))
            if later and plan.seconds > DEFAULT_SECONDS:
                duration = duration_text(plan.seconds)
                raise LimitError(f"{option('method', method.name)} would take about {duration}.")
            evaluator = Evaluator(subject, request, method, plan)
            result = present(subject, evaluator)
        except LimitError as limit:
            if later is None:
                advice = other_methods(task, {tried.name for tried in candidates}, subject.wants_values)
                raise LimitError(f"{limit} {advice}".strip()) from None
            used = f"A {later.name}" if later.is_cut else f"The {later.name} method"
            notes.append(caveat(f"{used} is used, because {str(limit).split('. ')[0].removesuffix('.')}."))
        else:
            break
    return Answered(with_notes(result, *subject.notes, *notes), evaluator)


def _candidates(task: Task, request: Request, wants_values: bool) -> list[Method]:
    methods = methods_for(task)
    if request.method is not None:
        if request.method not in methods and any(method.name == request.method for method in METHODS):
            raise MethodError(
                f"{option('method', request.method)} does not apply here. Choose from: {', '.join(methods)}."
            )
        return [methods[one_of("method", request.method, methods)]]
    defaults = [method for method in methods.values() if method.is_default_for(task)]
    if all(method.is_complete for method in defaults):  # Past their reach, only counting is left.
        defaults += [method for method in methods.values() if method.samples]
    if request.effort.max_memory is not None:  # No method that ignores the limit may stand in.
        defaults = [method for method in defaults if "max_memory" in method.effort_keys] or defaults
    unsampled = [method for method in defaults if not method.samples]
    partial = [method for method in unsampled if not method.is_complete]
    has_quick_terms = any(method.is_quick(task.protocol, task.noise) for method in partial)
    if partial and not has_quick_terms and not wants_values:
        return _for_first_terms(task, unsampled)
    if request.order:
        return partial or unsampled
    if wants_values and not request.expand:
        return sorted(defaults, key=lambda method: method.is_cut)
    return unsampled


def _for_first_terms(task: Task, methods: Sequence[Method]) -> list[Method]:
    """A contraction gives first terms too. Even a slow series is quicker, unless that is short."""
    exact, *others = methods
    with contextlib.suppress(LimitError):
        if exact.plan(task).seconds <= _QUICK_SECONDS_FOR_TERMS:
            return [exact, *others]
    return [*others, exact]


def _require_fitting_options(
    subject: Subject, request: Request, candidates: Sequence[Method], applying: Mapping[str, Method]
) -> None:
    method = candidates[0]
    if "max_memory" not in method.effort_keys:
        refuse_given(
            vars(request.effort),
            MEMORY,
            f"is for exact sums. Add {option('method', 'exact')}, or leave it out.",
        )
    if method.samples:
        shapes = {"order": request.order, "expand": request.expand}
        refuse_given(shapes, shapes, "shapes a formula, but this method samples. Leave it out.")
        return
    effort = {key: value for key, value in vars(request.effort).items() if key not in method.effort_keys}
    stand_ins = (*candidates, *(one for one in applying.values() if one.may_be_default))
    if request.method or not any(one.samples for one in stand_ins):
        refuse_given(effort, effort, f"is for sampling. Add {option('method', 'sample')}, or leave it out.")
    if request.order and not method.is_cut and subject.values.rates:
        series = f"Use {option('method', 'series')}, or leave" if "series" in applying else "Leave"
        raise InputError(
            f"{option('order')} cuts a formula, but {option('p')} asks for values. {series} {option('p')} "
            "out."
        )


def _of_a_q1_code(subject: Subject, request: Request) -> Answered:
    is_round = isinstance(request.question, FactoryRound)
    if not subject.wants_values:
        if is_round and not model_holds(subject.noise, subject.factory):
            raise InputError(
                "a Q1 code's logical formula comes from the paper's model, which is too low under idle or "
                f"biased noise, and with other gadgets. Ask for values, with {option('p')}, or for that "
                f"formula, with {option('method', 'model')}."
            )
        return _by_first_affordable(subject, replace(request, method="model"))
    if request.order:
        return _by_first_affordable(subject, replace(request, method="series"))
    return _of_a_round(subject, request) if is_round else _of_a_state(subject, request)


def _of_a_state(subject: Subject, request: Request) -> Answered:
    unused = [key for key in SAMPLING if key not in Exact.effort_keys]
    refuse_given(
        vars(request.effort), unused, f"is for sampling. Add {option('method', 'sample')}, or leave it out."
    )
    own = _own_values(subject, request)
    if own and all(map(_is_reliable, own.rows)):
        return _with_the_model(subject, request, own)
    advice = other_methods(request.task(subject), {"model", "exact", "series"}, wants_values=True)
    if own and any(map(_is_reliable, own.rows)):
        answered = _with_the_model(subject, request, own)
    else:
        answered = _by_first_affordable(subject, request.by(MODEL))
    advice = advice or f"Try {option('method', 'series')}."
    return answered.with_more(notes=[caveat(_PAST_REACH, advice)])


def _is_modelled(subject: Subject, request: Request) -> bool:
    may_be = subject.factory and isinstance(request.question, FactoryRound | None)
    return bool(may_be) and has_papers_model(request.task(subject))


def _of_a_round(subject: Subject, request: Request) -> Answered:
    is_short = subject.q1.factory.code.length <= LONGEST_EXACT_ROUND
    if is_short and (own := _values(_planned(subject, request, "exact"), QUICK_SECONDS)):
        return _with_the_model(subject, request, own)
    holds = model_holds(subject.noise, subject.factory)
    method = methods_for(request.task(subject))["model" if holds else "rare"]
    return _by_first_affordable(subject, request.by(method))


def _own_values(subject: Subject, request: Request) -> _Values | None:
    """A quick exact sum, or else a reliable series, or else a slower exact sum, or else any series."""
    length = subject.q1.factory.code.length
    exact = functools.cache(lambda: _planned(subject, request, "exact"))
    if length <= _LONGEST_EXACT_FIRST and (quick := _values(exact(), QUICK_SECONDS)):
        return quick
    series = _values(_planned(subject, request, "series")) if length <= _LONGEST_SERIES else None
    if series and all(map(_is_reliable, series.rows)):
        return series
    return _values(exact()) or series


def _planned(subject: Subject, request: Request, name: str) -> Evaluator | None:
    task = request.task(subject, subject.first_point)
    method = methods_for(task)[name]
    with contextlib.suppress(LimitError):
        return Evaluator(subject, request.by(method), method, method.plan(task))
    return None


def _values(evaluator: Evaluator | None, most_seconds: float = DEFAULT_SECONDS) -> _Values | None:
    if evaluator is None:
        return None
    points = evaluator.subject.points
    if evaluator.seconds_a_value * len(points) <= most_seconds:
        with contextlib.suppress(LimitError):
            return _Values(evaluator, evaluator.estimates(points, evaluator.request.digits))
    return None


def _is_reliable(row: Sequence[EstimateRecord]) -> bool:
    return row[0].reliable and all(one.reliable for one in row if one.quantity in HEADLINES)


def _with_the_model(subject: Subject, request: Request, own: _Values) -> Answered:
    """At each point the model's rows follow the circuit's own, or stand alone if those are unreliable."""
    model = Evaluator(subject, request, MODEL)
    rows = []
    for point, row in zip(subject.points, own.rows):
        try:
            modelled = [replace(one, notes=()) for one in model.estimates([point], request.digits)[0]]
        except InputError:  # The noise is too strong for the model.
            modelled = []
        rows.append([*row, *modelled] if _is_reliable(row) or not modelled else modelled)
    return Answered(with_notes(present_values(rows), *subject.notes, BESIDE), own.evaluator)
