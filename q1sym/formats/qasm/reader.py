"""OpenQASM 2 and 3 as instructions: a program's header, its included files, and its notes."""

import re
from collections.abc import Collection
from pathlib import Path

from q1sym.base.errors import InputError, about
from q1sym.base.files import read_text
from q1sym.base.records.notes import caveat
from q1sym.base.spelling import option
from q1sym.formats.instructions import refuse
from q1sym.formats.program import Program, Repeat
from q1sym.formats.qasm.calls import MAX_NESTING
from q1sym.formats.qasm.interpreter import Interpreter
from q1sym.formats.qasm.stim_export import declare_parities, mended
from q1sym.formats.qasm.syntax import kind_of, statements

_HEADER = re.compile(r"^[ \t]*OPENQASM\s+([\d.]+)\s*;?", re.IGNORECASE | re.MULTILINE)
_HEADLESS = re.compile(r"^[ \t]*(qreg\s|qubit[\s\[]|[a-z][^#\n]*\];)", re.MULTILINE)
_VERSIONS = {"2": 2, "2.0": 2, "3": 3, "3.0": 3, "3.1": 3}
_STANDARD_LIBRARIES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc", "braket_gates.inc")
_MAX_INCLUDES = 1000


def is_qasm(text: str) -> bool:
    """Whether the text is OpenQASM of any version."""
    return bool(_HEADER.search(text) or _HEADLESS.search(text))


def read_qasm(text: str, path: Path = Path("circuit.qasm"), native: Collection[str] = ()) -> Program:
    """The program at `path`. The defined gates and subroutines that are `native` are one operation each."""
    if not _HEADER.search(text) and not re.search(r"\b(qreg|qubit|include)\b", text):
        refuse(
            1,
            "this looks like OpenQASM, but its header and registers are missing. "
            "Start it like OPENQASM 2.0; qreg q[7];",
        )
    interpreter = Interpreter(native)
    files = _Files(interpreter, path)
    files.read(mended(text, interpreter.output), version=2)
    output, gates, flow = interpreter.output, interpreter.gates, interpreter.flow
    declare_parities(interpreter.storage.outermost, output)
    notes = [*flow.warnings, *output.notes]
    if gates.expanded:
        notes.append(
            caveat(
                f"Each gate in the definition of {', '.join(gates.expanded)} gets its own noise.",
                f"With {option('native')}, a defined gate is one noisy gate.",
            )
        )
    return Program(
        Repeat(1, [*output.instructions]),
        tuple(dict.fromkeys(files.included)),
        tuple(notes),
        tuple(output.read_bits),
        frozenset(gates.names),
        retries=tuple(flow.retries),
    )


def _without_header(text: str, version: int) -> tuple[str, int]:
    """The text, and the version that its header names, if it has one."""
    header = _HEADER.search(text)
    if not header:
        return text, version
    if header[1] not in _VERSIONS:
        refuse(
            text.count("\n", 0, header.start()) + 1,
            f"this is OpenQASM {header[1]}, but versions 2 and 3 are read. Export it as one of them.",
        )
    return text[: header.start()] + "\n" * header[0].count("\n") + text[header.end() :], _VERSIONS[header[1]]


class _Files:
    """Runs a file with those that it includes, whose instructions get the line of the outermost include."""

    def __init__(self, interpreter: Interpreter, path: Path) -> None:
        self._interpreter, self._open = interpreter, [path]
        self.included: list[Path] = []

    def read(self, text: str, version: int) -> None:
        text, version = _without_header(text, version)
        for statement in statements(text, version):
            is_main = len(self._open) == 1
            if kind_of(statement.tree) != "Include":
                self._interpreter.run_statement(statement, is_main)
                continue
            if is_main:
                self._interpreter.output.line = statement.line
            with about(f"line {statement.line}"):
                self._include(statement.name(statement.tree.filename), version)

    def _include(self, name: str, version: int) -> None:
        if Path(name).name in _STANDARD_LIBRARIES:
            return
        path = self._open[-1].parent / name
        text = read_text(path, "the included file")
        if any(path.resolve() == outer.resolve() for outer in self._open):
            raise InputError(f"{name} is included inside itself. Remove this include.")
        if len(self._open) > MAX_NESTING or len(self.included) >= _MAX_INCLUDES:
            raise InputError(f"a circuit may have {_MAX_INCLUDES} includes, at most {MAX_NESTING} deep.")
        self.included.append(path)
        self._open.append(path)
        try:
            self.read(text, version)
        except InputError as error:
            raise type(error)(f"in {name}, {error}") from None
        self._open.pop()
