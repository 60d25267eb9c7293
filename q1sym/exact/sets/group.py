"""A circuit's Pauli paths as a stabilizer group, with one qubit for each rotation.

A path has X on that qubit if it anticommutes with the rotation's axis, and Z if it takes the axis on. Its
weight is then the mean of that Pauli in the state |0> + exp(i angle) |1>. docs/magic.md has the rest.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy

from q1sym.base.bits import gf2
from q1sym.base.errors import LimitError
from q1sym.circuit.network.network import Network
from q1sym.circuit.network.signs import UNLESS_SET, Turn
from q1sym.circuit.noise.channels import Channel


class GroupElement(NamedTuple):
    """A choice of the network's variables, with its Pauli."""

    path: int
    x: int
    z: int

    def times(self, other: "GroupElement") -> "GroupElement":
        """The product, without its sign."""
        return GroupElement(self.path ^ other.path, self.x ^ other.x, self.z ^ other.z)


Elements = list[GroupElement]


class PathGroup:
    """Generators of the paths, of four kinds.

    No rotation sees the `unseen` ones, and the `diagonal` ones have no X. The phases of the rotations are
    quadratic along the `quadratic` ones, and may be anything along the `others`.

    Reversing the rotations of one of the `reversals` changes the sign of one diagonal generator. Some
    reversals change none, as nothing reads them, so chances add over them: the `spectators` within a Gauss
    sum, and the `cosets` one at a time.
    """

    def __init__(self, paths: Network, expected: int) -> None:
        """`expected` holds the values of the parities that count as not flipped."""
        self._paths = paths
        _require_pauli_noise_and_commuting_parities(paths)
        turns = [factor for factor in paths.factors if isinstance(factor.table, Turn)]
        every = functools.reduce(int.__or__, (form for one in paths.factors for form in one.forms), 0)
        every |= (1 << paths.checks + paths.open_parities) - 1
        self.width = every.bit_length()
        xs, zs = (gf2.transpose([turn.forms[bit] for turn in turns], self.width) for bit in range(2))
        rest = [GroupElement(1 << variable, xs[variable], zs[variable]) for variable in gf2.bits(every)]
        for factor in paths.factors:
            if factor.table == UNLESS_SET:
                _, rest = _split_off(rest, functools.partial(_path_overlaps, factor.forms[0]))
        moving, rest = echelon(rest, lambda one: one.x)
        self.diagonal, self.unseen = echelon(rest, lambda one: one.z)
        self.reversals, free = solutions([one.z for one in self.diagonal], len(turns))
        minus = self.minus_signs(self.diagonal)
        minus ^= sum(_path_overlaps(expected, one) << place for place, one in enumerate(self.diagonal))
        self.reversed = gf2.combine(self.reversals, minus)
        """The rotations that a run without faults sees reversed. The angles allow for that, to save work."""
        self.angles = [
            -one if self.reversed >> turn & 1 else one for turn, (one, _) in enumerate(paths.turns)
        ]
        self.eighths = [_odd_eighths(half_turns) for half_turns in self.angles]
        """Each angle in eighths of a turn if that is an odd whole number, as for T, and else 0."""
        not_t = [1 << turn for turn, eighths in enumerate(self.eighths) if not eighths]
        quadratic, self.others = _evenly_overlapping(moving, [*not_t, (1 << len(turns)) - 1])
        joined, lone = echelon(quadratic, functools.partial(self._joins, quadratic))
        self.quadratic = [*joined, *lone]  # Sums skip those that nothing is joined to.
        spanned = gf2.Basis(one.x for one in moving)
        unread = [GroupElement(0, reversal, 0) for reversal in free if spanned.add(reversal)]
        self.spectators, self.cosets = ([], unread) if self.others else self._with_linear_phases(unread)

    def half_phase(self, turns: int) -> int:
        """The summed angles of an even number of T gates, in quarters of a turn."""
        return sum(self.eighths[turn] for turn in gf2.bits(turns)) // 2

    def are_joined(self, first: GroupElement, second: GroupElement) -> int:
        """Whether the phase without faults has a term in the product of two generators' bits."""
        return (self.half_phase(first.x & second.x) + (first.x & second.z).bit_count()) % 2

    def _joins(self, others: Elements, element: GroupElement) -> int:
        return sum(self.are_joined(element, other) << place for place, other in enumerate(others))

    def _with_linear_phases(self, unread: Elements) -> tuple[Elements, Elements]:
        """The reversals that only change the signs of the quadratic generators, and the rest."""
        pairs = itertools.combinations_with_replacement(self.quadratic, 2)
        return _evenly_overlapping(unread, [first.x & second.x for first, second in pairs], self.quadratic)

    def minus_signs(self, elements: Elements) -> int:
        """Which of the paths the gates give a minus sign."""
        of_variable, every = gf2.transpose([one.path for one in elements], self.width), 2 ** len(elements) - 1
        where_set = functools.cache(functools.partial(gf2.combine, of_variable))
        minus = 0
        for _, table, forms in self._paths.factors:
            if table.signs is None:
                continue
            with_index = [every]
            for ones in map(where_set, forms):
                with_index = [some & ~ones for some in with_index] + [some & ones for some in with_index]
            minus ^= sum(some for some, sign in zip(with_index, table.signs) if sign < 0)
        return minus


def _require_pauli_noise_and_commuting_parities(paths: Network) -> None:
    for table in {factor.table for factor in paths.factors}:
        if table.signs is None and not isinstance(table, Channel | Turn):
            raise LimitError("sets of faults need Pauli noise, but this circuit has other noise.")
        if table.signs is not None and 0 in table.signs and table != UNLESS_SET:
            raise LimitError("sets of faults need parities that commute, but this reads some that do not.")
        if table.angle is not None and not table.angle.is_number:
            raise LimitError(f"sets of faults need a number for each angle, but one is {table.angle}.")


def _odd_eighths(half_turns: sympy.Expr) -> int:
    eighths = 4 * half_turns
    return int(eighths) % 8 if eighths.is_Integer else 0


def _path_overlaps(form: int, element: GroupElement) -> int:
    return (form & element.path).bit_count() % 2


def _x_overlaps(mask: int, element: GroupElement) -> int:
    return (mask & element.x).bit_count() % 2


def _evenly_overlapping(
    rest: Elements, masks: list[int], partners: Elements | None = None
) -> tuple[Elements, Elements]:
    """Generators whose X overlap evenly with the masks, and with each other's within any partner's.

    They are their own partners unless others are given. The second list has the generators that are left.
    """
    even: Elements = []
    others: Elements = []
    while rest:
        if masks:
            odd, rest = _split_off(rest, functools.partial(_x_overlaps, masks.pop()))
            others += odd
        else:
            *rest, last = rest
            even.append(last)
            masks = [last.x & partner.x for partner in (even if partners is None else partners)]
    return even, others


def _split_off(elements: Elements, is_odd: Callable[[GroupElement], int]) -> tuple[Elements, Elements]:
    """One generator on which a linear function is 1, if there is any, and those on which it is 0."""
    odd = next((one for one in elements if is_odd(one)), None)
    if odd is None:
        return [], elements
    return [odd], [one.times(odd) if is_odd(one) else one for one in elements if one is not odd]


def echelon(elements: Elements, part: Callable[[GroupElement], int]) -> tuple[Elements, Elements]:
    """Generators on which a linear part is independent, and those on which it is 0."""
    basis, independent, rest = gf2.Basis(), [], []
    for element in elements:
        if basis.add(part(element)):
            independent.append(element)
        else:
            same = (independent[index] for index in gf2.bits(basis.coordinates(part(element))))
            rest.append(functools.reduce(GroupElement.times, same, element))
    return independent, rest


def solutions(rows: Sequence[int], width: int) -> tuple[list[int], list[int]]:
    """For each independent row a vector that only it meets oddly, and a basis of those that none does."""
    columns, basis = gf2.transpose(rows, width), gf2.Basis()
    kept = [1 << index for index, column in enumerate(columns) if basis.add(column)]
    own = [gf2.combine(kept, basis.coordinates(1 << row)) for row in range(len(rows))]
    return own, gf2.dependencies(columns)
