"""A code's check matrices, from files and from arrays, as Pauli strings."""

import io
import itertools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from q1sym.base.bits.words import Array
from q1sym.base.errors import InputError, LimitError
from q1sym.base.files import read_text
from q1sym.base.spelling import option

MAX_ENTRIES = 2 * 10**7
MAX_ROWS = 5000
_START_OF_ROW = re.compile(r"^[^\w\n#/]*\w", re.MULTILINE)
_NUMPY_SUFFIXES = (".npy", ".npz")
_PAIR_NAMES = ("hx", "hz")
_ROW_OF_BITS = re.compile(r"[01\s,;|\[\]]*")
_FLOAT_BIT = re.compile(r"([01])\.0*(e\+00)?")
_FIELD = re.compile(r"^%\s*Field:\s*GF\((\S+?)\)", re.MULTILINE)

NamedRows = list[tuple[str, str]]


def without_comment(line: str) -> str:
    """A line of a code file, up to its comment."""
    return re.split("#|//", line)[0].strip()


def require_few_rows(rows: Iterable[object]) -> None:
    """Refuse a code with too many rows, without going through them all."""
    if any(True for _ in itertools.islice(rows, MAX_ROWS, None)):
        raise LimitError(f"the code has over {MAX_ROWS} rows, which is the limit. Remove dependent ones.")


def matrices_in(path: Path, qubits: int) -> list[Array] | None:
    """The file's one matrix, or its X and Z checks. None if it is text of another kind."""
    is_numpy = path.suffix.lower() in _NUMPY_SUFFIXES
    text = "" if is_numpy else read_text(path, "the code file")
    try:
        if is_numpy:
            found = _numpy_arrays(path)
        elif text.lstrip().startswith("%%MatrixMarket"):
            found = [_matrix_market(text.strip() + "\n")]
        elif path.suffix.lower() == ".alist":
            found = [_upright(_alist(text), qubits)]
        else:
            require_few_rows(_START_OF_ROW.finditer(text))
            return _rows_of_bits(text)
        return [as_bits(matrix) for matrix in found]
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from None
    except Exception as error:  # NumPy, SciPy and zipfile raise many kinds of error on a damaged file.
        reason = str(getattr(error, "strerror", None) or error).partition(". ")[0][:200].rstrip(".")
        raise InputError(
            f"cannot read the check matrix {path}: {reason}. Check the path, or save it again."
        ) from None


def as_bits(matrix: Any) -> Array:
    """A dense matrix of 0 and 1. One with an imaginary part stays complex, and has them in both."""
    if hasattr(matrix, "toarray"):
        _require_size(*matrix.shape)
        matrix = matrix.toarray()
    try:
        values = np.atleast_2d(np.asarray(matrix))
        values = values.astype(complex if values.dtype.kind in "cO" else float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim != 2 or not np.isin(values, (0, 1, 1j, 1 + 1j)).all():
        raise InputError("a check matrix must be rows of equal length that hold 0 and 1. Reduce it modulo 2.")
    return values if values.imag.any() else values.real.astype(bool)


def _require_size(*shape: int) -> None:
    if np.prod([max(size, 1) for size in shape], dtype=float) > MAX_ENTRIES:
        raise LimitError(
            f"a matrix of shape {shape} is past the limit of {MAX_ENTRIES} entries. Give a smaller code."
        )


def _numpy_arrays(path: Path) -> list[Any]:
    loaded = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        _require_size(*loaded.shape)
        return [loaded]
    with loaded:
        _require_size(sum(entry.file_size for entry in loaded.zip.infolist()) // 8)
        names = {name.lower().replace("_", ""): name for name in loaded}
        if "format" in names:
            import scipy.sparse

            matrix = scipy.sparse.load_npz(path)
            if hasattr(matrix, "check_format"):
                matrix.check_format()
            return [matrix]
        if names.keys() >= set(_PAIR_NAMES):
            return [loaded[names[name]] for name in _PAIR_NAMES]
        if len(names) != 1:
            raise InputError("it must hold one matrix, or two that are named hx and hz. Save it so.")
        return list(loaded.values())


def _matrix_market(text: str) -> Any:
    import scipy.io

    if (field := _FIELD.search(text)) and field[1] != "2":
        raise InputError(
            f"its field is GF({field[1][:20]}), but a code on qubits is over GF(2). Give such a code."
        )
    rows, columns, entries, *_ = scipy.io.mminfo(io.StringIO(text))
    _require_size(rows, columns)
    _require_size(entries)
    return scipy.io.mmread(io.StringIO(text))


def _alist(text: str) -> Array:
    """MacKay's format: sizes, greatest weights, every weight, then each column's rows and each row's columns.

    Lists may be padded with zeros.
    """
    numbers = [int(word) for line in text.split("\n") for word in without_comment(line).split()]
    if len(numbers) < 4 or min(numbers) < 0:
        raise InputError(
            "an alist holds whole numbers from 0, and starts with its sizes and greatest weights."
        )
    columns, rows, _, _, *rest = numbers
    _require_size(rows, columns)
    weights, indices = rest[: columns + rows], [index - 1 for index in rest[columns + rows :] if index]
    lists = [own.tolist() for own in np.split(np.array(indices, int), np.cumsum(weights)[:-1])]
    by_column = {(row, column) for column, own in enumerate(lists[:columns]) for row in own}
    by_row = {(row, column) for row, own in enumerate(lists[columns:]) for column in own}
    if len(lists) != columns + rows or by_column != by_row or 2 * len(by_row) != sum(weights):
        raise InputError(
            "its lists of rows and of columns must agree with each other and with its weights. Save it again."
        )
    matrix = np.zeros((rows, columns), bool)
    for entry in by_row:
        matrix[entry] = True
    return matrix


def _upright(matrix: Array, qubits: int) -> Array:
    """Some writers of alists put the rows first. That is assumed only if the other order gives no code."""
    fitting = [one for one in (matrix, matrix.T) if one.shape[1] in (qubits, 2 * qubits)]
    commuting = [one for one in fitting if _rows_commute(one, qubits)]
    return [*commuting, *fitting, matrix][0]


def _rows_commute(matrix: Array, qubits: int) -> bool:
    """Whether symplectic rows do, or else the X and the Z checks that the same rows give."""
    require_few_rows(matrix)
    rows = matrix.astype(np.float32)
    partners = np.hstack([rows[:, qubits:], rows[:, :qubits]])
    return not (rows @ partners.T % 2).any()


def _rows_of_bits(text: str) -> list[Array] | None:
    lines = [_FLOAT_BIT.sub(r"\1", without_comment(line)) for line in text.split("\n")]
    rows = [re.sub("[^01]", "", line) for line in lines]
    if not any(rows) or not all(map(_ROW_OF_BITS.fullmatch, lines)):
        return None
    return [as_bits([list(map(int, row)) for row in rows if row])]


def pauli_rows(matrices: list[Array], qubits: int, name: str) -> NamedRows:
    """Two matrices are X and Z checks. One is both, or symplectic if it has two columns for each qubit.

    A complex one is X + iZ.
    """
    if any(map(np.iscomplexobj, matrices)):
        if len(matrices) > 1 or matrices[0].shape[1] != qubits:
            raise InputError(
                f"{name} is complex, so it must be one matrix X + iZ with a column for each of the {qubits} "
                f"qubits that the circuit leaves. Save it so, or name the qubits with {option('qubits')}."
            )
        matrices = [np.hstack([matrices[0].real, matrices[0].imag]).astype(bool)]
    if len(matrices) == 1:
        (matrix,) = matrices
        if matrix.shape[1] == 2 * qubits:
            letters = np.array(list("IXZY"))[matrix[:, :qubits] + 2 * matrix[:, qubits:]]
            return [(f"row {number} of {name}", "".join(row)) for number, row in enumerate(letters, 1)]
        if matrix.shape[1] != qubits:
            raise InputError(
                f"{name} has {matrix.shape[1]} columns, but the circuit leaves {qubits} qubits. Give "
                f"{qubits} columns, or {2 * qubits} for symplectic rows, or name the qubits with "
                f"{option('qubits')}."
            )
        if not _rows_commute(matrix, qubits):
            raise InputError(
                f"{name} alone gives both the X and the Z checks, but these would not commute. Give "
                "symplectic rows, with the X part and then the Z part."
            )
        matrices = [matrix, matrix]
    return [
        (f"row {number} of the {letter} checks", "".join(np.where(row, letter, "I")))
        for letter, matrix in zip("XZ", matrices)
        for number, row in enumerate(matrix, 1)
    ]
