"""Input past each limit. Texts are made when they are needed."""

from tests.helpers import INPUTS

QASM = 'OPENQASM {}.0;\ninclude "qelib1.inc";\n'
DOUBLING = "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}\n" for n in range(40))
CALLS = "".join(f"def f{n + 1}() {{ f{n}(); f{n}(); }}\n" for n in range(40))
TOO_LARGE = {
    "repeats.stim": lambda: "REPEAT 1000000000 {\nREPEAT 1000000000 {\nH 0\n}\n}",
    "lines.stim": lambda: "H 0\n" * 2_000_000,
    "line.stim": lambda: "H" + " 0" * 5_000_000,
    "register.qasm": lambda: QASM.format(2) + "qreg q[4000000000];\nh q;",
    "doubling.qasm": lambda: QASM.format(2) + "qreg q[1];\ngate g0 a { h a; }\n" + DOUBLING + "g40 q[0];",
    "statements.qasm": lambda: QASM.format(2) + "qreg q[1];\n" + "h q[0];\n" * 1_000_000,
    "statement.qasm": lambda: QASM.format(2) + "qreg q[1];\nrz(" + "1+" * 500_000 + "1) q[0];",
    "loop.qasm": lambda: (
        QASM.format(3) + "qubit q;\nfor int i in [0:100000] { for int j in [0:100000] { h q; } }"
    ),
    "endless.qasm": lambda: QASM.format(3) + "qubit q;\nwhile (true) { }",
    "calls.qasm": lambda: QASM.format(3) + "qubit q;\ndef f0() { }\n" + CALLS + "f40();",
    "rows.txt": lambda: "XXXXIII\n" * 2_000_000,
    "matrix.mtx": lambda: "%%MatrixMarket matrix coordinate integer general\n900000000 900000000 1\n1 1 1\n",
    "matrix.alist": lambda: "900000000 900000000\n1 1\n",
    "device.toml": lambda: '[[qubit]]\nindex = "0-16000000"',
}


def flags_for(path):
    """A command line that reads the file."""
    if path.suffix in (".stim", ".qasm"):
        return "rate", "--circuit", path
    flag = "--noise-model" if path.suffix == ".toml" else "--code"
    return "logical", "--circuit", INPUTS / "steane_flips.stim", flag, path
