"""All that a report depends on, as one hash. While that stays the same, the report need not be made again."""

import hashlib
import os
import sys
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
_OWN_FILES = (".py", ".j2", ".css", ".js", ".woff")


def fingerprint(files: Iterable[Path], compiler: Sequence[str] | None) -> str:
    """The hash of the study's files, of q1sym's own, and of the versions of all that is installed."""
    own = sorted(path for path in _PACKAGE.rglob("*") if path.suffix in _OWN_FILES)
    installed = sorted({(found.name or "", found.version or "") for found in metadata.distributions()})
    digest = hashlib.sha256(repr((sys.version, installed, compiler)).encode())
    for path in (*own, *files):
        digest.update(os.fsencode(path.name))
        digest.update(hashlib.sha256(path.read_bytes() if path.is_file() else b"").digest())
    return digest.hexdigest()[:32]
