"""The logical error rate of one Steane round, for any CSS code and any preparations of it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from q1sym.base.records.results import Bound
from q1sym.circuit.codes.readouts import ReadoutDecoder, RoundFailure
from q1sym.circuit.scores import Score
from q1sym.protocol.queries.means import Scored
from q1sym.protocol.queries.query import Quantity, Query, means_of
from q1sym.protocol.rounds import round_stage
from q1sym.protocol.stage import Stage


class RoundSide(NamedTuple):
    """The supports of the stabilizers and logical operators that see one kind of error, and its decoder."""

    rows: Sequence[int]
    logicals: Sequence[int]
    decoder: ReadoutDecoder
    decoder_name: str

    @property
    def key(self) -> str:
        """The name of its saved counts."""
        return f"round:{self.decoder_name}:{len(self.logicals)}"

    def failure(self, stage: Stage) -> Score:
        """The chance that this side's stage leaves a logical error."""
        return Score(stage.graph.observables, RoundFailure(self.decoder, len(self.rows), len(self.logicals)))


def round_stages(zero: Stage, plus: Stage, sides: Mapping[str, RoundSide]) -> dict[str, Stage]:
    """For X errors the data is |0> and the ancilla |+>, and for Z errors the reverse."""
    states = {"x": (zero, plus), "z": (plus, zero)}
    return {name: round_stage(name, *states[name], side.rows, side.logicals) for name, side in sides.items()}


def round_failures(stages: Mapping[str, Stage], sides: Mapping[str, RoundSide]) -> Query:
    """The failure of either side, and of each. Each side uses states of its own."""
    parts = [_of_side(name, stages[name], side) for name, side in sides.items()]
    return Query("logical", [Quantity.either("logical", parts), *parts])


def _of_side(name: str, stage: Stage, side: RoundSide) -> Quantity:
    def scores_of(circuit: Stage) -> list[Scored]:
        return [Scored(f"logical_{name}", side.key, side.failure(circuit), Bound.UPPER)]

    return means_of(stage, scores_of, is_local=True)[0]
