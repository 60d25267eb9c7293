"""A query is read and planned once, however many values are asked."""

import pytest

import q1sym as q
from q1sym.exact.method import Exact
from tests.helpers import PROTOCOLS

VALUES = ["0", "1e-3", "1e-2"]


@pytest.mark.parametrize("subject", [q.Q1Code(4), PROTOCOLS / "steane" / "zero.stim"])
@pytest.mark.parametrize("method", ["exact", "series"])
@pytest.mark.parametrize("noise", ["measure=m", "idle=m"])
def test_a_swept_symbol_gives_the_values_of_separate_questions(subject, method, noise):
    options = {"noise": noise, "p": "1e-3", "method": method}
    swept = q.rate(subject, set={"m": VALUES}, **options).rate.related
    for value, found in zip(VALUES, swept, strict=True):
        alone = q.rate(subject, set={"m": value}, **options)
        assert (found.point, found.value) == (alone.point, pytest.approx(alone.value))
        assert found.reliable == alone.reliable
        assert (found.low, found.high) == pytest.approx((alone.low, alone.high))


def test_a_swept_symbol_is_planned_once(monkeypatch):
    plans, plan = [], Exact.plan
    monkeypatch.setattr(Exact, "plan", lambda method, task: plans.append(task) or plan(method, task))
    q.rate(PROTOCOLS / "steane" / "zero.stim", noise="measure=m", set={"m": VALUES}, p="1e-3")
    assert len(plans) == 1
