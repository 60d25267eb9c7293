"""A circuit's components in time: their steps, their implicit resets, and the noise of their waits."""

import functools
import itertools
from collections.abc import Collection, Sequence
from dataclasses import replace

from q1sym.base.errors import LimitError
from q1sym.build.real_time import Window, windows_of_steps
from q1sym.build.timing import earliest_steps, latest_steps, with_idles
from q1sym.circuit.components import BARRIER, IDLE_WAIT, Component, Operation, located, reset
from q1sym.circuit.noise.device import DeviceNoise
from q1sym.circuit.noise.models import Noise
from q1sym.formats.gate_names import common_name
from q1sym.formats.program import MAX_COMPONENTS

MAX_QUBIT_STEPS = 4 * MAX_COMPONENTS


def without_barriers(components: Sequence[Component]) -> list[Component]:
    """Those that a graph holds."""
    return [component for component in components if component.operation is not BARRIER]


def require_idle_size(qubits: int, steps: int) -> None:
    """Refuse a circuit that could have too many idle steps."""
    if qubits * steps > MAX_QUBIT_STEPS:
        raise LimitError(
            f"it has {qubits} qubits and {steps} time steps, but with idle noise their product may be at "
            f"most {MAX_QUBIT_STEPS}. Shorten it, or set idle=0,idle_measure=0."
        )


def scheduled(
    components: Sequence[Component],
    unreset: Sequence[int],
    inputs: Collection[int],
    outputs: Collection[int],
    model: Noise | None,
    is_late: bool,
) -> list[Component]:
    """The components with their steps and all that the model needs. The `unreset` qubits get a reset."""
    if isinstance(model, DeviceNoise):
        components = [one._replace(operation=as_written(one)) for one in components]
    resets, (first, *later) = _windows(components, unreset, is_late)
    regrouped = [Component(IDLE_WAIT, (qubit,)) for qubit in inputs if model and model.idle_wait != 0]
    windows = [Window([*resets, *regrouped, *first.components], first.is_late, len(resets)), *later]
    timed = [one for window in windows for one in without_barriers(window.components)]
    if model and any(model.idles):
        qubits = {qubit for component in timed for qubit in component.qubits}
        require_idle_size(len(qubits), max((component.step for component in timed), default=0))
        timed = with_idles(timed, inputs, set(outputs), model.idles, model.is_si1000, windows)
    if model and model.named_qubits:
        timed = [one._replace(operation=located(one.operation, one.qubits)) for one in timed]
    return timed


def as_written(component: Component) -> Operation:
    """Its operation, which a device knows by the name that the file gave it."""
    if component.operation.kind != "gate" or not component.gate:
        return component.operation
    return _called(component.operation, common_name(component.gate))


@functools.lru_cache(maxsize=4096)
def _called(operation: Operation, name: str) -> Operation:
    return operation if name == operation.name else replace(operation, gate=name)


def _windows(
    components: Sequence[Component], unreset: Sequence[int], is_late: bool
) -> tuple[list[Component], list[Window]]:
    """The implicit resets that come first, and the other components with their steps.

    Each stretch between forks starts when all before it is done, and is timed by itself, so that it is the
    same on every way that has it. It follows its own TICKs, if it has any.
    """
    resets = {qubit: Component(reset("Z"), (qubit,)) for qubit in unreset}
    unused = set(unreset)
    windows: list[Window] = []
    done: int | None = None
    for _, group in itertools.groupby(components, key=lambda component: component.level):
        stretch = list(group)
        fresh = sorted(
            unused.intersection(qubit for one in without_barriers(stretch) for qubit in one.qubits)
        )
        unused.difference_update(fresh)
        has_ticks = any(component.step for component in stretch)
        own_resets = []
        if is_late and not has_ticks and done is not None:  # After a fork there is no time before step 1.
            own_resets = [resets.pop(qubit) for qubit in fresh]
            stretch = latest_steps(earliest_steps([*own_resets, *stretch]))
        elif is_late and not has_ticks:
            late = latest_steps([*(resets[qubit] for qubit in fresh), *earliest_steps(stretch)])
            resets.update(zip(fresh, late))
            stretch = late[len(fresh) :]
        elif not has_ticks:
            stretch = earliest_steps(stretch)
        if done:
            stretch = [component._replace(step=component.step + done) for component in stretch]
        windows += windows_of_steps(stretch) if has_ticks else [Window(stretch, is_late, len(own_resets))]
        done = max((component.step for component in without_barriers(stretch)), default=done)
    return list(resets.values()), windows or [Window(())]
