"""Time steps, and the idle components of the qubits that wait in them."""

import itertools
from collections.abc import Collection, Sequence

import networkx as nx

from q1sym.circuit.components import IDLE, IDLE_MEASURE, Component, Operation
from q1sym.circuit.graph import wire

TAKES_TIME = ("reset", "gate", "measure")


def idle_operations(idles: tuple[bool, bool], slow_step: bool) -> list[Operation]:
    """What a waiting qubit undergoes in one step. A slow step holds a reset or a measurement."""
    return [IDLE] * idles[0] + [IDLE_MEASURE] * (idles[1] and slow_step)


def earliest_steps(components: Sequence[Component]) -> list[Component]:
    """Give each component the earliest step that its wires allow.

    Those in step 0, the initial resets, stay there, and the two halves of a measure-and-reset
    share a step: the reset half is marked by a step of -1.
    """
    dag = wire(components)
    steps: dict[int, int] = {}
    for node in nx.topological_sort(dag):
        component = components[node]
        ready = max((steps[earlier] for earlier in dag.predecessors(node)), default=0)
        steps[node] = ready + (component.step > 0 and component.operation.takes_time)
    return [component._replace(step=steps[node]) for node, component in enumerate(components)]


def with_idles(
    components: Sequence[Component], outputs: Collection[int], idles: tuple[bool, bool]
) -> list[Component]:
    """Insert an idle step wherever a qubit waits: between its operations and, for outputs, to the end.

    The order of the components is kept, so each idle stands just before its qubit's next later use.
    """
    busy = [component for component in components if component.operation.takes_time]
    slow = {component.step for component in busy if component.operation.kind != "gate"}
    used = {(qubit, component.step) for component in busy for qubit in component.qubits}
    end = max((component.step for component in busy), default=0) + 1
    last_use = dict(sorted(used, key=lambda use: use[1]))
    covered: dict[int, int] = {}

    def wait(qubit: int, until: int) -> list[Component]:
        start = covered.get(qubit, until)
        covered[qubit] = max(start, until)
        stop = min(until, end if qubit in outputs else last_use.get(qubit, 0))
        return [
            Component(operation, (qubit,), step=step)
            for step in range(start, stop)
            if (qubit, step) not in used
            for operation in idle_operations(idles, step in slow)
        ]

    timed: list[Component] = []
    for component in components:
        timed.extend(itertools.chain.from_iterable(wait(qubit, component.step) for qubit in component.qubits))
        timed.append(component)
    return timed + [idle for qubit in outputs for idle in wait(qubit, end)]
