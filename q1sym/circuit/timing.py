"""Time steps, and the idle components of the qubits that wait in them."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from q1sym.base.errors import InputError
from q1sym.circuit.components import IDLE, IDLE_MEASURE, RELAXATION_KEYS, Component, Operation, passive
from q1sym.circuit.noise import Idles

_SLOW_KINDS = frozenset({"reset", "measure"})


def idle_operations(idles: Idles, kinds: Collection[str]) -> list[Operation]:
    """What a waiting qubit undergoes in a step that holds these kinds of operation."""
    operations = [IDLE] if idles.always else []
    if idles.in_slow_steps and not _SLOW_KINDS.isdisjoint(kinds):
        operations.append(IDLE_MEASURE)
    if idles.longest_first and kinds:
        for kind in sorted(set(kinds).difference(idles.longest_first)):
            raise InputError(f"a qubit waits for a {kind}, which has no duration. Add it to [duration].")
        longest = RELAXATION_KEYS[min(kinds, key=idles.longest_first.index)]
        operations.append(passive(longest, longest, 1))
    return operations


def earliest_steps(components: Sequence[Component], halves: Collection[int]) -> list[Component]:
    """Give each component the earliest step, from 1, that its wires allow.

    The nodes in `halves` are the resets of a measure-and-reset, which share their measurement's step.
    """
    step_of_qubit: dict[int, int] = {}
    step_of_result: dict[int, int] = {}
    timed = []
    for node, component in enumerate(components):
        step = max((step_of_qubit.get(qubit, 0) for qubit in component.qubits), default=0)
        if component.control is not None:
            step = max(step, step_of_result.get(component.control, 0))
        if component.operation.takes_time and node not in halves:
            step += 1
        step_of_qubit.update(dict.fromkeys(component.qubits, step))
        if component.result is not None:
            step_of_result[component.result] = step
        timed.append(component._replace(step=step))
    return _with_whole_gates(timed)


def _with_whole_gates(timed: list[Component]) -> list[Component]:
    """Move a gate's free parts to the step of its last part, so that no idling falls between them."""
    for node in reversed(range(len(timed) - 1)):
        if timed[node].operation.free:
            timed[node] = timed[node]._replace(step=timed[node + 1].step)
    return timed


def latest_steps(components: Sequence[Component], halves: Collection[int]) -> list[Component]:
    """Move timed components to the latest steps that their wires allow, without a later end."""
    end = max((component.step for component in components), default=0)
    last_for_qubit: dict[int, int] = {}
    last_for_result: dict[int | None, int] = {}
    timed = []
    for node, component in reversed(list(enumerate(components))):
        own_result = last_for_result.get(component.result, end)
        step = min([own_result, *(last_for_qubit.get(qubit, end) for qubit in component.qubits)])
        fills_step = component.operation.takes_time and node not in halves
        last_for_qubit.update(dict.fromkeys(component.qubits, step - fills_step))
        if component.control is not None:
            last_for_result[component.control] = min(step, last_for_result.get(component.control, end))
        timed.append(component._replace(step=step))
    return _with_whole_gates(timed[::-1])


def with_idles(
    components: Sequence[Component],
    inputs: Collection[int],
    outputs: Collection[int],
    idles: Idles,
    si1000: bool,
) -> list[Component]:
    """Insert an idle step wherever a qubit waits: inputs from the start, and outputs to the end.

    The order of the components is kept, so each idle stands just before its qubit's next later use.
    By the rules of `si1000`, a gate does not spare its qubits the wait for a measurement or a reset in
    the same step, and an empty step takes no time.
    """
    busy = [component for component in components if component.operation.takes_time]
    slow = [component for component in busy if component.operation.kind != "gate"]
    kinds_in: defaultdict[int, set[str]] = defaultdict(set)
    for component in busy:
        kinds_in[component.step].add(component.operation.noise_key)
    busy_steps = set(kinds_in)
    busy_at, slow_at = (
        {(qubit, component.step) for component in group for qubit in component.qubits}
        for group in (busy, slow)
    )
    end = max(busy_steps, default=0) + 1
    waits_until = dict(sorted(busy_at)) | dict.fromkeys(outputs, end)
    covered_until = dict.fromkeys(inputs, 1)

    def operations(qubit: int, step: int) -> list[Operation]:
        if (qubit, step) in slow_at or (si1000 and step not in busy_steps):
            return []
        if (qubit, step) in busy_at:
            return idle_operations(Idles(in_slow_steps=idles.in_slow_steps and si1000), kinds_in[step])
        return idle_operations(idles, kinds_in[step])

    def wait(qubit: int, until: int) -> list[Component]:
        start, qubits = covered_until.get(qubit, until), (qubit,)
        covered_until[qubit] = max(start, until)
        steps = range(start, min(until, waits_until.get(qubit, 0)))
        return [
            Component(operation, qubits, step=step) for step in steps for operation in operations(qubit, step)
        ]

    timed: list[Component] = []
    for component in components:
        for qubit in component.qubits:
            timed += wait(qubit, component.step)
        timed.append(component)
    return timed + [idle for qubit in outputs for idle in wait(qubit, end)]
