"""A finite factory whose stages give up after some tries."""

import random
import statistics
from collections import Counter

import pytest
import stim
import sympy

import q1sym as q
from tests.helpers import agrees, related
from tests.protocol.test_stages import holds

LOSSES = {"a": 4, "b": 3, "c": 2, "d": 1, "e": 2}
SAMPLED = {"method": "sample", "seed": 1, "workers": 1}
NOISE = {"scale": 0.01}


def coin(name, inputs=(), tries=None):
    """A stage with one measurement, which fails with a multiple of p."""
    own = len(inputs)
    circuit = stim.Circuit(f"I 0\nX_ERROR({LOSSES[name] / 100}) {own + 1}\nM {own + 1}\nDETECTOR rec[-1]")
    return q.Stage(name, circuit, inputs=list(inputs), qubits=[0], tries=tries)


def chain(first=2, second=3):
    return coin("c", [coin("b", [coin("a", tries=first)] * 2, second)] * 2)


def tree():
    a, b = coin("a", tries=2), coin("b", tries=1)
    return coin("e", [coin("c", [a, b, a], tries=2), coin("d", [b])])


def simulated_requests(stage, most, p, source, counts):
    """Whether each complete request of one run has a state."""
    supplies = {}
    for supplier in stage.inputs:
        if supplier.name not in supplies:
            copies = sum(one.name == supplier.name for one in stage.inputs)
            supplies[supplier.name] = simulated_requests(supplier, most * copies, p, source, counts)
    requests, rejections = [], 0
    for _ in range(most):
        try:
            inputs = [supplies[supplier.name].pop(0) for supplier in stage.inputs]
        except IndexError:
            break
        counts[stage.name] += 1
        counts["measurements"] += all(inputs)
        passed = all(inputs) and source.random() > LOSSES[stage.name] * p
        rejections += not passed
        if passed or rejections == stage.tries:
            requests.append(passed)
            rejections = 0
    return requests


@pytest.mark.parametrize("product", [chain(), chain(None, 1), chain(1, None), tree()])
def test_rate_and_cost_equal_a_direct_simulation(product):
    size, runs, source, counts = 5, 6000, random.Random(1), Counter()
    made = [sum(simulated_requests(product, size, 0.08, source, counts)) for _ in range(runs)]
    options = {"p": "0.08", "factory_size": size, **NOISE}
    rate, cost = q.rate(product, **options), q.cost(product, **options)
    products = size * float(rate)
    assert abs(statistics.mean(made) - products) < 4 * statistics.stdev(made) / runs**0.5
    for row in related(cost, "attempts"):
        assert float(row) * products == pytest.approx(counts[row.labels["block"]] / runs, rel=0.02)
    (measurements,) = related(cost, "measurements")
    assert float(measurements) * products == pytest.approx(counts["measurements"] / runs, rel=0.01)


@pytest.mark.parametrize("product", [chain(), tree()])
@pytest.mark.parametrize("question", [q.rate, q.cost])
def test_formulas_values_and_series_agree(product, question):
    options = {"factory_size": 3, **NOISE}
    exact = question(product, p="1e-3", digits=14, **options)
    formula = question(product, method="exact", **options).formula
    assert float(formula.subs(q.p, sympy.Rational(1, 1000))) == pytest.approx(float(exact), rel=1e-12)
    assert holds(question(product, p="1e-3", method="series", order=4, **options), exact.value)


@pytest.mark.parametrize("product", [chain(), chain(None, 1), tree()])
def test_the_sampler_runs_the_factory(product):
    options = {"p": "0.08", "factory_size": 7, **NOISE}
    assert agrees(q.rate(product, shots=40_000, **options, **SAMPLED), q.rate(product, **options))


@pytest.mark.parametrize("product", [chain(), tree()])
def test_size_one_is_the_single_attempt(product):
    rate = q.rate(product, p="0.08", factory_size=1, **NOISE)
    assert float(rate) == pytest.approx(float(related(rate, "single_attempt_rate")[0]))
    cost = q.cost(product, p="0.08", factory_size=1, **NOISE)
    (first,) = (row for row in related(cost, "attempts") if row.labels["block"] == "a")
    assert float(first) * float(rate) == pytest.approx(4 if product.name == "c" else 2)


@pytest.mark.parametrize("question", [q.rate, q.cost])
def test_a_large_chain_tends_to_the_unbounded_one(question):
    large, unbounded = (
        question(chain(), p="0.08", factory_size=size, digits=12, **NOISE) for size in (10**10, None)
    )
    assert float(large) == pytest.approx(float(unbounded), rel=1e-8)


def test_a_factory_past_the_limit_is_refused():
    with pytest.raises(q.LimitError, match=r"with tries.* the limit is 128"):
        q.rate(tree(), p="0.08", factory_size=1000, **NOISE)


def test_counts_of_other_tries_are_not_resumed(tmp_path):
    options = {"p": "0.08", "factory_size": 4, "save": tmp_path / "counts.csv", **NOISE, **SAMPLED}
    q.rate(chain(None, None), shots=200, **options)
    q.rate(chain(1, 1), shots=150, **options)
    assert q.rate(chain(), shots=100, **options).details["shots"] == 100
