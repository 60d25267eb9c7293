"""A stage with branches. Each way through them is a flat circuit, post-selected on what chooses it."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from q1sym.base.errors import InputError, LimitError
from q1sym.base.records.results import Labels
from q1sym.circuit.circuit import Circuit, Entering, Parity
from q1sym.circuit.noise.disturbances import NO_KINDS, Kinds
from q1sym.circuit.noise.models import Noise
from q1sym.protocol.circuit_stage import CircuitStage
from q1sym.protocol.flattening import Flattening, Input
from q1sym.protocol.stage import Block, Checkpoint, History, Stage, Watched, require_few_histories
from q1sym.protocol.timeline import Timeline

MAX_WAYS = 256


@dataclass(frozen=True, eq=False)
class BranchingStage(Stage):
    """The `circuits` of its ways have the same name and inputs, and conditions of which exactly one holds.

    The first needs no fault. They are derived from the one `guarded` circuit, which holds all as written.
    """

    circuits: tuple[CircuitStage, ...]
    tries: int | None = None
    guarded: Circuit | None = None

    @property
    def label(self) -> str:
        return self.circuits[0].label

    @property
    def inputs(self) -> tuple[Stage, ...]:
        return self.circuits[0].inputs

    @property
    def graph(self) -> Circuit:
        return self.circuits[0].graph

    @property
    def is_clifford(self) -> bool:
        return self.circuits[0].is_clifford

    @functools.cached_property
    def disturbance_kinds(self) -> Kinds:
        return NO_KINDS.union(*(way.disturbance_kinds for way in self.circuits))

    @functools.cached_property
    def output_state(self) -> Entering:
        first = self.circuits[0]
        for way in self.circuits[1:]:
            choice = way.condition.choice if way.condition else way.name
            if way.own.outputs != first.own.outputs:
                raise InputError(
                    f"the path where {choice} leaves the qubits {list(way.own.outputs)}, but a noiseless run "
                    f"leaves "
                    f"{list(first.own.outputs)}. All paths must leave the same: name them with the key "
                    f"qubits."
                )
            if way.output_state != first.output_state:
                raise InputError(
                    f"the path where {choice} leaves another state than a noiseless run does, but all paths "
                    f"must leave the same stabilizers. Check that branch's gates."
                )
        return first.output_state

    @property
    def stabilizers(self) -> tuple[Parity, ...]:
        _ = self.output_state  # Refuses paths that differ.
        return self.circuits[0].stabilizers

    @property
    def ways(self) -> Sequence[CircuitStage]:
        return self.circuits

    @property
    def has_conditions(self) -> bool:
        return True

    def blocks(self, noise: Noise, watched: Watched) -> list[Block]:
        return [block for way in self.circuits for block in way.blocks(noise, watched)]

    @functools.cached_property
    def history_count(self) -> int:
        return len(self.circuits) * self.circuits[0].history_count

    @functools.cached_property
    def histories(self) -> Sequence[History]:
        require_few_histories(self)
        return [history for way in self.circuits for history in way.histories]

    def whole_block(self, noise: Noise) -> Block:
        return self.circuits[0].whole_block(noise)

    def timeline(self) -> Timeline:
        return self.circuits[0].timeline()

    def checkpoints(self) -> list[Checkpoint]:
        return self.circuits[0].checkpoints()

    def place(self, node: int) -> Labels:
        return self.circuits[0].place(node)


def guarded_graph(stage: Stage) -> Circuit:
    """The components of one whole attempt, with those of every branch under their guards."""
    if not stage.has_conditions:
        return stage.graph
    own = stage.guarded if isinstance(stage, BranchingStage) and stage.guarded else stage.ways[0].alone.graph
    inputs = [Input(Flattening(guarded_graph(supplier)), ()) for supplier in stage.inputs]
    return Flattening(Circuit(own.components, own.outputs, entering=own.entering), inputs).graph


def with_one_detour(stage: Stage) -> Iterator[History]:
    """The noiseless run, and then runs in which a single stage, here or in an input, goes another way."""
    if not stage.has_conditions:
        yield History(stage)
        return
    first, *others = (way for way in stage.ways if isinstance(way, CircuitStage))
    yield History(first)
    for index, supplier in enumerate(first.inputs):
        for detour in itertools.islice(with_one_detour(supplier), 1, None):
            inputs = (*first.inputs[:index], detour.stage, *first.inputs[index + 1 :])
            yield History(replace(first, takes=inputs), detour.choices)
    for way in others:
        yield History(way, (way.condition.choice,) if way.condition else ())


def require_few_ways(count: int) -> None:
    """Refuse more ways through one stage than can be summed."""
    if count > MAX_WAYS:
        raise LimitError(
            f"there are more than the limit of {MAX_WAYS} paths through one stage's branches. Use fewer "
            "branches, or split it into stages."
        )
