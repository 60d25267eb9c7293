"""Accepted sets of faults that do harm: the tolerance verdict, and the smallest causes of logical errors."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from q1sym.base.errors import LimitError
from q1sym.base.sparse import Packed, pack, unpack
from q1sym.base.words import Array, to_words
from q1sym.circuit.cancelling import MAX_SCORED_SETS, CancellingSets
from q1sym.circuit.scores import Score
from q1sym.circuit.table import FaultTable
from q1sym.codes.sides import Side

QUICK_SETS = 2 * 10**6


class Fault(NamedTuple):
    """One fault of the component at a node."""

    node: int
    mask: int


class FaultSearch:
    """Faults merged by effect, in a table whose families are the checks and the score's parities."""

    def __init__(self, table: FaultTable, score: Score, additive: bool) -> None:
        """With `additive`, a fault that fires no check is in no smallest harmful set of several."""
        self.table, self._score, self._additive = table, score, additive
        self._faults: dict[Packed, list[tuple[int, int]]] = {}
        """The node and the mask of the faults that have each effect."""
        for site in table.sites:
            for (mask, _), effect in zip(site.channel.faults, site.effects()):
                if effect:
                    self._faults.setdefault(pack(effect), []).append((site.node, mask))
        self._members = functools.cache(self._prepare)

    def _prepare(self, several: bool) -> tuple[list[Packed], CancellingSets]:
        fired = {effect: pack(self.table.part(unpack(effect), 0)) for effect in self._faults}
        if several and self._additive:
            fired = {effect: checks for effect, checks in fired.items() if checks}
        return list(fired), CancellingSets(list(fired.values()))

    def fits(self, size: int, most: float = MAX_SCORED_SETS) -> bool:
        """Whether the accepted sets of this size are few enough to weigh."""
        sets = self._members(size > 1)[1]
        return sets.fits(size, most / (1 + self.table.widths[1] / 16), 100 * most)

    def harmful(self, size: int, harms: Callable[[Array], Array]) -> Iterator[tuple[Fault, ...]]:
        """The accepted sets, on different components, whose score `harms`."""
        effects, sets = self._members(size > 1)
        flips = to_words((self.table.part(unpack(effect), 1) for effect in effects), self.table.widths[1])
        for members in sets.of_size(size):
            scores, _ = self._score.evaluate(
                functools.reduce(np.bitwise_xor, (flips[column] for column in members.T))
            )
            for row in members[harms(scores)]:
                for faults in itertools.product(*(self._faults[effects[index]] for index in row)):
                    if len({node for node, _ in faults}) == size:
                        yield tuple(itertools.starmap(Fault, sorted(faults)))


class Witness(NamedTuple):
    """An accepted set of faults that leaves an error heavier than itself, on one side."""

    faults: tuple[Fault, ...]
    side: Side


def smallest_witness(sides: Sequence[tuple[Side, FaultTable]], order: int) -> Witness | None:
    """A smallest witness of at most `order` faults. Quick sizes run first, as they may settle the matter."""
    searches = [
        (side, FaultSearch(table, side.score, additive=True)) for side, table in sides if side.stabilizers
    ]

    def fits(size: int, most: float) -> bool:
        resolved = (size <= side.reach or side.reach == side.qubits for side, _ in searches)
        return all(resolved) and all(search.fits(size, most) for _, search in searches)

    cleared = False
    for size in range(1, order + 1):
        if not cleared and not fits(size, QUICK_SETS):
            for later in range(size, order + 1):
                if not fits(later, MAX_SCORED_SETS):
                    raise LimitError(
                        f"order is {order}, but sets of {later} faults are too many to search. Use "
                        f"--order {later - 1}."
                    )
            cleared = True
        for side, search in searches:
            for faults in search.harmful(size, functools.partial(_heavier, size)):
                return Witness(faults, side)
    return None


def _heavier(size: int, weights: Array) -> Array:
    return weights > size
