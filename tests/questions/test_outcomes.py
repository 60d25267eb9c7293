"""Random results, and the qubits that carry an error."""

import itertools
import random
from collections import Counter

import pytest
import stim

import q1sym as q
from tests.helpers import INPUTS, PROTOCOLS, agrees, related

STEANE = PROTOCOLS / "steane"


@pytest.mark.parametrize(
    ("outcome", "chance"), [("00", 0.45), ("01", 0.05), ("m1=1", 0.5), ({"m0": 1, 1: 1}, 0.45)]
)
def test_the_chance_of_an_outcome(outcome, chance):
    text = (INPUTS / "outcome.stim").read_text()
    circuit = stim.Circuit(text if len(outcome) == 2 else text.replace("DETECTOR rec[-2]", ""))
    assert float(q.rate(circuit, outcome=outcome)) == pytest.approx(chance)


@pytest.mark.parametrize("seed", range(8))
def test_outcomes_agree_with_stims_samples(seed):
    draw, circuit = random.Random(seed), stim.Circuit()
    for _ in range(12):
        name = draw.choice(["H", "S", "X", "CX", "CX", "CZ"])
        targets = draw.sample(range(3), len(name))
        circuit.append(name, targets)
        circuit.append(f"DEPOLARIZE{len(name)}", targets, 0.03)
    circuit.append("M", [0, stim.target_inv(1), 2])
    shots = 100_000
    seen = Counter(map(tuple, circuit.compile_sampler(seed=seed).sample(shots).tolist()))
    for bits in itertools.product((0, 1), repeat=3):
        chance = float(q.rate(circuit, outcome="".join(map(str, bits))))
        assert abs(seen[bits] / shots - chance) <= 4.5 * (chance / shots) ** 0.5


def test_an_outcome_comes_with_the_other_checks_by_every_method():
    options = {"subject": stim.Circuit("H 0\nM 1 0"), "outcome": "1", "p": "0.01", "noise": "reset=0"}
    assert float(q.rate(**options)) == pytest.approx(0.99 / 2)
    assert float(q.rate(**options, method="series")) == pytest.approx(0.99 / 2)
    assert agrees(q.rate(**options, method="sample", shots=10**5, seed=1), 0.99 / 2)


@pytest.mark.parametrize("outcome", ["000", "m2=0", "m0=2", "D0=0", 1, "", "m0=0,0=1"])
def test_a_wrong_outcome_is_refused(outcome):
    with pytest.raises(q.InputError, match="some of the 2 results"):
        q.rate(INPUTS / "outcome.stim", outcome=outcome)


def test_the_flips_of_a_random_observable_are_counted_only_if_asked_for():
    options = {"subject": INPUTS / "random_observable.stim", "random_observables": True}
    assert float(q.logical(**options)) == pytest.approx(0.01)
    assert float(q.logical(**options, method="series")) == pytest.approx(0.01)
    assert agrees(q.logical(**options, method="sample", shots=10**5, seed=1), 0.01)
    with pytest.raises(q.InputError, match=r"random.observables"):
        q.logical(options["subject"])


def test_a_random_observable_of_a_wide_circuit_flips_as_in_stims_flip_simulator():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=5, rounds=2, before_measure_flip_probability=0.02
    )
    circuit += stim.Circuit("H 1\nX_ERROR(0.05) 1\nM 1\nOBSERVABLE_INCLUDE(0) rec[-1]")
    simulator = stim.FlipSimulator(batch_size=400_000, disable_stabilizer_randomization=True, seed=1)
    simulator.do(circuit)
    flips = simulator.get_observable_flips()[0][~simulator.get_detector_flips().any(axis=0)]
    exact = float(q.logical(circuit, random_observables=True, method="exact"))
    assert abs(flips.mean() - exact) < 4 * (exact / len(flips)) ** 0.5


def by_qubit(result):
    return {(one.labels["side"], one.labels["qubit"]): one for one in related(result, "residual_by_qubit")}


def test_the_qubit_that_carries_the_error():
    found = by_qubit(q.residual(INPUTS / "per_qubit.stim", by_qubit=True))
    assert {key: float(one) for key, one in found.items() if one.value} == {("x", 1): pytest.approx(0.2)}


def test_equally_light_errors_share_their_chance():
    found = by_qubit(q.residual(stim.Circuit("H 0\nCX 0 1 1 2\nZ_ERROR(0.3) 2"), by_qubit=True))
    assert [float(found["z", qubit]) for qubit in range(3)] == pytest.approx([0.1] * 3)


@pytest.mark.parametrize("subject", [STEANE / "zero.stim", STEANE / "second_chance.toml", q.Q1Code(8)])
def test_the_qubits_residuals_average_to_the_whole(subject):
    exact = q.residual(subject, by_qubit=True, p="0.01", digits=12)
    for side in "xz":
        own = [float(one) for key, one in by_qubit(exact).items() if key[0] == side]
        assert sum(own) / len(own) == pytest.approx(float(getattr(exact, side)), rel=1e-9)
    sampled = by_qubit(q.residual(subject, by_qubit=True, p="0.01", method="sample", shots=10**5, seed=1))
    assert all(agrees(sampled[key], one) for key, one in by_qubit(exact).items())


@pytest.mark.parametrize(
    ("gates", "row", "is_noted"),
    [
        ("", "ZZ", False),
        ("", "-ZZ", True),
        ("X 0", "+ZZ", True),
        ("X 0", "-ZZ", False),
        ("", "YY", True),
        ("", "-YY", False),
    ],
)
def test_a_sign_that_the_state_contradicts_gets_a_note(gates, row, is_noted):
    notes = q.logical(stim.Circuit(f"H 0\nCX 0 1\n{gates}"), code=[row], p="1e-3").notes
    assert any("the other sign" in note for note in notes) == is_noted


def test_a_sign_that_results_decide_contradicts_nothing():
    notes = q.logical(stim.Circuit("MPP X0*X1"), code=["-XX"], p="1e-3").notes
    assert not any("the other sign" in note for note in notes)
