"""A circuit as simple orders for the compiled simulator, which an attempt's changes can skip or reverse."""

import enum
import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from q1sym.base.bits import gf2
from q1sym.circuit.circuit import Parity
from q1sym.circuit.components import Operation
from q1sym.circuit.noise.disturbances import Misread, Reload
from q1sym.circuit.paulis import X, Z, pauli_letters, pauli_mask
from q1sym.estimate.sample.frames.layers import SKIPPED_KINDS, Layer, LayerNoise, Layers

IDENTITY, TURN, AXIS, FIRST_QUBIT_ROW = range(4)
"""Rows of the simulator's table. Spare ones follow those of the qubits."""


class Order(enum.IntEnum):
    """What is done with up to four numbers. The *outcome* is one bit that orders hand on."""

    MULTIPLY = enum.auto()
    """Set a row to the product of two others and a power of i."""
    SKIP = enum.auto()
    """If a change has this value, pass over so many orders."""
    NEGATE = enum.auto()
    """If the outcome is 1, change a row's sign."""
    MEASURE = enum.auto()
    """Set the outcome by measuring the axis."""
    ROTATE = enum.auto()
    """Turn about the axis, backwards if a change says so, by the angle with this number."""
    READ = enum.auto()
    """Set the outcome to a result or, if the second number is 1, to its XOR with that."""
    RECORD = enum.auto()
    """XOR the outcome into a result."""
    CHOOSE = enum.auto()
    """Set the outcome to the first change if it is 0, and else to the second."""
    CHECK = enum.auto()
    """End the attempt unless the outcome equals a change."""


Line = tuple[int, ...]


class SimulatorOrders:
    """The `table` of orders for a flat circuit, which then measures the Pauli of each of the `parities`.

    Its changes are, for each of the first `checks` parities, the value that passes; and then those of each of
    the `changers`. `read` lists each parity's results, among which its Pauli's is a further one.
    """

    def __init__(self, layers: Layers, parities: Sequence[Parity], checks: int) -> None:
        self._qubits, self._spares, self._changes = len(layers.numbers), 0, checks
        self.changers: list[Layer | LayerNoise] = []
        self.turns: list[tuple[float, float]] = []
        circuit = layers.circuit
        of_node: list[list[Line]] = [[] for _ in range(len(circuit.components) + 1)]
        for layer in layers.in_order:
            for site, lines in self._of_layer(layer):
                of_node[layer.nodes[site]] += lines
        nodes = [node for node, one in enumerate(circuit.components) if one.result is not None]
        self.read = [list(gf2.bits(parity.results)) for parity in parities]
        for number, (parity, read) in enumerate(zip(parities, self.read)):
            if parity.x | parity.z:
                pauli = sum(X << 2 * at for at in gf2.bits(parity.x)) | sum(
                    Z << 2 * at for at in gf2.bits(parity.z)
                )
                of_node[-1] += [*_measured(pauli, layers.outputs.tolist()), (Order.RECORD, len(nodes))]
                read.append(len(nodes))
                nodes.append(-1)
            if read and number < checks:
                reads = [(Order.READ, result, place > 0) for place, result in enumerate(read)]
                of_node[nodes[read[-1]]] += [*reads, (Order.CHECK, number)]
        self.results = len(nodes)
        self.rows = FIRST_QUBIT_ROW + 2 * self._qubits + self._spares
        padded = [(*line, 0, 0, 0, 0)[:5] for lines in of_node for line in lines]
        self.table = np.array(padded, np.int64).reshape(-1, 5)

    def _changes_of(self, changer: Layer | LayerNoise, each: int, sites: int) -> Iterator[tuple[int, range]]:
        """Each site, with the numbers of its changes."""
        self.changers.append(changer)
        first, self._changes = self._changes, self._changes + each * sites
        return ((site, range(first + site, first + each * sites, sites)) for site in range(sites))

    def _of_layer(self, layer: Layer) -> Iterator[tuple[int, list[Line]]]:
        operation, sites = layer.operation, len(layer.nodes)
        if operation.kind == "reset":
            yield from ((site, _reset(operation.pauli, layer.qubits[0, site])) for site in range(sites))
        elif operation.kind in SKIPPED_KINDS:
            for site, (skipped, *reversals) in self._changes_of(layer, 1 + len(operation.rotations), sites):
                yield site, _skipped_if(skipped, True, self._of_operation(layer, site, reversals))
        for step in layer.steps:
            if isinstance(step.noise, Reload):
                for site, lost in self._changes_of(step, len(layer.qubits), sites):
                    for qubit, change in zip(layer.qubits[:, site], lost):
                        yield site, _skipped_if(change, False, _reset(Z, qubit))
            elif isinstance(step.noise, Misread) and layer.results is not None:
                for site, inversions in self._changes_of(step, 2, sites):
                    result = layer.results[site]
                    yield site, [(Order.READ, result), (Order.CHOOSE, *inversions), (Order.RECORD, result)]

    def _of_operation(self, layer: Layer, site: int, reversals: Sequence[int]) -> list[Line]:
        operation, qubits = layer.operation, layer.qubits[:, site].tolist()
        if layer.results is not None:
            return [*_measured(operation.pauli, qubits), (Order.RECORD, layer.results[site])]
        if layer.controls is not None:
            return [(Order.READ, layer.controls[site]), *_applied(operation.pauli, qubits)]
        if not operation.rotations:
            return self._of_clifford(_pulled_back(operation, layer.inverted), qubits)
        lines = []
        for (pauli, half_turns), reversal in zip(operation.rotations, reversals):
            lines += [*_product(AXIS, pauli, qubits), (Order.ROTATE, reversal, len(self.turns))]
            half_angle = math.pi * float(half_turns) / 2
            self.turns.append((math.cos(half_angle), math.sin(half_angle)))
        return lines

    def _of_clifford(self, images: Sequence[tuple[int, bool]], qubits: Sequence[int]) -> list[Line]:
        """The new rows are made in spare ones, and then copied."""
        changed = [bit for bit, image in enumerate(images) if image != (1 << bit, False)]
        self._spares = max(self._spares, len(changed))
        products, copies = [], list[Line]()
        for spare, bit in enumerate(changed, FIRST_QUBIT_ROW + 2 * self._qubits):
            pauli, is_negative = images[bit]
            products += _product(spare, pauli, qubits, is_negative)
            copies.append((Order.MULTIPLY, _row(bit, qubits), spare, IDENTITY))
        return products + copies


def _row(bit: int, qubits: Sequence[int]) -> int:
    return FIRST_QUBIT_ROW + 2 * qubits[bit // 2] + bit % 2


def _product(target: int, pauli: int, qubits: Sequence[int], is_negative: bool = False) -> list[Line]:
    """Set a row to that of a Pauli. Y is i X Z."""
    first, *others = (_row(bit, qubits) for bit in gf2.bits(pauli))
    second, *later = others or [IDENTITY]
    quarters = pauli_letters(pauli, len(qubits)).count("Y") + 2 * is_negative
    start = Order.MULTIPLY, target, first, second, quarters
    return [start, *((Order.MULTIPLY, target, target, row) for row in later)]


def _measured(pauli: int, qubits: Sequence[int]) -> list[Line]:
    return [*_product(AXIS, pauli, qubits), (Order.MEASURE,)]


def _applied(pauli: int, qubits: Sequence[int]) -> list[Line]:
    """Apply a Pauli if the outcome is 1."""
    return [(Order.NEGATE, _row(bit ^ 1, qubits)) for bit in gf2.bits(pauli)]


def _reset(pauli: int, qubit: int) -> list[Line]:
    return _measured(pauli, [qubit]) + _applied(Z if pauli == X else X, [qubit])


def _skipped_if(change: int, value: bool, lines: list[Line]) -> list[Line]:
    return [(Order.SKIP, change, value, len(lines)), *lines]


@functools.lru_cache(maxsize=1024)
def _pulled_back(gate: Operation, inverted: bool) -> list[tuple[int, bool]]:
    """For X and Z on each qubit after a Clifford gate, the Pauli before it, and whether it is negative."""
    import stim  # Late: built-in protocols never need it.

    if stim.gate_data(gate.name).takes_pauli_targets:
        product = "*".join(map("{}{}".format, pauli_letters(gate.pauli, gate.arity), range(gate.arity)))
        tableau = stim.Circuit(f"{gate.name} {'!' * inverted}{product}").to_tableau()
    else:
        tableau = stim.gate_data(gate.name).tableau
    inverse = tableau.inverse()
    images = (output(qubit) for qubit in range(gate.arity) for output in (inverse.x_output, inverse.z_output))
    return [(pauli_mask(str(image)[1:].replace("_", "I")), image.sign == -1) for image in images]
