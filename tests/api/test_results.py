"""Results have named parts, and their arithmetic keeps every caveat."""

import operator
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import q1sym as q
from q1sym.base.records.results import Bound

OPERATORS = [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow]


def estimate(value, low=None, high=None, **fields):
    low, high = (end and mpmath.mpf(end) for end in (low, high))
    return q.Estimate(quantity="a", method="exact", value=mpmath.mpf(value), low=low, high=high, **fields)


@pytest.fixture(scope="module")
def rate():
    return q.rate(length=16, p="1e-3")


def test_related_results_are_found_by_name(rate):
    assert (rate.single_attempt_rate.quantity, rate.single_attempt_rate.method) == (
        "single_attempt_rate",
        "exact",
    )
    assert rate.model.value == q.rate(length=16, p="1e-3", method="model").value != rate.value
    assert rate.model.single_attempt_rate.method == "model"
    blocks = [rate.part("block_success", block=block) for block in ([0, 2], "2,4")]
    assert [block.value for block in rate.block_success.related] == [block.value for block in blocks]
    assert float(blocks[0] * blocks[1]) == pytest.approx(float(rate))
    assert {"block_success", "model"} <= set(dir(rate))
    assert "x" not in dir(rate)
    with pytest.raises(AttributeError, match="single_attempt_rate"):
        _ = rate.single_attempt


def test_formulas_and_tables_have_parts_too():
    assert q.cost(length=4).measurements.at(0) == q.cost(length=4, p=0).measurements
    assert len(q.rate(length=16).block_success) == 2
    assert len(q.rate(length=16, p="1e-3,1e-4").single_attempt_rate) == 2


@pytest.mark.parametrize("operation", OPERATORS)
@pytest.mark.parametrize("p", ["1e-2", "1e-5", "1e-7"])
def test_every_digit_of_a_calculation_is_right(operation, p):
    formula = q.rate(length=4, position=3, method="exact")
    rough, fine = (operation(1 - formula.at(p, digits), formula.at("1e-3", digits)) for digits in (6, 40))
    if rough.low is not None:
        assert rough.low <= fine.value <= rough.high
    else:
        shown = mpmath.mpf(f"{rough:.30e}")
        assert abs(shown - fine.value) <= 10 ** (mpmath.floor(mpmath.log10(abs(shown))) + 1 - rough.digits)


def test_a_complement_loses_digits():
    assert str(1 - estimate("0.999123")) == "1 - a = 8.77e-4 (exact)"


@pytest.mark.parametrize("operation", OPERATORS)
def test_an_interval_holds_the_results_of_its_operands_intervals(operation):
    found = operation(estimate(0.5, 0.4, 0.7), estimate(0.2, 0.1, 0.3))
    every = operation(np.linspace(0.4, 0.7, 9)[:, None], np.linspace(0.1, 0.3, 9))
    assert (float(found.low), float(found.high)) == pytest.approx((every.min(), every.max()))


def test_a_bound_turns_with_the_operation():
    most = estimate(0.25, bound=Bound.UPPER)
    assert [found.bound for found in (2 * most, most**2, most + most)] == ["upper"] * 3
    assert [found.bound for found in (1 - most, 1 / most, -most, 0.5**most)] == ["lower"] * 4
    assert not (most / most).reliable
    assert not ((most - 0.1) ** 2).reliable


def test_doubts_are_kept():
    assert not (1 + estimate(0.5, reliable=False)).reliable
    assert not (1 / estimate(0.1, -0.1, 0.3)).reliable
    assert (estimate(0.5) / 0).value is None
    assert (2 * estimate(0.5, notes=("Mind this.",))).notes == ("Mind this.",)
    with pytest.raises(q.InputError, match="caveat"):
        _ = q.rate(length=4) * estimate(0.5, 0.4, 0.6)


def test_comparisons_warn_where_intervals_leave_them_open(rate):
    assert 0.5 < rate < Fraction(99, 100) < np.int64(1) > rate >= rate
    assert rate < float("inf")
    assert q.tolerance(length=16, order=1) + 1 == 2
    with pytest.warns(UserWarning, match="order open"):
        assert estimate(0.5, 0.4, 0.6) < estimate(0.55)


def test_a_formula_calculates_as_sympy_does():
    formula = q.rate(length=4, position=3, method="exact")
    assert (1 - formula) / formula == (1 - formula.formula) / formula.formula


def test_tables_calculate_value_by_value(rate):
    table = q.rate(length=16, p="1e-3,1e-4")
    assert (1 - table).related[0] == 1 - rate
    assert [float(ratio) for ratio in (table / table).related] == [1, 1]


def test_a_calculated_result_serves_as_p_and_can_be_pickled():
    p = pickle.loads(pickle.dumps(estimate("0.002") / 2))
    assert q.rate(length=4, p=p) == q.rate(length=4, p="1e-3")
