"""What an accepted run is worth: the weight of its error, and whether it fails."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from q1sym.circuit.scores import Outcome
from q1sym.codes.sides import Side
from q1sym.protocols.protocol import Protocol
from q1sym.quantities.kinds import Mean, Scored
from q1sym.results.records import Bound


@dataclass(frozen=True, kw_only=True)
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


def residuals(protocol: Protocol) -> list[Scored]:
    """The residual error of each side of the product."""
    return [
        Residual(residual_name(side.name), side.name, side.score, Bound.LOWER, side.qubits, side=side)
        for side in protocol.sides()
    ]
