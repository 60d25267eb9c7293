"""All that a user may hand over as a circuit: a file, its text, or an object of another library."""

import functools
import os
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias

from q1sym.base.errors import InputError, quoted
from q1sym.base.files import plain_text, read_text
from q1sym.formats.crumble import is_link, linked_circuit
from q1sym.formats.error_model import is_error_model, read_error_model
from q1sym.formats.program import Program
from q1sym.formats.qasm.reader import is_qasm, read_qasm
from q1sym.formats.stim.reader import read_stim, text_of

_ONE_INSTRUCTION = re.compile(r"\w+[ (\[].*[0-9\];]\s*")


class ForeignCircuit(Protocol):
    """A circuit or an error model of Stim, tsim, Qiskit or Cirq, as far as a type checker can tell."""

    def __len__(self) -> int: ...


Written: TypeAlias = str | os.PathLike[str] | ForeignCircuit


class Dialect(NamedTuple):
    """Whether Stim's tags are read as physics, and which of OpenQASM's defined gates are one gate."""

    ignore_tags: bool
    native: Collection[str]


class Opened(NamedTuple):
    """What messages call a source, and how to read it."""

    name: str
    read: Callable[[Dialect], Program]


def open_source(source: Any) -> Opened:
    """An object is known by the names of its classes, so no library is imported to test for it."""
    if isinstance(source, str) and _is_text(source):
        return _of_text(plain_text(source.encode(errors="replace").decode()))  # Stim takes no surrogates.
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        return Opened(path.name, functools.partial(_read_file, read_text(path, "the circuit"), path))
    for kind in type(source).__mro__:
        match kind.__module__.partition(".")[0], kind.__name__:
            case "stim" | "deltakit_stim" | "tsim", "Circuit":
                return Opened("the circuit", functools.partial(_read_stim_circuit, source))
            case "stim" | "deltakit_stim", "DetectorErrorModel":
                return Opened("the error model", lambda _: read_error_model(str(source)))
            case "qiskit", "QuantumCircuit":
                return Opened("the circuit's OpenQASM 3", functools.partial(_read_qiskit, source))
            case "cirq", "AbstractCircuit":
                return Opened("the circuit", functools.partial(_read_cirq, source))
    raise InputError(
        f"{quoted(source)} cannot be analysed. Give a code, a factory, a Stage, a graph, a path, Stim or "
        "OpenQASM text, or a circuit of Stim, tsim, Qiskit or Cirq."
    )


def _is_text(text: str) -> bool:
    """Any other string is a path, and so is one that names a file."""
    looks_like_text = "\n" in text or is_link(text) or _ONE_INSTRUCTION.fullmatch(text)
    return bool(looks_like_text) and not os.path.exists(text)


def _of_text(text: str) -> Opened:
    return Opened(
        "the error model" if is_error_model(text) else "the circuit", functools.partial(_read, text)
    )


def _read(text: str, dialect: Dialect, path: Path = Path("circuit.qasm")) -> Program:
    """`path` is where included files are looked for."""
    if is_link(text):
        return read_stim(linked_circuit(text), dialect.ignore_tags)
    if is_error_model(text) or path.suffix.lower() == ".dem":
        return read_error_model(text)
    return read_qasm(text, path, dialect.native) if is_qasm(text) else read_stim(text, dialect.ignore_tags)


def _read_file(text: str, path: Path, dialect: Dialect) -> Program:
    program = _read(text, dialect, path)
    return program._replace(sources=(path, *program.sources))


def _read_stim_circuit(circuit: Any, dialect: Dialect) -> Program:
    return read_stim(plain_text(text_of(circuit)), dialect.ignore_tags)


def _read_qiskit(circuit: Any, dialect: Dialect) -> Program:
    from q1sym.formats.objects.from_qiskit import qasm_text  # Late: it imports Qiskit.

    return read_qasm(qasm_text(circuit), native=dialect.native)


def _read_cirq(circuit: Any, _: Dialect) -> Program:
    from q1sym.formats.objects.from_cirq import read_cirq  # Late: it imports Cirq.

    return read_cirq(circuit)
