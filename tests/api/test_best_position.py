"""`--position best`."""

import pytest

import q1sym as q


@pytest.mark.parametrize(("length", "method"), [(8, "exact"), (16, "model")])
@pytest.mark.parametrize("noise", ["idle=0", "bias=100,measure=p/100,reset=p/100"])
def test_no_position_has_a_lower_logical_rate(length, method, noise):
    options = {"length": length, "noise": noise, "p": "1e-3", "method": method}
    rates = {position: q.logical(position=position, **options).value for position in range(2, length + 1)}
    best = q.logical(position="best", **options)
    assert best.value == rates[best.details["position"]] == min(rates.values())


def test_each_combination_of_a_sweep_has_its_own(cli):
    asked = "logical --position best --noise bias=100 --method model --json"
    swept = cli(asked, "--length", "32,64", "-p", "1e-5,1e-2").results
    alone = [
        cli(asked, "--length", length, "-p", rate).results[0] for length in (32, 64) for rate in (1e-5, 1e-2)
    ]
    found = [row for row in swept if row["quantity"] == "logical"]
    assert [(row["position"], row["value"]) for row in found] == [
        (row["position"], row["value"]) for row in alone
    ]
    assert found[0]["position"] != found[1]["position"]


def test_other_symbols_need_values():
    with pytest.raises(q.InputError, match="symbol b has no value"):
        q.rate(length=16, position="best", noise="bias=b")
