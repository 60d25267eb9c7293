"""A draft's components as one attempt: its readout dropped, its qubits reset, its outputs and idle steps."""

from collections.abc import Collection, Sequence
from typing import Any

from q1sym.base.errors import InputError, quoted, whole_numbers
from q1sym.build.draft import Draft
from q1sym.build.hardware import as_drift, as_meant, with_reloads, without_noise
from q1sym.build.options import FileOptions
from q1sym.build.schedule import scheduled, without_barriers
from q1sym.circuit.circuit import Circuit, Entering
from q1sym.circuit.components import Component, unstable
from q1sym.circuit.noise.meanings import Meanings
from q1sym.circuit.noise.models import Noise
from q1sym.formats.instructions import refuse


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
        if not keeps_noise:
            component = without_noise(component)
        if options.noisy_rotations or meanings.twirl:
            component = as_drift(component)
        component = as_meant(component, meanings)
        does_nothing = not (component.channel or component.disturbances) and component.result is None
        is_void = component.operation.kind == "noise" and does_nothing
        if node not in dropped and not is_void:
            components.append(component)
    first_kind = {qubit: "measure" for node in dropped for qubit in draft.components[node].qubits}
    users = without_barriers(components)
    first_kind |= {qubit: user.operation.kind for user in reversed(users) for qubit in user.qubits}
    unreset = sorted(qubit for qubit, kind in first_kind.items() if kind != "reset" and qubit not in inputs)
    outputs = _outputs(components, {*first_kind, *inputs}, options.qubits)
    if model and model.is_si1000:
        _flip_reused_qubits(components, outputs)
    components = scheduled(components, unreset, inputs, outputs, model, options.is_late)
    if draft.reloads:
        components = with_reloads(components, outputs)
    return Circuit(tuple(components), outputs, entering=entering)


def _flip_reused_qubits(components: list[Component], outputs: Collection[int]) -> None:
    """Let a measurement's fault flip its qubit too, wherever that qubit's state is used again or misread."""
    needed = set(outputs)
    for node in reversed(range(len(components))):
        operation, qubits = components[node].operation, components[node].qubits
        is_single = operation.kind == "measure" and len(qubits) == 1
        if is_single and (qubits[0] in needed or components[node].disturbances):
            components[node] = components[node]._replace(operation=unstable(operation))
        if operation.kind == "reset":
            needed.difference_update(qubits)
        elif operation.kind not in ("noise", "barrier"):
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
