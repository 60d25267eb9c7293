"""Results in LaTeX."""

import sympy

from q1sym.base.records.digits import Shown
from q1sym.base.records.results import Equation, EstimateRecord, ResultRecord, TableRecord
from q1sym.render.escaping import escape
from q1sym.render.markup import Math
from q1sym.render.mathematics import BREAK, equation_math, number_source
from q1sym.render.symbols import symbol_of, with_labels
from q1sym.render.text import grid_of, kind_of, name_of, shown
from q1sym.render.typesetting import cell_latex, grid_latex, math_latex

_BREAKING_BOX = (
    r"\parbox{\dimexpr\linewidth-3.5em}{\raggedright\hangindent=2em\lineskiplimit=3pt\lineskip=3pt"
    r"\binoppenalty=10000\relpenalty=10000\relax"
)


def own_math(equation: Equation, short: bool = True) -> Math:
    """A formula under its quantity's usual symbol."""
    return equation_math(with_labels(symbol_of(equation.quantity), equation.labels), equation, short)


def numbered_equation(math: Math, comment: str, label: str | None = None) -> str:
    """An equation that breaks at the margin of whatever column it stands in."""
    start = r"\begin{equation}" + (rf"\label{{{label}}}" if label else "")
    return f"% {escape(comment)}\n{start}{_BREAKING_BOX}\n${math_latex(math)}$}}\n\\end{{equation}}\n"


def equation_latex(equation: Equation, short: bool = True) -> str:
    """A formula as a numbered equation, after a comment that names it."""
    return numbered_equation(own_math(equation, short), f"{name_of(equation)} ({kind_of(equation)})")


def for_notebook(math: Math) -> str:
    """Mathematics in the LaTeX that notebooks typeset."""
    return rf"$\displaystyle {math_latex(math).replace(BREAK, '')}$"


def estimate_latex(estimate: EstimateRecord) -> str:
    """A line with the figures that count."""
    at = [f"{cell_latex(sympy.Symbol(name))} = {cell_latex(value)}" for name, value in estimate.point.items()]
    cell = shown(estimate)
    error = [f"truncation ${number_source(cell.error)}$"] if isinstance(cell, Shown) and cell.error else []
    said = ", ".join([escape(kind_of(estimate)), *at, *error])
    return f"{escape(name_of(estimate))}: {cell_latex(cell)} ({said})\n"


def result_latex(result: ResultRecord) -> str:
    """Any result, for the packages amsmath, booktabs and longtable."""
    if isinstance(result, TableRecord):
        return grid_latex(grid_of(result))
    if isinstance(result, Equation):
        return equation_latex(result)
    return estimate_latex(result) if isinstance(result, EstimateRecord) else escape(name_of(result))
