"""Results in LaTeX."""

import sympy

from q1sym.render.escaping import escape
from q1sym.render.text import grid_of, kind_of, name_of, shown
from q1sym.render.typesetting import cell_latex, formula_latex, grid_latex
from q1sym.results.records import Equation, Estimate, Result, Table


def _right_side(equation: Equation, short: bool) -> str:
    formula = formula_latex(equation.formula, short)
    if equation.evaluated is None:
        return formula
    return rf"{formula_latex(equation.evaluated, short)} = {formula} + \cdots"


def equation_latex(equation: Equation, short: bool = True, remark: str = "") -> str:
    """A named formula as a paragraph that breaks at the margin."""
    kind = "; ".join(filter(None, [kind_of(equation), remark]))
    name = escape(f"{name_of(equation)} ({kind})")
    line = f"{name}: ${_right_side(equation, short)}$"
    return f"\\begin{{flushleft}}\\hangindent=2em\n{line}\n\\end{{flushleft}}\n"


def equation_for_notebook(equation: Equation) -> str:
    """A named formula in the LaTeX that browsers typeset."""
    body = _right_side(equation, short=True).replace(r"\allowbreak", "")
    return rf"$\displaystyle \text{{{escape(name_of(equation))} ({kind_of(equation)})}} = {body}$"


def estimate_latex(estimate: Estimate) -> str:
    """A line with the figures that count."""
    at = [f"{cell_latex(sympy.Symbol(name))} = {cell_latex(value)}" for name, value in estimate.point.items()]
    said = ", ".join([escape(kind_of(estimate)), *at])
    return f"{escape(name_of(estimate))}: {cell_latex(shown(estimate))} ({said})\n"


def result_latex(result: Result) -> str:
    """Any result, for the packages amsmath, booktabs and longtable."""
    if isinstance(result, Table):
        return grid_latex(grid_of(result))
    if isinstance(result, Equation):
        return equation_latex(result)
    return estimate_latex(result) if isinstance(result, Estimate) else escape(name_of(result))
