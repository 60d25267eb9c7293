"""Which random streams a row of saved counts holds, in a form that survives `sinter combine`.

Sinter adds the `custom_counts` of a task's rows, and reads no field over 131,072 characters. So a stream
is one bit of a count, and "batches" says how many bits should be set. Adding a stream to itself makes a
carry, which always leaves fewer. Rows of version 0.1 have a key for each stream, whose count must be 1.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

_BITS_IN_A_COUNT = 256
_BATCHES = "batches"
_BIT_SET_KEY = re.compile(r"streams:([0-9]{1,20}):([0-9]{1,20})(?::(.+))?", re.DOTALL)
_SINGLE_KEY = re.compile(r"stream:([0-9]{1,20}):([0-9]{1,20})")


class Stream(NamedTuple):
    """The random numbers of one batch.

    Saved rows may hold streams that a `file_name` helped to pick. Those differ from all that are drawn now.
    """

    seed: int
    number: int
    file_name: str = ""

    def as_counts(self) -> dict[str, int]:
        """The counts that record this stream in a row."""
        group, bit = divmod(self.number, _BITS_IN_A_COUNT)
        return {f"streams:{self.seed}:{group}": 1 << bit, _BATCHES: 1}


def without_streams(counts: Mapping[str, int]) -> dict[str, int]:
    """What a row counted."""
    return {key: count for key, count in counts.items() if key != _BATCHES and not key.startswith("stream")}


def streams_of(counts: Mapping[str, int], file_name: str) -> set[Stream] | None:
    """A row's streams, or None if it sums one twice or names none. `file_name` is from its metadata."""
    streams = set()
    expected = counts.get(_BATCHES, 0)
    for key, count in counts.items():
        if match := _SINGLE_KEY.fullmatch(key):
            streams.add(Stream(int(match[1]), int(match[2]), file_name))
            expected += count
        elif match := _BIT_SET_KEY.fullmatch(key):
            first = int(match[2]) * _BITS_IN_A_COUNT
            for bit in range(_BITS_IN_A_COUNT):
                if count >> bit & 1:
                    streams.add(Stream(int(match[1]), first + bit, match[3] or ""))
    return streams if streams and len(streams) == expected else None
