"""OpenQASM as its common writers have it, and the options that amend a file."""

import pytest
import stim

import q1sym as q
from q1sym.base.errors import InputError
from q1sym.base.numbers import probabilities
from q1sym.build.branches.ways import ways_through
from q1sym.formats.qasm.reader import read_qasm
from tests.formats.reading import file_of
from tests.helpers import INPUTS

HEAD = 'OPENQASM 3.0; include "stdgates.inc"; qubit[3] q; bit[3] c;\n'


def gates(text):
    return [
        (item.name, *(target.value for target in item.groups[0]), *item.angles)
        for item in read_qasm(text).instructions
    ]


@pytest.mark.parametrize(
    ("name", "rate"),
    [("version3", 0.99238548), ("indexed_condition", 0.99647586), ("empty_register", 0.998002)],
)
def test_rates_of_small_files(name, rate):
    found = q.rate(INPUTS / f"{name}.qasm", p="1e-3", digits=10)
    assert float(found) == pytest.approx(rate, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "same"),
    [
        ("keyword_name", "M 0"),
        ("opaque", "M 0"),
        ("power", "S 0\nM 0"),
        ("rzz_pi", "II 0 1\nM 0 1"),
        ("sqrt", "Z 0\nM 0 1"),
        ("hqslib1_native", "SQRT_Y 0\nSQRT_ZZ 0 1\nM 0 1"),
    ],
)
def test_valid_files_equal_their_stim_form(name, same):
    assert q.rate(INPUTS / f"{name}.qasm", p="0.01").value == q.rate(stim.Circuit(same), p="0.01").value


@pytest.mark.parametrize(
    ("text", "written_out"),
    [
        ("for int i in [0:2] h q[i];", "h q;"),
        ("for int i in {2, 0} { h q[i]; } x q[1];", "h q[2]; h q[0]; x q[1];"),
        ("for uint i in [2:-2:0] { for int j in [0:i] x q[(i+j) % 3]; }", "x q[2]; x q[0]; x q[1]; x q[0];"),
        ("const int n = 2; rz(pi / n ** 2) q[n];", "rz(pi/4) q[2];"),
        ("gate g a { gphase(pi); h a; } g q[1]; c = measure q;", "h q[1]; measure q -> c;"),
        ("r(pi/2, 0) q[0];", "u3(pi/2, -pi/2, pi/2) q[0];"),
    ],
)
def test_version_3_equals_what_it_stands_for(text, written_out):
    assert gates(HEAD + text) == gates(HEAD + written_out)


def test_physical_qubits():
    assert gates("OPENQASM 3; bit c; cx $4, $1; c = measure $1;") == [("CX", 4, 1), ("M", 1)]


@pytest.mark.parametrize(
    ("condition", "values"),
    [
        ("c[0]", {1, 3}),
        ("!c[1]", {0, 1}),
        ("c != 2", {0, 1, 3}),
        ("c[0] == false && c[1]", {2}),
        ("c[0] || c[1]", {1, 2, 3}),
        ("c[0] ^ c[1]", {1, 2}),
    ],
)
def test_each_path_takes_the_right_block(condition, values):
    first = read_qasm(
        HEAD + f"c[0] = measure q[0]; c[1] = measure q[1]; if ({condition}) {{ h q[2]; }} else s q[2];"
    )
    ways = ways_through(file_of(first).surroundings.whole)
    for value in range(4):
        (way,) = (
            way
            for way in ways
            if all(is_set == value >> bit.results[0] & 1 for bit, is_set in way.values.items())
        )
        assert way.draft.components[-1].operation.name == ("H" if value in values else "S")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "defcal x $0 { }", "line 2: defcal is not in the part"),
        (HEAD + "for int i in [0:0:3] x q;", "whole numbers"),
        (HEAD + "for int i in [0:99999999] { }", "limit"),
        (HEAD + "for int i in [0:1] h q[i]; h q[i];", "arithmetic"),
        (HEAD + "rz(9**9**9) q;", "modest size"),
        (HEAD + "rz(sqrt(-1)) q;", "real arithmetic"),
        (HEAD + "h $0;", "one kind"),
        (HEAD + "q q -> c;", "line 2"),
        ((INPUTS / "fragment.qasm").read_text(), "header and registers are missing"),
    ],
)
def test_refusals(text, message, tmp_path):
    (tmp_path / "a.qasm").write_text(text)
    with pytest.raises(InputError, match=message):
        q.rate(tmp_path / "a.qasm")


def test_a_native_gate_is_one_noisy_gate():
    assert "1 - 84*p/5 +" in str(q.rate(INPUTS / "ecr_qiskit1.qasm", native="ecr", order=1))


@pytest.mark.parametrize("timing", ["early", "late"])
def test_a_native_gate_has_the_rate_of_stims_own(timing, tmp_path):
    (tmp_path / "a.qasm").write_text(
        HEAD
        + "gate g a, b { t a; cx a, b; tdg a; cx b, a; } h q[1]; g q[1], q[0]; cx q[1], q[2]; c = measure q;"
    )
    same = stim.Circuit("H 1\nSWAPCX 1 0\nCX 1 2\nM 0 1 2")
    noise = {"noise": "idle=p,gate2.XI=p,gate2.IZ=2*p", "p": "0.01", "timing": timing}
    assert q.rate(tmp_path / "a.qasm", native=["g"], **noise).value == q.rate(same, **noise).value


def test_tagged_operations_can_be_noiseless():
    assert "1 - 52*p/15 +" in str(q.rate(INPUTS / "noiseless_tag.stim", noiseless="noiseless", order=1))


@pytest.mark.parametrize(
    ("circuit", "ending"),
    [
        ("H 2\nCX 0 1 2 3 2 3", "M 1\nMX 2"),
        ("H 2\nTICK\nCX 0 1\nM 3\nDETECTOR rec[-1]", "TICK\nM 1\nDETECTOR rec[-1]\nMX 2\nDETECTOR rec[-1]"),
    ],
)
def test_flags_are_measured_like_any_qubit(circuit, ending):
    noise = {"noise": "idle=p", "p": "0.01"}
    written = q.rate(stim.Circuit(f"{circuit}\n{ending}"), **noise)
    assert q.rate(stim.Circuit(circuit), flags="1,2:x", **noise).value == written.value


@pytest.mark.parametrize("flags", ["1,1", "2", "9", "1:y", 0.5])
def test_flags_must_be_qubits_of_the_circuit(flags):
    with pytest.raises(InputError, match="flags"):
        q.rate(stim.Circuit("CX 0 1 1 3"), flags=flags)


def test_late_timing_is_that_of_late_ticks():
    untimed = stim.Circuit("R 0 1 2\nX 0 0 0\nCX 0 1\nMR 1\nCX rec[-1] 2\nM 0 2")
    timed = stim.Circuit(
        "R 0\nTICK\nX 0\nTICK\nX 0\nTICK\nX 0\nR 1\nTICK\nCX 0 1\nTICK\nR 2\nMR 1\nCX rec[-1] 2\nTICK\nM 0 2"
    )
    noise = {"noise": "idle=p", "p": "0.01", "qubits": "1"}
    late = q.rate(untimed, timing="late", **noise).value
    assert late == q.rate(timed, **noise).value
    assert late != q.rate(untimed, **noise).value


def test_a_decimal_comma_gets_a_hint():
    with pytest.raises(InputError, match=r"decimal point, as in 0\.001"):
        q.rate(length=4, p="0,001")
    assert probabilities("0,0.5,0,1") == (0, 0.5, 0, 1)


def test_a_gate_that_runs_if_a_register_is_0():
    rate = q.rate(INPUTS / "if0.qasm", noise="reset=0,measure=0.1,gate=0")
    second_reads_one = 0.9 * 0.9 + 0.1 * 0.1  # A wrong flag skips the X, and a wrong readout hides that.
    assert float(rate) == pytest.approx(0.9 * second_reads_one)
