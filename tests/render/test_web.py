import sympy

from q1sym.render.grid import Grid
from q1sym.render.markup import Math, in_math
from q1sym.render.web import cell_html
from q1sym.render.web_tables import grid_html


def test_a_table_with_no_rows_is_left_out():
    assert grid_html(Grid.from_rows("", [])) == ""


def test_any_text_in_a_formula_stays_text():
    assert ">a\N{NO-BREAK SPACE}&lt;b&gt;&amp;<" in cell_html(Math(in_math("a\x1b<b>&")))


def test_cases_and_products_that_are_too_wide_shrink():
    p, k, n = sympy.symbols("p k n")
    long = sympy.Product(1 - p * k, (k, 0, n)) + sympy.sqrt(1 - p) * sympy.floor(n / 2)
    assert "cqi" in cell_html(sympy.Piecewise((long, sympy.And(k < n, k > 2)), (1 - p, True)))
    assert "cqi" not in cell_html(1 - p)
