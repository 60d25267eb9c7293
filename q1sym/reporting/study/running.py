"""Ask a study's questions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from q1sym.api.design import design
from q1sym.api.faults import faults
from q1sym.api.options import Options
from q1sym.api.quantities import logical, rate, residual
from q1sym.api.subject import Subject
from q1sym.api.surface_code import surface_code
from q1sym.api.tolerance import tolerance
from q1sym.base.errors import InputError, quoted
from q1sym.base.numbers import decimal_text, probabilities
from q1sym.base.progress import progress
from q1sym.circuit.timing import TAKES_TIME
from q1sym.render.data import writable
from q1sym.reporting.study.findings import Answer, Outcome, Section
from q1sym.reporting.study.meaning import meaning_of
from q1sym.reporting.study.planning import Plan, Request, about, plan_study, title_of
from q1sym.reporting.study.reading import Study
from q1sym.reporting.study.settings import settings_of
from q1sym.results.types import HEADLINES, SAMPLED, Estimate, Formula, Result

QUESTIONS: Mapping[str, Callable[..., Any]] = {
    "rate": rate,
    "residual": residual,
    "logical": logical,
    "faults": faults,
    "tolerance": tolerance,
    "design": design,
    "surface": lambda **options: surface_code(options),
}
_CURVE_POINTS = 13


def run_study(study: Study) -> Outcome:
    """Check the study, then run its analyses in order."""
    return run_plan(plan_study(study))


def run_plan(plan: Plan) -> Outcome:
    """Ask each question, and gather the answers by section."""
    sections = {title: Section(title, [], []) for title in map(title_of, plan.analyses)}
    for analysis in plan.analyses:
        if "text" in analysis:
            sections[title_of(analysis)].texts.append(analysis["text"])
    with progress("study") as show:
        for done, request in enumerate(plan.requests):
            show(done / len(plan.requests))
            with about(f"{request.command} of {quoted(request.protocol)}"):
                answer = _answer(request, plan.study.path.parent)
            sections[title_of(request.analysis)].answers.append(answer)
    facts = {name: list(_facts(subject)) for name, subject in plan.subjects.items()}
    return Outcome(plan.study, plan.subjects, facts, list(sections.values()), plan.warnings)


def _facts(subject: Subject) -> Iterator[Estimate]:
    operations = [part for part in subject.graph.components if part.operation.kind in TAKES_TIME]
    counts = {"distance": subject.factory.code.distance} if subject.factory else {}
    counts["qubits"] = len({qubit for operation in operations for qubit in operation.qubits})
    counts["components"] = len(operations)
    counts["checks"] = len(subject.graph.checks)
    for quantity, count in counts.items():
        yield Estimate(quantity=quantity, method="exact", value=count)


def _ask(request: Request, **changes: Any) -> list[Result]:
    """The results of the request with some options changed. None takes an option out."""
    options: Options = {**request.options, **changes}
    stated = {key: value for key, value in options.items() if value is not None}
    return writable(QUESTIONS[request.command](**stated))


def _answer(request: Request, folder: Path) -> Answer:
    has_values = "p" in request.options
    has_formula = request.command in HEADLINES and request.options.get("method") not in SAMPLED
    curve: list[Estimate] = []
    if request.command == "faults" and has_values and "p" not in request.analysis:
        results = _fault_formulas_and_values(request)
    else:
        results = _ask(request)
    if has_formula and has_values and not request.labels:
        curve = _curve(request, results)
        results = _formulas(request) + results
    results = [replace(result, labels={**result.labels, **request.labels}) for result in results]
    return Answer(request, settings_of(request, folder), meaning_of(request, results), results, curve)


def _fault_formulas_and_values(request: Request) -> list[Result]:
    """Fault classes under the study's p: as formulas, and as values if every other symbol has one."""
    can_evaluate = request.subject is not None and request.subject.symbols <= {"p"}
    wants_formulas = request.analysis.get("formulas", True) or not can_evaluate
    formulas = _ask(request, p=None) if wants_formulas else []
    return formulas + (_ask(request) if can_evaluate else [])


def _formulas(request: Request) -> list[Result]:
    """The formulas behind some values, where they fit."""
    if not request.analysis.get("formulas", True):
        return []
    try:
        results = _ask(request, p=None, budget=None, list=None)
    except InputError:
        return []
    formulas = (result for result in results if isinstance(result, Formula))
    return [formula for formula in formulas if formula.quantity != "weight_probability"]


def _curve(request: Request, results: Sequence[Result]) -> list[Estimate]:
    """Values between the study's own or, if it has only one, from a tenth of it to three times it."""
    rates = sorted(set(probabilities(request.options["p"])) - {0})
    if not rates or len(rates) > _CURVE_POINTS // 2:
        return []
    first, last = rates[0], rates[-1]
    if first == last:
        first, last = first / 10, min(3 * last, Fraction(1))
    spread = f"{decimal_text(first)}:{decimal_text(last)}:{_CURVE_POINTS}"
    method = next(result.method for result in results if isinstance(result, Estimate))
    try:
        more = _ask(request, p=spread, method=method, budget=None, list=None)
    except InputError:
        return []
    return [result for result in more if isinstance(result, Estimate)]
