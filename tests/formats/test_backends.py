"""Qiskit's backends and targets as noise models, on a stand-in that has the same attributes."""

import math
from types import SimpleNamespace

import pytest
import stim

import q1sym as q

GATE1, GATE2 = (SimpleNamespace(to_matrix=None, num_qubits=size) for size in (1, 2))
SAMPLE = 4e-9


def calibrated(error, samples):
    return SimpleNamespace(error=error, duration=samples * SAMPLE * (1 + 1e-15))


class Target(dict):
    num_qubits, dt = 3, SAMPLE
    qubit_properties = [SimpleNamespace(t1=1e-6, t2=3e-6)] * 3

    @property
    def operation_names(self):
        return self.keys()

    def operation_from_name(self, name):
        return {"x": GATE1, "rz": GATE1, "cz": GATE2, "if_else": type}.get(
            name, SimpleNamespace(num_qubits=1)
        )


TARGET = Target(
    x={(qubit,): calibrated(0.01 * qubit, 5) for qubit in range(3)},
    rz={None: calibrated(0, 0)},
    cz={(1, 0): calibrated(0.04, 20), (1, 2): calibrated(1, 20)},
    measure={(qubit,): calibrated(0.1 * qubit, 100) for qubit in range(3)},
    delay={(qubit,): None for qubit in range(3)},
    if_else={None: None},
)
BACKEND = SimpleNamespace(name="fake", target=TARGET)


def rate(text, model=BACKEND, **options):
    return float(q.rate(stim.Circuit(text), noise_model=model, digits=12, **options))


@pytest.mark.parametrize("model", [BACKEND, TARGET], ids=["backend", "target"])
def test_a_gates_error_is_its_average_infidelity(model):
    flipped = 0.01  # Depolarizing noise keeps every pure state with the average fidelity.
    assert rate("X 1\nM 1", model) == pytest.approx(0.9 * (1 - flipped) + 0.1 * flipped)
    assert rate("CZ 0 1\nM 0", model) == pytest.approx(1 - 0.04 * 2 / 3)


def test_a_waiting_qubit_is_damped_unless_it_is_twirled():
    waiting = "X 0\nTICK\nM 1\nTICK\nM 0\nDETECTOR rec[-1]"
    assert rate(waiting) == pytest.approx(math.exp(-0.4))
    assert rate(waiting, twirl=True) == pytest.approx((1 + math.exp(-0.4)) / 2)


@pytest.mark.parametrize(
    ("text", "missing"), [("CZ 0 2\nM 0", "CZ on 0 and 2"), ("Z 0\nM 0", "Z on 0"), ("M 3", "on 3")]
)
def test_what_the_backend_cannot_run_is_refused(text, missing):
    with pytest.raises(q.InputError, match=f"fake has no .*{missing}"):
        rate(text)


def test_a_target_without_a_calibration_is_refused():
    with pytest.raises(q.InputError, match="holds no error rates"):
        rate("M 0", Target(measure={None: None}))


def test_a_steane_preparation_agrees_with_aer():
    pytest.importorskip("qiskit_aer")
    pytest.importorskip("qiskit_ibm_runtime")
    from tests.benchmarks import aer

    backend = aer.FakeSherbrooke()
    circuit = aer.placed(backend)
    theirs = aer.acceptance_in_aer(aer.scheduled(circuit, backend.target, "early"), backend.target)
    assert float(q.rate(circuit, noise_model=backend, digits=12)) == pytest.approx(theirs, rel=1e-9)
