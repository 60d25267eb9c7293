"""The leaves of the tree: factors, each merged into one whose forms span its own."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from q1sym.base.bits import gf2
from q1sym.circuit.circuit import Circuit
from q1sym.circuit.network.sweep import Factor

_MOST_LISTED_FORMS = 6
"""Up to this many forms, a leaf is found by every XOR of them."""


@dataclass
class Leaf:
    """A table over independent `forms`, which is the product of `factors`."""

    forms: gf2.Basis
    factors: list[Factor] = field(default_factory=list)

    @property
    def node(self) -> int:
        """The component that gave the leaf its forms."""
        return self.factors[0].node

    @property
    def noisy_factors(self) -> list[Factor]:
        """The factors that have a rate."""
        return [factor for factor in self.factors if factor.table.shares]

    @property
    def selector_bits(self) -> int:
        """How many bits number those factors."""
        return max(0, len(self.noisy_factors) - 1).bit_length()

    def listed_forms(self) -> list[int]:
        """The forms by which other factors find this leaf."""
        vectors = self.forms.vectors
        return gf2.span(vectors)[1:] if len(vectors) <= _MOST_LISTED_FORMS else vectors

    def addresses(self, factor: Factor) -> list[int]:
        """For each entry of the leaf, the entry of the factor's table that it takes."""
        rows = [self.forms.coordinates(form) for form in factor.forms]
        return gf2.span(gf2.transpose(rows, len(self.forms)))


def leaves_of(factors: Iterable[Factor]) -> list[Leaf]:
    """The leaves in time order."""
    spanned = [(gf2.Basis(factor.forms), factor) for factor in factors if any(factor.forms)]
    spanned.sort(key=lambda pair: -len(pair[0]))
    leaves: list[Leaf] = []
    holders: defaultdict[int, list[Leaf]] = defaultdict(list)
    for basis, factor in spanned:
        candidates = min((holders[form] for form in basis.vectors), key=len)
        leaf = next((host for host in candidates if all(form in host.forms for form in basis.vectors)), None)
        if leaf is None:
            leaf = Leaf(basis)
            leaves.append(leaf)
            for form in leaf.listed_forms():
                holders[form].append(leaf)
        leaf.factors.append(factor)
    return sorted(leaves, key=lambda leaf: leaf.node)


def neighbours_of(leaves: Sequence[Leaf], graph: Circuit) -> list[set[int]]:
    """For each leaf, those that are worth joining to it first: the next with a form or a qubit in common."""
    by_form: defaultdict[int, list[int]] = defaultdict(list)
    by_qubit: defaultdict[int, list[int]] = defaultdict(list)
    for index, leaf in enumerate(leaves):
        for form in leaf.listed_forms():
            by_form[form].append(index)
        for qubit in graph.components[leaf.node].qubits if leaf.factors else ():
            by_qubit[qubit].append(index)
    neighbours: list[set[int]] = [set() for _ in leaves]
    for chain in (*by_form.values(), *by_qubit.values()):
        for first, second in itertools.pairwise(chain):
            neighbours[first].add(second)
            neighbours[second].add(first)
    return neighbours
