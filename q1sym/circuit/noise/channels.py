"""Pauli channels: the faults of one component, of which at most one happens."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from q1sym.base.bits import gf2
from q1sym.circuit.paulis import pauli_letters
from q1sym.circuit.tables import NoiseTable, Numbers


@dataclass(frozen=True, eq=False)
class Channel(NoiseTable):
    """Disjoint faults with their probabilities. A fault is a Pauli mask; the bit above flips the result.

    Equal channels are one object (see `channel`), so what is derived from one is computed once.
    """

    faults: tuple[tuple[int, sympy.Expr], ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return channel, (self.faults,)

    @functools.cached_property
    def total(self) -> sympy.Expr:
        """The chance of any fault."""
        return sympy.Add(*(probability for _, probability in self.faults))

    @functools.cached_property
    def basis(self) -> gf2.Basis:
        """Independent faults that generate all the others."""
        return gf2.Basis(mask for mask, _ in self.faults)

    @functools.cached_property
    def coordinates(self) -> tuple[int, ...]:
        """Each fault in terms of the basis."""
        return tuple(self.basis.coordinates(mask) for mask, _ in self.faults)

    @functools.cached_property
    def spectrum(self) -> tuple[sympy.Expr, ...]:
        """The mean sign, 1 - 2q, of each parity. The index says which basis faults flip the parity."""
        faults = [(where, probability) for where, (_, probability) in zip(self.coordinates, self.faults)]
        return tuple(
            1 - 2 * sympy.Add(*(value for where, value in faults if (where & parity).bit_count() % 2))
            for parity in range(1 << len(self.basis))
        )

    @property
    def reads(self) -> Sequence[int]:
        return self.basis.vectors

    @functools.cached_property
    def shares(self) -> Sequence[sympy.Expr]:
        return [probability for _, probability in self.faults]

    def entries(self, numbers: Numbers) -> Sequence[Any]:
        return [numbers.one + slope for slope in self.slopes(numbers)]

    def counted(self, marker: sympy.Expr) -> "Channel":
        return Channel(tuple((mask, marker * probability) for mask, probability in self.faults))

    def slopes(self, numbers: Numbers) -> Sequence[Any]:
        import numpy as np  # Late: closed forms never need it.

        from q1sym.base.bits.walsh import walsh

        size = 2 ** len(self.basis)
        chances = np.fromiter([0 * numbers.one] * size, object, size)
        for coordinates, share in zip(self.coordinates, self.shares):
            chances[coordinates] = numbers.of(share)
        signed_sums = walsh(chances)
        return [signed - signed_sums[0] for signed in signed_sums]


def channel(faults: Iterable[tuple[int, sympy.Expr]]) -> Channel | None:
    """The channel of these faults, without the empty and impossible ones; None if none is left."""
    merged: dict[int, sympy.Expr] = {}
    for mask, probability in faults:
        merged[mask] = merged[mask] + probability if mask in merged else probability
    kept = tuple((mask, merged[mask]) for mask in sorted(merged) if mask and merged[mask] != 0)
    return _interned(kept) if kept else None


_interned = functools.lru_cache(maxsize=4096)(Channel)


def composed(first: Channel | None, second: Channel | None) -> Channel | None:
    """Two independent channels on the same qubits, as one."""
    if not first or not second:
        return first or second
    return channel(
        (mask ^ other, chance * other_chance)
        for mask, chance in ((0, 1 - first.total), *first.faults)
        for other, other_chance in ((0, 1 - second.total), *second.faults)
    )


def depolarizing(total: sympy.Expr, arity: int, bias: sympy.Expr = sympy.S.One) -> Channel | None:
    """Every Pauli on `arity` qubits; those of only Z and I are `bias` times as likely as the others."""
    share = total / (bias * (2**arity - 1) + 4**arity - 2**arity)
    dephasing = share * bias
    return channel(
        (mask, dephasing if set(pauli_letters(mask, arity)) <= {"I", "Z"} else share)
        for mask in range(1, 4**arity)
    )
