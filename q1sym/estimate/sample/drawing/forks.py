"""Attempts at a stage with branches, each of which runs down the way that its own faults choose.

The faults of all ways are drawn at once, and a component that several ways share has one fault for them all.
So the conditions of exactly one way hold.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
import sympy

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.bits.words import Array
from q1sym.base.numbers import Point
from q1sym.estimate.sample.drawing.stations import EffectBits, Group, Meter, States, Station, survivors
from q1sym.protocol.stage import Block

Rates = tuple[sympy.Expr, ...]
EffectsByWay = dict[int, list[int]]


def _shared_sites(blocks: Sequence[Block]) -> dict[Rates, dict[Hashable, EffectsByWay]]:
    """Every site's effects on each way that has it. The k-th of its kind on its qubits is one site."""
    sites: dict[Rates, dict[Hashable, EffectsByWay]] = defaultdict(lambda: defaultdict(dict))
    for way, block in enumerate(blocks):
        seen: Counter[Hashable] = Counter()
        for site in block.sites:
            rates = tuple(rate for _, rate in site.channel.faults)
            kind = site.component.operation.name, site.component.qubits, rates
            seen[kind] += 1
            sites[rates][kind, seen[kind]][way] = site.effects()
    return sites


class ForkedStation(Station):
    """It holds a station for each way. Their groups have the same rows, so one draw serves them all."""

    def __init__(self, blocks: Sequence[Block], suppliers: Sequence[Station], point: Point) -> None:
        sites = _shared_sites(blocks)
        chances = {rates: np.array([float(fraction_at(rate, point)) for rate in rates]) for rates in sites}
        self._ways: list[tuple[Station, np.uint64, float]] = []
        for way, block in enumerate(blocks):
            layout, groups = EffectBits(block.checks, range(block.outputs)), []
            for rates, own in sites.items():
                absent = [0] * len(rates)
                checks, outputs = layout.split(
                    effect for site in own.values() for effect in site.get(way, absent)
                )
                groups.append(Group(chances[rates], checks[:, 0].copy(), outputs))
            inputs = list(zip(suppliers, block.inputs))
            if not self._ways:
                super().__init__(layout, groups, inputs)
            wanted = layout.split([block.triggers])[0][0, 0]
            self._ways.append((Station(layout, groups, inputs), wanted, float(block.share)))

    def attempt(
        self, count: int, entering: Sequence[States], meter: Meter, columns: int = 0
    ) -> tuple[Array, States]:
        drawn = self.draw(count, meter)
        has_random_choices = any(share != 1 for _, _, share in self._ways)
        luck = meter.random.random(count) if has_random_choices else np.zeros(count)
        passed, marks = np.zeros(count, bool), []
        for station, wanted, share in self._ways:
            fired, carried = station.fired(count, drawn, entering, meter)
            is_possible = fired == wanted
            is_taken = is_possible & ~passed & (luck < share)
            luck -= share * is_possible
            passed |= is_taken
            marks += station.marks(is_taken, drawn, carried, columns)
        return passed, survivors(passed, marks)
