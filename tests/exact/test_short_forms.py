"""Exact formulas in their channels' eigenvalues."""

import random
from fractions import Fraction

import pytest
import stim
import sympy

import q1sym as q
from q1sym.base.algebra.printing import formula_text
from q1sym.base.algebra.rings import value_of
from q1sym.exact import symbolic
from q1sym.render.equations import displayed
from tests.helpers import CIRCUITS

p = q.p
FLIP, PAIR = 1 - 2 * p, 1 - 16 * p / 15
C4_ZERO = """RX 0 1 2 3
R 4 5 6 7
CX 0 4 1 5 2 6 3 7
CX 1 4 2 5 3 6 0 7
M 4 5 6 7
DETECTOR rec[-1] rec[-2] rec[-3] rec[-4]
CX rec[-4] 1 rec[-4] 2 rec[-3] 2 rec[-1] 3"""


def test_the_smallest_q1_code_prints_in_one_line():
    rate = q.rate(length=4, position=2, method="exact")
    assert str(rate) == "rate = ((1 + (1 - 16*p/15)**2*(1 - 2*p)**4)/2)**2 (exact)"
    assert rate.formula == ((1 + PAIR**2 * FLIP**4) / 2) ** 2
    assert rate.where == {}


def test_knills_first_stage_prints_in_one_line_and_a_stage_without_checks_prints_1():
    zero = q.Stage("zero", stim.Circuit(C4_ZERO))
    pair = q.Stage("pair", stim.Circuit("CX 0 4 1 5 2 6 3 7"), inputs=[zero, zero])
    first, second = q.rate(pair).block_success.related
    assert str(first) == "block success (block zero) = (1 + (1 - 16*p/15)**8*(1 - 2*p)**8)/2 (exact)"
    assert str(second) == "block success (block pair) = 1 (exact)"


def test_a_stage_without_checks_prints_1_after_one_that_has_no_short_form(monkeypatch):
    monkeypatch.setattr(symbolic, "_MOST_SHORT_TERMS", 1)
    zero = q.Stage("zero", stim.Circuit(C4_ZERO))
    pair = q.Stage("pair", stim.Circuit("CX 0 4 1 5 2 6 3 7"), inputs=[zero, zero])
    first, second = q.rate(pair).block_success.related
    assert first.formula == sympy.expand((1 + PAIR**8 * FLIP**8) / 2)
    assert second.formula == 1


def test_one_attempt_with_three_noise_symbols_has_six_terms():
    rate = q.rate(length=8, position=3, schedule="single", method="exact", noise="reset=a,measure=b,gate2=c")
    a, b, c = sympy.symbols("a b c")
    assert len(sympy.Add.make_args(rate.formula)) == 6
    assert set(rate.where.values()) == {1 - 2 * a, 1 - 2 * b, 1 - 16 * c / 15}
    assert rate.formula.free_symbols == {a, b, c}


def test_a_sum_that_is_too_large_to_multiply_out_still_has_its_short_form():
    rate = q.rate(length=16, schedule="single", method="exact", noise="reset=a,measure=b,gate2=c")
    point = {"p": Fraction(0), "a": Fraction(1, 100), "b": Fraction(1, 50), "c": Fraction(1, 30)}
    assert len(rate.formula.args) < 100
    assert abs(value_of(rate.formula, point, 20) / rate.at(digits=20, **point).value - 1) < 1e-15


def test_distillation_is_written_in_the_eigenvalue_of_its_flips():
    path = CIRCUITS / "distillation_15to1_p0.001.stim"
    if not path.exists():
        pytest.skip("the public circuits are absent")
    assert q.rate(path, scale="0.001").formula == (1 + 15 * FLIP**8) / 16


@pytest.mark.slow
def test_distillations_error_is_that_of_bravyi_and_kitaev():
    path = CIRCUITS / "distillation_15to1_p0.001.stim"
    if not path.exists():
        pytest.skip("the public circuits are absent")
    logical = q.logical(path, scale="0.001")
    published = (1 - 15 * FLIP**7 + 15 * FLIP**8 - FLIP**15) / (2 * (1 + 15 * FLIP**8))
    assert sympy.cancel(logical.formula - published) == 0
    assert logical.formula.count_ops() <= published.count_ops() + 8


def test_a_chance_that_related_eigenvalues_hide_is_0():
    """No fault flips both results, though the three eigenvalues do not show it."""
    circuit = "RX 0\nR 1\nCX 0 1\nPAULI_CHANNEL_1(0.1, 0, 0.2) 0\nCX 0 1\nMX 0\nM 1"
    assert q.rate(stim.Circuit(circuit), scale="0.1", outcome="m0=1,m1=1", postselect="none").formula == 0


def _generated(source, folder):
    """Stages that compare an input's qubit with fresh ones. Some have a branch, tries, or T gates."""
    stage = q.Stage("0", stim.Circuit("R 0"), qubits=[0])
    has_t_gates = source.random() < 0.3
    for number in range(1, 2 if has_t_gates else source.randint(2, 4)):
        inputs = [stage] * source.randint(1, 2)
        fresh = range(len(inputs), len(inputs) + source.randint(1, 2))
        gates = [f"CX {a} {b}" for a, b in (source.sample(range(fresh.stop), 2) for _ in range(3))]
        if has_t_gates:
            gates.append("H 0\nT 0\nT_DAG 0\nH 0")
        checks = [f"M {qubit}\nDETECTOR rec[-1]" for qubit in range(1, fresh.stop)]
        circuit = folder / f"{number}.stim"
        circuit.write_text("\n".join([f"R {' '.join(map(str, fresh))}", *gates, *checks]))
        again = q.Branch({"D0": 1}, stim.Circuit("R 1\nCX 0 1\nM 1\nDETECTOR rec[-1]"))
        branches = [again] if source.random() < 0.4 and not has_t_gates else []
        tries = source.choice([None, 2])
        stage = q.Stage(str(number), circuit, inputs=inputs, qubits=[0], branches=branches, tries=tries)
    return stage


@pytest.mark.parametrize("seed", range(10))
def test_every_short_form_equals_its_display_its_expansion_and_the_sum_of_numbers(seed, tmp_path):
    source = random.Random(seed)
    noise = source.choice([None, "bias=eta", "measure=m", "gate2=p/2,reset=1e-2"])
    for result in q.rate(_generated(source, tmp_path), method="exact", noise=noise):
        point = {name: Fraction(source.randint(1, 99), 1000) for name in sorted(result.symbols)}
        forms = [result.formula, sympy.sympify(formula_text(result.formula))]
        if result.order is not None:
            continue
        display = displayed(result._record())
        if display.order is None:
            forms.append(display.sides[0].xreplace(result.where))
        if result.symbols == {"p"}:
            forms.append(result.expand())
        expected = result.at(digits=20, **point).value
        for form in forms:
            assert abs(value_of(form, point, 20) / expected - 1) < 1e-15
