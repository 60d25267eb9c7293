"""A Q1 factory as a protocol: one stage for each block of levels."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

from q1sym.base.records.results import Labels
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.codes.sides import Side
from q1sym.circuit.noise.models import Idles, Noise
from q1sym.polar.blocks import block
from q1sym.polar.decoder import state_sides
from q1sym.polar.factory import Factory, Recipe
from q1sym.polar.preparation import preparation
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.stage import Block, Checkpoint, Stage
from q1sym.protocol.timeline import Timeline


@dataclass(frozen=True)
class LevelsStage(Stage):
    """The last levels of a recipe, after survivors were regrouped at each level in `regrouped`.

    If it `waits`, states are exposed to noise while they are regrouped.
    """

    recipe: Recipe
    regrouped: tuple[int, ...]
    idles: Idles
    waits: bool = False

    @property
    def start(self) -> int:
        """The level after which the block starts."""
        return self.regrouped[-1] if self.regrouped else 0

    @property
    def end(self) -> int:
        """The block's last level."""
        return len(self.recipe.bits)

    @property
    def label(self) -> list[int]:
        return [self.start, self.end]

    @property
    def inputs(self) -> tuple["LevelsStage", ...]:
        if not self.regrouped:
            return ()
        supplier = replace(self, recipe=self.recipe.through(self.start), regrouped=self.regrouped[:-1])
        return (supplier,) * 2 ** (self.end - self.start)

    @property
    def graph(self) -> Circuit:
        if self.waits:
            return preparation(self.recipe, self.idles, self.regrouped)
        return preparation(self.recipe, self.idles)

    @property
    def stabilizers(self) -> tuple[Parity, ...]:
        return self.graph.stabilizers

    def whole_block(self, noise: Noise) -> Block:
        return block(self.recipe, self.start, noise, self.waits)

    def sides(self, whole: bool = False) -> tuple[Side, ...]:
        return super().sides(whole) if whole else state_sides(self.recipe, self.stabilizers)

    def place(self, node: int) -> Labels:
        return {"level": self.graph.components[node].level}

    def timeline(self) -> Timeline:
        first_level = self.start + 1 if self.start else 0
        in_block = [component for component in self.graph.components if component.level >= first_level]
        timed = [component for component in in_block if component.operation.takes_time]
        data = range(self.recipe.length)
        return Timeline(
            sorted({component.step for component in timed}), timed, data if self.start else (), data
        )

    def checkpoints(self) -> list[Checkpoint]:
        return [
            Checkpoint(
                self.recipe.last_step_of(level),
                replace(self, recipe=self.recipe.through(level)),
                2 ** (self.end - level),
            )
            for level in range(max(self.start, self.recipe.skipped) + 1, self.end)
        ]


@dataclass(frozen=True, eq=False, kw_only=True)
class FactoryProtocol(Protocol):
    """The protocol of a `factory`. Its graph has idle steps of the kinds in `idles`.

    Unless its states `wait` under noise, every schedule makes the same state, which the fast methods rely on.
    """

    factory: Factory
    idles: Idles
    waits: bool

    @classmethod
    def of(cls, factory: Factory, noise: Noise) -> "FactoryProtocol":
        """The stages of a factory's schedule."""
        waits = bool(noise.idle_wait != 0) and len(factory.schedule) > 1
        product = LevelsStage(factory.recipe, factory.schedule[:-1], noise.idles, waits)
        return cls(
            str(factory), product, factory.factory_size, factory=factory, idles=noise.idles, waits=waits
        )

    def regrouping_at(self, ends: Sequence[int]) -> LevelsStage:
        """The last stage under another schedule. Accepted states are the same under every one."""
        return LevelsStage(self.factory.recipe, tuple(ends[:-1]), self.idles)

    @property
    def flat(self) -> Stage:
        return super().flat if self.waits else self.regrouping_at([self.factory.code.levels])

    def stage_of_level(self, level: int) -> Stage:
        """The stage whose block holds a level."""
        return self.stages[self.factory.schedule.index(self.factory.block_end(level))]

    @functools.cached_property
    def check_stages(self) -> Sequence[Stage]:
        of_level = [self.stage_of_level(level) for level in range(self.factory.code.levels + 1)]
        return [of_level[self.graph.level_of(check)] for check in self.graph.checks]
