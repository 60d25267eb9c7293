"""The compiled join of tables of double-double numbers (Dekker, Numer. Math. 18, 1971).

In a table the two floats of an entry are adjacent. In a tile the high floats come first and then the low
ones, so that loops along the rows use vector instructions. Indices are unsigned for the same reason.
"""

from typing import Any

from numba import types, uint64
from numba.extending import intrinsic

from q1sym.circuit.words import Array
from q1sym.methods.exact.contraction.compiling import compiled, inlined
from q1sym.methods.exact.contraction.tiles import Loader

Source = tuple[Array, float, int]
"""A table's floats, a power of 2 to multiply them by, and the address at which the slice starts."""

_TERMS_BETWEEN_FOLDS = 16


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
def _add_product(
    high: float, low: float, left_high: float, left_low: float, right_high: float, right_low: float
) -> tuple[float, float]:
    product = left_high * right_high
    rest = _fused(left_high, right_high, -product)
    rest = _fused(left_low, right_high, _fused(left_high, right_low, rest))
    total, lost = _exact_sum(high, product)
    return total, low + (lost + rest)


@compiled
def join_tiles(
    left: Source,
    right: Source,
    left_loader: Loader,
    right_loader: Loader,
    shape: tuple[int, int, int, int, int, int],
    output: Array,
    space: Array,
    first_tile: int,
    end_tile: int,
) -> tuple[float, float, float]:
    """Write these tiles of the output. Return the weights of the scaled inputs, and the largest output."""
    batch, twisted, summed, columns, rows, all_rows = shape
    left_size, right_size = batch * twisted * summed * rows, batch * twisted * summed * columns
    highs, lows = space[: len(space) // 2], space[len(space) // 2 :]
    end = left_size + right_size
    left_high, right_high, high = highs[:left_size], highs[left_size:end], highs[end:]
    left_low, right_low, low = lows[:left_size], lows[left_size:end], lows[end:]
    left_weight = right_weight = largest = 0.0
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
                for at in range(twisted * rows):
                    high[at] = low[at] = 0.0
                for twist in range(twisted):
                    target = uint64(twist * rows)
                    for term in range(summed):
                        line = (member * twisted + twist) * summed + term
                        factor = uint64(line * columns + column)
                        factor_high, factor_low = right_high[factor], right_low[factor]
                        if factor_high != 0:
                            start = uint64(line * rows)
                            for row in range(uint64(rows)):
                                at, source = target + row, start + row
                                high[at], low[at] = _add_product(
                                    high[at],
                                    low[at],
                                    left_high[source],
                                    left_low[source],
                                    factor_high,
                                    factor_low,
                                )
                        if (term + 1) % _TERMS_BETWEEN_FOLDS == 0 or term + 1 == summed:
                            for row in range(uint64(rows)):
                                at = target + row
                                high[at], low[at] = _exact_sum(high[at], low[at])
                if twisted > 1:
                    _transform(high, low, twisted * rows, twisted, rows)
                for twist in range(twisted):
                    line = ((batch_tile * batch + member) * twisted + twist) * columns + column
                    start, target = uint64(twist * rows), uint64(2 * (line * all_rows + row_tile * rows))
                    for row in range(uint64(rows)):
                        output[target + row + row] = high[start + row]
                        output[target + row + row + uint64(1)] = low[start + row]
                        largest = max(largest, abs(high[start + row]))
    return left_weight, right_weight, largest
