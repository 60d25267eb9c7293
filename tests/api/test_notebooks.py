"""Results in the hands of sympy, matplotlib and pandas users."""

import json
import re

import pytest
import stim
import sympy
from matplotlib.figure import Figure

import q1sym as q
from tests.helpers import INPUTS

FLIP = stim.Circuit("M 0\nDETECTOR rec[-1]")
"""Accepted unless exactly one of the reset and the measurement fails."""


def test_sympy_takes_a_formula_and_a_value():
    rate, own = q.rate(FLIP), sympy.Symbol("own", positive=True)
    assert sympy.diff(rate, q.p).expand() == 4 * q.p - 2
    assert sympy.integrate(rate, (q.p, 0, 1)) == sympy.Rational(2, 3)
    assert sympy.lambdify(q.p, sympy.sympify(rate, strict=True))(0.25) == 0.625
    assert sympy.diff(q.rate(FLIP, noise={"measure": own}), own).expand() == 2 * q.p - 1
    assert (q.p * rate.at("0.25")).coeff(q.p) == sympy.Float(0.625, 6)


def test_a_format_keeps_the_caveat_and_every_digit_that_is_right():
    rate = q.rate(length=4, method="exact")
    assert f"{rate.at('1e-3'):.2e} {rate.at('1e-3'):.1%}" == "9.90e-01 99.0%"
    assert f"{rate.at('1e-3')}" == str(rate.at("1e-3"))
    assert f"{q.rate(FLIP, p='1e-20', digits=30):.22f}" == "0.9999999999999999999800"
    doubted = q.logical(INPUTS / "series_gap.stim", method="series", order=1)
    assert re.match("unreliable: |<= ", f"{doubted:.1e}")


def test_plots_share_the_callers_axes():
    figure = Figure()
    left, right = figure.subplots(1, 2)
    for length in (4, 8):
        assert q.rate(length=length, p="1e-3,1e-2").plot(ax=right) is figure
    assert not left.lines
    assert len({line.get_color() for line in right.lines}) == 2
    with pytest.raises(q.InputError, match="ax="):
        q.rate(length=4).plot(left)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: q.rate(length=4, p="1e-3,1e-2", method="sample", shots=1000, seed=1),
        lambda: q.logical(INPUTS / "two_observables.stim", budget=True),
        lambda: q.design(target="1e-3", p="1e-3", max_length=16),
    ],
)
def test_rows_hold_only_plain_values(ask):
    rows = ask().to_dicts()
    assert any(type(value) is float for row in rows for value in row.values())
    assert len(json.loads(json.dumps(rows))) == len(rows)


def test_a_rows_numbers_are_those_of_its_estimate():
    estimate = q.rate(FLIP, p="0.25", method="sample", shots=1000, seed=1)
    row = estimate.to_dicts()[0]
    assert [row[key] for key in ("p", "value", "low", "high")] == [
        0.25,
        *map(float, (estimate.value, estimate.low, estimate.high)),
    ]


@pytest.mark.parametrize(
    ("ask", "named"),
    [
        (lambda: q.rate(length=4, seed=1), 'seed is for sampling. Add method="sample"'),
        (lambda: q.rate(length=4, max_memory=1), "max_memory is for exact sums"),
        (lambda: q.logical(INPUTS / "random_observable.stim"), "random_observables"),
        (lambda: q.rate(length=4, metod="exact"), "method"),
    ],
)
def test_an_error_names_keywords(ask, named):
    with pytest.raises(q.InputError, match=named) as refusal:
        ask()
    assert "--" not in str(refusal.value)


def test_a_notebook_shows_typeset_formulas_with_sliders_and_tables_that_sort():
    formula = q.rate(FLIP, noise={"measure": "p"})._repr_html_()
    assert "<math>" in formula
    assert "<output>0.001</output>: <output>0.998002; exact</output>" in formula
    assert "<button" in q.rate(FLIP, p="1e-3,1e-2")._repr_html_()
    assert 'type="range"' not in q.rate(FLIP, noise={"measure": "m"})._repr_html_()
