import shutil

import pytest

from q1sym.reporting.document.layout import chapters
from q1sym.reporting.study.claims import judge
from q1sym.reporting.study.reading import read_study
from q1sym.reporting.study.running import run_study
from tests.helpers import INPUTS, ROOT

CODE_AND_CIRCUIT = """p = "1e-3"
[[protocol]]
name = "Q"
length = 8
[[protocol]]
name = "Steane"
circuit = "verified.stim"
code = "code.txt"
[[analysis]]
command = "rate"
formulas = false
"""


@pytest.fixture
def pages_of(tmp_path):
    for name in ("verified.stim", "code.txt"):
        shutil.copy(ROOT / "reports" / "steane" / name, tmp_path)

    def pages(text):
        (tmp_path / "study.toml").write_text(text)
        return dict(chapters(run_study(read_study(tmp_path / "study.toml")), judge([], [])))

    return pages


def of_kind(items, kind):
    return [item for item in items if item.kind == kind]


def legend(item):
    return [text.get_text() for text in item.content.legends[0].get_texts()]


def test_rows_curves_and_formulas_that_differ_in_their_noise_are_each_named(pages_of):
    items = pages_of((INPUTS / "two_noises.toml").read_text().replace("false", "true"))["Preparation rate"]
    lines = of_kind(items, "table")[0].content.splitlines()
    for model, value in (("paper", "0.923824"), ("si1000", "0.710812")):
        assert sum(f"model = {model}" in line and value in line for line in lines) == 1
        assert any(model in formula.content for formula in of_kind(items, "formula"))
    (figure,) = of_kind(items, "figure")
    assert legend(figure) == ["Q (noise_model = paper), model", "Q (noise_model = si1000), model"]


def test_a_steane_round_and_ideal_decoding_share_no_column_and_no_plot(pages_of):
    pages = pages_of(CODE_AND_CIRCUIT + "[[analysis]]\ncommand = 'logical'\nformulas = false")
    items = pages["Logical error rate"]
    tables = {item.caption: item.content for item in of_kind(items, "table")}
    assert "Steane" not in tables["Logical error rate (one Steane round)"]
    assert "Q &" not in tables["Logical error rate (ideal decoding)"]
    assert list(map(legend, of_kind(items, "figure"))) == [["Q, model"], ["Steane, exact"]]
    table, *figures = pages["Comparison"]
    for heading in ("factory rate", "acceptance", "logical (one Steane round)", "logical (ideal decoding)"):
        assert heading in table.content
    assert list(map(legend, figures)) == [["Q"], ["Steane"]]


def test_the_comparison_keeps_a_caveat_and_joins_only_values_under_one_noise(pages_of):
    logical = "[[analysis]]\ncommand = 'logical'\nformulas = false\n"
    weak = logical + "protocols = ['Steane']\nmethod = 'series'\norder = 1\n"
    table, _, figure = pages_of(CODE_AND_CIRCUIT + logical + "protocols = ['Q']\n" + weak)["Comparison"]
    assert r"\le" in table.content or "unreliable" in table.content
    assert legend(figure)[-1] in ("upper bound", "unreliable")
    assert "Comparison" not in pages_of(CODE_AND_CIRCUIT + logical + "noise.idle = 'p'")
