"""What is post-selected when the user does not say."""

import pytest
import stim

import q1sym as q
from tests.helpers import INPUTS, rounds_to, surface_memory

REPETITION = "X_ERROR(0.1) 0 1 2\nM 0 1 2\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
CHECKED = REPETITION + "DETECTOR rec[-1] rec[-2]\nDETECTOR{} rec[-2] rec[-3]"
MAJORITY = 3 * 0.1**2 - 2 * 0.1**3
ALL_AGREE = 0.1**3 / (0.1**3 + 0.9**3)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"postselect": "all"},
        {"decoder": "likeliest"},
        {"decoder": "likeliest", "postselect": "none"},
        {"decoder": "discard", "postselect": "none"},
    ],
)
def test_parities_that_may_be_logical_operators_are_neither_checked_nor_decoded(options):
    with pytest.raises(q.InputError, match=r"cannot be told from logical operators.*fixed: m0, m1\+m4\+m5"):
        q.logical(INPUTS / "no_detectors.stim", p="1e-4", **options)


def test_a_check_that_ends_before_the_observable_is_inferred():
    circuit = stim.Circuit("X_ERROR(0.1) 0 1\nCX 0 1\nM 1 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert float(q.logical(circuit)) == pytest.approx(0.01 / 0.82)
    assert float(q.logical(circuit, decoder="likeliest")) == pytest.approx(0.1)


def test_a_selected_observable_leaves_no_choice():
    assert float(q.rate(stim.Circuit(REPETITION), postselect="L0")) == pytest.approx(0.9**3)


def test_a_decoder_decodes_the_surface_code_by_default():
    pytest.importorskip("pymatching")
    assert rounds_to(q.logical(surface_memory(3, 2), decoder="pymatching").value, "5.3388e-4")


@pytest.mark.parametrize(
    ("mark", "decoder", "expected"),
    [("", "lookup", MAJORITY), ("(0,0,0,1)", "likeliest", 0.01 / 0.82), ("", "discard", ALL_AGREE)],
)
def test_with_a_decoder_only_marked_detectors_are_checks(mark, decoder, expected):
    assert float(q.logical(stim.Circuit(CHECKED.format(mark)), decoder=decoder)) == pytest.approx(expected)


@pytest.mark.parametrize("detector", ["DETECTOR rec[-1]", ""])
@pytest.mark.parametrize(("postselect", "expected"), [(None, MAJORITY), ("all", 0.01 / 0.82)])
def test_a_decoder_gets_the_checks_of_a_stage_that_has_no_key_of_its_own(detector, postselect, expected):
    supplier = stim.Circuit(f"X_ERROR(0.1) 0 1 2\nMZZ 1 2\n{detector}")
    last = stim.Circuit("M(0) 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    stages = q.Stage("last", last, [q.Stage("supplier", supplier, postselect=postselect)], qubits=[2])
    assert float(q.logical(stages, decoder="likeliest")) == pytest.approx(expected)


def test_a_decoder_gets_the_detectors_of_a_branch():
    trunk = stim.Circuit("X_ERROR(0.5) 3\nM 3\nDETECTOR rec[-1]")
    branches = [q.Branch({"D0": value}, stim.Circuit(CHECKED.format(""))) for value in (0, 1)]
    stage = q.Stage("forked", trunk, branches=branches)
    assert float(q.logical(stage, decoder="likeliest")) == pytest.approx(MAJORITY)


@pytest.mark.parametrize(
    "correction",
    [
        "if (m_flag!=0) x q[3];",
        "if (m_flag[0]) x q[3];",
        "if (!(m_flag==0)) x q[3];",
        "if (m_flag==0) { } else { x q[3]; }",
    ],
)
def test_a_correction_is_no_check_however_it_is_spelled(tmp_path, correction):
    path = tmp_path / "c.qasm"
    path.write_text((INPUTS / "correction3.qasm").read_text().replace("if (m_flag!=0) x q[3];", correction))
    as_stim = stim.Circuit("H 0\nCX 0 1 1 2 0 4 2 3 3 4\nM 4\nCX rec[-1] 3")
    for source in (path, INPUTS / "correction2.qasm", as_stim):
        assert float(q.rate(source, p="1e-3")) == 1
        assert rounds_to(q.residual(source, p="1e-3").value, "2.30826e-3")


@pytest.mark.parametrize(
    "condition",
    ["if (c[0] && c[1]) x q[2];", "if (c[0]) { if (c[1]) x q[2]; }", "if (c==4) x q[2];"],
)
def test_a_result_is_no_check_even_where_a_condition_is_decided_without_it(tmp_path, condition):
    path = tmp_path / "c.qasm"
    path.write_text("OPENQASM 3; qubit[3] q; bit[2] c; c[0] = measure q[0]; c[1] = measure q[1];" + condition)
    assert float(q.rate(path, p="0.1")) == 1


def test_a_fixed_parity_is_a_check_if_feedback_reads_only_a_random_part_of_it():
    circuit = stim.Circuit("H 0\nCX 0 1 0 2\nM(0.1) 0 1\nCX rec[-1] 2")
    assert float(q.rate(circuit)) == pytest.approx(0.82)


def test_a_decoder_gets_the_fixed_parities_of_a_stage_with_conditions(tmp_path):
    path = tmp_path / "c.qasm"
    path.write_text(
        "qreg q[3]; creg c[1]; creg d[1]; measure q[2] -> c[0]; if (c==1) reset q[2]; measure q[1] -> d[0];"
    )
    last = stim.Circuit("M 0 0\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    stages = q.Stage("last", last, [q.Stage("supplier", path, qubits=[1])])
    options = {"noise": "measure=0", "p": 0.1, "decoder": "likeliest"}
    assert float(q.logical(stages, **options)) == 0
