"""A series' interval holds the exact value, or the result says that it is unreliable."""

import json
import random

import numpy as np
import pytest
import stim

import q1sym as q
from tests.flip_circuits import judged_results
from tests.helpers import INPUTS, PROTOCOLS, related


def encloses(result, truth, figures=5):
    slack = truth * 10**-figures
    return result.low - truth <= slack >= truth - result.high


@pytest.mark.parametrize("seed", [*range(25), 802])  # In 802, terms cancel to seven digits.
def test_no_result_misses_the_exact_value(seed):
    judged = list(judged_results(seed))
    assert any(result.reliable for result, _ in judged)
    assert [result for result, is_true in judged if not is_true] == []


@pytest.mark.parametrize(
    ("subject", "options", "truth"),
    [
        (INPUTS / "series_gap_default.stim", {}, 1.1e-10),
        (INPUTS / "series_gap.stim", {}, 1.05102e-8),
        (INPUTS / "series_next_order.stim", {}, 1.01488899e-10),
        (q.Q1Code(16), {"code": "own", "noise": "bias=1000", "p": "1e-3"}, 4.62e-10),
    ],
)
def test_a_series_whose_next_order_is_larger_is_unreliable(subject, options, truth):
    result = q.logical(subject, method="series", **options)
    assert not result.reliable
    assert encloses(result, truth, figures=2)
    assert any("method=" in note for note in result.notes)


def test_the_caveat_shows_in_every_format(cli):
    ask = ("logical --method series --circuit", INPUTS / "series_gap.stim")
    assert "unreliable" in cli(*ask).out
    assert "unreliable" in cli(*ask, "--latex").out
    assert json.loads(cli(*ask, "--json").out)["results"][0]["reliable"] is False


def test_a_rare_weight_has_an_interval_that_holds_it():
    weights = related(q.residual(length=8, position=7, p="1e-3", method="series"), "weight_probability")
    (heavy,) = (one for one in weights if one.labels == {"side": "x", "weight": 3})
    assert encloses(heavy, 3.26496e-9)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.slow
def test_the_golay_series_holds_the_reference_value(order):
    golay = PROTOCOLS / "golay"
    result = q.logical(golay / "flat.stim", code=golay / "code.txt", p="1e-3", method="series", order=order)
    assert encloses(result, 9.21494e-10)
    assert result.bound == "upper" or not result.reliable


@pytest.mark.parametrize("order", [1, 3])
def test_the_cultivation_series_holds_the_reference_values(circuits, order):
    path = circuits / "cultivation_d5_s_gate_p0.001.stim"
    assert encloses(q.logical(path, method="series", order=order), 3.0804e-10)
    assert encloses(q.rate(path, method="series", order=order), 0.143962933817, figures=11)


def test_a_few_large_rates_are_taken_whole():
    result = q.rate(INPUTS / "large_channel.stim", method="series", digits=12)
    assert result.reliable
    assert float(result) == pytest.approx(0.7495 * 0.999, rel=1e-10)
    mixed = stim.Circuit("X_ERROR(0.25) 0\nX_ERROR[q1sym:p](0.001) 0\nM 0")
    assert q.rate(mixed, method="series").formula == (3 - 2 * q.p) / 4


def test_a_series_with_nothing_accepted_is_undefined():
    assert q.rate(INPUTS / "never.stim", method="series").value == 0
    assert q.logical(INPUTS / "never.stim", method="series").value is None


@pytest.mark.parametrize("seed", range(12))
def test_the_error_of_a_q1_rate_holds_under_uneven_noise(seed):
    source = random.Random(seed)
    rates = ["0", "p/1000", "p/10", "p", "6*p"]
    noise = {key: source.choice(rates) for key in ("reset", "measure", "idle")}
    noise |= {"gate": source.choice(rates[1:]), "bias": source.choice([1, 1, 10, 1000])}
    options = {"length": 16, "position": source.randint(1, 16), "noise": noise, "p": "1e-5,1e-3,1e-2"}
    exact = q.rate(**options, method="exact", digits=30).related
    for order in (1, 3, 4):
        series = q.rate(**options, method="series", order=order, digits=30).related
        assert all(encloses(one, true.value, figures=28) for one, true in zip(series, exact, strict=True))


def test_an_array_holds_no_number_that_cannot_be_trusted():
    formula = q.logical(INPUTS / "series_gap.stim", scale="0.01", method="series")
    with pytest.warns(UserWarning, match="unreliable"):
        values = formula.values([1e-5, 1e-2])
    assert values[0] == pytest.approx(1e-13, rel=1e-3)
    assert np.isnan(values[1])


def test_many_symbols_get_a_lower_order_or_a_refusal():
    flips = "".join(f"X_ERROR[q1sym:r{number}](0.001) {number % 7}\n" for number in range(139))
    circuit = stim.Circuit(flips + "M 0 1 2 3 4 5 6\nOBSERVABLE_INCLUDE(0) rec[-1]")
    with pytest.raises(q.LimitError, match="order=1"):
        q.logical(circuit, method="series", order=3)
    assert q.logical(circuit, method="series").order == 1
