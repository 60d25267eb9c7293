"""Min-sum successive cancellation on error patterns, and the least weights that it finds.

A Q1 stabilizer group is built from the forms (c, c) and {(a, b): a + b in C} alone. Minimising
over each is exact, so the recursion gives true least weights and not only upper bounds.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from q1sym.base.bits.words import Array, Words, to_bits
from q1sym.circuit.circuit import Parity
from q1sym.circuit.codes.sides import Side, sides_of
from q1sym.polar.codes import polar_transform
from q1sym.polar.factory import Recipe


def decode(errors: Array, steps: Sequence[int]) -> tuple[Array, Array]:
    """For each column of bits: the logical bit's ratio, and the least weight over both logical classes.

    The ratio is positive where the error is nearer to a stabilizer than to a logical operator.
    """
    ratios = 1 - 2 * errors.astype(np.int16)
    weights = np.zeros(errors.shape[1], np.int16)
    for step in steps:
        left, right = np.split(ratios, 2)
        smaller = np.minimum(np.abs(left), np.abs(right))
        differ = (left ^ right) < 0
        if step:
            weights += (smaller * differ).sum(axis=0, dtype=np.int16)
            ratios = left + right
        else:
            ratios = np.where(differ, -smaller, smaller)
    return ratios[0], weights


def side_range(recipe: Recipe, side: str) -> range:
    """The output stabilizers that see X errors, or those that see Z errors."""
    return range(recipe.z_frozen) if side == "x" else range(recipe.z_frozen, recipe.length)


def errors_with(syndromes: Words, recipe: Recipe, side: str) -> Array:
    """One column for each syndrome of a side: an error of that side which gives it."""
    seen = side_range(recipe, side)
    frozen = np.zeros((recipe.length, len(syndromes)), np.uint8)
    frozen[seen.start : seen.stop] = to_bits(syndromes, len(seen)).T
    return polar_transform(frozen, transposed=side == "z")


def least_weights(syndromes: Words, recipe: Recipe, side: str) -> Array:
    """The least weight of an error with each syndrome, over the state's whole stabilizer group."""
    steps = [bit == (side == "x") for bit in reversed(recipe.bits)]
    weights = np.zeros(len(syndromes), np.int64)
    dirty = np.flatnonzero(syndromes.any(axis=1))
    chunk = max(1, 2**20 // recipe.length)
    for start in range(0, len(dirty), chunk):
        rows = dirty[start : start + chunk]
        ratios, least = decode(errors_with(syndromes[rows], recipe, side), steps)
        # The recursion ends on one qubit in |0>, where Z is a stabilizer and X is not.
        weights[rows] = least + np.maximum(-ratios, 0) if side == "x" else least
    return weights


def state_sides(recipe: Recipe, stabilizers: Sequence[Parity]) -> tuple[Side, ...]:
    """The X and Z sides of a prepared state, weighed by the decoder."""
    return tuple(
        replace(side, shortcut=functools.partial(least_weights, recipe=recipe, side=side.name))
        for side in sides_of(stabilizers, recipe.length)
    )
