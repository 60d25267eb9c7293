"""Which detectors and heralds a decoder is shown. Rates are worked out by hand."""

import pytest
import stim

import q1sym as q

READ = stim.Circuit("X_ERROR(0.1) 0\nM 0 0\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]")


def test_a_function_sees_a_detector_that_a_branch_tests():
    stage = q.Stage("read", READ, branches=[q.Branch({"D0": 1}, stim.Circuit("X 1"))])
    assert float(q.logical(stage, decoder=lambda seen: seen[:, 0])) == 0
    assert float(q.logical(stage, decoder=lambda seen: ~seen[:, 0])) == 1


def test_discard_rejects_no_detector_that_a_branch_tests():
    """On the way of the first branch, only the second tests D1."""
    circuit = stim.Circuit("X_ERROR(0.1) 0 1\nM 0 1 2\nDETECTOR rec[-3]\nDETECTOR rec[-2]")
    circuit += stim.Circuit("OBSERVABLE_INCLUDE(0) rec[-1]")
    branches = [q.Branch({name: 1}, stim.Circuit("X 3")) for name in ("D0", "D1")]
    result = q.logical(q.Stage("read", circuit, branches=branches), decoder="discard")
    (kept,) = (one for one in result if one.quantity == "kept")
    assert float(kept) == pytest.approx(1)


def test_a_function_sees_a_herald_that_is_checked_and_a_detector_that_holds_a_herald():
    circuit = stim.Circuit("""
        HERALDED_PAULI_CHANNEL_1(0, 0.1, 0, 0) 0 1
        M 1
        DETECTOR(0, 0, 0, 1) rec[-3]
        DETECTOR rec[-2]
        OBSERVABLE_INCLUDE(0) rec[-1]""")
    rates = [float(q.logical(circuit, decoder=lambda seen, at=at: seen[:, at])) for at in range(3)]
    assert rates == pytest.approx([0, 0.1, 0])


FED_BACK = "X_ERROR(0.1) 0\nCX 0 1\nM 1\nCZ rec[-1] 0\n"
"""Its result is no inferred check, since feedback reads it. It tells whether qubit 0 is flipped."""


@pytest.mark.parametrize("consumer", ["", "DETECTOR rec[-1]"], ids=["alike", "with detectors"])
@pytest.mark.parametrize("decoder", ["likeliest", "lookup", "discard", lambda seen: seen[:, 0]])
def test_a_decoder_sees_a_file_without_detectors_whatever_the_other_files_have(consumer, decoder):
    supplier = q.Stage("a", stim.Circuit(FED_BACK))
    product = q.Stage("z", stim.Circuit(f"X_ERROR(0) 0\nR 1\nM 2\n{consumer}"), inputs=[supplier])
    assert float(q.logical(product, code=["IZ"])) == pytest.approx(0.1)
    assert float(q.logical(product, code=["IZ"], decoder=decoder)) == 0


def test_a_round_decodes_a_state_without_detectors_beside_one_with_them():
    zero = stim.Circuit(FED_BACK + "R 2")
    plus = stim.Circuit("X_ERROR(0) 0\nRX 0\nR 1 2\nM 2\nDETECTOR rec[-1]")
    asked = {"round": "steane", "code": ["IZ"], "plus": plus, "p": 0}
    assert float(q.logical(zero, **asked)) == pytest.approx(0.1)
    assert float(q.logical(zero, **asked, decoder="likeliest")) == 0


def test_a_rate_is_undecoded_if_any_file_without_detectors_leaves_a_fixed_parity():
    supplier = q.Stage("a", stim.Circuit("X_ERROR(0.1) 0\nCX 0 1\nM 1"), postselect="none")
    readout = stim.Circuit("X_ERROR(0) 1\nM 1 0\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert q.logical(q.Stage("z", readout, inputs=[supplier])).labels == {"undecoded": True}
