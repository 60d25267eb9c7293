"""The mean sign that noise gives each combination of parities: a product of the channels' spectra."""

import math
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from q1sym.base.bits import gf2
from q1sym.base.bits.sparse import Packed, pack, unpack
from q1sym.base.bits.walsh import walsh
from q1sym.base.bits.words import Array
from q1sym.base.errors import LimitError
from q1sym.circuit.fault_table import Site
from q1sym.circuit.noise.channels import Channel

MAX_BITS = 26
MAX_CHANNEL_BITS = 12
CHUNK_BITS = 17
_ENTRIES_AT_ONCE = 2**21

PlacedChannel = tuple[Channel, Sequence[Packed]]
"""A channel, with the effect of each fault of its basis."""


def factors_of(sites: Iterable[Site]) -> list[PlacedChannel]:
    """The channels that flip anything."""
    factors: list[PlacedChannel] = [(site.channel, tuple(map(pack, site.basis_effects()))) for site in sites]
    if (widest := max((len(effects) for _, effects in factors), default=0)) > MAX_CHANNEL_BITS:
        raise LimitError(
            f"a channel has {widest} independent faults, but exact sums take {MAX_CHANNEL_BITS}."
        )
    return [factor for factor in factors if any(factor[1])]


class MeanSigns:
    """For each combination of `width` parities, the power of each of `bases` in its mean sign.

    Few combinations differ in those powers. `chunks` names each one's class by a single transform.
    """

    def __init__(self, factors: Iterable[PlacedChannel], width: int) -> None:
        self.width = width
        grouped: dict[Channel, list[Sequence[int]]] = {}
        for channel, effects in factors:
            grouped.setdefault(channel, []).append([*map(unpack, effects)])
        values = dict.fromkeys(value for channel in grouped for value in channel.spectrum if value != 1)
        self.bases: list[sympy.Expr] = list(values)
        numbers = {base: index for index, base in enumerate(self.bases)}
        self._groups = [
            (np.array([numbers.get(value, len(numbers)) for value in channel.spectrum]), effects)
            for channel, effects in grouped.items()
        ]

    def _multipliers(self, scale: int) -> Array:
        """Place values if all powers fit one word together; else random ones, which collide once in 2^52."""
        most = [
            sum(len(effects) for kinds, effects in self._groups if base in kinds)
            for base in range(len(self.bases))
        ]
        if math.prod(count + 1 for count in most) * scale < 2**64:
            places = [math.prod(count + 1 for count in most[:index]) for index in range(len(most))]
        else:
            source = random.Random(0)
            places = [source.getrandbits(64) for _ in most]
        return np.array([*places, 0], np.uint64)

    def chunks(self) -> Iterator[tuple[int, Array]]:
        """Chunks of consecutive combinations: the first one's index, and a key for each."""
        scale = max((len(kinds) for kinds, _ in self._groups), default=1)
        multipliers = self._multipliers(scale)
        where = np.array(
            [one for _, group in self._groups for effects in group for one in gf2.span(effects)], int
        )
        waves = [
            np.tile(walsh(multipliers[kinds]) * np.uint64(scale // len(kinds)), len(group))
            for kinds, group in self._groups
        ]
        amplitudes = np.concatenate([np.zeros(0, np.uint64), *waves])
        size = 1 << min(self.width, CHUNK_BITS)
        for start in range(0, 1 << self.width, size):
            sparse = np.zeros(size, np.uint64)
            signed = np.where(np.bitwise_count(where & start) & 1, -amplitudes, amplitudes)
            np.add.at(sparse, where & (size - 1), signed)
            yield start, walsh(sparse)

    def powers(self, combinations: Array) -> Array:
        """One row of powers for each combination."""
        powers = np.zeros((len(self.bases) + 1, len(combinations)), np.int32)
        narrow = combinations.astype(np.uint32)
        step = max(1, _ENTRIES_AT_ONCE // max(1, len(combinations)))
        for kinds, group in self._groups:
            for first in range(0, len(group), step):
                effects = np.array(group[first : first + step], np.uint32).T
                index = np.zeros((effects.shape[1], len(narrow)), np.uint16)
                for bit, column in enumerate(effects):
                    index |= (np.bitwise_count(column[:, None] & narrow) & 1).astype(np.uint16) << bit
                found = kinds.astype(np.int32).take(index)
                for kind in set(kinds.tolist()) - {len(self.bases)}:
                    powers[kind] += (found == kind).sum(axis=0, dtype=np.int32)
        return powers[:-1].T


def sum_of_products(terms: Mapping[tuple[int, ...], Any], factors: Sequence[Any], cut: Any = None) -> Any:
    """The sum of each value times `factors[j][key[j]]` for all j. Keys that start alike share their work."""
    for column in reversed(factors):
        shorter: dict[tuple[int, ...], Any] = {}
        for key, value in terms.items():
            head, product = key[:-1], column[key[-1]] * value
            shorter[head] = shorter[head] + product if head in shorter else product
        terms = {key: cut(value) for key, value in shorter.items()} if cut else shorter
    return terms.get((), 0)


class Powers(dict[int, Any]):
    """The powers of one number, each computed once."""

    def __init__(self, base: Any) -> None:
        self.base = base

    def __missing__(self, exponent: int) -> Any:
        self[exponent] = self.base**exponent if exponent else self.base * 0 + 1
        return self[exponent]
