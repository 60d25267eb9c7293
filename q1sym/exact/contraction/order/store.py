"""Trees that took long to find, kept in the user's cache folder. A cache that fails is only slower."""

import contextlib
import hashlib
import json
import os
from collections.abc import Sequence
from pathlib import Path

from q1sym.base.errors import InputError
from q1sym.base.files import write_atomically
from q1sym.exact.contraction.order.boundaries import Boundary
from q1sym.exact.contraction.order.trees import Merges

_SEARCH_VERSION = 1
"""Raise it when the search changes, so that a stored tree is always the one that a search would find."""


def load(leaves: Sequence[Boundary]) -> Merges | None:
    """The stored tree over these leaves, if there is a whole one."""
    try:
        merges = [(int(left), int(right)) for left, right in json.loads(_path(leaves).read_bytes())]
    except (OSError, ValueError, TypeError, RuntimeError, OverflowError):
        return None
    uses_each_node_once = sorted(node for merge in merges for node in merge) == list(
        range(2 * len(leaves) - 2)
    )
    is_in_order = all(max(merge) < node for node, merge in enumerate(merges, len(leaves)))
    return merges if uses_each_node_once and is_in_order else None


def save(leaves: Sequence[Boundary], merges: Merges) -> None:
    """Store a tree, if the folder can be written."""
    with contextlib.suppress(OSError, InputError, RuntimeError):
        path = _path(leaves)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, json.dumps(merges))


def _path(leaves: Sequence[Boundary]) -> Path:
    digest = hashlib.sha256()
    for leaf in leaves:
        digest.update(" ".join(f"{form:x}:{relations:x}" for form, relations in leaf).encode() + b"\n")
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return folder / "q1sym" / "trees" / f"{_SEARCH_VERSION}-{digest.hexdigest()[:32]}.json"
