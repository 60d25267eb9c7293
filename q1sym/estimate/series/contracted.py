"""A series under noise that is no Pauli noise. The exact sum gives its terms, and what they leave out."""

import functools
from dataclasses import replace

import mpmath

from q1sym.base.algebra.rings import GUARD_DIGITS, decimal_digits, value_of
from q1sym.base.numbers import Point
from q1sym.base.records.notes import warning
from q1sym.base.records.results import Bound
from q1sym.estimate.series.orders import DEFAULT_ORDER
from q1sym.methods.method import Answer, Method, Part, Task, Value, Work, Written

_UNSETTLED = warning("the terms past this order are too large here for the series to be of use.")


def plan_by_contraction(task: Task, exact: Method) -> Work:
    """The first terms in the rates and angles."""
    work = exact.plan(replace(task, order=task.order or DEFAULT_ORDER))

    def run() -> Answer:
        answer = work.run()
        return Answer(list(map(_cut, answer.parts)), (), answer.in_powers_of_p, answer.formula_notes)

    return work._replace(run=run)


def _cut(exact: Part) -> Part:
    @functools.cache
    def write() -> Written:
        formula, order, _ = exact.write()
        return Written(formula, order, formula)

    def value(point: Point, digits: int) -> Value:
        """The interval holds both the series' value and the exact one."""
        (formula, order, _), truth = write(), exact.value(point, digits + 2)
        cut, details = value_of(formula, point, digits), {"order": order}
        if cut is None or truth.value is None:
            return truth._replace(details=details)
        with decimal_digits(digits + GUARD_DIGITS):
            error = abs(truth.value) * mpmath.mpf(10) ** (1 - (truth.digits or digits + 2))
            low, high = min(cut, 0 if truth.bound else truth.value - error), max(cut, truth.value + error)
            if cut == 0 and high > 0:
                return Value(high, low, high, Bound.UPPER, details=details)
            is_reliable = bool(2 * (high - low) <= cut)
        return Value(cut, low, high, None, is_reliable, details, () if is_reliable else (_UNSETTLED,))

    return exact._replace(write=write, value=value)
