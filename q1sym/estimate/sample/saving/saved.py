"""A file of saved counts, which several runs may share.

A run writes only while it holds a lock on the file itself, and first reads what others have added.
"""

import contextlib
import errno
import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import BinaryIO, NamedTuple

from q1sym.base.errors import InputError
from q1sym.base.files import decode_text, read_text, require_writable, unwritable, write_atomically
from q1sym.base.records.notes import caveat
from q1sym.estimate.sample.saving import checksum
from q1sym.estimate.sample.saving.flaws import flaw_of
from q1sym.estimate.sample.saving.identity import Identity, hash_of
from q1sym.estimate.sample.saving.rows import DECODER, HEADER, Parsed, Row, new_row, parse, row_bytes
from q1sym.estimate.sample.saving.streams import Stream, streams_of, without_streams

_WHAT = "the saved counts"
_ALTERED = "its counts do not fit their checksum"
_NO_LOCKS_HERE = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


class SavedTotal(NamedTuple):
    """A task's counts, and the random streams that they came from."""

    counts: Counter[str]
    streams: set[Stream]


class _Entry(NamedTuple):
    """One row of a task. `streams` is None if the row's record of them is broken."""

    counts: dict[str, int]
    streams: set[Stream] | None
    is_intact: bool


class SavedCounts:
    """A file of counts. It is rewritten, atomically, only when it must be mended before an append."""

    def __init__(self, path: Path) -> None:
        self.path, self.notes = path, list[str]()
        self._size = 0
        self._ending = b""
        """The last bytes of the file, when we last saw it whole and plain, and `_size` bytes long."""
        self._load(parse(read_text(path, _WHAT), path) if os.path.isfile(path) else Parsed([]))

    def tally(self, identity: Identity) -> SavedTotal:
        """The sum of a task's rows. A row whose streams were all seen before is a copy, and is skipped."""
        tally = SavedTotal(Counter(), set())
        for counts, streams, is_intact in self._entries.get(identity.strong_id, []):
            if flaw := flaw_of(counts, identity.meaning) or (None if is_intact else _ALTERED):
                raise InputError(
                    f"{self.path} has a row, with the id {identity.strong_id[:8]}... and "
                    f"{counts.get('shots', 0)} shots, that no run can have written: {flaw}. Remove that row."
                )
            if streams and streams.isdisjoint(tally.streams):
                tally.counts.update(counts)
                tally.streams.update(streams)
            elif not streams or not streams <= tally.streams:
                raise InputError(
                    f"{self.path} has a row that sums one random stream twice, or names none. "
                    "Combine only files whose runs had different seeds."
                )
        return tally

    def prepare(self) -> None:
        """Make the file ready for appends: it exists, is plain CSV, and ends with a whole line."""
        require_writable(self.path)
        with self._ready():
            pass

    def add(self, identity: Identity, stream: Stream, counts: Mapping[str, int], seconds: float) -> bool:
        """Save a batch, unless another run has saved its stream. Say whether the file holds these counts."""
        with self._ready() as file:
            if entry := self._by_stream.get((identity.strong_id, stream)):
                return Counter(entry.counts) == Counter(counts)
            row = new_row(identity, checksum.added({**counts, **stream.as_counts()}), seconds)
            self._append(file, row_bytes([row]))
            self._index(row)
        return True

    def _load(self, parsed: Parsed) -> None:
        self._entries: dict[str, list[_Entry]] = {}
        self._by_stream: dict[tuple[str, Stream], _Entry] = {}
        for row in parsed.rows:
            self._index(row)
        note = caveat(f"The last line of {self.path.name} was torn, so it is left out.")
        if parsed.torn and note not in self.notes:
            self.notes.append(note)

    def _index(self, row: Row) -> None:
        if row["decoder"] != DECODER:
            return
        strong_id, file_name = row["strong_id"], ""
        metadata = json.loads(row["json_metadata"])
        if isinstance(metadata, dict) and "faults" in metadata and hash_of(metadata) == strong_id:
            # Rows of version 0.1 have the name of the circuit's file in their id, and in their streams.
            strong_id, file_name = (
                Identity.from_metadata(metadata).strong_id,
                str(metadata.get("circuit", "")),
            )
        counts = json.loads(row["custom_counts"])
        streams = streams_of(counts, file_name)
        is_intact = checksum.holds(counts, len(streams or ()))
        entry = _Entry(without_streams(checksum.removed(counts)), streams, is_intact)
        self._entries.setdefault(strong_id, []).append(entry)
        for stream in entry.streams or ():
            self._by_stream.setdefault((strong_id, stream), entry)

    @contextlib.contextmanager
    def _ready(self) -> Iterator[BinaryIO]:
        """The file: locked, plain, and read to its end."""
        try:
            while True:
                with self.path.open("a+b") as file, _locked(file):
                    # While we waited, another run may have replaced the file with a mended one.
                    is_current = os.path.samestat(os.fstat(file.fileno()), self.path.stat())
                    if is_current and (self._read_new_rows(file) or self._read_or_mend(file)):
                        yield file
                        return
        except OSError as error:
            raise unwritable(self.path, error) from None

    def _read_new_rows(self, file: BinaryIO) -> bool:
        """Read what was appended since we last looked. False if the file has changed in any other way."""
        file.seek(self._size - len(self._ending))
        if not self._ending or file.read(len(self._ending)) != self._ending:
            return False
        added = file.read()
        if not added:
            return True
        try:
            rows = parse(HEADER + decode_text(added, _WHAT), self.path).rows
        except InputError:
            return False
        if row_bytes(rows) != added:
            return False
        for row in rows:
            self._index(row)
        self._size, self._ending = file.tell(), added
        return True

    def _read_or_mend(self, file: BinaryIO) -> bool:
        """Read the whole file. False if it was replaced by a mended one, which we have yet to lock."""
        file.seek(0)
        content = file.read()
        parsed = parse(decode_text(content, f"{_WHAT} {self.path}"), self.path)
        self._load(parsed)
        plain = HEADER.encode() + row_bytes(parsed.rows)
        if not content:
            self._append(file, plain)
        elif content == plain:
            self._size, self._ending = len(content), row_bytes(parsed.rows[-1:]) or plain
        else:
            if os.name == "nt":  # Windows replaces no open file.
                file.close()
            write_atomically(self.path, plain)
            self._size, self._ending = 0, b""
            return False
        return True

    def _append(self, file: BinaryIO, lines: bytes) -> None:
        file.write(lines)
        file.flush()
        os.fsync(file.fileno())
        self._size, self._ending = file.tell(), lines


@contextlib.contextmanager
def _locked(file: BinaryIO) -> Iterator[None]:
    """Hold the system's lock on an open file, if its file system has locks. It ends with the process."""
    import filelock

    try:
        is_held = filelock.lock_descriptor(file.fileno())
    except OSError as error:
        if error.errno not in _NO_LOCKS_HERE:
            raise
        is_held = False
    try:
        yield
    finally:
        if is_held and not file.closed:
            filelock.unlock_descriptor(file.fileno())
