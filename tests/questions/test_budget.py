from fractions import Fraction

import pytest
import sympy

import q1sym as q
from tests.helpers import factories, related


def slope(factory, method, **options):
    return q.rate(factory, method=method, order=1, **options).formula - 1


@pytest.mark.parametrize("noise", ["", "measure=5*p,idle=p/10,bias=3"])
@pytest.mark.parametrize(
    "factory",
    [*factories(16)[::3], q.Factory(q.Q1Code(64)), q.Factory(q.Q1Code(32), schedule="single")],
    ids=str,
)
def test_the_models_mistakes_add_up_to_its_first_order_error(factory, noise):
    (account,) = related(q.faults(factory, noise=noise), "model_error")
    difference = slope(factory, "series", noise=noise) - slope(factory, "model", noise=noise)
    assert sum(row["exact_minus_model"] for row in account.rows[:-1]) == difference


@pytest.mark.parametrize("method", ["model", "exact"])
def test_the_shares_of_the_discards_add_up_to_the_rates_slope(method):
    factory = q.Factory(q.Q1Code(16))
    result = q.rate(factory, method=method, budget=True)
    for table in related(result, "budget_by_kind") + related(result, "budget_by_level"):
        assert sum(row["discards"] for row in table.rows) == -slope(factory, method)
        assert sum(row["share"] for row in table.rows) == 1


@pytest.mark.parametrize("method", ["model", "exact", "series"])
def test_derivatives_are_those_of_the_formula_in_each_rate(method):
    names = {"reset": "r", "gate2": "g", "measure": "m"}
    formula = q.rate(length=4, position=3, noise=names, method=method.replace("series", "exact")).formula
    found = related(q.rate(length=4, position=3, method=method, p="1e-4", budget=True), "rate_derivative")
    slopes = {one.labels["parameter"]: float(one) for one in found}
    for key, name in names.items():
        expected = formula.diff(sympy.Symbol(name)).subs(dict.fromkeys(names.values(), Fraction(1, 10000)))
        assert slopes[key] == pytest.approx(float(expected), rel=1e-7)
    assert slopes["p"] == pytest.approx(sum(slopes[key] for key in names))
