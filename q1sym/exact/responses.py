"""How a function of events responds to each channel: the channel's rate times the derivative in it."""

import functools
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy
from flint import arb

from q1sym.base.algebra.rings import at_point, ball_bits, decimal_digits, to_mpf, to_rational
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import HARMLESS
from q1sym.circuit.tables import FactorTable
from q1sym.exact.route import always, total, without_marker
from q1sym.exact.routes import Routes
from q1sym.exact.sets.search import WeightedSearch
from q1sym.exact.sets.singles import SingleFaults, taken
from q1sym.exact.sets.table import scored_table
from q1sym.methods import propagation
from q1sym.methods.method import Task
from q1sym.protocol.queries.query import Event, Quantity
from q1sym.protocol.queries.witness import QUICK_SETS, FaultSearch
from q1sym.protocol.stage import Stage

_SPARE_DIGITS = 8
_MAX_ORDER = 7

Size = Any
"""A ball or a formula."""


class Response(NamedTuple):
    """The response to the channel at one node of a stage's graph. Those of different stages add up."""

    stage: Stage
    node: int
    channel: FactorTable
    size: Size


def exact_responses(
    task: Task, function: Quantity, point: Point, digits: int, most_seconds: float | None = None
) -> tuple[arb, list[Response]]:
    """The function's value and its responses, from the contraction run backwards."""
    routes = {event: Routes(task, event.stage, event.scored).contracted for event in function.events}
    if most_seconds is not None and sum(route.seconds for route in routes.values()) > most_seconds:
        raise LimitError("exact derivatives would take too long.")
    wider = digits + _SPARE_DIGITS
    with ball_bits(8 * wider):
        chances, slopes = {}, {}
        for event, route in routes.items():
            worth = event.mean.worth if event.scored else always
            joint = route.chances(at_point(point, arb), point, wider)
            accepted = arb(0) + total(joint, always) if event.given_acceptance else arb(1)
            chances[event] = (arb(0) + total(joint, worth)) / accepted
            lost = chances[event] if event.given_acceptance else 0
            slopes[event] = [
                Response(event.stage, node, channel, (of_total - lost * of_acceptance) / accepted)
                for node, channel, of_acceptance, of_total in route.slopes(point, worth, wider)
            ]
        if not all(chance.is_finite() for chance in chances.values()):
            return arb(0), []
        middles = {event: to_rational(to_mpf(chance, 2 * wider)) for event, chance in chances.items()}
        weights = _partial_derivatives(function, middles, wider)
        value = function.combine(chances.__getitem__) + arb(0)
        return value, [
            one._replace(size=one.size * weights[event]) for event in weights for one in slopes[event]
        ]


def _partial_derivatives(
    function: Quantity, chances: dict[Event, sympy.Rational], digits: int
) -> dict[Event, arb]:
    """By differences, over a step so short that they are as right as the chances.

    Empty if it is undefined.
    """
    step, width = sympy.Rational(1, 10 ** (10 * digits)), 12 * digits
    start = propagation.value_at(function.combine, chances, width)
    if start is None:
        return {}
    moved = {
        event: propagation.value_at(function.combine, {**chances, event: chances[event] + step}, width)
        for event in chances
    }
    with decimal_digits(width):
        return {
            event: arb(str((moved[event] - start) * step.q)) * arb(1, 10.0 ** (2 - digits))
            for event in chances
        }


def leading_responses(task: Task, function: Quantity, point: Point) -> tuple[int, list[Response]]:
    """The fewest faults that cause a failure, and the responses of the term that such sets make."""
    faultless = {event: _faultless(event, task.noise) for event in function.events}
    with ball_bits(128):
        weights = _partial_derivatives(function, faultless, 16)
    searches = {}
    for event, weight in weights.items():
        if event.scored and not weight.contains(0):
            graph, worths = event.stage.graph, event.scored.worths(event.mean)
            if graph.is_clifford:
                searches[event] = FaultSearch(*scored_table(graph, task.noise, worths), additive=False)
                continue
            if faultless[event]:
                raise LimitError(
                    "the budget is past exact sums, and runs fail without faults, so no smallest sets "
                    f"cause that. Leave {option('budget')} out."
                )
            searches[event] = WeightedSearch(graph, task.noise, worths)
            if event.given_acceptance:
                weights[event] /= WeightedSearch(graph, task.noise, taken(())).score_of(())
    for size in range(1, _MAX_ORDER + 1):
        if not all(search.fits(size, 10 * QUICK_SETS) for search in searches.values()):
            raise LimitError(
                f"the budget is past exact sums, and no set of up to {size - 1} faults causes a failure, "
                f"but larger sets are too many to search. Leave {option('budget')} out."
            )
        found = [
            Response(event.stage, site.node, site.channel, arb(response, response * 1e-10) * weights[event])
            for event, search in searches.items()
            for site, response in search.responses(size, point)
            if response
        ]
        if found:
            return size, found
    return _MAX_ORDER, []


def _faultless(event: Event, noise: Noise) -> sympy.Rational:
    """The event's chance without noise."""
    graph = event.stage.graph
    if graph.is_clifford:
        return sympy.Rational(event.mean.worth(HARMLESS) if event.scored else 1)
    score = event.scored.worths(event.mean) if event.scored else taken(())
    return sympy.Rational(WeightedSearch(graph, noise, score).score_of(()))


def first_order_discards(function: Quantity, noise: Noise) -> list[Response]:
    """The responses of minus the logarithm of a function of histories' acceptances, as linear formulas."""
    singles = {
        event: SingleFaults(graph, noise, taken(graph.triggers))
        for event in function.events
        if not (graph := event.stage.graph).is_clifford
    }
    faultless = {event: sympy.Integer(not event.stage.graph.triggers) for event in function.events}
    faultless |= {event: own.faultless for event, own in singles.items()}
    start, step = function.combine(faultless.__getitem__), sympy.Dummy()
    found = []
    for event in faultless if start != 0 else ():
        moved = function.combine({**faultless, event: faultless[event] + step}.__getitem__)
        weight = -sympy.diff(moved, step).subs(step, 0) / start
        if weight != 0 and event in singles:
            found += _weighted_first_order(event.stage, singles[event], weight)
        elif weight != 0:
            found += _first_order(event.stage, noise, weight)
    return found


def counted_discards(
    task: Task, function: Quantity, order: int, group_of: Callable[[Response], str]
) -> dict[str, sympy.Expr]:
    """The same for groups of channels and disturbances, up to so many rates and angles in a term."""
    weights = defaultdict[str, sympy.Symbol](sympy.Dummy)

    @functools.cache
    def chance(event: Event) -> sympy.Expr:
        route = Routes(task, event.stage, event.scored).contracted
        terms = route.counted_terms(
            order, lambda one: weights[group_of(Response(event.stage, one.node, one.table, None))]
        )
        return terms.total(event.mean.worth if event.scored else always)

    formula = sympy.S.One * function.combine(chance)
    ones = dict.fromkeys(weights.values(), sympy.S.One)
    found = {group: (-formula.diff(weight) / formula).xreplace(ones) for group, weight in weights.items()}
    return {group: without_marker(size, order) for group, size in found.items()}


def _weighted_first_order(stage: Stage, singles: SingleFaults, weight: sympy.Expr) -> list[Response]:
    """Beside T gates, a fault may change a history's acceptance by any amount."""

    @functools.cache
    def size(channel: Channel, chances: tuple[sympy.Expr, ...]) -> sympy.Expr:
        changes = (rate * (chance - singles.faultless) for rate, chance in zip(channel.shares, chances))
        return sympy.expand(weight * sympy.Add(*changes))

    found = (Response(stage, site.node, site.channel, size(site.channel, (*own,))) for site, own in singles)
    return [response for response in found if response.size != 0]


def _first_order(stage: Stage, noise: Noise, weight: sympy.Expr) -> list[Response]:
    """A history's acceptance changes by the faults that leave it or, if it has triggers, that lead to it."""
    graph = stage.graph
    triggers = 2 ** len(graph.triggers) - 1 << len(graph.checks)
    sign = 1 if triggers else -1

    @functools.cache
    def size(channel: Channel, changes: tuple[bool, ...]) -> sympy.Expr:
        return sympy.Add(
            *(sign * weight * rate for (_, rate), is_so in zip(channel.faults, changes) if is_so)
        )

    found = []
    for site in FaultTable(graph, noise, (*graph.checks, *graph.triggers)).sites:
        changes = tuple(effect == triggers if triggers else effect != 0 for effect in site.effects())
        if any(changes):
            found.append(Response(stage, site.node, site.channel, size(site.channel, changes)))
    return found
