"""A query that is compiled once, and then gives values and formulas on demand."""

import contextlib
import functools
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy

from q1sym.base.algebra.abbreviations import Known, fits_a_line, is_algebraic
from q1sym.base.algebra.biases import collected
from q1sym.base.algebra.expressions import p
from q1sym.base.algebra.series import by_degree, expanded
from q1sym.base.errors import InputError, LimitError
from q1sym.base.numbers import Point
from q1sym.base.records.notes import caveat, warnings_among
from q1sym.base.records.results import HEADLINES, Equation, EstimateRecord, with_notes
from q1sym.methods.method import Answer, Method, Part, Task, Work, Written
from q1sym.polar.protocol import FactoryProtocol
from q1sym.questions.asking.request import Request
from q1sym.questions.asking.subject import Subject
from q1sym.questions.asking.values import require_values
from q1sym.questions.solving.catalogue import settling_method
from q1sym.render.grid import cell_text
from q1sym.render.symbols import WITHOUT_SKIPPING
from q1sym.render.web import SLIDER_RATES

_SLIDER_SECONDS = 10
_MOST_NAMED_BLOCKS = 8


class Evaluator:
    """A request with the method that answers it. A pickled one compiles again when it is next asked.

    `value` is for searches: it gives one quantity's number, and reads and words nothing.
    `estimates` gives every quantity, with what a reader must know.
    """

    has_values_as_written = True
    """Whether a formula for a file with tags comes with the value for its own numbers."""

    def __init__(self, subject: Subject, request: Request, method: Method, plan: Work | None = None) -> None:
        """A `plan` is that of the subject's first point, if the request is tuned and it has one."""
        self.subject, self.request, self.method = subject.without_files(), request, method
        self._plan = plan
        self._written: dict[int, Written] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.subject, self.request, self.method)

    @functools.cached_property
    def task(self) -> Task:
        """What the method was given."""
        return self.request.task(self.subject, self.subject.first_point)

    @property
    def seconds_a_value(self) -> float:
        """About how long one more value takes. A sample may take any time."""
        self._plan = self._plan or self.method.plan(self.task)
        return math.inf if self.method.samples else self._plan.seconds

    @functools.cached_property
    def _first_answer(self) -> Answer:
        return (self._plan or self.method.plan(self.task)).run()

    def _answer_at(self, point: Point | None) -> Answer:
        if not self.request.is_tuned or point == self.subject.first_point:
            return self._first_answer
        return self.method.plan(self.request.task(self.subject, point)).run()

    @functools.cached_property
    def answer(self) -> Answer:
        """What the method found for formulas and, unless the request is tuned, for every point."""
        return self._answer_at(None)

    def value(self, point: Point, digits: int) -> EstimateRecord:
        """The headline at one point."""
        self.subject.check(point)
        answer = self._answer_at(point) if self.request.is_tuned else self.answer
        return answer.headline(self.method.name, point, digits)

    def _evaluated(self, points: Sequence[Point], digits: int) -> list[list[EstimateRecord]]:
        """The estimates at each point. The first of each has the answer's notes."""
        groups = [[point] for point in points] if self.request.is_tuned else [points]
        rows = []
        for group in groups:
            answer = self._answer_at(group[0]) if self.request.is_tuned else self.answer
            found = answer.evaluate(self.method.name, group, digits)
            rows += [[with_notes(first, *answer.notes), *rest] for first, *rest in found]
        return rows

    @functools.cached_property
    def _comparison(self) -> "Evaluator | None":
        """The same request for a Q1 code with the leading levels that this one skips."""
        factory = self.subject.factory
        if not factory or not factory.skip_leading_zz or self.method.samples:
            return None
        if self.answer.parts[0].name not in HEADLINES:
            return None
        protocol = FactoryProtocol.of(replace(factory, skip_leading_zz=False), self.subject.noise)
        return Evaluator(replace(self.subject, protocol=protocol), self.request, self.method)

    @functools.cached_property
    def parts(self) -> list[Part]:
        """Every quantity, headline first."""
        compared = self._comparison.answer.parts if self._comparison else []
        headlines = [
            part._replace(name=part.name + WITHOUT_SKIPPING) for part in compared if part.name in HEADLINES
        ]
        return [*self.answer.parts, *headlines]

    @functools.cached_property
    def _how_to_settle(self) -> str:
        return caveat("", advice=settling_method(self.task))

    def _finished(self, estimate: EstimateRecord) -> EstimateRecord:
        is_open = self.method.is_cut and (warnings_among(estimate.notes) or self._is_only_cut(estimate))
        notes = (*estimate.notes, self._how_to_settle) if is_open else estimate.notes
        return replace(estimate, point={**estimate.point, **self.subject.values.settings}, notes=notes)

    @staticmethod
    def _is_only_cut(estimate: EstimateRecord) -> bool:
        """Whether a series has no term yet, so that its value is the bound on its remainder."""
        return bool(estimate.bound) and estimate.value == estimate.high

    def estimates(self, points: Sequence[Point], digits: int) -> list[list[EstimateRecord]]:
        """Every quantity at each point."""
        require_values(self.subject.symbols, points[0])
        for point in points:
            self.subject.check(point)
        digits = self.subject.noise.right_digits(digits)
        rows = self._evaluated(points, digits)
        if self._comparison:
            for row, others in zip(rows, self._comparison._evaluated(points, digits)):
                headlines = (other for other in others if other.quantity in HEADLINES)
                row += [replace(other, quantity=other.quantity + WITHOUT_SKIPPING) for other in headlines]
        return [[self._finished(estimate) for estimate in row] for row in rows]

    def curve(self, rates: Iterable[Fraction], most_seconds: float) -> list[EstimateRecord]:
        """Every quantity at each of these p that the noise allows.

        Nobody asked for these values, so there are none if they would take longer, or are refused.
        """
        points: list[Point] = []
        for rate in rates:
            with contextlib.suppress(InputError):
                self.subject.check({"p": rate})
                points.append({"p": rate})
        if points and self.subject.symbols == {"p"} and self.seconds_a_value * len(points) <= most_seconds:
            with contextlib.suppress(InputError):
                return [estimate for row in self.estimates(points, self.request.digits) for estimate in row]
        return []

    def slider(self) -> list[EstimateRecord]:
        """The values through which a slider steps, the question's own among them."""
        return self.curve(sorted({*SLIDER_RATES, *(self.subject.values.rates or ())}), _SLIDER_SECONDS)

    def written(self, index: int) -> Written:
        """One quantity's formula, cut or multiplied out as the request says."""
        if index not in self._written:
            formula, order, evaluated = self.parts[index].write()
            if order is None and (self.request.order or self.request.expand):
                formula, order = expanded(formula, self.request.order), self.request.order
            elif self.request.expand and not formula.is_Order:
                formula = expanded(formula)
            if not self.request.expand:
                formula = collected(formula)
            evaluated = None if evaluated is None or self.request.is_tuned else collected(evaluated)
            self._written[index] = Written(formula, order, evaluated)
        return self._written[index]

    def in_callers_symbols(self, formula: sympy.Expr) -> sympy.Expr:
        """The formula with the symbols that the caller gave, and so with their assumptions."""
        symbols = self.subject.callers_symbols
        return formula.xreplace(symbols) if symbols else formula

    def _block_successes(self) -> Known:
        """Those that are not certain, each under a name such as S_0_2."""
        blocks = {index: part for index, part in enumerate(self.parts) if part.name == "block_success"}
        names = {
            index: re.sub(r"\W+", "_", f"S_{cell_text(part.labels['block'])}")
            for index, part in blocks.items()
        }
        is_clear = len({*names.values()} - self.subject.symbols) == len(blocks)
        if not is_clear or len(blocks) > _MOST_NAMED_BLOCKS:
            return ()
        try:
            successes = {name: self.written(index).formula for index, name in names.items()}
        except LimitError:
            return ()
        distinct = {success: name for name, success in reversed(successes.items()) if not success.is_number}
        return tuple(
            (sympy.Symbol(name), self.in_callers_symbols(success))
            for success, name in reversed(distinct.items())
        )

    def equation(self, index: int) -> Equation:
        """The record of one quantity's formula."""
        part, (formula, order, evaluated) = self.parts[index], self.written(index)
        coefficients = None
        counts_others = self.subject.noise.meanings.twirl and len(self.subject.symbols) > 1
        if (
            order is not None
            and self.answer.in_powers_of_p
            and "p" in self.subject.symbols
            and not counts_others
        ):
            terms = by_degree(formula.removeO(), (p,), order)
            coefficients = tuple(
                self.in_callers_symbols(collected(term.xreplace({p: sympy.S.One}))) for term in terms
            )
        shows_evaluated = self.method.is_cut and evaluated is not None and evaluated != formula
        is_long = order is None and not self.request.expand and not fits_a_line(formula)
        has_blocks = is_long and part.name != "block_success" and is_algebraic(formula)
        return Equation(
            quantity=part.name,
            method=self.method.name,
            labels=part.labels,
            formula=self.in_callers_symbols(formula),
            order=order,
            coefficients=coefficients,
            evaluated=self.in_callers_symbols(evaluated) if shows_evaluated else None,
            is_expanded=bool(self.request.expand),
            known=self._block_successes() if has_blocks else (),
        )
