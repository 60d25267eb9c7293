"""Cells, tables and formulas in HTML that needs no network. Mathematics is MathML."""

import functools
import html
import json
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from importlib import resources
from types import MappingProxyType

from q1sym.base.records.digits import Shown
from q1sym.base.records.results import Cell, EstimateRecord
from q1sym.render.cells import typeset
from q1sym.render.grid import Grid, cell_text
from q1sym.render.markup import Math, Phrase, TableReference
from q1sym.render.mathematics import BREAK
from q1sym.render.text import kind_of, shown

Numbers = Mapping[str, int]
"""The number of each table, by its name."""
_NO_TABLES: Numbers = MappingProxyType({})
_USUAL_RATE = Fraction(1, 1000)
SLIDER_RATES = (
    *(Fraction(step, 10**power) for power in (6, 5, 4) for step in (10, 20, 30, 50, 70)),
    Fraction(1, 100),
)


def asset(name: str) -> str:
    """The style sheet or the script that tables and sliders need."""
    return (resources.files("q1sym.render") / "assets" / name).read_text(encoding="utf-8")


def for_notebook(body: str) -> str:
    """Some HTML with all that it needs."""
    style, script = asset("results.css"), asset("results.js")
    return f'<div class="q1sym"><style>{style}</style>{body}<script>{script}</script></div>'


@functools.lru_cache(maxsize=4096)
def math_html(math: Math) -> str:
    """MathML, in pieces between which a line may break."""
    from latex2mathml.converter import convert

    texts: list[str] = []

    def set_aside(text: str) -> str:
        """The converter escapes nothing, so it sees only a text's number."""
        texts.append(html.escape(text).replace(" ", "&nbsp;"))
        return rf"\text{{{len(texts) - 1}}}"

    source = re.sub(r"\\big[lr]", "", math.latex(set_aside))  # Browsers lower a big bracket that has a power.
    first, *later = source.split(BREAK)
    pieces = (convert(piece) for piece in [first, *("{}" + piece for piece in later)])
    markup = re.sub(' xmlns="[^"]*"| display="inline"', "", "<wbr>".join(pieces))
    return re.sub(r"<mtext>([0-9]+)</mtext>", lambda place: f"<mtext>{texts[int(place[1])]}</mtext>", markup)


def cell_html(cell: Cell, tables: Numbers = _NO_TABLES) -> str:
    """A cell. Text that has LaTeX of its own is shown as the text."""
    match cell := typeset(cell):
        case Math():
            return math_html(cell)
        case TableReference(name):
            return f'<a href="#{name}">Table&nbsp;{tables[name]}</a>'
        case Phrase(parts):
            return "".join(cell_html(part, tables) for part in parts)
    return html.escape(cell_text(cell))


def _data_cell(cell: Cell) -> str:
    if isinstance(cell, bool) or not isinstance(cell, Shown | Fraction | int):
        is_prose = isinstance(cell, str | Phrase) and len(cell_text(cell)) > 24
        return ('<td class="prose">' if is_prose else "<td>") + f"{cell_html(cell)}</td>"
    number = cell.value if isinstance(cell, Shown) else cell_text(cell)
    return f'<td data-number="{html.escape(number)}">{cell_html(cell)}</td>'


def grid_html(grid: Grid) -> str:
    """A table that a click on a heading sorts."""
    upper = "".join(
        f'<th colspan="{span}"{"" if group is None else " class=group"}>{cell_html(group)}</th>'
        for group, span in grid.groups()
    )
    lower = "".join(
        f'<th><button type="button">{cell_html(one)}</button></th>' for one in grid.own_headings()
    )
    head = "".join(f"<tr>{row}</tr>" for row in (upper, lower) if row)
    body = "\n".join(f"<tr>{''.join(map(_data_cell, row))}</tr>" for row in grid.rows)
    return f'<div class="wide"><table><thead>{head}</thead><tbody>\n{body}</tbody></table></div>'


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
