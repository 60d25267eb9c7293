"""`series` for functions of events. Each event is an acceptance's series times a mean's."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy
from flint import arb, fmpq

from q1sym.base.algebra.expressions import p
from q1sym.base.algebra.rings import ball_bits, to_mpf, to_rational
from q1sym.base.algebra.series import expanded
from q1sym.base.errors import InputError, LimitError
from q1sym.base.numbers import Point
from q1sym.base.records.notes import caveat
from q1sym.base.records.results import Bound
from q1sym.estimate.series.means import UNPROVEN, MeanSeries
from q1sym.estimate.series.orders import DEFAULT_ORDER
from q1sym.estimate.series.successes import SuccessSeries
from q1sym.methods import propagation
from q1sym.methods.method import Answer, Part, Task, Value, Work, Written
from q1sym.protocol.queries.histories import by_histories
from q1sym.protocol.queries.query import UNDEFINED, Event, Quantity, Query, Scoring
from q1sym.protocol.stage import Stage

_SPARE_DIGITS = 10
_COMBINED = caveat(
    "Values are not taken from such a formula: they combine a series for each circuit that is summed."
)


def plan_for_events(task: Task) -> Work:
    """For branches and rounds. All its series have one order."""
    task, order = replace(task, query=by_histories(task.query)), task.order or DEFAULT_ORDER
    while True:
        try:
            factors = _Factors(replace(task, order=order), order)
        except LimitError:
            if task.order or order == 1:
                raise
            order -= 1
        else:
            return Work(factors.answer, factors.seconds)


class _Factors:
    """The series whose products are the events."""

    def __init__(self, task: Task, order: int) -> None:
        self._functions, self._order = task.query.quantities, order
        self._acceptances: dict[Stage, SuccessSeries] = {}
        self._means: dict[tuple[Stage, Scoring | None], MeanSeries] = {}
        for event in task.query.events:
            if not event.given_acceptance and event.stage not in self._acceptances:
                acceptance = Query("rate", [Quantity.product("rate", {event.stage: 1})])
                self._acceptances[event.stage] = SuccessSeries(
                    replace(task, query=acceptance), lambda _: False
                )
            if event.scored and (event.stage, event.scoring) not in self._means:
                self._means[event.stage, event.scoring] = MeanSeries(task, event.stage, event.scored)
        self.seconds = sum(one.seconds for one in self._acceptances.values())
        self.seconds += sum(one.seconds for one in self._means.values())

    def answer(self) -> Answer:
        answers = {stage: series.answer() for stage, series in self._acceptances.items()}

        @functools.cache
        def factors(event: Event) -> list[Part]:
            of_acceptance = [] if event.given_acceptance else [answers[event.stage].parts[0]]
            series = self._means.get((event.stage, event.scoring))
            return [*of_acceptance, series.part(event.mean, warns=False)] if series else of_acceptance

        orders = [series.orders for series in self._means.values()]
        notes = [
            *(note for one in orders for note in one.notes),
            *(note for one in answers.values() for note in one.notes),
        ]
        in_powers = any(
            [*(one.in_powers_of_p for one in orders), *(one.in_powers_of_p for one in answers.values())]
        )
        parts = [
            Part(
                function.name,
                function.labels,
                functools.partial(self._write, function, factors, in_powers),
                functools.partial(self._value, function, factors),
            )
            for function in self._functions
        ]
        return Answer(parts, list(dict.fromkeys(notes)), in_powers, [_COMBINED])

    def _write(
        self, function: Quantity, factors: Callable[[Event], Sequence[Part]], in_powers: bool
    ) -> Written:
        formula = function.combine(
            lambda event: sympy.Mul(*(one.write().formula.removeO() for one in factors(event)))
        )
        if formula.has(sympy.nan, sympy.zoo):
            raise InputError(UNDEFINED)
        if in_powers:
            formula = expanded(formula, self._order) or sympy.Order(p ** (self._order + 1))
        return Written(formula, self._order)

    def _value(
        self, function: Quantity, factors: Callable[[Event], Sequence[Part]], point: Point, digits: int
    ) -> Value:
        """The interval holds the function's value wherever each factor lies within its own."""
        wider, details = digits + _SPARE_DIGITS, {"order": self._order}
        found = {event: [one.value(point, wider) for one in factors(event)] for event in function.events}
        if any(one.value is None and event.given_acceptance for event in found for one in found[event]):
            return Value(None, details=details, notes=(UNDEFINED,))
        ends = {event: [*map(_ends, found[event])] for event in found}
        lows, middles, highs = (
            {event: math.prod(one[end] for one in ends[event]) for event in ends} for end in range(3)
        )
        value = propagation.value_at(function.combine, middles, digits)
        if value is None:
            return Value(None, details=details, notes=(UNDEFINED,))
        with ball_bits(4 * wider):
            ball = function.combine(lambda event: _ball(lows[event]).union(_ball(highs[event]))) + arb(0)
            if not ball.is_finite():
                return Value(value, reliable=False, details=details, notes=(UNPROVEN,))
            least, most = ball.lower().max(0), ball.upper().min(1) if function.is_chance else ball.upper()
        low, high = min(value, to_mpf(least, digits)), to_mpf(most, digits)
        value = min(value, high)
        if not value and high:  # No term yet.
            return Value(high, low, high, Bound.UPPER, details=details)
        bounds = (one.bound for event in found for one in found[event] if not _has_no_term(one))
        reliable = bool(high - low <= value)
        return Value(
            value,
            low,
            high,
            next(filter(None, bounds), None),
            reliable,
            details,
            () if reliable else (UNPROVEN,),
        )


def _has_no_term(factor: Value) -> bool:
    return factor.bound is Bound.UPPER and factor.value == factor.high and not factor.low


def _ends(factor: Value) -> tuple[sympy.Rational, ...]:
    """The least that a chance may be, its series' value, and the most."""
    if factor.value is None:  # A mean over no runs, which is multiplied by 0.
        return (sympy.S.Zero,) * 3
    middle = sympy.S.Zero if _has_no_term(factor) else to_rational(factor.value)
    if factor.low is None:
        return sympy.S.Zero, middle, sympy.S.One
    return to_rational(factor.low), middle, to_rational(factor.high)


def _ball(number: sympy.Rational) -> arb:
    return arb(fmpq(number.p, number.q))
