"""Published values, and those of other methods.

The long digits and the series of the T circuits are Wan and Zapirain's (arXiv:2609.18922).
"""

from fractions import Fraction

import flint
import numpy as np
import pytest
import sympy

import q1sym as q
from q1sym.exact import contraction
from tests.exact.contraction.circuits import (
    FLIPPED,
    MILLI,
    graph_and_noise,
    matches,
    planned,
    planned_text,
)
from tests.helpers import INPUTS, PROTOCOLS

p = sympy.Symbol("p")


@pytest.fixture
def distance_3(circuits):
    return planned(circuits / "cultivation_d3_t_gate_p0.001.stim", scale=0.001)


def test_cultivation_with_t_gates_has_forty_right_digits(distance_3):
    found = contraction.values(distance_3, MILLI, [FLIPPED], digits=42)
    assert matches(found.acceptance, "0.6867847489562792139879321267527913783480")
    assert matches(found.means[0], "8.982790954282404380114989012436261528886e-7")


def test_cultivation_with_s_gates(circuits):
    plan = planned(circuits / "cultivation_d3_s_gate_p0.001.stim")
    found = contraction.values(plan, {}, [FLIPPED], digits=13)
    assert matches(found.acceptance, "0.686784897714")
    assert matches(found.means[0], "3.41662647e-7")


def test_cultivation_has_the_published_series(distance_3):
    series = contraction.coefficients(distance_3, 4, [FLIPPED])
    x = flint.fmpq_series([0, 1], prec=5)
    acceptance, failure = (
        sum(flint.fmpq(term.p, term.q) * (x / (1 + x)) ** power for power, term in enumerate(terms))
        for terms in (series.acceptance, series.totals[0])
    )
    published = ["0", "0", "32/75", "2009039/4500", "1183791011/54000"]
    assert list(map(str, (failure / acceptance).coeffs())) == published
    assert not contraction.has_polynomials(distance_3)


@pytest.mark.parametrize("exponent", [8, 40])
def test_a_tiny_rate_keeps_its_digits(distance_3, exponent):
    found = contraction.values(distance_3, {"p": Fraction(1, 10**exponent)}, [FLIPPED], digits=8)
    assert found.digits >= 8
    assert matches(found.means[0], f"4.267e-{2 * exponent + 1}")


def test_no_noise_gives_exact_values(distance_3):
    found = contraction.values(distance_3, {"p": Fraction(0)}, [FLIPPED])
    assert (found.acceptance, found.means[0], found.digits) == (1, 0, float("inf"))


def test_distillation_has_its_closed_form(circuits):
    plan = planned(circuits / "distillation_15to1_p0.001.stim", scale=0.001)
    assert contraction.has_polynomials(plan)
    whole, s = contraction.polynomials(plan, [FLIPPED]), 1 - 2 * p
    assert whole.acceptance == sympy.expand((1 + 15 * s**8) / 16)
    assert whole.totals[0] == sympy.expand((1 + 15 * s**8 - 15 * s**7 - s**15) / 32)


def test_formulas_hold_several_symbols(tmp_path):
    text = "RX 0\nT 0\nT_DAG 0\nMX 0\nDETECTOR rec[-1]"
    plan = planned_text(tmp_path, text, noise="reset=0,gate1=p,measure=m")
    m = sympy.Symbol("m")
    expected = sympy.expand((1 + (1 - 4 * p / 3) ** 2 * (1 - 2 * m)) / 2)
    assert contraction.polynomials(plan).acceptance == expected
    assert contraction.coefficients(plan, 1).acceptance == (expected.coeff(p, 0), expected.coeff(p, 1))


def test_series_hold_plain_numbers_and_quotients(tmp_path):
    text = "RX 0\nT 0\nT_DAG 0\nMX 0\nDETECTOR rec[-1]"
    plan = planned_text(tmp_path, text, noise="reset=1/7,gate1=p/(3+p),measure=0")
    expected = (1 + (1 - 4 * p / (9 + 3 * p)) ** 2 * 5 / 7) / 2
    terms = sympy.series(expected, p, 0, 4).removeO()
    assert contraction.coefficients(plan, 3).acceptance == tuple(terms.coeff(p, power) for power in range(4))


@pytest.mark.parametrize(
    ("length", "position", "expected"),
    [(64, 5, "0.474845092695"), (128, 16, "0.194457880419"), (128, 45, "0.169800559485")],
)
@pytest.mark.slow
def test_long_q1_codes(length, position, expected):
    found = contraction.values(planned(length=length, position=position), MILLI, digits=13)
    assert matches(found.acceptance, expected)


@pytest.mark.parametrize("position", [2, 7, 12])
def test_q1_agrees_with_the_recursion(position):
    options = {"length": 16, "position": position, "noise": "idle=p/10,bias=3"}
    expected = q.rate(**options, p="1e-3", method="exact", schedule="4")
    assert float(contraction.values(planned(**options), MILLI, digits=14).acceptance) == pytest.approx(
        float(expected), rel=1e-9
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("series_gap", "1.05102e-8"),
        ("series_next_order", "1.01488899e-10"),
        ("series_gap_default", "1.1e-10"),
    ],
)
def test_rates_whose_first_terms_mislead(name, expected):
    found = contraction.values(planned(INPUTS / f"{name}.stim"), {}, [FLIPPED], digits=10)
    assert matches(found.means[0], expected)


@pytest.mark.slow
def test_the_golay_preparation():
    graph, noise = graph_and_noise(PROTOCOLS / "golay" / "flat.stim")
    assert matches(
        contraction.values(contraction.plan(graph, noise), MILLI, digits=13).acceptance, "0.601191989980"
    )


def test_slopes_add_up_to_the_derivative_of_the_series(distance_3):
    rate = flint.fmpq(1, 10**9)
    slopes = contraction.derivatives(distance_3, {"p": Fraction(1, 10**9)}, FLIPPED, digits=12)
    series = contraction.coefficients(distance_3, 4, [FLIPPED])
    for terms, total in (
        (series.acceptance, sum(slope.acceptance for slope in slopes)),
        (series.totals[0], sum(slope.total for slope in slopes)),
    ):
        expected = sum(power * flint.fmpq(term.p, term.q) * rate**power for power, term in enumerate(terms))
        assert float(total) == pytest.approx(float(expected), rel=1e-11, abs=0)
        assert total.rel_accuracy_bits() > 33


def test_a_rate_that_is_zero_is_proven_so(tmp_path):
    text = "RX 0\nT 0\nE(0.1) Y0\nELSE_CORRELATED_ERROR(0.1) X0\nT_DAG 0\nMX 0\nDETECTOR rec[-1]\n"
    text += "MX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    found = contraction.values(planned_text(tmp_path, text), {}, [FLIPPED])
    assert found.totals[0].is_zero()
    assert matches(found.acceptance, "0.905000000000")


def test_a_flip_that_no_fault_causes_has_the_chance_zero(tmp_path):
    text = "X_ERROR(0.1) 0\nCX 0 1\nM 0 1\nDETECTOR\n"
    text += "OBSERVABLE_INCLUDE(0) rec[-1]\nOBSERVABLE_INCLUDE(1) rec[-2]"
    found = contraction.values(planned_text(tmp_path, text), {}, list(np.eye(4)))
    assert [total.is_zero() for total in found.totals] == [False, True, True, False]
