"""Stim text as instructions that keep their line and their exact numbers."""

import functools
import itertools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import stim

from q1sym.base.errors import LimitError, quoted
from q1sym.base.records.notes import caveat, warning
from q1sym.formats.instructions import HEAD, Instruction, refuse, tagged
from q1sym.formats.program import MAX_COMPONENTS, Program, Repeat
from q1sym.formats.stim.lines import instruction

_MAX_NESTING = 50
_MAX_TARGETS = 3 * MAX_COMPONENTS
_OPERATION = re.compile(r"^[ \t]*(?!REPEAT)(?=[A-Z])", re.MULTILINE | re.IGNORECASE)
_REPEAT = re.compile(r"\s*REPEAT(\[[^\]]*\])?\s+([0-9]{1,100})\s*\{", re.IGNORECASE)
_SELECT = re.compile(r"\s*SELECT(\[[^\]]*\])?\s*\{", re.IGNORECASE)
_RESETS = ("R", "RX", "RY")
_WRAPPER = re.compile(
    r"""((?:[ \t]*(?:(?:import|from)\s[^\n]*|\#[^\n]*)?\n)*)[ \t]*(?:\w+\s*=\s*)?"""
    r"""(?:stim\.)?(?:Circuit|DetectorErrorModel)\(\s*r?('{3}|"{3})(.*?)\2\s*,?\s*\)(.*)""",
    re.DOTALL | re.IGNORECASE,
)


@dataclass
class _OpenBlock:
    """A block that is being read: where it opens, and how many operations one round has so far.

    `tags` are its own, and those of the blocks around it.
    """

    block: Repeat
    line: int
    tags: tuple[str, ...] = ()
    size: int = 0
    name: str = "REPEAT"

    def add(self, items: Iterable[Instruction | Repeat], size: int, line: int, cause: str) -> None:
        self.block.body += items
        self.size += size
        if self.size > MAX_COMPONENTS:
            raise LimitError(
                f"line {line}: {cause} takes the circuit past the limit of {MAX_COMPONENTS} operations. "
                "Shorten it."
            )


def text_of(circuit: stim.Circuit) -> str:
    """A circuit's text, line for line as Stim prints it, but with every digit."""
    lines = []
    for item in circuit:
        if item.name == "REPEAT":
            lines += [f"{tagged('REPEAT', item.tag)} {item.repeat_count} {{", text_of(item.body_copy()), "}"]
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
    """The program in Stim text."""
    return read_lines(text, functools.partial(instruction, ignore_tags=ignore_tags))


def read_lines(text: str, parse: Callable[[str, int], Instruction | None]) -> Program:
    """The blocks of a circuit or an error model, whose other lines are parsed with their numbers."""
    if text.count("\n") > MAX_COMPONENTS and len(_OPERATION.findall(text)) > MAX_COMPONENTS:
        raise LimitError(f"it has more lines than the limit of {MAX_COMPONENTS} operations. Shorten it.")
    stack = [_OpenBlock(Repeat(), 0)]
    known: dict[str, Instruction | None] = {}
    selects: list[_OpenBlock] = []
    for number, line in enumerate(_unwrapped(text).split("\n"), 1):
        line = _after_braces(line, number, stack, selects)
        if len(line) > MAX_COMPONENTS:
            _require_few_targets(line, number)
        if line not in known:
            known[line] = parse(line, number)
        if item := known[line]:
            item = item._replace(line=number, outer_tags=stack[-1].tags)
            stack[-1].add([item], max(1, len(item.groups)), number, "this line")
    if len(stack) > 1:
        refuse(stack[-1].line, f"this {stack[-1].name} is never closed. Add a }} after its body.")
    return Program(stack[0].block, notes=_select_notes(selects))


def _select_notes(selects: list[_OpenBlock]) -> tuple[str, ...]:
    """The QDK runs a block again until it passes. Only on fresh qubits is every try like the first."""
    if not selects:
        return ()
    meaning = caveat("An attempt is one try at each SELECT block, and is discarded if a condition fails.")
    for select in selects:
        if stale := _not_reset(select.block):
            doubt = (
                f"the SELECT of line {select.line} does not reset the qubits {quoted(stale)}, so the QDK's "
                "later tries may differ from the first."
            )
            return meaning, warning(doubt, "Start the block with a reset of each.")
    return (meaning,)


def _not_reset(block: Repeat) -> list[int]:
    first_use: dict[int | None, str] = {}
    for item, _ in block.counted():
        if item.name not in ("MPAD", "QUBIT_COORDS"):
            for target in itertools.chain(*item.groups):
                first_use.setdefault(target.qubit_value, item.name)
    return sorted(qubit for qubit, name in first_use.items() if qubit is not None and name not in _RESETS)


def _require_few_targets(line: str, number: int) -> None:
    """Stim makes an object of each target, so a line that is far too long is refused unread."""
    code = line.partition("#")[0]
    if code.count(" ") + code.count("\t") + code.count("*") > _MAX_TARGETS:
        raise LimitError(f"line {number}: it has over {_MAX_TARGETS} targets. Shorten the circuit.")


def _after_braces(line: str, number: int, stack: list[_OpenBlock], selects: list[_OpenBlock]) -> str:
    """Open and close the blocks at the start of a line, and return the rest of it."""
    while True:
        if opening := _REPEAT.match(line):
            stack.append(_opened("REPEAT", int(opening[2]), opening[1], number, stack))
            line = line[opening.end() :]
        elif opening := _SELECT.match(line):
            stack.append(_opened("SELECT", 1, opening[1], number, stack))
            selects.append(stack[-1])
            line = line[opening.end() :]
        elif line.lstrip().startswith("}"):
            if len(stack) == 1:
                refuse(number, "this } closes no REPEAT. Remove it.")
            _close(stack.pop(), stack[-1])
            line = line.lstrip()[1:]
        elif line.lstrip()[:6].upper() == "REPEAT":
            refuse(number, "a REPEAT needs a whole number and a brace on its line. Write it like REPEAT 10 {")
        elif line.lstrip()[:6].upper() == "SELECT":
            refuse(number, "a SELECT needs a brace on its line, and nothing else. Write it like SELECT {")
        else:
            return line


def _opened(name: str, times: int, tag: str | None, line: int, stack: list[_OpenBlock]) -> _OpenBlock:
    if not times or len(stack) > _MAX_NESTING:
        refuse(line, f"a {name} must run at least once, and lie at most {_MAX_NESTING} deep.")
    stand_in = instruction(f"TICK{tag or ''}", line, ignore_tags=True)
    own = (stand_in.tag,) if stand_in and stand_in.tag else ()
    return _OpenBlock(Repeat(times), line, (*own, *stack[-1].tags), name=name)


def _close(closed: _OpenBlock, outer: _OpenBlock) -> None:
    """A SELECT leaves no block, since its conditions say all."""
    times = closed.block.times
    items = closed.block.body if closed.name == "SELECT" else [closed.block]
    outer.add(items, times * max(closed.size, 1), closed.line, f"{closed.name} {times}")
