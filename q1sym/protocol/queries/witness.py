"""Accepted sets of faults that do harm: the tolerance verdict, and the smallest causes of logical errors."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.bits.sparse import Packed, pack, unpack
from q1sym.base.bits.words import Array, Words, to_words
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.circuit.cancelling import MAX_SCORED_SETS, CancellingSets
from q1sym.circuit.circuit import Circuit
from q1sym.circuit.codes.sides import Side
from q1sym.circuit.fault_table import FaultTable, Site
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import Gated, Score, Scores
from q1sym.protocol.stage import History, Stage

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

    def _scored_sets(self, size: int) -> Iterator[tuple[Array, Array]]:
        """Chunks of accepted sets of effects, with their scores."""
        effects, sets = self._members(size > 1)
        flips = to_words((self.table.part(unpack(effect), 1) for effect in effects), self.table.widths[1])
        for members in sets.of_size(size):
            joint_flips = functools.reduce(np.bitwise_xor, (flips[column] for column in members.T))
            yield members, self._score.evaluate(joint_flips).values

    def responses(self, size: int, point: Point) -> Iterator[tuple[Site, float]]:
        """Each channel's part in the score that sets of this size cause: its rate times the derivative.

        This holds for the smallest sets that cause any.
        """
        effects = {effect: index for index, effect in enumerate(self._members(size > 1)[0])}
        chance_of = functools.cache(lambda rate: float(fraction_at(rate, point)))

        def faults_of(site: Site) -> list[tuple[int, float]]:
            listed = zip(map(pack, site.effects()), site.channel.faults)
            return [(effects[effect], chance_of(rate)) for effect, (_, rate) in listed if effect in effects]

        chances, slopes = np.zeros(len(effects)), np.zeros(len(effects))
        for index, chance in itertools.chain.from_iterable(map(faults_of, self.table.sites)):
            chances[index] += chance
        for members, scores in self._scored_sets(size):
            harmful = members[scores != 0]
            for place, column in enumerate(harmful.T):
                of_others = chances[np.delete(harmful, place, axis=1)].prod(axis=1)
                slopes += np.bincount(column, scores[scores != 0] * of_others, len(effects))
        for site in self.table.sites:
            yield site, sum(chance * slopes[index] for index, chance in faults_of(site))

    def harmful(self, size: int, harms: Callable[[Array], Array]) -> Iterator[tuple[Fault, ...]]:
        """The accepted sets, on different components, whose score `harms`."""
        effects, _ = self._members(size > 1)
        for members, scores in self._scored_sets(size):
            for row in members[harms(scores)]:
                for faults in itertools.product(*(self._faults[effects[index]] for index in row)):
                    if len({node for node, _ in faults}) == size:
                        yield tuple(itertools.starmap(Fault, sorted(faults)))


def search_history(stage: Stage, noise: Noise, score: Score, additive: bool) -> FaultSearch:
    """A search on a stage without branches. Only sets that flip all its triggers have a score."""
    graph = stage.graph
    score = when_taken(graph, score)
    table = FaultTable(graph, noise, graph.checks, score.parities)
    return FaultSearch(table, score, additive and not graph.triggers)


def when_taken(graph: Circuit, score: Score) -> Score:
    """The score that is 0 unless all the graph's triggers are flipped."""
    if not graph.triggers:
        return score
    gated = Gated(graph.triggers, score).score
    return gated._replace(evaluate=functools.partial(_inner_values, gated))


def _inner_values(gated: Score, flips: Words) -> Scores:
    values, resolved = gated.evaluate(flips)
    return Scores(np.maximum(values - 1, 0), resolved)


class Weighing(NamedTuple):
    """How one side's error is weighed on one history. The `score` is right for weights up to `reach`.

    It `is_additive` if the weight of two sets of faults together is at most the sum of theirs.
    """

    path: History
    side: Side
    score: Score
    reach: int
    is_additive: bool = True


class Witness(NamedTuple):
    """An accepted set of faults that leaves an error heavier than itself."""

    faults: tuple[Fault, ...]
    weighing: Weighing


def smallest_witness(weighings: Sequence[Weighing], noise: Noise, order: int) -> Witness | None:
    """A smallest witness of at most `order` faults. Quick sizes run first, as they may settle the matter."""
    searches = [(one, search_history(one.path.stage, noise, one.score, one.is_additive)) for one in weighings]

    def fits(size: int, most: float) -> bool:
        resolved = (size <= one.reach or one.reach == one.side.qubits for one in weighings)
        return all(resolved) and all(search.fits(size, most) for _, search in searches)

    cleared = False
    for size in range(1, order + 1):
        if not cleared and not fits(size, QUICK_SETS):
            for later in range(size, order + 1):
                if not fits(later, MAX_SCORED_SETS):
                    raise LimitError(
                        f"order is {order}, but sets of {later} faults are too many to search. Use "
                        f"{option('order', later - 1)}."
                    )
            cleared = True
        for weighing, search in searches:
            for faults in search.harmful(size, functools.partial(_heavier, size)):
                return Witness(faults, weighing)
    return None


def _heavier(size: int, weights: Array) -> Array:
    return weights > size
