import random
from decimal import Decimal

import mpmath
import pytest

import q1sym as q
from q1sym.base.records.digits import sampled, truncated
from q1sym.render.data import csv_text
from q1sym.render.grid import cell_text


@pytest.mark.parametrize(
    ("rule", "numbers", "text"),
    [
        (sampled, ("0.710123", "0.70921", "0.71104"), "0.7101 [0.7092, 0.7111]"),
        (sampled, ("0", "0", "3.689e-6"), "0 [0, 4e-6]"),
        (truncated, ("0.264007", "0.263997", "0.264017"), "0.2640 (truncation 2e-5)"),
        (truncated, ("0.351988", "0.345226", "0.358882"), "0.35 (truncation 0.009)"),
        (truncated, ("0.352", "0.338", "0.366"), "0.35 [0.33, 0.37]"),
        (truncated, ("0.264007", "0.26400699", "0.26400701"), "0.264007"),
    ],
)
def test_a_table_shows_only_the_digits_that_count(rule, numbers, text):
    assert cell_text(rule(*map(mpmath.mpf, numbers), 6)) == text


def test_a_series_shows_figures_that_are_right_and_an_error_that_holds_the_truth():
    rng = random.Random(0)
    for _ in range(2000):
        value = 10 ** rng.uniform(-5, 1)
        low, high = (value * (1 + sign * 10 ** rng.uniform(-5, -0.5)) for sign in (-1, 1))
        shown = truncated(*map(mpmath.mpf, (value, low, high)), 6)
        if shown.interval:
            assert float(shown.interval[0]) <= low < high <= float(shown.interval[1])
        else:
            unit = 10.0 ** Decimal(shown.value).as_tuple().exponent
            furthest = max(high - float(shown.value), float(shown.value) - low)
            assert furthest <= float(shown.error) <= unit * (1 + 1e-9)
            assert unit <= value / 9


def test_text_in_a_csv_is_never_a_formula():
    assert csv_text([{"protocol": "=1+1", "value": "-2.5"}]).splitlines()[1].startswith("'=1+1,,,,-2.5")


def test_a_notebook_gets_latex_a_table_and_a_picture():
    rate = q.rate(length=16)
    assert r"\tfrac{8}{15}" in rate._repr_latex_()
    assert "<mfrac><mrow><mn>8</mn></mrow><mrow><mn>15</mn>" in q.faults(length=4)._repr_html_()
    assert rate.plot()._repr_png_().startswith(b"\x89PNG")
