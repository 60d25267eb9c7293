"""OpenQASM as pytket, Stim, Qiskit and Braket write it."""

import random
from fractions import Fraction

import numpy as np
import pytest
import stim

import q1sym as q
from q1sym.circuit.components import Delay
from q1sym.formats.qasm.reader import read_qasm
from tests.formats.exporting import STIM_GATES, names_defined, random_stim_circuit
from tests.formats.test_qasm_gates import matrix_of, pauli, turn
from tests.helpers import INPUTS, memory, rounds_to

NOISY = {"p": "0.01", "digits": 20}


@pytest.mark.parametrize(
    ("name", "options", "rate"),
    [
        ("assigned_bit", {"p": "1e-3"}, "0.9918386344"),
        ("from_stim", {"p": "1e-3"}, "0.9798076275"),
        ("delay", {"p": "1e-3"}, "0.9954172727"),
        ("transpiled", {"p": "1e-3", "noise": "rz=0"}, "0.9837905512"),
        ("braket", {}, "0.9000000000"),
    ],
)
def test_rates_of_exported_files(name, options, rate):
    assert rounds_to(q.rate(INPUTS / f"{name}.qasm", digits=12, **options).value, rate)


def test_version_2_has_a_plus_sign():
    (item,) = read_qasm("OPENQASM 2.0; qreg q[1]; rx(+pi) q[0];").instructions
    assert (item.name, item.angles) == ("R_X", (1,))


def test_a_delay_relaxes_its_qubit():
    device = {"format": 1, "reset": 0, "gate": 0, "measure": 0, "t1": 1e-6, "dt": 1e-9}
    device["duration"] = dict.fromkeys(("reset", "gate1", "gate2", "measure"), 0)
    found = q.rate(INPUTS / "delay.qasm", noise_model=device, digits=10)
    assert float(found) == pytest.approx((1 + np.exp(-0.4) ** 3) / 2)  # The third qubit waits for the two.


@pytest.mark.parametrize(
    ("text", "seconds", "samples"),
    [
        ("OPENQASM 3; qubit q; delay[10.5us] q;", "10.5e-6", 0),
        ("OPENQASM 3; qubit q; duration d = 2 ms; delay[3 * d / 2 + 4dt - 1µs] q;", "2.999e-3", 4),
        ("OPENQASM 2.0; opaque delay(param0) q0; qreg q[1]; delay(16.0) q[0];", 0, 16),
    ],
)
def test_a_delay_keeps_its_exact_time(text, seconds, samples):
    (item,) = read_qasm(text).instructions
    assert item.delay == Delay(Fraction(seconds), samples)


@pytest.mark.parametrize("seed", range(8))
def test_stims_export_has_the_rate_of_its_circuit(seed):
    circuit = random_stim_circuit(random.Random(seed))
    text = circuit.to_qasm(open_qasm_version=3)
    options = {"postselect": "0,2", **NOISY}
    assert q.rate(text, native=names_defined(text), **options).value == q.rate(circuit, **options).value


def test_each_gate_that_stim_exports_is_read_as_that_gate():
    for name in STIM_GATES:
        tableau = stim.gate_data(name).tableau
        text = stim.Circuit(f"{name} {'0 1' if len(tableau) == 2 else 0}").to_qasm(open_qasm_version=2)
        matrix = matrix_of(read_qasm(text).instructions, len(tableau))
        assert stim.Tableau.from_unitary_matrix(matrix, endian="big") == tableau, name


def test_pytkets_barrier_may_name_bits():
    items = read_qasm("qreg q[2]; creg a[1]; barrier q[1],a[0]; barrier a;").instructions
    assert [[target.value for target in item.groups[0]] for item in items] == [[1]]


def test_stims_detectors_and_observables_are_decoded_as_in_its_circuit():
    circuit = memory("repetition_code:memory", 3, 2, 0)
    options = {"decoder": "likeliest", "postselect": "none", **NOISY}
    assert (
        q.logical(circuit.to_qasm(open_qasm_version=3), **options).value
        == q.logical(circuit, **options).value
    )


def test_a_subroutine_is_its_gates_unless_it_is_native():
    text = stim.Circuit("RX 0\nMX 0\nDETECTOR rec[-1]").to_qasm(open_qasm_version=3)
    found = q.rate(text, **NOISY)
    assert found.value == q.rate(stim.Circuit("R 0\nH 0\nH 0\nM 0\nH 0"), **NOISY).value
    assert any("definition of rx, mx gets its own noise" in note for note in found.notes)
    with pytest.raises(q.InputError, match="a native subroutine must be"):
        q.rate("OPENQASM 3;\ndef f(qubit r) { reset r; x r; } qubit q; f(q);", native="f")


def test_registers_are_detectors_only_in_stims_form():
    text = "OPENQASM 3;\nqubit[2] q; bit[2] rec; bit[1] dets; rec = measure q; dets[0] = rec[0] & rec[1];"
    with pytest.raises(q.InputError, match=r"line 2: dets is a detector .* sum of results"):
        q.rate(text)
    assert q.rate(text.replace("rec", "c"), **NOISY).value == q.rate(stim.Circuit("M 0 1"), **NOISY).value


def mixture(**chances):
    return [np.sqrt(chance) * pauli(letters) for letters, chance in chances.items()]


DAMP = [np.diag([1, 0.8**0.5]), np.array([[0, 0.2**0.5], [0, 0]])]
CHANNELS = {
    "bit_flip(0.2)": mixture(I=0.8, X=0.2),
    "phase_flip(2e-1)": mixture(I=0.8, Z=0.2),
    "pauli_channel(0.1, 0.2, 0.3)": mixture(I=0.4, X=0.1, Y=0.2, Z=0.3),
    "depolarizing(0.3)": mixture(I=0.7, X=0.1, Y=0.1, Z=0.1),
    "two_qubit_dephasing(0.3)": mixture(II=0.7, IZ=0.1, ZI=0.1, ZZ=0.1),
    "two_qubit_depolarizing(0.3)": mixture(**{a + b: 0.02 for a in "IXYZ" for b in "IXYZ"} | {"II": 0.7}),
    "amplitude_damping(0.2)": DAMP,
    "generalized_amplitude_damping(0.2, 0.3)": [0.3**0.5 * one for one in DAMP]
    + [0.7**0.5 * one[::-1, ::-1] for one in DAMP],
    "phase_damping(0.2)": [np.diag([1, 0.8**0.5]), np.diag([0, 0.2**0.5])],
    "kraus([[0.6, 0], [0, 0.6]], [[0, -0.8im], [0.8im, 0]])": mixture(I=0.36, Y=0.64),
    f"kraus({(0.8 * pauli('II')).tolist()}, {(0.6 * pauli('XZ')).tolist()})": mixture(II=0.64, XZ=0.36),
}


@pytest.mark.parametrize(("channel", "kraus"), CHANNELS.items(), ids=range(len(CHANNELS)))
def test_brakets_noise_is_the_channel_of_its_kraus_operators(channel, kraus):
    qubits = "q[0]" if len(kraus[0]) == 2 else "q[0], q[1]"
    text = f"""OPENQASM 3.0;
        bit[2] b; qubit[2] q;
        ry(1.1) q[0]; rx(0.7) q[1]; rz(0.4) q[0];
        #pragma braket verbatim
        box{{
        #pragma braket noise {channel} {qubits}
        }}
        rx(0.5) q[0]; ry(0.9) q[0]; rx(1.3) q[1];
        b = measure q;
        #pragma braket result probability q[0]"""
    state = (turn("ZI", 0.4) @ turn("IX", 0.7) @ turn("YI", 1.1))[:, 0]
    after = turn("IX", 1.3) @ turn("YI", 0.9) @ turn("XI", 0.5)
    expected = sum(abs((after @ np.kron(one, np.eye(4 // len(one))) @ state)[0]) ** 2 for one in kraus)
    assert float(q.rate(text, outcome="00", digits=12)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("pragma", "reason"),
    [
        ("bitflip(0.1) q[0]", "Did you mean 'bit_flip'"),
        ("bit_flip(1.5) q[0]", "1.5"),
        ("bit_flip(0.1) q[0], q[1]", "takes 1 rates and 1 qubits"),
        ("pauli_channel(0.5, 0.5, 0.5) q[0]", "sum of its rates"),
        ("kraus([[1, 0], [0, 0.6]], [[0, 0.8], [0, 0]]) q[0]", "no Pauli channel"),
        ("kraus([[1, 0]], open) q[0]", "takes matrices"),
    ],
)
def test_bad_noise_is_refused(pragma, reason):
    with pytest.raises(q.InputError, match=f"line 3: .*{reason}"):
        read_qasm(f"OPENQASM 3;\nqubit[2] q;\n#pragma braket noise {pragma}")
