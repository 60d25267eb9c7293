"""Runs without Pauli noise, compiled. Importing this module imports numba.

A state is a Clifford operator C applied to inner qubits, of which the *active* ones hold a vector and the
others are in |0>. Row 2q of the `table` is C^-1 X_q C, and row 2q + 1 is C^-1 Z_q C. A row is i^k X^x Z^z,
held as the words of x, the words of z, and k.
"""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic
from numpy.random import Generator

from q1sym.base.bits.words import Array
from q1sym.estimate.sample.frames.orders import AXIS, FIRST_QUBIT_ROW, IDENTITY, TURN, Order
from q1sym.exact.contraction.compiling import compiled, inlined

TOO_WIDE = -1
_HALF_ROOT = math.sqrt(0.5)
_POWERS_OF_I = np.array([1, 1j, -1, -1j])


@intrinsic
def _ones(_: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@inlined
def _overlap(table: Array, of_z: int, of_x: int) -> int:
    """Whether one row's Z meet another's X an odd number of times."""
    words, met = table.shape[1] // 2, 0
    for word in range(words):
        met ^= table[of_z, words + word] & table[of_x, word]
    return _ones(met) & 1


@inlined
def _multiply(table: Array, target: int, left: int, right: int, quarters: int) -> None:
    last = table.shape[1] - 1
    table[target, last] = (
        table[left, last] + table[right, last] + quarters + 2 * _overlap(table, left, right)
    ) & 3
    for word in range(last):
        table[target, word] = table[left, word] ^ table[right, word]


@inlined
def _absorb_turn(table: Array) -> None:
    """Multiply C by (1 + A) / sqrt(2), where A is the row TURN and squares to -1."""
    for row in range(AXIS, len(table)):
        if _overlap(table, row, TURN) != _overlap(table, TURN, row):
            _multiply(table, row, row, TURN, 0)


@inlined
def _set_turn(table: Array, qubit: int, is_z: int) -> None:
    """The AXIS times X or Z on an inner qubit. Absorbing that makes the axis this X or Z."""
    _multiply(table, TURN, IDENTITY, IDENTITY, 0)
    table[TURN, is_z * (table.shape[1] // 2) + (qubit >> 6)] = 1 << (qubit & 63)
    _multiply(table, TURN, AXIS, TURN, 0)


@inlined
def _flipped_idle_qubit(table: Array, is_active: Array) -> int:
    """An inner qubit in |0> that the AXIS flips, or -1."""
    for word in range(len(is_active)):
        flipped = table[AXIS, word] & ~is_active[word]
        if flipped:
            return 64 * word + trailing_zeros(flipped)
    return -1


@inlined
def _on_active(table: Array, row: int, active: Array, width: int) -> tuple[int, int]:
    """A row's X and Z as masks of a vector's index."""
    x = z = 0
    for slot in range(width):
        word, bit = active[slot] >> 6, active[slot] & 63
        x |= (table[row, word] >> bit & 1) << slot
        z |= (table[row, table.shape[1] // 2 + word] >> bit & 1) << slot
    return x, z


@inlined
def _mix(
    table: Array, row: int, vector: Array, active: Array, width: int, own: float, other: complex
) -> None:
    """Apply `own` plus `other` times a row, which flips no idle qubit."""
    x, z = _on_active(table, row, active, width)
    other *= _POWERS_OF_I[table[row, table.shape[1] - 1]]
    for first in range(1 << width):
        second = first ^ x
        if first <= second:
            at_first, at_second = vector[first], vector[second]
            vector[first] = own * at_first + other * (1 - 2 * (_ones(second & z) & 1)) * at_second
            vector[second] = own * at_second + other * (1 - 2 * (_ones(first & z) & 1)) * at_first


@inlined
def _confine_axis(table: Array, qubit: int) -> None:
    """Make the AXIS act on one idle qubit alone, by the rest of it controlled by that qubit."""
    words, word, bit = table.shape[1] // 2, qubit >> 6, 1 << (qubit & 63)
    _multiply(table, TURN, AXIS, IDENTITY, 0)
    table[TURN, word] &= ~bit
    table[TURN, words + word] &= ~bit
    table[TURN, 2 * words] = 1 - _overlap(table, TURN, TURN)
    _absorb_turn(table)
    table[TURN, words + word] |= bit
    table[TURN, 2 * words] ^= 2
    _absorb_turn(table)


@inlined
def _collapse(vector: Array, width: int, slot: int, luck: float) -> int:
    """Measure Z on an active qubit, and take it out of the vector."""
    of_one = total = 0.0
    for index in range(1 << width):
        size = vector[index].real ** 2 + vector[index].imag ** 2
        total += size
        of_one += size * (index >> slot & 1)
    outcome = int(luck * total < of_one)
    scale, below = 1 / math.sqrt(of_one if outcome else total - of_one), (1 << slot) - 1
    for index in range(1 << width - 1):
        vector[index] = scale * vector[(index & ~below) << 1 | outcome << slot | index & below]
    return outcome


@inlined
def _measure(
    table: Array, vector: Array, active: Array, is_active: Array, width: int, luck: float
) -> tuple[int, int]:
    """The outcome of measuring the AXIS, and how many qubits stay active."""
    words = table.shape[1] // 2
    qubit = _flipped_idle_qubit(table, is_active)
    if qubit >= 0:
        outcome = int(luck < 0.5)
        _set_turn(table, qubit, 1)
        table[TURN, 2 * words] ^= 2 * outcome
        _absorb_turn(table)
        return outcome, width
    x, z = _on_active(table, AXIS, active, width)
    if not x | z:
        return table[AXIS, 2 * words] >> 1, width
    slot = trailing_zeros(x if x else z)
    qubit = active[slot]
    for is_z in range(int(x != 0), 2):
        _set_turn(table, qubit, is_z)
        _mix(table, TURN, vector, active, width, _HALF_ROOT, -_HALF_ROOT + 0j)
        _absorb_turn(table)
    outcome = _collapse(vector, width, slot, luck)
    for row in range(AXIS, len(table)):
        table[row, 2 * words] ^= 2 * (table[row, words + (qubit >> 6)] >> (qubit & 63) & outcome)
    for later in range(slot, width - 1):
        active[later] = active[later + 1]
    is_active[qubit >> 6] ^= 1 << (qubit & 63)
    return outcome, width - 1


@inlined
def _restart(table: Array, is_active: Array, qubits: int) -> None:
    """Make the inner qubits the outer ones."""
    table.fill(0)
    is_active.fill(0)
    for qubit in range(qubits):
        for is_z in range(2):
            table[FIRST_QUBIT_ROW + 2 * qubit + is_z, is_z * len(is_active) + (qubit >> 6)] = 1 << (
                qubit & 63
            )


@compiled
def run_orders(
    orders: Array,
    turns: Array,
    table: Array,
    qubits: int,
    most_active: int,
    attempts: Array,
    changes: Array,
    results: Array,
    random: Generator,
) -> int:
    """Follow the orders in some attempts, which use the `table` in turn. Return the work done, or TOO_WIDE.

    `changes` and `results` have a row of words for each 64 attempts. `turns` are the cosines and sines.
    """
    vector = np.empty(1 << most_active, np.complex128)
    active, is_active = np.empty(most_active, np.int64), np.empty(table.shape[1] // 2, np.int64)
    work = 0
    for attempt in attempts:
        word, bit = attempt >> 6, attempt & 63
        _restart(table, is_active, qubits)
        vector[0] = 1
        width = outcome = place = 0
        while place < len(orders):
            order, first, second = orders[place, 0], orders[place, 1], orders[place, 2]
            if order == Order.MULTIPLY:
                _multiply(table, first, second, orders[place, 3], orders[place, 4])
            elif order == Order.SKIP:
                place += orders[place, 3] * (changes[word, first] >> bit & 1 == second)
            elif order == Order.NEGATE:
                table[first, table.shape[1] - 1] ^= 2 * outcome
            elif order == Order.MEASURE:
                work += table.size + (4 << width)
                outcome, width = _measure(table, vector, active, is_active, width, random.random())
            elif order == Order.ROTATE:
                qubit = _flipped_idle_qubit(table, is_active)
                if qubit >= 0:
                    if width == most_active:
                        return TOO_WIDE
                    _confine_axis(table, qubit)
                    for index in range(1 << width, 2 << width):
                        vector[index] = 0
                    active[width] = qubit
                    is_active[qubit >> 6] |= 1 << (qubit & 63)
                    width += 1
                work += table.size + (4 << width)
                sine = turns[second, 1] * (1 - 2 * (changes[word, first] >> bit & 1))
                _mix(table, AXIS, vector, active, width, turns[second, 0], -1j * sine)
            elif order == Order.READ:
                outcome = outcome & second ^ results[word, first] >> bit & 1
            elif order == Order.RECORD:
                results[word, first] ^= outcome << bit
            elif order == Order.CHOOSE:
                outcome = changes[word, second if outcome else first] >> bit & 1
            elif outcome != changes[word, first] >> bit & 1:
                break
            place += 1
        work += place * table.shape[1]
    return work
