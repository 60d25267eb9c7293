"""The decoder that takes the fewest faults."""

import functools
from dataclasses import dataclass

import numpy as np

from q1sym.base.bits.words import Array, LinearMap, Words, to_words
from q1sym.base.errors import LimitError
from q1sym.base.memory import Memory
from q1sym.circuit.codes.cosets import Cosets
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.scores import Scores
from q1sym.decoders.decoder import Decoder, Judge, Problem
from q1sym.decoders.stand_in import Traces, with_pauli_noise

MAX_OBSERVABLES = 10
_CHUNK = 2**17


class _Lookup(Judge):
    """An explanation is a set of faults with the run's syndrome, that agrees with what is known."""

    def __init__(self, problem: Problem, memory: Memory) -> None:
        super().__init__(problem)
        self._memory = memory
        known, seen = problem.known, len(problem.syndrome)
        self._parities = (*problem.parities, *known.flipped, *known.quiet)
        flipped = (1 << len(known.flipped)) - 1 << len(problem.parities)
        width = len(self._parities)
        self._classes = to_words(
            (flipped | value << seen for value in range(2 ** len(problem.observables))), width
        )
        self._widen = LinearMap(to_words((1 << bit for bit in range(max(1, seen))), width))

    @functools.cached_property
    def _cosets(self) -> Cosets:
        of_paulis = with_pauli_noise(self.problem)
        table = FaultTable(of_paulis.graph, of_paulis.noise, self._parities)
        effects = {effect for site in table.sites for effect in site.effects()}
        effects = (effects | Traces(self.problem).single_faults(table)) - {0}
        cosets = Cosets([[effect] for effect in sorted(effects)], len(self._parities))
        self._memory.take(cosets.bytes_needed, "the tables of lookup")
        return cosets

    def failures(self, observables: int, flips: Words) -> Scores:
        syndromes, owners = _distinct(self.syndromes_of(flips))
        actual = self.observables_of(flips)[:, 0].astype(int) & observables
        found = Scores(np.ones(len(flips)), np.zeros(len(flips), bool))
        step = max(1, _CHUNK // len(self._classes))
        order = np.argsort(owners, kind="stable")
        starts = range(0, len(syndromes), step)
        for start, runs in zip(starts, np.split(order, np.searchsorted(owners[order], starts[1:]))):
            guesses, resolved = self._guesses(syndromes[start : start + step], observables)
            own = owners[runs] - start
            ties = guesses.sum(axis=0)[own]
            found.values[runs] = np.where(resolved[own], (ties - guesses[actual[runs], own]) / ties, 1.0)
            found.resolved[runs] = resolved[own]
        return found

    def _guesses(self, syndromes: Words, observables: int) -> tuple[Array, Array]:
        """By syndrome: how many best guesses give these observables each value, and if it is resolved."""
        explained = self._classes[:, None] | self._widen(syndromes)
        weights = self._cosets.weights(explained.reshape(-1, explained.shape[2])).reshape(explained.shape[:2])
        least = weights.min(axis=0)
        guesses = np.zeros(weights.shape, np.int32)
        for value, is_best in enumerate(weights == least):
            guesses[value & observables] += is_best
        # A search that reaches all faults has seen that the other syndromes cannot occur.
        return guesses, (least <= self._cosets.reach) | (self._cosets.reach == len(self._cosets.columns))


def _distinct(rows: Words) -> tuple[Words, Array]:
    """The distinct rows, and each row's place among them."""
    keys = (
        rows[:, 0] if rows.shape[1] == 1 else np.ascontiguousarray(rows).view(f"V{8 * rows.shape[1]}")[:, 0]
    )
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], places


@dataclass(frozen=True)
class Lookup(Decoder):
    """It knows which faults can happen, but not how often."""

    memory: Memory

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
        return _Lookup(problem, self.memory)
