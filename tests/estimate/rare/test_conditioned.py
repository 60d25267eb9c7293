"""`rare` under leakage and loss, against exact values."""

import pytest

import q1sym as q
from tests.helpers import CIRCUITS, INPUTS, PROTOCOLS, agrees

RARE = {"method": "rare", "workers": 1}
STEANE = PROTOCOLS / "steane"
FILES = [
    ("leaky.stim", {"leaked_gates": "depolarize"}, 0.0398069445774),
    ("lossy.stim", {}, 0.137851435395),
    ("lossy.stim", {"lost_reads": "1"}, 0.138594075507),
]


@pytest.mark.parametrize(("name", "options", "expected"), FILES)
def test_files_have_their_reference_values(name, options, expected):
    found = q.logical(INPUTS / name, shots=10**5, seed=1, **options, **RARE)
    assert agrees(found, expected)
    assert found.high - found.low < 0.05 * expected


@pytest.mark.parametrize("method", ["sample", "rare"])
def test_a_lost_output_is_one_mixed_qubit_for_all_ideal_measurements(method):
    """Two of those that compare this magic state with its target act on qubit 1."""
    options = {"noise": "loss=2*p", "p": "0.002", "code": ["IXX"], "decoder": "discard"}
    circuit = "RX 0 1 2\nT 1\nCX 2 1"
    found = q.logical(circuit, method=method, shots=10**6, seed=1, workers=1, **options)
    assert agrees(found, float(q.logical(circuit, method="exact", **options)))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sample", "rare"])
@pytest.mark.parametrize(("name", "options", "expected"), FILES[:2])
def test_intervals_cover(name, options, expected, method):
    """An honest interval misses more than 6 times in 40 with a chance of 0.3%."""
    runs = (q.logical(INPUTS / name, method=method, shots=500, seed=seed, **options) for seed in range(40))
    assert sum(not run.low <= expected <= run.high for run in runs) <= 6


@pytest.mark.parametrize("noise", ["leak=p", "loss=p"])
def test_a_rate_that_needs_two_events_is_found_far_below_counting(noise):
    text = "R 0 1 2\nCX 0 1\nM 0 1 2\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]"
    text += "\nOBSERVABLE_INCLUDE(0) rec[-1]"
    options = {"noise": noise, "p": ["1e-5", "1e-3"], "lost_reads": "1" if "loss" in noise else None}
    exact, found = (
        q.logical(text, method="exact", **options),
        q.logical(text, shots=10**6, seed=1, **options, **RARE),
    )
    for row, expected in zip(found.related, exact.related, strict=True):
        assert agrees(row, expected)
        assert row.high - row.low < 0.5 * float(expected) < 1e-5


@pytest.mark.parametrize("noise", ["leak=p", "loss=p"])
def test_a_branch_agrees_with_the_exact_sum(noise):
    options = {
        "stages": STEANE / "second_chance.toml",
        "code": STEANE / "code.txt",
        "noise": noise,
        "p": "3e-3",
    }
    assert agrees(q.logical(shots=10**5, seed=1, **options, **RARE), q.logical(method="exact", **options))


def test_saved_counts_resume(tmp_path):
    options = {"seed": 1, "save": tmp_path / "counts.csv", **RARE}
    first, again = (q.logical(INPUTS / "lossy.stim", shots=shots, **options) for shots in (2000, 1000))
    assert again.value == first.value
    assert q.logical(INPUTS / "lossy.stim", lost_reads="1", shots=1000, **options).details["shots"] == 1000


def test_a_certain_loss_is_refused():
    with pytest.raises(q.InputError, match="not rare"):
        q.logical("R 0\nLOSS(1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]", **RARE)


@pytest.mark.parametrize("rates", [("1e-4", "1e-3"), ("0", "1e-2")])
def test_the_populations_of_a_q1_round_carry_leaks(rates):
    options = {"length": 8, "position": 4, "p": rates[0], "noise": f"leak={rates[1]}"}
    exact, found = q.logical(method="exact", **options), q.logical(shots=1000, seed=1, **options, **RARE)
    for row, expected in zip(found, exact, strict=True):
        assert float(row) == pytest.approx(float(expected), rel=0.03)


@pytest.mark.slow
def test_a_longer_q1_round_agrees_with_counting():
    options = {"length": 32, "p": "1e-3", "noise": "leak=3e-3", "seed": 1, "workers": 1}
    counted = q.logical(method="sample", shots=3 * 10**5, **options)
    for row, weighed in zip(counted, q.logical(method="rare", shots=2000, **options), strict=True):
        assert agrees(row, weighed, 0.02 * float(weighed))


@pytest.mark.slow
@pytest.mark.skipif(not CIRCUITS.exists(), reason="needs the shared circuits")
def test_leaky_cultivation_has_its_reference_value():
    found = q.logical(CIRCUITS / "hardware" / "cultivation_d3_leaky.stim", shots=10**6, seed=1, **RARE)
    assert agrees(found, 1.223808e-6)
    assert found.high < 2e-6


def test_a_long_q1_round_under_loss_is_left_to_counting():
    with pytest.raises(q.InputError, match=r"rare reaches 64\. Use method=.sample"):
        q.logical(length=128, p="1e-3", noise="loss=1e-4", **RARE)
