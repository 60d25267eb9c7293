"""The errors of accepted states as weighted populations, joined level by level.

A harmful set of faults passes a level only if the errors of the two halves, and the level's own faults,
cancel. Rejection waits for that by luck. Here each half takes half of the level's faults, and the two are
matched by their syndromes, so n draws of each stand for n^2 pairs. Every number of errors gets its share of
the draws, however seldom it occurs.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from q1sym.base.bits.words import Array, Words, fingerprinter, selector
from q1sym.base.errors import LimitError
from q1sym.estimate.rare.drawing import Groups, Urn, spread_draws
from q1sym.polar.decoder import least_weights, side_range
from q1sym.polar.rare.leaks import BlockLeaks
from q1sym.polar.rare.mechanisms import LevelMechanisms

_LEAST_SIZE = 2000
_SHARES_OF_INPUTS = np.array([2, 3, 3, 1.5, 1, 0.3, 0.3, 0.1, 0.1])
_SHARES_OF_HALVES = np.array([1, 2, 3, 2, 2, 1, 1, 0.3, 0.3])
"""How the draws are shared among those with 0, 1, 2, ... errors. The last takes all with more."""
_FEWEST_OWN_FAULTS, _MOST_OWN_FAULTS = 0.8, 2.0
_LEAKS_A_FAULT = 0.3
_TINY = 1e-300


class Population(NamedTuple):
    """Distinct `flips` of a state's stabilizers, with the fewest `errors` on one side that give each.

    `chances` has a column for each point, and adds up to 1. The `marks` are on leaked qubits, each of which
    counts as an error too. Without leakage they have no words.
    """

    flips: Words
    marks: Words
    chances: Array
    errors: Array


class _Half(NamedTuple):
    """Draws of one input with half of a level's faults: the `keys` of what they fire, and what they flip."""

    keys: Array
    flips: Words
    marks: Words
    weights: Array
    errors: Array


class _Faults(NamedTuple):
    """Half of a block's loud mechanisms, as Poisson processes.

    `ratios` turn a draw into each point's rate. The block's `leaks` follow those with `keys` and `flips`.
    """

    urn: Urn
    keys: Array
    flips: Words
    ratios: Array
    leaks: BlockLeaks | None


def _sizes(weights: Array) -> Array:
    """How much each row matters at the point where it matters most."""
    sizes = np.abs(weights)
    return (sizes / (sizes.sum(axis=0) + _TINY)).max(axis=1)


def _evened(sizes: Array, errors: Array, shares: Array) -> Array:
    """The sizes, scaled so that each number of errors has its share."""
    classes = np.minimum(errors, len(shares) - 1)
    return sizes / (np.bincount(classes, sizes, len(shares)) + _TINY)[classes] * shares[classes] + _TINY


def _merged(flips: Words, weights: Array) -> tuple[Words, Array]:
    """Each distinct row once, with its summed weights."""
    hashes = fingerprinter(64 * flips.shape[1])(flips)[:, 0]
    order = np.argsort(hashes)
    starts = np.flatnonzero(np.append(True, np.diff(hashes[order]) != 0))
    return flips[order[starts]], np.add.reduceat(weights[order], starts)


class Populations:
    """Draws populations of one state. The two halves of each are independent, down to the first block."""

    def __init__(self, state: LevelMechanisms) -> None:
        self._state = state
        self._faults = [self._of_block(index) for index in range(len(state.recipes))]

    def _of_block(self, index: int) -> _Faults | None:
        classes = [loud for loud in self._state.loud if loud.block == index]
        leaks = self._state.leaks[index] if self._state.leaks else None
        if not classes and not (leaks and leaks.rates):
            return None
        of_faults = [np.tile(np.arctanh(loud.odds) / 2, (len(loud.checks), 1)) for loud in classes]
        rates = np.vstack([*of_faults, *(own / 2 for own in (leaks.rates if leaks else ()))])
        sizes = np.abs(rates).max(axis=1) + _TINY
        keys = np.concatenate([np.zeros(0, np.uint64), *(loud.checks for loud in classes)])
        flips = np.vstack([loud.outputs for loud in classes] or [keys[:, None]])
        if len(sizes) > len(keys):  # A leak may pass alone, while most faults need another to hide them.
            sizes[len(keys) :] *= max(1, _LEAKS_A_FAULT * sizes[: len(keys)].sum() / sizes[len(keys) :].sum())
        return _Faults(Urn(np.arange(len(sizes)), sizes), keys, flips, rates / sizes[:, None], leaks)

    def draw(self, size: int, random: Generator, block: int | None = None) -> Population:
        """A population after a block, by default the last, from `size` draws of each half."""
        state = self._state
        block = len(state.recipes) - 1 if block is None else block
        left, right = (self._half(block, slot, size, random) for slot in (0, 1))
        right_sizes = _sizes(right.weights)
        evened = _evened(right_sizes, right.errors, _SHARES_OF_HALVES)
        partners = Groups(right.keys, evened)
        matched, groups = partners.find(left.keys)
        if not len(matched):
            raise LimitError("this noise is so strong that no state is accepted.")
        of_partners = np.bincount(np.searchsorted(partners.keys, right.keys), right_sizes)[groups]
        wanted = _evened(_sizes(left.weights[matched]) * of_partners, left.errors[matched], _SHARES_OF_HALVES)
        rows, factors = spread_draws(wanted, size, random)
        first, second = matched[rows], partners.draw(random, groups[rows])
        factors *= partners.totals[groups[rows]] / evened[second]
        weights = left.weights[first] * right.weights[second] * factors[:, None]
        joined = [left.flips[first] ^ right.flips[second], left.marks[first] | right.marks[second]]
        distinct, weights = _merged(np.hstack(joined), weights)
        flips, marks = np.hsplit(distinct, [left.flips.shape[1]])
        recipe, is_last = state.recipes[block], block == len(state.recipes) - 1
        of_side = flips if is_last else selector(side_range(recipe, state.side), recipe.length)(flips)
        errors = least_weights(of_side, recipe, state.side) + np.bitwise_count(marks).sum(axis=1, dtype=int)
        return Population(flips, marks, weights / weights.sum(axis=0), errors)

    def _half(self, block: int, slot: int, size: int, random: Generator) -> _Half:
        state = self._state
        if block:
            below = self.draw(max(_LEAST_SIZE, size // 2), random, block - 1)
            rows, factors = spread_draws(
                _evened(_sizes(below.chances), below.errors, _SHARES_OF_INPUTS), size, random
            )
            to_checks, to_outputs = state.joins[block][slot]
            keys, flips = to_checks(below.flips)[rows, 0], to_outputs(below.flips)[rows]
            marks = below.marks[rows]
            if state.leaks:
                fired, flipped, marks = state.leaks[block].of_input(slot, marks, random)
                keys, flips = keys ^ fired, flips ^ flipped
            half = _Half(keys, flips, marks, below.chances[rows] * factors[:, None], below.errors[rows])
        else:
            flips, weights = np.zeros((size, 1), np.uint64), np.ones((size, state.quiet.shape[1]))
            marks = np.zeros((size, 1 if state.leaks else 0), np.uint64)
            half = _Half(np.zeros(size, np.uint64), flips, marks, weights, np.zeros(size, int))
        faults = self._faults[block]
        return _with_faults(half, faults, random) if faults else half


def _with_faults(half: _Half, faults: _Faults, random: Generator) -> _Half:
    """Add a Poisson number of faults to each draw, at a rate that gives several numbers their share."""
    keys, flips, marks, weights, errors = half
    mean = min(max(faults.urn.total, _FEWEST_OWN_FAULTS), _MOST_OWN_FAULTS)
    chances = np.array([mean**count / math.factorial(count) for count in range(30)])
    counts = random.permutation(spread_draws(chances, len(keys), random)[0])
    for done in range(counts.max()):
        rows = np.flatnonzero(counts > done)
        drawn = faults.urn.draw(random, (len(rows), 1))[:, 0]
        weights[rows] *= faults.ratios[drawn] * (faults.urn.total / mean)
        if faults.leaks:
            is_leak = drawn >= len(faults.keys)
            struck = faults.leaks.own(drawn[is_leak] - len(faults.keys), random)
            keys[rows[is_leak]] ^= struck.keys
            flips[rows[is_leak]] ^= struck.flips
            marks[rows[is_leak]] |= struck.marks
            rows, drawn = rows[~is_leak], drawn[~is_leak]
        keys[rows] ^= faults.keys[drawn]
        flips[rows] ^= faults.flips[drawn]
    return _Half(keys, flips, marks, weights, errors + counts)
