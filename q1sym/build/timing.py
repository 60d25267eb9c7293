"""Time steps, and the idle components of the qubits that wait in them."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from q1sym.build.real_time import Window, relaxed, windows_of_steps
from q1sym.circuit.components import (
    BARRIER,
    IDLE,
    IDLE_MEASURE,
    UNGUARDED,
    Component,
    Guard,
    Operation,
    steps_of_only,
)
from q1sym.circuit.noise.models import Idles

_SLOW_KINDS = frozenset({"reset", "measure"})


def _idle_operations(idles: Idles, kinds: Collection[str]) -> list[Operation]:
    """What a waiting qubit undergoes in a step that holds these kinds of operation."""
    operations = [IDLE] if idles.always else []
    if idles.in_slow_steps and not _SLOW_KINDS.isdisjoint(kinds):
        operations.append(IDLE_MEASURE)
    return operations


def _stops_all(component: Component) -> bool:
    """Whether it is a barrier that names no qubit, and so holds for all."""
    return component.operation is BARRIER and not component.qubits


def earliest_steps(components: Sequence[Component]) -> list[Component]:
    """Give each component the earliest step, from 1, that its wires allow."""
    step_of_qubit: dict[int, int] = {}
    step_of_result: dict[int, int] = {}
    timed = []
    start = latest = 0
    for component in components:
        if _stops_all(component):
            start = latest
        step = max([start, *(step_of_qubit.get(qubit, 0) for qubit in component.qubits)])
        if component.control is not None:
            step = max(step, step_of_result.get(component.control, 0))
        if component.operation.takes_time and not component.shares_step:
            step += 1
        latest = max(latest, step)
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


def latest_steps(components: Sequence[Component]) -> list[Component]:
    """Move timed components to the latest steps that their wires allow, without a later end."""
    end = earliest = max((component.step for component in components), default=0)
    last_for_qubit: dict[int, int] = {}
    last_for_result: dict[int | None, int] = {}
    timed = []
    for component in reversed(components):
        if _stops_all(component):
            end = earliest
        own_result = last_for_result.get(component.result, end)
        step = min([end, own_result, *(last_for_qubit.get(qubit, end) for qubit in component.qubits)])
        fills_step = component.operation.takes_time and not component.shares_step
        earliest = min(earliest, step - fills_step)
        last_for_qubit.update(dict.fromkeys(component.qubits, step - fills_step))
        if component.control is not None:
            last_for_result[component.control] = min(step, last_for_result.get(component.control, end))
        timed.append(component._replace(step=step))
    return _with_whole_gates(_with_whole_measurements(timed[::-1]))


def _with_whole_measurements(timed: list[Component]) -> list[Component]:
    """Move the reset that ends a measurement back to that measurement's step."""
    step_of_qubit: dict[int, int] = {}
    for node, component in enumerate(timed):
        if component.shares_step:
            step = step_of_qubit[component.qubits[0]]
            timed[node] = component._replace(step=step)
        step_of_qubit.update(dict.fromkeys(component.qubits, timed[node].step))
    return timed


def with_idles(
    components: Sequence[Component],
    inputs: Collection[int],
    outputs: Collection[int],
    idles: Idles,
    si1000: bool,
    windows: Sequence[Window] = (),
) -> list[Component]:
    """Insert an idle step wherever a qubit waits: inputs from the start, and outputs to the end.

    The order of the components is kept, so each idle stands just before its qubit's next later use.
    By the rules of `si1000`, a gate does not spare its qubits the wait for a measurement or a reset in
    the same step, and an empty step takes no time.

    With durations, qubits also relax in real time: in the `windows`, or else in one for each step.
    """
    components, after_step = relaxed(
        windows or windows_of_steps(components), inputs, outputs, idles.durations
    )
    kinds_in: defaultdict[int, set[str]] = defaultdict(set)
    kinds_at: defaultdict[tuple[int, int], list[str]] = defaultdict(list)
    guard_in: dict[int, Guard] = {}
    for component in components:
        if component.operation.takes_time:
            if guard_in.setdefault(component.step, component.guard) != component.guard:
                guard_in[component.step] = UNGUARDED
            kinds_in[component.step].add(component.operation.noise_key)
            for qubit in component.qubits:
                kinds_at[qubit, component.step].append(component.operation.noise_key)
    end = max(kinds_in, default=0) + 1
    noiseless = steps_of_only(components, lambda component: component.operation.exempt)
    waits_until = dict(sorted(kinds_at.keys())) | dict.fromkeys(outputs, end)
    covered_until = dict.fromkeys(inputs, 1)

    def idling(qubit: int, step: int) -> list[Operation]:
        kinds, own = kinds_in[step], kinds_at.get((qubit, step))
        if step in noiseless or (si1000 and not kinds):
            return []
        if not own:
            return _idle_operations(idles, kinds)
        if si1000 and _SLOW_KINDS.isdisjoint(own):
            return _idle_operations(Idles(in_slow_steps=idles.in_slow_steps), kinds)
        return []

    def wait(qubit: int, until: int) -> list[Component]:
        start, qubits = covered_until.get(qubit, until), (qubit,)
        covered_until[qubit] = max(start, until)
        steps = range(start, min(until, waits_until.get(qubit, 0)))
        return [
            Component(operation, qubits, step=step, guard=guard_in.get(step, UNGUARDED))
            for step in steps
            for operation in (*idling(qubit, step), after_step.get((qubit, step)))
            if operation
        ]

    timed: list[Component] = []
    for component in components:
        for qubit in component.qubits:
            timed += wait(qubit, component.step)
        timed.append(component)
    return timed + [idle for qubit in outputs for idle in wait(qubit, end)]
