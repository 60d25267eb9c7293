"""Stim text as instructions that keep their line and their exact numbers. Stim parses each line."""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, NoReturn

import stim

from q1sym.base.errors import InputError, LimitError, quoted
from q1sym.base.numbers import exact_number

MAX_COMPONENTS = 500_000
_MAX_NESTING = 50
_HEAD = re.compile(r"\s*(\w+)(\[[^\]]*\])?\s*(?:\(([^)#]*)\))?")
_REPEAT = re.compile(r"\s*REPEAT(?:\[[^\]]*\])?\s+([0-9]{1,100})\s*\{", re.IGNORECASE)
_WRAPPER = re.compile(
    r"""((?:[ \t]*(?:(?:import|from)\s[^\n]*|\#[^\n]*)?\n)*)[ \t]*(?:\w+\s*=\s*)?(?:stim\.)?Circuit\(\s*r?"""
    r"""('{3}|"{3})(.*?)\2\s*,?\s*\)(.*)""",
    re.DOTALL | re.IGNORECASE,
)
_NOT_CLIFFORD = re.compile(
    r"T|T_?DA?G|SQRT_T|CC[XZ]|CS(_DAG)?|CH|TPP(_DAG)?|R_[XYZ]+|R_PAULI|U[123]?|TOFFOLI"
)
_ROTATION_TAG = re.compile(rf"({_NOT_CLIFFORD.pattern})|(R_?[XYZ]+|R_PAULI|U[123]?)\s*\(.*")
_PHYSICS_TAG = re.compile(r"(?<![A-Z])(LEAK|LOSS|LOST|CONDITIONED_ON)")
_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "TICK", "QUBIT_COORDS", "SHIFT_COORDS")


class Instruction(NamedTuple):
    """One line of a circuit. `groups` holds the targets of each of its gates."""

    name: str
    tag: str
    arguments: tuple[Fraction, ...]
    groups: list[list[stim.GateTarget]]
    line: int


class _Block(NamedTuple):
    times: int
    line: int
    body: list["Instruction | _Block"]


def refuse(line: int, reason: str) -> NoReturn:
    """Refuse a line of a circuit. The caller adds the file's name."""
    raise InputError(f"line {line}: {reason}")


def text_of(circuit: stim.Circuit) -> str:
    """A circuit's text, line for line as Stim prints it, but with every digit."""
    lines = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            lines += [f"REPEAT {item.repeat_count} {{", text_of(item.body_copy()), "}"]
        elif (head := _HEAD.match(text := str(item))) and head[3] is not None:
            lines.append(
                text[: head.start(3)] + ",".join(map(repr, item.gate_args_copy())) + text[head.end(3) :]
            )
        else:
            lines.append(text)
    return "\n".join(lines)


def instruction(text: str, line: int) -> Instruction | None:
    """One line, or None if it holds nothing."""
    head = _HEAD.match(text)
    if head and _NOT_CLIFFORD.fullmatch(head[1].upper()):
        refuse(
            line,
            f"{head[1]} is not a Clifford gate, and only Clifford circuits are analysed. Replace it, "
            "say T by S.",
        )
    try:
        parsed = stim.Circuit(text)
    except (ValueError, IndexError, RuntimeError) as error:
        refuse(line, f"Stim cannot read {quoted(text.strip())}: {str(error).splitlines()[0][:200]}")
    if not len(parsed) or not head:
        return None
    item = parsed[0]
    exact = stim.gate_data(item.name).is_noisy_gate or stim.gate_data(item.name).produces_measurements
    numbers = (head[3] or "").split(",") if exact and item.gate_args_copy() else item.gate_args_copy()
    arguments = tuple(exact_number(f"line {line}: an argument", str(one).strip() or 0) for one in numbers)
    groups = [item.targets_copy()] if item.name in _ANNOTATIONS else item.target_groups()
    return Instruction(item.name, item.tag, arguments, groups, line)


def _require_plain_tag(item: Instruction) -> None:
    tag = item.tag.strip().upper()
    if item.name in _ANNOTATIONS or tag.startswith("Q1SYM:"):
        return
    placeholder = item.name in ("I_ERROR", "II_ERROR") and (tag or any(item.arguments))
    if (
        placeholder
        or _PHYSICS_TAG.search(tag)
        or (stim.gate_data(item.name).is_unitary and _ROTATION_TAG.fullmatch(tag))
    ):
        refuse(
            item.line,
            f"other simulators read {quoted(item.name + f'[{item.tag}]' * bool(tag))} as physics (a "
            "non-Clifford gate, "
            "loss or leakage) that Stim ignores. Remove it, or give --ignore-tags to analyse what Stim "
            "would run.",
        )


def _unwrapped(text: str) -> str:
    """The text inside a pasted `stim.Circuit('''...''')`, on its own lines."""
    if not (match := _WRAPPER.fullmatch(text)):
        return text
    for number, line in enumerate(match[4].split("\n"), text.count("\n", 0, match.start(4)) + 1):
        if line.partition("#")[0].strip(" \t;"):
            refuse(number, "Python code follows the circuit, and is never run. Save the circuit alone.")
    return "\n" * text.count("\n", 0, match.start(3)) + match[3]


def read_stim(text: str, ignore_tags: bool = False) -> list[Instruction]:
    """The instructions in the order in which they run, with REPEAT blocks unrolled."""
    stack = [_Block(1, 0, [])]
    sizes = [0]
    for number, line in enumerate(_unwrapped(text).split("\n"), 1):
        while (opening := _REPEAT.match(line)) or line.lstrip().startswith("}"):
            if opening:
                if not int(opening[1]) or len(stack) > _MAX_NESTING:
                    refuse(number, f"a REPEAT must run at least once, and lie at most {_MAX_NESTING} deep.")
                stack.append(_Block(int(opening[1]), number, []))
                sizes.append(0)
            elif len(stack) == 1:
                refuse(number, "this } closes no REPEAT. Remove it.")
            else:
                block, size = stack.pop(), sizes.pop()
                stack[-1].body.append(block)
                sizes[-1] += block.times * max(size, 1)
                _require_size(sizes[-1], block.line, f"REPEAT {block.times}")
            line = line[opening.end() :] if opening else line.lstrip()[1:]
        if line.strip()[:6].upper() == "REPEAT":
            refuse(number, "a REPEAT needs a whole number and a brace on its line. Write it like REPEAT 10 {")
        if item := instruction(line, number):
            if not ignore_tags:
                _require_plain_tag(item)
            stack[-1].body.append(item)
            sizes[-1] += max(1, len(item.groups))
            _require_size(sizes[-1], number, "this line")
    if len(stack) > 1:
        refuse(stack[-1].line, "this REPEAT is never closed. Add a } after its body.")
    return list(_unrolled(stack[0]))


def _require_size(size: int, line: int, cause: str) -> None:
    if size > MAX_COMPONENTS:
        raise LimitError(
            f"line {line}: {cause} takes the circuit past the limit of {MAX_COMPONENTS} operations. "
            "Shorten it."
        )


def _unrolled(block: _Block) -> Iterator[Instruction]:
    for _ in range(block.times):
        for item in block.body:
            yield from _unrolled(item) if isinstance(item, _Block) else [item]
