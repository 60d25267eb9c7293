"""What a user writes has an effect, or is refused."""

import numpy as np
import pytest
import scipy.io
import stim

import q1sym as q
from tests.helpers import INPUTS, rounds_to

PLAIN, TAGGED = stim.Circuit("CX 0 1"), stim.Circuit("M[ideal] 1\nDETECTOR rec[-1]")
TABLES = "format=1\n[[pair]]\nqubits=[1,0]\ngate2=0.1\n[[qubit]]\nindex=0\nmeasure=0.1\n"


def test_rates_of_zero_are_a_files_own_noise():
    path = INPUTS / "zero_rates.stim"
    assert float(q.rate(path)) == float(q.rate(path, p="1e-3")) == float(q.rate(q.graph(path))) == 1
    assert float(q.rate(path, file_noise="replace", p="0.1")) == pytest.approx(0.82)
    with pytest.raises(q.InputError, match="noise of its own"):
        q.rate(path, noise="gate=p")


def test_a_complex_matrix_is_x_plus_i_z(tmp_path):
    matrix = scipy.io.mmread(INPUTS / "rm15_complex.mtx").toarray()
    np.save(tmp_path / "code.npy", matrix)
    for code in (INPUTS / "rm15_complex.mtx", tmp_path / "code.npy"):
        assert rounds_to(q.logical(INPUTS / "rm15.stim", code=code, p="1e-3").value, "4.58832e-5")
    np.savez(tmp_path / "pair.npz", hx=matrix, hz=matrix)
    for code in (tmp_path / "pair.npz", (matrix, matrix)):
        with pytest.raises(q.InputError, match=r"complex|two matrices"):
            q.logical(INPUTS / "rm15.stim", code=code, p="1e-3")


def test_a_matrix_over_another_field_is_refused(tmp_path):
    path = tmp_path / "code.mtx"
    path.write_text((INPUTS / "rm15_complex.mtx").read_text().replace("%\n", "% Field: GF(3)\n"))
    with pytest.raises(q.InputError, match=r"GF\(3\)"):
        q.logical(INPUTS / "rm15.stim", code=path, p="1e-3")


def test_a_noiseless_tag_must_match_in_some_stage_or_branch():
    stages = q.Stage("last", TAGGED, [q.Stage("first", PLAIN)])
    forked = q.Stage("forked", stim.Circuit("M 1\nDETECTOR rec[-1]"), branches=[q.Branch({"D0": 1}, TAGGED)])
    for protocol in (stages, forked):
        options = {"noise": "reset=0,gate=0", "p": 0.1}
        assert float(q.rate(protocol, noiseless="ideal", **options)) == 1 > float(q.rate(protocol, **options))
        with pytest.raises(q.InputError, match=r"'idael'.*choose from \['ideal'\]"):
            q.rate(protocol, noiseless="ideal,idael")
    with pytest.raises(q.InputError, match="stage 'first': noiseless"):
        q.rate(q.Stage("last", TAGGED, [q.Stage("first", PLAIN, noiseless="ideal")]))


def test_a_noiseless_tag_does_not_pass_for_removing_a_files_own_noise():
    with pytest.raises(q.InputError, match="gets noise from the model"):
        q.rate(stim.Circuit("M[ideal](0.1) 0"), noiseless="ideal")


def test_a_native_gate_must_match_in_some_stage(tmp_path):
    path = tmp_path / "c.qasm"
    path.write_text("qreg q[2]; gate g a, b { cx a, b; cx a, b; } g q[0], q[1];")
    stages = q.Stage("last", TAGGED, [q.Stage("first", path)])
    assert float(q.rate(stages, native="g", noise="reset=0,measure=0", p=0.15)) == pytest.approx(0.92)
    for source, name in ((stages, "gg"), (path, "h"), (PLAIN, "cx")):
        with pytest.raises(q.InputError, match=f"names '{name}'"):
            q.rate(source, native=name)


@pytest.mark.parametrize("noise", ["gate2=0", "gate=0", "gate2.XX=p", "measure=0"])
def test_a_rate_that_tables_override_everywhere_is_refused(tmp_path, noise):
    (tmp_path / "device.toml").write_text(TABLES)
    options = {"noise_model": tmp_path / "device.toml", "noise": noise}
    with pytest.raises(q.InputError, match="nothing would change"):
        q.rate(stim.Circuit("CX 0 1\nM 0"), **options)
    assert float(q.rate(stim.Circuit("CX 0 1 1 2\nM 0 1"), **options, p=0.01)) < 1


def test_a_rate_for_a_kind_that_the_circuit_lacks_is_allowed():
    assert float(q.rate(stim.Circuit("M 0"), noise="reset=0,gate=0,idle=p", p=0.1)) == pytest.approx(0.9)


@pytest.mark.parametrize(
    "statement",
    [
        "if (c==1) nosuch q;",
        "c = measure q; if (c==2) nosuch q;",
        "if (c==0) x q; else nosuch q;",
        "if (c==1) { if (c==1) x q; else nosuch q; }",
        "if (c==0 || nosuch==1) x q;",
    ],
)
def test_a_mistake_is_refused_under_a_condition_that_never_holds(tmp_path, statement):
    (tmp_path / "c.qasm").write_text("OPENQASM 3; qubit q; bit c; h q;" + statement)
    with pytest.raises(q.InputError, match="'nosuch' is not a"):
        q.rate(tmp_path / "c.qasm")


def test_a_graph_keeps_the_models_noise_beside_a_stage_with_its_own():
    supplier = q.Stage("supplier", stim.Circuit("X_ERROR(0.1) 0\nI 0"))
    graph = q.graph(q.Stage("last", stim.Circuit("M 0\nDETECTOR rec[-1]"), [supplier]))
    assert float(q.rate(graph, p=0.2)) == pytest.approx(0.9 * 0.8 + 0.1 * 0.2)
    with pytest.raises(q.InputError, match="only some stages"):
        q.rate(graph, file_noise="replace")
