"""The chances of many single parities of one circuit, from one sweep."""

import functools
import operator
from collections import Counter

from q1sym.base.bits import gf2
from q1sym.base.bits.sparse import pack
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.channels import Channel
from q1sym.exact.direct.signs import PlacedChannel
from q1sym.exact.method import plan_flat_sums
from q1sym.exact.routes import Routes
from q1sym.methods.method import Task, Work
from q1sym.protocol.queries.means import Scored
from q1sym.protocol.stage import Stage


class _OfOneParity(Routes):
    """A sum over only the channels that can flip the score's parity."""

    def __init__(self, task: Task, stage: Stage, scored: Scored | None, factors: list[PlacedChannel]) -> None:
        super().__init__(task, stage, scored)
        self._own_factors = factors

    @functools.cached_property
    def _factors(self) -> list[PlacedChannel]:
        return self._own_factors

    @functools.cached_property
    def _channels(self) -> Counter[Channel]:
        return Counter(channel for channel, _ in self._own_factors)


def marginals(task: Task) -> Work | None:
    """The plan, if nothing is checked and each of several scores reads one parity."""
    stage, scores = task.protocol.product, [scoring.first.score for scoring in task.query.scorings]
    if len(scores) < 2 or any(len(score.parities) != 1 for score in scores):
        return None
    if task.query.stages != [stage] or stage.inputs or stage.has_conditions:
        return None
    if stage.graph.checks or not task.keeps_paulis:
        return None
    parities = list(dict.fromkeys(score.parities[0] for score in scores))
    factors: list[list[PlacedChannel]] = [[] for _ in parities]
    for site in FaultTable(stage.graph, task.noise, parities).sites:
        effects = site.basis_effects()
        for index in gf2.bits(functools.reduce(operator.or_, effects)):
            factors[index].append((site.channel, [pack(effect >> index & 1) for effect in effects]))
    factors_of = dict(zip(parities, factors))

    def routes(task: Task, stage: Stage, scored: Scored | None) -> Routes:
        return _OfOneParity(task, stage, scored, factors_of[scored.score.parities[0]] if scored else [])

    return plan_flat_sums(task, routes)
