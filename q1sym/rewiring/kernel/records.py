"""The records that compiled code works on. Their sizes are fixed, so it is compiled once for all circuits.

A *side* is 0 for X errors and 1 for Z errors. An error of a side spreads from a gate's wire of that
number, the control being 0, to its other wire. An *effect* holds what an error flips: the output's
stabilizers in its low `SYNDROME_BITS`, and the checks above those. A *source* is an error that changes
nothing at the start, such as X on |+>. The state is right exactly when no source has an effect.
"""

import numpy as np

SIDES = X_ERRORS, Z_ERRORS = 0, 1
MAX_WIRES = 128
MAX_GATES = 384
MAX_INCOMING = 1024
MAX_SOURCES = 63
SYNDROME_BITS = 22
CHECK_BITS = 63 - SYNDROME_BITS
SYNDROME = (1 << SYNDROME_BITS) - 1
MAX_ORDER = 3
"""The largest sets of faults that are summed."""

DEPTH_PRICE, GATE_PRICE = 5e-4, 1e-3
"""The share of the loss that a step and a gate are always worth. Of equal circuits, the simpler wins."""

ENTERS = 2
"""The start of a wire that an earlier stage brings. Any other starts as the side of which it is a source."""
STEPS, REAL_TIME = 0, 1

MAX_MECHANISMS = MAX_WIRES + MAX_GATES + MAX_INCOMING
MAX_ENTRIES = 13 * MAX_GATES + MAX_WIRES
MAX_DEFECT = 4
SLOTS = 1 << 13
REMEMBERED = 1 << 15


def _record(**fields: tuple) -> np.dtype:
    """Each field is given by its type, and then its shape."""
    return np.dtype([(name, kind, tuple(shape)) for name, (kind, *shape) in fields.items()], align=True)


LAYOUT = _record(
    count=(np.int64,),
    gates=(np.uint8, MAX_GATES, 2),
    starts=(np.uint8, MAX_WIRES),
)
"""What a move changes: the gates in time order, and how each wire starts."""

STAKE = _record(
    loss=(np.float64,),
    guard=(np.float64,),
    forbidden=(np.int64,),
)
"""What one syndrome of a side adds to the rate that is minimised, and to the one that may not grow.

Bit s of `forbidden` says that no accepted set of s faults may leave it.
"""

TERRAIN = _record(
    wires=(np.int64,),
    qubit=(np.uint8, MAX_WIRES),  # The wires of one qubit follow each other in the order of their numbers.
    is_output=(np.uint8, MAX_WIRES),
    end_effect=(np.int64, 2, MAX_WIRES),
    detected=(np.int64, 2),  # The bits of an effect that reject a run, here or in a later stage.
    first_side=(np.int64,),
    order=(np.int64, 2),
    may_join=(np.uint8, MAX_WIRES, MAX_WIRES),
    gate_chance=(np.float32, MAX_WIRES, MAX_WIRES, 2, 4, 4),  # By a side's wires, and the other's.
    start_chance=(np.float64, MAX_WIRES, 2),
    end_chance=(np.float64, 2, MAX_WIRES),
    clocks=(np.int64,),
    has_idling=(np.uint8,),
    waits_from_start=(np.uint8,),
    idle_chance=(np.float64, 2, MAX_WIRES, 3),  # Of X, Z and Y, in one unit of each clock.
    start_time=(np.float64, 2, MAX_WIRES, 3),
    gate_time=(np.float32, 2, MAX_WIRES, MAX_WIRES),
    end_time=(np.float64, 2, MAX_WIRES),
    entering_sources=(np.int64, 2),
    entering_source=(np.int64, 2, MAX_SOURCES),  # As a bit set of wires.
    incoming=(np.int64, 2),
    incoming_wires=(np.int64, 2, MAX_INCOMING),
    incoming_checks=(np.int64, 2, MAX_INCOMING),
    incoming_chance=(np.float64, 2, MAX_INCOMING),
)
"""What no move changes: the wires' ends, the noise, and the faults of earlier stages."""

MEASURES = _record(
    loss=(np.float64,),
    guard=(np.float64,),
    discards=(np.float64,),
    gates=(np.int64,),
    qubits=(np.int64,),
    depth=(np.int64,),
)
"""What a layout is judged by. The rates are to leading order."""

GOAL = _record(
    most=(MEASURES,),
    gate_price=(np.float64,),
    excess_price=(np.float64,),  # Of each gate, qubit or step too many.
)
"""The budget, and prices in units of the logarithm of the loss."""

FIND = _record(measures=(MEASURES,), layout=(LAYOUT,))

WORK = _record(
    random=(np.uint64,),
    measures=(MEASURES,),
    sets=(np.int64,),  # How many have been summed.
    climbs=(np.int64,),  # How many of the moves that were made cost more than a few steps.
    # One sweep.
    wire_value=(np.int64, MAX_WIRES),
    wire_mark=(np.int64, MAX_WIRES),
    # A repair.
    rows=(np.int64, MAX_SOURCES),
    defect=(np.int64, 2, MAX_DEFECT + 1),
    pivot=(np.int64, 2, MAX_DEFECT + 1),
    stretches=(np.int64, 2),
    stretch=(np.int64, 2, MAX_WIRES + MAX_GATES, 4),
    # A schedule.
    ready=(np.float64, MAX_WIRES),
    holder=(np.int64, MAX_WIRES),
    priority=(np.float64, MAX_GATES),
    idling=(np.float64, 2 * MAX_GATES + MAX_WIRES, 3),
    # The mechanisms of each side, which are its distinct effects, in groups that fire the same checks.
    effect=(np.int64, 2, MAX_MECHANISMS),
    after_gate=(np.uint16, 2, MAX_GATES, 3),
    at_start=(np.uint16, 2, MAX_WIRES),
    same_as=(np.uint16, 2, MAX_MECHANISMS),
    group_of=(np.uint16, 2, MAX_MECHANISMS),
    next_member=(np.int16, 2, MAX_MECHANISMS),
    groups=(np.int64, 2),
    first_member=(np.int16, 2, MAX_MECHANISMS),
    group_checks=(np.int64, 2, MAX_MECHANISMS),
    group_slot=(np.uint16, 2, MAX_MECHANISMS),
    group_in_slot=(np.int16, 2, SLOTS),
    # The chances of one side's mechanisms, and the entries for their faults that the other side detects.
    quiet=(np.float64, MAX_MECHANISMS),
    loud=(np.float64, MAX_MECHANISMS),
    entries=(np.int64,),
    entry_key=(np.int64, MAX_ENTRIES),
    entry_mechanism=(np.uint16, MAX_ENTRIES),
    entry_chance=(np.float64, MAX_ENTRIES),
    entry_slot=(np.uint16, MAX_ENTRIES),
    next_entry=(np.uint16, MAX_ENTRIES),
    entry_in_slot=(np.uint16, SLOTS),
    member_syndrome=(np.uint32, MAX_MECHANISMS),
    member_chance=(np.float64, MAX_MECHANISMS),
    member_loud=(np.float64, MAX_MECHANISMS),
    group_start=(np.int64, MAX_MECHANISMS + 1),
    pair_syndromes=(np.int64,),
    # Costs of the layouts that were last tried.
    known_hash=(np.uint64, REMEMBERED),
    known_cost=(np.float64, REMEMBERED),
)
"""Scratch space."""

PAIR = _record(chance=(np.float64,), listed=(np.uint32,))
"""For each syndrome, the chance that an accepted pair of faults leaves it. `listed` names those with any."""
