"""Simulated annealing of one layout.

The greatest cost that a move may have is drawn first. A layout's cost only grows as its sums go on, so
most moves are rejected long before they are summed to the end.
"""

import math
from typing import Any

import numpy as np

from q1sym.exact.contraction.compiling import compiled, inlined
from q1sym.rewiring.kernel.moves import Record, change, fingerprint, reorder, uniform
from q1sym.rewiring.kernel.records import REMEMBERED
from q1sym.rewiring.kernel.sums import (
    group_mechanisms,
    schedule,
    sum_discards,
    sum_small_sets,
    sum_triples,
    trace_effects,
)

_MOST_EXCESS = 8
_MOVES_IN_ONE_ORDER = 16
_DEPTH_PRICE = 1e-4
"""Of equally good circuits, the shallower wins."""
_DISCARD_PRICE = 20.0
_NO_LOSS = 1e-200


@inlined
def _excess(most: Record, measures: Record) -> int:
    """How many gates, qubits and steps there are too many."""
    excess = max(0, measures.gates - most.gates) + max(0, measures.qubits - most.qubits)
    return excess + max(0, measures.depth - most.depth)


@inlined
def _penalty(goal: Record, measures: Record) -> float:
    """The cost of all but the loss."""
    most, excess = goal.most, _excess(goal.most, measures)
    penalty = goal.gate_price * measures.gates + _DEPTH_PRICE * measures.depth + goal.excess_price * excess
    penalty += goal.guard_price * max(0.0, measures.guard / most.guard - 1)
    return penalty + _DISCARD_PRICE * max(0.0, measures.discards - most.discards)


@compiled
def _cost(goal: Record, measures: Record) -> float:
    above = math.log((measures.loss + _NO_LOSS) / goal.most.loss)
    return _penalty(goal, measures) + max(above, goal.loss_price * above)


@compiled
def _bounded_cost(
    terrain: Record, layout: Record, goal: Record, most_cost: float, stakes: Any, pairs: Any, work: Record
) -> float:
    """The layout's cost, and its measures in `work`. Above `most_cost` it is only a lower bound."""
    measures = work.measures
    measures.loss = measures.guard = measures.discards = 0.0
    measures.gates = layout.count
    for side in range(2):
        if not trace_effects(terrain, layout, side, stakes, work):
            return math.inf
    work.stats[work.kind, 3] += 1
    for side in range(2):
        if not group_mechanisms(terrain, layout, side, stakes, work):
            return math.inf
    if not schedule(terrain, layout, work):
        return math.inf
    work.stats[work.kind, 4] += 1
    for turn in range(2):
        side = terrain.first_side ^ turn
        if not sum_small_sets(terrain, layout, side, stakes, pairs, work):
            return math.inf
        cost = _cost(goal, measures)
        if cost > most_cost:
            return cost
        if terrain.order[side] > 2:
            room = most_cost - _penalty(goal, measures)
            most_loss = goal.most.loss * math.exp(min(room, room / goal.loss_price))
            if not sum_triples(side, stakes, most_loss, work):
                return most_cost + 1e-9
            cost = _cost(goal, measures)
            if cost > most_cost:
                return cost
        work.stats[work.kind, 5] += turn == 0
    measures.discards = sum_discards(terrain, layout, work)
    return _cost(goal, measures)


@inlined
def _is_within(most: Record, measures: Record) -> bool:
    fits = measures.qubits <= most.qubits and measures.depth <= most.depth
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

    `finds[n]` becomes the best layout of n gates that keeps the rest of the budget. An array of one record
    stands for that record.
    """
    terrain, goal, work = terrains[0], goals[0], works[0]
    current, trial = walk[0], walk[1]
    cost = _bounded_cost(terrain, current.layout, goal, math.inf, stakes, pairs, work)
    current.measures = work.measures
    own_hash = fingerprint(terrain, current.layout, work)
    for move in range(moves):
        if move % _MOVES_IN_ONE_ORDER == 0:
            reorder(terrain, current.layout, work)
        work.moves_within += _excess(goal.most, current.measures) == 0
        trial.layout = current.layout
        kind = change(terrain, trial.layout, goal.mix, work)
        work.kind = kind if kind >= 0 else -1 - kind
        work.stats[work.kind, 0] += 1
        if kind < 0:
            continue
        if trial.layout.count > max(current.layout.count, goal.most.gates + _MOST_EXCESS):
            continue
        work.stats[work.kind, 1] += 1
        trial_hash = fingerprint(terrain, trial.layout, work)
        slot = np.int64(trial_hash >> np.uint64(40)) % REMEMBERED
        most_cost = cost - temperature * math.log(uniform(work))
        if trial_hash == own_hash or (work.known_hash[slot] == trial_hash and work.known_cost[slot] > most_cost):
            continue
        work.stats[work.kind, 2] += 1
        trial_cost = _bounded_cost(terrain, trial.layout, goal, most_cost, stakes, pairs, work)
        work.known_hash[slot], work.known_cost[slot] = trial_hash, trial_cost
        if trial_cost > most_cost or trial_cost == math.inf:
            continue
        work.stats[work.kind, 6] += 1
        work.stats[work.kind, 7] += trial_cost < cost - 1e-3
        current.layout, current.measures = trial.layout, work.measures
        cost, own_hash = trial_cost, trial_hash
        best = finds[current.layout.count]
        if current.measures.loss < best.measures.loss and _is_within(goal.most, current.measures):
            best.layout, best.measures = current.layout, current.measures
    return cost
