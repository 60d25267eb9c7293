"""Gadgets: the two-qubit measurements of which a Q1 preparation is made."""

import functools
import hashlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from q1sym.build.real_time import relaxed, windows_of_steps
from q1sym.build.timing import with_idles
from q1sym.circuit.components import CX, Component, measurement, reset
from q1sym.circuit.noise.models import Idles
from q1sym.circuit.paulis import pauli_mask

DATA = (0, 1)
"""A gadget's data qubits. Its ancillas follow them."""
KINDS = ("XX", "ZZ")
"""What a level measures, by its bit."""


@dataclass(frozen=True, eq=False)
class Gadget:
    """A measurement of the Pauli with the mask `measured`. Its components are in the order of their steps.

    The `outcome`, and each of the post-selected `flags`, is a parity of its results.
    Equal gadgets are one object (see `gadget`), so what is derived from one is computed once.
    """

    measured: int
    components: tuple[Component, ...]
    outcome: int
    flags: tuple[int, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return gadget, (self.measured, self.components, self.outcome, self.flags)

    @functools.cached_property
    def steps(self) -> int:
        """How long it takes."""
        return self.components[-1].step

    @functools.cached_property
    def ancillas(self) -> int:
        """How many qubits it has beside the data."""
        return len({qubit for component in self.components for qubit in component.qubits}.difference(DATA))

    @property
    def digest(self) -> str:
        """A hash of all that counts depend on. Saved counts are found by it."""
        parts = [
            (does.kind, does.images, does.pauli, does.free, does.exempt, one.qubits, one.step, one.control)
            for one in self.components
            for does in [one.operation]
        ]
        return hashlib.sha256(repr((parts, self.outcome, self.flags)).encode()).hexdigest()[:32]


class GadgetFile(NamedTuple):
    """A user's gadget, with its name and the files that were read for it."""

    gadget: Gadget
    name: str
    sources: tuple[Path, ...]


_interned = functools.cache(Gadget)


def gadget(measured: int, components: tuple[Component, ...], outcome: int, flags: tuple[int, ...]) -> Gadget:
    """The one gadget with these parts."""
    return _interned(measured, components, outcome, flags)


def _with_one_ancilla(kind: str) -> Gadget:
    """The paper's gadget: reset an ancilla, join it to each data qubit in turn, and measure it."""
    basis, ancilla = kind[0], len(DATA)
    first, second = ((data, ancilla) if basis == "Z" else (ancilla, data) for data in DATA)
    components = (
        Component(reset(basis), (ancilla,), step=1),
        Component(CX, first, step=2),
        Component(CX, second, step=3),
        Component(measurement(basis), (ancilla,), step=4, result=0),
    )
    return gadget(pauli_mask(kind), components, outcome=1, flags=())


Gadgets = tuple[Gadget, ...]
"""The gadget of each kind of level, by its bit."""
BUILT_IN: Gadgets = tuple(map(_with_one_ancilla, KINDS))
DATA_RESET = gadget(0, (Component(reset("Z"), DATA[:1]),), outcome=0, flags=())
"""Level 0, as a gadget on one qubit that measures nothing."""


@functools.lru_cache(maxsize=64)
def layers(own: Gadget, idles: Idles) -> tuple[tuple[Component, ...], ...]:
    """The components with their idle steps: each step's operations, and then each kind of its idling."""
    found: dict[tuple[int, str], list[Component]] = {}
    in_steps, _ = relaxed(windows_of_steps(own.components), DATA, DATA, idles.durations)
    for component in in_steps:
        found.setdefault((component.step, ""), []).append(component)
    waits = Counter(with_idles(own.components, DATA, DATA, idles, si1000=False)) - Counter(in_steps)
    for component in waits.elements():
        found.setdefault((component.step, component.operation.kind), []).append(component)
    return tuple(
        tuple(sorted(layer, key=lambda idle: idle.qubits) if idling else layer)
        for (_, idling), layer in sorted(found.items())
    )
