"""A decoding problem as Stim's detector error models: one for each pattern of heralds."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import stim

from q1sym.base import gf2
from q1sym.base.words import Array
from q1sym.circuit.components import Component, measurement
from q1sym.circuit.graph import Graph, Parity, wire
from q1sym.circuit.paulis import LETTERS
from q1sym.decoders.decoder import Problem
from q1sym.formats.writer import noisy_text


def _measured(graph: Graph, parities: Sequence[Parity]) -> tuple[Graph, list[Parity]]:
    """The graph with each parity's Pauli measured at its end without noise, and the parities of results."""
    components, results, found = list(graph.components), len(graph.recorders), []
    step = max(component.step for component in components)
    for parity in parities:
        if places := list(gf2.bits(parity.x | parity.z)):
            letters = "".join(LETTERS[parity.x >> at & 1 | (parity.z >> at & 1) << 1] for at in places)
            qubits = tuple(graph.outputs[at] for at in places)
            components.append(
                Component(replace(measurement(letters), exempt=True), qubits, step=step, result=results)
            )
            parity, results = Parity(parity.results | 1 << results), results + 1
        found.append(parity)
    return replace(graph, dag=wire(components)), found


class ErrorModels:
    """The models' detectors are the graph's checks, its triggers, and then the syndrome without the heralds.

    Keeping the checks lets a decoder know that they did not fire.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._herald_columns = slice(len(problem.detectors), len(problem.detectors) + len(problem.heralds))

    @functools.cached_property
    def _circuit(self) -> stim.Circuit:
        problem = self._problem
        detectors = (*problem.graph.checks, *problem.graph.triggers, *problem.detectors, *problem.stabilizers)
        graph, parities = _measured(problem.graph, [*detectors, *problem.observables])
        graph = replace(graph, checks=tuple(parities[: len(detectors)]))
        return stim.Circuit(noisy_text(graph, problem.noise, problem.point, parities[len(detectors) :]))

    def heralds(self, syndromes: Array) -> Array:
        """The columns of some syndromes' bits that are heralds."""
        return syndromes[:, self._herald_columns]

    def events(self, syndromes: Array) -> Array:
        """The detection events of some syndromes' bits, packed as sinter has them."""
        graph = self._problem.graph
        known = np.repeat(np.array([0, 1], np.uint8), [len(graph.checks), len(graph.triggers)])
        seen = np.delete(syndromes, self._herald_columns, axis=1) if self._problem.heralds else syndromes
        if len(known):
            seen = np.hstack([np.broadcast_to(known, (len(seen), len(known))), seen])
        return np.packbits(seen, axis=1, bitorder="little")

    def given(self, heralds: Sequence[int], decomposed: bool) -> stim.DetectorErrorModel:
        """The model of the runs with these heralds.

        Raises ValueError if its errors cannot be `decomposed`.
        """
        circuit = self._given(heralds) if self._problem.heralds else self._circuit
        return circuit.detector_error_model(decompose_errors=decomposed, approximate_disjoint_errors=True)

    def _given(self, heralds: Sequence[int]) -> stim.Circuit:
        graph = self._problem.graph
        fired = {
            parity.results.bit_length() - 1 for parity, value in zip(self._problem.heralds, heralds) if value
        }
        results = (by.result for by in graph.recorders if by.operation.kind == "noise")
        circuit = stim.Circuit()
        for item in self._circuit:
            if not item.name.startswith("HERALDED"):
                circuit.append(item)
                continue
            chances = item.gate_args_copy() if item.name != "HERALDED_ERASE" else [1.0] * 4
            for target in item.targets_copy():
                circuit.append("MPAD", [0])
                if next(results) in fired and any(chances[1:]):
                    circuit.append(
                        "PAULI_CHANNEL_1", [target], [chance / sum(chances) for chance in chances[1:]]
                    )
        return circuit
