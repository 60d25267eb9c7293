"""Random changes to a layout that leave its state as it was.

A change gives some sources an effect. That *defect* is a matrix of low rank, and inserting a gate adds a
matrix of rank one to it: the sources that reach one of its wires, times the effect of the other. So a
change is repaired by random gates that each lower the rank.
"""

from typing import Any

import numpy as np

from q1sym.exact.contraction.compiling import compiled, inlined
from q1sym.rewiring.kernel.records import ENTERS, MAX_DEFECT, MAX_GATES

Record = Any
signed: Any = np.int64
"""Compiled code would join a signed and an unsigned word as a float."""

_SOURCES, _EFFECTS = 0, 1
_WIRE, _FROM, _TO, _COORDINATES = range(4)
_IS_ODD = 0x6996
"""Bit n says whether n has an odd number of ones."""

_REMOVE, _EXCHANGE, _DISPLACE, _REDIRECT, _ADD, _RELOCATE = range(6)
_PERCENTAGES = {
    (_REMOVE, 0): 8,
    (_REMOVE, 1): 30,
    (_REMOVE, 2): 24,
    (_EXCHANGE, 0): 4,
    (_EXCHANGE, 1): 13,
    (_DISPLACE, 0): 8,
    (_REDIRECT, 0): 8,
    (_ADD, 0): 4,
    (_RELOCATE, 0): 1,
}
"""What is done at one gate, and how many of its neighbours are removed too."""
_MOVES = np.repeat([*_PERCENTAGES], [*_PERCENTAGES.values()], axis=0)


@inlined
def _random_bits(work: Record) -> int:
    """The 31 best bits of Knuth's linear congruential generator."""
    work.random = work.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return signed(work.random >> np.uint64(33))


@inlined
def _below(work: Record, limit: int) -> int:
    return _random_bits(work) * limit >> 31


@inlined
def uniform(work: Record) -> float:
    """A random number above 0 and below 1."""
    return (_random_bits(work) + 0.5) / 2**31


@compiled
def _remove(layout: Record, place: int) -> None:
    layout.count -= 1
    for gate in range(place, layout.count):
        layout.gates[gate, 0], layout.gates[gate, 1] = layout.gates[gate + 1, 0], layout.gates[gate + 1, 1]


@compiled
def _insert(layout: Record, place: int, control: int, target: int) -> None:
    for gate in range(layout.count, place, -1):
        layout.gates[gate, 0], layout.gates[gate, 1] = layout.gates[gate - 1, 0], layout.gates[gate - 1, 1]
    layout.gates[place, 0], layout.gates[place, 1] = control, target
    layout.count += 1


@compiled
def _neighbour(layout: Record, place: int, wire: int, work: Record) -> int:
    """A gate on the wire, just before or after the gap `place`, and at times further off. -1 if none."""
    direction = 2 * _below(work, 2) - 1
    found = -1
    for _ in range(2):
        gate = place if direction > 0 else place - 1
        while 0 <= gate < layout.count:
            if layout.gates[gate, 0] == wire or layout.gates[gate, 1] == wire:
                found = gate
                if _below(work, 4):
                    return found
            gate += direction
        if found >= 0:
            break
        direction = -direction
    return found


@compiled
def _exchange_pasts(layout: Record, place: int, first: int, second: int) -> None:
    """Let two wires change places in all that comes before a gap."""
    if layout.starts[first] == ENTERS or layout.starts[second] == ENTERS:
        return
    layout.starts[first], layout.starts[second] = layout.starts[second], layout.starts[first]
    for gate in range(place):
        for end in range(2):
            wire = layout.gates[gate, end]
            if wire in (first, second):
                layout.gates[gate, end] = wire ^ first ^ second


@compiled
def _factor_defect(terrain: Record, layout: Record, side: int, work: Record) -> int:
    """Write the defect as a sum of products of sources and effects, and return its rank."""
    effect = work.wire_value
    for wire in range(terrain.wires):
        effect[wire] = terrain.end_effect[side, wire]
    for gate in range(layout.count - 1, -1, -1):
        effect[layout.gates[gate, side]] ^= effect[layout.gates[gate, 1 - side]]
    sources = terrain.entering_sources[side]
    for source in range(sources):
        work.rows[source] = effect_on(terrain.entering_source[side, source], work)
    for wire in range(terrain.wires):
        work.rows[sources] = effect[wire]
        sources += layout.starts[wire] == side
    rank = 0
    for source in range(sources):
        row = work.rows[source]
        if row and rank <= MAX_DEFECT:
            pivot, column = row & -row, 0
            for other in range(source, sources):
                has_pivot = signed(work.rows[other] & pivot != 0)
                column |= has_pivot << other
                work.rows[other] ^= row & -has_pivot
            work.defect[_SOURCES, rank], work.pivot[_SOURCES, rank] = column, 1 << source
            work.defect[_EFFECTS, rank], work.pivot[_EFFECTS, rank] = row, pivot
            rank += 1
    return rank


@inlined
def effect_on(wires: int, work: Record) -> int:
    """The joint effect of errors on a bit set of wires, after a backward sweep."""
    effect, wire = 0, 0
    while wires:
        effect ^= work.wire_value[wire] & -(wires & 1)
        wires >>= 1
        wire += 1
    return effect


@inlined
def _note_stretch(kind: int, wire: int, first_gap: int, last_gap: int, rank: int, work: Record) -> None:
    """Keep a stretch of a wire if its value is a sum of the defect's factors."""
    rest, coordinates = work.wire_value[wire], 0
    for factor in range(rank):
        has_pivot = signed(rest & work.pivot[kind, factor] != 0)
        rest ^= work.defect[kind, factor] & -has_pivot
        coordinates |= has_pivot << factor
    if rest == 0 and coordinates:
        stretch = work.stretch[kind, work.stretches[kind]]
        stretch[_WIRE], stretch[_FROM], stretch[_TO] = wire, first_gap, last_gap
        stretch[_COORDINATES] = coordinates
        work.stretches[kind] += 1


@compiled
def _find_stretches(terrain: Record, layout: Record, side: int, rank: int, work: Record) -> None:
    """List where a gate could take its sources from, and where it could find its effect."""
    value, mark = work.wire_value, work.wire_mark
    work.stretches[_SOURCES] = work.stretches[_EFFECTS] = 0
    sources = terrain.entering_sources[side]
    for wire in range(terrain.wires):
        is_source = signed(layout.starts[wire] == side)
        value[wire], mark[wire] = is_source << sources, 0
        sources += is_source
        if layout.starts[wire] == ENTERS:
            for source in range(terrain.entering_sources[side]):
                value[wire] |= (terrain.entering_source[side, source] >> wire & 1) << source
    for gate in range(layout.count):
        wire = layout.gates[gate, 1 - side]
        _note_stretch(_SOURCES, wire, mark[wire], gate, rank, work)
        value[wire] ^= value[layout.gates[gate, side]]
        mark[wire] = gate + 1
    for wire in range(terrain.wires):
        _note_stretch(_SOURCES, wire, mark[wire], layout.count, rank, work)
        value[wire], mark[wire] = terrain.end_effect[side, wire], layout.count
    for gate in range(layout.count - 1, -1, -1):
        wire = layout.gates[gate, side]
        _note_stretch(_EFFECTS, wire, gate + 1, mark[wire], rank, work)
        value[wire] ^= value[layout.gates[gate, 1 - side]]
        mark[wire] = gate
    for wire in range(terrain.wires):
        _note_stretch(_EFFECTS, wire, 0, mark[wire], rank, work)


@compiled
def _lower_rank(terrain: Record, layout: Record, side: int, work: Record) -> bool:
    """Insert one of the gates that lower the defect's rank, if there is any."""
    choices = spreading = receiving = first_gap = last_gap = 0
    for one in range(work.stretches[_SOURCES]):
        for other in range(work.stretches[_EFFECTS]):
            source, effect = work.stretch[_SOURCES, one], work.stretch[_EFFECTS, other]
            first, last = max(source[_FROM], effect[_FROM]), min(source[_TO], effect[_TO])
            is_odd = _IS_ODD >> (source[_COORDINATES] & effect[_COORDINATES]) & 1
            if is_odd and first <= last and terrain.may_join[source[_WIRE], effect[_WIRE]]:
                choices += 1
                if _below(work, choices) == 0:
                    spreading, receiving, first_gap, last_gap = source[_WIRE], effect[_WIRE], first, last
    if choices:
        control, target = (receiving, spreading) if side else (spreading, receiving)
        _insert(layout, first_gap + _below(work, last_gap - first_gap + 1), control, target)
    return choices > 0


@compiled
def _disturb(terrain: Record, layout: Record, work: Record) -> bool:
    """Make a random change around one gate, unless it cannot be made."""
    move, place, end = _below(work, len(_MOVES)), _below(work, layout.count), _below(work, 2)
    kind, removals = _MOVES[move, 0], _MOVES[move, 1]
    control, target = signed(layout.gates[place, 0]), signed(layout.gates[place, 1])
    wire, stranger = target if end else control, _below(work, terrain.wires)
    if kind == _RELOCATE:
        _exchange_pasts(layout, layout.count, wire, stranger)
        return True
    if kind == _ADD:
        place += _below(work, 2)
    else:
        _remove(layout, place)
    if kind == _EXCHANGE:
        _exchange_pasts(layout, place, control, target)
    elif kind == _DISPLACE:
        passed = _neighbour(layout, place, wire, work)
        if passed < 0:
            return False
        _insert(layout, passed + 1 if passed >= place else passed, control, target)
    elif kind != _REMOVE:
        if not terrain.may_join[wire, stranger]:
            return False
        _insert(layout, place, stranger if end else wire, wire if end else stranger)
    for _ in range(removals):
        place = _neighbour(layout, place, wire, work)
        if place < 0:
            return False
        wire = signed(layout.gates[place, _below(work, 2)])
        _remove(layout, place)
    return True


@compiled
def change(terrain: Record, layout: Record, work: Record) -> bool:
    """Make a random change and repair it on one side. If that fails, the layout is of no further use."""
    if not (0 < layout.count < MAX_GATES - MAX_DEFECT and _disturb(terrain, layout, work)):
        return False
    side = _below(work, 2)
    rank = _factor_defect(terrain, layout, side, work)
    while 0 < rank <= MAX_DEFECT:
        _find_stretches(terrain, layout, side, rank, work)
        if not _lower_rank(terrain, layout, side, work):
            return False
        rank = _factor_defect(terrain, layout, side, work) if rank > 1 else 0
    return rank == 0


@compiled
def reorder(terrain: Record, layout: Record, work: Record) -> None:
    """List the same circuit in another order, in which other stretches of its wires overlap."""
    direction = 2 * _below(work, 2) - 1
    for wire in range(terrain.wires):
        work.ready[wire] = 0.0
    for count in range(layout.count):
        gate = count if direction > 0 else layout.count - 1 - count
        first, second = terrain.qubit[layout.gates[gate, 0]], terrain.qubit[layout.gates[gate, 1]]
        time = max(work.ready[first], work.ready[second]) + 1 / (uniform(work) + 0.05)
        work.ready[first] = work.ready[second] = time
        work.priority[gate] = direction * time
    for gate in range(1, layout.count):
        priority, control, target = work.priority[gate], layout.gates[gate, 0], layout.gates[gate, 1]
        place = gate
        while place and work.priority[place - 1] > priority:
            work.priority[place] = work.priority[place - 1]
            layout.gates[place, 0] = layout.gates[place - 1, 0]
            layout.gates[place, 1] = layout.gates[place - 1, 1]
            place -= 1
        work.priority[place], layout.gates[place, 0], layout.gates[place, 1] = priority, control, target


@compiled
def fingerprint(terrain: Record, layout: Record, work: Record) -> np.uint64:
    """A hash of the circuit, whatever the order in which it is listed."""
    history = work.wire_value
    for wire in range(terrain.wires):
        history[wire] = 4 * wire + layout.starts[wire]
    total = np.uint64(0)
    for gate in range(layout.count):
        control, target = layout.gates[gate, 0], layout.gates[gate, 1]
        mixed = np.uint64(history[control]) * np.uint64(0x9E3779B97F4A7C15)
        mixed += np.uint64(history[target]) * np.uint64(0xC2B2AE3D27D4EB4F)
        mixed ^= mixed >> np.uint64(29)
        history[control], history[target] = signed(mixed), signed(~mixed)
        total += mixed
    return total
