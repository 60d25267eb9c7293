"""Fixing forms, which splits a sum into slices with narrower tables."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from q1sym.base.bits import gf2
from q1sym.exact.contraction.joins import intersection
from q1sym.exact.contraction.order.trees import Tree

_TABLES_COMPARED = 48
_STARTS = 6


class Sliced(NamedTuple):
    """A tree whose spaces omit the forms `fixed`. There is one slice for each choice of their values."""

    tree: Tree
    fixed: tuple[int, ...] = ()


def with_one_more(sliced: Sliced, root: Sequence[int]) -> Sliced | None:
    """Fix the form that shrinks the tables most. None if the wide ones hold only the forms of the root."""
    tree, fixed = sliced
    widest = sorted(tree.spaces, key=len, reverse=True)[:_TABLES_COMPARED]
    spaces = [gf2.Basis([*fixed, *space]) for space in widest]
    barred = gf2.Basis([*fixed, *root])

    def entries_saved(form: int) -> int:
        return sum(2 ** len(space) for space in spaces if form in space)

    form = max(_candidates(spaces, barred), key=entries_saved, default=None)
    if form is None:
        return None
    fixed = (*fixed, form)
    narrowed = [gf2.Basis([*fixed, *space]).vectors[len(fixed) :] for space in tree.spaces]
    return Sliced(tree._replace(spaces=narrowed, width=max(map(len, narrowed))), fixed)


def _candidates(spaces: Sequence[gf2.Basis], barred: gf2.Basis) -> Iterator[int]:
    """For each of the widest tables, a form that it shares with as many of the next widest as can be."""
    for start in spaces[:_STARTS]:
        common = start.vectors
        for space in spaces:
            narrower = intersection(common, space.vectors)
            if any(form not in barred for form in narrower):
                common = narrower
        yield from (form for form in common if form not in barred)
