"""One line of Stim's language, or of the dialect that tsim and clifft share. Stim parses the targets."""

import re
from fractions import Fraction
from typing import NamedTuple, NoReturn

import stim
import sympy

from q1sym.base.algebra.expressions import rational
from q1sym.base.errors import InputError, quoted
from q1sym.base.numbers import NUMBER, exact_number
from q1sym.base.spelling import option
from q1sym.circuit.components import UNGUARDED, Delay, Guard
from q1sym.formats.gates import DIALECT, ROTATION_GATES

TAG_PREFIX = "q1sym:"
TAG_SEPARATOR = "|"
NOISELESS, UNCHECKED = "noiseless", "unchecked"
"""The marks of an export that has no noise, and of one that has no checks on purpose."""
PLACEHOLDERS = ("I_ERROR", "II_ERROR")
HEAD = re.compile(r"\s*(\w+)(\[[^\]]*\])?\s*(?:\(([^)#]*)\))?")
BARRIER = "BARRIER"
"""Stim has none. It ends a step for the qubits of its one group or, if that is empty, for all."""
ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "TICK", "QUBIT_COORDS", "SHIFT_COORDS", BARRIER)
T_CARRIERS = {"S": "T", "S_DAG": "T_DAG", "SPP": "TPP", "SPP_DAG": "TPP_DAG"}
"""The gate that each of these stands for, in tsim, if its tag is T."""
WIDE_CHANNELS = {"DEPOLARIZE3": 1, "PAULI_CHANNEL_3": 63}
"""Clifft's channels on three qubits, with the number of their rates."""
_ROUNDING_SLACK = Fraction(1, 10**7)
_ALIASES = {"U": "U3"}
ANGLE_NAMES = ("theta", "phi", "lambda")
_ANGLE_CARRIERS = {"I": ("R_X", "R_Y", "R_Z", "U3"), "SPP": ("R_PAULI",), "SPP_DAG": ("R_PAULI",)}
_NAMED_ANGLE = re.compile(rf"(\w+)=([-+]?{NUMBER})\*pi")
_ROTATION_TAG = re.compile(
    r"(T|T_?DA?G|SQRT_T|CC[XZ]|CS(_DAG)?|CH|TPP(_DAG)?|R_[XYZ]+|R_PAULI|U[123]?|TOFFOLI)(:.*)?"
    r"|(R_?[XYZ]+|R_PAULI|U[123]?)\s*\(.*"
)
_TAG_ESCAPES = str.maketrans({"\\": r"\B", "]": r"\C", "\n": r"\n", "\r": r"\r"})
_PHYSICS_TAG = re.compile(r"(?<![A-Z])(LEAK|LOSS|LOST|CONDITIONED_ON)")


class Instruction(NamedTuple):
    """One line of a circuit. `groups` holds the targets of each of its gates.

    A gate that Stim lacks has its `angles`, in half turns. One that `is_free` is a part of a larger gate.
    `outer_tags` are those of the REPEAT blocks around it, the nearest first. The bits of its `guard` hold
    places in the record of all the results that its file has written.
    """

    name: str
    tag: str
    arguments: tuple[Fraction, ...]
    groups: list[list[stim.GateTarget]]
    line: int
    angles: tuple[sympy.Expr, ...] = ()
    is_free: bool = False
    outer_tags: tuple[str, ...] = ()
    guard: Guard = UNGUARDED
    gate: str = ""
    """The name that its file calls it by, if that is not `name`."""
    delay: Delay | None = None
    """How long a barrier holds its qubits."""


class Tag(NamedTuple):
    """The two parts of a tag such as `q1sym:2*p|readout`."""

    ours: str | None
    users: str


def split_tag(tag: str) -> Tag:
    """What follows `q1sym:`, if anything does, and the user's own tag."""
    if not tag.startswith(TAG_PREFIX):
        return Tag(None, tag)
    ours, _, users = tag.removeprefix(TAG_PREFIX).partition(TAG_SEPARATOR)
    return Tag(ours, users)


def tagged(name: str, tag: str) -> str:
    """An instruction's name with its tag, as Stim writes them."""
    return f"{name}[{tag.translate(_TAG_ESCAPES)}]" if tag else name


def is_physics(name: str, tag: str) -> bool:
    """Whether other simulators read this tag on this instruction as a rotation, loss or leakage."""
    tag = tag.strip().upper()
    if _PHYSICS_TAG.search(tag):
        return True
    is_stims = name not in (*ROTATION_GATES, *WIDE_CHANNELS)
    return bool(_ROTATION_TAG.fullmatch(tag)) and is_stims and stim.gate_data(name).is_unitary


def refuse(line: int, reason: str) -> NoReturn:
    """Refuse a line of a circuit. The caller adds the file's name."""
    raise InputError(f"line {line}: {reason}")


def instruction(text: str, line: int, ignore_tags: bool = False) -> Instruction | None:
    """One line, or None if it holds nothing."""
    head = HEAD.match(text)
    if head and head[1].upper() in WIDE_CHANNELS:
        channel = _wide_channel(head, line)
        return channel if ignore_tags else _plain(channel)
    if head and head[1].upper() == "EXP_VAL":  # It only reports, and leaves the state and the record alone.
        _parsed(f"MPP {text[head.end() :]}", text, line)
        return None
    if head and head[1].upper() in (*DIALECT, *_ALIASES):
        gate = _dialect_gate(head, line)
        return gate if ignore_tags else _plain(gate)
    parsed = _parsed(text, text, line)
    if not len(parsed) or not head:
        return None
    item = parsed[0]
    data, numbers = stim.gate_data(item.name), item.gate_args_copy()
    if numbers and (data.is_noisy_gate or data.produces_measurements):
        numbers = (head[3] or "").split(",")
    arguments = tuple(exact_number(f"line {line}: an argument", str(text).strip() or 0) for text in numbers)
    groups = [item.targets_copy()] if item.name in ANNOTATIONS else item.target_groups()
    found = Instruction(item.name, item.tag, arguments, groups, line)
    if ignore_tags or item.name in ANNOTATIONS or item.tag.startswith(TAG_PREFIX):
        return found
    return _plain(_tagged_gate(found) or found)


def _parsed(text: str, written: str, line: int) -> stim.Circuit:
    try:
        return stim.Circuit(text + "\n")  # Without it, Stim never stops reading a tag that is not closed.
    except (ValueError, IndexError, RuntimeError) as error:
        refuse(line, f"Stim cannot read {quoted(written.strip())}: {str(error).splitlines()[0][:200]}")


def _angles(name: str, texts: list[str], line: int) -> tuple[sympy.Expr, ...]:
    if len(texts) != DIALECT[name].angles:
        refuse(line, f"{name} takes {DIALECT[name].angles} angles, in half turns, but has {len(texts)}.")
    return tuple(rational(exact_number(f"line {line}: an angle in half turns", text)) for text in texts)


def _with_targets(name: str, arity: int | None, head: re.Match[str], line: int) -> Instruction:
    """An instruction that Stim lacks, on so many qubits at a time, or else on Pauli products."""
    stand_in = f"{'I' if arity else 'SPP'}{head[2] or ''} {head.string[head.end() :]}"
    item = _parsed(stand_in, head.string, line)[0]
    groups = item.target_groups()
    if arity:
        targets = item.targets_copy()
        groups = [targets[start : start + arity] for start in range(0, len(targets), arity)]
        if any(len({target.value for target in group}) != arity for group in groups):
            refuse(line, f"{name} acts on {arity} different qubits at a time. Check its targets.")
    return Instruction(name, item.tag, (), groups, line)


def _dialect_gate(head: re.Match[str], line: int) -> Instruction:
    name = _ALIASES.get(head[1].upper(), head[1].upper())
    angles = _angles(name, head[3].split(",") if head[3] else [], line)
    return _with_targets(name, DIALECT[name].arity, head, line)._replace(angles=angles)


def _wide_channel(head: re.Match[str], line: int) -> Instruction:
    name = head[1].upper()
    texts = head[3].split(",") if head[3] else []
    if len(texts) != WIDE_CHANNELS[name]:
        refuse(line, f"{name} takes {WIDE_CHANNELS[name]} rates, but has {len(texts)}.")
    rates = tuple(exact_number(f"line {line}: an argument", text.strip() or 0) for text in texts)
    if min(rates) < 0 or sum(rates) > 1 + _ROUNDING_SLACK:
        refuse(line, f"the rates of {name} must not be negative, and may add up to 1 at most.")
    return _with_targets(name, 3, head, line)._replace(arguments=rates)


def _tagged_gate(item: Instruction) -> Instruction | None:
    """The gate that tsim stores as a tag on one of Stim's."""
    mark, _, user_tag = item.tag.partition(":")
    if mark == "T" and item.name in T_CARRIERS:
        return item._replace(name=T_CARRIERS[item.name], tag=user_tag)
    call = re.fullmatch(r"(\w+)\((.*)\)", item.tag.replace(" ", ""))
    if not call or call[1] not in _ANGLE_CARRIERS.get(item.name, ()):
        return None
    texts = call[2].split(",")
    named = {match[1]: match[2] for match in map(_NAMED_ANGLE.fullmatch, texts) if match}
    if named.keys() == set(ANGLE_NAMES[: len(texts)]):
        texts = [named[key] for key in ANGLE_NAMES[: len(texts)]]
    elif "=" in call[2]:
        return None
    angles = _angles(call[1], texts, item.line)
    if item.name == "SPP_DAG":
        angles = (-angles[0],)
    return item._replace(name=call[1], tag="", angles=angles)


def _plain(item: Instruction) -> Instruction:
    """The instruction, unless its tag stands for physics."""
    is_placeholder = item.name in PLACEHOLDERS and (item.tag.strip() or any(item.arguments))
    if is_placeholder or is_physics(item.name, item.tag):
        shown = tagged(item.name, item.tag)
        refuse(
            item.line,
            f"other simulators read {quoted(shown)} as physics (a rotation, loss or leakage) that Stim "
            f"ignores. Write a rotation like T or R_Z(0.3), or give {option('ignore_tags')} to analyse what "
            "Stim would run.",
        )
    return item
