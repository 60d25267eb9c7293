"""When each operation of a block runs: in steps, as docs/circuits.md has it, and as docs/noise.md does."""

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


def in_real_time(stage, path, duration_of):
    """As `timed`, with a WAIT for each time that a qubit relaxes. Its argument says for how long.

    A WAIT follows the idle noise of all steps before its own. `duration_of` takes a gate, a reset or a plain
    measurement. A barrier's arguments are the time for which it delays its qubits.
    """
    pairs, length = timed(stage, path)
    own = path[-1].operations
    implicit, written = pairs[: -len(own)], pairs[-len(own) :]
    busy_steps = {step for one, step in pairs if one.takes_time and not one.noiseless}
    unhurried = {step for one, step in pairs if one.noiseless} - busy_steps

    def lengths(operation, step):
        """Until its result is known, and until it is done."""
        if operation.kind is Kind.BARRIER:
            return 0, sum(operation.arguments)
        if not operation.takes_time or step in unhurried:
            return 0, 0
        time, resets = duration_of(operation), operation.name.startswith("MR")
        return time, time + (duration_of(Operation(Kind.RESET, "R", operation.qubits)) if resets else 0)

    windows = [[(one, step, 0, 0) for one, step in implicit]]
    for operation, step in written:
        windows[-1].append((operation, step, *lengths(operation, step)))
        if operation == TICK:
            windows.append([])
    present = {
        qubit for one in operations_of(path[:-1]) if one.kind is not Kind.BARRIER for qubit in one.qubits
    }
    present |= set(range(stage.input_width))
    found = []
    for window in windows:
        next_step = window[-1][1] + 1 if window and window[-1][0] == TICK else length
        found += _with_waits(window, present, stage.late and TICK not in own, min(next_step, length))
    return found, length


def _runs(operation):
    """Noise without a herald is no event in time."""
    return operation.kind is not Kind.TICK and (
        operation.kind is not Kind.CHANNEL or operation.result is not None
    )


def _lag(earlier, later):
    """How long after the start of one event another can start, or None if it need not wait for it."""
    (first, _, until_known, until_done), (second, *_) = earlier, later
    if set(first.qubits) & set(second.qubits):
        return until_done
    return until_known if first.result in dict(second.condition) else None


def _starts(events, late):
    """The longest chain of lags before each event or, if `late`, the end less the longest after it."""
    lags = {
        (first, second): lag
        for second in range(len(events))
        for first in range(second)
        if (lag := _lag(events[first], events[second])) is not None
    }
    starts = []
    for place in range(len(events)):
        starts.append(max([0, *(starts[one] + lag for (one, other), lag in lags.items() if other == place)]))
    end = max([0, *(start + event[3] for start, event in zip(starts, events))])
    for place in reversed(range(len(events))) if late else ():
        limits = (starts[other] - lag for (one, other), lag in lags.items() if one == place)
        starts[place] = min([end - events[place][3], *limits])
    return starts, end


def _with_waits(window, present, late, next_step):
    """The operations between two TICKs. Qubits that they bring in join those that are `present`."""
    starts, end = _starts([event for event in window if _runs(event[0])], late)
    free_from, starts = dict.fromkeys(present, 0), iter(starts)

    def wait(qubit, until, step):
        if until > free_from.get(qubit, until):
            yield Operation(Kind.CHANNEL, "WAIT", (qubit,), arguments=(until - free_from[qubit],)), step

    for operation, step, _, until_done in window:
        start = next(starts) if _runs(operation) else None
        for qubit in operation.qubits if _runs(operation) and operation.kind is not Kind.BARRIER else ():
            yield from wait(qubit, start, step)
            free_from[qubit] = start + until_done
        yield operation, step
    present.update(free_from)
    for qubit in sorted(present):
        yield from wait(qubit, end, next_step)
