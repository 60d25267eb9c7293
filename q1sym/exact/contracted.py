"""The contraction as a route. It alone takes non-Clifford gates, and noise that is no Pauli noise."""

import functools
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from q1sym.base.algebra.eigenvalues import factored
from q1sym.base.algebra.expressions import p, rational
from q1sym.base.algebra.rings import Convert
from q1sym.base.bits.words import Array
from q1sym.base.numbers import Point
from q1sym.circuit.circuit import Circuit
from q1sym.circuit.network.sweep import Factor
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import HARMLESS, Outcome, Score
from q1sym.exact import contraction
from q1sym.exact.contraction.planning import MAX_OPEN_PARITIES
from q1sym.exact.machine import resources_for, running
from q1sym.exact.route import DEFAULT_ORDER, FAULTS, Formulas, Joint, Room, Route, labelled
from q1sym.methods.method import Effort
from q1sym.protocol.queries.means import Worth

_SPARE_DIGITS = 2
_SECONDS_PER_OPEN_FLIP = 1e-5
_QUICK_SECONDS = 2
_FEW_OUTCOMES = 3
_KEPT_PER_FLIP = 12


class Contracted(Route):
    """One plan, for every point and for the formulas."""

    def __init__(self, graph: Circuit, noise: Noise, score: Score | None, effort: Effort, room: Room) -> None:
        self._score, self._effort, self._is_clifford = score, effort, graph.is_clifford
        self._open = score.parities if score else ()
        listed = min(len(self._open), MAX_OPEN_PARITIES)  # The plan refuses more, and says so.
        memory = room.take(0, kept=_KEPT_PER_FLIP * 2**listed)
        self._plan = contraction.plan(graph, noise, self._open, resources_for(effort, memory))
        self._memory = memory.take(self._plan.readout_bytes, "the exact sum")
        for_each_flip = _SECONDS_PER_OPEN_FLIP + (score.seconds if score else 0)
        self.seconds = self._plan.seconds + for_each_flip * 2 ** len(self._plan.root)
        self._chances = functools.lru_cache(maxsize=4)(self._contract)

    @functools.cached_property
    def _indicators(self) -> dict[Outcome, Array]:
        """For each outcome, which flips of the open parities have it."""
        if not self._score or not self._open:
            return {HARMLESS: np.ones(1, bool)}
        outcomes, of_possible = labelled(self._score, self._plan.flips)
        self._memory.take(len(outcomes) * (2 ** len(self._open) + 8 * len(of_possible)), "the exact sum")
        labels = np.full(2 ** len(self._open), -1, np.int32)
        labels[self._plan.flips] = of_possible
        return {outcome: labels == label for label, outcome in enumerate(outcomes)}

    @property
    def outcomes(self) -> Sequence[Outcome]:
        return list(self._indicators)

    def _table_of(self, worth: Worth) -> Array:
        table = np.zeros(2 ** len(self._open))
        for outcome, has_it in self._indicators.items():
            table[has_it] = float(worth(outcome))
        return table

    def chances(self, convert: Convert, point: Point, digits: int) -> Joint:
        return self._chances(tuple(point.items()), digits)

    def _contract(self, values: tuple[tuple[str, Fraction], ...], digits: int) -> Joint:
        """A long sum is not run again in wider numbers for the sake of its rarest outcomes."""
        if not self._is_clifford:
            return self._for_means(dict(values), digits)
        is_affordable = self.seconds < _QUICK_SECONDS or len(self._indicators) <= _FEW_OUTCOMES
        wanted = [*self._indicators.values()] if is_affordable else [self._table_of(lambda one: one.value)]
        with running(self._effort, self._memory) as resources:
            found = contraction.values(self._plan, dict(values), wanted, digits + _SPARE_DIGITS, resources)
        totals = found.totals if is_affordable else map(found.distribution.total, self._indicators.values())
        return dict(zip(self._indicators, totals))

    def _for_means(self, point: Point, digits: int) -> Joint:
        """With rotations an outcome's chance may be 0, which is slow to prove, and no mean needs that.

        A mean needs the digits of all outcomes above 0 together or, behind a trigger, of those above 1.
        """
        groups = [[one for one in self._indicators if one.value > least] for least in (0, 1)]
        groups = [group for group in groups if group]
        wanted = [np.any([self._indicators[one] for one in group], axis=0) for group in groups]
        with running(self._effort, self._memory) as resources:
            found = contraction.values(self._plan, point, wanted, digits + _SPARE_DIGITS, resources)
        zeros = {one: total for group, total in zip(groups, found.totals) if total == 0 for one in group}
        return {one: found.distribution.total(has_it) for one, has_it in self._indicators.items()} | zeros

    def slopes(self, point: Point, worth: Worth, digits: int) -> list[contraction.Slope]:
        """How the acceptance, and the total of a worth, respond to each channel's rate."""
        with running(self._effort, self._memory) as resources:
            return contraction.derivatives(self._plan, point, self._table_of(worth), digits, resources)

    def formulas(self, order: int | None) -> Formulas:
        """Whole polynomials where they fit. Otherwise the first terms, if asked or if no series has them."""
        if order is None and (self._is_clifford or contraction.has_polynomials(self._plan)):
            return self.whole_formulas()
        return self._first_terms(self._plan, p, order or DEFAULT_ORDER)

    def has_quick_formulas(self) -> bool:
        """Whether the whole polynomials take only a moment."""
        return contraction.has_polynomials(self._plan, contraction.Resources(seconds=_QUICK_SECONDS))

    def whole_formulas(self) -> Formulas:
        """Raises LimitError if they would take too long."""
        indicators = list(self._indicators.values())
        with running(self._effort, self._memory) as resources:
            return self._written(
                contraction.polynomials(self._plan, indicators, resources, short=True).totals
            )

    def counted_terms(self, order: int, weight_of: Callable[[Factor], Any] = lambda _: 1) -> Formulas:
        """The terms with up to so many rates and angles of faults, each times `FAULTS` and its weight."""
        return self._first_terms(self._plan.counted(lambda one: FAULTS * weight_of(one)), FAULTS, order)

    @property
    def counted_shares(self) -> set[sympy.Expr]:
        """The shares, with the marker `FAULTS`."""
        return {share for table in self._plan.paths.noisy_tables for share in table.counted(FAULTS).shares}

    def _first_terms(self, plan: contraction.Plan, variable: sympy.Symbol, order: int) -> Formulas:
        with running(self._effort, self._memory) as resources:
            found = contraction.coefficients(plan, order, [*self._indicators.values()], resources, variable)
        totals = [sympy.Add(*(term * variable**at for at, term in enumerate(row))) for row in found.totals]
        return self._written(totals, order)

    def _written(self, totals: Sequence[sympy.Expr], order: int | None = None) -> Formulas:
        def total(worth: Worth) -> sympy.Expr:
            terms = (rational(worth(outcome)) * one for outcome, one in zip(self._indicators, totals))
            return factored(sympy.Add(*terms))

        return Formulas(functools.cache(total), order)
