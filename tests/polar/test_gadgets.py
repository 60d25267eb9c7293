"""A user's own two-qubit measurements in a Q1 factory."""

import pickle
import shutil

import pytest
import sinter
import stim
import sympy

import q1sym as q
from q1sym.polar.gadgets import BUILT_IN
from q1sym.polar.model.screen import Screen
from tests.helpers import INPUTS, agrees, stim_acceptance

GADGETS = INPUTS / "gadgets"
PAPERS_ZZ = "R 2\nCX 0 2 1 2\nM 2"
PAIRS = [
    {"zz_gadget": GADGETS / "zz_flagged.stim", "xx_gadget": GADGETS / "xx_bell.stim"},
    {"zz_gadget": GADGETS / "zz_twice.stim", "xx_gadget": GADGETS / "xx_reversed.stim"},
    {"zz_gadget": GADGETS / "zz_feedback.stim"},
    {"zz_gadget": GADGETS / "zz_folded.stim"},
]
each_pair = pytest.mark.parametrize("gadgets", PAIRS, ids=lambda pair: pair["zz_gadget"].stem)


def close(first, second):
    return float(first) == pytest.approx(float(second), rel=1e-5)


@pytest.mark.parametrize("text", [PAPERS_ZZ, "CX 0 7 1 7\nM 7", "R 2\nTICK\nCX 0 2\nTICK\nCX 1 2\nTICK\nM 2"])
def test_the_papers_gadget_as_a_file_is_the_built_in_one(text):
    assert q.Factory(q.Q1Code(8), zz_gadget=stim.Circuit(text)).gadgets == BUILT_IN


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("RX 2\nCX 2 0 2 1\nMX 2", "measures something else"),
        ("CX 0 2\nI 1\nM 2", "measures something else"),
        ("CX 0 2 1 2", "measures something else"),
        ("CX 0 2 1 3\nM 2 3", "disturbs the data"),
        ("M 0 1", "disturbs the data"),
        ("CX 0 2 1 2 0 3\nM 2", "disturbs the data"),
        (PAPERS_ZZ + "\nX 0", "disturbs the data"),
        (PAPERS_ZZ + "\nZ 0", "disturbs the data"),
        (PAPERS_ZZ + "\nS 1", "disturbs the data"),
        (PAPERS_ZZ + "\nSWAP 0 1", "disturbs the data"),
        (PAPERS_ZZ + "\nCX rec[-1] 0", "disturbs the data"),
        (PAPERS_ZZ + "\nR 0", "disturbs the data"),
        (PAPERS_ZZ + "\nDETECTOR rec[-1]", "random without noise"),
        (PAPERS_ZZ + "\nM 3\nOBSERVABLE_INCLUDE(0) rec[-1]", "its observable must be"),
        (PAPERS_ZZ + "\nX_ERROR(0.1) 0", "noise of its own"),
        (PAPERS_ZZ + "\nS[T] 3\nM 3", "Clifford"),
        ("CX 1 2\nM 2", "qubits 0 and 1"),
        ("", "qubits 0 and 1"),
        (PAPERS_ZZ + "\nREPEAT 500 {\nH 3\n}", "limit"),
    ],
)
def test_a_gadget_that_is_no_clean_measurement_is_refused(text, reason):
    with pytest.raises(q.InputError, match=f"the ZZ gadget.*{reason}"):
        q.Factory(q.Q1Code(4), zz_gadget=stim.Circuit(text))


@each_pair
def test_stim_finds_the_exported_checks_fixed_and_accepts_as_often(gadgets):
    asked = {"length": 8, "position": 3, "p": "4e-3", "noise": "idle=p/4", **gadgets}
    circuit = q.export(**asked)
    circuit.detector_error_model()  # Refuses a random detector.
    sampled, sigma = stim_acceptance(circuit, 200_000)
    assert abs(float(q.rate(schedule="single", method="exact", **asked)) - sampled) < 4 * sigma


@each_pair
def test_a_factory_answers_as_its_circuit_does_with_inferred_checks(gadgets):
    factory = q.Factory(q.Q1Code(8, 3), schedule="single", **gadgets)
    bare = stim.Circuit()
    for instruction in q.export(factory, p="2e-3"):
        if instruction.name != "DETECTOR":
            bare.append(instruction)
    exactly = {"method": "exact", "p": "2e-3"}
    rate, residual = q.rate(factory, **exactly), q.residual(factory, **exactly)
    assert close(rate, q.rate(q.graph(factory), **exactly))
    assert close(rate, q.rate(bare, **exactly))
    assert close(residual.z, q.residual(q.export(factory, p="2e-3"), **exactly).z)


def test_the_series_and_a_sample_agree_with_the_exact_rate():
    factory = q.Factory(q.Q1Code(8, 3), **PAIRS[0])
    exact = q.rate(factory, p="1e-3", method="exact")
    series = q.rate(factory, p="1e-3", method="series")
    assert series.low <= exact.value <= series.high
    assert agrees(q.rate(factory, p="1e-3", method="sample", shots=50_000, seed=1, workers=1), float(exact))


@pytest.mark.parametrize("method", ["sample", "rare"])
def test_a_sampled_round_agrees_with_the_exact_one(method):
    factory = q.Factory(
        q.Q1Code(4, 2), zz_gadget=GADGETS / "zz_twice.stim", xx_gadget=GADGETS / "xx_bell.stim"
    )
    exact = float(q.logical(factory, p="4e-3", method="exact"))
    assert not close(exact, q.logical(length=4, p="4e-3", method="exact"))
    assert agrees(q.logical(factory, p="4e-3", method=method, shots=100_000, seed=1, workers=1), exact)


def test_a_gadget_that_spreads_a_fault_to_both_qubits_is_not_fault_tolerant():
    assert q.tolerance(length=16, order=1).value == 1
    assert q.tolerance(length=16, order=1, **PAIRS[-1]).value == 0
    assert any("XX" in row["smooth"] for row in q.faults(length=2, position=2, **PAIRS[-1]).rows)


def test_the_models_logical_rate_comes_only_by_name_and_with_a_warning():
    with pytest.raises(q.InputError, match="other gadgets"):
        q.logical(length=16, **PAIRS[-1])
    modelled = q.logical(length=16, method="model", p="1e-3", **PAIRS[-1])
    assert any("other gadgets" in note for note in modelled.notes)
    assert close(Screen(q.Noise(), modelled.point).logical(q.Factory(q.Q1Code(16), **PAIRS[-1])), modelled)


def test_saved_counts_tell_gadgets_apart_by_what_they_do(tmp_path):
    def tasks(**gadgets):
        saved = tmp_path / "counts.csv"
        q.rate(length=4, p="1e-2", method="sample", shots=100, seed=1, workers=1, save=saved, **gadgets)
        return len({row.strong_id for row in sinter.read_stats_from_csv_files(saved)})

    shutil.copy(GADGETS / "zz_flagged.stim", tmp_path / "copy.stim")
    assert tasks() == tasks(zz_gadget=stim.Circuit(PAPERS_ZZ)) == 1
    assert tasks(zz_gadget=GADGETS / "zz_flagged.stim") == tasks(zz_gadget=tmp_path / "copy.stim") == 2
    assert tasks(zz_gadget=GADGETS / "zz_reversed.stim") == 3


def test_no_output_replaces_a_gadgets_file(tmp_path):
    (path := tmp_path / "zz.stim").write_text(PAPERS_ZZ)
    with pytest.raises(q.InputError, match=r"zz\.stim"):
        q.tolerance(length=4, zz_gadget=path, export_witness=path)
    assert path.read_text() == PAPERS_ZZ


def test_costs_and_designs_count_the_gadgets_own_gates_and_ancillas():
    flagged = {"length": 4, "position": 4, "zz_gadget": GADGETS / "zz_flagged.stim"}
    assert q.cost(p=0, **flagged).value == 2 * 2 * 4
    (design, *_) = q.design(target="0.5", p="1e-4", factory_size=1, **flagged).rows
    assert design["qubits"] == 2 * (4 + 4)


def test_a_factory_with_gadgets_survives_pickling():
    factory = q.Factory(q.Q1Code(8), **PAIRS[0])
    assert pickle.loads(pickle.dumps(factory)).recipe == factory.recipe


def test_a_gadget_may_be_openqasm_or_one_native_measurement(tmp_path):
    (path := tmp_path / "zz.qasm").write_text(
        'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg c[1];'
        "cx q[0], q[2]; cx q[1], q[2]; measure q[2] -> c[0];"
    )
    assert q.Factory(q.Q1Code(4), zz_gadget=path).gadgets == BUILT_IN
    native = q.rate(length=2, position=2, zz_gadget=stim.Circuit("MPP Z0*Z1"), method="exact")
    assert sympy.expand(native.formula - (1 + (1 - 2 * q.p) ** 3) / 2) == 0
