"""Long bit sets with few ones, kept by their positions.

In a long circuit a fault flips a few parities out of very many. As plain integers its effects would
take memory in proportion to the square of the circuit's length.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import overload

from q1sym.base.bits import gf2

Packed = int | tuple[int, ...]
"""A bit set as it is, or the rising positions of its ones. Equal sets are packed alike."""

SHORT_BITS = 4096
_FEW_ONES = 24


def pack(vector: int) -> Packed:
    """The form that takes less memory."""
    if vector.bit_length() <= SHORT_BITS or vector.bit_count() > _FEW_ONES:
        return vector
    falling = []
    while vector:
        highest = vector.bit_length() - 1
        falling.append(highest)
        vector ^= 1 << highest
    return tuple(reversed(falling))


def unpack(packed: Packed) -> int:
    """The bit set as an integer."""
    if isinstance(packed, int):
        return packed
    vector = 0
    for position in packed:
        vector |= 1 << position
    return vector


def positions(packed: Packed) -> Iterable[int]:
    """The positions of the ones, lowest first."""
    return gf2.bits(packed) if isinstance(packed, int) else packed


def columns(rows: Sequence[int], width: int) -> list[Packed]:
    """The `width` columns of a matrix, for reading with `unpack`."""
    if len(rows) <= SHORT_BITS or sum(row.bit_count() for row in rows) > _FEW_ONES * width:
        return list(gf2.transpose(rows, width))
    found: list[tuple[int, ...]] = [()] * width
    for index, row in enumerate(rows):
        for column in positions(pack(row)):
            found[column] += (index,)
    return list(found)


class PackedRows(Sequence[tuple[int, ...]]):
    """Rows of bit sets, which are unpacked as they are read."""

    def __init__(self, rows: Sequence[tuple[Packed, ...]]) -> None:
        self._rows = rows

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> tuple[int, ...]: ...
    @overload
    def __getitem__(self, index: slice) -> "PackedRows": ...
    def __getitem__(self, index: int | slice) -> "tuple[int, ...] | PackedRows":
        if isinstance(index, slice):
            return PackedRows(self._rows[index])
        return tuple(map(unpack, self._rows[index]))

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return (tuple(map(unpack, row)) for row in self._rows)
