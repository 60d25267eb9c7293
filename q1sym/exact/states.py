"""Exact sums stage by stage. Each stage's ways are summed into a state before its consumer starts."""

import functools
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from q1sym.base.algebra.rings import Convert
from q1sym.base.bits import gf2
from q1sym.base.memory import Memory
from q1sym.circuit.circuit import Parity, product_of_parities
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import HARMLESS, Outcome
from q1sym.exact.direct.fourier import Sum, score_waves
from q1sym.exact.route import Room
from q1sym.exact.symbolic import Symbolic
from q1sym.exact.ways import State, States, WaySum, way_sum
from q1sym.protocol.protocol import in_order_of_supply
from q1sym.protocol.queries.query import Event, Scoring
from q1sym.protocol.stage import FlatStage, Stage, Watched

MAX_WIDTH = 20
"""The most parities that one way's sum holds at once."""

_BYTES_PER_ENTRY = 400


def _whole(stage: Stage) -> Stage:
    return stage.whole if isinstance(stage, FlatStage) else stage


class StateSums:
    """The sums for some local events of a Clifford protocol, in which a success is that of a whole attempt.

    Raises LimitError if one would take longer than a sum over `most_parities`.
    """

    def __init__(self, events: Sequence[Event], noise: Noise, memory: Memory, most_parities: int) -> None:
        self._room = Room(memory, len(events))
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
        self._handed_on: dict[Stage, list[WaySum]] = {}
        for stage in reversed(self._suppliers):
            read = functools.partial(_products, self._forms[stage].vectors)
            self._handed_on[stage] = self._sums(stage, read)
        every = (*self._ends.values(), *self._handed_on.values())
        self._operations = sum(way.operations for ways in every for way in ways)
        self._channels = self._most_channels()
        self._states = functools.lru_cache(maxsize=2)(self._run_suppliers)

    def _sums(self, stage: Stage, watched: Watched) -> list[WaySum]:
        """A sum for each way. What it reads of its inputs joins their forms."""
        inputs = [(supplier, self._forms[supplier]) for supplier in stage.inputs]
        sums = [way_sum(block, inputs, self._most_parities) for block in stage.blocks(self._noise, watched)]
        for way in sums:
            self._room.take(_BYTES_PER_ENTRY << way.width)
        return sums

    def _most_channels(self) -> Counter[Channel]:
        """The most of each channel that any one attempt can hold. They bound a formula's degree."""
        in_attempt: dict[Stage, Counter[Channel]] = {}

        def count(stage: Stage, sums: Sequence[WaySum]) -> Counter[Channel]:
            own = functools.reduce(Counter.__or__, (way.channels for way in sums))
            return sum((in_attempt[supplier] for supplier in stage.inputs), own)

        for stage in self._suppliers:
            in_attempt[stage] = count(stage, self._handed_on[stage])
        at_ends = [count(stage, sums) for (stage, _), sums in self._ends.items()]
        return functools.reduce(Counter.__or__, [*in_attempt.values(), *at_ends], Counter())

    def _run_suppliers(self, convert: Convert) -> States:
        states: dict[Stage, State] = {}
        for stage in self._suppliers:
            states[stage] = _summed(self._handed_on[stage], convert, states)
        return states

    def route(self, event: Event) -> Symbolic:
        """The chance of acceptance with each outcome of the event's score. All routes share the states."""
        stage, scoring = _whole(event.stage), event.scoring
        outcomes, waves = score_waves(scoring.first.score if scoring else None, self._room)

        @functools.lru_cache(maxsize=2)
        def run(convert: Convert) -> dict[Outcome, Any]:
            states = self._states(convert)
            if (stage, scoring) not in self._ends:
                return {HARMLESS: states[stage].acceptance}
            end = _summed(self._ends[stage, scoring], convert, states)
            chances = np.dot(waves.astype(object), end.mean_signs)
            return {outcome: chance / len(end.mean_signs) for outcome, chance in zip(outcomes, chances)}

        return Symbolic(Sum(run, self._operations + waves.size, outcomes), self._channels)


def _summed(ways: Sequence[WaySum], convert: Convert, states: States) -> State:
    return State(functools.reduce(np.add, (way.mean_signs(convert, states) for way in ways)))


def _scored_parities(scoring: Scoring | None, way: Stage) -> Sequence[Parity]:
    return scoring.on(way).score.parities if scoring else ()


def _products(forms: Sequence[int], way: Stage) -> Sequence[Parity]:
    return [product_of_parities(way.stabilizers, form) for form in forms]
