"""Codes as check matrices, and subsystem codes."""

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse

import q1sym as q
from q1sym.base.errors import InputError
from q1sym.formats.files.codes import read_code
from tests.helpers import INPUTS, rounds_to

HAMMING = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])
TEXT_FILES = ["hamming.alist", "hamming.mtx", "hamming_01.txt", "steane_symplectic.txt"]


def rows(code, qubits=7):
    return list(read_code(code, range(qubits)).rows.values())


@pytest.mark.parametrize("name", [*TEXT_FILES, "hamming.npy", "hamming.npz"])
def test_every_form_of_the_steane_code(name):
    found = q.logical(INPUTS / "steane_flips.stim", code=INPUTS / name, digits=10)
    assert float(found) == pytest.approx(0.00200407497, rel=1e-8)


@pytest.mark.parametrize("name", TEXT_FILES)
def test_a_file_as_windows_saves_it(name, tmp_path):
    (tmp_path / name).write_text((INPUTS / name).read_text().strip(), "utf-16", newline="\r\n")
    assert rows(tmp_path / name) == rows((HAMMING, HAMMING))


def test_what_numpy_and_scipy_write(tmp_path):
    np.savetxt(tmp_path / "a.txt", HAMMING)
    np.savetxt(tmp_path / "b.csv", HAMMING, "%d", ",")
    (tmp_path / "c.txt").write_text(str(HAMMING))
    np.savez(tmp_path / "d.npz", HAMMING)
    scipy.io.mmwrite(tmp_path / "e.mtx", HAMMING)
    scipy.sparse.save_npz(tmp_path / "f.npz", scipy.sparse.coo_matrix(HAMMING))
    for path in tmp_path.iterdir():
        assert rows(path) == rows((HAMMING, HAMMING)), path


def alist(matrix):
    """MacKay's format, with the columns first."""
    lists = [np.flatnonzero(line) + 1 for line in (*matrix.T, *matrix)]
    head = [matrix.shape[::-1], (matrix.sum(axis=0).max(), matrix.sum(axis=1).max()), list(map(len, lists))]
    return "\n".join(" ".join(map(str, line)) for line in (*head, *lists))


def test_an_alist_with_twice_as_many_rows_as_qubits():
    found = q.logical(INPUTS / "steane_cyclic.stim", code=INPUTS / "steane_14x7.alist", p="1e-3")
    assert rounds_to(found.value, "1.61632e-3")


@pytest.mark.parametrize("count", [4, 7, 8, 14, 20])
def test_redundant_rows_change_nothing_in_any_form(count, tmp_path):
    mixing = np.vstack([np.eye(3, dtype=int), np.random.default_rng(count).integers(2, size=(count - 3, 3))])
    checks = mixing @ HAMMING % 2
    symplectic = scipy.linalg.block_diag(checks, HAMMING)
    for name, matrix in {"checks": checks, "symplectic": symplectic}.items():
        (tmp_path / f"{name}.alist").write_text(alist(matrix))
        (tmp_path / f"{name}_rows_first.alist").write_text(alist(matrix.T))
        scipy.io.mmwrite(tmp_path / f"{name}.mtx", scipy.sparse.coo_matrix(matrix))
        np.savetxt(tmp_path / f"{name}.txt", matrix, "%d")
    for code in (*tmp_path.iterdir(), checks, scipy.sparse.csr_array(symplectic), (checks, HAMMING)):
        found = q.logical(INPUTS / "steane_flips.stim", code=code, digits=10)
        assert float(found) == pytest.approx(0.00200407497, rel=1e-8), code


def test_an_array_of_two_rows_is_one_matrix():
    assert rows(np.array([[1, 1, 0, 0], [0, 0, 1, 1]]), 4) == rows(["XXII", "IIXX", "ZZII", "IIZZ"], 4)


def test_x_and_z_parts_keep_their_places(tmp_path):
    np.savez(tmp_path / "pair.npz", H_z=[[1, 1, 0]], H_x=[[1, 1, 1]])
    assert rows(tmp_path / "pair.npz", 3) == rows(["XXX", "ZZI"], 3)
    (tmp_path / "rows.txt").write_text("110|011")
    assert rows(tmp_path / "rows.txt", 3) == rows(["XYZ"], 3)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.txt", "1100000\n0110000", "would not commute"),
        ("a.txt", "1111\n", "4 columns, but the circuit leaves 7"),
        ("a.txt", "1111\n11", "equal length"),
        ("a.alist", "2 1\n1 2\n1 1\n2\n1\n1\n1 3", "must agree"),
        ("a.alist", "9999999 9999999 1 1", "past the limit"),
        ("a.mtx", "%%MatrixMarket matrix coordinate integer general\n1 7 1\n1 1 2", "hold 0 and 1"),
        ("a.mtx", "%%MatrixMarket matrix coordinate integer general\n1 7 1\n1 9 1", "cannot read"),
        ("a.npy", "XXXX", "cannot read"),
        ("a.npz", "", "cannot read"),
        ("a.alist", "", "starts with its sizes"),
    ],
)
def test_a_bad_matrix_is_refused(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        rows(tmp_path / name)


@pytest.mark.parametrize("name", ["hamming.npy", "hamming.npz", "hamming.alist", "hamming.mtx"])
@pytest.mark.filterwarnings("ignore")
def test_damage_never_ends_in_a_traceback(name, tmp_path):
    random, refused = np.random.default_rng(0), 0
    for _ in range(60):
        data = bytearray((INPUTS / name).read_bytes())
        data[random.integers(len(data))] = random.choice(list(b"09 -(\n\xff"))
        (tmp_path / name).write_bytes(data)
        try:
            rows(tmp_path / name)
        except InputError:
            refused += 1
    assert refused > 10


def test_a_subsystem_code_fails_as_its_repetition_code_of_rows():
    row = (1 - 0.98**3) / 2
    found = q.logical(
        INPUTS / "bacon_shor.stim", code=INPUTS / "bacon_shor_gauge.txt", subsystem=True, digits=12
    )
    assert float(found) == pytest.approx(3 * row**2 - 2 * row**3, rel=1e-10)
    assert any("gauge generators" in note for note in found.notes)
