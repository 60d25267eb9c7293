"""Intervals of means whose rare values a run may not see."""

import numpy as np
import pytest
import stim

import q1sym as q
from q1sym.estimate.sample.intervals import binomial, bounded_mean
from tests.helpers import INPUTS, related

FLAGGED_AND_HIDDEN = stim.Circuit("""
    X_ERROR(0.01) 0
    E(0.014) X0 X1 X2 X3 X4 X5 X6 X7 X8 X9 X10 X11 X12 X13 X14 X15 X16
    M(0.014) 16
    DETECTOR rec[-1]
""")


@pytest.mark.parametrize("circuit", [INPUTS / "rare_heavy_error.stim", FLAGGED_AND_HIDDEN])
def test_the_residuals_interval_allows_for_a_heavy_error_that_was_not_drawn(circuit):
    exact = q.residual(circuit, method="exact").value
    samples = [q.residual(circuit, method="sample", shots=3000, seed=seed) for seed in range(30)]
    assert sum(sample.low <= exact <= sample.high for sample in samples) >= 28
    # Thirty light errors reach to 43 of 48,000 qubits. A heavy one must fit beside them.
    assert np.median([float(sample.high - sample.value) for sample in samples]) > 32 / 48_000


def test_a_circuit_without_heavy_errors_keeps_a_narrow_interval():
    circuit = stim.Circuit(f"X_ERROR(0.002) {' '.join(map(str, range(16)))}")
    sample = q.residual(circuit, method="sample", shots=3000, seed=1)
    flips = binomial(float(sample) * 48_000, 48_000)
    assert float(sample.high - sample.low) < 1.2 * (flips.high - flips.low)


@pytest.mark.parametrize(
    ("values", "chances", "step"),
    [
        ([0, 1 / 16, 1], [0.9898, 0.01, 0.0002], 1),
        ([0, 1 / 16, 1], [0.989, 0.01, 0.001], 1),
        ([0, 1 / 2, 1], [0.998, 0.001, 0.001], 1),
        ([7 / 8, 6 / 8], [0.9989, 0.0011], 1 / 8),
        ([6 / 8, 7 / 8], [0.9989, 0.0011], 1 / 8),
    ],
)
def test_means_of_skewed_values_are_covered(values, chances, step):
    values = np.array(values)
    runs = np.random.default_rng(1).multinomial(3000, chances, size=1000)
    found = [bounded_mean(run @ values, run @ values**2, 3000, step) for run in runs]
    assert sum(interval.low <= values @ chances <= interval.high for interval in found) >= 935


@pytest.mark.parametrize("hits", [0, 1, 7, 500, 999, 1000])
def test_values_of_zero_and_one_keep_the_binomial_interval(hits):
    assert bounded_mean(hits, hits, 1000) == pytest.approx(binomial(hits, 1000), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("rejected", [0, 0.01])
def test_a_delivery_near_one_is_covered_where_paths_are_sampled_apart(rejected):
    pytest.importorskip("tsim")
    tosses = stim.Circuit(f"""
        RX 0 1
        M 0 1
        M({rejected}) 2
        DETECTOR rec[-3]
        DETECTOR rec[-2]
        DETECTOR rec[-1]
        X_ERROR(0.1) 3""")
    branches = [q.Branch({"D0": 1, "D1": bit}, stim.Circuit("X 3")) for bit in (0, 1)]
    stage = q.Stage("tossed", tosses, branches=branches, tries=2)
    runs = [q.rate(stage, method="sample", shots=2000, workers=1, seed=seed) for seed in range(20)]
    deliveries = [one for run in runs for one in related(run, "delivery")]
    assert sum(one.low <= 1 - rejected**2 <= one.high for one in deliveries) >= 18
