"""Where a logical rate crosses its goal, found from its values alone."""

import contextlib
import enum
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import mpmath

from q1sym.base.errors import InputError
from q1sym.base.records.results import EstimateRecord, number

SPARE_DIGITS = 4
_LEAST, _LEAST_SAMPLED, _MOST = Fraction(1, 10**30), Fraction(1, 10**6), Fraction(1, 2)
_SATURATED = 0.25
"""A larger logical rate is on its way to that of a guess, so p overtaking it is no threshold."""
_SAMPLED_STEPS = 3
_HALVINGS = 12
_WIDEST_LOGARITHM = 3


class Position(enum.Enum):
    """Where a logical rate lies from its goal."""

    BELOW = enum.auto()
    UNSURE = enum.auto()
    ABOVE = enum.auto()


class Bracket(NamedTuple):
    """Two values of p with a crossing between them."""

    low: Fraction
    high: Fraction
    rises: bool


@dataclass(frozen=True)
class RateCurve:
    """`logical` gives the rate at a p. Without a `target`, the rate is held against p.

    It `has_floor` if some noise remains at p = 0. One that `rises_once` stays above after its crossing.
    """

    logical: Callable[[Fraction], EstimateRecord]
    target: Fraction | None
    digits: int
    samples: bool
    has_floor: bool
    rises_once: bool = False

    def _rate(self, logarithm: Any) -> Fraction:
        return Fraction(mpmath.nstr(mpmath.exp(logarithm), 4 if self.samples else self.digits + SPARE_DIGITS))

    def _logarithm(self, rate: Fraction) -> Any:
        return mpmath.log(number(rate, self.digits + SPARE_DIGITS))

    def _goal(self, rate: Fraction) -> Any:
        return number(self.target or rate, self.digits + SPARE_DIGITS)

    def excess(self, rate: Fraction) -> Any:
        """The logarithm of the logical rate over its goal. Where nothing is accepted, the goal is missed."""
        found = self.logical(rate)
        value = 1 if found.value is None else found.value or found.high or self._goal(rate) * mpmath.eps
        return mpmath.log(value / self._goal(rate))

    def _side(self, rate: Fraction) -> Position:
        """What is certain.

        A series' interval holds the truth even where it is too wide to be called reliable.
        """
        found = self.logical(rate)
        if found.value is None or (not found.reliable and (self.samples or found.low is None)):
            return Position.UNSURE
        low, high = (found.value, found.value) if found.low is None else (found.low, found.high)
        if high < self._goal(rate):
            return Position.BELOW
        return Position.ABOVE if low > self._goal(rate) and not found.bound else Position.UNSURE

    def _downwards(self, rate: Fraction) -> Iterator[Fraction]:
        """Steps down, while the curve may still cross. Without a floor, it does not once it is well below."""
        least = _LEAST_SAMPLED if self.samples else _LEAST
        while self.has_floor or self.excess(rate) > -1:
            rate /= 3 if rate > _LEAST_SAMPLED else 1000
            if rate < least or (self._is_vague(rate) and self.excess(rate * 3) <= 0):
                return
            yield rate

    def _upwards(self, rate: Fraction) -> Iterator[Fraction]:
        """Steps up, while the curve may still cross. Samples grow costly, and stop once it rises away."""
        with contextlib.suppress(InputError):  # Some rate of the noise is no probability there.
            while rate < _MOST:
                before, rate = rate, min(2 * rate, _MOST)
                is_above = self.excess(before) > 0
                if is_above and (
                    self._is_saturated(before) or self._is_saturated(rate) or self._is_vague(rate)
                ):
                    return
                rises_away = self.excess(rate) > max(0, self.excess(before))
                yield rate
                if rises_away and (self.samples or self.rises_once):
                    return

    def _is_saturated(self, rate: Fraction) -> bool:
        value = self.logical(rate).value
        return value is None or value > _SATURATED

    def _is_vague(self, rate: Fraction) -> bool:
        """Whether the value cannot be trusted, which is more than being close to the goal."""
        found = self.logical(rate)
        return self._side(rate) is Position.UNSURE and not (found.reliable and found.value)

    def _across(self, low: Fraction, middle: Fraction, high: Fraction) -> Iterator[Fraction]:
        """A p on the other side, if the curve turns near its goal and crosses twice between two steps."""
        sign = mpmath.sign(self.excess(middle))

        def gap(rate: Fraction) -> Any:
            return sign * self.excess(rate)

        for _ in range(_HALVINGS):
            least, ends = gap(middle), (gap(low), gap(high))
            if not 0 < least <= min(ends) or 2 * least > max(ends):
                break
            left, right = (self._rate(self._logarithm(middle * end) / 2) for end in (low, high))
            triples = (low, left, middle), (left, middle, right), (middle, right, high)
            low, middle, high = min(triples, key=lambda triple: gap(triple[1]))
        if gap(middle) < 0:
            yield middle

    def brackets(self, start: Fraction) -> list[Bracket]:
        """Every crossing, in the order of p."""
        rates = sorted([*self._downwards(start), start, *self._upwards(start)])
        if not self.samples:
            turns = map(self._across, rates, rates[1:], rates[2:])
            rates = sorted({*rates, *itertools.chain.from_iterable(turns)})
        return [
            Bracket(low, high, self.excess(high) > 0)
            for low, high in itertools.pairwise(rates)
            if (self.excess(low) > 0) != (self.excess(high) > 0)
        ]

    def root(self, bracket: Bracket) -> Any:
        """The logarithm of the crossing, by interpolation on logarithmic axes."""
        ends = [self._logarithm(bracket.low), self._logarithm(bracket.high)]
        excesses = [self.excess(bracket.low), self.excess(bracket.high)]
        guess, last = mpmath.inf, None
        for _ in range(_SAMPLED_STEPS if self.samples else 40 + 4 * self.digits):
            before, guess = guess, ends[0] - excesses[0] * (ends[1] - ends[0]) / (excesses[1] - excesses[0])
            if abs(guess - before) < mpmath.mpf(10) ** -(self.digits + 1) / 2:  # `end` checks it.
                break
            excess = self.excess(self._rate(guess))
            moved = int((excess > 0) == bracket.rises)
            if moved == last:  # The Illinois rule keeps one end from staying put.
                excesses[1 - moved] /= 2
            ends[moved], excesses[moved], last = guess, excess, moved
        return guess

    def end(self, root: Any, direction: int, wanted: Position) -> tuple[Any, bool] | None:
        """The nearest p that is surely on one side, and whether it is within the last digit of the root."""
        first = mpmath.mpf("0.01") if self.samples else mpmath.mpf(10) ** -(self.digits + 1)
        offset = first
        while offset < _WIDEST_LOGARITHM:
            rate = self._rate(root + direction * offset)
            with contextlib.suppress(InputError):
                if rate <= 1 and self._side(rate) is wanted:
                    return number(rate, self.digits + SPARE_DIGITS), offset == first and not self.samples
            offset *= 2
        return None
