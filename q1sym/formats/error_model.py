"""Stim's detector error models, as circuits that do the same.

Each detector and each observable gets a qubit, in that order, and each error flips its qubits at once.
"""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import stim

from q1sym.base.errors import InputError, LimitError, quoted
from q1sym.formats.instructions import Instruction, refuse
from q1sym.formats.program import MAX_COMPONENTS, Program, Repeat, SplitError
from q1sym.formats.stim.layout import moved_origin, shifted
from q1sym.formats.stim.reader import read_lines

MAX_DETECTORS = MAX_COMPONENTS // 4
_AS_QUBITS = "Each error is a component E, whose qubits stand for the detectors, and then the observables."
_FIRST_INSTRUCTION = re.compile(
    r"(?:\s|(?:\#|import\s|from\s).*|repeat.*?\{)*+"
    r"(?:error\s*[\[(]|shift_detectors|logical_observable|detector\b[^#\n]*\sD[0-9]|.*DetectorErrorModel\()",
    re.IGNORECASE,
)


class _Target(NamedTuple):
    """A detector, or else an observable. Detectors sort first."""

    is_observable: bool
    number: int


class _Statement(NamedTuple):
    """An instruction as it runs, with every shift applied to its `parts` and its arguments."""

    item: Instruction
    parts: list[list[_Target]]


def is_error_model(text: str) -> bool:
    """Whether the text's first instruction is one of an error model."""
    return bool(_FIRST_INSTRUCTION.match(text))


def read_error_model(text: str) -> Program:
    """The program of an error model's text."""
    statements = list(_statements(read_lines(text, _instruction).instructions))
    named = {target for _, parts in statements for part in parts for target in part}
    if not named:
        raise InputError(
            "it names no detector or observable. Give a model with errors like error(0.1) D0 L0."
        )
    count = 1 + max((target.number for target in named if not target.is_observable), default=-1)
    observables = sorted(target for target in named if target.is_observable)
    targets = [*(_Target(False, number) for number in range(count)), *observables]
    qubits = {target: qubit for qubit, target in enumerate(targets)}
    errors = [
        SplitError(item, tuple(tuple(qubits[target] for target in part) for part in parts))
        for item, parts in statements
        if item.name == "error"
    ]
    every = [[stim.GateTarget(qubit)] for qubit in range(len(targets))]
    body = [
        Instruction("R", "", (), every, 0),
        Instruction("X_ERROR", "", (Fraction(),), every[:1], 0),  # Even without errors it takes no model.
        *map(_flips, errors),
        Instruction("M", "", (), every, 0),
        *_parities(targets, statements),
    ]
    return Program(Repeat(1, [*body]), notes=(_AS_QUBITS,), errors=tuple(errors))


def _instruction(text: str, line: int) -> Instruction | None:
    """One line. Its groups are those of its targets between separators."""
    try:
        parsed = stim.DetectorErrorModel(text + "\n")
    except (ValueError, IndexError, RuntimeError) as error:
        reason = str(error).splitlines()[0][:200]
        refuse(line, f"Stim cannot read {quoted(text.strip())} as a line of an error model: {reason}")
    if not len(parsed):
        return None
    item = parsed[0]
    # Stim prints 0.1 with the 19 digits of the nearest float. The shortest text for that float is meant.
    arguments = tuple(Fraction(repr(argument)) for argument in item.args_copy())
    return Instruction(item.type, item.tag, arguments, item.target_groups(), line)


def _statements(instructions: Repeat) -> Iterator[_Statement]:
    first_detector, origin = 0, list[Fraction]()
    for item in instructions:
        if item.name == "shift_detectors":
            first_detector += item.groups[0][0].val
            origin = moved_origin(origin, item.arguments)
            continue
        parts = [[_target(one, first_detector, item.line) for one in group] for group in item.groups]
        if item.name == "detector":
            item = item._replace(arguments=tuple(shifted(item.arguments, origin)))
        yield _Statement(item, parts)


def _target(written: stim.DemTarget, first_detector: int, line: int) -> _Target:
    if written.is_logical_observable_id():
        return _Target(True, written.val)
    number = first_detector + written.val
    if number >= MAX_DETECTORS:
        raise LimitError(
            f"line {line}: this is D{number}, but the limit is {MAX_DETECTORS} detectors. Take fewer rounds."
        )
    return _Target(False, number)


def _flips(error: SplitError) -> Instruction:
    flipped: set[int] = set()
    for part in error.parts:
        for qubit in part:
            flipped ^= {qubit}
    return error.item._replace(name="E", groups=[[stim.target_x(qubit) for qubit in sorted(flipped)]])


def _parities(targets: Sequence[_Target], statements: Sequence[_Statement]) -> Iterator[Instruction]:
    """Each target as the result of its qubit. As in Stim, its first declaration counts."""
    declared = {parts[0][0]: item for item, parts in reversed(statements) if item.name != "error"}
    undeclared = Instruction("", "", (), [], 0)
    for lookback, target in enumerate(targets, -len(targets)):
        item = declared.get(target, undeclared)._replace(groups=[[stim.target_rec(lookback)]])
        if target.is_observable:
            yield item._replace(name="OBSERVABLE_INCLUDE", arguments=(Fraction(target.number),))
        else:
            yield item._replace(name="DETECTOR")
