"""Stim text as instructions that keep their line and their exact numbers."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import stim

from q1sym.base.errors import LimitError
from q1sym.formats.instructions import HEAD, Instruction, instruction, refuse

MAX_COMPONENTS = 500_000
_MAX_NESTING = 50
_REPEAT = re.compile(r"\s*REPEAT(?:\[[^\]]*\])?\s+([0-9]{1,100})\s*\{", re.IGNORECASE)
_WRAPPER = re.compile(
    r"""((?:[ \t]*(?:(?:import|from)\s[^\n]*|\#[^\n]*)?\n)*)[ \t]*(?:\w+\s*=\s*)?(?:stim\.)?Circuit\(\s*r?"""
    r"""('{3}|"{3})(.*?)\2\s*,?\s*\)(.*)""",
    re.DOTALL | re.IGNORECASE,
)


class Program(NamedTuple):
    """A circuit's instructions as they run, the files that they came from, and notes for its user."""

    instructions: Sequence[Instruction]
    sources: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()


class _Block(NamedTuple):
    times: int
    line: int
    body: list["Instruction | _Block"]


def text_of(circuit: stim.Circuit) -> str:
    """A circuit's text, line for line as Stim prints it, but with every digit."""
    lines = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            lines += [f"REPEAT {item.repeat_count} {{", text_of(item.body_copy()), "}"]
        elif (head := HEAD.match(text := str(item))) and head[3] is not None:
            lines.append(
                text[: head.start(3)] + ",".join(map(repr, item.gate_args_copy())) + text[head.end(3) :]
            )
        else:
            lines.append(text)
    return "\n".join(lines)


def _unwrapped(text: str) -> str:
    """The text inside a pasted `stim.Circuit('''...''')`, on its own lines."""
    if not (match := _WRAPPER.fullmatch(text)):
        return text
    for number, line in enumerate(match[4].split("\n"), text.count("\n", 0, match.start(4)) + 1):
        if line.partition("#")[0].strip(" \t;"):
            refuse(number, "Python code follows the circuit, and is never run. Save the circuit alone.")
    return "\n" * text.count("\n", 0, match.start(3)) + match[3]


def read_stim(text: str, ignore_tags: bool = False) -> Program:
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
        if item := instruction(line, number, ignore_tags):
            stack[-1].body.append(item)
            sizes[-1] += max(1, len(item.groups))
            _require_size(sizes[-1], number, "this line")
    if len(stack) > 1:
        refuse(stack[-1].line, "this REPEAT is never closed. Add a } after its body.")
    return Program(list(_unrolled(stack[0])))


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
