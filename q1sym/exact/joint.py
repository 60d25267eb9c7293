"""The joint chances of acceptance and some flips, as floats: for choices, such as a decoder's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from q1sym.base.bits.words import Array
from q1sym.base.errors import LimitError
from q1sym.base.memory import Memory
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.noise.models import Noise
from q1sym.exact.direct.convolution import MAX_BITS, UNCOMPILED_BITS, bytes_needed, convolution
from q1sym.methods.method import Effort

if TYPE_CHECKING:
    from q1sym.exact.contraction import Plan

_MANY_OPEN_PARITIES = 14
_DIGITS = 20


def _is_convolved(graph: Circuit, noise: Noise, parities: Sequence[Parity]) -> bool:
    width = len(graph.checks) + len(parities)
    is_fitting = width <= UNCOMPILED_BITS or (width <= MAX_BITS and len(parities) > _MANY_OPEN_PARITIES)
    return graph.keeps_paulis(noise) and is_fitting


@dataclass(frozen=True)
class JointTables:
    """By convolution if the table is all that there is to sum, and else by contraction."""

    effort: Effort

    def require(self, graph: Circuit, noise: Noise, parities: Sequence[Parity], besides: int = 0) -> None:
        """Refuse a table that is out of reach, if so many bytes are needed `besides`."""
        try:
            memory = self.effort.memory.take(besides, "ranking them")
            if _is_convolved(graph, noise, parities):
                memory.take(bytes_needed(graph, parities), "their table")
            else:
                self._plan(graph, noise, parities, memory)
        except LimitError as limit:
            raise LimitError(
                f"this needs the chance of every syndrome, but {limit} Post-select more detectors, or use "
                f"another decoder, such as pymatching, without {option('curve')}."
            ) from None

    def _plan(
        self, graph: Circuit, noise: Noise, parities: Sequence[Parity], memory: Memory
    ) -> tuple["Plan", Memory]:
        """The contraction, and the memory that is left for it."""
        from q1sym.exact import contraction, machine  # Late: small tables never need them.

        plan = contraction.plan(graph, noise, parities, machine.resources_for(self.effort, memory))
        return plan, memory.take(plan.readout_bytes, "their table")

    def __call__(self, graph: Circuit, noise: Noise, parities: Sequence[Parity], point: Point) -> Array:
        if _is_convolved(graph, noise, parities):
            return convolution(graph, noise, parities, point).chances
        from q1sym.exact import contraction, machine

        plan, memory = self._plan(graph, noise, parities, self.effort.memory)
        with machine.running(self.effort, memory) as resources:
            found = contraction.values(plan, point, (), _DIGITS, resources)
        return found.distribution.floats().clip(0) * float(found.acceptance)
