"""Answers as series in the number of faults, with bounds on what is left out."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import sympy
from flint import arb, fmpq

from q1sym.api.answers import (
    UNDEFINED,
    Answer,
    Derived,
    Fields,
    Part,
    block_labels,
    from_parts,
    read_order,
    residual_name,
    weight_labels,
)
from q1sym.api.subject import Subject
from q1sym.base.errors import InputError, LimitError
from q1sym.base.numbers import Point
from q1sym.base.rings import precise, to_mpf
from q1sym.base.series import Truncated, by_degree, small_symbols
from q1sym.circuit.scores import Score
from q1sym.circuit.table import FaultTable
from q1sym.methods.series.expansion import Acceptance, Expansion, chances_of, distribution, highest_ring_order
from q1sym.methods.series.remainder import HUGE_LOGARITHM, Remainder, Worth
from q1sym.methods.series.truncation import Powers, cut_logarithm
from q1sym.polar.calibration import series_estimate_holds
from q1sym.polar.preparation import preparation
from q1sym.quantities import chain

DEFAULT_ORDER = 3
_MAX_LEADING_ORDER = 7
_TOO_LARGE = "Warning: p is too large for the series, whose terms hardly shrink. Use --method sample."
_UNPROVEN = (
    "Warning: the terms that the series leaves out may be larger than those that it holds. "
    "Use --method sample, or exact where that is within its limits."
)


class _Orders:
    """A series' order, and how its formula is written. An order that nobody asked for may be lowered."""

    def __init__(self, subject: Subject, tables: Sequence[FaultTable]) -> None:
        self.asked, self.notes = read_order(subject), list[str]()
        self.order = self.asked or DEFAULT_ORDER
        self.chances, self._symbolic = chances_of(tables), bool(subject.symbols)
        self.limit(highest_ring_order(tables, self.order + 1) - 1, "has too many terms in these symbols")

    def expanding(self, expansions: Sequence[Expansion]) -> None:
        chances = [
            chance
            for expansion in expansions
            for channel in expansion.weak_channels
            for _, chance in channel.faults
        ]
        self.small = small_symbols(chances)
        if any(expansion.strong.channels for expansion in expansions):
            self.notes.append("Large fixed rates are taken whole, and the order counts the other faults.")
        if self._symbolic and not self.small and chances:
            self.notes.append(
                "Some rates do not vanish with the symbols, so the order counts faults, not powers."
            )

    def limit(self, highest: int, cause: str = "must list too many sets of faults here") -> None:
        if highest < self.order and (self.asked or highest < 1):
            remedy = f"Use --order {highest}, or --method sample." if highest > 0 else "Use --method sample."
            raise LimitError(f"a series of order {self.order} {cause}. {remedy}")
        if highest < self.order:
            self.order = highest
            self.notes.append(f"Order {highest} is the highest within the limits here.")

    def derive(self, ring: Truncated, series: Callable[[], Any]) -> Callable[[], Derived]:
        order = self.order

        def derive() -> Derived:
            formula = sympy.Add(*ring.terms(series())[: order + 1])
            formula = sympy.Add(*by_degree(formula, self.small, order)) if self.small else formula
            size = self.small[0] if len(self.small) == 1 else sympy.Symbol("rates")
            return formula if formula != 0 else sympy.Order(size ** (order + 1)), order

        return derive

    def answer(self, parts: Sequence[Part]) -> Answer:
        return from_parts("series", parts, self.notes, [*map(str, self.small)] == ["p"])


class _Logarithm(NamedTuple):
    """A probability is `scale` times the exponential of `value`, which lies between `low` and `high`."""

    scale: fmpq
    low: fmpq
    value: fmpq
    high: fmpq
    ratio: fmpq = fmpq()


def _exponential(
    logs: Sequence[_Logarithm], combine: Callable[[list[Any]], Any], order: int, digits: int
) -> Fields:
    """A rising function of some probabilities, given their logarithms."""

    def chance(scale: fmpq, log: fmpq) -> arb:
        return (scale * arb(min(log, 1000)).exp()).min(1) if log > -HUGE_LOGARITHM / 2 else arb(0)

    def at(end: str) -> Any:
        return precise(lambda _: combine([chance(log.scale, getattr(log, end)) for log in logs]), {}, digits)

    low, value, high, ratio = at("low"), at("value"), at("high"), max(log.ratio for log in logs)
    reliable = bool(ratio < 1 and high - low <= value)
    warn = not reliable or (2 * ratio > 1 and high - low > value / 100)
    notes = (_TOO_LARGE,) if warn else ()
    details = {"order": order}
    return {
        "value": value,
        "low": low,
        "high": high,
        "reliable": reliable,
        "details": details,
        "notes": notes,
    }


def rate(subject: Subject) -> Answer:
    """The acceptance through its logarithm, and a factory's rate from the acceptances at its regroupings."""
    factory = subject.factory
    graphs = (
        {end: preparation(factory.recipe.through(end), subject.noise.idles) for end in factory.schedule}
        if factory
        else {1: subject.graph}
    )
    tables = {end: FaultTable(graph, subject.noise, graph.checks) for end, graph in graphs.items()}
    orders, last = _Orders(subject, [*tables.values()]), max(tables)
    depth = highest_ring_order(tables.values(), max(orders.order, DEFAULT_ORDER) + 1) - 1
    ring = Truncated(orders.chances, depth + 1)
    logs = {end: Acceptance(table, ring) for end, table in tables.items()}
    orders.limit(highest := min(log.expansion.highest_order(depth) for log in logs.values()))
    if highest < depth:
        ring = Truncated(orders.chances, highest + 1)
        logs = {end: Acceptance(table, ring) for end, table in tables.items()}
    orders.expanding([log.expansion for log in logs.values()])
    remainders = {log: Remainder(log.expansion, ring.order - 1) for log in logs.values()}

    def powers_of(blocks: Sequence[tuple[int, int]], powers: Sequence[int]) -> Powers:
        total: Counter[int] = Counter()
        for (start, end), power in zip(blocks, powers):
            total.update({end: power, start: -power * 2 ** (end - start)})
        return [(power, logs[level]) for level, power in total.items() if level and power]

    def scale(powers: Powers) -> fmpq:
        if not all(log.expansion.faultless for _, log in powers):
            return fmpq(0)
        return math.prod(log.expansion.faultless**power for power, log in powers)

    def exponent(powers: Powers) -> Any:
        return sum(power * log.log for power, log in powers)

    def series(powers: Powers) -> Any:
        return scale(powers) * ring.exp(exponent(powers))

    def logarithm(powers: Powers, point: Point, digits: int) -> _Logarithm:
        if not scale(powers):
            return _Logarithm(fmpq(), fmpq(), fmpq(), fmpq())
        strong = any(log.expansion.strong.channels for _, log in powers)
        if factory and not strong and ring.order > 2 and series_estimate_holds(subject.noise, point):
            cut = cut_logarithm(powers, orders.order, point)
            return _Logarithm(fmpq(1), cut.value - cut.error, cut.value, cut.value + cut.error, cut.ratio)
        value = sum(ring.at(exponent(powers), point)[: orders.order + 1])
        ends = [
            sorted(power * end for end in remainders[log].log_acceptance(point, digits))
            for power, log in powers
        ]
        low, high = map(sum, zip(*ends))
        return _Logarithm(scale(powers), min(low, value), value, max(high, value))

    def evaluated(powers: Powers) -> sympy.Expr:
        terms = ring.terms(exponent(powers))[: orders.order + 1]
        return sympy.Rational(str(scale(powers))) * sympy.exp(sympy.Add(*terms))

    def product(quantity: str, powers: Powers, labels: Any = None) -> Part:
        def value(point: Point, digits: int) -> Fields:
            return _exponential([logarithm(powers, point, digits)], sum, orders.order, digits)

        return Part(quantity, orders.derive(ring, lambda: series(powers)), value, labels or {})

    if not factory or len(factory.blocks) == 1:
        return orders.answer([product("rate", [(1, logs[last])])])
    each = [powers_of([block], [1]) for block in factory.blocks]

    def finite(point: Point, digits: int) -> Fields:
        found = [logarithm(powers, point, digits) for powers in each]
        return _exponential(found, functools.partial(chain.factory_rate, factory), orders.order, digits)

    if chain.is_product(factory):
        first = product("rate", powers_of(factory.blocks, chain.powers(factory)))
    else:
        first = Part(
            "rate",
            orders.derive(ring, lambda: chain.series_rate(factory, [*map(series, each)], ring)),
            finite,
        )
    blocks = [
        product("block_success", powers, block_labels(block)) for powers, block in zip(each, factory.blocks)
    ]
    return orders.answer([first, product("single_attempt_rate", [(1, logs[last])]), *blocks])


class _Conditional:
    """A score's distribution over accepted runs. Unless an order is given, it reaches the leading term."""

    def __init__(self, subject: Subject, score: Score) -> None:
        self._table, self._score = subject.table(score.parities), score
        self.orders = _Orders(subject, [self._table])
        self._expansion = self._expand(self.orders.order)
        self.orders.limit(self._expansion.highest_order(self.orders.order))
        self.orders.expanding([self._expansion])

    def _expand(self, order: int) -> Expansion:
        return Expansion(self._table, Truncated(self.orders.chances, order + 1), self._score)

    @functools.cached_property
    def chances(self) -> dict[Any, Any]:
        if not self._expansion.faultless:
            return {Fraction(0): self._expansion.ring.zero}
        found = distribution(self._expansion, self.orders.order)
        most = highest_ring_order([self._table], _MAX_LEADING_ORDER + 1) - 1
        while len(found) == 1 and not self.orders.asked and self.orders.order < most:
            higher = self._expand(order := self.orders.order + 1)
            if not higher.can_score or higher.highest_order(order) < order:
                break
            self._expansion, self.orders.order, found = higher, order, distribution(higher, order)
        return found

    @functools.cached_property
    def _remainder(self) -> Remainder:
        return Remainder(self._expansion, self.orders.order)

    def mean(self, quantity: str, unit: int, bound: str) -> Part:
        def worth(value: Fraction) -> Fraction:
            return abs(value / unit)

        return self.part(quantity, worth, bound if min(self.chances) < 0 else None)

    def part(self, quantity: str, worth: Worth, bound: str | None = None, labels: Any = None) -> Part:
        series = sum(
            chance * fmpq(*worth(value).as_integer_ratio()) for value, chance in self.chances.items()
        )
        order, ring = self.orders.order, self._expansion.ring

        def least(value: Fraction) -> Fraction:
            return Fraction(0) if value < 0 and bound == "upper" else worth(value)

        def most(value: Fraction) -> Fraction:
            return Fraction(1) if value < 0 and bound == "lower" else worth(value)

        def value(point: Point, digits: int) -> Fields:
            details = {"order": order}
            if not self._expansion.faultless:
                return {"value": None, "notes": (UNDEFINED,), "details": details}
            total = max(fmpq(0), min(fmpq(1), sum(ring.at(series, point)[: order + 1])))
            low = high = total
            if self._expansion.can_score:
                low, high = self._remainder.mean(least, most, point, digits)
            low, middle, high = (to_mpf(end, digits) for end in (min(low, total), total, max(high, total)))
            ends = {"low": low, "high": high, "details": details}
            if not total and high:  # No term yet.
                return ends | {"value": high, "bound": "upper"}
            reliable = bool(high - low <= middle)
            notes = () if reliable or labels else (_UNPROVEN,)
            return ends | {"value": middle, "bound": bound, "reliable": reliable, "notes": notes}

        def undefined() -> Derived:
            raise InputError(UNDEFINED)

        derive = self.orders.derive(ring, lambda: series) if self._expansion.faultless else undefined
        return Part(quantity, derive, value, labels or {})


def residual(subject: Subject) -> Answer:
    """Each side's mean least weight per qubit, and the distribution of weights."""
    sides = [(side, _Conditional(subject, side.score)) for side in subject.sides()]
    parts = [own.mean(residual_name(side.name), side.qubits, "lower") for side, own in sides]
    for side, own in sides:
        for weight in sorted(own.chances, key=abs):
            is_weight = functools.partial(_indicator, weight)
            parts.append(own.part("weight_probability", is_weight, labels=weight_labels(side.name, weight)))
    notes = [note for _, own in sides for note in own.orders.notes]
    return sides[0][1].orders.answer(parts)._replace(notes=notes)


def _indicator(wanted: Fraction, value: Fraction) -> Fraction:
    return Fraction(value == wanted)


def failure(subject: Subject, score: Score) -> Answer:
    """The mean of a failure score over accepted runs."""
    own = _Conditional(subject, score)
    return own.orders.answer([own.mean("logical", 1, "upper")])
