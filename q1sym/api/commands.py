"""Each command's function. The command line, the public functions and studies all come through here."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from q1sym.api.paths import protect_inputs
from q1sym.api.sweeps import Combination, combinations, joined
from q1sym.base.numbers import decimal_text
from q1sym.base.progress import progress
from q1sym.base.records.digits import read_digits
from q1sym.base.records.results import Estimate, Result
from q1sym.questions.asking.factories import LONGEST_COMPARED_EXACTLY, comparison_point, wants_best_position
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.subject import Subject, read_subject
from q1sym.questions.cost import cost
from q1sym.questions.faults import faults
from q1sym.questions.logical import logical
from q1sym.questions.rate import rate
from q1sym.questions.residual import residual
from q1sym.questions.solving.answering import Answered
from q1sym.questions.solving.results import public
from q1sym.questions.threshold import threshold


def _tolerance(subject: Subject, options: Options) -> Answered:
    from q1sym.questions.tolerance import tolerance  # Late: it writes circuits, which needs Stim.

    return Answered(tolerance(subject, options))


ABOUT_A_SUBJECT: Mapping[str, Callable[[Subject, Options], Answered]] = {
    "rate": rate,
    "residual": residual,
    "logical": logical,
    "threshold": threshold,
    "cost": cost,
    "faults": lambda subject, options: Answered(faults(subject, options)),
    "tolerance": _tolerance,
}


def ask_about(subject: Subject, command: str, options: Options) -> Answered:
    """A command's answer about a subject that has been read."""
    protect_inputs(subject, options)
    if "digits" in options:
        options = {**options, "digits": subject.noise.right_digits(read_digits(options["digits"]))}
    answered = ABOUT_A_SUBJECT[command](subject, options)
    return _with_position(subject, answered) if wants_best_position(options) else answered


def _with_position(subject: Subject, answered: Answered) -> Answered:
    """The answer, with the position that the noise chose in each of its values."""
    code, rate = subject.q1.factory.code, decimal_text(comparison_point(subject.values)["p"])

    def placed(result: Result) -> Result:
        result = replace(result, related=tuple(map(placed, result.related)))
        if isinstance(result, Estimate):
            return replace(result, details={**result.details, "position": code.position})
        return result

    at = f" at p = {rate}" if "p" in subject.symbols else ""
    how = ", by the paper's model" if code.length > LONGEST_COMPARED_EXACTLY else ""
    note = f"{code} has the least logical rate of its length{at}{how}."
    return answered._replace(result=placed(answered.result)).with_more(notes=[note])


def _answer(command: str, source: Any, options: Options) -> Any:
    if command == "design":
        from q1sym.questions.design import design

        return public(design(source, options))
    subject = read_subject(source, options)
    return public(ask_about(subject, command, options).result, subject.callers_symbols)


def ask(command: str, source: Any, options: Options) -> Any:
    """A command's public result."""
    asked = combinations(options)
    if len(asked) == 1:
        return _answer(command, source, asked[0].options)
    if command != "design":
        for combination in asked:  # A wrong value is refused before any is worked on.
            read_subject(source, combination.options)
    answers: list[tuple[Combination, Any]] = []
    with progress("sweep") as show:
        for combination in asked:
            show(len(answers) / len(asked))
            answers.append((combination, _answer(command, source, combination.options)))
    return public(joined(answers))
