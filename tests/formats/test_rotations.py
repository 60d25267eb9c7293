import functools

import numpy as np
import pytest
import stim
import sympy

import q1sym as q
from q1sym.circuit.components import Rotation
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.paulis import Z, pauli_letters
from q1sym.formats.qasm.reader import read_qasm
from q1sym.formats.stim.reader import read_stim
from tests.formats.reading import file_of

PAULIS = {"I": np.eye(2), "X": np.eye(2)[::-1], "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
SWAP = np.eye(4)[[0, 2, 1, 3]]


def turn(letters, half_turns):
    pauli, angle = functools.reduce(np.kron, map(PAULIS.get, letters)), np.pi * float(half_turns) / 2
    return np.cos(angle) * np.eye(len(pauli)) - 1j * np.sin(angle) * pauli


def u3(theta, phi, lam):
    c, s = np.cos(theta / 2), np.sin(theta / 2)
    return np.array([[c, -np.exp(1j * lam) * s], [np.exp(1j * phi) * s, np.exp(1j * (phi + lam)) * c]])


def controlled(matrix):
    return np.kron(np.diag([1, 0]), np.eye(len(matrix))) + np.kron(np.diag([0, 1]), matrix)


def gates(text, ignore_tags=False):
    program = read_qasm("qreg q[3];" + text) if ";" in text else read_stim(text, ignore_tags)
    components = file_of(program, postselect="none").graph.components
    return [component for component in components if component.operation.kind == "gate"]


def unitary(components, size):
    """The matrix of the components, with qubit 0 as the highest bit."""
    total = np.eye(2**size)
    for operation, qubits, *_ in components:
        for pauli, half_turns in operation.rotations:
            letters = dict(zip(qubits, pauli_letters(pauli, len(qubits))))
            total = turn([letters.get(qubit, "I") for qubit in range(size)], half_turns) @ total
        if not operation.rotations:
            targets = " ".join(map(str, qubits))
            if operation.name.startswith("SPP"):
                targets = "*".join(map("{}{}".format, pauli_letters(operation.pauli, len(qubits)), qubits))
            tableau = stim.Circuit(f"I {size - 1}\n{operation.name} {targets}").to_tableau()
            total = tableau.to_unitary_matrix(endian="big") @ total
    return total


def same_gate(components, matrix):
    found = unitary(components, len(matrix).bit_length() - 1)
    return abs(np.trace(found.conj().T @ matrix)) == pytest.approx(len(matrix), abs=1e-5)


GATES = {
    "T 0": u3(0, 0, np.pi / 4),
    "t_dag[mine] 0": u3(0, 0, -np.pi / 4),
    "S[T] 0": u3(0, 0, np.pi / 4),
    "S_DAG[T:inject] 0": u3(0, 0, -np.pi / 4),
    "TPP X0*Y1": turn("XY", 0.25),
    "TPP_DAG !Y1*X0": turn("XY", 0.25),
    "SPP_DAG[T] X0*Z1*Y2": turn("XZY", -0.25),
    "R_X(0.3) 0": turn("X", 0.3),
    "R_Y(-2.3) 0": turn("Y", -2.3),
    "R_YY(0.1) 0 1": turn("YY", 0.1),
    "R_PAULI(0.3) !X0*Z1": turn("XZ", -0.3),
    "SPP_DAG[R_PAULI(theta=0.3*pi)] X0*Z1": turn("XZ", -0.3),
    "I[R_Z(theta=0.3*pi)] 0": turn("Z", 0.3),
    "I[R_X(0.3)] 0": turn("X", 0.3),
    "U3(0.3, 0.2, 0.6) 0": u3(*np.pi * np.array([0.3, 0.2, 0.6])),
    "U3(1, 0.2, 0.6) 0": u3(*np.pi * np.array([1, 0.2, 0.6])),
    "I[U3(phi=0.2*pi, theta=0.3*pi, lambda=0.6*pi)] 0": u3(*np.pi * np.array([0.3, 0.2, 0.6])),
    "CS_DAG 0 1": np.diag([1, 1, 1, -1j]),
    "CCZ 0 1 2": controlled(controlled(PAULIS["Z"])),
    "CCX 0 1 2": controlled(controlled(PAULIS["X"])),
    "tdg q[0];": u3(0, 0, -np.pi / 4),
    "rx(0.3) q[0];": turn("X", 0.3 / np.pi),
    "u2(0.3, 1) q[0];": u3(np.pi / 2, 0.3, 1),
    "rzx(0.3) q[0],q[1];": turn("ZX", 0.3 / np.pi),
    "cry(7) q[0],q[1];": controlled(turn("Y", 7 / np.pi)),
    "cu1(0.3) q[0],q[1];": controlled(u3(0, 0, 0.3)),
    "cu3(0.3,1,2) q[0],q[1];": controlled(u3(0.3, 1, 2)),
    "cu(0.3,1,2,0.5) q[0],q[1];": controlled(np.exp(0.5j) * u3(0.3, 1, 2)),
    "ch q[0],q[1];": controlled(u3(np.pi / 2, 0, np.pi)),
    "csx q[0],q[1];": controlled(np.exp(0.25j * np.pi) * turn("X", 0.5)),
    "cswap q[0],q[1],q[2];": controlled(SWAP),
    "ccx q[0],q[1],q[2];": controlled(controlled(PAULIS["X"])),
    "gate s(a) b { U(a/2,0,0) b; } S(pi/2) q[0];": u3(np.pi / 4, 0, 0),
}


@pytest.mark.parametrize("text", GATES)
def test_a_non_clifford_gate_is_one_component_with_its_matrix(text):
    (component,) = gates(text)
    assert component.operation.rotations
    assert same_gate([component], GATES[text])


@pytest.mark.parametrize("quarters", range(-4, 5))
def test_a_clifford_rotation_keeps_its_sign_and_the_noise_of_one_gate(quarters):
    angle = quarters / 2
    for text, matrix in {
        f"R_Y({angle}) 0": turn("Y", angle),
        f"R_ZZ({angle}) 0 1": turn("ZZ", angle),
        f"R_PAULI({angle}) !X0*Y1*Z2": turn("XYZ", -angle),
        f"crx({quarters}*pi) q[0],q[1];": controlled(turn("X", quarters)),
        f"rz({angle * np.pi:.7f}) q[0];": turn("Z", angle),
    }.items():
        components = gates(text)
        assert not any(component.operation.rotations for component in components)
        assert same_gate(components, matrix)
        noisy = [component for component in components if Noise().channel(component.operation)]
        assert [2 ** len(component.qubits) for component in noisy] == [len(matrix)]


@pytest.mark.parametrize(
    ("text", "half_turns"),
    [
        ("R_Z(0.3) 0", sympy.Rational(3, 10)),
        ("rz(pi/3) q[0];", sympy.Rational(1, 3)),
        ("rz(0.7853981633974483) q[0];", sympy.Rational(1, 4)),
        ("rz(1e-7) q[0];", 1 / (10**7 * sympy.pi)),
    ],
)
def test_angles_are_exact(text, half_turns):
    assert gates(text)[0].operation.rotations == (Rotation(Z, half_turns),)


def test_ignoring_tags_gives_what_stim_runs():
    names = [gate.operation.name for gate in gates("S[T:a] 0\nI[R_Z(theta=0.3*pi)] 0", ignore_tags=True)]
    assert names == ["S", "I"]


@pytest.mark.parametrize(
    "text", ["R_Z 0", "T(0.1) 0", "CCZ 0 1", "CCX 0 1 1", "R_X(pi) 0", "T rec[-1]", "S[t] 0", "T[LOSS] 0"]
)
def test_a_bad_rotation_is_refused_with_its_line(text):
    with pytest.raises(q.InputError, match="line 2"):
        gates("M 0\n" + text)


def test_a_non_clifford_file_keeps_the_lines_of_its_parities():
    text = "RX 0\nT 0\nT_DAG 0\nMX 0 0\nDETECTOR rec[-1]\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    file = file_of(read_stim(text), postselect="1")
    assert (file.graph.is_clifford, file.check_lines, file.observable_lines) == (False, (6,), (7,))
    assert len(file.observables()) == 1
