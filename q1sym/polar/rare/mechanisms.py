"""A preparation's noise as independent mechanisms: quiet ones to integrate, and loud ones to sample.

A quiet mechanism fires no check, now or later, and flips at most one qubit. It is independent of
acceptance and of all else, so density evolution takes it exactly. Loud ones are drawn more often
than they occur, and each accepted state carries the likelihood ratio as its weight.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, Words, to_words
from q1sym.base.numbers import Point
from q1sym.circuit.codes.sides import sides_of
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.models import Noise
from q1sym.estimate.rare.mechanisms import poisson_rates
from q1sym.estimate.sample.drawing.stations import EffectBits, Group, InputMaps, Station
from q1sym.polar.blocks import block
from q1sym.polar.decoder import side_range
from q1sym.polar.factory import Recipe
from q1sym.polar.preparation import preparation
from q1sym.polar.rare.leaks import BlockLeaks, trails, without_leaks

_FIRST_BLOCK_LEVELS = 2
_MOST_ODDS = 0.25
_MOST_LISTED_BITS = 6


class Loud(NamedTuple):
    """A class of loud mechanisms in one block: their odds at each point, and what each flips."""

    block: int
    odds: Array
    checks: Array
    outputs: Words

    def drawn(self, boost: float) -> float:
        """The odds with which they are drawn."""
        greatest = float(np.abs(self.odds).max())
        return max(greatest, min(_MOST_ODDS, boost * greatest))


class LevelMechanisms:
    """The mechanisms of one state, block by block. `quiet[qubit, point]` is the summed quiet rate.

    `recipes` holds the state after each block, and `joins` what the errors of its inputs do. Under leakage
    each block has its `leaks`, and `erased` is like `quiet`, for the leaks that only mark a qubit.
    """

    def __init__(self, recipe: Recipe, noise: Noise, points: Sequence[Point], side: str) -> None:
        levels = len(recipe.bits)
        ends = range(min(_FIRST_BLOCK_LEVELS, levels), levels + 1)
        self.side, self.recipes = side, [recipe.through(end) for end in ends]
        starts, paulis = (0, *ends[:-1]), without_leaks(noise)
        self._blocks = [block(made, start, paulis) for made, start in zip(self.recipes, starts)]
        kept = [*(range(own.outputs) for own in self._blocks[:-1]), side_range(recipe, side)]
        self._layouts = [EffectBits(own.checks, outputs) for own, outputs in zip(self._blocks, kept)]
        self.joins = [
            [InputMaps.of(layout, effects) for effects in own.inputs]
            for layout, own in zip(self._layouts, self._blocks)
        ]
        (seen,) = (
            one for one in sides_of(preparation(recipe).stabilizers, recipe.length) if one.name == side
        )
        singles = to_words([0, *(column[0] for column in seen.columns)], len(kept[-1]))
        self._qubit_of = {row.tobytes(): qubit for qubit, row in reversed(list(enumerate(singles, -1)))}
        self.quiet = np.zeros((recipe.length + 1, len(points)))  # The last row takes what flips no qubit.
        rates_of = functools.cache(lambda channel: poisson_rates(channel, points))
        self.loud: list[Loud] = []
        self.leaks: list[BlockLeaks] = []
        self.erased = np.zeros((recipe.length, len(points)))
        for index, (own, layout) in enumerate(zip(self._blocks, self._layouts)):
            merged = {0: np.zeros(len(points))}
            visible = (2 ** len(layout.kept) - 1 << layout.kept.start + own.checks) + 2**own.checks - 1
            lists = [zip(gf2.span(site.basis_effects()), rates_of(site.channel)) for site in own.sites]
            of_leaks = (
                self._take_leaks(index, starts[index], noise, points) if noise.disturbance_kinds else []
            )
            for effect, rate in itertools.chain(*lists, of_leaks):
                if effect & visible and rate.any():
                    merged[effect & visible] = merged.get(effect & visible, 0) + rate
            rates = np.array(list(merged.values()))
            checks, outputs = layout.split(list(merged))
            loud = self._take_quiet(index, checks[:, 0] == 0, outputs, rates)
            self.loud += self._classes(index, np.tanh(rates[loud]), checks[loud, 0], outputs[loud])
        self.quiet = self.quiet[:-1]

    def _take_leaks(
        self, index: int, start: int, noise: Noise, points: Sequence[Point]
    ) -> list[tuple[int, Array]]:
        """Sort a block's leaks. Return the effects and rates of those that are like any other faults."""
        graph = preparation(self.recipes[index], noise.idles)
        checks = [check for check in graph.checks if graph.level_of(check) > start]
        leaks, entering = trails(FaultTable(graph, None, checks, graph.stabilizers), noise, points, start)
        drawn, listed = [], list[tuple[int, Array]]()
        for trail in leaks:
            if trail.output is None and len(trail.effects) <= _MOST_LISTED_BITS:
                listed += trail.mechanisms()
            elif trail.output is not None and trail.is_last and index == len(self.recipes) - 1:
                self.erased[trail.output] += trail.rates
            else:
                drawn.append(trail)
        of_marks = [entering.get(qubit, []) for qubit in graph.outputs]
        self.leaks.append(BlockLeaks(drawn, of_marks, self._layouts[index]))
        return listed

    def _take_quiet(self, index: int, silent: Array, outputs: Words, rates: Array) -> Array:
        """Follow each silent mechanism through every copy of its block. Return which ones are loud."""
        rows = np.flatnonzero(silent)
        flips, fired = outputs[rows], np.zeros(len(rows), bool)
        for join in self.joins[index + 1 :]:
            fired |= np.any([checks(flips).reshape(-1, len(rows)).any(axis=0) for checks, _ in join], axis=0)
            flips = np.concatenate([carry(flips) for _, carry in join])
        qubits = np.array([self._qubit_of.get(row.tobytes(), -2) for row in flips]).reshape(-1, len(rows))
        quiet = ~fired & (qubits > -2).all(axis=0)
        np.add.at(self.quiet, qubits[:, quiet], rates[rows[quiet]])
        loud = np.ones(len(rates), bool)
        loud[rows[quiet]] = False
        return loud

    def _classes(self, block: int, odds: Array, checks: Array, outputs: Words) -> Iterator[Loud]:
        """Mechanisms of equal odds, whose checks are shared by equally many, tend to do equal harm."""
        _, shared, sharing = np.unique(checks, return_inverse=True, return_counts=True)
        rounded = np.sign(odds) * np.round(np.log(np.abs(odds) + 1e-300), 9)
        features = np.column_stack([rounded, checks == 0, sharing[shared]])
        _, first, kinds = np.unique(features, axis=0, return_index=True, return_inverse=True)
        for kind, row in enumerate(first):
            yield Loud(block, odds[row], checks[kinds.ravel() == kind], outputs[kinds.ravel() == kind])

    def faults(self, boosts: Array) -> Array:
        """The mean number of loud faults in one attempt at each block, with a boost for each class."""
        means = [loud.drawn(boost) * len(loud.checks) for loud, boost in zip(self.loud, boosts)]
        return np.bincount(np.array([loud.block for loud in self.loud], int), means, len(self._blocks))

    @property
    def density(self) -> float:
        """The greatest mean number of loud faults per qubit and level, over the blocks."""
        sizes = [
            own.outputs * (1 if index else _FIRST_BLOCK_LEVELS) for index, own in enumerate(self._blocks)
        ]
        return float((self.faults(np.ones(len(self.loud))) / sizes).max())

    def station(self, boosts: Array, counting: bool = False) -> Station:
        """A station that draws boosted faults. `counting` adds a weight per class, doubled by each fault."""
        groups: list[list[Group]] = [[] for _ in self._blocks]
        for index, (loud, boost) in enumerate(zip(self.loud, boosts)):
            drawn, counters = loud.drawn(boost), 1 + (np.arange(len(self.loud) * counting) == index)
            weights = np.append(loud.odds / drawn, counters)
            groups[loud.block].append(
                Group(np.array([drawn / (1 + drawn)]), loud.checks, loud.outputs, weights)
            )
        station = Station(self._layouts[0], groups[0])
        for layout, of_block, later in zip(self._layouts[1:], groups[1:], self._blocks[1:]):
            station = Station(layout, of_block, [(station, effects) for effects in later.inputs])
        return station
