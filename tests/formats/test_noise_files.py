"""A device's noise, against the same channels written out in Stim."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import stim

import q1sym as q
from q1sym.circuit.noise.relaxation import twirled_relaxation
from tests.device_circuits import chain
from tests.helpers import INPUTS, PROTOCOLS, agrees, rounds_to

STEANE = PROTOCOLS / "steane"
QASM = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[1];'
QUIET = "reset = 0\ngate = 0\nmeasure = 0\n"
DURATIONS = "[duration]\nreset = 3\ngate1 = 1\ngate2 = 2\nmeasure = 8\n"


@pytest.fixture
def device(tmp_path):
    def write(text, name="device.toml"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def same(first, second, digits=14):
    return float(first) == pytest.approx(float(second), rel=10**-digits, abs=0)


@pytest.mark.parametrize(("qubits", "command"), [(100, q.rate), (12, q.residual)])
def test_a_rate_on_each_qubit_equals_the_channels_written_out(device, qubits, command):
    plain, noise, written = chain(qubits)
    ours = command(stim.Circuit(plain), noise_model=device(noise), digits=16)
    theirs = command(stim.Circuit(written), digits=16)
    assert all(same(*pair) for pair in zip(ours, theirs, strict=True))


def test_the_stored_file_of_format_1_still_means_the_same():
    circuit = stim.Circuit("R 0 3 4\nTICK\nCX 4 0\nTICK\nM 0\nTICK\nM 3 4")
    flip = {(time, t1): (1 - math.exp(-time / t1)) / 2 for time in (60, 800) for t1 in (50e3, 100e3)}
    written = f"""R 0 3 4\nX_ERROR(0.001) 0 3 4\nCX 4 0\nDEPOLARIZE2(0.003) 4 0
        X_ERROR({flip[60, 100e3]}) 3\nX_ERROR({flip[800, 100e3]}) 3\nX_ERROR({flip[800, 50e3]}) 4
        M(0.001) 0\nM(0.02) 3 4"""
    found = q.rate(circuit, noise_model=INPUTS / "device.toml", p="1e-3", digits=30)
    assert same(found, q.rate(stim.Circuit(written), digits=16), 12)
    assert found.digits == 16


def test_relaxation_is_the_twirl_of_damping_and_dephasing():
    time, t1, t2 = 3, 10, 7
    damping = 1 - math.exp(-time / t1)
    dephasing = (1 - math.exp(-time / t2) / math.sqrt(1 - damping)) / 2
    paulis = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}
    kraus = [
        np.array(second) @ np.array(first)
        for first in ([[1, 0], [0, math.sqrt(1 - damping)]], [[0, math.sqrt(damping)], [0, 0]])
        for second in (math.sqrt(1 - dephasing) * np.eye(2), math.sqrt(dephasing) * np.array(paulis["Z"]))
    ]
    for name, chance in twirled_relaxation(*map(Fraction, (time, t1, t2))).items():
        assert same(chance, sum(abs(np.trace(paulis[name] @ one) / 2) ** 2 for one in kraus), 12)


def test_a_qubit_waits_for_its_steps_longest_operation(device):
    noise = device(QUIET + "t2 = 100\n" + DURATIONS)
    found = q.rate(
        stim.Circuit("RX 0\nR 1 2\nTICK\nH 1\nM 2\nTICK\nTICK\nMX 0"), noise_model=noise, digits=16
    )
    assert same(found, (1 + math.exp(-8 / 100)) / 2)


def test_a_pairs_paulis_stay_on_their_qubits_unless_the_other_way_is_listed(device):
    pair = "[[pair]]\nqubits = [0, 1]\ngate2.XI = 0.1\n"
    circuit = stim.Circuit("CX 1 0\nM 0\nDETECTOR rec[-1]")
    assert same(q.rate(circuit, noise_model=device(QUIET + pair)), 0.9)
    other_way = "[[pair]]\nqubits = [1, 0]\ngate2.IX = 0.25\n"
    assert same(q.rate(circuit, noise_model=device(QUIET + other_way + pair)), 0.75)


def test_a_files_symbols_and_the_flags_overrides_apply(device, cli, tmp_path):
    noise, circuit = device(QUIET + '[[qubit]]\nindex = 1\nmeasure = "m"'), tmp_path / "two.stim"
    circuit.write_text("M 0 1")
    assert str(q.rate(circuit, noise_model=noise).formula) == "1 - m"
    ran = cli("rate --json --noise measure=0.5 --set m=0.2 --circuit", circuit, "--noise-model", noise)
    assert ran.results[0]["value"] == "0.400000"
    with pytest.raises(q.InputError, match=r"device.toml: \[\[qubit\]\] number 1: noise measure is 2"):
        q.rate(circuit, noise_model=noise, set={"m": 2})


def test_every_method_and_every_copy_of_a_stage_sees_the_same_rates(device):
    noise = device('[[qubit]]\nindex = 1\nreset = "30*p"\n[[pair]]\nqubits = [1, 7]\ngate = "20*p"')
    first = q.Stage("first", STEANE / "zero.stim")
    checked = "CX " + " ".join(f"{at} {at + 7}" for at in range(7)) + "\nM 7 8 9 10 11 12 13"
    options = {"subject": q.Stage("last", stim.Circuit(checked), inputs=[first] * 2), "noise_model": noise}
    exact = q.residual(**options, p="1e-3", method="exact")
    assert float(exact.z) > 1.2 * float(q.residual(options["subject"], p="1e-3").z)
    assert agrees(q.residual(**options, p="1e-3", method="sample", shots=10**5, seed=1).z, exact.z)
    series = pickle.loads(pickle.dumps(q.rate(**options, method="series"))).at("1e-3")
    assert series.low <= q.rate(**options, p="1e-3").value <= series.high


def test_relaxation_reaches_a_q1_factory_as_it_does_its_export(device):
    options = {"noise_model": device("t1 = 1000\nt2 = 700\n" + DURATIONS), "p": "1e-3", "digits": 12}
    built_in = q.rate(length=8, schedule="single", method="exact", **options)
    assert same(built_in, q.rate(q.export(length=8, p="1e-3"), file_noise="replace", **options), 11)
    assert built_in.value < 0.95 * q.rate(length=8, schedule="single", p="1e-3").value


def test_with_equal_durations_the_papers_model_sees_plain_idle_noise(device):
    noise = device("t1 = 1000\nt2 = 700\n[duration]\nreset = 2\ngate2 = 2\nmeasure = 2")
    idle = {"idle": twirled_relaxation(*map(Fraction, (2, 1000, 700)))}
    for command in (q.rate, q.logical):
        assert (
            command(length=16, noise_model=noise, p="1e-3").value
            == command(length=16, noise=idle, p="1e-3").value
        )


def test_idle_steps_take_any_pauli_channel():
    waiting = "RX 0\nR 1\nTICK\nTICK\nMX 0\nM 1"
    found = q.rate(stim.Circuit(waiting), noise="reset=0,gate=0,measure=0,idle.Z=0.1,idle.Y=0.2")
    assert same(found, (1 - 0.1 - 0.2) * (1 - 0.2))


def test_a_gate_is_known_by_the_name_that_its_circuit_gives_it(device):
    assert rounds_to(
        q.rate(INPUTS / "transpiled.qasm", noise="rz=0", p="1e-3", digits=12).value, "0.9837905512"
    )
    circuit = f"{QASM} h q[0]; s q[0]; rz(pi/2) q[0]; u1(pi) q[0]; h q[0]; measure q[0] -> c[0];"
    noise = device(QUIET + "S.Z = 0.1\nR_Z.Z = 0.2")
    assert same(q.rate(device(circuit, "c.qasm"), noise_model=noise), (1 + 0.8 * 0.6**2) / 2)


def test_a_name_beats_a_kind_and_then_a_table_beats_the_top():
    model = {"reset": 0, "gate": 0, "measure": 0, "x.X": 0.1, "qubit": [{"index": [0, 1], "gate1.X": 0.2}]}
    model["qubit"].append({"index": 1, "x": {"X": 0.3}})
    found = q.rate(stim.Circuit("X 0 1\nZ 0\nM 0 1"), noise_model=model)
    assert same(found, (1 + 0.8 * 0.6) / 2 * 0.7)


def test_a_gate_that_the_device_names_runs_as_one(device):
    circuit = f"{QASM} gate mine a, b {{ cx a, b; h a; h a; }} mine q[0], q[1]; measure q[1] -> c[0];"
    noise = device('reset = 0\nmeasure = 0\nnative = ["mine"]\nmine.IX = 0.25')
    assert same(q.rate(device(circuit, "c.qasm"), noise_model=noise), 0.75)
    assert same(q.rate(stim.Circuit("M 0"), noise_model=noise), 1)


def test_a_gate_of_several_parts_takes_its_channel_once(device):
    circuit = device(f"{QASM} crz(pi) q[0], q[1]; measure q[1] -> c[0];", "c.qasm")
    assert same(q.rate(circuit, noise="reset=0,measure=0,crz.IX=0.25"), 0.75)


def test_a_rate_by_name_reaches_a_q1_factory_and_si1000():
    for model in ("paper", "si1000"):
        options = {"length": 8, "noise_model": model, "p": "1e-3", "method": "exact"}
        assert q.rate(noise="cx=3*p", **options).value == q.rate(noise="gate2=3*p", **options).value


def test_a_device_serves_a_circuit_on_any_part_of_it():
    unused = [{"index": 7, "measure": "other", "leak": 0.1}, {"index": 1, "measure": 0.25}]
    model = {"reset": 0, "qubit": unused, "pair": [{"qubits": (7, 1), "gate2": 0.5}]}
    assert agrees(q.rate(stim.Circuit("M 1"), noise_model=model, method="sample", shots=1000, seed=1), 0.75)
    assert same(q.rate(stim.Circuit("M 1"), noise_model=model), 0.75)


def test_a_rate_by_name_that_the_tables_hide_is_refused():
    model = {"pair": [{"qubits": [0, 1], "cx": 0.1}]}
    for noise in ("cx=0", "gate2=0"):
        with pytest.raises(q.InputError, match="nothing would change"):
            q.rate(stim.Circuit("CX 0 1\nM 0"), noise_model=model, noise=noise)


def test_t2_may_exceed_twice_t1_by_rounding(device):
    text = (INPUTS / "t2_twice_t1.toml").read_text()
    found = q.rate(STEANE / "zero.stim", noise_model=device(text), p=0, digits=14)
    without_t2 = device("\n".join(line for line in text.splitlines() if not line.startswith("t2")))
    assert found.value == q.rate(STEANE / "zero.stim", noise_model=without_t2, p=0, digits=14).value < 1


def test_other_noise_of_qubits_and_pairs_equals_the_instructions_written_out(device):
    noise = device(
        QUIET
        + "loss = 0.01\n"
        + "[[qubit]]\nindex = 0\nleak = 0.1\ndamping = 0.2\n"
        + "[[qubit]]\nindex = 2\nloss = 0.3\ndetuning = 0.1\n"
        + "[[pair]]\nqubits = [1, 2]\ncrosstalk = 0.05"
    )
    circuit = "RX 0 1 2\nTICK\nCX 0 1\n{}TICK\nCX 2 1\n{}TICK\nMX 0 1 2"
    circuit += "\nDETECTOR rec[-1]\nDETECTOR rec[-2]\nDETECTOR rec[-3]"
    first = "LEAKAGE(0.1) 0\nLOSS(0.01) 0 1\nR_Z(0.1) 2\n"
    second = "LOSS(0.01) 1\nLOSS(0.3) 2\nR_ZZ(0.05) 2 1\nAMPLITUDE_DAMP(0.2) 0\n"
    written = device(circuit.format(first, second), "written.stim")
    plain = device(circuit.format("", ""), "plain.stim")
    assert same(q.rate(plain, noise_model=noise), q.rate(written, leaked_gates="depolarize"), 6)


def test_one_chance_of_misreading_leaves_the_other_as_the_top_has_it():
    model = {"reset": 0, "gate": 0, "measure": 0.1, "qubit": [{"index": [0, 1], "measure.1": 0.25}]}
    assert same(q.rate(stim.Circuit("X 1\nM 0 1"), noise_model=model), 0.9 * 0.75, 6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gate3 = 0.1", "key 'gate3' is not known"),
        ("format = 2", "reads format 1"),
        ("", "device.toml: it is empty"),
        ("format = 1\n# gate2 = 0.01", "it sets no rate"),
        ("measure = 1.5", "device.toml: noise measure is 1.5"),
        ("[[qubit]]\nindex = 0\n[[qubit]]\nindex = 1\nmesure = 0.1", r"number 2: key 'mesure' .* 'measure'"),
        (
            "[[qubit]]\nindex = 0\nreset = -0.1\n[[qubit]]\nindex = 0\nreset = 0",
            "number 1: noise reset is -0.1",
        ),
        ("[[qubit]]\nindex = 0\nidle.X = 0.6\nidle.Z = 0.6", "the sum of idle"),
        ("[[pair]]\nqubits = [1, 1]", "two different qubits"),
        ("[[qubit]]\nmeasure = 0.1", "names no qubit"),
        ('[[qubit]]\nindex = "0-16000000"', "over 10000"),
        ("[qubit]\nindex = 0", "double brackets"),
        ("t1 = 5", "need durations"),
        (DURATIONS, "no t1 or t2"),
        ("t1 = 5\nt2 = 11\n" + DURATIONS, "cannot exceed twice t1"),
        ("t1 = 0\n" + DURATIONS, "a time must lie"),
        ("t1 = 5\n[duration]\ngate2 = 1\nreset = 1", "waits for a gate1, which has no duration"),
        ("t1 = 5\n[duration]\nmesure = 1", "duration 'mesure' is not known. Did you mean 'measure'"),
        ('t1 = "1/p"\n' + DURATIONS, "one schedule serves every p"),
        ('t1 = "life"\n' + DURATIONS, "t1 holds the symbol life, but a schedule needs numbers"),
        ("p = 1e-3", "key 'p' is not known"),
        ("RX = 1e-3", "key 'RX' is not known"),
        ("mine = 1e-3", "or one under native"),
        ("rz = 0\nu1 = 0.1", "u1 is another name of a gate"),
        ("cx = 2", "the gate cx: .* is 2"),
        ("cx.Z = 0.1", "each fault is 2 of I, X, Y, Z"),
        ("twirl = false", "it has neither"),
        ('twirl = "false"\nt1 = 5\n' + DURATIONS, "is a switch"),
        ('unit = "sec"\nt1 = 5\n' + DURATIONS, "unit 'sec' is not known"),
        ("[[qubit]]\nindex = 0\ncrosstalk = 0.1", "key 'crosstalk' is not known"),
        ("listed_only = true\n[[qubit]]\nindex = [0, 1]\nreset = 0\ngate1 = 0", "has no CX on 0 and 1"),
    ],
)
def test_a_mistake_is_refused_with_its_place(device, text, message):
    with pytest.raises(q.InputError, match=message):
        q.rate(stim.Circuit("R 0 1\nH 0\nCX 0 1\nM 0 1"), noise_model=device(text), p="1e-3")


def test_a_q1_factory_has_no_numbered_qubits_and_no_output_replaces_the_file(device, cli):
    with pytest.raises(q.InputError, match="no fixed numbers"):
        q.rate(length=8, noise_model=INPUTS / "device.toml")
    noise = device("gate2 = 0.01")
    assert (
        "would be lost"
        in cli("rate --length 8 -p 0.1 --method sample --save", noise, "--noise-model", noise).err
    )


def test_an_export_takes_the_value_of_a_symbol_in_a_duration():
    device = {"t1": 100, "duration": {"reset": 1, "gate1": 1, "measure": "readout"}}
    options = {"noise_model": device, "set": "readout=7", "p": "1e-3"}
    circuit = "X 0\nTICK\nM 1\nTICK\nM 0"
    assert float(q.rate(q.export(circuit, **options), p="1e-3")) == float(q.rate(circuit, **options))
