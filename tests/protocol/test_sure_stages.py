"""Stages whose success is 1."""

import pytest

import q1sym as q


@pytest.mark.parametrize("size", [None, 2])
def test_tries_of_a_stage_that_never_fails_deliver_surely(size):
    """Its success is 1 only to within the rounding of a contraction."""
    sure = q.Stage("sure", "RX 1\nCX 1 0\nMX 1\nCZ rec[-1] 0\nDETECTOR", tries=3)
    last = q.Stage("last", "CX 0 1\nLEAKAGE(0.5) 2\nM(0.01, 0.06) 2\nDETECTOR rec[-1]", [sure, sure])
    found = q.rate(last, leaked_gates="depolarize", p="0.01", factory_size=size)
    assert float(found) == pytest.approx(0.75 * 0.99 + 0.25 * 0.06)
