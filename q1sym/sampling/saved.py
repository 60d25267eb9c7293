"""Saved counts, in sinter's CSV format.

Every count of ours is repeated in `custom_counts`, which a spreadsheet keeps as text, beside a key
for each random stream that the row used.
"""

import csv
import io
import json
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from q1sym.base.errors import InputError, whole_number
from q1sym.base.files import read_text, require_writable, unwritable, write_atomically
from q1sym.base.numbers import NUMBER

COLUMNS = ("shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata", "custom_counts")
DECODER = "q1sym"
STREAM = "stream:"
Row = dict[str, str]


def compact_json(value: Any) -> str:
    """JSON with sorted keys and no spaces."""
    return json.dumps(value, separators=(",", ":"), sort_keys=True)


class SavedCounts:
    """A file of counts. It is rewritten, atomically, only when it must be mended before an append."""

    def __init__(self, path: Path) -> None:
        self.path, self.notes = path, list[str]()
        text = read_text(path, "the saved counts") if path.exists() else ""
        self.rows = self._parse(text)
        self._appendable = False

    def _parse(self, text: str) -> list[Row]:
        lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
        lines = lines[1:] if lines and lines[0][1].lower().startswith("sep=") else lines
        if not lines or (len(lines) == 1 and ",".join(COLUMNS).startswith(lines[0][1].replace(" ", ""))):
            return []
        delimiter = max(",;\t", key=lines[0][1].count)
        header = [name.lower() for name in _fields(lines[0][1], delimiter) or []]
        if not set(COLUMNS[:-1]) <= set(header) or not set(header) <= {*COLUMNS, ""}:
            raise InputError(
                f"{self.path} is not a file of saved counts: its first line must name the columns "
                f"{', '.join(COLUMNS)}, and no others. Name another file."
            )
        rows = []
        for number, line in lines[1:]:
            fields = _fields(line, delimiter) or []
            if [field.lower() for field in fields] == header:
                continue
            if row := _row(header, fields):
                rows.append(row)
            elif number == lines[-1][0] and (len(fields) < len(header) or _is_cut(fields[-1])):
                self.notes.append(f"The last line of {self.path.name} was torn, so it is left out.")
            else:
                raise InputError(
                    f"{self.path}, line {number}: this is no whole row of counts. Mend or remove it."
                )
        return rows

    def counts(self, strong_id: str) -> Counter[str]:
        """The sum of a task's rows. A row whose streams were all seen before is a copy, and is skipped."""
        total: Counter[str] = Counter()
        for row in self.rows:
            if row["strong_id"] == strong_id:
                own = json.loads(row["custom_counts"] or "{}")
                streams = {key: count for key, count in own.items() if key.startswith(STREAM)}
                repeated = [key for key in streams if key in total]
                if not streams or set(streams.values()) != {1} or 0 < len(repeated) < len(streams):
                    raise InputError(
                        f"{self.path} has a row that sums one random stream twice, or names none. "
                        "Combine only files whose runs had different seeds."
                    )
                total.update({} if repeated else own)
        return total

    def prepare(self) -> None:
        """Make the file ready for appends: it exists, is plain CSV, and ends with a whole line."""
        if not self._appendable:
            require_writable(self.path)
            clean = _lines([COLUMNS, *([row[name] for name in COLUMNS] for row in self.rows)])
            if not self.path.exists() or self.path.read_bytes() != clean:
                write_atomically(self.path, clean)
            self._appendable = True

    def append(
        self, strong_id: str, metadata: Mapping[str, Any], counts: Counter[str], seconds: float
    ) -> None:
        """Add one batch, in a single write."""
        self.prepare()
        head = [str(counts[name]) for name in COLUMNS[:3]]
        custom = compact_json({key: count for key, count in counts.items() if count})
        fields = [*head, f"{seconds:.3f}", DECODER, strong_id, compact_json(metadata), custom]
        try:
            with self.path.open("ab", buffering=0) as file:
                file.write(_lines([fields]))
                os.fsync(file.fileno())
        except OSError as error:
            raise unwritable(self.path, error) from None
        self.rows.append(dict(zip(COLUMNS, fields)))


def _fields(line: str, delimiter: str) -> list[str] | None:
    csv.field_size_limit(max(csv.field_size_limit(), len(line)))
    try:
        reader = csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True)
        return [field.strip() for field in next(reader)]
    except csv.Error:
        return None


def _is_cut(last_field: str) -> bool:
    return not last_field or (last_field.startswith("{") and "}" not in last_field)


def _row(header: list[str], fields: list[str]) -> Row | None:
    """The row in its plain form, or None if it is not whole."""
    row = {"custom_counts": ""} | dict(zip(header, fields))
    if len(fields) < len(list(filter(None, header))) or any(fields[len(header) :]):
        return None
    try:
        json.loads(row["json_metadata"])
        custom = json.loads(row["custom_counts"] or ("null" if row["decoder"] == DECODER else "{}"))
        seconds = row["seconds"].replace(",", ".")
        row["seconds"] = seconds if re.fullmatch(NUMBER, seconds) else "0"
        if not isinstance(custom, dict) or any(type(count) is not int for count in custom.values()):
            return None
        for name in COLUMNS[:3]:
            count = custom.get(name, 0) if row["decoder"] == DECODER else row[name]
            row[name] = str(whole_number(name, count, 0, 10**30))
    except (ValueError, KeyError, RecursionError):
        return None
    return row if int(row["errors"]) + int(row["discards"]) <= int(row["shots"]) else None


def _lines(rows: Iterable[Iterable[str]]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue().encode()
