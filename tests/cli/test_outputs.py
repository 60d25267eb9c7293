"""What the commands write: never over an input, and with a message if they cannot."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import stim

import q1sym as q
from tests.helpers import INPUTS

CIRCUIT = "R 0 1\nX_ERROR(0.1) 0\nCX 0 1\n"
COMMAND = [sys.executable, "-m", "q1sym"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.stim").write_text(CIRCUIT)
    Path("code.svg").write_text("ZZ\n")
    Path("soft.svg").symlink_to("a.stim")
    Path("hard.stim").hardlink_to("a.stim")
    return tmp_path


@pytest.mark.parametrize(
    "arguments",
    [
        "tolerance --circuit a.stim --export-witness a.stim",
        "tolerance --circuit a.stim --export-witness hard.stim",
        "tolerance --circuit soft.svg --export-witness a.stim",
        "rate --circuit a.stim --plot soft.svg",
        "rate --circuit a.stim --method sample --save hard.stim",
        "logical --circuit a.stim --code code.svg --plot code.svg",
        "logical --circuit a.stim --code code.svg --method sample --save code.svg",
        "rate --length 4 -p 1e-3 --method sample --save new.svg --plot ./new.svg",
    ],
)
def test_no_output_replaces_an_input_or_another_output(cli, folder, arguments):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    ran = cli(arguments)
    assert (ran.status, ran.out) == (2, "")
    assert "is the same file as" in ran.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_python_callers_are_protected_too(folder):
    with pytest.raises(q.InputError, match="same file as the circuit"):
        q.tolerance(Path("a.stim"), export_witness="soft.svg")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", ["export --length 4 -p 1e-3", "--help"])
def test_a_full_disk_gets_one_message(arguments):
    with open("/dev/full", "w") as full:
        ran = subprocess.run([*COMMAND, *arguments.split()], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (ran.returncode, ran.stderr.count("\n")) == (2, 1)
    assert "No space left" in ran.stderr


def test_an_export_is_utf_8_whatever_the_terminal():
    exported = subprocess.check_output(
        [*COMMAND, "export", "--circuit", INPUTS / "unicode_tag.stim", "-p", "1e-3"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert "θ µs" in [instruction.tag for instruction in stim.Circuit(exported.decode())]


def test_an_included_file_is_an_input(folder):
    Path("gates.inc").write_text("gate pair a,b { CX a,b; }\n")
    Path("b.qasm").write_text('OPENQASM 2.0;\ninclude "gates.inc";\nqreg q[2];\npair q[0],q[1];\n')
    with pytest.raises(q.InputError, match="same file as the circuit"):
        q.tolerance("b.qasm", export_witness="gates.inc")
