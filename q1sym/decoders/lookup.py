"""The decoder that takes the fewest faults."""

import functools

import numpy as np

from q1sym.base.errors import LimitError
from q1sym.base.words import LinearMap, Words, to_words
from q1sym.circuit.scores import Values
from q1sym.circuit.table import FaultTable
from q1sym.codes.cosets import Cosets
from q1sym.decoders.decoder import Decoder, Judge, Problem

MAX_OBSERVABLES = 10


class _Lookup(Judge):
    """An explanation is a set of faults with the run's syndrome, that flips every trigger and no check."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        graph, seen = problem.graph, len(problem.syndrome)
        self._parities = (*problem.parities, *graph.triggers, *graph.checks)
        triggers = (1 << len(graph.triggers)) - 1 << len(problem.parities)
        width = len(self._parities)
        self._classes = to_words(
            (triggers | value << seen for value in range(2 ** len(problem.observables))), width
        )
        self._widen = LinearMap(to_words((1 << bit for bit in range(max(1, seen))), width))

    @functools.cached_property
    def _cosets(self) -> Cosets:
        table = FaultTable(self.problem.graph, self.problem.noise, self._parities)
        effects = {effect for site in table.sites for effect in site.effects()} - {0}
        return Cosets([[effect] for effect in sorted(effects)], len(self._parities))

    def failures(self, observables: int, flips: Words) -> Values:
        syndromes = self._widen(self.syndromes_of(flips))
        weights = np.array([self._cosets.weights(syndromes | one) for one in self._classes])
        least = weights.min(axis=0)
        is_guessed = weights == least
        actual = self.observables_of(flips)[:, 0].astype(int)
        is_wrong = (np.arange(len(weights))[:, None] ^ actual) & observables != 0
        # A search that reaches all faults has seen that the other syndromes cannot occur.
        resolved = (least <= self._cosets.reach) | (self._cosets.reach == len(self._cosets.columns))
        return Values(
            np.where(resolved, (is_guessed & is_wrong).sum(axis=0) / is_guessed.sum(axis=0), 1.0), resolved
        )


class Lookup(Decoder):
    """It knows which faults can happen, but not how often."""

    name = "lookup"
    description = "a value of the observables that the fewest faults explain, drawn evenly among ties"
    reads_rates = False
    seconds = 1e-4

    def judge(self, problem: Problem) -> Judge:
        if len(problem.observables) > MAX_OBSERVABLES:
            raise LimitError(
                f"there are {len(problem.observables)} observables, but lookup takes {MAX_OBSERVABLES}. "
                "Choose another decoder."
            )
        return _Lookup(problem)
