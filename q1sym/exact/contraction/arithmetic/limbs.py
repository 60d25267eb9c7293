"""Real numbers of any length, as planes of digits. Arithmetic is exact but for the dropped last digits."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from q1sym.base.bits.words import Array
from q1sym.exact.contraction.arithmetic import planes
from q1sym.exact.contraction.arithmetic.fixed_point import FixedPoint, Operand, inherited_errors, log_of_sum
from q1sym.exact.contraction.joins import Join
from q1sym.exact.contraction.schedule import Schedule

_MOST_DIGIT_BITS = 22
_INTEGER_BITS = 62


class Digits(NamedTuple):
    """Planes of signed digits, the highest first. The first plane counts in units of 2 ** `exponent`."""

    planes: Array
    exponent: int
    log_error: float


@dataclass(frozen=True)
class Limbs:
    """Numbers of `count` digits to the base 2 ** `digit_bits`, each at most half the base in size."""

    count: int
    digit_bits: int
    shares_joins = False

    @classmethod
    def of(cls, bits: int, schedule: Schedule) -> "Limbs":
        """Numbers of at least so many bits, with the longest digits that none of the joins overflows."""
        count_bits = (bits // 8 + 2).bit_length()
        room = min(
            min(planes.EXACT_BITS, _INTEGER_BITS - join.summed) - 2 * join.twisted for join in schedule.joins
        )
        digit_bits = min(_MOST_DIGIT_BITS, (room - count_bits) // 2 + 1)
        return cls(-(-bits // digit_bits), digit_bits)

    @property
    def bits(self) -> int:
        """The length of the integers that a table holds."""
        return self.count * self.digit_bits - 2

    def seconds(self, join: Join) -> float:
        """The estimated time of a join on one core."""
        return planes.product_seconds(join, self.count) + (self.count + 2) * (1e-5 + 2**join.width * 6e-9)

    def bytes_needed(self, schedule: Schedule) -> int:
        """The most memory that one slice takes."""
        return planes.planes_bytes(schedule, self.count + 2)

    def table(self, numbers: FixedPoint) -> Digits:
        """An input, from integers of at most `bits` bits."""
        half = 1 << self.digit_bits - 1
        shifts = np.array(range(0, self.count * self.digit_bits, self.digit_bits), object)[::-1, None]
        raised = numbers.integers + (half << shifts).sum()
        digits = ((raised >> shifts) % (2 * half) - half).astype(np.int32)
        return Digits(digits, numbers.exponent + shifts[0, 0], numbers.log_error)

    def export(self, table: Digits, addresses: Array) -> FixedPoint:
        """These entries."""
        integers = np.zeros(len(addresses), object)
        for plane in table.planes:
            integers = (integers << self.digit_bits) + plane[addresses].astype(object)
        exponent = table.exponent - (self.count - 1) * self.digit_bits
        return FixedPoint.within(integers, table.log_error, exponent)

    def join(self, join: Join, left: Digits, right: Digits, slice_number: int, threads: int) -> Digits:
        """The output table."""
        first = planes.gathered(left.planes, join, join.left, slice_number)
        second = planes.gathered(right.planes, join, join.right, slice_number)
        errors = inherited_errors(join, _operand(left, first), _operand(right, second))
        exponent = left.exponent + right.exponent
        # Each term lacks the products of digits that fall past the last plane.
        dropped = math.log2(self.count) - 1 + (2 - self.count) * self.digit_bits
        errors.append(exponent + dropped + join.summed + 2 * join.twisted)
        sums = planes.product(first, second, self.digit_bits - 1 + join.twisted, lambda integers: integers)
        del first, second
        digits, shift = self._normalized(sums)
        exponent += shift
        errors.append(exponent - (self.count - 1) * self.digit_bits)
        return Digits(digits, exponent, log_of_sum(errors))

    def _normalized(self, sums: Array) -> tuple[Array, int]:
        """The leading digits, with the first plane nearly full, and the change of the exponent."""
        headroom = _INTEGER_BITS // self.digit_bits
        digits = np.concatenate([np.zeros((headroom, sums.shape[1]), np.int64), sums])
        self._carry(digits)
        leading = next((index for index, plane in enumerate(digits) if plane.any()), 0)
        spare = self.digit_bits - 2 - int(abs(digits[leading]).max()).bit_length()
        kept = digits[leading : leading + self.count + 2]
        if spare > 0:
            kept <<= spare
            self._carry(kept)
        padded = np.zeros((self.count, sums.shape[1]), np.int32)
        padded[: len(kept)] = kept[: self.count]
        return padded, (headroom - leading) * self.digit_bits - max(spare, 0)

    def _carry(self, digits: Array) -> None:
        half = 1 << self.digit_bits - 1
        digits[1:] += half
        for index in range(len(digits) - 1, 0, -1):
            digits[index - 1] += digits[index] >> self.digit_bits
        digits[1:] &= 2 * half - 1
        digits[1:] -= half


def _operand(table: Digits, gathered: Array) -> Operand:
    """The later digits of an entry add less than 1 to its first."""
    sizes = abs(gathered[0]).sum(axis=(1, 2), dtype=np.int64)
    terms = gathered.shape[2] * gathered.shape[3]
    return Operand(table.log_error, math.log2(int(sizes.max()) + terms) + table.exponent)
