"""What makes two sampling tasks the same."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

FORMAT = 1


def compact_json(value: Any) -> str:
    """JSON with sorted keys and no spaces."""
    return json.dumps(value, separators=(",", ":"), sort_keys=True)


def hash_of(metadata: Mapping[str, Any]) -> str:
    """The id of a row with this metadata."""
    return hashlib.sha256(compact_json([FORMAT, metadata]).encode()).hexdigest()


class Identity(NamedTuple):
    """`meaning` says all that a task's counts mean. A file's name is no part of that."""

    meaning: Mapping[str, Any]

    @classmethod
    def from_metadata(cls, metadata: Mapping[str, Any]) -> "Identity":
        """Beside the hash of a circuit's "faults", "circuit" is only its name."""
        if "faults" not in metadata:
            return cls(metadata)
        return cls({key: value for key, value in metadata.items() if key != "circuit"})

    @property
    def strong_id(self) -> str:
        """The hash under which the counts are saved. With the seed, it picks their random streams."""
        return hash_of(self.meaning)
