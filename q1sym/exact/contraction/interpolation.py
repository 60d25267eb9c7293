"""Taylor coefficients that are polynomials in other symbols, from their values at a few whole numbers."""

import functools
import itertools
import math
import operator
import random
from collections.abc import Mapping, Sequence

import flint
import sympy

from q1sym.base.algebra.rings import Polynomials
from q1sym.exact.contraction.plans import Plan
from q1sym.exact.contraction.running import Resources
from q1sym.exact.contraction.taylor import ModularSeries
from q1sym.exact.contraction.weights import ScoreWeights

Monomial = tuple[int, ...]
"""The power of each generator."""
TermsOfShares = Mapping[sympy.Expr, Sequence[sympy.Expr]]
"""The first Taylor coefficients of each share. The very first is a fraction."""

MAX_POINTS = 100


class InterpolatedSeries:
    """The work for the coefficients of some weighted sums: one series in numbers for each point."""

    def __init__(
        self, plan: Plan, weights: Sequence[ScoreWeights], terms: TermsOfShares, resources: Resources
    ) -> None:
        self._plan, self._weights, self._resources = plan, weights, resources
        self._ring = Polynomials(itertools.chain(*terms.values()), sparse=True)
        self._terms = {share: list(map(self._ring.convert, own)) for share, own in terms.items()}
        self._width = self._ring.context.nvars()
        self._monomials = self._possible_monomials()

    def _possible_monomials(self) -> list[list[Monomial]]:
        """For each order, those that a product of shares can have there. Empty if they are too many."""
        of_shares = [
            {monomial for term in terms for monomial in self._ring.terms(term)}
            for terms in zip(*self._terms.values())
        ]
        found = [{(0,) * self._width}]
        for _ in of_shares[1:]:
            pairs = map(itertools.product, of_shares[1:], reversed(found))
            found.append({tuple(map(operator.add, *pair)) for pair in itertools.chain(*pairs)})
            if len(found[-1]) > MAX_POINTS:
                return []
        return list(map(sorted, found))

    @property
    def terms(self) -> int:
        """How many terms a sum can have. It is 0 if they are too many."""
        return sum(map(len, self._monomials))

    @property
    def _point_count(self) -> int:
        return max(map(len, self._monomials))

    @functools.cached_property
    def seconds(self) -> float:
        """The estimated time on one core."""
        return self._point_count * self._series_at([self._point_count] * self._width).seconds

    def _series_at(self, point: Sequence[int]) -> ModularSeries:
        series = {share: [term(*point) for term in terms] for share, terms in self._terms.items()}
        return ModularSeries(self._plan, self._weights, series, self._resources)

    def _points(self) -> list[list[int]]:
        """Small ones, of which the first tell apart the monomials of each order."""
        generator, largest = random.Random(0), self._point_count
        while True:
            points = [
                [generator.randint(1, largest) for _ in range(self._width)] for _ in range(self._point_count)
            ]
            if all(_values(monomials, points).det() for monomials in self._monomials):
                return points
            largest += 1

    def coefficients(self) -> list[list[sympy.Expr]]:
        """For each weighting, the coefficients from order 0 up."""
        points = self._points()
        found = [self._series_at(point).coefficients() for point in points]
        return [
            [
                self._through(monomials, points, values)
                for monomials, values in zip(self._monomials, zip(*rows))
            ]
            for rows in zip(*found)
        ]

    def _through(
        self, monomials: Sequence[Monomial], points: Sequence[Sequence[int]], values: Sequence[sympy.Expr]
    ) -> sympy.Expr:
        """The sum of these monomials that has these values at the first points. They may hold a root of 2."""
        parts = [value.as_coefficients_dict() for value in values[: len(monomials)]]
        matrix, total = _values(monomials, points), sympy.S.Zero
        for unit in {unit for part in parts for unit in part}:
            column = [[flint.fmpq(str(part[unit]))] for part in parts]
            solved = matrix.solve(flint.fmpq_mat(column)).entries()
            total += unit * self._ring.to_sympy(self._ring.context.from_dict(dict(zip(monomials, solved))))
        return sympy.expand(total)


def _values(monomials: Sequence[Monomial], points: Sequence[Sequence[int]]) -> flint.fmpq_mat:
    """A square matrix, with a row for each of the first points."""
    rows = [[math.prod(map(pow, point, one)) for one in monomials] for point in points[: len(monomials)]]
    return flint.fmpq_mat(rows)
