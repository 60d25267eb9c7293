"""A draft's components as one attempt: its readout dropped, its qubits reset, its outputs and idle steps."""

import itertools
from collections.abc import Collection, Sequence
from typing import Any

from q1sym.base.errors import InputError, LimitError, quoted, whole_numbers
from q1sym.build.draft import Draft
from q1sym.build.hardware import as_meant, with_reloads, without_noise
from q1sym.build.options import FileOptions
from q1sym.build.timing import earliest_steps, latest_steps, with_idles
from q1sym.circuit.circuit import Circuit, Entering
from q1sym.circuit.components import BARRIER, IDLE_WAIT, Component, located, reset, unstable
from q1sym.circuit.noise.meanings import Meanings
from q1sym.circuit.noise.models import Noise
from q1sym.formats.instructions import refuse
from q1sym.formats.program import MAX_COMPONENTS

MAX_QUBIT_STEPS = 4 * MAX_COMPONENTS


def readout_nodes(draft: Draft, count: int) -> set[int]:
    """The nodes of the last `count` measurements, and of their resets."""
    nodes: set[int] = set()
    if not count:
        return nodes
    first_result, read_out = draft.record[-count], set[int]()
    for node, component in enumerate(draft.components):
        is_readout = component.result is not None and component.result >= first_result
        needs_readout = component.control is not None and component.control >= first_result
        if is_readout or (component.shares_step and node - 1 in nodes):
            nodes.add(node)
            read_out.update(component.qubits)
        elif needs_readout or (component.operation.takes_time and not read_out.isdisjoint(component.qubits)):
            refuse(
                component.line or 0,
                f"this follows one of the last {count} measurements, so they are no final readout. "
                "Drop fewer, or remove this line.",
            )
    return nodes


def assemble(
    draft: Draft,
    model: Noise | None,
    keeps_noise: bool,
    dropped: Collection[int],
    options: FileOptions,
    entering: Entering,
    meanings: Meanings,
) -> Circuit:
    """The attempt, without its parities. Every qubit but those that enter starts with a reset."""
    inputs = range(entering.qubits)
    components: list[Component] = []
    for node, component in enumerate(draft.components):
        component = as_meant(component if keeps_noise else without_noise(component), meanings)
        does_nothing = not (component.channel or component.disturbances) and component.result is None
        is_void = component.operation.kind == "noise" and does_nothing
        if node not in dropped and not is_void:
            components.append(component)
    first_kind = {qubit: "measure" for node in dropped for qubit in draft.components[node].qubits}
    users = _without_barriers(components)
    first_kind |= {qubit: user.operation.kind for user in reversed(users) for qubit in user.qubits}
    unreset = sorted(qubit for qubit, kind in first_kind.items() if kind != "reset" and qubit not in inputs)
    outputs = _outputs(components, {*first_kind, *inputs}, options.qubits)
    resets, components = _timed(components, unreset, options.is_late)
    if model and model.idle_wait != 0:
        components[:0] = [Component(IDLE_WAIT, (qubit,)) for qubit in inputs]
    components[:0] = resets
    if draft.reloads:
        components = with_reloads(components, outputs)
    if model and model.is_si1000:
        _flip_reused_qubits(components, outputs)
    if model and any(model.idles):
        require_idle_size(len(first_kind), max((component.step for component in components), default=0))
        components = with_idles(components, inputs, set(outputs), model.idles, model.is_si1000)
    if model and model.named_qubits:
        components = [part._replace(operation=located(part.operation, part.qubits)) for part in components]
    return Circuit(tuple(components), outputs, entering=entering)


def _without_barriers(components: Sequence[Component]) -> list[Component]:
    return [component for component in components if component.operation is not BARRIER]


def _timed(
    components: Sequence[Component], unreset: Sequence[int], is_late: bool
) -> tuple[list[Component], list[Component]]:
    """The implicit resets, and the components with their steps.

    Each stretch between forks starts when all before it is done, and is timed by itself, so that it is the
    same on every way that has it. It follows its own TICKs, if it has any.
    """
    resets = {qubit: Component(reset("Z"), (qubit,)) for qubit in unreset}
    unused = set(unreset)
    timed: list[Component] = []
    for _, group in itertools.groupby(components, key=lambda component: component.level):
        stretch = list(group)
        fresh = sorted(
            unused.intersection(qubit for one in _without_barriers(stretch) for qubit in one.qubits)
        )
        unused.difference_update(fresh)
        done = max((component.step for component in timed), default=0)
        if not any(component.step for component in stretch):
            if is_late and timed:  # After a fork there is no time before the first step.
                stretch = latest_steps(earliest_steps([*map(resets.pop, fresh), *stretch]))
            elif is_late:
                late = latest_steps([*(resets[qubit] for qubit in fresh), *earliest_steps(stretch)])
                resets.update(zip(fresh, late))
                stretch = late[len(fresh) :]
            else:
                stretch = earliest_steps(stretch)
        if done:
            stretch = [component._replace(step=component.step + done) for component in stretch]
        timed += _without_barriers(stretch)
    return list(resets.values()), timed


def require_idle_size(qubits: int, steps: int) -> None:
    """Refuse a circuit that could have too many idle steps."""
    if qubits * steps > MAX_QUBIT_STEPS:
        raise LimitError(
            f"it has {qubits} qubits and {steps} time steps, but with idle noise their product may be at "
            f"most {MAX_QUBIT_STEPS}. Shorten it, or set idle=0,idle_measure=0."
        )


def _flip_reused_qubits(components: list[Component], outputs: Collection[int]) -> None:
    """Let a measurement's fault flip its qubit too, wherever that qubit's state is used again."""
    needed = set(outputs)
    for node in reversed(range(len(components))):
        operation, qubits = components[node].operation, components[node].qubits
        if operation.kind == "measure" and len(qubits) == 1 and qubits[0] in needed:
            components[node] = components[node]._replace(operation=unstable(operation))
        if operation.kind == "reset":
            needed.difference_update(qubits)
        elif operation.kind != "noise":
            needed.update(qubits)


def _outputs(components: Sequence[Component], used: set[int], named: Any) -> tuple[int, ...]:
    """The qubits that the user names, or those whose last gate or measurement does not read them out."""
    if named is not None:
        outputs = whole_numbers("qubits", named, max(used, default=0))
        if len(set(outputs)) < len(outputs) or not used >= set(outputs):
            raise InputError(f"qubits is {quoted(named)}, but must name qubits of the circuit, each once.")
        return outputs
    read_out: set[int] = set()
    for component in components:
        if component.operation.kind == "measure" and len(component.qubits) == 1:
            read_out.update(component.qubits)
        elif component.operation.kind in ("gate", "measure"):
            read_out.difference_update(component.qubits)
    return tuple(sorted(used - read_out))
