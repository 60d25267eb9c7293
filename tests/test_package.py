"""The documentation's commands, and the package as it is installed."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name
)
def test_documented_commands_print_what_the_page_shows(cli, page, tmp_path, monkeypatch):
    for name in ("steane", "detection"):
        shutil.copytree(ROOT / "reports" / name, tmp_path / "reports" / name)
    for text in blocks(page, "(?:toml|stim|text|qasm)"):
        if name := re.match(r"(?:#|//) (\w+\.\w+)", text):
            (tmp_path / name[1]).write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for example in (one for block in blocks(page, "console") for one in block.split("$ q1sym ")[1:]):
        command, *shown = example.strip().splitlines()
        ran = cli("", *shlex.split(command))
        assert ran.status == 0, ran.err
        printed = " ".join(ran.out.split())
        assert all(" ".join(part.split()) in printed for line in shown for part in line.split("...")), ran.out
    if page.name == "tutorial.md":
        assert r"\newcommand{\Gain}{\ensuremath{84}}" in (tmp_path / "report" / "macros.tex").read_text()
        for path in re.findall(r"\{(report/.*?)\}", *blocks(page.with_name("reports.md"), "latex")):
            assert (tmp_path / path).exists()


def test_the_wheel_runs_a_report_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {
            "q1sym/py.typed",
            "q1sym/reporting/study/paper/paper.toml",
            "q1sym/reporting/study/paper/samples.csv",
        } <= set(wheel.namelist())
        wheel.extractall(tmp_path / "site")
    (tmp_path / "study.toml").write_text("[[protocol]]\nlength = 4")
    script = "import q1sym; q1sym.report('study.toml', pdf=False); print(q1sym.__file__)"
    where = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env={**os.environ, "PYTHONPATH": "site"}, text=True
    )
    assert where.startswith(str(tmp_path))
    assert "Preparation rate" in (tmp_path / "report" / "report.tex").read_text()
    assert "<math" in (tmp_path / "report" / "report.html").read_text(encoding="utf-8")
