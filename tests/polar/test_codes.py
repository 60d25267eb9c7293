import functools
from fractions import Fraction

import numpy as np
import pytest

import q1sym as q
from q1sym.base.bits.words import to_words
from q1sym.circuit.codes.sides import sides_of
from q1sym.polar.decoder import decode, state_sides
from q1sym.polar.density import decoder_error
from q1sym.polar.preparation import preparation
from tests.helpers import factories


def test_default_and_shor_positions_are_the_reference_ones():
    assert [q.Q1Code(2**n).position for n in (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12)] == [
        2,
        2,
        4,
        7,
        8,
        23,
        16,
        91,
        32,
        363,
        1451,
    ]
    assert [q.Q1Code.shor(2**n).position for n in range(3, 13)] == [4, 4, 8, 8, 16, 16, 32, 32, 64, 64]


def successive_cancellation(ratios, index):
    """The textbook recursion for one bit's min-sum ratio, when the earlier bits are known to be 0."""
    if len(ratios) == 1:
        return ratios[0]
    half = len(ratios) // 2
    left, right = ratios[:half], ratios[half:]
    if index >= half:
        return successive_cancellation(left + right, index - half)
    return successive_cancellation(np.sign(left * right) * np.minimum(abs(left), abs(right)), index)


@pytest.mark.parametrize("length", [2, 4, 8, 16])
def test_density_evolution_equals_the_sum_over_all_error_patterns(length):
    patterns = (np.arange(2**length) >> np.arange(length)[:, None] & 1).astype(np.int16)
    flip = Fraction(1, 7)
    for position in range(1, length + 1):
        ratios = successive_cancellation(1 - 2 * patterns, position - 1)
        halves = np.bincount(patterns.sum(axis=0), 1 - np.sign(ratios))
        expected = (
            sum(int(count) * flip**k * (1 - flip) ** (length - k) for k, count in enumerate(halves)) / 2
        )
        steps = q.Q1Code(length, position).decoder_steps("x")
        assert decoder_error(flip, 1 - flip, steps) == expected
        assert np.array_equal(decode(patterns, steps)[0], ratios)
        assert q.Q1Code(length, length + 1 - position).decoder_steps("z") == steps


@pytest.mark.parametrize("position", range(1, 17))
def test_the_distance_is_the_least_weight_of_a_logical_operator(position):
    code, weights = q.Q1Code(16, position), []
    for letter, logical in (("X", code.logical_x), ("Z", code.logical_z)):
        rows = [
            int(row.replace(letter, "1").replace("I", "0"), 2)
            for row in (logical, *code.stabilizers)
            if letter in row
        ]
        coset = functools.reduce(lambda found, row: found + [one ^ row for one in found], rows[1:], rows[:1])
        weights.append(min(map(int.bit_count, coset)))
    assert code.distance == min(weights)


@pytest.mark.parametrize("factory", factories(8, 16), ids=str)
def test_the_decoders_weights_are_the_true_least_ones(factory):
    stabilizers = preparation(factory.recipe).stabilizers
    for quick, general in zip(
        state_sides(factory.recipe, stabilizers), sides_of(stabilizers, factory.code.length)
    ):
        syndromes = to_words(range(2 ** len(quick.stabilizers)), len(quick.stabilizers))
        assert np.array_equal(quick.weights(syndromes).values, general.weights(syndromes).values)
