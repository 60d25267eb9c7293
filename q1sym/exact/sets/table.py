"""The fault table of a circuit that is not Clifford. A set's acceptance is a weight there, and not 0 or 1."""

import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
import sympy

from q1sym.base.algebra.expressions import rational
from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, Words, to_words
from q1sym.base.errors import LimitError
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.fault_table import FaultTable, Site
from q1sym.circuit.network.network import value_network
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.recall import recalled
from q1sym.circuit.scores import Score, Scores
from q1sym.exact.sets.amplitudes import Amplitudes
from q1sym.exact.sets.group import PathGroup, echelon, solutions

MAX_UNCERTAIN_PARITIES = 12
_RECALLED_COMPONENTS = 40_000
_GRID, _ROUNDING = 2**24, 1e-14
_IRRATIONAL = "sets of faults have chances that are no fractions here, as their T gates do not cancel."


class Weights:
    """The chance that a set of faults passes all checks, if it passes those that are linear in the faults.

    It is a function of the set's label, which is the XOR of its faults' labels. The label ends with one way
    to flip the open parities, and the set may flip them in a few other ways too.
    """

    def __init__(self, amplitudes: Amplitudes, shifts: Words, scale: float, has_only_t: bool) -> None:
        self._amplitudes, self._shifts, self._scale, self._has_only_t = amplitudes, shifts, scale, has_only_t
        self.seconds = amplitudes.seconds * len(shifts)

    @property
    def digest(self) -> str:
        """A text that differs if the weights do."""
        return str((self._amplitudes.digest, self._shifts.tolist(), self._scale))

    def outcomes(self, labels: Words) -> Iterator[tuple[Words, Words]]:
        """For each of those ways, the flips of the open parities and the labels that `chances` takes."""
        for shift in self._shifts:
            shifted = labels ^ shift
            yield np.ascontiguousarray(shifted[:, self._amplitudes.words :]), shifted

    def chances(self, labels: Words) -> Array:
        """The chance of acceptance with the flips of one of the `outcomes`."""
        return self._scale * self._amplitudes(labels)

    def require_t_gates(self) -> None:
        """Refuse angles whose chances have no short exact form."""
        if not self._has_only_t:
            raise LimitError(
                "exact chances of sets of faults need angles that are multiples of T's. If its small "
                f"rotations are noise, add {option('noisy_rotations')}."
            )

    def fractions(self, chances: Array) -> list[Fraction]:
        """The exact values of some `chances`."""
        if self._amplitudes.is_exact:
            return list(map(Fraction, chances.tolist()))
        self.require_t_gates()
        return list(map(_on_the_grid, chances.tolist()))

    def exact_chance(self, label: Words) -> sympy.Expr:
        """One of the `chances`, as a + b sqrt(2). A Z after each T gate changes the sign of b."""
        conjugate = label.copy()
        conjugate[:, 0] ^= np.uint64(self._amplitudes.odd_generators)
        first, second = self.chances(np.vstack([label, conjugate]))
        whole, roots = self.fractions(np.array([(first + second) / 2, (first - second) / math.sqrt(8)]))
        return rational(whole) + rational(roots) * sympy.sqrt(2)

    def mean(self, score: Score | None) -> Score:
        """The score of labels that is the mean of this one, with rejected runs as 0. None counts as 1."""
        seconds = self.seconds + len(self._shifts) * (score.seconds if score else 0)
        return Score(score.parities if score else (), functools.partial(self._means, score), seconds)

    def _means(self, score: Score | None, labels: Words) -> Scores:
        means, resolved = np.zeros(len(labels)), np.ones(len(labels), bool)
        for flips, shifted in self.outcomes(labels):
            if score is None:
                means += self.chances(shifted)
                continue
            values, is_resolved = score.evaluate(flips)
            counted = np.flatnonzero(values)
            chances = self.chances(shifted.take(counted, axis=0))
            means[counted] += values[counted] * chances
            resolved[counted] &= is_resolved[counted] | (chances == 0)
        return Scores(means, resolved)


def _on_the_grid(chance: float) -> Fraction:
    """The fraction over a power of 2 that a rounded sum stands for."""
    nearest = Fraction(round(chance * _GRID), _GRID)
    if abs(chance - nearest) > _ROUNDING:
        raise LimitError(_IRRATIONAL)
    return nearest


class WeightedTable(FaultTable):
    """Its first family is the products of checks that are linear in the faults, and its second the labels.

    Only its sites have effects, and not its wires. A site whose faults all do nothing is left out.
    """

    def __init__(self, graph: Circuit, noise: Noise, parities: Sequence[Parity]) -> None:
        from q1sym.exact.contraction.planning import noiseless_values  # Late: Clifford tables never need it.

        self.graph, self.noise = graph, noise
        expected = sum(value << index for index, value in enumerate(noiseless_values(graph, parities)))
        self._paths = paths = value_network(graph, noise, graph.checks, parities)
        self._group = group = PathGroup(paths, expected)
        self._amplitudes = Amplitudes(group)
        reading, linear = echelon(group.unseen, lambda one: self._open_part(one.path))
        self._flips, uncertain = solutions([self._open_part(one.path) for one in reading], len(parities))
        if len(uncertain) > MAX_UNCERTAIN_PARITIES:
            raise LimitError(
                f"a set of faults leaves {len(uncertain)} parities uncertain, but the limit is "
                f"{MAX_UNCERTAIN_PARITIES}."
            )
        self._kinds = (linear, reading, self._amplitudes.moving, group.diagonal)
        generators = [one for kind in self._kinds for one in kind]
        self._signs_of_variable = gf2.transpose([one.path for one in generators], group.width)
        self.widths = (len(linear), 64 * self._amplitudes.words + max(1, len(parities)))
        self._offsets = (0, len(linear), sum(self.widths))
        faultless = self._effect(group.minus_signs(generators) ^ self._signs(expected))
        if self.part(faultless, 0):
            raise LimitError("nothing is accepted without faults, so sets of faults have no start.")
        start = self.part(faultless, 1) ^ group.reversed << 64
        shifts = gf2.span(self._label(0, flips) for flips in uncertain)
        self.weights = Weights(
            self._amplitudes,
            to_words((start ^ shift for shift in shifts), self.widths[1]),
            2.0 ** (len(group.unseen) - paths.checks - len(parities)),
            all(group.eighths),
        )

    def _open_part(self, path: int) -> int:
        return path >> self._paths.checks & (1 << self._paths.open_parities) - 1

    def _signs(self, form: int) -> int:
        """The generators on which a form is 1."""
        return gf2.combine(self._signs_of_variable, form)

    def _by_kind(self, signs: int) -> Iterator[int]:
        for kind in self._kinds:
            yield signs & (1 << len(kind)) - 1
            signs >>= len(kind)

    def _label(self, signs: int, flips: int) -> int:
        _, _, moving, diagonal = self._by_kind(signs ^ self._signs(flips << self._paths.checks))
        return self._amplitudes.label(moving, diagonal) | flips << 64 * self._amplitudes.words

    def _effect(self, signs: int) -> int:
        """The effect of whatever changes the signs of these generators."""
        fired, read, _, _ = self._by_kind(signs)
        return fired | self._label(signs, gf2.combine(self._flips, read)) << self.widths[0]

    @functools.cached_property
    def sites(self) -> list[Site]:
        of_variable = list(map(self._effect, self._signs_of_variable))
        effect_of = functools.cache(functools.partial(gf2.combine, of_variable))
        sites = []
        for node, table, forms in self._paths.factors:
            if isinstance(table, Channel):
                effects = list(map(effect_of, forms))
                generators = tuple(gf2.combine(effects, choice) for choice in _as_generators(table))
                sites.append(Site(node, self.graph.components[node], table, generators))
        return sites


@functools.lru_cache(maxsize=1024)
def _as_generators(channel: Channel) -> list[int]:
    """A linear map from single bits to the channel's basis that gives its own faults their coordinates."""
    singles = [1 << bit for bit in range(max(channel.basis.vectors).bit_length())]
    completed = gf2.Basis([*channel.basis.vectors, *singles])
    return [completed.coordinates(single) % 2 ** len(channel.basis) for single in singles]


weighted_table = recalled(lambda graph, *_: len(graph.components), _RECALLED_COMPONENTS)(WeightedTable)


def table_of_checks(graph: Circuit, noise: Noise, parities: Sequence[Parity] = ()) -> FaultTable:
    """The table of any flat circuit, whose first family is what an accepted set of faults must not fire."""
    if graph.is_clifford:
        return FaultTable(graph, noise, graph.checks, parities)
    return weighted_table(graph, noise, tuple(parities))


def weights_of(table: FaultTable) -> Weights | None:
    """None if every set that fires nothing is accepted, and the second family is its flips."""
    return table.weights if isinstance(table, WeightedTable) else None


def scored_table(graph: Circuit, noise: Noise, score: Score) -> tuple[FaultTable, Score]:
    """A table, and the mean score of a set that fires nothing, as a function of the second family."""
    table = table_of_checks(graph, noise, score.parities)
    weights = weights_of(table)
    return table, weights.mean(score) if weights else score
