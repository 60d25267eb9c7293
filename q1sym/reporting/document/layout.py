"""What a report shows: the findings first, and then the evidence."""

from collections import Counter
from collections.abc import Iterator, Sequence

from q1sym.base.records.notes import warnings_among
from q1sym.base.records.results import Row, TableRecord
from q1sym.render.grid import Grid
from q1sym.render.markup import TableReference, WithLatex, phrase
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
    findings = [*_headlines(outcome, numbers, composing)]
    every_claim: list[Item] = []
    if claims.rows:
        caption = sentences("Every claim, against our value.", *claims.notes)
        every_claim.append(
            table := Listing(
                _of_claims(claims.rows), caption, composing.fragments.new(_CLAIMS), Placement.APPENDIX
            )
        )
        findings += _claims_that_failed(claims, table.name, composing)
    warnings = warnings_among([*numbers.notes, *outcome.warnings])
    findings += composing.asides.of([(None, warning) for warning in warnings], 0)
    protocols = Chapter("Protocols", list(protocol_items(outcome, composing)))
    sections = [Chapter(one.title, list(section_items(one, outcome, composing))) for one in outcome.sections]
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


def _of_claims(rows: Sequence[Row]) -> Grid:
    """Each verdict stands next to its claim."""
    columns = {
        "claim": "claim",
        "verdict": "verdict",
        "published": "published",
        "ours": "ours",
        "method": "by",
    }
    return Grid.from_rows("", [{name: row[key] for name, key in columns.items()} for row in rows])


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
        yield Listing(_of_claims(failed), caption, composing.fragments.new("summary claims"))
    else:
        yield Paragraph(overview)
