"""The forms that a set of leaves shares with all the others, found without looking at the others.

Give each form of each leaf a second vector, which says in which linear relations among all the forms it
takes part. The sum of the outer products (form x relations) over a set of leaves is a matrix whose column
space is the set's boundary. The matrix of a union is the sum of the parts' matrices.
"""

import random
from collections.abc import Iterable, Sequence

from q1sym.base.bits import gf2

Boundary = list[tuple[int, int]]
"""That matrix as the fewest outer products. Their first vectors are a basis of the boundary."""

_RELATION_BITS = 192
"""Relations are hashed to this length. `schedule` proves, by a count, that the hash lost nothing."""


def leaf_boundaries(spaces: Sequence[Sequence[int]]) -> list[Boundary]:
    """The boundary of each of these sets of independent forms."""
    generator = random.Random(0)
    basis = gf2.Basis()
    relations: list[int] = []
    places_of_basis: list[int] = []
    for form in (form for space in spaces for form in space):
        if basis.add(form):
            places_of_basis.append(len(relations))
            relations.append(0)
        else:
            relations.append(generator.getrandbits(_RELATION_BITS))
            for member in gf2.bits(basis.coordinates(form)):
                relations[places_of_basis[member]] ^= relations[-1]
    remaining = iter(relations)
    return [joined([(form, next(remaining)) for form in space], []) for space in spaces]


def joined(first: Boundary, second: Boundary) -> Boundary:
    """The boundary of the union of two sets."""
    return _swapped_and_reduced(_swapped_and_reduced(first + second))


def _swapped_and_reduced(products: Iterable[tuple[int, int]]) -> Boundary:
    """The transposed matrix, with independent second vectors."""
    pivots: dict[int, int] = {}
    partners: dict[int, int] = {}
    for vector, partner in products:
        if not partner:
            continue
        while (top := vector.bit_length()) in pivots:
            vector ^= pivots[top]
            partners[top] ^= partner
        if vector:
            pivots[top] = vector
            partners[top] = partner
    return [(partners[top], vector) for top, vector in pivots.items() if partners[top]]
