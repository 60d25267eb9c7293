"""One round of Steane error correction. It is transversal, so one pair of qubits describes it."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from q1sym.base.bits.words import Words, to_bits
from q1sym.base.errors import LimitError
from q1sym.circuit.codes.readouts import Corrections
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.models import Noise
from q1sym.polar.codes import SIDES, Q1Code, polar_transform, support
from q1sym.polar.decoder import decode
from q1sym.polar.factory import Factory, Recipe
from q1sym.polar.protocol import FactoryProtocol
from q1sym.protocol.queries.query import Quantity, Query
from q1sym.protocol.queries.rounds import RoundSide, round_failures, round_stages
from q1sym.protocol.rounds import round_circuit
from q1sym.protocol.stage import Stage

DATA, ANCILLA = 0, 1
ROUND_NAMES = ("logical", "logical_x", "logical_z")
_LONGEST_CIRCUIT = 1024


class SteaneRound(Query):
    """The failure rate of one round with a Q1 factory's states and the code's own decoder.

    A method that knows the code never asks for the quantities, and so never pays for their circuits.
    """

    command = "logical"
    is_of_successes = False
    scorings = ()  # type: ignore[assignment]

    def __init__(self, factory: Factory, noise: Noise) -> None:
        self._factory, self._noise = factory, noise

    @functools.cached_property
    def quantities(self) -> Sequence[Quantity]:
        """The failure of either side, and of each."""
        sides = min_sum_sides(self._factory.code)
        stages = round_stages(*round_states(self._factory, self._noise), sides)
        return round_failures(stages, sides).quantities


def round_states(factory: Factory, noise: Noise) -> tuple[Stage, Stage]:
    """The stages that make |0> and |+>, for a round as one circuit."""
    if factory.code.length > _LONGEST_CIRCUIT:
        raise LimitError(
            f"length is {factory.code.length}, but a round is built as one circuit up to {_LONGEST_CIRCUIT}."
        )
    zero, plus = (FactoryProtocol.of(replace(factory, state=state), noise) for state in ("zero", "plus"))
    return zero.product, plus.product


def min_sum_sides(code: Q1Code) -> dict[str, RoundSide]:
    """Both sides of the code, each with its own decoder."""
    return {side: min_sum_side(code, side) for side in SIDES}


def round_recipes(factory: Factory, side: str) -> tuple[Recipe, Recipe]:
    """The data's and the ancilla's preparation: |0> and |+> for X errors, the reverse for Z errors."""
    zero, plus = (replace(factory, state=state).recipe for state in ("zero", "plus"))
    return (zero, plus) if side == "x" else (plus, zero)


@functools.lru_cache(maxsize=16)
def round_table(side: str, noise: Noise, corrected: bool = True) -> FaultTable:
    """What each fault flips: bit 0 is the first decoder's input, and bit 1 the second's.

    Correcting the data by the first decoder's estimate equals correcting it by the raw readout, up
    to a codeword. So the graph feeds the readout back, and the round fails when exactly one
    decoder errs. Without `corrected` the feedback is left out.
    """
    graph = round_circuit(side, 1, feeds_back=corrected)
    return FaultTable(graph, noise, graph.results)


def residual_reach(table: FaultTable, side: str) -> tuple[int, int]:
    """Which decoders an error on the data reaches, and which an error on the ancilla does."""
    generator = 0 if side == "x" else 1
    return table.inputs[DATA][generator], table.inputs[ANCILLA][generator]


def min_sum_side(code: Q1Code, side: str) -> RoundSide:
    """One side of the code for a general round, with its own decoder."""
    letter, frozen = ("Z", code.z_frozen) if side == "x" else ("X", code.x_frozen)
    rows = [support(letter, position - 1, code.length) for position in frozen]
    logical = support(letter, code.position - 1, code.length)
    return RoundSide(rows, [logical], functools.partial(_min_sum, code, side), "min-sum")


def _min_sum(code: Q1Code, side: str, syndromes: Words) -> Corrections:
    """Decode the error that has each syndrome and leaves the logical value alone. A tie tosses a coin."""
    frozen = [position - 1 for position in (code.z_frozen if side == "x" else code.x_frozen)]
    values = np.zeros((code.length, len(syndromes)), np.uint8)
    values[frozen] = to_bits(syndromes, len(frozen)).T
    ratios, _ = decode(polar_transform(values, transposed=side == "z"), code.decoder_steps(side))
    stays = (1 + np.sign(ratios)) / 2
    return Corrections(np.array([stays, 1 - stays]), np.ones(len(syndromes), bool))
