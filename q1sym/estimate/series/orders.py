"""The order of a series, and how its formula is written."""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy

from q1sym.base.algebra.expressions import symbol_names
from q1sym.base.algebra.series import Truncated, by_degree, small_symbols
from q1sym.base.errors import LimitError
from q1sym.base.records.notes import caveat
from q1sym.base.spelling import option
from q1sym.circuit.fault_table import FaultTable
from q1sym.estimate.series.expansion import Expansion, chances_of, highest_ring_order
from q1sym.methods.method import Written

DEFAULT_ORDER = 3


class Orders:
    """An order that nobody asked for may be lowered to fit the limits. Rings hold one order more."""

    def __init__(self, asked: int | None, tables: Sequence[FaultTable]) -> None:
        self.asked, self.order = asked, asked or DEFAULT_ORDER
        self.notes: list[str] = []
        self.small: tuple[sympy.Symbol, ...] = ()
        self._tables = tables
        self.limit(self.highest_in_symbols(self.order), "has too many terms in these symbols")

    @property
    def in_powers_of_p(self) -> bool:
        """Whether p alone is the small symbol."""
        return [symbol.name for symbol in self.small] == ["p"]

    def highest_in_symbols(self, wanted: int) -> int:
        """The highest order up to `wanted` whose series have few enough terms."""
        return highest_ring_order(self._tables, wanted + 1) - 1

    def ring(self, order: int) -> Truncated:
        """Series for sets of up to this many faults."""
        return Truncated(chances_of(self._tables), order + 1)

    def limit(self, highest: int, cause: str = "must list too many sets of faults here") -> None:
        """Lower the order to `highest`, or refuse."""
        if highest >= self.order:
            return
        if self.asked or highest < 1:
            remedy = f" Use {option('order', highest)}." if highest > 0 else ""
            raise LimitError(f"a series of order {self.order} {cause}.{remedy}")
        self.order = highest
        self.notes.append(f"Order {highest} is the highest within the limits here.")

    def find_small_symbols(self, expansions: Iterable[Expansion]) -> None:
        """Choose the symbols in whose powers the formula is written."""
        chances = []
        for expansion in expansions:
            chances += [chance for channel in expansion.weak_channels for _, chance in channel.faults]
            if expansion.strong.channels:
                self.notes.append(
                    caveat("Large fixed rates are taken whole, and the order counts the other faults.")
                )
        self.small = small_symbols(chances)
        if symbol_names(*chances) and not self.small:
            self.notes.append(
                caveat("Some rates do not vanish with the symbols, so the order counts faults, not powers.")
            )

    def cut(self, ring: Truncated, series: Any) -> sympy.Expr:
        """The terms with up to `order` faults."""
        return sympy.Add(*ring.terms(series)[: self.order + 1])

    def written(self, terms: sympy.Expr, evaluated: sympy.Expr | None) -> Written:
        """Those terms as a formula in powers of the small symbols. With none it is a big O."""
        formula = sympy.Add(*by_degree(terms, self.small, self.order)) if self.small else terms
        if formula == 0:
            size = self.small[0] if len(self.small) == 1 else sympy.Symbol("rates")
            return Written(sympy.Order(size ** (self.order + 1)), self.order)
        return Written(formula, self.order, evaluated)
