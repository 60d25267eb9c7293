"""`rare` on any protocol, against exact sums. The search is cut short, so that the samples matter."""

import pytest
import stim

import q1sym as q
from q1sym.estimate.rare import drawing, sums
from q1sym.questions.solving import policy
from tests.helpers import INPUTS, PROTOCOLS, memory, related, surface_memory

STEANE, GOLAY = PROTOCOLS / "steane", PROTOCOLS / "golay"
CODE = {"code": STEANE / "code.txt"}
RARE = {"method": "rare", "seed": 1, "workers": 1}


@pytest.fixture
def short_search(monkeypatch):
    monkeypatch.setattr(sums, "MAX_SIZE", 1)
    monkeypatch.setattr(sums, "_SEARCHED_FOR_ACCEPTANCE", 1)


def holds(estimate, truth, slack=0.0):
    """Whether the interval holds a value. The slack, in widths, makes 95% into near certainty."""
    margin = slack * (estimate.high - estimate.low)
    return (
        estimate.reliable and not estimate.bound and estimate.low - margin <= truth <= estimate.high + margin
    )


@pytest.mark.parametrize("most_pairs", [drawing.MAX_PAIRS, 0], ids=["pairs", "singles"])
@pytest.mark.parametrize(
    ("subject", "options"),
    [
        (INPUTS / "series_gap.stim", {}),
        (INPUTS / "erasure_decode.stim", {"code": INPUTS / "rep3.txt", "decoder": "lookup"}),
        (STEANE / "zero.stim", {**CODE, "p": "2e-2", "decoder": "discard"}),
        (STEANE / "zero.stim", {**CODE, "p": "1e-2", "noise": "gate2.XI=p,gate2.IX=p,gate2.ZZ=p"}),
        (STEANE / "teleport.stim", {**CODE, "p": "1e-2", "postselect": "0-2", "decoder": "likeliest"}),
        pytest.param(
            STEANE / "second_chance.toml", {**CODE, "p": "1e-2", "round": "steane"}, marks=pytest.mark.slow
        ),
        pytest.param(q.Q1Code(16), {"code": "own", "p": "1e-2", "noise": "bias=30"}, marks=pytest.mark.slow),
        (memory("repetition_code:memory", 3, 3, 0.03), {}),
        (surface_memory(3, 2), {"postselect": "none", "decoder": "pymatching"}),
    ],
)
def test_samples_hold_the_exact_rate(short_search, monkeypatch, most_pairs, subject, options):
    monkeypatch.setattr(drawing, "MAX_PAIRS", most_pairs)
    found = q.logical(subject, relative_error=0.03, **RARE, **options)
    assert holds(found, q.logical(subject, method="exact", digits=12, **options).value, slack=0.5)
    assert found.high < 1.1 * found.low


def test_short_runs_cover_the_exact_rate(short_search):
    circuit = memory("repetition_code:memory", 3, 3, 0.01)
    truth = q.logical(circuit, digits=12).value
    runs = [
        q.logical(circuit, **{**RARE, "seed": seed}, shots=shots)
        for seed in range(20)
        for shots in (30, 20_000)
    ]
    assert sum(holds(run, truth) for run in runs) >= 37


@pytest.mark.parametrize(
    ("options", "truth"),
    [
        ({"circuit": INPUTS / "series_gap_default.stim"}, None),
        ({"circuit": INPUTS / "series_next_order.stim"}, None),
        ({"circuit": GOLAY / "flat_pair.stim", "code": GOLAY / "code.txt", "p": "1e-3"}, 4.046107e-9),
        ({"stages": GOLAY / "stages.toml", "code": GOLAY / "code.txt", "p": "1e-3"}, 9.21495e-10),
        ({"length": 16, "code": "own", "noise": "bias=1000", "p": "1e-3"}, None),
    ],
)
def test_rates_whose_first_terms_mislead(options, truth):
    found = q.logical(**options, **RARE, relative_error=0.1)
    assert holds(found, truth or q.logical(**options, digits=14).value, slack=0.5)


def test_one_run_serves_a_range_of_p_and_resumes(short_search, tmp_path):
    options = {"circuit": STEANE / "zero.stim", **CODE, "p": "0,1e-9,1e-5,1e-2"}
    found = q.logical(**options, **RARE, shots=100_000, save=tmp_path / "counts.csv")
    for estimate, truth in zip(
        related(found, "logical")[1:], related(q.logical(**options), "logical")[1:], strict=True
    ):
        assert holds(estimate, truth.value, slack=0.5)
        assert estimate.high <= 1.2 * estimate.low
    saved = (tmp_path / "counts.csv").read_bytes()
    assert str(q.logical(**options, **RARE, shots=1, save=tmp_path / "counts.csv")) == str(found)
    assert (tmp_path / "counts.csv").read_bytes() == saved


def test_workers_give_the_result_of_one_process(short_search):
    options = {
        "circuit": GOLAY / "flat_pair.stim",
        "code": GOLAY / "code.txt",
        "p": "1e-3",
        "shots": 4 * 10**6,
    }
    assert q.logical(**options, **{**RARE, "workers": 2}).value == q.logical(**options, **RARE).value


def test_past_exact_sums_the_default_is_rare_and_a_formula_is_a_series(monkeypatch):
    options = {"circuit": STEANE / "zero.stim", **CODE}
    truth = q.logical(**options, p="1e-3", digits=14).value
    monkeypatch.setattr(policy, "DEFAULT_SECONDS", 0)
    found = q.logical(**options, p="1e-3", seed=1)
    assert (found.method, holds(found, truth), len(related(found, "fault_sets"))) == ("rare", True, 1)
    assert q.logical(**options).method == "series"
    assert holds(q.threshold(**options, target=float(truth), seed=1), 1e-3)


def test_a_series_gets_its_remainder_measured():
    options = {"length": 16, "code": "own", "noise": "bias=1000", "p": "1e-3"}
    series, truth = q.logical(**options, method="series"), q.logical(**options, digits=14).value
    assert series.low <= truth <= series.high < 1.1 * truth
    assert any("is measured" in note for note in series.notes)


def test_strong_noise_is_refused():
    with pytest.raises(q.LimitError, match="not rare"):
        q.logical(stim.Circuit("X_ERROR(0.5) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"), **RARE)
