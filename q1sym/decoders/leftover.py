"""The error that is left when a decoder has corrected a state, whose stabilizers' flips it guesses."""

from collections.abc import Callable

import numpy as np

from q1sym.base.bits.words import LinearMap, Words, to_words
from q1sym.base.errors import LimitError
from q1sym.base.spelling import option
from q1sym.circuit.scores import Score, Scores
from q1sym.decoders.decoder import Guesser, Judge

MAX_STABILIZERS = 12
_CHUNK = 2**18


class Leftover:
    """Its `score` weighs what is left. Where the decoder draws among ties, the worst of them counts."""

    def __init__(self, judge: Judge, weigh: Callable[[Words], Scores]) -> None:
        self._judge, self._weigh = judge, weigh
        self._count = len(judge.problem.observables)
        if self._count > MAX_STABILIZERS and not isinstance(judge, Guesser):
            raise LimitError(
                f"the decoder must guess {self._count} stabilizers, but one with ties takes "
                f"{MAX_STABILIZERS}. Choose another, such as {option('decoder', 'pymatching')}."
            )
        self.score = Score(judge.problem.parities, self._evaluate)

    def _evaluate(self, flips: Words) -> Scores:
        judge = self._judge
        if isinstance(judge, Guesser):
            return self._weigh(judge.observables_of(flips) ^ judge.guesses(judge.syndromes_of(flips)))
        runs, back = np.unique(flips, axis=0, return_inverse=True)
        found = Scores(np.zeros(len(runs), int), np.ones(len(runs), bool))
        for rows in np.array_split(np.arange(len(runs)), 1 + (len(runs) << self._count) // _CHUNK):
            found.values[rows], found.resolved[rows] = self._worst(runs[rows])
        return Scores(found.values[back.ravel()], found.resolved[back.ravel()])

    def _worst(self, runs: Words) -> Scores:
        """An error may be left if the decoder might be right about a run that differs by it."""
        problem, errors = self._judge.problem, to_words(range(2**self._count), self._count)
        places = (1 << len(problem.syndrome) + bit for bit in range(self._count))
        others = runs[:, None] ^ LinearMap(to_words(places, len(problem.parities)))(errors)
        failures, is_decoded = self._judge.failures(2**self._count - 1, others.reshape(-1, runs.shape[1]))
        if not is_decoded.all():
            raise LimitError(f"the decoder cannot explain so many faults. Use a lower {option('order')}.")
        may_be_left = failures.reshape(len(runs), len(errors)) < 1
        weights, resolved = self._weigh(errors)
        unresolved = np.count_nonzero(may_be_left & ~resolved, axis=1)
        return Scores((may_be_left * weights).max(axis=1, initial=0), unresolved == 0)
