"""Text, links and other libraries' objects as the subject."""

import subprocess
import sys
import urllib.parse

import pytest
import stim

import q1sym as q
from tests.helpers import INPUTS, memory, rounds_to

LINK = (INPUTS / "crumble.url").read_text().strip()


@pytest.mark.parametrize("name", ["noiseless_tag.stim", "version3.qasm", "crumble.url"])
def test_text_gives_what_its_file_does(name):
    text = (INPUTS / name).read_text()
    expected = q.rate(INPUTS / name).formula
    for subject in (text, text.replace("\n", "\r\n"), q.Stage("only", text)):
        assert q.rate(subject).formula == expected
    assert q.rate(circuit=text).formula == expected


@pytest.mark.parametrize("text", ["M 0", "MPP Z0", "OPENQASM 2.0; qreg q[1]; creg c[1]; measure q -> c;"])
def test_one_line_is_text_too(text):
    assert q.rate(text, noise="reset=0").formula == 1 - q.p


def test_text_with_a_byte_that_is_no_character_is_refused_with_its_line():
    with pytest.raises(q.InputError, match="line 2"):
        q.rate("M 0\n\udcff")


def test_a_string_that_names_a_file_or_looks_like_a_path_is_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "M 0").write_text("M(0.25) 0")
    assert q.rate("M 0").value == 0.75
    for missing in ("my circuit.stim", "circuit2", "runs/d 3"):
        with pytest.raises(q.InputError, match="cannot read the circuit"):
            q.rate(missing)


@pytest.mark.parametrize(
    "text",
    [
        LINK,
        f"<{LINK}_>",
        f"# From a colleague.\n\n{LINK}\n",
        f"[InternetShortcut]\r\nURL={LINK}\r\n",
        urllib.parse.quote(LINK, safe=":/#="),
        LINK.replace("TICK;M_2", "POLYGON(1,0,0,0.25)0_1_2;MARKX(0)1;TICK;M_2"),
    ],
)
def test_a_link_from_crumble(text, cli):
    assert cli("rate -p 1e-3 --digits 10 --json --circuit", text).results[0]["value"] == "0.9954172727"


def test_a_link_in_a_comment_is_only_a_comment():
    assert q.rate(f"# {LINK}\nM(0.25) 0").value == 0.75


def test_stims_links_give_back_every_instruction():
    circuit = memory("color_code:memory_xyz", 3, 3, 0.125)
    for name, gate in stim.gate_data().items():
        if gate.is_unitary and not gate.takes_pauli_targets:
            circuit.append(name, [20, 21])
    circuit += stim.Circuit("""
        MPP(0.25) !X0*Y1 Z2
        CX rec[-1] 1
        SPP_DAG X0*Z1
        E(0.125) X0 Z1
        ELSE_CORRELATED_ERROR(0.25) Y2
        HERALDED_PAULI_CHANNEL_1(0, 0.125, 0, 0.25) 3
        MPAD 0 1""")
    assert q.export(circuit.to_crumble_url()) == q.export(circuit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("https://algassert.com/crumble", "no #circuit="),
        (f"{LINK[:60]}\n{LINK[60:]}", "more text follows"),
        (LINK.replace("RX_0", "RQ_0"), "line 5: Stim cannot read 'RQ 0'"),
    ],
)
def test_a_damaged_link_is_refused(text, message):
    with pytest.raises(q.InputError, match=message):
        q.rate(text)


def test_an_object_is_known_by_its_library_and_not_by_its_name_alone():
    class Circuit:
        """A user's own."""

    with pytest.raises(q.InputError, match="cannot be analysed"):
        q.rate(Circuit())


def test_no_library_is_imported_to_recognise_an_object():
    script = (
        "import sys, stim, q1sym; q1sym.rate(stim.DetectorErrorModel('error(0.1) D0')); q1sym.rate('M 0');"
        "assert not {'qiskit', 'cirq', 'tsim', 'jax'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
def test_a_circuit_of_tsim_keeps_its_gates_and_digits():
    tsim = pytest.importorskip("tsim")
    text = "RX 0\nREPEAT 2 {\nT 0\nZ_ERROR(0.0123456789) 0\n}\nU3(0.5, 0, 0.5) 0\nR_X(0.123456789) 0\nM 0"
    options = {"file_noise": "add", "p": "1e-3", "outcome": "0", "digits": 12}
    expected = str(q.rate(text, **options))
    assert str(q.rate(tsim.Circuit(text), **options)) == expected
    assert rounds_to(q.rate(q.Stage("only", tsim.Circuit("RX 0\nT 0\nT_DAG 0\nMX(0.1) 0"))).value, "0.900")
