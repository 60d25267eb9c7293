"""Circuits past the direct sums, as users ask about them.

Long digits are Wan and Zapirain's (arXiv:2609.18922).
"""

import math

import pytest
import stim
import sympy

import q1sym as q
from q1sym.reporting.study.planning import plan_study
from q1sym.reporting.study.reading import read_study
from tests.helpers import INPUTS, PROTOCOLS, ROOT, agrees, related, rounds_to

TURNED = "RX 0\n{} 0\nX_ERROR(0.1) 0\n{} 0\nMX 0\nDETECTOR rec[-1]\n"


def written(tmp_path, text):
    (tmp_path / "circuit.stim").write_text(text)
    return tmp_path / "circuit.stim"


def test_cultivation_at_distance_3_has_thirty_digits_and_its_series(circuits):
    file = circuits / "cultivation_d3_t_gate_p0.001.stim"
    assert rounds_to(q.rate(file, digits=30).value, "0.686784748956279213987932126753")
    assert rounds_to(q.logical(file, digits=30).value, "8.98279095428240438011498901244e-7")
    x = sympy.Symbol("x")
    in_x = sympy.series(
        q.logical(file, scale=0.001, order=4).formula.subs(q.p, x / (1 + x)), x, 0, 5
    ).removeO()
    assert [*map(str, in_x.as_poly().all_coeffs()[:3])] == ["1183791011/54000", "2009039/4500", "32/75"]
    assert q.logical(file, scale=0.001).order == 3


@pytest.mark.parametrize(
    ("name", "scale", "expected"),
    [
        ("t_gate_p0.005", 0.005, "3.32842537e-9"),
        pytest.param("s_gate_p0.001", 0.001, "3.0804e-10", marks=pytest.mark.slow),
    ],
)
def test_cultivation_at_distance_5_is_exact_by_default(circuits, name, scale, expected):
    found = q.logical(circuits / f"cultivation_d5_{name}.stim", scale=scale, p="1e-3", digits=9)
    assert found.method == "exact"
    assert rounds_to(found.value, expected)


def test_distillation_has_its_closed_form(circuits):
    file, s = circuits / "distillation_15to1_p0.001.stim", 1 - 2 * q.p
    assert sympy.expand(q.rate(file, scale=0.001).formula - (1 + 15 * s**8) / 16) == 0
    published = (1 + 15 * s**8 - 15 * s**7 - s**15) / (2 + 30 * s**8)
    assert sympy.cancel(q.logical(file, scale=0.001).formula - published) == 0


@pytest.mark.slow
def test_the_golay_stages_are_exact_by_default():
    rate = q.rate(PROTOCOLS / "golay" / "stages.toml", p="1e-3", digits=12)
    assert (rate.method, rounds_to(rate.value, "0.717140426787")) == ("exact", True)


def test_a_q1_code_past_the_recursion_is_contracted():
    rate = q.rate(length=128, position=16, p="1e-3", method="exact", digits=12)
    assert rounds_to(related(rate, "single_attempt_rate")[0].value, "0.194457880419")


@pytest.mark.parametrize(
    ("name", "expected"),
    [("gap_default", "1.1e-10"), ("gap", "1.05102e-8"), ("next_order", "1.01488899e-10")],
)
def test_rates_whose_first_terms_mislead_are_exact_by_default(name, expected):
    found = q.logical(INPUTS / f"series_{name}.stim", digits=9)
    assert (found.method, rounds_to(found.value, expected)) == ("exact", True)


def test_formulas_hold_square_roots(tmp_path):
    turns = "RX 0\nT 0\nH 0\nT 0\nH 0\nT 0\n{}\nT_DAG 0\nH 0\nT_DAG 0\nH 0\nT_DAG 0\n"
    file = written(tmp_path, turns.format("X_ERROR(0.1) 0") + "MX 0\nDETECTOR rec[-1]")
    whole, cut = q.rate(file, scale=0.1), q.rate(file, scale=0.1, order=1)
    assert whole.formula.has(sympy.sqrt(2))
    assert float(whole.formula.subs(q.p, 0.2)) == pytest.approx(float(whole.at(0.2)))
    assert cut.formula == whole.expand(1)
    assert sympy.simplify(cut.coefficients[1] - whole.formula.diff(q.p).subs(q.p, 0)) == 0


def test_other_angles_have_values_and_no_formula(tmp_path, cli):
    file = written(tmp_path, TURNED.format("R_Z(0.1)", "R_Z(-0.1)"))
    assert float(q.rate(file)) == pytest.approx(1 - 0.1 * math.sin(0.1 * math.pi) ** 2)
    with pytest.raises(q.LimitError, match="with p"):
        _ = q.rate(file, scale=0.1).formula
    assert "0.990451" in cli("rate --scale 0.1 --circuit", file).out


def test_a_tagged_t_gate_is_a_t_gate():
    assert float(q.rate(INPUTS / "tsim_t_user_tag.stim")) == pytest.approx(0.95)


def test_an_edited_graph_takes_t_gates():
    graph = q.graph(stim.Circuit(TURNED.format("S", "S_DAG")))
    for node, name in graph.nodes(data="name"):
        graph.nodes[node]["name"] = {"S": "T", "S_DAG": "T_DAG"}.get(name, name)
    assert float(q.rate(graph)) == pytest.approx(0.95)


def test_stages_and_branches_take_t_gates():
    magic = q.Stage("magic", stim.Circuit("RX 0\nS[T] 0\nX_ERROR(0.2) 0"), postselect="none")
    undo = stim.Circuit("S_DAG[T] 0\nMX(0.1) 0\nDETECTOR rec[-1]")
    assert float(q.rate(q.Stage("read", undo, inputs=[magic]))) == pytest.approx(0.82)
    again = q.Branch({"D0": 1}, stim.Circuit("MX(0.1) 0\nDETECTOR rec[-1]"))
    assert float(q.rate(q.Stage("read", undo, inputs=[magic], branches=[again]))) == pytest.approx(
        0.82 + 0.09
    )


@pytest.mark.parametrize("options", [{}, {"method": "sample"}], ids=str)
def test_a_random_detector_is_named(tmp_path, options):
    file = written(tmp_path, "M 1\nDETECTOR rec[-1]\n" + TURNED.format("T", "T"))
    with pytest.raises(q.InputError, match=r"circuit\.stim, line 8: this detector is random"):
        q.rate(file, **options)


def test_less_memory_gives_the_same_digits():
    options = {"p": "1e-3", "digits": 15, "workers": 1}
    file = PROTOCOLS / "golay" / "flat_pair.stim"
    assert str(q.rate(file, max_memory=0.002, **options)) == str(q.rate(file, **options))


@pytest.mark.slow
def test_only_proven_digits_are_printed():
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=3, rounds=11, after_clifford_depolarization=0.01
    )
    found = q.logical(circuit, postselect="none", decoder=lambda seen: seen[:, 0], method="exact", digits=30)
    assert 8 <= found.digits < 16
    assert any("fewer digits" in note for note in found.notes)


def test_too_large_a_sum_is_refused_with_its_cost_and_a_method():
    with pytest.raises(q.LimitError, match=r'2\^\d+ .*method="series"'):
        q.rate(length=256, schedule="single", p="1e-3", method="exact")


@pytest.mark.slow
def test_tsim_samples_beside_what_would_act_only_on_a_leaked_qubit():
    pytest.importorskip("tsim")
    text = "RX 0\nT 0\nZ_ERROR(0.1) 0\nRELAX(0.3) 0\nT_DAG 0\nMX 0\nDETECTOR rec[-1]"
    assert agrees(q.rate(text, method="sample", shots=10_000, seed=1, workers=1), 0.9)


@pytest.mark.slow
def test_tsim_samples_agree_repeat_and_resume(tmp_path):
    pytest.importorskip("tsim")
    text = "RX 0 1\nT 0 1\nDEPOLARIZE2(0.2) 0 1\nT_DAG 0 1\nMX !0 !1\n"
    text += "DETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]"
    file, options = written(tmp_path, text), {"method": "sample", "seed": 1, "workers": 1}
    for question in (q.rate, q.logical):
        first = question(file, shots=100_000, save=tmp_path / "counts.csv", **options)
        assert agrees(first, question(file))
        assert question(file, shots=100_000, **options).value == first.value
        assert question(file, shots=1, save=tmp_path / "counts.csv", **options).value == first.value


def test_the_cultivation_study_reads_its_circuits_from_a_named_folder(circuits):
    plan = plan_study(read_study(ROOT / "reports" / "cultivation" / "study.toml", circuits))
    assert [subject.protocol.is_clifford for subject in plan.subjects.values()] == [True, False] * 2 + [
        False
    ] * 3
    assert not plan.warnings
