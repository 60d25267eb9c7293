"""A study may come from anyone, with any files beside it."""

import json
import shutil
import subprocess

import matplotlib as mpl
import pytest
import stim

import q1sym as q
from q1sym.reporting.document import compiling
from q1sym.reporting.document.folder import checksum
from q1sym.reporting.study.planning import plan_study
from q1sym.reporting.study.reading import read_study
from tests.helpers import ROOT, needs_tex

SECRET = "Xyzzy plugh"
BARE = "[[protocol]]\ncircuit = 'bare.stim'\n"
WITNESS = BARE + "[[analysis]]\ncommand = 'tolerance'\nexport_witness = '{}'\n"
SAVE = BARE + "[[analysis]]\ncommand = 'rate'\nmethod = 'sample'\np = 0.1\nshots = 10\nsave = '{}'\n"
RATE = "[[protocol]]\nlength = 4\n[[analysis]]\ncommand = 'rate'\n"


@pytest.fixture
def theirs(tmp_path):
    """The study's folder. Beside it is the folder `mine`, which holds notes.txt."""
    for name in ("theirs", "mine"):
        (tmp_path / name).mkdir()
    (tmp_path / "mine" / "notes.txt").write_text(SECRET)
    shutil.copy(ROOT / "reports" / "steane" / "bare.stim", tmp_path / "theirs")
    yield tmp_path / "theirs"
    assert {path.name: path.read_text() for path in (tmp_path / "mine").iterdir()} == {"notes.txt": SECRET}


def written(folder, text):
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def run(folder, text, pdf=False):
    return q.report(written(folder, text), folder / "report", pdf)


@pytest.mark.parametrize("study", [WITNESS, SAVE], ids=["witness", "save"])
@pytest.mark.parametrize(
    "name", ["../mine/notes.txt", "../mine/new", "{mine}/new", "door/new", "door/../new", "link", "dangling"]
)
def test_it_writes_nothing_outside_its_folder(theirs, study, name):
    mine = theirs.parent / "mine"
    for link, target in {"door": mine, "link": mine / "notes.txt", "dangling": mine / "new"}.items():
        (theirs / link).symlink_to(target)
    with pytest.raises(q.InputError, match="only inside its own folder"):
        run(theirs, study.format(name.format(mine=mine)))


@pytest.mark.parametrize("name", [".profile", ".git/hooks/pre-commit"])
def test_it_writes_no_hidden_file(theirs, name):
    with pytest.raises(q.InputError, match="hidden"):
        run(theirs, WITNESS.format(name))


@pytest.mark.parametrize("study", [WITNESS, SAVE], ids=["witness", "save"])
def test_it_replaces_no_file_of_the_users_in_its_folder(theirs, study):
    (theirs / "notes.txt").write_text(SECRET)
    with pytest.raises(q.InputError, match="another file"):
        run(theirs, study.format("notes.txt"))
    assert (theirs / "notes.txt").read_text() == SECRET


def test_it_replaces_a_witness_until_that_is_edited(theirs):
    witness = theirs / "witness.stim"
    q.tolerance(theirs / "bare.stim", export_witness=witness)
    for title in "ab":
        run(theirs, f"title = '{title}'\n" + WITNESS.format(witness.name))
    assert stim.Circuit.from_file(witness).num_observables
    witness.write_text(edited := witness.read_text() + "H 0\n")
    with pytest.raises(q.InputError, match="Move it away"):
        run(theirs, WITNESS.format(witness.name))
    assert witness.read_text() == edited


def test_it_may_write_into_the_reports_folder(theirs):
    q.report(written(theirs, WITNESS.format("../out/witness.stim")), theirs.parent / "out", pdf=False)
    assert (theirs.parent / "out" / "witness.stim").exists()


@pytest.mark.parametrize("link", ["report", "report/fragments", "report/figures"])
def test_a_link_does_not_lead_the_report_elsewhere(theirs, link):
    (theirs / link).parent.mkdir(exist_ok=True)
    (theirs / link).symlink_to(theirs.parent / "mine")
    with pytest.raises(q.InputError, match="link"):
        run(theirs, RATE)


def test_a_forged_report_has_nothing_removed_or_made_through_links(theirs, monkeypatch):
    monkeypatch.setattr("q1sym.reporting.document.drawing.MAX_QUBITS", 0)
    out, plots = theirs / "report", theirs.parent / "plots"
    for folder in (out, plots):
        folder.mkdir()
    (plots / "plot.pdf").write_text(SECRET)
    (out / "figures").symlink_to(plots)
    (out / ".draft-q1sym-old").symlink_to(theirs.parent / "mine")
    checksums = {"report.tex": "", "figures/plot.pdf": checksum(SECRET.encode())}
    (out / "results.json").write_text(
        json.dumps({"results": [], "files": [*checksums], "checksums": checksums})
    )
    run(theirs, RATE)
    assert (plots / "plot.pdf").read_text() == SECRET


@pytest.mark.parametrize(
    "latex",
    [
        r"\input{notes.txt}",
        r"\InputIfFileExists{notes.txt}{}{}",
        r"\includegraphics{plot}",
        r"\listing{../../notes}{}",
        r"\csname input\endcsname{notes.txt}",
        r"\begin{input}{notes.txt}",
        r"\begin {input}{notes.txt}",
        "\\begin%\n{input}{notes.txt}",
        r"\begin{center\relax}",
        r"\end{document}",
        r"^^5cinput{notes.txt}",
        r"\^^69nput{notes.txt}",
        r"\\\input{notes.txt}",
        r"\%\input{notes.txt}",
        "%\r\\input{notes.txt}",
        r"\@input{notes.txt}",
        r"\catcode`|=0 |input notes.txt",
        r"\verb|%|\input{notes.txt}",
        r"\pdffiledump length 9{notes.txt}",
        r"\directlua{}",
        r"\immediate\write18{true}",
        "}}{../../plot}{{",
        "{%}",
        "ends in \\",
    ],
)
def test_latex_that_could_reach_a_file_is_refused(theirs, latex):
    with pytest.raises(q.InputError, match="text_latex"):
        read_study(written(theirs, f"text_latex = {json.dumps(latex)}\n{RATE}"))


@pytest.mark.parametrize(
    "text",
    [
        "title_latex = {}\n" + RATE,
        "[[protocol]]\nlength = 4\nname_latex = {}",
        *(RATE + key + "_latex = {}" for key in ("title", "text", "name")),
        RATE + "[[claim]]\nvalue = 1\nabout = 1\ntext_latex = {}",
        RATE + "[[number]]\nname = 'One'\nvalue = 1\ntext_latex = {}",
    ],
)
def test_so_it_is_under_every_key(theirs, text):
    with pytest.raises(q.InputError, match=r"_latex holds \\input"):
        read_study(written(theirs, text.format(r"'\input{notes.txt}'")))


def test_a_number_named_like_a_command_stays_a_number(theirs):
    text = "text_latex = '\\include{notes}'\n[[number]]\nname = 'include'\nvalue = 7\n"
    assert r"{\ensuremath{7}}{notes}" in run(theirs, text + RATE).read_text()


@needs_tex("latexmk")
def test_usual_latex_prints_and_settings_beside_the_study_do_nothing(theirs, monkeypatch):
    latex = r"\emph{Gain} \Gain\ at $\frac{p}{2} \le 5\%$ \begin{itemize}\item listed\end{itemize} % \input{"
    (theirs / "report").mkdir()
    for folder in (theirs, theirs / "report"):
        (folder / "latexmkrc").write_text("die;")
        (folder / "booktabs.sty").write_text(r"\undefined")
    monkeypatch.chdir(theirs)
    with mpl.rc_context({"text.usetex": True, "text.latex.preamble": r"\undefined"}):
        pdf = run(theirs, f"text_latex = '{latex}'\n[[number]]\nname = 'Gain'\nvalue = 42\n{RATE}", pdf=True)
    printed = subprocess.check_output(["pdftotext", pdf, "-"], text=True)
    assert "Gain 42 at" in printed
    assert "listed" in printed


@needs_tex("latexmk")
def test_tex_itself_writes_nothing_above_its_folder(theirs, monkeypatch):
    monkeypatch.setenv("openout_any", "a")
    body = r"\immediate\openout1=../mine/new.tex text"
    (theirs / "report.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    with pytest.raises(q.InputError, match="can't write"):
        compiling.compile_report(compiling.installed_compiler(), theirs)


@pytest.mark.parametrize("key", ["circuit", "stages", "code", "noise_model"])
def test_a_file_that_is_not_what_its_key_takes_gives_no_report_to_quote_it(theirs, key):
    options = {**({} if key == "stages" else {"circuit": "bare.stim"}), key: "../mine/notes.txt"}
    protocol = "".join(f"{name} = '{value}'\n" for name, value in options.items())
    analysis = "[[analysis]]\ncommand = 'logical'\nmethods = ['exact', 'model']\np = 0.01\n"
    with pytest.raises(q.InputError, match=r"notes\.txt"):
        run(theirs, f"[[protocol]]\n{protocol}[[protocol]]\nlength = 4\n{analysis}")
    assert not (theirs / "report").exists()


@pytest.mark.parametrize("text", ["scheduler = 'theirs'\n" + SAVE, SAVE + "scheduler = 'theirs'"])
@pytest.mark.parametrize("mine", [None, "mine"])
def test_only_the_user_names_a_scheduler(theirs, text, mine):
    plan = plan_study(read_study(written(theirs, text.format("counts.csv")), scheduler=mine))
    assert [request.options.get("scheduler") for request in plan.requests] == [mine]
    assert ["scheduler is ignored" in note for note in plan.warnings] == [True]
