"""A study's outcome as the files of a report."""

import re
import unicodedata
from pathlib import Path

import jinja2

from q1sym.document.layout import chapters
from q1sym.results.figures import figure_bytes
from q1sym.results.records import csv_text, json_text, notes_of, records
from q1sym.results.typesetting import escape
from q1sym.study.claims import judge
from q1sym.study.running import Outcome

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


def _file_name(folder: str, text: str, suffix: str, taken: dict[str, bytes]) -> str:
    """A name of plain letters that no other file has."""
    plain = unicodedata.normalize("NFKD", text).lower()
    stem = "-".join(re.findall("[a-z0-9]+", plain))[:70].strip("-") or "item"
    names = (f"{folder}/{stem}{f'-{number}' * (number > 1)}.{suffix}" for number in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def render(outcome: Outcome) -> dict[str, bytes]:
    """Each file's content, by its path within the report's folder."""
    rows = outcome.records()
    claims = judge(outcome.study.claims, rows)
    files: dict[str, bytes] = {}
    pages = []
    for heading, items in chapters(outcome, claims):
        entries = []
        for kind, caption, content in items:
            name = None
            if kind == "figure":
                name = _file_name("figures", heading, "pdf", files)
                files[name] = figure_bytes(content, "pdf")
            elif content is not None:
                name = _file_name(
                    "fragments",
                    f"{kind} {caption}" if kind == "formula" else f"{kind} {heading} {caption}",
                    "tex",
                    files,
                )
                files[name] = content.encode()
            entries.append((kind, escape(caption), name))
        pages.append((escape(heading), entries))
    introduction = [escape(paragraph) for paragraph in outcome.study.text.split("\n\n") if paragraph.strip()]
    template = _TEMPLATES.get_template("report.tex.j2")
    files["report.tex"] = template.render(
        title=escape(outcome.study.title), introduction=introduction, chapters=pages
    ).encode()
    rows += [{"protocol": None, **row} for row in records([claims])]
    notes = notes_of(result for section in outcome.sections for _, result in section.findings)
    files["results.csv"] = csv_text(rows).encode()
    files["results.json"] = json_text(rows, notes=notes, files=sorted(files)).encode()
    return files
