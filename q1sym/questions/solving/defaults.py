"""The method for a Q1 code when none is named: the circuit's own value goes before the paper's model."""

import contextlib
import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from q1sym.base.errors import InputError, LimitError
from q1sym.base.records.results import HEADLINES, Estimate, with_notes
from q1sym.base.spelling import option
from q1sym.exact.method import Exact
from q1sym.polar.calibration import model_holds
from q1sym.polar.model.method import PapersModel
from q1sym.questions.asking.options import SAMPLING, refuse_given
from q1sym.questions.asking.request import Request
from q1sym.questions.asking.subject import Subject
from q1sym.questions.failures.rounds import FactoryRound, Round
from q1sym.questions.solving import answering
from q1sym.questions.solving.advice import methods_for, other_methods
from q1sym.questions.solving.answering import DEFAULT_SECONDS, Answered, present_values
from q1sym.questions.solving.solution import Solution

QUICK_SECONDS = 20
"""Exact values that are planned to take longer, all together, are not the first choice."""
LONGEST_EXACT_ROUND, _LONGEST_EXACT_FIRST, _LONGEST_SERIES = 16, 128, 2048
"""For longer codes, planning alone is not quick."""
BESIDE = "The rows of the paper's model are for comparison."
_PAST_REACH = "Where the model stands alone, no exact sum or reliable series is quick."

Rows = Sequence[Sequence[Estimate]]
"""Every quantity at each point."""


class _Values(NamedTuple):
    solution: Solution
    rows: Rows


def answer(subject: Subject, request: Request) -> tuple[Answered, Solution]:
    """Answer any request. Only one that the model could answer is treated apart."""
    if request.method or not _is_modelled(subject, request):
        return answering.answer(subject, request)
    is_round = isinstance(request.question, FactoryRound)
    if not subject.wants_values:
        if is_round and not model_holds(subject.noise):
            raise InputError(
                "a Q1 code's logical formula comes from the paper's model, which is too low under idle or "
                f"biased noise. Ask for values, with {option('p')}, or for that formula, with "
                f"{option('method', 'model')}."
            )
        return answering.answer(subject, replace(request, method="model"))
    of_circuit = replace(request, question=Round()) if is_round else request
    if request.order:
        return answering.answer(subject, replace(of_circuit, method="series"))
    return _of_a_round(subject, request, of_circuit) if is_round else _of_a_state(subject, request)


def _of_a_state(subject: Subject, request: Request) -> tuple[Answered, Solution]:
    unused = [key for key in SAMPLING if key not in Exact.effort_keys]
    refuse_given(
        vars(request.effort), unused, f"is for sampling. Add {option('method', 'sample')}, or leave it out."
    )
    own = _own_values(subject, request)
    if own and all(map(_is_reliable, own.rows)):
        return _with_the_model(subject, request, own)
    advice = other_methods(request.task(subject), {"model", "exact", "series"}, wants_values=True)
    if own and any(map(_is_reliable, own.rows)):
        answered, solution = _with_the_model(subject, request, own)
    else:
        answered, solution = answering.answer(subject, request.by(PapersModel()))
    advice = advice or f"Try {option('method', 'series')}."
    return answered.with_more(notes=[f"{_PAST_REACH} {advice}"]), solution


def _is_modelled(subject: Subject, request: Request) -> bool:
    may_be = subject.factory and isinstance(request.question, FactoryRound | None)
    return bool(may_be) and PapersModel().applies(request.task(subject))


def _of_a_round(subject: Subject, request: Request, of_circuit: Request) -> tuple[Answered, Solution]:
    is_short = subject.q1.factory.code.length <= LONGEST_EXACT_ROUND
    if is_short and (own := _values(_planned(subject, of_circuit, "exact"), QUICK_SECONDS)):
        return _with_the_model(subject, request, own)
    method = methods_for(request.task(subject))["model" if model_holds(subject.noise) else "rare"]
    return answering.answer(subject, request.by(method))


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


def _planned(subject: Subject, request: Request, name: str) -> Solution | None:
    task = request.task(subject, subject.first_point)
    method = methods_for(task)[name]
    with contextlib.suppress(LimitError):
        return Solution(subject, request.by(method), method, method.plan(task))
    return None


def _values(solution: Solution | None, most_seconds: float = DEFAULT_SECONDS) -> _Values | None:
    if solution is None:
        return None
    points = solution.subject.points
    if solution.seconds_a_value * len(points) <= most_seconds:
        with contextlib.suppress(LimitError):
            return _Values(solution, solution.estimates(points, solution.request.digits))
    return None


def _is_reliable(row: Sequence[Estimate]) -> bool:
    return row[0].reliable and all(one.reliable for one in row if one.quantity in HEADLINES)


def _with_the_model(subject: Subject, request: Request, own: _Values) -> tuple[Answered, Solution]:
    """At each point the model's rows follow the circuit's own, or stand alone if those are unreliable."""
    model, rows = Solution(subject, request, PapersModel()), []
    for point, row in zip(subject.points, own.rows):
        try:
            modelled = [replace(one, notes=()) for one in model.estimates([point], request.digits)[0]]
        except InputError:  # The noise is too strong for the model.
            modelled = []
        rows.append([*row, *modelled] if _is_reliable(row) or not modelled else modelled)
    return Answered(with_notes(present_values(rows), *subject.notes, BESIDE), own.solution), own.solution
