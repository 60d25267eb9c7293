import numpy as np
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


def test_fixed_readout_noise_gives_both_crossings():
    options = {**STEANE, "round": "steane", "noise": "measure=1e-3"}
    rising, falling = q.threshold(**options)
    assert (rising.labels["crossing"], falling.labels["crossing"]) == ("rising", "falling")
    assert falling.value < rising.value
    for crossing, signs in [(falling, [True, False]), (rising, [False, True])]:
        sides = [float(crossing) * factor for factor in (0.9999, 1.0001)]
        assert [float(q.logical(**options, p=rate)) > rate for rate in sides] == signs


@pytest.mark.parametrize("floor", [1e-12, 0.03, 0.05])
def test_two_crossings_are_found_however_far_apart_or_close(floor):
    """The observable flips with a fixed chance, or else with the chance 4.5 p^2."""
    circuit = stim.Circuit("M 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    found = q.threshold(circuit, noise=f"reset={floor},measure=4.5*p**2")
    roots = sorted(np.roots([4.5 * (1 - 2 * floor), -1, floor]), reverse=True)
    assert [float(one) for one in found] == pytest.approx(roots, rel=1e-5, abs=0)
