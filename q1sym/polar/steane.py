"""One round of Steane error correction. It is transversal, so one pair of qubits describes it."""

import functools
from dataclasses import dataclass

from q1sym.circuit.components import CX, Component, controlled_pauli, measurement
from q1sym.circuit.graph import Graph, wire
from q1sym.circuit.noise import Noise
from q1sym.circuit.table import FaultTable
from q1sym.polar.factory import Factory, Recipe
from q1sym.quantities.kinds import Quantity

DATA, ANCILLA = 0, 1
ROUND_NAMES = ("logical", "logical_x", "logical_z")


@dataclass(frozen=True)
class SteaneRound(Quantity):
    """The failure rate of one round with a Q1 factory's states: of either side, and of each."""


def round_recipes(factory: Factory, side: str) -> tuple[Recipe, Recipe]:
    """The data's and the ancilla's preparation: |0> and |+> for X errors, the reverse for Z errors."""
    zero, plus = (
        Factory(factory.code, state, skip_leading_zz=factory.skip_leading_zz).recipe
        for state in ("zero", "plus")
    )
    return (zero, plus) if side == "x" else (plus, zero)


@functools.lru_cache(maxsize=16)
def round_table(side: str, noise: Noise, corrected: bool = True) -> FaultTable:
    """What each fault flips: bit 0 is the first decoder's input, and bit 1 the second's.

    Correcting the data by the first decoder's estimate equals correcting it by the raw readout, up
    to a codeword. So the graph feeds the readout back, and the round fails when exactly one
    decoder errs. Without `corrected` the feedback is left out.
    """
    basis = "Z" if side == "x" else "X"
    components = [
        Component(CX, (DATA, ANCILLA) if side == "x" else (ANCILLA, DATA)),
        Component(measurement(basis), (ANCILLA,), result=0),
        *[Component(controlled_pauli(side.upper()), (DATA,), control=0)] * corrected,
        Component(measurement(basis), (DATA,), result=1),
    ]
    graph = Graph(wire(components))
    return FaultTable(graph, noise, graph.results)


def residual_reach(table: FaultTable, side: str) -> tuple[int, int]:
    """Which decoders an error on the data reaches, and which an error on the ancilla does."""
    generator = 0 if side == "x" else 1
    return table.inputs[DATA][generator], table.inputs[ANCILLA][generator]
