"""Series for functions of the stages' successes, through the logarithms of their acceptances."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import sympy
from flint import arb, fmpq

from q1sym.base.algebra.rings import precise, to_rational
from q1sym.base.algebra.series import Series
from q1sym.base.errors import InputError
from q1sym.base.numbers import Point
from q1sym.base.records.notes import caveat, warning
from q1sym.estimate.series.expansion import Acceptance
from q1sym.estimate.series.orders import DEFAULT_ORDER, Orders
from q1sym.estimate.series.remainder import HUGE_LOGARITHM, Remainder
from q1sym.estimate.series.truncation import Powers, cut_logarithm
from q1sym.exact.sets.table import table_of_checks
from q1sym.methods import propagation
from q1sym.methods.method import Answer, Part, Task, Value, Written
from q1sym.protocol.protocol import in_order_of_supply
from q1sym.protocol.queries.query import UNDEFINED, Quantity
from q1sym.protocol.stage import Stage

_TOO_LARGE = warning("the noise is too large for the series to be trusted.")
_COMBINED = caveat(
    "Values are not taken from such a formula: they combine each stage's exponential of a series."
)
_MOST_LOGARITHM = 1000
_SPARE_DIGITS = 10


class _Chance(NamedTuple):
    """A probability within its ends, and the estimated ratio of each term of its series to the last."""

    low: Any
    value: Any
    high: Any
    ratio: fmpq


class SuccessSeries:
    """`may_estimate` says where the estimate of the remainder holds. Elsewhere the remainder is proven."""

    def __init__(self, task: Task, may_estimate: Callable[[Point], bool]) -> None:
        self._quantities, self._may_estimate = task.query.quantities, may_estimate
        self._graphs = {stage: stage.graph for stage in in_order_of_supply(task.query.stages)}
        tables = {graph: table_of_checks(graph, task.noise) for graph in set(self._graphs.values())}
        self._orders = orders = Orders(task.order, list(tables.values()))
        # Sets of three faults say much about the error of lower orders.
        depth = orders.highest_in_symbols(max(orders.order, DEFAULT_ORDER))
        self._ring = orders.ring(depth)
        self._acceptances = {graph: Acceptance(table, self._ring) for graph, table in tables.items()}
        highest = min(acceptance.expansion.highest_order(depth) for acceptance in self._acceptances.values())
        orders.limit(highest)
        if highest < depth:
            self._ring = orders.ring(highest)
            self._acceptances = {graph: Acceptance(table, self._ring) for graph, table in tables.items()}
        orders.find_small_symbols(acceptance.expansion for acceptance in self._acceptances.values())
        self._remainders = {
            acceptance: Remainder(acceptance.expansion, highest) for acceptance in self._acceptances.values()
        }
        self.seconds = sum(acceptance.expansion.seconds(highest) for acceptance in self._acceptances.values())
        self._chance_at = functools.lru_cache(maxsize=1024)(self._chance)

    def answer(self) -> Answer:
        """A part for each function."""
        parts = [
            Part(
                part.name,
                part.labels,
                functools.partial(self._write, part),
                functools.partial(self._value, part),
            )
            for part in self._quantities
        ]
        formula_notes = [] if all(part.powers for part in self._quantities) else [_COMBINED]
        return Answer(parts, self._orders.notes, self._orders.in_powers_of_p, formula_notes)

    def _powers(self, of_successes: Mapping[Stage, int]) -> Powers:
        """A product of successes as one of acceptances."""
        total: Counter[Acceptance] = Counter()
        for stage, power in of_successes.items():
            total[self._acceptances[self._graphs[stage]]] += power
            for supplier, count in stage.suppliers.items():
                total[self._acceptances[self._graphs[supplier]]] -= power * count
        return tuple((power, acceptance) for acceptance, power in total.items() if power)

    def _series(self, powers: Powers) -> Any:
        return _scale(powers) * self._ring.exp(self._exponent(powers))

    def _exponent(self, powers: Powers) -> Any:
        return sum((power * acceptance.log for power, acceptance in powers), self._ring.zero)

    def _write(self, part: Quantity) -> Written:
        ring, orders = self._ring, self._orders
        if part.powers:
            powers = self._powers(part.powers)
            exponential = sympy.exp(orders.cut(ring, self._exponent(powers)))
            return orders.written(
                orders.cut(ring, self._series(powers)), to_rational(_scale(powers)) * exponential
            )
        successes = {stage: Series(ring, self._series(self._powers({stage: 1}))) for stage in part.stages}
        try:
            combined = Series(ring, ring.zero) + part.from_successes(successes.__getitem__)
        except ZeroDivisionError:
            raise InputError(UNDEFINED) from None
        return orders.written(orders.cut(ring, combined.terms), None)

    def _chance(self, powers: Powers, values: tuple[Any, ...], digits: int) -> _Chance:
        point, order, scale = dict(values), self._orders.order, _scale(powers)
        has_strong_noise = any(acceptance.expansion.strong.channels for _, acceptance in powers)
        ratio = low = value = high = fmpq()
        if powers and self._ring.order > 2 and not has_strong_noise and self._may_estimate(point):
            value, error, ratio = cut_logarithm(powers, order, point)
            low, high = value - error, value + error
        elif scale:
            value = sum(self._ring.at(self._exponent(powers), point)[: order + 1])
            for power, acceptance in powers:
                ends = [power * end for end in self._remainders[acceptance].log_acceptance(point, digits)]
                low, high = low + min(ends), high + max(ends)
        least, middle, most = (
            _exponential(scale, log, digits) for log in (min(low, value), value, max(high, value))
        )
        return _Chance(least, middle, most, ratio)

    def _value(self, part: Quantity, point: Point, digits: int) -> Value:
        values = tuple(point.items())
        if part.powers:
            chance = self._chance_at(self._powers(part.powers), values, digits)
        else:
            wider = digits + _SPARE_DIGITS
            chances = {
                stage: self._chance_at(self._powers({stage: 1}), values, wider) for stage in part.stages
            }
            chance = _combined(part, chances, digits)
        low, value, high, ratio = chance
        details = {"order": self._orders.order}
        if value is None:
            return Value(None, details=details, notes=(UNDEFINED,))
        if low is None or high is None:
            return Value(value, reliable=False, details=details, notes=(_TOO_LARGE,))
        reliable = bool(ratio < 1 and high - low <= value)
        is_doubtful = not reliable or (2 * ratio > 1 and high - low > value / 100)
        return Value(value, low, high, None, reliable, details, (_TOO_LARGE,) if is_doubtful else ())


def _scale(powers: Powers) -> fmpq:
    """The product's value when only strong faults occur."""
    if not all(acceptance.expansion.faultless for _, acceptance in powers):
        return fmpq()
    return math.prod((acceptance.expansion.faultless**power for power, acceptance in powers), start=fmpq(1))


def _exponential(scale: fmpq, log: fmpq, digits: int) -> Any:
    if log < -HUGE_LOGARITHM / 2:
        scale = fmpq()
    return precise(lambda _: (scale * arb(min(log, _MOST_LOGARITHM)).exp()).min(1), {}, digits)


def _combined(part: Quantity, chances: Mapping[Stage, _Chance], digits: int) -> _Chance:
    """A function that rises or falls with each success, at its centre and at its two extreme corners."""
    lows, values, highs = (
        {stage: to_rational(ends[end]) for stage, ends in chances.items()} for end in range(3)
    )
    value = propagation.value_at(part.from_successes, values, digits)
    ratio = max(chance.ratio for chance in chances.values())
    least, most = dict(lows), dict(highs)
    for stage, shift in propagation.shifts(
        part.from_successes, lows, values, highs, digits + _SPARE_DIGITS
    ).items():
        if None in shift:
            return _Chance(None, value, None, ratio)
        if shift.at_low > shift.at_high:
            least[stage], most[stage] = highs[stage], lows[stage]
    return _Chance(
        propagation.value_at(part.from_successes, least, digits),
        value,
        propagation.value_at(part.from_successes, most, digits),
        ratio,
    )
