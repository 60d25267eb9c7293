"""A decoder's model of the runs with given heralds, where something else reads those heralds."""

import pytest
import stim

import q1sym as q
from tests.helpers import INPUTS

READOUT = """
X_ERROR(0.05) 0 1 2
M 0 1 2
DETECTOR rec[-1] rec[-2]
DETECTOR rec[-2] rec[-3]
OBSERVABLE_INCLUDE(0) rec[-1]
"""
TWO_OF_THREE = 3 * 0.05**2 * 0.95 + 0.05**3


def logical(circuit, postselect="none"):
    return float(q.logical(circuit, postselect=postselect, decoder="pymatching", digits=10))


def test_an_error_that_feedback_undoes_leaves_the_codes_own_rate():
    assert logical(INPUTS / "herald_feedback.stim") == pytest.approx(TWO_OF_THREE)


@pytest.mark.parametrize(
    "text",
    [
        "HERALDED_PAULI_CHANNEL_1(0,0.2,0,0) 2" + READOUT,
        "HERALDED_PAULI_CHANNEL_1(0,0.1,0.2,0) 0 2" + READOUT,
        "HERALDED_PAULI_CHANNEL_1(0.2,0,0,0) 3\nCX rec[-1] 0 rec[-1] 2" + READOUT,
        "HERALDED_ERASE(0.3) 3\nCX rec[-1] 1" + READOUT,
        "HERALDED_ERASE(0.3) 3" + READOUT + "OBSERVABLE_INCLUDE(0) rec[-4]",
    ],
)
def test_a_flip_that_a_herald_makes_certain_costs_nothing(text):
    assert logical(stim.Circuit(text)) == pytest.approx(TWO_OF_THREE)


def test_a_check_that_holds_a_herald_tells_what_the_erasure_did():
    text = "HERALDED_ERASE(0.3) 2\nCX 2 3\nM 3\nDETECTOR rec[-1] rec[-2]\n"
    circuit = stim.Circuit(text + "M(0.1) 2\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert logical(circuit, postselect="0") == pytest.approx(0.1)
