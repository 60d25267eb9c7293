"""Contraction over polynomials in any number of symbols. It is for small circuits."""

import functools
import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import flint
import numpy as np
import sympy

from q1sym.base.algebra.eigenvalues import chance_in_eigenvalues
from q1sym.base.algebra.expressions import p, symbol_names
from q1sym.base.algebra.rings import Degree, Polynomials, wave
from q1sym.base.algebra.series import by_degree
from q1sym.base.bits.walsh import walsh
from q1sym.base.bits.words import Array
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.tables import FactorTable, Numbers
from q1sym.exact.contraction.entries import Entries, eighth_turns, objects
from q1sym.exact.contraction.joins import Join
from q1sym.exact.contraction.plans import Plan
from q1sym.exact.contraction.running import Contraction, Resources, run
from q1sym.exact.contraction.schedule import Schedule
from q1sym.exact.contraction.weights import ScoreWeights

_SECONDS_PER_OPERATION = 1.5e-6
_SECONDS_PER_WORD = 2e-8
_BITS_PER_DEGREE = 6
_BYTES_PER_POLYNOMIAL = 300
_MOST_TRANSFORMED_BITS = 5


class DegreeLimit(NamedTuple):
    """The highest power of a variable that is kept, and how many `terms` that leaves, if it is known."""

    variable: sympy.Symbol
    order: int
    terms: int | None = None


class PolynomialSums:
    """Some weighted sums as polynomials, whole or cut. It is its own ring.

    Whole ones may be `in_eigenvalues`.
    """

    shares_joins = True

    def __init__(
        self,
        plan: Plan,
        weights: Sequence[ScoreWeights],
        cut: DegreeLimit | None,
        resources: Resources,
        in_eigenvalues: bool = False,
    ) -> None:
        self._plan, self._weights, self._cut = plan, weights, cut
        self._resources = Resources(memory=resources.memory)  # flint's polynomials stay in this process.
        chances = {sympy.S.One, *plan.paths.shares}
        self._chances = {
            chance: sympy.Add(*by_degree(chance, (cut.variable,), cut.order)) if cut else chance
            for chance in chances
        }
        if in_eigenvalues:
            self._chances |= _in_eigenvalues(plan.paths.noisy_tables)
        self._half_root = sympy.Dummy("half_root")
        squares = _known_squares(self._chances.values())
        if plan.paths.turns:
            squares[self._half_root] = sympy.S.Half
        variable = cut.variable if cut else p
        first = list(dict.fromkeys([self._half_root, *squares, variable]))
        self._ring = Polynomials([*self._chances.values(), *squares.values()], first)
        convert = self._ring.convert
        self._moduli = [convert(part) ** 2 - convert(square) for part, square in squares.items()]
        self._moduli += [convert(variable) ** (cut.order + 1)] if cut else []

    @functools.cached_property
    def _size(self) -> tuple[int, int]:
        """Bounds on the terms of the result, and on the words of one coefficient."""
        convert = Degree.converter()
        size, constant_bits = Degree({}), 0
        for table, count in self._plan.paths.noisy_tables.items():
            chances = [self._chances[share] for share in table.shares]
            size *= sum(map(convert, chances), Degree({})) ** count
            constant_bits += count * max(chance.as_coeff_Add()[0].q.bit_length() - 1 for chance in chances)
        if self._cut and self._cut.terms:
            return self._cut.terms, 1 + (constant_bits + _BITS_PER_DEGREE * self._cut.order) // 64
        degrees = dict(size.degrees)
        if self._cut and self._cut.variable in degrees:
            degrees[self._cut.variable] = min(degrees[self._cut.variable], self._cut.order)
        return Degree(degrees).terms, 1 + (constant_bits + _BITS_PER_DEGREE * sum(degrees.values())) // 64

    @property
    def total_seconds(self) -> float:
        """The estimated time. Most tables hold polynomials far shorter than the result."""
        terms, words = self._size
        length = min(terms * words, 10**30)
        return self._plan.cost * (_SECONDS_PER_OPERATION + _SECONDS_PER_WORD * length * math.log2(1 + terms))

    def in_eigenvalues(self) -> "PolynomialSums":
        """The same whole sums, in `Eigenvalue` symbols."""
        return PolynomialSums(self._plan, self._weights, None, self._resources, in_eigenvalues=True)

    def sums(self) -> list[sympy.Expr]:
        """The polynomial of each weighting."""
        plan = self._plan
        schedule = plan.fitted(lambda _: self, self._resources)
        convert = self._ring.convert
        numbers = Numbers(lambda share: convert(self._chances[share]), eighth_turns(convert(self._half_root)))
        entries = Entries(numbers)
        inputs = [self._reduced(entries.of_leaf(leaf)) for leaf in plan.leaves]
        [[table]] = run(schedule, [Contraction(self, inputs)], self._resources)
        scale = flint.fmpq(2) ** plan.exponent(schedule.readouts[0])
        sums = (table @ each.spectrum().astype(object) * scale / each.denominator for each in self._weights)
        return [self._ring.to_sympy(total).xreplace({self._half_root: sympy.sqrt(2) / 2}) for total in sums]

    def _reduced(self, table: Array) -> Array:
        for modulus in self._moduli:
            table = table % objects([modulus])
        return table

    def seconds(self, join: Join) -> float:
        """A join's share of the work."""
        return (join.entries + join.products) * _SECONDS_PER_OPERATION

    def bytes_needed(self, schedule: Schedule) -> int:
        """The most memory that one slice takes."""
        working = max(join.entries for join in schedule.joins)
        return (schedule.most_entries + working) * (_BYTES_PER_POLYNOMIAL + 2 * math.prod(self._size))

    def export(self, table: Array, addresses: Array) -> Any:
        """These entries."""
        return table[addresses]

    def join(self, join: Join, left: Array, right: Array, slice_number: int, threads: int) -> Array:
        """The output table."""
        first = join.shaped(left[join.left.addresses(slice_number)])
        second = join.shaped(right[join.right.addresses(slice_number)])
        walsh(first, 1)
        walsh(second, 1)
        output = np.ascontiguousarray(second.swapaxes(2, 3) @ first)
        walsh(output, 1)
        return self._reduced(output.ravel())


def _in_eigenvalues(tables: Collection[FactorTable]) -> dict[sympy.Expr, sympy.Expr]:
    """The channels' shares, but for those with a symbol that other noise has too."""
    others = (table for table in tables if not isinstance(table.source, Channel))
    taken = symbol_names(*(share for table in others for share in table.shares))
    return {
        share: chance_in_eigenvalues(table.spectrum, coordinates)
        for table in tables
        if isinstance(table, Channel) and len(table.basis) <= _MOST_TRANSFORMED_BITS
        for share, coordinates in zip(table.shares, table.coordinates)
        if not share.is_number and taken.isdisjoint(symbol_names(share))
    }


def _known_squares(chances: Iterable[sympy.Expr]) -> dict[sympy.Expr, sympy.Expr]:
    """Each root and sine in them, with its square in other terms. The outermost come first."""
    squares = {}
    for part in (part for chance in chances for part in sympy.preorder_traversal(chance)):
        if isinstance(part, sympy.sin):
            squares[part] = 1 - wave(sympy.cos, part.args[0] / sympy.pi) ** 2
        elif part.is_Pow and part.exp == sympy.S.Half:
            squares[part] = part.base
    return dict(sorted(squares.items(), key=lambda pair: (-sympy.count_ops(pair[0]), str(pair[0]))))
