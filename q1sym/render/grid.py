"""Rows and columns, and how each kind of cell reads as plain text."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import sympy

from q1sym.base.algebra.biases import collected
from q1sym.base.algebra.printing import formula_text
from q1sym.base.numbers import decimal_text
from q1sym.base.records.digits import Caveat, Shown
from q1sym.base.records.results import Cell
from q1sym.render.markup import Best, Phrase


@dataclass(frozen=True)
class Under:
    """A column's own heading, under a `group` that it shares with its neighbours."""

    group: Cell
    heading: Cell


class Grid(NamedTuple):
    """A table that is ready to be shown. Its first `key_columns` say what each row is about."""

    title: str
    headings: tuple[Cell, ...]
    rows: tuple[tuple[Cell, ...], ...]
    key_columns: int = 0

    @classmethod
    def from_rows(cls, title: str, rows: Iterable[Mapping[Cell, Cell]]) -> "Grid":
        """A column for each key that has a value somewhere, in the order in which the keys appear."""
        listed = list(rows)
        keys = dict.fromkeys(key for row in listed for key in row)
        used = [key for key in keys if any(row.get(key) is not None for row in listed)]
        return cls(title, tuple(used), tuple(tuple(row.get(key) for key in used) for row in listed))

    def groups(self) -> list[tuple[Cell, int]]:
        """The upper row of headings, each with how many columns it spans. Empty if there is none."""
        upper = [heading.group if isinstance(heading, Under) else None for heading in self.headings]
        spans = [(group, len(list(run))) for group, run in itertools.groupby(upper)]
        return spans if any(group is not None for group in upper) else []

    def own_headings(self) -> list[Cell]:
        """The lower row of headings."""
        return [heading.heading if isinstance(heading, Under) else heading for heading in self.headings]

    def __str__(self) -> str:
        lines = [tuple(map(cell_text, row)) for row in (self.headings, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines)]
        body = ["  ".join(text.ljust(width) for text, width in zip(line, widths)).rstrip() for line in lines]
        return "\n".join([self.title, *body] if self.title else body)


def words(name: str) -> str:
    """A key as a heading."""
    return name.replace("_", " ")


def cell_text(cell: Cell) -> str:
    """A cell for the screen. Long formulas are abbreviated."""
    match cell:
        case None:
            return ""
        case bool():
            return "yes" if cell else "no"
        case Shown(value, prefix, interval, error):
            caveat = "unreliable: about" if prefix is Caveat.UNRELIABLE else prefix
            ends = f" [{', '.join(interval)}]" if interval else ""
            truncation = f" (truncation {error})" if error else ""
            return f"{caveat} {value}{ends}{truncation}".lstrip()
        case Phrase(parts):
            return "".join(map(cell_text, parts))
        case Best(value):
            return cell_text(value)
        case Under(group, heading):
            return f"{cell_text(group)} {cell_text(heading)}"
        case Fraction():
            return decimal_text(cell, 12)
        case sympy.Expr():
            return formula_text(collected(cell), short=True)
        case Mapping():
            return ", ".join(f"{key}: {cell_text(value)}" for key, value in cell.items()) or "none"
        case tuple() | list():
            separator = "," if all(isinstance(item, int) for item in cell) else "; "
            return separator.join(map(cell_text, cell)) or "none"
    return str(cell)
