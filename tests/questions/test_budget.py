from fractions import Fraction

import pytest
import stim
import sympy

import q1sym as q
from tests.helpers import PROTOCOLS, factories, related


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


CHECKED = "X_ERROR[a](0.02) 0\nCX 0 1\nM[b](0.01) 1\nDETECTOR rec[-1]\nM 2\nDETECTOR rec[-1]\nM(0.03) 0\n"
CHECKED += "OBSERVABLE_INCLUDE(0) rec[-1]\n"


def budget_tables(result):
    return {one.quantity: (one.method, one.title, one.rows) for one in result if "budget" in one.quantity}


@pytest.mark.parametrize(
    ("question", "options"),
    [(q.rate, {}), (q.rate, {"scale": "0.01"}), (q.logical, {})],
    ids=["rate", "scaled rate", "logical"],
)
def test_a_branch_that_never_runs_changes_no_table(tmp_path, question, options):
    (tmp_path / "main.stim").write_text(CHECKED)
    (tmp_path / "never.stim").write_text("X_ERROR(0.3) 3\nM 3\nDETECTOR rec[-1]")
    plain = 'format = 1\n[[stage]]\nname = "main"\ncircuit = "main.stim"\n'
    (tmp_path / "plain.toml").write_text(plain)
    (tmp_path / "branch.toml").write_text(
        plain + '[[stage.branch]]\nwhen = { D1 = 1 }\ncircuit = "never.stim"'
    )
    without, beside = (
        budget_tables(question(tmp_path / name, budget=True, **options))
        for name in ("plain.toml", "branch.toml")
    )
    assert len(without) == 5
    assert repr(without) == repr(beside)


PAIR = q.Stage("pair", stim.Circuit("R 0 1\nCX 0 1\nM 1"), tries=2)


@pytest.mark.parametrize(
    "subject",
    [
        PROTOCOLS / "steane/second_chance.toml",
        q.Stage("both", stim.Circuit("CX 0 1\nM 1"), inputs=[PAIR, PAIR]),
        q.Factory(q.Q1Code(16)),
    ],
    ids=["branches", "tries", "Q1"],
)
def test_the_formulas_are_the_first_order_of_the_exact_budget(subject):
    formulas = budget_tables(q.rate(subject, method="exact", budget=True))
    values = budget_tables(q.rate(subject, method="exact", budget=True, p="1e-7"))
    assert formulas.keys() == values.keys()
    for name, (method, _, rows) in values.items():
        assert (formulas[name][0], method) == ("series", "exact")
        expected = sorted(float(row["discards"].subs("p", 1)) for row in formulas[name][2])
        found = sorted(float(row["discards"]) * 1e7 for row in rows)
        assert [size for size in found if abs(size) > 1e-4] == pytest.approx(expected, rel=1e-4)


def test_past_listing_the_histories_the_budget_is_by_kind():
    result = q.rate(PROTOCOLS / "tree/stages.toml", file_noise="replace", p="1e-2", budget=True)
    (table,) = related(result, "budget_by_kind")
    slopes = {one.labels["parameter"]: float(one) for one in related(result, "rate_derivative")}
    assert sum(float(row["discards"]) for row in table.rows) == pytest.approx(
        -slopes["p"] / 100 / float(result), rel=1e-5
    )


def test_a_budget_by_kind_alone_refuses_rates_that_it_would_leave_out():
    options = {"file_noise": "replace", "noise_model": {"qubit": [{"index": 0, "measure": 0.1}]}}
    with pytest.raises(q.LimitError, match="rates for single qubits"):
        q.rate(PROTOCOLS / "tree/stages.toml", p="1e-2", budget=True, **options)
