"""Tables in HTML. One that is too wide gets smaller type, or else is stacked, so no cell is out of sight."""

import math
import re
from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction
from typing import NamedTuple

import sympy

from q1sym.base.algebra.abbreviations import is_algebraic
from q1sym.base.records.digits import Shown
from q1sym.base.records.results import Cell
from q1sym.render.cells import typeset
from q1sym.render.grid import Grid, Under, cell_text
from q1sym.render.markup import Best, Math, Phrase
from q1sym.render.web import asset, cell_html, math_pieces
from q1sym.render.widths import math_ems, text_ems

_PADDING_EMS, _ARROW_EMS, _PROSE_EMS = 0.8, 0.7, 9
"""As in results.css."""
_LABEL_SIZE = 0.85
"""As in stacked.css."""
_SMALLEST_TYPE = 0.8
_ROOM_TO_SPARE = 1.06
_SHORT_CHARACTERS = 14
_PROSE_CHARACTERS = 24
_BETWEEN_WORDS = re.compile(r" (?![0-9]+\))")
_SMALL_RATE = sympy.Float("1e-6")
_QUIET = Context(prec=1000, Emin=-(10**15), Emax=10**15, traps=[])
"""It reads text that is no number as NaN."""


class _Column(NamedTuple):
    """The cells of a column, in HTML, and the least width that it needs."""

    head: str
    body: list[str]
    ems: float


def grid_html(grid: Grid) -> str:
    """A table that a click on a heading sorts. It says how wide it is, so it is stacked without a script."""
    if not grid.headings:
        return ""
    keys = grid.key_columns or _leading_names(grid)
    columns = [
        _column(heading, [row[at] for row in grid.rows], is_key=at < keys, is_first=at == 0)
        for at, heading in enumerate(grid.headings)
    ]
    upper = "".join(
        f'<th colspan="{span}"{"" if group is None else " class=group"}>{cell_html(group)}</th>'
        for group, span in grid.groups()
    )
    lower = "".join(column.head for column in columns)
    head = "".join(f"<tr>{row}</tr>" for row in (upper, lower) if row)
    body = "\n".join(f"<tr>{''.join(cells)}</tr>" for cells in zip(*(column.body for column in columns)))
    ems = _ROOM_TO_SPARE * _width(grid, columns)
    least = math.ceil(_SMALLEST_TYPE * ems)
    style = asset("stacked.css").replace("WIDTH", str(least))
    sizes = f'class="needs-{least}" style="font-size: min(1em, {100 / ems:.2f}cqi)"'
    table = f"<table {sizes}><thead>{head}</thead><tbody>\n{body}</tbody></table>"
    return f'<div class="fitted"><style>{style}</style>{table}</div>'


def _leading_names(grid: Grid) -> int:
    """How many columns stand before the first that holds results. The first one always names its row."""
    columns = enumerate(zip(*grid.rows))
    of_results = (at for at, cells in columns if any(map(_is_result, cells)))
    return max(1, next(of_results, 1))


def _is_result(cell: Cell) -> bool:
    return isinstance(cell, Shown | sympy.Expr) or _is_prose(cell)


def _width(grid: Grid, columns: Sequence[_Column]) -> float:
    """A group's heading may be wider than its columns."""
    width, start = 0.0, 0
    for group, span in grid.groups() or [(None, len(columns))]:
        own = sum(column.ems for column in columns[start : start + span])
        width += max(own, _unbroken_ems(group) + _PADDING_EMS)
        start += span
    return width


def _column(heading: Cell, cells: Sequence[Cell], is_key: bool, is_first: bool) -> _Column:
    """Each cell holds its heading too, for when it is stacked. A row's first needs none if it is a name."""
    group, own = (heading.group, heading.heading) if isinstance(heading, Under) else (None, heading)
    of_group = "" if group is None else f"{cell_html(group)}, "
    of_cells = max(map(_least_ems, cells), default=0)
    of_label = _LABEL_SIZE * (_unbroken_ems(group) + _unbroken_ems(own))
    stacked = max([of_label, *(_unbroken_ems(cell) for cell in cells if not _is_prose(cell))])
    are_names = is_first and all(isinstance(cell, str | Phrase) and not _value(cell) for cell in cells)
    label = "" if are_names else _label(of_group + cell_html(own))
    tag = "th" if is_key else "td"
    body = []
    for cell, rank in zip(cells, _ranks(cells)):
        content = cell_html(cell)
        kind = "prose" if _is_prose(cell) else "" if content else "empty"
        attributes = f' class="{kind}"' if kind else f' style="--width: {stacked:.1f}em"'
        attributes += ' scope="row"' if is_key else ""
        attributes += "" if rank is None else f' data-rank="{rank}"'
        if _is_short_text(cell) and " " in cell:
            content = f'<span class="whole">{content}</span>'
        body.append(f"<{tag}{attributes}>{label}{content}</{tag}>")
    head = f'<th scope="col"><button type="button">{_label(of_group)}{cell_html(own)}</button></th>'
    return _Column(head, body, max(of_cells, _unbroken_ems(own) + _ARROW_EMS) + _PADDING_EMS)


def _label(markup: str) -> str:
    return markup and f'<span class="label">{markup}</span>'


def _is_prose(cell: Cell) -> bool:
    """Whether it is long, and may wrap."""
    return not isinstance(cell, Shown | Best) and len(cell_text(cell)) > _PROSE_CHARACTERS


def _least_ems(cell: Cell) -> float:
    if _is_short_text(cell):
        return text_ems(cell)
    return max(_unbroken_ems(cell), _PROSE_EMS if _is_prose(cell) else 0)


def _is_short_text(cell: Cell) -> bool:
    """Such a cell stays on one line."""
    return isinstance(cell, str) and 0 < len(cell) <= _SHORT_CHARACTERS


def _unbroken_ems(cell: Cell) -> float:
    """The width of the widest piece within which no line ends."""
    match cell := typeset(cell):
        case Math():
            return max(map(math_ems, math_pieces(cell)))
        case Best(value):
            return 1.1 * _unbroken_ems(value)
        case Phrase(parts):
            return max(map(_unbroken_ems, parts), default=0) + 1
    return max(map(text_ems, _BETWEEN_WORDS.split(cell_text(cell))))


def _ranks(cells: Sequence[Cell]) -> list[int | None]:
    """The order of the cells by value. A script's own numbers would end at 1e-324."""
    values = [*map(_value, cells)]
    ranks = {value: rank for rank, value in enumerate(sorted(one for one in values if one is not None))}
    return [None if value is None else ranks[value] for value in values]


def _value(cell: Cell) -> Decimal | None:
    """The number that a cell shows. A formula in one rate counts as its value where that is small."""
    match cell:
        case Best(value) | Shown(value):
            return _value(value)
        case sympy.Expr() if len(cell.free_symbols) <= 1 and is_algebraic(cell):
            return _value(str(cell.xreplace(dict.fromkeys(cell.free_symbols, _SMALL_RATE)).evalf()))
        case str() | int() | Fraction():
            above, _, below = str(cell).replace("\N{MINUS SIGN}", "-").partition("/")
            number = _QUIET.divide(_QUIET.create_decimal(above), _QUIET.create_decimal(below or 1))
            return number if number.is_finite() else None
    return None
