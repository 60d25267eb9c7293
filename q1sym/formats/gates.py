"""Gates as operations: Stim's by their tableaus, and the others as products of Pauli rotations.

Angles are exact, in half turns. Global phases are dropped.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import stim
import sympy

from q1sym.base.bits import gf2
from q1sym.circuit.components import Operation, Rotation, passive
from q1sym.circuit.paulis import anticommute, pauli_letters, pauli_mask

HALF, QUARTER = sympy.Rational(1, 2), sympy.Rational(1, 4)


class GatePart(NamedTuple):
    """An operation, and the places of its qubits among those of the gate that it is a part of."""

    operation: Operation
    places: tuple[int, ...]


class RotationGate(NamedTuple):
    """A gate that Stim lacks. One with no `arity` takes a Pauli product, which stands for its Z."""

    arity: int | None
    angles: int
    rotations: Callable[..., list[Rotation]]


def _turn(letters: str, angle: sympy.Expr) -> list[Rotation]:
    return [Rotation(pauli_mask(letters), angle)]


def _phase(letters: str, angle: sympy.Expr) -> list[Rotation]:
    """A phase on the states in which each of these one-qubit Paulis is -1."""
    factors = [pauli_mask(letter) << 2 * place for place, letter in enumerate(letters)]
    share = angle / 2 ** (len(letters) - 1)
    return [
        Rotation(gf2.combine(factors, subset), share if subset.bit_count() % 2 else -share)
        for subset in range(1, 2 ** len(letters))
    ]


def _controlled(letter: str, angle: sympy.Expr) -> list[Rotation]:
    return _turn("I" + letter, angle / 2) + _turn("Z" + letter, -angle / 2)


def _u3(theta: sympy.Expr, phi: sympy.Expr, lam: sympy.Expr) -> list[Rotation]:
    if theta.is_Integer:  # Then only the other angles' sum, or difference, matters.
        return _turn("Y", theta) + _turn("Z", phi - lam if theta % 2 else phi + lam)
    return _turn("Z", lam) + _turn("Y", theta) + _turn("Z", phi)


def _controlled_u(theta: sympy.Expr, phi: sympy.Expr, lam: sympy.Expr, phase: sympy.Expr) -> list[Rotation]:
    on_target = _controlled("Z", lam) + _controlled("Y", theta) + _controlled("Z", phi)
    return on_target + _turn("ZI", phase + (phi + lam) / 2)


def _controlled_h() -> list[Rotation]:
    return _turn("IY", -QUARTER) + _phase("ZZ", sympy.S.One) + _turn("IY", QUARTER)


def _controlled_swap() -> list[Rotation]:
    rotations = _turn("ZII", QUARTER)
    for pair in ("XX", "YY", "ZZ"):
        rotations += _controlled(pair, HALF)
    return rotations


DIALECT: Mapping[str, RotationGate] = {
    "T": RotationGate(1, 0, lambda: _turn("Z", QUARTER)),
    "T_DAG": RotationGate(1, 0, lambda: _turn("Z", -QUARTER)),
    "TPP": RotationGate(None, 0, lambda: _turn("Z", QUARTER)),
    "TPP_DAG": RotationGate(None, 0, lambda: _turn("Z", -QUARTER)),
    "R_PAULI": RotationGate(None, 1, functools.partial(_turn, "Z")),
    **{
        f"R_{axis}": RotationGate(len(axis), 1, functools.partial(_turn, axis))
        for axis in ("X", "Y", "Z", "XX", "YY", "ZZ")
    },
    "U3": RotationGate(1, 3, _u3),
    "CH": RotationGate(2, 0, _controlled_h),
    "CS": RotationGate(2, 0, lambda: _phase("ZZ", HALF)),
    "CS_DAG": RotationGate(2, 0, lambda: _phase("ZZ", -HALF)),
    "CCZ": RotationGate(3, 0, lambda: _phase("ZZZ", sympy.S.One)),
    "CCX": RotationGate(3, 0, lambda: _phase("ZZX", sympy.S.One)),
}
"""What tsim and clifft add to Stim's language."""
CLIFFT_ONLY = ("CH",)

ROTATION_GATES: Mapping[str, RotationGate] = {
    **DIALECT,
    **{f"CR{axis}": RotationGate(2, 1, functools.partial(_controlled, axis)) for axis in "XYZ"},
    "R_ZX": RotationGate(2, 1, functools.partial(_turn, "ZX")),
    "U2": RotationGate(1, 2, functools.partial(_u3, HALF)),
    "CP": RotationGate(2, 1, functools.partial(_phase, "ZZ")),
    "CU3": RotationGate(2, 3, lambda theta, phi, lam: _controlled_u(theta, phi, lam, sympy.S.Zero)),
    "CU": RotationGate(2, 4, _controlled_u),
    "CSX": RotationGate(2, 0, lambda: _phase("ZX", HALF)),
    "CSWAP": RotationGate(3, 0, _controlled_swap),
}
"""The dialect's gates, and those that only OpenQASM has."""


@functools.cache
def stim_gate(name: str) -> Operation:
    """A Clifford gate on one or two qubits."""
    tableau = stim.gate_data(name).tableau
    images = []
    for qubit in range(len(tableau)):
        for image in (tableau.x_output(qubit), tableau.z_output(qubit)):
            images.append(pauli_mask(str(image)[1:].replace("_", "I")))
    return Operation(name, "gate", tuple(images))


@functools.cache
def quarter_turn(name: str, letters: str) -> Operation:
    """SPP or SPP_DAG of a product of Paulis."""
    pauli = pauli_mask(letters)
    errors = [1 << bit for bit in range(2 * len(letters))]
    images = tuple(error ^ pauli if anticommute(error, pauli) else error for error in errors)
    return Operation(name, "gate", images, pauli)


def support(pauli: int, arity: int) -> tuple[tuple[int, ...], str]:
    """The places at which a Pauli is not I, and its letters there."""
    letters = pauli_letters(pauli, arity)
    return tuple(place for place, letter in enumerate(letters) if letter != "I"), letters.replace("I", "")


@functools.lru_cache(maxsize=4096)
def rotation_gate(
    name: str, angles: tuple[sympy.Expr, ...], product: str = "", inverted: bool = False
) -> tuple[GatePart, ...]:
    """One of `ROTATION_GATES`. It is a single part, unless it is a Clifford gate that Stim cannot name."""
    gate = ROTATION_GATES[name]
    arity, rotations = gate.arity or len(product), gate.rotations(*angles)
    if product:
        rotations = _turn(product, -rotations[0].half_turns if inverted else rotations[0].half_turns)
    rotations = [Rotation(pauli, _principal(angle)) for pauli, angle in rotations]
    rotations = [rotation for rotation in rotations if rotation.half_turns != 0]
    if all((2 * angle).is_Integer for _, angle in rotations):
        return _clifford_parts(rotations, arity, product)
    axis = rotations[0].pauli if len(rotations) == 1 else 0
    operation = replace(passive(name, "gate", arity, axis), rotations=tuple(rotations))
    return (GatePart(operation, tuple(range(arity))),)


def _principal(angle: sympy.Expr) -> sympy.Expr:
    """The same rotation, by a rational angle in (-1, 1] if the angle is rational."""
    return 1 - (1 - angle) % 2 if angle.is_Rational else angle


def _clifford_parts(rotations: Sequence[Rotation], arity: int, product: str) -> tuple[GatePart, ...]:
    every = tuple(range(arity))
    steps = []
    for pauli, angle in rotations:
        places, letters = support(pauli, arity)
        step = GatePart(quarter_turn("SPP" if angle > 0 else "SPP_DAG", letters), places)
        steps += [step] * abs(int(2 * angle))
    if arity <= 2:
        if name := _stim_name(steps, arity):
            return (GatePart(stim_gate(name), every),)
        steps.append(GatePart(stim_gate("II"), every))
    elif not steps:
        steps = [GatePart(quarter_turn(name, product), every) for name in ("SPP", "SPP_DAG")]
    # The last part acts on every qubit, and takes the noise of the whole gate.
    free = [GatePart(replace(operation, free=True), places) for operation, places in steps[:-1]]
    return (*free, steps[-1])


def _stim_name(steps: Sequence[GatePart], arity: int) -> str | None:
    lines = [f"I {arity - 1}"]
    for operation, places in steps:
        letters = pauli_letters(operation.pauli, operation.arity)
        lines.append(f"{operation.name} " + "*".join(map("{}{}".format, letters, places)))
    tableau = stim.Circuit("\n".join(lines)).to_tableau()
    for name, gate in stim.gate_data().items():
        if gate.is_unitary and not gate.takes_pauli_targets and gate.tableau == tableau:
            return str(name)
    return None
