"""A subsystem code, from its gauge generators."""

from collections.abc import Mapping, Sequence

from q1sym.base.bits import gf2
from q1sym.circuit.circuit import Parity, product_of_parities


def _anticommute(first: Parity, second: Parity) -> bool:
    return ((first.x & second.z) ^ (first.z & second.x)).bit_count() % 2 == 1


def first_clash(rows: Mapping[str, Parity]) -> str | None:
    """A sentence that names two rows that anticommute, if any do."""
    earlier: dict[str, Parity] = {}
    for name, row in rows.items():
        for other_name, other in earlier.items():
            if _anticommute(row, other):
                return f"{name} anticommutes with {other_name}"
        earlier[name] = row
    return None


def commuting_products(paulis: Sequence[Parity], gauge: Sequence[Parity]) -> list[Parity]:
    """Products of the Paulis, which generate all that commute with every gauge generator."""
    clashes = [sum(_anticommute(pauli, one) << place for place, one in enumerate(gauge)) for pauli in paulis]
    return [product_of_parities(paulis, choice) for choice in gf2.dependencies(clashes)]
