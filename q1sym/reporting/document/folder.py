"""A report's folder: which of its files a report made, and so may be replaced or removed."""

import contextlib
import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import filelock

from q1sym.base.errors import InputError
from q1sym.base.files import same_file
from q1sym.base.spelling import option

INDEX = "results.json"
PDF = "report.pdf"
SOURCES_MARK = "/Q1symSources"
"""The key under which pdfTeX writes the checksum of a report's LaTeX into its PDF."""
_REPORT_FILE = re.compile(
    r"(circuits|figures|fragments)/[a-z0-9-]+\.(pdf|stim|tex)|report\.(tex|pdf|html)|macros\.tex|results\.csv"
)
_DRAFT_PREFIX = ".draft-q1sym-"
_LOCK = "lock"


def checksum(content: bytes) -> str:
    """A short hash, which stays the same if version control changes the ends of lines."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def made_by_a_report(folder: Path) -> set[str]:
    """The files that a report made, and that nobody has changed since.

    A PDF can vouch for itself, since version control may hold it alone. A viewer's notes add a second end.
    """
    try:
        pdf = (folder / PDF).read_bytes()
    except OSError:
        pdf = b""
    vouched = _vouched_for(folder)
    was_compiled_here = INDEX in vouched and (folder / "report.log").exists()
    is_ours = (sources_mark(pdf) or was_compiled_here) and pdf.count(b"%%EOF") == 1
    return vouched | ({PDF} if is_ours else set())


def sources_mark(content: bytes) -> bytes | None:
    """The checksum of a report's LaTeX, as its main file or its PDF holds it."""
    found = re.search(SOURCES_MARK.encode() + rb"\s*\(([0-9a-f]+)\)", content)
    return found and found[1]


def is_current(folder: Path, fingerprint: str) -> bool:
    """Whether the folder holds a whole and unchanged report that was made from the same things."""
    try:
        index = json.loads((folder / INDEX).read_bytes())
        return index["fingerprint"] == fingerprint and all(
            _REPORT_FILE.fullmatch(name) and checksum((folder / name).read_bytes()) == known
            for name, known in index["checksums"].items()
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return False


def _vouched_for(folder: Path) -> set[str]:
    """The unchanged files among those that the folder's results.json lists."""
    try:
        index = json.loads((folder / INDEX).read_bytes())
        listed = [name for name in (*index["files"], PDF) if _REPORT_FILE.fullmatch(name)]
        checksums = dict(index["checksums"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return set()
    if "report.tex" not in listed or "results" not in index:
        return set()

    def is_unchanged(name: str) -> bool:
        is_here = (folder / name).is_file() and not _is_behind_a_link(folder, name)
        return is_here and checksums.get(name) == checksum((folder / name).read_bytes())

    return {INDEX, *filter(is_unchanged, listed)}


def _is_behind_a_link(folder: Path, name: str) -> bool:
    """Such a link may have come with a study, and lead anywhere."""
    return "/" in name and (folder / name).parent.is_symlink()


def require_replaceable(folder: Path, names: Iterable[str], study_files: Mapping[Path, str]) -> None:
    """Refuse to write these files if one is the study's own, or is there and no report made it."""
    made = made_by_a_report(folder)
    for name in names:
        path = folder / name
        for file, role in study_files.items():
            if same_file(path, file):
                raise InputError(
                    f"the report would replace {path}, which is the study's {role} file. Rename that file, "
                    f"or choose another folder with {option('out')}."
                )
        if _is_behind_a_link(folder, name):
            raise InputError(
                f"{path.parent} is a link, but a report stays inside its folder. Remove the link."
            )
        if os.path.lexists(path) and name not in made:
            raise InputError(
                f"the report would replace {path}, which is not as a report left it. Move it away, or "
                f"choose another folder with {option('out')}."
            )
        if os.path.lexists(path.parent) and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise InputError(f"cannot write {path}: {path.parent} is read-only or is no folder. Move it.")


@contextlib.contextmanager
def draft_in(folder: Path) -> Iterator[Path]:
    """A scratch folder that is gone afterwards. Its lock tells other runs that it is still in use."""
    _remove_abandoned_drafts(folder)
    with (
        tempfile.TemporaryDirectory(prefix=_DRAFT_PREFIX, dir=folder, ignore_cleanup_errors=True) as name,
        filelock.FileLock(Path(name) / _LOCK),
    ):
        yield Path(name)


def _remove_abandoned_drafts(folder: Path) -> None:
    for draft in folder.glob(f"{_DRAFT_PREFIX}*"):
        if draft.is_symlink() or (draft / _LOCK).is_symlink():
            continue
        with contextlib.suppress(OSError):  # A lock that is held raises a TimeoutError.
            # A run writes only once it holds the lock, so a draft with nothing else may be just starting.
            if any(path.name != _LOCK for path in draft.iterdir()):
                with filelock.FileLock(draft / _LOCK, timeout=0):
                    pass
                shutil.rmtree(draft)


def move_into_place(draft: Path, folder: Path, names: Iterable[str], study_files: Iterable[Path]) -> None:
    """Put the draft's files in place, and remove those that only the previous report had, except its PDF."""
    names, study_files = list(names), list(study_files)
    left_over = made_by_a_report(folder) - {*names, PDF}
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
    for name in names:
        (draft / name).replace(folder / name)
    for name in left_over:
        if not any(same_file(folder / name, file) for file in study_files):
            (folder / name).unlink(missing_ok=True)
