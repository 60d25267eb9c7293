"""What a study writes beside its report. It may be anyone's, so it stays in its folders and loses nothing."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path

from q1sym.base.errors import InputError
from q1sym.base.files import read_text, write_atomically
from q1sym.base.spelling import option
from q1sym.questions.tolerance import WITNESS_HEADINGS

_SEAL = "# Written by a study, which replaces it while it has this checksum: "


def require_contained(study: Path, report: Path, outputs: Mapping[Path, str]) -> None:
    """Refuse outputs, each given with its key, that lie outside the folders of the study and the report.

    Hidden files are refused too, since other programs take their settings from those.
    """
    own = [_real(study.parent), _real(study).parent]
    is_among_the_studys_files = Path(os.path.abspath(report)).is_relative_to(os.path.abspath(study.parent))
    if is_among_the_studys_files and not _is_inside(report, own[:1]):
        raise InputError(
            f"the report's folder {report} is reached by a link that leads out of the study's folder. To "
            f"write there, give {option('out', _real(report))}."
        )
    for path, key in outputs.items():
        if not _is_inside(path, [*own, _real(report)]):
            raise InputError(
                f"{study.name}: {key} leads to {_real(path)}, but a study writes only inside its own folder "
                "and the report's. Name a file there."
            )
        if any(part.startswith(".") for part in _parts_within(path, [*own, _real(report)])):
            raise InputError(f"{study.name}: {key} leads to {_real(path)}, which is hidden. Rename it.")


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _is_inside(path: Path, folders: list[Path]) -> bool:
    return any(map(_real(path).is_relative_to, folders))


def _parts_within(path: Path, folders: list[Path]) -> tuple[str, ...]:
    """The path from the innermost of the folders that holds it."""
    ways = (_real(path).relative_to(folder).parts for folder in folders if _is_inside(path, [folder]))
    return min(ways, key=len)


def require_replaceable_witness(path: Path) -> None:
    """Refuse a file that is no witness, or one that was edited since a study wrote it."""
    if not os.path.isfile(path):
        return
    text = read_text(path, "export_witness")
    body, is_sealed, _ = text.partition(_SEAL)
    if not (text == _sealed(body) if is_sealed else text.startswith(WITNESS_HEADINGS)):
        raise InputError(
            f"export_witness would replace {path}, which is not a witness as q1sym left it. "
            "Move it away, or name another file."
        )


def seal_witness(path: Path) -> None:
    """End a witness that was just written with its checksum."""
    write_atomically(path, _sealed(read_text(path, "export_witness")))


def _sealed(text: str) -> str:
    return f"{text}{_SEAL}{hashlib.sha256(text.encode()).hexdigest()[:16]}\n"
