"""Cells and tables in LaTeX. Fragments need only amsmath, booktabs and longtable."""

import re
from collections.abc import Iterator, Sequence

from q1sym.base.records.results import Cell
from q1sym.render.cells import typeset
from q1sym.render.escaping import escape
from q1sym.render.grid import Grid, cell_text
from q1sym.render.markup import Best, Math, Phrase, TableReference, WithLatex
from q1sym.render.mathematics import BREAK

PAGE_CHARACTERS = 112
"""How many digits of a table's type fill a line of the report."""
_COLUMN_GAP = 2
_DIGIT_EMS = 0.53
_MAX_PIECE = 30
_MOST_ROWS = 36
_MOST_WRAPPED_ROWS = 25
_TYPE = r"\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.25}"
_SCALED_TO_FIT = (
    r"\ifdim\wd0>\linewidth\ifdefined\resizebox\resizebox{\linewidth}{!}{\box0}\fi\fi\leavevmode\box0"
)


def math_latex(math: Math) -> str:
    """The source, for math mode."""
    return math.latex(lambda text: rf"\text{{{escape(text)}}}")


def cell_latex(cell: Cell) -> str:
    """A cell, for text mode."""
    match cell := typeset(cell):
        case Math():
            return f"${math_latex(cell)}$"
        case Best(value):
            return rf"{{\bfseries\boldmath {cell_latex(value)}}}"
        case WithLatex():
            return f"{{{cell.latex}}}"
        case TableReference(name):
            return rf"Table~\ref{{{name}}}"
        case Phrase(parts):
            return "".join(map(cell_latex, parts))
    return escape(cell_text(cell))


def _printed(cell: Cell) -> str:
    """Text about as wide as the cell is in print. Spaces stand where it may wrap."""
    match cell := typeset(cell):
        case Math(source):
            stacked = re.sub(r"\^\{[^{}]*\}(?=_)|(?<=\\tfrac)\{\d*\}", "", source)
            spaced = (re.sub(r"[-+=]|\\times|\\[lg]e", "xx", piece) for piece in stacked.split(BREAK))
            return " ".join(str(Math(piece)).replace(" ", "") for piece in spaced)
        case Best(value):
            return _printed(value) + "x"
        case Phrase(parts):
            return "".join(map(_printed, parts))
    return cell_text(cell)


def _texts(grid: Grid) -> list[list[str]]:
    return [[*map(_printed, column)] for column in zip(grid.own_headings(), *grid.rows)]


def width_of(grid: Grid) -> int:
    """About how many digits wide the table is, if nothing wraps."""
    return sum(_COLUMN_GAP + max(map(len, column)) for column in _texts(grid))


def is_long(grid: Grid) -> bool:
    """Whether the table may run over pages."""
    return len(grid.rows) > (_MOST_WRAPPED_ROWS if any(_wrapped_widths(grid)) else _MOST_ROWS)


def grid_latex(grid: Grid) -> str:
    """A table that fits the line: text wraps, and a long table runs over pages.

    One that is still too wide is scaled down, if the document has graphicx.
    """
    if not grid.rows:
        return ""
    widths = _wrapped_widths(grid)
    runs_on = is_long(grid)
    kind = "longtable" if runs_on else "tabular"
    columns = "".join(f"p{{{width}}}" if width else "l" for width in widths)

    def line(cells: Sequence[Cell]) -> str:
        texts = ((r"\raggedright " if width else "") + cell_latex(cell) for cell, width in zip(cells, widths))
        return " & ".join(texts) + r" \tabularnewline"

    table = [
        rf"\begin{{{kind}}}{{@{{}}{columns}@{{}}}}",
        r"\toprule",
        *_upper_headings(grid),
        line(grid.own_headings()),
        r"\midrule\endhead" if runs_on else r"\midrule",
        *(space + line(cells) for space, cells in _grouped_rows(grid, keeps_repeats=runs_on)),
        r"\bottomrule",
        rf"\end{{{kind}}}",
    ]
    body = "\n".join(table)
    if runs_on:  # It centres itself, and space after it could make a blank page.
        return f"{{\\par{_TYPE}\\setlength{{\\LTpre}}{{4pt}}\n{body}}}\n"
    return f"\\begin{{center}}{_TYPE}\n\\setbox0\\hbox{{{body}}}\n{_SCALED_TO_FIT}\n\\end{{center}}\n"


def _upper_headings(grid: Grid) -> Iterator[str]:
    cells, rules, first = [], [], 1
    for group, span in grid.groups():
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{cell_latex(group)}}}")
        if group is not None:
            rules.append(rf"\cmidrule(lr){{{first}-{first + span - 1}}}")
        first += span
    if cells:
        yield " & ".join(cells) + r" \tabularnewline" + "".join(rules)


def _grouped_rows(grid: Grid, keeps_repeats: bool) -> Iterator[tuple[str, Sequence[Cell]]]:
    """Each row, after some space if it starts a group.

    Keys that repeat those above are left out, unless it `keeps_repeats` because any row may start a page.
    """
    has_groups = grid.key_columns and len({repr(row[0]) for row in grid.rows}) < len(grid.rows)
    above: Sequence[Cell] = ()
    for row in grid.rows:
        differing = (at for at, (cell, other) in enumerate(zip(row, above)) if cell != other)
        first_new = next(differing, 0)
        blank = 0 if keeps_repeats else min(first_new, max(grid.key_columns - 1, 0))
        starts_a_group = has_groups and above and not first_new
        yield r"\addlinespace " if starts_a_group else "", [None] * blank + [*row[blank:]]
        above = row


def _wrapped_widths(grid: Grid) -> list[str | None]:
    """For each column that must wrap, its width: room for its longest word, and a share of the line."""
    columns = _texts(grid)
    room = PAGE_CHARACTERS - _COLUMN_GAP * len(columns)
    whole = [min(room, max(map(len, column))) for column in columns]
    if sum(whole) <= room:
        return [None] * len(columns)
    least = [min(_MAX_PIECE, max(map(len, " ".join(column).split()), default=1)) for column in columns]
    with_whole_rows = [max([low, *map(len, column[1:])]) for low, column in zip(least, columns)]
    if sum(with_whole_rows) + len(columns) <= room:  # Only the headings need to wrap.
        least = with_whole_rows
    spare = max(0, room - sum(least)) / max(1, sum(whole) - sum(least))
    shares = (spare * (high - low - 1) / PAGE_CHARACTERS for low, high in zip(least, whole))
    return [
        rf"\dimexpr{(1 + low) * _DIGIT_EMS:.1f}em+{share:.3f}\linewidth\relax" if high > low + 3 else None
        for low, high, share in zip(least, whole, shares)
    ]
