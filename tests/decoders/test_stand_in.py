"""Decoders that know only faults, under leakage, loss and damping."""

import pytest

import q1sym as q
from tests.helpers import agrees, surface_memory


def repetition(noise, heralds=True, start="RX 5"):
    """Three copies of qubit 5 suffer the noise, and their two checks are then read."""
    lines = [start, "CX 5 0 5 1 5 2", "X_ERROR(0.01) 0 1 2", f"{noise} 0 1 2", "CX 0 3 1 4 1 3 2 4"]
    lines += ["HERALD_LEAKAGE_EVENT 0 1 2"] * heralds
    lines += ["M 3 4", "DETECTOR rec[-2]", "DETECTOR rec[-1]", "M 0 1 2", "DETECTOR rec[-5] rec[-3] rec[-2]"]
    return "\n".join(
        [*lines, "DETECTOR rec[-4] rec[-2] rec[-1]", "M 5", "OBSERVABLE_INCLUDE(0) rec[-1] rec[-2]"]
    )


def failure(text, decoder, **options):
    leaked_gates = {"leaked_gates": "depolarize"} if "LEAKAGE(" in text else {}
    return q.logical(text, decoder=decoder, **{"method": "exact"} | leaked_gates | options)


@pytest.mark.parametrize("decoder", ["pymatching", "lookup"])
@pytest.mark.parametrize("noise", ["LEAKAGE(0.1)", "LOSS(0.1)"])
def test_heralds_bring_a_decoder_near_the_best_one(noise, decoder):
    best, told = (float(failure(repetition(noise), name)) for name in ("likeliest", decoder))
    blind = float(failure(repetition(noise, heralds=False), decoder))
    assert best <= told * (1 + 1e-9) < 1.5 * best
    assert told < blind / 2
    assert agrees(failure(repetition(noise), decoder, method="sample", shots=10**5, seed=1, workers=1), told)


@pytest.mark.parametrize("decoder", ["pymatching", "lookup"])
def test_damping_is_decoded_by_its_twirl(decoder):
    flip = 0.99 * 0.1 + 0.01  # A qubit ends in |0> if it is flipped, or else if it decays.
    majority = 3 * flip**2 - 2 * flip**3
    assert float(failure(repetition("AMPLITUDE_DAMP(0.1)", False, "X 5"), decoder)) == pytest.approx(majority)


def disturbed_memory(noise, heralds):
    """A surface code's memory with this noise after each CX, and perhaps a herald before each measurement."""
    lines, places, recorded = [], [], 0
    for item in surface_memory(3, 3).flattened():
        values = [target.value for target in item.targets_copy()]
        qubits = " ".join(map(str, values))
        if item.name in ("M", "MR"):
            lines += [f"HERALD_LEAKAGE_EVENT {qubits}"] * heralds
            recorded += len(values) * (1 + heralds)
            places += range(recorded - len(values), recorded)
        if item.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            head = "DETECTOR" if item.name == "DETECTOR" else "OBSERVABLE_INCLUDE(0)"
            lines.append(" ".join([head, *(f"rec[{places[back] - recorded}]" for back in values)]))
        else:
            lines += [str(item), *[f"{noise} {qubits}"] * (item.name == "CX")]
    return "\n".join(lines)


@pytest.mark.parametrize("noise", ["LEAKAGE(0.003)", "LOSS(0.006)"])
def test_heralds_help_matching_in_a_surface_code(noise):
    options = {"method": "sample", "shots": 5000, "seed": 1, "workers": 1}
    blind, told = (failure(disturbed_memory(noise, heralds), "pymatching", **options) for heralds in (0, 1))
    assert told.high < blind.low


@pytest.mark.parametrize("idle", ["RELAX(0.4) 0", "RL 0", "RELOAD 0", "HERALD_LEAKAGE_EVENT 0"])
def test_a_matching_takes_what_would_act_only_on_a_leaked_or_lost_qubit(idle):
    """Three copies of a bit, each flipped one time in ten."""
    readout = "M 0 1 2\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    result = q.logical(f"X_ERROR(0.1) 0 1 2\n{idle}\n{readout}", decoder="pymatching")
    assert float(result) == pytest.approx(3 * 0.1**2 * 0.9 + 0.1**3)
