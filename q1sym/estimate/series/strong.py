"""Strong channels: a few whose rates are large numbers. A series takes them whole, and expands the rest."""

from collections.abc import Iterable
from typing import NamedTuple

import flint

from q1sym.base.bits import gf2
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.channels import Channel

STRONG_RATE = 0.05
MAX_STRONG_BITS = 8


def is_strong(channel: Channel) -> bool:
    """Whether the channel's rates are plain numbers that add up to a large one."""
    return all(chance.is_Rational for _, chance in channel.faults) and bool(channel.total > STRONG_RATE)


class JointFault(NamedTuple):
    """What the strong channels can do together. `checks` is in the coordinates of `StrongNoise.split`."""

    checks: int
    flips: int
    chance: flint.fmpq


class StrongNoise:
    """The strong channels of a table. If they can do too many different things, none counts as strong."""

    def __init__(self, table: FaultTable) -> None:
        self.channels = frozenset(filter(is_strong, table.channels))
        self._table = table
        chances = self._joint_chances()
        if chances is None:
            self.channels, chances = frozenset(), {0: flint.fmpq(1)}
        self._syndromes = [table.part(effect, 0) for effect in chances]
        self._echelon: list[int] = []
        for syndrome in self._syndromes:
            if rest := self.split(syndrome)[0]:
                self._echelon.append(rest)
        self.faults = [
            JointFault(self.split(syndrome)[1], effect >> table.widths[0], chance)
            for syndrome, (effect, chance) in zip(self._syndromes, chances.items())
        ]

    def _joint_chances(self) -> dict[int, flint.fmpq] | None:
        chances = {0: flint.fmpq(1)}
        effects = gf2.Basis()
        for site in self._table.sites if self.channels else ():
            if site.channel not in self.channels:
                continue
            for effect in site.basis_effects():
                effects.add(effect)
            if len(effects) > MAX_STRONG_BITS:
                return None
            rates = [1 - site.channel.total, *(chance for _, chance in site.channel.faults)]
            before, chances = chances, {}
            for added, rate in zip([0, *site.effects()], rates):
                for effect, chance in before.items() if rate > 0 else ():
                    both = chance * flint.fmpq(rate.p, rate.q)
                    chances[effect ^ added] = chances.get(effect ^ added, 0) + both
        return chances

    def split(self, syndrome: int) -> tuple[int, int]:
        """The part of a syndrome that strong faults cannot cancel, and the coordinates of the other part."""
        coordinates = 0
        for index, vector in enumerate(self._echelon):
            if syndrome >> vector.bit_length() - 1 & 1:
                syndrome ^= vector
                coordinates |= 1 << index
        return syndrome, coordinates

    def can_be_cancelled_by(self, syndromes: Iterable[int]) -> bool:
        """Whether some set of faults with these syndromes can undo what the strong channels fire."""
        reachable = gf2.Basis(syndromes)
        return any(syndrome in reachable for syndrome in self._syndromes)
