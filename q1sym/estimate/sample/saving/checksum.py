"""A checksum of a row's counts. It is linear, so it survives `sinter combine`, which adds rows."""

import zlib
from collections.abc import Mapping

_SUM = "checksum"
_COVERED = "checksummed"
"""How many batches it covers. A row that also holds batches without one cannot be checked."""


def removed(counts: Mapping[str, int]) -> dict[str, int]:
    """The counts without their checksum."""
    return {key: count for key, count in counts.items() if key not in (_SUM, _COVERED)}


def _of(counts: Mapping[str, int]) -> int:
    return sum(zlib.crc32(ascii(key).encode()) * count for key, count in removed(counts).items())


def added(counts: Mapping[str, int]) -> dict[str, int]:
    """The counts of one batch, with their checksum."""
    return {**counts, _SUM: _of(counts), _COVERED: 1}


def holds(counts: Mapping[str, int], batches: int) -> bool:
    """False if a row of so many batches is known to have been altered."""
    is_covered = batches > 0 and counts.get(_COVERED) == batches
    return not is_covered or counts.get(_SUM) == _of(counts)
