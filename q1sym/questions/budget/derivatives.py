"""The derivative of a rate in each noise parameter, by whichever method found the rate."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import sympy

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.algebra.rings import decimal_digits
from q1sym.base.numbers import Point
from q1sym.base.records.results import number
from q1sym.estimate.series.method import FaultSeries
from q1sym.methods.method import Answer, Part, Value, Work, Written
from q1sym.questions.solving.solution import Solution

_SHIFT = sympy.Symbol("parameter_shift")
_LONG_SECONDS = 0.5
_TOO_FEW_DIGITS = "This exact sum proves too few digits for a derivative."


class Derivatives(Solution):
    """One part for each rate of the noise model that is in use, and for each symbol."""

    has_values_as_written = False

    @functools.cached_property
    def answer(self) -> Answer:
        return Answer(list(self._parts()))

    @functools.cached_property
    def parts(self) -> list[Part]:
        return list(self.answer.parts)

    @functools.cached_property
    def _comparison(self) -> None:
        return None

    def _parts(self) -> Iterator[Part]:
        noise = self.subject.noise
        used = {"bias", *(component.operation.noise_key for component in self.subject.graph.components)}
        for key, rate in noise.rates().items():
            if rate != (1 if key == "bias" else 0) and key.partition(".")[0] in used:
                shifted = replace(self.task, noise=noise.with_rates({key: rate + _SHIFT}))
                yield self._derivative(self.method.plan(shifted), _SHIFT, key, rate)
        for name in sorted(self.subject.symbols):
            symbol = sympy.Symbol(name)
            yield self._derivative(self.method.plan(self.task), symbol, name, symbol)

    def _derivative(self, plan: Work, symbol: sympy.Symbol, name: str, parameter: sympy.Expr) -> Part:
        rate = plan.run().parts[0]

        def ends(point: Point, step: Fraction, digits: int) -> tuple[Value, Value]:
            start = {_SHIFT.name: Fraction(0), **point}
            return rate.value(start, digits), rate.value(
                {**start, symbol.name: start[symbol.name] + step}, digits
            )

        def difference(point: Point, digits: int) -> tuple[Fraction, Value, Value]:
            """A step and the values at its ends.

            A long exact sum takes fewer digits, if the slope is steep.
            """
            if self.method.is_complete and plan.seconds > _LONG_SECONDS:
                step = Fraction(1, 10 ** (digits + 6))
                before, after = ends(point, step, 2 * digits + 7)
                with decimal_digits(2 * digits + 40):
                    if before.value and abs(after.value / before.value - 1) * step.denominator > 1:
                        return step, before, after
            step = Fraction(1, 10 ** (digits + 14))
            return step, *ends(point, step, 2 * digits + 30)

        def slope_of(formula: sympy.Expr) -> sympy.Expr:
            return formula.diff(symbol).xreplace({_SHIFT: sympy.S.Zero})

        def write() -> Written:
            formula, order, evaluated = rate.write()
            return Written(
                slope_of(formula), order and order - 1, None if evaluated is None else slope_of(evaluated)
            )

        def value(point: Point, digits: int) -> Value:
            step, before, after = difference(point, digits)
            if before.digits or after.digits:
                return Value(None, notes=(_TOO_FEW_DIGITS,))
            with decimal_digits(2 * digits + 40):
                slope = (after.value - before.value) * step.denominator
                if before.low is None:
                    return before._replace(value=slope)
                spans = (after.low - before.low, after.high - before.high)
                error = max(abs(end * step.denominator - slope) for end in spans)
                size = fraction_at(parameter, point)
                if isinstance(self.method, FaultSeries) and not self.method.may_estimate(self.task, point):
                    if not size:
                        return before._replace(value=slope, low=None, high=None, reliable=False)
                    # A proven remainder is bounded term by term, and each term is a power of the parameter.
                    degree = 2 * (before.details["order"] + 2)
                    error = max(error, degree * (before.high - before.low) / number(size))
                reliable = before.reliable and bool(2 * error <= abs(slope))
                return before._replace(value=slope, low=slope - error, high=slope + error, reliable=reliable)

        return Part("rate_derivative", {"parameter": name}, write, value)
