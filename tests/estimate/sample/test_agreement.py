"""The sampler against exact values, Stim, and independently counted failures."""

import numpy as np
import pytest
import stim

import q1sym as q
from q1sym.estimate.sample import intervals
from q1sym.estimate.sample.drawing import stations
from tests.helpers import agrees, related, stim_acceptance

SAMPLE = {"method": "sample", "seed": 1, "workers": 1}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"schedule": "single"},
        {"state": "plus", "schedule": "1,5,6"},
        {"factory_size": 1},
        {"factory_size": 2},
        {"factory_size": 64},
    ],
)
def test_sampled_rates_agree_with_exact_ones(options):
    shots = 200_000 // options.get("factory_size", 1)
    assert agrees(
        q.rate(length=64, p="1e-3", shots=shots, **options, **SAMPLE),
        q.rate(length=64, p="1e-3", method="exact", **options),
    )


def test_a_single_attempt_at_length_1024_is_sampled_level_by_level():
    assert agrees(q.rate(length=1024, schedule="single", p="1e-3", relative_error=0.2, **SAMPLE), 1.820e-9)


@pytest.mark.parametrize("state", ["zero", "plus"])
@pytest.mark.parametrize(
    "noise", [{"noise": "measure=5*p,reset=p/2"}, {"noise": "bias=30,idle=p"}, {"noise_model": "si1000"}]
)
def test_acceptance_agrees_with_stim_on_the_exported_circuit(state, noise):
    options = {"length": 32, "position": 11, "state": state, "p": "2e-3", **noise}
    assert agrees(
        q.rate(**options, factory_size=1, shots=200_000, **SAMPLE),
        *stim_acceptance(q.export(**options), 200_000),
    )


@pytest.mark.parametrize(
    "options",
    [
        {"p": "1e-3"},
        {"p": "2e-2", "state": "plus"},
        {"p": "1e-2", "noise": "idle=p,bias=9", "skip_leading_zz": True, "position": 4},
    ],
)
def test_sampled_residuals_agree_with_exact_ones(options):
    sample = q.residual(length=16, shots=300_000, **options, **SAMPLE)
    exact = {(one.quantity, str(one.labels)): one for one in q.residual(length=16, method="exact", **options)}
    assert all(agrees(one, exact[one.quantity, str(one.labels)]) for one in sample)


@pytest.mark.parametrize(("length", "x", "z"), [(64, 4.06e-4, 2.72e-4), (256, 4.07e-4, 2.71e-4)])
def test_the_share_of_clean_states_is_the_reference_one(length, x, z):
    weights = related(q.residual(length=length, p="1e-3", shots=400_000, **SAMPLE), "weight_probability")
    clean = [float(one) for one in weights if one.labels["weight"] == 0]
    assert -np.log(clean) / length == pytest.approx([x, z], rel=0.04)


@pytest.mark.parametrize(
    ("length", "p", "x", "z"),
    [
        (16, "1e-3", (2.92e-4, 9e-6), (5.79e-4, 12e-6)),
        (16, "3e-3", (2.592e-3, 16e-6), (5.217e-3, 23e-6)),
        pytest.param(64, "5e-3", (5.3e-4, 3e-5), (3.0e-4, 2e-5), marks=pytest.mark.slow),
    ],
)
def test_steane_failures_are_the_reference_counts(length, p, x, z):
    result = q.logical(length=length, p=p, shots=32_000_000 // length, **SAMPLE)
    assert agrees(result.x, *x)
    assert agrees(result.z, *z)


@pytest.mark.parametrize(
    ("question", "options", "shots"),
    [
        (q.rate, {}, 2000),
        (q.rate, {"schedule": "single"}, 2000),
        (q.rate, {"factory_size": 8}, 100),
        (q.residual, {}, 3000),
    ],
)
@pytest.mark.slow
def test_intervals_cover_the_exact_value_19_times_in_20(question, options, shots):
    options = {"length": 16, "p": "1e-2", **options}
    exact = question(**options, method="exact").value
    samples = (question(**options, method="sample", shots=shots, seed=seed) for seed in range(200))
    assert 181 <= sum(one.low <= exact <= one.high for one in samples) <= 199


def test_no_failures_give_the_rule_of_three_point_seven():
    assert intervals.binomial(0, 10**6) == pytest.approx((0, 0, -np.log(0.025) / 10**6), rel=1e-5)
    result = q.logical(length=64, p="1e-5", shots=1000, **SAMPLE).x
    assert (result.value, float(result.high)) == (0, pytest.approx(3.68e-3, rel=0.01))


def test_sampling_stops_at_the_relative_error_or_at_exactly_the_shots():
    result = q.logical(length=16, p="1e-2", relative_error=0.03, **SAMPLE).x
    assert 0.015 < (result.high - result.low) / 2 / result.value <= 0.03
    assert q.rate(length=16, p="1e-2", shots=123_457, **SAMPLE).details["shots"] == 123_457


def test_what_accepts_nothing_or_cannot_fail_ends_with_a_message(monkeypatch):
    monkeypatch.setattr(stations, "MAX_BATCH_WORK", 10**6)
    with pytest.raises(q.LimitError, match="accepts almost nothing"):
        q.residual(length=256, p="0.4", **SAMPLE)
    with pytest.raises(q.LimitError, match="accepts almost nothing"):
        q.residual(stim.Circuit("X_ERROR(1) 0\nH 1\nM 0"), **SAMPLE)
    assert any("no fault can occur" in note for note in q.logical(length=16, p=0, **SAMPLE).notes)
