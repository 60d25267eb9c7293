"""Scores: what an accepted run is worth, as a function of some more parities."""

import functools
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from q1sym.base.bits.words import Array, Words, selector, to_words
from q1sym.circuit.circuit import Parity


class Outcome(NamedTuple):
    """A value of a score. Unless it is `resolved`, a search gave up, and the value is only a bound."""

    value: Fraction
    resolved: bool = True


HARMLESS = Outcome(Fraction(0))


class Scores(NamedTuple):
    """A score's value for each run, and whether it is resolved."""

    values: Array
    resolved: Array


def all_resolved(values: Array) -> Scores:
    """Values of which none is only a bound."""
    return Scores(values, np.ones(len(values), bool))


def exact_value(value: float) -> Fraction:
    """The simple fraction that a score's float stands for."""
    return Fraction(value).limit_denominator(2**26)


class Score(NamedTuple):
    """`evaluate` takes the flips of the parities, with a row of words for each run.

    `seconds` is about how long it takes for one run, if that matters beside a sum.
    """

    parities: tuple[Parity, ...]
    evaluate: Callable[[Words], Scores]
    seconds: float = 0.0

    def classify(self, flips: Words) -> tuple[list[Outcome], Array]:
        """The outcomes that occur, and for each run the index of its own."""
        values, resolved = self.evaluate(flips)
        if (
            values.dtype == np.int8 and len(values) and values.min() == 0 and values.max() == 1
        ):  # Spares a sort.
            distinct, labels = np.arange(2), values
        else:
            distinct, labels = np.unique(values, return_inverse=True)
        fractions = [exact_value(float(value)) for value in distinct]
        if resolved.all():
            return list(map(Outcome, fractions)), labels
        pairs, labels = np.unique(2 * labels + resolved, return_inverse=True)
        return [Outcome(fractions[pair // 2], bool(pair % 2)) for pair in pairs.tolist()], labels


def any_flip(parities: Sequence[Parity]) -> Score:
    """1 if any of the parities is flipped."""
    return Score(tuple(parities), _any_flip)


def _any_flip(flips: Words) -> Scores:
    return all_resolved(np.any(flips, axis=1).astype(np.int8))


def one_flip(parities: Sequence[Parity], index: int) -> Score:
    """1 if the parity with this index is flipped."""
    return Score(tuple(parities), functools.partial(_one_flip, index))


def _one_flip(index: int, flips: Words) -> Scores:
    return all_resolved((flips[:, index // 64] >> np.uint64(index % 64) & np.uint64(1)).astype(np.int8))


class Gated:
    """Its `score` is 0 unless all the triggers are flipped, and then 1 more than the inner score."""

    def __init__(self, triggers: Sequence[Parity], inner: Score | None) -> None:
        self._inner = inner
        parities = (*triggers, *(inner.parities if inner else ()))
        self._triggers = to_words([(1 << len(triggers)) - 1], len(parities))
        self._rest = selector(range(len(triggers), len(parities)), len(parities))
        self.score = Score(parities, self._evaluate, inner.seconds if inner else 0.0)

    @staticmethod
    def inner_outcome(outcome: Outcome) -> Outcome | None:
        """The inner score's outcome, or None if some trigger is not flipped."""
        return outcome._replace(value=outcome.value - 1) if outcome.value else None

    def _evaluate(self, flips: Words) -> Scores:
        is_taken = (flips & self._triggers == self._triggers).all(axis=1)
        found = all_resolved(is_taken.astype(float))
        if self._inner and is_taken.any():
            values, resolved = self._inner.evaluate(self._rest(flips[is_taken]))
            found.values[is_taken] += values
            found.resolved[is_taken] = resolved
        return found
