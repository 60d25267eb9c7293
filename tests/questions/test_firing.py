"""Detectors' firing rates, against Stim's error model and values by hand."""

import json
import math
import pickle

import pytest
import stim

import q1sym as q
from tests.helpers import INPUTS, PROTOCOLS, agrees


def by_stim(circuit):
    signs = [1.0] * circuit.num_detectors
    for error in circuit.detector_error_model(flatten_loops=True):
        for target in error.targets_copy() if error.type == "error" else ():
            if target.is_relative_detector_id():
                signs[target.val] *= 1 - 2 * error.args_copy()[0]
    return [(1 - sign) / 2 for sign in signs]


def rates(*subject, **options):
    return [float(row) for row in q.rate(*subject, by_detector=True, **options)]


MEMORY = stim.Circuit.generated(
    "surface_code:rotated_memory_z",
    distance=3,
    rounds=3,
    after_clifford_depolarization=0.01,
    before_measure_flip_probability=0.02,
)


@pytest.mark.parametrize("postselect", ["all", "none", "3,5"])
def test_every_detector_counts_all_attempts_whatever_is_checked(postselect):
    assert rates(MEMORY, postselect=postselect, digits=12) == pytest.approx(by_stim(MEMORY), rel=1e-10)


def test_samples_and_formulas_agree():
    circuit = stim.Circuit("CX 0 1\nM 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-1] rec[-2]")
    exact = rates(circuit, p="0.05", digits=12)
    sampled = q.rate(circuit, by_detector=True, p="0.05", method="sample", shots=20_000, seed=1, workers=1)
    assert all(agrees(*pair) for pair in zip(sampled, exact, strict=True))
    formulas = pickle.loads(pickle.dumps(q.rate(circuit, by_detector=True)))
    assert [float(row.at("0.05")) for row in formulas] == pytest.approx(exact, rel=1e-5)


def test_a_q1_factory_has_the_detectors_of_its_export():
    exported = stim.Circuit(str(q.export(length=8, p="0.01")))
    assert rates(length=8, p="0.01", digits=12) == pytest.approx(by_stim(exported), rel=1e-10)


def test_rotations_and_inferred_checks_have_firing_rates(cli, tmp_path):
    (tmp_path / "c.stim").write_text("R_X(0.2) 0\nX_ERROR(0.1) 1\nM 0 1\nDETECTOR rec[-2]\nDETECTOR rec[-1]")
    assert rates(tmp_path / "c.stim") == pytest.approx([math.sin(0.1 * math.pi) ** 2, 0.1], rel=1e-5)
    (row,) = cli("rate --by-detector --json -p 1e-3 --circuit", INPUTS / "barrier.qasm").results
    assert row["quantity"] == "firing_rate"
    assert '"results": "m0"' in json.dumps(row)
    assert float(row["value"]) == pytest.approx(
        1 - float(q.rate(INPUTS / "barrier.qasm", p="1e-3")), rel=1e-3
    )


def test_a_later_stage_has_accepted_inputs():
    first = q.Stage("first", stim.Circuit("X_ERROR(0.1) 0\nCX 0 1\nM(0.2) 1\nDETECTOR rec[-1]"))
    last = q.Stage("last", stim.Circuit("M(0) 0\nDETECTOR rec[-1]"), inputs=[first])
    found = q.rate(last, by_detector=True)
    assert [row.labels["stage"] for row in found] == ["first", "last"]
    assert [float(row) for row in found] == pytest.approx([0.26, 0.02 / 0.74], rel=1e-5)


@pytest.mark.parametrize("method", ["exact", "sample"])
def test_a_detector_in_a_branch_fires_only_where_the_branch_runs(tmp_path, method):
    (tmp_path / "a.stim").write_text("X_ERROR(0.1) 0\nM(0.2) 0\nDETECTOR rec[-1]")
    (tmp_path / "b.stim").write_text("M(0) 0\nDETECTOR rec[-1]")
    (tmp_path / "s.toml").write_text(
        '[[stage]]\nname = "a"\ncircuit = "a.stim"\n[[stage.branch]]\nwhen = { D0 = 1 }\ncircuit = "b.stim"'
    )
    effort = {"shots": 20_000, "seed": 1, "workers": 1} if method == "sample" else {}
    trunk, branch = q.rate(tmp_path / "s.toml", by_detector=True, method=method, **effort)
    assert branch.labels == {"branch": "b.stim", "detector": "D1", "line": 2}
    assert [float(trunk), float(branch)] == pytest.approx([0.26, 0.08], abs=0.01 if effort else 1e-6)


def test_what_has_no_firing_rates_is_refused():
    with pytest.raises(q.InputError, match="none can fire"):
        q.rate(stim.Circuit("H 0\nM 0"), by_detector=True)
    with pytest.raises(q.InputError, match="does not apply with by_detector"):
        q.rate(PROTOCOLS / "steane" / "zero.stim", by_detector=True, budget=True)
