"""A study's outcome as the files of a report."""

import itertools
import re
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import jinja2

from q1sym.render.data import Record, csv_text
from q1sym.render.escaping import escape
from q1sym.render.figures import figure_bytes
from q1sym.reporting.document.items import Item
from q1sym.reporting.document.layout import chapters
from q1sym.reporting.study.claims import claim_records, judge
from q1sym.reporting.study.findings import Outcome

_TEMPLATES = jinja2.Environment(
    block_start_string="<%",
    block_end_string="%>",
    variable_start_string="<<",
    variable_end_string=">>",
    comment_start_string="<#",
    comment_end_string="#>",
    trim_blocks=True,
    keep_trailing_newline=True,
    undefined=jinja2.StrictUndefined,
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
)


class Rendered(NamedTuple):
    """Each file's content by its path within the report's folder, and the records for results.json."""

    files: dict[str, bytes]
    records: list[Record]


def render(outcome: Outcome) -> Rendered:
    """All of a report but its PDF and results.json, which lists the other files."""
    study = outcome.study
    claims = judge(study.claims, outcome.records(every_option=True) if study.claims else [])
    files: dict[str, bytes] = {}
    pages = []
    for heading, items in chapters(outcome, claims):
        entries = [(item.kind, escape(item.caption), _add_file(files, heading, item)) for item in items]
        pages.append((escape(heading), entries))
    introduction = [escape(paragraph) for paragraph in study.text.split("\n\n") if paragraph.strip()]
    template = _TEMPLATES.get_template("report.tex.j2")
    source = template.render(title=escape(study.title), introduction=introduction, chapters=pages)
    files["report.tex"] = source.encode()
    rows = outcome.records() + claim_records(claims)
    files["results.csv"] = csv_text(rows).encode()
    return Rendered(files, rows)


def _add_file(files: dict[str, bytes], heading: str, item: Item) -> str | None:
    """Add the item's figure or fragment, if it has one, and return its path."""
    if item.content is None:
        return None
    if item.kind == "figure":
        path = _free_path("figures", heading, "pdf", files)
        files[path] = figure_bytes(item.content, "pdf")
    else:
        name = f"formula {item.name}" if item.kind == "formula" else f"table {heading} {item.name}"
        path = _free_path("fragments", name, "tex", files)
        files[path] = item.content.encode()
    return path


def _free_path(folder: str, text: str, suffix: str, taken: Collection[str]) -> str:
    """A name of plain letters that no other file has."""
    plain = unicodedata.normalize("NFKD", text).lower()
    stem = "-".join(re.findall("[a-z0-9]+", plain))[:70].strip("-") or "item"
    stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    paths = (f"{folder}/{stem}.{suffix}" for stem in stems)
    return next(path for path in paths if path not in taken)
