"""The failure rate of a circuit-level Steane round, by weighted samples of the two prepared states."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.models import Noise
from q1sym.estimate.sample.drawing.samplers import Counts
from q1sym.estimate.sample.drawing.stations import Meter, Source, pieces
from q1sym.estimate.sample.intervals import Interval
from q1sym.polar.factory import Factory
from q1sym.polar.rare.joint import JointDecoder, convolved
from q1sym.polar.rare.leaks import trails, without_leaks
from q1sym.polar.rare.mechanisms import LevelMechanisms
from q1sym.polar.rare.tuning import tuned_boosts
from q1sym.polar.rounds import decoder_patterns, round_channels
from q1sym.polar.steane import residual_reach, round_recipes, round_table

TUNING = 1
"""Part of what saved counts mean: raise it with any change to the boost or to the sums."""
MIN_SAMPLES = 20_000
MIN_EFFECTIVE_SAMPLES = 100
MAX_SHARE = 0.05
_SCALE = 2**40
_SUMS = ("w", "ww", "wf", "wwf", "wwff")
_Z = 1.959964
_UNSEEN, _MOST_UNSEEN = 7, 0.05


class RoundOfStates:
    """One side of a round: its two `states`, and the `decoder` that integrates their quiet mechanisms.

    `units` holds, for each point, the failure chance when no loud fault occurs.
    """

    def __init__(self, factory: Factory, noise: Noise, points: Sequence[Point], side: str) -> None:
        self.side, self.columns = side, len(points)
        self.recipes = round_recipes(factory, side)
        paulis = without_leaks(noise)
        self.reach = residual_reach(round_table(side, paulis), side)
        self.states = states = [LevelMechanisms(recipe, noise, points, side) for recipe in self.recipes]
        length = factory.code.length
        channels = [np.broadcast_to([1.0, 0, 0, 0], (length, self.columns, 4))]
        for own in zip(*(round_channels(side, paulis, point) for point in points)):
            channels.append(_completed(np.array(own)))
        for state, where in zip(states, self.reach):
            channels.append(
                _completed(np.multiply.outer(-np.expm1(-2 * state.quiet) / 2, np.arange(4) == where))
            )
        if noise.disturbance_kinds:
            channels += _leak_channels(round_table(side, paulis), noise, points, states)
        self.leaves = leaves = convolved(channels)
        self.steps = factory.code.decoder_steps(side)
        self.decoder = JointDecoder(leaves, self.steps)
        floor = self.decoder.failures(np.zeros((length, 1), np.uint8))[0][0]
        if any(unit < 1e-280 and point_noise.any() for unit, point_noise in zip(floor, leaves[0, :, 1:])):
            raise LimitError(f"this logical rate is below 1e-280, where {option('method', 'rare')} ends.")
        self.units = np.where(floor > 0, floor, 1.0)

    def sums(self, w: Array, f: Array) -> Counts:
        """The sums over samples with weights w and failure chances f, in fixed point and in units."""
        counts: Counts = Counter()
        wf = w * f / self.units
        for column in range(self.columns):
            a, b = w[:, column], wf[:, column]
            for name, terms in zip(_SUMS, (a, a * a, b, a * b, b * b)):
                counts[f"{name}{column}"] += round(math.fsum(terms) * _SCALE)
            counts[f"largest{column}:{math.ceil(4 * math.log2(max(np.abs(b).max(), 1e-30)))}"] += 1
        return counts

    def with_units(self, counts: Counts, shots: int) -> Counts:
        """A batch's counts, with what is needed to read them."""
        counts["shots"] = shots
        for column, unit in enumerate(self.units):
            mantissa, exponent = math.frexp(unit)
            counts[f"unit{column}:{exponent}"] = shots * round(mantissa * _SCALE)
        return counts


class RareSampler(RoundOfStates):
    """A shot is one pair of accepted states, made at raised rates."""

    def __init__(self, factory: Factory, noise: Noise, points: Sequence[Point], side: str) -> None:
        super().__init__(factory, noise, points, side)
        boosts = tuned_boosts(self.states, self._draw)
        self.stations = [state.station(own) for state, own in zip(self.states, boosts)]

    def _draw(self, sources: Sequence[Source], count: int, meter: Meter) -> tuple[list[Array], Array]:
        """Each state's weights, and each pair's failure chance."""
        lots = [source.take(count) for source in sources]
        marked = np.union1d(lots[0].where, lots[1].where)
        patterns = decoder_patterns(lots, self.recipes, self.reach, self.side)[:, marked]
        found, work = self.decoder.failures(np.column_stack([np.zeros(len(patterns), np.uint8), patterns]))
        meter.spend(work)
        failures, weights = np.tile(found[0], (count, 1)), [np.ones((count, one.columns)) for one in sources]
        failures[marked] = found[1:]
        for own, lot in zip(weights, lots):
            own[lot.where] = lot.weights
        return weights, failures

    def __call__(self, shots: int, meter: Meter) -> Counts:
        sources = [Source.of(station, meter, columns=self.columns) for station in self.stations]
        counts: Counts = Counter()
        for count in pieces(shots, 2**19 // self.recipes[0].length):
            (data, ancilla), failures = self._draw(sources, count, meter)
            counts.update(self.sums(data * ancilla, failures))
        return self.with_units(counts, shots)


def _leak_channels(
    table: FaultTable, noise: Noise, points: Sequence[Point], states: Sequence[LevelMechanisms]
) -> list[Array]:
    """What the round's own leaks do to the decoders' inputs, and those that only mark a qubit."""
    marked = np.multiply.outer(-np.expm1(-sum(state.erased for state in states)), np.full(4, 1 / 4))
    found = [_completed(marked)]
    for trail in trails(table, noise, points)[0]:
        effects = gf2.span(trail.effects)
        shares = np.bincount(effects, minlength=4) / len(effects)
        found.append(_completed(np.multiply.outer(-np.expm1(-trail.rates), shares)))
    return found


def _completed(chances: Array) -> Array:
    """The distribution over two bits whose three non-zero outcomes have these chances."""
    return np.concatenate([1 - chances[..., 1:].sum(axis=-1, keepdims=True), chances[..., 1:]], axis=-1)


class Weighted(NamedTuple):
    """An estimate, the number of equal samples that it is worth, and the largest one's share of it."""

    interval: Interval
    samples: int
    effective_samples: float
    largest_share: float
    doubt: str | None = None
    """Why the diagnostics do not allow the interval to be trusted, if they do not."""
    remedy: str = ""

    def doubted(self, samples: str) -> "Weighted":
        """The same estimate, as one that rests on too few of these."""
        return self._replace(
            doubt=f"rests on {round(self.effective_samples)} effective {samples}, and the largest holds "
            f"{self.largest_share:.2g} of it, so its interval cannot be trusted.",
            remedy=f"Give more {option('shots')}.",
        )


def of_samples(counts: Counts, column: int) -> Weighted:
    """The estimate at one point, from samples at raised rates."""
    found = weighted(counts, column)
    has_enough = found.samples >= MIN_SAMPLES and found.effective_samples >= MIN_EFFECTIVE_SAMPLES
    if found.interval.high == 0 or (has_enough and found.largest_share <= MAX_SHARE):
        return found
    return found.doubted(f"samples of {found.samples}")


def _numbered(counts: Counts, prefix: str) -> dict[int, int]:
    return {int(key.removeprefix(prefix)): count for key, count in counts.items() if key.startswith(prefix)}


def weighted(counts: Counts, column: int) -> Weighted:
    """The ratio of the sums of wf and w, with its interval.

    The terms have a long upper tail, which a short run may miss. So the upper end allows for one more
    term as large as the largest, and for up to seven more within 5% of the value.
    """
    w, ww, wf, wwf, wwff = (counts[f"{name}{column}"] / _SCALE for name in _SUMS)
    samples = counts["shots"]
    if w <= 0 or wf <= 0:
        return Weighted(Interval(0.0, 0.0, float(w <= 0 or wwff > 0 or ww != w)), samples, 0.0, 0.0)
    units = _numbered(counts, f"unit{column}:").items()
    unit = sum(math.ldexp(total / (samples * _SCALE), exponent) for exponent, total in units)
    mean = wf / w
    spread = _Z * math.sqrt(max(0.0, wwff - 2 * mean * wwf + mean**2 * ww)) / wf + 1e-9
    share = min(1.0, 2 ** (max(_numbered(counts, f"largest{column}:"), default=0) / 4) / wf)
    low, high = math.exp(-spread), math.exp(min(spread, 50)) + share + min(_UNSEEN * share, _MOST_UNSEEN)
    return Weighted(
        Interval(mean * unit, mean * unit * low, min(1.0, mean * unit * high)), samples, wf**2 / wwff, share
    )
