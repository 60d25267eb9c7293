"""By SI1000's rules, a step ends where a REPEAT starts, and with each of its rounds."""

from collections.abc import Iterator

from q1sym.formats.instructions import ANNOTATIONS, BARRIER, Instruction
from q1sym.formats.program import Program, Repeat, size_of

_EDGE = Instruction(BARRIER, "", (), [[]], 0)


def with_steps_ended(program: Program) -> Program:
    """The program with a barrier at each edge or, if it has TICKs, with one more wherever a step is cut."""
    if not any(isinstance(item, Repeat) for item in program.instructions.body):
        return program
    marked = Repeat(1, list(_with_edges(program.instructions)))
    if size_of(program.instructions).ticks:
        marked = Repeat(1, list(_edges_as_ticks(marked)))
    return program._replace(instructions=marked)


def _with_edges(block: Repeat) -> Iterator[Instruction | Repeat]:
    for item in block.body:
        if isinstance(item, Repeat):
            yield _EDGE
            yield Repeat(item.times, [*_with_edges(item), _EDGE])
        else:
            yield item


def _edges_as_ticks(block: Repeat) -> Iterator[Instruction]:
    """An edge beside a TICK adds none, so that no step is empty."""
    is_used = is_over = False
    for item in block:
        if item is _EDGE:
            is_over = is_used
            continue
        if item.name == "TICK":
            is_used = is_over = False
        elif is_over and _fills_a_step(item):
            yield Instruction("TICK", "", (), [[]], item.line)
            is_over = False
        else:
            is_used = is_used or _fills_a_step(item)
        yield item


def _fills_a_step(item: Instruction) -> bool:
    if item.name in (*ANNOTATIONS, "MPAD") or item.is_noise:
        return False
    return any(all(target.qubit_value is not None for target in group) for group in item.groups)
