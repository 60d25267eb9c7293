"""What a stage does in each of its time steps."""

import bisect
import itertools
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from q1sym.circuit.circuit import Circuit
from q1sym.circuit.components import Component, steps_of_only


class Cost(NamedTuple):
    """What some time steps cost. A qubit counts from its first operation to its last."""

    two_qubit_gates: int
    measurements: int
    steps: int
    qubit_steps: int


class Timeline(NamedTuple):
    """`steps` rise, and take time unless they are `instant`.

    `entering` qubits are there from the start, and `outputs` to the end.
    """

    steps: Sequence[int]
    components: Sequence[Component]
    entering: Collection[int]
    outputs: Collection[int]
    instant: Collection[int] = ()

    @classmethod
    def of_circuit(cls, graph: Circuit) -> "Timeline":
        """Steps count from 1, so the resets that a circuit leaves implicit take no time."""
        timed = [component for component in graph.components if component.operation.takes_time]
        last = max((component.step for component in timed), default=0)
        instant = steps_of_only(graph.components, lambda component: component.is_noiseless)
        return cls(range(1, last + 1), timed, range(graph.entering.qubits), graph.outputs, instant)

    @property
    def duration(self) -> int:
        """How many steps take time."""
        return sum(step not in self.instant for step in self.steps)

    @property
    def qubits(self) -> int:
        """How many qubits the stage uses."""
        return len({*self.entering, *(qubit for component in self.components for qubit in component.qubits)})

    def _qubits_in_use(self) -> list[int]:
        first, last = dict.fromkeys(self.entering, 0), dict.fromkeys(self.entering, -1)
        for component in self.components:
            for qubit in component.qubits:
                first.setdefault(qubit, bisect.bisect_left(self.steps, component.step))
                last[qubit] = bisect.bisect_right(self.steps, component.step) - 1
        last |= dict.fromkeys(self.outputs, len(self.steps) - 1)
        changes = Counter(first.values())
        changes.subtract(index + 1 for index in last.values())
        return list(itertools.accumulate(changes[index] for index in range(len(self.steps))))

    def work(self) -> dict[int, Cost]:
        """The cost of each step."""
        gates: Counter[int] = Counter()
        measurements: Counter[int] = Counter()
        for component in self.components:
            if component.operation.kind == "gate" and component.operation.arity > 1:
                gates[component.step] += 1
            elif component.operation.kind == "measure":
                measurements[component.step] += 1
        costs = {}
        for step, qubits in zip(self.steps, self._qubits_in_use()):
            time, qubit_steps = (0, 0) if step in self.instant else (1, qubits)
            costs[step] = Cost(gates[step], measurements[step], time, qubit_steps)
        return costs
