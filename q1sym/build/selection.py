"""What `postselect` picks: detectors by number or by their mark, and observables."""

import enum
import re
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from q1sym.base.errors import InputError, quoted, whole_numbers
from q1sym.base.spelling import option
from q1sym.formats.program import Repeat
from q1sym.formats.stim.layout import with_coordinates

_MARK = 3
"""As in sinter, a detector is marked if this coordinate is not 0."""


class Decoded(enum.Enum):
    """What goes to a decoder, unless the user says what is post-selected."""

    NOTHING = enum.auto()
    """There is no decoder."""
    UNCHECKED = enum.auto()
    """What is not post-selected in any case."""
    HERALDS = enum.auto()
    """Also heralds, which are then no inferred checks."""
    UNMARKED = enum.auto()
    """All but the marked detectors."""


class Selection(NamedTuple):
    """`detectors` is None for all that can be checked. `numbers` are those that the user wrote out."""

    detectors: Collection[int] | None = None
    observables: frozenset[int] = frozenset()
    numbers: Collection[int] = ()


def read_selection(postselect: Any, instructions: Repeat, count: int) -> Selection:
    """The selection among `count` detectors. Observables that are named alone join all the detectors."""
    if postselect is None:
        return Selection()
    if isinstance(postselect, str):
        postselect = postselect.replace(",", " ").split()
    words, observables, numbers = set(), set(), []
    for entry in postselect if isinstance(postselect, Iterable) else [postselect]:
        word = entry.strip().lower() if isinstance(entry, str) else ""
        if word in ("all", "none", "marked"):
            words.add(word)
        elif re.fullmatch(r"l[0-9]{1,9}", word):
            observables.add(int(word[1:]))
        elif word and not re.search(r"[0-9]", word):
            raise InputError(
                f"postselect holds {quoted(entry)}, but takes all, none, marked, detectors like 0-5,7 and "
                "observables like L1."
            )
        else:
            numbers.append(word.replace("d", "") if word else entry)
    if "all" in words or (observables and not words and not numbers):
        return Selection(None, frozenset(observables))
    if not count and (numbers or "marked" in words):
        raise InputError(
            f"{option('postselect')} picks detectors, but it has none. Leave the flag out, or give none."
        )
    listed = whole_numbers("postselect", numbers, count - 1)
    marked = _marked(instructions) if "marked" in words else ()
    return Selection({*listed, *marked}, frozenset(observables), listed)


def _marked(instructions: Repeat) -> list[int]:
    every = (coordinates for item, coordinates in with_coordinates(instructions) if item.name == "DETECTOR")
    return [number for number, coordinates in enumerate(every) if any(coordinates[_MARK : _MARK + 1])]
