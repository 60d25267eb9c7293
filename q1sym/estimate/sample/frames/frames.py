"""Carry Pauli errors, and the bits that say which qubits are leaked or lost, through a circuit.

Every bit is a row of words, with one bit for each of many attempts.
"""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, Words
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.disturbances import (
    Contact,
    Herald,
    Leak,
    Loss,
    LostReads,
    Misread,
    Relax,
    Reload,
    Transfer,
)
from q1sym.estimate.sample.drawing.stations import Meter
from q1sym.estimate.sample.frames.layers import SKIPPED_KINDS, Layer, LayerNoise, Layers

Placed = Mapping[LayerNoise, Array]
"""Where some steps strike, in place of a draw: each site times the number of attempts, plus the attempt."""

NONE_PLACED: Placed = MappingProxyType({})
Changes = dict[Layer | LayerNoise, Words]
"""How the attempts' circuits differ from the written one, by site. `Frames` says what the rows are."""

_WORK_A_WORD, _WORK_A_CALL = 0.15, 600


class RowNumbers(NamedTuple):
    """X and Z on each qubit in turn, and then the qubits' leaks, their losses, and the results' flips."""

    qubits: int

    def leaked(self, qubits: Array) -> Array:
        """The rows that say whether these qubits are leaked."""
        return 2 * self.qubits + qubits

    def lost(self, qubits: Array) -> Array:
        """The rows that say whether they are lost."""
        return 3 * self.qubits + qubits

    def results(self, results: Array) -> Array:
        """The rows of these results."""
        return 4 * self.qubits + results

    def carried(self, qubits: Array) -> Array:
        """All that these qubits bring to another stage."""
        return np.concatenate([2 * qubits, 2 * qubits + 1, self.leaked(qubits), self.lost(qubits)])


class Frames:
    """`count` attempts at one circuit, whose `bits` have `more` rows after the results.

    If it `draws_results`, a qubit that is reset or measured gets its own stabilizer half the time. Where all
    results may be 0 without noise, their flips are then their values.

    If it `lists_changes`, a layer's `changes` say where it is skipped, and then where each of its rotations
    is reversed. Those of a reload say where each operand comes back. Those of a misreading say where it
    inverts a result that is 0 but for the errors, and then where it inverts one that is 1.
    """

    def __init__(
        self, layers: Layers, count: int, more: int, meter: Meter, draws_results: bool, lists_changes: bool
    ) -> None:
        self._layers, self._count, self._meter, self._draws_results = layers, count, meter, draws_results
        self._rows = RowNumbers(len(layers.numbers))
        self._words = -(-count // 64)
        height = 4 * self._rows.qubits + len(layers.circuit.recorders) + more
        self.bits = np.zeros((height, self._words), np.uint64)
        self.changes: Changes | None = {} if lists_changes else None
        self._placed = NONE_PLACED

    def run(self, placed: Placed) -> None:
        """Run every layer. The qubits that have not entered start in |0>."""
        self._placed = placed
        if self._draws_results:
            fresh = np.arange(self._layers.circuit.entering.qubits, self._rows.qubits)
            self.bits[2 * fresh + 1] = self._coins(len(fresh))
        for layer in self._layers.in_order:
            rows = [2 * qubits + bit for qubits in layer.qubits for bit in (0, 1)]
            if layer.results is not None:
                rows.append(self._rows.results(layer.results))
            calls = 1 + len(layer.steps)
            self._meter.spend(
                calls * (_WORK_A_CALL + _WORK_A_WORD * len(rows) * len(layer.nodes) * self._words)
            )
            self._operate(layer, rows)
            for step in layer.steps:
                self._disturb(layer, step, rows)

    def _coins(self, sites: int) -> Words:
        return self._meter.random.bit_generator.random_raw((sites, self._words))

    def _hits(self, step: LayerNoise, chance: float) -> tuple[Array, Array, Words]:
        """The site, the word and the bit of each place where a step strikes."""
        positions = self._placed.get(step)
        if positions is None:
            positions = self._meter.positions(step.sites * self._count, min(1.0, chance))
        sites, attempts = np.divmod(positions, self._count)
        return sites, attempts >> 6, np.uint64(1) << (attempts & 63).astype(np.uint64)

    def _mask(self, step: LayerNoise, chance: float) -> Words:
        mask = np.zeros((step.sites, self._words), np.uint64)
        if chance >= 1:
            self._meter.faults_possible = True
            return ~mask
        sites, words, bits = self._hits(step, chance)
        np.bitwise_or.at(mask.reshape(-1), sites * self._words + words, bits)
        return mask

    def _scramble(self, qubits: Array, mask: Words) -> None:
        sites, words = np.divmod(np.flatnonzero(mask != 0), self._words)
        for bit in (0, 1):
            coins = self._meter.random.bit_generator.random_raw(len(sites))
            self.bits[2 * qubits[sites] + bit, words] ^= coins & mask[sites, words]

    def _apply(self, pauli: int, rows: list[Array], mask: Words) -> None:
        for bit in gf2.bits(pauli):
            self.bits[rows[bit]] ^= mask

    def _absent(self, qubits: Array) -> Words | None:
        """Where any of the operands is lost. Without loss that is nowhere, which spares the work."""
        if self._layers.lost_reads is None:
            return None
        return np.bitwise_or.reduce(self.bits[self._rows.lost(qubits)], axis=0)

    def _operate(self, layer: Layer, rows: list[Array]) -> None:
        operation, bits = layer.operation, self.bits
        absent = None
        if operation.kind == "reset":
            bits[self._rows.carried(layer.qubits[0])] = 0
        elif operation.kind in SKIPPED_KINDS and not operation.ideal:
            absent = self._absent(layer.qubits)
        if self.changes is not None and operation.kind in SKIPPED_KINDS:
            skipped = np.zeros((len(layer.nodes), self._words), np.uint64) if absent is None else absent
            reversals = (self._anticommuting(turn.pauli, rows) for turn in operation.rotations)
            self.changes[layer] = np.stack([skipped, *reversals])
        if operation.kind in ("gate", "measure", "probe"):
            self._propagate(layer, rows, absent)
        if layer.controls is not None:
            self._apply(operation.pauli, rows, _unless(bits[self._rows.results(layer.controls)], absent))
        if self._draws_results and operation.kind in ("reset", "measure"):
            self._apply(operation.pauli, rows, _unless(self._coins(len(layer.nodes)), absent))
        reads = self._layers.lost_reads
        if operation.kind == "measure" and absent is not None and reads is not LostReads.ZERO:
            bits[rows[-1]] |= absent if reads is LostReads.ONE else absent & self._coins(len(layer.nodes))

    def _anticommuting(self, pauli: int, rows: list[Array]) -> Words:
        return np.bitwise_xor.reduce([self.bits[rows[bit ^ 1]] for bit in gf2.bits(pauli)])

    def _propagate(self, layer: Layer, rows: list[Array], absent: Words | None) -> None:
        added = [image ^ 1 << bit for bit, image in enumerate(layer.operation.images)]
        errors = [(more, _unless(self.bits[rows[bit]], absent)) for bit, more in enumerate(added) if more]
        for more, mask in errors:
            self._apply(more, rows, mask)

    def _disturb(self, layer: Layer, step: LayerNoise, rows: list[Array]) -> None:
        bits, qubits = self.bits, layer.qubits
        leaked, lost = self._rows.leaked(qubits), self._rows.lost(qubits)

        def struck(operands: Array = qubits, rate: int = 0) -> Words:
            return _unless(self._mask(step, step.chances[rate]), self._absent(operands))

        match step.noise:
            case Channel() as channel:
                self._add_faults(step, channel, rows, self._absent(qubits))
            case Leak():
                mask = struck(qubits[[step.place]])
                bits[leaked[step.place]] |= mask
                self._scramble(qubits[step.place], mask)
            case Loss():
                mask = self._mask(step, step.chances[0])
                bits[lost[step.place]] |= mask
                self._scramble(qubits[step.place], mask)  # It stays fully mixed, for any ideal readout.
            case Relax():
                for place, own in enumerate(leaked):
                    bits[own] &= ~struck(qubits[[place]])
            case Contact():
                absent = self._absent(qubits)
                for own, other in zip(qubits, leaked[::-1]):
                    self._scramble(own, _unless(bits[other], absent))
            case Transfer(source=source, moves=moves):
                mask = struck() & bits[leaked[source]] & ~bits[leaked[1 - source]]
                bits[leaked[1 - source]] |= mask
                if moves:
                    bits[leaked[source]] ^= mask
            case Herald():
                bits[rows[-1]] ^= (bits[leaked[0]] | bits[lost[0]]) & ~self._mask(step, step.chances[0])
            case Reload():
                self._reload(step, qubits)
            case Misread():
                self._misread(step, rows[-1], layer.inverted, struck(rate=0), struck(rate=1))
            case other:
                raise TypeError(f"frames cannot follow {other}")

    def _add_faults(
        self, step: LayerNoise, channel: Channel, rows: list[Array], absent: Words | None
    ) -> None:
        sites, words, bits = self._hits(step, math.fsum(step.chances))
        if not len(sites):
            return
        if absent is not None:
            bits &= ~absent[sites, words]
        masks = [fault for fault, _ in channel.faults]
        chosen = self._meter.choose(step.chances, len(sites))
        for bit, own in enumerate(rows):
            hit = np.flatnonzero(np.array([mask >> bit & 1 for mask in masks], bool)[chosen])
            np.bitwise_xor.at(self.bits.reshape(-1), own[sites[hit]] * self._words + words[hit], bits[hit])

    def _reload(self, step: LayerNoise, qubits: Array) -> None:
        masks = self.bits[self._rows.lost(qubits)]
        if self.changes is not None:
            self.changes[step] = masks
        for own, mask in zip(qubits, masks):
            self.bits[self._rows.carried(own)] &= np.tile(~mask, (4, 1))
            if self._draws_results:
                self.bits[2 * own + 1] ^= mask & self._coins(len(own))

    def _misread(
        self, step: LayerNoise, results: Array, inverted: bool, of_zero: Words, of_one: Words
    ) -> None:
        is_one = ~self.bits[results] if inverted else self.bits[results]
        of_plain_zero = of_zero & ~is_one | of_one & is_one
        if self.changes is None:
            self.bits[results] ^= of_plain_zero
        else:
            self.changes[step] = np.stack([of_plain_zero, of_plain_zero ^ of_zero ^ of_one])


def _unless(mask: Words, absent: Words | None) -> Words:
    return mask if absent is None else mask & ~absent
