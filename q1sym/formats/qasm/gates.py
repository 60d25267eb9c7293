"""The gates that an OpenQASM program may use without defining them."""

import functools
from typing import NamedTuple

import stim
import sympy

from q1sym.formats.gates import ROTATION_GATES

_SAME_NAME = ["x", "y", "z", "h", "s", "t", "cx", "cy", "cz", "swap", "iswap", "u2", "u3"]
_SAME_NAME += ["crx", "cry", "crz", "cp", "cu3", "cu", "ch", "cs", "csx", "ccx", "ccz", "cswap"]
_NAMES = {
    **{name: name.upper() for name in _SAME_NAME},
    **{f"r{axis}": f"R_{axis.upper()}" for axis in ("x", "y", "z", "xx", "yy", "zz", "zx")},
    "id": "I",
    "sdg": "S_DAG",
    "tdg": "T_DAG",
    "sx": "SQRT_X",
    "sxdg": "SQRT_X_DAG",
    "u": "U3",
    "u1": "R_Z",
    "p": "R_Z",
    "cu1": "CP",
    "phase": "R_Z",
    "cphase": "CP",
    "zz": "SQRT_ZZ",
    "csdg": "CS_DAG",
}
_TURNS_IN_THE_PLANE = ("r", "u1q")
"""Qiskit's and Quantinuum's rotation by a first angle, about the axis at a second one from X."""
_PRINTED_ERROR = 5e-7
"""How far, in half turns, a decimal such as 1.570796 may lie from the multiple of pi/4 that it means."""
_FLOAT_ERROR = 1e-13


class BuiltIn(NamedTuple):
    """A gate's name in `ROTATION_GATES` or in Stim, and how many qubits and angles it takes."""

    name: str
    arity: int | None
    angles: int


@functools.lru_cache(maxsize=256)
def built_in(name: str) -> BuiltIn | None:
    """The gate of this name, in any case."""
    known = _NAMES.get(name.lower())
    if known is None:
        return None
    if gate := ROTATION_GATES.get(known):
        return BuiltIn(known, gate.arity, gate.angles)
    return BuiltIn(known, 2 if stim.gate_data(known).is_two_qubit_gate else 1, 0)


def standard_form(name: str, radians: tuple[sympy.Expr, ...]) -> tuple[str, tuple[sympy.Expr, ...]]:
    """A maker's own gate as one of the standard library. Any other is unchanged."""
    if name.lower() in _TURNS_IN_THE_PLANE and len(radians) == 2:
        theta, phi = radians
        return "u3", (theta, phi - sympy.pi / 2, sympy.pi / 2 - phi)
    return name, radians


@functools.lru_cache(maxsize=4096)
def half_turns(name: str, radians: tuple[sympy.Expr, ...]) -> tuple[sympy.Expr, ...]:
    """A gate's angles in half turns, with the rounding of the program that printed them undone."""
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
