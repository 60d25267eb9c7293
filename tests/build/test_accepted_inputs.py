"""A later stage's noiseless runs are those in which its inputs were accepted."""

import math

import pytest

import q1sym as q

LIKELY = math.cos(math.pi / 8) ** 2
PLUS = q.Stage("plus", "RX 0 1\nT 0\nCX 1 0\nMX 1\nDETECTOR rec[-1]")
"""Its check passes with the chance LIKELY, and only then leaves |+>."""


def test_a_branch_on_a_result_that_the_input_has_fixed_is_never_taken():
    circuit = "MX 0\nT 0\nMX 0\nRX 1\nDETECTOR rec[-2]\nDETECTOR rec[-1]"
    found = q.rate(q.Stage("last", circuit, [PLUS], branches=[q.Branch({"D0": 1}, "Z 1")]), p=0, digits=12)
    assert float(found.single_attempt_rate) == pytest.approx(LIKELY**2)


def test_a_result_that_the_input_has_fixed_is_an_inferred_check():
    inferred = q.rate(q.Stage("last", "MX 0", [PLUS]), p="0.01", digits=12)
    declared = q.rate(q.Stage("last", "MX 0\nDETECTOR rec[-1]", [PLUS]), p="0.01", digits=12)
    assert float(inferred) == pytest.approx(float(declared))
    assert float(inferred.noiseless_rate) == pytest.approx(LIKELY)
