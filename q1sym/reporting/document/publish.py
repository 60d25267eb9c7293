"""Write a report. It is built aside, and replaces the previous one only once it is whole."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from q1sym.base.files import unwritable
from q1sym.base.spelling import Spelling, spelled_as
from q1sym.questions.asking.options import File
from q1sym.render.data import json_text
from q1sym.reporting.document.compiling import compile_report, installed_compiler
from q1sym.reporting.document.fingerprint import fingerprint
from q1sym.reporting.document.folder import (
    INDEX,
    PDF,
    checksum,
    draft_in,
    is_current,
    made_by_a_report,
    move_into_place,
    require_replaceable,
    sources_mark,
)
from q1sym.reporting.study.outputs import require_contained, require_replaceable_witness
from q1sym.reporting.study.planning import Agenda, plan_study
from q1sym.reporting.study.reading import PAPER, read_study
from q1sym.reporting.study.running import run_plan

if TYPE_CHECKING:
    from q1sym.reporting.document.render import Rendered

COMPILE_HINT = (
    "To make the PDF, install TeX and run `latexmk -pdf -norc report.tex` or "
    "`tectonic --keep-logs report.tex` in that folder."
)


def report(
    study: File | None = None,
    out: File = "report",
    pdf: bool = True,
    inputs: File | None = None,
    scheduler: str | None = None,
) -> Path:
    """Run a study file, by default the paper's, and write its report into the folder `out`.

    Returns the path of the PDF or, without TeX or with `pdf` off, that of the LaTeX source. An older
    PDF is then kept. Only files that an earlier report made are replaced or removed, and a report whose
    inputs have not changed is left as it is. The study's circuits and codes are read beside it, or in the
    folder `inputs`. All runs on this machine, unless `scheduler` is the address of a Dask scheduler.
    """
    folder = Path(out)
    path = PAPER if study is None else Path(study)
    with spelled_as(Spelling.KEYS):  # Only messages about the study name its keys.
        plan = plan_study(read_study(path, None if inputs is None else Path(inputs), scheduler))
    require_contained(path, folder, plan.files("save", "export_witness"))
    for witness in plan.files("export_witness"):
        require_replaceable_witness(witness)
    compiler = installed_compiler() if pdf else None
    study_files = plan.inputs() | plan.files("save", "export_witness")
    for warning in plan.warnings:
        print(warning, file=sys.stderr)
    if not is_current(folder, fingerprint(study_files, compiler)):
        with _writable(folder):
            _make(plan, folder, compiler, study_files)
    if compiler:
        return folder / PDF
    if (folder / PDF).exists() and not _is_pdf_of_the_sources(folder):
        print(f"Warning: {folder / PDF} is stale: it was kept, and not compiled again.", file=sys.stderr)
    return folder / "report.tex"


def _is_pdf_of_the_sources(folder: Path) -> bool:
    mark = sources_mark((folder / "report.tex").read_bytes())
    return mark is not None and mark == sources_mark((folder / PDF).read_bytes())


def _make(
    plan: Agenda, folder: Path, compiler: Sequence[str] | None, study_files: Mapping[Path, str]
) -> None:
    from q1sym.reporting.document.render import render  # Late: a current report draws nothing.

    # A PDF in a folder that holds no report is someone's own, and would pass for this report's.
    keeps_pdf = compiler is None and bool(made_by_a_report(folder))
    known_names = ["report.tex", "report.html", "macros.tex", "results.csv", INDEX]
    if not keeps_pdf:
        known_names.append(PDF)
    require_replaceable(folder, known_names, study_files)
    read = {path: path.read_bytes() for path in plan.inputs() if path.is_file()}
    with spelled_as(Spelling.KEYS):
        rendered = render(run_plan(plan))
    for warning in rendered.warnings:
        print(warning, file=sys.stderr)
    require_replaceable(folder, [*known_names, *rendered.files], study_files)
    was_edited = any(not path.is_file() or path.read_bytes() != content for path, content in read.items())
    try:
        _write(
            rendered,
            None if was_edited else fingerprint(study_files, compiler),
            folder,
            compiler,
            study_files,
        )
    except OSError as error:
        raise unwritable(folder, error) from None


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
    rendered: "Rendered",
    made_from: str | None,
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
        index = json_text(
            rendered.records, notes=rendered.notes, files=names, checksums=checksums, fingerprint=made_from
        )
        (draft / INDEX).write_bytes(index.encode())
        compiled = [PDF] if compiler else []
        move_into_place(draft, folder, [*names, *compiled, INDEX], study_files)
