"""Proven bounds on what a series leaves out.

At given rates the counted sets are summed with their whole odds. Two things remain. Larger sets: each is a
union of smallest cancelling sets, and those are counted by walks. And the processes' rates are themselves
cut series. docs/methods.md gives the argument.
"""

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import flint
import numpy as np
from flint import arb, fmpq

from q1sym.base.algebra.rings import at_point, ball_bits
from q1sym.base.bits.sparse import Packed, positions
from q1sym.base.bits.words import Array
from q1sym.base.numbers import Point
from q1sym.circuit.scores import HARMLESS, Outcome
from q1sym.estimate.series.expansion import Expansion
from q1sym.exact.direct.signs import sum_of_products
from q1sym.protocol.queries.means import Worth

HUGE_LOGARITHM = fmpq(10**9)
_MOST_EXPONENT = 1000
_FLOAT_SLACK = 1 + 1e-9


class Enclosure(NamedTuple):
    """Two fractions between which a value lies."""

    low: fmpq
    high: fmpq


def _fraction(exact: arb) -> fmpq:
    mantissa, exponent = exact.man_exp()
    return mantissa * fmpq(2) ** int(exponent)


class Remainder:
    """Bounds from an expansion's sets of up to `order` processes."""

    def __init__(self, expansion: Expansion, order: int) -> None:
        self._expansion, self._order = expansion, order
        self._sums_at = functools.lru_cache(maxsize=2)(self._sums)

    @functools.cached_property
    def _incidence(self) -> tuple[Array, Array, Array]:
        """Each pair of a process and a check that it fires, and a number for each process's syndrome."""
        fired = self._expansion.fired
        pairs = ((process, check) for process, checks in enumerate(fired) for check in positions(checks))
        processes, checks = np.fromiter(pairs, (int, 2)).T
        numbers: dict[Packed, int] = {0: 0}
        return (
            processes,
            checks,
            np.array([numbers.setdefault(checks, len(numbers)) for checks in fired], int),
        )

    def _larger_cycles(self, sizes: Sequence[arb]) -> arb:
        """A bound on the summed odds of the smallest cancelling sets with more than `order` processes."""
        processes, checks, syndromes = self._incidence
        unit = max((size.upper() for size in sizes), default=arb(0))
        if not len(checks) or unit == 0:
            return arb(0)
        shares = np.array([float(size / unit) + 1e-300 for size in sizes])[self._expansion.processes.classes]
        of_syndrome = np.bincount(syndromes, shares)[1:]
        total, on_one_syndrome, on_one_check = (
            unit * (float(share) * _FLOAT_SLACK)
            for share in (of_syndrome.sum(), of_syndrome.max(), np.bincount(checks, shares[processes]).max())
        )
        order = self._order
        first_terms = sum(total**size / math.factorial(size) for size in range(order + 1))
        bounds = [on_one_syndrome * (total.exp() - first_terms) / total]
        if on_one_check < 1:
            walks = total * on_one_check ** (order - 1) * on_one_syndrome / (1 - on_one_check)
            bounds.append(walks / (order + 1))
        return min(bound.upper() for bound in bounds)

    def _cut_rates(self, point: Point) -> arb | None:
        """A bound on the summed errors of the processes' rates, or None if their series may diverge."""
        next_order, error = self._expansion.ring.order + 1, arb(0)
        for channel, count in self._expansion.processes.sites.items():
            step = 2 * at_point(point, fmpq)(channel.total)
            if step >= 1:
                return None
            error += count * step**next_order / next_order / (1 - step)
        return error

    def _sums(self, values: tuple[tuple[str, Fraction], ...], bits: int) -> "_CountedSets | None":
        expansion, point = self._expansion, dict(values)
        rates = [arb(sum(expansion.ring.at(rate, point))) for rate in expansion.processes.rates]
        odds = [rate.tanh() for rate in rates]
        sizes = [abs(value) for value in odds]
        by_value: dict[Outcome, arb] = {}
        by_size = [arb(0)] * (self._order + 1)
        for size in range(self._order + 1):
            tallies = expansion.tallies(size)
            for value, tally in tallies.by_value.items():
                by_value[value] = by_value.get(value, arb(0)) + sum_of_products(tally, [odds] * size)
            for tally in tallies.unweighted if size else ():
                by_size[size] += sum_of_products(tally, [sizes] * size)
            if tallies.lacks_harmless:
                by_value[HARMLESS] = by_value.get(HARMLESS, arb(0)) + by_size[size].union(-by_size[size])
        rate_error = self._cut_rates(point)
        exponent = sum(by_size) + self._larger_cycles(sizes)
        if rate_error is None or not exponent + rate_error < _MOST_EXPONENT:
            return None
        every_set = exponent.exp()
        larger_sets = every_set - sum(_exponential_series(by_size))
        shifted = (2 * rate_error).expm1() * every_set
        log_quiet = sum(
            (count * (rate.cosh().log() - rate) for count, rate in zip(expansion.processes.counts, rates)),
            arb(0),
        )
        only_adds = not any(rate < 0 for rate in rates)
        return _CountedSets(
            log_quiet, by_value, shifted if only_adds else shifted + larger_sets, shifted + larger_sets
        )

    @contextlib.contextmanager
    def _at(self, point: Point, digits: int) -> Iterator["_CountedSets | None"]:
        """The sums, with balls fine enough to resolve the first order that is left out."""
        totals = (at_point(point, fmpq)(channel.total) for channel in self._expansion.processes.sites)
        smallness = max((total.q.bit_length() - total.p.bit_length() for total in totals), default=0)
        bits = 128 + 4 * digits + (self._order + 2) * max(smallness, 0)
        with ball_bits(bits):
            yield self._sums_at(tuple(point.items()), bits)

    def log_acceptance(self, point: Point, digits: int) -> Enclosure:
        """The logarithm of the acceptance over that without processes."""
        with self._at(point, digits) as sums:
            if sums is None:
                return Enclosure(-HUGE_LOGARITHM, HUGE_LOGARITHM)
            least, most = sums.total(lambda _: Fraction(1))
            start = sums.log_quiet - arb(self._expansion.faultless).log()
            low = _fraction((start + least.log()).lower()) if least > 0 else -HUGE_LOGARITHM
            return Enclosure(low, _fraction((start + most.log()).upper()))

    def mean(self, least_worth: Worth, most_worth: Worth, point: Point, digits: int) -> Enclosure:
        """The mean, given acceptance, of a worth in [0, 1] that lies between two functions of the score."""
        with self._at(point, digits) as sums:
            if sums is None:
                return Enclosure(fmpq(0), fmpq(1))
            least_accepted, most_accepted = sums.total(lambda _: Fraction(1))
            low = _fraction((sums.total(least_worth)[0] / most_accepted).lower())
            high = fmpq(1)
            if least_accepted > 0:
                high = min(high, _fraction((sums.total(most_worth)[1] / least_accepted).upper()))
            return Enclosure(max(low, fmpq(0)), high)


class _CountedSets(NamedTuple):
    """The summed odds of the counted sets by their score, and how much any part of that may fall or rise."""

    log_quiet: arb
    by_value: dict[Outcome, arb]
    below: arb
    above: arb

    def total(self, worth: Worth) -> tuple[arb, arb]:
        """The least and the most that the sum over all sets can be, weighted by a worth in [0, 1]."""
        weighted = (
            odds * flint.fmpq(*worth(value).as_integer_ratio()) for value, odds in self.by_value.items()
        )
        counted = sum(weighted, arb(0))
        return counted - self.below, counted + self.above


def _exponential_series(terms: Sequence[arb]) -> list[arb]:
    """The first terms of the exponential of a series that starts from 0."""
    found = [arb(1)]
    for order in range(1, len(terms)):
        found.append(sum(size * terms[size] * found[order - size] for size in range(1, order + 1)) / order)
    return found
