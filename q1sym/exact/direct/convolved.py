"""The convolution as a route, for scores of so many parities that they fill a large table."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import flint

from q1sym.base.algebra.rings import Convert
from q1sym.base.bits.words import Array
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.circuit.circuit import Circuit
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import Outcome, Score
from q1sym.exact.direct.convolution import MAX_BITS, bytes_needed, convolution
from q1sym.exact.route import Joint, Room, Route, labelled

_CHUNK = 2**17
_SECONDS_PER_ENTRY = 2e-7
_MAX_SECONDS = 3600
_KEPT_PER_FLIP = 2


class Convolved(Route):
    """Its values have about ten digits, however small they are."""

    def __init__(self, graph: Circuit, noise: Noise, score: Score, room: Room) -> None:
        self._graph, self._noise, self._score = graph, noise, score
        width = len(graph.checks) + len(score.parities)
        if width > MAX_BITS:
            raise LimitError(
                f"a table of every syndrome would have {width} parities, but the limit is {MAX_BITS}."
            )
        self.seconds = _SECONDS_PER_ENTRY * 2**width + score.seconds * 2 ** len(score.parities)
        if self.seconds > _MAX_SECONDS:
            raise LimitError(f"decoding all 2^{len(score.parities)} cases would take over an hour.")
        flips = 2 ** len(score.parities)
        room.take(bytes_needed(graph, score.parities), kept=_KEPT_PER_FLIP * flips)
        self._sums = functools.lru_cache(maxsize=4)(self._sum_by_outcome)

    @functools.cached_property
    def _labelled(self) -> tuple[list[Outcome], Array]:
        """The outcomes, and for each flip the index of its own."""
        return labelled(self._score, range(2 ** len(self._score.parities)))

    @property
    def outcomes(self) -> Sequence[Outcome]:
        return self._labelled[0]

    def chances(self, convert: Convert, point: Point, digits: int) -> Joint:
        return self._sums(tuple(point.items()))

    def _sum_by_outcome(self, values: tuple[Any, ...]) -> Joint:
        outcomes, labels = self._labelled
        table = convolution(self._graph, self._noise, self._score.parities, dict(values))
        chunks = [slice(start, start + _CHUNK) for start in range(0, len(labels), _CHUNK)]
        sums = (
            math.fsum((table.chances[chunk] * (labels[chunk] == label)).sum() for chunk in chunks)
            for label in range(len(outcomes))
        )
        return {
            outcome: flint.arb(total, total * table.relative + table.absolute)
            for outcome, total in zip(outcomes, sums)
        }
