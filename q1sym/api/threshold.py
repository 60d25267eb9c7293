"""`threshold`: the p at which a logical rate is p, or a target. It is found from the rate's values."""

import contextlib
import enum
import functools
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import mpmath

from q1sym.api.answering import Answered, answer
from q1sym.api.options import Options
from q1sym.api.questions import read_question
from q1sym.api.request import Request
from q1sym.api.solution import Solution
from q1sym.api.subject import Subject
from q1sym.base.errors import InputError
from q1sym.base.numbers import decimal_text, exact_number, require_probability
from q1sym.base.rings import GUARD_DIGITS, decimal_digits
from q1sym.results.notes import warning
from q1sym.results.records import Estimate, number

_START, _LEAST, _MOST = Fraction(1, 1000), Fraction(1, 10**30), Fraction(1, 2)
_SAMPLED_START, _LEAST_SAMPLED = Fraction(1, 100), Fraction(1, 10**6)
_SAMPLED_STEPS = 3
_SPARE_DIGITS = 4
_WIDEST_LOGARITHM = 3
_UNSETTLED = warning("the logical rate is too uncertain here to say on which side of the threshold p lies.")
_FROM_SAMPLES = (
    "The ends of the interval are the nearest p whose own 95% intervals lie on each side of the crossing."
)


class _Side(enum.Enum):
    BELOW = enum.auto()
    UNSURE = enum.auto()
    ABOVE = enum.auto()


class _Crossing:
    """`logical` gives the rate at a p. Without a `target`, the rate is held against p."""

    def __init__(
        self, logical: Callable[[Fraction], Estimate], target: Fraction | None, digits: int, samples: bool
    ) -> None:
        self.logical, self._target, self._digits, self._samples = (
            functools.cache(logical),
            target,
            digits,
            samples,
        )

    def _rate(self, logarithm: Any) -> Fraction:
        return Fraction(
            mpmath.nstr(mpmath.exp(logarithm), 4 if self._samples else self._digits + _SPARE_DIGITS)
        )

    def _goal(self, rate: Fraction) -> Any:
        return number(self._target or rate, self._digits + _SPARE_DIGITS)

    def excess(self, rate: Fraction) -> Any:
        """The logarithm of the logical rate over its goal. Where nothing is accepted, the goal is missed."""
        found = self.logical(rate)
        value = 1 if found.value is None else found.value or found.high or self._goal(rate) * mpmath.eps
        return mpmath.log(value / self._goal(rate))

    def _side(self, rate: Fraction) -> _Side:
        """What is certain.

        A series' interval holds the truth even where it is too wide to be called reliable.
        """
        found = self.logical(rate)
        if found.value is None or (not found.reliable and (self._samples or found.low is None)):
            return _Side.UNSURE
        low, high = (found.value, found.value) if found.low is None else (found.low, found.high)
        if high < self._goal(rate):
            return _Side.BELOW
        return _Side.ABOVE if low > self._goal(rate) and not found.bound else _Side.UNSURE

    def bracket(self, start: Fraction) -> tuple[Fraction, Fraction] | None:
        """The nearest values of p, a fixed factor apart, between which the rate rises past its goal."""
        least, rate = _LEAST_SAMPLED if self._samples else _LEAST, start
        is_above = self.excess(rate) > 0
        while True:
            before, rate = (
                rate,
                rate / (3 if rate > _LEAST_SAMPLED else 1000) if is_above else min(2 * rate, _MOST),
            )
            try:
                if rate < least or rate == before:
                    return None
                if (self.excess(rate) > 0) != is_above:
                    return min(before, rate), max(before, rate)
            except InputError:
                if is_above:
                    raise
                return None  # Some rate of the noise is no probability there.

    def root(self, low: Fraction, high: Fraction) -> Any:
        """The logarithm of the crossing, by interpolation on logarithmic axes."""
        ends = [mpmath.log(number(rate, self._digits + _SPARE_DIGITS)) for rate in (low, high)]
        excesses, last = [self.excess(low), self.excess(high)], None
        guess = ends[0]
        for _ in range(_SAMPLED_STEPS if self._samples else 40 + 4 * self._digits):
            before, guess = guess, ends[0] - excesses[0] * (ends[1] - ends[0]) / (excesses[1] - excesses[0])
            if abs(guess - before) < mpmath.mpf(10) ** -(self._digits + 2):
                break
            excess = self.excess(self._rate(guess))
            moved = int(excess > 0)
            if moved == last:  # The Illinois rule keeps one end from staying put.
                excesses[1 - moved] /= 2
            ends[moved], excesses[moved], last = guess, excess, moved
        return guess

    def end(self, root: Any, wanted: _Side) -> tuple[Any, bool] | None:
        """The nearest p that is surely on one side, and whether it is within the last digit of the root."""
        first = mpmath.mpf("0.01") if self._samples else mpmath.mpf(10) ** -(self._digits + 1)
        offset = first
        while offset < _WIDEST_LOGARITHM:
            rate = self._rate(root + (offset if wanted is _Side.ABOVE else -offset))
            with contextlib.suppress(InputError):
                if rate <= 1 and self._side(rate) is wanted:
                    return number(rate, self._digits + _SPARE_DIGITS), offset == first and not self._samples
            offset *= 2
        return None


def threshold(subject: Subject, options: Options) -> Answered:
    """The crossing that is nearest to p = 1e-3, or for plain samples to 1e-2."""
    if subject.values.rates or "p" not in subject.symbols:
        raise InputError(
            f"a threshold is a value of p, but the noise of {subject.protocol.name} has no free p. Write its "
            "rates in p, or read one of a file's as p, as in --scale 0.001."
        )
    target = (
        require_probability("target", exact_number("target", options["target"]))
        if "target" in options
        else None
    )
    if target == 0:
        raise InputError("target is 0, but must exceed it. Write it like 1e-6.")
    start = _SAMPLED_START if options.get("method") == "sample" else _START
    subject = replace(subject, values=replace(subject.values, rates=(start,)))
    question = read_question(subject, options)
    request = Request.from_options("logical", options, question)
    digits = request.digits
    first, solution = answer(subject, replace(request, digits=digits + _SPARE_DIGITS))
    samples = solution.method.samples
    if samples and isinstance(first.result, Estimate):  # One seed for every p.
        effort = replace(request.effort, seed=first.result.details["seed"])
        solution = Solution(subject, replace(solution.request, effort=effort), solution.method)

    def logical(rate: Fraction) -> Estimate:
        if rate == start and isinstance(first.result, Estimate):
            return first.result
        return solution.estimates([{"p": rate}], digits + _SPARE_DIGITS)[0][0]

    goal = decimal_text(target) if target else "p"
    context = [note for note in first.result.notes if note in subject.notes or not samples]
    result = Estimate(
        quantity="threshold",
        method=solution.method.name,
        labels={**first.result.labels, **({"target": target} if target else {})},
        value=None,
        digits=digits,
        point=subject.values.settings,
        notes=(
            *context,
            *question.notes(subject),
            f"The threshold is the p at which the logical rate is {goal}.",
        ),
    )
    with decimal_digits(digits + GUARD_DIGITS):
        return Answered(_located(result, _Crossing(logical, target, digits, samples), start, samples))


def _located(result: Estimate, crossing: _Crossing, start: Fraction, samples: bool) -> Estimate:
    bracket = crossing.bracket(start)
    if bracket is None:
        side = "above" if crossing.excess(start) > 0 else "below"
        note = f"There is none: the logical rate stays {side} that at every p that was tried."
        return replace(result, notes=(*result.notes, note))
    root = crossing.root(*bracket)
    ends = crossing.end(root, _Side.BELOW), crossing.end(root, _Side.ABOVE)
    nearest = crossing.logical(bracket[1])
    details = {key: value for key, value in nearest.details.items() if key in ("order", "seed")}
    result = replace(result, value=mpmath.exp(root), details=details)
    if ends[0] is None or ends[1] is None:
        return replace(result, reliable=False, notes=(*result.notes, _UNSETTLED))
    (low, is_low_near), (high, is_high_near) = ends[0], ends[1]
    if is_low_near and is_high_near and "order" not in details:
        return result
    notes = (*result.notes, _FROM_SAMPLES, f"The seed is {details['seed']}.") if samples else result.notes
    return replace(result, low=low, high=high, notes=notes)
