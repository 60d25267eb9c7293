"""A format string shows no digit that may be wrong."""

import mpmath
import pytest

import q1sym as q


def estimate(value, **fields):
    ends = {key: mpmath.mpf(fields.pop(key)) for key in ("low", "high") if key in fields}
    return q.Estimate(quantity="rate", method="test", value=mpmath.mpf(value), **ends, **fields)


def test_a_series_shows_only_digits_of_the_exact_value():
    text = f"{q.rate(length=64, method='series', p='1e-3', digits=30):.20f}"
    places = len(text) - 2
    assert places >= 3
    assert float(text) == pytest.approx(float(q.rate(length=64, method="exact", p="1e-3")), abs=10**-places)


@pytest.mark.parametrize(
    ("spec", "text"),
    [
        (".10f", "0.0123"),
        (".10e", "1.23e-02"),
        (".10g", "0.0123"),
        (".10", "0.0123"),
        ("f", "0.0123"),
        (".4%", "1.23%"),
        ("*>9.8f", "***0.0123"),
        ("09.8f", "0000.0123"),
        ("8", "  0.0123"),
        (".2f", "0.01"),
        (".1f", "0.0"),
    ],
)
def test_the_precision_falls_to_the_digits_that_are_known(spec, text):
    assert format(estimate("0.0123456789", digits=3), spec) == text
    assert format(estimate("0.0123456789", low="0.01232", high="0.01237"), spec) == text


def test_zeros_count_as_digits():
    assert f"{estimate('0.25', digits=3):.8f} {estimate('123456', digits=2):.0f}" == "0.250 1.2e+05"


def test_a_bound_is_rounded_outwards():
    assert f"{estimate('0.01231', bound='upper'):.1e}" == "<= 1.3e-02"


def test_a_value_without_a_right_digit_shows_its_interval():
    assert "[" in f"{estimate('0.012', low='0.002', high='0.04'):.5f}"
