"""What a reader must know about a result."""

import enum
from collections.abc import Iterable


class Severity(enum.Enum):
    """CONTEXT says what was analysed, REMARK how to read the result, and WARNING why to doubt it."""

    CONTEXT = enum.auto()
    REMARK = enum.auto()
    WARNING = enum.auto()


class Note(str):
    """A sentence with a severity. Plain text counts as a remark."""

    severity = Severity.REMARK


def context(text: str) -> Note:
    """A note that names the subject."""
    note = Note(text)
    note.severity = Severity.CONTEXT
    return note


def warning(text: str) -> Note:
    """A note that casts doubt on the result."""
    note = Note(f"Warning: {text}")
    note.severity = Severity.WARNING
    return note


def severity_of(note: str) -> Severity:
    """How much a note matters."""
    return note.severity if isinstance(note, Note) else Severity.REMARK


def warnings_among(notes: Iterable[str]) -> list[str]:
    """Those notes that are warnings."""
    return [note for note in notes if severity_of(note) is Severity.WARNING]


def reworded(note: str, text: str) -> Note:
    """Other words with the same severity."""
    changed = Note(text)
    changed.severity = severity_of(note)
    return changed
