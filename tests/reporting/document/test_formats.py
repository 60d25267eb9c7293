"""One study with awkward texts, as LaTeX, as a web page and as data."""

import base64
import json
import re
from html.parser import HTMLParser

import pytest

import q1sym as q
from q1sym.render.data import records
from q1sym.render.grid import cell_text
from q1sym.render.text import shown

TITLE = "量子 <script>alert(1)</script> & $x$ Ωμέγα חלום"
NAME = r"</td><b>极化 \input{x}"
STUDY = rf"""title = '{TITLE}'
text = 'Plain $p$'
p = ['1e-2', '1e-3', '3e-3']
[[protocol]]
name = '{NAME}'
length = 16
[[analysis]]
command = 'rate'
method = 'exact'
title = 'Rate at p'
title_latex = 'Rate at $p$'
[[number]]
name = 'Rate'
value = {{ quantity = 'rate', p = '1e-3' }}
digits = 4
[[number]]
name = 'Missing'
value = {{ quantity = 'rate' }}
"""


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def attributes(self, name):
        return [attributes[name] for _, attributes in self.tags if name in attributes]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    return q.report(folder / "study.toml", folder, pdf=False).parent


@pytest.fixture(scope="module")
def page(folder):
    return Page((folder / "report.html").read_text(encoding="utf-8"))


def test_the_page_needs_no_other_file(page):
    addresses = page.attributes("src") + page.attributes("href")
    assert addresses
    assert all(address.startswith(("data:", "#")) for address in addresses)
    assert {address[1:] for address in addresses if address.startswith("#")} <= {*page.attributes("id")}
    assert not re.search(r"url\((?!data:)|@import|https?:", page.text)


def test_users_text_stays_text_in_any_script(page):
    tags = [tag for tag, _ in page.tags]
    assert tags.count("script") == 1
    assert "math" in tags
    for typed in (TITLE, NAME, "Plain $p$", "Rate at p"):
        assert typed in page.text
    figures = [base64.b64decode(source.partition(",")[2]).decode() for source in page.attributes("src")]
    assert any(NAME in Page(figure).text for figure in figures)


def test_a_slider_gives_what_at_gives(page):
    formula, steps = q.rate(length=16, method="exact"), json.loads(page.attributes("data-steps")[0])
    assert len(steps) > 10
    assert [value for _, value in steps] == [f"{cell_text(shown(formula.at(p)))}; exact" for p, _ in steps]


def test_only_the_keys_for_latex_are_latex(folder):
    source = (folder / "report.tex").read_text()
    assert r"\section{{Rate at $p$}}" in source
    assert r"Plain \$p\$" in source
    assert r"\input{x}" not in source


def test_a_named_number_is_a_macro_or_says_that_it_is_missing(folder):
    macros = (folder / "macros.tex").read_text()
    rate = q.rate(length=16, method="exact", p="1e-3")
    assert rf"\newcommand{{\Rate}}{{\ensuremath{{{rate:.4f}}}}} % exact" in macros
    assert r"\newcommand{\Missing}{\ensuremath{\mathbf{??}}}" in macros
    assert any(
        "Missing has no value" in note for note in json.loads((folder / "results.json").read_text())["notes"]
    )


def test_a_huge_fraction_is_a_decimal_on_the_page_and_exact_in_the_data():
    rate = q.rate(length=16, method="exact", order=6)
    assert r"\approx" in rate.latex()
    assert not re.search(r"\d{12}", rate.latex())
    assert re.search(r"\d{12}", records([rate._record()])[0]["formula"])
