"""Which qubits carry the error of a large state."""

import pytest
import stim

import q1sym as q
from tests.helpers import related


@pytest.mark.slow
def test_a_cat_state_of_128_qubits_is_answered_for_each_qubit():
    """The gates are ideal, so each qubit carries only its own flip."""
    gates = "H 0\n" + "".join(f"CX {qubit} {qubit + 1}\n" for qubit in range(127))
    circuit = stim.Circuit(gates + "X_ERROR(0.0001) " + " ".join(map(str, range(128))))
    found = related(q.residual(circuit, by_qubit=True, p="1e-4", scale="1e-4"), "residual_by_qubit")
    assert [float(one) for one in found if one.labels["side"] == "x"] == pytest.approx([1e-4] * 128, rel=1e-3)
