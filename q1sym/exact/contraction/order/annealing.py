"""Simulated annealing over trees, in compiled code. A move exchanges a grandchild with its uncle.

Each node holds its boundary's matrix (see `boundaries`), hashed to `_ROWS` rows of 64 bits. A move then
costs one XOR and a few small ranks, however large the circuit is. The hash can only misjudge a cost, and
the caller measures the final tree exactly.
"""

import math
import random
from collections.abc import Sequence

import numpy as np

from q1sym.base.bits import gf2
from q1sym.exact.contraction.compiling import compiled, inlined
from q1sym.exact.contraction.order.boundaries import Boundary
from q1sym.exact.contraction.order.trees import PRODUCTS_PER_ENTRY, Merges

_ROWS = 64
_WIDEST_GROWTH = 44
"""No table grows past this, because hashed ranks level off near `_ROWS` and would stop resisting growth."""
_POWERS_OF_TWO = 2.0 ** np.arange(2 * _ROWS + 1)


def hashed_matrices(leaves: Sequence[Boundary]) -> np.ndarray:
    """The matrix of each leaf."""
    generator = random.Random(1)
    variables = max((form.bit_length() for leaf in leaves for form, _ in leaf), default=0)
    images = [generator.getrandbits(64) for _ in range(variables)]
    matrices = np.zeros((len(leaves), _ROWS), np.uint64)
    shifts = np.arange(_ROWS, dtype=np.uint64)
    for matrix, leaf in zip(matrices, leaves):
        for form, relations in leaf:
            rows = (np.uint64(relations % 2**_ROWS) >> shifts) % 2 == 1
            matrix[rows] ^= np.uint64(gf2.combine(images, form))
    return matrices


def anneal(
    leaves: np.ndarray, merges: Merges, sweeps: int, coldness: tuple[float, float], seed: int
) -> Merges:
    """The best tree that is met in so many sweeps over the nodes, while the coldness rises."""
    count = len(leaves)
    children = np.full((count + len(merges), 2), -1, np.int64)
    children[count:] = merges
    matrices = np.zeros((len(children), _ROWS), np.uint64)
    matrices[:count] = leaves
    for node, (left, right) in enumerate(merges, count):
        matrices[node] = matrices[left] ^ matrices[right]
    best = children.copy()
    _sweep(
        children,
        best,
        matrices,
        np.zeros_like(matrices),
        np.zeros(len(children), np.int64),
        np.zeros(len(children)),
        np.zeros((3, 2 * _ROWS), np.uint64),
        np.geomspace(*coldness, sweeps),
        np.uint64(random.Random(seed).getrandbits(63) | 1),
    )
    return _renumbered(best.tolist(), count)


def _renumbered(children: list[list[int]], count: int) -> Merges:
    """Number the inner nodes so that each follows its children."""
    from_the_root = [len(children) - 1]
    for node in from_the_root:
        from_the_root += [child for child in children[node] if child >= count]
    inner = from_the_root[::-1]
    numbers = {node: number for number, node in enumerate([*range(count), *inner])}
    return [(numbers[children[node][0]], numbers[children[node][1]]) for node in inner]


@inlined
def _row_basis(rows: np.ndarray, basis: np.ndarray) -> int:
    """Write a basis of a matrix's rows, which are destroyed, and return its size."""
    rank = 0
    for row in range(_ROWS):
        pivot = rows[row]
        if pivot:
            basis[rank] = pivot
            rank += 1
            lowest = pivot & -pivot
            for other in range(_ROWS):
                rows[other] ^= pivot if rows[other] & lowest else np.uint64(0)
    return rank


@compiled
def _join_cost(
    bases: np.ndarray, ranks: np.ndarray, left: int, right: int, out: int, rows: np.ndarray
) -> float:
    """The cost of joining two nodes into a table of `out` forms, as in `trees.measured`."""
    if ranks[left] < ranks[right]:
        left, right = right, left
    wide, narrow = ranks[left], ranks[right]
    span = wide
    padded = (narrow + 3) // 4 * 4
    for row in range(padded):
        rows[row] = bases[right, row]
    for row in range(wide + narrow):
        pivot = bases[left, row] if row < wide else rows[row - wide]
        if row >= wide and pivot:
            span += 1
        lowest = pivot & -pivot
        for other in range(padded):
            rows[other] ^= pivot if rows[other] & lowest else np.uint64(0)
    products = _POWERS_OF_TWO[max(0, min(span, wide + narrow + out - span))]
    return _POWERS_OF_TWO[wide] + _POWERS_OF_TWO[narrow] + _POWERS_OF_TWO[out] + products / PRODUCTS_PER_ENTRY


@inlined
def _next_random(state: np.uint64) -> np.uint64:
    """Marsaglia's xorshift."""
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    return state ^ state << np.uint64(17)


@compiled
def _sweep(
    children: np.ndarray,
    best: np.ndarray,
    matrices: np.ndarray,
    bases: np.ndarray,
    ranks: np.ndarray,
    costs: np.ndarray,
    scratch: np.ndarray,
    coldnesses: np.ndarray,
    state: np.uint64,
) -> None:
    """A move is judged by the ratio of the two costs that it changes, so that every scale is improved."""
    nodes = len(children)
    first_inner = (nodes + 1) // 2
    rows, new_basis, old_basis = scratch[0], scratch[1], scratch[2]
    for node in range(nodes):
        for row in range(_ROWS):
            rows[row] = matrices[node, row]
        ranks[node] = _row_basis(rows, bases[node])
        if node >= first_inner:
            costs[node] = _join_cost(bases, ranks, children[node, 0], children[node, 1], ranks[node], rows)
    least = math.inf
    for coldness in coldnesses:
        total = 0.0
        for parent in range(first_inner, nodes):
            total += costs[parent]
        if total < least:
            least = total
            for node in range(first_inner, nodes):
                best[node, 0], best[node, 1] = children[node, 0], children[node, 1]
        for parent in range(first_inner, nodes):
            state = _next_random(state)
            side, leaving = np.int64(state) & 1, np.int64(state) >> 1 & 1
            if children[parent, side] < first_inner:
                side = 1 - side
            child, uncle = children[parent, side], children[parent, 1 - side]
            if child < first_inner:
                continue
            grandchild, staying = children[child, leaving], children[child, 1 - leaving]
            chance = (np.int64(state >> np.uint64(11)) + 1) / 2.0**53
            allowed = (costs[parent] + costs[child]) * math.exp(-math.log(chance) / coldness)
            for row in range(_ROWS):
                rows[row] = matrices[staying, row] ^ matrices[uncle, row]
            rank = _row_basis(rows, new_basis)
            old_rank = ranks[child]
            if 2 * _POWERS_OF_TWO[rank] > allowed or rank > max(old_rank, _WIDEST_GROWTH):
                continue
            for row in range(_ROWS):
                old_basis[row], bases[child, row] = bases[child, row], new_basis[row]
            ranks[child] = rank
            child_cost = _join_cost(bases, ranks, staying, uncle, rank, rows)
            parent_cost = _join_cost(bases, ranks, child, grandchild, ranks[parent], rows)
            if child_cost + parent_cost <= allowed:
                costs[child], costs[parent] = child_cost, parent_cost
                children[child, leaving], children[parent, 1 - side] = uncle, grandchild
                for row in range(_ROWS):
                    matrices[child, row] = matrices[staying, row] ^ matrices[uncle, row]
            else:
                ranks[child] = old_rank
                for row in range(_ROWS):
                    bases[child, row] = old_basis[row]
