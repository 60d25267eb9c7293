import json

import pytest

import q1sym as q
from tests.helpers import related
from tests.polar.design.costs_by_definition import cheapest


@pytest.mark.parametrize("noise", ["", "measure=5*p,bias=10", "idle=p/3"])
@pytest.mark.parametrize("code", [{"length": 16}, {"length": 8, "skip_leading_zz": True}])
def test_screening_level_by_level_gives_the_whole_graphs_model(noise, code):
    options = {"p": "1e-3", "noise": noise, "digits": 9, **code}
    designs = q.design(target=1, schedule="single", **options)
    assert len(designs.rows) == code["length"] - 1
    for row in designs.rows[::2]:
        whole = q.logical(position=row["position"], method="model", **options)
        assert float(row["logical"]) == pytest.approx(float(whole), rel=1e-8)
    for row in related(designs, "pareto")[0].rows:
        for state in ("zero", "plus"):
            whole = q.rate(
                position=row["position"], state=state, schedule="single", method="model", **options
            )
            assert float(row[f"rate_{state}"]) == pytest.approx(
                float(whole), rel=1e-4 if "idle" in noise else 1e-8
            )


@pytest.mark.parametrize(
    ("target", "longest", "budget"),
    [
        ("1e-3", 32, None),
        pytest.param("3e-4", 64, 300, marks=pytest.mark.slow),
        pytest.param("3e-6", 64, None, marks=pytest.mark.slow),
    ],
)
def test_the_search_finds_what_trying_everything_finds(target, longest, budget):
    best = q.design(target=target, p="1e-3", max_length=longest, max_qubits=budget).rows[0]
    costs = cheapest(float(target), max_length=longest, max_qubits=budget or 10**6)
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
    assert float(q.logical(length=16, p=threshold, method="model")) == pytest.approx(threshold, rel=1e-6)


@pytest.mark.slow
def test_the_papers_target_needs_length_256(cli):
    ran = cli("design --target 1e-11 -p 1e-3 --max-length 256 --json")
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
    assert any(
        "far from the best" in note
        for note in q.logical(length=128, p="1e-3", noise=biased, method="model").notes
    )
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
