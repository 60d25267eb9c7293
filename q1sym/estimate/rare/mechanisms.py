"""A circuit's noise as independent mechanisms, one for each effect.

The chance of a set of mechanisms is that of none, times the product of their odds. Some channels need
negative odds for that.
"""

from collections.abc import Sequence

import numpy as np
from flint import arb

from q1sym.base.algebra.rings import at_point, ball_bits
from q1sym.base.bits import gf2
from q1sym.base.bits.sparse import Packed, pack, unpack
from q1sym.base.bits.walsh import walsh
from q1sym.base.bits.words import Array, fingerprints, to_words
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.models import Noise
from q1sym.exact.direct.signs import MAX_CHANNEL_BITS
from q1sym.exact.sets.table import Weights, table_of_checks, weights_of

_BITS = 1024


def poisson_rates(channel: Channel, points: Sequence[Point]) -> Array:
    """The rate, maybe negative, of the process of each product of the channel's basis, at each point."""
    if len(channel.basis) > MAX_CHANNEL_BITS:
        raise LimitError(
            f"a channel has {len(channel.basis)} independent faults, but the limit is {MAX_CHANNEL_BITS}."
        )
    columns = []
    with ball_bits(_BITS):
        for point in points:
            signs = [arb(at_point(point, arb)(sign)) for sign in channel.spectrum]
            if not all(sign > 0 for sign in signs):
                raise LimitError("this noise is so strong that errors are not rare.")
            rates = walsh(np.array([sign.log() for sign in signs], object)) / len(signs)
            columns.append([0.0 if rate.contains(0) else float(rate) for rate in rates])
    return np.array(columns).T


class Mechanisms:
    """`odds` has a row for each mechanism and a column for each point.

    Each fires some `checks`, whose fingerprint is its `key`, and `flips` some of the parities. `none` is the
    chance that none happens. `cancelled` is how much of its rates was lost between opposite signs.
    Where a set's acceptance has `weights`, the flips are their labels.
    """

    def __init__(
        self, graph: Circuit, noise: Noise, parities: Sequence[Parity], points: Sequence[Point]
    ) -> None:
        table = table_of_checks(graph, noise, parities)
        self.weights = weights_of(table)
        numbers: dict[Packed, int] = {0: 0}
        hits: dict[Channel, list[int]] = {}
        for site in table.sites:
            effects = map(pack, gf2.span(site.basis_effects()))
            hits.setdefault(site.channel, []).extend(numbers.setdefault(one, len(numbers)) for one in effects)
        rates = np.zeros((len(numbers), len(points)))
        sizes = np.zeros_like(rates)
        for channel, own in hits.items():
            of_channel = poisson_rates(channel, points)
            places = np.reshape(own, (-1, len(of_channel)))
            np.add.at(rates, places, of_channel)
            np.add.at(sizes, places, abs(of_channel))
        rates[0] = 0
        kept = np.flatnonzero(rates.any(axis=1))
        every = list(numbers)
        self.odds, self.none = np.tanh(rates[kept]), np.exp((np.log(np.cosh(rates)) - rates).sum(axis=0))
        self.cancelled = (sizes - abs(rates))[kept]
        self.checks = [pack(table.part(unpack(every[index]), 0)) for index in kept]
        self.keys = fingerprints(self.checks, max(1, len(graph.checks)))[:, 0]
        self.flips = to_words((table.part(unpack(every[index]), 1) for index in kept), table.widths[1])

    def digest(self, weights: Weights) -> str:
        """A text for all that the mechanisms do, under these weights. It names saved counts."""
        odds = [f"{one:.9e}" for one in self.odds.flat]
        return str((odds, self.keys.tolist(), self.flips.tolist(), weights.digest))

    def joint_flips(self, sets: Array) -> Array:
        """What each row of mechanisms flips."""
        flips = np.zeros((len(sets), self.flips.shape[1]), np.uint64)
        for column in sets.T:
            flips ^= self.flips.take(column, axis=0)
        return flips
