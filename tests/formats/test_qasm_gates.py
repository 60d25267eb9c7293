"""Makers' gates and gate modifiers, against their matrices. The first qubit is the highest bit."""

import functools
import random

import numpy as np
import pytest
import scipy.linalg
import stim

import q1sym as q
from q1sym.circuit.paulis import pauli_letters
from q1sym.formats.gates import ROTATION_GATES
from q1sym.formats.qasm.reader import read_qasm

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
A, B, C = 0.4, -1.1, 2.3


def pauli(letters):
    return functools.reduce(np.kron, (PAULIS[letter] for letter in letters))


def turn(letters, radians):
    return scipy.linalg.expm(-0.5j * radians * pauli(letters))


def phases(*radians):
    return np.diag(np.exp(1j * np.array(radians)))


def control(matrix):
    return scipy.linalg.block_diag(np.eye(len(matrix)), matrix)


def plane(radians):
    return np.cos(radians) * pauli("X") + np.sin(radians) * pauli("Y")


SWAP, ROOT_X = np.eye(4)[[0, 2, 1, 3]], np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
U = phases(0, B) @ turn("Y", A) @ phases(0, C)
ONE_FACTOR = {
    **{letter.lower(): matrix for letter, matrix in PAULIS.items()},
    "h": (pauli("X") + pauli("Z")) / 2**0.5,
    "hyz": (pauli("Y") + pauli("Z")) / 2**0.5,
    "s": phases(0, np.pi / 2),
    "si": phases(0, -np.pi / 2),
    "t": phases(0, np.pi / 4),
    "ti": phases(0, -np.pi / 4),
    "v": ROOT_X,
    "vi": ROOT_X.conj().T,
    "cnot": control(pauli("X")),
    "cy": control(pauli("Y")),
    "cv": control(ROOT_X),
    "ch": control((pauli("X") + pauli("Z")) / 2**0.5),
    "swap": SWAP,
    "iswap": SWAP @ phases(0, np.pi / 2, np.pi / 2, 0),
    "zz": turn("ZZ", np.pi / 2),
    "ccnot": control(control(pauli("X"))),
    "cswap": control(SWAP),
    "c3sqrtx": control(control(control(ROOT_X))),
    f"rx({A})": turn("X", A),
    "rz(7)": turn("Z", 7),
    f"rzx({A})": turn("ZX", A),
    f"cry({A})": control(turn("Y", A)),
    "phaseshift(4)": phases(0, 4),
    f"cphaseshift({A})": phases(0, 0, 0, A),
    f"cphaseshift00({A})": phases(A, 0, 0, 0),
    f"cphaseshift01({A})": phases(0, A, 0, 0),
    f"cphaseshift10({A})": phases(0, 0, A, 0),
    **{f"{axis.lower()}({A})": turn(axis, A) for axis in ("XX", "YY", "ZZ")},
    f"xy({A})": turn("XX", -A / 2) @ turn("YY", -A / 2),
    f"pswap({A})": SWAP @ phases(0, A, A, 0),
    f"prx({A}, {B})": scipy.linalg.expm(-0.5j * A * plane(B)),
    f"gpi({A})": plane(A),
    f"gpi2({A})": (np.eye(2) - 1j * plane(A)) / 2**0.5,
    f"ms({A}, {B}, {C})": scipy.linalg.expm(-0.5j * C * np.kron(plane(A), plane(B))),
}
PRODUCTS = {
    "ecr": (pauli("XI") - pauli("YX")) / 2**0.5,
    "rccx": control(scipy.linalg.block_diag(pauli("Z"), pauli("Y"))),
    "rc3x": control(control(1j * scipy.linalg.block_diag(pauli("Z"), pauli("Y")))),
    f"Rxxyyzz({A}, {B}, {C})": turn("XX", A) @ turn("YY", B) @ turn("ZZ", C),
    f"cu({A}, {B}, {C}, 0.7)": control(np.exp(0.7j) * U),
    "own": np.exp(0.3j) * control(pauli("X")) @ np.kron(ROOT_X, phases(0, np.pi / 4)),
}
OWN = "gate half a { pow(0.5) @ x a; } gate own a, b { half a; inv @ tdg b; gphase(0.3); ctrl @ x a, b; }"


def instructions(gate, arity, native=()):
    qubits = ", ".join(f"q[{qubit}]" for qubit in range(arity))
    return list(
        read_qasm(f"OPENQASM 3; {OWN} qubit[{arity}] q; {gate} {qubits};", native=native).instructions
    )


def matrix_of(items, arity):
    whole = np.eye(2**arity)
    for item in items:
        (targets,) = item.groups
        if item.name not in ROTATION_GATES:
            circuit = stim.Circuit(f"I {arity - 1}")
            circuit.append(item.name, targets)
            whole = circuit.to_tableau().to_unitary_matrix(endian="big") @ whole
            continue
        for mask, half_turns in ROTATION_GATES[item.name].rotations(*item.angles):
            own = (
                [one.pauli_type for one in targets]
                if item.name == "R_PAULI"
                else pauli_letters(mask, len(targets))
            )
            letters = dict(zip((target.value for target in targets), own))
            whole = (
                turn([letters.get(qubit, "I") for qubit in range(arity)], np.pi * float(half_turns)) @ whole
            )
    return whole


def assert_is(gate, expected, native=()):
    arity = len(expected).bit_length() - 1
    items = instructions(gate, arity, native)
    overlap = expected.conj().T @ matrix_of(items, arity)
    assert abs(overlap - overlap[0, 0] * np.eye(2**arity)).max() < 1e-5, gate
    return items


def principal_power(matrix, exponent):
    form, basis = scipy.linalg.schur(matrix, output="complex")
    radians = np.angle(np.diag(form) * np.exp(-1e-9j)) + 1e-9
    return basis @ phases(*(exponent * radians)) @ basis.conj().T


@pytest.mark.parametrize(("gate", "matrix"), (ONE_FACTOR | PRODUCTS).items(), ids=list(ONE_FACTOR | PRODUCTS))
def test_a_gate_and_its_modified_forms_have_their_matrices(gate, matrix):
    draw = random.Random(gate)
    exponents = [2, -2, 3, 0] + [0.5, -0.3] * 2 * (gate in ONE_FACTOR)
    assert_is(gate, matrix)
    assert_is(f"ctrl @ {gate}", control(matrix))
    for _ in range(3):
        text, expected = gate, matrix
        for word in draw.sample(["negctrl", "inv", "pow", "pow"], 3):
            exponent = draw.choice(exponents) if word == "pow" else -1
            text = f"pow({exponent}) @ {text}" if word == "pow" else f"{word} @ {text}"
            is_control = word == "negctrl"
            expected = (
                scipy.linalg.block_diag(expected, np.eye(len(expected)))
                if is_control
                else principal_power(expected, exponent)
            )
        items = assert_is(text, expected)
        assert gate == "own" or [item.is_free for item in items].count(False) == 1


def test_the_inverse_of_u_and_a_native_gate_with_modifiers_are_one_gate():
    for items in (
        assert_is(f"inv @ U({A}, {B}, {C})", U.conj().T),
        assert_is("inv @ own", PRODUCTS["own"].conj().T, native=["own"]),
        assert_is("pow(0.5) @ half", principal_power(ROOT_X, 0.5)),
    ):
        assert [item.is_free for item in items].count(False) == 1


@pytest.mark.parametrize(
    ("gate", "arity", "name"),
    [
        ("ctrl @ x", 2, "CX"),
        ("ctrl(2) @ z", 3, "CCZ"),
        ("inv @ s", 1, "S_DAG"),
        ("pow(2) @ t", 1, "S"),
        ("inv @ h", 1, "H"),
    ],
)
def test_a_modified_gate_that_has_a_name_is_that_gate(gate, arity, name):
    assert [item.name for item in instructions(gate, arity)] == [name]


@pytest.mark.parametrize(("controls", "flipped"), [(1, 8 / 15), (2, 32 / 63)])
def test_a_controlled_gate_gets_the_noise_of_one_gate(controls, flipped):
    text = f"OPENQASM 3;\nqubit[3] q; bit c; negctrl({controls}) @ x {'q[2], ' * (controls - 1)}q[1], q[0];"
    found = q.rate(text + "c = measure q[0];", noise="reset=0,gate1=0,gate2=0.1,measure=0", digits=10)
    assert float(found) == pytest.approx(1 - 0.1 * flipped)


@pytest.mark.parametrize(
    ("gate", "arity", "reason"),
    [
        ("ctrl @ U(1, 2, 3)", 2, "different global phases"),
        ("pow(0.5) @ own", 2, "whole number"),
        ("pow(0.5) @ ecr", 2, "whole number"),
        ("pow(pi) @ x", 1, "a decimal or a fraction"),
        ("pow(999999) @ own", 2, "limit"),
        ("ctrl @ x", 1, "takes 0 angles and 2 qubits"),
        ("ctrl(0) @ x", 1, "count from 1"),
        ("ctrl(5) @ x", 6, "may have 5"),
    ],
)
def test_refusals(gate, arity, reason):
    with pytest.raises(q.InputError, match=f"line 1: .*{reason}"):
        instructions(gate, arity)
