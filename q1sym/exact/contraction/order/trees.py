"""Trees of joins, their cost, and the quick ways to build one."""

import heapq
import itertools
from collections.abc import Sequence
from typing import NamedTuple

from q1sym.base.bits import gf2
from q1sym.exact.contraction.order.boundaries import Boundary, joined

Merges = list[tuple[int, int]]
"""The two children of each inner node. Leaves are numbered first, and then each merge's result."""

PRODUCTS_PER_ENTRY = 12
"""How many multiplications take as long as reading or writing one entry of a table."""

MAX_WIDTH = 60
"""A tree with a wider table is of no use, even as the start of a search."""


class Tree(NamedTuple):
    """`spaces` holds a basis of each node's boundary. `cost` is in entries; `width` is the most forms."""

    merges: Merges
    spaces: list[list[int]]
    cost: float
    width: int


def measured(leaves: Sequence[Boundary], merges: Merges) -> Tree | None:
    """The tree of these merges, or None if it is wider than `MAX_WIDTH`."""
    boundaries = list(leaves)
    for left, right in merges:
        boundaries.append(joined(boundaries[left], boundaries[right]))
        if len(boundaries[-1]) > MAX_WIDTH:
            return None
    spaces = [[form for form, _ in boundary] for boundary in boundaries]
    cost = 0.0
    for parent, (left, right) in enumerate(merges, len(leaves)):
        widths = [len(spaces[node]) for node in (left, right, parent)]
        span = len(gf2.Basis(spaces[left] + spaces[right]))
        products = 2.0 ** min(span, sum(widths) - span)
        cost += sum(2.0**width for width in widths) + products / PRODUCTS_PER_ENTRY
    return Tree(merges, spaces, cost, max(map(len, spaces)))


def in_time_order(count: int) -> Merges:
    """Each leaf joins all the earlier ones."""
    return [(count + leaf - 2 if leaf > 1 else 0, leaf) for leaf in range(1, count)]


def greedy(leaves: Sequence[Boundary], neighbours: Sequence[set[int]], credit: float) -> Merges | None:
    """Always join the neighbours whose table is narrowest, less `credit` times the wider one that goes.

    None if every choice is wider than `MAX_WIDTH`.
    """
    live = dict(enumerate(leaves))
    near = {node: set(others) for node, others in enumerate(neighbours)}
    merges: Merges = []
    queue: list[tuple[float, int, int]] = []

    def offer(first: int, second: int) -> None:
        width = len(joined(live[first], live[second]))
        if width > MAX_WIDTH:
            return
        narrower, wider = sorted((len(live[first]), len(live[second])))
        heapq.heappush(queue, (width - credit * wider - narrower / 64, first, second))

    def merge(first: int, second: int) -> None:
        node = len(leaves) + len(merges)
        merges.append((first, second))
        live[node] = joined(live.pop(first), live.pop(second))
        near[node] = (near.pop(first) | near.pop(second)) - {first, second}
        for other in near[node]:
            near[other] = near[other] - {first, second} | {node}
            offer(other, node)

    for node, others in near.items():
        for other in others:
            if node < other:
                offer(node, other)
    while len(live) > 1:
        if not queue:  # Parts with no neighbours left join in time order.
            for first, second in itertools.pairwise(live):
                near[first].add(second)
                near[second].add(first)
                offer(first, second)
        if not queue:
            return None
        _, first, second = heapq.heappop(queue)
        if first in live and second in live:
            merge(first, second)
    return merges
