"""A stage: a circuit with its checks, run on the accepted outputs of other stages."""

import abc
import functools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from q1sym.base.bits import gf2
from q1sym.base.errors import LimitError
from q1sym.base.records.results import Cell, Labels
from q1sym.circuit.circuit import Circuit, Entering, Parity
from q1sym.circuit.codes.sides import Side, sides_of
from q1sym.circuit.fault_table import FaultTable, Site
from q1sym.circuit.noise.disturbances import NO_KINDS, Kinds
from q1sym.circuit.noise.models import Noise
from q1sym.protocol.timeline import Timeline


class Block(NamedTuple):
    """A stage's own faults. Effects are bit sets: first the stage's own `checks`, then `outputs` parities.

    `inputs` gives, for each state that enters, the effect of flipping each of its stabilizers. On a way
    through branches, the checks in the bit set `triggers` must be flipped, and a `share` of those runs pass.
    """

    checks: int
    outputs: int
    sites: Iterable[Site]
    inputs: tuple[tuple[int, ...], ...] = ()
    triggers: int = 0
    share: Fraction = Fraction(1)

    def watching(self, combinations: Sequence[int]) -> "Block":
        """The block whose outputs are these combinations of its present ones."""
        columns = gf2.transpose(combinations, self.outputs)

        def mapped(effects: Sequence[int]) -> tuple[int, ...]:
            flips = (gf2.combine(columns, effect >> self.checks) if combinations else 0 for effect in effects)
            fired = (effect & (1 << self.checks) - 1 for effect in effects)
            return tuple(checks | outputs << self.checks for checks, outputs in zip(fired, flips))

        sites = [site._replace(generators=mapped(site.generators)) for site in self.sites]
        return Block(self.checks, len(combinations), sites, tuple(map(mapped, self.inputs)))


MAX_HISTORIES = 256

Watched = Callable[["Stage"], Sequence[Parity]]
"""The parities that are wanted of a way, as those of the way `alone`."""


class Checkpoint(NamedTuple):
    """An attempt goes on past `step` only if `copies` attempts at `part`, its start, all pass."""

    step: int
    part: "Stage"
    copies: int = 1


class History(NamedTuple):
    """A stage without branches, and the `choices` that lead to it.

    It stands for the runs that flip its graph's triggers or, if random results choose it, a `share` of them.
    """

    stage: "Stage"
    choices: tuple[str, ...] = ()
    share: Fraction = Fraction(1)


class Stage(abc.ABC):
    """Each entry of `inputs` is a fresh accepted copy of that stage's output.

    A stage's success is the chance that its own checks pass, given accepted inputs. If it has branches, its
    graph, block and timeline are those of the way that a noiseless run takes.
    """

    tries: int | None = None
    """The most attempts that are made for one state."""
    is_local = True
    """Whether it knows its inputs only by the states that they hand on."""

    @property
    @abc.abstractmethod
    def label(self) -> Cell:
        """What results call the stage."""

    @property
    @abc.abstractmethod
    def inputs(self) -> tuple["Stage", ...]:
        """The stages whose outputs enter, in the order of their qubits."""

    @property
    @abc.abstractmethod
    def graph(self) -> Circuit:
        """One attempt with all that it takes in, as one circuit. The inputs' checks come first."""

    @property
    @abc.abstractmethod
    def stabilizers(self) -> tuple[Parity, ...]:
        """The stabilizers of the graph's outputs."""

    @abc.abstractmethod
    def whole_block(self, noise: Noise) -> Block:
        """The block whose outputs are the stabilizers, and then the observables."""

    @abc.abstractmethod
    def timeline(self) -> Timeline:
        """The stage's own operations, by their time steps."""

    @abc.abstractmethod
    def checkpoints(self) -> list[Checkpoint]:
        """The steps, before the last, after which an attempt may stop."""

    @abc.abstractmethod
    def place(self, node: int) -> Labels:
        """Where a component of the graph stands, in its user's terms."""

    @property
    def is_clifford(self) -> bool:
        """Whether every fault stays a Pauli, on every way here and in all that the stage takes in."""
        return True

    @property
    def disturbance_kinds(self) -> Kinds:
        """Those of its circuits' own, on every way here and in all that the stage takes in."""
        return NO_KINDS

    @property
    def output_state(self) -> Entering:
        """What the stage that takes in its output knows of it."""
        paulis = tuple(Parity(0, known.x, known.z) for known in self.stabilizers)
        return Entering(len(self.graph.outputs), paulis)

    @property
    def ways(self) -> Sequence["Stage"]:
        """A stage for each way through its own branches. Their successes add up to its own."""
        return [self]

    @property
    def alone(self) -> "Stage":
        """A way whose graph is its own circuit, if it has one apart from those of its inputs."""
        return self

    @property
    def has_conditions(self) -> bool:
        """Whether results choose what is run or counted, here or in an input."""
        return False

    @property
    def first_history(self) -> "Stage":
        """The stage without branches that a noiseless run takes."""
        return self.histories[0].stage

    @property
    def history_count(self) -> int:
        """How many `histories` there are."""
        return 1

    @functools.cached_property
    def suppliers(self) -> Counter["Stage"]:
        """How many states each stage must supply for one attempt."""
        return Counter(self.inputs)

    @property
    def histories(self) -> Sequence["History"]:
        """The ways through the branches here and in all inputs. The noiseless one is first."""
        return [History(self)]

    def sides(self, whole: bool = False) -> tuple[Side, ...]:
        """The kinds of error on the output that are weighed apart."""
        return sides_of(self.stabilizers, len(self.graph.outputs), whole)

    def blocks(self, noise: Noise, watched: Watched) -> list[Block]:
        """A block for each way."""
        return [self.block(noise, watched(self))]

    def _watched(self) -> tuple[Parity, ...]:
        return (*self.stabilizers, *self.graph.observables) if self.graph.outputs else self.graph.observables

    def can_watch(self, parities: Sequence[Parity]) -> bool:
        """Whether a block can give these parities. A detector, for one, needs the flat circuit."""
        if not self.inputs:
            return True
        watched = gf2.Basis(map(self.graph.vector, self._watched()))
        return all(self.graph.vector(parity) in watched for parity in parities)

    def block(self, noise: Noise, parities: Sequence[Parity]) -> Block:
        """The block whose outputs are these products of the stabilizers and observables."""
        if not self.inputs:
            table = FaultTable(self.graph, noise, self.graph.checks, parities)
            return Block(len(self.graph.checks), len(parities), table.sites)
        whole = self.whole_block(noise)
        if not parities:
            return whole.watching(())
        watched = self._watched()
        if tuple(parities) == watched:
            return whole
        basis = gf2.Basis()
        kept = [1 << index for index, parity in enumerate(watched) if basis.add(self.graph.vector(parity))]
        coordinates = (basis.coordinates(self.graph.vector(parity)) for parity in parities)
        return whole.watching([gf2.combine(kept, chosen) for chosen in coordinates])


@dataclass(frozen=True)
class FlatStage(Stage):
    """A stage and all that it takes in, as one attempt that any check rejects."""

    whole: Stage

    @property
    def label(self) -> Cell:
        return self.whole.label

    @property
    def inputs(self) -> tuple[Stage, ...]:
        return ()

    @property
    def graph(self) -> Circuit:
        return self.whole.graph

    @property
    def stabilizers(self) -> tuple[Parity, ...]:
        return self.whole.stabilizers

    @property
    def is_clifford(self) -> bool:
        return self.whole.is_clifford

    @property
    def disturbance_kinds(self) -> Kinds:
        return self.whole.disturbance_kinds

    def whole_block(self, noise: Noise) -> Block:
        return self.block(noise, (*self.stabilizers, *self.graph.observables))

    def timeline(self) -> Timeline:
        return Timeline.of_circuit(self.graph)

    def checkpoints(self) -> list[Checkpoint]:
        return []

    def place(self, node: int) -> Labels:
        return self.whole.place(node)

    @property
    def histories(self) -> Sequence[History]:
        return self.whole.histories

    @property
    def history_count(self) -> int:
        return self.whole.history_count

    @property
    def has_conditions(self) -> bool:
        return self.whole.has_conditions


@dataclass(frozen=True)
class StricterStage(FlatStage):
    """A flat attempt that is also rejected by a flip of any parity that `more` finds on its history."""

    more: Callable[[Stage], Sequence[Parity]]

    is_local = False

    @functools.cached_property
    def graph(self) -> Circuit:
        graph = self.whole.graph
        return replace(graph, checks=(*graph.checks, *self.more(self.whole)), detectors=())

    @property
    def histories(self) -> Sequence[History]:
        if not self.has_conditions:
            return [History(self)]
        return [one._replace(stage=replace(self, whole=one.stage)) for one in self.whole.histories]


def require_few_histories(stage: Stage) -> None:
    """Refuse to list more histories than can be worked through."""
    if stage.history_count > MAX_HISTORIES:
        raise LimitError(
            f"this takes the paths through the branches one by one, those of inputs included, but there are "
            f"more than the limit of {MAX_HISTORIES}."
        )
