import json
import shutil
import subprocess
from pathlib import Path

import pytest

import q1sym as q
from q1sym.reporting.document import compiling
from tests.helpers import ROOT

TITLE = r"a_b 5% & #1 $x$ {y} \input ~ ^ é ñ ü"
STUDY = f"title = '{TITLE}'\np = '1e-3'\n[noise]\nidle = 'p/10'\n[[protocol]]\nname = '{TITLE}'\nlength = 8\n"
needs_tex = pytest.mark.skipif(
    not (shutil.which("latexmk") and shutil.which("pdftotext")), reason="latexmk or pdftotext is absent"
)


def contents(folder, *patterns):
    return {
        path.relative_to(folder): path.read_bytes()
        for pattern in patterns
        for path in folder.glob(pattern)
        if path.is_file()
    }


@pytest.mark.parametrize("name", ["paper", "hardware", "steane"])
def test_the_committed_report_is_current_and_fits_its_pages(tmp_path, name):
    folder, samples = ROOT / "reports" / name, ROOT / "reports" / "paper" / "samples.csv"
    before = samples.read_bytes()
    q.report(None if name == "paper" else folder / "study.toml", out=tmp_path, pdf=False)
    assert samples.read_bytes() == before
    written = ("report.tex", "results.*", "fragments/*")
    fresh, saved = contents(tmp_path, *written), contents(folder, *written)
    for files in (fresh, saved):  # The checksums of PDFs depend on the versions of TeX and matplotlib.
        files[Path("results.json")] = files[Path("results.json")].partition(b',\n"checksums"')[0]
    assert [path for path in fresh.keys() | saved.keys() if fresh.get(path) != saved.get(path)] == [], (
        "stale: run `make reports`"
    )
    if shutil.which("pdflatex"):
        log = subprocess.check_output(
            ["pdflatex", "-halt-on-error", "-draftmode", "report.tex"],
            cwd=tmp_path,
            text=True,
            errors="replace",
        )
        assert "Overfull \\hbox" not in log


@needs_tex
def test_a_title_prints_as_typed_and_every_fragment_can_be_input(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    pdf = q.report(tmp_path / "study.toml", out=tmp_path)
    assert TITLE.replace(" ", "") in subprocess.check_output(["pdftotext", pdf, "-"]).decode().replace(
        " ", ""
    )
    inputs = [f"\\input{{fragments/{path.name}}}" for path in (tmp_path / "fragments").iterdir()]
    (tmp_path / "own.tex").write_text(
        "\n".join(
            [
                r"\documentclass{article}\usepackage{amsmath,booktabs,longtable}\begin{document}",
                *inputs,
                r"\end{document}",
            ]
        )
    )
    assert len(inputs) > 8
    assert (
        subprocess.run(
            ["pdflatex", "-halt-on-error", "own.tex"],
            cwd=tmp_path,
            capture_output=True,
            stdin=subprocess.DEVNULL,
        ).returncode
        == 0
    )


def test_a_failed_report_leaves_the_previous_one_whole(tmp_path, monkeypatch):
    study, out = tmp_path / "study.toml", tmp_path / "out"
    study.write_text(STUDY + "[[analysis]]\ncommand = 'rate'", encoding="utf-8")
    q.report(study, out=out, pdf=False)
    before = contents(out, "**/*")
    study.write_text(
        STUDY + "[[analysis]]\ncommand = 'faults'\n[[analysis]]\ncommand = 'rate'\norder = 99",
        encoding="utf-8",
    )
    with pytest.raises(q.InputError, match="order"):
        q.report(study, out=out)
    study.write_text(STUDY + "[[analysis]]\ncommand = 'faults'", encoding="utf-8")
    monkeypatch.setattr(compiling, "COMPILERS", [("false",)])
    with pytest.raises(q.InputError, match="--no-pdf"):
        q.report(study, out=out)
    assert contents(out, "**/*") == before


def test_without_tex_it_says_how_to_compile_and_removes_only_its_own_old_files(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "COMPILERS", [])
    for command in ("rate", "faults"):
        (tmp_path / "study.toml").write_text(STUDY + f"[[analysis]]\ncommand = '{command}'", encoding="utf-8")
        assert "latexmk -pdf" in cli("report --out", tmp_path, tmp_path / "study.toml").out
        (tmp_path / "fragments" / "mine.tex").write_text("mine")
    listed = json.loads((tmp_path / "results.json").read_text())["files"]
    assert {str(path) for path in contents(tmp_path, "fragments/*")} == {
        "fragments/mine.tex",
        *(name for name in listed if name.startswith("fragments")),
    }
