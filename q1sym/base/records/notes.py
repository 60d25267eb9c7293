"""What a reader is told about a result, and how much each sentence matters."""

import enum
from collections.abc import Iterable


class Severity(enum.Enum):
    """The terminal prints caveats and warnings, and the others only on request."""

    CONTEXT = enum.auto()
    """It names what was analysed."""
    SETTING = enum.auto()
    """It restates a setting, such as the noise."""
    REMARK = enum.auto()
    """It gives a definition, or says how the result was found."""
    CAVEAT = enum.auto()
    """Without it, a reader who knows the question would take the result for something else."""
    WARNING = enum.auto()
    """It casts doubt on the result."""


class Note(str):
    """Some sentences with a severity. Plain text counts as a remark.

    `advice` is the part that says what to ask or change next, which is of no use to a report's reader.
    """

    severity = Severity.REMARK
    advice = ""


def _note(text: str, severity: Severity, advice: str) -> Note:
    note = Note(text.strip())
    note.severity, note.advice = severity, advice
    return note


def context(text: str) -> Note:
    """A note that names the subject."""
    return _note(text, Severity.CONTEXT, "")


def setting(text: str) -> Note:
    """A note that restates a setting."""
    return _note(text, Severity.SETTING, "")


def remark(text: str = "", advice: str = "") -> Note:
    """A note that the result can be read without."""
    return _note(f"{text} {advice}", Severity.REMARK, advice)


def caveat(text: str, advice: str = "") -> Note:
    """A note that changes how the result should be read."""
    return _note(f"{text} {advice}", Severity.CAVEAT, advice)


def warning(text: str, advice: str = "") -> Note:
    """A note that casts doubt on the result."""
    return _note(f"Warning: {text} {advice}", Severity.WARNING, advice)


def severity_of(note: str) -> Severity:
    """How much a note matters."""
    return note.severity if isinstance(note, Note) else Severity.REMARK


def _advice_of(note: str) -> str:
    return note.advice if isinstance(note, Note) else ""


def warnings_among(notes: Iterable[str]) -> list[str]:
    """Those notes that are warnings."""
    return [note for note in notes if severity_of(note) is Severity.WARNING]


def essential(notes: Iterable[str]) -> list[str]:
    """Those notes that must stand beside the result: caveats and warnings."""
    return [note for note in notes if severity_of(note) in (Severity.CAVEAT, Severity.WARNING)]


def without_advice(notes: Iterable[str]) -> list[str]:
    """What the notes state, each once and with its severity.

    >>> without_advice([caveat("It is cut.", "Raise the order."), remark(advice="Try a sample.")])
    ['It is cut.']
    """
    stated = (
        _note(note.replace(_advice_of(note), "").replace("  ", " "), severity_of(note), "") for note in notes
    )
    return list(dict.fromkeys(filter(None, stated)))


def reworded(note: str, text: str) -> Note:
    """A text that quotes a note, with the same severity and advice."""
    return _note(text, severity_of(note), _advice_of(note))
