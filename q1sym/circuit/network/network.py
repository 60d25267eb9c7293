"""Pauli paths: the mean sign of each product of parities, as one sum of products of small tables.

The variables are bits: one for each check, then one for each open parity, then one for each move.
A rotation may move a path by its axis, and so may noise that is no Pauli noise. Leakage and loss add marks.
A *form* is an XOR of variables, held as the bits of an int. Pulling the chosen product of parities back
through the circuit leaves a Pauli on each wire, whose two bits are forms. Each factor of the sum reads a
few forms.
"""

import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError
from q1sym.circuit.circuit import Circuit, Parity, wanted_value
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.network.signs import MINUS, UNLESS_SET
from q1sym.circuit.network.sweep import Factor, Sweep
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.parities import random_parities
from q1sym.circuit.tables import FactorTable


class NotFixedError(InputError):
    """A parity is even without noise. `index` counts the checks, or the open parities if `is_open`."""

    def __init__(self, index: int, is_open: bool) -> None:
        super().__init__(index, is_open)
        self.index, self.is_open = index, is_open

    def __str__(self) -> str:
        kind = "open parity" if self.is_open else "check"
        return f"{kind} {self.index} is random without noise, with even chances. Check its targets."


@dataclass(frozen=True, eq=False)
class Network:
    """The factors in time order. `variables` counts those that no constraint has fixed."""

    factors: tuple[Factor, ...]
    checks: int
    open_parities: int
    variables: int
    is_quiet_without_faults: bool
    """Whether a run without faults is known to flip nothing."""
    uncertain_parities: int = 0
    """A bound on the rank of the parities that are still random once the faults are given."""
    coins: int = 0
    """How many of the graph's coins it holds to their values. Each doubles the sum, as if it were fair."""

    @property
    def open_forms(self) -> list[int]:
        """The variable of each open parity."""
        return [1 << self.checks + index for index in range(self.open_parities)]

    @functools.cached_property
    def turns(self) -> list[tuple[sympy.Expr, int]]:
        """Each rotation's angle, with the form that says whether the path anticommutes with its axis."""
        return [(table.angle, forms[0]) for _, table, forms in self.factors if table.angle is not None]

    @functools.cached_property
    def noisy_tables(self) -> Counter[FactorTable]:
        """How often each table with shares occurs."""
        return Counter(factor.table for factor in self.factors if factor.table.shares)

    @functools.cached_property
    def shares(self) -> set[sympy.Expr]:
        """Those tables' shares."""
        return {share for table in self.noisy_tables for share in table.shares}

    @property
    def outcome_bits(self) -> int:
        """With T gates, an outcome's chance given the faults is (a + b sqrt(2)) / 2^this.

        It has a root of 2 for each rotation, and a 2 for each parity that the faults leave uncertain.
        """
        return (len(self.turns) + 1) // 2 + self.uncertain_parities


def flip_network(graph: Circuit, noise: Noise | None, open_parities: Sequence[Parity]) -> Network:
    """The paths of a Clifford graph. They give the flips of the parities, and need no signs."""
    table = FaultTable(graph, noise, graph.checks, open_parities)
    factors = (Factor(site.node, site.channel, tuple(site.basis_effects())) for site in table.sites)
    return Network(
        tuple(factors), len(graph.checks), len(open_parities), sum(table.widths), is_quiet_without_faults=True
    )


def value_network(
    graph: Circuit, noise: Noise | None, checks: Sequence[Parity], open_parities: Sequence[Parity]
) -> Network:
    """The paths of any graph. They give the values of the parities, and not their flips."""
    coins = graph.coins if noise else ()
    parities = len(checks) + len(open_parities)
    sweep = Sweep(graph, noise, [*checks, *open_parities, *coins])
    ones = (Factor(0, MINUS, (1 << at,)) for at, coin in enumerate(coins, parities) if wanted_value(coin))
    solved = sweep.solved()
    factors = [one._replace(forms=tuple(map(solved.reduce, one.forms))) for one in (*sweep.factors, *ones)]
    # A product of parities that is random has the mean sign 0. Its variables stay, since they are read.
    random = [form for form in solved.pivots.values() if not form >> parities]
    factors += [Factor(0, UNLESS_SET, (form,)) for form in random]
    check_bits = (1 << len(checks)) - 1
    coherent = gf2.Basis(anticommutes & check_bits for anticommutes, _ in sweep.branches)
    uncertain_checks = len(checks) if sweep.has_other_moves else len(coherent) + len(random)
    return Network(
        tuple(factor for factor in reversed(factors) if not _is_one(factor)),
        len(checks),
        len(open_parities),
        sweep.variables - len(solved.pivots) + len(random),
        is_quiet_without_faults=False,
        uncertain_parities=uncertain_checks + len(open_parities),
        coins=len(coins),
    )


def with_expected(paths: Network, graph: Circuit, expected: Sequence[bool | None]) -> Network:
    """The paths that give the flips of the first parities, which are expected to have these values."""
    last = len(graph.components) - 1
    signs = (Factor(last, MINUS, (1 << variable,)) for variable, value in enumerate(expected) if value)
    return replace(paths, factors=(*paths.factors, *signs))


def path_products(graph: Circuit, parities: Sequence[Parity]) -> tuple[list[int], list[int]]:
    """Bases of the products of parities that have a path without noise, and of those that have only one.

    The mean sign of a product without a path is 0, and that of one with a single path is 1 or -1.
    """
    sweep = Sweep(graph, None, parities)
    constraints = sweep.solved()

    def solutions() -> list[int]:
        on_parities = [form for form in constraints.pivots.values() if not form >> len(parities)]
        return gf2.dependencies(gf2.transpose(on_parities, len(parities)))

    with_paths = solutions()
    for forms in sweep.branches:
        for form in forms:
            constraints.add(form)
    return with_paths, solutions()


def single_path_signs(paths: Network) -> list[int | None]:
    """The mean sign of each parity that no rotation splits into several paths, and None for the others."""
    parities = paths.checks + paths.open_parities
    split = 0
    signs = [1] * parities
    for _, table, forms in paths.factors:
        read = functools.reduce(int.__or__, forms) % 2**parities
        if table.signs is None:
            split |= read
            continue
        for variable in gf2.bits(read):
            index = sum((form >> variable & 1) << bit for bit, form in enumerate(forms))
            signs[variable] *= table.signs[index]
    return [None if split >> variable & 1 else sign for variable, sign in enumerate(signs)]


def fixed_values(graph: Circuit, parities: Sequence[Parity]) -> list[bool | None]:
    """What each parity of a Clifford graph is without noise, or None if it is random.

    A Pauli that the parity reads on the entering qubits counts as +1.
    """
    random = set(random_parities(graph, parities))
    fixed = [parity for index, parity in enumerate(parities) if index not in random]
    signs = iter(single_path_signs(value_network(graph, None, (), fixed)))
    return [None if index in random else next(signs) == -1 for index in range(len(parities))]


def not_fixed(variable: int, checks: int) -> NotFixedError:
    """The error for the parity that has this variable."""
    is_open = variable >= checks
    return NotFixedError(variable - checks if is_open else variable, is_open)


def _is_one(factor: Factor) -> bool:
    """Whether a factor is 1 on every path. Every table keeps the trace, and so starts with 1."""
    if factor.table.signs is None:
        return not any(factor.forms)
    return _is_one_where(factor.table, tuple(gf2.dependencies(factor.forms)))


@functools.lru_cache(maxsize=4096)
def _is_one_where(table: FactorTable, vanishing: tuple[int, ...]) -> bool:
    """Whether the signs are 1 at each index for which these XORs of its bits are 0."""
    return all(
        sign == 1 or any((index & bits).bit_count() % 2 for bits in vanishing)
        for index, sign in enumerate(table.signs or ())
    )
