import pytest
import stim

import q1sym as q
from tests.helpers import INPUTS, PROTOCOLS

STEANE = {"circuit": PROTOCOLS / "steane" / "zero.stim", "code": PROTOCOLS / "steane" / "code.txt"}
MAJORITY = {
    "circuit": INPUTS / "partly_decoded.stim",
    "scale": 0.1,
    "postselect": "marked",
    "decoder": "lookup",
}


@pytest.mark.parametrize(
    "options",
    [{"length": 64}, STEANE, {**STEANE, "round": "steane"}, {**STEANE, "decoder": "likeliest"}],
    ids=str,
)
@pytest.mark.parametrize("target", [None, "1e-9"])
def test_the_logical_rate_at_the_threshold_is_its_goal(options, target):
    found = q.threshold(**options, target=target, digits=10)
    assert found.low is None
    rate = q.logical(**options, p=float(found), digits=12)
    assert float(rate) == pytest.approx(float(target or found), rel=1e-9, abs=0)


def test_it_comes_from_the_values_and_not_the_leading_term():
    assert float(q.threshold(**MAJORITY, target="0.216", digits=12)) == pytest.approx(0.3, rel=1e-12)


@pytest.mark.parametrize(
    "options", [{"method": "series"}, {"method": "sample", "seed": 1, "workers": 1}], ids=str
)
@pytest.mark.slow
def test_an_interval_holds_the_exact_threshold(options):
    question = {**STEANE, "round": "steane"}
    found, exact = q.threshold(**question, **options), q.threshold(**question)
    assert found.reliable
    assert found.low < exact.value < found.high < 1.5 * found.low


def test_a_rate_that_never_crosses_has_no_threshold():
    found = q.threshold(stim.Circuit("M 0\nOBSERVABLE_INCLUDE(0) rec[-1]"))
    assert found.value is None
    assert "stays above" in found.notes[-1]


def test_noise_without_p_has_no_threshold(cli):
    ran = cli("threshold --circuit", INPUTS / "two_observables.stim")
    assert (ran.status, "--scale" in ran.err) == (2, True)
