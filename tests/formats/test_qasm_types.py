"""OpenQASM 3's classical types. The sized angles are the examples of its specification."""

import pytest
import sympy

import q1sym as q
from q1sym.formats.qasm.reader import read_qasm
from tests.helpers import INPUTS

SIZED = "const angle[4] a = 7*(pi/8); const angle[4] b = pi/8; const angle[4] c = 5*(pi/4);"


def half_turns(text, version=3):
    return [item.angles[0] for item in read_qasm(f"OPENQASM {version}; qreg q[1]; {text}").instructions]


def gates(name):
    circuit = q.export(INPUTS / name, noise="reset=0,gate=0,measure=0")
    return [str(item) for item in circuit if item.name not in ("R", "I_ERROR")]


def test_integers_divide_as_integers():
    assert gates("int_division.qasm") == ["X 0 0"]


def test_an_angle_lies_in_one_turn():
    assert gates("angle_const.qasm") == ["H 0", "S 0"]


@pytest.mark.parametrize(
    ("declarations", "angle", "expected"),
    [
        ("", "3*pi/4", "3/4"),
        ("", "1.0/2*pi", "1/2"),
        ("", "-4/2*pi", "-2"),
        ("const int n = 3;", "pi*(n/2)", "1"),
        ("const int n = 3;", "pi*(float(n)/2)", "3/2"),
        ("const int n = 7/2;", "pi/n", "1/3"),
        ("const float x = 3;", "pi*(x/2)", "3/2"),
        ("const angle a = pi/2;", "-a/2", "3/4"),
        ("const angle a = 3*pi/2;", "(a + pi)/2", "1/4"),
        ("const angle[2] a = 1.4;", "a", "1/2"),
        (SIZED, "b - a", "5/4"),
        (SIZED, "a/2", "3/8"),
        (SIZED, "2*c", "1/2"),
        (SIZED, "(c/b)*pi", "10"),
    ],
)
def test_arithmetic_follows_the_types(declarations, angle, expected):
    assert half_turns(f"{declarations} rz({angle}) q;") == [sympy.Rational(expected)]


def test_floats_of_a_loop_a_gate_and_version_2_divide_exactly():
    half = [sympy.Rational(1, 2)]
    assert half_turns("for float x in {1} { rz(x/2*pi) q; }") == half
    assert half_turns("gate g(t) a { rz(t/2*pi) a; } g(1) q;") == half
    assert half_turns("gate g(t) a { rz(-t/2) a; } g(-pi) q;") == half
    assert half_turns("rz(1/2*pi) q;", version=2) == half


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("rz(1/2) q;", "some tools do not"),
        ("rz((3/2 + 1)*pi) q;", "some tools do not"),
        ("const float x = 1/2;", "some tools do not"),
        ("const int n = -3; rz(n/2) q;", "negative integers"),
        ("const int n = -3; rz(n%2) q;", "negative integers"),
        ("rz(2**-1) q;", "whole number"),
        ("const uint[2] n = 4;", "overflows"),
        ("const int[4] n = 7; rz(n + n) q;", "overflows"),
        ("const uint n = 0; rz(n - 1) q;", "overflows"),
        ("const angle a = pi; rz(a*0.5) q;", "an angle can only"),
        ("const angle[0] a = pi;", "size"),
        ("const int n = 0; rz(1/n) q;", "finite"),
    ],
)
def test_what_tools_read_differently_is_refused(text, reason):
    with pytest.raises(q.InputError, match=f"line 1: .*{reason}"):
        half_turns(text)
