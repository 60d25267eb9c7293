"""The choice of an exact route, and exact results as formulas."""

import contextlib
import functools
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import sympy

from q1sym.base.errors import LimitError
from q1sym.base.rings import Degree, Polynomials
from q1sym.base.series import MAX_EXPANDED_SIZE
from q1sym.circuit.scores import Score
from q1sym.circuit.table import FaultTable
from q1sym.methods.exact.fourier import Sum, fourier_sum
from q1sym.methods.exact.signs import MAX_BITS, factors_of
from q1sym.methods.exact.trellis import trellis_sum

MAX_FORMULA_WORK = 12 * 10**10
_QUICK_BITS = 23


def graph_sum(table: FaultTable, score: Score | None = None) -> Sum:
    """For any graph, the chance of acceptance with each value of the score."""
    factors, checks = factors_of(table.sites), table.widths[0]
    if sum(table.widths) > MAX_BITS:
        return trellis_sum(factors, checks, score)
    if sum(table.widths) > _QUICK_BITS:
        with contextlib.suppress(LimitError):
            narrow = trellis_sum(factors, checks, score)
            if narrow.any_ring and narrow.operations < 10**5:
                return narrow
    try:
        return fourier_sum(factors, checks, score)
    except LimitError:
        return trellis_sum(factors, checks, score)


class Symbolic:
    """An exact sum run on polynomials. `table` holds the noise that goes into it."""

    def __init__(self, total: Sum, table: FaultTable) -> None:
        self._total, self._channels = (
            total,
            Counter(one for _, one in table.graph.placed_channels(table.noise)),
        )

    def require_fit(self) -> None:
        """Refuse polynomials that would take too long, from a bound on their degree."""
        convert = Degree.converter()
        each = (sum(map(convert, set(one.spectrum))) ** count for one, count in self._channels.items())
        size = math.prod(each, start=Degree({}))
        digits = size.terms * sum(size.degrees.values())
        work = self._total.operations * digits * (math.sqrt(size.terms) if len(size.degrees) > 1 else 1)
        if not self._total.any_ring or digits > MAX_EXPANDED_SIZE or work > MAX_FORMULA_WORK:
            raise LimitError(
                f"the exact formula, with up to {size.terms} terms, is too large to write out. "
                "Ask for exact values with -p and --set, or for a formula with --method series."
            )

    @functools.cached_property
    def _outcome(self) -> tuple[Polynomials, Any]:
        self.require_fit()
        ring = Polynomials(value for one in self._channels for value in one.spectrum)
        return ring, self._total.run(ring.convert)

    def formula(self, pick: Callable[[Any], Any]) -> sympy.Expr:
        """One polynomial of the sum's outcome."""
        ring, outcome = self._outcome
        return ring.to_sympy(ring.convert(sympy.S.Zero) + pick(outcome))
