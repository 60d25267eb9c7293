"""Exact acceptance of a Q1 state, level by level.

A state is described by the mean of [accepted] times the sign that its error gives each stabilizer.
A level's entries follow from those of the two states that it joins, summed over its own checks.
Only the subspace that the next level reads is computed, and each distinct value once.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from q1sym.base.algebra.rings import Convert
from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, span_array
from q1sym.base.errors import LimitError
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import Outcome, Score
from q1sym.exact.direct.fourier import MAX_OPERATIONS, Sum, score_waves
from q1sym.exact.direct.signs import CHUNK_BITS, MAX_BITS, MeanSigns, Powers, sum_of_products
from q1sym.polar.blocks import block
from q1sym.polar.factory import Recipe

MAX_LEVELS = 8


class _Level(NamedTuple):
    """Combinations index the level's checks (low bits) and the entries that are wanted (high bits)."""

    checks: int
    signs: MeanSigns
    reads: list[list[int]]
    """For each entering state, the entry that each bit of a combination reads."""


class _Compiled(NamedTuple):
    checks: int
    bases: list[sympy.Expr]
    monomials: list[list[int]]
    classes: list[dict[tuple[int, ...], int]]
    """Each distinct entry, as counts of (class of one entering state, that of the other, monomial)."""


def _levels(recipe: Recipe, noise: Noise, wanted: Sequence[int], most_bits: int) -> list[_Level]:
    levels = []
    for level in range(len(recipe.bits), 0, -1):
        own = block(recipe.through(level), level - 1, noise)
        parities = [*(1 << bit for bit in range(own.checks)), *(one << own.checks for one in wanted)]
        if len(parities) > most_bits:
            raise LimitError(
                f"the exact recursion sums 2^{len(parities)} terms at level {level}, but the limit is "
                f"2^{most_bits}."
            )

        def seen(effect: int, parities: Sequence[int] = parities) -> int:
            return sum((effect & parity).bit_count() % 2 << bit for bit, parity in enumerate(parities))

        reads = [gf2.transpose([*map(seen, effects)], len(parities)) for effects in own.inputs]
        basis = gf2.Basis(read for state in reads for read in state)
        signs = MeanSigns(
            ((site.channel, [*map(seen, site.basis_effects())]) for site in own.sites), len(parities)
        )
        levels.append(_Level(own.checks, signs, [[*map(basis.coordinates, state)] for state in reads]))
        wanted = basis.vectors
    return levels[::-1]


def _mixed(keys: Array) -> Array:
    """The finaliser of SplitMix64: a bijection that hides any structure."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys = (keys ^ keys >> np.uint64(shift)) * np.uint64(factor)
    return keys ^ keys >> np.uint64(31)


def _terms(level: _Level, below: Array) -> Iterator[tuple[Array, Array, list[Array], Array]]:
    """Chunks of combinations, with their signs' keys, the classes that they read, and a key for all that."""
    spans = [span_array(state[:CHUNK_BITS]).view(np.int64) for state in level.reads]
    for start, keys in level.signs.chunks():
        read = [below[span ^ gf2.combine(state, start)] for span, state in zip(spans, level.reads)]
        read = [np.minimum(*read), np.maximum(*read)] if read else []
        pair = (read[0] << 32 | read[1]).view(np.uint64) if read else np.uint64(0)
        yield start + np.arange(len(keys)), keys, read, _mixed(_mixed(keys + np.uint64(1)) + pair)


def _compile(level: _Level, below: Array) -> tuple[_Compiled, Array]:
    """The level's distinct entries, and the class of each entry."""
    totals = np.zeros(1 << level.signs.width - level.checks, np.uint64)
    for index, _, _, keys in _terms(level, below):
        np.add.at(totals, index >> level.checks, keys)
    _, members, labels = np.unique(totals, return_index=True, return_inverse=True)
    chosen = np.zeros(len(totals), bool)
    chosen[members] = True
    classes: list[dict[tuple[int, ...], int]] = [{} for _ in members]
    monomials: dict[int, tuple[int, int]] = {}
    size = 0
    for index, signs, read, keys in _terms(level, below):
        kept = np.flatnonzero(chosen[index >> level.checks])
        entries = index[kept] >> level.checks
        _, first, counts = np.unique(
            keys[kept] + entries.view(np.uint64), return_index=True, return_counts=True
        )
        rows = kept[first]
        columns = [labels[entries[first]], counts, index[rows], signs[rows], *(one[rows] for one in read)]
        for label, count, combination, sign, *pair in zip(*(column.tolist() for column in columns)):
            key = (*pair, monomials.setdefault(sign, (len(monomials), combination))[0])
            size += key not in classes[label]
            classes[label][key] = classes[label].get(key, 0) + count
        if size > MAX_OPERATIONS:
            raise LimitError(f"the exact recursion has over {MAX_OPERATIONS:.0e} distinct terms.")
    powers = level.signs.powers(np.array([combination for _, combination in monomials.values()]))
    return _Compiled(level.checks, level.signs.bases, powers.tolist(), classes), labels


def recursion_sum(
    recipe: Recipe, noise: Noise, score: Score | None = None, first: int = 0, most_bits: int = MAX_BITS
) -> Sum:
    """The sum for one attempt at a state. A score reads the output stabilizers from number `first` on."""
    if len(recipe.bits) > MAX_LEVELS:
        raise LimitError(f"the exact recursion reaches length {2**MAX_LEVELS} at most.")
    levels = _levels(
        recipe, noise, [1 << first + bit for bit in range(len(score.parities) if score else 0)], most_bits
    )
    values, waves = score_waves(score)
    compiled, labels = [], np.zeros(1, int)
    for level in levels:
        one, labels = _compile(level, labels)
        compiled.append(one)
    weights = [np.bincount(labels, wave).astype(int).tolist() for wave in waves]

    @functools.lru_cache(maxsize=2)
    def run(convert: Convert) -> dict[Outcome, Any]:
        one = convert(sympy.S.One)
        entries: list[Any] = []
        for depth, level in enumerate(compiled):
            tables = [Powers(convert(base)) for base in level.bases]
            monomials = [sum_of_products({tuple(row): one}, tables) for row in level.monomials]
            factors = [entries, entries, monomials] if depth else [monomials]
            entries = [sum_of_products(terms, factors) / 2**level.checks for terms in level.classes]
        sums = (sum(entry * weight for entry, weight in zip(entries, row)) / len(labels) for row in weights)
        return dict(zip(values, sums))

    return Sum(run, sum(len(terms) for level in compiled for terms in level.classes), values)
