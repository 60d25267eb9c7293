"""A plan: the tree for one sum over Pauli paths, and its schedules. It does not depend on the rates."""

import copy
import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import sympy

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, span_array
from q1sym.base.errors import LimitError
from q1sym.base.spelling import duration_text
from q1sym.circuit.circuit import Circuit
from q1sym.circuit.network.network import Network
from q1sym.circuit.network.sweep import Factor
from q1sym.exact.contraction import schedule
from q1sym.exact.contraction.arithmetic.pairs import START_SECONDS
from q1sym.exact.contraction.order import search
from q1sym.exact.contraction.order.boundaries import leaf_boundaries
from q1sym.exact.contraction.order.leaves import Leaf, leaves_of, neighbours_of
from q1sym.exact.contraction.order.slicing import Sliced, with_one_more
from q1sym.exact.contraction.order.trees import MAX_WIDTH, Tree
from q1sym.exact.contraction.running import Resources, Ring
from q1sym.exact.contraction.schedule import Readout, Schedule

MAX_COMPONENTS = 60_000
MAX_TABLE_FORMS = 16
MAX_FIXED_FORMS = 24
_SECONDS_PER_ENTRY = 5e-9
_SECONDS_PER_ENTRY_UNCOMPILED = 1e-7
_SECONDS_PER_LEAF = 1e-3
_BYTES_PER_POSSIBLE_FLIP, _BYTES_PER_FLIP = 260, 32


class Plan:
    """`width` is the number of forms of the widest table, and `cost` counts entries, before any slicing."""

    def __init__(self, graph: Circuit, paths: Network, workers: int = 1) -> None:
        self.paths = paths
        _require_small_tables(paths)
        self.leaves = leaves_of(paths.factors)
        neighbours = functools.partial(neighbours_of, self.leaves, graph)
        while len(self.leaves) < 2:
            self.leaves.append(Leaf(gf2.Basis()))
        self.leaf_forms = [leaf.forms.vectors for leaf in self.leaves]
        *self._boundaries, opened = leaf_boundaries([*self.leaf_forms, paths.open_forms])
        self.root = [form for form, _ in opened]
        """The combinations of open parities that the factors read."""
        self._schedules: dict[tuple[int, bool], Schedule] = {}
        self._is_annealed = False
        self._refined: Plan | None = None
        self._slicings = [Sliced(self._first_tree(neighbours, workers))]

    def _first_tree(self, neighbours: Callable[[], list[set[int]]], workers: int) -> Tree:
        """A stored tree is used only where a search would have been made, so the cache changes no result."""
        stored = search.stored_tree(self._boundaries)
        if stored and stored.cost > search.SMALL_COST:
            self._is_annealed = True
            return stored
        tree = search.quick_tree(self._boundaries, neighbours)
        if tree is None:
            raise LimitError(
                f"the exact sum is too large: every order of contraction that was tried needs a table of "
                f"more than 2^{MAX_WIDTH} entries, and centuries of computing."
            )
        if tree.cost <= search.SMALL_COST:
            return tree
        self._is_annealed = True
        return stored or search.annealed_tree(self._boundaries, tree, workers)

    def refined(self, workers: int) -> "Plan":
        """A plan that is worth its search even if the tree is small, for numbers that are slow."""
        if self._is_annealed:
            return self
        if self._refined is None:
            self._refined = copy.copy(self)
            tree = search.stored_tree(self._boundaries) or search.annealed_tree(
                self._boundaries, self.tree, workers
            )
            self._refined._slicings, self._refined._schedules = [Sliced(tree)], {}
            self._refined._is_annealed = True
        return self._refined

    def counted(self, marker_of: Callable[[Factor], sympy.Expr]) -> "Plan":
        """The same plan, in whose noisy tables the powers of some markers count the faults."""
        marked_table = functools.cache(lambda table, marker: table.counted(marker))

        def marked(factors: Iterable[Factor]) -> list[Factor]:
            return [
                one._replace(table=marked_table(one.table, marker_of(one))) if one.table.shares else one
                for one in factors
            ]

        plan = copy.copy(self._refined or self)
        plan.paths = replace(self.paths, factors=tuple(marked(self.paths.factors)))
        plan.leaves = [replace(leaf, factors=marked(leaf.factors)) for leaf in self.leaves]
        return plan

    @property
    def tree(self) -> Tree:
        """The tree, before any slicing."""
        return self._slicings[0].tree

    @property
    def width(self) -> int:
        """The number of forms of the widest table."""
        return self.tree.width

    @property
    def cost(self) -> float:
        """The entries that are read and written, with a share for the multiplications."""
        return self.tree.cost

    @property
    def seconds(self) -> float:
        """The estimated time on one core of the values at one point, to ordinary precision."""
        compiled = START_SECONDS + self.cost * _SECONDS_PER_ENTRY
        return len(self.leaves) * _SECONDS_PER_LEAF + min(compiled, self.cost * _SECONDS_PER_ENTRY_UNCOMPILED)

    @property
    def readout_bytes(self) -> int:
        """About the bytes of the distribution of the open parities, which no slicing shrinks."""
        return _BYTES_PER_POSSIBLE_FLIP * 2 ** len(self.root) + _BYTES_PER_FLIP * 2**self.paths.open_parities

    @property
    def flips(self) -> Array:
        """The flips of the open parities that can happen. Entry y XORs the forms of `root` that y picks."""
        return span_array([form >> self.paths.checks for form in self.root])

    @functools.cached_property
    def halvings(self) -> int:
        """The sum of a schedule, over 2 to this power, is a mean sign times the indicator of acceptance."""
        seen = gf2.Basis(form for forms in (*self.leaf_forms, self.paths.open_forms) for form in forms)
        return self.paths.checks - (self.paths.variables - len(seen))

    def exponent(self, readout: Readout) -> int:
        """A readout's transform, times 2 to this power, gives the chances of the `flips`."""
        return -(readout.doublings + self.halvings + len(self.root))

    def require_time(self, seconds: float, resources: Resources, what: str) -> None:
        """Refuse a run that would take too long."""
        if seconds > resources.seconds:
            raise LimitError(
                f"{what} would take about {duration_text(seconds)} on one core, but the limit is "
                f"{duration_text(resources.seconds)}. The best order of contraction that was found costs "
                f"2^{math.log2(self.cost):.0f} operations, on tables of up to 2^{self.width} entries."
            )

    def fitted(
        self, ring_for: Callable[[Schedule], Ring], resources: Resources, backward: bool = False
    ) -> Schedule:
        """The schedule with the fewest slices that stays within the memory."""
        level = 0
        while True:
            fitting = self._schedule(level, backward)
            ring = ring_for(fitting)
            allowed = resources.memory if ring.shares_joins else resources.memory // 2
            excess = ring.bytes_needed(fitting) / allowed
            if excess <= 1:
                return fitting
            level += max(1, int(math.log2(excess)))
            self._slice_to(level, resources)

    def _slice_to(self, level: int, resources: Resources) -> None:
        while len(self._slicings) <= level:
            narrower = with_one_more(self._slicings[-1], self.root)
            if narrower is None or level > MAX_FIXED_FORMS:
                raise LimitError(
                    f"the exact sum does not fit in {resources.memory / 2**20:.3g} MB, even in "
                    f"2^{len(self._slicings) - 1} slices."
                )
            self._slicings.append(narrower)

    def _schedule(self, level: int, backward: bool) -> Schedule:
        if (level, backward) not in self._schedules:
            tree, fixed = self._slicings[level]
            build = schedule.backward if backward else schedule.forward
            self._schedules[level, backward] = build(self.leaves, tree, fixed, self.root)
        return self._schedules[level, backward]


def require_size(graph: Circuit) -> None:
    """Refuse a graph that is too long to plan for."""
    if len(graph.components) > MAX_COMPONENTS:
        raise LimitError(
            f"the circuit has {len(graph.components)} components, "
            f"but the exact sum takes at most {MAX_COMPONENTS}."
        )


def _require_small_tables(paths: Network) -> None:
    widest = max((len(factor.forms) for factor in paths.factors), default=0)
    if widest > MAX_TABLE_FORMS:
        raise LimitError(
            f"one channel has {widest} independent faults, but the exact sum takes at most "
            f"{MAX_TABLE_FORMS}. Split that chain of correlated errors."
        )
