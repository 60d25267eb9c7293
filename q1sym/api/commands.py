"""Each command's function. The command line, the public functions and studies all come through here."""

from collections.abc import Callable, Mapping
from typing import Any

from q1sym.api import questions
from q1sym.api.answering import Answered
from q1sym.api.faults import faults
from q1sym.api.options import Options
from q1sym.api.paths import protect_inputs
from q1sym.api.results import public
from q1sym.api.subject import Subject, read_subject
from q1sym.api.threshold import threshold


def _tolerance(subject: Subject, options: Options) -> Answered:
    from q1sym.api.tolerance import tolerance  # Late: it writes circuits, which needs Stim.

    return Answered(tolerance(subject, options))


ABOUT_A_SUBJECT: Mapping[str, Callable[[Subject, Options], Answered]] = {
    "rate": questions.rate,
    "residual": questions.residual,
    "logical": questions.logical,
    "threshold": threshold,
    "cost": questions.cost,
    "faults": lambda subject, options: Answered(faults(subject, options)),
    "tolerance": _tolerance,
}


def ask_about(subject: Subject, command: str, options: Options) -> Answered:
    """A command's answer about a subject that has been read."""
    protect_inputs(subject, options)
    return ABOUT_A_SUBJECT[command](subject, options)


def ask(command: str, source: Any, options: Options) -> Any:
    """A command's public result."""
    if command == "design":
        from q1sym.api.design import design

        return public(design(source, options))
    subject = read_subject(source, options)
    return public(ask_about(subject, command, options).result, subject.callers_symbols)
