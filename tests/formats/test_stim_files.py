import random

import numpy as np
import pytest
import stim
import sympy

import q1sym as q
from tests.helpers import agrees, related, rounds_to, stim_acceptance

GATES = [gate for gate in stim.gate_data().values() if gate.is_unitary and not gate.takes_pauli_targets]
BELL = "H 0\nCX 0 1\nM 0 1\n"
CULTIVATION = "cultivation_d3_s_gate_p0.001.stim"


def random_circuit(seed):
    """Every kind of instruction, then the inverse of the gates, so that many parities are fixed."""
    source, lines = random.Random(seed), []

    def qubits(count):
        return " ".join(map(str, source.sample(range(4), count)))

    def paulis(joint="*"):
        return joint.join(source.choice("XYZ") + qubit for qubit in qubits(source.randint(1, 3)).split())

    def noise():
        many = ", ".join(f"{source.random() / 200:.4f}" for _ in range(15))
        return source.choice(
            [
                f"{source.choice('XYZ')}_ERROR(0.03) {qubits(2)}",
                f"DEPOLARIZE1(0.04) {qubits(1)}\nDEPOLARIZE2[label](0.05) {qubits(2)}",
                f"PAULI_CHANNEL_1(0.01, 0, 0.04) {qubits(1)}\nPAULI_CHANNEL_2({many}) {qubits(2)}",
                f"E(0.06) {paulis(' ')}\nELSE_CORRELATED_ERROR(0.1) "
                f"{paulis(' ')}\nELSE_CORRELATED_ERROR(0.05) {paulis(' ')}",
                f"HERALDED_ERASE(0.04) {qubits(1)}\nCX rec[-1] {qubits(1)}",
                f"HERALDED_PAULI_CHANNEL_1(0.01, 0.02, 0, 0.03) {qubits(1)}",
                f"MPAD(0.05) 1\nYCZ {qubits(1)} rec[-1]\nCZ sweep[0] {qubits(1)}\nI_ERROR 0\nTICK",
                f"R 4\nM(0.05) !4\nCZ {qubits(1)} rec[-1]",
            ]
        )

    bases = [source.choice(["", "X", "Y"]) for _ in range(4)]
    gates = [f"{gate.name} {qubits(1 + gate.is_two_qubit_gate)}" for gate in GATES[seed % 6 :: 6]]
    gates += [f"SPP {paulis()}", f"SPP_DAG !{paulis()}"]
    source.shuffle(gates)
    product, pair = paulis(), f"M{2 * source.choice('XYZ')}(0.02) {qubits(2)}"
    lines += [f"R{basis} {qubit}" for qubit, basis in enumerate(bases)]
    for gate in gates:
        lines += [gate, noise()] if source.random() < 0.5 else [gate]
    lines += [
        f"REPEAT 2 {{\nMPP(0.01) {product}\n{noise()}\n}}" if seed % 2 else f"{pair}\n{noise()}\n{pair}"
    ]
    lines += [str(stim.Circuit("\n".join(gates)).inverse())]
    lines += [f"MR{basis}(0.01) {qubit}\nM{basis} {qubit}" for qubit, basis in enumerate(bases)]
    return stim.Circuit("\n".join(lines))


def read_by_feedback(circuit):
    """In these circuits, each such result is fixed alone."""
    results, read = 0, set()
    for item in circuit.flattened():
        read |= {results + one.value for one in item.targets_copy() if one.is_measurement_record_target}
        results += item.num_measurements
    return read


@pytest.mark.parametrize("seed", range(24))
def test_random_circuits_agree_with_stim(seed):
    circuit = random_circuit(seed)
    fixed = [
        {at % circuit.num_measurements for at in flow.measurements_copy()} - read_by_feedback(circuit)
        for flow in (stim.Circuit("R 0 1 2 3 4") + circuit.without_noise()).flow_generators()
        if not flow.output_copy().weight
    ]
    parities = [" ".join(f"rec[{at - circuit.num_measurements}]" for at in one) for one in fixed]
    checked = circuit + stim.Circuit("\n".join(f"DETECTOR {one}" for one in parities))
    share, sigma = stim_acceptance(checked, 200_000)
    exact = float(q.rate(circuit, method="exact"))
    assert abs(exact - share) < 4 * sigma
    assert float(q.rate(checked)) == pytest.approx(exact, rel=1e-9)
    assert agrees(q.rate(circuit, method="sample", shots=100_000, seed=1), exact)
    assert float(q.rate(q.export(circuit))) == pytest.approx(exact, rel=1e-9)
    assert abs(stim_acceptance(q.export(circuit), 200_000)[0] - exact) < 4 * sigma
    some = circuit + stim.Circuit(
        "\n".join(
            [
                *(f"DETECTOR {one}" for one in parities[::2]),
                *(f"OBSERVABLE_INCLUDE({n}) {one}" for n, one in enumerate(parities[1::2])),
            ]
        )
    )
    fired, flipped = some.compile_detector_sampler(seed=2).sample(200_000, separate_observables=True)
    wrong = flipped[~fired.any(axis=1)].any(axis=1)
    assert abs(float(q.logical(some)) - wrong.mean()) < 4 * np.sqrt(max(wrong.var(), 1e-4) / len(wrong))


@pytest.mark.parametrize(
    ("name", "options", "slope", "low", "high"),
    [
        ("mqt_steane_zero_ft.stim", {}, "-44/5", "0.9912705351", "0.9187531472"),
        ("mqt_steane_zero_ft.qasm", {}, "-44/5", "0.9912705351", "0.9187531472"),
        ("mqt_hamming15_zero_ft.stim", {}, "-413/15", "0.9729495160", "0.7683595897"),
        ("mqt_color488_d5_zero_ft.stim", {}, "-1663/15", "0.8952845011", "0.3393006971"),
        ("mqt_cat16_ft.stim", {}, "-308/5", "0.9402966384", "0.5423832874"),
        ("polar_q1_n16_z.qasm", {}, "-864/5", "0.8431273828", "0.2186068458"),
        ("polar_q1_n16_z.qasm", {"drop_readout": 16}, "-752/5", "0.8626070080", "0.2842923113"),
    ],
)
def test_public_circuits_have_their_reference_rates(circuits, name, options, slope, low, high):
    rate = q.rate(circuits / name, method="exact", **options)
    assert str(rate.expand(1).coeff(q.p)) == slope
    assert rounds_to(rate.at("1e-3", digits=12).value, low)
    assert rounds_to(rate.at("1e-2", digits=12).value, high)


def test_cultivation_has_its_reference_values(circuits):
    assert rounds_to(q.rate(circuits / CULTIVATION, digits=12).value, "0.6867848977")
    assert str(q.rate(circuits / CULTIVATION, scale="0.001").formula.coeff(q.p)) == "-1129/3"
    logical = q.logical(circuits / CULTIVATION)
    assert rounds_to(logical.value, "3.41663e-7")
    lines = (circuits / CULTIVATION).read_text().splitlines()
    first = [row for row in related(logical, "fault_sets")[0].rows if row["set"] == 1]
    assert len(first) == 3
    assert all(row["component"] in lines[row["line"] - 1] for row in first)


@pytest.mark.parametrize("noise", ["", "bias=10,idle=p/7,measure=lambda"])
def test_an_exported_q1_circuit_gives_the_same_polynomial(noise):
    factory, values = q.Factory(q.Q1Code(8, 3), schedule="single"), {"lambda": "1/300"} if noise else {}
    circuit = q.export(factory, noise=noise, p="1/700", set=values)
    assert q.rate(circuit).formula == q.rate(factory, noise=noise, set=values, method="exact").formula
    assert float(q.rate(circuit).value) == pytest.approx(
        float(q.rate(factory, noise=noise, set=values, method="exact", p="1/700")), rel=1e-13
    )


def test_export_uses_the_narrowest_instructions_and_every_digit(cli):
    text = cli("export --length 4 -p 0.0012345678901234567").out
    assert "DEPOLARIZE2[q1sym:p](0.0012345678901234567)" in text
    assert "PAULI_CHANNEL" not in text
    assert stim.Circuit(text).detector_error_model().num_errors > 0


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("H 0\nX_ERROR(0.25) 0\nM 0", 1),
        ("X_ERROR(0.25) 0\nM 0\nDETECTOR", 1),
        ("X_ERROR(0.25) 0\nM 0\nDETECTOR rec[-1] rec[-1]", 1),
        ("X_ERROR(0.25) 0\nM 0\nDETECTOR rec[-1]\nDETECTOR rec[-1]", 0.75),
        ("X 0\nX_ERROR(0.25) 0\nM 0\nDETECTOR rec[-1]", 0.75),
        ("X_ERROR(1) 0\nM 0\nDETECTOR rec[-1]", 0),
    ],
)
def test_odd_checks_give_the_right_rate(text, rate):
    assert q.rate(stim.Circuit(text)).value == rate
    assert agrees(q.rate(stim.Circuit(text), method="sample", shots=5000, seed=1), rate)


@pytest.mark.parametrize("options", [{}, {"method": "sample", "shots": 100}])
def test_with_nothing_accepted_the_logical_rate_is_undefined(options):
    circuit = stim.Circuit(
        "X_ERROR(1) 0\nX_ERROR(0.1) 1\nM 0 1\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    assert q.logical(circuit, **options).value is None


def test_observables_stay_unchecked_and_may_hold_paulis():
    result = q.logical(
        stim.Circuit("X_ERROR(0.25) 0\nM 0\nX_ERROR(0.125) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    )
    assert float(result) == pytest.approx(0.125)
    assert any("are: m0." in note for note in result.notes)
    circuit = stim.Circuit("H 0\nCX 0 1\nZ_ERROR(0.25) 0\nOBSERVABLE_INCLUDE(0) X0 X1")
    assert float(q.logical(circuit)) == float(q.logical(q.export(circuit))) == 0.25


def test_detectors_that_are_not_picked_make_the_result_undecoded():
    circuit = stim.Circuit(
        "X_ERROR(0.25) 0 1\nM 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-2]"
    )
    assert float(q.rate(circuit, postselect="0")) == 0.75
    result = q.logical(circuit, postselect="0")
    assert (float(result), result.labels) == (0.25, {"undecoded": True})


def test_a_model_is_added_to_a_files_noise_or_replaces_it_only_on_request():
    circuit, noise = stim.Circuit("R 0\nX_ERROR(0.25) 0\nM 0"), "reset=0,gate=0,measure=1/8"
    with pytest.raises(q.InputError, match="file_noise="):
        q.rate(circuit, noise=noise)
    with pytest.raises(q.InputError, match="scale="):
        q.rate(circuit, p="1e-3")
    assert float(q.rate(circuit, noise=noise, file_noise="replace")) == 7 / 8
    assert float(q.rate(circuit, noise=noise, file_noise="add")) == 3 / 4 * 7 / 8 + 1 / 32
    assert q.rate(circuit, scale="0.125").formula == 1 - 2 * q.p


def test_the_reset_inside_mr_is_noisy():
    assert q.rate(stim.Circuit("MR 0 0"), noise="measure=0").formula == (1 - q.p) ** 2


@pytest.mark.parametrize(
    ("text", "idles"),
    [
        ("R 0 1\nTICK\nH 0\nTICK\nH 0\nTICK\nTICK\nM 0 1", 4),
        ("R 0 1\nH 0 0 0 0\nCX 0 1\nM 0 1", 4),
        ("R 0 1\nH 0 0\nM 0 1", 0),
    ],
)
def test_idle_noise_follows_ticks_or_the_earliest_schedule(text, idles):
    rate = q.rate(stim.Circuit(text), noise="reset=0,gate=0,measure=0,idle=p", p="1e-9", digits=20)
    assert float(1 - rate.value) == pytest.approx(idles * 2 / 3 * 1e-9, rel=1e-6, abs=0)


def test_si1000_charges_qubits_that_wait_for_a_measurement():
    circuit = stim.Circuit("R 0 1\nTICK\nM 0\nTICK\nM 1")
    # Two resets, two measurements, and one step in which qubit 1 waits for a measurement.
    assert q.rate(circuit, noise_model="si1000").expand().coeff(q.p) == -(
        4 + 10 + sympy.Rational(2, 3) * sympy.Rational(21, 10)
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("H 0\nM 0\nDETECTOR rec[-1]", "line 3: this detector is random"),
        ("M 0\nDETECTOR rec[-2]", "line 2: rec.-2. lies before the start"),
        ("", "empty"),
        ("# nothing\nTICK", "empty"),
        ("\x00\x01\x02", "binary"),
        ("OPENQASM 4.0;\nqubit q;", "line 1: this is OpenQASM 4"),
        ("H 0\nREPEAT 1000000000000 {\nH 0\n}", "line 2: REPEAT 1000000000000"),
        ("REPEAT 1000 {\nREPEAT 1000000 {\n}\n}", "line 2: REPEAT"),
        ("REPEAT 2 {\nH 0", "line 1: this REPEAT is never closed"),
        ("H 0\n}", "line 2"),
        ("H 0\nH[T] 0", "line 2: other simulators"),
        ("I_ERROR[LOSS](0.1) 0", "line 1: other simulators"),
        ("I[R_Z(theta=0.3)] 0", "line 1: other simulators"),
        ("H 0\nCX 0", "line 2: Stim cannot read"),
        ("MPP X0*Z0", "line 1"),
        ("X_ERROR[q1sym:__import__('os')](0.1) 0", "line 1"),
        ("c = stim.Circuit('''H 0''')\nc.append('T', 0)", "line 2: Python code"),
    ],
)
def test_a_bad_file_gets_a_message_with_its_line(tmp_path, content, message):
    (tmp_path / "bad.stim").write_text(content)
    with pytest.raises(q.InputError, match=message):
        q.rate(tmp_path / "bad.stim", p="1e-3")


@pytest.mark.parametrize(
    "saved",
    [
        BELL.replace("\n", "\r\n").encode("utf-8-sig"),
        BELL.encode("utf-16"),
        BELL.replace(" ", "\xa0").encode(),
        BELL.lower().encode(),
        b"# a Bell pair, caf\xc3\xa9\nH 5 # [T]\nCX 5 900\n\nM 5 900",
        f"import stim\ncircuit = stim.Circuit('''\n{BELL}''')\n".encode(),
        b"repeat 1 { H 0\nCX 0 1\n} M[readout] 0 1",
    ],
)
def test_a_file_as_people_save_it_reads_the_same(tmp_path, saved):
    (tmp_path / "bell.stim").write_bytes(saved)
    assert q.rate(tmp_path / "bell.stim").formula == q.rate(stim.Circuit(BELL)).formula != 1


def test_a_circuit_object_keeps_every_digit():
    circuit = stim.Circuit()
    circuit.append("M", [0], 0.1234567890123)
    assert float(q.rate(circuit)) == 1 - 0.1234567890123
