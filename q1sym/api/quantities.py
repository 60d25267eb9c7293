"""The three probabilities: `rate`, `residual` and `logical`. Each picks a method and returns its result."""

import contextlib
import functools
import importlib
import itertools
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from q1sym.api.answers import Method, respond
from q1sym.api.budget import budget
from q1sym.api.options import Options, question, refuse_given
from q1sym.api.subject import Subject
from q1sym.base.errors import InputError
from q1sym.circuit.noise import Noise
from q1sym.circuit.scores import Score, any_flip
from q1sym.codes.decoding import Decoding
from q1sym.polar.codes import SIDES, Q1Code
from q1sym.polar.density import error_of_every_position
from q1sym.results.types import SAMPLED, Result, Table, with_notes

_FAR_FROM_BEST = 10
_MAX_CAUSES = {False: 5, True: 10_000}
_MAX_CAUSE_SIZE = 7


def _method(module: str, function: str, *arguments: Any) -> Method:
    """A method whose module is imported when it is used, so that a quick question stays quick."""
    return lambda subject: getattr(importlib.import_module(f"q1sym.api.by_{module}"), function)(
        subject, *arguments
    )


def _methods(subject: Subject, function: str) -> dict[str, Method]:
    modules = {"model": "model", "exact": "exact", "series": "series", "sample": "sampling"}
    return {
        name: _method(module, function)
        for name, module in modules.items()
        if subject.factory or name != "model"
    }


@question
def rate(source: Any, options: Options) -> Any:
    """States made per N qubits put in, or a circuit's acceptance.

    The subject is a Factory, a Q1Code, a `stim.Circuit` or a path. Without `p` the result is a
    Formula; with one value an Estimate; with several a Table. `method` is "model" (the paper's, and
    the default for a Q1 code), "exact", "series" or "sample".

    >>> rate(length=64, method="exact", p="1e-3")
    rate = 0.709979 (exact, p = 0.001)
    """
    subject = Subject(source, options)
    return _advised(subject, respond(subject, _methods(subject, "rate"), budget))


@question
def residual(source: Any, options: Options) -> Any:
    """The mean least weight of an accepted state's error, per qubit. `.x` and `.z` are its two sides.

    Subjects, methods and results are as for `rate`.

    >>> residual(length=16, method="exact", p="1e-3").z
    residual z = 3.58302e-4 (exact, p = 0.001)
    """
    subject = Subject(source, options)
    result = respond(subject, _methods(subject, "residual"))
    if subject.file:
        how = (
            "X and Z errors are weighed separately."
            if len(subject.sides()) > 1
            else "The state is not CSS, so errors are weighed whole."
        )
        result = replace(
            result, notes=(*result.notes, f"The output has {len(subject.graph.outputs)} qubits. {how}")
        )
    return _advised(subject, result)


@question
def logical(source: Any, options: Options) -> Any:
    """The failure rate of one Steane round of a Q1 code, by "model", "sample" or "rare", with `.x` and `.z`.

    For a circuit, or with `code`, it is conditional on acceptance, by "exact", "series" or "sample":
    an observable flips, or ideal decoding by the code's stabilizers fails.

    >>> logical(length=256).at("1e-3", digits=3)
    logical = 7.74e-12 (model, p = 0.001)
    """
    subject = Subject(source, options)
    if subject.factory and "code" not in options:
        refuse_given(
            options, ["list"], "lists the causes of a circuit's errors. Add --code own, or leave it out."
        )
        methods = {
            "model": _method("model", "logical"),
            "sample": _method("rounds", "steane"),
            "rare": _method("rounds", "rare"),
        }
        return _advised(subject, respond(subject, methods))
    score, meaning, note = _failure_score(subject)
    methods = {name: _method(name, "failure", score) for name in ("exact", "series")}
    methods["sample"] = _method("sampling", "failure", score, f"{meaning}:{len(score.parities)}")
    result = respond(subject, methods, functools.partial(_causes, score, "code" not in options))
    result = replace(result, notes=(*result.notes, note))
    return _labelled_undecoded(result) if meaning == "undecoded" else result


def _failure_score(subject: Subject) -> tuple[Score, str, str]:
    if "code" in subject.options:
        from q1sym.formats.code_file import read_code

        code = subject.options["code"]
        code = subject.q1.code.stabilizers if isinstance(code, str) and code == "own" else code
        decoding = Decoding(
            read_code(code, subject.graph.outputs), subject.stabilizers, len(subject.graph.outputs)
        )
        how = "X and Z errors separately" if decoding.is_css else "whole errors, since the code is not CSS"
        count = len(decoding.logicals)
        return (
            decoding.score,
            f"decoded{count}",
            f"Ideal least-weight decoding of {how}; {count} logical operators fix the state.",
        )
    if not subject.file or not subject.file.observables():
        raise InputError(
            f"{subject.name} has no observable. Add OBSERVABLE_INCLUDE, or decode its output with "
            "--code FILE."
        )
    score = any_flip(subject.graph.observables)
    if subject.file.undecoded:
        return (
            score,
            "undecoded",
            "Undecoded: some detectors are not post-selected, and no decoder uses them.",
        )
    return (
        score,
        "flipped",
        "The logical rate is the chance that an observable is flipped in an accepted run.",
    )


def _labelled_undecoded(result: Any) -> Any:
    if isinstance(result, Table) and result._of_estimates:
        estimates = [_labelled_undecoded(one) for one in result.related if not isinstance(one, Table)]
        table = Table.from_estimates(estimates)
        return replace(table, related=(*estimates, *result.related[len(estimates) :]), notes=result.notes)
    labels = {**result.labels, "undecoded": True} if result.quantity == "logical" else result.labels
    return replace(result, labels=labels, related=tuple(map(_labelled_undecoded, result.related)))


def _causes(score: Score, linear: bool, subject: Subject, _: Method, method: str) -> Sequence[Result]:
    """The smallest accepted sets of faults that can cause a logical error."""
    from q1sym.api.describe import fault_row
    from q1sym.quantities.witness import QUICK_SETS, FaultSearch

    if method in SAMPLED and "list" not in subject.options:
        return ()
    search, most = (
        FaultSearch(subject.table(score.parities), score, linear),
        _MAX_CAUSES["list" in subject.options],
    )
    size, sets = 0, list[Any]()
    while not sets and size < _MAX_CAUSE_SIZE and search.fits(size + 1, QUICK_SETS):
        size += 1
        sets = list(itertools.islice(search.harmful(size, lambda values: values != 0), most + 1))
    rows = tuple(
        {"set": number, **fault_row(subject, fault)}
        for number, own in enumerate(sets[:most], 1)
        for fault in own
    )
    note = (
        f"The smallest sets of faults that cause a logical error have {size}."
        if sets
        else f"No set of up to {size} faults causes a logical error."
    )
    note += f" Only {most} are shown{'' if 'list' in subject.options else ': --list shows more'}." * (
        len(sets) > most
    )
    return [
        Table(
            quantity="fault_sets",
            method="exact",
            rows=rows,
            title="Smallest sets of faults that cause it",
            notes=(note,),
        )
    ]


def _advised(subject: Subject, result: Any) -> Any:
    """Say so if unequal noise has moved the best position far from the default one."""
    factory = subject.factory
    if not factory or subject.noise == Noise() or subject.symbols - {"p"} or "position" in subject.options:
        return result
    from q1sym.polar.model.screen import Screen

    point = {"p": (subject.values.rates or [Fraction(1, 1000)])[0]}
    with contextlib.suppress(InputError):
        subject.check(point)
        if factory.code == Q1Code(factory.code.length):
            screen = Screen(subject.noise, point)
            x, z = (
                error_of_every_position(max(screen.inputs(factory, side)), factory.code.levels)
                for side in SIDES
            )
            best = replace(factory, code=Q1Code(factory.code.length, int((x + z[::-1])[1:].argmin()) + 2))
            if screen.logical(factory) > _FAR_FROM_BEST * screen.logical(best):
                return with_notes(
                    result,
                    f"Under this noise the default position {factory.code.position} is far from the "
                    "best: position "
                    f"{best.code.position} has a logical rate over {_FAR_FROM_BEST} times lower. "
                    "`design` compares them all.",
                )
    return result
