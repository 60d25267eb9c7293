"""The noise, the timing and the connections of every operation that a wiring may come to hold."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from q1sym.base.bits.words import Array
from q1sym.base.numbers import Point
from q1sym.circuit.components import (
    CX,
    IDLE,
    IDLE_MEASURE,
    Component,
    Operation,
    located,
    measurement,
    relaxation,
    reset,
)
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.paulis import X, Y, Z
from q1sym.formats.gates import stim_gate
from q1sym.rewiring.kernel.records import REAL_TIME, SIDES, STEPS, X_ERRORS, Z_ERRORS
from q1sym.rewiring.stakes import chances_of
from q1sym.rewiring.wiring import READING, Start, Wiring
from q1sym.rewiring.writing import finishing_gates, starting_gates

_OPERATIONS = {
    "R": [reset("Z")],
    "RX": [reset("X")],
    "H": [stim_gate("H")],
    "M": [measurement("Z")],
    "MX": [measurement("X")],
    "MR": [measurement("Z"), reset("Z")],
}
_FLIP_AROUND_H = {"R": Z, "M": X}
"""The error just after an H that spoils the state that it makes, or the result that it leads to."""
_MOMENT = Fraction(1, 10**18)
"""Far less than any lifetime, so that relaxation is in proportion to it."""
_X_PART = np.array([fault & 1 | fault >> 1 & 2 for fault in range(16)])
_Z_PART = np.array([fault >> 1 & 1 | fault >> 2 & 2 for fault in range(16)])


@dataclass(frozen=True)
class Hardware:
    """Only `pairs` of qubits may be joined, either way round, if there are any.

    `slow_share` is the share of the steps that hold a measurement or a reset.
    """

    noise: Noise
    point: Point
    pairs: Collection[frozenset[int]]
    slow_share: float

    def _chances(self, operation: Operation, qubits: tuple[int, ...]) -> Array:
        """The chance of each fault, by its mask."""
        channel = self.noise.channel(located(operation, qubits) if self.noise.named_qubits else operation)
        chances = np.zeros(2 * operation.flip)
        if channel:
            chances[[fault for fault, _ in channel.faults]] = chances_of(channel, self.point)
        return chances

    def _flip_chance(self, names: Sequence[str], qubit: int, around: str) -> float:
        total = 0.0
        for name in names:
            chances = self._chances(_OPERATIONS[name][0], (qubit,))
            total += chances[[_FLIP_AROUND_H[around], Y]].sum() if name == "H" else chances.sum()
        return total

    def _duration(self, operation: Operation, qubits: tuple[int, ...]) -> Fraction:
        durations = self.noise.idles.durations
        return (durations and durations.of(Component(operation, qubits))) or Fraction(0)

    def _times(self, names: Sequence[str], qubit: int) -> tuple[float, float]:
        """How long some operations take on each clock."""
        operations = (operation for name in names for operation in _OPERATIONS[name])
        return len(names), float(sum(self._duration(operation, (qubit,)) for operation in operations))

    def enter(self, terrain: Any, wiring: Wiring) -> None:
        """Fill in all of a terrain that depends on the hardware."""
        terrain["clocks"] = 2 if self.noise.idles.durations else 1
        terrain["waits_from_start"] = not wiring.style.has_ticks
        for wire in range(len(wiring.wires)):
            self._enter_wire(terrain, wiring, wire)
        terrain["has_idling"] = terrain["idle_chance"].any()
        for (control, first), (target, second) in itertools.permutations(enumerate(wiring.wires), 2):
            qubits = first.qubit, second.qubit
            if first.qubit != second.qubit and (not self.pairs or frozenset(qubits) in self.pairs):
                terrain["may_join"][control, target] = True
                by_side, chances = terrain["gate_chance"][control, target], self._chances(CX, qubits)[:16]
                by_side[X_ERRORS, _X_PART, _Z_PART] = by_side[Z_ERRORS, _Z_PART, _X_PART] = chances
                terrain["gate_time"][:, control, target] = 1, self._duration(CX, qubits)

    def _enter_wire(self, terrain: Any, wiring: Wiring, wire: int) -> None:
        (qubit, _, finish), style = wiring.wires[wire], wiring.style
        is_first = all(earlier.qubit != qubit for earlier in wiring.wires[:wire])
        needs_reset = style.has_resets if is_first else not style.resets_as_it_measures
        for fresh in (Start.PLUS, Start.ZERO):
            with_reset = starting_gates(fresh, style, needs_reset=True)
            terrain["start_chance"][wire, fresh] = self._flip_chance(with_reset, qubit, "R")
            starting = starting_gates(fresh, style, needs_reset)
            terrain["start_time"][:, wire, fresh] = self._times(starting, qubit)
        finishing = finishing_gates(finish, style)
        terrain["end_time"][:, wire] = self._times(finishing, qubit)
        for side in SIDES:
            if finish is READING[side]:
                terrain["end_chance"][side, wire] = self._flip_chance(finishing, qubit, "M")
        in_a_step = self._chances(IDLE, (qubit,)) + self.slow_share * self._chances(IDLE_MEASURE, (qubit,))
        terrain["idle_chance"][STEPS, wire] = in_a_step[[X, Z, Y]]
        if self.noise.idles.durations:
            in_a_unit = self._chances(relaxation(_MOMENT), (qubit,)) / float(_MOMENT)
            terrain["idle_chance"][REAL_TIME, wire] = in_a_unit[[X, Z, Y]]
