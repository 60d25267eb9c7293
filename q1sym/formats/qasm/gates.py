"""The gates that an OpenQASM program may use without defining them: the standard ones, and makers' own."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import sympy

from q1sym.base.errors import InputError
from q1sym.formats.gates import HALF, QUARTER
from q1sym.formats.qasm.unitaries import Unitary, controlled, spectral, turn

_PRINTED_ERROR = 5e-7
"""How far, in half turns, a decimal such as 1.570796 may lie from the multiple of pi/4 that it means."""
_FLOAT_ERROR = 1e-13
_MAX_RADIANS = 1e6


class BuiltIn(NamedTuple):
    """A gate's name, how many qubits and angles it takes, and what it does for angles in half turns.

    The name is that in `ROTATION_GATES` or in Stim, if they have the gate.
    """

    name: str
    arity: int
    angles: int
    unitary: Callable[..., Unitary]


def _u3(theta: sympy.Expr, phi: sympy.Expr, lam: sympy.Expr) -> Unitary:
    return spectral("Z", 0, lam) + turn("Y", theta) + spectral("Z", 0, phi)


def _in_the_plane(theta: sympy.Expr, phi: sympy.Expr) -> Unitary:
    return turn("X", theta, (("Z", -phi),))


def _molmer_sorensen(first: sympy.Expr, second: sympy.Expr, theta: sympy.Expr) -> Unitary:
    return turn("XX", theta, (("ZI", -first), ("IZ", -second)))


def _xy(angle: sympy.Expr) -> Unitary:
    return spectral("XX YY", angle / 2, 0, 0, -angle / 2)


def _with_controls(count: int, gate: Unitary) -> Unitary:
    return controlled(_with_controls(count - 1, gate)) if count else gate


def _fixed(name: str, gate: Unitary) -> BuiltIn:
    return BuiltIn(name, len(gate[0].axes[0]), 0, lambda: gate)


def _about(pauli: str) -> BuiltIn:
    return BuiltIn(f"R_{pauli}", len(pauli), 1, functools.partial(turn, pauli))


def _controlled_about(pauli: str) -> BuiltIn:
    return BuiltIn(f"CR{pauli}", 2, 1, lambda angle: controlled(turn(pauli, angle)))


@functools.cache
def _library() -> dict[str, BuiltIn]:
    """Each gate under all its spellings."""
    x, y, z = (spectral(pauli, 0, 1) for pauli in "XYZ")
    s, s_dag, root_x = spectral("Z", 0, HALF), spectral("Z", 0, -HALF), spectral("X", 0, HALF)
    h, swap = spectral("Z", 0, 1, frame=(("Y", -QUARTER),)), spectral("XX ZZ", 0, 0, 0, 1)
    z_or_y = controlled(z, False) + controlled(y)
    return {
        "id i": _fixed("I", spectral("Z", 0, 0)),
        "x": _fixed("X", x),
        "y": _fixed("Y", y),
        "z": _fixed("Z", z),
        "h": _fixed("H", h),
        "hyz": _fixed("H_YZ", spectral("Z", 0, 1, frame=(("X", QUARTER),))),
        "s": _fixed("S", s),
        "sdg si": _fixed("S_DAG", s_dag),
        "t": _fixed("T", spectral("Z", 0, QUARTER)),
        "tdg ti": _fixed("T_DAG", spectral("Z", 0, -QUARTER)),
        "sx v": _fixed("SQRT_X", root_x),
        "sxdg vi": _fixed("SQRT_X_DAG", spectral("X", 0, -HALF)),
        "cx cnot": _fixed("CX", controlled(x)),
        "cy": _fixed("CY", controlled(y)),
        "cz": _fixed("CZ", controlled(z)),
        "ch": _fixed("CH", controlled(h)),
        "cs": _fixed("CS", controlled(s)),
        "csdg": _fixed("CS_DAG", controlled(s_dag)),
        "csx cv": _fixed("CSX", controlled(root_x)),
        "swap": _fixed("SWAP", swap),
        "iswap": _fixed("ISWAP", _xy(sympy.S.One)),
        "zz": _fixed("SQRT_ZZ", turn("ZZ", HALF)),
        "ecr": _fixed("ECR", turn("ZX", HALF) + spectral("XI", 0, 1)),
        "ccx ccnot": _fixed("CCX", _with_controls(2, x)),
        "ccz": _fixed("CCZ", _with_controls(2, z)),
        "cswap": _fixed("CSWAP", controlled(swap)),
        "c3x": _fixed("C3X", _with_controls(3, x)),
        "c4x": _fixed("C4X", _with_controls(4, x)),
        "c3sqrtx": _fixed("C3SQRTX", _with_controls(3, root_x)),
        "rccx": _fixed("RCCX", controlled(z_or_y)),
        "rc3x": _fixed("RC3X", _with_controls(2, z_or_y + spectral("IZ", HALF, HALF))),
        **{f"r{pauli.lower()}": _about(pauli) for pauli in ("X", "Y", "Z", "ZX")},
        **{f"r{pauli.lower()} {pauli.lower()}": _about(pauli) for pauli in ("XX", "YY", "ZZ")},
        **{f"cr{pauli.lower()}": _controlled_about(pauli) for pauli in "XYZ"},
        "gphase": BuiltIn("GPHASE", 0, 1, lambda angle: spectral("", angle)),
        "p u1 phase phaseshift": BuiltIn("R_Z", 1, 1, lambda angle: spectral("Z", 0, angle)),
        "cp cu1 cphase cphaseshift": BuiltIn("CP", 2, 1, lambda angle: controlled(spectral("Z", 0, angle))),
        "cphaseshift00": BuiltIn("CP00", 2, 1, lambda angle: spectral("ZI IZ", angle, 0, 0, 0)),
        "cphaseshift10": BuiltIn("CP10", 2, 1, lambda angle: spectral("ZI IZ", 0, angle, 0, 0)),
        "cphaseshift01": BuiltIn("CP01", 2, 1, lambda angle: spectral("ZI IZ", 0, 0, angle, 0)),
        "u2": BuiltIn("U2", 1, 2, functools.partial(_u3, HALF)),
        "u3 u": BuiltIn("U3", 1, 3, _u3),
        "cu3": BuiltIn("CU3", 2, 3, lambda *angles: controlled(_u3(*angles))),
        "cu": BuiltIn(
            "CU", 2, 4, lambda *angles: controlled(_u3(*angles[:3]) + spectral("Z", angles[3], angles[3]))
        ),
        "r u1q prx": BuiltIn("PRX", 1, 2, _in_the_plane),
        "gpi": BuiltIn("GPI", 1, 1, lambda phi: spectral("X", 0, 1, frame=(("Z", -phi),))),
        "gpi2": BuiltIn("GPI2", 1, 1, functools.partial(_in_the_plane, HALF)),
        "ms": BuiltIn("MS", 2, 3, _molmer_sorensen),
        "xy": BuiltIn("XY", 2, 1, _xy),
        "pswap": BuiltIn("PSWAP", 2, 1, lambda angle: spectral("XX ZZ", 0, 0, angle, angle + 1)),
        "rxxyyzz": BuiltIn("TK2", 2, 3, lambda x, y, z: turn("XX", x) + turn("YY", y) + turn("ZZ", z)),
    }


@functools.lru_cache(maxsize=256)
def built_in(name: str, angles: int | None = None) -> BuiltIn | None:
    """The gate of this name, in any case. The number of `angles` tells Braket's zz from Quantinuum's."""
    found = [gate for spellings, gate in _library().items() if name.lower() in spellings.split()]
    return min(found, key=lambda gate: gate.angles != angles, default=None)


@functools.cache
def fixed_gates() -> dict[Unitary, str]:
    """The names of the gates that take no angle."""
    return {gate.unitary(): gate.name for gate in _library().values() if not gate.angles}


def as_u3(gate: BuiltIn, radians: tuple[sympy.Expr, ...]) -> tuple[sympy.Expr, ...] | None:
    """The arguments of `u3` for a rotation about an axis in the plane of X and Y."""
    first = {"PRX": (), "GPI": (sympy.pi,), "GPI2": (sympy.pi / 2,)}.get(gate.name)
    if first is None:
        return None
    theta, phi = *first, *radians
    return theta, phi - sympy.pi / 2, sympy.pi / 2 - phi


@functools.lru_cache(maxsize=4096)
def half_turns(name: str, radians: tuple[sympy.Expr, ...]) -> tuple[sympy.Expr, ...]:
    """A gate's angles in half turns, with the rounding of the program that printed them undone."""
    if any(abs(float(angle)) > _MAX_RADIANS for angle in radians):
        raise InputError(f"an angle may be at most {_MAX_RADIANS:.0e} radians. Take off its whole turns.")
    angles = [_unrounded(sympy.expand(angle / sympy.pi)) for angle in radians]
    if name == "U3" and angles[0].is_Integer:
        theta, phi, lam = angles
        angles = [theta, _unrounded(phi - lam if theta % 2 else phi + lam), sympy.S.Zero]
    return tuple(angles)


def _unrounded(angle: sympy.Expr) -> sympy.Expr:
    value = float(angle)
    quarters, fine_steps = round(4 * value), round(1024 * value)
    if quarters and not angle.is_Rational and abs(value - quarters / 4) < _PRINTED_ERROR:
        return sympy.Rational(quarters, 4)
    if abs(value - fine_steps / 1024) < _FLOAT_ERROR:
        return sympy.Rational(fine_steps, 1024)
    return angle
