"""What answers for a Q1 code when no method is named, and what is refused unless it is asked for."""

import pytest
import stim

import q1sym as q
from tests.helpers import INPUTS, PROTOCOLS

ZERO = PROTOCOLS / "steane" / "zero.stim"
SAMPLED = {"shots": 2000, "seed": 1, "workers": 1}


def methods(result):
    """The method of each row of the result's own quantity."""
    return [one.method for one in result if isinstance(one, q.Estimate) and one.quantity == result.quantity]


def test_a_rate_is_the_circuits_own_with_the_model_beside_it(cli):
    own, model = (row for row in cli("rate --length 64 -p 1e-2 --json").results if row["quantity"] == "rate")
    assert (own["method"], float(own["value"])) == ("exact", pytest.approx(0.0262, abs=5e-5))
    assert (model["method"], float(model["value"])) == ("model", pytest.approx(0.0376, abs=5e-5))


@pytest.mark.parametrize(
    ("ask", "length", "method"),
    [
        (q.rate, 256, "series"),
        (q.residual, 8, "exact"),
        (q.residual, 32, "series"),
        (q.cost, 16, "exact"),
        (q.logical, 8, "exact"),
    ],
)
def test_each_row_is_that_of_its_method_by_name(ask, length, method):
    found = ask(length=length, p="1e-3")
    assert methods(found) == [method, "model"]
    values = [one.value for one in found if one.quantity == found.quantity]
    assert values == [ask(length=length, p="1e-3", method=name).value for name in (method, "model")]


def test_the_model_stands_alone_only_where_the_series_is_unreliable():
    assert not q.rate(length=256, p="2e-2", method="series").reliable
    found = q.rate(length=256, p=["1e-3", "2e-2"])
    assert methods(found) == ["series", "model", "model"]
    assert any('method="sample"' in note for note in found.notes)


def test_a_side_of_a_table_has_one_row_for_each_p():
    side = q.residual(length=8, p=["1e-3", "1e-2"]).x
    assert methods(side) == ["exact", "exact"]


def test_noise_too_strong_for_the_model_leaves_the_circuits_own_value():
    assert methods(q.residual(length=8, p="0.5", noise="idle=2*p")) == ["exact"]


def test_every_answer_of_a_sweep_has_both():
    assert methods(q.rate(length=[8, 16], p="1e-3")) == ["exact", "model"] * 2


def test_an_order_with_values_means_a_series():
    assert q.rate(length=16, p="1e-3", order=2).details["order"] == 2


@pytest.mark.parametrize("noise", ["idle=p", "bias=10", "idle_measure=p", "gate2.ZZ=p"])
def test_under_idling_or_bias_a_logical_rate_is_the_models_only_by_name(noise):
    assert methods(q.logical(length=4, p="1e-3", noise=noise))[0] == "exact"
    assert methods(q.logical(length=32, p="1e-3", noise=noise, **SAMPLED)) == ["rare"]
    assert q.logical(length=32, noise=noise, method="model").formula != 0
    for more in ({}, {"p": "1e-3", "budget": True}):
        with pytest.raises(q.InputError, match='method="model"'):
            q.logical(length=32, noise=noise, **more)


def test_past_exact_sums_even_noise_gets_the_models_logical_rate():
    assert methods(q.logical(length=64, p="1e-3", noise="measure=2*p")) == ["model"]


def test_past_rare_the_model_does_not_stand_in():
    with pytest.raises(q.LimitError, match='method="model"'):
        q.logical(length=2048, p="1e-3", noise="idle=p")


def test_a_formula_is_the_models():
    assert q.rate(length=16).method == q.logical(length=8).method == "model"


def test_a_designs_logical_rate_is_unreliable_under_idling():
    for noise, is_reliable in [("idle=0", True), ("idle=p/10", False)]:
        (row, *_) = q.design(length=8, target="0.1", p="1e-3", noise=noise).rows
        assert row["logical"].reliable is is_reliable


def test_rows_that_do_not_commute_are_refused(cli):
    ran = cli("logical -p 1e-3 --circuit", ZERO, "--code", INPUTS / "mistyped_code.txt")
    assert (ran.status, "anticommutes" in ran.err, "--subsystem" in ran.err) == (2, True, True)


@pytest.mark.parametrize("postselect", ["all", "0,1"])
def test_a_decoder_with_nothing_to_see_is_refused(postselect):
    circuit = stim.Circuit("""
        M 0 1 2
        DETECTOR rec[-1] rec[-2]
        DETECTOR rec[-1] rec[-3]
        DETECTOR rec[-2] rec[-3]
        OBSERVABLE_INCLUDE(0) rec[-1]""")
    with pytest.raises(q.InputError, match="nothing to see"):
        q.logical(circuit, postselect=postselect, decoder="lookup", p="1e-3")
    assert q.logical(circuit, postselect="0", decoder="lookup", p="1e-3").value > 0


def test_a_tolerance_without_a_witness_is_a_lower_bound(cli):
    (holds,) = cli("tolerance --length 16 --order 2 --json").results
    fails, *_ = cli("tolerance --length 16 --order 2 --whole --json").results
    assert (holds["bound"], "bound" in fails) == ("lower", False)


@pytest.mark.parametrize(
    "more",
    [{}, {"factory_size": 2, "length": 8}, {"noise": "bias=b"}, {"noise": "measure=b/10", "method": "exact"}],
    ids=str,
)
def test_a_costs_first_terms_are_those_of_its_formula(more):
    options = {"length": 4, **more}
    for cut, whole in zip(q.cost(**options, order=1), q.cost(**options)):
        if isinstance(cut, q.Formula):
            first, slope = (one.subs({q.p: 0, "b": 3}) for one in (whole.formula, whole.diff(q.p)))
            assert cut.subs({"b": 3}) == first + slope * q.p


def test_an_answer_serves_as_a_number():
    found = q.threshold(length=64)
    assert float(q.logical(length=64, p=found)) == pytest.approx(float(found), rel=1e-4)
    assert q.logical(length=64).at(found).value == q.logical(length=64, p={found}).value
    by_set = q.logical(length=64, noise="measure=m", p=found, set={"m": found})
    assert float(by_set) == pytest.approx(float(found), rel=1e-4)
    assert q.Noise(measure=found) == q.Noise(measure=f"{found:.5e}")
    with pytest.raises(q.InputError, match="one value"):
        q.logical(length=64, p=q.rate(length=4))
