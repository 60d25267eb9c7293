"""The best possible decoder. It reduces a joint distribution that an exact method supplies."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from q1sym.base.bits.words import Array, Words
from q1sym.base.numbers import Point
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.codes.overlap import swap_signs
from q1sym.circuit.noise.models import Noise
from q1sym.decoders.decoder import Decoder, Guesser, Problem

JointTable = Callable[[Circuit, Noise, Sequence[Parity], Point], Array]
"""The chance of acceptance with each flip of some parities, whose first is the lowest bit."""


def chances_of(problem: Problem, joint: JointTable) -> Array:
    """The chance of acceptance with each value of the observables, in rows, and each syndrome, in columns."""
    triggers = problem.graph.triggers
    table = joint(problem.graph, problem.noise, (*triggers, *problem.parities), problem.point)
    return table.reshape(2 ** len(problem.observables), -1, 2 ** len(triggers))[:, :, -1]


class _Likeliest(Guesser):
    def __init__(self, problem: Problem, joint: JointTable) -> None:
        super().__init__(problem)
        self._joint = joint

    @functools.cached_property
    def _best(self) -> Array:
        chances = chances_of(self.problem, self._joint)
        if pairs := self.problem.pairs:  # Each guess is then worth the overlap that it leaves.
            guesses, step = np.arange(len(chances)), len(chances) // 4**pairs
            signs = enumerate(swap_signs(pairs))
            chances = np.sum([sign * chances[guesses ^ results * step] for results, sign in signs], axis=0)
        best, most = np.zeros(chances.shape[1], np.min_scalar_type(len(chances))), chances[0].copy()
        for value, row in enumerate(chances[1:], 1):
            best[row > most] = value
            np.maximum(most, row, out=most)
        return best

    def guesses(self, syndromes: Words) -> Words:
        return self._best.take(syndromes.view(np.int64)).astype(np.uint64)


@dataclass(frozen=True)
class Likeliest(Decoder):
    """`require_table` refuses a table that would be too large."""

    joint: JointTable
    require_table: Callable[[Circuit, Noise, Sequence[Parity]], None]

    name = "likeliest"
    description = "the most probable value of the observables, and of equals the lowest"
    formula_rate = Fraction(1, 10**6)
    needs_fault_table = False
    seconds = 0.0

    def judge(self, problem: Problem) -> Guesser:
        self.require_table(problem.graph, problem.noise, (*problem.graph.triggers, *problem.parities))
        return _Likeliest(problem, self.joint)
