import functools
import json
import math
from fractions import Fraction

import pytest

import q1sym as q
from q1sym.search.costs import Pricer, schedules
from q1sym.search.screen import Screen
from tests.helpers import factories, related

POINT = {"p": Fraction(1, 1000)}


@pytest.mark.parametrize("noise", [q.Noise(), q.Noise(measure="5*p", bias=10), q.Noise(idle="p/3")])
def test_per_level_classes_give_the_full_graphs_model(noise):
    screen = Screen(noise, POINT)
    for factory in [*factories(16)[1::3], *factories(8, skip_leading_zz=True)[1::2], q.Factory(q.Q1Code(64))]:
        assert float(screen.logical(factory)) == pytest.approx(
            float(q.logical(factory, noise=noise, p="1e-3")), rel=1e-10, abs=0
        )
        rate = math.exp(
            sum(screen.log_success(factory.recipe.through(end), start) for start, end in factory.blocks)
        )
        assert rate == pytest.approx(
            float(q.rate(factory, noise=noise, p="1e-3")), rel=1e-4 if noise.idle else 1e-12
        )


@pytest.mark.parametrize(("target", "budget"), [("1e-3", None), ("3e-4", 300), ("3e-6", None)])
def test_the_search_finds_what_trying_everything_finds(target, budget):
    @functools.cache
    def log_acceptance(recipe):
        return math.log(
            q.rate(
                length=recipe.length,
                position=recipe.z_frozen,
                schedule="single",
                method="series",
                order=4,
                p="1e-3",
            ).value
        )

    def log_success(recipe, start):
        return log_acceptance(recipe) - (
            start and log_acceptance(recipe.through(start)) * 2 ** (len(recipe.bits) - start)
        )

    pricer, costs = Pricer(log_success, regroup_steps=1), {}
    for code in (q.Q1Code(2**n, position) for n in range(1, 7) for position in range(2, 2**n + 1)):
        if (not budget or 3 * code.length <= budget) and q.logical(code, p="1e-3").value <= float(target):
            for schedule in schedules(code.levels):
                limits = pricer.price(q.Factory(code, schedule=schedule)).rates
                for size in range(1, (budget or 10**6) // (3 * code.length) + 1):
                    price = pricer.price(q.Factory(code, schedule=schedule, factory_size=size))
                    if all(rate >= 0.9 * limit for rate, limit in zip(price.rates, limits)):
                        break
                costs[code.length, code.position, schedule, size] = price.qubit_steps
    best = q.design(target=target, p="1e-3", max_length=64, max_qubits=budget).rows[0]
    cost = costs[best["length"], best["position"], tuple(best["schedule"]), best["factory_size"]]
    assert cost == pytest.approx(min(costs.values()), rel=1e-4)
    assert float(best["qubit_steps"]) == pytest.approx(cost, rel=1e-4)


def test_the_cost_of_one_attempt_is_its_qubits_times_its_steps_over_its_acceptance():
    (row,) = q.design(length=16, position=7, schedule="single", target=1, p="1e-3").rows
    assert row["qubits"] == 2 * 24
    assert float(row["qubit_steps"]) == pytest.approx(
        (16 + 24 * 16) * (1 / 0.880056302 + 1 / 0.881366056), rel=1e-6
    )
    threshold = float(row["pseudo_threshold"])
    assert float(q.logical(length=16, p=threshold)) == pytest.approx(threshold, rel=1e-6)


def test_the_papers_target_needs_length_256(cli):
    ran = cli("design --target 1e-11 -p 1e-3 --max-length 512 --json")
    keys = [(float(row["qubit_steps"]), float(row["logical"])) for row in ran.results]
    assert ran.results[0]["length"] == 256
    assert keys == sorted(keys)
    assert all(logical <= 1e-11 for _, logical in keys)
    assert {91, 166, 103, 154} <= {row["position"] for row in ran.results}
    front = [(float(row["qubit_steps"]), -float(row["logical"])) for row in json.loads(ran.out)["pareto"]]
    assert all(list(column) == sorted(column) for column in zip(*front))


def test_strong_bias_moves_the_choice_and_other_commands_say_so():
    def best(noise):
        return min(
            related(q.design(target=0, length=128, p="1e-3", noise=noise), "nearest")[0].rows,
            key=lambda row: row["logical"].value,
        )["position"]

    biased = "bias=1000,measure=p/100,reset=p/100"
    assert best("") != best(biased)
    assert any("far from the best" in note for note in q.logical(length=128, p="1e-3", noise=biased).notes)
    assert not any(
        "far from the best" in note for note in q.logical(length=64, p="1e-3", noise="measure=2*p").notes
    )


def test_a_charge_for_regrouping_thins_the_schedule():
    free, dear = (
        q.design(length=64, position=23, target=1, p="1e-3", regroup_steps=steps).rows[0] for steps in (0, 40)
    )
    assert len(dear["schedule"]) < len(free["schedule"])


def test_an_unreachable_target_says_so_and_shows_the_nearest_design(cli):
    ran = cli("design --target 1e-30 -p 1e-3 --max-length 16 --json")
    assert ran.results == []
    assert json.loads(ran.out)["nearest"][0]["length"] == 16
    assert "unreachable" in ran.out
