import itertools

import numpy as np
import pytest

import q1sym as q
from q1sym.polar.decoder import decode
from q1sym.polar.rare import method, repeats
from q1sym.polar.rare.joint import JointDecoder
from tests.helpers import agrees

RARE = {"method": "rare", "seed": 1, "workers": 1}


@pytest.mark.parametrize("steps", list(itertools.product((0, 1), repeat=3)))
def test_joint_density_evolution_equals_the_sum_over_all_flips(steps):
    random = np.random.default_rng(sum(steps))
    leaves, known = (
        random.dirichlet([9, 1, 1, 1], 3)[random.integers(3, size=8)],
        random.integers(4, size=(8, 6), dtype=np.uint8),
    )
    flips = (np.arange(4**8) >> 2 * np.arange(8)[:, None] & 3).astype(np.uint8)
    chances = np.take_along_axis(leaves, flips.astype(int), axis=1).prod(axis=0)
    for pattern, found in zip(known.T, JointDecoder(leaves[:, None], steps).failures(known)[0]):
        first, second = (
            (1 - np.sign(decode((flips ^ pattern[:, None]) >> bit & 1, steps)[0])) / 2 for bit in (0, 1)
        )
        assert found[0] == pytest.approx(chances @ (first + second - 2 * first * second), rel=1e-10)


@pytest.mark.parametrize(
    "options",
    [
        {"length": 16, "position": 7, "p": "3e-3"},
        {"length": 16, "position": 4, "p": "3e-3", "skip_leading_zz": True},
        {"length": 16, "position": 11, "p": "2e-3", "noise_model": "si1000", "noise": "bias=8"},
        pytest.param(
            {
                "length": 16,
                "position": 7,
                "p": "2e-2",
                "noise": {"gate2": {"XI": "p/2", "ZI": "p/2", "IX": "p/3"}},
            },
            marks=pytest.mark.slow,
        ),
        pytest.param({"length": 64, "position": 8, "p": "5e-3"}, marks=pytest.mark.slow),
        pytest.param({"length": 64, "position": 39, "p": "6e-3"}, marks=pytest.mark.slow),
    ],
)
def test_the_estimate_agrees_with_direct_counting(options):
    direct = q.logical(**options, method="sample", seed=1, workers=1, shots=25_000_000 // options["length"])
    for weighted, counted in zip(q.logical(**options, **RARE, shots=20_000), direct, strict=True):
        assert agrees(weighted, counted, float(counted.high - counted.low) / 3.92)


@pytest.mark.slow
def test_one_run_serves_several_p_and_gives_the_reference_counts():
    result = q.logical(length=64, p="3e-3,5e-3", shots=25_000, **RARE)
    for found, expected in zip(
        result.x.related + result.z.related,
        [(7.6e-5, 3e-6), (5.3e-4, 3e-5), (3.85e-5, 2.2e-6), (3.0e-4, 2e-5)],
        strict=True,
    ):
        assert agrees(found, *expected)


@pytest.mark.slow
def test_the_headline_rate_is_a_little_above_the_model():
    result = q.logical(length=256, p="1e-3", relative_error=0.1, **RARE)
    model = float(q.logical(length=256, p="1e-3"))
    assert result.reliable
    assert agrees(result, 1.125 * model, 0.03 * model)


def test_poor_diagnostics_replace_a_confident_number(cli):
    ran = cli("logical --length 16 -p 1e-3 --method rare --shots 50 --seed 1")
    assert "unreliable" in ran.out
    assert "cannot be trusted" in ran.out


@pytest.fixture
def by_populations(monkeypatch):
    monkeypatch.setattr(method, "needs_populations", lambda *_: True)
    monkeypatch.setattr(repeats, "_DRAWS_A_SHOT", 8)
    monkeypatch.setattr(repeats, "_PAIRS_A_SHOT", 4)


@pytest.mark.parametrize(
    "noise", ["idle=p", "bias=10,idle_round=p", {"gate2": {"XI": "p", "ZI": "p", "IX": "p/3"}}], ids=str
)
@pytest.mark.parametrize("position", [pytest.param(4, marks=pytest.mark.slow), 7])
def test_populations_hold_the_exact_rates_over_a_range_of_p(by_populations, noise, position):
    options = {"length": 8, "position": position, "p": "1e-5,3e-3", "noise": noise}
    found, exact = q.logical(**options, **RARE, shots=20_000), q.logical(**options, method="exact")
    for estimate, truth in zip(found.related, exact.related, strict=True):
        assert estimate.reliable
        assert estimate.low <= truth.value <= estimate.high < 1.3 * estimate.low


@pytest.mark.slow
def test_populations_agree_with_direct_counting_where_large_sets_matter(by_populations):
    options = {"length": 64, "p": "3e-3", "noise": "idle=p"}
    counted = q.logical(**options, method="sample", seed=1, workers=1, shots=300_000).z
    assert agrees(
        q.logical(**options, **RARE, shots=20_000).z, counted, float(counted.high - counted.low) / 3.92
    )


def test_few_repeats_are_not_trusted():
    result = q.logical(length=128, p="1e-3", noise="bias=10", shots=200, **RARE)
    assert not result.reliable
    assert any("effective repeats" in note for note in result.notes)


def test_a_rate_that_rests_on_many_errors_is_not_trusted(by_populations, monkeypatch):
    monkeypatch.setattr(repeats, "MANY_ERRORS", 1)
    result = q.logical(length=8, p="1e-2", noise="idle=p", shots=20_000, **RARE)
    assert not result.reliable
    assert any("may be too low" in note for note in result.notes)


def test_no_noise_gives_no_failures():
    assert q.logical(length=16, p=0, **RARE).value == 0
