"""A layout's rates to leading order, as sums over the accepted sets of up to three faults.

The sides are summed apart, but a fault that has a part on the other side may fire a check there. Those
are its *loud* faults, and the others its *quiet* ones. Much of what a circuit can gain lies in that.
"""

from typing import Any

import numpy as np

from q1sym.exact.contraction.compiling import compiled, inlined
from q1sym.rewiring.kernel.moves import Record, effect_on, signed
from q1sym.rewiring.kernel.records import (
    ENTERS,
    MAX_GATES,
    SLOTS,
    SYNDROME,
    SYNDROME_BITS,
    X_ERRORS,
    Z_ERRORS,
)
from q1sym.rewiring.kernel.timetable import is_used

_LOUD_SHARE = 0.15
"""In a set of three that cancels, about this share of a loud fault's chance counts. Pairs are exact."""
_PAST_ROUNDING = 1 + 1e-9
_Y = 2
_QUIET_GROUP = 0


@inlined
def _slot_of(key: int) -> int:
    return signed(np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)) & SLOTS - 1


@inlined
def _group_slot(checks: int, side: int, work: Record) -> int:
    """The slot of the group that fires these checks, or the empty one in which it belongs."""
    slot = _slot_of(checks)
    while (
        work.group_in_slot[side, slot] and work.group_checks[side, work.group_in_slot[side, slot]] != checks
    ):
        slot = slot + 1 & SLOTS - 1
    return slot


@compiled
def trace_effects(terrain: Record, layout: Record, side: int, stakes: Any, work: Record) -> bool:
    """Find each mechanism's effect. False if the state is wrong, or one fault does too much harm.

    There is a mechanism for each wire's end, one for each gate, and one for each fault that comes in.
    """
    value, effect, current = work.wire_value, work.effect[side], work.at_start[side]
    for wire in range(terrain.wires):
        value[wire] = effect[wire] = terrain.end_effect[side, wire]
        current[wire] = wire
    for gate in range(layout.count - 1, -1, -1):
        mechanism = terrain.wires + gate
        work.after_gate[side, gate, 0] = current[layout.gates[gate, 0]]
        work.after_gate[side, gate, 1] = current[layout.gates[gate, 1]]
        work.after_gate[side, gate, 2] = mechanism
        wire = layout.gates[gate, side]
        value[wire] ^= value[layout.gates[gate, 1 - side]]
        effect[mechanism], current[wire] = value[wire], mechanism
    own = terrain.wires + layout.count
    for fault in range(terrain.incoming[side]):
        carried = effect_on(terrain.incoming_wires[side, fault], work)
        effect[own + fault] = carried ^ terrain.incoming_checks[side, fault]
    flaws = 0
    for source in range(terrain.entering_sources[side]):
        flaws |= effect_on(terrain.entering_source[side, source], work)
    for wire in range(terrain.wires):
        flaws |= value[wire] if layout.starts[wire] == side else 0
    for mechanism in range(own + terrain.incoming[side]):
        flaws |= stakes[side, effect[mechanism] if effect[mechanism] <= SYNDROME else 0].forbidden & 1 << 1
    return flaws == 0


@compiled
def group_mechanisms(terrain: Record, layout: Record, side: int, stakes: Any, work: Record) -> bool:
    """Merge equal effects, and group them by their checks. False if two faults do too much harm."""
    for group in range(1, work.groups[side]):
        work.group_in_slot[side, work.group_slot[side, group]] = 0
    work.groups[side], work.first_member[side, _QUIET_GROUP] = 1, -1
    for mechanism in range(terrain.wires + layout.count + terrain.incoming[side]):
        effect = work.effect[side, mechanism]
        group = _QUIET_GROUP
        checks = effect >> SYNDROME_BITS
        if checks:
            slot = _group_slot(checks, side, work)
            if not work.group_in_slot[side, slot]:
                new = work.groups[side]
                work.groups[side] += 1
                work.group_in_slot[side, slot], work.group_slot[side, new] = new, slot
                work.group_checks[side, new], work.first_member[side, new] = checks, -1
            group = signed(work.group_in_slot[side, slot])
        member, forbidden = work.first_member[side, group], 0
        while member >= 0 and work.effect[side, member] != effect:
            forbidden |= stakes[side, work.effect[side, member] ^ effect].forbidden
            member = work.next_member[side, member]
        if forbidden & 1 << 2:
            return False
        if member < 0:
            work.next_member[side, mechanism] = work.first_member[side, group]
            work.first_member[side, group] = member = mechanism
            work.group_of[side, mechanism] = group
        work.same_as[side, mechanism] = member
    return True


@inlined
def _add_pair(syndrome: int, chance: float, pairs: Any, work: Record) -> None:
    if pairs[syndrome].chance == 0 and chance > 0:
        pairs[work.pair_syndromes].listed = syndrome
        work.pair_syndromes += 1
    pairs[syndrome].chance += chance


@inlined
def _add_fault(side: int, mechanism: int, fired: int, chance: float, work: Record) -> None:
    """Count a fault of a mechanism, whose part on the other side has `fired` some checks."""
    mechanism = work.same_as[side, mechanism]
    if fired == 0:
        work.quiet[mechanism] += chance
    elif chance > 0 and work.effect[side, mechanism]:
        work.loud[mechanism] += chance
        work.entries += 1
        work.entry_key[work.entries] = fired ^ signed(work.group_of[side, mechanism]) << 52
        work.entry_mechanism[work.entries], work.entry_chance[work.entries] = mechanism, chance


@inlined
def _weigh_gate(terrain: Record, layout: Record, side: int, gate: int, work: Record) -> None:
    """Count a gate's faults, and those of the waits after it. Faults that fire the same checks are merged."""
    other = 1 - side
    of_control = work.effect[other, work.after_gate[other, gate, 0]] & terrain.detected[other]
    of_target = work.effect[other, work.after_gate[other, gate, 1]] & terrain.detected[other]
    for part in range(1, 4):
        chances = terrain.gate_chance[layout.gates[gate, 0], layout.gates[gate, 1], side, part]
        alone, first, second, both = chances[0], chances[1], chances[2], chances[3]
        if terrain.has_idling and part < 3:
            alone += work.idling[2 * gate + part - 1, side]
            first += work.idling[2 * gate, _Y] if part == 1 else 0.0
            second += work.idling[2 * gate + 1, _Y] if part == 2 else 0.0
        if of_control == 0:
            alone, first, second, both = alone + first, 0.0, second + both, 0.0
        elif of_target == 0:
            alone, first, second, both = alone + second, first + both, 0.0, 0.0
        elif of_control == of_target:
            alone, first, second, both = alone + both, first + second, 0.0, 0.0
        mechanism = work.after_gate[side, gate, part - 1]
        work.quiet[work.same_as[side, mechanism]] += alone
        _add_fault(side, mechanism, of_control, first, work)
        _add_fault(side, mechanism, of_target, second, work)
        _add_fault(side, mechanism, of_control ^ of_target, both, work)


@compiled
def _weigh_mechanisms(terrain: Record, layout: Record, side: int, work: Record) -> None:
    """Find each mechanism's quiet and loud chance, and make an entry for each loud fault."""
    own, other = terrain.wires + layout.count, 1 - side
    for mechanism in range(own + terrain.incoming[side]):
        work.quiet[mechanism] = work.loud[mechanism] = 0.0
    work.entries = 0
    for gate in range(layout.count):
        _weigh_gate(terrain, layout, side, gate, work)
    for wire in range(terrain.wires):
        if is_used(terrain, layout, wire, work):
            mechanism = work.at_start[side, wire]
            work.quiet[work.same_as[side, wire]] += terrain.end_chance[side, wire]
            if layout.starts[wire] == other:
                work.quiet[work.same_as[side, mechanism]] += terrain.start_chance[wire, other]
            if terrain.has_idling:
                work.quiet[work.same_as[side, mechanism]] += work.idling[2 * MAX_GATES + wire, side]
                fired = work.effect[other, work.at_start[other, wire]] & terrain.detected[other]
                _add_fault(side, mechanism, fired, work.idling[2 * MAX_GATES + wire, _Y], work)
    for fault in range(terrain.incoming[side]):
        work.quiet[work.same_as[side, own + fault]] += terrain.incoming_chance[side, fault]


@compiled
def _pair_loud_faults(side: int, pairs: Any, work: Record) -> None:
    """Two loud faults are accepted if they fire the same checks on both sides."""
    for entry in range(1, work.entries + 1):
        key, mechanism, chance = work.entry_key[entry], work.entry_mechanism[entry], work.entry_chance[entry]
        slot, twin = _slot_of(key ^ key >> 31), 0
        earlier = signed(work.entry_in_slot[slot])
        while earlier:
            if work.entry_key[earlier] == key:
                partner = work.entry_mechanism[earlier]
                if partner == mechanism:
                    twin = earlier
                else:
                    syndrome = (work.effect[side, partner] ^ work.effect[side, mechanism]) & SYNDROME
                    _add_pair(syndrome, chance * work.entry_chance[earlier], pairs, work)
            earlier = signed(work.next_entry[earlier])
        work.entry_slot[entry] = slot
        if twin:
            work.entry_chance[twin] += chance
        else:
            work.next_entry[entry], work.entry_in_slot[slot] = work.entry_in_slot[slot], entry
    for entry in range(1, work.entries + 1):
        work.entry_in_slot[work.entry_slot[entry]] = 0


@compiled
def _list_members(side: int, work: Record) -> None:
    """Write the syndromes and quiet chances of each group's mechanisms side by side."""
    count = 0
    for group in range(work.groups[side]):
        work.group_start[group] = count
        member = work.first_member[side, group]
        while member >= 0:
            work.member_syndrome[count] = work.effect[side, member] & SYNDROME
            work.member_chance[count] = work.quiet[member]
            work.member_loud[count] = work.loud[member]
            count += work.effect[side, member] != 0 and work.quiet[member] + work.loud[member] > 0
            member = work.next_member[side, member]
    work.group_start[work.groups[side]] = count


@compiled
def sum_small_sets(terrain: Record, layout: Record, side: int, stakes: Any, pairs: Any, work: Record) -> bool:
    """Add the sets that are made of accepted single faults and pairs. False if one does too much harm."""
    _weigh_mechanisms(terrain, layout, side, work)
    _list_members(side, work)
    syndromes, chances, singles = work.member_syndrome, work.member_chance, work.group_start[1]
    loss = guard = 0.0
    for single in range(singles):
        stake = stakes[side, syndromes[single]]
        loss += chances[single] * stake.loss
        guard += chances[single] * stake.guard
    work.pair_syndromes = 0
    _pair_loud_faults(side, pairs, work)
    for group in range(work.groups[side]):
        share = 1 / 3 if group == _QUIET_GROUP else 1.0  # Three accepted faults hold three pairs.
        for first in range(work.group_start[group], work.group_start[group + 1]):
            for second in range(first + 1, work.group_start[group + 1]):
                syndrome, chance = syndromes[first] ^ syndromes[second], chances[first] * chances[second]
                _add_pair(syndrome, share * chance, pairs, work)
                if group == _QUIET_GROUP:
                    loss += (1 - share) * chance * stakes[side, syndrome].loss
                    guard += (1 - share) * chance * stakes[side, syndrome].guard
    forbidden = 0
    for listed in range(work.pair_syndromes):
        syndrome = pairs[listed].listed
        own_loss, own_guard = stakes[side, syndrome].loss, stakes[side, syndrome].guard
        for single in range(singles if terrain.order[side] > 2 else 0):
            stake = stakes[side, syndrome ^ syndromes[single]]
            own_loss += chances[single] * stake.loss
            own_guard += chances[single] * stake.guard
            forbidden |= stake.forbidden
        loss += pairs[syndrome].chance * own_loss
        guard += pairs[syndrome].chance * own_guard
        pairs[syndrome].chance = 0.0
    work.sets += work.pair_syndromes * (singles if terrain.order[side] > 2 else 1)
    work.measures.loss += loss
    work.measures.guard += guard
    return forbidden & 1 << 3 == 0


@compiled
def sum_triples(side: int, stakes: Any, most_loss: float, work: Record) -> bool:
    """Add the sets of three that are accepted only together, until the loss is past `most_loss`.

    False if one does too much harm.
    """
    syndromes, chances, start = work.member_syndrome, work.member_chance, work.group_start
    for member in range(start[work.groups[side]]):
        chances[member] += _LOUD_SHARE * work.member_loud[member]
    loss, guard, forbidden = work.measures.loss, work.measures.guard, 0
    for first_group in range(1, work.groups[side]):
        if loss > _PAST_ROUNDING * most_loss or forbidden & 1 << 3:
            break
        for second_group in range(1, first_group):
            checks = work.group_checks[side, first_group] ^ work.group_checks[side, second_group]
            third_group = work.group_in_slot[side, _group_slot(checks, side, work)]
            if not 0 < third_group < second_group:
                continue
            for first in range(start[first_group], start[first_group + 1]):
                for second in range(start[second_group], start[second_group + 1]):
                    syndrome = syndromes[first] ^ syndromes[second]
                    own_loss = own_guard = 0.0
                    for third in range(start[third_group], start[third_group + 1]):
                        stake = stakes[side, syndrome ^ syndromes[third]]
                        own_loss += chances[third] * stake.loss
                        own_guard += chances[third] * stake.guard
                        forbidden |= stake.forbidden
                    loss += chances[first] * chances[second] * own_loss
                    guard += chances[first] * chances[second] * own_guard
                    work.sets += start[third_group + 1] - start[third_group]
    work.measures.loss, work.measures.guard = loss, guard
    return forbidden & 1 << 3 == 0


@inlined
def _fired(terrain: Record, side: int, mechanism: int, work: Record) -> bool:
    return work.effect[side, mechanism] & terrain.detected[side] != 0


@compiled
def sum_discards(terrain: Record, layout: Record, work: Record) -> float:
    """The summed chances of the faults that are detected."""
    total = 0.0
    for gate in range(layout.count):
        chances = terrain.gate_chance[layout.gates[gate, 0], layout.gates[gate, 1], X_ERRORS]
        for x in range(4):
            x_fired = x > 0 and _fired(terrain, X_ERRORS, work.after_gate[X_ERRORS, gate, x - 1], work)
            for z in range(4):
                z_fired = z > 0 and _fired(terrain, Z_ERRORS, work.after_gate[Z_ERRORS, gate, z - 1], work)
                total += chances[x, z] if x_fired or z_fired else 0.0
                if terrain.has_idling and 0 < x | z < 3 and (x_fired or z_fired):
                    total += work.idling[2 * gate + (x | z) - 1, (x > 0) + 2 * (z > 0) - 1]
    for side in range(2):
        for wire in range(terrain.wires):
            if is_used(terrain, layout, wire, work):
                total += terrain.end_chance[side, wire] if _fired(terrain, side, wire, work) else 0.0
                if _fired(terrain, side, work.at_start[side, wire], work):
                    total += terrain.start_chance[wire, 1 - side] if layout.starts[wire] != ENTERS else 0.0
                    if terrain.has_idling:
                        total += (
                            work.idling[2 * MAX_GATES + wire, side] + work.idling[2 * MAX_GATES + wire, _Y]
                        )
        for fault in range(terrain.incoming[side]):
            if _fired(terrain, side, terrain.wires + layout.count + fault, work):
                total += terrain.incoming_chance[side, fault]
    return total
