"""Choose a method for a request, and present its answer as a formula, a value or a table."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from q1sym.base.errors import InputError, LimitError, one_of
from q1sym.base.records.results import Estimate, Result, with_notes
from q1sym.base.spelling import option
from q1sym.circuit.network.network import NotFixedError
from q1sym.methods.method import Method, Task
from q1sym.questions.asking.options import MEMORY, refuse_given
from q1sym.questions.asking.request import Request
from q1sym.questions.asking.subject import Subject
from q1sym.questions.describe import random_parity_message
from q1sym.questions.solving import catalogue
from q1sym.questions.solving.advice import methods_for, other_methods
from q1sym.questions.solving.results import Formula, counterpart, public
from q1sym.questions.solving.solution import Solution
from q1sym.render.text import table_of

DEFAULT_SECONDS = 120
"""A method that nobody named gives way to the next, if it would take longer."""
_FIRST_TERMS = "The formula holds the first terms. Values come from the complete one."


class MethodError(InputError):
    """The method that is named does not apply to this protocol or quantity."""


class Answered(NamedTuple):
    """A result, and the solution that can give more of its kind."""

    result: Result
    solution: Solution | None = None

    def with_more(self, related: Sequence[Result] = (), notes: Sequence[str] = ()) -> "Answered":
        """The same, with further results and notes after its own."""
        result = self.result
        return self._replace(
            result=replace(result, related=(*result.related, *related), notes=(*result.notes, *notes))
        )


def answer(subject: Subject, request: Request) -> tuple[Answered, Solution]:
    """Answer by the method that is named, or by the first that applies and is affordable."""
    try:
        return _answer(subject, request)
    except NotFixedError as error:
        raise InputError(random_parity_message(subject) or str(error)) from None


def _answer(subject: Subject, request: Request) -> tuple[Answered, Solution]:
    task = request.task(subject, subject.first_point)
    candidates = _candidates(task, request, subject.wants_values)
    _require_fitting_options(subject, request, candidates[0], methods_for(task).values())
    needs_formula = not subject.wants_values and not subject.written and len(candidates) > 1
    notes: list[str] = []
    for method, later in zip(candidates, [*candidates[1:], None]):
        try:
            plan = method.plan(replace(task, needs_formula=needs_formula))
            if later and plan.seconds > DEFAULT_SECONDS:
                raise LimitError(f"{option('method', method.name)} would take about {plan.seconds:.0f} s.")
            solution = Solution(subject, request, method, plan)
            result = present(subject, solution)
        except LimitError as limit:
            if later is None:
                advice = other_methods(task, {tried.name for tried in candidates}, subject.wants_values)
                raise LimitError(f"{limit} {advice}".strip()) from None
            used = f"{option('method', later.name)}" if later.samples else f"A {later.name}"
            notes.append(f"{used} is used, because {str(limit).split('. ')[0].removesuffix('.')}.")
        else:
            break
    return Answered(with_notes(result, *subject.notes, *notes), solution), solution


def _candidates(task: Task, request: Request, wants_values: bool) -> list[Method]:
    methods = methods_for(task)
    if request.method is not None:
        if request.method not in methods and request.method in _method_names():
            reason = (
                "does not apply here"
                if task.protocol.is_clifford
                else "needs a fault table, but non-Clifford gates leave none"
            )
            raise MethodError(
                f"{option('method', request.method)} {reason}. Choose from: {', '.join(methods)}."
            )
        return [methods[one_of("method", request.method, methods)]]
    defaults = [method for method in methods.values() if method.may_be_default]
    if request.effort.max_memory is not None:  # No method that ignores the limit may stand in.
        defaults = [method for method in defaults if "max_memory" in method.effort_keys] or defaults
    unsampled = [method for method in defaults if not method.samples]
    partial = [method for method in unsampled if not method.is_complete]
    if request.order:
        return partial or unsampled
    return (
        sorted(defaults, key=lambda method: method.is_cut)
        if wants_values and not request.expand
        else unsampled
    )


def _method_names() -> set[str]:
    return {method.name for method in catalogue.METHODS}


def _require_fitting_options(
    subject: Subject, request: Request, method: Method, applying: Iterable[Method]
) -> None:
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
    if request.method or not any(one.samples and one.may_be_default for one in applying):
        refuse_given(effort, effort, f"is for sampling. Add {option('method', 'sample')}, or leave it out.")
    if request.order and not method.is_cut and subject.values.rates:
        series = f"Use {option('method', 'series')}, or leave" if subject.protocol.is_clifford else "Leave"
        raise InputError(
            f"{option('order')} cuts a formula, but {option('p')} asks for values. {series} {option('p')} "
            "out."
        )


def present_values(rows: Sequence[Sequence[Estimate]]) -> Result:
    """The estimates at one point as the first with its relatives, and those at several as a table."""
    if len(rows) > 1:
        return table_of([estimate for row in rows for estimate in row])
    return replace(rows[0][0], related=tuple(rows[0][1:]))


def present(subject: Subject, solution: Solution) -> Result:
    """The solution in the form that the subject's values call for."""
    if subject.wants_values:
        return present_values(solution.estimates(subject.points, solution.request.digits))
    as_written = None
    if subject.written and solution.has_values_as_written:
        as_written = present(subject.written, Solution(subject.written, solution.request, solution.method))
        if solution.method.samples:
            return as_written
    first, *rest = formulas(solution, as_written)
    changed = f", but for {', '.join(subject.values.settings)}" if subject.values.settings else ""
    note = f"Values are for the file's rates as written{changed}."
    values = [with_notes(as_written, note)] if as_written else []
    return replace(first, related=(*rest, *values))


def formulas(solution: Solution, as_written: Result | None = None) -> list[Formula]:
    """A Formula for each quantity. The first has the notes."""
    found = []
    for index, part in enumerate(solution.parts):
        formula = Formula(
            quantity=part.name,
            method=solution.method.name,
            labels=part.labels,
            symbols=solution.subject.symbols,
            _solution=solution,
            _index=index,
        )
        value = as_written and counterpart(formula, as_written)
        found.append(replace(formula, _as_written=public(value)) if value else formula)
    notes = [*solution.answer.notes, *solution.answer.formula_notes]
    if solution.request.order and not solution.method.is_cut:
        notes.append(_FIRST_TERMS)
    return [with_notes(found[0], *notes), *found[1:]]
