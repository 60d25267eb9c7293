"""What a design costs: the qubits of its two factories, and their time steps per accepted pair of states."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import flint

from q1sym.base.algebra.rings import ball_bits
from q1sym.polar.factory import STATES, Factory, Recipe
from q1sym.polar.gadgets import Gadgets
from q1sym.protocol.protocol import MAX_FACTORY_SIZE
from q1sym.protocol.queries.chain import mean_attempts

LogSuccess = Callable[[Recipe, int], float]
"""The logarithm of a block's success, from the recipe up to its end and the level at which it starts."""
_BITS = 160


@functools.cache
def _qubits_a_pair(gadgets: Gadgets) -> int:
    return 2 + max(gadget.ancillas for gadget in gadgets)


def qubits(factory: Factory, factory_size: int) -> int:
    """Both factories together. Each pair of data qubits has the ancillas of the larger gadget."""
    return len(STATES) * factory_size * factory.code.length * _qubits_a_pair(factory.gadgets) // 2


class Price(NamedTuple):
    """A factory for |0>, with the cost of running it and its twin for |+>, and their rates."""

    factory: Factory
    qubit_steps: float
    rates: tuple[float, ...]


@dataclass(frozen=True)
class Pricer:
    """`regroup_steps` time steps are charged to the survivors at each regrouping."""

    log_success: LogSuccess
    regroup_steps: int = 0

    def _steps(self, recipe: Recipe, start: int, end: int) -> float:
        """The qubit time steps of a block, for as many attempts as make one whole state."""
        bits = recipe.bits[max(start, recipe.skipped) : end]
        xx, zz = recipe.gadgets
        steps = bits.count(0) * xx.steps + bits.count(1) * zz.steps
        qubits = _qubits_a_pair(recipe.gadgets) / 2
        return recipe.length * (qubits * steps + (self.regroup_steps if start else 1))

    def _logs(self, factory: Factory) -> Iterator[tuple[Recipe, list[float]]]:
        for recipe in (replace(factory, state=state).recipe for state in STATES):
            yield recipe, [self.log_success(recipe.through(end), start) for start, end in factory.blocks]

    def price(self, factory: Factory) -> Price:
        """The cost of a factory, finite or unbounded."""
        total, rates = 0.0, []
        for recipe, logs in self._logs(factory):
            shares = [math.exp(log) for log in itertools.accumulate(logs[:-1], initial=0.0)]
            if factory.factory_size:
                with ball_bits(_BITS):
                    first = factory.factory_size * recipe.length >> factory.schedule[0]
                    groups = [2 ** (end - start) if start else 1 for start, end in factory.blocks]
                    means = mean_attempts(first, groups, [flint.arb(log).exp() for log in logs])
                scale = factory.factory_size * recipe.length
                shares = [
                    float(mean) * 2**end / scale if mean > 0 else 0
                    for mean, end in zip(means, factory.schedule)
                ]
            rates.append(shares[-1] * math.exp(logs[-1]))
            spent = sum(share * self._steps(recipe, *block) for share, block in zip(shares, factory.blocks))
            total += spent / rates[-1] if rates[-1] else math.inf
        return Price(factory, total, tuple(rates))

    def cheapest_unbounded(self, factory: Factory) -> Price:
        """The best schedule for an unbounded factory, by dynamic programming over the last regrouping."""
        recipes = [replace(factory, state=state).recipe for state in STATES]
        best: list[tuple[Sequence[float], tuple[int, ...]]] = [([0.0] * len(recipes), ())]
        for end in range(1, factory.code.levels + 1):
            options = (
                (
                    [
                        (cost + self._steps(recipe, start, end))
                        * math.exp(min(700, -self.log_success(recipe.through(end), start)))
                        for recipe, cost in zip(recipes, costs)
                    ],
                    (*schedule, end),
                )
                for start, (costs, schedule) in enumerate(best)
            )
            best.append(min(options, key=lambda option: sum(option[0])))
        return self.price(replace(factory, schedule=best[-1][1], factory_size=None))

    def smallest(self, unbounded: Price, share: float, most: int | None) -> Price:
        """The smallest factory whose two rates reach a share of the unbounded ones, or that of `most`."""

        def at(size: int) -> Price:
            return self.price(replace(unbounded.factory, factory_size=size))

        def enough(price: Price) -> bool:
            return all(rate >= share * limit for rate, limit in zip(price.rates, unbounded.rates))

        low, high = 0, min(most or MAX_FACTORY_SIZE, MAX_FACTORY_SIZE)
        if not enough(best := at(high)):
            return best
        while high - low > 1:
            size = min(max(1, 4 * low), (low + high) // 2)
            if enough(price := at(size)):
                high, best = size, price
            else:
                low = size
        return best


def schedules(levels: int) -> Iterator[tuple[int, ...]]:
    """Every schedule."""
    for count in range(levels):
        yield from ((*chosen, levels) for chosen in itertools.combinations(range(1, levels), count))
