"""The public kinds of answer. Each is a record that can show, typeset and plot itself."""

import operator
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
import sympy

from q1sym.api.arithmetic import Operator, combined, difference, is_number
from q1sym.base.algebra.series import expanded
from q1sym.base.errors import InputError, LimitError, one_of
from q1sym.base.numbers import Computed, Point, exact_number, probabilities
from q1sym.base.records import results as records
from q1sym.base.records.charts import Chart
from q1sym.base.records.digits import DEFAULT_DIGITS, number_text, read_digits
from q1sym.base.records.notes import warnings_among
from q1sym.base.records.results import HEADLINES, Cell, with_notes
from q1sym.questions.solving.answering import Derivation, counterpart, plain_records
from q1sym.render import latex, plain, text, web, web_tables
from q1sym.render.charts import chart_of
from q1sym.render.equations import meanings
from q1sym.render.figures import save_figure
from q1sym.render.grid import cell_text
from q1sym.render.mathematics import BREAK
from q1sym.render.plotting import draw, draw_on

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

Symbols = Mapping[sympy.Symbol, sympy.Symbol]
_FLOAT_DIGITS = 16
_PLOTTED_RATES = "1e-4:1e-2:33"
_PLOTTED_SAMPLED_RATES = "1e-4:1e-2:5"


def _both_ways(operation: Operator) -> tuple[Callable[[Any, Any], Any], Callable[[Any, Any], Any]]:
    """The methods for a result on the left of an operator, and on its right."""
    return (
        lambda result, other: _calculated(operation, result, other),
        lambda result, other: _calculated(operation, other, result),
    )


def _comparison(holds: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def compare(result: Any, other: Any) -> Any:
        if not (is_number(result) and is_number(other)):
            if isinstance(result, Estimate) and isinstance(other, float):  # Infinite, or no number.
                return holds(float(result), other)
            return _in_sympy(holds, result, other)
        gap, is_sure = difference(result, other)
        if not is_sure:
            warnings.warn("Only the values are compared: their caveats leave the order open.", stacklevel=2)
        return bool(holds(gap, 0))

    return compare


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(records.ResultRecord, Computed):
    """What every public answer can do. The other results of its question are its parts: `dir` lists them."""

    def __str__(self) -> str:
        return text.plain_text(self)

    def __repr__(self) -> str:
        return str(self)

    def _as_number(self) -> str:
        raise InputError(f"this {self.quantity} is a formula or a table, but one value is needed. Pick one.")

    @property
    def x(self) -> Self:
        """The same question's answer for X errors."""
        return self._side("x")

    @property
    def z(self) -> Self:
        """The same question's answer for Z errors."""
        return self._side("z")

    @property
    def model(self) -> Self:
        """The paper's model's answer, with its other rows as parts."""
        rows = [result for result in self._parts() if result.method == "model"]
        if not rows:
            raise AttributeError("model")
        if isinstance(self, Table) and self.of_estimates:
            return cast(Self, public(text.table_of([one for one in rows if isinstance(one, Estimate)])))
        first, *rest = (replace(row, related=()) for row in rows)
        return cast(Self, replace(first, related=tuple(rest)))

    def part(self, quantity: str, method: str | None = None, **labels: Any) -> "Formula | Estimate | Table":
        """The related result of this quantity, also known as an attribute of that name.

        Several, such as each block's success, come as a Table: `labels` choose among them. Of several
        methods at one point the first is the answer, unless `method` names another.
        """
        one_of("the part", quantity, dict.fromkeys(result.quantity for result in self._parts()))
        found: dict[str, Any] = {}
        for result in self._parts():
            is_labelled = all(cell_text(result.labels.get(key)) == cell_text(labels[key]) for key in labels)
            if result.quantity == quantity and method in (None, result.method) and is_labelled:
                found.setdefault(repr((result.labels, getattr(result, "point", {}))), result)
        if not found:
            raise InputError(f"no {quantity} here has that method and those labels. See `to_dicts()`.")
        first, *rest = found.values()
        alike = [first, *(result for result in rest if type(result) is type(first))]
        if isinstance(first, Estimate) and (alike[1:] or (isinstance(self, Table) and first.point)):
            return Table.from_estimates([replace(estimate, related=()) for estimate in alike])
        if not alike[1:]:
            return first
        rows = tuple({**result.labels, "result": result} for result in alike)
        return Table(
            quantity=quantity, method=first.method, rows=rows, related=tuple(alike), of_estimates=True
        )

    def _parts(self) -> list["Result"]:
        return [result for result in self if not (isinstance(result, Table) and result.of_estimates)]

    def _side(self, side: str) -> Any:
        for result in self._parts():
            if result.quantity in (f"residual_{side}", f"logical_{side}"):
                return self.part(result.quantity) if isinstance(self, Table) else result
        raise AttributeError(side)

    def __getattr__(self, name: str) -> Any:
        names = [] if name.startswith("_") else sorted({result.quantity for result in self._parts()})
        if name in names:
            return self.part(name)
        raise AttributeError(f"this result has no {name}. Its parts are: {', '.join(names)}.")

    def __dir__(self) -> list[str]:
        parts = {result.quantity for result in self._parts() if result.quantity.isidentifier()}
        absent = {name for name in ("x", "z", "model") if not hasattr(self, name)}
        return sorted({*super().__dir__(), *parts} - absent)

    __add__, __radd__ = _both_ways(Operator.ADD)
    __sub__, __rsub__ = _both_ways(Operator.SUBTRACT)
    __mul__, __rmul__ = _both_ways(Operator.MULTIPLY)
    __truediv__, __rtruediv__ = _both_ways(Operator.DIVIDE)
    __pow__, __rpow__ = _both_ways(Operator.POWER)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)

    def __neg__(self) -> Any:
        return _calculated(Operator.MULTIPLY, -1, self)

    def _chart(self, across: str | None) -> Chart:
        for result in self:
            if result.quantity == records.DISCARD_CURVE:
                return result.chart
        estimates = [result for result in self if isinstance(result, Estimate)]
        plotted = {self.quantity, *HEADLINES}
        return chart_of((("", estimate) for estimate in estimates if estimate.quantity in plotted), across)

    def latex(self) -> str:
        """LaTeX with the figures that count, for the packages amsmath, booktabs and longtable."""
        return latex.result_latex(self)

    def to_dicts(self) -> list[dict[str, Any]]:
        """This result and its relatives as rows of plain numbers, such as `pandas.DataFrame` takes."""
        return plain.plain_rows(plain_records(self))

    def plot(
        self, file: str | PathLike[str] | None = None, *, ax: "Axes | None" = None, across: str | None = None
    ) -> "Figure":
        """A matplotlib figure, also saved if a file is named. `across` is p, or another swept name.

        With `ax` the curves are added to those axes, and their figure is returned.
        """
        if ax is None and hasattr(file, "get_figure"):
            raise InputError("plot's first argument is a file. Give the axes as ax=.")
        if ax is None:
            figure = draw(self._chart(across))
        else:
            draw_on(self._chart(across), ax)
            figure = ax.figure.figure
        if file is not None:
            save_figure(figure, Path(file))
        return figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate(Result, records.EstimateRecord):
    """A number and what it is. `value` is an mpf, a count, or None where it is undefined.

    `low` and `high` are the ends of a sample's 95% interval, or hold what a series leaves out. `bound` is
    "upper" or "lower" for a value that is only a bound. One that is not `reliable` must not be quoted.
    """

    def _repr_latex_(self) -> str:
        return self.latex().replace(BREAK, "")

    def _as_number(self) -> str:
        if self.value is None or not self.reliable:
            raise InputError(f"this {self.quantity} has no reliable value to ask about. Read its notes.")
        return number_text(self.value, self.digits)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, float):
            return float(self) == other
        return difference(self, other)[0] == 0 if is_number(other) else NotImplemented

    def __hash__(self) -> int:
        return hash(None if self.value is None else float(self))

    def __abs__(self) -> "Estimate":
        return -self if self.value is not None and self.value < 0 else self

    def __format__(self, spec: str) -> str:
        return plain.formatted(self, spec) if spec else str(self)

    def _sympy_(self) -> sympy.Expr:
        if self.value is None:
            return sympy.nan
        return (
            sympy.Integer(self.value) if isinstance(self.value, int) else sympy.Float(self.value, self.digits)
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Table(Result, records.TableRecord):
    """Rows of named cells. A table of values at several p holds its Estimates in `related`."""

    @classmethod
    def from_estimates(cls, estimates: Sequence[records.EstimateRecord]) -> "Table":
        """One row for each estimate."""
        return public(text.table_of(estimates))

    def _repr_html_(self) -> str:
        grid = text.grid_of(self)
        doubts = warnings_among(records.notes_of(self))
        lines = (f"<p>{web.cell_html(line)}</p>" for line in filter(None, [grid.title, *doubts]))
        return web.for_notebook("".join(lines) + web_tables.grid_html(grid))

    def _chart(self, across: str | None) -> Chart:
        return self.chart or super()._chart(across)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Formula(Result, Derivation):
    """A quantity as a function of the noise's `symbols`. Its `formula` is derived when first asked for.

    `at` and `values` never use an expanded polynomial in floats. They give the value of `evaluated`.
    """

    @property
    def formula(self) -> sympy.Expr:
        """The shortest form that is known. A series whose terms are all zero is O(p^(order + 1))."""
        return self._evaluator.in_callers_symbols(self._evaluator.written(self._index).formula)

    @property
    def where(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Each abbreviation that the display uses, with its expression. `formula` itself holds none."""
        return meanings(self._record())

    @property
    def evaluated(self) -> sympy.Expr | None:
        """The expression whose values `at` gives, or None if they come from no closed form.

        For the series of a rate it is an exponential, whose first terms are `formula`.
        """
        evaluated = self._evaluator.written(self._index).evaluated
        return None if evaluated is None else self._evaluator.in_callers_symbols(evaluated)

    @property
    def order(self) -> int | None:
        """The order at which the formula is cut, or None if it is complete."""
        return self._evaluator.written(self._index).order

    @property
    def coefficients(self) -> tuple[sympy.Expr, ...] | None:
        """A cut formula's coefficients in powers of p, from p^0 to p^order."""
        return self._record().coefficients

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
        if self._as_written is not None and points == [{}]:
            return public(self._as_written)
        if len(points) != 1:
            raise InputError(f"p holds {len(points)} values, but `at` takes one. Use `values` for several.")
        return self._estimates(points, read_digits(digits))[0]

    def values(self, p: Any, set: Any = None, **values: Any) -> "NDArray[np.float64]":
        """Floats at each p, for plots. One that is unreliable or only a bound is NaN, with a warning."""
        points = self._points(p, {**(set or {}), **values})
        estimates = self._estimates(points, _FLOAT_DIGITS)
        is_trusted = [estimate.reliable and not estimate.bound for estimate in estimates]
        doubts = warnings_among(records.notes_of(estimates))
        if not all(is_trusted):
            doubts.insert(
                0, f"{is_trusted.count(False)} values are unreliable or only bounds, so they are NaN."
            )
        if doubts:
            warnings.warn(" ".join(doubts), stacklevel=3)
        floats = np.where(is_trusted, [float(estimate) for estimate in estimates], np.nan)
        return floats.reshape(p.shape) if isinstance(p, np.ndarray) else floats

    def _points(self, p: Any, values: Mapping[Any, Any]) -> list[Point]:
        if isinstance(p, Mapping):
            p, values = None, {**p, **values}
        named = {str(getattr(symbol, "name", symbol)): value for symbol, value in values.items()}
        for name in named.keys() - self.symbols - {"p"}:
            raise InputError(f"{name} is no symbol here. The symbols are: {', '.join(sorted(self.symbols))}.")
        point = {name: exact_number(name, value) for name, value in named.items()}
        return [point] if p is None else [{"p": rate, **point} for rate in probabilities(p)]

    def _estimates(self, points: Sequence[Point], digits: int) -> list[Estimate]:
        evaluator, found = self._evaluator, []
        for row in evaluator.estimates(points, digits):
            together = replace(row[0], related=tuple(row[1:]))
            own = counterpart(replace(self, labels=evaluator.parts[self._index].labels), together)
            estimate = with_notes(own, *evaluator.subject.notes, *evaluator.answer.notes)
            found.append(public(estimate))
        return found

    def __str__(self) -> str:
        name = f"{text.name_of(self)} ({self.method})"
        if self._evaluator.method.samples:
            return f"{name}: call .at(p) to sample it"
        try:
            return text.plain_text(self._record())
        except LimitError:
            return f"{name}: too long to write down; call .at(p) for values"

    def latex(self, short: bool = True) -> str:
        """An equation that breaks at the margin. Unless `short`, it has every term and digit."""
        return latex.equation_latex(self._record(), short)

    def _repr_latex_(self) -> str | None:
        try:
            return latex.for_notebook(latex.own_math(self._record()))
        except InputError:
            return None

    def _repr_html_(self) -> str | None:
        try:
            formula = web.math_html(latex.own_math(self._record()))
        except InputError:
            return None
        own = self.quantity, self._evaluator.parts[self._index].labels
        values = [one for one in self._evaluator.slider() if (one.quantity, one.labels) == own]
        doubts = "".join(f"<p>{web.cell_html(note)}</p>" for note in warnings_among(self.notes))
        return web.for_notebook(f'<div class="formula">{formula}</div>{web.slider_html(values)}{doubts}')

    def _sympy_(self) -> sympy.Expr:
        return self.formula

    def diff(self, *symbols: Any, **options: Any) -> sympy.Expr:
        """The derivative of `formula`, as `sympy.diff` takes it."""
        return self.formula.diff(*symbols, **options)

    def subs(self, *replacements: Any, **options: Any) -> sympy.Expr:
        """`formula` with some symbols replaced, as in sympy. For numbers, use `at`."""
        return self.formula.subs(*replacements, **options)

    def _chart(self, across: str | None) -> Chart:
        rates = _PLOTTED_SAMPLED_RATES if self._evaluator.method.samples else _PLOTTED_RATES
        if across is None:
            across = min(self.symbols) if len(self.symbols) == 1 else "p"
        points: list[Point] = [
            {one_of("the plot's axis", across, self.symbols): rate} for rate in probabilities(rates)
        ]
        swept = [one for one in self if isinstance(one, Formula) and one.quantity == self.quantity]
        estimates = [one for formula in swept for one in formula._swept_estimates(points)]
        return Table.from_estimates(estimates)._chart(across)

    def _swept_estimates(self, points: Sequence[Point]) -> list[Estimate]:
        labels = {key: value for key, value in self.labels.items() if key != "set"}
        return [replace(one, labels=labels) for one in self._estimates(points, DEFAULT_DIGITS)]


def public(record: records.ResultRecord, symbols: Symbols | None = None) -> Any:
    """A record and all that it holds as public results, whose formulas hold the caller's `symbols`."""

    def cell(value: Cell) -> Cell:
        if isinstance(value, dict):
            return {key: cell(entry) for key, entry in value.items()}
        if isinstance(value, records.EstimateRecord):
            return public(value)
        return value.xreplace(symbols) if symbols and isinstance(value, sympy.Expr) else value

    held = {field.name: getattr(record, field.name) for field in fields(record)}
    held["related"] = tuple(public(result, symbols) for result in record.related)
    if isinstance(record, records.TableRecord):
        held["rows"] = tuple(map(cell, record.rows))
        return Table(**held)
    return Estimate(**held) if isinstance(record, records.EstimateRecord) else Formula(**held)


def _calculated(operation: Operator, left: Any, right: Any) -> Any:
    """Numbers give an Estimate, tables of values a Table, and formulas what sympy gives."""
    if is_number(left) and is_number(right):
        return public(combined(operation, left, right))
    if not (isinstance(left, Table) or isinstance(right, Table)):
        return _in_sympy(operation.function, left, right)
    lefts, rights = _headlines(left), _headlines(right)
    if not (lefts and rights):
        return NotImplemented
    if len(lefts) != len(rights) and 1 not in (len(lefts), len(rights)):
        raise InputError(
            f"one table has {len(lefts)} values and the other {len(rights)}. Ask both at the same p."
        )
    count = max(len(lefts), len(rights))
    pairs = zip(lefts * (count // len(lefts)), rights * (count // len(rights)))
    return Table.from_estimates([combined(operation, *pair) for pair in pairs])


def _headlines(operand: Any) -> list[Any]:
    if isinstance(operand, Table) and operand.of_estimates:
        return list(filter(is_number, operand.part(operand.quantity).related))
    return [operand] if is_number(operand) else []


def _in_sympy(function: Callable[[Any, Any], Any], *operands: Any) -> Any:
    for operand in operands:
        if not (isinstance(operand, Formula | sympy.Expr) or is_number(operand)):
            return NotImplemented
        if isinstance(operand, Estimate) and (
            operand.low is not None or operand.bound or not operand.reliable
        ):
            raise InputError(
                f"this {operand.quantity} has an interval or a caveat, which a formula cannot hold. "
                "Evaluate the formula first, with `at`."
            )
    return function(*map(sympy.sympify, operands))
