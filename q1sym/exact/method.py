"""`exact`: the cheapest exact sum for each stage and score."""

import functools
import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

import sympy

from q1sym.base.algebra.eigenvalues import restored, shortest
from q1sym.base.algebra.expressions import p
from q1sym.base.algebra.rings import Convert
from q1sym.base.algebra.series import by_degree, expanded
from q1sym.base.errors import InputError, LimitError
from q1sym.base.numbers import Point
from q1sym.base.records.notes import caveat
from q1sym.base.spelling import option
from q1sym.circuit.noise.disturbances import ALL_KINDS
from q1sym.exact.digits import proven
from q1sym.exact.route import DEFAULT_ORDER, FAULTS, Formulas, always, total, without_marker
from q1sym.exact.routes import Routes
from q1sym.exact.states import StateSums
from q1sym.exact.symbolic import Symbolic
from q1sym.methods.method import Answer, Method, Part, Task, Value, Work, Written
from q1sym.protocol.queries.histories import by_attempts, by_histories
from q1sym.protocol.queries.means import Scored, Worth
from q1sym.protocol.queries.query import UNDEFINED, Chance, Event, Number, Quantity, Query
from q1sym.protocol.stage import MAX_HISTORIES, Stage

if TYPE_CHECKING:
    from q1sym.exact.contracted import Contracted

_QUICK_PARITIES = 12
"""A stage's sum over so many parities is quick. Each doubling of the histories is worth one more."""
_PRECISIONS_KEPT = 8
"""Each row of a long chain tries the same few precisions in turn."""
_MOST_SIGNS = 3 * 10**6
_COUNTS_NUMBERS = caveat(
    "Where a formula is cut, its order counts every rate and angle, even a plain number."
)


class _ByStates:
    """The one route of a sum that goes stage by stage."""

    def __init__(self, route: Symbolic, task: Task) -> None:
        self.best = route
        self._write = route.formulas
        if not (task.needs_formula or task.order):
            return
        try:
            route.require_fit()
        except LimitError:
            if not task.order:
                raise
            route.require_first_terms(task.order)
            self._write = functools.partial(route.first_terms, task.order)

    @functools.cached_property
    def formulas(self) -> Formulas:
        return self._write()


RoutesOf = Callable[[Event], Routes | _ByStates]
MakeRoutes = Callable[[Task, Stage, Scored | None], Routes]


class Exact(Method):
    """Sums over the real checks, with every digit proven."""

    name = "exact"
    is_complete = True
    effort_keys = ("workers", "scheduler", "max_memory")
    disturbance_kinds = ALL_KINDS

    def applies(self, task: Task) -> bool:
        return True

    def plan(self, task: Task) -> Work:
        if plan := self.shortcut(task):
            return plan
        has_stages = any(stage.inputs or stage.has_conditions for stage in task.query.stages)
        if has_stages and task.keeps_paulis and task.query.is_local:
            try:
                return _plan_by_states(task)
            except LimitError:
                if _histories(task) > MAX_HISTORIES:
                    raise
        return plan_flat_sums(task, Routes)


def _histories(task: Task) -> int:
    return max(stage.history_count for stage in task.query.stages)


def _plan_by_states(task: Task) -> Work:
    query = by_attempts(task.query)
    most_parities = _QUICK_PARITIES + _histories(task).bit_length() - 1
    sums = StateSums(query.events, task.noise, task.effort.memory, most_parities)
    known = {(event.stage, event.scoring): event for event in query.events}
    routes = {key: _ByStates(sums.route(event), task) for key, event in known.items()}
    seconds = max((each.best.seconds for each in routes.values()), default=0)  # They share their work.
    return Work(_Sums(query, lambda event: routes[event.stage, event.scoring]).answer, seconds)


def plan_flat_sums(task: Task, make_routes: MakeRoutes) -> Work:
    """The plan that sums each history as one circuit."""
    known: dict[Hashable, Routes] = {}

    def routes_of(event: Event) -> Routes:
        key = event.stage.graph, event.scoring
        if key not in known:
            known[key] = make_routes(task, event.stage, event.scored)
        return known[key]

    query = by_histories(task.query)
    # The largest come first, so that a refusal does not wait for the plans of the others.
    largest_first = sorted(query.events, key=lambda event: -len(event.stage.graph.checks))
    best = {routes_of(event).best for event in largest_first}
    sums = _CountedSums(query, routes_of, task.order) if task.disturbance_kinds else _Sums(query, routes_of)
    return Work(sums.answer, math.fsum(route.seconds for route in best))


def _distributions(query: Query, routes_of: RoutesOf) -> list[Quantity]:
    """Beside the means of scores, the chances of those of their outcomes that may occur."""
    return [
        Quantity.of_event(replace(event, mean=chance))
        for event, scoring in zip(query.events, query.scorings)
        for chance in scoring.first.distribution(routes_of(event).best.outcomes).values()
    ]


def _chance(event: Event, total_of: Callable[[Worth], Number]) -> Number:
    weighted = total_of(event.mean.worth)
    return weighted / total_of(always) if event.given_acceptance else weighted


class _Sums:
    """A query's events as numbers and as formulas. All its quantities share them."""

    def __init__(self, query: Query, routes_of: RoutesOf) -> None:
        self._query, self._routes_of, self._is_scored = query, routes_of, not query.is_of_successes
        self._chances = functools.lru_cache(maxsize=_PRECISIONS_KEPT)(self._in_numbers)
        self._formula = functools.cache(lambda event: _chance(event, self._formulas_of(event).total))

    def answer(self) -> Answer:
        quantities = (*self._query.quantities, *_distributions(self._query, self._routes_of))
        return Answer(list(map(self._part, quantities)))

    def _formulas_of(self, event: Event) -> Formulas:
        return self._routes_of(event).formulas

    def _cut(self, formula: sympy.Expr, order: int) -> sympy.Expr:
        return expanded(formula, order)

    def _in_numbers(self, convert: Convert, values: tuple[tuple[str, Fraction], ...], digits: int) -> Chance:
        @functools.cache
        def chance(event: Event) -> Number:
            joint = self._routes_of(event).best.chances(convert, dict(values), digits)
            return _chance(event, lambda worth: convert(sympy.S.Zero) + total(joint, worth))

        return chance

    def _part(self, quantity: Quantity) -> Part:
        scored = quantity.events if self._is_scored else ()
        bounds = (event.mean.bound_among(self._routes_of(event).best.outcomes) for event in scored)
        bound = next(filter(None, bounds), None)

        def value(point: Point, digits: int) -> Value:
            def program(convert: Convert) -> Number:
                return quantity.combine(self._chances(convert, tuple(point.items()), digits))

            return proven(program, point, digits, bound)

        return Part(quantity.name, quantity.labels, functools.partial(self._write, quantity), value)

    def _write(self, quantity: Quantity) -> Written:
        formula = quantity.combine(self._formula)
        orders = (self._formulas_of(event).order for event in quantity.events)
        if order := min(filter(None, orders), default=None):
            return Written(self._cut(restored(_defined(formula)), order), order)
        return Written.complete(shortest(_defined(formula)))


class _CountedSums(_Sums):
    """Under noise that is no Pauli noise, all formulas are whole, or all are cut at a number of faults.

    An angle counts as one fault, and so its square as two.
    """

    def __init__(self, query: Query, routes_of: Callable[[Event], Routes], order: int | None) -> None:
        super().__init__(query, routes_of)
        self._order = order
        self._contracted = lambda event: routes_of(event).contracted
        self._routes = set(map(self._contracted, query.events))
        self._written = functools.cache(self._write_route)
        self._shares = {share for route in self._routes for share in route.counted_shares}
        self._in_powers_of_p = not self._has_faults_without([p])

    def _has_faults_without(self, symbols: Iterable[sympy.Symbol]) -> bool:
        zeros = {symbol: sympy.S.Zero for symbol in symbols if symbol != FAULTS}
        return any(share.xreplace(zeros).has(FAULTS) for share in self._shares)

    @functools.cached_property
    def _is_whole(self) -> bool:
        return self._order is None and all(route.has_quick_formulas() for route in self._routes)

    def answer(self) -> Answer:
        symbols = {symbol for share in self._shares for symbol in share.free_symbols}
        notes = (_COUNTS_NUMBERS,) if self._has_faults_without(symbols) else ()
        return Answer(super().answer().parts, (), self._in_powers_of_p, notes)

    def _write_route(self, route: "Contracted") -> Formulas:
        return route.whole_formulas() if self._is_whole else route.counted_terms(self._order or DEFAULT_ORDER)

    def _formulas_of(self, event: Event) -> Formulas:
        return self._written(self._contracted(event))

    def _cut(self, formula: sympy.Expr, order: int) -> sympy.Expr:
        terms = without_marker(formula, order)
        return sympy.Add(*by_degree(terms, (p,), order)) if self._in_powers_of_p else terms


def _defined(formula: sympy.Expr) -> sympy.Expr:
    @functools.cache
    def length(part: sympy.Expr) -> int:
        return 1 + sum(map(length, part.args))

    if length(formula) > _MOST_SIGNS:  # A stage's formula stands in it once for each way to that stage.
        raise LimitError(f"the exact formula is too long to write out. Ask for values, with {option('p')}.")
    if formula.has(sympy.nan, sympy.zoo):
        raise InputError(UNDEFINED)
    return formula
