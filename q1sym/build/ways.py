"""The ways through a stage's branches, each as one program with what chooses it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from q1sym.base.errors import InputError
from q1sym.build.circuit_file import Parsing, load
from q1sym.build.selection import read_selection
from q1sym.formats.files.stages import Branch
from q1sym.formats.instructions import FORK, Instruction
from q1sym.formats.program import Program, Repeat, size_of
from q1sym.protocol.branching import require_few_ways

Fired = Mapping[int, bool]
"""Whether each of some detectors fires."""


class Way(NamedTuple):
    """A stage's circuit and the `branches` that follow it, in the runs where some detectors have `fired`.

    `postselect` lists detectors and observables. It leaves out the detectors that are `tested` by any branch.
    """

    program: Program
    fired: Fired
    postselect: frozenset[int | str]
    tested: frozenset[int] = frozenset()
    branches: tuple[str, ...] = ()
    detectors: int = 0
    only_marked: bool = False


def ways_through(
    program: Program, postselect: Any, branches: Sequence[Branch], parsing: Parsing, only_marked: bool
) -> list[Way]:
    """Every way. Their conditions exclude each other, and one always holds.

    A circuit without `postselect` checks all its detectors, or `only_marked` ones.
    """
    trunk = _followed_by(
        Way(Program(Repeat()), {}, frozenset(), only_marked=only_marked), program, postselect
    )
    found = []
    for way in _ways(trunk, branches, parsing):
        found.append(way._replace(postselect=way.postselect - way.tested))
        require_few_ways(len(found))
    return found


def _followed_by(way: Way, program: Program, postselect: Any) -> Way:
    if program.assumptions:
        raise InputError("it has both branches and OpenQASM conditions. Write them all in one way.")
    earlier = way.program
    fork = [Instruction(FORK, "", (), [], 0)] if earlier.instructions.body else []
    instructions = Repeat(body=[*earlier.instructions.body, *fork, program.instructions])
    count = size_of(instructions).detectors
    if postselect is None and way.only_marked and count:
        postselect = "marked"
    picked, observables = read_selection(postselect, instructions, count)
    own = {number for number in range(way.detectors, count) if picked is None or number in picked}
    sources, notes = (*earlier.sources, *program.sources), (*earlier.notes, *program.notes)
    return way._replace(
        program=Program(instructions, sources, notes, gates=earlier.gates | program.gates),
        postselect=way.postselect | own | {f"L{number}" for number in observables},
        detectors=count,
    )


def _ways(way: Way, branches: Sequence[Branch], parsing: Parsing) -> Iterator[Way]:
    tested = {number for branch in branches for number in branch.fired}
    for number in sorted(tested - set(range(way.detectors))):
        known = f"D0 to D{way.detectors - 1}" if way.detectors else "none. Add DETECTOR lines"
        raise InputError(f"a branch tests D{number}, but the detectors before it are {known}.")
    way = way._replace(tested=way.tested | tested)
    undecided = [way.fired]
    for branch in branches:
        name, program = load(branch.circuit, parsing)
        try:
            longer = _followed_by(way, program, branch.postselect)._replace(branches=(*way.branches, name))
        except InputError as error:
            raise type(error)(f"{name}: {error}") from None
        _require_own_detectors(branch, way.detectors, longer.detectors)
        holding = [fired for fired in undecided if _may_hold(branch.fired, fired)]
        for fired in holding:
            yield from _ways(longer._replace(fired={**fired, **branch.fired}), branch.branches, parsing)
        undecided = [rest for fired in undecided for rest in _where_it_fails(branch.fired, fired)]
        require_few_ways(len(undecided))
    yield from (way._replace(fired=fired) for fired in undecided)


def _require_own_detectors(branch: Branch, first: int, end: int) -> None:
    for number in sorted(read_selection(branch.postselect, Repeat(), end).detectors or ()):
        if number < first:
            raise InputError(
                f"a branch's postselect names D{number}, but its own detectors are numbered on from D{first}."
            )


def _may_hold(condition: Fired, known: Fired) -> bool:
    return all(known.get(number, value) == value for number, value in condition.items())


def _where_it_fails(condition: Fired, known: Fired) -> Iterator[Fired]:
    """The cases in which a condition fails, by the first of its detectors that differs."""
    if not _may_hold(condition, known):
        yield known
        return
    for number, value in condition.items():
        if number not in known:
            yield {**known, number: not value}
            known = {**known, number: value}
