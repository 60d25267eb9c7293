import re

import numpy as np
import pytest
import stim

import q1sym as q
from tests.helpers import INPUTS, PROTOCOLS, agrees, related, rounds_to, stim_acceptance, users_q1_factory

GOLAY = PROTOCOLS / "golay" / "stages.toml"
GOLAY_SUCCESSES = {"left": 0.838317304036, "right": 0.838319425742, "verified": 0.855451170848}
SAMPLED = {"method": "sample", "seed": 1, "workers": 1}

PAIR = q.Stage("pair", stim.Circuit("H 0\nCX 0 1"))
OTHER = q.Stage("other", stim.Circuit("H 0\nCX 0 1\nCX 0 2 1 2\nM 2"))
PURIFIED = q.Stage("purified", stim.Circuit("CX 0 2 1 3\nTICK\nM 2 3"), inputs=[PAIR, OTHER])
TWICE = q.Stage("twice", stim.Circuit("CX 2 0 3 1\nTICK\nMX 2 3"), inputs=[PURIFIED, PURIFIED])
FLAT = stim.Circuit("""
    H 0 2 4 6
    CX 0 1 2 3 4 5 6 7
    CX 2 8 3 8 6 9 7 9
    M 8 9
    CX 0 2 1 3 4 6 5 7
    M 2 3 6 7
    CX 4 0 5 1
    MX 4 5
""")


def holds(estimate, value):
    return estimate.reliable and estimate.low <= value <= estimate.high


@pytest.mark.parametrize("size", [None, 1, 3])
def test_a_users_q1_factory_has_the_built_in_rate(size):
    second = users_q1_factory()
    options = {"p": "1e-3", "method": "exact", "digits": 20, "factory_size": size}
    rate = q.rate(second, **options)
    assert abs(rate.value - q.rate(length=16, position=7, **options).value) < 1e-19
    assert size or rounds_to(rate.value, "0.912867431245")


@pytest.mark.parametrize("options", [{"method": "series"}, {**SAMPLED, "shots": 200_000}], ids=str)
def test_the_golay_protocol_has_its_reference_values(options):
    is_right = holds if options["method"] == "series" else agrees
    rate = q.rate(stages=GOLAY, p="1e-3", **options)
    successes = {one.labels["block"]: one for one in related(rate, "block_success")}
    assert all(is_right(successes[name], value) for name, value in GOLAY_SUCCESSES.items())
    assert is_right(rate, 0.717140426787)
    assert is_right(related(rate, "single_attempt_rate")[0], 0.601191989980)
    assert is_right(q.cost(stages=GOLAY, p="1e-3", **options), 520.513568123)


def test_stages_make_the_state_of_the_flat_circuit():
    options = {"p": "1e-2", "digits": 15}
    single = related(q.rate(TWICE, **options), "single_attempt_rate")[0]
    assert float(single) == pytest.approx(float(q.rate(FLAT, **options)), rel=1e-13)
    for side in "xz":
        staged, flat = (getattr(q.residual(subject, **options), side) for subject in (TWICE, FLAT))
        assert float(staged) == pytest.approx(float(flat), rel=1e-13)
    staged, flat = (q.logical(subject, code=["ZZ"], **options) for subject in (TWICE, FLAT))
    assert float(staged) == pytest.approx(float(flat), rel=1e-13)
    assert q.tolerance(TWICE).value == q.tolerance(FLAT).value
    share, sigma = stim_acceptance(q.export(TWICE, p="1e-2"), 200_000)
    assert abs(share - float(single)) < 4 * sigma


@pytest.mark.parametrize("size", [None, 1, 5])
@pytest.mark.parametrize("question", [q.rate, q.cost, q.residual])
def test_the_methods_agree_on_a_tree_of_stages(question, size):
    exact = question(TWICE, p="2e-3", factory_size=size, digits=12)
    assert exact.method == "exact"
    assert holds(question(TWICE, p="2e-3", factory_size=size, method="series", order=4), exact.value)
    assert agrees(question(TWICE, p="2e-3", factory_size=size, shots=50_000, **SAMPLED), exact)


def test_a_finite_factory_equals_a_direct_simulation():
    size, runs, random = 5, 400_000, np.random.default_rng(1)
    rate = q.rate(TWICE, p="2e-2", factory_size=size)
    success = {one.labels["block"]: float(one) for one in related(rate, "block_success")}
    pairs, others = (random.binomial(2 * size, success[name], runs) for name in ("pair", "other"))
    purified = random.binomial(np.minimum(pairs, others), success["purified"])
    made = random.binomial(purified // 2, success["twice"]) / size
    assert abs(made.mean() - float(rate)) < 4 * made.std() / np.sqrt(runs)


def test_faults_and_budgets_name_the_stage():
    assert {row["stage"] for row in q.faults(PURIFIED, list=True).rows} == {"pair", "other", "purified"}
    result = q.rate(TWICE, budget=True, order=1)
    (table,) = related(result, "budget_by_stage")
    assert sum(row["discards"] for row in table.rows) == 1 - result.formula


def test_a_stage_with_its_own_noise_gets_none_from_the_model():
    noisy = q.Stage("noisy", stim.Circuit("X_ERROR(0.25) 0"))
    read = q.Stage("read", stim.Circuit("M 0"), inputs=[noisy])
    assert float(q.rate(read, p="0.1")) == pytest.approx(0.75 * 0.9 + 0.25 * 0.1)


def test_an_attempt_stops_after_the_step_in_which_a_check_fails():
    cost = q.cost(INPUTS / "early_abort.stim")
    assert float(related(cost, "steps")[0]) == 3.75
    assert float(related(cost, "attempts")[0]) == 2.5
    assert [related(cost, name)[0].value for name in ("qubits", "depth")] == [2, 2]


def test_costs_without_noise_are_counts():
    cost = {one.quantity: float(one) for one in q.cost(TWICE, p=0)}
    assert (cost["two_qubit_gates"], cost["measurements"], cost["qubits"]) == (14, 8, 10)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ('inputs = ["b"]', "stage 'b' needs its own output"),
        ('inputs = ["c"]', "stage 'b': the input 'c' is not known"),
        ('inputs = ["a", "a"]', "stage 'b': pair.stim: its inputs bring 4 qubits, but it has only 2"),
        ('input = ["a"]', "Did you mean 'inputs'?"),
    ],
)
def test_a_wrong_stage_is_refused_by_name(tmp_path, second, message):
    (tmp_path / "pair.stim").write_text("H 0\nCX 0 1")
    stage = '[[stage]]\nname = "{}"\ncircuit = "pair.stim"\n'
    (tmp_path / "stages.toml").write_text(stage.format("a") + stage.format("b") + second)
    with pytest.raises(q.InputError, match=re.escape(message)):
        q.rate(stages=tmp_path / "stages.toml")


def test_a_study_takes_stages(tmp_path):
    study = f"p = '1e-3'\n[[protocol]]\nstages = '{GOLAY}'\n"
    study += "[[analysis]]\ncommand = 'cost'\nmethods = ['series']\norder = 2\n"
    (tmp_path / "study.toml").write_text(study)
    q.report(tmp_path / "study.toml", out=tmp_path / "out", pdf=False)
    assert "two_qubit_gates,series,0.001,520.5" in (tmp_path / "out" / "results.csv").read_text()
