"""What each single fault does in a circuit that is not Clifford, as exact numbers."""

import functools
from collections.abc import Iterator, Sequence

import sympy

from q1sym.base.algebra.expressions import rational
from q1sym.base.bits.words import to_words
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.fault_table import Site
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import Gated, Score
from q1sym.exact.sets.table import weighted_table


def taken(triggers: Sequence[Parity]) -> Score:
    """1 if all the triggers are flipped. Without any, its mean is the acceptance."""
    return Gated(triggers, None).score


class SingleFaults:
    """The mean of a score over the runs with one fault, in which those that are rejected count as 0."""

    def __init__(self, graph: Circuit, noise: Noise, score: Score) -> None:
        self._table, self._score = weighted_table(graph, noise, score.parities), score
        self._mean = functools.cache(self._mean_with)
        self.faultless = self._mean(0)

    def _mean_with(self, effect: int) -> sympy.Expr:
        table, total = self._table, sympy.S.Zero
        if table.part(effect, 0):
            return total
        for flips, label in table.weights.outcomes(to_words([table.part(effect, 1)], table.widths[1])):
            (outcome,), _ = self._score.classify(flips)
            if outcome.value:
                total += rational(outcome.value) * table.weights.exact_chance(label)
        return total

    def __iter__(self) -> Iterator[tuple[Site, list[sympy.Expr]]]:
        """Each site whose faults do anything, with the mean for each of them."""
        for site in self._table.sites:
            yield site, list(map(self._mean, site.effects()))
