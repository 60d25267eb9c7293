"""The time step of each operation of a block, as docs/circuits.md has it."""

from tests.reference.protocol import TICK, Kind, Operation, operations_of


def timed(stage, path):
    """The operations of a path's last block, each with its step from 0, and the number of steps.

    The resets that the file leaves implicit come first. Those before all steps have the step -1.
    """
    operations = path[-1].operations
    steps = _steps(operations, stage.late)
    present = {qubit for operation in operations_of(path[:-1]) for qubit in operation.qubits}
    present |= set(range(stage.input_width))
    resets = []
    for operation, step in zip(operations, steps):
        for qubit in sorted(set(operation.qubits) - present):
            if operation.kind is not Kind.RESET:
                resets.append((Operation(Kind.RESET, "R", (qubit,), "Z"), step - 1 if stage.late else -1))
            present.add(qubit)
    return [*resets, *zip(operations, steps)], _length(operations, steps)


def _steps(operations, late):
    """One that takes no time belongs to the step at whose end it acts."""
    if TICK in operations:
        return [operations[:place].count(TICK) for place in range(len(operations))]
    if not late:
        return [step - (not one.takes_time) for one, step in zip(operations, _earliest(operations))]
    backwards = _earliest(operations[::-1])[::-1]
    last = _length(operations, backwards) - 1
    return [last - step for step in backwards]


def _length(operations, steps):
    return max((step + 1 for operation, step in zip(operations, steps) if operation.takes_time), default=0)


def _earliest(operations):
    """An operation waits for its qubits, and for the results that it shares with others."""
    ready, steps = {}, []
    for operation in operations:
        wires = [("qubit", qubit) for qubit in operation.qubits]
        wires += [("result", number) for number, _ in operation.condition]
        wires += [("result", operation.result)] if operation.result is not None else []
        steps.append(max(ready.get(wire, 0) for wire in wires))
        ready.update(dict.fromkeys(wires, steps[-1] + operation.takes_time))
    return steps
