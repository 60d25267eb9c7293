"""Cells and formulas in HTML that needs no network. Mathematics is MathML."""

import base64
import functools
import html
import json
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from importlib import resources
from types import MappingProxyType

from q1sym.base.records.results import Cell, EstimateRecord
from q1sym.render.cells import typeset
from q1sym.render.grid import cell_text
from q1sym.render.markup import Best, Math, Phrase, TableReference
from q1sym.render.mathematics import BREAK
from q1sym.render.text import kind_of, shown
from q1sym.render.widths import math_ems

Numbers = Mapping[str, int]
"""The number of each table, by its name."""
_NO_TABLES: Numbers = MappingProxyType({})
_USUAL_RATE = Fraction(1, 1000)
_ASSETS = resources.files("q1sym.render") / "assets"
_EMS_OF_ANY_LINE = 12
_KEPT_WHOLE = re.compile(r"[0-9.]+e-[0-9]+|[0-9], [0-9]+\)")
"""A browser would break 1e-3 after its hyphen, and Q1(64, 23) after its comma."""
SLIDER_RATES = (
    *(Fraction(step, 10**power) for power in (6, 5, 4) for step in (10, 20, 30, 50, 70)),
    Fraction(1, 100),
)


def asset(name: str) -> str:
    """The style sheet or the script that tables and sliders need."""
    return (_ASSETS / name).read_text(encoding="utf-8")


def font_face() -> str:
    """The style that holds the font of formulas and tables."""
    source = "data:font/woff;base64," + base64.b64encode((_ASSETS / "math.woff").read_bytes()).decode()
    credit = "Cut from Latin Modern Math (CTAN: lm-math) by Jackowski et al., under the GUST Font License."
    return f'/* {credit} */\n@font-face {{ font-family: "q1sym Math"; src: url({source}); }}'


def for_notebook(body: str) -> str:
    """Some HTML with all that it needs."""
    style, script = asset("results.css"), asset("results.js")
    return f'<div class="q1sym"><style>{style}</style>{body}<script>{script}</script></div>'


@functools.lru_cache(maxsize=4096)
def math_pieces(math: Math) -> tuple[str, ...]:
    """MathML, in pieces between which a line may break."""
    source = re.sub(r"\\big[lr]", "", math.source)  # Browsers lower a big bracket that has a power.
    first, *later = source.split(BREAK)
    return tuple(_mathml(Math(piece)) for piece in [first, *("{}" + piece for piece in later)])


def _mathml(math: Math) -> str:
    from latex2mathml.converter import convert

    texts: list[str] = []

    def set_aside(text: str) -> str:
        """The converter escapes nothing, so it sees only a text's number."""
        printable = "".join(letter if letter.isprintable() else " " for letter in text)  # Else it is no XML.
        texts.append(html.escape(printable).replace(" ", "\N{NO-BREAK SPACE}"))
        return rf"\text{{{len(texts) - 1}}}"

    markup = re.sub(' xmlns="[^"]*"| display="inline"', "", convert(math.latex(set_aside)))
    markup = markup.replace("<mo>&#x000D7;", '<mo lspace="0" rspace="0">&#x000D7;')  # As tight as in LaTeX.
    return re.sub(r"<mtext>([0-9]+)</mtext>", lambda place: f"<mtext>{texts[int(place[1])]}</mtext>", markup)


def math_html(math: Math) -> str:
    """Mathematics that fits any line: it breaks, and a piece that is still too wide gets smaller type."""
    return "<wbr>".join(map(_shrinking, math_pieces(math)))


def _shrinking(piece: str) -> str:
    ems = math_ems(piece)
    if ems <= _EMS_OF_ANY_LINE:
        return piece
    return piece.replace("<math", f'<math style="font-size: min(1em, {95 / ems:.2f}cqi)"', 1)


def cell_html(cell: Cell, tables: Numbers = _NO_TABLES) -> str:
    """A cell. Text that has LaTeX of its own is shown as the text."""
    match cell := typeset(cell):
        case Math():
            return math_html(cell)
        case Best(value):
            return f"<strong>{cell_html(value)}</strong>"
        case TableReference(name):
            return f'<a href="#{name}">Table&nbsp;{tables[name]}</a>'
        case Phrase(parts):
            return "".join(cell_html(part, tables) for part in parts)
    return _KEPT_WHOLE.sub(r'<span class="whole">\g<0></span>', html.escape(cell_text(cell)))


def slider_html(values: Sequence[EstimateRecord]) -> str:
    """A slider for p. It steps through values that were computed, so the page itself computes none."""
    if len(values) < 2:
        return ""
    steps = [
        [cell_text(value.point["p"]), f"{cell_text(shown(value))}; {kind_of(value)}"] for value in values
    ]
    start = min(range(len(values)), key=lambda step: abs(values[step].point["p"] - _USUAL_RATE))
    rate, value = map(html.escape, steps[start])
    return (
        f'<div class="slider" data-steps="{html.escape(json.dumps(steps))}">'
        f'<input type="range" aria-label="p" min="0" max="{len(steps) - 1}" value="{start}" '
        'autocomplete="off">'
        f"<span>At <i>p</i> = <output>{rate}</output>: <output>{value}</output></span></div>"
    )
