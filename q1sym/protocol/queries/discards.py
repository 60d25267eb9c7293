"""First-order accounts: which single faults are caught, and what each one costs."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import sympy

from q1sym.base.bits import gf2
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.channels import Channel
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.stage import Stage

Key = TypeVar("Key", bound=Hashable)


class Charge(NamedTuple):
    """A channel at a node, with a whole weight for each of its faults."""

    node: int
    channel: Channel
    weights: tuple[int, ...]


def totals(entries: Iterable[tuple[Key, Channel, tuple[int, ...]]], unit: int = 1) -> dict[Key, sympy.Expr]:
    """For each key, the sum of its faults' probabilities times their weights, which are in 1/`unit`."""
    terms: dict[Key, list[sympy.Expr]] = {}
    for (key, channel, weights), count in Counter(entries).items():
        weighted = zip(channel.faults, weights)
        terms.setdefault(key, []).extend(
            chance * sympy.Rational(weight * count, unit) for (_, chance), weight in weighted
        )
    sums = {key: sympy.Add(*listed) for key, listed in terms.items()}
    return {key: total for key, total in sums.items() if total != 0}


def loss_at(protocol: Protocol, stage: Stage) -> int:
    """How many attempts at stages without inputs are lost when this stage rejects."""
    return protocol.first_attempts[protocol.product if protocol.factory_size == 1 else stage]


def losses(protocol: Protocol, table: FaultTable) -> Iterator[Charge]:
    """Each channel with what its faults lose by themselves. The table's first family is the checks."""
    of_stage = {stage: loss_at(protocol, stage) for stage in protocol.stages}
    of_check = [of_stage[stage] for stage in protocol.check_stages]
    for site in table.sites:
        first_checks = [gf2.lowest_bit(effect) for effect in site.effects()]
        weights = (of_check[check] if 0 <= check < len(of_check) else 0 for check in first_checks)
        yield Charge(site.node, site.channel, tuple(weights))
