"""A stage's circuit and those of its inputs as one graph."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from q1sym.base.bits import gf2
from q1sym.circuit.circuit import Circuit, Entering, Parity
from q1sym.circuit.components import Component
from q1sym.circuit.parities import entering_signs

_FAMILIES = ("checks", "detectors", "triggers", "tested", "unchecked")
"""The parities of a circuit that those of its inputs join."""


class Input(NamedTuple):
    """The flat graph that makes an entering state, and that state's stabilizers."""

    graph: Circuit
    stabilizers: Sequence[Parity]


def _moved(component: Component, qubits: Mapping[int, int], first_result: int, first_step: int) -> Component:
    return component._replace(
        qubits=tuple(qubits.get(qubit, qubit) for qubit in component.qubits),
        step=component.step + first_step,
        result=None if component.result is None else component.result + first_result,
        control=None if component.control is None else component.control + first_result,
    )


class Flattening:
    """The inputs are made side by side, and then the circuit runs. It keeps its own qubits' numbers."""

    def __init__(self, circuit: Circuit, inputs: Sequence[Input]) -> None:
        self._circuit = circuit
        self._results = 0
        self._sign_parities: list[int] = []
        components: list[Component] = []
        of_inputs: dict[str, list[Parity]] = {family: [] for family in _FAMILIES}
        entering = itertools.count()
        unused = itertools.count(max([circuit.entering.qubits - 1, *circuit.qubits]) + 1)
        for graph, stabilizers in inputs:
            qubits = {qubit: next(entering) for qubit in graph.outputs}
            qubits |= {qubit: next(unused) for qubit in graph.qubits if qubit not in qubits}
            components += [_moved(component, qubits, self._results, 0) for component in graph.components]
            for family, parities in of_inputs.items():
                own = getattr(graph, family)
                parities += [parity._replace(results=parity.results << self._results) for parity in own]
            self._sign_parities += [stabilizer.results << self._results for stabilizer in stabilizers]
            self._results += len(graph.recorders)
        ready = max((component.step for component in components), default=0)
        components += [_moved(component, {}, self._results, ready) for component in circuit.components]
        families: dict[str, Any] = {
            family: (*parities, *self.parities(getattr(circuit, family)))
            for family, parities in of_inputs.items()
        }
        self.graph = Circuit(
            tuple(components),
            circuit.outputs,
            observables=self.parities(circuit.observables),
            entering=Entering(is_clifford=circuit.is_clifford),
            **families,
        )

    def parities(self, of_circuit: Sequence[Parity]) -> tuple[Parity, ...]:
        """Parities of the circuit, with the inputs' results that give their signs."""
        signs = entering_signs(self._circuit, of_circuit)
        return tuple(
            parity._replace(
                results=parity.results << self._results ^ gf2.combine(self._sign_parities, chosen)
            )
            for parity, chosen in zip(of_circuit, signs)
        )
