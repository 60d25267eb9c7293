"""A tree as a list of joins to run, with the memory that they need."""

from collections.abc import Sequence
from typing import NamedTuple

from q1sym.base.bits import gf2
from q1sym.exact.contraction.joins import Gather, Join, join_of, reading
from q1sym.exact.contraction.order.leaves import Leaf
from q1sym.exact.contraction.order.trees import Tree


class Step(NamedTuple):
    """One join of numbered tables. `spent` are the tables that are not needed after it."""

    join: Join
    left: int
    right: int
    output: int
    spent: tuple[int, ...] = ()


class Readout(NamedTuple):
    """A table that is a result. It is 2 ** `doublings` times too large."""

    table: int
    gather: Gather
    doublings: int


class Schedule(NamedTuple):
    """The inputs are the first tables. `common` steps are run once, and `varying` ones in every slice."""

    common: tuple[Step, ...]
    varying: tuple[Step, ...]
    readouts: tuple[Readout, ...]
    slices: int
    most_entries: int
    """The most entries that are held at once, not counting a join's working space."""

    @property
    def joins(self) -> list[Join]:
        """Each join once."""
        return [step.join for step in (*self.common, *self.varying)]


class _Builder:
    """Collects steps. Tables are numbered in the order of their making."""

    def __init__(self, inputs: Sequence[Sequence[int]], fixed: Sequence[int]) -> None:
        self.forms = [list(forms) for forms in inputs]
        self.fixed = fixed
        self.steps: list[Step] = []
        self._doublings = [0] * len(inputs)
        self._varying: set[int] = set()

    def join(self, first: int, second: int, wanted: Sequence[int]) -> int:
        right, left = sorted((first, second), key=lambda table: len(self.forms[table]))
        join, forms = join_of(self.forms[left], self.forms[right], wanted, self.fixed)
        output = len(self.forms)
        self.forms.append(forms)
        self._doublings.append(self._doublings[left] + self._doublings[right] + join.twisted)
        if any(join.left.shifts + join.right.shifts) or {left, right} & self._varying:
            self._varying.add(output)
        self.steps.append(Step(join, left, right, output))
        return output

    def readout(self, table: int, index: Sequence[int]) -> Readout:
        return Readout(table, reading(self.forms[table], index, self.fixed), self._doublings[table])

    def finish(self, readouts: Sequence[Readout]) -> Schedule:
        steps = sorted(self.steps, key=lambda step: step.output in self._varying)
        last_users = {table: step.output for step in steps for table in (step.left, step.right)}
        held = most_held = 0
        common: list[Step] = []
        varying: list[Step] = []
        for step in steps:
            varies = step.output in self._varying
            spent = tuple(
                table
                for table in (step.left, step.right)
                if last_users[table] == step.output and (table in self._varying) == varies
            )
            (varying if varies else common).append(step._replace(spent=spent))
            held += 2**step.join.width
            most_held = max(most_held, held)
            held -= sum(2 ** len(self.forms[table]) for table in spent if table >= self.steps[0].output)
        return Schedule(tuple(common), tuple(varying), tuple(readouts), 2 ** len(self.fixed), most_held)


def forward(leaves: Sequence[Leaf], tree: Tree, fixed: Sequence[int], root: Sequence[int]) -> Schedule:
    """From the leaves' tables to the root's, which is read out by the forms `root`."""
    builder = _Builder([leaf.forms.vectors for leaf in leaves], fixed)
    tables = _join_upwards(builder, tree, _children_first(tree))
    summed = sum(step.join.summed + step.join.twisted for step in builder.steps)
    if summed + len(fixed) + len(root) != len(
        gf2.Basis(form for leaf in leaves for form in leaf.forms.vectors)
    ):
        raise ArithmeticError("the joins do not sum over each variable exactly once")
    return builder.finish([builder.readout(tables[len(tree.spaces) - 1], root)])


def backward(leaves: Sequence[Leaf], tree: Tree, fixed: Sequence[int], root: Sequence[int]) -> Schedule:
    """For each leaf, the weighted sum of the root's table when a changed leaf takes that leaf's place.

    The inputs are the leaves, then the changed leaves, and then the weights. A changed leaf has extra forms,
    which select the change, and the weights have one, which selects the weighting. The readouts have both.
    """
    plain = [leaf.forms.vectors for leaf in leaves]
    weight_selector = 1 << max((form.bit_length() for forms in plain for form in forms), default=0)
    change_selectors = [[weight_selector << 1 + bit for bit in range(leaf.selector_bits)] for leaf in leaves]
    changed = [forms + selectors for forms, selectors in zip(plain, change_selectors)]
    builder = _Builder([*plain, *changed, [*root, weight_selector]], fixed)
    inner = _children_first(tree)
    tables = _join_upwards(builder, tree, inner[:-1])
    readouts: dict[int, Readout] = {}
    surroundings = {inner[-1]: 2 * len(leaves)}
    for parent in reversed(inner):
        left, right = tree.merges[parent - len(leaves)]
        for child, sibling in ((left, right), (right, left)):
            wanted = [*tree.spaces[child], weight_selector]
            surroundings[child] = builder.join(surroundings[parent], tables[sibling], wanted)
            if child < len(leaves):
                selectors = [*change_selectors[child], weight_selector]
                table = builder.join(surroundings[child], len(leaves) + child, selectors)
                readouts[child] = builder.readout(table, selectors)
    return builder.finish([readouts[leaf] for leaf in range(len(leaves))])


def _join_upwards(builder: _Builder, tree: Tree, nodes: Sequence[int]) -> dict[int, int]:
    """The table of each leaf, and of each of these inner nodes."""
    count = len(tree.merges) + 1
    tables = {leaf: leaf for leaf in range(count)}
    for node in nodes:
        left, right = tree.merges[node - count]
        tables[node] = builder.join(tables[left], tables[right], tree.spaces[node])
    return tables


def _children_first(tree: Tree) -> list[int]:
    """The inner nodes, depth first. Of two subtrees, the one that needs more working space runs first."""
    count = len(tree.merges) + 1
    sizes = [2 ** len(space) for space in tree.spaces]
    peaks = sizes[:count]
    ordered_children = []
    for node, children in enumerate(tree.merges, count):
        first, second = sorted(children, key=lambda child: sizes[child] - peaks[child])
        ordered_children.append((first, second))
        peaks.append(
            max(peaks[first], sizes[first] + peaks[second], sizes[first] + sizes[second] + sizes[node])
        )
    order, pending = [], [len(sizes) - 1]
    while pending:
        if (node := pending.pop()) >= count:
            order.append(node)
            pending += ordered_children[node - count]
    return order[::-1]
