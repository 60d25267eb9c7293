"""First-order accounts: which single faults are caught, where, and what each one costs."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import sympy

from q1sym.circuit.channels import Channel
from q1sym.circuit.noise import Noise
from q1sym.circuit.table import FaultTable, Site
from q1sym.polar.factory import Factory
from q1sym.polar.model.survey import NEVER, Role, survey

Key = TypeVar("Key", bound=Hashable)


def totals(entries: Iterable[tuple[Key, Channel, tuple[int, ...]]], unit: int = 1) -> dict[Key, sympy.Expr]:
    """For each key, the sum of its faults' probabilities times their weights, which are in 1/`unit`."""
    terms: dict[Key, list[sympy.Expr]] = {}
    for (key, channel, weights), count in Counter(entries).items():
        terms.setdefault(key, []).extend(
            chance * sympy.Rational(weight * count, unit)
            for (_, chance), weight in zip(channel.faults, weights)
        )
    return {key: total for key, own in terms.items() if (total := sympy.Add(*own)) != 0}


def caught_at(table: FaultTable) -> Iterator[tuple[Site, list[int], list[int]]]:
    """Each site, its faults' effects, and the level that catches each. The table starts with the checks."""
    levels = [NEVER, *map(table.graph.level_of, table.graph.checks), *[NEVER] * sum(table.widths[1:])]
    for site in table.sites:
        effects = site.effects()
        yield site, effects, [levels[(effect & -effect).bit_length()] for effect in effects]


def lost_qubits(factory: Factory, level: int) -> int:
    """The length of the state that is discarded when a fault is caught at a level."""
    return (
        0
        if level == NEVER
        else factory.code.length
        if factory.factory_size == 1
        else 1 << factory.block_end(level)
    )


def model_levels(role: Role, channel: Channel) -> list[int]:
    """The level at which the model takes each of a component's faults to be caught."""
    return [role.fates[fault].rough_at for fault, _ in channel.faults]


class Mistake(NamedTuple):
    """Faults that the model charges otherwise than the checks do: their probability, and the rate's slope."""

    kind: str
    probability: sympy.Expr
    exact_minus_model: sympy.Expr


def model_mistakes(factory: Factory, noise: Noise) -> list[Mistake]:
    """The single faults that the model calls rough in a block that does not catch them."""
    found = survey(factory.recipe, noise.idles)
    table = FaultTable(found.graph, noise, found.graph.checks, found.graph.stabilizers)
    cost = {level: lost_qubits(factory, level) for level in (*range(1, factory.code.levels + 1), NEVER)}
    patterns = Counter(
        (found.roles[site.node], site.channel, tuple(map(bool, effects)), tuple(levels))
        for site, effects, levels in caught_at(table)
    )
    chances, slopes = [], []
    kinds = ("a stabilizer", "caught in a later block", "never caught")
    for (role, channel, visible, levels), count in patterns.items():
        gains = [cost[model] - cost[real] for model, real in zip(model_levels(role, channel), levels)]
        names = [kinds[0 if not seen else 1 if level != NEVER else 2] for seen, level in zip(visible, levels)]
        for kind in kinds:
            own = [gain * count * (name == kind) for gain, name in zip(gains, names)]
            chances.append((kind, channel, tuple(count * bool(gain) for gain in own)))
            slopes.append((kind, channel, tuple(own)))
    probability, slope = totals(chances), totals(slopes, factory.code.length)
    return [
        Mistake(kind, probability.get(kind, sympy.S.Zero), slope.get(kind, sympy.S.Zero)) for kind in kinds
    ]
