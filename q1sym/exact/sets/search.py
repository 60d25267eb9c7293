"""The smallest sets of faults that do harm, in any flat circuit."""

import functools
from collections.abc import Sequence

from q1sym.base.bits.sparse import unpack
from q1sym.base.bits.words import to_words
from q1sym.circuit.cancelling import MAX_SCORED_SETS
from q1sym.circuit.circuit import Circuit
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import Score
from q1sym.exact.sets.table import scored_table
from q1sym.protocol.queries.witness import Fault, FaultSearch, search_history, when_taken
from q1sym.protocol.stage import Stage

_SECONDS_A_PLAIN_SET = 2e-6
"""What the limits on the number of sets allow for each."""


class WeightedSearch(FaultSearch):
    """A set's score is the mean over its runs, in which those that are rejected count as 0."""

    def __init__(self, graph: Circuit, noise: Noise, score: Score) -> None:
        super().__init__(*scored_table(graph, noise, score), additive=False)

    def fits(self, size: int, most: float = MAX_SCORED_SETS) -> bool:
        return self._members(size > 1)[1].fits(size, most * _SECONDS_A_PLAIN_SET / self._score.seconds)

    def score_of(self, faults: Sequence[Fault]) -> float:
        """The score of a set that fires nothing, which may be empty."""
        effect = 0
        for fault in faults:
            effect ^= self._effects[fault]
        return float(
            self._score.evaluate(to_words([self.table.part(effect, 1)], self.table.widths[1])).values[0]
        )

    @functools.cached_property
    def _effects(self) -> dict[tuple[int, int], int]:
        return {fault: unpack(effect) for effect, faults in self._faults.items() for fault in faults}


def search_for_harm(stage: Stage, noise: Noise, score: Score, additive: bool) -> FaultSearch:
    """A search on a stage without branches. Only sets that flip all its triggers have a score."""
    if stage.graph.is_clifford:
        return search_history(stage, noise, score, additive)
    return WeightedSearch(stage.graph, noise, when_taken(stage.graph, score))
