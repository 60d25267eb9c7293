"""Numbers, formulas and tables in LaTeX. Fragments need only amsmath, booktabs and longtable."""

import re
from collections.abc import Mapping
from fractions import Fraction

import sympy
from sympy.core.alphabets import greeks

from q1sym.base.printing import Printer
from q1sym.render.escaping import escape
from q1sym.render.grid import Cell, Grid, cell_text
from q1sym.results.digits import Caveat, Shown

_GREEK_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")
_GREEK = {*greeks, *_GREEK_CAPITALS} - {"omicron"}
_SIGNS = {Caveat.AT_MOST: r"\le ", Caveat.AT_LEAST: r"\ge "}
_PAGE_CHARACTERS = 104
_MAX_PIECE = 30
_LONG_TABLE_ROWS = 25


class _LatexPrinter(Printer):
    """Uses brackets of a fixed size, so that a line may break anywhere between factors and terms."""

    times, dots = r"\,\allowbreak ", r"\cdots "

    def scaled(self, coefficient: sympy.Rational, factors: list[str]) -> str:
        number = self.integer(coefficient.p)
        if coefficient.q != 1:
            number = rf"\tfrac{{{number}}}{{{self.integer(coefficient.q)}}}"
        return self.times.join(factors if coefficient == 1 and factors else [number, *factors])

    def integer(self, number: int) -> str:
        return super().integer(number).replace(self.times, r"\cdot ")

    def symbol(self, name: str) -> str:
        if name in _GREEK:
            return f"\\{name} "
        return name if len(name) == 1 and name.isascii() and name.isalpha() else rf"\textit{{{escape(name)}}}"

    def power(self, base: str, exponent: int) -> str:
        return f"{base}^{{{exponent}}}"

    def function(self, name: str, argument: str) -> str:
        return rf"\sqrt{{{argument}}}" if name == "sqrt" else f"\\{name}{self.brackets(argument)}"

    def brackets(self, text: str) -> str:
        return rf"\bigl({text}\bigr)"

    def words(self, text: str) -> str:
        return rf"\text{{{text}}}"


def formula_latex(value: sympy.Expr, short: bool = True) -> str:
    """A formula, for math mode."""
    return _LatexPrinter(short)(value)


def number_latex(text: str) -> str:
    """Decimal text such as "7.7e-12", for math mode."""
    mantissa, _, exponent = text.partition("e")
    mantissa = re.sub(r"\d{20}(?=\d)", r"\g<0>\\allowbreak ", mantissa)
    return mantissa + (rf"{{\times}}10^{{{int(exponent)}}}" if exponent else "")


def cell_latex(cell: Cell) -> str:
    """A cell, for text mode."""
    match cell:
        case Shown(value, prefix, interval, error):
            text = _SIGNS.get(prefix, "") + number_latex(value)
            if interval:
                text += rf"\ \allowbreak[{number_latex(interval[0])},\,{number_latex(interval[1])}]"
            caveat = "unreliable: " if prefix is Caveat.UNRELIABLE else ""
            truncation = f" (truncation ${number_latex(error)}$)" if error else ""
            return f"{caveat}${text}${truncation}"
        case Fraction():
            return f"${number_latex(cell_text(cell))}$"
        case sympy.Expr():
            return f"${formula_latex(cell)}$"
        case Mapping() if cell:
            return ", ".join(f"{escape(key)}:~{cell_latex(value)}" for key, value in cell.items())
    return escape(cell_text(cell))


def grid_latex(grid: Grid) -> str:
    """A table that fits the line: wide columns wrap, and a long one runs over pages."""
    if not grid.rows:
        return ""
    kind = "longtable" if len(grid.rows) > _LONG_TABLE_ROWS else "tabular"
    columns, wraps = _columns(grid)

    def line(cells: tuple[Cell, ...]) -> str:
        alignment = r"\raggedright " if wraps else ""
        texts = (alignment + cell_latex(cell) for cell in cells)
        return " & ".join(texts) + r" \tabularnewline"

    lines = [
        r"\begin{center}\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.25}",
        rf"\begin{{{kind}}}{{@{{}}{columns}@{{}}}}",
        r"\toprule",
        line(grid.headings),
        r"\midrule\endhead" if kind == "longtable" else r"\midrule",
        *map(line, grid.rows),
        r"\bottomrule",
        rf"\end{{{kind}}}",
        r"\end{center}",
    ]
    return "\n".join(lines) + "\n"


def _columns(grid: Grid) -> tuple[str, bool]:
    """Each column gets room for its longest unbreakable piece, and what is left goes to those that wrap."""

    def width(text: str) -> int:
        return len(text) + 3 * len(re.findall(r"\de-?\d", text))

    def piece(text: str) -> int:
        return min(_MAX_PIECE, max(map(width, re.findall(r"\[.*?\]|\S+", text)), default=1))

    columns = [[heading, *map(cell_text, cells)] for heading, *cells in zip(grid.headings, *grid.rows)]
    room = _PAGE_CHARACTERS - 2 * len(columns)
    whole = [min(room, max(map(width, column))) for column in columns]
    if sum(whole) < room:
        return "l" * len(columns), False
    least = [max(map(piece, column)) for column in columns]
    spare = max(0, room - sum(least)) / max(1, sum(whole) - sum(least))
    widths = [2 + low + spare * (high - low) for low, high in zip(least, whole)]
    shares = [column_width / sum(widths) for column_width in widths]
    return "".join(rf"p{{\dimexpr{share:.3f}\linewidth-2\tabcolsep}}" for share in shares), True
