"""A CSS preparation as wires and the CX gates between them."""

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from q1sym.base.bits import gf2
from q1sym.rewiring.kernel.records import ENTERS, SIDES, X_ERRORS, Z_ERRORS


class Start(enum.IntEnum):
    """How a wire starts. A fresh one has the number of the side whose errors leave it as it is."""

    PLUS = X_ERRORS
    ZERO = Z_ERRORS
    ENTERING = ENTERS


class Finish(enum.Enum):
    """How a wire ends."""

    OUTPUT = enum.auto()
    READ_IN_Z = enum.auto()
    READ_IN_X = enum.auto()
    DISCARDED = enum.auto()


READING = {X_ERRORS: Finish.READ_IN_Z, Z_ERRORS: Finish.READ_IN_X}
"""For each side, the measurement that sees its errors."""


class Strand(NamedTuple):
    """One wire: a qubit from a reset to its measurement, or to the end."""

    qubit: int
    start: Start
    finish: Finish


class Correction(NamedTuple):
    """A Pauli on an output wire at the very end: always, or if the result of the wire `control` is 1."""

    letter: str
    wire: int
    control: int | None = None


class Style(NamedTuple):
    """How a circuit is written. A new one keeps to it, so that it gains nothing from another set of gates."""

    has_resets: bool
    has_x_resets: bool
    has_x_measurements: bool
    resets_as_it_measures: bool
    has_ticks: bool
    has_detectors: bool


Supports = Mapping[int, Sequence[int]]
"""For each side, the parities that see its errors. Each is the bit set of the wires at whose ends it does."""


@dataclass(frozen=True)
class Wiring:
    """`gates` are pairs of wires, each a control and a target. Wires of one qubit are in time order.

    `outputs` are wires, in the order of the state's qubits. Those that enter are the first wires.
    """

    wires: tuple[Strand, ...]
    gates: tuple[tuple[int, int], ...]
    outputs: tuple[int, ...]
    checks: Supports
    stabilizers: Supports
    corrections: tuple[Correction, ...]
    style: Style

    @property
    def used_wires(self) -> set[int]:
        """All but the ancillas that no gate touches."""
        entering = (number for number, wire in enumerate(self.wires) if wire.start is Start.ENTERING)
        return {*self.outputs, *entering, *(wire for gate in self.gates for wire in gate)}

    def syndrome_columns(self, side: int) -> list[int]:
        """Which of a side's stabilizers an error on each output flips."""
        by_wire = gf2.transpose(self.stabilizers[side], len(self.wires))
        return [by_wire[wire] for wire in self.outputs]

    def with_spare(self, qubit: int, side: int) -> "Wiring":
        """The same with one more ancilla, which is a check for a side's errors and has no gate yet."""
        wire = Strand(qubit, Start(1 - side), READING[side])
        checks = {**self.checks, side: (*self.checks[side], 1 << len(self.wires))}
        return replace(self, wires=(*self.wires, wire), checks=checks)

    def with_close_ancillas(self) -> "Wiring":
        """The same with its used ancillas on the lowest qubits that are free."""
        fixed = {self.wires[wire].qubit for wire in self.outputs}
        fixed.update(wire.qubit for wire in self.wires if wire.start is Start.ENTERING)
        ancillas = sorted({self.wires[wire].qubit for wire in self.used_wires} - fixed)
        free = (qubit for qubit in range(len(fixed) + len(ancillas)) if qubit not in fixed)
        moved = dict(zip(ancillas, free))
        wires = tuple(wire._replace(qubit=moved.get(wire.qubit, wire.qubit)) for wire in self.wires)
        return replace(self, wires=wires)

    @property
    def every_check(self) -> list[int]:
        """The supports of both sides' checks."""
        return [check for side in SIDES for check in self.checks[side]]
