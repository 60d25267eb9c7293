"""The linear algebra of one join: two tables in, and one out.

A table's index is spelled by its forms, lowest bit first. The forms of a join fall into five groups:

    batch     in both inputs and the output        rows      in the left input and the output
    summed    not in the output                    columns   in the right input and the output
    twisted   an output form that is the XOR of a left form and a right form

Twisted forms make a convolution, which a Walsh-Hadamard transform turns into more batch forms. The
join is then a batch of matrix products. No ring divides after the inverse transform, so each twisted
form leaves a factor 2 in the output.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, span_array


class Gather(NamedTuple):
    """An affine map from an index to an address in a table: an address for each bit of index and slice."""

    strides: tuple[int, ...]
    shifts: tuple[int, ...]

    def start(self, slice_number: int) -> int:
        """The address of index 0."""
        return gf2.combine(self.shifts, slice_number)

    def addresses(self, slice_number: int) -> Array:
        """The address of every index."""
        return span_array(self.strides, self.start(slice_number))


class Join(NamedTuple):
    """The number of forms in each group, and where the inputs' entries lie.

    From the highest bits to the lowest, the left input is read as (batch, twisted, summed, rows), the right
    as (batch, twisted, summed, columns), and the output is written as (batch, twisted, columns, rows).
    """

    batch: int
    twisted: int
    summed: int
    rows: int
    columns: int
    left: Gather
    right: Gather

    @property
    def width(self) -> int:
        """The number of the output's forms."""
        return self.batch + self.twisted + self.columns + self.rows

    @property
    def entries(self) -> int:
        """How many entries are read or written."""
        return 2 ** len(self.left.strides) + 2 ** len(self.right.strides) + 2**self.width

    @property
    def products(self) -> int:
        """How many multiplications are made."""
        return 2 ** (self.width + self.summed)

    def shaped(self, gathered: Array) -> Array:
        """An input whose last axis is split into (batch, twisted, summed, rows or columns)."""
        return gathered.reshape(*gathered.shape[:-1], 2**self.batch, 2**self.twisted, 2**self.summed, -1)


def intersection(first: Sequence[int], second: Sequence[int]) -> list[int]:
    """A basis of the intersection of the spans of two independent sets."""
    basis, kept, common = gf2.Basis(first), list(first), []
    for vector in second:
        if basis.add(vector):
            kept.append(vector)
        else:
            common.append(gf2.combine(kept, basis.coordinates(vector) % 2 ** len(first)))
    return common


def reading(forms: Sequence[int], index: Sequence[int], fixed: Sequence[int]) -> Gather:
    """How to read a table over `forms` by the forms `index`, in the slices of the forms `fixed`."""
    basis = gf2.Basis([*index, *fixed])
    addresses = gf2.transpose([basis.coordinates(form) for form in forms], len(basis))
    return Gather(tuple(addresses[: len(index)]), tuple(addresses[len(index) :]))


def join_of(
    left: Sequence[int], right: Sequence[int], wanted: Sequence[int], fixed: Sequence[int]
) -> tuple[Join, list[int]]:
    """The join of tables over `left` and `right` into one that spans `wanted`, and that table's forms."""
    # Work in short coordinates. Their low bits follow the left table's address, and they omit `fixed`.
    frame = gf2.Basis([*fixed, *left, *right])
    in_left, in_right, in_output = (
        gf2.Basis(frame.coordinates(form) >> len(fixed) for form in forms).vectors
        for forms in (left, right, wanted)
    )
    shared = intersection(in_left, in_right)
    batch = _beyond(intersection(shared, in_output), [])
    rows = _beyond(intersection(in_left, in_output), batch)
    columns = _beyond(intersection(in_right, in_output), batch)
    twisted = _beyond(in_output, batch + rows + columns)
    # The low bits of `frame` stand for forms of the left table, and the others for forms of the right.
    left_halves = [vector % 2 ** len(in_left) for vector in twisted]
    right_halves = [vector ^ half for vector, half in zip(twisted, left_halves)]
    summed = _beyond(shared, batch)
    # A leaf may hold forms that nothing else reads. The other table is constant along them.
    only_left = _beyond(in_left, batch + summed + rows + left_halves)
    only_right = _beyond(in_right, batch + summed + columns + right_halves)
    summed += only_left + only_right

    def forms_of(vectors: Iterable[int]) -> list[int]:
        return [gf2.combine(frame.vectors, vector << len(fixed)) for vector in vectors]

    join = Join(
        len(batch),
        len(twisted),
        len(summed),
        len(rows),
        len(columns),
        reading(left, forms_of(rows + summed + left_halves + batch), fixed),
        reading(right, forms_of(columns + summed + right_halves + batch), fixed),
    )
    return join, forms_of(rows + columns + twisted + batch)


def _beyond(vectors: Iterable[int], known: Sequence[int]) -> list[int]:
    """What `vectors` add to the span of `known`, ordered by lowest bits, which all differ.

    So the first few coordinates of a group cover what varies within a run of nearby addresses.
    """
    pivots: dict[int, int] = {}

    def add(vector: int) -> int:
        while (lowest := vector & -vector) in pivots:
            vector ^= pivots[lowest]
        if vector:
            pivots[lowest] = vector
        return vector

    for vector in known:
        add(vector)
    return sorted(filter(None, map(add, vectors)), key=lambda vector: vector & -vector)
