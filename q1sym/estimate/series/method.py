"""`series`: expansions in the number of faults."""

import functools
from collections.abc import Callable, Sequence

from q1sym.base.numbers import Point
from q1sym.circuit.fault_table import MAX_TABLE_BITS
from q1sym.circuit.noise.disturbances import ALL_KINDS
from q1sym.circuit.noise.models import Noise
from q1sym.estimate.series.contracted import plan_by_contraction
from q1sym.estimate.series.events import plan_for_events
from q1sym.estimate.series.means import MeanSeries
from q1sym.estimate.series.measured import MeasuredAnswer
from q1sym.estimate.series.successes import SuccessSeries
from q1sym.methods.method import Answer, Method, Task, Work
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.stage import MAX_HISTORIES

_QUICKLY_PLANNED_COMPONENTS = 5000
_DETAILS_IN_FULL = 8
"""More details than this, such as one for each qubit, share the work that is allowed."""


class FaultSeries(Method):
    """Sums over the small sets of faults whose checks cancel.

    `may_estimate` says where tests support the estimate of a remainder, which is tighter than a proof.
    Under noise that is no Pauli noise, the terms come from the `exact` method.
    """

    name = "series"
    is_cut = True
    disturbance_kinds = ALL_KINDS

    def __init__(self, may_estimate: Callable[[Task, Point], bool], exact: Method) -> None:
        super().__init__()
        self.may_estimate, self._exact = may_estimate, exact

    def applies(self, task: Task) -> bool:
        return True

    def is_default_for(self, task: Task) -> bool:
        """Under disturbances it needs the exact sum, and so cannot stand in for that."""
        return bool(task.order or not task.disturbance_kinds)

    def is_quick(self, protocol: Protocol, noise: Noise) -> bool:
        return protocol.keeps_paulis(noise)

    def works(self, task: Task) -> bool:
        if task.protocol.product.history_count > MAX_HISTORIES:
            return False
        graph = task.protocol.graph
        if len(graph.components) <= _QUICKLY_PLANNED_COMPONENTS or not task.keeps_paulis:
            return super().works(task)
        return len(graph.components) * len(graph.checks) <= MAX_TABLE_BITS  # The order falls until it fits.

    def plan(self, task: Task) -> Work:
        if task.disturbance_kinds:
            return plan_by_contraction(task, self._exact)
        plan = self._with_proven_remainders(task)
        if task.query.command != "logical":
            return plan
        return plan._replace(run=lambda: MeasuredAnswer(task, plan.run()))

    def _with_proven_remainders(self, task: Task) -> Work:
        query = task.query
        if query.has_conditions or not (query.is_of_successes or query.scorings):
            return plan_for_events(task)
        if query.is_of_successes:
            successes = SuccessSeries(task, functools.partial(self.may_estimate, task))
            return Work(successes.answer, successes.seconds)
        (stage,) = query.stages
        scores = [scoring.on(stage) for scoring in query.scorings]
        share = min(1, _DETAILS_IN_FULL / max(1, sum(scored.is_detail for scored in scores)))
        means = [MeanSeries(task, stage, scored, share if scored.is_detail else 1) for scored in scores]
        return Work(functools.partial(_answer, means), sum(series.seconds for series in means))


def _answer(means: Sequence[MeanSeries]) -> Answer:
    parts = [series.part(series.scored.mean, warns=True) for series in means]
    for series in means:
        chances = series.scored.distribution(series.chances).values()
        parts += [series.part(chance, warns=False) for chance in chances]
    notes = list(dict.fromkeys(note for series in means for note in series.orders.notes))
    return Answer(parts, notes, means[0].orders.in_powers_of_p)
