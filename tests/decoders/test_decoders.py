import itertools
import math
import pickle
import random
from collections import defaultdict

import numpy as np
import pytest
import sinter
import stim
import sympy

import q1sym as q
from q1sym.exact import routes
from q1sym.exact.direct import convolution
from tests.helpers import INPUTS, PROTOCOLS, agrees, memory, related, rounds_to, surface_memory

STEANE = PROTOCOLS / "steane"
ERASURE = {"circuit": INPUTS / "erasure_decode.stim", "code": INPUTS / "rep3.txt"}
SAMPLED = {"method": "sample", "seed": 1, "workers": 1}


def random_errors(seed):
    """A circuit of independent errors on 4 detectors and 2 observables, and each error's chance and flips."""
    source = random.Random(seed)
    errors = [(source.choice([0.01, 0.03, 0.1, 0.2]), source.randrange(1, 64)) for _ in range(9)]
    lines = [f"E({p}) " + " ".join(f"X{bit}" for bit in range(6) if flips >> bit & 1) for p, flips in errors]
    lines += ["M 0 1 2 3 4 5", *(f"DETECTOR rec[{bit - 6}]" for bit in range(4))]
    lines += ["OBSERVABLE_INCLUDE(0) rec[-2]", "OBSERVABLE_INCLUDE(1) rec[-1]"]
    return stim.Circuit("\n".join(lines)), errors


def enumerated(errors):
    """For each syndrome with D0 quiet: the chance of each value of the observables, and its fewest faults."""
    chances, fewest = defaultdict(lambda: [0.0] * 4), defaultdict(lambda: [math.inf] * 4)
    for happened in itertools.product([0, 1], repeat=len(errors)):
        chance, flips = 1.0, 0
        for (p, effect), happens in zip(errors, happened):
            chance, flips = chance * (p if happens else 1 - p), flips ^ effect * happens
        if not flips & 1:
            syndrome, value = flips >> 1 & 7, flips >> 4
            chances[syndrome][value] += chance
            fewest[syndrome][value] = min(fewest[syndrome][value], sum(happened))
    return chances, fewest


def first_two_bits(syndromes):
    return syndromes[:, :2]


@pytest.mark.parametrize("seed", range(25))
def test_exact_decoded_rates_equal_enumeration(seed):
    circuit, errors = random_errors(seed)
    chances, fewest = enumerated(errors)
    accepted = sum(map(sum, chances.values()))

    def by_lookup(syndrome):
        ties = [value for value in range(4) if fewest[syndrome][value] == min(fewest[syndrome])]
        return sum(chances[syndrome][value] for value in ties) / len(ties)

    right = {
        "likeliest": sum(map(max, chances.values())) / accepted,
        "lookup": sum(map(by_lookup, chances)) / accepted,
        "discard": chances[0][0] / sum(chances[0]),
        first_two_bits: sum(row[syndrome & 3] for syndrome, row in chances.items()) / accepted,
    }
    for decoder, success in right.items():
        found = q.logical(circuit, postselect=[0], decoder=decoder, digits=12)
        assert (found.method, float(found)) == ("exact", pytest.approx(1 - success, rel=1e-9, abs=1e-14))
        assert agrees(q.logical(circuit, postselect=[0], decoder=decoder, shots=20_000, **SAMPLED), found)
    of_first = related(found, "logical_by_observable")[0]
    wrong = (row[value] for syndrome, row in chances.items() for value in range(4) if (value ^ syndrome) & 1)
    assert float(of_first) == pytest.approx(sum(wrong) / accepted, rel=1e-9)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (
            {"circuit": INPUTS / "partly_decoded.stim", "postselect": "marked", "decoder": "pymatching"},
            "0.0280000",
        ),
        ({"circuit": INPUTS / "two_observables.stim", "postselect": "L1"}, "0.100858"),
        ({"circuit": INPUTS / "two_observables.stim", "postselect": "D0,L1"}, "0.100858"),
        (
            {"circuit": INPUTS / "detect_only.stim", "code": INPUTS / "c422.txt", "decoder": "discard"},
            "6.11808e-4",
        ),
        ({**ERASURE, "postselect": "none"}, "0.0280000"),
        ({**ERASURE, "postselect": "none", "decoder": "likeliest"}, "0.00400000"),
        ({**ERASURE, "decoder": "lookup"}, "0.00400000"),
        ({**ERASURE, "decoder": "pymatching"}, "0.00400000"),
        ({"circuit": surface_memory(3, 2), "postselect": "none", "decoder": "likeliest"}, "4.58245044e-4"),
        ({"circuit": surface_memory(3, 2), "postselect": "none", "decoder": "pymatching"}, "5.3388e-4"),
        ({"circuit": surface_memory(3, 3), "postselect": "none", "decoder": "likeliest"}, "6.10098209e-4"),
    ],
)
def test_reference_values(options, expected):
    assert rounds_to(q.logical(**options, digits=9).value, expected)


def test_the_teleported_state_has_its_reference_values():
    options = {"circuit": STEANE / "teleport.stim", "postselect": "0-2", "p": "1e-3", "digits": 12}
    assert rounds_to(q.rate(**options).value, "0.972495628374")
    decoded = {**options, "code": STEANE / "code.txt", "decoder": "likeliest"}
    assert rounds_to(q.logical(**decoded).value, "2.36208987e-4")
    series = q.logical(**decoded, method="series")
    assert series.low <= 2.36208987e-4 <= series.high


def test_each_observable_has_a_rate_and_can_be_post_selected():
    file = INPUTS / "two_observables.stim"
    for options in ({}, {"shots": 50_000, **SAMPLED}):
        rows = related(q.logical(file, **options), "logical_by_observable")
        assert [row.labels["observable"] for row in rows] == [0, 1]
        assert [*map(float, rows)] == pytest.approx([0.14, 0.068], rel=0.05 if options else 1e-6)
    assert float(q.rate(file, postselect="L1")) == pytest.approx(0.6524)
    assert float(q.rate(file, postselect="none,L1")) == pytest.approx(0.932)
    assert q.export(file, postselect="L1").num_detectors == 2


def test_a_mark_counts_after_its_shift():
    circuit = stim.Circuit("X_ERROR(0.1) 0\nX_ERROR(0.2) 1\nM 0 1\nDETECTOR(0, 0, 0, 0) rec[-2]")
    circuit += stim.Circuit("SHIFT_COORDS(0, 0, 0, 1)\nDETECTOR(0, 0, 0, 0) rec[-1]\nDETECTOR(0) rec[-2]")
    assert float(q.rate(circuit, postselect="marked")) == pytest.approx(0.8)


def test_without_detectors_a_decoder_sees_every_unchecked_fixed_parity():
    circuit = stim.Circuit("X_ERROR(0.1) 0 1 2\nMPP Z0*Z1 Z1*Z2\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert float(q.logical(circuit, postselect="none", decoder="likeliest")) == pytest.approx(0.028)


@pytest.mark.parametrize("p", [1e-3, 2e-2, 0.1])
def test_likeliest_is_never_worse(p):
    circuit = memory("repetition_code:memory", 3, 3, p)
    best, *others = (
        q.logical(circuit, postselect="none", decoder=decoder, digits=12).value
        for decoder in ("likeliest", "lookup", "pymatching", "pymatching-correlated", "vacuous")
    )
    assert all(best <= other * (1 + 1e-11) for other in others)
    assert others[-1] == q.logical(circuit, postselect="none", digits=12).value


@pytest.mark.parametrize("decoder", ["pymatching", "pymatching-correlated"])
def test_samples_agree_with_sinter(decoder):
    circuit, shots = surface_memory(5, 3, 8e-3), 40_000
    events, flips = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    model = circuit.detector_error_model(decompose_errors=True)
    share = (sinter.predict_observables(dem=model, dets=events, decoder=decoder) != flips).mean()
    found = q.logical(circuit, postselect="none", decoder=decoder, shots=shots, **SAMPLED)
    assert agrees(found, share, math.sqrt(share / shots))


def test_a_decoded_rate_is_a_formula():
    options = {"postselect": "marked", "scale": 0.1, "decoder": "likeliest"}
    exact = q.logical(INPUTS / "partly_decoded.stim", **options)
    assert sympy.cancel(exact.formula - (3 * q.p**2 - 2 * q.p**3)) == 0
    assert q.logical(INPUTS / "partly_decoded.stim", order=2, **options).formula == 3 * q.p**2
    copy = pickle.loads(pickle.dumps(exact))
    assert float(copy.at("0.9")) == pytest.approx(0.028)  # At each p the decoder is built anew.
    assert float(q.logical(INPUTS / "partly_decoded.stim", p=0.9, decoder_p=0.1, **options)) == pytest.approx(
        0.972
    )


def test_a_decoder_of_ones_own_runs_on_workers():
    options = {"postselect": "marked", "method": "sample", "seed": 1, "shots": 10**8, "workers": 2, "p": 0.02}
    found = q.logical(
        INPUTS / "partly_decoded.stim", scale=0.1, decoder=lambda seen: seen[:, 0] & ~seen[:, 1], **options
    )
    assert agrees(found, 3 * 0.02**2 - 2 * 0.02**3)


def test_likeliest_decodes_a_circuit_with_t_gates():
    text = "RX 0 1 2\nS[T] 0 1 2\nX_ERROR(0.2) 0 1 2\nS_DAG[T] 0 1 2\nMX 0 1 2\n"
    text += "DETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    assert float(q.logical(stim.Circuit(text), postselect="none", decoder="likeliest")) == pytest.approx(
        0.028
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_compiled_convolution_equals_the_fourier_sum(monkeypatch, seed):
    options = {"postselect": [seed], "decoder": "pymatching", "digits": 10}
    circuit = memory("repetition_code:memory", 4, 3, 0.01 * (seed + 1))
    expected = q.logical(circuit, **options).value
    monkeypatch.setattr(convolution, "UNCOMPILED_BITS", 8)
    monkeypatch.setattr(routes.Routes, "_quick", None)
    monkeypatch.setattr(routes, "_MANY_OPEN_PARITIES", 0)
    assert abs(q.logical(circuit, **options).value / expected - 1) < 1e-10


@pytest.mark.parametrize("seed", range(5))
def test_the_curve_rejects_the_least_sure_syndromes_first(seed, tmp_path):
    circuit, errors = random_errors(seed)
    rows = sorted(enumerated(errors)[0].values(), key=lambda row: -max(row) / sum(row))
    kept, right = (np.cumsum([pick(row) for row in rows]) for pick in (sum, max))
    result = q.logical(circuit, postselect=[0], decoder="likeliest", curve=True, digits=8)
    (curve,) = related(result, "logical_against_discards")
    assert (float(curve.rows[0]["discards"]), float(curve.rows[0]["logical"])) == (
        0,
        pytest.approx(float(result)),
    )
    for row in curve.rows:
        (index,) = np.flatnonzero(np.isclose(1 - kept / kept[-1], float(row["discards"])))
        assert float(row["logical"]) == pytest.approx(1 - right[index] / kept[index], abs=1e-9)
    assert result.plot().axes[0].get_xlabel() == "share discarded by the decoder"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decoder": "pymatchin"}, "Did you mean 'pymatching'"),
        ({"decoder": "pymatching"}, "cannot run here: No perfect matching"),
        ({"decoder": "mw_parity_factor"}, "cannot run here"),
        ({"decoder": lambda seen: seen}, "returned an array of shape"),
        ({"decoder": 3}, "must be a name"),
        ({"decoder": first_two_bits, "method": "sample", "save": "counts.csv"}, "decoder of your own"),
        ({"curve": True}, "curve ranks"),
        ({"decoder": "lookup", "decoder_p": 0.1}, "reads the rates"),
        ({"postselect": "L3"}, "its observables are: L0"),
        ({"postselect": "mraked"}, "takes all, none, marked"),
    ],
)
def test_what_cannot_be_decoded_gets_a_message(options, message):
    text = "X_ERROR(0.1) 0\nM 0\n" + "DETECTOR rec[-1]\n" * 3 + "OBSERVABLE_INCLUDE(0) rec[-1]"
    with pytest.raises(q.InputError, match=message):
        q.logical(stim.Circuit(text), **{"postselect": "none", **options})


def test_likeliest_is_refused_at_once_where_its_table_is_too_large():
    with pytest.raises(q.LimitError, match="pymatching"):
        q.logical(surface_memory(3, 5), postselect="none", decoder="likeliest")
