"""Which operation a file's own channel belongs to. The file does not say, so its place decides."""

from collections.abc import Iterator, Mapping, Sequence

from q1sym.circuit.components import Component
from q1sym.circuit.paulis import anticommute


def owners(components: Sequence[Component]) -> Iterator[int]:
    """For each node, the node that is shaded for it. Waits and loose channels in a row count as one."""
    upcoming = _next_operations(components)
    last_node: dict[int, int] = {}
    last_owner: dict[int, int] = {}
    for node, component in enumerate(components):
        before, run = _common(last_node, component), _common(last_owner, component)
        owner = None
        if component.operation.kind == "noise":
            owner = _operation_of(component, components, before, upcoming[node])
        if owner is None:
            is_loose = not component.operation.takes_time
            owner = run if is_loose and run is not None and not components[run].operation.takes_time else node
        last_node.update(dict.fromkeys(component.qubits, node))
        last_owner.update(dict.fromkeys(component.qubits, owner))
        yield owner


def _common(by_qubit: Mapping[int, int], component: Component) -> int | None:
    """The node that all of the component's qubits have, if there is one."""
    nodes = {by_qubit.get(qubit) for qubit in component.qubits}
    return nodes.pop() if len(nodes) == 1 else None


def _next_operations(components: Sequence[Component]) -> dict[int, int | None]:
    found, upcoming = {}, dict[int, int]()
    for node, component in reversed(list(enumerate(components))):
        found[node] = _common(upcoming, component)
        if component.operation.takes_time:
            upcoming.update(dict.fromkeys(component.qubits, node))
    return found


def _operation_of(
    channel: Component, components: Sequence[Component], before: int | None, after: int | None
) -> int | None:
    """`before` is the node just before the channel, and `after` the next operation.

    A flip before a measurement is the readout's, unless it is the noise of a reset. Any other channel is
    that of the operation that it follows within a step, or else of a measurement later in its step.
    """
    earlier = None if before is None or components[before].step != channel.step else components[before]
    is_after_a_reset = earlier is not None and earlier.operation.kind == "reset"
    readout = None if after is None or components[after].operation.kind != "measure" else components[after]
    if readout and not is_after_a_reset and _flips(channel, readout):
        return after
    if earlier and earlier.operation.takes_time:
        return before
    return after if readout and readout.step == channel.step else None


def _flips(channel: Component, readout: Component) -> bool:
    """Whether each fault of a channel on one qubit flips the result."""
    if len(channel.qubits) > 1 or channel.channel is None:
        return False
    shift = 2 * readout.qubits.index(channel.qubits[0])
    return all(anticommute(fault << shift, readout.operation.pauli) for fault, _ in channel.channel.faults)
