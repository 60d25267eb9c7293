"""Exact sums stage by stage. Each stage's ways are summed into a state before its consumer starts.

A state is a table of mean signs: for each product of some of the output's stabilizers, the chance of
acceptance without its flip, less that with it. Only the products that a later stage reads are kept.
"""

import functools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from q1sym.base.algebra.expressions import rational
from q1sym.base.algebra.rings import Convert
from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, span_array
from q1sym.base.errors import LimitError
from q1sym.base.memory import Memory
from q1sym.circuit.circuit import Parity, product_of_parities
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import HARMLESS, Outcome
from q1sym.exact.direct.fourier import Sum, score_waves
from q1sym.exact.direct.signs import MeanSigns, Powers, factors_of
from q1sym.exact.route import Room
from q1sym.exact.symbolic import Symbolic
from q1sym.protocol.protocol import in_order_of_supply
from q1sym.protocol.queries.query import Event, Scoring
from q1sym.protocol.stage import Block, FlatStage, Stage, Watched

MAX_WIDTH = 20
"""The most parities in one way's sum: its checks, and the outputs that are read."""

_BYTES_PER_ENTRY = 400

Tables = Mapping[Stage, Array]


class _WaySum:
    """The mean signs of a way's outputs. Its checks are the low bits of an index, and are summed over."""

    def __init__(self, stage: Stage, block: Block) -> None:
        self._suppliers, self._block = stage.inputs, block
        self.width = block.checks + block.outputs
        self.reads = [gf2.transpose(effects, self.width) for effects in block.inputs]
        """For each input, the product of its stabilizers that each parity reads."""
        self.channels = Counter(site.channel for site in block.sites)

    @functools.cached_property
    def _noise(self) -> tuple[list[sympy.Expr], list[list[int]], Array]:
        """The channels' eigenvalues, each distinct list of their powers, and which list each index has."""
        signs = MeanSigns(factors_of(self._block.sites), self.width)
        if not signs.bases:
            return [], [[]], np.zeros(2**self.width, int)
        powers, classes = np.unique(signs.powers(np.arange(2**self.width)), axis=0, return_inverse=True)
        return signs.bases, powers.tolist(), classes.ravel()

    def run(self, convert: Convert, states: Tables, forms: Mapping[Stage, gf2.Basis]) -> Array:
        block, (bases, powers, classes) = self._block, self._noise
        eigenvalues = [Powers(convert(base)) for base in bases]
        scale = convert(rational(block.share / 2**block.checks))
        products = (math.prod(map(Powers.__getitem__, eigenvalues, row), start=scale) for row in powers)
        terms = np.fromiter(products, object)[classes]
        for supplier, reads in zip(self._suppliers, self.reads):
            places = span_array([forms[supplier].coordinates(form) for form in reads])
            terms = terms * states[supplier][places]
        terms = terms.reshape(2**block.outputs, 2**block.checks)
        is_negative = np.bitwise_count(np.arange(2**block.checks) & block.triggers) % 2 == 1
        terms[:, is_negative] = -terms[:, is_negative]
        return terms.sum(axis=1)


def _whole(stage: Stage) -> Stage:
    return stage.whole if isinstance(stage, FlatStage) else stage


class StateSums:
    """The sums for some local events of a Clifford protocol, in which a success is that of a whole attempt.

    Raises LimitError if one would have more than `most_parities`.
    """

    def __init__(self, events: Sequence[Event], noise: Noise, memory: Memory, most_parities: int) -> None:
        self._budget = Room(memory, len(events))
        self._noise, self._most_parities = noise, min(most_parities, MAX_WIDTH)
        wanted = dict.fromkeys((_whole(event.stage), event.scoring) for event in events)
        self._suppliers = in_order_of_supply(
            [supplier for stage, _ in wanted for supplier in stage.suppliers]
        )
        self._forms = {stage: gf2.Basis() for stage in self._suppliers}
        self._ends = {
            (stage, scoring): self._sums(stage, functools.partial(_scored_parities, scoring))
            for stage, scoring in wanted
            if scoring or stage not in self._forms
        }
        self._handed_on: dict[Stage, list[_WaySum]] = {}
        for stage in reversed(self._suppliers):
            self._handed_on[stage] = self._sums(
                stage, functools.partial(_products, self._forms[stage].vectors)
            )
        self._channels: dict[Stage, Counter[Channel]] = {}
        for stage in self._suppliers:
            self._channels[stage] = self._channels_of(stage, self._handed_on[stage])
        self._states = functools.lru_cache(maxsize=2)(self._run_suppliers)

    def _sums(self, stage: Stage, watched: Watched) -> list[_WaySum]:
        """A sum for each way. What it reads of its inputs joins their forms."""
        sums = [_WaySum(stage, block) for block in stage.blocks(self._noise, watched)]
        for way in sums:
            if way.width > self._most_parities:
                raise LimitError(f"the sum for one stage has {way.width} parities, but takes {MAX_WIDTH}.")
            self._budget.take(_BYTES_PER_ENTRY << way.width)
            for supplier, reads in zip(stage.inputs, way.reads):
                for form in reads:
                    self._forms[supplier].add(form)
        return sums

    def _channels_of(self, stage: Stage, sums: Sequence[_WaySum]) -> Counter[Channel]:
        """The most of each channel that one attempt can hold. They bound a formula's degree."""
        own = functools.reduce(Counter.__or__, (way.channels for way in sums))
        return sum((self._channels[supplier] for supplier in stage.inputs), own)

    def _run(self, sums: Sequence[_WaySum], convert: Convert, states: Tables) -> Array:
        return functools.reduce(np.add, (way.run(convert, states, self._forms) for way in sums))

    def _run_suppliers(self, convert: Convert) -> Tables:
        states: dict[Stage, Array] = {}
        for stage in self._suppliers:
            states[stage] = self._run(self._handed_on[stage], convert, states)
        return states

    def route(self, event: Event) -> Symbolic:
        """The chance of acceptance with each outcome of the event's score."""
        stage, scoring = _whole(event.stage), event.scoring
        if (stage, scoring) not in self._ends:
            accepted = Sum(lambda convert: {HARMLESS: self._states(convert)[stage][0]}, 1, [HARMLESS])
            return Symbolic(accepted, self._channels[stage])
        sums = self._ends[stage, scoring]
        outcomes, waves = score_waves(scoring.first.score if scoring else None, self._budget)

        @functools.lru_cache(maxsize=2)
        def run(convert: Convert) -> dict[Outcome, Any]:
            signs = self._run(sums, convert, self._states(convert))
            chances = np.dot(waves.astype(object), signs)
            return {outcome: chance / waves.shape[1] for outcome, chance in zip(outcomes, chances)}

        every = (*sums, *(way for own in self._handed_on.values() for way in own))
        operations = sum(2**way.width * (2 + len(way.reads)) for way in every) + waves.size
        return Symbolic(Sum(run, operations, outcomes), self._channels_of(stage, sums))


def _scored_parities(scoring: Scoring | None, way: Stage) -> Sequence[Parity]:
    return scoring.on(way).score.parities if scoring else ()


def _products(forms: Sequence[int], way: Stage) -> Sequence[Parity]:
    return [product_of_parities(way.stabilizers, form) for form in forms]
