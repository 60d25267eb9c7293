"""Residual errors, tolerance and decoded failure."""

import numpy as np
import pytest
import stim

import q1sym as q
from tests.brute_force import Verified
from tests.helpers import agrees, factories, related, rounds_to, self_dual_code

CASES = [(seed, css) for seed in range(8) for css in (True, False)]
P = 0.004


@pytest.mark.parametrize(("seed", "css"), CASES)
def test_rates_and_residuals_equal_brute_force(seed, css):
    case = Verified(seed, css)
    chances = case.errors(P)
    expected = (
        chances @ np.array([case.weights(error) for error in range(len(chances))]) / chances.sum() / case.size
    )
    assert float(q.rate(case.circuit, p=P)) == pytest.approx(chances.sum(), rel=1e-10)
    exact, series, sample = (
        [one for one in q.residual(case.circuit, p=P, **options) if one.quantity.startswith("residual")]
        for options in ({}, {"method": "series"}, {"method": "sample", "shots": 50_000, "seed": seed})
    )
    assert [*map(float, exact)] == pytest.approx(expected, rel=1e-10)
    assert all(one.low <= true.value <= one.high for one, true in zip(series, exact, strict=True))
    assert all(agrees(one, true) for one, true in zip(sample, exact, strict=True))


@pytest.mark.parametrize(("seed", "css"), CASES)
def test_tolerance_equals_brute_force(seed, css):
    case = Verified(seed, css, size=5 + css, ancillas=3)
    assert q.tolerance(case.circuit, order=2).value == case.tolerance(2)


@pytest.mark.parametrize(("seed", "css"), CASES)
def test_decoded_failure_equals_brute_force(seed, css):
    case = Verified(seed, css)
    code, chances = case.stabilizers[: 2 + seed % 2], case.errors(P)
    expected = sum(chance * case.failure(error, code) for error, chance in enumerate(chances)) / chances.sum()
    assert float(q.logical(case.circuit, code=code, p=P)) == pytest.approx(expected, rel=1e-10)
    series = q.logical(case.circuit, code=code, p=P, method="series")
    assert series.low <= expected <= series.high
    assert agrees(q.logical(case.circuit, code=code, p=P, method="sample", shots=100_000, seed=1), expected)


def test_a_css_code_is_decoded_apart_even_in_a_y_state():
    case = Verified(0, css=True)
    case.gates = [
        *case.gates[:6],
        ("H", [0]),
        ("S", [0]),
        ("H", [2]),
        ("CX", [0, 1]),
        ("CX", [2, 3]),
        ("CX", [2, 0]),
        ("CX", [2, 1]),
    ]
    case.circuit = stim.Circuit("\n".join(map(case._line, [*case.gates, ("M", [4, 5])])))
    case.stabilizers = [*map(stim.PauliString, ["XXXX", "ZZII", "IIZZ", "YXZI"])]
    code, chances = case.stabilizers[:3], case.errors(P)
    expected = sum(chance * case.failure(error, code) for error, chance in enumerate(chances)) / chances.sum()
    assert float(q.logical(case.circuit, code=code, p=P)) == pytest.approx(expected, rel=1e-10)


def test_a_misread_random_result_counts_in_the_residual():
    circuit = stim.Circuit("RX 0 1\nMZZ(0.125) 0 1")
    assert float(q.residual(circuit).x) == 0.125 / 2


@pytest.mark.parametrize(
    ("name", "x", "z", "failure", "tolerates"),
    [
        ("mqt_steane_zero_ft.stim", "7.48025303e-4", "1.30124671e-3", "2.01671904e-5", 3),
        ("mqt_hamming15_zero_ft.stim", "6.04673804e-4", "9.88445232e-4", "1.08528423e-4", 1),
        ("mqt_color488_d5_zero_ft.stim", "4.03841494e-4", "2.71633650e-4", "1.70870831e-7", 2),
    ],
)
def test_public_circuits_are_worth_their_reference_values(circuits, name, x, z, failure, tolerates):
    residual = q.residual(circuits / name, p="1e-3", digits=11)
    assert rounds_to(residual.x.value, x)
    assert rounds_to(residual.z.value, z)
    assert rounds_to(
        q.logical(circuits / name, code=self_dual_code(circuits / name), p="1e-3", digits=11).value, failure
    )
    assert q.tolerance(circuits / name, order=3).value == tolerates
    assert q.tolerance(circuits / name, whole=True).value == 0


def test_the_cat_state_tolerates_four_faults_and_not_five(circuits):
    assert q.tolerance(circuits / "mqt_cat16_ft.stim", order=5).value == 4


def test_every_code_of_length_16_tolerates_three_faults():
    assert {q.tolerance(factory, order=3).value for factory in factories(16)} == {3}
    assert q.tolerance(length=16, order=3, whole=True).value == 1


@pytest.mark.parametrize("state", ["zero", "plus"])
def test_length_64_tolerates_two_faults(state):
    assert q.tolerance(length=64, state=state, order=2).value == 2


@pytest.mark.parametrize(
    ("name", "order"),
    [("mqt_steane_zero_ft.stim", 1), ("mqt_hamming15_zero_ft.stim", 1), ("mqt_color488_d5_zero_ft.stim", 2)],
)
def test_without_a_needed_check_stim_replays_the_witness(circuits, tmp_path, name, order):
    checked, witnesses = q.export(circuits / name, p="1e-3"), 0
    for removed in range(checked.num_detectors):
        kept = [number for number in range(checked.num_detectors) if number != removed]
        verdict = q.tolerance(
            checked, order=order, postselect=kept or "none", export_witness=tmp_path / "w.stim"
        )
        for witness in related(verdict, "witness"):
            witnesses += 1
            replay, row = stim.Circuit.from_file(tmp_path / "w.stim"), witness.rows[0]
            fired, flipped = replay.compile_detector_sampler().sample(1, separate_observables=True)
            assert not fired.any()
            side = "weight_x" if "weight_x" in row else "weight_z"
            assert row[side] == len(row["error"].split("*")) > len(witness.rows)
            observables = [one for one in replay if one.name == "OBSERVABLE_INCLUDE"]
            for observable, flip in zip(observables, flipped[0], strict=True):
                paulis = {
                    target.value: target.pauli_type
                    for target in observable.targets_copy()
                    if target.pauli_type != "I"
                }
                if side[-1].upper() not in paulis.values():
                    assert flip != stim.PauliString(paulis).commutes(stim.PauliString(row["error"]))
    assert witnesses >= min(checked.num_detectors, 8)


def test_too_large_an_order_is_refused_with_one_that_fits():
    with pytest.raises(q.LimitError, match=r"order=\d"):
        q.tolerance(length=256, order=9)


def test_the_colour_code_fails_a_third_as_often_with_late_gates(circuits):
    path = circuits / "mqt_color488_d5_zero_ft.stim"
    options = {"code": self_dual_code(path), "noise": "idle=p", "p": "1e-3"}
    early, late = (q.logical(path, timing=timing, **options).value for timing in ("early", "late"))
    assert 2.5 < early / late < 3.5


def test_only_a_q1_code_has_a_code_of_its_own():
    with pytest.raises(q.InputError, match="Give a file of its stabilizers"):
        q.logical(stim.Circuit("H 0\nCX 0 1"), code="own")
