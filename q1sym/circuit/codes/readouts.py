"""Decoding transversal readouts of a CSS code, and the failure of a round that decodes two of them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, LinearMap, Words, selector, to_words
from q1sym.base.errors import LimitError
from q1sym.circuit.codes.cosets import Cosets
from q1sym.circuit.scores import Scores

MAX_LOGICALS = 10


class Corrections(NamedTuple):
    """`chances` has a row for each logical class of the correction, and a column for each run."""

    chances: Array
    resolved: Array


ReadoutDecoder = Callable[[Words], Corrections]
"""Takes the syndromes."""


class LeastWeight:
    """A lightest correction, drawn evenly among ties. `rows` and `logicals` are supports."""

    def __init__(self, rows: Sequence[int], logicals: Sequence[int], length: int) -> None:
        if len(logicals) > MAX_LOGICALS:
            raise LimitError(
                f"the code has {len(logicals)} logical qubits, but a round takes {MAX_LOGICALS}."
            )
        width = len(rows) + len(logicals)
        self._cosets = Cosets([[column] for column in gf2.transpose([*rows, *logicals], length)], width)
        self._widen = LinearMap(to_words((1 << bit for bit in range(max(1, len(rows)))), width))
        self._classes = to_words((values << len(rows) for values in range(2 ** len(logicals))), width)

    def __call__(self, syndromes: Words) -> Corrections:
        wide = self._widen(syndromes)
        weights, counts = map(np.array, zip(*(self._cosets.lightest(wide | one) for one in self._classes)))
        least = weights.min(axis=0)
        ties = (weights == least) * counts
        return Corrections(ties / np.maximum(ties.sum(axis=0), 1), least <= self._cosets.reach)


class RoundFailure:
    """The chance that a round leaves a logical error, from both syndromes and the data's logical values.

    The first correction changes the second syndrome by the first.
    """

    def __init__(self, decoder: ReadoutDecoder, rows: int, logicals: int) -> None:
        self._decoder = decoder
        parts = range(rows), range(rows, 2 * rows), range(2 * rows, 2 * rows + logicals)
        self._read = [selector(part, 2 * rows + logicals) for part in parts]

    def __call__(self, flips: Words) -> Scores:
        of_ancilla, of_data, values = (read(flips) for read in self._read)
        first, second = self._decoder(of_ancilla), self._decoder(of_ancilla ^ of_data)
        flipped, runs = values[:, 0].astype(int), np.arange(len(flips))
        success = sum(
            chances * second.chances[flipped ^ index, runs] for index, chances in enumerate(first.chances)
        )
        resolved = first.resolved & second.resolved
        return Scores(np.where(resolved, np.round(1 - success, 14) + 0.0, 1.0), resolved)
