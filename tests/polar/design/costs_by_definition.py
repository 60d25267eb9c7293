"""The costs of docs/design.md at p = 1e-3, from the chance that each level passes."""

import functools
import itertools
import math

import numpy as np
from scipy.stats import binom

import q1sym as q
from tests.helpers import related

SHARE = 0.9


@functools.cache
def logical_rate(length, position):
    return float(q.logical(length=length, position=position, p="1e-3"))


@functools.cache
def level_successes(length, z_frozen):
    every_level = range(1, length.bit_length())
    rate = q.rate(
        length=length, position=z_frozen, schedule=list(every_level), method="series", order=4, p="1e-3"
    )
    return [float(level) for level in related(rate, "block_success") or [rate]]


def blocks(length, z_frozen, schedule):
    """For each block: the states that an attempt takes in, its qubit time steps, and its success."""
    levels = level_successes(length, z_frozen)
    for start, end in itertools.pairwise((0, *schedule)):
        data, ancillas = 2**end, 2 ** (end - 1)
        reset_or_regrouping = data
        steps = reset_or_regrouping + 4 * (end - start) * (data + ancillas)
        success = math.prod(levels[level - 1] ** 2 ** (end - level) for level in range(start + 1, end + 1))
        yield 2 ** (end - start), steps, success


def unbounded(length, z_frozen, schedule):
    """The rate, and the qubit time steps for each accepted state."""
    states, spent = length, 0
    for inputs, steps, success in blocks(length, z_frozen, schedule):
        spent += steps * states / inputs
        states *= success / inputs
    return states, spent / states


def finite(length, z_frozen, schedule, size):
    """The same for a factory that drops the states that it cannot group."""
    states, chances, spent = np.array([size * length]), np.ones(1), 0
    for inputs, steps, success in blocks(length, z_frozen, schedule):
        attempts = states // inputs
        spent += steps * (chances @ attempts)
        states = np.arange(attempts.max() + 1)
        chances = chances @ binom.pmf(states, attempts[:, None], success)
    return chances @ states / size, spent / (chances @ states)


def sized(length, position, schedule, max_qubits):
    """The smallest factory that reaches the share of both rates, or the largest that fits, and its cost."""
    both_states = (position, position - 1)
    limits = [unbounded(length, frozen, schedule)[0] for frozen in both_states]
    for size in range(1, max_qubits // (3 * length) + 1):
        rates, costs = zip(*(finite(length, frozen, schedule, size) for frozen in both_states))
        if all(rate >= SHARE * limit for rate, limit in zip(rates, limits)):
            break
    return size, sum(costs)


def cheapest(target, max_length, max_qubits):
    """The costs of some designs that meet the target. All that are left out cost more than the best."""
    costs = {}

    def may_be_best(least_cost):
        return least_cost < 1.001 * min(costs.values(), default=math.inf)

    for levels in range(1, max_length.bit_length()):
        length = 2**levels
        if 3 * length > max_qubits or not may_be_best(2 * length * (1 + 6 * levels)):
            break
        positions = [at for at in range(2, length + 1) if logical_rate(length, at) <= target]
        schedules = [
            (*stops, levels)
            for count in range(levels)
            for stops in itertools.combinations(range(1, levels), count)
        ]
        without_waste = [
            (unbounded(length, at, schedule)[1] + unbounded(length, at - 1, schedule)[1], at, schedule)
            for at, schedule in itertools.product(positions, schedules)
        ]
        for least_cost, position, schedule in sorted(without_waste):
            if may_be_best(least_cost):
                size, cost = sized(length, position, schedule, max_qubits)
                costs[length, position, schedule, size] = cost
    return costs
