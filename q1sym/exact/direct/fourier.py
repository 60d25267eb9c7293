"""Exact acceptance of any graph, as a Fourier sum over every combination of its parities."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from q1sym.base.algebra.rings import Convert
from q1sym.base.bits.walsh import walsh
from q1sym.base.bits.words import Array
from q1sym.base.errors import LimitError
from q1sym.circuit.codes.cosets import MAX_DENSE_BITS
from q1sym.circuit.scores import HARMLESS, Outcome, Score
from q1sym.exact.direct.signs import MAX_BITS, MeanSigns, PlacedChannel, Powers, sum_of_products
from q1sym.exact.route import DEFAULT_ROOM, Room, labelled

MAX_OPERATIONS = 3_000_000
_MAX_WAVES = 2**26
_BYTES_PER_FLIP = 48
"""For the transform, and for the tables of a score that lists the lightest errors."""
_BYTES_PER_TERM = 200


class Sum(NamedTuple):
    """An exact computation in any kind of number, and about how many products it takes."""

    run: Callable[[Convert], Any]
    operations: int
    outcomes: Sequence[Outcome]
    any_ring: bool = True
    """False where the sum is so long that it runs in floats."""


def score_waves(score: Score | None, room: Room = DEFAULT_ROOM) -> tuple[list[Outcome], Array]:
    """A score's distinct values, and for each the transform of the set of flips that has it."""
    if score is None or not score.parities:
        return [HARMLESS], np.ones((1, 1), np.int32)
    width = len(score.parities)
    if width <= MAX_DENSE_BITS:
        room.take(_BYTES_PER_FLIP << width)
        values, labels = labelled(score, range(1 << width))
        if len(values) << width <= _MAX_WAVES:
            room.take((_BYTES_PER_FLIP + 4 * len(values)) << width)
            waves = np.empty((len(values), 1 << width), np.int32)
            for label, wave in enumerate(waves):
                wave[:] = walsh((labels == label).astype(np.int32))
            return values, waves
    raise LimitError(f"this answer depends on {width} parities of the output, too many to list.")


def fourier_sum(
    factors: Sequence[PlacedChannel], checks: int, score: Score | None, room: Room = DEFAULT_ROOM
) -> Sum:
    """For each value of the score, the chance of acceptance with that value."""
    width = checks + (len(score.parities) if score else 0)
    if width > MAX_BITS:
        raise LimitError(f"the sum runs over {width} parities, but the limit is {MAX_BITS}.")
    values, waves = score_waves(score, room)
    signs = MeanSigns(factors, width)
    keys, members, weights = np.zeros(0, np.uint64), np.zeros(0, int), np.zeros((len(values), 0))
    for start, chunk in signs.chunks():
        index = start + np.arange(len(chunk))
        keys, labels = np.unique(np.concatenate([keys, chunk]), return_inverse=True)
        if len(keys) * max(len(signs.bases) - 2, 1) * len(values) > MAX_OPERATIONS:
            raise LimitError("the circuit has too many different noise rates for an exact sum.")
        room.take(waves.nbytes, kept=len(keys) * (_BYTES_PER_TERM * len(values) + 32 * len(signs.bases)))
        earlier, members = members, np.zeros(len(keys), int)
        members[labels] = np.concatenate([earlier, index])
        rows = zip(weights, waves[:, index >> checks])
        weights = np.array([np.bincount(labels, np.concatenate(row), len(keys)) for row in rows])
    powers = list(map(tuple, signs.powers(members).tolist()))
    terms = [{key: count for key, count in zip(powers, row.tolist()) if count} for row in weights.astype(int)]

    @functools.lru_cache(maxsize=2)
    def run(convert: Convert) -> dict[Outcome, Any]:
        tables = [Powers(convert(base)) for base in signs.bases]
        scale = convert(sympy.Rational(1, 2**width))
        return {value: scale * sum_of_products(own, tables) for value, own in zip(values, terms) if own}

    return Sum(run, sum(map(len, terms)), values)
