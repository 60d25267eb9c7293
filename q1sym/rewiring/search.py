"""The search: walkers that are annealed side by side, where the best take the places of the worst.

A walker's moves in one epoch depend only on its layout, the seed and its place, so one seed gives one result
however many workers there are.
"""

import bisect
import contextlib
import functools
import math
import pickle
import zlib
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from q1sym.base.bits.words import Array
from q1sym.base.errors import InputError
from q1sym.methods.cluster import cluster
from q1sym.methods.processes import usable_count
from q1sym.rewiring.kernel import records
from q1sym.rewiring.kernel.annealing import anneal
from q1sym.rewiring.landscape import Landscape

_WALKERS, _EPOCHS = 4, 100
_LONGEST_TASK = 50_000
"""With more moves than this allows, there are more walkers and more epochs."""
_FIRST_TEMPERATURE, _TEMPERATURES, _STEERING = 0.04, (5e-4, 0.3), 0.3
_KEPT_OF_A_SIZE = 24
_MOVES_A_GATE, _MOST_MOVES, _MOST_SETS = 50_000, 3_000_000, 3 * 10**10


class _Price(NamedTuple):
    """A price that follows the walkers: its first value, its range, and its factor in one epoch."""

    first: float
    least: float
    most: float
    factor: float

    def after(self, price: float, rises: bool) -> float:
        return float(np.clip(price * self.factor if rises else price / self.factor, self.least, self.most))


class Aim(NamedTuple):
    """The price of a gate, and the share of moves that should climb, in the first epoch and in the last."""

    of_a_gate: _Price
    climbing: tuple[float, float]


_OF_EXCESS = _Price(0.2, 0.02, 5, 1.3)
LEAST_LOSS = Aim(_Price(records.GATE_PRICE, 0, 1, factor=1), (0.03, 0.001))
FEWEST_GATES = Aim(_Price(0.05, 0.002, 0.5, 1.1), (0.06, 0.012))
EVERY_SIZE = Aim(_Price(0.04, 0.002, 0.5, 1.03), (0.012, 0.012))
"""Gives up gates slowly, so that each number of them gets a good circuit."""


def demerit(rate: float, gates: int, depth: int) -> float:
    """A rate, raised a little for each gate and step, by which circuits are ranked."""
    return rate * (1 + records.GATE_PRICE * gates + records.DEPTH_PRICE * depth)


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

    @property
    def demerit(self) -> float:
        """Its loss, as it is ranked."""
        return demerit(self.measures.loss, self.measures.gates, self.measures.depth)


class _Walked(NamedTuple):
    """Where a walker has got to, at what cost, and the best that it met of each number of gates."""

    place: Array
    cost: float
    finds: Array
    sets: int
    climbs: int

    @property
    def measures(self) -> Measures:
        return Measures(*self.place["measures"][0].tolist())


@functools.lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> tuple[Array, Array]:
    return pickle.loads(zlib.decompress(packed))


def _walk(packed: bytes, goal: Array, start: Array, moves: int, temperature: float, seed: int) -> _Walked:
    """One task. The terrain and the stakes come `packed`, since they are large and mostly zero."""
    terrain, stakes = _unpacked(packed)
    walk, work = np.repeat(start, 2), np.zeros(1, records.WORK)
    finds = np.zeros(records.MAX_GATES + 1, records.FIND)
    finds["measures"]["loss"], work["random"] = math.inf, seed
    pairs = np.zeros(stakes.shape[1], records.PAIR)
    cost = anneal(terrain, stakes, goal, moves, temperature, walk, finds, pairs, work)
    found = finds[finds["measures"]["loss"] < math.inf]
    return _Walked(walk[:1], cost, found, int(work["sets"][0]), int(work["climbs"][0]))


def _goal(most: Measures, gate_price: float, excess_price: float) -> Array:
    return np.array([(tuple(most), gate_price, excess_price)], records.GOAL)


def _fits(measures: Measures, most: Measures) -> bool:
    return measures.gates <= most.gates and measures.qubits <= most.qubits and measures.depth <= most.depth


class Search:
    """Walks on one landscape, each on from the last. `finds` holds the best of each number of gates."""

    def __init__(self, landscape: Landscape, seed: int) -> None:
        self.landscape, self.moves = landscape, 0
        self.finds: defaultdict[int, list[Find]] = defaultdict(list)
        self._random = np.random.default_rng(seed)
        anything = _goal(Measures(math.inf, math.inf, math.inf, 0, 0, 0), 0, 0)
        self._packed = zlib.compress(pickle.dumps((landscape.terrain, landscape.stakes)), level=1)
        first = _walk(self._packed, anything, landscape.start, 0, 1.0, 0)
        self._place = first.place
        self.origin = first.measures
        """The measures of the wiring that it starts from."""
        affordable = _MOST_SETS // (1 + first.sets)
        self.usual_moves = max(1, min(_MOVES_A_GATE * self.origin.gates, _MOST_MOVES, affordable))
        """The default effort. It is less where one sum takes many sets of faults."""

    def anneal(self, aim: Aim, most: Measures, moves: int, executor: Executor) -> Iterator[None]:
        """Make so many moves, and pause after each task.

        The temperature follows the share of moves that climb, which suits any circuit and noise. Gates get
        dearer while the loss is within bounds, and an excess while most walkers have one.
        """
        if not moves:
            return
        growth = max(1.0, math.sqrt(moves / (_WALKERS * _EPOCHS * _LONGEST_TASK)))
        count, epochs = round(_WALKERS * growth), round(_EPOCHS * growth)
        places = [self._place] * count
        shares = np.diff(np.linspace(0, moves, count * epochs + 1).astype(int)).reshape(epochs, count)
        temperature, gate_price, excess_price = _FIRST_TEMPERATURE, aim.of_a_gate.first, _OF_EXCESS.first
        for climbing, own_moves in zip(np.geomspace(*aim.climbing, epochs), shares.tolist()):
            goal, seeds = _goal(most, gate_price, excess_price), self._random.integers(2**63, size=count)
            tasks = [
                executor.submit(_walk, self._packed, goal, place, share, temperature, seed)
                for place, share, seed in zip(places, own_moves, seeds.tolist())
            ]
            walkers = []
            for task, share in zip(tasks, own_moves):
                walkers.append(task.result())
                self._keep(walkers[-1].finds)
                self.moves += share
                yield
            walkers.sort(key=lambda walker: walker.cost)
            replaced = count // _WALKERS
            places = [walker.place for walker in (*walkers[:-replaced], *walkers[:replaced])]
            self._place = places[0]
            fitting = sum(_fits(walker.measures, most) for walker in walkers)
            excess_price = _OF_EXCESS.after(excess_price, rises=2 * fitting <= count)
            gate_price = aim.of_a_gate.after(gate_price, rises=walkers[0].measures.loss <= most.loss)
            too_few = (1 + climbing * sum(own_moves)) / (1 + sum(walker.climbs for walker in walkers))
            temperature = float(np.clip(temperature * too_few**_STEERING, *_TEMPERATURES))

    def _keep(self, finds: Array) -> None:
        for one in finds:
            find = Find(Measures(*one["measures"].tolist()), one["layout"].copy())
            rivals = self.finds[find.measures.gates]
            if not any(math.isclose(find.demerit, rival.demerit, rel_tol=1e-6) for rival in rivals):
                bisect.insort(rivals, find, key=lambda rival: rival.demerit)
                del rivals[_KEPT_OF_A_SIZE:]


@contextlib.contextmanager
def walking(workers: int | None, scheduler: str | None) -> Iterator[Executor]:
    """Where tasks run: on a Dask cluster, or in threads, which compiled code lets overlap."""
    if scheduler:
        try:
            with cluster(scheduler) as (executor, _):
                yield executor
        except BrokenExecutor:
            raise InputError("the cluster was lost. Start it again, and repeat the search.") from None
        return
    threads = ThreadPoolExecutor(usable_count(workers))
    try:
        yield threads
    finally:
        threads.shutdown(cancel_futures=True)
