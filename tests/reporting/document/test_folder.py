import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

import q1sym as q
from q1sym.reporting.document import compiling, publish
from q1sym.reporting.document.folder import checksum, draft_in
from tests.helpers import INPUTS

STUDY = "[[protocol]]\nlength = 4\n[[analysis]]\ncommand = '{}'\n"


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a report into tmp_path/out, with a stand-in for TeX that copies the source."""
    monkeypatch.setattr(compiling, "COMPILERS", [("sh", "-c", "cp $0 report.pdf")])
    monkeypatch.setattr("q1sym.reporting.document.sections.plots", lambda *_: [])
    monkeypatch.setattr("q1sym.reporting.document.drawing.MAX_QUBITS", 0)

    def write(command="rate", pdf=True):
        (tmp_path / "study.toml").write_text(STUDY.format(command))
        return q.report(tmp_path / "study.toml", out=tmp_path / "out", pdf=pdf)

    return write


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("pdf", [True, False])
@pytest.mark.parametrize("name", ["report.tex", "report.pdf", "results.csv", "results.json"])
def test_a_users_own_file_is_refused_before_the_work(write, tmp_path, monkeypatch, name, pdf):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_text('{"results": []}')
    monkeypatch.setattr(publish, "run_plan", lambda plan: pytest.fail("the work started"))
    with pytest.raises(q.InputError, match=name):
        write(pdf=pdf)
    assert contents(tmp_path / "out") == {tmp_path / "out" / name: b'{"results": []}'}


@pytest.mark.parametrize("name", ["report.tex", "report.pdf", "fragments/formula-protocol-1-rate-model.tex"])
def test_a_file_that_was_edited_is_not_replaced(write, tmp_path, name):
    write()
    (tmp_path / "out" / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(q.InputError, match="Move it away"):
        write()
    assert contents(tmp_path) == before


def test_only_a_reports_own_files_are_removed_whatever_its_index_lists(write, tmp_path):
    out = write().parent
    index = json.loads((out / "results.json").read_text())
    index["checksums"]["../study.toml"] = checksum(STUDY.format("faults").encode())
    (out / "results.json").write_text(json.dumps({**index, "files": [*index["files"], "../study.toml"]}))
    assert b"Fault classes" in write("faults").read_bytes()
    assert not list(out.glob("fragments/formula-*"))
    assert (tmp_path / "study.toml").exists()


def test_without_compiling_the_old_pdf_is_kept_and_called_stale(write, capsys):
    pdf = write()
    before = pdf.read_bytes()
    assert "stale" not in capsys.readouterr().err
    assert write("faults", pdf=False).name == "report.tex"
    assert pdf.read_bytes() == before
    assert "report.pdf is stale" in capsys.readouterr().err
    assert write("faults").read_bytes() != before


def test_a_report_is_made_again_only_if_an_input_or_one_of_its_files_has_changed(
    write, tmp_path, monkeypatch
):
    runs, run_plan = [], publish.run_plan
    monkeypatch.setattr(publish, "run_plan", lambda plan: runs.append(plan) or run_plan(plan))
    write(), write()
    assert len(runs) == 1
    (tmp_path / "out" / "report.html").unlink()
    write()
    assert len(runs) == 2
    assert b"Fault classes" in write("faults").read_bytes()


@pytest.mark.parametrize("key", ["circuit", "noise_model", "code"])
def test_so_it_is_if_a_file_that_the_study_names_has_changed(write, tmp_path, key):
    files = {"circuit": "X 0\nCX 0 1 0 2", "noise_model": "format = 1\nreset = 'p'", "code": "ZZI\nIZZ"}
    changes = {"circuit": "\nX 1 2", "noise_model": "\ngate2 = 0", "code": "\nXXX"}
    names = {"circuit": "own.stim", "noise_model": "own.toml", "code": "own.txt"}
    entries = "".join(f"{option} = '{name}'\n" for option, name in names.items())
    (tmp_path / "study.toml").write_text(f"[[protocol]]\n{entries}[[analysis]]\ncommand = 'rate'")
    fingerprints = []
    for change in ("", changes[key]):
        for option, name in names.items():
            (tmp_path / name).write_text(files[option] + change * (option == key))
        q.report(tmp_path / "study.toml", out=tmp_path / "out", pdf=False)
        fingerprints.append(json.loads((tmp_path / "out" / "results.json").read_text())["fingerprint"])
    assert fingerprints[0] != fingerprints[1]


def test_a_pdf_that_a_clone_holds_alone_is_current_until_the_study_changes(write, tmp_path, capsys):
    pdf = write().read_bytes() + b"%%EOF"
    shutil.rmtree(tmp_path / "out")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "report.pdf").write_bytes(pdf)
    write(pdf=False)
    assert "stale" not in capsys.readouterr().err
    assert write("faults").read_bytes() != pdf


def test_saved_counts_are_not_replaced(tmp_path):
    study = shutil.copy(INPUTS / "save_results.toml", tmp_path)
    with pytest.raises(q.InputError, match="save file"):
        q.report(study, out=tmp_path)
    assert os.listdir(tmp_path) == ["save_results.toml"]


def test_only_abandoned_drafts_are_cleared(write, tmp_path):
    out = tmp_path / "out"
    for name in (".draft-q1sym-killed", ".draft-mine"):
        (out / name).mkdir(parents=True)
        (out / name / "report.tex").touch()
    with draft_in(out) as in_use:
        (in_use / "report.tex").touch()
        write()
        assert set(out.glob(".*")) == {in_use, out / ".draft-mine"}


def test_an_interruption_leaves_no_draft_and_no_compiler(write, tmp_path, monkeypatch):
    # The compiler's child holds a pipe open for as long as it lives, and then interrupts this process.
    os.mkfifo(pipe := tmp_path / "alive")
    child = f"import os, time; os.kill({os.getpid()}, {signal.SIGUSR1.value}); time.sleep(60)"
    script = f"'{sys.executable}' -c '{child}' > '{pipe}' & wait"
    monkeypatch.setattr(compiling, "COMPILERS", [("sh", "-c", script)])
    previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    with subprocess.Popen(["cat", pipe]) as reader:
        try:
            with pytest.raises(KeyboardInterrupt):
                write()
            assert reader.wait(timeout=20) == 0
        finally:
            signal.signal(signal.SIGUSR1, previous)
            reader.kill()
    assert not (tmp_path / "out").exists()
