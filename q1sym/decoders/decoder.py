"""What every decoder is: given a circuit and its noise, it maps a syndrome to a guess of the observables."""

import abc
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Words, selector, to_words
from q1sym.base.numbers import Point
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.fault_table import require_clifford
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import Scores, all_resolved


class Known(NamedTuple):
    """In every run, the faults flip none of the `quiet` parities, and all of the `flipped` ones."""

    quiet: tuple[Parity, ...]
    flipped: tuple[Parity, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    """A decoder sees the `detectors` that are not post-selected, the `heralds` and a code's `stabilizers`.

    It guesses which `observables` are flipped, in runs that pass the graph's checks and flip its triggers.
    It is built for the noise at a `point`. In a round, `side` names the errors that it decodes.
    """

    graph: Circuit
    noise: Noise
    point: Point
    detectors: tuple[Parity, ...]
    heralds: tuple[Parity, ...]
    stabilizers: tuple[Parity, ...]
    observables: tuple[Parity, ...]
    side: str | None = None
    pairs: int = 0
    """So many pairs of the last observables are Bell results, whose flips only lower an overlap."""
    restated: Known | None = None
    """What the checks and triggers say about faults, if that is not which of them are flipped."""

    @property
    def known(self) -> Known:
        """What a decoder knows of a run before it sees the syndrome."""
        return self.restated or Known(self.graph.checks, self.graph.triggers)

    @property
    def syndrome(self) -> tuple[Parity, ...]:
        """All that the decoder sees."""
        return (*self.detectors, *self.heralds, *self.stabilizers)

    @property
    def parities(self) -> tuple[Parity, ...]:
        """The parities of the score."""
        return (*self.syndrome, *self.observables)


def unchecked_heralds(graph: Circuit) -> tuple[Parity, ...]:
    """The results of heralded channels, unless the checks fix them."""
    return tuple(_unfixed(graph.heralds, graph.checks)) if graph.heralds else ()


def untested_detectors(graph: Circuit) -> tuple[Parity, ...]:
    """The detectors that are neither post-selected nor read by a branch."""
    return tuple(detector for detector in graph.detectors if detector not in graph.tested)


def shows_a_syndrome(graph: Circuit) -> bool:
    """Whether some detector or herald may differ between the runs that go this way and are accepted."""
    return bool(_unfixed((*graph.detectors, *graph.heralds), (*graph.checks, *graph.triggers)))


def _unfixed(parities: Sequence[Parity], known: Sequence[Parity]) -> list[Parity]:
    fixed = gf2.Basis(parity.results for parity in known if not parity.x | parity.z)
    return [parity for parity in parities if parity.x | parity.z or parity.results not in fixed]


class Judge(abc.ABC):
    """A decoder at work on one problem. It does its heavy work when first asked, and can be pickled."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        seen, width = len(problem.syndrome), len(problem.parities)
        self.syndromes_of = selector(range(seen), width)
        self.observables_of = selector(range(seen, width), width)

    @property
    def variant(self) -> str:
        """What saved counts must know of it, besides the decoder's name."""
        return ""

    @abc.abstractmethod
    def failures(self, observables: int, flips: Words) -> Scores:
        """For each run, the chance of a wrong guess for any of the observables in a bit set."""


class Guesser(Judge):
    """A decoder that gives one guess for each syndrome."""

    _last: tuple[Words, Words] | None = None

    @abc.abstractmethod
    def guesses(self, syndromes: Words) -> Words:
        """The flips of the observables that it infers."""

    def failures(self, observables: int, flips: Words) -> Scores:
        last = self._last
        if last is None or not np.array_equal(last[0], flips):  # Each observable asks about the same runs.
            last = self._last = flips, self.guesses(self.syndromes_of(flips)) ^ self.observables_of(flips)
        wrong = last[1] & to_words([observables], len(self.problem.observables))
        return all_resolved(np.any(wrong, axis=1).astype(np.int8))


class Columns(NamedTuple):
    """The results that a decoder is shown."""

    detectors: tuple[Parity, ...]
    heralds: tuple[Parity, ...]


class Decoder(abc.ABC):
    """`name` is what --decoder takes, and `description` says how it decides, ties included."""

    name: str
    description: str
    reads_rates = True
    """Whether its guesses depend on the noise's rates."""
    formula_rate = Fraction(1, 1000)
    """The value of each symbol at which it is built for a formula."""
    needs_fault_table = True
    can_be_saved = True
    """Whether its name says all that saved counts need to know of it."""
    seconds = 1e-5
    """About how long one syndrome takes."""

    def columns(self, graph: Circuit) -> Columns:
        """What it sees on one way: only what may vary there, with heralds taken out of the detectors."""
        heralds = unchecked_heralds(graph)
        of_heralds = sum(herald.results for herald in heralds)
        detectors = tuple(one._replace(results=one.results & ~of_heralds) for one in graph.detectors)
        return Columns(detectors, heralds)

    def require_fit(self, graphs: Iterable[Circuit]) -> None:
        """Refuse circuits that it cannot take."""
        if self.needs_fault_table:
            for graph in graphs:
                require_clifford(graph)

    @abc.abstractmethod
    def judge(self, problem: Problem) -> Judge:
        """Set it to work. This must be cheap, and raise InputError if it cannot take the problem."""
