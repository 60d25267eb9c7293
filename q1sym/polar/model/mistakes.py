"""The single faults that the paper's model charges otherwise than the real checks do."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import sympy

from q1sym.circuit.noise.models import Noise
from q1sym.polar.model.survey import NEVER, survey
from q1sym.polar.protocol import FactoryProtocol
from q1sym.protocol.queries.discards import Charge, loss_at, losses, totals

_STABILIZER, _LATER, _UNCAUGHT = _KINDS = ("a stabilizer", "caught in a later block", "never caught")


class Mistake(NamedTuple):
    """One kind of such faults: their probability, and what they add to the slope of the rate."""

    kind: str
    probability: sympy.Expr
    exact_minus_model: sympy.Expr


def model_losses(protocol: FactoryProtocol, noise: Noise) -> Iterator[Charge]:
    """Each channel with what its faults lose, if exactly the rough ones are caught."""
    roles = survey(protocol.factory.recipe, noise.idles).roles
    levels = range(1, protocol.factory.code.levels + 1)
    of_level = {NEVER: 0} | {level: loss_at(protocol, protocol.stage_of_level(level)) for level in levels}
    for node, channel in protocol.graph.placed_channels(noise):
        yield Charge(
            node, channel, tuple(of_level[roles[node].fates[fault].rough_at] for fault, _ in channel.faults)
        )


def model_mistakes(protocol: FactoryProtocol, noise: Noise) -> list[Mistake]:
    """The faults that the model calls rough in a block that does not catch them."""
    table = protocol.table(noise, protocol.product.stabilizers)
    patterns = Counter(
        (site.channel, tuple(map(bool, site.effects())), modelled.weights, real.weights)
        for site, modelled, real in zip(table.sites, model_losses(protocol, noise), losses(protocol, table))
    )
    chances, slopes = [], []
    for (channel, visible, modelled, real), count in patterns.items():
        kinds = [_LATER if loss else _UNCAUGHT if seen else _STABILIZER for seen, loss in zip(visible, real)]
        for kind in _KINDS:
            gains = [
                model - loss if of_fault == kind else 0
                for model, loss, of_fault in zip(modelled, real, kinds)
            ]
            chances.append((kind, channel, tuple(count if gain else 0 for gain in gains)))
            slopes.append((kind, channel, tuple(count * gain for gain in gains)))
    probability, slope = totals(chances), totals(slopes, protocol.first_attempts[protocol.product])
    return [
        Mistake(kind, probability.get(kind, sympy.S.Zero), slope.get(kind, sympy.S.Zero)) for kind in _KINDS
    ]
