"""Answers as series in the number of faults, with their estimated truncation errors."""

import functools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import flint
import sympy

from q1sym.analysis import chain
from q1sym.analysis.series import Acceptance, Expansion, distribution, ring_for
from q1sym.analysis.truncation import Cut, cut_logarithm, cut_mean
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.rings import precise, to_mpf
from q1sym.base.series import Truncated, by_degree, small_symbols
from q1sym.circuit.scores import Score
from q1sym.circuit.table import FaultTable
from q1sym.polar.preparation import preparation
from q1sym.questions.answers import (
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
from q1sym.questions.subject import Subject

DEFAULT_ORDER = 3
_MAX_LEADING_ORDER = 7
_TOO_LARGE = (
    "Warning: p is too large for the series, whose terms hardly shrink. Use --method exact or sample."
)


class _Orders:
    """A series' order, and how its formula is written. An order that nobody asked for may be lowered."""

    def __init__(self, subject: Subject, tables: Sequence[FaultTable]) -> None:
        self.asked, self.notes = read_order(subject), list[str]()
        self.order = self.asked or DEFAULT_ORDER
        self.small = small_symbols(
            chance for table in tables for one in table.channels for _, chance in one.faults
        )
        if subject.symbols and not self.small and any(table.channels for table in tables):
            self.notes.append(
                "Some rates do not vanish with the symbols, so the order counts faults, not powers."
            )

    def limit(self, highest: int) -> None:
        if highest < self.order and (self.asked or not highest):
            remedy = f"Use --order {highest}, or --method sample." if highest else "Use --method sample."
            raise LimitError(
                f"a series of order {self.order} must list too many sets of faults here. {remedy}"
            )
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


def _fields(low: Any, value: Any, high: Any, ratio: Any, order: int) -> dict[str, Any]:
    reliable = bool(ratio < 1 and high - low <= value)
    warn = not reliable or (2 * ratio > 1 and high - low > value / 100)
    details = {"order": order}
    return {
        "value": value,
        "low": low,
        "high": high,
        "reliable": reliable,
        "details": details,
        "notes": (_TOO_LARGE,) * warn,
    }


def _exponential(cuts: Sequence[Cut], combine: Callable[[list[Any]], Any], order: int, digits: int) -> Fields:
    """A rising function of some probabilities, given their logarithms."""

    def end(sign: int) -> Any:
        logs = [max(min(cut.value + sign * cut.error, 0), -(10**9)) for cut in cuts]
        return precise(lambda _: combine([flint.arb(log).exp() for log in logs]), {}, digits)

    return _fields(end(-1), end(0), end(1), max(cut.ratio for cut in cuts), order)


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
    depth = max(orders.order, DEFAULT_ORDER)  # Sets of three faults say much about the error of lower orders.
    ring = ring_for([*tables.values()], depth + 1)
    logs = {end: Acceptance(table, ring) for end, table in tables.items()}
    orders.limit(highest := min(log.expansion.highest_order(depth) for log in logs.values()))
    if highest < depth:
        ring = ring_for([*tables.values()], DEFAULT_ORDER)
        logs = {end: Acceptance(table, ring) for end, table in tables.items()}

    def powers_of(blocks: Sequence[tuple[int, int]], powers: Sequence[int]) -> list[tuple[int, Acceptance]]:
        total: Counter[int] = Counter()
        for (start, end), power in zip(blocks, powers):
            total.update({end: power, start: -power * 2 ** (end - start)})
        return [(power, logs[level]) for level, power in total.items() if level and power]

    def series(powers: Sequence[tuple[int, Acceptance]]) -> Any:
        return ring.exp(sum(power * log.log for power, log in powers))

    def product(quantity: str, powers: Sequence[tuple[int, Acceptance]], labels: Any = None) -> Part:
        def value(point: Point, digits: int) -> Fields:
            return _exponential([cut_logarithm(powers, orders.order, point)], sum, orders.order, digits)

        return Part(quantity, orders.derive(ring, lambda: series(powers)), value, labels or {})

    if not factory or len(factory.blocks) == 1:
        return orders.answer([product("rate", [(1, logs[last])])])
    each = [powers_of([block], [1]) for block in factory.blocks]

    def finite(point: Point, digits: int) -> Fields:
        cuts = [cut_logarithm(powers, orders.order, point) for powers in each]
        return _exponential(cuts, functools.partial(chain.factory_rate, factory), orders.order, digits)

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

    def _expand(self, order: int) -> Expansion:
        return Expansion(self._table, ring_for([self._table], order), self._score)

    @functools.cached_property
    def chances(self) -> dict[Any, Any]:
        found = distribution(self._expansion, self.orders.order)
        while len(found) == 1 and not self.orders.asked and self.orders.order < _MAX_LEADING_ORDER:
            higher = self._expand(order := self.orders.order + 1)
            if not higher.can_score or higher.highest_order(order) < order:
                break
            self._expansion, self.orders.order, found = higher, order, distribution(higher, order)
        return found

    def mean(self, quantity: str, unit: int, bound: str, local: bool) -> Part:
        terms = (
            chance * flint.fmpq(*abs(value / unit).as_integer_ratio())
            for value, chance in self.chances.items()
        )
        return self.part(quantity, sum(terms), local, bound if min(self.chances) < 0 else None)

    def part(
        self, quantity: str, series: Any, local: bool, bound: str | None = None, labels: Any = None
    ) -> Part:
        def value(point: Point, digits: int) -> Fields:
            order = self.orders.order
            cut = cut_mean(self._expansion, series, order, point, local)
            if not cut.value and cut.error:  # No term yet: bound it by the chance of more faults.
                return {
                    "value": to_mpf(min(cut.error, 1), digits),
                    "bound": "upper",
                    "details": {"order": order},
                }
            low, middle, high = (
                to_mpf(max(0, min(1, cut.value + sign * cut.error)), digits) for sign in (-1, 0, 1)
            )
            return _fields(low, middle, high, cut.ratio, order) | {"bound": bound}

        return Part(quantity, self.orders.derive(self._expansion.ring, lambda: series), value, labels or {})


def residual(subject: Subject) -> Answer:
    """Each side's mean least weight per qubit, and the distribution of weights."""
    sides = [(side, _Conditional(subject, side.score)) for side in subject.sides()]
    parts = [own.mean(residual_name(side.name), side.qubits, "lower", local=True) for side, own in sides]
    for side, own in sides:
        for weight in sorted(own.chances, key=abs):
            part = own.part(
                "weight_probability", own.chances[weight], False, labels=weight_labels(side.name, weight)
            )
            parts.append(part._replace(value=functools.partial(_without_notes, part.value)))
    return (
        sides[0][1]
        .orders.answer(parts)
        ._replace(notes=[note for _, own in sides for note in own.orders.notes])
    )


def _without_notes(value: Callable[[Point, int], Fields], point: Point, digits: int) -> Fields:
    return {**value(point, digits), "notes": ()}


def failure(subject: Subject, score: Score) -> Answer:
    """The mean of a failure score over accepted runs."""
    own = _Conditional(subject, score)
    return own.orders.answer([own.mean("logical", 1, "upper", local=False)])
