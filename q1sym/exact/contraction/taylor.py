"""Exact Taylor coefficients in one variable, from contractions modulo several primes.

Every coefficient is (a + b sqrt(2)) / d, for integers whose sizes are bounded beforehand. So the Chinese
remainder theorem gives it with certainty, and no prime is spent on a check.
"""

import functools
import itertools
import math
import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import flint
import numpy as np
import sympy

from q1sym.base.bits.words import Array
from q1sym.base.errors import LimitError
from q1sym.circuit.tables import Numbers
from q1sym.exact.contraction.arithmetic.residues import PRIME_BITS, Residues, primes
from q1sym.exact.contraction.entries import Entries, eighth_turns
from q1sym.exact.contraction.plans import Plan
from q1sym.exact.contraction.running import Contraction, Resources, run, seconds_of
from q1sym.exact.contraction.schedule import Schedule
from q1sym.exact.contraction.weights import ScoreWeights

SeriesOfShares = Mapping[sympy.Expr, list[flint.fmpq]]
"""The first Taylor coefficients of each share."""

_SECONDS_PER_FACTOR = 5e-5
_SECONDS_PER_WEIGHTED_ENTRY = 2e-8
_JOBS_AT_ONCE = 32
_ROOT_ENTRIES_AT_ONCE = 2**22
_PRODUCTS_IN_A_WORD = 2 ** (62 - 2 * PRIME_BITS)


class _Bounds(NamedTuple):
    """Times `denominator`, every coefficient is a + b sqrt(2) with integers of at most `largest` in size."""

    denominator: int
    largest: int


class ModularSeries:
    """The work for the coefficients of some weighted sums, given those of the shares as numbers."""

    def __init__(
        self, plan: Plan, weights: Sequence[ScoreWeights], series: SeriesOfShares, resources: Resources
    ) -> None:
        self._plan, self._weights, self._series, self._resources = plan, weights, series, resources
        self._terms = len(series[sympy.S.One])
        self._bounds = _bounds(plan, self._series, self._terms)
        self._needed = 2 * self._bounds.largest * max(1, *(each.largest for each in weights))
        # A path that meets an even number of rotations has a rational weight.
        is_rational = not functools.reduce(operator.xor, (form for _, form in plan.paths.turns), 0)
        self._root_signs = (1,) if is_rational else (1, -1)

    @property
    def _runs(self) -> int:
        return len(self._root_signs) * math.ceil(self._needed.bit_length() / (PRIME_BITS - 0.25))

    @functools.cached_property
    def _schedule(self) -> Schedule:
        return self._plan.fitted(lambda _: Residues(self._terms, 0), self._resources)

    @property
    def seconds(self) -> float:
        """The estimated time on one core."""
        inputs = len(self._plan.paths.factors) * _SECONDS_PER_FACTOR * self._terms
        weighted_entries = (len(self._weights) * self._terms) << len(self._plan.root)
        readout = weighted_entries * _SECONDS_PER_WEIGHTED_ENTRY
        return self._runs * (inputs + readout + seconds_of(self._schedule, Residues(self._terms, 0)))

    def coefficients(self) -> list[list[sympy.Expr]]:
        """For each weighting, the coefficients from order 0 up."""
        moduli = self._primes()
        cases = list(itertools.product(moduli, self._root_signs))
        spectra = np.array([each.spectrum() for each in self._weights])
        at_once = min(_JOBS_AT_ONCE, max(1, _ROOT_ENTRIES_AT_ONCE >> len(self._plan.root)))
        sums: dict[tuple[int, int], Array] = {}
        for start in range(0, len(cases), at_once):
            batch = cases[start : start + at_once]
            results = run(self._schedule, [self._job(*case) for case in batch], self._resources)
            for (prime, root_sign), [table] in zip(batch, results):
                sums[prime, root_sign] = _product_modulo(spectra, table.T, prime)
        rational, radical = zip(*(self._parts(prime, sums) for prime in moduli))
        numerators = _combined(rational, moduli) + _combined(radical, moduli) * sympy.sqrt(2)
        return [
            list(row / (self._bounds.denominator * each.denominator))
            for each, row in zip(self._weights, numerators)
        ]

    def _primes(self) -> list[int]:
        chosen, product = [], 1
        for prime in primes():
            if self._bounds.denominator % prime:
                chosen.append(prime)
                product *= prime
            if product > self._needed:
                return chosen
        raise LimitError("the exact coefficients are too long to compute. Ask for a lower order.")

    def _job(self, prime: int, root_sign: int) -> Contraction:
        ring = Residues(self._terms, prime)

        def convert(chance: sympy.Expr) -> flint.nmod_poly:
            return flint.nmod_poly([flint.nmod(term, prime) for term in self._series[chance]], prime)

        half_root_two = flint.nmod_poly([root_sign / _root_two(prime)], prime)
        entries = Entries(Numbers(convert, eighth_turns(half_root_two)))
        return Contraction(ring, [ring.table(entries.of_leaf(leaf)) for leaf in self._plan.leaves])

    def _parts(self, prime: int, sums: Mapping[tuple[int, int], Array]) -> tuple[Array, Array]:
        """The integers a and b, modulo one prime."""
        exponent = self._plan.exponent(self._schedule.readouts[0])
        scale = self._bounds.denominator * flint.nmod(2, prime) ** (exponent - 1)
        plus, minus = sums[prime, 1], sums[prime, self._root_signs[-1]]
        return (plus + minus) * int(scale), (plus - minus) * int(scale / _root_two(prime))


def _product_modulo(left: Array, right: Array, prime: int) -> Array:
    """A matrix of Python integers that is congruent to the product. Its parts are summed in machine words."""
    left, right = (left % prime).astype(np.int64), right % prime
    parts = (slice(start, start + _PRODUCTS_IN_A_WORD) for start in range(0, len(right), _PRODUCTS_IN_A_WORD))
    return np.sum([(left[:, part] @ right[part]).astype(object) for part in parts], axis=0)


def _root_two(prime: int) -> flint.nmod:
    return flint.nmod(2, prime) ** ((prime + 1) // 4)


def _bounds(plan: Plan, series: SeriesOfShares, terms: int) -> _Bounds:
    """A weighted sum adds up, over the sets of faults, their probability times that of an outcome given them.

    The latter is at most 1 for either sign of the root of 2, as each sign is a true circuit.
    """
    denominator, step = 1, 1
    majorant = flint.fmpq_poly([1])
    for table, count in plan.paths.noisy_tables.items():
        chances = [series[share] for share in table.shares]
        denominator *= math.lcm(*(int(chance[0].q) for chance in chances)) ** count
        step = math.lcm(step, *(int(term.q) for chance in chances for term in chance[1:]))
        no_fault = flint.fmpq_poly([1]) - sum(map(flint.fmpq_poly, chances))
        sizes = flint.fmpq_poly([])
        for chance in (*chances, no_fault.coeffs()):
            sizes += flint.fmpq_poly([abs(term) for term in chance])
        majorant = majorant.mul_low(sizes.pow_trunc(count, terms), terms)
    denominator *= step ** (terms - 1) << plan.paths.outcome_bits
    return _Bounds(denominator, denominator * int(max(majorant.coeffs()).ceil()) << plan.paths.coins)


def _combined(residues: Sequence[Array], moduli: Sequence[int]) -> Array:
    """The integers of least size with these residues."""
    product = math.prod(moduli)
    total = sum(
        residue % prime * (product // prime * pow(product // prime, -1, prime))
        for residue, prime in zip(residues, moduli)
    )
    return np.asarray((total + product // 2) % product - product // 2)
