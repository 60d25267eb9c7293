"""Instructions as components, detectors and observables, before checks, outputs and noise are chosen."""

from collections.abc import Collection, Iterator, Sequence, Set
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import sympy

from q1sym.base.spelling import counted
from q1sym.circuit import components
from q1sym.circuit.components import (
    UNGUARDED,
    Component,
    Guard,
    Joined,
    Predicate,
    StoredBit,
    measurement,
    passive,
)
from q1sym.circuit.declarations import DeclaredError
from q1sym.circuit.noise.channels import channel
from q1sym.circuit.noise.disturbances import Herald
from q1sym.circuit.paulis import pauli_mask
from q1sym.formats.instructions import (
    ANNOTATIONS,
    BARRIER,
    PLACEHOLDERS,
    READOUT_NOISE,
    Instruction,
    refuse,
    split_tag,
)
from q1sym.formats.program import Program, Repeat
from q1sym.formats.stim.file_rates import FileRates
from q1sym.formats.stim.layout import moved_origin
from q1sym.formats.stim.pieces import Piece, misread, pieces_of, product_of

_CORRELATED = ("E", "ELSE_CORRELATED_ERROR")
_NOT_PLAIN = frozenset((*ANNOTATIONS, *PLACEHOLDERS, *_CORRELATED, READOUT_NOISE))
"""All other instructions give the same components wherever they stand."""
RELOADING_LOSS = "LOSS_ERROR"
_LEAKING = ("LEAKAGE", "LOSS", RELOADING_LOSS)
_HIDDEN_HERALD = replace(passive("HERALD_LEAKAGE_EVENT", "noise", 1), free=True)
"""It tells a condition whether a measurement's qubit is lost, and has no place in the user's record."""
_MAY_BE_NOISELESS = ("reset", "gate", "measure", "feedback")


class Detector(NamedTuple):
    """A detector or an observable: a parity of results, and its line.

    A detector may pass only at a `wanted` value, and only if each of its `heralds` is 0.
    """

    results: int
    line: int
    guard: Guard = UNGUARDED
    wanted: bool | None = None
    heralds: int = 0
    coordinates: Sequence[Fraction] = ()
    origin: Sequence[Fraction] = ()
    """What SHIFT_COORDS adds to them."""


class _Chain(NamedTuple):
    """An open chain of correlated errors: its component, and the chance that none so far has happened."""

    node: int
    unused: sympy.Expr


@dataclass
class Draft:
    """A circuit as written, with all its branches. Some of its components and parities may have guards.

    A component's step counts its file's TICKs from 1, or is 0 without any. Its level tells files apart.
    """

    rates: FileRates
    may_leak: bool = False
    """Whether a qubit may be leaked or lost: by the files so far, by the noise model or in an input."""
    reloads: bool = False
    """Whether a measurement brings a lost qubit back, as in the QDK."""
    components: list[Component] = field(default_factory=list)
    detectors: list[Detector] = field(default_factory=list)
    observable_parts: list[tuple[int, Detector]] = field(default_factory=list)
    checked: set[int] | None = None
    """The detectors that are post-selected, or None if checks are to be inferred."""
    checked_observables: list[tuple[int, Guard]] = field(default_factory=list)
    noisy: list[Guard] = field(default_factory=list)
    """The guards of the files that have noise of their own."""
    read_bits: list[StoredBit] = field(default_factory=list)
    marks: set[str] = field(default_factory=set)
    """The text of each `q1sym:` tag on a channel or a placeholder."""
    spared: set[str] = field(default_factory=set)
    """The `noiseless` tags that match."""
    programs: list[Program] = field(default_factory=list)
    instructions: Repeat = field(default_factory=Repeat)
    """Those of the first file."""
    read_results: set[int] = field(default_factory=set)
    """On one way, the results that conditions read. If it is one of several, they are `tested_results`."""
    tested_results: set[int] = field(default_factory=set)
    unneeded_results: set[int] = field(default_factory=set)
    """Those tested results without which the conditions are settled, so that the way does not tell them."""
    tested_detectors: set[int] = field(default_factory=set)

    def take_note_of(self, names: Set[str]) -> None:
        """Note what follows from its having instructions of these names."""
        self.may_leak |= not names.isdisjoint(_LEAKING)
        self.reloads |= RELOADING_LOSS in names

    @property
    def has_guards(self) -> bool:
        """Whether anything runs only under a condition."""
        return any(component.guard.predicates for component in self.components)

    @property
    def is_timed(self) -> bool:
        """Whether the circuit has TICKs."""
        return any(component.step for component in self.components)

    @property
    def record(self) -> list[int]:
        """The results that a user counts: no probe, and no constant that a reader has put in."""
        return [
            component.result
            for component in self.components
            if component.result is not None
            and component.operation.kind != "probe"
            and not component.operation.free
        ]

    @property
    def observables(self) -> dict[int, Detector]:
        """Each observable as the sum of its parts, in the order of their numbers."""
        found: dict[int, Detector] = {}
        for number, part in self.observable_parts:
            so_far = found[number].results if number in found else 0
            found[number] = Detector(so_far ^ part.results, part.line)
        return dict(sorted(found.items()))

    @property
    def errors(self) -> tuple[DeclaredError, ...] | None:
        """If it only stands for an error model, that model's errors."""
        if not self.programs or self.programs[0].errors is None:
            return None
        return tuple(DeclaredError(self.rates(item)[0], parts) for item, parts in self.programs[0].errors)

    @property
    def sources(self) -> tuple[Path, ...]:
        """The files that were read."""
        return tuple(path for program in self.programs for path in program.sources)


class Drafter:
    """Enters one file in a draft, under a guard. `record` starts with the results that it can look back to.

    Operations with a `noiseless` tag are exempt from a model's noise.
    """

    def __init__(self, draft: Draft, guard: Guard, record: Sequence[int], noiseless: Collection[str]) -> None:
        self._draft, self._guard, self._noiseless = draft, guard, frozenset(noiseless)
        self.record, self._start = list(record), len(record)
        self._results = sum(component.result is not None for component in draft.components)
        self._level = len(draft.programs) + 1 if guard.predicates else 0
        self._step = 0
        self.origin: Sequence[Fraction] = ()
        self._chain: _Chain | None = None
        self._unread: dict[int, int] = {}
        """The node of each measurement and leakage herald, by its result, until something reads that."""
        self._heralds: dict[int, int] = {}
        """The heralds of each measurement that a condition needs them for, by its place in the record."""

    def add(self, program: Program) -> None:
        """Enter the file. A branch starts with a barrier, since it waits for all before it."""
        self._draft.programs.append(program)
        written = [item for item, _ in program.instructions.counted()]
        if any(list(map(self._survey, written))):
            self._draft.noisy.append(self._guard)
        self._draft.take_note_of({item.name for item in written})
        if self._draft.may_leak and any(item.unlost for item in written):
            self._heralds = dict.fromkeys(self._unlost_places(program), 0)
        if any(item.name == "TICK" for item in written):
            self._step = 1
        if self._guard.predicates:
            self._run(Instruction(BARRIER, "", (), [[]], 0))
        pieces: dict[int, list[Piece]] = {}  # The rounds of a REPEAT share these.
        for item in program.instructions:
            if item.name in _NOT_PLAIN:
                self._run(item)
                continue
            if id(item) not in pieces:
                pieces[id(item)] = list(pieces_of(item, self._draft.rates(item)))
            self._add(item, pieces[id(item)])
        self._draft.read_bits += map(self._placed_bit, program.read_bits)

    def _unlost_places(self, program: Program) -> Iterator[int]:
        results = len(self.record)
        for item in program.instructions:
            results += len(item.groups) if item.records else 0
            yield from (results + lookback for lookback in item.unlost)

    def _survey(self, item: Instruction) -> bool:
        """Take note of its tag, and tell whether it is noisy."""
        mark = split_tag(item.tag).ours
        if mark and "=" in mark and item.name in PLACEHOLDERS:
            name, _, value = mark.partition("=")
            self._draft.rates.preset(name.strip(), value.strip(), item.line)
        elif mark is not None and (item.arguments or item.name in PLACEHOLDERS):
            self._draft.marks.add(mark)
        if not item.arguments or item.name in (*ANNOTATIONS, *PLACEHOLDERS):
            return False
        self._draft.rates(item)  # Its symbols can have no preset from here on.
        return True

    def _run(self, item: Instruction) -> None:
        if item.name == "TICK":
            self._step += 1
        elif item.name == BARRIER:
            self._add(item, [Piece(components.BARRIER, tuple(target.value for target in item.groups[0]))])
        elif item.name == "DETECTOR":
            detector = self._detector(item)._replace(coordinates=item.arguments, origin=self.origin)
            self._draft.detectors.append(detector)
        elif item.name == "SHIFT_COORDS":
            self.origin = moved_origin(self.origin, item.arguments)
        elif item.name == "OBSERVABLE_INCLUDE":
            part = Detector(self._parity(item), item.line, self._guard)
            self._draft.observable_parts.append((int(item.arguments[0]), part))
        elif item.name in _CORRELATED:
            self._correlated(item)
        elif item.name == READOUT_NOISE:
            for (target,) in item.groups:
                self._misread(item, target.value)

    def _detector(self, item: Instruction) -> Detector:
        heralds = 0
        for lookback in item.unlost:
            self._earlier(item, lookback)
            heralds |= self._heralds.get(len(self.record) + lookback, 0)
        return Detector(self._parity(item), item.line, self._guard, item.wanted, heralds)

    def _misread(self, item: Instruction, lookback: int) -> None:
        """Its rates are for the recorded values, and join the noise of the measurement or the herald."""
        node = self._unread.get(self._looked_up(item, lookback))
        if node is None:
            refuse(
                item.line,
                f"rec[{lookback}] is no measurement or leakage herald of this file, or has been read "
                "already. Put this line right after it.",
            )
        self._draft.components[node] = misread(self._draft.components[node], self._draft.rates(item))

    def _placed_bit(self, bit: StoredBit) -> StoredBit:
        return bit._replace(results=tuple(self.record[self._start + place] for place in bit.results))

    def _placed(self, predicate: Predicate) -> Predicate:
        """A predicate of the file's own, with results in place of places in its record."""
        if isinstance(predicate, Joined):
            return predicate._replace(parts=tuple(map(self._placed, predicate.parts)))
        return self._placed_bit(predicate) if isinstance(predicate, StoredBit) else predicate

    def _add(self, item: Instruction, pieces: list[Piece]) -> None:
        tags = [users for tag in (item.tag, *item.outer_tags) if tag and (users := split_tag(tag).users)]
        noiseless = self._noiseless.intersection(tags)
        guard = self._guard
        if item.guard.predicates:
            predicates = (*guard.predicates, *map(self._placed, item.guard.predicates))
            guard = Guard(predicates, guard.branch or item.guard.branch)
        for piece in pieces:
            if self._heralds and piece.operation.kind == "measure":
                self._add_heralds(item, piece.qubits)
            operation = replace(piece.operation, free=True) if item.is_free else piece.operation
            if noiseless and operation.kind in _MAY_BE_NOISELESS:
                operation = replace(operation, exempt=True)
                self._draft.spared |= noiseless
            component = Component(
                operation,
                piece.qubits,
                level=self._level,
                step=self._step,
                result=self._results if piece.records else None,
                control=None if piece.lookback is None else self._earlier(item, piece.lookback),
                inverted=piece.inverted,
                line=item.line,
                tag=tags[0] if tags else "",
                channel=piece.channel,
                shares_step=piece.is_reset_half,
                is_noiseless=operation.exempt,
                guard=guard,
                disturbances=piece.disturbances,
                gate=item.gate or item.name,
                delay=item.delay,
            )
            self._draft.components.append(component)
            if piece.records:
                if piece.operation.kind == "measure" or piece.disturbances:
                    self._unread[self._results] = len(self._draft.components) - 1
                if piece.operation.kind != "probe" and piece.operation is not _HIDDEN_HERALD:
                    self.record.append(self._results)
                self._results += 1

    def _add_heralds(self, item: Instruction, qubits: Sequence[int]) -> None:
        """Those that a condition needs, before the next measurement."""
        place = len(self.record)
        for qubit in qubits if place in self._heralds else ():
            self._heralds[place] |= 1 << self._results
            self._add(item, [Piece(_HIDDEN_HERALD, (qubit,), records=True, disturbances=(Herald(),))])

    def _earlier(self, item: Instruction, lookback: int) -> int:
        """The result that an instruction reads."""
        result = self._looked_up(item, lookback)
        self._unread.pop(result, None)
        return result

    def _looked_up(self, item: Instruction, lookback: int) -> int:
        if not 0 < -lookback <= len(self.record):
            refuse(
                item.line,
                f"rec[{lookback}] lies before the start: the record has "
                f"{counted(len(self.record), 'result')} here.",
            )
        return self.record[lookback]

    def _parity(self, item: Instruction) -> int:
        results, paulis = 0, []
        for target in item.groups[0]:
            if target.is_measurement_record_target:
                results ^= 1 << self._earlier(item, target.value)
            else:
                paulis.append(target)
        if paulis and (product := product_of(paulis)).qubits:
            results |= 1 << self._results
            self._add(item, [Piece(measurement(product.letters, "probe"), product.qubits, records=True)])
        return results

    def _correlated(self, item: Instruction) -> None:
        """A chain of E and ELSE_CORRELATED_ERROR is one channel, at the place of its E."""
        if item.name == "E" or self._chain is None:
            self._chain = _Chain(len(self._draft.components), sympy.S.One)
            self._add(item, [Piece(passive("E", "noise", 0), ())])
        node, unused = self._chain
        qubits, letters, _ = product_of(item.groups[0] if item.groups else [])
        for later in self._draft.components[node:]:
            if later.operation.kind != "noise" and set(later.qubits) & set(qubits):
                refuse(
                    item.line,
                    "an operation acts on these qubits between this ELSE and its E. Keep the chain together.",
                )
        first, (rate,) = self._draft.components[node], self._draft.rates(item)
        every = tuple(dict.fromkeys((*first.qubits, *qubits)))
        fault = sum(pauli_mask(letter) << 2 * every.index(qubit) for qubit, letter in zip(qubits, letters))
        earlier_faults = first.channel.faults if first.channel else ()
        self._draft.components[node] = first._replace(
            operation=passive("E", "noise", len(every)),
            qubits=every,
            channel=channel([*earlier_faults, (fault, unused * rate)]),
        )
        self._chain = _Chain(node, unused * (1 - rate))
