import mpmath
import pytest

import q1sym as q
from q1sym.render.data import csv_text
from q1sym.render.grid import cell_text
from q1sym.results.digits import sampled, truncated


@pytest.mark.parametrize(
    ("rule", "numbers", "text"),
    [
        (sampled, ("0.710123", "0.70921", "0.71104"), "0.7101 [0.7092, 0.7111]"),
        (sampled, ("0", "0", "3.689e-6"), "0 [0, 4e-6]"),
        (truncated, ("0.264007", "0.263997", "0.264017"), "0.2640 (truncation 1e-5)"),
        (truncated, ("0.264007", "0.26400699", "0.26400701"), "0.264007"),
    ],
)
def test_a_table_shows_only_the_digits_that_count(rule, numbers, text):
    assert cell_text(rule(*map(mpmath.mpf, numbers), 6)) == text


def test_text_in_a_csv_is_never_a_formula():
    assert csv_text([{"protocol": "=1+1", "value": "-2.5"}]).splitlines()[1].startswith("'=1+1,,,,-2.5")


def test_a_notebook_gets_latex_a_table_and_a_picture():
    rate = q.rate(length=16)
    assert r"\tfrac{8}{15}" in rate._repr_latex_()
    assert "<mfrac><mrow><mn>8</mn></mrow><mrow><mn>15</mn>" in q.faults(length=4)._repr_html_()
    assert rate.plot()._repr_png_().startswith(b"\x89PNG")
