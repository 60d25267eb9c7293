"""Disturbances as tables. Each is a mix of operations whose own tables hold only 1, -1 and 0.

An operation is written as a rule, which gives its entry from the bits of an index. `of_x` and `of_z` say
whether X and Z anticommute with the path after it. A `mark` says whether a qubit is leaked, or is lost.
"""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy

from q1sym.base.algebra.rings import wave
from q1sym.circuit.noise.disturbances import (
    Damping,
    Disturbance,
    Drift,
    Herald,
    Leak,
    Loss,
    Misread,
    Relax,
    Transfer,
)
from q1sym.circuit.paulis import X, Z
from q1sym.circuit.tables import NoiseTable, Numbers

Rule = Callable[..., int]


@dataclass(frozen=True, eq=False)
class Certain(NoiseTable):
    """An operation that always happens."""

    values: tuple[int, ...]
    reads: tuple[int, ...] = ()
    moves: tuple[int, ...] = ()

    def entries(self, numbers: Numbers) -> Sequence[Any]:
        return [value * numbers.one for value in self.values]

    @property
    def signs(self) -> Sequence[int]:
        return self.values


@dataclass(frozen=True, eq=False)
class Mixture(NoiseTable):
    """The table `usually`, but for the shares that a disturbance gives to the `events`."""

    disturbance: Disturbance
    usually: tuple[int, ...]
    events: tuple[tuple[int, ...], ...]
    reads: tuple[int, ...] = ()
    moves: tuple[int, ...] = ()

    @functools.cached_property
    def shares(self) -> Sequence[sympy.Expr]:
        return _shares_of(self.disturbance)

    @property
    def source(self) -> Disturbance:
        return self.disturbance

    def entries(self, numbers: Numbers) -> Sequence[Any]:
        changes = self._changes(self.shares, numbers)
        return [usual * numbers.one + change for usual, change in zip(self.usually, changes)]

    def slopes(self, numbers: Numbers) -> Sequence[Any]:
        scale = sympy.Dummy()
        shares = _shares_of(self.source.mapped(lambda rate: scale * rate))
        return self._changes([share.diff(scale).xreplace({scale: sympy.S.One}) for share in shares], numbers)

    def counted(self, marker: sympy.Expr) -> "Mixture":
        """What only follows a leak is no fault of its own, so a plain number there is taken whole."""
        is_fault = not isinstance(self.source, Relax | Transfer | Herald)
        marked = self.source.mapped(lambda rate: marker * rate if is_fault or rate.free_symbols else rate)
        return replace(self, disturbance=marked)

    def _changes(self, shares: Sequence[sympy.Expr], numbers: Numbers) -> list[Any]:
        sizes, zero = list(map(numbers.of, shares)), 0 * numbers.one
        return [
            sum((size * (entry - usual) for size, entry in zip(sizes, entries) if entry != usual), zero)
            for usual, *entries in zip(self.usually, *self.events)
        ]


def _shares_of(source: Disturbance) -> tuple[sympy.Expr, ...]:
    match source:
        case Drift(_, half_turns):
            cosine, sine = wave(sympy.cos, half_turns), wave(sympy.sin, half_turns)
            return (1 - cosine - sine) / 2, sine
        case Damping(rate):
            return (1 - rate - sympy.sqrt(1 - rate)) / 2, rate
    return tuple(source.parameters.values())


def _tabulated(rule: Rule) -> tuple[int, ...]:
    """The rule's first argument is the lowest bit."""
    width = len(inspect.signature(rule).parameters)
    return tuple(int(rule(*(index >> bit & 1 for bit in range(width)))) for index in range(2**width))


def _mixture(source: Disturbance, usually: Rule, *events: Rule, **paulis: tuple[int, ...]) -> Mixture:
    return Mixture(source, _tabulated(usually), tuple(map(_tabulated, events)), **paulis)


def _paulis_on(place: int) -> tuple[int, int]:
    return X << 2 * place, Z << 2 * place


def _reset(of_x: int, of_z: int, moved: int) -> int:
    """A reset to |0> pulls Z back to I, and has no path for X or Y."""
    return not of_z and moved == of_x


_kept = functools.lru_cache(maxsize=4096)
"""Equal tables must be one object."""


@_kept
def rotation(drift: Drift) -> Mixture:
    """A mix of nothing, a half turn and a quarter turn."""
    return _mixture(
        drift,
        lambda anticommutes, moved: not moved,
        lambda anticommutes, moved: 0 if moved else (-1) ** anticommutes,
        lambda anticommutes, moved: moved == anticommutes,
        reads=(drift.pauli,),
        moves=(drift.pauli,),
    )


@_kept
def decay(damping: Damping, place: int) -> Mixture:
    """A mix of nothing, Z and a reset."""
    return _mixture(
        damping,
        lambda of_x, of_z, moved: not moved,
        lambda of_x, of_z, moved: 0 if moved else (-1) ** of_z,
        _reset,
        reads=_paulis_on(place),
        moves=_paulis_on(place)[1:],
    )


@_kept
def misreading(misread: Misread, flip: int) -> Mixture:
    """A mix of the true result, a sure 1 and a sure 0. A move takes the true result out of the product."""
    return _mixture(
        misread,
        lambda chosen, moved: not moved,
        lambda chosen, moved: (-1) ** chosen if moved == chosen else 0,
        lambda chosen, moved: moved == chosen,
        reads=(flip,),
        moves=(flip,),
    )


@_kept
def marking(source: Leak | Loss, place: int) -> Mixture:
    """The qubit is scrambled and marked."""
    return _mixture(
        source,
        lambda of_x, of_z, mark, changed: not changed,
        lambda of_x, of_z, mark, changed: not (of_x or of_z) and mark ^ changed,
        reads=_paulis_on(place),
    )


@_kept
def relaxing(relax: Relax) -> Mixture:
    """The mark is cleared."""
    return _mixture(relax, lambda mark, changed: not changed, lambda mark, changed: changed == mark)


@_kept
def passing_on(transfer: Transfer) -> Mixture:
    """The index has the source's mark and the other's, and then whether each changes."""

    def stays(source: int, other: int, source_changed: int, other_changed: int) -> int:
        return not (source_changed or other_changed)

    def passes(source: int, other: int, source_changed: int, other_changed: int) -> int:
        can_pass = source and not other
        return other_changed == can_pass and source_changed == (can_pass and transfer.moves)

    return _mixture(transfer, stays, passes)


@_kept
def heralding(herald: Herald, flip: int) -> NoiseTable:
    """The result's sign, which is 1 where it misses."""

    def sees(chosen: int, leaked: int, lost: int) -> int:
        return -1 if chosen and (leaked or lost) else 1

    if herald.miss == 0:
        return Certain(_tabulated(sees), reads=(flip,))
    return _mixture(herald, sees, lambda chosen, leaked, lost: 1, reads=(flip,))


@_kept
def scrambling(place: int) -> Certain:
    """The qubit is scrambled if another is marked."""
    table = _tabulated(lambda of_x, of_z, mark: not (mark and (of_x or of_z)))
    return Certain(table, reads=_paulis_on(place))


@_kept
def reloading(place: int) -> Certain:
    """The qubit is reset if it is marked."""
    table = _tabulated(lambda of_x, of_z, mark, moved: _reset(of_x, of_z, moved) if mark else not moved)
    return Certain(table, reads=_paulis_on(place), moves=_paulis_on(place)[1:])


FORGETTING = Certain(_tabulated(lambda lost, leaked, changed: changed == (lost and leaked)))
"""A qubit that comes back is not leaked."""
