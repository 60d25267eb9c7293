"""A stage that is given as a circuit."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import replace

from q1sym.base import gf2
from q1sym.base.errors import InputError, LimitError
from q1sym.circuit.graph import Entering, Graph, Parity
from q1sym.circuit.noise import Noise
from q1sym.circuit.parities import entering_signs, output_stabilizers
from q1sym.circuit.table import FaultTable
from q1sym.protocols.flattening import Flattening, Input
from q1sym.protocols.stage import Block, Checkpoint, Stage
from q1sym.protocols.timeline import Timeline

MAX_CHECKPOINTS = 200


def entering_from(inputs: Sequence["CircuitStage"]) -> Entering:
    """The joint state of these stages' outputs. Stabilizers are known only where all is Clifford."""
    qubits, stabilizers = 0, []
    for stage in inputs:
        for known in stage.local_stabilizers if stage.is_clifford else ():
            stabilizers.append(Parity(0, known.x << qubits, known.z << qubits))
        qubits += len(stage.circuit.outputs)
    return Entering(qubits, tuple(stabilizers), all(stage.is_clifford for stage in inputs))


class CircuitStage(Stage):
    """`circuit` is the stage's own graph, whose parities leave out the signs that the inputs bring.

    `inferred` checks stand for all their products, so an attempt stops as soon as any product fails.
    """

    def __init__(self, name: str, circuit: Graph, inputs: Sequence["CircuitStage"], inferred: bool) -> None:
        self.name, self.circuit, self.inferred = name, circuit, inferred
        self._inputs = tuple(inputs)

    @property
    def label(self) -> str:
        return self.name

    @property
    def inputs(self) -> tuple["CircuitStage", ...]:
        return self._inputs

    @property
    def is_clifford(self) -> bool:
        """Whether the stage and all that it takes in are Clifford circuits."""
        return self.circuit.is_clifford

    @functools.cached_property
    def _flattening(self) -> Flattening:
        inputs = [Input(stage.graph, stage.stabilizers if stage.is_clifford else ()) for stage in self.inputs]
        return Flattening(self.circuit, inputs)

    @property
    def graph(self) -> Graph:
        return self._flattening.graph if self.inputs else self.circuit

    @functools.cached_property
    def local_stabilizers(self) -> tuple[Parity, ...]:
        """The outputs' stabilizers, as parities of the stage's own circuit."""
        if not self.is_clifford:
            raise InputError(
                f"{self.name} has non-Clifford gates, so its output has no stabilizers to measure errors by. "
                "Ask for its rate, or for the logical rate of its observables."
            )
        if not self.circuit.outputs:
            raise InputError(
                f"{self.name} measures every qubit, so it leaves no state. "
                "Drop its final readout with --drop-readout, or name the qubits with --qubits."
            )
        return output_stabilizers(self.circuit)

    @functools.cached_property
    def stabilizers(self) -> tuple[Parity, ...]:
        return self._flattening.parities(self.local_stabilizers) if self.inputs else self.local_stabilizers

    def whole_block(self, noise: Noise) -> Block:
        circuit = self.circuit
        outputs = (*(self.local_stabilizers if circuit.outputs else ()), *circuit.observables)
        signs = entering_signs(circuit, [*circuit.checks, *outputs])
        effects = iter(gf2.transpose(signs, len(circuit.entering.stabilizers)))
        inputs = tuple(
            tuple(itertools.islice(effects, len(stage.local_stabilizers))) for stage in self.inputs
        )
        sites = FaultTable(circuit, noise, circuit.checks, outputs).sites
        return Block(len(circuit.checks), len(outputs), sites, inputs)

    def timeline(self) -> Timeline:
        return Timeline.of_circuit(self.circuit)

    def _timed_checks(self) -> list[tuple[int, Parity]]:
        """Each check with the step in which it is known, earliest first."""
        steps = [recorder.step for recorder in self.circuit.recorders]
        checks = [check.results for check in self.circuit.checks]
        if self.inferred:
            by_step = sorted(range(len(steps)), key=steps.__getitem__)
            checks = gf2.ending_early(checks, by_step)
        timed = [
            (max(steps[result] for result in gf2.bits(check)), Parity(check)) for check in checks if check
        ]
        return sorted(timed)

    def checkpoints(self) -> list[Checkpoint]:
        timed, last_step = self._timed_checks(), len(self.timeline().steps)
        steps = sorted({step for step, _ in timed if step < last_step})
        if len(steps) > MAX_CHECKPOINTS:
            raise LimitError(
                f"{self.name} has checks in {len(steps)} time steps, but a cost follows at most "
                f"{MAX_CHECKPOINTS}. Analyse fewer rounds, or split it into stages."
            )
        return [Checkpoint(step, self._with_checks([c for at, c in timed if at <= step])) for step in steps]

    def _with_checks(self, checks: Sequence[Parity]) -> "CircuitStage":
        circuit = replace(self.circuit, checks=tuple(checks), observables=(), detectors=())
        return CircuitStage(self.name, circuit, self.inputs, self.inferred)
