"""The things on a report's pages. Each format writes them in its own way."""

import enum
import itertools
import re
import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from q1sym.base.records.results import Cell, EstimateRecord
from q1sym.render.grid import Grid
from q1sym.render.markup import Math

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_NAME = 70


class Placement(enum.Enum):
    """Where an item is shown. One that is shown `NOWHERE` is only a fragment, for other documents."""

    SECTION = enum.auto()
    APPENDIX = enum.auto()
    NOWHERE = enum.auto()


class Paragraph(NamedTuple):
    """Text. An aside is in small type."""

    text: Cell
    is_aside: bool = False
    place: Placement = Placement.SECTION


class Display(NamedTuple):
    """A numbered equation, and the values for its slider. `lead` is said before a run of them."""

    math: Math
    lead: Cell
    comment: str
    name: str
    label: str
    slider: Sequence[EstimateRecord]
    place: Placement = Placement.SECTION


class Listing(NamedTuple):
    """A numbered table."""

    grid: Grid
    caption: Cell
    name: str
    place: Placement = Placement.SECTION


class Picture(NamedTuple):
    """A numbered figure. A wide one may also come `folded` to one column, for a phone."""

    figure: "Figure"
    caption: Cell
    name: str
    place: Placement = Placement.SECTION
    folded: "Figure | None" = None


class FoundCircuit(NamedTuple):
    """A circuit that the study has found, in Stim's language."""

    name: str
    text: str
    place: Placement = Placement.NOWHERE

    @property
    def path(self) -> str:
        """Where it lies in the report's folder."""
        return f"circuits/{self.name}.stim"


Item = Paragraph | Display | Listing | Picture | FoundCircuit


class Chapter(NamedTuple):
    """A section with all its items, wherever they are shown."""

    title: str
    items: Sequence[Item]


class Document(NamedTuple):
    """A whole report."""

    title: str
    introduction: Sequence[str]
    chapters: Sequence[Chapter]

    @property
    def items(self) -> list[Item]:
        """Every item."""
        return [item for chapter in self.chapters for item in chapter.items]

    def part(self, place: Placement) -> list[Chapter]:
        """The chapters with only the items that are shown in one place."""
        own = (
            Chapter(title, [item for item in items if item.place is place]) for title, items in self.chapters
        )
        return [chapter for chapter in own if chapter.items]


class Names:
    """Hands out names for files and labels. Other documents use them, so they outlast a caption's wording."""

    def __init__(self, longest: int | None = _LONGEST_NAME) -> None:
        self._longest, self._taken = longest, set[str]()

    def new(self, text: str) -> str:
        """A name of plain letters that nothing else has."""
        plain = unicodedata.normalize("NFKD", text).lower()
        stem = "-".join(re.findall("[a-z0-9]+", plain))[: self._longest].strip("-") or "item"
        candidates = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        name = next(name for name in candidates if name not in self._taken)
        self._taken.add(name)
        return name
