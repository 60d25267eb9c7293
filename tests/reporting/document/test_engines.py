import subprocess
import unicodedata

import pytest
from pylatexenc.latexencode import get_builtin_uni2latex_dict

import q1sym as q
from q1sym.render.escaping import escape
from tests.helpers import INPUTS, needs_tex

TITLE = "Straße § 5 – 20 °C, 3 µs, “quoted”, Łódź"
ENGINES = [
    pytest.param(engine, marks=needs_tex(engine, *packages))
    for engine, *packages in (["pdflatex"], ["xelatex"], ["lualatex", "luaotfload.sty"])
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return q.report(INPUTS / "tex_engines.toml", tmp_path_factory.mktemp("tex"), False).parent


def plain(text):
    return "".join(unicodedata.normalize("NFKC", text).split())


def printed(engine, source):
    options = {"cwd": source.parent, "stdin": subprocess.DEVNULL, "text": True, "errors": "replace"}
    done = subprocess.run([engine, "-halt-on-error", source.name], capture_output=True, **options)
    assert done.returncode == 0, done.stdout[-1000:]
    return plain(subprocess.check_output(["pdftotext", source.with_suffix(".pdf"), "-"]).decode())


@pytest.mark.parametrize("engine", ENGINES)
def test_a_title_prints_as_typed(folder, engine):
    text = printed(engine, folder / "report.tex")
    assert plain(TITLE) in text
    assert 'the"good"one' in text


@pytest.mark.parametrize("engine", ENGINES)
def test_fragments_and_any_character_need_only_three_packages(folder, engine):
    characters = sorted({*get_builtin_uni2latex_dict(), *range(0x250), *range(0x1E00, 0x1F00)})
    lines = [
        r"\documentclass{article}\usepackage{amsmath,booktabs,longtable}\begin{document}",
        *(f"\\input{{fragments/{path.name}}}" for path in (folder / "fragments").iterdir()),
        escape("a--b---c <d> |e| ű 中") + r"\par",
        *(escape(chr(character)) + r"\par" for character in characters),
        r"\end{document}",
    ]
    (folder / "paper.tex").write_text("\n".join(lines), encoding="ascii")
    text = printed(engine, folder / "paper.tex")
    for typed in ('the"good"one', "a--b---c<d>|e|", "[U+4E2D]"):
        assert typed in text
