"""Noise as independent processes, merged by what they flip.

Every channel is, as a formal series, a sum of Poisson processes. Rates may come out negative, so this
holds for channels with no form as independent mechanisms too. Processes of one effect merge.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import flint
import numpy as np

from q1sym.base.algebra.series import Truncated
from q1sym.base.bits import gf2
from q1sym.base.bits.sparse import Packed, pack
from q1sym.base.errors import LimitError
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.channels import Channel

MAX_PRODUCTS = 2 * 10**6
_LISTED_BITS = 6


def _rates(channel: Channel, ring: Truncated) -> dict[int, Any]:
    """The Poisson rate of each product of a channel's faults: its logarithm under convolution."""
    step = {fault: ring.small(chance) for fault, chance in channel.faults}
    step[0] = -sum(step.values())
    rates, power = dict(step), step
    for count in range(2, ring.order + 1):
        if len(power) * len(step) > MAX_PRODUCTS:
            raise LimitError(f"a channel of {len(channel.faults)} faults is too large for this order.")
        product: dict[int, Any] = {}
        for (first, first_rate), (second, second_rate) in itertools.product(power.items(), step.items()):
            product[first ^ second] = product.get(first ^ second, 0) + first_rate * second_rate
        power = {fault: ring.cut(value) for fault, value in product.items()}
        for fault, value in power.items():
            rates[fault] = rates.get(fault, 0) - value * flint.fmpq((-1) ** count, count)
    return {fault: rate for fault, rate in rates.items() if fault and rate != 0}


class Processes:
    """The processes of a table's channels, but for those that are `left_out`.

    Process i flips `effects[i]` and is of the class `classes[i]`. Class c has `counts[c]` processes,
    each with the series `rates[c]` as its rate. `sites` counts the places of each channel that flip anything.
    """

    def __init__(self, table: FaultTable, ring: Truncated, left_out: Collection[Channel]) -> None:
        self.ring = ring
        self.sites: Counter[Channel] = Counter()
        self._numbered_rates: dict[str, tuple[int, Any]] = {}
        merged = self._merge(table, left_out)
        self.effects = list(merged)
        numbers: dict[tuple[int, ...], int] = {}
        classes = [numbers.setdefault(tuple(sorted(parts)), len(numbers)) for parts in merged.values()]
        self.classes = np.array(classes, int)
        self.counts: list[int] = np.bincount(self.classes).tolist()
        rates = [rate for _, rate in self._numbered_rates.values()]
        self.rates = [sum(rates[part] * count for part, count in Counter(parts).items()) for parts in numbers]

    def _number(self, rate: Any) -> int:
        return self._numbered_rates.setdefault(str(rate), (len(self._numbered_rates), rate))[0]

    def _merge(self, table: FaultTable, left_out: Collection[Channel]) -> dict[Packed, list[int]]:
        """For each effect, the numbers of the rates that add up to its own."""
        processes_of = {
            channel: [
                (channel.basis.coordinates(fault), self._number(rate))
                for fault, rate in _rates(channel, self.ring).items()
            ]
            for channel in table.channels
            if channel not in left_out
        }
        merged: dict[Packed, list[int]] = {}
        for site in table.sites:
            basis = site.basis_effects()
            if site.channel in left_out or not any(basis):
                continue
            self.sites[site.channel] += 1
            listed = len(basis) <= _LISTED_BITS
            effect_of = gf2.span(basis).__getitem__ if listed else functools.partial(gf2.combine, basis)
            for coordinates, number in processes_of[site.channel]:
                merged.setdefault(pack(effect_of(coordinates)), []).append(number)
        merged.pop(0, None)
        return merged

    def _of_rates(self, taylor: Sequence[flint.fmpq]) -> list[Any]:
        return [self.ring.apply(taylor, rate) for rate in self.rates]

    @functools.cached_property
    def _cosh(self) -> list[Any]:
        return self._of_rates([flint.fmpq(1 - k % 2, math.factorial(k)) for k in range(self.ring.order + 1)])

    @functools.cached_property
    def odds(self) -> list[Any]:
        """For each class, the odds that a process fires an odd number of times: tanh of its rate."""
        sinh = self._of_rates([flint.fmpq(k % 2, math.factorial(k)) for k in range(self.ring.order + 1)])
        return list(map(self.ring.divide, sinh, self._cosh))

    @functools.cached_property
    def log_quiet(self) -> Any:
        """The logarithm of the chance that no process fires an odd number of times."""
        logs = (self.ring.log(cosh) - rate for cosh, rate in zip(self._cosh, self.rates))
        return sum((count * log for count, log in zip(self.counts, logs)), self.ring.zero)
