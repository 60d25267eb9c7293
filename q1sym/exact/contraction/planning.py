"""From a graph to a plan, by way of the parities' values without noise."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from q1sym.base.errors import InputError, LimitError
from q1sym.circuit.circuit import Circuit, Parity, Reference
from q1sym.circuit.network.network import (
    Factor,
    flip_network,
    not_fixed,
    single_path_signs,
    value_network,
)
from q1sym.circuit.network.signs import MINUS
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.recall import recalled
from q1sym.exact.contraction.evaluation import values
from q1sym.exact.contraction.plans import Plan
from q1sym.exact.contraction.running import Resources

MAX_COMPONENTS = 60_000
MAX_OPEN_PARITIES = 24
_CERTAINTY_DIGITS = 24
"""A parity counts as fixed if its other value is proven less likely than 1 in 10 to this power."""


def plan(
    graph: Circuit,
    noise: Noise | None,
    open_parities: Sequence[Parity] = (),
    resources: Resources | None = None,
) -> Plan:
    """The plan for the acceptance of a graph, jointly with the flips of some more parities.

    Raises `NotFixedError` if the graph has rotations and a parity is random without noise, and `LimitError`
    if the sum is too large. Its message gives the cost, and leaves it to the caller to name another method.
    """
    resources = resources or Resources()
    _require_size(graph)
    if len(open_parities) > MAX_OPEN_PARITIES:
        raise LimitError(
            f"the exact sum would leave {len(open_parities)} parities open, "
            f"but takes at most {MAX_OPEN_PARITIES}."
        )
    found = _plan(graph, noise or _NO_NOISE, tuple(open_parities), resources.workers)
    found.require_time(found.seconds, resources, "the exact sum")
    return found


_NO_NOISE = Noise(gate=0, reset=0, measure=0)


def _require_size(graph: Circuit) -> None:
    if len(graph.components) > MAX_COMPONENTS:
        raise LimitError(
            f"the circuit has {len(graph.components)} components, "
            f"but the exact sum takes at most {MAX_COMPONENTS}."
        )


@recalled(lambda graph, *_: len(graph.components), MAX_COMPONENTS)
def _plan(graph: Circuit, noise: Noise, open_parities: tuple[Parity, ...], workers: int) -> Plan:
    if graph.is_clifford:
        return Plan(graph, flip_network(graph, noise, open_parities), workers)
    paths = value_network(graph, noise, graph.checks, open_parities)
    expected = noiseless_values(graph, open_parities)
    last = len(graph.components) - 1
    signs = (Factor(last, MINUS, (1 << variable,)) for variable, value in enumerate(expected) if value)
    is_own_reference = not any(parity.reference for parity in (*graph.checks, *open_parities))
    flips = replace(paths, factors=(*paths.factors, *signs), is_quiet_without_faults=is_own_reference)
    return Plan(graph, flips, workers)


def noiseless_values(graph: Circuit, open_parities: Sequence[Parity] = ()) -> tuple[bool, ...]:
    """The value of each check's reference, and then of each open parity's. Raises `NotFixedError`."""
    _require_size(graph)
    by_run: dict[Circuit, dict[int, Parity]] = {}
    for variable, parity in enumerate([*graph.checks, *open_parities]):
        reference = parity.reference or Reference(graph, parity)
        by_run.setdefault(reference.graph, {})[variable] = reference.parity
    found = {}
    for run, parities in by_run.items():
        signs = single_path_signs(value_network(run, None, (), list(parities.values())))
        for (variable, parity), sign in zip(parities.items(), signs):
            value = int(sign == -1) if sign else _certain_flips(run, [parity])
            if value is None:
                raise not_fixed(variable, len(graph.checks))
            found[variable] = bool(value)
    has_probes = any(recorder.operation.kind == "probe" for recorder in graph.recorders)
    if has_probes and len(open_parities) > 1 and _certain_flips(graph, open_parities) is None:
        raise InputError(
            "the observables read Paulis that do not commute, which has no meaning beside non-Clifford "
            "gates. Measure them, against a reference qubit if need be."
        )
    return tuple(found[variable] for variable in sorted(found))


def _certain_flips(graph: Circuit, parities: Sequence[Parity]) -> int | None:
    """The bits that these parities take without noise, or None if they are random."""
    paths = value_network(graph, None, (), parities)
    distribution = values(Plan(graph, paths), {}, digits=_CERTAINTY_DIGITS + 4).distribution
    likeliest = int(np.argmax(distribution.floats()))
    chance = distribution.total(np.arange(2 ** len(parities)) == likeliest)
    return likeliest if abs(chance - 1) < math.pow(10, -_CERTAINTY_DIGITS) else None
