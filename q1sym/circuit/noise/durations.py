"""How long a device's operations and delays take."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from q1sym.base.errors import InputError
from q1sym.circuit.components import Component, Delay

KINDS = ("reset", "gate1", "gate2", "measure")
"""The kinds of operation that take time."""
Qubits = tuple[int, ...]
"""A qubit, a pair, or the whole device if it is empty."""


@dataclass(frozen=True)
class Durations:
    """`times` are by place, and by a kind of operation or a gate's name.

    They are in the device's own unit, and so are a `second` and a `sample`, if it says how long those are.
    """

    times: tuple[tuple[tuple[Qubits, str], Fraction], ...]
    second: Fraction | None = None
    sample: Fraction | None = None

    @functools.cached_property
    def _known(self) -> Mapping[tuple[Qubits, str], Fraction]:
        turned = {(qubits[::-1], key): time for (qubits, key), time in self.times}
        return turned | dict(self.times)

    def of(self, component: Component) -> Fraction | None:
        """How long an operation takes, if that is known. A name beats a kind, and then a place the top."""
        operation = component.operation
        for key in (operation.device_name, operation.noise_key):
            for qubits in (component.qubits, ()):
                if (qubits, key) in self._known:
                    return self._known[qubits, key]
        return None

    def of_delay(self, delay: Delay) -> Fraction:
        """How long a delay takes."""
        if delay.samples and self.sample is None:
            raise InputError(
                "it has a delay in dt, but the device does not say how long that is. Add dt to the noise "
                "file, in the unit of its other times."
            )
        if delay.seconds and self.second is None:
            raise InputError(
                "it has a delay, but the device's times have no unit to compare it with. Add one to the "
                'noise file, like unit = "ns".'
            )
        return delay.seconds * (self.second or 0) + delay.samples * (self.sample or 0)
