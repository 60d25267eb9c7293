"""From a command's options to its result. The command line, the functions and studies all come this way."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any

from q1sym.api.paths import protect_inputs
from q1sym.api.results import Result, public
from q1sym.api.sweeps import Combination, combinations, joined, subject_of_all
from q1sym.base.progress import progress
from q1sym.base.records.digits import read_digits
from q1sym.base.spelling import option
from q1sym.questions.asking.options import Options, given
from q1sym.questions.asking.subject import Subject, read_subject
from q1sym.questions.solving.answering import Answered
from q1sym.questions.solving.position import with_position

_OF_ERROR_MODELS = ("rate", "logical", "threshold", "faults")
"""The commands that need no circuit, unless they get one of the following options."""
_OF_CIRCUITS = ("code", "round")


def _question(command: str) -> Callable[[Any, Options], Any]:
    """Each command has a module of its name, with a function of its name. Only that one is loaded."""
    return getattr(importlib.import_module(f"q1sym.questions.{command}"), command)


def ask_about(subject: Subject, command: str, options: Options) -> Answered:
    """A command's answer about a subject that has been read."""
    protect_inputs(subject, options)
    if command not in _OF_ERROR_MODELS:
        subject.require_circuit(command)
    for name in given(options, _OF_CIRCUITS):
        subject.require_circuit(option(name))
    if "digits" in options:
        options = {**options, "digits": subject.noise.right_digits(read_digits(options["digits"]))}
    found = _question(command)(subject, options)
    answered = found if isinstance(found, Answered) else Answered(found)
    return answered._replace(result=with_position(answered.result, subject, command, options))


def _without_a_subject(command: str, options: Options) -> str | None:
    """The question to ask, if the options name no one protocol: a search, or one about every length."""
    if command == "rate" and str(options.get("length")) == "N":
        return "family"
    return command if command in ("design", "lemmas") else None


def _answer(command: str, source: Any, options: Options) -> Result:
    if question := _without_a_subject(command, options):
        return public(_question(question)(source, options))
    subject = read_subject(source, options)
    return public(ask_about(subject, command, options).result, subject.callers_symbols)


def ask(command: str, source: Any, options: Options) -> Result:
    """A command's public result."""
    asked = combinations(options)
    if len(asked) == 1:
        return _answer(command, source, asked[0].options)
    if not _without_a_subject(command, options) and (subject := subject_of_all(command, source, asked)):
        return public(ask_about(subject, command, asked[0].options).result, subject.callers_symbols)
    return _one_by_one(command, source, asked)


def _one_by_one(command: str, source: Any, asked: Sequence[Combination]) -> Result:
    if not _without_a_subject(command, asked[0].options):
        for combination in asked:  # A wrong value is refused before any is worked on.
            read_subject(source, combination.options)
    answers: list[tuple[Combination, Result]] = []
    with progress("sweep") as show:
        for combination in asked:
            show(len(answers) / len(asked))
            answers.append((combination, _answer(command, source, combination.options)))
    return public(joined(answers))
