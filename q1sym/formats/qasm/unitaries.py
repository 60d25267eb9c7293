"""Gates with their global phases, by their eigenvalues. In that form they can be controlled and powered.

Angles and phases are in half turns. A Pauli is text, with a letter for each of the gate's qubits.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import stim
import sympy

from q1sym.base.bits import gf2

Turns = tuple[tuple[str, sympy.Expr], ...]
"""Rotations about Paulis, in time order."""


class Spectral(NamedTuple):
    """A phase for each joint value of some commuting `axes`, between a `frame` and its inverse.

    Bit k of a phase's index is set where axis k is -1.
    """

    axes: tuple[str, ...]
    phases: tuple[sympy.Expr, ...]
    frame: Turns = ()


Unitary = tuple[Spectral, ...]
"""A product, in time order."""


def _principal(phase: sympy.Expr) -> sympy.Expr:
    """The same phase, in (-1, 1]."""
    return phase - 2 * math.ceil((phase - 1) / 2 if phase.is_Rational else (float(phase) - 1) / 2)


def spectral(axes: str, *phases: sympy.Expr | int, frame: Turns = ()) -> Unitary:
    """A gate of one factor. Spaces part its axes."""
    return (Spectral(tuple(axes.split()), tuple(_principal(sympy.S.One * phase) for phase in phases), frame),)


def turn(pauli: str, angle: sympy.Expr, frame: Turns = ()) -> Unitary:
    """exp(-i pi angle P / 2)."""
    return spectral(pauli, -angle / 2, angle / 2, frame=frame)


def controlled(gate: Unitary, value: bool = True) -> Unitary:
    """The gate, if a new first qubit has this value."""

    def factor(axes: tuple[str, ...], phases: tuple[sympy.Expr, ...], frame: Turns) -> Spectral:
        control = "Z" + "I" * (len(axes[0]) if axes else 0)
        pairs = ((sympy.S.Zero, phase) if value else (phase, sympy.S.Zero) for phase in phases)
        return Spectral(
            (control, *("I" + axis for axis in axes)),
            tuple(phase for pair in pairs for phase in pair),
            tuple(("I" + pauli, angle) for pauli, angle in frame),
        )

    return tuple(factor(*one) for one in gate)


def power(gate: Unitary, exponent: sympy.Expr) -> Unitary:
    """The principal power. That of a product must be whole."""
    if len(gate) == 1:
        phases = tuple(_principal(phase * exponent) for phase in gate[0].phases)
        return (gate[0]._replace(phases=phases),)
    if exponent < 0:
        gate = tuple(power((factor,), sympy.S.NegativeOne)[0] for factor in reversed(gate))
    return gate * abs(int(exponent))


@functools.lru_cache(maxsize=1024)
def rotations(gate: Unitary) -> Turns:
    """The gate up to its global phase."""
    found: list[tuple[str, sympy.Expr]] = []
    for factor in gate:
        if own := list(_commuting_rotations(factor)):
            found += [*factor.frame, *own, *((pauli, -angle) for pauli, angle in reversed(factor.frame))]
    return tuple((pauli, angle) for pauli, angle in found if angle != 0)


def _commuting_rotations(factor: Spectral) -> Iterator[tuple[str, sympy.Expr]]:
    """One about each product of the axes, by the Walsh transform of the phases."""
    for subset in range(1, len(factor.phases)):
        product = stim.PauliString(0)
        for index in gf2.bits(subset):
            product *= stim.PauliString(factor.axes[index])
        total = sum(
            -phase if (subset & value).bit_count() % 2 else phase for value, phase in enumerate(factor.phases)
        )
        if total != 0:
            yield str(product)[1:].replace("_", "I"), -2 * int(product.sign.real) * total / len(factor.phases)
