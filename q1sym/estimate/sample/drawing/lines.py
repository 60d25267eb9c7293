"""A protocol's stages as stations that can be sampled, and as a hash of all that their faults do."""

import functools
import hashlib
from collections.abc import Callable, Iterator, Sequence

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.numbers import Point
from q1sym.circuit.circuit import Parity
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.models import Noise
from q1sym.estimate.sample.drawing.forks import ForkedStation
from q1sym.estimate.sample.drawing.stations import EffectBits, Station
from q1sym.protocol.protocol import in_order_of_supply
from q1sym.protocol.queries.means import parities_of
from q1sym.protocol.queries.query import Scoring
from q1sym.protocol.stage import Block, FlatStage, Stage

_DIGEST_LENGTH = 32


BlocksOf = Callable[[Stage], Sequence[Block]]


class Line:
    """The stages `ends`, whose blocks say what they watch, and all that supply them. Suppliers come first."""

    def __init__(self, ends: Sequence[Stage], blocks_of_end: BlocksOf, noise: Noise, point: Point) -> None:
        self.ends, self._point = ends, point
        self.stages = in_order_of_supply(ends)
        suppliers = {supplier for stage in self.stages for supplier in stage.suppliers}

        def blocks(stage: Stage) -> Sequence[Block]:
            return (
                stage.blocks(noise, lambda way: way.stabilizers)
                if stage in suppliers
                else blocks_of_end(stage)
            )

        self._blocks = functools.cache(blocks)

    @classmethod
    def counting(cls, ends: Sequence[Stage], noise: Noise, point: Point) -> "Line":
        """The line that watches nothing but its checks."""
        return cls(ends, lambda end: end.blocks(noise, lambda _: ()), noise, point)

    @classmethod
    def watching(cls, end: Stage, parities: Sequence[Parity], noise: Noise, point: Point) -> "Line":
        """The line that watches some parities of the flat circuit of a stage without branches."""
        return cls([end], lambda _: [end.block(noise, parities)], noise, point)

    @classmethod
    def scoring(cls, end: Stage, scorings: Sequence[Scoring], noise: Noise, point: Point) -> "Line":
        """The line that watches the parities of some scores."""

        def parities(circuit: Stage) -> list[Parity]:
            return parities_of(scoring.on(circuit) for scoring in scorings)

        if scorings and all(scoring.is_local for scoring in scorings):
            return cls([end], lambda _: end.blocks(noise, parities), noise, point)
        return cls.watching(
            end if end.can_watch(parities(end)) else FlatStage(end), parities(end), noise, point
        )

    def stations(self) -> dict[Stage, Station]:
        """A station for each stage."""
        found: dict[Stage, Station] = {}
        for stage in self.stages:
            blocks, suppliers = self._blocks(stage), [found[supplier] for supplier in stage.inputs]
            if _is_plain(blocks):
                layout = EffectBits(blocks[0].checks, range(blocks[0].outputs))
                groups = layout.groups(blocks[0].sites, self._point)
                found[stage] = Station(layout, groups, list(zip(suppliers, blocks[0].inputs)))
            else:
                found[stage] = ForkedStation(blocks, suppliers, self._point)
        return found

    def last_station(self) -> Station:
        """The station of the only end."""
        return self.stations()[self.ends[0]]

    def digest(self, with_outputs: bool) -> str:
        """The hash. Saved counts are found by it, so its text must never change."""
        digest = hashlib.sha256()
        for stage in self.stages:
            blocks = self._blocks(stage)
            for block in blocks:
                if not _is_plain(blocks):
                    digest.update(f"way {block.triggers:x} {block.share}".encode())
                for text in self._texts(stage, block, with_outputs):
                    digest.update(text.encode())
        return digest.hexdigest()[:_DIGEST_LENGTH]

    def _texts(self, stage: Stage, block: Block, with_outputs: bool) -> Iterator[str]:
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


def _is_plain(blocks: Sequence[Block]) -> bool:
    """Whether every attempt goes the same way."""
    return len(blocks) == 1 and not blocks[0].triggers and blocks[0].share == 1
