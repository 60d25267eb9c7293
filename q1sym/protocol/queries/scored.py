"""What an accepted run is worth: the weight of its error, and whether it fails."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from q1sym.base.records.results import Bound
from q1sym.circuit.codes.sides import Side
from q1sym.circuit.scores import Outcome, Score
from q1sym.protocol.queries.means import Mean, Scored
from q1sym.protocol.stage import Stage


@dataclass(frozen=True, eq=False, kw_only=True)
class Residual(Scored):
    """The least weight of one side's error, per qubit, with its distribution."""

    side: Side

    def distribution(self, outcomes: Iterable[Outcome]) -> dict[Outcome, Mean]:
        return {weight: self._chance_of(weight) for weight in sorted(outcomes)}

    def _chance_of(self, weight: Outcome) -> Mean:
        key = "weight" if weight.resolved else "weight_at_least"
        labels = {"side": self.side.name or "whole", key: int(weight.value)}
        return Mean("weight_probability", lambda outcome: Fraction(outcome == weight), labels=labels)


def residual_name(side: str) -> str:
    """The quantity for one side's mean weight."""
    return f"residual_{side}" if side else "residual"


def residuals(stage: Stage) -> list[Scored]:
    """The residual error of each side of the output."""
    return [
        Residual(residual_name(side.name), side.name, side.score, Bound.LOWER, side.qubits, side=side)
        for side in stage.sides()
    ]


def residuals_by_qubit(stage: Stage) -> list[Scored]:
    """Each side's residual error, and then the chance that it lies on each qubit."""
    found: list[Scored] = []
    for whole, side in zip(residuals(stage), stage.sides()):
        found.append(whole)
        for place, qubit in enumerate(stage.graph.outputs):
            score = Score(side.stabilizers, functools.partial(side.share_on, place))
            labels = {"side": side.name or "whole", "qubit": qubit}
            key = f"{side.name}@{place}"
            found.append(Scored("residual_by_qubit", key, score, Bound.LOWER, labels=labels, is_detail=True))
    return found
