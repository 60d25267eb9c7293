"""What each error on a stage's output is worth to all that follows: later stages, a round, and a decoder.

The faults outside the stage stay as they are. Summing them out leaves a number for each of the stage's
syndromes, so the search never looks past the stage.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.bits import gf2
from q1sym.base.bits.sparse import pack
from q1sym.base.bits.words import Array, LinearMap, span_array, to_words
from q1sym.base.numbers import Point
from q1sym.circuit.cancelling import CancellingSets
from q1sym.circuit.circuit import Circuit
from q1sym.circuit.codes.cosets import Cosets
from q1sym.circuit.fault_table import FaultTable, Site
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import Score
from q1sym.protocol.circuit_stage import CircuitStage, Route, parts_of
from q1sym.protocol.stage import Stage
from q1sym.rewiring.kernel.records import MAX_ORDER

_MOST_SETS = 10**6
_MOST_SCORES = 10**6


class Copy(NamedTuple):
    """One use of the stage in a flat graph. `nodes` are its own and its inputs'.

    For each output, `exits` holds the last node on its wire and the wire's place among that node's qubits.
    """

    nodes: range
    exits: Sequence[tuple[int, int]]
    is_dual: bool


class Consumer(NamedTuple):
    """A flat graph that takes in some `copies` of the stage, and what its accepted runs are worth."""

    graph: Circuit
    score: Score
    copies: Sequence[Copy]


def copies_in(whole: Stage, stage: CircuitStage, dual_name: str | None = None) -> list[Copy]:
    """Where a stage, or its dual, lies in the graph of one that takes it in."""
    parts = dict(parts_of(whole))
    first_node, count = {}, 0
    for route, part in parts.items():
        first_node[route] = count
        count += len(part.own.components)

    def exit_of(route: Route, qubit: int) -> tuple[int, int]:
        components = parts[route].own.components
        for node in reversed(range(len(components))):
            if qubit in components[node].qubits:
                return first_node[route] + node, components[node].qubits.index(qubit)
        suppliers = ((*route, index) for index in range(len(parts[route].inputs)))
        entering = [(supplier, output) for supplier in suppliers for output in parts[supplier].own.outputs]
        return exit_of(*entering[qubit])

    copies = []
    for route, part in parts.items():
        if part is stage or part.name == dual_name:
            end = first_node[route] + len(part.own.components)
            exits = [exit_of(route, qubit) for qubit in part.own.outputs]
            copies.append(Copy(range(end - len(part.graph.components), end), exits, part is not stage))
    return copies


@functools.lru_cache(maxsize=4096)
def _chances(channel: Channel, point: tuple[tuple[str, Fraction], ...]) -> list[float]:
    return [float(fraction_at(rate, dict(point))) for _, rate in channel.faults]


def chances_of(channel: Channel, point: Point) -> list[float]:
    """The chance of each of a channel's faults."""
    return _chances(channel, tuple(point.items()))


def mechanisms_of_side(
    table: FaultTable, sites: Iterable[Site], known: int, point: Point
) -> dict[int, float]:
    """The chance of each effect on one side's parities, which are `known` ones and all that flip with those.

    A fault that fires a check of the other side is left out.
    """
    sites = list(sites)
    generators = {generator for site in sites for generator in site.generators}
    while touching := {generator for generator in generators if generator & known}:
        known |= functools.reduce(int.__or__, touching)
        generators -= touching
    chances: defaultdict[int, float] = defaultdict(float)
    for site in sites:
        for effect, chance in zip(site.effects(), chances_of(site.channel, point)):
            if effect & known and chance and not table.part(effect & ~known, 0):
                chances[effect & known] += chance
    return chances


def solutions(columns: Sequence[int]) -> list[int]:
    """For each bit of a syndrome, some columns that add up to it."""
    basis = gf2.Basis()
    kept = [1 << place for place, column in enumerate(columns) if basis.add(column)]
    return [gf2.combine(kept, basis.coordinates(1 << bit)) for bit in range(len(basis))]


class Seen(NamedTuple):
    """Accepted sets of outside faults, each with a syndrome of the stage, a chance and a score."""

    syndromes: Array
    chances: Array
    values: Array


class Outside:
    """All faults but those of one copy, as they meet its errors of one side.

    `columns` are the syndromes of such an error on each output.
    """

    def __init__(
        self, consumer: Consumer, copy: Copy, side: int, columns: Sequence[int], noise: Noise, point: Point
    ) -> None:
        self._score, self._columns = consumer.score, columns
        table = FaultTable(consumer.graph, noise, consumer.graph.checks, consumer.score.parities)
        of_outputs = [table.after[node][2 * place + (side ^ copy.is_dual)] for node, place in copy.exits]
        of_bits = [gf2.combine(of_outputs, outputs) for outputs in solutions(columns)]
        self.fired = [table.part(effect, 0) for effect in of_bits]
        """The later checks that each bit of the syndrome fires."""
        self.is_seen = any(of_bits)
        sites = (site for site in table.sites if site.node not in copy.nodes)
        mechanisms = mechanisms_of_side(table, sites, functools.reduce(int.__or__, of_bits, 0), point)
        checks = gf2.Basis()
        silencing = [1 << bit for bit, fired in enumerate(self.fired) if checks.add(fired)]
        unmatched, partners = [], []
        for effect in mechanisms:
            checks.add(table.part(effect, 0))
            coordinates = checks.coordinates(table.part(effect, 0))
            unmatched.append(pack(coordinates >> len(silencing)))
            partners.append(gf2.combine(silencing, coordinates % 2 ** len(silencing)))
        width = len(consumer.score.parities)
        self._sets = CancellingSets(unmatched) if mechanisms else None
        self._partners = np.array(partners, np.int64)
        """For each mechanism, a syndrome that cancels all of its checks that the stage's errors can fire."""
        self._chances = np.array([*mechanisms.values()])
        self._flips = to_words((table.part(effect, 1) for effect in mechanisms), width)
        self._flips_of = LinearMap(to_words((table.part(effect, 1) for effect in of_bits or [0]), width))
        self.undetected = span_array(gf2.dependencies(self.fired))
        """The syndromes that fire no later check."""

    def sets_of(self, size: int) -> Array:
        """The sets of mechanisms that some syndrome makes accepted, or none if they are too many."""
        if not size:
            return np.zeros((1, 0), np.int64)
        fits = self._sets and self._sets.fits(size, _MOST_SETS, 100 * _MOST_SETS)
        chunks = self._sets.of_size(size) if self._sets and fits else ()
        return np.concatenate([np.zeros((0, size), np.int64), *chunks])

    def seen(self, sets: Array, undetected: Array) -> Seen:
        """Each set beside each of these syndromes."""
        syndromes = (np.bitwise_xor.reduce(self._partners[sets], axis=1)[:, None] ^ undetected).ravel()
        flips = np.bitwise_xor.reduce(self._flips[sets], axis=1).repeat(len(undetected), axis=0)
        values = self._score.evaluate(flips ^ self._flips_of(syndromes.astype(np.uint64)[:, None])).values
        return Seen(syndromes, self._chances[sets].prod(axis=1).repeat(len(undetected)), values)


def weights_of(columns: Sequence[int]) -> Array:
    """The least weight of an error with each syndrome."""
    width = len(gf2.Basis(columns))
    every = np.arange(2**width, dtype=np.uint64)[:, None]
    return Cosets([[column] for column in columns], width).weights(every)


class Surveyor(NamedTuple):
    """Finds the stakes of one side of the stage, whose errors on the outputs have these `columns`."""

    side: int
    columns: Sequence[int]
    weights: Array

    def _sizes(self, outside: Outside, most: int, found: Array) -> Iterator[tuple[int, Seen]]:
        """What is seen with each number of outside faults.

        Where no later check picks a set's syndrome, those that have been `found` to matter need no larger
        sets. If there is still too much, the lightest syndromes come first.
        """
        lightest_first = outside.undetected[np.argsort(self.weights[outside.undetected], kind="stable")]
        yield 0, outside.seen(outside.sets_of(0), lightest_first)
        for size in range(1, most + 1) if outside.is_seen else ():
            wanted = lightest_first
            if not any(outside.fired):
                wanted = wanted[(wanted != 0) & (found[wanted] == 0)]
            if len(wanted) and len(sets := outside.sets_of(size)):
                yield size, outside.seen(sets, wanted[: 1 + _MOST_SCORES // len(sets)])

    def _outsides(self, consumer: Consumer, noise: Noise, point: Point) -> Iterator[Outside]:
        return (Outside(consumer, copy, self.side, self.columns, noise, point) for copy in consumer.copies)

    def losses(self, consumers: Iterable[Consumer], noise: Noise, point: Point) -> Array:
        """What each syndrome adds to the consumers' mean scores, to its own leading order."""
        total = np.zeros(len(self.weights))
        for consumer in consumers:
            for outside in self._outsides(consumer, noise, point):
                own = np.zeros(len(total))
                for _, seen in self._sizes(outside, MAX_ORDER, own):
                    own += np.bincount(seen.syndromes, seen.chances * seen.values, len(own))
                total += own
        total[0] = 0
        return total

    def forbidden(self, tolerances: Iterable[tuple[Consumer, int]], noise: Noise, point: Point) -> Array:
        """For each syndrome, the bit set of the numbers of own faults that may not leave it.

        Each consumer's score is a weight, and comes with the number of faults that must be tolerated.
        """
        sizes = np.zeros(len(self.weights), np.int64)
        for consumer, tolerated in tolerances:
            most = min(tolerated, MAX_ORDER)
            for outside in self._outsides(consumer, noise, point):
                for size, seen in self._sizes(outside, most - 1, np.zeros(len(sizes))):
                    for own in range(1, most - size + 1):
                        sizes[seen.syndromes[seen.values > size + own]] |= 1 << own
        sizes[0] = 0
        return sizes


class Incoming(NamedTuple):
    """An earlier stage's fault: its error as a bit set of entering qubits, and the checks that it fires."""

    qubits: int
    checks: int
    chance: float


def incoming_faults(stage: Stage, side: int, noise: Noise, point: Point) -> list[Incoming]:
    """One side of all faults of the stage's inputs. Their checks are numbered from 0, without gaps."""
    faults: list[Incoming] = []
    first_qubit = first_check = 0
    for supplier in stage.inputs:
        own, checks = supplier.sides()[side], gf2.Basis()
        table = FaultTable(supplier.graph, noise, supplier.graph.checks, own.stabilizers)
        errors = solutions([column for (column,) in own.columns])
        every_stabilizer = 2 ** len(own.stabilizers) - 1 << table.widths[0]
        for effect, chance in mechanisms_of_side(table, table.sites, every_stabilizer, point).items():
            fired, qubits = table.part(effect, 0), gf2.combine(errors, table.part(effect, 1))
            checks.add(fired)
            faults.append(Incoming(qubits << first_qubit, checks.coordinates(fired) << first_check, chance))
        first_qubit += own.qubits
        first_check += len(checks)
    return faults
