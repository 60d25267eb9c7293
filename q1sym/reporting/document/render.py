"""A study's outcome as the files of a report."""

from collections.abc import Sequence
from typing import NamedTuple

import matplotlib.style

from q1sym.render.data import Record, csv_text
from q1sym.reporting.document.as_html import html_page
from q1sym.reporting.document.as_latex import latex_files
from q1sym.reporting.document.items import FoundCircuit
from q1sym.reporting.document.layout import document
from q1sym.reporting.study.claims import claim_records, judge, named_numbers
from q1sym.reporting.study.findings import Findings


class Rendered(NamedTuple):
    """Each file's content by its path within the report's folder, and what results.json holds.

    `warnings` are those of the `notes` that concern the study's named numbers.
    """

    files: dict[str, bytes]
    records: list[Record]
    notes: Sequence[str]
    warnings: Sequence[str]


def render(outcome: Findings) -> Rendered:
    """All of a report but its PDF and results.json, which lists the other files."""
    study = outcome.study
    evidence = outcome.records(every_option=True) if study.claims or study.numbers else []
    claims, numbers = judge(study.claims, evidence), named_numbers(study.numbers, evidence)
    with matplotlib.style.context("default"):  # A matplotlibrc that came with a study could run any LaTeX.
        arranged = document(outcome, claims, numbers)
        files = latex_files(arranged, numbers)
        # After the LaTeX: it takes the figures' layout from there.
        files["report.html"] = html_page(arranged)
    files |= {one.path: one.text.encode() for one in arranged.items if isinstance(one, FoundCircuit)}
    rows = outcome.records() + claim_records(claims) + claim_records(numbers)
    files["results.csv"] = csv_text(rows).encode()
    return Rendered(files, rows, [*outcome.notes(), *numbers.notes], numbers.notes)
