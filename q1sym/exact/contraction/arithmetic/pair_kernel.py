"""The compiled join of tables of double-double numbers (Dekker, Numer. Math. 18, 1971).

In a table the two floats of an entry are adjacent. In a tile the high floats come first and then the low
ones, so that loops along the rows use vector instructions. Indices are unsigned for the same reason.
"""

from typing import Any

from numba import types, uint64
from numba.extending import intrinsic

from q1sym.base.bits.words import Array
from q1sym.exact.contraction.arithmetic.tiles import Loader
from q1sym.exact.contraction.compiling import compiled, inlined

Source = tuple[Array, float, int]
"""A table's floats, a power of 2 that brings them below 1, and the address at which the slice starts."""

Place = tuple[Array, Array, int]
"""High floats, low floats, and an index in them."""

Pair = tuple[float, float]


@intrinsic
def _fused(_: Any, first: Any, second: Any, addend: Any) -> Any:
    """first * second + addend, rounded once."""
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda _context, builder, _signature, arguments: builder.fma(*arguments)


@inlined
def _exact_sum(first: float, second: float) -> tuple[float, float]:
    """The rounded sum, and what the rounding lost."""
    total = first + second
    share = total - first
    return total, (first - (total - share)) + (second - share)


@inlined
def _fold(high: Array, low: Array, count: int) -> None:
    """Make each low float as small as it can be."""
    for at in range(uint64(count)):
        high[at], low[at] = _exact_sum(high[at], low[at])


@compiled
def _load(source: Source, loader: Loader, tile: int, high: Array, low: Array) -> None:
    floats, scale, start = source
    addresses, places, run_addresses, run_places, strides = loader
    for bit in range(len(strides)):
        if tile >> bit & 1:
            start ^= strides[bit]
    for run in range(len(run_addresses)):
        run_address, run_place = start ^ run_addresses[run], run_places[run]
        for entry in range(len(addresses)):
            address = 2 * (run_address ^ addresses[entry])
            place = uint64(run_place ^ places[entry])
            high[place] = floats[uint64(address)] * scale
            low[place] = floats[uint64(address + 1)] * scale


@compiled
def _weight(high: Array, terms: int, rows: int, sums: Array) -> float:
    """The largest sum of sizes along the middle axis of a tile with the axes (batch, terms, rows)."""
    largest = 0.0
    for block in range(0, len(high), terms * rows):
        for row in range(rows):
            sums[row] = 0.0
        for term in range(terms):
            start = uint64(block + term * rows)
            for row in range(uint64(rows)):
                sums[row] += abs(high[start + row])
        for row in range(rows):
            largest = max(largest, sums[row])
    return largest


@compiled
def _transform(high: Array, low: Array, count: int, twisted: int, inner: int) -> None:
    """The Walsh-Hadamard transform along the middle axis of `count` entries as (outer, twisted, inner)."""
    half = inner
    while half < twisted * inner:
        for block in range(0, count, 2 * half):
            middle, end = block + half, block + 2 * half
            _butterflies(high[block:middle], low[block:middle], high[middle:end], low[middle:end])
        half *= 2
    _fold(high, low, count)


@inlined
def _butterflies(first_high: Array, first_low: Array, second_high: Array, second_low: Array) -> None:
    for at in range(len(first_high)):
        total, total_lost = _exact_sum(first_high[at], second_high[at])
        difference, difference_lost = _exact_sum(first_high[at], -second_high[at])
        total_lost += first_low[at] + second_low[at]
        difference_lost += first_low[at] - second_low[at]
        first_high[at], first_low[at] = total, total_lost
        second_high[at], second_low[at] = difference, difference_lost


@inlined
def _add_product(total: Pair, left: Pair, right: Pair) -> Pair:
    """`total` carries a bias that is larger than any partial sum, so its change is exact."""
    high = _fused(left[0], right[0], total[0])
    lost = _fused(left[0], right[0], total[0] - high)
    return high, total[1] + _fused(left[1], right[0], _fused(left[0], right[1], lost))


@inlined
def _folded(total: Pair) -> Pair:
    """`_exact_sum`, for a first float that is the larger."""
    high = total[0] + total[1]
    return high, total[1] - (high - total[0])


@inlined
def _entry(floats: Place, offset: int) -> Pair:
    at = uint64(floats[2]) + uint64(offset)
    return floats[0][at], floats[1][at]


@inlined
def _combine_lines(
    target: Place, lines: Place, factors: Place, terms: int, spacing: int, rows: int, bias: float
) -> None:
    """Set a line of `rows` entries to the sum of some lines, each times its factor.

    Four terms go at a time, which keeps their sums in registers. Rotations leave many factors 0.
    """
    high, low, start = target[0], target[1], uint64(target[2])
    for row in range(uint64(rows)):
        high[start + row] = bias
        low[start + row] = 0.0
    for term in range(0, terms - 3, 4):
        first, second = _entry(factors, term * spacing), _entry(factors, (term + 1) * spacing)
        third, fourth = _entry(factors, (term + 2) * spacing), _entry(factors, (term + 3) * spacing)
        if first[0] or second[0] or third[0] or fourth[0]:
            offset, step = uint64(term * rows), uint64(rows)
            for row in range(uint64(rows)):
                total = high[start + row], low[start + row]
                total = _add_product(total, _entry(lines, offset + row), first)
                total = _add_product(total, _entry(lines, offset + step + row), second)
                total = _add_product(total, _entry(lines, offset + step + step + row), third)
                total = _add_product(total, _entry(lines, offset + step + step + step + row), fourth)
                high[start + row], low[start + row] = _folded(total)
    for term in range(terms % 4):
        first, offset = _entry(factors, term * spacing), uint64(term * rows)
        for row in range(uint64(rows)):
            total = _add_product((high[start + row], low[start + row]), _entry(lines, offset + row), first)
            high[start + row], low[start + row] = _folded(total)
    for row in range(uint64(rows)):
        high[start + row], low[start + row] = _exact_sum(high[start + row] - bias, low[start + row])


@compiled
def join_tiles(
    left: Source,
    right: Source,
    left_loader: Loader,
    right_loader: Loader,
    shape: tuple[int, int, int, int, int, int],
    output: Array,
    space: Array,
    peaks: Array,
    first_tile: int,
    end_tile: int,
) -> tuple[float, float]:
    """Write these tiles of the output, and raise `peaks` to its sizes. Return the scaled inputs' weights."""
    batch, twisted, summed, columns, rows, all_rows = shape
    left_size, right_size = batch * twisted * summed * rows, batch * twisted * summed * columns
    highs, lows = space[: len(space) // 2], space[len(space) // 2 :]
    end = left_size + right_size
    left_high, right_high, high = highs[:left_size], highs[left_size:end], highs[end:]
    left_low, right_low, low = lows[:left_size], lows[left_size:end], lows[end:]
    bias = 4.0 * summed * twisted * twisted
    left_weight = right_weight = 0.0
    for tile in range(first_tile, end_tile):
        batch_tile, row_tile = divmod(tile, all_rows // rows)
        if tile == first_tile or row_tile == 0:
            _load(right, right_loader, batch_tile, right_high, right_low)
            right_weight = max(right_weight, _weight(right_high, twisted * summed, columns, high))
            if twisted > 1:
                _transform(right_high, right_low, right_size, twisted, summed * columns)
        _load(left, left_loader, tile, left_high, left_low)
        left_weight = max(left_weight, _weight(left_high, twisted * summed, rows, high))
        if twisted > 1:
            _transform(left_high, left_low, left_size, twisted, summed * rows)
        for member in range(batch):
            for column in range(columns):
                for twist in range(twisted):
                    line = (member * twisted + twist) * summed
                    _combine_lines(
                        (high, low, twist * rows),
                        (left_high, left_low, line * rows),
                        (right_high, right_low, line * columns + column),
                        summed,
                        columns,
                        rows,
                        bias,
                    )
                if twisted > 1:
                    _transform(high, low, twisted * rows, twisted, rows)
                for twist in range(twisted):
                    line = ((batch_tile * batch + member) * twisted + twist) * columns + column
                    start, target = uint64(twist * rows), uint64(2 * (line * all_rows + row_tile * rows))
                    for row in range(uint64(rows)):
                        output[target + row + row] = high[start + row]
                        output[target + row + row + uint64(1)] = low[start + row]

                for row in range(uint64(twisted * rows)):
                    peaks[row] = max(peaks[row], abs(high[row]))
    return left_weight, right_weight
