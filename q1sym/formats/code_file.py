"""A code's stabilizers, as people write them."""

import re
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from q1sym.base.errors import InputError, LimitError, quoted
from q1sym.base.files import read_text
from q1sym.circuit.graph import Parity

MAX_ROWS = 5000
_DENSE = re.compile(r"[IXYZ_]+")
_SPARSE = re.compile(r"(?:[IXYZ]_?[0-9]{1,9}\*?)+")


def read_code(code: Any, outputs: Sequence[int]) -> dict[str, Parity]:
    """Each row under a name for messages: from a file, from Pauli strings, or from X and Z check matrices."""
    rows = {f"{name} ({quoted(text)})": _cleaned(text) for name, text in _texts(code) if _cleaned(text)}
    if not rows:
        raise InputError("the code has no stabilizers. Write one a line, like XIXIXIX or X0*X2*X4*X6.")
    if len(rows) > MAX_ROWS:
        raise LimitError(
            f"the code has {len(rows)} rows, but the limit is {MAX_ROWS}. Remove dependent ones."
        )
    places = _places(rows.values(), outputs)
    found: dict[str, Parity] = {}
    for name, text in rows.items():
        row = _row(name, text, places)
        for other_name, other in found.items():
            if ((row.x & other.z) ^ (row.z & other.x)).bit_count() % 2:
                raise InputError(
                    f"{name} anticommutes with {other_name}, but stabilizers must commute. Check both."
                )
        found[name] = row
    return found


def _cleaned(text: str) -> str:
    """A row without its spaces, its sign, and the punctuation of a pasted list."""
    return re.sub(r"\s", "", text).strip("\"',;[]").lstrip("+-\N{MINUS SIGN}").upper()


def _places(rows: Iterable[str], outputs: Sequence[int]) -> dict[int, int]:
    """The place among the outputs of each number that a sparse row may hold."""
    sparse_rows = filter(_SPARSE.fullmatch, rows)
    numbers = {int(number) for row in sparse_rows for number in re.findall("[0-9]+", row)}
    numbers_are_places = not numbers <= set(outputs) and max(numbers) < len(outputs)
    return {place if numbers_are_places else qubit: place for place, qubit in enumerate(outputs)}


def _texts(code: Any) -> list[tuple[str, str]]:
    if isinstance(code, str | PathLike):
        lines = enumerate(read_text(Path(code), "the code file").split("\n"), 1)
        return [
            (f"{Path(code).name}, line {number}", re.split("#|//", line)[0].strip()) for number, line in lines
        ]
    items: list[Any] = list(code) if isinstance(code, Iterable) else [None]
    if all(isinstance(item, str) or type(item).__name__ == "PauliString" for item in items):
        return [(f"row {number} of the code", str(item)) for number, item in enumerate(items, 1)]
    try:
        matrices = [
            np.atleast_2d(np.asarray(item.toarray() if hasattr(item, "toarray") else item, float))
            for item in items
        ]
    except (TypeError, ValueError):
        matrices = []
    if len(matrices) != 2 or any(
        matrix.ndim != 2 or not np.isin(matrix, (0, 1)).all() for matrix in matrices
    ):
        raise InputError(
            "code must be a file, a list of Pauli strings, or two matrices of 0 and 1: X checks, then "
            "Z checks."
        )
    return [
        (f"row {number} of the {letter} checks", "".join(letter if bit else "I" for bit in row))
        for letter, matrix in zip("XZ", matrices)
        for number, row in enumerate(matrix, 1)
    ]


def _row(name: str, text: str, places: dict[int, int]) -> Parity:
    if _DENSE.fullmatch(text):
        if len(text) != len(places):
            raise InputError(
                f"{name} has {len(text)} letters, but the circuit leaves {len(places)} qubits. "
                "Write one letter for each, or name the qubits with --qubits."
            )
        letters = list(enumerate(text))
    elif _SPARSE.fullmatch(text):
        letters = [
            (places.get(int(number), -1), letter) for letter, number in re.findall("([IXYZ])_?([0-9]+)", text)
        ]
        if any(place < 0 for place, _ in letters) or len(dict(letters)) < len(letters):
            raise InputError(f"{name} must name output qubits, each once. They are {quoted(list(places))}.")
    else:
        raise InputError(f"{name} is not a Pauli string. Write it like XIXIXIX, +X_X_X_X or X0*X2*X4*X6.")
    x = sum(1 << place for place, letter in letters if letter in "XY")
    z = sum(1 << place for place, letter in letters if letter in "ZY")
    return Parity(x=x, z=z)
