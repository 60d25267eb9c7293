"""The chance of every flip of a few parities, by convolving the channels one by one.

Every term is positive, so even the least chance is right to nearly all the digits of a float.
"""

import functools
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, span_array
from q1sym.base.numbers import Point
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.models import Noise

MAX_BITS = 26
UNCOMPILED_BITS = 18
_ROUNDINGS_IN_A_SUM = 64
_SAFE_CHANCE = 1e-10
"""No product of MAX_BITS such chances underflows."""

Mixture = dict[int, float]
"""The chance of each effect, the empty one included."""


class FlipChances(NamedTuple):
    """The chance of acceptance with each flip.

    A sum of entries is off by at most `relative` and `absolute`.
    """

    chances: Array
    relative: float
    absolute: float


def _convolved(first: Mixture, second: Mixture) -> Mixture:
    both: Mixture = {}
    for effect, chance in first.items():
        for other, other_chance in second.items():
            both[effect ^ other] = both.get(effect ^ other, 0.0) + chance * other_chance
    return both


def _mixtures(table: FaultTable, point: Point) -> list[Mixture]:
    chance_of = functools.cache(lambda rate: max(0.0, float(fraction_at(rate, point))))
    chance_of_none = functools.cache(lambda channel: chance_of(1 - channel.total))
    found = []
    for site in table.sites:
        mixture = {0: chance_of_none(site.channel)}
        for effect, (_, rate) in zip(site.effects(), site.channel.faults):
            if chance_of(rate):
                mixture[effect] = mixture.get(effect, 0.0) + chance_of(rate)
        found += [mixture] if len(mixture) > 1 else []
    return found


def _merged(mixtures: Sequence[Mixture]) -> list[Mixture]:
    """Each mixture joins one whose effects span its own, which saves a pass over the table."""
    merged: list[Mixture] = []
    hosts: dict[int, list[tuple[int, gf2.Basis]]] = {}
    for mixture in sorted(mixtures, key=len, reverse=True):
        fitting = (
            index for index, span in hosts.get(max(mixture), ()) if all(one in span for one in mixture)
        )
        if (index := next(fitting, None)) is not None:
            merged[index] = _convolved(merged[index], mixture)
            continue
        span = gf2.Basis(mixture)
        for effect in mixture:
            hosts.setdefault(effect, []).append((len(merged), span))
        merged.append(mixture)
    return merged


def _bit_order(mixtures: Sequence[Mixture], width: int) -> list[int]:
    """The bits from the lowest place.

    The highest go to those that few mixtures touch: the table grows late.
    """
    touched = [functools.reduce(int.__or__, mixture) for mixture in mixtures]
    left, order = set(range(width)), []
    while left:
        counts = Counter(bit for bits in touched for bit in gf2.bits(bits))
        order.append(min(left, key=lambda bit: (counts[bit], -bit)))
        left.remove(order[-1])
        touched = [bits for bits in touched if not bits >> order[-1] & 1]
    return order[::-1]


def _mix_in(table: Array, mixture: Mixture) -> None:
    if len(table) > 2**UNCOMPILED_BITS:
        from q1sym.exact.direct.convolution_kernel import mix_in  # Late: it needs numba.

        mix_in(table, mixture)
        return
    index = np.arange(len(table))
    table[:] = sum(chance * table.take(index ^ effect) for effect, chance in mixture.items())


def _gathered(table: Array, places: Sequence[int]) -> Array:
    """The entries whose bits stand at these places, in blocks so that no index is as long as the table."""
    low, high = (span_array(part) for part in (places[:16], places[16:]))
    found = np.empty((len(high), len(low)))
    for row, offset in zip(found, high):
        table[offset:].take(low, out=row, mode="clip")
    return found.ravel()


def bytes_needed(graph: Circuit, parities: Sequence[Parity]) -> int:
    """The whole table, its part for acceptance, that of the last call, and what a decoder makes of it."""
    return int(8 * 2 ** (len(graph.checks) + len(parities)) + (8 + 8 + 4) * 2 ** len(parities))


def convolution(graph: Circuit, noise: Noise, parities: Sequence[Parity], point: Point) -> FlipChances:
    """The table for a Clifford graph with at most MAX_BITS checks and parities. The last one is kept."""
    return _convolution(graph, noise, tuple(parities), tuple(point.items()))


@functools.lru_cache(maxsize=1)
def _convolution(
    graph: Circuit, noise: Noise, parities: tuple[Parity, ...], values: tuple[Any, ...]
) -> FlipChances:
    width = len(parities) + len(graph.checks)
    each = _mixtures(FaultTable(graph, noise, parities, graph.checks), dict(values))
    merged = _merged(each)
    order = _bit_order(merged, width)
    places = [1 << order.index(bit) for bit in range(width)]
    placed = [{gf2.combine(places, effect): chance for effect, chance in one.items()} for one in merged]
    table = np.zeros(2**width)
    table[0] = 1
    for mixture in sorted(placed, key=max):
        _mix_in(table[: 1 << max(mixture).bit_length()], mixture)
    faults = sum(len(channel.faults) + 1 for _, channel in graph.placed_channels(noise))
    roundings = 2 * faults + 2 * sum(map(len, (*each, *merged))) + _ROUNDINGS_IN_A_SUM
    may_underflow = any(0 < chance < _SAFE_CHANCE for mixture in each for chance in mixture.values())
    return FlipChances(
        _gathered(table, places[: len(parities)]), roundings * 2.0**-52, may_underflow * 1e-280
    )
