import numpy as np
import pytest
import stim
import sympy

import q1sym as q
from tests.helpers import PROTOCOLS, agrees, related, rounds_to, users_q1_factory
from tests.tableau_runs import noisy

STEANE = PROTOCOLS / "steane"
ROUND = {"code": STEANE / "code.txt", "round": "steane"}
SAMPLED = {"method": "sample", "seed": 1, "workers": 1}
REPETITION = {"code": ["ZZI", "IZZ"], "round": "steane", "plus": stim.Circuit("RX 0\nR 1 2\nCX 0 1 1 2")}


def test_the_steane_codes_round_has_its_reference_value():
    exact = q.logical(STEANE / "zero.stim", p="1e-3", digits=9, **ROUND)
    assert rounds_to(exact.x.value, "3.19041680e-4")
    assert rounds_to(exact.z.value, "3.19041680e-4")
    series = q.logical(STEANE / "zero.stim", p="1e-3", method="series", **ROUND)
    assert series.low <= exact.value <= series.high
    assert agrees(q.logical(STEANE / "zero.stim", p="1e-3", shots=10**6, **SAMPLED, **ROUND), exact)


@pytest.mark.parametrize("idle", [0, 0.05])
def test_a_round_with_its_own_plus_state_agrees_with_stim(idle):
    p, shots = 0.02, 400_000
    circuit = noisy("R 0 1 2\nRX 3\nR 4 5\nCX 3 4 4 5\nCX 0 3 1 4 2 5\nM 3 4 5", p)
    circuit += stim.Circuit(f"DEPOLARIZE1({idle}) 0 1 2") + noisy("M 0 1 2", p)
    ancilla, data = np.split(circuit.compile_sampler(seed=1).sample(shots), 2, axis=1)
    correction = ancilla ^ (ancilla.sum(axis=1) > 1)[:, None]
    share = ((data ^ correction).sum(axis=1) > 1).mean()
    found = q.logical(stim.Circuit("R 0 1 2"), p=p, noise={"idle_round": idle}, **REPETITION)
    assert abs(float(found.x) - share) < 4 * np.sqrt(share / shots)


def test_either_state_may_be_the_subject():
    zero, plus = stim.Circuit("R 0 1 2"), REPETITION["plus"]
    swapped = q.logical(plus, **{**REPETITION, "plus": zero})
    assert q.logical(zero, **REPETITION).x.formula == swapped.x.formula


def test_the_dual_exchanges_a_files_own_noise_and_the_round_gets_the_model():
    noisy_zero = stim.Circuit((STEANE / "zero.stim").read_text() + "X_ERROR(0.05) 0 1 2 3 4 5 6")
    found = q.logical(noisy_zero, p=0, **ROUND)
    flips = sum(
        count * 0.05**weight * 0.95 ** (7 - weight) for weight, count in enumerate([0, 0, 21, 7, 28, 0, 7, 1])
    )
    assert [float(found.x), float(found.z)] == pytest.approx([flips] * 2)
    assert float(q.logical(noisy_zero, p="1e-2", **ROUND)) > float(found)


@pytest.mark.parametrize("noise", [None, "idle_round=2*p,bias=3"])
@pytest.mark.parametrize("position", [4, 6])
def test_a_q1_round_is_a_case_of_the_general_one(noise, position):
    options = {"length": 8, "position": position, "p": "1e-2", "noise": noise}
    exact, counted = q.logical(**options, method="exact"), q.logical(**options, shots=200_000, **SAMPLED)
    assert agrees(counted.x, exact.x)
    assert agrees(counted.z, exact.z)
    assert q.logical(**options, round="steane").value == q.logical(**options).value


def test_idle_noise_in_the_round_reaches_every_method():
    for options in ({"method": "model"}, {"method": "rare", "seed": 1, "shots": 20_000, "workers": 1}):
        quiet, idle = (
            q.logical(length=16, p="3e-3", noise=noise, **options) for noise in (None, "idle_round=5*p")
        )
        assert float(idle) > 2 * float(quiet)
    assert agrees(q.logical(length=16, p="3e-3", noise="idle_round=5*p", shots=400_000, **SAMPLED), idle)


def test_a_state_that_waits_gets_noise():
    first = q.Stage("first", stim.Circuit("R 0"))
    second = q.Stage("second", stim.Circuit("M 0"), inputs=[first])
    assert q.rate(second, noise="reset=0,measure=0,idle_wait=w").formula.as_poly().all_coeffs() == [
        sympy.Rational(-2, 3),
        1,
    ]


@pytest.mark.parametrize("question", [q.rate, q.cost, q.residual, q.logical])
def test_a_q1_factory_that_waits_agrees_across_methods(question):
    options = {"length": 8, "schedule": "1,2,3", "p": "3e-3", "noise": "idle_wait=3*p"}
    exact = question(**options)
    assert exact.method == "exact"
    assert abs(exact.value / question(**{**options, "noise": None}, method="exact").value - 1) > 0.01
    assert agrees(question(**options, shots=200_000, **SAMPLED), exact)
    series = question(**options, method="series")
    assert series.low <= exact.value <= series.high


def test_waiting_costs_a_q1_factory_what_it_costs_the_same_stages():
    second = users_q1_factory()
    options = {"p": "1e-3", "noise": "idle_wait=5*p", "digits": 15}
    built_in, own = q.rate(length=16, **options), q.rate(second, **options)
    for quantity in ("rate", "single_attempt_rate"):
        assert float(related(built_in, quantity)[0]) == pytest.approx(
            float(related(own, quantity)[0]), rel=1e-13
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"round": "steane"}, "needs the code's stabilizers"),
        ({**REPETITION, "plus": None}, "not self-dual"),
        ({**REPETITION, "plus": stim.Circuit("R 0 1 2")}, "in .\\+. in the other"),
        ({**REPETITION, "plus": stim.Circuit("RX 0")}, "must have as many"),
        ({**REPETITION, "round": None}, 'Add round="steane"'),
        ({**REPETITION, "round": "shor"}, "is not known"),
        ({**REPETITION, "subsystem": True}, "does not apply to a round"),
    ],
)
def test_a_round_that_cannot_be_run_gets_a_message(options, message):
    with pytest.raises(q.InputError, match=message):
        q.logical(stim.Circuit("R 0 1 2"), p="1e-3", **options)
