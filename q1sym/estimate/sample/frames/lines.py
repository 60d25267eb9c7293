"""A protocol's stages as stations that run frames."""

import hashlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, Words, to_bits
from q1sym.base.numbers import Point
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.network.network import NotFixedError
from q1sym.circuit.noise.disturbances import Loss, Misread
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.parities import entering_signs, random_parities
from q1sym.estimate.sample.drawing.stations import Meter, Producer, States, Supply
from q1sym.estimate.sample.frames.frames import NONE_PLACED, Frames, Placed, RowNumbers
from q1sym.estimate.sample.frames.layers import Layers
from q1sym.estimate.sample.frames.simulator import Simulator, may_read_only_zeros
from q1sym.protocol.circuit_stage import entering_from
from q1sym.protocol.protocol import in_order_of_supply
from q1sym.protocol.queries.means import parities_of
from q1sym.protocol.queries.query import Scoring
from q1sym.protocol.stage import FlatStage, Stage

_CHUNK_BITS, _LEAST_CHUNK, _MOST_CHUNK = 2**28, 2**8, 2**17
_WORK_A_PARITY, _WORK_A_WORD = 100, 0.03


def _reads_values(stage: Stage, noise: Noise) -> bool:
    """Whether the noise depends on the values of results, and not only on their flips."""
    return not (stage.disturbance_kinds | noise.disturbance_kinds).isdisjoint({Loss, Misread})


def coin_factor(stage: Stage, noise: Noise) -> int:
    """Where the noise can bias a way's coins, they are checks. Its share has allowed for fair ones."""
    return 1 << len(stage.graph.coins) if _reads_values(stage, noise) else 1


def frames_suffice(stage: Stage, noise: Noise, watched: Sequence[Parity] = ()) -> bool:
    """Whether a stage without branches needs no simulator, so that its inputs can be regrouped."""
    if not stage.is_clifford or not _reads_values(stage, noise):
        return stage.is_clifford
    has_references = any(parity.reference for parity in (*stage.graph.checks, *stage.graph.coins, *watched))
    return not has_references and may_read_only_zeros(stage.graph)


def _own_part(stage: Stage, parities: Sequence[Parity]) -> tuple[Circuit, list[Parity]]:
    """A stage's circuit without those of its inputs, and some parities of the stage `alone` as its own."""
    graph, inputs = stage.alone.graph, stage.alone.inputs
    if not inputs:
        return graph, list(parities)
    components, results, checks = (
        sum(len(getattr(one.graph, name)) for one in inputs) for name in ("components", "recorders", "checks")
    )

    def own(some: Sequence[Parity]) -> list[Parity]:
        return [parity._replace(results=parity.results >> results) for parity in some]

    moved = (
        one._replace(
            result=None if one.result is None else one.result - results,
            control=None if one.control is None else one.control - results,
        )
        for one in graph.components[components:]
    )
    circuit = Circuit(tuple(moved), graph.outputs, tuple(own(graph.checks[checks:])))
    return replace(circuit, entering=entering_from(inputs)), own(parities)


class FrameStation(Producer):
    """Attempts at a stage without branches, whose states are the flips of some parities of it `alone`.

    Without those, a state is all that the outputs carry, and then the flips of their stabilizers' signs.
    """

    def __init__(
        self,
        stage: Stage,
        watched: Sequence[Parity] | None,
        suppliers: Sequence["FrameStation"],
        noise: Noise,
        point: Point,
        draws_results: bool,
    ) -> None:
        circuit, read = _own_part(stage, stage.alone.stabilizers if watched is None else watched)
        if _reads_values(stage, noise):
            circuit = replace(circuit, checks=(*circuit.checks, *circuit.coins), coins=())
        self.layers: Layers = Layers(circuit, noise, point, [supplier.layers for supplier in suppliers])
        self._hands_on, self._rows = watched is None, RowNumbers(len(self.layers.numbers))
        self._parities = [*circuit.checks, *read]
        is_simulated = not suppliers and not frames_suffice(stage, noise, read)
        self._simulator = Simulator(self.layers, read) if is_simulated else None
        self._draws_results = draws_results and not is_simulated
        if watched and not is_simulated and (random := random_parities(circuit, read)):
            raise NotFixedError(random[0], is_open=True)
        self._read = self._rows_of_parities()
        self._outputs, self._signs = len(circuit.outputs), len(read)
        self._entries = self._rows_of_inputs(suppliers)
        self.supplies = [Supply(station, len(slots)) for station, slots in self._entries.items()]
        self.words = max(1, -(-(4 * self._outputs * self._hands_on + len(read)) // 64))
        height = 4 * self._rows.qubits + len(circuit.components if is_simulated else circuit.recorders)
        self.chunk = min(max(_CHUNK_BITS // (1 + 2 * height), _LEAST_CHUNK), _MOST_CHUNK)

    def _rows_of_parities(self) -> list[Array]:
        """The rows whose XOR is each parity. Those of the entering signs follow the results."""
        circuit, outputs = self.layers.circuit, self.layers.outputs
        signs = entering_signs(circuit, self._parities) if circuit.entering.qubits else itertools.repeat(0)
        found = []
        for number, (parity, chosen) in enumerate(zip(self._parities, signs)):
            rows = [self._rows.results(_places(parity.results | chosen << len(circuit.recorders)))]
            if number < len(circuit.checks) or not self._hands_on:
                rows += [2 * outputs[_places(parity.z)], 2 * outputs[_places(parity.x)] + 1]
            found.append(np.concatenate(rows))
        return found

    def _rows_of_inputs(self, suppliers: Sequence["FrameStation"]) -> dict[Producer, list[Array]]:
        """For each state that a supplier gives, the rows that its bits go to."""
        found: dict[Producer, list[Array]] = {}
        qubit, sign = 0, len(self.layers.circuit.recorders)
        for supplier in suppliers:
            carried = self._rows.carried(qubit + np.arange(supplier._outputs))
            signs = self._rows.results(sign + np.arange(supplier._signs))
            found.setdefault(supplier, []).append(np.concatenate([carried, signs]))
            qubit, sign = qubit + supplier._outputs, sign + supplier._signs
        return found

    def texts(self) -> Iterator[str]:
        """All that its states mean. Saved counts are found by it, so it must never change."""
        circuit = self.layers.circuit
        yield str((len(circuit.checks), circuit.outputs, self._hands_on))
        yield str([[*map(hex, parity[:3])] for parity in self._parities])
        if self._simulator and any(parity.reference for parity in self._parities):
            yield str(self._simulator.expected)
        yield from self.layers.texts()

    def attempt(
        self, count: int, entering: Sequence[States], meter: Meter, columns: int = 0
    ) -> tuple[Array, States]:
        return self.attempt_with(NONE_PLACED, count, entering, meter)

    def attempt_with(
        self, placed: Placed, count: int, entering: Sequence[States], meter: Meter
    ) -> tuple[Array, States]:
        """Attempts in which some of the noise is placed, and the rest is drawn."""
        circuit, checks = self.layers.circuit, len(self.layers.circuit.checks)
        signs = len(circuit.entering.stabilizers)
        frames = Frames(self.layers, count, signs, meter, self._draws_results, bool(self._simulator))
        for slots, states in zip(self._entries.values(), entering):
            every = np.zeros((states.size, states.flips.shape[1]), np.uint64)
            every[states.where] = states.flips
            side_by_side = _transposed(every.reshape(count, -1), meter)
            for rows, bits in zip(slots, np.split(side_by_side, len(slots))):
                frames.bits[rows] = bits[: len(rows)]
        frames.run(placed)
        flips = np.empty((len(self._read), frames.bits.shape[1]), np.uint64)
        for rows, own in zip(self._read, flips):
            np.bitwise_xor.reduce(frames.bits[rows], axis=0, out=own)
            meter.spend(_WORK_A_PARITY + _WORK_A_WORD * len(rows) * len(own))
        if self._simulator and frames.changes is not None:
            flips = self._simulator.flips(flips, frames.changes, count, meter)
        passed = to_bits(np.bitwise_or.reduce(flips[:checks], keepdims=True), count)[0] == 0
        carried = frames.bits[self._rows.carried(self.layers.outputs)] if self._hands_on else flips[:0]
        made = _transposed(np.vstack([carried, flips[checks:]]), meter)[np.flatnonzero(passed)]
        where = np.flatnonzero(made.any(axis=1))
        return passed, States(len(made), where, made[where])


def _places(vector: int) -> Array:
    return np.fromiter(gf2.bits(vector), int)


def _transposed(rows: Words, meter: Meter) -> Words:
    """A matrix of bits with its rows as columns. Each square of 64 exchanges ever smaller corners."""
    blocks, words = max(1, -(-len(rows) // 64)), rows.shape[1]
    meter.spend(32 * blocks * words)
    padded = np.zeros((64 * blocks, words), np.uint64)
    padded[: len(rows)] = rows
    squares = padded.reshape(blocks, 64, words).transpose(1, 2, 0).copy()
    for size in (32, 16, 8, 4, 2, 1):
        upper, lower = squares.reshape(-1, 2, size * blocks * words).swapaxes(0, 1)
        differing = (upper >> np.uint64(size) ^ lower) & np.uint64((2**64 - 1) // (2**size + 1))
        lower ^= differing
        upper ^= differing << np.uint64(size)
    return np.ascontiguousarray(squares.swapaxes(0, 1)).reshape(64 * words, blocks)


class FrameLine:
    """The stages `ends`, of which a single one may watch some parities, and all that supply them."""

    def __init__(self, ends: Sequence[Stage], watched: Sequence[Parity], noise: Noise, point: Point) -> None:
        self.ends, self.stages = ends, in_order_of_supply(ends)
        suppliers = {supplier for stage in self.stages for supplier in stage.suppliers}
        draws_results = any(_reads_values(end, noise) for end in ends)
        self._stations: dict[Stage, FrameStation] = {}
        for stage in self.stages:
            own = None if stage in suppliers else watched
            inputs = [self._stations[supplier] for supplier in stage.inputs]
            self._stations[stage] = FrameStation(stage, own, inputs, noise, point, draws_results)

    @classmethod
    def counting(cls, ends: Sequence[Stage], noise: Noise, point: Point) -> "FrameLine":
        """The line that watches nothing but its checks. Frames must suffice for any end that has inputs."""
        return cls(ends, (), noise, point)

    @classmethod
    def scoring(cls, end: Stage, scorings: Sequence[Scoring], noise: Noise, point: Point) -> "FrameLine":
        """The line that watches the parities of some scores."""
        is_local = all(scoring.is_local for scoring in scorings) and frames_suffice(end, noise)
        watched = parities_of(scoring.on(end.alone if is_local else end) for scoring in scorings)
        return cls([end if is_local else FlatStage(end)], watched, noise, point)

    def stations(self) -> dict[Stage, FrameStation]:
        """A station for each stage."""
        return self._stations

    def last_station(self) -> FrameStation:
        """The station of the only end."""
        return self._stations[self.ends[0]]

    def digest(self, with_outputs: bool = True) -> str:
        """The hash by which saved counts are found. Outputs that are watched always count."""
        digest = hashlib.sha256()
        for stage, station in self._stations.items():
            for text in (str([*map(self.stages.index, stage.inputs)]), *station.texts()):
                digest.update(text.encode())
        return digest.hexdigest()[:32]
