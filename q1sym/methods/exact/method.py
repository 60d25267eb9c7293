"""`exact`: the cheapest exact sum for each stage and score."""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import sympy
from flint import fmpq

from q1sym.base.errors import InputError, LimitError
from q1sym.base.numbers import Point
from q1sym.base.rings import Convert, precise
from q1sym.circuit.scores import Outcome
from q1sym.circuit.table import FaultTable
from q1sym.methods.exact.fourier import Sum, fourier_sum
from q1sym.methods.exact.signs import MAX_BITS, factors_of
from q1sym.methods.exact.symbolic import Symbolic
from q1sym.methods.exact.trellis import trellis_sum
from q1sym.methods.method import Answer, Method, Part, Plan, Task, Value, Written
from q1sym.protocols.stage import Stage
from q1sym.quantities.kinds import UNDEFINED, Derived, Mean, Number, OfScores, OfSuccesses, Scored
from q1sym.results.records import Bound

_QUICK_BITS = 23
_QUICK_OPERATIONS = 10**5

Joint = Mapping[Outcome, Number]
"""The chance of acceptance with each outcome of a score."""


class Exact(Method):
    """Sums over the real checks, with every digit proven."""

    name = "exact"
    is_complete = True

    def applies(self, task: Task) -> bool:
        return isinstance(task.quantity, OfSuccesses | OfScores)

    def sum_for(self, task: Task, stage: Stage, scored: Scored | None) -> Sum:
        """The sum for one attempt at a stage, with all that it takes in."""
        score = scored.score if scored else None
        table = FaultTable(stage.graph, task.noise, stage.graph.checks, score.parities if score else ())
        factors, checks, width = factors_of(table.sites), table.widths[0], sum(table.widths)
        if width > MAX_BITS:
            return trellis_sum(factors, checks, score)
        if width > _QUICK_BITS:
            with contextlib.suppress(LimitError):
                narrow = trellis_sum(factors, checks, score)
                if narrow.any_ring and narrow.operations < _QUICK_OPERATIONS:
                    return narrow
        try:
            return fourier_sum(factors, checks, score)
        except LimitError:
            return trellis_sum(factors, checks, score)

    def plan(self, task: Task) -> Plan:
        sums: list[Symbolic] = []

        def solved(stage: Stage, scored: Scored | None = None) -> Symbolic:
            sums.append(Symbolic(self.sum_for(task, stage, scored), stage.graph, task.noise))
            if task.needs_formula:
                sums[-1].require_fit()
            return sums[-1]

        parts: list[Part] = []
        if isinstance(task.quantity, OfSuccesses):
            of_graph: dict[Any, Symbolic] = {}
            of_stage: dict[Stage, Symbolic] = {}
            for stage in [task.protocol.product, *task.protocol.stages, *task.quantity.stages]:
                if stage.graph not in of_graph:
                    of_graph[stage.graph] = solved(stage)
                of_stage[stage] = of_graph[stage.graph]
            parts = [_derived_part(derived, of_stage) for derived in task.quantity.parts]
        if isinstance(task.quantity, OfScores):
            found = [(scored, solved(task.protocol.product, scored)) for scored in task.quantity.parts]
            parts = [_mean_part(scored.mean, joint) for scored, joint in found]
            for scored, joint in found:
                parts += [
                    _mean_part(chance, joint) for chance in scored.distribution(joint.outcomes).values()
                ]
        return Plan(lambda: Answer(parts), sum(joint.seconds for joint in sums))


def _proven(
    program: Callable[[Convert], Number], bound: Bound | None = None
) -> Callable[[Point, int], Value]:
    def value(point: Point, digits: int) -> Value:
        found = precise(program, point, digits)
        return Value(found, bound=bound, notes=(UNDEFINED,) if found is None else ())

    return value


def _accepted(joint: Joint) -> Number:
    return sum(joint.values())


def _from_acceptances(derived: Derived, acceptance: Callable[[Stage], Number]) -> Number:
    @functools.cache
    def success(stage: Stage) -> Number:
        of_inputs = (acceptance(supplier) ** count for supplier, count in stage.suppliers.items())
        return acceptance(stage) / math.prod(of_inputs) if stage.inputs else acceptance(stage)

    return derived.combine(success)


def _derived_part(derived: Derived, sums: Mapping[Stage, Symbolic]) -> Part:
    def program(convert: Convert) -> Number:
        zero = convert(sympy.S.Zero)
        return _from_acceptances(derived, lambda stage: zero + _accepted(sums[stage].run(convert)))

    def write() -> Written:
        formula = _from_acceptances(derived, lambda stage: sums[stage].formula(_accepted))
        if formula.has(sympy.nan, sympy.zoo):
            raise InputError(UNDEFINED)
        return Written.complete(formula)

    return Part(derived.name, derived.labels, write, _proven(program))


def _mean_part(mean: Mean, joint: Symbolic) -> Part:
    def weighted(chances: Joint) -> Number:
        worths = {outcome: fmpq(*mean.worth(outcome).as_integer_ratio()) for outcome in chances}
        return sum(chances[outcome] * worth for outcome, worth in worths.items() if worth)

    def program(convert: Convert) -> Number:
        chances, zero = joint.run(convert), convert(sympy.S.Zero)
        return (zero + weighted(chances)) / (zero + _accepted(chances))

    def write() -> Written:
        if joint.formula(_accepted) == 0:
            raise InputError(UNDEFINED)
        return Written.complete(joint.formula(weighted) / joint.formula(_accepted))

    return Part(mean.name, mean.labels, write, _proven(program, mean.bound_among(joint.outcomes)))
