"""A circuit as layers of like components that can run at once, with their noise at one point."""

import dataclasses
import functools
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.bits.words import Array
from q1sym.base.numbers import Point
from q1sym.circuit.circuit import Circuit
from q1sym.circuit.components import Component, Operation
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.disturbances import Contact, Disturbance, Kinds, Leak, Loss, LostReads
from q1sym.circuit.noise.models import Noise

SKIPPED_KINDS = ("gate", "measure", "feedback")
"""The operations that do not run on a lost qubit."""


@dataclass(frozen=True, eq=False)
class LayerNoise:
    """One channel or disturbance of a layer, with the `chances` of its faults or of its rates.

    It acts at each of the layer's `sites`. A leak or a loss has a step for each operand, whose `place` it is.
    """

    noise: Channel | Disturbance
    chances: Array
    sites: int
    place: int = 0


@dataclass(frozen=True, eq=False)
class Layer:
    """Components that differ only in their `nodes`, `qubits`, `results` and `controls`.

    Those have a column for each component, and `qubits` a row for each operand.
    """

    operation: Operation
    inverted: bool
    steps: tuple[LayerNoise, ...]
    nodes: Array
    qubits: Array
    results: Array | None
    controls: Array | None


class Layers:
    """Each component runs as early as it can. The qubits are numbered from 0, the entering ones first.

    `kinds` and `lost_reads` are those of its own noise, and of the `earlier` circuits whose outputs enter.
    """

    def __init__(self, circuit: Circuit, noise: Noise, point: Point, earlier: Sequence["Layers"]) -> None:
        self.circuit, self._noise, self._point = circuit, noise, point
        self.kinds: Kinds = circuit.disturbance_kinds(noise).union(*(one.kinds for one in earlier))
        self._chances: dict[sympy.Expr, Fraction] = {}
        qubits = sorted({*range(circuit.entering.qubits), *circuit.qubits})
        self.numbers = {qubit: number for number, qubit in enumerate(qubits)}
        self.outputs = np.array([self.numbers[qubit] for qubit in circuit.outputs], int)
        self.in_order = [self._layer(nodes) for nodes in _alike_and_parallel(circuit.components)]
        reads = [step.noise.reads for step in self.steps if isinstance(step.noise, Loss)]
        self.lost_reads: LostReads | None = next(
            filter(None, reads + [one.lost_reads for one in earlier]), None
        )

    @property
    def steps(self) -> Iterator[LayerNoise]:
        """Those of all layers."""
        return (step for layer in self.in_order for step in layer.steps)

    def _chance(self, rate: sympy.Expr) -> Fraction:
        if rate not in self._chances:
            self._chances[rate] = fraction_at(rate, self._point)
        return self._chances[rate]

    def _layer(self, nodes: Sequence[int]) -> Layer:
        components = [self.circuit.components[node] for node in nodes]
        first = components[0]
        qubits = np.array([[self.numbers[qubit] for qubit in one.qubits] for one in components], int)
        return Layer(
            first.operation,
            first.inverted,
            tuple(self._steps(nodes[0], len(nodes))),
            np.array(nodes),
            qubits.T.copy(),
            None if first.result is None else np.array([one.result for one in components]),
            None if first.control is None else np.array([one.control for one in components]),
        )

    def _steps(self, node: int, sites: int) -> Iterator[LayerNoise]:
        arity = len(self.circuit.components[node].qubits)
        for noise in self.circuit.noise_after(node, self._noise):
            rates = noise.shares if isinstance(noise, Channel) else noise.parameters.values()
            chances = np.array([float(self._chance(rate)) for rate in rates])
            if isinstance(noise, Leak | Loss):
                yield from (LayerNoise(noise, chances, sites, place) for place in noise.places(arity))
            elif Leak in self.kinds or not isinstance(noise, Contact):
                yield LayerNoise(noise, chances, sites)

    def texts(self) -> Iterator[str]:
        """All that each component and its noise do. Saved counts are found by it, so it must never change."""
        text_of = functools.cache(self._noise_text)
        for node, one in enumerate(self.circuit.components):
            does = one.operation
            turns = [(pauli, str(angle)) for pauli, angle in does.rotations]
            action = does.name if does.kind == "gate" else "", does.images, does.pauli, turns, does.ideal
            noise = [*map(text_of, self.circuit.noise_after(node, self._noise))]
            yield str((does.kind, action, one.qubits, one.result, one.control, one.inverted, noise))

    def _noise_text(self, noise: Channel | Disturbance) -> str:
        def text(value: Any) -> str:
            if isinstance(value, sympy.Expr):
                return "{:x}/{:x}".format(*self._chance(value).as_integer_ratio())
            return str(getattr(value, "value", value))

        if isinstance(noise, Channel):
            return str([(fault, text(rate)) for fault, rate in noise.faults])
        return str([noise.key, *(text(getattr(noise, field.name)) for field in dataclasses.fields(noise))])


def _alike_and_parallel(components: Sequence[Component]) -> list[list[int]]:
    """The nodes of each layer."""
    free_from: dict[int, int] = {}
    known_from: dict[int | None, int] = {}
    layers: dict[tuple[int, Hashable], list[int]] = {}
    for node, one in enumerate(components):
        waits = [free_from.get(qubit, 0) for qubit in one.qubits]
        depth = max([*waits, 0 if one.control is None else known_from[one.control]])
        free_from.update(dict.fromkeys(one.qubits, depth + 1))
        known_from[one.result] = depth + 1
        kind = one.operation, one.inverted, one.channel, one.disturbances, one.result is None
        layers.setdefault((depth, kind), []).append(node)
    return [layers[key] for key in sorted(layers, key=lambda key: key[0])]
