"""A stage's circuit and those of its inputs as one graph."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from q1sym.base.bits import gf2
from q1sym.circuit.circuit import Circuit, Entering, Parity
from q1sym.circuit.components import Component
from q1sym.circuit.declarations import DeclaredDetector
from q1sym.circuit.parities import entering_signs

_FAMILIES = ("checks", "detectors", "triggers", "tested", "unchecked", "coins")
"""The parities of a circuit that those of its inputs join."""


class Input(NamedTuple):
    """What makes an entering state, and that state's stabilizers as parities of its flat graph."""

    source: "Flattening"
    stabilizers: Sequence[Parity]


class _Placed(NamedTuple):
    """A part of a flat graph: the numbers that its qubits get there, and that of its first result."""

    part: "Flattening"
    qubits: Mapping[int, int]
    first_result: int


def _moved(component: Component, qubits: Mapping[int, int], first_result: int, first_step: int) -> Component:
    return component._replace(
        qubits=tuple(qubits[qubit] for qubit in component.qubits),
        step=component.step + first_step,
        result=None if component.result is None else component.result + first_result,
        control=None if component.control is None else component.control + first_result,
    )


class Flattening:
    """The inputs are made side by side, and then the circuit runs. It keeps its own qubits' numbers.

    Only the `graph` that is asked for is built, so a chain of stages places each component once.
    """

    def __init__(self, circuit: Circuit, inputs: Sequence[Input] = ()) -> None:
        self._circuit = circuit
        self._inputs: list[_Placed] = []
        self._sign_parities: list[int] = []
        self._results = 0
        self._qubits = set(circuit.qubits)
        entering = itertools.count()
        unused = itertools.count(max([circuit.entering.qubits - 1, *circuit.qubits]) + 1)
        for source, stabilizers in inputs:
            qubits = {qubit: next(entering) for qubit in source._circuit.outputs}
            qubits |= {qubit: next(unused) for qubit in sorted(source._qubits) if qubit not in qubits}
            self._qubits.update(qubits.values())
            self._inputs.append(_Placed(source, qubits, self._results))
            self._sign_parities += [stabilizer.results << self._results for stabilizer in stabilizers]
            self._results += source._results + len(source._circuit.recorders)
        self._ready: int = max((source._end for source, _ in inputs), default=0)
        self._end: int = self._ready + max((component.step for component in circuit.components), default=0)

    def _parts(self) -> Iterator[_Placed]:
        """Each circuit before those of its inputs, and later inputs first: the graph's order, backwards."""
        waiting = [_Placed(self, {qubit: qubit for qubit in self._qubits}, 0)]
        while waiting:
            outer = waiting.pop()
            yield outer
            for part, qubits, first_result in outer.part._inputs:
                renamed = {own: outer.qubits[qubit] for own, qubit in qubits.items()}
                waiting.append(_Placed(part, renamed, outer.first_result + first_result))

    @functools.cached_property
    def _families(self) -> dict[str, tuple[Parity, ...]]:
        return {family: self.parities(getattr(self._circuit, family)) for family in _FAMILIES}

    @functools.cached_property
    def graph(self) -> Circuit:
        """One whole attempt."""
        components: list[Component] = []
        declared: list[DeclaredDetector] = []
        found: dict[str, list[Parity]] = {family: [] for family in _FAMILIES}
        for part, qubits, first_result in reversed(list(self._parts())):
            first_own = first_result + part._results
            components += [_moved(one, qubits, first_own, part._ready) for one in part._circuit.components]
            declared += [one._replace(first_result=first_own) for one in part._circuit.declared]
            for family, parities in part._families.items():
                found[family] += [one._replace(results=one.results << first_result) for one in parities]
        families: dict[str, Any] = {family: tuple(parities) for family, parities in found.items()}
        return Circuit(
            tuple(components),
            self._circuit.outputs,
            observables=self.parities(self._circuit.observables),
            entering=Entering(is_clifford=self._circuit.is_clifford),
            declared=tuple(declared),
            **families,
        )

    def parities(self, of_circuit: Sequence[Parity]) -> tuple[Parity, ...]:
        """Parities of the circuit, with the inputs' results that give their signs."""
        if not self._inputs:
            return tuple(of_circuit)
        signs = entering_signs(self._circuit, of_circuit)
        return tuple(
            parity._replace(
                results=parity.results << self._results ^ gf2.combine(self._sign_parities, chosen)
            )
            for parity, chosen in zip(of_circuit, signs)
        )
