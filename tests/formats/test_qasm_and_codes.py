import itertools

import hypothesis
import hypothesis.strategies as st
import numpy as np
import pytest
import stim

import q1sym as q
from q1sym.circuit.circuit import Parity
from q1sym.formats.files.codes import read_code
from q1sym.formats.qasm.reader import read_qasm
from tests.formats.reading import file_of

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg a[2];\nqreg b[2];\ncreg c[2];\ncreg f[1];\n'
GHZ = stim.Circuit("H 0\nCX 0 1 1 2")


def test_registers_definitions_and_conditions_become_stims_instructions():
    body = (
        "gate bell(t) x,y { rx(t) x; barrier x; cx x,y; }\nbell(pi/2) a[0],b[1];\ncz a,b;\nmeasure a[1] -> "
        "f[0];\nmeasure b -> c;\nif(f==1) z a[0];\nreset b;"
    )
    found = [
        (item.name, [target.value for group in item.groups for target in group], item.line)
        for item in read_qasm(HEAD + body).instructions
    ]
    assert found == [
        ("R_X", [0], 8), ("BARRIER", [0], 8), ("CX", [0, 3], 8), ("CZ", [0, 2], 9), ("CZ", [1, 3], 9),
        ("M", [1], 10), ("M", [2], 11), ("M", [3], 11), ("CZ", [-3, 0], 12), ("R", [2, 3], 13),
    ]  # fmt: skip


def test_every_clifford_u3_is_the_gate_of_its_matrix():
    angles = [
        *itertools.product(np.arange(4) * np.pi / 2, repeat=3),
        (0, 0.3, np.pi / 2 - 0.3),
        (np.pi, 0.3, 0.3),
    ]
    program = read_qasm(HEAD + "".join(f"u3({t}, {f}, {g}) a[0];" for t, f, g in angles))
    items = [component.operation for component in file_of(program).graph.components[1:]]
    for item, (theta, phi, lam) in zip(items, angles, strict=True):
        c, s = np.cos(theta / 2), np.sin(theta / 2)
        matrix = np.array([[c, -np.exp(1j * lam) * s], [np.exp(1j * phi) * s, np.exp(1j * (phi + lam)) * c]])
        assert stim.gate_data(item.name).tableau == stim.Tableau.from_unitary_matrix(matrix, endian="little")


@pytest.mark.parametrize(
    "line",
    [
        "rz a[0];",
        "ccx a[0],a[1];",
        "measure a[0] -> c;",
        "h a[0]",
        "h a[2];",
        "h z[0];",
        "cx a[0];",
        "cx a[0],a[0];",
        "h a[0]] ;",
        "if(c>-1) x a[0];",
        "h $ a;",
        "rz(1/0) a;",
        "gate g x { g x; } g a;",
    ],
)
def test_bad_qasm_is_refused_with_its_line(line):
    with pytest.raises(q.InputError, match="line 7"):
        read_qasm(HEAD + line)


def test_a_code_reads_the_same_however_it_is_written(tmp_path):
    (tmp_path / "code.txt").write_text(
        "# repetition\n+ZZ_\r\n z1*z2 // sparse\n\n-Z I Z,\n", encoding="utf-16"
    )
    forms = [
        tmp_path / "code.txt",
        [stim.PauliString("ZZI"), stim.PauliString("IZZ")],
        (np.zeros((0, 3)), [[1, 1, 0], [0, 1, 1]]),
        ([], [[1, 1, 0], [0, 1, 1]]),
    ]
    assert len({float(q.logical(GHZ, code=code, p="1e-2")) for code in forms}) == 1


def test_sparse_rows_name_the_circuits_qubits():
    assert list(read_code(["X10*Y30"], [10, 20, 30]).rows.values()) == [Parity(0, 0b101, 0b100)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("ZZI\nZZII", "line 2 .*4 letters"),
        ("ZZI\nXII", "line 2 .*anticommutes with .*line 1"),
        ("ZZI\nIIZ", "line 2 .*does not fix"),
        ("Z0*Z7", "line 1"),
        ("ZQZ", "line 1"),
        ("# none", "no stabilizers"),
    ],
)
def test_a_bad_code_gets_a_message_that_names_the_row(tmp_path, rows, message):
    (tmp_path / "code.txt").write_text(rows)
    with pytest.raises(q.InputError, match=message):
        q.logical(GHZ, code=tmp_path / "code.txt", p="1e-3")


@hypothesis.given(st.lists(st.text("IXYZ_*+-0123 #,ix\u0663", max_size=7), max_size=4))
def test_any_code_gives_a_probability_or_a_refusal(rows):
    try:
        value = q.logical(GHZ, code=rows, p="1e-2").value
    except q.InputError as error:
        value = 0 if str(error) else None
    assert 0 <= value <= 1
