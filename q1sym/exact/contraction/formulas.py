"""Exact formulas: the first Taylor coefficients, and whole polynomials."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy

from q1sym.base.algebra.expressions import p
from q1sym.base.algebra.series import by_degree
from q1sym.base.bits.words import Array
from q1sym.base.errors import LimitError
from q1sym.exact.contraction.arithmetic.residues import MAX_TERMS
from q1sym.exact.contraction.entries import has_formulas, require_formulas
from q1sym.exact.contraction.interpolation import InterpolatedSeries
from q1sym.exact.contraction.plans import Plan
from q1sym.exact.contraction.running import Resources
from q1sym.exact.contraction.symbolic import DegreeLimit, PolynomialSums
from q1sym.exact.contraction.weights import ScoreWeights, acceptance_and_scores

MAX_POLYNOMIAL_SECONDS = 60
_COST_OF_A_MODULAR_SECOND = 25_000
"""A small tree is quicker in one run on polynomials than in many modulo primes. This is where they meet."""
_SECONDS_WORTH_A_SEARCH = 3
_MOST_GAIN_FROM_A_SEARCH = 30
_SECONDS_WORTH_A_SHORT_FORM = 0.2
_SLOWDOWN_WORTH_A_SHORT_FORM = 1.5


class Coefficients(NamedTuple):
    """The coefficients, from order 0 up, of the acceptance, and of each score's sum."""

    acceptance: tuple[sympy.Expr, ...]
    totals: tuple[tuple[sympy.Expr, ...], ...]


class WholeFormulas(NamedTuple):
    """The acceptance, and each score's sum. A score's mean is its sum over the acceptance."""

    acceptance: sympy.Expr
    totals: tuple[sympy.Expr, ...]


def coefficients(
    plan: Plan,
    order: int,
    scores: Sequence[Array] = (),
    resources: Resources | None = None,
    variable: sympy.Symbol = p,
) -> Coefficients:
    """The exact Taylor coefficients in a variable, through an order. They hold the other symbols."""
    resources = resources or Resources()
    require_formulas(plan.paths)
    if order >= MAX_TERMS:
        raise LimitError(f"the order is {order}, but the exact series goes to order {MAX_TERMS - 1}.")
    what, weights = f"the exact series to order {order}", acceptance_and_scores(plan, scores)
    terms = {share: _taylor(share, variable, order) for share in {sympy.S.One, *plan.paths.shares}}
    starts_rational = all(start.is_Rational for start, *_ in terms.values())
    series = InterpolatedSeries(plan, weights, terms, resources) if starts_rational else None
    if series and _is_quicker(series, plan):
        if series.seconds > _SECONDS_WORTH_A_SEARCH:
            series = InterpolatedSeries(plan.refined(resources.workers), weights, terms, resources)
        plan.require_time(series.seconds, resources, what)
        rows = series.coefficients()
    else:
        cut = DegreeLimit(variable, order, series.terms if series else None)
        sums = _affordable_sums(plan, weights, cut, resources, what).sums()
        rows = [[total.coeff(variable, power) for power in range(order + 1)] for total in sums]
    acceptance, *totals = map(tuple, rows)
    return Coefficients(acceptance, tuple(totals))


def _is_quicker(series: InterpolatedSeries, plan: Plan) -> bool:
    """Than polynomials."""
    if not series.terms:
        return False
    return plan.cost > _COST_OF_A_MODULAR_SECOND * min(series.seconds, MAX_POLYNOMIAL_SECONDS)


def _taylor(share: sympy.Expr, variable: sympy.Symbol, order: int) -> list[sympy.Expr]:
    return [term.xreplace({variable: sympy.S.One}) for term in by_degree(share, (variable,), order)]


def polynomials(
    plan: Plan, scores: Sequence[Array] = (), resources: Resources | None = None, short: bool = False
) -> WholeFormulas:
    """The whole formulas, multiplied out. Raises `LimitError` unless `has_polynomials`.

    `short` ones are in `Eigenvalue` symbols, unless that would take much longer.
    """
    require_formulas(plan.paths)
    weights = acceptance_and_scores(plan, scores)
    sums = _affordable_sums(plan, weights, None, resources or Resources(), "the whole formula")
    most_seconds = max(_SECONDS_WORTH_A_SHORT_FORM, _SLOWDOWN_WORTH_A_SHORT_FORM * sums.total_seconds)
    if short and (in_eigenvalues := sums.in_eigenvalues()).total_seconds <= most_seconds:
        sums = in_eigenvalues
    acceptance, *totals = sums.sums()
    return WholeFormulas(acceptance, tuple(totals))


def has_polynomials(plan: Plan, resources: Resources | None = None) -> bool:
    """Whether the whole formulas exist and are affordable. No contraction is run."""
    resources = resources or Resources()
    limit = min(resources.seconds, MAX_POLYNOMIAL_SECONDS)
    weights = acceptance_and_scores(plan, ())
    return has_formulas(plan.paths) and _cheapest_sums(plan, weights, None, resources).total_seconds <= limit


def _affordable_sums(
    plan: Plan, weights: Sequence[ScoreWeights], cut: DegreeLimit | None, resources: Resources, what: str
) -> PolynomialSums:
    sums = _cheapest_sums(plan, weights, cut, resources)
    plan.require_time(
        sums.total_seconds, Resources(seconds=min(resources.seconds, MAX_POLYNOMIAL_SECONDS)), what
    )
    return sums


def _cheapest_sums(
    plan: Plan, weights: Sequence[ScoreWeights], cut: DegreeLimit | None, resources: Resources
) -> PolynomialSums:
    sums = PolynomialSums(plan, weights, cut, resources)
    limit = min(resources.seconds, MAX_POLYNOMIAL_SECONDS)
    if _SECONDS_WORTH_A_SEARCH < sums.total_seconds < _MOST_GAIN_FROM_A_SEARCH * limit:
        return PolynomialSums(plan.refined(resources.workers), weights, cut, resources)
    return sums
