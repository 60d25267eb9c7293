"""Each promise of `improve`, on generated codes and encoders."""

import pytest
import stim

import q1sym as q
from tests.rewiring.preparations import generated, state_of, tolerances_of

QUICK_SEEDS = 8


def two_qubit_gates(circuit):
    return sum(len(one.target_groups()) for one in circuit if one.name in ("CX", "CZ"))


def improved_safely(seed):
    """Whether something better is found. Whatever is found must keep every promise."""
    before, code, length = generated(seed)
    noise = ["idle=0", "idle=p/5", "bias=5"][seed % 3]
    found = q.improve(before, code=code, p="1e-3", noise=noise, effort=4000, seed=seed, workers=1)
    after = found.circuit
    if after is None:
        return False
    assert state_of(after, length) == state_of(before, length)
    tolerated, was_tolerated = tolerances_of(after, length), tolerances_of(before, length)
    assert all(now >= was for now, was in zip(tolerated, was_tolerated))
    assert tolerated == [min(2, side.value) for side in (found.after.tolerance_x, found.after.tolerance_z)]
    assert two_qubit_gates(after) <= two_qubit_gates(before)
    assert after.num_qubits <= before.num_qubits
    logical, rate = (
        [float(ask(circuit, p="1e-3", noise=noise, **more)) for circuit in (before, after)]
        for ask, more in ((q.logical, {"code": code}), (q.rate, {}))
    )
    assert logical == [float(found.before), float(found.after)]
    assert logical[1] < logical[0]
    assert rate[1] >= 0.99 * rate[0]
    if hasattr(found.before, "logical_in_round"):
        assert float(found.after.logical_in_round) <= float(found.before.logical_in_round) * (1 + 1e-6)
    return True


def test_new_circuits_keep_their_state_and_tolerance():
    assert sum(map(improved_safely, range(QUICK_SEEDS))) >= QUICK_SEEDS - 2


@pytest.mark.slow
def test_many_more_do():
    assert sum(map(improved_safely, range(QUICK_SEEDS, QUICK_SEEDS + 40))) >= 32


def test_the_brute_force_sees_a_fault_that_spreads():
    bare = stim.Circuit("H 0 1 3\nCX 0 2 1 5 3 6 0 4 1 6 3 5 0 6 1 2 3 4")
    assert tolerances_of(bare, 7) == [0, 2]
