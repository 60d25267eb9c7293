"""Each component's noise as steps of a path. A pass forwards finds where a qubit may be leaked or lost.

A *mark* is a classical bit on a wire, which says so. It gets a new number wherever it may change, and the
number 0 wherever it is sure to be clear.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from q1sym.circuit.circuit import Circuit
from q1sym.circuit.network import mixtures
from q1sym.circuit.noise.disturbances import (
    Contact,
    Damping,
    Disturbance,
    Drift,
    Herald,
    Leak,
    Loss,
    LostReads,
    Misread,
    Relax,
    Reload,
    Transfer,
)
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.tables import NoiseTable

CLEAR = 0


class Change(NamedTuple):
    """A mark's number before a step, and after it."""

    before: int
    after: int


class NoiseStep(NamedTuple):
    """A table that is skipped if any of the marks `lost` is set.

    Its index has the table's reads, the `watched` marks, the marks before its `changes`, the table's moves,
    and whether each of those marks changes.
    """

    table: NoiseTable
    lost: tuple[int, ...] = ()
    watched: tuple[int, ...] = ()
    changes: tuple[Change, ...] = ()


class Marked(NamedTuple):
    """The marks by which a component is skipped, and the noise after it in time order."""

    lost: tuple[int, ...] = ()
    steps: Sequence[NoiseStep] = ()


class Marks:
    """`components` has an entry for each node. Without a noise model, no noise counts at all."""

    def __init__(self, graph: Circuit, noise: Noise | None) -> None:
        self.lost_reads = LostReads.ZERO
        self._leaked: defaultdict[int, int] = defaultdict(int)
        self._lost: defaultdict[int, int] = defaultdict(int)
        self._numbers = itertools.count(CLEAR + 1)
        nodes = range(len(graph.components))
        self.components = [self._marked(graph, noise, node) if noise else Marked() for node in nodes]

    def _marked(self, graph: Circuit, noise: Noise, node: int) -> Marked:
        qubits = graph.components[node].qubits
        if graph.components[node].operation.kind == "reset":
            for qubit in qubits:
                self._leaked[qubit] = self._lost[qubit] = CLEAR
        lost = self._lost_among(qubits)
        steps = [step for one in graph.noise_after(node, noise) for step in self._steps(one, qubits)]
        return Marked(lost, steps)

    def _lost_among(self, qubits: Sequence[int]) -> tuple[int, ...]:
        return tuple(self._lost[qubit] for qubit in qubits if self._lost[qubit])

    def _changed(self, marks: defaultdict[int, int], *qubits: int) -> tuple[Change, ...]:
        changes = tuple(Change(marks[qubit], next(self._numbers)) for qubit in qubits)
        marks.update((qubit, change.after) for qubit, change in zip(qubits, changes))
        return changes

    def _steps(self, noise: NoiseTable | Disturbance, qubits: Sequence[int]) -> Iterator[NoiseStep]:
        lost, flip = self._lost_among(qubits), 4 ** len(qubits)
        match noise:
            case NoiseTable():
                yield NoiseStep(noise, lost)
            case Drift():
                yield NoiseStep(mixtures.rotation(noise), lost)
            case Misread():
                yield NoiseStep(mixtures.misreading(noise, flip), lost)
            case Herald():
                watched = self._leaked[qubits[0]], self._lost[qubits[0]]
                yield NoiseStep(mixtures.heralding(noise, flip), watched=watched)
            case Contact():
                for place, partner in enumerate(reversed(qubits)):
                    if mark := self._leaked[partner]:
                        yield NoiseStep(mixtures.scrambling(place), lost, (mark,))
            case Transfer():
                source, other = qubits[noise.source], qubits[1 - noise.source]
                if self._leaked[source]:
                    changes = self._changed(self._leaked, source, other)
                    yield NoiseStep(mixtures.passing_on(noise), lost, changes=changes)
            case _:
                for place in noise.places(len(qubits)):
                    yield from self._steps_on_one(noise, place, qubits[place])

    def _steps_on_one(self, noise: Disturbance, place: int, qubit: int) -> Iterator[NoiseStep]:
        """A lost qubit is kept fully mixed, so only what would undo that needs to be skipped."""
        leaked, lost = self._leaked, self._lost
        match noise:
            case Damping():
                yield NoiseStep(mixtures.decay(noise, place), self._lost_among([qubit]))
            case Leak():
                yield NoiseStep(mixtures.marking(noise, place), changes=self._changed(leaked, qubit))
            case Loss():
                self.lost_reads = noise.reads
                yield NoiseStep(mixtures.marking(noise, place), changes=self._changed(lost, qubit))
            case Relax(rate=1):
                leaked[qubit] = CLEAR
            case Relax():
                if leaked[qubit]:
                    yield NoiseStep(mixtures.relaxing(noise), changes=self._changed(leaked, qubit))
            case Reload():
                watched, lost[qubit] = (lost[qubit],), CLEAR
                if any(watched):
                    yield NoiseStep(mixtures.reloading(place), watched=watched)
                if any(watched) and leaked[qubit]:
                    yield NoiseStep(mixtures.FORGETTING, (), watched, self._changed(leaked, qubit))
            case _:
                raise TypeError(f"{noise} has no table")
