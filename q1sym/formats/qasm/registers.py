"""OpenQASM's registers of one kind, laid end to end in the order of their declaration."""

from typing import Any

from q1sym.base.errors import quoted
from q1sym.formats.instructions import refuse
from q1sym.formats.program import MAX_COMPONENTS
from q1sym.formats.qasm.syntax import Statement


def register_of(node: Any) -> Any:
    """The identifier of a register, or of an indexed one. An expression holds it as its collection."""
    return getattr(node, "collection", node)


class Registers:
    """`kind` is qreg or creg. A transpiled program declares no qubits, and writes $0 for qubit 0."""

    def __init__(self, kind: str) -> None:
        self._kind, self._size, self._has_physical_qubits = kind, 0, False
        self._named: dict[str, range] = {}

    def declare(self, statement: Statement, identifier: Any, size: Any) -> range:
        """Add a register, and return its bits."""
        name, count = statement.name(identifier), statement.whole_number(size) if size else 1
        if name in self._named or count is None or not 0 <= count <= MAX_COMPONENTS - self._size:
            refuse(
                statement.line,
                f"register {name} must have a new name, and registers hold up to {MAX_COMPONENTS} bits.",
            )
        self._named[name] = range(self._size, self._size + count)
        self._size += count
        self._require_one_numbering(statement)
        return self._named[name]

    def _require_one_numbering(self, statement: Statement) -> None:
        if self._size and self._has_physical_qubits:
            refuse(statement.line, "qubits like $0 cannot stand beside declared ones. Use one kind.")

    def bits(self, statement: Statement, node: Any) -> range:
        """The bits that an operand names."""
        name = statement.name(register_of(node))
        if self._kind == "qreg" and name.startswith("$") and len(name) <= len(str(MAX_COMPONENTS)):
            self._has_physical_qubits = True
            self._require_one_numbering(statement)
            register = range(int(name[1:]), int(name[1:]) + 1)
        elif name in self._named:
            register = self._named[name]
        else:
            refuse(statement.line, f"{quoted(name)} is not a declared {self._kind}. Declare it first.")
        indices = [node.index] if hasattr(node, "collection") else getattr(node, "indices", None)
        if indices is None:
            return register
        is_plain = len(indices) == 1 and isinstance(indices[0], list) and len(indices[0]) == 1
        index = statement.whole_number(indices[0][0]) if is_plain else None
        if index is None or not 0 <= index < len(register):
            refuse(statement.line, f"an index of {name} must be one whole number in 0..{len(register) - 1}.")
        return register[index : index + 1]

    def name_of(self, name: str, bit: int) -> str:
        """What the file calls one bit of a register."""
        register = self._named[name]
        return name if len(register) == 1 else f"{name}[{register.index(bit)}]"
