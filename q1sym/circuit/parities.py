"""Which parities are fixed without noise.

Right after a reset or a measurement the state is an eigenstate of a Pauli, so applying that Pauli
changes nothing. A parity is fixed exactly when no such Pauli flips it. So it is with a Pauli on an entering
state that commutes with all of its stabilizers.
"""

from collections.abc import Iterator, Sequence

from q1sym.base.bits import gf2
from q1sym.circuit.circuit import Circuit, Entering, Parity, product_of_parities
from q1sym.circuit.fault_table import FaultTable


def _entering_effects(table: FaultTable) -> list[int]:
    """What X on each entering qubit flips, and then Z on each."""
    wires = [table.inputs.get(qubit, (0, 0)) for qubit in range(table.graph.entering.qubits)]
    return [of_x for of_x, _ in wires] + [of_z for _, of_z in wires]


def _entering_syndromes(entering: Entering) -> list[int]:
    """For each entering stabilizer, which of those X and Z errors it sees."""
    return [stabilizer.z | stabilizer.x << entering.qubits for stabilizer in entering.stabilizers]


def random_flips(table: FaultTable) -> Iterator[int]:
    """What each Pauli that changes nothing flips."""
    entering, effects = table.graph.entering, _entering_effects(table)
    for unseen in gf2.dependencies(gf2.transpose(_entering_syndromes(entering), len(effects))):
        yield gf2.combine(effects, unseen)
    for node, component in enumerate(table.graph.components):
        if component.operation.kind in ("reset", "measure"):
            yield gf2.combine(table.after[node], component.operation.pauli)


def entering_signs(graph: Circuit, parities: Sequence[Parity]) -> list[int]:
    """For each fixed parity, the entering stabilizers whose signs give its own.

    Where the graph is not Clifford, or a parity is random, none is known.
    """
    if not graph.is_clifford or not parities:
        return [0] * len(parities)
    stabilizers = gf2.Basis(_entering_syndromes(graph.entering))
    seen = gf2.transpose(_entering_effects(FaultTable(graph, None, parities)), len(parities))
    return [stabilizers.coordinates(errors) if errors in stabilizers else 0 for errors in seen]


def random_parities(graph: Circuit, parities: Sequence[Parity]) -> list[int]:
    """The indices of those parities that are random without noise."""
    random = 0
    for flips in random_flips(FaultTable(graph, None, parities)):
        random |= flips
    return list(gf2.bits(random))


def fixed_choices(graph: Circuit, parities: Sequence[Parity]) -> list[int]:
    """For each parity that earlier ones fix, the bit set of it and of those random ones that do so."""
    flips = [flipped for flipped in random_flips(FaultTable(graph, None, parities)) if flipped]
    return gf2.dependencies(gf2.transpose(flips, len(parities)))


def fixed_products(graph: Circuit, parities: Sequence[Parity]) -> list[Parity]:
    """Generators of those products of the parities that are fixed. Each ends as early as it can."""
    return [product_of_parities(parities, choice) for choice in fixed_choices(graph, parities)]


def recorded(graph: Circuit) -> list[Parity]:
    """The results that a run really has."""
    return [Parity(1 << index) for index, by in enumerate(graph.recorders) if by.operation.kind != "probe"]


def output_stabilizers(graph: Circuit) -> tuple[Parity, ...]:
    """Generators of the outputs' stabilizer group. Those of a CSS state are each all X or all Z."""
    fixed = fixed_products(graph, [*recorded(graph), *graph.frame])
    return tuple(parity for parity in fixed if parity.x or parity.z)
