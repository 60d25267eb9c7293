"""The three kinds of answer: an Estimate, a Formula and a Table."""

import functools
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np
import sympy

from q1sym.base.errors import InputError, LimitError
from q1sym.base.expressions import p as p_symbol
from q1sym.base.numbers import Point, exact_number, probabilities
from q1sym.base.rings import GUARD_DIGITS, decimal_digits, to_mpf
from q1sym.base.series import by_degree, expanded
from q1sym.render.figures import Chart, Curve, Mark, draw, save_figure
from q1sym.render.grid import Cell, Grid, cell_text, words
from q1sym.render.typesetting import cell_latex, equation_latex, escape, formula_latex, grid_latex
from q1sym.results import digits as show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HEADLINES = ("rate", "residual", "residual_x", "residual_z", "logical", "logical_x", "logical_z")
SAMPLED = ("sample", "rare")
_PLOT_RANGE = "1e-4:1e-2:{}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What every answer has.

    `labels` tell apart results of one quantity, `notes` say what a reader must know, and `related`
    holds the other results of the same question.
    """

    quantity: str
    method: str
    labels: Mapping[str, Cell] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    related: tuple["Result", ...] = ()

    def __iter__(self) -> Iterator["Result"]:
        """This result, and then all that are related to it."""
        yield self
        for result in self.related:
            yield from result

    def __repr__(self) -> str:
        return str(self)

    @property
    def x(self) -> Any:
        """The same question's answer for X errors."""
        return self._side("_x")

    @property
    def z(self) -> Any:
        """The same question's answer for Z errors."""
        return self._side("_z")

    def _side(self, suffix: str) -> "Result":
        found = [one for one in self if one.quantity in HEADLINES and one.quantity.endswith(suffix)]
        if not found:
            raise AttributeError(f"{self.quantity} has no separate {suffix[1].upper()} part")
        if isinstance(self, Table):
            return Table.from_estimates([one for one in found if isinstance(one, Estimate)])
        return found[0]

    def _name(self) -> str:
        labels = ", ".join(f"{words(key)} {cell_text(value)}" for key, value in self.labels.items())
        return words(self.quantity) + (f" ({labels})" if labels else "")

    def _chart(self) -> Chart:
        return chart_of(("", one) for one in self if isinstance(one, Estimate) and one.quantity in HEADLINES)

    def plot(self, file: str | PathLike[str] | None = None) -> "Figure":
        """A matplotlib figure, also saved if a file is named."""
        figure = draw(self._chart())
        if file is not None:
            save_figure(figure, Path(file))
        return figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate(Result):
    """A number and what it is. `value` is an mpf, a count, or None where it is undefined.

    `low` and `high` bound a sample's 95% interval, or a series' estimated truncation error.
    `bound` is "upper" or "lower" for a value that is only a bound. `details` holds counts,
    diagnostics and a series' order.
    """

    value: Any
    digits: int = show.DEFAULT_DIGITS
    point: Point = field(default_factory=dict)
    low: Any = None
    high: Any = None
    bound: str | None = None
    reliable: bool = True
    details: Mapping[str, Cell] = field(default_factory=dict)

    def __float__(self) -> float:
        return float("nan") if self.value is None else float(self.value)

    def __str__(self) -> str:
        at = ", ".join(f"{name} = {cell_text(value)}" for name, value in self.point.items())
        said = ", ".join(filter(None, [self._kind(), at]))
        return f"{self._name()} = {cell_text(self._shown(every_digit=True))} ({said})"

    def _kind(self) -> str:
        return self.method + (f", order {self.details['order']}" if "order" in self.details else "")

    def _shown(self, every_digit: bool = False) -> Cell:
        if self.value is None:
            return "undefined"
        shown = show.Shown(show.number_text(self.value, self.digits))
        if self.bound and (self.low is None or self.value in (self.low, self.high)):
            rounding = ROUND_CEILING if self.bound == "upper" else ROUND_FLOOR
            shown = show.Shown(show.number_text(self.value, self.digits, rounding))
        elif self.low is not None and every_digit:
            shown = shown._replace(interval=self._ends())
        elif self.low is not None:
            rule = show.truncated if self.method == "series" else show.sampled
            shown = rule(self.value, self.low, self.high, self.digits)
        if not self.reliable:
            return (
                shown._replace(prefix="~")
                if every_digit
                else show.Shown(show.number_text(self.value, 1), "~")
            )
        return shown._replace(prefix={"upper": "<=", "lower": ">="}[self.bound]) if self.bound else shown

    def _ends(self) -> tuple[str, str]:
        low, high = (self.low, ROUND_FLOOR), (self.high, ROUND_CEILING)
        return show.number_text(low[0], self.digits, low[1]), show.number_text(high[0], self.digits, high[1])

    def _row(self) -> dict[str, Cell]:
        row = {"quantity": self._name(), **self.point, "method": self._kind(), "value": self._shown()}
        return row | {key: value for key, value in self.details.items() if key not in ("order", "seed")}

    def latex(self) -> str:
        """A line of LaTeX with the figures that count."""
        at = "".join(
            f", {cell_latex(sympy.Symbol(name))} = {cell_latex(v)}" for name, v in self.point.items()
        )
        return f"{escape(self._name())}: {cell_latex(self._shown())} ({escape(self._kind())}{at})\n"

    def _repr_latex_(self) -> str:
        return self.latex().replace(r"\allowbreak", "")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Formula(Result):
    """A quantity as a function of the noise's `symbols`.

    `formula` is derived when first asked for. `at` and `values` never use an expanded polynomial
    in floats: they evaluate a stable form. If `order` is set, the formula holds only the terms up
    to that order, while `at` may know more.
    """

    symbols: frozenset[str]
    _derive: Callable[[], tuple[sympy.Expr, int | None]]
    _evaluate: Callable[[Sequence[Point], int], Sequence[Estimate]]
    _written: Estimate | None = None
    _in_powers_of_p: bool = True

    @functools.cached_property
    def _derived(self) -> tuple[sympy.Expr, int | None]:
        return self._derive()

    @property
    def formula(self) -> sympy.Expr:
        """The sympy expression. A series whose terms are all zero is O(p^(order + 1))."""
        return self._derived[0]

    @property
    def order(self) -> int | None:
        """The order at which the formula is cut, or None if it is complete."""
        return self._derived[1]

    @property
    def coefficients(self) -> tuple[sympy.Expr, ...] | None:
        """A cut formula's coefficients in powers of p, from p^0 to p^order."""
        if self.order is None or not self._in_powers_of_p:
            return None
        terms = by_degree(self.formula.removeO(), (p_symbol,), self.order)
        return tuple(term.xreplace({p_symbol: sympy.S.One}) for term in terms)

    @property
    def value(self) -> Any:
        """The value for a circuit file's own numbers."""
        return self.at().value

    def expand(self, order: int | None = None) -> sympy.Expr:
        """The formula multiplied out or, with `order`, only its terms up to that order."""
        return expanded(self.formula.removeO(), order)

    def at(self, p: Any = None, digits: int | None = None, set: Any = None, **values: Any) -> Estimate:
        """The value at one p, to `digits` right figures. Give other symbols as keywords or in `set`."""
        points = self._points(p, {**(set or {}), **values})
        if self._written is not None and points == [{}]:
            return self._written
        if len(points) != 1:
            raise InputError(f"p holds {len(points)} values, but `at` takes one. Use `values` for several.")
        return self._estimates(points, show.read_digits(digits))[0]

    def values(self, p: Any, set: Any = None, **values: Any) -> Any:
        """Floats at each value of p, as a numpy array, for plots."""
        points = self._points(p, {**(set or {}), **values})
        try:
            estimates = self._estimates(points, 16)
        except LimitError:  # The widest circuits are summed in floats, which prove fewer figures.
            estimates = self._estimates(points, show.DEFAULT_DIGITS)
        trusted = [estimate.reliable and not estimate.bound for estimate in estimates]
        if not all(trusted):
            message = f"{trusted.count(False)} values are unreliable or only bounds, and are given as NaN."
            warnings.warn(f"{message} `at` shows what is known of each.", stacklevel=2)
        floats = np.where(trusted, [float(estimate) for estimate in estimates], np.nan)
        return floats.reshape(p.shape) if isinstance(p, np.ndarray) else floats

    def _points(self, p: Any, values: Mapping[Any, Any]) -> list[Point]:
        if isinstance(p, Mapping):
            p, values = None, {**p, **values}
        given = {str(name): exact_number(str(name), value) for name, value in values.items()}
        for name in given.keys() - self.symbols - {"p"}:
            raise InputError(f"{name} is no symbol here. The symbols are: {', '.join(sorted(self.symbols))}.")
        return [given] if p is None else [{"p": one, **given} for one in probabilities(p)]

    def _estimates(self, points: Sequence[Point], digits: int) -> Sequence[Estimate]:
        for name in sorted(self.symbols - points[0].keys()):
            flag = "-p 1e-3" if name == "p" else f"--set {name}=VALUE"
            raise InputError(f"the symbol {name} has no value. Give it one, as in {flag}.")
        return self._evaluate(points, digits)

    def _kind(self) -> str:
        return self.method + ("" if self.order is None else f", to order {self.order}")

    def __str__(self) -> str:
        if self.method in SAMPLED:
            return f"{self._name()} ({self.method}): call .at(p) to sample it"
        try:
            return f"{self._name()} = {cell_text(self.formula)} ({self._kind()})"
        except LimitError:
            return f"{self._name()} ({self.method}): too long to write down; call .at(p) for values"

    def latex(self, short: bool = True) -> str:
        """A paragraph of LaTeX that breaks at the margin. Long sums are abbreviated unless `short` is off."""
        return equation_latex(f"{self._name()} ({self._kind()})", self.formula, short)

    def _repr_latex_(self) -> str | None:
        try:
            body = formula_latex(self.formula).replace(r"\allowbreak", "")
        except InputError:
            return None
        return rf"$\displaystyle \text{{{self._name()} ({self._kind()})}} = {body}$"

    def _chart(self) -> Chart:
        points = self._points(_PLOT_RANGE.format(5 if self.method in SAMPLED else 33), {})
        return Table.from_estimates(self._estimates(points, show.DEFAULT_DIGITS))._chart()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Table(Result):
    """Rows of named cells. A table of values at several p holds its Estimates in `related`."""

    rows: tuple[Mapping[str, Cell], ...]
    title: str = ""
    _of_estimates: bool = False
    _figure: Chart | None = None

    @classmethod
    def from_estimates(cls, estimates: Sequence[Estimate]) -> "Table":
        """One row for each estimate."""
        first, rows = estimates[0], tuple(estimate._row() for estimate in estimates)
        related = tuple(estimates)
        return cls(
            quantity=first.quantity, method=first.method, rows=rows, related=related, _of_estimates=True
        )

    def __len__(self) -> int:
        return len(self.rows)

    def _grid(self) -> Grid:
        def shown(cell: Cell) -> Cell:
            if isinstance(cell, Mapping):
                return {key: shown(value) for key, value in cell.items()}
            return cell._shown() if isinstance(cell, Estimate) else cell

        title = self.title or f"{self._name()} ({self.method})"
        rows = ({words(key): shown(cell) for key, cell in row.items()} for row in self.rows)
        return Grid.from_rows("" if self._of_estimates else title, rows)

    def __str__(self) -> str:
        return str(self._grid())

    def latex(self) -> str:
        """The table in LaTeX, for the packages amsmath, booktabs and longtable."""
        return grid_latex(self._grid())

    def _repr_html_(self) -> str:
        import html

        grid = self._grid()
        lines = [("th", grid.headings), *(("td", row) for row in grid.rows)]
        rows = (
            "".join(f"<{tag}>{html.escape(cell_text(cell))}</{tag}>" for cell in row) for tag, row in lines
        )
        return f"<table><caption>{html.escape(grid.title)}</caption><tr>{'</tr><tr>'.join(rows)}</tr></table>"

    def _chart(self) -> Chart:
        return self._figure or super()._chart()


def chart_of(estimates: Iterable[tuple[str, Estimate]], across: str = "p") -> Chart:
    """Estimates, each under its subject's name, against p or against one of their labels."""
    listed = list(estimates)
    quantities = {estimate.quantity for _, estimate in listed}
    curves: dict[tuple[str, str], list[Mark]] = {}
    for subject, estimate in listed:
        x = {**estimate.point, **estimate.labels}.get(across)
        if x is not None and estimate.value is not None:
            name = ", ".join(filter(None, [subject, words(estimate.quantity) * (len(quantities) > 1)]))
            low, high = (None if end is None else float(end) for end in (estimate.low, estimate.high))
            mark = Mark(float(x), float(estimate), low, high, estimate.reliable, estimate.bound)
            curves.setdefault((name, estimate.method), []).append(mark)
    x_label = "physical error rate p" if across == "p" else words(across)
    y_label = words(min(quantities, default="")) if len(quantities) < 2 else min(quantities).partition("_")[0]
    return Chart(x_label, y_label, [Curve(*key, marks) for key, marks in curves.items()])


def with_notes(result: Any, *notes: str) -> Any:
    """The result with more notes in front of its own."""
    return replace(result, notes=tuple(dict.fromkeys((*notes, *result.notes))))


def number(value: Any, digits: int = show.DEFAULT_DIGITS) -> Any:
    """A float or a Fraction as an mpf that holds `digits` figures and some to spare."""
    if not isinstance(value, float):
        return to_mpf(value, digits)
    with decimal_digits(digits + GUARD_DIGITS):
        return mpmath.mpf(float(value))


def cell_number(value: Any, digits: int) -> Estimate:
    """A number for a table's cell. The table says what it is."""
    return Estimate(quantity="", method="", value=value, digits=digits)
