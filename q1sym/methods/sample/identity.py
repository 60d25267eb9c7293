"""What makes two sampling tasks the same."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

FORMAT = 1


def compact_json(value: Any) -> str:
    """JSON with sorted keys and no spaces."""
    return json.dumps(value, separators=(",", ":"), sort_keys=True)


def _hash(metadata: Mapping[str, Any]) -> str:
    return hashlib.sha256(compact_json([FORMAT, metadata]).encode()).hexdigest()


class Identity(NamedTuple):
    """`meaning` says all that a task's counts mean. A file's name is no part of that."""

    meaning: Mapping[str, Any]
    file_name: str = ""

    @classmethod
    def from_metadata(cls, metadata: Mapping[str, Any]) -> "Identity":
        """Beside the hash of a circuit's "faults", "circuit" is only its name."""
        if "faults" not in metadata or "circuit" not in metadata:
            return cls(metadata)
        meaning = {key: value for key, value in metadata.items() if key != "circuit"}
        return cls(meaning, str(metadata["circuit"]))

    @property
    def strong_id(self) -> str:
        """The hash under which the counts are saved."""
        return _hash(self.meaning)

    @property
    def named_id(self) -> str:
        """The hash with the file's name. It seeds the random streams, and version 0.1 saved under it."""
        if not self.file_name:
            return self.strong_id
        return _hash({**self.meaning, "circuit": self.file_name})
