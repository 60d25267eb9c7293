"""What is left of a circuit's noise in the runs where no qubit leaks or is lost."""

import functools
from dataclasses import replace

from q1sym.circuit.circuit import Circuit
from q1sym.circuit.components import Operation
from q1sym.circuit.noise.channels import Channel, composed
from q1sym.circuit.noise.disturbances import Disturbance, twirled
from q1sym.circuit.noise.models import Noise

NO_NOISE = Noise(gate=0, reset=0, measure=0)


def undisturbed(graph: Circuit, noise: Noise) -> Circuit:
    """The graph whose own channels hold all the Pauli noise, and the twirl of whatever has one."""

    @functools.cache
    def channel(operation: Operation, own: Channel | None, more: tuple[Disturbance, ...]) -> Channel | None:
        paulis = composed(own, noise.channel(operation))
        return twirled(paulis, (*more, *noise.disturbances(operation)), operation.arity)[0]

    components = (
        one._replace(channel=channel(one.operation, one.channel, one.disturbances), disturbances=())
        for one in graph.components
    )
    return replace(graph, components=tuple(components))
