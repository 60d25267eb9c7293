"""Simulated annealing of one layout.

The greatest cost that a move may have is drawn first. A layout's cost only grows as its sums go on, so
most moves are rejected long before they are summed to the end.
"""

import math
from typing import Any

import numpy as np

from q1sym.exact.contraction.compiling import compiled, inlined
from q1sym.rewiring.kernel.moves import Record, change, fingerprint, reorder, signed, uniform
from q1sym.rewiring.kernel.records import DEPTH_PRICE, REMEMBERED
from q1sym.rewiring.kernel.sums import (
    group_mechanisms,
    sum_discards,
    sum_small_sets,
    sum_triples,
    trace_effects,
)
from q1sym.rewiring.kernel.timetable import schedule

_MOST_GATES_TOO_MANY = 8
_MOVES_IN_ONE_ORDER = 16
_GUARD_PRICE = 10.0
_DISCARD_PRICE = 20.0
_NO_LOSS = 1e-200


@compiled
def _penalty(goal: Record, measures: Record) -> float:
    """The cost of all but the loss."""
    most = goal.most
    excess = max(0, measures.gates - most.gates) + max(0, measures.qubits - most.qubits)
    excess += max(0, measures.depth - most.depth)
    penalty = goal.gate_price * measures.gates + DEPTH_PRICE * measures.depth + goal.excess_price * excess
    penalty += _GUARD_PRICE * max(0.0, (measures.guard + _NO_LOSS) / (most.guard + _NO_LOSS) - 1)
    return penalty + _DISCARD_PRICE * max(0.0, measures.discards - most.discards)


@inlined
def _cost(goal: Record, measures: Record) -> float:
    return _penalty(goal, measures) + math.log(measures.loss + _NO_LOSS)


@compiled
def _is_sound(terrain: Record, layout: Record, stakes: Any, work: Record) -> bool:
    """Whether it makes the right state, fits the qubits, and tolerates all single faults and most pairs."""
    for side in range(2):
        if not trace_effects(terrain, layout, side, stakes, work):
            return False
    for side in range(2):
        if not group_mechanisms(terrain, layout, side, stakes, work):
            return False
    return schedule(terrain, layout, work)


@compiled
def _bounded_cost(
    terrain: Record, layout: Record, goal: Record, most_cost: float, stakes: Any, pairs: Any, work: Record
) -> float:
    """A sound layout's cost, with its measures in `work`. Above `most_cost` it is only a lower bound."""
    measures = work.measures
    measures.loss = measures.guard = measures.discards = 0.0
    measures.gates = layout.count
    for turn in range(2):
        side = terrain.first_side ^ turn
        if not sum_small_sets(terrain, layout, side, stakes, pairs, work):
            return math.inf
        if terrain.order[side] > 2:
            most_loss = math.exp(most_cost - _penalty(goal, measures))
            if not sum_triples(side, stakes, most_loss, work):
                return math.inf
        if _cost(goal, measures) > most_cost:
            return _cost(goal, measures)
    measures.discards = sum_discards(terrain, layout, work)
    return _cost(goal, measures)


@inlined
def _demerit(measures: Record) -> float:
    return measures.loss * (1 + DEPTH_PRICE * measures.depth)


@inlined
def _is_within(most: Record, measures: Record) -> bool:
    fits = measures.gates <= most.gates and measures.qubits <= most.qubits and measures.depth <= most.depth
    return fits and measures.guard <= most.guard and measures.discards <= most.discards


@compiled
def anneal(
    terrains: Any,
    stakes: Any,
    goals: Any,
    moves: int,
    temperature: float,
    walk: Any,
    finds: Any,
    pairs: Any,
    works: Any,
) -> float:
    """Move `walk[0]` at one temperature, and return its last cost. `walk[1]` is scratch space.

    `finds[n]` becomes the best layout of n gates within the budget. An array of one record stands for that.
    """
    terrain, goal, work = terrains[0], goals[0], works[0]
    current, trial = walk[0], walk[1]
    cost = math.inf
    if _is_sound(terrain, current.layout, stakes, work):
        cost = _bounded_cost(terrain, current.layout, goal, cost, stakes, pairs, work)
        current.measures = work.measures
    own_hash = fingerprint(terrain, current.layout, work)
    for move in range(moves):
        if move % _MOVES_IN_ONE_ORDER == 0:
            reorder(terrain, current.layout, work)
        trial.layout = current.layout
        if not change(terrain, trial.layout, work):
            continue
        if trial.layout.count > max(current.layout.count, goal.most.gates + _MOST_GATES_TOO_MANY):
            continue
        most_cost = cost - temperature * math.log(uniform(work))
        trial_hash = fingerprint(terrain, trial.layout, work)
        slot = signed(trial_hash >> np.uint64(40)) % REMEMBERED
        is_known_to_fail = work.known_hash[slot] == trial_hash and work.known_cost[slot] > most_cost
        if trial_hash == own_hash or is_known_to_fail:
            continue
        trial_cost = math.inf
        is_sound = _is_sound(terrain, trial.layout, stakes, work)
        if is_sound and work.measures.qubits <= max(current.measures.qubits, goal.most.qubits):
            trial_cost = _bounded_cost(terrain, trial.layout, goal, most_cost, stakes, pairs, work)
        work.known_hash[slot], work.known_cost[slot] = trial_hash, trial_cost
        if trial_cost > most_cost or trial_cost == math.inf:
            continue
        current.layout, current.measures = trial.layout, work.measures
        work.climbs += trial_cost > cost + 4 * DEPTH_PRICE
        cost, own_hash = trial_cost, trial_hash
        best = finds[current.layout.count]
        if _demerit(current.measures) < _demerit(best.measures) and _is_within(goal.most, current.measures):
            best.layout, best.measures = current.layout, current.measures
    return cost
