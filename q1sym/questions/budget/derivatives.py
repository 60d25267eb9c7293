"""The derivative of a rate in each noise parameter, by whichever method found the rate."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import sympy
from flint import arb

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.algebra.rings import decimal_digits
from q1sym.base.numbers import Point
from q1sym.base.records.notes import caveat
from q1sym.base.records.results import number
from q1sym.estimate.series.method import FaultSeries
from q1sym.methods.method import Answer, Method, Part, Task, Value, Work, Written
from q1sym.questions.solving.evaluator import Evaluator

_SHIFT = sympy.Symbol("parameter_shift")
_LONG_SECONDS = 0.5
_KEYS_BESIDE = {"gate2": ("leak", "loss", "crosstalk"), "idle": ("detuning", "damping")}
"""The other rates that act where one does."""
_TOO_FEW_DIGITS = caveat("This exact sum proves too few digits for a derivative.")


def responses_by_kind(task: Task, method: Method, point: Point, digits: int) -> tuple[arb, dict[str, arb]]:
    """A headline's value, and its response to the rates of each kind of the noise model, by differences."""
    step, wider = sympy.Rational(1, 10 ** (digits + 8)), 2 * digits + 16
    rates = {key: rate for key, rate in task.noise.rates().items() if key != "bias" and rate != 0}

    def value_with(changed: dict[str, sympy.Expr]) -> arb:
        moved = replace(task, noise=task.noise.with_rates(changed))
        found = method.plan(moved).run().parts[0].value(point, wider)
        with decimal_digits(wider + 4):
            return arb(str(found.value or 0)) * arb(1, 10.0 ** (1 - (found.digits or wider)))

    start, sizes = value_with({}), {}
    for kind in sorted({key.partition(".")[0] for key in rates}):
        scaled = {key: rate * (1 + step) for key, rate in rates.items() if key.partition(".")[0] == kind}
        sizes[kind] = (value_with(scaled) - start) * step.q
    return start, sizes


class Derivatives(Evaluator):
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
        protocol = self.subject.protocol
        circuits = {way.alone.graph for stage in protocol.stages for way in stage.ways}
        used = {"bias", *(part.operation.noise_key for circuit in circuits for part in circuit.components)}
        used |= {key for kind in used for key in _KEYS_BESIDE.get(kind, ())}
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
