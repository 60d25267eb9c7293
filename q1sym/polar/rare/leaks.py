"""Leakage as Pauli noise. Where only a reset clears a leak, each leak is an independent mechanism.

It scrambles its own qubit and every later partner, and to scramble a wire twice is to do so once.
A data qubit hands its leak on from block to block as a *mark*, and the round then scrambles its whole pair.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, LinearMap, Words, to_words
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.disturbances import Contact, Leak
from q1sym.circuit.noise.models import Noise
from q1sym.estimate.sample.drawing.stations import EffectBits


def without_leaks(noise: Noise) -> Noise:
    """The model with all its other noise."""
    return noise.with_rates({"leak": 0 * noise.leak}) if noise.disturbance_kinds else noise


class Trail(NamedTuple):
    """A leak adds a random XOR of the `effects`, and leaves a mark on the `output` if it gets there.

    `rates` are those of its Poisson process at each point. One that `is_last` meets no partner.
    """

    rates: Array
    effects: list[int]
    output: int | None
    is_last: bool

    def mechanisms(self) -> Iterable[tuple[int, Array]]:
        """Each of those XORs, with its own rates."""
        effects = gf2.span(gf2.Basis(self.effects).vectors)
        return ((effect, self.rates / len(effects)) for effect in effects)


def trails(
    table: FaultTable, noise: Noise, points: Sequence[Point], start: int = 0
) -> tuple[list[Trail], dict[int, list[int]]]:
    """The leaks in the levels after `start`, and the effects of one that enters them on each qubit."""
    graph, found = table.graph, []
    later: dict[int, list[int]] = {}
    reached = {qubit: place for place, qubit in enumerate(graph.outputs)}
    for node, component in reversed(list(enumerate(graph.components))):
        if start and component.level <= start:
            break
        qubits = component.qubits
        wires = [list(table.after[node][2 * place : 2 * place + 2]) for place in range(len(qubits))]
        for one in reversed(graph.noise_after(node, noise)):
            if isinstance(one, Leak):
                rates = np.array([_poisson_rate(float(fraction_at(one.rate, point))) for point in points])
                for place in one.places(len(qubits)):
                    more = later.get(qubits[place], [])
                    found.append(Trail(rates, wires[place] + more, reached.get(qubits[place]), not more))
            elif isinstance(one, Contact):
                for qubit, partner in zip(qubits, wires[::-1]):
                    later[qubit] = later.get(qubit, []) + partner
        if component.operation.kind == "reset":
            later.pop(qubits[0], None)
            reached.pop(qubits[0], None)
    return found, later


def _poisson_rate(chance: float) -> float:
    if chance == 1:
        raise LimitError("this noise is so strong that errors are not rare.")
    return -math.log1p(-chance)


class Struck(NamedTuple):
    """For some draws: the `keys` of what their leaks fire, what those flip, and the qubits that they mark."""

    keys: Array
    flips: Words
    marks: Words


class BlockLeaks:
    """The leaks of a block that are drawn, and what the marks on the two states that enter it do."""

    def __init__(self, drawn: Sequence[Trail], entering: Sequence[list[int]], layout: EffectBits) -> None:
        """`entering` has the effects of a mark on each data qubit."""
        length = len(entering)
        self.rates = [trail.rates for trail in drawn]
        self._own = _by_place([trail.effects for trail in drawn], layout)
        self._marks = to_words((0 if one.output is None else 1 << one.output for one in drawn), length)
        halves = range(length // 2), range(length // 2, length)
        self._moves = [LinearMap(to_words((1 << qubit for qubit in half), length)) for half in halves]
        self._scrambles = [
            list(map(LinearMap, _by_place([entering[qubit] for qubit in half], layout))) for half in halves
        ]
        self._columns = 1 + layout.split([0])[1].shape[1]

    def own(self, leaks: Array, random: Generator) -> Struck:
        """What each of these leaks does."""
        effects = np.zeros((len(leaks), self._columns), np.uint64)
        for choices in self._own:
            effects ^= choices[leaks] * random.integers(2, size=(len(leaks), 1), dtype=np.uint64)
        return Struck(effects[:, 0], effects[:, 1:], self._marks[leaks])

    def of_input(self, slot: int, marks: Words, random: Generator) -> Struck:
        """What each row of marks on one input does."""
        effects = np.zeros((len(marks), self._columns), np.uint64)
        for scramble in self._scrambles[slot]:
            effects ^= scramble(marks & random.bit_generator.random_raw(marks.shape))
        return Struck(effects[:, 0], effects[:, 1:], self._moves[slot](marks))


def _by_place(lists: Sequence[list[int]], layout: EffectBits) -> list[Words]:
    """The first effect of every list, then the second, and so on. Each is a key and then the flips."""
    places = range(max(map(len, lists), default=0))
    return [np.hstack(layout.split(own[at] if at < len(own) else 0 for own in lists)) for at in places]
