"""Under late timing, a measurement and its reset stay one operation."""

import pytest
import stim

import q1sym as q


def test_a_reset_stays_with_a_measurement_whose_result_is_needed_early():
    """Feedback holds the MR in the first step. Its qubit then idles for two steps, as does no other."""
    circuit = stim.Circuit("R 0 1\nMR 0\nCX rec[-1] 1\nH 1\nH 1\nM 0 1\nDETECTOR rec[-2]")
    found = q.rate(circuit, timing="late", noise="reset=0,gate=0,measure=0,idle=p", p="0.03")
    assert float(found) == pytest.approx((1 + (1 - 4 * 0.03 / 3) ** 2) / 2)
