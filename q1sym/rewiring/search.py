"""The search: walkers that are annealed side by side, where the best take the places of the worst.

A walker's moves in one epoch depend only on its layout, the seed and its place, so one seed gives one result
however many workers there are.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from q1sym.base.bits.words import Array
from q1sym.rewiring.kernel import records
from q1sym.rewiring.kernel.annealing import anneal
from q1sym.rewiring.landscape import Landscape

_KEPT_OF_A_SIZE = 24
_LONGEST_TASK = 100_000
TUNE = dict(walkers=4, epochs=100, replaced=2, hot=0.07, cold=0.007, excess=0.2, guard=10, within=0.5, step=1.3, gate=1e-3, slope=0.2, tgate=0.1,
   mix=[.08,.3,.25,.04,.13,.08,.04,.09])
STATS = np.zeros((8, 8), np.int64)


class Measures(NamedTuple):
    """What the search makes of a layout, or the most that it allows. The rates are to leading order."""

    loss: float
    guard: float
    discards: float
    gates: int
    qubits: int
    depth: int


class Find(NamedTuple):
    """A layout that a walker has met."""

    measures: Measures
    layout: Any


class _Walked(NamedTuple):
    """Where a walker has got to, at what cost, and the best that it met of each number of gates."""

    place: Array
    cost: float
    finds: Array
    sets: int
    moves_within: int


def _walk(
    terrain: Array, stakes: Array, goal: Array, start: Array, moves: int, temperature: float, seed: int
) -> _Walked:
    walk, work = np.repeat(start, 2), np.zeros(1, records.WORK)
    finds = np.zeros(records.MAX_GATES + 1, records.FIND)
    finds["measures"]["loss"], work["random"] = math.inf, seed
    pairs = np.zeros(stakes.shape[1], records.PAIR)
    cost = anneal(terrain, stakes, goal, moves, temperature, walk, finds, pairs, work)
    STATS[:] += work["stats"][0]
    return _Walked(walk[:1], cost, finds[finds["measures"]["loss"] < math.inf], int(work["sets"][0]), int(work["moves_within"][0]))


def _goal(most: Measures, loss_price: float, gate_price: float) -> Array:
    goal = np.zeros(1, records.GOAL)
    goal["most"], goal["loss_price"], goal["gate_price"] = most, loss_price, gate_price
    goal["excess_price"], goal["guard_price"], goal["mix"] = TUNE["excess"], TUNE["guard"], TUNE["mix"]
    return goal


class Search:
    """Walks on one landscape. `finds` holds the best of each number of gates, the very best first."""

    def __init__(self, landscape: Landscape, seed: int) -> None:
        self.landscape, self.moves = landscape, 0
        self.finds: defaultdict[int, list[Find]] = defaultdict(list)
        self._random = np.random.default_rng(seed)
        unbounded = _goal(Measures(1, math.inf, math.inf, 0, 0, 0), 1, 0)
        first = _walk(landscape.terrain, landscape.stakes, unbounded, landscape.start, 0, 1.0, 0)
        self.origin = Measures(*first.place["measures"][0].tolist())
        """The measures of the wiring that it starts from."""
        self.sets = first.sets
        """How many sets of faults one sum takes."""
        self._place = first.place

    def lower_loss(self, most: Measures, moves: int, executor: Executor) -> Iterator[None]:
        """Seek the least loss, and pause after each task."""
        return self._anneal(_goal(most, 1, TUNE["gate"]), moves, executor)

    def lower_gates(self, most: Measures, moves: int, executor: Executor) -> Iterator[None]:
        """Seek the fewest gates whose loss is within bounds, and pause after each task."""
        return self._anneal(_goal(most, TUNE["slope"], TUNE["tgate"]), moves, executor)

    def _anneal(self, goal: Array, moves: int, executor: Executor) -> Iterator[None]:
        growth = max(1.0, math.sqrt(moves / (TUNE["walkers"] * TUNE["epochs"] * _LONGEST_TASK)))
        count, epochs = round(TUNE["walkers"] * growth), round(TUNE["epochs"] * growth)
        places, terrain, stakes = [self._place] * count, self.landscape.terrain, self.landscape.stakes
        shares = np.diff(np.linspace(0, moves, count * epochs + 1).astype(int)).reshape(epochs, count)
        for temperature, own_moves in zip(np.geomspace(TUNE["hot"], TUNE["cold"], epochs), shares.tolist()):
            seeds = self._random.integers(2**63, size=count).tolist()
            tasks = [
                executor.submit(_walk, terrain, stakes, goal, place, share, temperature, seed)
                for place, share, seed in zip(places, own_moves, seeds)
            ]
            walkers = []
            for task, share in zip(tasks, own_moves):
                walkers.append(task.result())
                self._keep(walkers[-1].finds)
                self.moves += share
                yield
            is_spendthrift = sum(walker.moves_within for walker in walkers) < TUNE["within"] * sum(own_moves)
            factor = TUNE["step"] if is_spendthrift else 1 / TUNE["step"]
            goal["excess_price"] = np.clip(goal["excess_price"] * factor, temperature, 5)
            self.price = goal["excess_price"][0]
            walkers.sort(key=lambda walker: walker.cost)
            self.costs = [w.cost for w in walkers]
            replaced = TUNE["replaced"] * count // 8
            places = [walker.place for walker in (*walkers[: count - replaced], *walkers[:replaced])]
            self._place = places[0]

    def _keep(self, finds: Array) -> None:
        for one in finds:
            measures = Measures(*one["measures"].tolist())
            rivals = self.finds[measures.gates]
            if not any(math.isclose(measures.loss, rival.measures.loss, rel_tol=1e-6) for rival in rivals):
                rivals.append(Find(measures, one["layout"].copy()))
                rivals.sort(key=lambda rival: rival.measures.loss)
                del rivals[_KEPT_OF_A_SIZE:]
