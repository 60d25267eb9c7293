"""Write a report. It is built aside, and replaces the previous one only once it is whole."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path

from q1sym.base.files import unwritable
from q1sym.render.data import json_text
from q1sym.reporting.document.compiling import compile_report, installed_compiler
from q1sym.reporting.document.folder import (
    INDEX,
    PDF,
    checksum,
    draft_in,
    made_by_a_report,
    move_into_place,
    require_replaceable,
)
from q1sym.reporting.document.render import Rendered, render
from q1sym.reporting.study.planning import plan_study
from q1sym.reporting.study.reading import PAPER, read_study
from q1sym.reporting.study.running import run_plan

COMPILE_HINT = (
    "To make the PDF, install TeX and run `latexmk -pdf report.tex` or `tectonic --keep-logs report.tex` "
    "in that folder."
)


def report(
    study: str | PathLike[str] | None = None,
    out: str | PathLike[str] = "report",
    pdf: bool = True,
    inputs: str | PathLike[str] | None = None,
) -> Path:
    """Run a study file, by default the paper's, and write its report into the folder `out`.

    Returns the path of the PDF or, without TeX or with `pdf` off, that of the LaTeX source. An older
    PDF is then kept. Only files that an earlier report made are replaced or removed. The study's circuits
    and codes are read beside it, or in the folder `inputs`.
    """
    plan = plan_study(
        read_study(PAPER if study is None else Path(study), None if inputs is None else Path(inputs))
    )
    folder = Path(out)
    compiler = installed_compiler() if pdf else None
    study_files = plan.inputs() | plan.files("save", "export_witness")
    for warning in plan.warnings:
        print(warning, file=sys.stderr)
    with _writable(folder):
        # A PDF in a folder that holds no report is someone's own, and would pass for this report's.
        keeps_pdf = compiler is None and bool(made_by_a_report(folder))
        known_names = ["report.tex", "results.csv", INDEX] + ([] if keeps_pdf else [PDF])
        require_replaceable(folder, known_names, study_files)
        outcome = run_plan(plan)
        rendered = render(outcome)
        require_replaceable(folder, [*known_names, *rendered.files], study_files)
        try:
            _write(rendered, outcome.notes(), folder, compiler, study_files)
        except OSError as error:
            raise unwritable(folder, error) from None
    if compiler:
        return folder / PDF
    if (folder / PDF).exists():
        print(f"Warning: {folder / PDF} is stale: it was kept, and not compiled again.", file=sys.stderr)
    return folder / "report.tex"


@contextlib.contextmanager
def _writable(folder: Path) -> Iterator[None]:
    """Make the folder and check that it takes files. Folders made for nothing are removed again."""
    missing = [path for path in (folder, *folder.parents) if not os.path.exists(path)]
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise unwritable(folder, error) from None
        yield
    finally:
        for path in missing:
            with contextlib.suppress(OSError):
                path.rmdir()


def _write(
    rendered: Rendered,
    notes: Sequence[str],
    folder: Path,
    compiler: Sequence[str] | None,
    study_files: Mapping[Path, str],
) -> None:
    names = sorted(rendered.files)
    checksums = {name: checksum(rendered.files[name]) for name in names}
    with draft_in(folder) as draft:
        for name, content in rendered.files.items():
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_bytes(content)
        if compiler:
            checksums[PDF] = checksum(compile_report(compiler, draft))
        elif PDF in made_by_a_report(folder):
            checksums[PDF] = checksum((folder / PDF).read_bytes())
        index = json_text(rendered.records, notes=notes, files=names, checksums=checksums)
        (draft / INDEX).write_bytes(index.encode())
        compiled = [PDF] if compiler else []
        move_into_place(draft, folder, [*names, *compiled, INDEX], study_files)
