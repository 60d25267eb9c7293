"""Pauli paths: the mean sign of each product of parities, as one sum of products of small tables.

The variables are bits: one for each check, then one for each open parity, then one for each move.
A rotation may move a path by its axis, and so may noise that is no Pauli noise.
A *form* is an XOR of variables, held as the bits of an int. Pulling the chosen product of parities back
through the circuit leaves a Pauli on each wire, whose two bits are forms. Each factor of the sum reads a
few forms.
"""

import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.components import Component
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.network.signs import MINUS, UNLESS_BOTH, UNLESS_SET, Turn, gate_signs, product_signs
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.parities import random_parities
from q1sym.circuit.paulis import Z
from q1sym.circuit.tables import FactorTable, NoiseTable

_QUARTER_TURNS = {"SPP": sympy.Rational(1, 2), "SPP_DAG": sympy.Rational(-1, 2)}


class NotFixedError(InputError):
    """A parity is even without noise. `index` counts the checks, or the open parities if `is_open`."""

    def __init__(self, index: int, is_open: bool) -> None:
        super().__init__(index, is_open)
        self.index, self.is_open = index, is_open

    def __str__(self) -> str:
        kind = "open parity" if self.is_open else "check"
        return f"{kind} {self.index} is random without noise, with even chances. Check its targets."


class Factor(NamedTuple):
    """A table whose index is spelled by `forms`, lowest bit first."""

    node: int
    table: FactorTable
    forms: tuple[int, ...]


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
    sweep = _Sweep(graph, noise, [*checks, *open_parities])
    solved = _solve(sweep)
    factors = [factor._replace(forms=tuple(map(solved.reduce, factor.forms))) for factor in sweep.factors]
    # A product of parities that is random has the mean sign 0. Its variables stay, since they are read.
    parities = len(checks) + len(open_parities)
    random = [form for form in solved.pivots.values() if not form >> parities]
    factors += [Factor(0, UNLESS_SET, (form,)) for form in random]
    check_bits = (1 << len(checks)) - 1
    coherent = gf2.Basis(anticommutes & check_bits for anticommutes, _ in sweep.branches)
    uncertain_checks = len(checks) if sweep.has_moving_noise else len(coherent) + len(random)
    return Network(
        tuple(factor for factor in reversed(factors) if not _is_one(factor)),
        len(checks),
        len(open_parities),
        sweep.variables - len(solved.pivots) + len(random),
        is_quiet_without_faults=False,
        uncertain_parities=uncertain_checks + len(open_parities),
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
    sweep = _Sweep(graph, None, parities)
    constraints = _solve(sweep)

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


class _Constraints:
    """Forms that must be 0. Each is solved for its highest variable."""

    def __init__(self) -> None:
        self.pivots: dict[int, int] = {}
        self._solved = 0

    def reduce(self, form: int) -> int:
        while solved := form & self._solved:
            form ^= self.pivots[solved.bit_length()]
        return form

    def add(self, form: int) -> None:
        if form := self.reduce(form):
            self.pivots[form.bit_length()] = form
            self._solved |= 1 << form.bit_length() - 1


def _solve(sweep: "_Sweep") -> _Constraints:
    """The sweep's constraints, and their consequence: a path that commutes with an axis never takes it on."""
    constraints = _Constraints()
    for form in sweep.constraints:
        constraints.add(form)
    known = -1
    while known < len(constraints.pivots):
        known = len(constraints.pivots)
        for anticommutes, takes_axis in sweep.branches:
            if not constraints.reduce(anticommutes):
                constraints.add(takes_axis)
    return constraints


def _anticommutes(wires: Sequence[int], pauli: int) -> int:
    """The form that says whether a Pauli anticommutes with the path. `wires` are as in `_Sweep`."""
    return gf2.combine(wires, pauli)


class _Sweep:
    """One pass from the end of the circuit to its start.

    As in the fault table, a qubit has two forms: whether X anticommutes with the path, and whether Z does.
    """

    def __init__(self, graph: Circuit, noise: Noise | None, parities: Sequence[Parity]) -> None:
        self.factors: list[Factor] = []
        self.constraints: list[int] = []
        self.branches: list[tuple[int, int]] = []
        self.variables = len(parities)
        self.has_moving_noise = False
        self._results = gf2.transpose([parity.results for parity in parities], len(graph.recorders))
        self._node = len(graph.components) - 1
        self._noise = noise
        wires = self._outputs(graph.outputs, parities)
        for self._node in reversed(range(len(graph.components))):
            component = graph.components[self._node]
            after = [form for qubit in component.qubits for form in wires.get(qubit, (0, 0))]
            chosen = 0 if component.result is None else self._results[component.result]
            if chosen or any(after):
                for table in reversed(self._noise_of(component)):
                    after = self._pull_through(table, after, chosen)
                before = self._pull_back(component, after, chosen)
                for place, qubit in enumerate(component.qubits):
                    wires[qubit] = before[2 * place : 2 * place + 2]
        for qubit, forms in wires.items():
            if qubit >= graph.entering.qubits:  # It was never reset, so it starts in |0>.
                self.constraints.append(_anticommutes(forms, Z))

    def _add(self, table: FactorTable, *forms: int) -> None:
        self.factors.append(Factor(self._node, table, forms))

    def _outputs(self, outputs: Sequence[int], parities: Sequence[Parity]) -> dict[int, list[int]]:
        forms = [0] * 2 * len(outputs)
        for index, parity in enumerate(parities):
            pauli = sum(1 << 2 * place for place in gf2.bits(parity.x))
            pauli += sum(2 << 2 * place for place in gf2.bits(parity.z))
            forms = self._multiply(forms, pauli, 1 << index)
        return {qubit: forms[2 * place : 2 * place + 2] for place, qubit in enumerate(outputs)}

    def _new_variable(self) -> int:
        self.variables += 1
        return 1 << self.variables - 1

    def _noise_of(self, component: Component) -> list[NoiseTable]:
        """In time order."""
        if self._noise is None:
            return []
        return [table for table in (component.channel, self._noise.channel(component.operation)) if table]

    def _pull_through(self, table: NoiseTable, wires: list[int], chosen: int) -> list[int]:
        """The forms before some noise."""
        reads = [gf2.combine([*wires, chosen], fault) for fault in table.reads]
        moves = [self._new_variable() for _ in table.moves]
        self._add(table, *reads, *moves)
        for pauli, is_moved in zip(table.moves, moves):
            self.has_moving_noise = True
            wires = self._multiply(wires, pauli, is_moved)
        return wires

    def _pull_back(self, component: Component, wires: list[int], chosen: int) -> list[int]:
        """The forms before a component. `chosen` says whether its result is in the product."""
        operation = component.operation
        if component.inverted and component.result is not None:
            self._add(MINUS, chosen)
        if operation.rotations:
            for pauli, half_turns in reversed(operation.rotations):
                wires = self._rotate(wires, pauli, half_turns)
        elif operation.kind == "gate" and operation.name in _QUARTER_TURNS:
            half_turns = _QUARTER_TURNS[operation.name]
            wires = self._rotate(wires, operation.pauli, -half_turns if component.inverted else half_turns)
        elif operation.kind == "gate":
            self._add(gate_signs(operation.name), *wires)
            wires = [gf2.combine(wires, image) for image in operation.images]
        elif operation.kind == "reset":
            self.constraints.append(_anticommutes(wires, operation.pauli))
            wires = [0, 0]
        elif operation.kind == "measure":
            self.constraints.append(_anticommutes(wires, operation.pauli))
            wires = self._multiply(wires, operation.pauli, chosen)
        elif operation.kind == "probe":
            wires = self._probe(wires, operation.pauli, chosen)
        elif component.control is not None:
            self._results[component.control] ^= _anticommutes(wires, operation.pauli)
        return wires

    def _probe(self, wires: list[int], pauli: int, chosen: int) -> list[int]:
        """A Pauli that is read without disturbing the state. Only the real part of the product counts."""
        if anticommutes := _anticommutes(wires, pauli):
            self._add(UNLESS_BOTH, anticommutes, chosen)
        return self._multiply(wires, pauli, chosen)

    def _rotate(self, wires: list[int], pauli: int, half_turns: sympy.Expr) -> list[int]:
        anticommutes = _anticommutes(wires, pauli)
        if not anticommutes:
            return wires
        if (quarters := _whole_quarter_turns(half_turns)) is not None:
            if quarters >= 2:
                self._add(MINUS, anticommutes)
            return self._multiply(wires, pauli, anticommutes if quarters % 2 else 0)
        takes_axis = self._new_variable()
        self.branches.append((anticommutes, takes_axis))
        self._add(Turn(half_turns), anticommutes, takes_axis)
        return self._multiply(wires, pauli, takes_axis)

    def _multiply(self, wires: list[int], pauli: int, chosen: int) -> list[int]:
        """Multiply the path by a Pauli where `chosen` is 1. If they anticommute, a factor i is left out."""
        if not chosen:
            return wires
        product = list(wires)
        imaginary = 0
        for place in range(len(wires) // 2):
            if letter := pauli >> 2 * place & 3:
                forms = wires[2 * place : 2 * place + 2]
                self._add(product_signs(letter), *forms, chosen, imaginary)
                imaginary ^= _anticommutes(forms, letter)
                product[2 * place] ^= chosen if letter & 2 else 0
                product[2 * place + 1] ^= chosen if letter & 1 else 0
        return product


@functools.cache
def _whole_quarter_turns(half_turns: sympy.Expr) -> int | None:
    return int(2 * half_turns) % 4 if (2 * half_turns).is_Integer else None
