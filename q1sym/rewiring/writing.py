"""A wiring as a Stim circuit."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from q1sym.base.bits import gf2
from q1sym.rewiring.wiring import Finish, Start, Style, Wiring


class _Action(NamedTuple):
    """An operation on some wires. One that `prepares` a wire is followed at once by its next."""

    name: str
    wires: tuple[int, ...]
    prepares: bool = False


def starting_gates(start: Start, style: Style, needs_reset: bool) -> list[str]:
    """What starts a wire."""
    if start is Start.ENTERING:
        return []
    if start is Start.PLUS and style.has_x_resets:
        return ["RX"]
    resets = ["R"] if needs_reset else []
    return [*resets, "H"] if start is Start.PLUS else resets


def finishing_gates(finish: Finish, style: Style) -> list[str]:
    """What ends a wire."""
    in_z = "MR" if style.resets_as_it_measures else "M"
    if finish is Finish.READ_IN_X:
        return ["MX"] if style.has_x_measurements else ["H", in_z]
    return [in_z] if finish is Finish.READ_IN_Z else []


def _operations(wiring: Wiring) -> Iterator[_Action]:
    """All that takes time, in an order in which it can run."""
    holder: dict[int, int] = {}

    def finishing(wire: int) -> list[_Action]:
        return [_Action(name, (wire,)) for name in finishing_gates(wiring.wires[wire].finish, wiring.style)]

    def taking(wire: int) -> Iterator[_Action]:
        qubit, start, _ = wiring.wires[wire]
        if holder.get(qubit) != wire:
            needs_reset = wiring.style.has_resets
            if qubit in holder:
                earlier = finishing(holder[qubit])
                needs_reset = all(action.name != "MR" for action in earlier)
                yield from earlier
            for name in starting_gates(start, wiring.style, needs_reset):
                yield _Action(name, (wire,), prepares=True)
            holder[qubit] = wire

    touched = {wire for gate in wiring.gates for wire in gate}
    for wire in sorted(wiring.used_wires):
        if wiring.wires[wire].start is Start.ENTERING:
            yield from taking(wire)
    for gate in wiring.gates:
        for wire in gate:
            yield from taking(wire)
        yield _Action("CX", gate)
    for wire in sorted(set(wiring.outputs) - touched):
        steps = list(taking(wire))
        is_unnamed = not steps and wiring.wires[wire].start is Start.ZERO
        yield from [_Action("R", (wire,))] if is_unnamed else steps
    for wire in holder.values():
        yield from finishing(wire)
    yield from (_Action(one.letter, (one.wire,)) for one in wiring.corrections if one.control is None)


def _layers(wiring: Wiring) -> list[list[_Action]]:
    """Each operation as early as it can run. Between TICKs, a wire is prepared no earlier than it must be."""
    operations = list(_operations(wiring))
    free_from: defaultdict[int, int] = defaultdict(int)
    times = []
    for operation in operations:
        qubits = [wiring.wires[wire].qubit for wire in operation.wires]
        times.append(max(free_from[qubit] for qubit in qubits))
        free_from.update(dict.fromkeys(qubits, times[-1] + 1))
    layers: list[list[_Action]] = [[] for _ in range(max(free_from.values(), default=0))]
    needed_at: dict[int, int] = {}
    for operation, time in zip(reversed(operations), reversed(times)):
        if operation.prepares and wiring.style.has_ticks:
            time = needed_at.get(operation.wires[0], len(layers)) - 1
        needed_at.update(dict.fromkeys(operation.wires, time))
        layers[time].append(operation)
    return layers


def stim_lines(wiring: Wiring) -> Iterator[str]:
    """The circuit, with a line for each kind of operation in a step. Unused ancillas are left out."""
    measured = []
    for number, layer in enumerate(_layers(wiring)):
        if number and wiring.style.has_ticks:
            yield "TICK"
        ordered = sorted(layer, key=lambda one: (one.name, wiring.wires[one.wires[0]].qubit))
        for name, alike in itertools.groupby(ordered, key=lambda one: one.name):
            wires = [wire for operation in alike for wire in operation.wires]
            yield " ".join([name, *(str(wiring.wires[wire].qubit) for wire in wires)])
            if name in ("M", "MR", "MX"):
                measured += wires
    result_of = {wire: f"rec[{place - len(measured)}]" for place, wire in enumerate(measured)}
    for letter, wire, control in wiring.corrections:
        if control in result_of:
            yield f"C{letter} {result_of[control]} {wiring.wires[wire].qubit}"
    for check in wiring.every_check if wiring.style.has_detectors else ():
        if results := [result_of[wire] for wire in gf2.bits(check) if wire in result_of]:
            yield " ".join(["DETECTOR", *results])
