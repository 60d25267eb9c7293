"""The overlap of two states of some logical qubits, from a Bell measurement of each qubit with its partner.

Each qubit gives a *pair* of results: those of XX and of ZZ. The overlap is the mean of the swap, which is
-1 if an odd number of the pairs are (1, 1), and else 1. A Pauli on one of the states only flips results.
"""

import functools

import numpy as np

from q1sym.base.bits.words import Array, Words, to_words
from q1sym.circuit.scores import Score, Scores


@functools.cache
def swap_signs(pairs: int) -> Array:
    """The swap's value, for each value of the pairs' results."""
    return functools.reduce(np.kron, [np.array([1, 1, 1, -1])] * pairs, np.ones(1, int))


def infidelity_score(failure: Score, pairs: int) -> Score:
    """A score in [0, 2] whose mean is the infidelity after a decoder's correction.

    `failure` is the chance that any parity stays flipped after it. Its last parities are the pairs.
    """
    return failure._replace(evaluate=functools.partial(_infidelities, failure, pairs)) if pairs else failure


def _infidelities(failure: Score, pairs: int, flips: Words) -> Scores:
    width = len(failure.parities)
    shifts = to_words((results << width - 2 * pairs for results in range(4**pairs)), width)
    overlap, resolved = np.zeros(len(flips)), np.ones(len(flips), bool)
    for shift, sign in zip(shifts, swap_signs(pairs)):
        misses, is_resolved = failure.evaluate(flips ^ shift)
        overlap += sign * (1.0 - misses)
        resolved &= is_resolved
    return Scores(np.where(resolved, np.round(1 - overlap, 12) + 0.0, 1.0), resolved)
