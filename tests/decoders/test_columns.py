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
