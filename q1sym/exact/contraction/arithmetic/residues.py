"""Power series cut at a fixed order, with coefficients modulo a prime."""

from collections.abc import Iterator
from dataclasses import dataclass

import flint
import numpy as np

from q1sym.base.bits.words import Array
from q1sym.exact.contraction.arithmetic import planes
from q1sym.exact.contraction.joins import Join
from q1sym.exact.contraction.schedule import Schedule

PRIME_BITS = 23
MAX_TERMS = 2 ** (planes.EXACT_BITS - 2 * (PRIME_BITS - 1))


def primes() -> Iterator[int]:
    """Primes in which 2 has a square root, the largest first."""
    return (number for number in range(2**PRIME_BITS - 1, 7, -8) if flint.fmpz(number).is_prime())


@dataclass(frozen=True)
class Residues:
    """A table has one plane for each of `count` coefficients, each at most half the prime in size."""

    count: int
    prime: int
    shares_joins = False

    def seconds(self, join: Join) -> float:
        """The estimated time of a join on one core."""
        return planes.product_seconds(join, self.count) + self.count * 2**join.width * 3e-9

    def bytes_needed(self, schedule: Schedule) -> int:
        """The most memory that one slice takes."""
        return planes.planes_bytes(schedule, self.count)

    def table(self, series: Array) -> Array:
        """An input, from flint's polynomials modulo the prime."""
        coefficients = [[int(entry[power]) for entry in series] for power in range(self.count)]
        return self._reduced(np.array(coefficients, np.int64)).astype(np.int32)

    def export(self, table: Array, addresses: Array) -> Array:
        """These entries, with the axes (power, entry)."""
        return table[:, addresses].astype(np.int64)

    def join(self, join: Join, left: Array, right: Array, slice_number: int, threads: int) -> Array:
        """The output table."""
        first = planes.gathered(left, join, join.left, slice_number)
        second = planes.gathered(right, join, join.right, slice_number)
        return planes.product(first, second, PRIME_BITS - 1, self._reduced).astype(np.int32)

    def _reduced(self, integers: Array) -> Array:
        multiples = integers + self.prime // 2
        multiples //= self.prime
        multiples *= self.prime
        integers -= multiples
        return integers
