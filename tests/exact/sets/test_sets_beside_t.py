"""Sets of faults beside T gates, against the contraction, the reference interpreter and tsim.

The published series are Wan and Zapirain's (arXiv:2609.18922).
"""

import random

import numpy as np
import pytest
import sympy

import q1sym as q
from q1sym.exact.sets.table import weighted_table
from q1sym.questions.asking.subject import read_subject
from q1sym.questions.solving import policy
from tests.helpers import related
from tests.reference import comparison
from tests.reference.generator import generate

D3, D5 = "cultivation_d3_t_gate_p0.001.stim", "cultivation_d5_t_gate_p0.005.stim"
RP2 = "rp2_d3_t_p0.001.stim"
INVERSES = {"T": "T_DAG", "T_DAG": "T", "S": "S_DAG", "R_Z(0.1)": "R_Z(-0.1)"}
UNCANCELLED = "RX 0\nT 0\nZ_ERROR(0.01) 0\nMX 0\nDETECTOR rec[-1]"


def written(tmp_path, text):
    (tmp_path / "circuit.stim").write_text(text + "\n")
    return tmp_path / "circuit.stim"


def there_and_back(seed, gates):
    """Random gates on four qubits, noise, and their inverses. Some results are left unread."""
    source = random.Random(seed)
    steps = []
    for _ in range(16):
        gate = source.choice(gates)
        steps.append((gate, " ".join(map(str, source.sample(range(4), 2 if gate[0] == "C" else 1)))))
    lines = [f"{gate} {qubits}" for gate, qubits in steps]
    lines += [f"{INVERSES.get(gate, gate)} {qubits}" for gate, qubits in reversed(steps)]
    for _ in range(4):
        lines.insert(source.randrange(len(lines)), f"DEPOLARIZE1(0.02) {source.randrange(4)}")
    detectors = [f"DETECTOR rec[-{back}]" for back in range(2, 3 + seed % 3)]
    return "\n".join(
        ["RX 0 1 2 3", *lines, "Z_ERROR(0.001) 3", "MX 0 1 2 3", *detectors, "OBSERVABLE_INCLUDE(0) rec[-1]"]
    )


def in_odds(formula, order):
    x = sympy.Symbol("x")
    series = sympy.series(formula.subs(q.p, x / (1 + x)), x, 0, order + 1).removeO()
    return [str(series.coeff(x, power)) for power in range(order + 1)]


def test_rare_gives_the_exact_rate_of_random_circuits_whatever_their_phases(tmp_path):
    kinds = set()
    for seed in range(18):
        gates = ["T", "T_DAG", "CX", "CX", "CZ", "S", *[["T"], ["H"], ["H", "R_Z(0.1)"]][seed // 6]]
        file = written(tmp_path, there_and_back(seed, gates))
        exact = float(q.logical(file, method="exact", digits=12))
        rare = q.logical(file, method="rare", shots=300, seed=seed, workers=1)
        assert float(rare) == pytest.approx(exact, rel=1e-3, abs=1e-12)
        subject = read_subject(file, {})
        group = weighted_table(subject.graph, subject.noise, subject.graph.observables)._group
        kinds |= {kind for kind in ("quadratic", "others", "spectators", "cosets") if getattr(group, kind)}
    assert len(kinds) == 4


@pytest.mark.parametrize("question", [q.rate, q.logical])
def test_a_series_has_the_terms_of_the_contraction_and_holds_its_value(circuits, question):
    options = {"subject": circuits / D3, "scale": 0.001}
    series, exact = (question(**options, method=method, order=3) for method in ("series", "exact"))
    assert sympy.expand(series.formula - exact.formula) == 0
    value = question(**options, method="series", order=3, p="1e-6", digits=20)
    assert value.reliable
    assert value.low <= question(**options, method="exact", p="1e-6", digits=20).value <= value.high


@pytest.mark.slow
def test_a_series_takes_a_stage_whose_own_noise_lacks_the_symbol():
    magic = q.Stage("magic", "RX 0\nT 0\nX_ERROR(0.001) 0\nT_DAG 0\nMPP X0\nDETECTOR rec[-1]", qubits="0")
    checked = q.Stage("checked", "MX 0\nDETECTOR rec[-1]", [magic])
    found = q.rate(checked, method="series", p="1e-3")
    assert found.low <= q.rate(checked, method="exact", p="1e-3", digits=20).value <= found.high


def test_rp2_at_distance_3_has_the_published_series(circuits):
    formula = q.logical(circuits / RP2, scale=0.001, method="series", order=4).formula
    assert in_odds(formula, 4) == ["0", "0", "131/450", "9874093/10800", "17172616651/540000"]


@pytest.mark.slow
def test_rp2_at_distance_5_gets_its_first_term_by_default(circuits):
    found = q.logical(circuits / "rp2_d5_t_p0.001.stim", scale=0.001, p="1e-9", order=3)
    assert float(found) == pytest.approx(10439 / 13500 * 1e-27, rel=1e-6)


def test_distillation_has_35_failing_triples(circuits):
    file = circuits / "distillation_15to1_p0.001.stim"
    found = q.logical(file, scale=0.001, method="series", list=True)
    assert found.formula == 35 * q.p**3
    assert len(related(found, "fault_sets")[0].rows) == 3 * 35


@pytest.mark.parametrize("seed", [2, 10, 15, 23])
def test_series_and_rare_agree_with_the_reference_on_generated_protocols(monkeypatch, seed):
    monkeypatch.setattr(comparison, "_other_methods", lambda *_: ["series", "rare"])
    monkeypatch.setattr(comparison, "_SHOTS", 2000)
    protocol = generate(seed)
    assert not protocol.product.is_clifford
    verdicts = list(comparison.judged(protocol, seed, ["rate", "logical"], ["series", "rare"]))
    assert [verdict for verdict in verdicts if verdict.is_failure] == []
    assert any(verdict.verdict is comparison.Verdict.RIGHT for verdict in verdicts)


@pytest.mark.parametrize(("name", "size"), [(D3, 2), (D5, 3)])
def test_cultivation_has_smallest_failing_sets_of_two_and_three(circuits, name, size):
    found = q.tolerance(circuits / name, order=3)
    assert found.value == size - 1
    assert len(related(found, "witness")[0].rows) == size


@pytest.mark.slow
def test_tsim_sees_a_witness_fail_as_often_as_it_says(circuits, tmp_path):
    tsim = pytest.importorskip("tsim")
    found = q.tolerance(circuits / D3, export_witness=tmp_path / "witness.stim")
    sampler = tsim.Circuit((tmp_path / "witness.stim").read_text()).compile_detector_sampler(seed=1)
    checks, observables = sampler.sample(4096, separate_observables=True)
    seen = np.mean(~checks.any(axis=1) & observables.any(axis=1))
    assert seen == pytest.approx(float(related(found, "witness")[0].rows[0]["chance"]), abs=0.025)
    assert seen > 0


def first_term(formula):
    return sympy.diff(formula, q.p).subs(q.p, 0)


@pytest.mark.parametrize("ending", ["", "MX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"], ids=["state", "observable"])
def test_the_fault_classes_add_up_to_the_first_terms(tmp_path, ending):
    file = written(tmp_path, f"RX 0 1\nT 0\nH 1\nCX 0 1\nT_DAG 1\nCX 0 1\nM 1\nDETECTOR rec[-1]\n{ending}")
    rows = q.faults(file).rows
    harm = q.logical(file) if ending else related(q.residual(file), "infidelity")[0]
    assert sum(row["count"] * row["rough"] for row in rows) == -q.p * first_term(q.rate(file).formula)
    budget = related(q.rate(file, budget=True), "budget_by_kind")[0]
    assert sum(row["discards"] for row in budget.rows) == -q.p * first_term(q.rate(file).formula)
    smooth = sum(row["count"] * sum(row["smooth"].values()) for row in rows)
    assert smooth == q.p * first_term(harm.formula) != 0


def test_one_fault_is_accepted_with_an_exact_chance(tmp_path):
    """X reverses the T gate after it. What was a turn by an eighth is then one by three eighths."""
    file = written(tmp_path, "RX 0\nT 0\nT 0\nT_DAG 0\nMX 0\nDETECTOR rec[-1]")
    (row,) = q.faults(file, fault="2:X").rows
    assert sympy.simplify(row["accepted"] - sympy.cos(3 * sympy.pi / 8) ** 2) == 0


def test_a_budget_past_the_contraction_is_that_of_the_smallest_sets(circuits, monkeypatch):
    options = {"subject": circuits / D3, "scale": 0.001, "p": "1e-9", "budget": True, "digits": 4}
    exact = related(q.logical(**options), "logical_budget_by_kind")[0]
    monkeypatch.setattr("q1sym.questions.budget.shares._SECONDS_FOR_FAILURES", 0)
    leading = related(q.logical(**options), "logical_budget_by_kind")[0]
    assert (exact.method, leading.method) == ("exact", "series")
    for column in ("response", "share"):
        sizes = [[float(row[column]) for row in table.rows[:2]] for table in (exact, leading)]
        assert sizes[1] == pytest.approx(sizes[0], rel=1e-3, abs=1e-22)


def test_first_terms_come_from_sets_unless_the_contraction_is_short(circuits, monkeypatch):
    options = {"subject": circuits / "distillation_15to1_p0.001.stim", "scale": 0.001, "order": 3}
    assert q.logical(**options).method == "exact"
    monkeypatch.setattr(policy, "_QUICK_SECONDS_FOR_TERMS", -1)
    assert q.logical(**options).method == "series"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (UNCANCELLED, "no fractions"),
        ("RX 0\nR_Z(0.1) 0\nX_ERROR(0.01) 0\nR_Z(-0.1) 0\nMX 0\nDETECTOR rec[-1]", "multiples of T's"),
    ],
)
def test_a_series_that_has_no_fractions_says_why(tmp_path, text, cause):
    with pytest.raises(q.LimitError, match=f"{cause}.*exact"):
        q.rate(written(tmp_path, text), method="series")


def test_tolerance_needs_an_observable(tmp_path):
    with pytest.raises(q.InputError, match="ideal readout"):
        q.tolerance(written(tmp_path, "RX 0\nT 0"))


def test_saved_counts_resume_only_for_the_same_rotations(tmp_path):
    text = there_and_back(1, ["T", "CX", "H"])
    options = {"method": "rare", "seed": 1, "workers": 1, "save": tmp_path / "counts.csv"}
    q.logical(written(tmp_path, text), shots=200, **options)
    assert q.logical(written(tmp_path, text), shots=1, **options).details["shots"] == 200
    other = text.replace("T_DAG ", "R_Z(-0.2) ").replace("\nT ", "\nR_Z(0.2) ")
    assert q.logical(written(tmp_path, other), shots=1, **options).details["shots"] == 1
