"""Series for the means of a score over accepted runs, with proven remainders."""

import functools
from typing import Any

from flint import fmpq

from q1sym.base.algebra.rings import to_mpf
from q1sym.base.bits.words import to_words
from q1sym.base.errors import InputError, LimitError
from q1sym.base.numbers import Point
from q1sym.base.records.notes import warning
from q1sym.base.records.results import Bound
from q1sym.circuit.scores import HARMLESS, Outcome
from q1sym.estimate.series.expansion import Expansion, distribution
from q1sym.estimate.series.orders import Orders
from q1sym.estimate.series.remainder import Remainder
from q1sym.exact.sets.table import table_of_checks
from q1sym.methods.method import Part, Task, Value, Written
from q1sym.protocol.queries.means import Mean, Scored
from q1sym.protocol.queries.query import UNDEFINED
from q1sym.protocol.stage import Stage

_MAX_LEADING_ORDER = 7
_UNASKED_SHARE_OF_WEIGHING = 0.02
UNPROVEN = warning("the terms that the series leaves out may be larger than those that it holds.")


class MeanSeries:
    """Unless an order is given, the series goes on to its leading term. It has a `share` of the limits."""

    def __init__(self, task: Task, stage: Stage, scored: Scored, share: float = 1) -> None:
        no_flips = to_words([0], len(scored.score.parities))
        if stage.graph.is_clifford and scored.score.evaluate(no_flips).values.any():
            raise LimitError("the decoder errs even without faults, so there is no series to start from.")
        self.scored, self._share = scored, share
        self._table = table_of_checks(stage.graph, task.noise, scored.score.parities)
        self._unasked_share = 1 if stage.graph.is_clifford else _UNASKED_SHARE_OF_WEIGHING
        self.orders = Orders(task.order, [self._table])
        self._expansion = self._expand(self.orders.order)
        self.orders.limit(self._expansion.highest_order(self.orders.order, share))
        self.orders.find_small_symbols([self._expansion])
        self.seconds = self._expansion.seconds(self.orders.order)

    def _expand(self, order: int) -> Expansion:
        return Expansion(self._table, self.orders.ring(order), self.scored.score)

    @functools.cached_property
    def chances(self) -> dict[Outcome, Any]:
        """The series for the chance of each outcome."""
        orders = self.orders
        if not self._expansion.faultless:
            return {HARMLESS: self._expansion.ring.zero}
        found = distribution(self._expansion, orders.order)
        last = orders.order if orders.asked else orders.highest_in_symbols(_MAX_LEADING_ORDER)
        while len(found) == 1 and orders.order < last and self._expansion.can_score:
            order = orders.order + 1
            higher = self._expand(order)
            if higher.highest_order(order, self._share * self._unasked_share) < order:
                break
            self._expansion, orders.order, found = higher, order, distribution(higher, order)
        return found

    @functools.cached_property
    def _remainder(self) -> Remainder:
        return Remainder(self._expansion, self.orders.order)

    def part(self, mean: Mean, warns: bool) -> Part:
        """One mean. If it `warns`, an unreliable value has a note."""
        weighted = (
            chance * fmpq(*mean.worth(outcome).as_integer_ratio()) for outcome, chance in self.chances.items()
        )
        series = sum(weighted)
        value = functools.partial(self._value, mean, series, warns)
        return Part(mean.name, mean.labels, functools.partial(self._write, series), value)

    def _write(self, series: Any) -> Written:
        if not self._expansion.faultless:
            raise InputError(UNDEFINED)
        terms = self.orders.cut(self._expansion.ring, series)
        return self.orders.written(terms, terms)

    def _value(self, mean: Mean, series: Any, warns: bool, point: Point, digits: int) -> Value:
        order, expansion = self.orders.order, self._expansion
        details = {"order": order}
        if not expansion.faultless:
            return Value(None, details=details, notes=(UNDEFINED,))
        total = max(fmpq(0), min(fmpq(1), sum(expansion.ring.at(series, point)[: order + 1])))
        least = most = total
        if expansion.can_score:
            least, most = self._remainder.mean(mean.least, mean.most, point, digits)
        low, value, high = (to_mpf(end, digits) for end in (min(least, total), total, max(most, total)))
        if not value and high:  # No term yet.
            return Value(high, low, high, Bound.UPPER, details=details)
        reliable = bool(high - low <= value)
        notes = (UNPROVEN,) if warns and not reliable else ()
        return Value(value, low, high, mean.bound_among(self.chances), reliable, details, notes)
