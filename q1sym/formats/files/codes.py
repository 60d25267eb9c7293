"""A code's stabilizers or gauge generators, as people write them."""

import contextlib
import re
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from q1sym.base.errors import InputError, quoted
from q1sym.base.files import read_text
from q1sym.base.spelling import counted, option
from q1sym.circuit.circuit import Parity
from q1sym.formats.files.check_matrices import (
    NamedRows,
    as_bits,
    matrices_in,
    pauli_rows,
    require_few_rows,
    without_comment,
)

_DENSE = re.compile(r"[IXYZ_]+")
_SPARSE = re.compile(r"(?:[IXYZ]_?[0-9]{1,9}\*?)+")


class Code(NamedTuple):
    """Each row under a name for messages, and the names of those with a minus. Matrices have no signs."""

    rows: dict[str, Parity]
    negative: tuple[str, ...] | None


def read_code(code: Any, outputs: Sequence[int]) -> Code:
    """From a file, from Pauli strings, or from check matrices."""
    texts, has_signs = _texts(code, len(outputs))
    named = {f"{name} ({quoted(text)})": text for name, text in texts if _cleaned(text)}
    rows = {name: _cleaned(text) for name, text in named.items()}
    if not rows:
        raise InputError("the code has no stabilizers. Write one a line, like XIXIXIX or X0*X2*X4*X6.")
    require_few_rows(rows)
    places = _places(rows.values(), outputs)
    negative = tuple(name for name, text in named.items() if re.search("[-\N{MINUS SIGN}]", text))
    return Code(
        {name: _row(name, text, places) for name, text in rows.items()}, negative if has_signs else None
    )


def _cleaned(text: str) -> str:
    """A row without its spaces, its sign, and the punctuation of a pasted list."""
    return re.sub(r"\s", "", text).strip("\"',;[]").lstrip("+-\N{MINUS SIGN}").upper()


def _places(rows: Iterable[str], outputs: Sequence[int]) -> dict[int, int]:
    """The place among the outputs of each number that a sparse row may hold."""
    sparse_rows = filter(_SPARSE.fullmatch, rows)
    numbers = {int(number) for row in sparse_rows for number in re.findall("[0-9]+", row)}
    numbers_are_places = not numbers <= set(outputs) and max(numbers) < len(outputs)
    return {place if numbers_are_places else qubit: place for place, qubit in enumerate(outputs)}


def _texts(code: Any, qubits: int) -> tuple[NamedRows, bool]:
    """The rows, and whether their form has signs."""
    if isinstance(code, str | PathLike):
        path = Path(code)
        if matrices := matrices_in(path, qubits):
            return pauli_rows(matrices, qubits, path.name), False
        lines = enumerate(read_text(path, "the code file").split("\n"), 1)
        return [(f"{path.name}, line {number}", without_comment(line)) for number, line in lines], True
    if getattr(code, "ndim", None) == 2:
        return pauli_rows([as_bits(code)], qubits, "the code"), False
    items: list[Any] = list(code) if isinstance(code, Iterable) else [None]
    if all(isinstance(item, str) or type(item).__name__ == "PauliString" for item in items):
        return [(f"row {number} of the code", str(item)) for number, item in enumerate(items, 1)], True
    with contextlib.suppress(InputError):
        if len(items) == 2:
            return pauli_rows(list(map(as_bits, items)), qubits, "the code"), False
    raise InputError(
        "code must be a file, a list of Pauli strings, an array, or two matrices of 0 and 1: X checks, then "
        "Z checks."
    )


def _row(name: str, text: str, places: dict[int, int]) -> Parity:
    if _DENSE.fullmatch(text):
        if len(text) != len(places):
            raise InputError(
                f"{name} has {counted(len(text), 'letter')}, but the circuit leaves "
                f"{counted(len(places), 'qubit')}. Write one letter for each, or name the qubits with "
                f"{option('qubits')}."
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
