"""The web page in Chromium and Firefox, on a machine whose only font is wide and has no mathematics."""

import re
import shutil
import subprocess
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest
import sympy

import q1sym as q
from q1sym.base.records.digits import Shown
from q1sym.render import web
from q1sym.render.grid import Grid
from q1sym.render.web_tables import grid_html
from tests.browsers import PROGRAMS, opened, program_of

OUT_OF_SIGHT = Path(__file__).with_name("out_of_sight.js").read_text()
PHONE, LAPTOP = 390, 1366
INSIDE_A4_MARGINS = 672
AS_IN_PRINT = """
const visit = (rules) => [...rules].forEach((rule) => {
  if (rule.media?.mediaText === "print") rule.media.mediaText = "all";
  visit(rule.cssRules ?? []);
});
[...document.styleSheets].forEach((sheet) => visit(sheet.cssRules));
"""
AS_PLAIN_TABLES = """
document.querySelectorAll("table").forEach((table) => (table.className = table.style.fontSize = ""));
"""
STUDY = """
title = "A_title_that_is_one_long_word_and_still_has_to_fit_on_a_telephone"
p = ["1e-3", "1e-2"]
[[protocol]]
name = "a_protocol_whose_name_has_no_space_in_it_anywhere_at_all 极化码"
length = 16
[[analysis]]
command = "rate"
method = "exact"
digits = 30
[[analysis]]
command = "lemmas"
noise.bias = "eta"
"""


@pytest.fixture(scope="module", params=PROGRAMS)
def browser(request):
    if not program_of(request.param):
        pytest.skip(f"needs {PROGRAMS[request.param][0]}")
    with opened(request.param) as started:
        yield started


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    return q.report(folder / "study.toml", folder, pdf=False).with_suffix(".html")


def check_at_every_width(browser, page, *widths):
    browser.show(page, widths[0])
    for width in widths:
        browser.resize(width)
        assert browser.run(OUT_OF_SIGHT) == [], width
    browser.resize(INSIDE_A4_MARGINS)
    assert browser.run(AS_IN_PRINT + OUT_OF_SIGHT) == []


def test_no_cell_formula_or_drawing_of_a_committed_report_is_clipped(browser, built):
    check_at_every_width(browser, built / "report.html", PHONE, LAPTOP)


def test_nor_are_long_names_many_digits_and_wide_formulas(browser, awkward):
    check_at_every_width(browser, awkward, 320, PHONE, 480, 600, 768, LAPTOP)


def test_that_check_fails_for_tables_that_only_scroll(browser, awkward):
    browser.show(awkward, PHONE)
    assert any(fault.startswith("clipped") for fault in browser.run(AS_PLAIN_TABLES + OUT_OF_SIGHT))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
@pytest.mark.parametrize("name", ["steane"])
def test_a_print_on_a4_holds_every_decimal_of_every_table(browser, built, tmp_path):
    browser.show(built / "report.html", LAPTOP)
    numbers = browser.run("return [...document.querySelectorAll('td mn')].map((one) => one.textContent)")
    (tmp_path / "print.pdf").write_bytes(browser.on_a4())
    text = subprocess.check_output(["pdftotext", "-raw", tmp_path / "print.pdf", "-"], text=True)
    printed = re.sub(r"\s", "", text)
    decimals = Counter(number for number in numbers if "." in number)
    assert len(decimals) > 200
    assert [number for number, count in decimals.items() if printed.count(number) < count] == []


def test_formulas_are_set_in_the_pages_own_font(browser, awkward):
    browser.show(awkward, LAPTOP)
    digit, bracket = browser.run("""
        document.body.innerHTML = `<math style="font-size: 100px"><mn>0000</mn></math>
          <math style="font-size: 100px"><mrow><mo>(</mo><mspace height="1.5em" depth="1em"/></mrow></math>`;
        const box = (tag) => document.querySelector(tag).getBoundingClientRect();
        return [box("mn").width / 400, box("mo").height / 100];
    """)
    assert digit == pytest.approx(0.5, abs=0.01)  # Those of the machine's font are 0.64 wide.
    assert bracket > 2.2  # Only a font for mathematics has brackets that grow.


def test_a_slider_moves(browser, awkward):
    browser.show(awkward, PHONE)
    said = browser.run("""
        const slider = document.querySelector(".slider input");
        slider.value = slider.max;
        slider.dispatchEvent(new Event("input", { bubbles: true }));
        return slider.parentElement.textContent;
    """)
    assert said.startswith(f"At p = 0.01: {q.rate(length=16, method='exact', p='0.01', digits=12):.12f}"[:-1])


def test_a_click_sorts_fractions_formulas_and_tiny_numbers_by_value(browser, tmp_path):
    p = sympy.Symbol("p")
    rising = [
        *(Shown("-2"), Shown("2e-400"), Shown("1e-399"), 90 * p**2, 2 * p / 15, 4 * p / 5, p),
        *(sympy.Rational(3, 28), Shown("1/9"), Fraction(1, 3), "0.5", sympy.Rational(4, 7), 9, 10),
    ]
    cells = [*rising, "a word", None]
    mixed = [(f"row {at}", cells[at]) for at in sorted(range(len(cells)), key=lambda at: at * 7 % 16)]
    page = tmp_path / "table.html"
    table = web.for_notebook(grid_html(Grid("", ("name", "value"), tuple(mixed))))
    page.write_text(f"<!DOCTYPE html><meta charset=utf-8>{table}", encoding="utf-8")
    browser.show(page, LAPTOP)
    click = """
        document.querySelectorAll("button")[1].click();
        return [...document.querySelectorAll("tbody th")].map((cell) => Number(cell.textContent.slice(4)));
    """
    assert browser.run(click) == list(range(16))
    assert browser.run(click) == [*range(13, -1, -1), 14, 15]
