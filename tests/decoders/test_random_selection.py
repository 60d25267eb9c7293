"""Decoders that know only faults, on Clifford gates that select on a random result."""

import pytest
import stim

import q1sym as q

HEAD = 'OPENQASM 3.0; include "stdgates.inc"; qubit[5] q; bit[4] c;'
GHZ = """reset q[0]; reset q[1]; reset q[2]; reset q[3];
h q[3]; cx q[3], q[0]; cx q[3], q[1]; cx q[3], q[2]; h q[3]; c[0] = measure q[3];"""
READINGS = """reset q[4]; cx q[0], q[4]; cx q[1], q[4]; c[1] = measure q[4];
reset q[4]; cx q[1], q[4]; cx q[2], q[4]; c[2] = measure q[4];"""
CORRECTIONS = "if (c[1] == 1 && c[2] == 0) x q[0]; if (c[1] == 1 && c[2] == 1) x q[1];"
REPEATED = f"while (c[0] != 1) {{ {GHZ} }}"
FED_BACK = "if (c[0] == 0) z q[0];"


def decoded(folder, *parts, code=("ZZI", "IZZ"), **options):
    file = folder / "ghz.qasm"
    file.write_text("\n".join([HEAD, GHZ, *parts]))
    return q.logical(circuit=file, code=list(code), p="0.01", digits=10, **options)


@pytest.mark.parametrize("code", [("ZZI", "IZZ"), ("XXX", "ZZI")], ids=str)
@pytest.mark.parametrize("rest", [READINGS, READINGS + CORRECTIONS], ids=["checked", "corrected"])
def test_selecting_a_sign_leaves_what_correcting_it_does(tmp_path, rest, code):
    selected, corrected = (
        float(decoded(tmp_path, sign, rest, code=code, decoder="lookup")) for sign in (REPEATED, FED_BACK)
    )
    assert selected == pytest.approx(corrected, rel=1e-9)


def test_a_matching_is_told_what_a_correction_flips(tmp_path):
    best, matched = (
        float(decoded(tmp_path, REPEATED, READINGS, CORRECTIONS, decoder=decoder))
        for decoder in ("likeliest", "pymatching")
    )
    assert best <= matched < 1.01 * best


def test_a_path_that_leaves_a_logical_value_random_is_refused(tmp_path):
    parts = tmp_path, REPEATED, READINGS, "if (c[1] == 1) s q[0];"
    with pytest.raises(q.InputError, match=r"a logical value is random without noise.*likeliest"):
        decoded(*parts, decoder="lookup")
    assert 0 < float(decoded(*parts, decoder="likeliest")) < 0.2


@pytest.mark.parametrize("decoder", ["likeliest", "lookup"])
def test_a_sign_that_an_input_leaves_random_is_refused_with_its_remedy(decoder):
    source = q.Stage("source", stim.Circuit("RX 0\nR 1\nCX 0 1\nM 1\nDETECTOR"))
    reading = stim.Circuit("""
        RX 1
        M 1 0 0
        DETECTOR rec[-3]
        DETECTOR rec[-2]
        OBSERVABLE_INCLUDE(0) rec[-1]""")
    reader = q.Stage("reader", reading, [source], branches=[q.Branch({"D0": 1}, stim.Circuit("X 1"))])
    with pytest.raises(q.InputError, match=r"random without noise.*correct it in that input's circuit"):
        q.logical(reader, decoder=decoder, p="0.01")
