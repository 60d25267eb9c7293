import json
import re
import subprocess
import tomllib

import pytest

import q1sym as q
from q1sym.reporting.document import compiling
from q1sym.reporting.document.folder import sources_mark
from q1sym.reporting.study.reading import PAPER
from tests.helpers import ROOT, has_tex, needs_tex

TITLE = r"a_b 5% & #1 $x$ {y} \input ~ ^ é ñ ü"
STUDY = f"title = '{TITLE}'\np = '1e-3'\n[noise]\nidle = 'p/10'\n[[protocol]]\nname = '{TITLE}'\nlength = 8\n"
RELEASED_FILES = ROOT / "tests" / "recorded" / "released_report_files.txt"


def contents(folder, *patterns):
    return {
        path.relative_to(folder): path.read_bytes()
        for pattern in patterns
        for path in folder.glob(pattern)
        if path.is_file()
    }


def compiled(source):
    """The log of pdflatex."""
    command = ["pdflatex", "-halt-on-error", source.name]
    options = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True, "errors": "replace"}
    done = subprocess.run(command, cwd=source.parent, **options)
    assert done.returncode == 0, done.stdout[-1000:]
    return done.stdout


def text_of(pdf):
    return subprocess.check_output(["pdftotext", pdf, "-"]).decode()


def test_the_committed_report_is_current_and_fits_its_pages(built, name):
    folder, source = ROOT / "reports" / name, built / "report.tex"
    committed = sources_mark((folder / "report.pdf").read_bytes())
    assert committed
    assert sources_mark(source.read_bytes()) == committed, "stale: run `make reports`"
    released = [path.split("/", 1) for path in RELEASED_FILES.read_text().split()]
    assert [path for report, path in released if report == name and not (built / path).exists()] == []
    if has_tex("pdflatex"):
        assert "Overfull" not in compiled(source)
        if name == "detection":
            assert text_of(folder / "report.pdf").count("\f") <= 8
        if name == "paper":
            check_the_papers_pages(text_of(folder / "report.pdf").split("\f"), built)


@needs_tex("pdflatex", "revtex4-2.cls")
@pytest.mark.slow
def test_the_fragments_and_macros_fit_a_journals_two_columns(built):
    assert "Overfull \\hbox" not in compiled(in_revtex(built))


def check_the_papers_pages(pages, folder):
    results = json.loads((folder / "results.json").read_text())["results"]
    verdicts = [row["verdict"] for row in results if row["quantity"] == "claim"]
    assert len(verdicts) == len(tomllib.loads(PAPER.read_text(encoding="utf-8"))["claim"])
    assert pages[0].count("refuted:") == sum(verdict.startswith("refuted") for verdict in verdicts)
    assert any("Appendix:" in page for page in pages[:12])


def in_revtex(folder):
    """A paper of two columns with every macro and fragment. Only a long table gets the page's width."""
    lines = [
        r"\documentclass[aps,prx,twocolumn]{revtex4-2}\usepackage{amsmath,booktabs,longtable,graphicx}",
        r"\input{macros.tex}\begin{document}",
        *(name + r"\par" for name in re.findall(r"newcommand\{(.*?)\}", (folder / "macros.tex").read_text())),
    ]
    for path in sorted((folder / "fragments").iterdir()):
        line = rf"\input{{fragments/{path.name}}}\par"
        lines.append(rf"\onecolumngrid{line}\twocolumngrid" if "longtable" in path.read_text() else line)
    (folder / "journal.tex").write_text("\n".join([*lines, r"\end{document}"]))
    return folder / "journal.tex"


@needs_tex("latexmk")
def test_a_title_prints_as_typed_and_every_fragment_can_be_input(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    pdf = q.report(tmp_path / "study.toml", out=tmp_path)
    assert TITLE.replace(" ", "") in "".join(text_of(pdf).split())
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
    compiled(tmp_path / "own.tex")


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
    with pytest.raises(q.InputError, match="pdf=False"):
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
