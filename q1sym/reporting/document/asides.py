"""Notes as a report prints them: each warning once, and nothing about what to ask next."""

from collections.abc import Iterable, Iterator

from q1sym.base.records.notes import Severity, severity_of, without_advice
from q1sym.base.records.results import Cell
from q1sym.render.markup import phrase
from q1sym.reporting.document.items import Paragraph
from q1sym.reporting.document.wording import in_plain_words, listed, sentences
from q1sym.reporting.study.findings import grouped

About = tuple[Cell, str]
"""A note, after the name of the protocol that it is about. That is None for a note on the study."""


class Asides:
    """Remembers what has been said, so sections must be composed in the order in which they are read."""

    def __init__(self) -> None:
        self._warnings: dict[str, int] = {}
        self._remarks: set[About] = set()

    def of(self, notes: Iterable[About], protocols: int) -> list[Paragraph]:
        """The paragraphs for one section, which is about so many protocols."""
        stated = [(name, text) for name, note in notes for text in without_advice([note])]
        warnings = [pair for pair in stated if severity_of(pair[1]) is Severity.WARNING]
        remarks = [pair for pair in stated if pair not in warnings]
        texts = [*self._of_warnings(warnings), *self._of_remarks(remarks, protocols)]
        return [Paragraph(text, is_aside=True) for text in texts]

    def _of_warnings(self, warnings: Iterable[About]) -> Iterator[Cell]:
        """A warning has a number, by which later sections recall it."""
        for text, own in grouped(map(_unlabelled, warnings), lambda pair: pair[1]).items():
            names = list(dict.fromkeys(name for name, _ in own if name))
            about = phrase(", for ", listed(names)) if names else ""
            if text in self._warnings:
                yield phrase(f"Warning {self._warnings[text]} also holds here", about, ".")
            else:
                self._warnings[text] = len(self._warnings) + 1
                yield phrase(f"Warning {self._warnings[text]}", about, ": ", text)

    def _of_remarks(self, remarks: Iterable[About], protocols: int) -> Iterator[Cell]:
        """Those about all protocols come first. Each other paragraph says which it is about."""
        by_names: dict[tuple[Cell, ...], list[str]] = {(): []}
        for note, own in grouped(remarks, lambda pair: pair[1]).items():
            is_setting = severity_of(note) is Severity.SETTING
            said = {(None, note)} if is_setting else {*own}
            if not said <= self._remarks:
                self._remarks |= said
                names = tuple(dict.fromkeys(name for name, _ in own if name))
                by_names.setdefault(() if len(names) == protocols else names, []).append(note)
        for names, notes in by_names.items():
            if notes:
                yield sentences(names and phrase("For ", listed(names), "."), *map(in_plain_words, notes))


def _unlabelled(warning: About) -> About:
    """Its text without the label. What stands before that names its subject, or a stage of it."""
    name, note = warning
    subject, _, text = note.partition("Warning: ")
    part = subject.removesuffix(": ")
    return phrase(name, f" ({part[0].lower()}{part[1:]})") if name and part else name or part, text
