"""Acceptance, and scores given acceptance, as series in the number of faults.

The acceptance is the chance that no process fires, times the sum of the odds' products over all sets of
processes whose checks cancel.
"""

import functools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import flint
import numpy as np
import sympy

from q1sym.base.algebra.expressions import symbol_names
from q1sym.base.algebra.series import Truncated
from q1sym.base.bits.sparse import Packed, pack, unpack
from q1sym.base.bits.words import Array, Words, to_words
from q1sym.base.errors import LimitError
from q1sym.circuit.cancelling import MAX_SCORED_SETS, CancellingSets, count_rows
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.scores import HARMLESS, Outcome, Score
from q1sym.estimate.series.processes import MAX_PRODUCTS, Processes
from q1sym.estimate.series.strong import StrongNoise
from q1sym.estimate.series.weighed import Classified, OddsBound, ShareOfSet, classified, weighed_shares
from q1sym.exact.direct.signs import sum_of_products
from q1sym.exact.sets.table import weights_of

MAX_SETS = 4 * 10**8
MAX_MONOMIALS = 10**5
_MANY_CLASSES = 200
_STEPS_A_SECOND = 5 * 10**7
_MOST_WEIGHING_SECONDS = 200

Tally = Counter[tuple[int, ...]]
"""How many sets consist of processes of these classes."""


def chances_of(tables: Iterable[FaultTable]) -> set[sympy.Expr]:
    """The probabilities of the tables' faults."""
    return {chance for table in tables for channel in table.channels for _, chance in channel.faults}


def highest_ring_order(tables: Iterable[FaultTable], wanted: int) -> int:
    """The highest order up to `wanted` whose series in the tables' symbols have few enough terms."""
    symbols = len(symbol_names(*chances_of(tables)))
    return max(order for order in range(wanted + 1) if math.comb(symbols + order, order) <= MAX_MONOMIALS)


class Tallies(NamedTuple):
    """The sets of one size that strong faults can cancel.

    `by_value` weighs each by the chance that they do, that the set is accepted, and that the score then has
    each value. `unweighted` counts them all, or bounds their odds.
    """

    by_value: dict[Outcome, Tally]
    unweighted: list[Tally]
    lacks_harmless: bool = False


class Expansion:
    """The accepted sets of a table whose first family is the checks and whose second is the score's."""

    def __init__(self, table: FaultTable, ring: Truncated, score: Score | None = None) -> None:
        self.ring, self.score = ring, score
        self._weights = weights_of(table)
        self.strong = StrongNoise(table)
        self.processes = Processes(table, ring, self.strong.channels)
        self.weak_channels = [channel for channel in table.channels if channel not in self.strong.channels]
        self._flip_width = sum(table.widths[1:])
        self.fired: list[Packed] = []
        """The checks that each process fires, and that no strong fault can cancel."""
        strong_checks, flips = [], []
        for effect in map(unpack, self.processes.effects):
            rest, coordinates = self.strong.split(table.part(effect, 0))
            self.fired.append(pack(rest))
            strong_checks.append(coordinates)
            flips.append(effect >> table.widths[0])
        self._strong_checks = np.array(strong_checks, int)
        self._flips = to_words(flips, self._flip_width)
        self._sets = CancellingSets(self.fired)
        self._tallies: dict[int, Tallies] = {}
        self.faultless = sum((fault.chance for fault in self.strong.faults if not fault.checks), flint.fmpq())
        """The chance of acceptance if no process fires."""
        if self._weights:
            self._weights.require_t_gates()
            self.faultless = sum((tally[()] for tally in self.tallies(0).by_value.values()), flint.fmpq())
        syndromes = (table.part(unpack(effect), 0) for effect in self.processes.effects)
        if not self.faultless and self.strong.can_be_cancelled_by(syndromes):
            raise LimitError("nothing is accepted unless a rare fault occurs, so a series has no first term.")

    @property
    def can_score(self) -> bool:
        """Whether any fault flips a parity of the score."""
        return bool(self._flips.any()) or any(fault.flips for fault in self.strong.faults)

    def highest_order(self, wanted: int, share: float = 1) -> int:
        """The highest order up to `wanted` that is within a `share` of the limits."""
        most = MAX_SCORED_SETS / (1 + self._flip_width / 16) if self.score else MAX_SETS
        if self._weights:
            most = _MOST_WEIGHING_SECONDS / self._weights.mean(self.score).seconds
        tallies_all = not (self._weights and self.score)
        if tallies_all and (classes := len(self.processes.counts)) > _MANY_CLASSES:
            most = min(most, max(MAX_PRODUCTS, 10**16 / classes**3))
        most *= share / len(self.strong.faults)
        return next((size for size in range(wanted) if not self._sets.fits(size + 1, most)), wanted)

    def seconds(self, order: int) -> float:
        """About how long the search for the sets up to a size takes."""
        return sum(map(self._sets.work, range(1, order + 1))) / _STEPS_A_SECOND

    def tallies(self, size: int) -> Tallies:
        """The sets of this size, by their classes."""
        if size not in self._tallies:
            self._tallies[size] = self._count(size)
        return self._tallies[size]

    def _sets_of_size(self, size: int) -> Iterable[Array]:
        return self._sets.of_size(size) if size else [np.zeros((1, 0), int)]

    def _kinds(self, members: Array) -> Array:
        return np.sort(self.processes.classes[members], axis=1)

    def _count(self, size: int) -> Tallies:
        by_value: dict[Outcome, Tally] = {}
        unweighted: Tally = Counter()
        bound = OddsBound(self.processes, size) if self._weights and size else None
        lacks_harmless = self._can_spare_harmless(size)
        for members in self._sets_of_size(size):
            if bound:
                bound.add(members)
            elif self.strong.channels and size:
                unweighted.update({tuple(kind): count for kind, count in count_rows(self._kinds(members))})
            for accepted, flips, chance in self._with_strong_faults(members):
                for rows, shares, labels in self._shares(flips, lacks_harmless):
                    weights = [chance * share.chance for share in shares]
                    counts = count_rows(np.column_stack([labels, self._kinds(accepted[rows])]))
                    for (label, *kind), count in counts:
                        tally = by_value.setdefault(shares[label].outcome, Counter())
                        tally[tuple(kind)] += count * weights[label]
            if bound and sum(map(len, by_value.values())) > MAX_PRODUCTS:
                raise LimitError(f"sets of {size} faults are of too many kinds for a series.")
        if bound:
            return Tallies(by_value, [bound.tally], lacks_harmless)
        return Tallies(by_value, [unweighted] if self.strong.channels else list(by_value.values()))

    def _can_spare_harmless(self, size: int) -> bool:
        """Harmless sets only divide the others' odds, so they may change no term within the order.

        That halves the work where each set must be weighed.
        """
        cofactor = self.ring.order - 1 - size
        if not (self._weights and self.score) or cofactor >= size:
            return False
        return all(set(self.tallies(smaller).by_value) <= {HARMLESS} for smaller in range(cofactor + 1))

    def _with_strong_faults(self, members: Array) -> Iterator[tuple[Array, Words, Any]]:
        """For each strong fault, the sets that it cancels, what they then flip, and its chance."""
        checks = np.bitwise_xor.reduce(self._strong_checks[members], axis=1) if self.strong.channels else 0
        for fault in self.strong.faults:
            own = members[checks == fault.checks] if self.strong.channels else members
            flips = to_words([fault.flips], self._flip_width).repeat(len(own), axis=0)
            for column in own.T if self.score or self._weights else ():
                flips ^= self._flips.take(column, axis=0)
            if len(own):
                yield own, flips, fault.chance if self.strong.channels else 1

    def _shares(self, flips: Words, lacks_harmless: bool) -> Iterator[Classified]:
        if self._weights:
            yield from weighed_shares(self._weights, self.score, flips, lacks_harmless)
        else:
            outcomes, labels = classified(self.score, flips)
            yield Classified(slice(None), [ShareOfSet(outcome, 1) for outcome in outcomes], labels)

    def sets(self, size: int) -> dict[Outcome, Any]:
        """For each value of the score, the summed odds of the accepted sets of this size that have it."""
        odds = [self.processes.odds] * size
        return {
            value: self.ring.zero + sum_of_products(tally, odds, self.ring.cut)
            for value, tally in self.tallies(size).by_value.items()
        }


class Acceptance:
    """A table's acceptance: `expansion.faultless` times the exponential of `log`.

    The ring holds one order more than the largest sets that are counted.
    """

    def __init__(self, table: FaultTable, ring: Truncated) -> None:
        self.expansion = Expansion(table, ring)

    @functools.cached_property
    def by_size(self) -> dict[int, Any]:
        """The summed odds of the accepted sets of each size."""
        ring = self.expansion.ring
        return {size: sum(self.expansion.sets(size).values(), ring.zero) for size in range(1, ring.order)}

    @functools.cached_property
    def log(self) -> Any:
        """Its last order lacks the largest sets."""
        ring, faultless = self.expansion.ring, self.expansion.faultless
        if not faultless:
            return ring.zero
        odds = sum(self.by_size.values(), ring.zero) / faultless
        return self.expansion.processes.log_quiet + ring.log(1 + odds)


def distribution(expansion: Expansion, order: int) -> dict[Outcome, Any]:
    """The chance of each value of the score, given acceptance, from the sets up to a size."""
    ring = expansion.ring
    odds = {HARMLESS: ring.zero}
    for size in range(order + 1):
        for value, summed in expansion.sets(size).items():
            odds[value] = odds.get(value, ring.zero) + summed / expansion.faultless
    total = sum(odds.values())
    harmful = {value: ring.divide(summed, total) for value, summed in odds.items() if value != HARMLESS}
    return {HARMLESS: 1 - sum(harmful.values(), ring.zero), **harmful}
