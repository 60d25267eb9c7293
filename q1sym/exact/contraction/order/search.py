"""The search for a cheap tree. Its effort is counted in moves, never in time, so it always ends alike."""

import functools
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

from q1sym.base.progress import progress
from q1sym.exact.contraction.order import store
from q1sym.exact.contraction.order.boundaries import Boundary
from q1sym.exact.contraction.order.trees import Tree, greedy, in_time_order, measured

SMALL_COST = 2**23
"""A cheaper tree runs in less time than a search by compiled code takes to start."""
MAX_SEARCHED_LEAVES = 3000
"""A larger circuit is only tried in time order."""

_COST_PER_LEAF = 2**10
"""The overhead of a join, in entries. A tree near it cannot be improved."""
_GOOD_START_WIDTH = 44
_CREDITS = (0.5, 0.0, 1.0)
_CHAINS = 2
_COLDNESS = (3.0, 12.0)
_COST_PER_MOVE = 500
"""The search goes on while its moves, at this cost each, are cheaper than the tree."""
_ROUNDS = ((2e5, 2.0**52), (5e5, 2.0**47), (15e5, 2.0**44), (3e6, 2.0**42), (5e6, 2.0**40), (1e7, 0.0))
"""The moves of each chain in each round, and the cost above which no later round is worth trying."""


def quick_tree(leaves: Sequence[Boundary], neighbours: Callable[[], Sequence[set[int]]]) -> Tree | None:
    """The best of a few greedy trees, or None if all are too wide."""
    best = measured(leaves, in_time_order(len(leaves)))
    if len(leaves) > MAX_SEARCHED_LEAVES:
        return best
    near = functools.cache(neighbours)
    for attempt, credit in enumerate(_CREDITS):
        if best and best.cost < _COST_PER_LEAF * len(leaves):
            break
        if attempt and best and best.cost > 64 * SMALL_COST and best.width <= _GOOD_START_WIDTH:
            break  # Annealing will forget where it started.
        merges = greedy(leaves, near(), credit)
        best = _cheapest([best, measured(leaves, merges) if merges else None])
    return best


def stored_tree(leaves: Sequence[Boundary]) -> Tree | None:
    """What `annealed_tree` found in an earlier process."""
    merges = store.load(leaves)
    return measured(leaves, merges) if merges else None


def annealed_tree(leaves: Sequence[Boundary], start: Tree, workers: int) -> Tree:
    """A tree that is no dearer than `start`. It is stored for later processes."""
    from q1sym.exact.contraction.order import annealing  # Late: it imports numba.

    matrices = annealing.hashed_matrices(leaves)
    best, spent = start, 0.0
    with progress("planning") as show, ThreadPoolExecutor(workers) as pool:
        for number, (moves, hopeless_cost) in enumerate(_ROUNDS):
            show(number / len(_ROUNDS))
            sweeps = max(1, int(moves) // len(leaves))
            chain = functools.partial(annealing.anneal, matrices, best.merges, sweeps, _COLDNESS)
            found = pool.map(chain, range(_CHAINS * number, _CHAINS * (number + 1)))
            best = _cheapest(measured(leaves, merges) for merges in found) or best
            spent += _CHAINS * moves
            if not spent * _COST_PER_MOVE < best.cost < hopeless_cost:
                break
    best = min(start, best, key=lambda tree: tree.cost)
    store.save(leaves, best.merges)
    return best


def _cheapest(trees: Iterable[Tree | None]) -> Tree | None:
    return min(filter(None, trees), key=lambda tree: tree.cost, default=None)
