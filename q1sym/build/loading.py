"""A file, and the files of the branches that follow it, as one draft."""

import contextlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, NamedTuple

from q1sym.base.errors import InputError, LimitError
from q1sym.base.spelling import option
from q1sym.build.amendments import flag_readout
from q1sym.build.draft import Draft, Drafter
from q1sym.build.options import FileOptions, names
from q1sym.build.repeat_edges import with_steps_ended
from q1sym.build.schedule import require_idle_size
from q1sym.build.selection import Selection, read_selection
from q1sym.circuit.components import UNGUARDED, Fired, Guard, Predicate, all_of, negated
from q1sym.circuit.declarations import needs_circuit
from q1sym.circuit.fault_table import MAX_TABLE_BITS
from q1sym.circuit.noise.models import Noise
from q1sym.formats.files.stages import Branch
from q1sym.formats.instructions import UNCHECKED, Instruction
from q1sym.formats.program import Program, Repeat, size_of
from q1sym.formats.sources import Dialect, open_source

_OF_ERROR_MODELS = ("postselect", "scale", "ignore_tags")
"""The options that mean something without a circuit."""


@contextlib.contextmanager
def errors_of(name: str) -> Iterator[None]:
    """Put a file's name before its errors."""
    try:
        yield
    except InputError as error:
        separator = "," if str(error).startswith("line") else ":"
        raise type(error)(f"{name}{separator} {error}") from None


def load(source: Any, ignore_tags: bool = False, native: Collection[str] = ()) -> tuple[str, Program]:
    """The name and program of a circuit or an error model: a file, text, or another library's object."""
    opened = open_source(source)
    with errors_of(opened.name):
        return opened.name, opened.read(Dialect(ignore_tags, native))


class _Lineage(NamedTuple):
    """A file with those that it follows: their names, instructions, record and detectors, and its guard."""

    files: tuple[str, ...] = ()
    instructions: Repeat = Repeat()
    record: Sequence[int] = ()
    detectors: Sequence[int] = ()
    guard: Guard = UNGUARDED
    origin: Sequence[Fraction] = ()
    """That of its detectors' coordinates, at its end."""

    def under(self, predicate: Predicate, branch: str) -> "_Lineage":
        return self._replace(guard=Guard((*self.guard.predicates, predicate), branch))


@dataclass(frozen=True)
class Loader:
    """Fills a draft. A file without `postselect` checks all its detectors, or `only_marked` ones."""

    draft: Draft
    options: FileOptions
    noise: Noise | None
    only_marked: bool

    def add_circuit(self, source: Any, branches: Sequence[Branch]) -> str:
        """Enter a stage's circuit with its branches, and return its name."""
        name, program = self._load(source)
        if program.errors is not None:
            self._require_nothing_of_a_circuit(branches)
        lineage = self._add_file(_Lineage(), name, program, self.options.postselect, is_last=not branches)
        self.draft.instructions = lineage.instructions
        self._add_branches(lineage, branches)
        return name

    def add_to_graph(self, name: str, branches: Sequence[Branch]) -> None:
        """Enter the branches that follow a draft that a graph has given."""
        if branches and self.draft.has_guards:
            raise InputError(f"{name} has guards, so no branches can follow it. Add them as guarded nodes.")
        count = len(self.draft.detectors)
        detectors = Repeat(count, [Instruction("DETECTOR", "", (), [[]], 0)])
        self._add_branches(_Lineage((name,), detectors, self.draft.record, range(count)), branches)

    def _load(self, source: Any) -> tuple[str, Program]:
        native = (*names("native", self.options.native), *(self.noise.native_gates if self.noise else ()))
        name, program = load(source, self.options.ignore_tags, native)
        return name, with_steps_ended(program) if self.noise and self.noise.is_si1000 else program

    def _require_nothing_of_a_circuit(self, branches: Sequence[Branch]) -> None:
        if branches:
            raise needs_circuit("a branch")
        if self.noise:
            raise needs_circuit("a noise model")
        for key in fields(self.options):
            if key.name not in _OF_ERROR_MODELS and getattr(self.options, key.name) is not key.default:
                raise needs_circuit(option(key.name))

    def _add_branches(self, before: _Lineage, branches: Sequence[Branch]) -> None:
        earlier_fail: list[Predicate] = []
        for branch in branches:
            holds = all_of(*(_test(before, number, value) for number, value in branch.fired.items()))
            name, program = self._load(branch.circuit)
            if program.errors is not None:
                raise needs_circuit("a branch")
            guarded = before.under(all_of(*earlier_fail, holds), name)
            lineage = self._add_file(guarded, name, program, branch.postselect, is_last=not branch.branches)
            self._add_branches(lineage, branch.branches)
            earlier_fail.append(negated(holds))
        if branches and self.options.flags is not None:
            guarded = before.under(all_of(*earlier_fail), "flags")
            self._add_file(guarded, "flags", Program(Repeat()), "all", is_last=True)

    def _add_file(
        self, before: _Lineage, name: str, program: Program, postselect: Any, is_last: bool
    ) -> _Lineage:
        draft, files = self.draft, (*before.files, name)
        with errors_of(" + ".join(files)):
            own = program.instructions
            flags = flag_readout(before.instructions, own, self.options.flags if is_last else None)
            program = program._replace(instructions=Repeat(1, [own, *flags]))
            instructions = Repeat(1, [before.instructions, program.instructions])
            self._require_size(instructions, postselect)
            first = len(draft.detectors)
            drafter = Drafter(draft, before.guard, before.record, names("noiseless", self.options.noiseless))
            drafter.origin = before.origin
            drafter.add(program)
            detectors = [*before.detectors, *range(first, len(draft.detectors))]
            selection = self._selection(postselect, instructions, len(detectors))
            if before.files:
                flag_count = size_of(Repeat(1, [*flags])).detectors
                selection = _of_branch(selection, len(before.detectors), len(detectors), flag_count)
        if selection.detectors is not None or detectors:
            numbers = range(len(detectors)) if selection.detectors is None else selection.detectors
            draft.checked = {*(draft.checked or ()), *(detectors[number] for number in numbers)}
        draft.checked_observables += [(number, before.guard) for number in selection.observables]
        return _Lineage(files, instructions, drafter.record, detectors, before.guard, drafter.origin)

    def _selection(self, postselect: Any, instructions: Repeat, detectors: int) -> Selection:
        if postselect is None and self.only_marked and detectors:
            postselect = "marked"
        if postselect is None and UNCHECKED in self.draft.marks and not detectors:
            postselect = "none"
        return read_selection(postselect, instructions, detectors)

    def _require_size(self, instructions: Repeat, postselect: Any) -> None:
        """Refuse a program that is past the limits, before it is unrolled."""
        size = size_of(instructions)
        infers_checks = not size.detectors and read_selection(postselect, Repeat(), 0).detectors is None
        tracked = max(size.results if infers_checks else size.detectors, len(size.observables))
        channels = 0 if self.options.file_noise == "replace" else size.channels
        require_table_size(size.operations + channels, tracked)
        if self.noise and any(self.noise.idles):
            require_idle_size(len(size.qubits), size.ticks)


def _test(before: _Lineage, number: int, must_fire: bool) -> Predicate:
    count = len(before.detectors)
    if number >= count:
        known = f"D0 to D{count - 1}" if count else "none. Add DETECTOR lines"
        raise InputError(f"a branch tests D{number}, but the detectors before it are {known}.")
    fired = Fired(before.detectors[number], f"D{number}")
    return fired if must_fire else negated(fired)


def _of_branch(selection: Selection, first: int, end: int, flags: int) -> Selection:
    """A branch picks among its own detectors. The last of them are the flags', which are always checked."""
    picked = range(first, end) if selection.detectors is None else selection.detectors
    if selection.numbers and min(selection.numbers) < first:
        raise InputError(
            f"a branch's postselect names D{min(selection.numbers)}, but its own detectors are numbered on "
            f"from D{first}."
        )
    own = {number for number in picked if number >= first}
    return selection._replace(detectors=own.union(range(end - flags, end)))


def require_table_size(components: int, parities: int) -> None:
    """Refuse a circuit whose fault table would be too large."""
    if components * parities > MAX_TABLE_BITS:
        raise LimitError(
            f"it has {components} operations and {parities} detectors or results to track, but their "
            f"product may be at most {MAX_TABLE_BITS:.0e}. Analyse a part of it, such as fewer rounds."
        )
