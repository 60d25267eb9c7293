"""One line of Stim's language, or of the dialects of tsim, clifft, deltakit-stim, Bloqade and the QDK.

Stim parses the targets.
"""

import re
from fractions import Fraction

import stim
import sympy

from q1sym.base.algebra.expressions import rational
from q1sym.base.errors import quoted
from q1sym.base.numbers import NUMBER, exact_number
from q1sym.base.spelling import option
from q1sym.circuit.noise.disturbances import CONTACT_GATES
from q1sym.formats.gates import DIALECT
from q1sym.formats.instructions import (
    ADDED_NOISE,
    ANGLE_NAMES,
    ANNOTATIONS,
    HEAD,
    NOISE_TAG,
    PLACEHOLDERS,
    READOUT_NOISE,
    STAND_IN,
    T_CARRIERS,
    TAG_PREFIX,
    Instruction,
    is_physics,
    refuse,
    split_tag,
    tagged,
)

_ROUNDING_SLACK = Fraction(1, 10**7)
_ALIASES = {"U": "U3"}
_ANGLE_CARRIERS = {"I": ("R_X", "R_Y", "R_Z", "U3"), "SPP": ("R_PAULI",), "SPP_DAG": ("R_PAULI",)}
_NAMED_ANGLE = re.compile(rf"(\w+)=([-+]?{NUMBER})\*pi")
_CONDITIONS = ("REQUIRE", "NOTLEAKED")
_MARKED = (Fraction(0), Fraction(0), Fraction(0), Fraction(1))
"""The coordinates of a detector that is post-selected even beside a decoder."""
_MORE_RATES = {
    **{alias: 4 for gate in CONTACT_GATES for alias in stim.gate_data(gate).aliases},
    **{
        alias: 2
        for name, gate in stim.gate_data().items()
        if gate.produces_measurements and name.startswith("M") and name != "MPAD"
        for alias in gate.aliases
    },
}
"""Stim's gates that take a number of rates which Stim refuses."""
_JOINT_LOSS = re.compile(r"\s*(E|(ELSE_)?CORRELATED_ERROR)\b[^#]*\sL[0-9]", re.IGNORECASE)


def instruction(text: str, line: int, ignore_tags: bool = False) -> Instruction | None:
    """One line, or None if it holds nothing."""
    head = HEAD.match(text)
    if not head:
        _parsed(text, text, line)
        return None
    name = head[1].upper()
    if name == "EXP_VAL":  # It only reports, and leaves the state and the record alone.
        _parsed(f"MPP {text[head.end() :]}", text, line)
        return None
    if name in _CONDITIONS:
        return _condition(head, line)
    if name in ADDED_NOISE:
        return _added_noise(head, line)
    if name in (*DIALECT, *_ALIASES):
        gate = _dialect_gate(head, line)
        return gate if ignore_tags or gate.is_noise else _plain(gate)
    _refuse_other_losses(head, line)
    found = _stim_instruction(head, line)
    if found is None or ignore_tags:
        return found
    if found.tag.startswith(STAND_IN):
        return instruction(f"{found.tag.removeprefix(STAND_IN)} {text[head.end() :]}", line, ignore_tags=True)
    if found.name == "I_ERROR" and split_tag(found.tag).users == "loss":
        return _added_noise(head, line, "LOSS")
    if found.name in ANNOTATIONS or found.tag.startswith(TAG_PREFIX):
        return found
    return _plain(_tagged_gate(found) or found)


def _stim_instruction(head: re.Match[str], line: int) -> Instruction | None:
    text = head.string
    if head[3] and head[3].count(",") + 1 == _MORE_RATES.get(head[1].upper()):
        item = _parsed(f"{head[1]}{head[2] or ''} {text[head.end() :]}", text, line)[0]
        return Instruction(item.name, item.tag, _chances(item.name, head, line), item.target_groups(), line)
    parsed = _parsed(text, text, line)
    if not len(parsed):
        return None
    item = parsed[0]
    data, numbers = stim.gate_data(item.name), item.gate_args_copy()
    if numbers and (data.is_noisy_gate or data.produces_measurements):
        numbers = (head[3] or "").split(",")
    arguments = tuple(exact_number(f"line {line}: an argument", str(text).strip() or 0) for text in numbers)
    groups = [item.targets_copy()] if item.name in ANNOTATIONS else item.target_groups()
    return Instruction(item.name, item.tag, arguments, groups, line)


def _refuse_other_losses(head: re.Match[str], line: int) -> None:
    if head[1].upper() == "LEVEL_TRANSITION":
        refuse(line, "the rates of a LEVEL_TRANSITION are not in the file. Write it as LEAKAGE or LOSS.")
    if head[1].upper() in ("LEAKAGE_INTERACTION", "LOSS_INTERACTION"):
        refuse(
            line, f"{head[1]} is not supported: a gate on a lost qubit leaves its partner alone. Remove it."
        )
    if _JOINT_LOSS.match(head.string):
        refuse(
            line, "a loss cannot be a part of a correlated error. Lose each qubit by itself, with LOSS_ERROR."
        )


def _chances(name: str, head: re.Match[str], line: int) -> tuple[Fraction, ...]:
    texts = head[3].split(",") if head[3] else []
    rates = tuple(exact_number(f"line {line}: an argument", text.strip() or 0) for text in texts)
    if not all(0 <= rate <= 1 for rate in rates):
        refuse(line, f"the rates of {name} are {quoted(head[3])}, but each must lie between 0 and 1.")
    return rates


def _added_noise(head: re.Match[str], line: int, name: str = "") -> Instruction:
    name = name or head[1].upper()
    arity, counts, is_herald = ADDED_NOISE[name]
    rates = _chances(name, head, line)
    if len(rates) not in counts:
        refuse(line, f"{name} takes {' or '.join(map(str, counts))} rates, but has {len(rates)}.")
    if name == READOUT_NOISE:
        item = _with_results(head, head.string[head.end() :], line)
        return item._replace(name=name, arguments=rates, groups=[[target] for target in item.groups[0]])
    if not is_herald and sum(rates) > 1 + _ROUNDING_SLACK:
        refuse(line, f"the rates of {name} may add up to 1 at most.")
    return _with_targets(name, arity, head, line)._replace(arguments=rates)


def _with_results(head: re.Match[str], targets: str, line: int) -> Instruction:
    """A detector with these targets."""
    item = _parsed(f"DETECTOR{head[2] or ''} {targets}", head.string, line)[0]
    return Instruction(item.name, item.tag, (), [item.targets_copy()], line)


def _condition(head: re.Match[str], line: int) -> Instruction:
    """A condition of the QDK's, as a marked detector. An argument of 1 inverts it, as each ! does."""
    name, targets = head[1].upper(), head.string[head.end() :].partition("#")[0]
    is_parity = name == "REQUIRE"
    detector = _with_results(head, targets.replace("!rec", "rec") if is_parity else targets, line)
    if not detector.groups[0] or (head[3] is not None and not (is_parity and head[3] in ("0", "1"))):
        refuse(line, f"{name} takes results, and no rate. Write it like {name} rec[-1].")
    return detector._replace(
        arguments=_MARKED,
        groups=detector.groups if is_parity else [[]],
        wanted=(targets.count("!") + int(head[3] or 0)) % 2 == 1,
        unlost=tuple(target.value for target in detector.groups[0]),
    )


def _parsed(text: str, written: str, line: int) -> stim.Circuit:
    try:
        return stim.Circuit(text + "\n")  # Without it, Stim never stops reading a tag that is not closed.
    except (ValueError, IndexError, RuntimeError) as error:
        refuse(line, f"Stim cannot read {quoted(written.strip())}: {str(error).splitlines()[0][:200]}")


def _angles(name: str, texts: list[str], line: int) -> tuple[sympy.Expr, ...]:
    if len(texts) != DIALECT[name].angles:
        refuse(line, f"{name} takes {DIALECT[name].angles} angles, in half turns, but has {len(texts)}.")
    return tuple(_half_turns(text.strip(), line) for text in texts)


def _half_turns(text: str, line: int) -> sympy.Expr:
    number = rational(exact_number(f"line {line}: an angle in half turns", text.removesuffix("rad")))
    return number / sympy.pi if text.endswith("rad") else number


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
    gate = _with_targets(name, DIALECT[name].arity, head, line)
    if not angles or not (gate.tag == NOISE_TAG or gate.tag.startswith(TAG_PREFIX)):
        return gate._replace(angles=angles)
    if len(angles) > 1 or not angles[0].is_Rational:
        refuse(line, "a rotation that is noise has one angle, in half turns. Write it like R_Z[noise](0.01).")
    return gate._replace(arguments=(Fraction(angles[0].p, angles[0].q),))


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
            f"ignores. Write it like T, R_Z(0.3), LOSS(0.01) or LEAKAGE(0.01), or give "
            f"{option('ignore_tags')} to analyse what Stim would run.",
        )
    return item
