"""Real numbers of about 100 bits, each the sum of two floats. Large joins are fastest in these."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from q1sym.base.bits.words import Array
from q1sym.exact.contraction.arithmetic.fixed_point import (
    FixedPoint,
    Operand,
    inherited_errors,
    log2,
    log_of_sum,
)
from q1sym.exact.contraction.arithmetic.tiles import Tiling, tiling_of
from q1sym.exact.contraction.joins import Join
from q1sym.exact.contraction.schedule import Schedule

START_SECONDS = 1.0
"""About the time of loading the compiled code."""

_BYTES_PER_ENTRY = 16
_LOG_UNIT_ROUNDOFF = -53
_LEAST_SCALE = 2.0**-200
"""Smaller entries are lost in the error, and scaling them up could overflow."""
_SECONDS_WORTH_THREADS = 2e-3


class Sums(NamedTuple):
    """Each row of `floats` adds up to one entry, in units of 2 ** `exponent`. `largest` is in those units."""

    floats: Array
    exponent: int
    log_error: float
    largest: float


@dataclass(frozen=True)
class Pairs:
    """The ring of those numbers."""

    bits = 106
    shares_joins = True

    def seconds(self, join: Join) -> float:
        """The estimated time of a join on one core."""
        per_product = 0.5e-9 if join.rows >= 4 else 4e-9
        return 5e-5 + join.entries * (3e-9 + 0.6e-9 * join.twisted) + join.products * per_product

    def bytes_needed(self, schedule: Schedule) -> int:
        """The most memory that one slice takes, with the tiles of two threads."""
        tiles = max(tiling_of(join).entries for join in sorted(schedule.joins, key=self.seconds)[-20:])
        return _BYTES_PER_ENTRY * (schedule.most_entries + 2 * tiles)

    def table(self, numbers: FixedPoint) -> Sums:
        """An input, from integers of at most `bits` bits. Two floats hold those exactly."""
        floats = np.array(
            [(float(integer), float(integer - int(float(integer)))) for integer in numbers.integers]
        )
        return Sums(floats, numbers.exponent, numbers.log_error, abs(floats).max())

    def export(self, table: Sums, addresses: Array) -> FixedPoint:
        """These entries."""
        shift = self.bits + 16 - math.frexp(table.largest)[1]
        scaled = np.ldexp(table.floats[addresses], shift).tolist()
        integers = np.array([round(high) + round(low) for high, low in scaled], object)
        exponent = table.exponent - shift
        return FixedPoint.within(integers, log_of_sum([table.log_error, exponent]), exponent)

    def join(self, join: Join, left: Sums, right: Sums, slice_number: int, threads: int) -> Sums:
        """The output table."""
        from q1sym.exact.contraction.arithmetic.pair_kernel import join_tiles  # Late: it imports numba.

        tiling = tiling_of(join)
        output = np.empty((2**join.width, 2))
        left_power, right_power = (math.frexp(table.largest)[1] for table in (left, right))

        def run(tiles: range) -> tuple[float, float, float]:
            peaks = np.zeros(tiling.shape[1] * tiling.shape[4])
            left_weight, right_weight = join_tiles(
                (left.floats.ravel(), 2.0**-left_power, join.left.start(slice_number)),
                (right.floats.ravel(), 2.0**-right_power, join.right.start(slice_number)),
                tiling.left,
                tiling.right,
                tiling.shape,
                output.ravel(),
                np.empty(2 * tiling.entries),
                peaks,
                tiles.start,
                tiles.stop,
            )
            return left_weight, right_weight, peaks.max()

        shares = _shares(tiling, threads if self.seconds(join) > _SECONDS_WORTH_THREADS else 1)
        if len(shares) > 1:
            with ThreadPoolExecutor(len(shares)) as pool:
                measures = list(pool.map(run, shares))
        else:
            measures = [run(shares[0])]
        left_weight, right_weight, largest = map(max, zip(*measures))
        left_unit, right_unit = left.exponent + left_power, right.exponent + right_power
        errors = inherited_errors(
            join,
            Operand(left.log_error, log2(left_weight) + left_unit),
            Operand(right.log_error, log2(right_weight) + right_unit),
        )
        errors.append(left_unit + right_unit + _log_rounding(join))
        return Sums(output, left_unit + right_unit, log_of_sum(errors), max(largest, _LEAST_SCALE))


def _log_rounding(join: Join) -> float:
    """The logarithm of the rounding error of an output entry, for inputs below 1.

    With unit roundoff u, n terms and t twisted forms, no partial sum exceeds S = n 4^t, and the kernel's bias
    is 4 S. Each term adds at most 16 u^2 times the bias, as the low float is folded in every 4 terms. Each of
    the three transforms adds at most (t + 2)^2 u^2 S. The inverse transform adds up 2^t such errors.
    """
    multiple = 64 * 2**join.summed + 4 * (join.twisted + 2) ** 2
    return math.log2(multiple) + 2 * _LOG_UNIT_ROUNDOFF + join.summed + 3 * join.twisted


def _shares(tiling: Tiling, threads: int) -> list[range]:
    count = min(threads, tiling.tiles)
    return [
        range(tiling.tiles * share // count, tiling.tiles * (share + 1) // count) for share in range(count)
    ]
