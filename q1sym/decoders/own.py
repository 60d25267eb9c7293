"""A user's function as a decoder."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from q1sym.base.bits.words import Array, Words, from_bits, to_bits
from q1sym.base.errors import InputError
from q1sym.circuit.circuit import Circuit
from q1sym.decoders.decoder import Columns, Decoder, Guesser, Problem


class _ByFunction(Guesser):
    def __init__(self, problem: Problem, function: Callable[[Array], Any]) -> None:
        super().__init__(problem)
        self._function = function

    def guesses(self, syndromes: Words) -> Words:
        shape = len(syndromes), len(self.problem.observables)
        if not len(syndromes):
            return from_bits(np.zeros(shape, bool))
        guesses = np.asarray(self._function(to_bits(syndromes, len(self.problem.syndrome)).astype(bool)))
        if guesses.shape != shape and (shape[1] > 1 or guesses.shape != shape[:1]):
            raise InputError(
                f"the decoder returned an array of shape {guesses.shape}, but must return {shape}: a row for "
                "each row of syndromes, with a column for each observable."
            )
        return from_bits(guesses.reshape(shape) != 0)


class _UsersCode(Decoder):
    """What holds for any decoder that is made of a user's functions."""

    reads_rates = False
    needs_fault_table = False
    can_be_saved = False

    def columns(self, graph: Circuit) -> Columns:
        """As the file has them, also where they cannot vary: the user counts on their places."""
        return Columns(graph.unchecked, graph.heralds)


@dataclass(frozen=True)
class OwnDecoder(_UsersCode):
    """The function takes a row of booleans for each run, and returns a row of flips for each."""

    name: str
    function: Callable[[Array], Any]

    description = "your own function"

    def judge(self, problem: Problem) -> Guesser:
        return _ByFunction(problem, self.function)


@dataclass(frozen=True)
class OwnDecoders(_UsersCode):
    """A function for each side of a round."""

    functions: Mapping[str | None, Callable[[Array], Any]]

    name = "own"
    description = "your own function for that side"

    def judge(self, problem: Problem) -> Guesser:
        if problem.side is None:
            raise InputError(
                "decoder has a function for each side, but only a round has sides. Give one function."
            )
        return _ByFunction(problem, self.functions[problem.side])
