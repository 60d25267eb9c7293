"""Instructions as components, detectors and observables, before checks, outputs and noise are chosen."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import sympy

from q1sym.circuit import components
from q1sym.circuit.components import Component, measurement, passive
from q1sym.circuit.noise.channels import channel
from q1sym.circuit.paulis import pauli_mask
from q1sym.formats.instructions import (
    ANNOTATIONS,
    BARRIER,
    FORK,
    PLACEHOLDERS,
    Instruction,
    refuse,
    split_tag,
)
from q1sym.formats.program import Repeat
from q1sym.formats.stim.file_rates import FileRates
from q1sym.formats.stim.pieces import Piece, pieces_of, product_of

_CORRELATED = ("E", "ELSE_CORRELATED_ERROR")
_NOT_PLAIN = frozenset((*ANNOTATIONS, *PLACEHOLDERS, *_CORRELATED))
"""All other instructions give the same components wherever they stand."""
_MAY_BE_NOISELESS = ("reset", "gate", "measure", "feedback")


class Detector(NamedTuple):
    """A detector or an observable: a parity of results, and its line."""

    results: int
    line: int


class _Chain(NamedTuple):
    """An open chain of correlated errors: its component, and the chance that none so far has happened."""

    node: int
    unused: sympy.Expr


class Draft:
    """A circuit as written. `record` maps Stim's measurement record to results, which probes have too.

    Steps count TICKs from 1. The reset half of a measure-and-reset is listed in `halves`. `marks` holds
    the text of each `q1sym:` tag on a channel or a placeholder, and `forks` the step at each fork.
    Operations with a `noiseless` tag are exempt from a model's noise; `spared` holds the tags that match.
    """

    def __init__(self, instructions: Repeat, rates: FileRates, noiseless: Collection[str] = ()) -> None:
        self.components: list[Component] = []
        self.detectors: list[Detector] = []
        self.observables: dict[int, Detector] = {}
        self.record: list[int] = []
        self.halves: set[int] = set()
        self.marks: set[str] = set()
        self.forks: list[int] = []
        self.step = 1
        self.has_noise = self.has_barriers = False
        self.spared: set[str] = set()
        self._noiseless = frozenset(noiseless)
        self._results = 0
        self._chain: _Chain | None = None
        self.rates = rates
        for item, _ in instructions.counted():
            self._survey(item)
        pieces: dict[int, list[Piece]] = {}  # The rounds of a REPEAT share these.
        for item in instructions:
            if item.name in _NOT_PLAIN:
                self._run(item)
                continue
            if id(item) not in pieces:
                pieces[id(item)] = list(pieces_of(item, rates(item)))
            self._add(item, pieces[id(item)])

    @property
    def is_timed(self) -> bool:
        """Whether the circuit has TICKs."""
        return self.step > 1

    def _survey(self, item: Instruction) -> None:
        mark = split_tag(item.tag).ours
        if mark and "=" in mark and item.name in PLACEHOLDERS:
            name, _, value = mark.partition("=")
            self.rates.preset(name.strip(), value.strip(), item.line)
        elif mark is not None and (item.arguments or item.name in PLACEHOLDERS):
            self.marks.add(mark)
        if item.arguments and item.name not in (*ANNOTATIONS, *PLACEHOLDERS):
            self.has_noise = True
            self.rates(item)  # Its symbols can have no preset from here on.

    def _run(self, item: Instruction) -> None:
        if item.name == "TICK":
            self.step += 1
        elif item.name == FORK:
            self.forks.append(self.step)
        elif item.name == BARRIER:
            self.has_barriers = True
            self._add(item, [Piece(components.BARRIER, tuple(target.value for target in item.groups[0]))])
        elif item.name == "DETECTOR":
            self.detectors.append(Detector(self._parity(item), item.line))
        elif item.name == "OBSERVABLE_INCLUDE":
            number = int(item.arguments[0])
            so_far = self.observables[number].results if number in self.observables else 0
            self.observables[number] = Detector(so_far ^ self._parity(item), item.line)
        elif item.name in _CORRELATED:
            self._correlated(item)

    def _add(self, item: Instruction, pieces: list[Piece]) -> None:
        tags = [users for tag in (item.tag, *item.outer_tags) if tag and (users := split_tag(tag).users)]
        noiseless = self._noiseless.intersection(tags)
        for piece in pieces:
            operation = replace(piece.operation, free=True) if item.is_free else piece.operation
            if noiseless and operation.kind in _MAY_BE_NOISELESS:
                operation = replace(operation, exempt=True)
                self.spared |= noiseless
            if piece.is_reset_half:
                self.halves.add(len(self.components))
            component = Component(
                operation,
                piece.qubits,
                level=len(self.forks),
                step=self.step,
                result=self._results if piece.records else None,
                control=None if piece.lookback is None else self._earlier(item, piece.lookback),
                inverted=piece.inverted,
                line=item.line,
                tag=tags[0] if tags else "",
                channel=piece.channel,
            )
            self.components.append(component)
            if piece.records:
                if piece.operation.kind != "probe":
                    self.record.append(self._results)
                self._results += 1

    def _earlier(self, item: Instruction, lookback: int) -> int:
        if not 0 < -lookback <= len(self.record):
            refuse(
                item.line,
                f"rec[{lookback}] lies before the start: only {len(self.record)} results exist here.",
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
            self._chain = _Chain(len(self.components), sympy.S.One)
            self._add(item, [Piece(passive("E", "noise", 0), ())])
        node, unused = self._chain
        qubits, letters, _ = product_of(item.groups[0] if item.groups else [])
        for later in self.components[node:]:
            if later.operation.kind != "noise" and set(later.qubits) & set(qubits):
                refuse(
                    item.line,
                    "an operation acts on these qubits between this ELSE and its E. Keep the chain together.",
                )
        first, (rate,) = self.components[node], self.rates(item)
        every = tuple(dict.fromkeys((*first.qubits, *qubits)))
        fault = sum(pauli_mask(letter) << 2 * every.index(qubit) for qubit, letter in zip(qubits, letters))
        earlier_faults = first.channel.faults if first.channel else ()
        self.components[node] = first._replace(
            operation=passive("E", "noise", len(every)),
            qubits=every,
            channel=channel([*earlier_faults, (fault, unused * rate)]),
        )
        self._chain = _Chain(node, unused * (1 - rate))
