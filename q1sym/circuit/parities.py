"""Which parities are fixed without noise.

Right after a reset or a measurement the state is an eigenstate of a Pauli, so applying that Pauli
changes nothing. A parity is fixed exactly when no such Pauli flips it.
"""

from collections.abc import Iterator, Sequence

from q1sym.base import gf2
from q1sym.circuit.graph import Graph, Parity
from q1sym.circuit.table import FaultTable


def random_flips(table: FaultTable) -> Iterator[int]:
    """What the Pauli of each reset and measurement flips."""
    for node, component in enumerate(table.graph.components):
        if component.operation.kind in ("reset", "measure"):
            yield gf2.combine(table.after[node], component.operation.pauli)


def random_parities(graph: Graph, parities: Sequence[Parity]) -> list[int]:
    """The indices of those parities that are random without noise."""
    random = 0
    for flips in random_flips(FaultTable(graph, None, parities)):
        random |= flips
    return list(gf2.bits(random))


def _fixed_products(graph: Graph, parities: Sequence[Parity]) -> list[Parity]:
    flips = [flipped for flipped in random_flips(FaultTable(graph, None, parities)) if flipped]
    choices = gf2.dependencies(gf2.transpose(flips, len(parities)))
    parts = list(zip(*parities))
    return [Parity(*(gf2.combine(part, choice) for part in parts)) for choice in choices]


def _recorded(graph: Graph) -> list[Parity]:
    return [Parity(1 << index) for index, by in enumerate(graph.recorders) if by.operation.kind != "probe"]


def fixed_checks(graph: Graph) -> tuple[Parity, ...]:
    """Independent fixed parities of results, ending as early as they can, that leave the observables free."""
    taken = gf2.Basis(observable.results for observable in graph.observables)
    return tuple(parity for parity in _fixed_products(graph, _recorded(graph)) if taken.add(parity.results))


def output_stabilizers(graph: Graph) -> tuple[Parity, ...]:
    """Generators of the outputs' stabilizer group. Those of a CSS state are each all X or all Z."""
    fixed = _fixed_products(graph, [*_recorded(graph), *graph.frame])
    return tuple(parity for parity in fixed if parity.x or parity.z)
