"""Density evolution for the min-sum successive cancellation decoder.

A density is an array over the log-likelihood ratios -m..m, in units of their common factor. Only
sums and products are used, so one body serves floats, mpf values and leading terms alike.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from q1sym.base.bits.words import Array


def decoder_error(flip: Any, keep: Any, steps: Sequence[int]) -> Any:
    """The chance of a wrong logical bit when each bit flips independently. A tie is half an error.

    `keep` is 1 - `flip`. A step of 1 adds two ratios; a step of 0 takes their signs' product times
    the smaller size.
    """
    density = np.array([flip, flip * 0, keep])
    first = True
    for index, step in enumerate(steps):
        if not step:
            density = _check(density)
        elif not any(steps[index + 1 :]):
            density = _sign_of_sum(density)
        else:
            density = np.convolve(density, density)[:: 2 if first else 1]  # A sum of two odd ratios is even.
            first = False
    return density[0] + density[1] / 2


def _check(density: Array) -> Array:
    middle = len(density) // 2
    minus, zero, plus = density[:middle], density[middle], density[:middle:-1]  # Largest sizes first.
    to_minus, to_plus = np.cumsum(minus), np.cumsum(plus)
    over_minus, over_plus = (np.concatenate([[zero * 0], sums[:-1]]) for sums in (to_minus, to_plus))
    agree = plus * (to_plus + over_plus) + minus * (to_minus + over_minus)
    differ = (plus * to_minus + minus * over_plus) * 2
    tie = zero * (zero + (to_minus[-1] + to_plus[-1]) * 2)
    return np.concatenate([differ, [tie], agree[::-1]])


def _sign_of_sum(density: Array) -> Array:
    """After the last sum only its sign matters, which spares a convolution."""
    mirror = density[::-1]
    negative = np.dot(mirror[1:], np.cumsum(density)[:-1])
    positive = np.dot(density[1:], np.cumsum(mirror)[:-1])
    return np.array([negative, np.dot(density, mirror), positive])


def error_of_every_position(flip: float, levels: int) -> Array:
    """The X decoder's error at each position in order. Reversed, it is the Z decoder's."""
    densities = [np.array([flip, 0, 1 - flip], np.longdouble)]
    for _ in range(levels):
        densities = [child for one in densities for child in (_check(one), np.convolve(one, one))]
    return np.array([one[: len(one) // 2].sum() + one[len(one) // 2] / 2 for one in densities])
