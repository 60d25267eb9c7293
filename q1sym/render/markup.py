"""Text with mathematics and references in it, which each format writes in its own way."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from q1sym.base.records.results import Cell

_OPEN, _CLOSE = "\x02", "\x03"
_WORDS = re.compile(f"{_OPEN}(.*?){_CLOSE}", re.DOTALL)


def in_math(text: str) -> str:
    """Anyone's text, marked so that it stays text inside the `source` of some Math."""
    return _OPEN + text.replace(_OPEN, "").replace(_CLOSE, "") + _CLOSE


@dataclass(frozen=True)
class Math:
    """`source` is our own LaTeX for math mode. Users' text stands in it only as marked by `in_math`."""

    source: str

    def latex(self, spell: Callable[[str], str]) -> str:
        """The source, with each marked text as `spell` writes it."""
        return _WORDS.sub(lambda words: spell(words[1]), self.source)

    def __str__(self) -> str:
        """Roughly what is printed, for measuring."""
        return re.sub(r"\\[A-Za-z]+|[\\{}^_]", "", self.latex(str))


class WithLatex(str):
    """Text whose author also gave the LaTeX that is to stand for it."""

    latex: str


def with_latex(text: str, latex: str | None) -> str:
    """The text, and its own LaTeX if it has any."""
    if latex is None:
        return text
    marked = WithLatex(text)
    marked.latex = latex
    return marked


@dataclass(frozen=True)
class TableReference:
    """The number of the table that has this name."""

    name: str

    def __str__(self) -> str:
        return "Table"


@dataclass(frozen=True)
class Best:
    """A value that is the best of those that it is compared with."""

    value: Cell


@dataclass(frozen=True)
class Phrase:
    """Cells in a row, with nothing between them."""

    parts: tuple[Cell, ...]


def phrase(*parts: Cell) -> Phrase:
    """The parts as one cell."""
    return Phrase(parts)


def joined(separator: str, parts: "list[Cell]") -> Phrase:
    """The parts as one cell, with a separator between them."""
    return Phrase(tuple(piece for part in parts for piece in (separator, part))[1:])
