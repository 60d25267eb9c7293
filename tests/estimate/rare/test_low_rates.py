"""At very low rates, the larger sets of faults are bounded and not listed."""

import pytest

import q1sym as q
from tests.helpers import ROOT

STEANE = ROOT / "reports" / "steane"


@pytest.mark.parametrize("p", ["0", "1e-9"])
def test_a_rounds_narrow_interval_holds_the_exact_rate(p):
    options = {"code": STEANE / "code.txt", "round": "steane", "p": p, "digits": 12}
    exact = q.logical(STEANE / "zero.stim", method="exact", **options)
    rare = q.logical(STEANE / "zero.stim", method="rare", seed=1, workers=1, **options)
    assert rare.low <= exact.value <= rare.high
    assert rare.high - rare.low <= 1e-6 * exact.value
