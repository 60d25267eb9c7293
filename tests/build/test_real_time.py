"""The real-time schedule, against waits that are worked out by hand."""

import math

import pytest
import stim

import q1sym as q
from tests.helpers import INPUTS

QUIET = {"reset": 0, "gate": 0, "measure": 0}
DURATIONS = {"reset": 7, "gate1": 1, "gate2": 10, "measure": 100}
DEVICE = {**QUIET, "t2": 1000, "duration": DURATIONS, "unit": "ns", "dt": 0.5}
"""A qubit in |+> that waits for a time d is found there with the chance (1 + exp(-d/1000)) / 2."""
HEAD = 'OPENQASM 3.0; include "stdgates.inc"; qubit[3] q; bit[3] c;'


def waited(circuit, device=DEVICE, **options):
    """How long the one checked qubit has waited in |+>."""
    return -1000 * math.log(2 * float(q.rate(circuit, noise_model=device, digits=15, **options)) - 1)


@pytest.fixture
def qasm(tmp_path):
    def write(text):
        (tmp_path / "c.qasm").write_text(f"{HEAD} {text}")
        return tmp_path / "c.qasm"

    return write


@pytest.mark.parametrize(
    ("body", "early", "late"),
    [
        ("H 0\nM 1\nH 0\nM 0", 0, 0),
        ("H 0\nM 1\nCZ 0 1\nH 0\nM 0", 99, 0),
        ("H 0\nX 1\nX 1\nCZ 0 1\nM 1\nCZ 0 1\nH 0\nM 0", 101, 100),
        ("H 0\nMR 1\nCZ 0 1\nH 0\nM 0", 106, 0),
        ("H 0\nM 1\nCZ rec[-1] 0\nH 0\nM 0", 99, 0),
        ("H 0\nTICK\nM 1\nR 1\nCZ 1 2\nTICK\nTICK\nH 0\nM 0", 117, 117),
        ("H 0\nTICK\nM 1\nCZ 0 1\nX 1\nTICK\nH 0\nM 0", 101, 101),
    ],
)
def test_a_qubit_waits_only_for_what_it_needs_or_for_a_tick(body, early, late):
    circuit = stim.Circuit(f"{body}\nDETECTOR rec[-1]")
    assert waited(circuit) == pytest.approx(early, abs=1e-9)
    if "TICK" not in body:
        assert waited(circuit, timing="late") == pytest.approx(late, abs=1e-9)


@pytest.mark.parametrize(
    ("middle", "time"),
    [
        ("c[1] = measure q[1]; barrier q[0], q[1];", 99),
        ("c[1] = measure q[1]; barrier q[1], q[2];", 0),
        ("c[1] = measure q[1]; barrier;", 99),
        ("delay[400dt] q[0];", 200),
        ("delay[0.3us] q[0]; delay[5ns] q[0];", 305),
        ("delay[30ns] q[1]; cz q[0], q[1];", 29),
        ("c[1] = measure q[1]; delay[5ns] q[0], q[1];", 104),
        ("c[1] = measure q[1]; if (!c[1]) { h q[2]; }", 99),
    ],
)
def test_barriers_delays_and_forks_hold_a_qubit(qasm, middle, time):
    circuit = qasm(f"h q[0]; {middle} h q[0]; c[0] = measure q[0];")
    device = DEVICE | {"qubit": [{"index": 2, "t2": 1e15}]}
    assert waited(circuit, device) == pytest.approx(time, abs=1e-6)


def test_a_delay_needs_its_unit_and_is_nothing_without_durations(qasm):
    circuit = INPUTS / "delay.qasm"
    plain = q.rate(circuit, p="1e-3", digits=12)
    assert float(plain) == pytest.approx(0.9954172727, abs=1e-10)
    assert any("delays add no noise" in note for note in plain.notes)

    device = {**QUIET, "t1": 1000, "dt": 0.5, "duration": {"gate1": 0, "gate2": 0, "measure": 9}}
    assert float(q.rate(circuit, noise_model=device, digits=12)) == pytest.approx(
        (1 + math.exp(-3 * 200 / 1000)) / 2
    )
    with pytest.raises(q.InputError, match="Add dt"):
        q.rate(circuit, noise_model=INPUTS / "t2_twice_t1.toml")
    with pytest.raises(q.InputError, match="no unit"):
        q.rate(qasm("delay[1ns] q[0]; c[0] = measure q[0];"), noise_model=device)


def test_durations_go_by_name_qubit_and_pair(qasm):
    circuit = qasm("h q[0]; rz(pi) q[1]; z q[1]; cz q[2], q[1]; cz q[0], q[1]; h q[0]; c[0] = measure q[0];")
    device = DEVICE | {
        "duration": DURATIONS | {"rz": 0, "gate1": 3},
        "qubit": [{"index": 1, "duration": {"gate1": 20}}],
        "pair": [{"qubits": [1, 2], "duration.cz": 50}],
    }
    assert waited(circuit, device) == pytest.approx(20 + 50 - 3)


def test_no_wait_falls_inside_a_native_gate(qasm):
    text = (
        "gate turn a, b { h a; cz a, b; } c[1] = measure q[1]; turn q[0], q[1]; h q[0]; c[0] = measure q[0];"
    )
    assert waited(qasm(text), native="turn") == pytest.approx(0, abs=1e-9)


def test_times_take_values_and_sweeps():
    circuit = stim.Circuit("H 0\nM 1\nCZ 0 1\nH 0\nM 0\nDETECTOR rec[-1]")
    device = DEVICE | {"t2": "life", "duration": DURATIONS | {"measure": "2*half + 1"}}
    table = q.rate(circuit, noise_model=device, set={"life": 1000, "half": [10, 50]}, digits=12)
    assert [float(row) for row in table if isinstance(row, q.Estimate)] == pytest.approx(
        [(1 + math.exp(-time)) / 2 for time in (0.02, 0.1)]
    )


def test_a_duration_that_no_wait_depends_on_may_be_left_out():
    device = DEVICE | {"duration": {"gate1": 1, "gate2": 10}}
    assert waited(stim.Circuit("RX 0\nR 1\nTICK\nX 1\nTICK\nMX 0\nM 1"), device) == pytest.approx(1)


@pytest.mark.parametrize("t2", [None, 700])
def test_without_the_twirl_only_a_one_decays(t2):
    device = {**QUIET, "t1": 500, "twirl": False, "duration": DURATIONS} | ({"t2": t2} if t2 else {})

    def kept(before, readout, **options):
        circuit = stim.Circuit(f"{before} 0\nTICK\nM 1\nTICK\n{readout} 0\nDETECTOR rec[-1]")
        return float(q.rate(circuit, noise_model=device, digits=12, **options))

    assert kept("Z", "M") == pytest.approx(1)
    assert kept("X", "M") == pytest.approx(math.exp(-100 / 500))
    assert kept("H", "MX") == pytest.approx((1 + math.exp(-100 / (t2 or 1000))) / 2)
    assert kept("X", "M", twirl=True) == pytest.approx((1 + math.exp(-100 / 500)) / 2)


def test_a_gadget_with_two_gates_in_a_step_relaxes_as_its_export_does():
    gadget = stim.Circuit("RX 2\nTICK\nCZ 2 0\nCZ 2 1\nTICK\nMX 2")
    options = {"noise_model": {**QUIET, "t1": 3000, "t2": 2000, "duration": DURATIONS}, "digits": 12}
    factory = {"length": 8, "position": 6, "schedule": "single", "zz_gadget": gadget}
    exported = q.rate(q.export(**factory, p=0), file_noise="replace", **options)
    assert float(q.rate(**factory, method="exact", **options)) == pytest.approx(float(exported), rel=1e-11)
