"""Parities are judged by their values, so a correction counts whatever gates follow it."""

import pytest
import stim

import q1sym as q
from tests.helpers import PROTOCOLS, agrees, related, rounds_to

FLAGGED = stim.Circuit("X_ERROR(0.1) 0\nCX 0 1\nM 1\nDETECTOR rec[-1]")
CORRECTED = q.Stage("a", FLAGGED, branches=[q.Branch({0: 1}, stim.Circuit("X 0"))])
READ = "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]"


def test_a_t_gate_does_not_forget_a_correction():
    assert rounds_to(
        q.logical(PROTOCOLS / "corrected_then_t" / "stages.toml", digits=12).value, "0.00100000000"
    )


@pytest.mark.parametrize("gate", ["S", "S[T]"])
@pytest.mark.parametrize("between", [0, 1])
def test_a_later_check_sees_the_corrected_state(gate, between):
    state = (
        q.Stage("between", stim.Circuit("X_ERROR(0) 0\nZ_ERROR(0.5) 0"), [CORRECTED])
        if between
        else CORRECTED
    )
    check = q.Stage(
        "z", stim.Circuit(f"X_ERROR(0.001) 0\n{gate} 0\nM 0\nDETECTOR rec[-1]\nTICK\nCX 2 3"), [state]
    )
    assert float(q.rate(check, digits=12)) == pytest.approx(0.999, abs=1e-11)
    assert float(q.cost(check, digits=12)) == pytest.approx(1 / 0.999 + 1, abs=1e-11)


@pytest.mark.parametrize("gate", ["S", "S[T]"])
def test_an_observable_that_a_branch_reads_is_judged_against_the_noiseless_way(gate):
    branches = [
        q.Branch({0: 1}, stim.Circuit(f"X 0\n{gate} 0\n{READ}")),
        q.Branch({0: 0}, stim.Circuit(READ)),
    ]
    assert float(q.logical(q.Stage("a", FLAGGED, branches=branches))) < 1e-20


def test_a_branch_may_make_a_later_check_random():
    turned = q.Stage("a", FLAGGED, branches=[q.Branch({0: 1}, stim.Circuit("S[T] 0\nH 0"))])
    check = q.Stage("z", stim.Circuit("Z_ERROR(0.5) 0\nM 0\nDETECTOR rec[-1]"), [turned])
    assert float(q.rate(check, digits=12)) == pytest.approx(0.95, abs=1e-11)


def test_a_t_gate_in_one_branch_is_no_other_state():
    assert rounds_to(q.rate(PROTOCOLS / "t_in_branch" / "stages.toml", p="1e-3").value, "0.997335")


def test_a_decoder_that_reads_a_stages_detectors_is_sampled():
    options = {"stages": PROTOCOLS / "decoded_stages" / "stages.toml", "decoder": "likeliest", "p": "1e-3"}
    exact = q.logical(**options)
    assert rounds_to(exact.value, "2.5292e-3")
    assert agrees(q.logical(**options, method="sample", shots=10**6, seed=1, workers=1), exact)


@pytest.mark.slow
def test_tsim_sees_the_correction_too():
    pytest.importorskip("tsim")
    check = stim.Circuit(f"X_ERROR(0.01) 0\nS[T] 0\nCX 0 1\nX_ERROR(0.02) 1\nM 1\nDETECTOR rec[-1]\n{READ}")
    stage = q.Stage("z", check, [CORRECTED])
    sampled = {"method": "sample", "shots": 10**5, "seed": 1, "workers": 1}
    assert agrees(q.logical(stage, **sampled), q.logical(stage))
    assert agrees(related(q.rate(stage, **sampled), "rate")[0], q.rate(stage))
