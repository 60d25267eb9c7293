"""Results as plain frozen records. They compute nothing, and do not know how they are shown."""

import enum
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import mpmath
import sympy

from q1sym.base.algebra.rings import GUARD_DIGITS, decimal_digits, to_mpf
from q1sym.base.numbers import Point
from q1sym.base.records.charts import Chart
from q1sym.base.records.digits import DEFAULT_DIGITS

Cell = Any
"""Text, a count, a given Fraction, a formula, a number record, a list or mapping of those, or None."""
Labels = Mapping[str, Cell]
Row = Mapping[str, Cell]

HEADLINES = ("rate", "residual", "residual_x", "residual_z", "logical", "logical_x", "logical_z")
"""The quantities that are plotted and compared."""
DISCARD_CURVE = "logical_against_discards"
"""The table whose chart is plotted in their place."""


class Bound(enum.StrEnum):
    """Which way the truth lies from a value that is only a bound."""

    UPPER = "upper"
    LOWER = "lower"

    __repr__ = str.__repr__


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ResultRecord:
    """What every answer has.

    `labels` tell apart results of one quantity, `notes` say what a reader must know, and `related`
    holds the other results of the same question.
    """

    quantity: str
    method: str
    labels: Labels = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    related: tuple[Any, ...] = ()

    def __iter__(self) -> Iterator[Any]:
        """This result, and then all that are related to it."""
        yield self
        for result in self.related:
            yield from result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EstimateRecord(ResultRecord):
    """A number and what it is. `value` is an mpf, a count, or None where it is undefined.

    `low` and `high` are the ends of a sample's 95% interval, or hold what a series leaves out.
    `bound` is set for a value that is only a bound. `details` holds counts, diagnostics and a series' order.
    """

    value: Any
    digits: int = DEFAULT_DIGITS
    point: Point = field(default_factory=dict)
    low: Any = None
    high: Any = None
    bound: Bound | None = None
    reliable: bool = True
    details: Row = field(default_factory=dict)
    calculated: tuple[Any, Any] | None = None
    """For a result of arithmetic, the ends that its operands' intervals and last digits allow."""

    def __float__(self) -> float:
        return float("nan") if self.value is None else float(self.value)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Equation(ResultRecord):
    """A quantity as a formula, which is complete unless it is cut at an `order`.

    `coefficients` are those of a cut formula in powers of p. Where values come from another expression
    than the formula, such as a series' exponential, that is `evaluated`. A reader is shown every term of
    one that `is_expanded` on request.
    """

    formula: sympy.Expr
    order: int | None = None
    coefficients: tuple[sympy.Expr, ...] | None = None
    evaluated: sympy.Expr | None = None
    is_expanded: bool = False
    known: tuple[tuple[sympy.Symbol, sympy.Expr], ...] = ()
    """Other quantities, by name, in which a display may write this one."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TableRecord(ResultRecord):
    """Rows of named cells. A table `of_estimates` lists those that are related to it.

    A reader is shown only the first `shown_rows` of a ranked table. Programs get them all.
    """

    rows: tuple[Row, ...]
    title: str = ""
    of_estimates: bool = False
    chart: Chart | None = None
    shown_rows: int | None = None

    def __len__(self) -> int:
        return len(self.rows)


AnyResult = TypeVar("AnyResult", bound=ResultRecord)


def with_notes(result: AnyResult, *notes: str) -> AnyResult:
    """The result with more notes in front of its own."""
    return replace(result, notes=tuple(dict.fromkeys((*notes, *result.notes))))


def notes_of(results: Iterable[ResultRecord]) -> list[str]:
    """Every distinct note, in order."""
    return list(dict.fromkeys(note for result in results for note in result.notes))


def number(value: Any, digits: int = DEFAULT_DIGITS) -> Any:
    """A float or a Fraction as an mpf that holds `digits` figures and some to spare."""
    if not isinstance(value, float):
        return to_mpf(value, digits)
    with decimal_digits(digits + GUARD_DIGITS):
        return mpmath.mpf(float(value))


def cell_number(value: Any, digits: int) -> EstimateRecord:
    """A number for a table's cell. The table says what it is."""
    return EstimateRecord(quantity="", method="", value=value, digits=digits)
