"""When a layout's gates run, and the idle noise of the waits between them.

A *stretch* of a wire follows its start or a gate. It has the number 2g after gate g on the control, 2g + 1 on
the target, and 2 `MAX_GATES` + w after the start of wire w.
"""

from q1sym.exact.contraction.compiling import compiled, inlined
from q1sym.rewiring.kernel.moves import Record, signed
from q1sym.rewiring.kernel.records import ENTERS, MAX_GATES, STEPS


@inlined
def _wait(terrain: Record, clock: int, wire: int, time: float, work: Record) -> None:
    """Charge the wire's present stretch for its wait until some time."""
    if terrain.has_idling:
        waited = time - work.ready[terrain.qubit[wire]]
        for pauli in range(3):
            work.idling[work.wire_mark[wire], pauli] += waited * terrain.idle_chance[clock, wire, pauli]


@inlined
def _take_qubit(terrain: Record, layout: Record, clock: int, wire: int, work: Record) -> None:
    """Start a wire, once the one before it on its qubit has ended."""
    qubit = terrain.qubit[wire]
    if work.holder[qubit] >= 0:
        work.ready[qubit] += terrain.end_time[clock, work.holder[qubit]]
    work.ready[qubit] += terrain.start_time[clock, wire, layout.starts[wire]]
    work.holder[qubit] = wire


@compiled
def schedule(terrain: Record, layout: Record, work: Record) -> bool:
    """Run each gate as early as it can, and find the waits. False if the layout does not fit the qubits."""
    if terrain.has_idling:
        for pauli in range(3):
            for stretch in range(2 * layout.count):
                work.idling[stretch, pauli] = 0.0
            for wire in range(terrain.wires):
                work.idling[2 * MAX_GATES + wire, pauli] = 0.0
    for clock in range(terrain.clocks):
        for wire in range(terrain.wires):
            work.ready[wire], work.holder[wire], work.wire_mark[wire] = 0.0, -1, 2 * MAX_GATES + wire
        for gate in range(layout.count):
            control, target = layout.gates[gate, 0], layout.gates[gate, 1]
            if not terrain.may_join[control, target]:
                return False
            start = 0.0
            for end in range(2):
                wire = layout.gates[gate, end]
                if work.holder[terrain.qubit[wire]] > wire:
                    return False
                if work.holder[terrain.qubit[wire]] < wire:
                    _take_qubit(terrain, layout, clock, wire, work)
                start = max(start, work.ready[terrain.qubit[wire]])
            for end in range(2):
                wire = layout.gates[gate, end]
                has_begun = work.wire_mark[wire] < 2 * MAX_GATES or layout.starts[wire] == ENTERS
                if has_begun or terrain.waits_from_start:
                    _wait(terrain, clock, wire, start, work)
                work.ready[terrain.qubit[wire]] = start + terrain.gate_time[clock, control, target]
                work.wire_mark[wire] = 2 * gate + end
        finish, qubits = 0.0, 0
        for wire in range(terrain.wires):
            qubit = terrain.qubit[wire]
            if (terrain.is_output[wire] or layout.starts[wire] == ENTERS) and work.holder[qubit] < wire:
                _take_qubit(terrain, layout, clock, wire, work)
        for qubit in range(terrain.wires):
            if work.holder[qubit] >= 0:
                finish = max(finish, work.ready[qubit] + terrain.end_time[clock, work.holder[qubit]])
                qubits += 1
        for wire in range(terrain.wires):
            if terrain.is_output[wire]:
                _wait(terrain, clock, wire, finish, work)
        if clock == STEPS:
            work.measures.depth, work.measures.qubits = signed(finish), qubits
    return True


@inlined
def is_used(terrain: Record, layout: Record, wire: int, work: Record) -> bool:
    """Whether the last schedule gave the wire a qubit."""
    return work.wire_mark[wire] < 2 * MAX_GATES or terrain.is_output[wire] or layout.starts[wire] == ENTERS
