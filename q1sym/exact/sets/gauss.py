"""Gauss sums, compiled. Importing this module imports numba.

A form Q takes bits y to a power of i. Bit k of `rows[j]` says whether Q has the term 2 y_j y_k. The
coefficient of y_j has its low bit on the diagonal, and its high bit in `high`.
"""

import cmath
import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from q1sym.base.bits.words import Array
from q1sym.exact.contraction.compiling import compiled, inlined

_VANISHES = -1
_ROUNDING = 1e-13


@inlined
def _add_parity(rows: Array, high: int, chosen: int, is_subtracted: int) -> int:
    """Add the parity of the chosen bits to a form, or subtract it. Return its new high bits."""
    rest = chosen
    while rest:
        row = trailing_zeros(rest)
        rest &= rest - 1
        high ^= rows[row] & 1 << row
        rows[row] ^= chosen
    return high ^ chosen if is_subtracted else high


@inlined
def _add_to_rows(rows: Array, chosen: int, added: int) -> None:
    while chosen:
        rows[trailing_zeros(chosen)] ^= added
        chosen &= chosen - 1


@inlined
def _gauss_sum(rows: Array, high: int, summed: int, left: int) -> tuple[int, int]:
    """The sum of i^Q(y) over the first bits: the power of 2 that is its squared size, and its phase.

    The phase is in eighths of a turn. The squared sizes are added over any other bits, the spectators.
    Only the bits in `left` are summed, which include all spectators.
    """
    power, eighths = len(rows) - summed, 0
    while left & (1 << summed) - 1:
        first = trailing_zeros(left)
        joined = rows[first] & left
        if not joined:
            if high >> first & 1:
                return _VANISHES, 0
            left ^= 1 << first
            power += 2
            continue
        second = trailing_zeros(joined)
        if second < summed and rows[second] >> second & 1:  # An odd coefficient, maybe the first's own.
            left ^= 1 << second
            is_three = high >> second & 1
            high = _add_parity(rows, high, rows[second] & left, 1 - is_three)
            power += 1
            eighths += 1 - 2 * is_three
        else:
            left ^= 1 << first | 1 << second
            of_first, of_second = rows[first] & left, rows[second] & left
            first_high, second_high = high >> first & 1, high >> second & 1
            _add_to_rows(rows, of_first, of_second)
            _add_to_rows(rows, of_second, of_first)
            high ^= (of_first & of_second) ^ (first_high * of_second) ^ (second_high * of_first)
            power += 2 if second < summed else 1  # A spectator is fixed by the others.
            eighths += 4 * first_high * second_high
    return power, eighths


@inlined
def _sum_at(label: Array, summed: int, form: Array, turns: Array, rows: Array) -> tuple[int, int]:
    """The Gauss sum with the label's signs, and with its rotations reversed."""
    busy, high = form[-2], form[-1] ^ label[0]
    for word in range(1, len(label)):
        reversed_turns = label[word]
        while reversed_turns:
            busy |= turns[64 * (word - 1) + trailing_zeros(reversed_turns), 0]
            reversed_turns &= reversed_turns - 1
    idle = ~busy & (1 << len(rows)) - 1
    if high & idle:  # Most sums end here: a bit on its own has the terms 1 and -1.
        return _VANISHES, 0
    idle_bits = 0
    for row in range(len(rows)):
        rows[row] = form[row]
        idle_bits += idle >> row & 1
    for word in range(1, len(label)):
        reversed_turns = label[word]
        while reversed_turns:
            turn = 64 * (word - 1) + trailing_zeros(reversed_turns)
            reversed_turns &= reversed_turns - 1
            high = _add_parity(rows, high, turns[turn, 0], turns[turn, 1])
    power, eighths = _gauss_sum(rows, high, summed, busy)
    return (power if power == _VANISHES else power + 2 * idle_bits), eighths


@inlined
def _angle_at(label: Array, radians: Array) -> float:
    angle = 0.0
    for turn in range(len(radians)):
        angle += radians[turn] * (label[1 + turn // 64] >> turn % 64 & 1)
    return angle


@compiled
def squared_amplitudes(
    labels: Array,
    cosets: Array,
    summed: int,
    form: Array,
    turns: Array,
    steps: Array,
    quarters: Array,
    radians: Array,
) -> Array:
    """For each label, the sum over the cosets of an amplitude's squared size.

    A label is a word of signs, and then the words of the rotations that are reversed. An amplitude has a
    Gauss sum for each choice of the `steps`, each of which changes the label and turns by some `quarters`.
    """
    found = np.zeros(len(labels))
    rows, label = np.empty(len(form) - 2, np.int64), np.empty(cosets.shape[1], np.int64)
    for index in range(len(labels)):
        for coset in range(len(cosets)):
            for word in range(len(label)):
                label[word] = labels[index, word] ^ cosets[coset, word]
            if not len(steps):
                power, _ = _sum_at(label, summed, form, turns, rows)
                found[index] += 0.0 if power == _VANISHES else math.ldexp(1.0, power)
                continue
            amplitude, sizes, turned = 0j, 0.0, 0
            for choice in range(1 << len(steps)):
                if choice:  # In the order of a Gray code.
                    step = trailing_zeros(choice)
                    turned += quarters[step] + 2 * (label[0] >> len(rows) + step & 1)
                    for word in range(len(label)):
                        label[word] ^= steps[step, word]
                power, eighths = _sum_at(label, summed, form, turns, rows)
                if power != _VANISHES:
                    size = math.sqrt(math.ldexp(1.0, power))
                    phase = math.pi / 4 * ((eighths + 2 * turned) % 8) - _angle_at(label, radians)
                    amplitude += cmath.rect(size, phase)
                    sizes += size
            if abs(amplitude) > _ROUNDING * sizes:
                found[index] += abs(amplitude) ** 2
    return found
