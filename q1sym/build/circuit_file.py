"""A user's circuit as a graph: its noise, its checks, its outputs and its schedule."""

from collections.abc import Collection
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import stim

from q1sym.base.errors import InputError, LimitError, one_of, quoted, whole_number
from q1sym.base.files import plain_text, read_text
from q1sym.base.numbers import decimal_text
from q1sym.base.records.notes import warning, warnings_among
from q1sym.base.spelling import option
from q1sym.build.amendments import leave_unchecked, names, read_outcome, with_flags
from q1sym.build.assembly import assemble, readout_nodes, require_idle_size
from q1sym.build.checks import choose_checks, require_fixed, selected_observables, within
from q1sym.build.draft import Draft
from q1sym.build.repeat_edges import with_steps_ended
from q1sym.build.selection import Decoded, Selection, read_selection
from q1sym.circuit.circuit import NOTHING_ENTERS, Circuit, Entering, Parity
from q1sym.circuit.components import BARRIER
from q1sym.circuit.fault_table import MAX_TABLE_BITS
from q1sym.circuit.noise.models import Noise
from q1sym.formats.instructions import NOISELESS, UNCHECKED
from q1sym.formats.program import Program, Repeat, Size, size_of
from q1sym.formats.qasm.reader import is_qasm, read_qasm
from q1sym.formats.stim import tag_symbols
from q1sym.formats.stim.file_rates import FileRates
from q1sym.formats.stim.layout import Layout, layout_of, plain_layout
from q1sym.formats.stim.reader import read_stim, text_of
from q1sym.formats.stim.tag_symbols import Symbols


class Parsing(NamedTuple):
    """The options that a file's text is read with."""

    ignore_tags: bool = False
    native: tuple[str, ...] = ()
    is_si1000: bool = False


AS_WRITTEN = Parsing()


def load(source: Any, parsing: Parsing = AS_WRITTEN) -> tuple[str, Program]:
    """The name and program of a Stim or OpenQASM file, or of a `stim.Circuit`."""
    if isinstance(source, stim.Circuit):
        name, text = "the circuit", plain_text(text_of(source))
    elif isinstance(source, str | PathLike):
        name, text = Path(source).name, read_text(Path(source), "the circuit")
    else:
        raise InputError(
            f"{quoted(source)} cannot be analysed. Give a code, a factory, a Stage, a stim.Circuit, "
            "a graph or a path."
        )
    paths = () if isinstance(source, stim.Circuit) else (Path(source),)
    try:
        if paths and is_qasm(text):
            program = read_qasm(text, paths[0], parsing.native)
        else:
            program = read_stim(text, parsing.ignore_tags)
    except InputError as error:
        raise type(error)(f"{name}, {error}") from None
    program = program._replace(sources=(*paths, *program.sources))
    return name, with_steps_ended(program) if parsing.is_si1000 else program


class CircuitFile:
    """`noise` is the model that the user asked for, if any.

    `sources` are the files that were read. The lines of its parities follow the graph's order;
    unless the circuit `is_clifford`, nothing here has tested that those parities are fixed.
    `spared_tags` are those of `noiseless` that keep noise from an operation, and `gates` those of OpenQASM.
    """

    def __init__(
        self,
        name: str,
        source: Program | Draft,
        noise: Noise | None = None,
        symbols: Symbols = tag_symbols.AS_WRITTEN,
        scale: Any = None,
        file_noise: str | None = None,
        postselect: Any = None,
        drop_readout: Any = None,
        qubits: Any = None,
        entering: Entering = NOTHING_ENTERS,
        decoded: Decoded = Decoded.NOTHING,
        noiseless: Any = None,
        flags: Any = None,
        timing: str | None = None,
        outcome: Any = None,
    ) -> None:
        program = source if isinstance(source, Program) else Program(Repeat())
        self.name, self.sources, self.gates = name, program.sources, program.gates
        self.reading_notes: list[str] = []
        self._check_notes: list[str] = []
        try:
            self._is_late = one_of("timing", timing or "early", ("early", "late")) == "late"
            program = with_flags(program, flags)
            self._instructions = program.instructions
            if isinstance(source, Draft):
                draft = source
            else:
                _require_size(program, noise, file_noise, postselect)
                draft = Draft(program.instructions, FileRates(symbols, scale), names("noiseless", noiseless))
            _require_operations(draft, entering, qubits)
            if postselect is None and decoded is Decoded.UNMARKED and draft.detectors:
                postselect = "marked"
            selection = read_selection(postselect, program.instructions, len(draft.detectors))
            self.outcome = {} if outcome is None else read_outcome(outcome, draft.record)
            self.outcome_results = {draft.record[place]: value for place, value in self.outcome.items()}
            if self.outcome:
                leave_unchecked(draft, self.outcome_results)
            self._scale, self.tag_symbols = draft.rates.scale, draft.rates.symbols
            self.written_rates = draft.rates.written
            self.presets = draft.rates.presets if draft.rates.agrees_with_presets else {}
            self.has_detectors, self.is_timed = bool(draft.detectors), draft.is_timed or draft.has_barriers
            has_rotations = any(component.operation.rotations for component in draft.components)
            self.is_clifford = entering.is_clifford and not has_rotations
            self.noise = self._choose_noise(draft, noise, file_noise)
            self.spared_tags = draft.spared if self.noise else set()

            dropped = self._dropped_nodes(draft, drop_readout)
            inputs = range(entering.qubits)
            components, outputs = assemble(
                draft, self.noise, self.keeps_noise, dropped, qubits, inputs, self._is_late
            )
            if postselect is None and UNCHECKED in draft.marks and not draft.detectors:
                selection = Selection(())
            _require_table_size(len(components), len(draft.detectors))
            read = [Parity(1 << draft.record[place]) for place in (*program.tested, *self.outcome)]
            graph = Circuit(tuple(components), outputs, entering=entering)
            self.graph = self._with_parities(graph, draft, selection, read, decoded)
        except InputError as error:
            raise type(error)(f"{name}{',' if str(error).startswith('line') else ':'} {error}") from None
        self.reading_notes += dict.fromkeys(program.notes)

    @property
    def notes(self) -> list[str]:
        """What its user should know: how it was read, and what is checked."""
        return self.reading_notes + self._check_notes

    def _choose_noise(self, draft: Draft, noise: Noise | None, file_noise: str | None) -> Noise | None:
        choice = file_noise and one_of("file noise", file_noise, ("add", "replace"))
        if draft.has_noise and noise and not choice:
            raise InputError(
                f"it has noise of its own, and you gave more. Say {option('file_noise', 'add')}, or "
                f"{option('file_noise', 'replace')}."
            )
        self.keeps_noise = draft.has_noise and choice != "replace"
        scale = self._scale
        if scale and not self.keeps_noise:
            raise InputError(f"{option('scale')} reads the file's own rates, but none is used. Leave it out.")
        if NOISELESS in draft.marks and not (draft.has_noise or noise or choice):
            self.reading_notes.append(
                warning(f"the file is an export that holds no noise. Give {option('noise')} to add some.")
            )
            return None
        model = (noise or Noise()) if choice or not draft.has_noise else None
        parts = []
        if self.keeps_noise:
            parts.append("the file's own" + (f", with {decimal_text(scale)} read as p" if scale else ""))
        if model:
            parts.append(f"{model}, gate by gate" + (", by SI1000's rules" if model.is_si1000 else ""))
        self.reading_notes.append(f"Noise: {', and '.join(parts)}.")
        if model and any(model.idles):
            when = "late" if self._is_late else "early"
            schedule = (
                "the file's TICKs" if draft.is_timed else f"a schedule with each gate as {when} as it can go"
            )
            self.reading_notes.append(f"Idle noise follows {schedule}.")
        return model

    def _dropped_nodes(self, draft: Draft, count: Any) -> set[int]:
        count = whole_number(
            "drop readout", count or 0, 0, len(draft.record), "Give the number of final measurements."
        )
        if count:
            self.reading_notes.append(
                f"The last {count} measurements are dropped, with the detectors and observables that "
                "use them."
            )
        return readout_nodes(draft, count)

    def _with_parities(
        self, graph: Circuit, draft: Draft, selection: Selection, read: list[Parity], decoded: Decoded
    ) -> Circuit:
        every = within(graph, dict(sorted(draft.observables.items())))
        selected = selected_observables(graph, every, selection.observables)
        self._observables = {number: every[number] for number in every if number not in selected}
        graph = replace(graph, observables=tuple(Parity(one.results) for one in self._observables.values()))
        also_checked = [Parity(observable.results) for observable in selected.values()]
        checks = choose_checks(graph, draft, selection.detectors, [*read, *also_checked], decoded)
        self.observable_numbers = tuple(self._observables)
        self.observable_lines = tuple(observable.line for observable in self._observables.values())
        self._check_numbers, self.undecoded = checks.numbers, checks.undecoded
        checked = [*(draft.detectors[number] for number in checks.numbers), *selected.values()]
        self.check_lines = tuple(parity.line for parity in checked)
        self.unchecked_numbers = sorted(
            within(graph, dict(enumerate(draft.detectors))).keys() - {*checks.numbers}
        )
        self.unchecked_lines = tuple(draft.detectors[number].line for number in self.unchecked_numbers)
        self._check_notes = checks.notes
        if selected or self.outcome:
            self._check_notes = [note for note in checks.notes if not warnings_among([note])]
        if selected:
            self._check_notes.append(f"Post-selected too: {', '.join(f'L{number}' for number in selected)}.")
        return replace(graph, checks=(*checks.parities, *also_checked), detectors=checks.unchecked)

    def layout(self) -> Layout:
        """What an export keeps of the file, besides the graph."""
        if not self._instructions.body:
            return plain_layout(self.graph)
        return layout_of(self._instructions, self._check_numbers, tuple(self._observables))

    def observables(self) -> tuple[Parity, ...]:
        """The observables, which must be fixed without noise."""
        try:
            if self.is_clifford:
                require_fixed(self.graph, self._observables, "observable")
        except InputError as error:
            raise InputError(f"{self.name}, {error}") from None
        return self.graph.observables


def _require_size(program: Program, noise: Noise | None, file_noise: str | None, postselect: Any) -> None:
    """Refuse a program that is past the limits, before it is unrolled."""
    size = size_of(program.instructions)
    tracked = _tracked_parities(size, read_selection(postselect, Repeat(), size.detectors).detectors)
    _require_table_size(size.operations + (0 if file_noise == "replace" else size.channels), tracked)
    if noise and any(noise.idles):
        require_idle_size(len(size.qubits), size.ticks)


def _require_operations(draft: Draft, entering: Entering, named_outputs: Any) -> None:
    operations = [component for component in draft.components if component.operation is not BARRIER]
    if not any(component.qubits or component.result is not None for component in operations):
        raise InputError("it is empty: it holds no operation. Give a Stim or OpenQASM circuit.")
    if entering.qubits and named_outputs is None:
        width = 1 + max((qubit for component in draft.components for qubit in component.qubits), default=-1)
        if width < entering.qubits:
            raise InputError(
                f"its inputs bring {entering.qubits} qubits, but it has only {width}. Take fewer inputs or, "
                "to pass qubits through untouched, name the outputs with the key qubits."
            )


def _tracked_parities(size: Size, picked: Collection[int] | None) -> int:
    """How many parities the widest fault table of reading the file has."""
    searches_all_results = picked is None and not size.detectors
    return max(size.results if searches_all_results else size.detectors, len(size.observables))


def _require_table_size(components: int, parities: int) -> None:
    if components * parities > MAX_TABLE_BITS:
        raise LimitError(
            f"it has {components} operations and {parities} detectors or results to track, but their "
            f"product may be at most {MAX_TABLE_BITS:.0e}. Analyse a part of it, such as fewer rounds."
        )
