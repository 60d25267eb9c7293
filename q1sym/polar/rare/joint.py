"""Density evolution for both decoders of a Steane round at once, with a density for each qubit.

A density is a matrix over the two decoders' ratios, so the noise that they share is kept exactly.
A known error only mirrors a density. Each node of the decoding tree is therefore stored as a class
and two mirror bits, and every class is computed once for all patterns.
"""

import functools
from collections.abc import Sequence

import numpy as np

from q1sym.base.bits.words import Array
from q1sym.base.errors import LimitError
from q1sym.base.spelling import option

MAX_SUMS = 7
_ELEMENTS = 2**17


def require_in_reach(steps: Sequence[int]) -> None:
    """Refuse a decoder whose densities would be too large."""
    if sum(steps) > MAX_SUMS:
        raise LimitError(
            f"one side's distance is {2 ** sum(steps)}, but {option('method', 'rare')} reaches "
            f"{2**MAX_SUMS}. Choose a position with closer X and Z distances."
        )


class JointDecoder:
    """`leaves[qubit, column, k]` is the chance of the flips k (a bit for each decoder) on that qubit."""

    def __init__(self, leaves: Array, steps: Sequence[int]) -> None:
        rounded = np.round(np.log(np.abs(leaves) + 1e-300), 10).reshape(len(leaves), -1)
        _, first, self._classes = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
        self._leaves = leaves[first][..., [[3, 1], [2, 0]]]
        self._steps = []
        ratios = np.array([-1, 1])
        for index, step in enumerate(steps):
            left, right = ratios[:, None], ratios[None, :]
            results = left + right if step else np.sign(left * right) * np.minimum(abs(left), abs(right))
            results = results if any(steps[index + 1 :]) else np.sign(results)  # Sizes no longer matter.
            ratios = np.unique(results)
            self._steps.append((step, (results[:, None, :] == ratios[:, None]).astype(float)))
        wrong = (1 - np.sign(ratios)) / 2
        self._failure = np.outer(wrong, 1 - wrong) + np.outer(1 - wrong, wrong)

    def failures(self, patterns: Array) -> tuple[Array, float]:
        """For each column of known flips, the chance that exactly one decoder errs; and the work done."""
        classes = np.broadcast_to(self._classes.reshape(-1, 1), patterns.shape)
        mirrors, densities, work = patterns, self._leaves, patterns.size * 2.0
        for step, rule in self._steps:
            (left, right), (own, other) = np.split(classes, 2), np.split(mirrors, 2)
            keys = (np.minimum(left, right) * len(densities) + np.maximum(left, right)) * 4
            if step:
                keys, mirrors = keys + (own ^ other), np.where(left <= right, own, other)
            else:
                mirrors = own ^ other
            nodes, classes = np.unique(keys, return_inverse=True)
            first, second = np.divmod(nodes // 4, len(densities))
            parts = np.array_split(
                np.arange(len(nodes)), 1 + len(nodes) * densities.shape[1] * rule.size // _ELEMENTS
            )
            densities = np.concatenate(
                [
                    _combine(densities[first[at]], _mirrored(densities[second[at]], nodes[at] % 4), rule)
                    for at in parts
                ]
            )
            work += len(nodes) * densities.shape[1] * (10 + rule.size * (1 + len(rule) / 16) / 12)
        return (_mirrored(densities[classes[0]], mirrors[0]) * self._failure).sum(axis=(2, 3)), work


def _mirrored(densities: Array, mirrors: Array) -> Array:
    for bit, axis in ((1, 2), (2, 3)):
        chosen = (mirrors & bit).astype(bool)
        densities[chosen] = np.flip(densities[chosen], axis)
    return densities


def _combine(left: Array, right: Array, rule: Array) -> Array:
    """`rule[l, out, r]` is 1 where the ratios l and r give `out`. Nothing is subtracted."""
    size, outs, _ = rule.shape
    lead = left.shape[:2]
    first = (rule.reshape(size * outs, size) @ right).reshape(*lead, size, outs * size)
    both = (first.swapaxes(2, 3) @ left).reshape(-1, size * size)
    return (both @ rule.transpose(2, 0, 1).reshape(size * size, outs)).reshape(*lead, outs, outs)


def convolved(channels: Sequence[Array]) -> Array:
    """The joint effect of independent distributions over two bits, held on their last axes."""

    def both(first: Array, second: Array) -> Array:
        return np.sum([first[..., [k]] * second[..., np.arange(4) ^ k] for k in range(4)], axis=0)

    return functools.reduce(both, channels)
