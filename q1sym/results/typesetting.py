"""Text, numbers, formulas and tables in LaTeX. Fragments need only amsmath, booktabs and longtable."""

import re
import unicodedata
from collections.abc import Mapping
from fractions import Fraction

import sympy

from q1sym.base.printing import Printer
from q1sym.results.digits import Shown
from q1sym.results.grid import Cell, Grid, cell_text

_GREEK = [
    "alpha",
    "beta",
    "gamma",
    "delta",
    "epsilon",
    "zeta",
    "eta",
    "theta",
    "iota",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "xi",
    "pi",
    "rho",
    "sigma",
    "tau",
    "upsilon",
    "phi",
    "chi",
    "psi",
    "omega",
    "Gamma",
    "Delta",
    "Theta",
    "Lambda",
    "Xi",
    "Pi",
    "Sigma",
    "Upsilon",
    "Phi",
    "Psi",
    "Omega",
]
_SIGNS = {
    "±": "pm",
    "\N{MULTIPLICATION SIGN}": "times",
    "≤": "le",
    "≥": "ge",
    "≈": "approx",
    "→": "to",
    "⟩": "rangle",
    "⟨": "langle",
}
_SPECIAL = {
    **{character: "\\" + character for character in "_%&#${}"},
    **{sign: rf"\ensuremath{{\{name}}}" for sign, name in _SIGNS.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "[": "{[}",
    "]": "{]}",
    "`": r"\textasciigrave{}",
    "*": "{*}",
    "\N{MINUS SIGN}": r"\ensuremath{-}",
}
_MISSING_LATIN = "ĦħĸĿŀŉŦŧſ"
_PUNCTUATION = "–—‘’“”„…€†‡•‰™"  # noqa: RUF001
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327",
        "`'^~=u.\"rHvdcc",
    )
)
_PAGE_CHARACTERS = 104
_MAX_PIECE = 30
_LONG_TABLE_ROWS = 25


def escape(text: str) -> str:
    """LaTeX that prints the text as typed. A character that the fonts lack prints as its code point."""
    escaped = "".join(map(_character, unicodedata.normalize("NFC", text)))
    escaped = re.sub(r"([-,'])(?=\1)", r"\1{}", escaped)  # No ligatures.
    return re.sub(r"[A-Za-z0-9]{24}(?=[A-Za-z0-9])", r"\g<0>\\allowbreak{}", escaped)


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if not character.isprintable():
        return " "
    if (ord(character) < 0x180 and character not in _MISSING_LATIN) or character in _PUNCTUATION:
        return character
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and all(mark in _ACCENTS for mark in marks):
        return "".join(f"\\{_ACCENTS[mark]}{{" for mark in reversed(marks)) + base + "}" * len(marks)
    name = unicodedata.name(character, "").lower().replace("lamda", "lambda").split()
    if name[:1] == ["greek"] and (letter := name[-1].title() if character.isupper() else name[-1]) in _GREEK:
        return rf"\ensuremath{{\{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


class _LatexPrinter(Printer):
    """Uses brackets of a fixed size, so that a line may break anywhere between factors and terms."""

    times, dots = r"\,\allowbreak ", r"\cdots "

    def scaled(self, coefficient: sympy.Rational, factors: list[str]) -> str:
        number = self.integer(coefficient.p)
        if coefficient.q != 1:
            number = rf"\tfrac{{{number}}}{{{self.integer(coefficient.q)}}}"
        return self.times.join([number] * (coefficient != 1 or not factors) + factors)

    def integer(self, number: int) -> str:
        return super().integer(number).replace(self.times, r"\cdot ")

    def symbol(self, name: str) -> str:
        if name in _GREEK:
            return f"\\{name} "
        return name if len(name) == 1 and name.isascii() and name.isalpha() else rf"\textit{{{escape(name)}}}"

    def power(self, base: str, exponent: int) -> str:
        return f"{base}^{{{exponent}}}"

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
            text = {"": "", "<=": r"\le ", ">=": r"\ge ", "~": r"\text{unreliable: }"}[prefix] + number_latex(
                value
            )
            if interval:
                text += rf"\ \allowbreak[{number_latex(interval[0])},\,{number_latex(interval[1])}]"
            return f"${text}$" + (f" (truncation ${number_latex(error)}$)" if error else "")
        case Fraction():
            return f"${number_latex(cell_text(cell))}$"
        case sympy.Expr():
            return f"${formula_latex(cell)}$"
        case Mapping() if cell:
            return ", ".join(f"{escape(key)}:~{cell_latex(value)}" for key, value in cell.items())
    return escape(cell_text(cell))


def equation_latex(name: str, value: sympy.Expr, short: bool = True) -> str:
    """A named formula as a paragraph that breaks at the margin."""
    return (
        "\\begin{flushleft}\\hangindent=2em\n"
        f"{escape(name)}: ${formula_latex(value, short)}$\n"
        "\\end{flushleft}\n"
    )


def grid_latex(grid: Grid) -> str:
    """A table that fits the line: wide columns wrap, and a long one runs over pages."""
    if not grid.rows:
        return ""
    kind = "longtable" if len(grid.rows) > _LONG_TABLE_ROWS else "tabular"
    columns, wraps = _columns(grid)

    def line(cells: tuple[Cell, ...]) -> str:
        texts = (r"\raggedright " * wraps + cell_latex(cell) for cell in cells)
        return " & ".join(texts) + r" \tabularnewline"

    lines = [
        r"\begin{center}\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.25}",
        rf"\begin{{{kind}}}{{@{{}}{columns}@{{}}}}",
        r"\toprule",
        line(grid.headings),
        r"\midrule" + r"\endhead" * (kind == "longtable"),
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
    return "".join(rf"p{{\dimexpr{one / sum(widths):.3f}\linewidth-2\tabcolsep}}" for one in widths), True
