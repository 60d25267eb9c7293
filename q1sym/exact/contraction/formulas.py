"""Exact formulas: the first Taylor coefficients in p, and whole polynomials."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy

from q1sym.base.algebra.expressions import p, symbol_names
from q1sym.base.bits.words import Array
from q1sym.exact.contraction.entries import has_formulas, require_formulas
from q1sym.exact.contraction.plans import Plan
from q1sym.exact.contraction.running import Resources
from q1sym.exact.contraction.symbolic import PolynomialSums
from q1sym.exact.contraction.taylor import ModularSeries
from q1sym.exact.contraction.weights import acceptance_and_scores

MAX_POLYNOMIAL_SECONDS = 60
_SECONDS_WORTH_A_SEARCH = 3
_MOST_GAIN_FROM_A_SEARCH = 30
_SECONDS_WORTH_A_SHORT_FORM = 0.2
_SLOWDOWN_WORTH_A_SHORT_FORM = 1.5


class Coefficients(NamedTuple):
    """The coefficients of p^0, p^1, ... of the acceptance, and of each score's sum."""

    acceptance: tuple[sympy.Expr, ...]
    totals: tuple[tuple[sympy.Expr, ...], ...]


class WholeFormulas(NamedTuple):
    """The acceptance, and each score's sum. A score's mean is its sum over the acceptance."""

    acceptance: sympy.Expr
    totals: tuple[sympy.Expr, ...]


def coefficients(
    plan: Plan, order: int, scores: Sequence[Array] = (), resources: Resources | None = None
) -> Coefficients:
    """The exact Taylor coefficients through p^order. They hold the other symbols, if the circuit is small."""
    resources = resources or Resources()
    require_formulas(plan.paths)
    what = f"the exact series to order {order}"
    if symbol_names(*plan.paths.shares) <= {"p"}:
        weights = acceptance_and_scores(plan, scores)
        series = ModularSeries(plan, weights, order, resources)
        if series.seconds > _SECONDS_WORTH_A_SEARCH:
            series = ModularSeries(plan.refined(resources.workers), weights, order, resources)
        plan.require_time(series.seconds, resources, what)
        rows = series.coefficients()
    else:
        sums = _affordable_sums(plan, scores, order, resources, what).sums()
        rows = [[total.coeff(p, power) for power in range(order + 1)] for total in sums]
    acceptance, *totals = map(tuple, rows)
    return Coefficients(acceptance, tuple(totals))


def polynomials(
    plan: Plan, scores: Sequence[Array] = (), resources: Resources | None = None, short: bool = False
) -> WholeFormulas:
    """The whole formulas, multiplied out. Raises `LimitError` unless `has_polynomials`.

    `short` ones are in `Eigenvalue` symbols, unless that would take much longer.
    """
    require_formulas(plan.paths)
    sums = _affordable_sums(plan, scores, None, resources or Resources(), "the whole formula")
    most_seconds = max(_SECONDS_WORTH_A_SHORT_FORM, _SLOWDOWN_WORTH_A_SHORT_FORM * sums.total_seconds)
    if short and (in_eigenvalues := sums.in_eigenvalues()).total_seconds <= most_seconds:
        sums = in_eigenvalues
    acceptance, *totals = sums.sums()
    return WholeFormulas(acceptance, tuple(totals))


def has_polynomials(plan: Plan, resources: Resources | None = None) -> bool:
    """Whether the whole formulas exist and are affordable. No contraction is run."""
    resources = resources or Resources()
    limit = min(resources.seconds, MAX_POLYNOMIAL_SECONDS)
    return has_formulas(plan.paths) and _cheapest_sums(plan, (), None, resources).total_seconds <= limit


def _affordable_sums(
    plan: Plan, scores: Sequence[Array], order: int | None, resources: Resources, what: str
) -> PolynomialSums:
    sums = _cheapest_sums(plan, scores, order, resources)
    plan.require_time(
        sums.total_seconds, Resources(seconds=min(resources.seconds, MAX_POLYNOMIAL_SECONDS)), what
    )
    return sums


def _cheapest_sums(
    plan: Plan, scores: Sequence[Array], order: int | None, resources: Resources
) -> PolynomialSums:
    weights = acceptance_and_scores(plan, scores)
    sums = PolynomialSums(plan, weights, order, resources)
    if _SECONDS_WORTH_A_SEARCH < sums.total_seconds < _MOST_GAIN_FROM_A_SEARCH * MAX_POLYNOMIAL_SECONDS:
        return PolynomialSums(plan.refined(resources.workers), weights, order, resources)
    return sums
