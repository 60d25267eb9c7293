"""`series`: expansions in the number of faults."""

import functools
from collections.abc import Sequence

from q1sym.base.numbers import Point
from q1sym.circuit.table import MAX_TABLE_BITS
from q1sym.methods.method import Answer, Method, Plan, Task
from q1sym.methods.series.means import MeanSeries
from q1sym.methods.series.successes import SuccessSeries
from q1sym.quantities.kinds import OfScores, OfSuccesses

_QUICKLY_PLANNED_COMPONENTS = 5000


class FaultSeries(Method):
    """Sums over the small sets of faults whose checks cancel."""

    name = "series"
    is_cut = True

    def applies(self, task: Task) -> bool:
        return isinstance(task.quantity, OfSuccesses | OfScores) and task.protocol.is_clifford

    def may_estimate(self, task: Task, point: Point) -> bool:
        """Whether tests support the estimate of an acceptance's remainder, which is tighter than a proof."""
        return False

    def works(self, task: Task) -> bool:
        graph = task.protocol.graph
        if len(graph.components) <= _QUICKLY_PLANNED_COMPONENTS:
            return super().works(task)
        return len(graph.components) * len(graph.checks) <= MAX_TABLE_BITS  # The order falls until it fits.

    def plan(self, task: Task) -> Plan:
        if isinstance(task.quantity, OfSuccesses):
            successes = SuccessSeries(task, task.quantity, functools.partial(self.may_estimate, task))
            return Plan(successes.answer, successes.seconds)
        scores = task.quantity.parts if isinstance(task.quantity, OfScores) else ()
        means = [MeanSeries(task, scored) for scored in scores]
        return Plan(functools.partial(_answer, means), sum(series.seconds for series in means))


def _answer(means: Sequence[MeanSeries]) -> Answer:
    parts = [series.part(series.scored.mean, warns=True) for series in means]
    for series in means:
        chances = series.scored.distribution(series.chances).values()
        parts += [series.part(chance, warns=False) for chance in chances]
    notes = [note for series in means for note in series.orders.notes]
    return Answer(parts, notes, means[0].orders.in_powers_of_p)
