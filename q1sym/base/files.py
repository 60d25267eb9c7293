"""Reading text as people really save it, and writing it so that nothing is lost."""

import codecs
import os
import tempfile
import uuid
from pathlib import Path

from q1sym.base.errors import InputError, LimitError

MAX_FILE_BYTES = 200_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{what} {path}, line {line}: this is not {encoding.upper()} text. "
            "The file is binary or in an older encoding: save it as UTF-8 text."
        ) from None
    if "\0" in text:
        raise InputError(f"{what} {path} is a binary file. Give a text file.")
    return plain_text(text)


def plain_text(text: str) -> str:
    """Text with Unix newlines, and without invisible characters or a DOS end mark."""
    return text.replace("\r\n", "\n").replace("\r", "\n").translate(_INVISIBLE).rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:8]
    if len(start) == 8 and all(start[0::2]) and not any(start[1::2]):
        return "utf-16-le"
    if len(start) == 8 and all(start[1::2]) and not any(start[0::2]):
        return "utf-16-be"
    return "utf-8"


def require_writable(path: Path) -> None:
    """Refuse, before any work, a file that could not be written."""
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder. Name a file.")
        with tempfile.TemporaryFile(dir=path.parent):
            pass
    except OSError as error:
        raise unwritable(path, error) from None


def unwritable(path: Path, error: OSError) -> InputError:
    """The message for a failed write."""
    return InputError(f"cannot write {path}: {error.strerror}. Choose a folder that you can write to.")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        try:
            with draft.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None
