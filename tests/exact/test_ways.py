"""Stage by stage past whole polynomials, and past stages that are small."""

import pytest
import stim
import sympy

import q1sym as q
from q1sym.base.algebra.expressions import p
from q1sym.exact import method

COMPARED = "CX 0 1\nM 1\nDETECTOR rec[-1]"


def watched(rounds):
    return stim.Circuit("R 2\nCX 0 2\nM 2\nDETECTOR rec[-1]") * rounds


def tree(levels, rounds=1):
    stage = q.Stage("leaf", stim.Circuit("R 0"))
    for level in range(levels):
        branch = q.Branch({0: 1}, watched(rounds))
        stage = q.Stage(
            f"level {level}", stim.Circuit(COMPARED), [stage, stage], qubits=[0], branches=[branch]
        )
    return q.Stage("read", stim.Circuit("M 0\nOBSERVABLE_INCLUDE(0) rec[-1]"), [stage], postselect="none")


@pytest.mark.parametrize(("command", "levels"), [(q.rate, 2), (q.logical, 2), (q.cost, 1)])
def test_a_stage_with_many_checks_agrees_with_its_flat_histories(command, levels, monkeypatch):
    def refuse(*_):
        raise q.LimitError("not by this route.")

    def value_without(route):
        with monkeypatch.context() as patch:
            patch.setattr(method, route, refuse)
            return float(command(tree(levels, rounds=16), p="0.02", method="exact", digits=12))

    assert value_without("Routes") == pytest.approx(value_without("_plan_by_states"), rel=1e-11)


def test_a_tree_of_stages_with_many_checks_is_not_refused():
    few, many = (float(q.rate(tree(5, rounds), p="0.001", method="exact")) for rounds in (10, 40))
    assert 0.9 < many < few < 1


@pytest.mark.parametrize("command", [q.rate, q.logical])
def test_the_first_terms_of_a_deep_tree_leave_an_error_of_the_next_order(command):
    formula = command(tree(14), method="exact", order=2).formula
    rates = [sympy.Rational(1, 10**power) for power in (9, 10)]
    values = (command(tree(14), p=str(rate), method="exact", digits=45).value for rate in rates)
    larger, smaller = (sympy.Float(value, 50) - formula.subs(p, rate) for value, rate in zip(values, rates))
    assert float(larger / smaller) == pytest.approx(1000, rel=0.01)


def test_stages_with_symbols_of_their_own_share_one_formula():
    first = q.Stage("first", stim.Circuit("R 0\nX_ERROR[q1sym:a](0.1) 0"))
    second = q.Stage("second", stim.Circuit(f"X_ERROR[q1sym:b](0.1) 1\n{COMPARED}"), [first], qubits=[0])
    third = q.Stage("third", stim.Circuit(f"X_ERROR[q1sym:c](0.1) 1\n{COMPARED}"), [second], qubits=[0])
    formula = q.cost(third, method="exact").formula
    tenths = dict.fromkeys(formula.free_symbols, 0.1)
    assert float(formula.subs(tenths)) == pytest.approx((1 / 0.82 + 1) / (0.73 / 0.82))
