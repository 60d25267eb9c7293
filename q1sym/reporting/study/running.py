"""Ask a study's questions."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from q1sym.api.asking import ask_about
from q1sym.api.functions import COMMANDS
from q1sym.api.sweeps import Combination, labelled
from q1sym.base.errors import InputError, LimitError, about, quoted
from q1sym.base.numbers import decimal_text, probabilities
from q1sym.base.progress import progress
from q1sym.base.records.results import Equation, EstimateRecord, ResultRecord, with_notes
from q1sym.circuit.circuit import Circuit
from q1sym.questions.asking.options import MEMORY, SAMPLING
from q1sym.questions.asking.subject import Subject
from q1sym.questions.asking.values import GivenValues
from q1sym.questions.design import design
from q1sym.questions.lemmas import lemmas
from q1sym.questions.solving.answering import Answered, formulas, plain_records
from q1sym.questions.solving.evaluator import Evaluator
from q1sym.questions.solving.policy import MethodError
from q1sym.reporting.study.findings import Finding, Findings, Section
from q1sym.reporting.study.meaning import meaning_of
from q1sym.reporting.study.outputs import seal_witness
from q1sym.reporting.study.planning import Agenda, Analysis, plan_study, title_of
from q1sym.reporting.study.reading import Study
from q1sym.reporting.study.settings import settings_of
from q1sym.reporting.study.surface_code import surface_code

_OF_VALUES = ("p", "budget", "curve")
_CURVE_POINTS = 13
_MOST_SECONDS_A_POINT = 2
_MODEL_OF_SIZE_ONE = (
    "At factory size 1 the model is still a product over blocks, each of which takes Lemma 4's bounds for "
    "the errors that it inherits. So it differs in the second order from the model of a single attempt, "
    "which counts each fault once. For the circuit the two rates are equal."
)


def run_study(study: Study) -> Findings:
    """Check the study, then run its analyses in order."""
    return run_plan(plan_study(study))


def run_plan(plan: Agenda) -> Findings:
    """Ask each question, and gather the answers by section."""
    sections = {title: Section(title, [], [], []) for title in map(title_of, plan.analyses)}
    for analysis in plan.analyses:
        if "text" in analysis:
            sections[title_of(analysis)].texts.append(analysis["text"])
    refused: set[Analysis] = set()
    with progress("study") as show:
        for done, request in enumerate(plan.requests):
            show(done / len(plan.requests))
            try:
                with about(f"{request.command} of {quoted(request.protocol)}"):
                    answer = _answer(request, plan.study.path.parent)
            except (MethodError, LimitError) as error:
                if not _may_stay_empty(request, error, plan.requests, refused):
                    raise
                refused.add(request)
                sections[title_of(request.analysis)].gaps.append(f"Left empty: {error}")
            else:
                sections[title_of(request.analysis)].answers.append(answer)
    facts = {name: list(_facts(subject)) for name, subject in plan.subjects.items()}
    return Findings(plan.study, plan.subjects, facts, list(sections.values()), plan.warnings)


def _may_stay_empty(
    request: Analysis, error: InputError, requests: Sequence[Analysis], refused: set[Analysis]
) -> bool:
    """Whether its analysis can still show something. Only another method excuses one that is past a limit."""
    others = [one for one in requests if one.analysis is request.analysis and one not in {request, *refused}]
    if isinstance(error, LimitError):
        method = request.options.get("method")
        return any(one.protocol == request.protocol and one.options.get("method") != method for one in others)
    return bool(others)


def _facts(subject: Subject) -> Iterator[EstimateRecord]:
    operations = [part for part in subject.graph.components if part.operation.takes_time]
    counts = {"distance": subject.factory.code.distance} if subject.factory else {}
    counts["qubits"] = len({qubit for operation in operations for qubit in operation.qubits})
    counts["components"] = len(operations)
    counts["checks"] = len(subject.graph.checks)
    for quantity, count in counts.items():
        yield EstimateRecord(quantity=quantity, method="exact", value=count)


def _ask(request: Analysis) -> Answered:
    if request.command == "surface":
        return Answered(surface_code(request.options))
    options = COMMANDS[request.command].stated(request.options)
    if request.subject is None:
        return Answered({"design": design, "lemmas": lemmas}[request.command](None, options))
    return ask_about(request.subject, request.command, options)


def _without_p(request: Analysis) -> list[ResultRecord]:
    """The results of the request when p is left a symbol."""
    options = {key: value for key, value in request.options.items() if key not in _OF_VALUES}
    subject = request.subject and replace(
        request.subject, values=GivenValues(None, request.subject.values.settings)
    )
    return plain_records(_ask(replace(request, options=options, subject=subject)).result)


def _answer(request: Analysis, folder: Path) -> Finding:
    """The question is solved once. Its values, its formulas and its curve all come from that evaluator."""
    has_values = "p" in request.options
    curve: list[EstimateRecord] = []
    slider: list[EstimateRecord] = []
    if request.command == "faults" and has_values:
        results = _fault_formulas_and_values(request)
    else:
        result, evaluator = _ask(request)
        results = plain_records(result)
        if "export_witness" in request.options and any(one.quantity == "witness" for one in results):
            seal_witness(request.options["export_witness"])
        evaluators = [evaluator] if evaluator else []
        if (
            evaluator
            and not evaluator.method.samples
            and has_values
            and not (request.labels or request.swept)
        ):
            evaluators += _of_the_model_beside(request, evaluator, results)
            may_give_way = "method" not in request.options and len(evaluators) == 1
            equations = [found for one in evaluators for found in _formulas(request, one, may_give_way)]
            results = [*equations, *results]
            curve = [value for one in evaluators for value in _curve(one)]
        for one in evaluators:
            if any(isinstance(result, Equation) and result.method == one.method.name for result in results):
                slider += one.slider()
    if request.swept:
        results = [labelled(result, Combination({}, {}, request.swept)) for result in results]
    results = [replace(result, labels={**result.labels, **request.labels}) for result in results]
    results = [_explained(request, result) for result in results]
    settings, meaning = settings_of(request, folder), meaning_of(request, results)
    return Finding(request, settings, meaning, results, curve, slider, _improved_circuits(request, results))


def _improved_circuits(request: Analysis, results: Sequence[ResultRecord]) -> dict[str, Circuit]:
    """The stage before and after an improvement. A search that was cut short goes into no report."""
    if request.command != "improve" or request.subject is None:
        return {}
    from q1sym.questions.improve import INTERRUPTED, circuits_among  # Late: it loads the compiler.

    if INTERRUPTED in results[0].notes:
        raise KeyboardInterrupt
    return circuits_among(results, request.subject, request.options)


def _of_the_model_beside(
    request: Analysis, evaluator: Evaluator, results: Sequence[ResultRecord]
) -> list[Evaluator]:
    """The model's evaluator, if its rows stand beside those of another method."""
    if evaluator.method.name == "model" or all(result.method != "model" for result in results):
        return []
    unwanted = ("budget", "curve", *SAMPLING, *MEMORY)
    options = {key: value for key, value in request.options.items() if key not in unwanted}
    try:
        model = _ask(replace(request, options={**options, "method": "model"})).evaluator
    except InputError:  # At some p the noise is too strong for it.
        return []
    return [model] if model else []


def _explained(request: Analysis, result: ResultRecord) -> ResultRecord:
    """The result, with a note if a table shows it beside one that it should seem to equal."""
    factory = request.subject.factory if request.subject else None
    is_one_attempt_in_blocks = factory and factory.factory_size == 1 and len(factory.schedule) > 1
    is_modelled_rate = (result.quantity, result.method) == ("rate", "model")
    return with_notes(result, _MODEL_OF_SIZE_ONE) if is_one_attempt_in_blocks and is_modelled_rate else result


def _fault_formulas_and_values(request: Analysis) -> list[ResultRecord]:
    """Fault classes with values of p: as formulas, and as values if every other symbol has one."""
    can_evaluate = request.subject is not None and request.subject.symbols <= {"p"}
    wants_formulas = request.analysis.get("formulas", True) or not can_evaluate
    as_formulas = _without_p(request) if wants_formulas else []
    return as_formulas + (plain_records(_ask(request).result) if can_evaluate else [])


def _formulas(request: Analysis, evaluator: Evaluator, may_give_way: bool) -> list[Equation]:
    """The formulas behind some values, where they fit. If it `may_give_way`, the next method's may."""
    if not request.analysis.get("formulas", True) or not evaluator.subject.symbols:
        return []
    first, *rest = (formula for formula in formulas(evaluator) if formula.quantity != "weight_probability")
    results: list[ResultRecord] = []
    with contextlib.suppress(InputError):
        try:
            results = plain_records(replace(first, related=tuple(rest)))
        except LimitError:
            results = _without_p(request) if may_give_way else []
    return [
        found for found in results if isinstance(found, Equation) and found.quantity != "weight_probability"
    ]


def _curve(evaluator: Evaluator) -> list[EstimateRecord]:
    """Values between the study's own or, if it has only one, from a tenth of it to three times it.

    Nobody asked for them, so there are none if they are slow.
    """
    rates = sorted(set(evaluator.subject.values.rates or ()) - {0})
    if not rates or len(rates) > _CURVE_POINTS // 2:
        return []
    first, last = rates[0], rates[-1]
    if first == last:
        first, last = first / 10, min(3 * last, Fraction(1))
    spread = probabilities(f"{decimal_text(first)}:{decimal_text(last)}:{_CURVE_POINTS}")
    return evaluator.curve(spread, _MOST_SECONDS_A_POINT * _CURVE_POINTS)
