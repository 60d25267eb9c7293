"""What a reader is shown of a formula."""

import re

import pytest
import sympy

import q1sym as q
from q1sym.base.algebra.biases import collected
from q1sym.base.algebra.printing import formula_text
from q1sym.render.mathematics import formula_math
from q1sym.render.typesetting import math_latex

p, eta, j, N = sympy.symbols("p eta j N")


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("p_2", "p_{2}"),
        ("p2", "p_{2}"),
        ("epsilon_0", r"\epsilon _{0}"),
        ("p_CX", r"p_{\text{CX}}"),
        ("idle_rate", r"\text{idle\_rate}"),
    ],
)
def test_a_letter_with_a_subscript_is_mathematics(name, latex):
    assert math_latex(formula_math(sympy.Symbol(name))) == latex


def test_a_factorys_rate_is_written_in_its_blocks_successes():
    rate = q.rate(length=16, factory_size=2)
    first, second = (block.formula for block in rate.block_success.related)
    assert rate.where[sympy.Symbol("S_0_2")] == first
    assert rate.where[sympy.Symbol("S_2_4")] == second
    assert "S_0_2**8" in str(rate)
    assert "S_{0,2}^{8}" in rate.latex()
    assert rate.formula.free_symbols == {p}


def test_an_abbreviation_is_never_a_symbol_of_the_users():
    rate = q.rate(length=8, schedule="single", method="exact", noise="measure=lambda_1")
    assert rate.where
    assert not rate.where.keys() & rate.formula.free_symbols


def test_fractions_in_a_bias_are_collected():
    apart = 1 - 10 * p / (3 * eta + 12) - 2 * eta * p / (3 * eta + 12)
    assert formula_text(collected(apart)) == "1 - 2*p*(5 + eta)/(3*(4 + eta))"
    assert "1 - 2*p*(5 + eta)/(3*(4 + eta))" in str(q.rate(length=16, noise="bias=eta"))


def test_a_long_formula_is_shown_as_a_labelled_series_and_stays_complete():
    rate = q.rate(length=32, schedule="single", method="exact")
    shown = str(rate).removeprefix("rate = ")
    series, label = shown.split(" + ... ")
    assert label == "(exact, shown as a series to order 3)"
    assert sympy.sympify(series) == rate.expand(3)
    assert "O(p^{4})" in rate.latex()
    assert rate.order is None
    assert sympy.degree(rate.expand(), p) > 100


@pytest.mark.slow
def test_a_study_with_values_prints_its_fault_classes_as_formulas(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        "[[protocol]]\nname = 'small'\nlength = 4\n[[analysis]]\ncommand = 'faults'\np = '1e-3'\n"
    )
    q.report(study, out=tmp_path / "report", pdf=False)
    report = tmp_path / "report"
    shown = re.findall(
        r"listing\{(.*?)\}", (report / "report.tex").read_text().partition("begin{document}")[2]
    )
    assert any(r"\tfrac{4}{5}\,p" in (report / "fragments" / f"{name}.tex").read_text() for name in shown)


def test_expand_prints_every_term():
    rate = q.rate(length=4, position=3, method="exact", expand=True)
    shown = str(rate).removeprefix("rate = ").removesuffix(" (exact)")
    assert sympy.sympify(shown) == sympy.expand(q.rate(length=4, position=3, method="exact").formula)
    assert rate.latex().count("p^{") == sympy.degree(rate.formula, p) - 1


@pytest.mark.parametrize(
    "formula",
    [
        (1 - p) ** (8 * N / 3 + sympy.Rational(4, 3)) * (1 - p / 3) ** (2**j * (j - 1)),
        (1 - p) ** (sympy.log(N) / sympy.log(2) + sympy.sqrt(N)),
        sympy.Piecewise((p, N > 1), (2 * p, True)),
        p / (3 * (1 - p) ** 2 * eta) - (1 - p) ** sympy.Rational(3, 2),
    ],
)
def test_complete_text_reads_back_as_the_formula(formula):
    assert sympy.simplify(sympy.sympify(formula_text(formula)) - formula) == 0
