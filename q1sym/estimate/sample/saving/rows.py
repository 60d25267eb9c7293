"""Rows of counts, in sinter's CSV format.

Every count of ours is repeated in `custom_counts`, which a spreadsheet keeps as text.
"""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from q1sym.base.errors import InputError, whole_number
from q1sym.base.files import MAX_FILE_BYTES
from q1sym.base.numbers import NUMBER
from q1sym.estimate.sample.saving.identity import Identity, compact_json

COLUMNS = ("shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata", "custom_counts")
HEADER = ",".join(COLUMNS) + "\n"
DECODER = "q1sym"
Row = dict[str, str]


class Parsed(NamedTuple):
    """A file's whole rows, and whether a torn line followed them."""

    rows: list[Row]
    torn: bool = False


def new_row(identity: Identity, counts: Mapping[str, int], seconds: float) -> Row:
    """The row of one batch."""
    return {
        **{name: str(counts.get(name, 0)) for name in COLUMNS[:3]},
        "seconds": f"{seconds:.3f}",
        "decoder": DECODER,
        "strong_id": identity.strong_id,
        "json_metadata": compact_json(identity.meaning),
        "custom_counts": compact_json({key: count for key, count in counts.items() if count}),
    }


def row_bytes(rows: Iterable[Row]) -> bytes:
    """The rows as plain CSV, without a header."""
    buffer = io.StringIO()
    csv.DictWriter(buffer, COLUMNS, extrasaction="ignore", lineterminator="\n").writerows(rows)
    return buffer.getvalue().encode()


def parse(text: str, path: Path) -> Parsed:
    """The rows of a file that we, sinter or a spreadsheet wrote."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    if lines and lines[0][1].lower().startswith("sep="):
        del lines[0]
    if not lines or (len(lines) == 1 and HEADER.startswith(lines[0][1].replace(" ", ""))):
        return Parsed([])
    header, delimiter = _header(lines[0][1], path)
    rows = []
    for number, line in lines[1:]:
        fields = _fields(line, delimiter)
        if [field.lower() for field in fields] == header:
            continue
        if row := _row(header, fields):
            rows.append(row)
        elif number == lines[-1][0] and (len(fields) < len(header) or _is_cut(fields[-1])):
            return Parsed(rows, torn=True)
        else:
            raise InputError(f"{path}, line {number}: this is no whole row of counts. Mend or remove it.")
    return Parsed(rows)


def _header(line: str, path: Path) -> tuple[list[str], str]:
    """The columns' names, and the delimiter between them."""
    refusal = InputError(
        f"{path} is not a file of saved counts: its first line must name the columns "
        f"{', '.join(COLUMNS)}, and no others. Name another file."
    )
    try:
        delimiter = csv.Sniffer().sniff(line[:1000], delimiters=",;\t").delimiter
    except csv.Error:
        raise refusal from None
    names = [name.lower() for name in _fields(line, delimiter)]
    if not set(COLUMNS[:-1]) <= set(names) <= {*COLUMNS, ""}:
        raise refusal
    return names, delimiter


def _fields(line: str, delimiter: str) -> list[str]:
    """The fields of a line. It has none if its quotes do not close."""
    if len(line) > csv.field_size_limit():
        csv.field_size_limit(MAX_FILE_BYTES)
    try:
        reader = csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True)
        return [field.strip() for field in next(reader)]
    except csv.Error:
        return []


def _is_cut(last_field: str) -> bool:
    return not last_field or (last_field.startswith("{") and "}" not in last_field)


def _contradicts(column: str, count: int) -> bool:
    """Whether a column plainly shows another number than this count, which a spreadsheet may have rounded."""
    if not re.fullmatch("-?[0-9]+", column):
        return False
    zeros = len(column) - len(column.rstrip("0")) if int(column) else 0
    return bool(abs(count - int(column)) >= 10**zeros)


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
            given = custom.get(name, 0) if row["decoder"] == DECODER else row[name]
            count = whole_number(name, given, 0, 10**30)
            if _contradicts(row[name], count):
                return None
            row[name] = str(count)
    except (ValueError, KeyError, RecursionError):
        return None
    return row if int(row["errors"]) + int(row["discards"]) <= int(row["shots"]) else None
