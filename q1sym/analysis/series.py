"""Acceptance, and scores given acceptance, as series in the number of faults.

Every channel is, as a formal series, a sum of Poisson processes; rates may come out negative, so
this holds for channels with no form as independent mechanisms too. Processes of one effect merge.
With rates w and odds tanh(w), the acceptance is the product of exp(-w) cosh(w), times the sum of
the odds' products over all sets whose checks cancel.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import flint
import numpy as np

from q1sym.analysis.sets import CancellingSets, count_rows
from q1sym.analysis.signs import sum_of_products
from q1sym.base.errors import LimitError
from q1sym.base.series import Truncated
from q1sym.circuit import gf2
from q1sym.circuit.channels import Channel
from q1sym.circuit.scores import Score, exact_value
from q1sym.circuit.table import FaultTable
from q1sym.circuit.words import to_words

MAX_SETS = 4 * 10**8
MAX_SCORED_SETS = 5 * 10**7
MAX_PRODUCTS = 2 * 10**6


def ring_for(tables: Sequence[FaultTable], order: int) -> Truncated:
    """Series in the fault probabilities of some tables."""
    chances = {chance for table in tables for channel in table.channels for _, chance in channel.faults}
    return Truncated(chances, order)


def _rates(channel: Channel, ring: Truncated) -> dict[int, Any]:
    """The Poisson rate of each product of a channel's faults: its logarithm under convolution."""
    step = {fault: ring.small(chance) for fault, chance in channel.faults}
    step[0] = -sum(step.values())
    rates, power = dict(step), step
    for count in range(2, ring.order + 1):
        if len(power) * len(step) > MAX_PRODUCTS:
            raise LimitError(
                f"a channel of {len(channel.faults)} faults is too large for this order. Lower it."
            )
        product: dict[int, Any] = {}
        for (first, a), (second, b) in itertools.product(power.items(), step.items()):
            product[first ^ second] = product.get(first ^ second, 0) + a * b
        power = {fault: ring.cut(value) for fault, value in product.items()}
        for fault, value in power.items():
            rates[fault] = rates.get(fault, 0) - value * flint.fmpq((-1) ** count, count)
    return {fault: rate for fault, rate in rates.items() if fault and rate != 0}


class Expansion:
    """The merged processes of a table whose first family is the checks and whose second is the score's."""

    def __init__(self, table: FaultTable, ring: Truncated, score: Score | None = None) -> None:
        self.ring, self.score = ring, score
        distinct: dict[str, tuple[int, Any]] = {}
        numbered = {
            channel: [
                (channel.basis.coordinates(fault), distinct.setdefault(str(rate), (len(distinct), rate))[0])
                for fault, rate in _rates(channel, ring).items()
            ]
            for channel in table.channels
        }
        merged: dict[int, list[int]] = {}
        for site in table.sites:
            basis = site.basis_effects()
            effect_of = (
                gf2.span(basis).__getitem__ if len(basis) < 7 else functools.partial(gf2.combine, basis)
            )
            for coordinates, number in numbered[site.channel]:
                merged.setdefault(effect_of(coordinates), []).append(number)
        merged.pop(0, None)
        classes: dict[tuple[int, ...], int] = {}
        self._classes = np.array(
            [classes.setdefault(tuple(sorted(own)), len(classes)) for own in merged.values()], int
        )
        values = [rate for _, rate in distinct.values()]
        self.rates = [
            sum(values[number] * count for number, count in Counter(own).items()) for own in classes
        ]
        self.counts: list[int] = np.bincount(self._classes).tolist()
        checks = [table.part(effect, 0) for effect in merged]
        self.silent_counts: list[int] = np.bincount(self._classes[[not fired for fired in checks]]).tolist()
        self._sets = CancellingSets(checks)
        self._flips = (
            to_words((table.part(effect, 1) for effect in merged), table.widths[1]) if score else None
        )
        self._most = MAX_SCORED_SETS / (1 + table.widths[1] / 16) if score else MAX_SETS
        if len(classes) > 200:
            self._most = min(self._most, max(MAX_PRODUCTS, 10**16 / len(classes) ** 3))

    @property
    def can_score(self) -> bool:
        """Whether any fault flips a parity of the score."""
        return self._flips is not None and bool(self._flips.any())

    def highest_order(self, wanted: int) -> int:
        """The highest order up to `wanted` that is within the limits."""
        return next((size for size in range(wanted) if not self._sets.fits(size + 1, self._most)), wanted)

    def _taylor(self, sign: int) -> list[Any]:
        """For each class, sinh (sign -1) or cosh (sign 1) of its rate."""
        taylor = [flint.fmpq(1 + sign * (-1) ** k, 2 * math.factorial(k)) for k in range(self.ring.order + 1)]
        return [self.ring.apply(taylor, rate) for rate in self.rates]

    @functools.cached_property
    def _odds(self) -> list[Any]:
        return list(map(self.ring.divide, self._taylor(-1), self._taylor(1)))

    @functools.cached_property
    def log_quiet(self) -> Any:
        """The logarithm of the chance that no process fires an odd number of times."""
        logs = (self.ring.log(cosh) - rate for cosh, rate in zip(self._taylor(1), self.rates))
        return sum((count * log for count, log in zip(self.counts, logs)), self.ring.zero)

    def sets(self, size: int) -> dict[Fraction, Any]:
        """For each value of the score, the summed odds of the accepted sets of this size that have it."""
        tallies: dict[float, Counter[tuple[int, ...]]] = {}
        for members in self._sets.of_size(size):
            values, labels = np.zeros(1), np.zeros(len(members), int)
            if self.score and self._flips is not None:
                flips = functools.reduce(np.bitwise_xor, (self._flips[column] for column in members.T))
                values, labels = np.unique(self.score.values(flips), return_inverse=True)
            kinds = np.sort(self._classes[members], axis=1)
            for (label, *kind), count in count_rows(np.column_stack([labels, kinds])):
                tallies.setdefault(values[label], Counter())[tuple(kind)] += count
        return {
            exact_value(value): sum_of_products(tally, [self._odds] * size, self.ring.cut)
            for value, tally in tallies.items()
        }


class Acceptance:
    """The logarithm of a table's acceptance. The ring holds one order more, to estimate what is cut."""

    def __init__(self, table: FaultTable, ring: Truncated) -> None:
        self.expansion = Expansion(table, ring)

    @functools.cached_property
    def by_size(self) -> list[Any]:
        """The summed odds of the cancelling sets of each size from 3; merging leaves no smaller ones."""
        ring = self.expansion.ring
        return [sum(self.expansion.sets(size).values(), ring.zero) for size in range(3, ring.order)]

    @functools.cached_property
    def log(self) -> Any:
        """log A. Its last order lacks the largest sets."""
        ring = self.expansion.ring
        return self.expansion.log_quiet + ring.log(sum(self.by_size, ring.one))


def distribution(expansion: Expansion, order: int) -> dict[Fraction, Any]:
    """The chance of each value of the score, given acceptance, from the sets up to a size."""
    ring = expansion.ring
    odds = {Fraction(0): ring.one}
    for size in range(1, order + 1):
        for value, own in expansion.sets(size).items():
            odds[value] = odds.get(value, ring.zero) + own
    total = sum(odds.values())
    return {value: ring.divide(own, total) for value, own in odds.items()}
