"""From a graph to a plan, by way of the parities' values without noise."""

from collections.abc import Sequence
from dataclasses import replace

from q1sym.base.errors import LimitError
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.network.network import (
    flip_network,
    value_network,
    with_expected,
)
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.recall import recalled
from q1sym.exact.contraction.noiseless import is_quiet, noiseless_values
from q1sym.exact.contraction.plans import MAX_COMPONENTS, Plan, require_size
from q1sym.exact.contraction.running import Resources

MAX_OPEN_PARITIES = 24


def plan(
    graph: Circuit,
    noise: Noise | None,
    open_parities: Sequence[Parity] = (),
    resources: Resources | None = None,
) -> Plan:
    """The plan for the acceptance of a graph, jointly with the flips of some more parities.

    Raises `NotFixedError` if a parity is even without noise, and no fault table can say what flips it.
    A `LimitError` for too large a sum gives the cost, and leaves it to the caller to name another method.
    """
    resources = resources or Resources()
    require_size(graph)
    if len(open_parities) > MAX_OPEN_PARITIES:
        raise LimitError(
            f"the exact sum would leave {len(open_parities)} parities open, "
            f"but takes at most {MAX_OPEN_PARITIES}."
        )
    found = _plan(graph, noise or _NO_NOISE, tuple(open_parities), resources.workers)
    found.require_time(found.seconds, resources, "the exact sum")
    return found


_NO_NOISE = Noise(gate=0, reset=0, measure=0)


@recalled(lambda graph, *_: len(graph.components), MAX_COMPONENTS)
def _plan(graph: Circuit, noise: Noise, open_parities: tuple[Parity, ...], workers: int) -> Plan:
    if graph.keeps_paulis(noise):
        return Plan(graph, flip_network(graph, noise, open_parities), workers)
    paths = value_network(graph, noise, graph.checks, open_parities)
    flips = with_expected(paths, graph, noiseless_values(graph, open_parities))
    return Plan(graph, replace(flips, is_quiet_without_faults=is_quiet(graph, open_parities)), workers)
