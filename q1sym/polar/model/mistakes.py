"""The single faults that the paper's model charges otherwise than the real checks do."""

import functools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import sympy

from q1sym.base.bits import gf2
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.models import Noise
from q1sym.polar.model.survey import NEVER, survey
from q1sym.polar.protocol import FactoryProtocol
from q1sym.protocol.stage import Stage

_STABILIZER, _LATER, _UNCAUGHT = _KINDS = ("a stabilizer", "caught in a later block", "never caught")


class Mistake(NamedTuple):
    """One kind of such faults: their probability, and what they add to the slope of the rate."""

    kind: str
    probability: sympy.Expr
    exact_minus_model: sympy.Expr


Losses = tuple[int, ...]
"""For each fault of a channel, how many attempts at stages without inputs it loses."""


def _loss_at(protocol: FactoryProtocol, stage: Stage) -> int:
    return protocol.first_attempts[protocol.product if protocol.factory_size == 1 else stage]


def _weighted(channel: Channel, weights: Losses) -> sympy.Expr:
    return sympy.Add(*(chance * weight for (_, chance), weight in zip(channel.faults, weights)))


def _model_losses(protocol: FactoryProtocol, noise: Noise) -> Iterator[tuple[int, Channel, Losses]]:
    """What the faults at each node lose, if exactly the rough ones are caught."""
    roles = survey(protocol.factory.recipe, noise.idles).roles
    levels = range(1, protocol.factory.code.levels + 1)
    of_level = {NEVER: 0} | {level: _loss_at(protocol, protocol.stage_of_level(level)) for level in levels}
    for node, channel in protocol.graph.placed_channels(noise):
        fates = roles[node].fates
        yield node, channel, tuple(of_level[fates[fault].rough_at] for fault, _ in channel.faults)


def model_discards(protocol: FactoryProtocol, noise: Noise) -> Iterator[tuple[int, Channel, sympy.Expr]]:
    """Each channel's part in the slope of the model's rate."""
    whole = protocol.first_attempts[protocol.product]
    part = functools.cache(lambda channel, losses: _weighted(channel, losses) / whole)
    return (
        (node, channel, part(channel, losses)) for node, channel, losses in _model_losses(protocol, noise)
    )


def model_mistakes(protocol: FactoryProtocol, noise: Noise) -> list[Mistake]:
    """The faults that the model calls rough in a block that does not catch them."""
    of_stage = {stage: _loss_at(protocol, stage) for stage in protocol.stages}
    of_check = [of_stage[stage] for stage in protocol.check_stages]

    def fate(effect: int) -> tuple[str, int]:
        """What really becomes of a fault, and what it loses. Checks are the lowest bits of an effect."""
        first_check = gf2.lowest_bit(effect)
        if 0 <= first_check < len(of_check):
            return _LATER, of_check[first_check]
        return _UNCAUGHT if effect else _STABILIZER, 0

    sites = protocol.table(noise, protocol.product.stabilizers).sites
    patterns = Counter(
        (channel, modelled, tuple(map(fate, site.effects())))
        for site, (_, channel, modelled) in zip(sites, _model_losses(protocol, noise))
    )
    chances, slopes = dict.fromkeys(_KINDS, sympy.S.Zero), dict.fromkeys(_KINDS, sympy.S.Zero)
    for (channel, modelled, fates), count in patterns.items():
        for (_, chance), in_model, (kind, loss) in zip(channel.faults, modelled, fates):
            if in_model != loss:
                chances[kind] += count * chance
                slopes[kind] += count * (in_model - loss) * chance
    whole = protocol.first_attempts[protocol.product]
    return [Mistake(kind, chances[kind], slopes[kind] / whole) for kind in _KINDS]
