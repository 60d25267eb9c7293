"""A stage whose input has random results, where signs are not handed on."""

import pytest
import stim

import q1sym as q

INJECTED_S = stim.Circuit("RX 0\nRY 1\nCX 0 1\nM 1\nDETECTOR rec[-1]")
TOSSED = stim.Circuit("RX 0\nR 1\nCX 0 1\nM 1")
OPTIONS = {"noise": "reset=0,gate1=0,gate2=0", "p": "0.1", "digits": 10}
UNTRACKED = r"an input's random result gives the sign of .* Correct that sign in the input's circuit"


def gadget(correction):
    return q.Stage("gadget", INJECTED_S, branches=[q.Branch({"D0": 1}, stim.Circuit(correction))])


def beside_t(folder, text):
    file = folder / "reader.stim"
    file.write_text(f"RX 1\nT 1\n{text}")
    return file


@pytest.mark.parametrize("detector", ["", "DETECTOR rec[-1]"])
def test_a_result_that_an_inputs_correction_fixes_is_a_check(detector):
    reader = q.Stage("reader", stim.Circuit(f"MY 0\n{detector}"), [gadget("Z 0")])
    # It passes if both results are right, or both are wrong.
    assert float(q.rate(reader, **OPTIONS)) == pytest.approx(0.9**2 + 0.1**2)


def test_so_is_one_that_an_inputs_loop_fixes(tmp_path):
    toss = "reset q[0]; reset q[1]; h q[0]; cx q[0], q[1]; c[0] = measure q[1];"
    file = tmp_path / "source.qasm"
    file.write_text(
        f'OPENQASM 3; include "stdgates.inc"; qubit[2] q; bit[1] c; {toss} while (c[0]) {{{toss}}}'
    )
    reader = q.Stage("reader", stim.Circuit("M 0"), [q.Stage("source", file)])
    assert float(q.rate(reader, **OPTIONS)) == pytest.approx(0.9**2 + 0.1**2)


@pytest.mark.parametrize("use", ["", "DETECTOR rec[-1]", "OBSERVABLE_INCLUDE(0) rec[-1]"])
def test_a_sign_that_differs_between_an_inputs_paths_is_refused(use):
    reader = q.Stage("reader", stim.Circuit(f"MY 0\n{use}"), [gadget("I 0")])
    with pytest.raises(q.InputError, match=UNTRACKED):
        q.rate(reader, **OPTIONS)


def test_a_check_is_not_dropped_for_its_random_sign(tmp_path):
    reader = q.Stage("reader", beside_t(tmp_path, "M 0"), [q.Stage("tossed", TOSSED)])
    with pytest.raises(q.InputError, match=UNTRACKED):
        q.rate(reader, **OPTIONS)


def test_feedback_may_read_such_a_sign(tmp_path):
    reader = q.Stage("reader", beside_t(tmp_path, "M 0\nCX rec[-1] 0\nM 0"), [q.Stage("tossed", TOSSED)])
    assert float(q.rate(reader, **OPTIONS)) == pytest.approx(0.9**2 + 0.1**2)


@pytest.mark.parametrize("reading", ["CX 0 2 1 3\nM 2 3", "CX 2 0 3 1\nMX 2 3"])
def test_an_input_that_repeats_for_its_sign_serves_as_one_that_corrects_it(tmp_path, reading):
    pair = """reset q[0]; reset q[1]; reset q[2];
        h q[2]; cx q[2], q[0]; cx q[2], q[1]; h q[2]; c[0] = measure q[2];"""
    mending = "reset q[2]; cx q[0], q[2]; cx q[1], q[2]; c[1] = measure q[2]; if (c[1] == 1) x q[0];"

    def answers(sign):
        file = tmp_path / "pair.qasm"
        file.write_text(f'OPENQASM 3; include "stdgates.inc"; qubit[3] q; bit[2] c; {pair} {sign} {mending}')
        source = q.Stage("pair", file, tries=2)
        purified = q.Stage("purified", stim.Circuit(reading), [source, source])
        decoded = q.logical(purified, code=["ZZ"], decoder="lookup", p="0.02", digits=10)
        return float(q.rate(purified, p="0.02", digits=10)), float(decoded)

    assert answers(f"while (c[0]) {{{pair}}}") == pytest.approx(answers("if (c[0] == 1) z q[0];"), rel=1e-9)
