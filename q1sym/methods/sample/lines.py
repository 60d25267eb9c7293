"""A protocol's stages as stations that can be sampled, and as a hash of all that their faults do."""

import hashlib
from collections.abc import Iterator, Sequence

from q1sym.base.expressions import fraction_at
from q1sym.base.numbers import Point
from q1sym.circuit.channels import Channel
from q1sym.circuit.graph import Parity
from q1sym.circuit.noise import Noise
from q1sym.methods.sample.stations import Layout, Station
from q1sym.protocols.stage import Block, Stage

_DIGEST_LENGTH = 32


class Line:
    """The stages `ends`, which watch some `parities`, and all that supply them. Suppliers come first."""

    def __init__(self, ends: Sequence[Stage], parities: Sequence[Parity], noise: Noise, point: Point) -> None:
        self.ends, self._parities, self._noise, self._point = ends, parities, noise, point
        self.stages: list[Stage] = []
        self._suppliers: set[Stage] = set()
        for stage in ends:
            self._add(stage)
        self._blocks: dict[Stage, Block] = {}

    def _add(self, stage: Stage) -> None:
        if stage not in self.stages:
            for supplier in stage.suppliers:
                self._suppliers.add(supplier)
                self._add(supplier)
            self.stages.append(stage)

    def _block(self, stage: Stage) -> Block:
        if stage not in self._blocks:
            watched = stage.stabilizers if stage in self._suppliers else self._parities
            self._blocks[stage] = stage.block(self._noise, watched)
        return self._blocks[stage]

    def stations(self) -> dict[Stage, Station]:
        """A station for each stage."""
        found: dict[Stage, Station] = {}
        for stage in self.stages:
            block = self._block(stage)
            layout = Layout(block.checks, range(block.outputs))
            inputs = [(found[supplier], effects) for supplier, effects in zip(stage.inputs, block.inputs)]
            found[stage] = Station(layout, layout.groups(block.sites, self._point), inputs)
        return found

    def digest(self, with_outputs: bool) -> str:
        """The hash. Saved counts are found by it, so its text must never change."""
        digest = hashlib.sha256()
        for stage in self.stages:
            for text in self._texts(stage, with_outputs):
                digest.update(text.encode())
        return digest.hexdigest()[:_DIGEST_LENGTH]

    def _texts(self, stage: Stage, with_outputs: bool) -> Iterator[str]:
        block = self._block(stage)
        chances: dict[Channel, list[str]] = {}
        yield f"[{(block.checks, block.outputs) if with_outputs else (block.checks,)}, ["
        for number, site in enumerate(block.sites):
            if site.channel not in chances:
                ratios = (
                    fraction_at(rate, self._point).as_integer_ratio() for _, rate in site.channel.faults
                )
                chances[site.channel] = [hex(part) for ratio in ratios for part in ratio]
            yield (", " if number else "") + str((chances[site.channel], [*map(hex, site.effects())]))
        yield "]]"
        for supplier, effects in zip(stage.inputs, block.inputs):
            yield str((self.stages.index(supplier), [*map(hex, effects)]))
