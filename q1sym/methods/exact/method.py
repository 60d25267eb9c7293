"""`exact`: the cheapest exact sum for each stage and score."""

import functools
from collections.abc import Callable, Hashable, Sequence

import sympy

from q1sym.base.errors import InputError
from q1sym.base.numbers import Point
from q1sym.base.rings import Convert
from q1sym.base.series import expanded
from q1sym.methods.exact.digits import proven
from q1sym.methods.exact.route import always, total
from q1sym.methods.exact.routes import Routes
from q1sym.methods.method import Answer, Method, Part, Plan, Task, Value, Written
from q1sym.protocols.stage import Stage
from q1sym.quantities.events import Combined, Event, OfEvents, successes_over_paths
from q1sym.quantities.kinds import UNDEFINED, Number, OfScores, OfSuccesses, Scored, Worth

RoutesOf = Callable[[Event], Routes]


class Exact(Method):
    """Sums over the real checks, with every digit proven."""

    name = "exact"
    is_complete = True
    effort_keys = ("workers", "scheduler", "max_memory")

    def applies(self, task: Task) -> bool:
        return isinstance(task.quantity, OfSuccesses | OfScores | OfEvents)

    def routes(self, task: Task, stage: Stage, scored: Scored | None) -> Routes:
        """The ways to sum one attempt at a stage, with all that it takes in."""
        return Routes(task, stage, scored)

    def plan(self, task: Task) -> Plan:
        known: dict[Hashable, Routes] = {}

        def routes_of(event: Event) -> Routes:
            key = event.stage.graph, id(event.scored)
            if key not in known:
                known[key] = self.routes(task, event.stage, event.scored)
            return known[key]

        quantity = task.quantity
        if isinstance(quantity, OfSuccesses):
            quantity = successes_over_paths(quantity)
        functions: Callable[[], Sequence[Combined]]
        if isinstance(quantity, OfEvents):
            events, functions = quantity.events, functools.partial(list, quantity.parts)
        elif isinstance(quantity, OfScores):
            events = [Event(task.protocol.product, one, one.mean, True) for one in quantity.parts]
            functions = functools.partial(_means, events, routes_of)
        # The largest come first, so that a refusal does not wait for the plans of the others.
        largest_first = sorted(events, key=lambda event: -len(event.stage.graph.checks))
        seconds = sum(routes.best.seconds for routes in dict.fromkeys(map(routes_of, largest_first)))
        return Plan(lambda: Answer([_part(function, routes_of) for function in functions()]), seconds)


def _means(events: list[Event], routes_of: RoutesOf) -> list[Combined]:
    """Each score's mean, and then the chances of those of its outcomes that may occur."""
    listed = list(events)
    for event in events:
        chances = event.scored.distribution(routes_of(event).best.outcomes) if event.scored else {}
        listed += [Event(event.stage, event.scored, chance, True) for chance in chances.values()]
    return [Combined.of_event(event) for event in listed]


def _chance(event: Event, total_of: Callable[[Worth], Number]) -> Number:
    weighted = total_of(event.mean.worth if event.scored else always)
    return weighted / total_of(always) if event.given_acceptance else weighted


def _part(function: Combined, routes_of: RoutesOf) -> Part:
    routes = {event: routes_of(event) for event in function.events}
    bounds = (event.mean.bound_among(routes[event].best.outcomes) for event in routes)
    bound = next(filter(None, bounds), None)

    def value(point: Point, digits: int) -> Value:
        def program(convert: Convert) -> Number:
            @functools.cache
            def chance(event: Event) -> Number:
                joint, zero = routes[event].best.chances(convert, point, digits), convert(sympy.S.Zero)
                return _chance(event, lambda worth: zero + total(joint, worth))

            return function.combine(chance)

        return proven(program, point, digits, bound)

    def write() -> Written:
        formula = function.combine(lambda event: _chance(event, routes[event].formulas.total))
        if formula.has(sympy.nan, sympy.zoo):
            raise InputError(UNDEFINED)
        order = min(filter(None, (each.formulas.order for each in routes.values())), default=None)
        return Written(expanded(formula, order), order) if order else Written.complete(formula)

    return Part(function.name, function.labels, write, value)
