"""Random circuits with rotations, resets, feedback and every channel, against density matrices."""

import flint
import numpy as np
import pytest
import stim
import sympy

from q1sym.base.errors import InputError, LimitError
from q1sym.circuit.circuit import Parity
from q1sym.exact import contraction
from tests.density_matrix import accepted_flips, record_chances
from tests.exact.contraction.circuits import (
    CLIFFORDS,
    QUBITS,
    RandomCircuit,
    graph_and_noise,
    planned_text,
    random_circuit,
)

EACH_FLIP = list(np.eye(4))


def floats(balls):
    return [float(ball) for ball in balls]


def test_random_circuits_have_the_oracles_joint_distribution(tmp_path):
    with_rotations = 0
    for seed in range(40):
        circuit = random_circuit(seed, any_angle=seed % 3 == 0)
        plan = planned_text(tmp_path, circuit.text)
        scores = list(np.eye(2 ** len(circuit.observables)))
        expected = accepted_flips(circuit.body, QUBITS, circuit.checks, circuit.observables)
        found = contraction.values(plan, {}, scores, digits=14)
        assert floats(found.totals) == pytest.approx(expected, abs=1e-12), circuit.text
        assert found.distribution.floats() == pytest.approx(expected / expected.sum(), abs=1e-12)
        with_rotations += bool(plan.paths.turns)
    assert with_rotations >= 20


@pytest.mark.parametrize(
    ("last", "expected"), [("DETECTOR", (1, False)), ("OBSERVABLE_INCLUDE(0)", (0, True))]
)
def test_a_parity_that_is_even_without_noise_is_named(tmp_path, last, expected):
    with pytest.raises(contraction.NotFixedError) as error:
        planned_text(tmp_path, f"RX 0\nT 0\nM 1 0\nDETECTOR rec[-2]\n{last} rec[-1]")
    assert (error.value.index, error.value.is_open) == expected


@pytest.mark.parametrize("name", CLIFFORDS)
def test_every_clifford_gate_gives_stims_signs(tmp_path, name):
    tableau = stim.gate_data(name).tableau
    qubits = " ".join(map(str, range(len(tableau))))
    lines, expected = ["T 2"], []
    for pauli in stim.PauliString.iter_all(len(tableau), min_weight=1):
        image = tableau(pauli)
        lines += [f"R{'ZXYZ'[letter]} {qubit}" for qubit, letter in enumerate(pauli)]
        product = "*".join(f"{'IXYZ'[letter]}{qubit}" for qubit, letter in enumerate(image) if letter)
        lines += [f"{name} {qubits}", f"MPP {product}", "DETECTOR rec[-1]"]
        expected.append(image.sign == -1)
    (tmp_path / "gate.stim").write_text("\n".join(lines))
    graph, _ = graph_and_noise(tmp_path / "gate.stim")
    assert list(contraction.noiseless_values(graph)) == expected


def test_a_noise_model_acts_as_its_channels_written_out(tmp_path):
    gates = ["RX 0", "R 1", "T 0", "CX 0 1", "T 1", "S_DAG 0", "CX 0 1", "MX 0", "M 1"]
    faults = {"RX": "Z_ERROR(0.02)", "R": "X_ERROR(0.02)", "CX": "DEPOLARIZE2(0.05)"}
    written = []
    for name, qubits in (gate.split(" ", 1) for gate in gates):
        noisy = [f"{name} {qubits}", f"{faults.get(name, 'DEPOLARIZE1(0.03)')} {qubits}"]
        written += [f"{name}(0.01) {qubits}"] if name[0] == "M" else noisy
    text = "\n".join([*gates, "DETECTOR rec[-1]", "OBSERVABLE_INCLUDE(0) rec[-2]"])
    plan = planned_text(tmp_path, text, noise="reset=0.02,gate1=0.03,gate2=0.05,measure=0.01")
    expected = accepted_flips("\n".join(written), 2, [0b10], [0b01])
    assert floats(contraction.values(plan, {}, list(np.eye(2))).totals) == pytest.approx(expected, abs=1e-14)


BELL = "RX 0\nR 1\nT 0\nY_ERROR(0.1) 0\nCX 0 1\nDEPOLARIZE2(0.2) 0 1\nT 1\nX_ERROR(0.05) 1"


def test_output_stabilizers_and_probes_act_as_final_measurements(tmp_path):
    expected = accepted_flips(f"{BELL}\nMPP X0*Y1\nMPP Y0*X1", 2, [], [0b01, 0b10])
    probes = "OBSERVABLE_INCLUDE(0) X0 Y1\nOBSERVABLE_INCLUDE(1) Y0 X1"
    probed = planned_text(tmp_path, f"{BELL}\n{probes}", postselect="none")
    (tmp_path / "bell.stim").write_text(BELL)
    graph, noise = graph_and_noise(tmp_path / "bell.stim", postselect="none")
    stabilized = contraction.plan(graph, noise, [Parity(x=0b11, z=0b10), Parity(x=0b11, z=0b01)])
    for plan in (probed, stabilized):
        assert floats(contraction.values(plan, {}, EACH_FLIP).totals) == pytest.approx(expected, abs=1e-14)


def test_probes_that_do_not_commute_are_refused_beside_rotations(tmp_path):
    probes = "OBSERVABLE_INCLUDE(0) X0\nOBSERVABLE_INCLUDE(1) Z0"
    with pytest.raises(InputError, match="do not commute"):
        planned_text(tmp_path, f"R 0\n{probes}\nT 0\nX_ERROR(0.1) 0\nT_DAG 0\n{probes}", postselect="none")


def test_formulas_give_the_oracles_values_and_each_other(tmp_path, monkeypatch):
    monkeypatch.setattr(contraction.formulas, "_COST_OF_A_MODULAR_SECOND", 0)
    p = sympy.Symbol("p")
    with_roots = 0
    turns = [f"R_{axis}(0.25) 0" for axis in "XZY"]
    undone = [turn.replace("0.25", "-0.25") for turn in reversed(turns)]
    body = "\n".join([*turns, "Z_ERROR(0.01) 0", *undone, "X_ERROR(0.02) 0", "M(0.03) 0", "M(0.01) 0"])
    for circuit in (RandomCircuit(body, 2, [0b01], [0b10], 0), *map(random_circuit, (1, 2, 4, 5, 7))):
        plan = planned_text(tmp_path, circuit.text, scale=0.01)
        score = np.array([0, 1, 1 / 3, 2])[: 2 ** len(circuit.observables)]
        expected = accepted_flips(circuit.body, QUBITS, circuit.checks, circuit.observables)
        whole, series = contraction.polynomials(plan, [score]), contraction.coefficients(plan, 5, [score])
        for formula, terms, value in (
            (whole.acceptance, series.acceptance, expected.sum()),
            (whole.totals[0], series.totals[0], expected @ score),
        ):
            assert float(formula.subs(p, sympy.Rational(1, 100))) == pytest.approx(value, abs=1e-12)
            assert [formula.coeff(p, power) for power in range(6)] == [term.expand() for term in terms]
        with_roots += whole.totals[0].has(sympy.sqrt(2))
    assert with_roots


def test_other_angles_have_values_but_no_formulas(tmp_path):
    text = "RX 0\nR_Z(0.3) 0\nX_ERROR(0.01) 0\nR_Z(-0.3) 0\nMX 0\nDETECTOR rec[-1]"
    plan = planned_text(tmp_path, text)
    with flint.ctx.workprec(400):
        exact = 1 - flint.arb.sin_pi_fmpq(flint.fmpq(3, 10)) ** 2 / 100
    found = contraction.values(plan, {}, digits=80)
    assert found.digits >= 80
    assert found.acceptance.overlaps(exact)
    assert not contraction.has_polynomials(plan)
    with pytest.raises(LimitError, match="no multiple of pi/4"):
        contraction.coefficients(plan, 2)


def test_slopes_match_differences_of_the_oracle(tmp_path):
    circuit = random_circuit(7)
    plan = planned_text(tmp_path, circuit.text)
    graph, _ = graph_and_noise(tmp_path / "circuit.stim")
    score = np.array([0, 1, 0.5, 1])
    slopes = {
        graph.components[slope.node].line: slope for slope in contraction.derivatives(plan, {}, score, 12)
    }
    lines = circuit.body.splitlines()
    whole = accepted_flips(circuit.body, QUBITS, circuit.checks, circuit.observables)
    compared = 0
    for number, line in enumerate(lines, 1):
        if not line.startswith(("DEPOLARIZE", "PAULI_CHANNEL", "X_ERROR", "Y_ERROR", "Z_ERROR")):
            continue
        # Every chance is linear in one channel's rate, so removing the channel gives the slope exactly.
        without = "\n".join(lines[: number - 1] + lines[number:])
        change = whole - accepted_flips(without, QUBITS, circuit.checks, circuit.observables)
        found = floats(slopes[number][2:]) if number in slopes else [0, 0]
        assert found == pytest.approx([change.sum(), change @ score], abs=1e-12)
        compared += number in slopes
    assert compared >= 3


def test_the_oracle_gives_a_t_gates_known_chance():
    assert record_chances("RX 0\nT 0\nMX 0", 1)[0] == pytest.approx((2 + 2**0.5) / 4)
