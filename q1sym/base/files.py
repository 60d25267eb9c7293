"""Reading text as people really save it, and writing it so that nothing is lost."""

import contextlib
import json
import os
import shutil
import tempfile
import tomllib
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from q1sym.base.errors import InputError, LimitError, quoted

MAX_FILE_BYTES = 200_000_000

NamedPath = tuple[str, Path]
"""A file with what messages call it, like "--plot" or "the circuit"."""

_INVISIBLE = {0xA0: " ", 0x2007: " ", 0x2009: " ", 0x202F: " ", 0x200B: None, 0xFEFF: None}


def read_text(path: Path, what: str) -> str:
    """The file's text with plain newlines and spaces, whatever its Unicode encoding."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise LimitError(f"{what} {path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot read {what} {path}: {reason}. Check the path.") from None
    return decode_text(data, f"{what} {path}")


def decode_text(data: bytes, name: str) -> str:
    """The plain text of a file's bytes. `name` is what messages call the file."""
    encoding = json.detect_encoding(data)  # UTF-8, 16 or 32, with or without a mark. It never guesses.
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line}: this is not {error.encoding.upper()} text. "
            "The file is binary or in an older encoding: save it as UTF-8 text."
        ) from None
    if "\0" in text:
        raise InputError(f"{name} is a binary file. Give a text file.")
    return plain_text(text)


def plain_text(text: str) -> str:
    """Text with Unix newlines, and without invisible characters or a DOS end mark."""
    return text.replace("\r\n", "\n").replace("\r", "\n").translate(_INVISIBLE).rstrip("\x1a")


def same_file(first: Path, second: Path) -> bool:
    """Whether two paths lead to one file, through any links. The file need not exist yet."""
    try:
        return first.samefile(second)
    except OSError:
        return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))
    except ValueError:  # No file can have such a name, as reading or writing it will say.
        return False


def require_distinct(outputs: Iterable[NamedPath], inputs: Iterable[NamedPath] = ()) -> None:
    """Refuse an output that is one of the inputs, or an earlier output."""
    taken = list(inputs)
    for name, path in outputs:
        for other_name, other in taken:
            if same_file(path, other):
                raise InputError(
                    f"{name} {path} is the same file as {other_name} {other}, which would be lost. "
                    "Name another file."
                )
        taken.append((name, path))


def require_writable(path: Path) -> None:
    """Refuse, before any work, a file that could not be written."""
    try:
        with tempfile.TemporaryFile(dir=_target(path).parent):
            pass
    except OSError as error:
        raise unwritable(path, error) from None


def unwritable(path: Path, error: OSError) -> InputError:
    """The message for a failed write."""
    return InputError(f"cannot write {path}: {error.strerror}. Choose a folder that you can write to.")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole. Its mode is kept."""
    try:
        target = _target(path)
        draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            with draft.open("wb") as file:
                if target.exists():
                    _copy_permissions(target, draft)
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None


def _target(path: Path) -> Path:
    """The ordinary file that a write to this path replaces or makes."""
    if "\0" in str(path):
        raise InputError(f"cannot write {str(path)!r}: a name cannot hold a null character. Remove it.")
    if path.exists() and not path.is_file():
        kind = "a folder" if path.is_dir() else "a device or a pipe"
        raise InputError(f"cannot write {path}: it is {kind}. Name a file.")
    return Path(os.path.realpath(path))


def _copy_permissions(source: Path, destination: Path) -> None:
    """Copy the mode, and the group and owner as far as this user may."""
    if hasattr(os, "chown"):
        status = source.stat()
        with contextlib.suppress(OSError):
            os.chown(destination, -1, status.st_gid)
            os.chown(destination, status.st_uid, -1)
    with contextlib.suppress(PermissionError):  # Some file systems have no modes.
        shutil.copymode(source, destination)


def read_toml(path: Path, what: str) -> dict[str, Any]:
    """A TOML file's tables. Bare decimals stay text, so that none passes through a float."""
    text = read_text(path, what)
    try:
        return tomllib.loads(text, parse_float=lambda number: number.replace("_", ""))
    except (ValueError, RecursionError) as error:
        hints = [f"{path.name} is not valid TOML: {str(error)[:200]}."]
        if set(text) & set("\u201c\u201d\u2018\u2019"):
            hints.append("Use straight quotes.")
        if "\\" in text:
            hints.append("Put text with backslashes in single quotes.")
        raise InputError(" ".join(hints)) from None


def require_format(top: Mapping[str, Any], known: int) -> None:
    """Refuse a TOML file that says it has another format."""
    if top.get("format", known) not in (known, str(known)):
        raise InputError(
            f"format is {quoted(top['format'])}, but this version reads format {known}. Upgrade q1sym."
        )


def tables_named(top: Mapping[str, Any], name: str) -> list[dict[str, Any]]:
    """The entries of a TOML array of tables."""
    entries = top.get(name, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{name} must be a list of tables. Start each with [[{name}]], in double brackets.")
    return entries
