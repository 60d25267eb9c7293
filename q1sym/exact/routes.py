"""The choice among the exact routes for one stage and score."""

import contextlib
import functools
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING

from q1sym.base.errors import LimitError
from q1sym.base.spelling import option
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.channels import Channel
from q1sym.exact.direct.convolved import Convolved
from q1sym.exact.direct.fourier import Sum, fourier_sum
from q1sym.exact.direct.signs import PlacedChannel, factors_of
from q1sym.exact.direct.trellis import trellis_sum
from q1sym.exact.route import Formulas, Room, Route
from q1sym.exact.symbolic import Symbolic
from q1sym.methods.method import Task
from q1sym.protocol.queries.means import Scored
from q1sym.protocol.queries.query import Query
from q1sym.protocol.stage import Stage

if TYPE_CHECKING:
    from q1sym.exact.contracted import Contracted

QUICK_BITS = 21
_QUICK_OPERATIONS = 10**6
_MANY_OPEN_PARITIES, _MOST_OPEN_PARITIES = 18, 24
_SECONDS_WORTH_A_RIVAL = 20


class Routes:
    """A direct sum that is quick needs no planning, so it is taken at once. A subclass may know others."""

    def __init__(self, task: Task, stage: Stage, scored: Scored | None) -> None:
        self.task, self.stage, self.scored = task, stage, scored
        self._graph, self._score = stage.graph, scored.score if scored else None
        self._open = self._score.parities if self._score else ()
        self.room = Room(task.effort.memory, _score_count(task.query))

    @functools.cached_property
    def _channels(self) -> Counter[Channel]:
        return Counter(channel for _, channel in self._graph.placed_channels(self.task.noise))

    @functools.cached_property
    def _factors(self) -> list[PlacedChannel]:
        return factors_of(FaultTable(self._graph, self.task.noise, self._graph.checks, self._open).sites)

    @functools.cached_property
    def _trellis(self) -> Sum:
        return trellis_sum(self._factors, len(self._graph.checks), self._score, self.room)

    def quick_sum(self) -> Sum:
        """A direct sum that takes about a second or less. Raises LimitError if there is none."""
        if len(self._graph.checks) + len(self._open) <= QUICK_BITS:
            with contextlib.suppress(LimitError):
                return fourier_sum(self._factors, len(self._graph.checks), self._score, self.room)
        if self._trellis.operations > _QUICK_OPERATIONS:
            raise LimitError("no direct sum is quick.")
        return self._trellis

    def long_sum(self) -> Sum:
        """Any direct sum that is within the limits."""
        try:
            return fourier_sum(self._factors, len(self._graph.checks), self._score, self.room)
        except LimitError:
            return self._trellis

    @functools.cached_property
    def _quick(self) -> Symbolic | None:
        with contextlib.suppress(LimitError):
            return Symbolic(self.quick_sum(), self._channels)
        return None

    @functools.cached_property
    def _direct(self) -> Symbolic:
        return self._quick or Symbolic(self.long_sum(), self._channels)

    @functools.cached_property
    def contracted(self) -> "Contracted":
        """The contraction. Planning it may take seconds."""
        from q1sym.exact.contracted import Contracted  # Late: a quick sum never needs it.

        return Contracted(self._graph, self.task.noise, self._score, self.task.effort, self.room)

    @functools.cached_property
    def best(self) -> Route:
        """The cheapest route to values. Raises LimitError if the task is past them all."""
        if not self._graph.is_clifford or self.task.disturbance_kinds:
            return self.contracted
        if self.task.needs_formula:
            self._direct.require_fit()
            return self._direct
        makers: list[Callable[[], Route]] = [lambda: self.contracted, lambda: self._direct]
        if self._score and len(self._open) > _MANY_OPEN_PARITIES:
            convolved = functools.partial(Convolved, self._graph, self.task.noise, self._score, self.room)
            makers = [convolved] if len(self._open) > _MOST_OPEN_PARITIES else [convolved, *makers]
        return self._quick or _cheapest(*makers)

    @functools.cached_property
    def formulas(self) -> Formulas:
        """The formulas under Pauli noise, from a direct sum if they fit there."""
        order = self.task.order
        if not self._graph.is_clifford:
            return self.contracted.formulas(order)
        try:
            return self._direct.formulas()
        except LimitError:
            if order is None and isinstance(self.best, Symbolic | Convolved):
                raise
        try:
            return self.contracted.formulas(order)
        except LimitError as limit:
            remedy = "Use a lower" if order else "Ask for its first terms, with"
            raise LimitError(
                f"{limit} {remedy} {option('order')}, or for values, with {option('p')}."
            ) from None


def _score_count(query: Query) -> int:
    """How many routes a query needs for its scores, or 1 if it has none."""
    circuits = {
        (event.stage, event.scoring): event.stage.history_count for event in query.events if event.scoring
    }
    return max(1, sum(circuits.values()))


def _cheapest(*makers: Callable[[], Route]) -> Route:
    """Later routes are tried only while those so far are slow. If all refuse, the first says why."""
    routes: list[Route] = []
    refusals = []
    for make in makers:
        if all(route.seconds > _SECONDS_WORTH_A_RIVAL for route in routes):
            try:
                routes.append(make())
            except LimitError as limit:
                refusals.append(limit)
    if not routes:
        raise refusals[0]
    return min(routes, key=lambda route: route.seconds)
