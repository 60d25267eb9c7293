"""Write a report. It is built aside, and replaces the previous one only once it is whole."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Collection
from os import PathLike
from pathlib import Path

from q1sym.base.errors import InputError
from q1sym.base.files import unwritable
from q1sym.document.render import render
from q1sym.study.reading import PAPER, read_study
from q1sym.study.running import run_study

COMPILE_HINT = (
    "To make the PDF, install TeX and run `latexmk -pdf report.tex` or `tectonic report.tex` in that folder."
)
_COMPILERS = (
    ("latexmk", "-norc", "-pdf", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error"),
    ("tectonic",),
)
_GENERATED = re.compile(r"(figures|fragments)/[a-z0-9-]+\.(pdf|tex)")


def report(
    study: str | PathLike[str] | None = None, out: str | PathLike[str] = "report", pdf: bool = True
) -> Path:
    """Run a study file, by default the paper's, and write its report into the folder `out`.

    Returns the path of the PDF or, without TeX or with `pdf` off, that of the LaTeX source.
    """
    read, folder = read_study(PAPER if study is None else Path(study)), Path(out)
    is_new = not os.path.exists(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".draft-", dir=folder)
    except OSError as error:
        raise unwritable(folder, error) from None
    try:
        with scratch as name:
            files, draft = render(run_study(read)), Path(name)
            try:
                for path, content in files.items():
                    (draft / path).parent.mkdir(exist_ok=True)
                    (draft / path).write_bytes(content)
                compiled = pdf and _compile(draft)
                _move([*files, *["report.pdf"] * compiled], draft, folder)
            except OSError as error:
                raise unwritable(folder, error) from None
    finally:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()
    return folder / ("report.pdf" if compiled else "report.tex")


def _compile(folder: Path) -> bool:
    command = next((one for one in _COMPILERS if shutil.which(one[0])), None)
    if command is None:
        return False
    done = subprocess.run(
        [*command, "report.tex"], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False
    )
    if done.returncode or not (folder / "report.pdf").exists():
        lines = (done.stdout + done.stderr).decode(errors="replace").splitlines()
        cause = next((line for line in lines if line.startswith(("!", "error"))), f"status {done.returncode}")
        raise InputError(f"{command[0]} failed ({cause}). Mend the TeX installation, or give --no-pdf.")
    return True


def _move(names: Collection[str], draft: Path, folder: Path) -> None:
    """Put the new files in place, and remove those that only the previous report had."""
    stale = {"report.pdf"}
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        stale |= set(
            filter(_GENERATED.fullmatch, json.loads((folder / "results.json").read_bytes())["files"])
        )
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        if (folder / name).is_dir() or not os.access((folder / name).parent, os.W_OK):
            raise InputError(
                f"cannot write {folder / name}: a folder is in the way or is read-only. Move it."
            )
    for name in names:
        (draft / name).replace(folder / name)
    for name in stale - set(names):
        (folder / name).unlink(missing_ok=True)
