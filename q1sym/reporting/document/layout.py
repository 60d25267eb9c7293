"""What a report shows: the findings first, and then the evidence."""

from collections import Counter
from collections.abc import Iterator

from q1sym.base.records.results import TableRecord
from q1sym.render.grid import Grid
from q1sym.render.markup import TableReference, WithLatex, phrase
from q1sym.render.text import grid_of
from q1sym.reporting.document.comparison import Comparison
from q1sym.reporting.document.composing import Composing
from q1sym.reporting.document.items import Chapter, Document, Item, Listing, Paragraph, Placement
from q1sym.reporting.document.protocols import protocol_items
from q1sym.reporting.document.sections import section_items
from q1sym.reporting.document.wording import sentences
from q1sym.reporting.study.claims import Verdict
from q1sym.reporting.study.findings import Findings

_CLAIMS = "table Claims Claims"


def document(outcome: Findings, claims: TableRecord, numbers: TableRecord) -> Document:
    """The study's outcome, its judged claims and its named numbers, arranged in chapters."""
    composing, study = Composing(outcome), outcome.study
    protocols = Chapter("Protocols", list(protocol_items(outcome, composing)))
    sections = [Chapter(one.title, list(section_items(one, outcome, composing))) for one in outcome.sections]
    findings = [*_headlines(outcome, numbers, composing)]
    every_claim: list[Item] = []
    if claims.rows:
        caption = sentences("Every claim, against our value.", *claims.notes)
        every_claim.append(
            table := Listing(grid_of(claims), caption, composing.fragments.new(_CLAIMS), Placement.APPENDIX)
        )
        findings += _claims_that_failed(claims, table.name, composing)
    findings += [Paragraph(warning, is_aside=True) for warning in (*numbers.notes, *outcome.warnings)]
    chapters = [
        Chapter("Findings", findings),
        Chapter("Notation", list(composing.notation.items())),
        protocols,
        *sections,
        Chapter("Claims", every_claim),
    ]
    paragraphs = [study.text] if isinstance(study.text, WithLatex) else study.text.split("\n\n")
    return Document(study.title, [text for text in paragraphs if text.strip()], chapters)


def _headlines(outcome: Findings, numbers: TableRecord, composing: Composing) -> Iterator[Item]:
    """The numbers that the study names or, if it names none, those of every protocol."""
    comparison = Comparison(outcome, composing)
    if numbers.rows:
        rows = [
            {"quantity": row["text"], "value": row["ours"] or "none", "method": row["by"]}
            for row in numbers.rows
        ]
        caption = "Selected numbers. Their sections give the noise."
        yield Listing(Grid.from_rows("", rows), caption, composing.fragments.new("summary numbers"))
    if comparison.is_contest or not numbers.rows:
        yield from comparison.headlines()
    if comparison.is_contest:
        yield from comparison.contest()


def _claims_that_failed(claims: TableRecord, table_of_all: str, composing: Composing) -> Iterator[Item]:
    counts = Counter(row["verdict"].verdict for row in claims.rows)
    tally = ", ".join(
        f"{counts[verdict]} {verdict.value}" for verdict in reversed(Verdict) if counts[verdict]
    )
    overview = phrase(f"Claims: {tally}. ", TableReference(table_of_all), " holds them all, and the rule.")
    failed = [
        row
        for verdict in Verdict
        if verdict is not Verdict.CONFIRMED
        for row in claims.rows
        if row["verdict"].verdict is verdict
    ]
    if failed:
        caption = sentences("The claims that did not hold as published.", overview)
        yield Listing(Grid.from_rows("", failed), caption, composing.fragments.new("summary claims"))
    else:
        yield Paragraph(overview)
