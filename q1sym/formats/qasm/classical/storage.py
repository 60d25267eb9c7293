"""What a program's names stand for: qubits, bits and other variables, each in its scope."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from q1sym.base.errors import InputError, quoted
from q1sym.formats.program import MAX_COMPONENTS
from q1sym.formats.qasm.classical.logic import ONE, ZERO, Bit, Word, chosen, every, result
from q1sym.formats.qasm.classical.numbers import Classical
from q1sym.formats.qasm.classical.operators import Content, as_word
from q1sym.formats.qasm.output import Output

Converter = Callable[[Content], Content]
"""It gives a value one type."""


@dataclass(slots=True, eq=False)
class Slot:
    """One bit of a register. It was declared under `depth` conditions, and last written on `line`."""

    name: str
    depth: int
    bit: Bit = ZERO
    line: int | None = None


@dataclass(eq=False)
class Variable:
    """A number, a bool or a duration, declared under `depth` conditions. A constant has no `convert`."""

    content: Content
    convert: Converter | None = None
    depth: int = 0


Declared = Variable | Sequence[Slot]


class Scope(NamedTuple):
    """The names that a statement can see. Version 2 lets qubits and bits share a name."""

    qubits: ChainMap[str, Sequence[int]]
    variables: ChainMap[str, Declared]

    def inner(self) -> "Scope":
        """The scope of a block inside it."""
        return Scope(self.qubits.new_child(), self.variables.new_child())

    def declare(self, name: str, declared: Declared) -> None:
        """Add a variable."""
        if name in self.variables.maps[0]:
            raise InputError(f"{quoted(name)} is declared twice. Give it a new name.")
        self.variables[name] = declared

    def everything(self) -> Iterator[Declared]:
        """All its variables and registers of bits, also those that others hide."""
        for names in self.variables.maps:
            yield from names.values()


class Storage:
    """Registers lie end to end, in the order of their declaration. Without any, $0 is qubit 0."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self.outermost = self.scope = Scope(ChainMap(), ChainMap())
        self._qubits = self._bits = 0
        self._has_physical_qubits = False

    def declare_qubits(self, name: str, count: int) -> None:
        """Add a register of qubits."""
        _require_room(name, count, self._qubits)
        self.name_qubits(name, range(self._qubits, self._qubits + count))
        self._qubits += count
        self._require_one_numbering()

    def name_qubits(self, name: str, qubits: Sequence[int]) -> None:
        """Give some qubits a name in the present scope."""
        if name in self.scope.qubits.maps[0]:
            raise InputError(f"register {name} is declared twice. Give it a new name.")
        self.scope.qubits[name] = qubits

    def qubits(self, name: str) -> Sequence[int]:
        """The qubits with this name."""
        if name in self.scope.qubits:
            return self.scope.qubits[name]
        if not name.startswith("$") or len(name) > len(str(MAX_COMPONENTS)):
            raise InputError(f"{quoted(name)} is not a declared qreg. Declare it first.")
        self._has_physical_qubits = True
        self._require_one_numbering()
        return [int(name[1:])]

    def _require_one_numbering(self) -> None:
        if self._qubits and self._has_physical_qubits:
            raise InputError("qubits like $0 cannot stand beside declared ones. Use one kind.")

    def new_bits(self, name: str, count: int) -> list[Slot]:
        """A register of bits, which are 0."""
        _require_room(name, count, self._bits)
        if self.scope is self.outermost:
            self._bits += count
        else:
            self._output.compute(count)
        depth = len(self._output.conditions)
        return [Slot(name if count == 1 else f"{name}[{index}]", depth) for index in range(count)]

    def new_variable(self, convert: Converter, content: Content) -> Variable:
        """One that can be written."""
        return Variable(convert(content), convert, len(self._output.conditions))

    def store(self, target: Declared, content: Content) -> None:
        """Write a value, in the runs that get here."""
        if isinstance(target, Variable):
            self._store_variable(target, content)
            return
        self._output.compute(len(target))
        for slot, bit in zip(target, as_word(content).fitted(len(target)).bits):
            is_written = self._since(slot.depth)
            if is_written == ONE:
                slot.bit = bit
            elif self._is_measured_over(slot.bit, bit):
                slot.bit = result(slot.bit.places + bit.places)
            else:
                slot.bit = chosen(is_written, bit, slot.bit)
            slot.line = self._output.line

    def _since(self, depth: int) -> Bit:
        """1 in the runs that get here, among those that have a variable."""
        return every(*self._output.conditions[depth:])

    def _is_measured_over(self, old: Bit, new: Bit) -> bool:
        """Whether a later result, measured in just these runs, takes the place of results of its own bit."""
        if len(new.places) != 1:
            return False
        record, (place,) = self._output.record, new.places
        if record[place].conditions != self._output.conditions:
            return False
        if not old.places:
            return old == ZERO
        return old.places[-1] < place and record[old.places[0]].name == record[place].name

    def _store_variable(self, variable: Variable, content: Content) -> None:
        if variable.convert is None:
            raise InputError("a constant, or the variable of a loop, cannot be written. Declare another.")
        is_written, content = self._since(variable.depth), variable.convert(content)
        if is_written != ONE:
            if not (_has_bits(content) and _has_bits(variable.content)):
                raise InputError("only bits and integers may depend on results. Set this outside the if.")
            pairs = as_word(content).beside(as_word(variable.content))
            content = variable.convert(Word(tuple(chosen(is_written, new, old) for new, old in pairs)))
        variable.content = content


def _has_bits(content: Content) -> bool:
    return isinstance(content, Word) or (isinstance(content, Classical) and content.is_whole)


def _require_room(name: str, count: int, used: int) -> None:
    if not 0 <= count <= MAX_COMPONENTS - used:
        raise InputError(
            f"register {name} has size {quoted(count)}, but registers hold up to {MAX_COMPONENTS} bits."
        )
