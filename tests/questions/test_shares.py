"""Budgets from derivatives, against finite differences of exact rates."""

from fractions import Fraction

import pytest
import stim

import q1sym as q
from q1sym.questions.budget import shares as budgets
from tests.helpers import PROTOCOLS, related

STEANE = PROTOCOLS / "steane"
CODE = {"code": STEANE / "code.txt"}
STEP = Fraction(1, 10**12)
KINDS = ("reset", "gate1", "gate2", "measure")
WITH_T = """RX 0 1
S[T] 0 1
DEPOLARIZE2[gates]({}) 0 1
CX 0 1
X_ERROR({}) 0
CX 0 1
S_DAG[T] 0 1
MX[readout]({}) 0 1
DETECTOR rec[-1]
OBSERVABLE_INCLUDE(0) rec[-2]"""


def shares(result, name, key, column="share"):
    (table,) = related(result, name)
    return {row[key]: float(row[column]) for row in table.rows}


def differences(value, rates):
    """Each rate's share, by a finite difference."""
    start = value(rates)
    moved = {key: float(value({**rates, key: rate * (1 + STEP)}) - start) for key, rate in rates.items()}
    return {
        key: pytest.approx(change / sum(moved.values()), abs=2e-6) for key, change in moved.items() if change
    }


@pytest.mark.parametrize(
    ("subject", "options"),
    [
        (STEANE / "zero.stim", CODE),
        (STEANE / "zero.stim", {**CODE, "round": "steane"}),
        (STEANE / "zero.stim", {**CODE, "decoder": "discard"}),
        (STEANE / "second_chance.toml", CODE),
        (STEANE / "teleport.stim", {**CODE, "postselect": "0-2", "decoder": "lookup"}),
        (q.Q1Code(8), {"code": "own"}),
        (q.Q1Code(8), {"method": "exact"}),
        (q.Q1Code(64), {}),
    ],
)
def test_shares_by_kind_are_those_of_finite_differences(subject, options):
    rates = dict(zip(KINDS, (Fraction(n, 1000) for n in (1, 2, 3, 4))))
    result = q.logical(subject, noise=rates, budget=True, **options)
    expected = differences(lambda noise: q.logical(subject, noise=noise, digits=30, **options).value, rates)
    assert shares(result, "logical_budget_by_kind", "kind") == expected
    for table in result:
        if table.quantity.startswith("logical_budget"):
            assert sum(float(row["share"]) for row in table.rows) == pytest.approx(1, abs=1e-4)


def test_shares_of_a_circuit_with_t_gates_are_those_of_finite_differences(tmp_path):
    rates = {3: Fraction(1, 100), 5: Fraction(2, 100), 8: Fraction(3, 100)}

    def ask(question, rates, **options):
        (tmp_path / "t.stim").write_text(WITH_T.format(*(f"{float(rate):.15f}" for rate in rates.values())))
        return question(tmp_path / "t.stim", **options)

    of_rate = differences(lambda rates: ask(q.rate, rates, digits=30).value, rates)
    of_logical = differences(lambda rates: ask(q.logical, rates, digits=30).value, rates)
    logical = ask(q.logical, rates, budget=True)
    assert shares(ask(q.rate, rates, budget=True), "budget_by_line", "line") == of_rate
    assert shares(logical, "logical_budget_by_line", "line") == of_logical
    assert shares(logical, "logical_budget_by_tag", "tag")["readout"] == of_logical[8]
    assert shares(logical, "logical_budget_by_kind", "kind")["MX"] == of_logical[8]
    assert shares(logical, "logical_budget_by_component", "line", "discard_share")[3] == of_rate[3]


def test_the_worst_component_for_one_may_cause_none_of_the_other():
    text = "X_ERROR(0.1) 0\nX_ERROR(0.01) 1\nM 0 1\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    (table,) = related(q.logical(stim.Circuit(text), budget=True), "logical_budget_by_component")
    assert [(row["line"], float(row["share"]), float(row["discard_share"])) for row in table.rows] == [
        (2, 1, 0),
        (1, 0, 1),
    ]


@pytest.mark.parametrize("subject", [STEANE / "zero.stim", STEANE / "second_chance.toml"])
@pytest.mark.parametrize("options", [CODE, {**CODE, "round": "steane"}])
def test_past_exact_sums_the_leading_order_stands_in(monkeypatch, subject, options):
    exact = q.logical(subject, p="1e-7", budget=True, **options)
    monkeypatch.setattr(budgets, "_SECONDS_FOR_FAILURES", 0)
    leading = q.logical(subject, p="1e-7", budget=True, **options)
    for column in ("share", "response"):
        found, expected = (shares(one, "logical_budget_by_kind", "kind", column) for one in (leading, exact))
        assert found == pytest.approx(expected, rel=1e-4, abs=0)
    (table,) = related(leading, "logical_budget_by_kind")
    assert (table.method, "smallest failing sets" in table.notes[-1]) == ("series", True)


def test_a_leading_order_that_misses_most_of_the_rate_comes_only_by_name(monkeypatch):
    """One rare fault flips the observable, and so does a far likelier pair."""
    circuit = stim.Circuit("""
        X_ERROR(1e-9) 2
        X_ERROR(0.01) 0 1
        M 0 1 2
        DETECTOR rec[-2] rec[-3]
        OBSERVABLE_INCLUDE(0) rec[-1] rec[-2]""")
    monkeypatch.setattr(budgets, "_SECONDS_FOR_FAILURES", -1)
    with pytest.raises(q.LimitError, match='method="series"'):
        q.logical(circuit, budget=True)
    (table,) = related(q.logical(circuit, budget=True, method="series"), "logical_budget_by_line")
    assert [row["line"] for row in table.rows] == [1]


def test_a_budget_needs_values():
    with pytest.raises(q.InputError, match="p=1e-3"):
        q.logical(STEANE / "zero.stim", budget=True, **CODE)
