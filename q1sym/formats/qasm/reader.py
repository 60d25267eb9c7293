"""OpenQASM 2 and 3 as instructions."""

import re
from collections import ChainMap
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import stim
import sympy

from q1sym.base.errors import InputError, LimitError, quoted
from q1sym.base.files import read_text
from q1sym.base.records.notes import caveat, warning
from q1sym.base.spelling import option
from q1sym.circuit.components import (
    UNGUARDED,
    Connective,
    Guard,
    Joined,
    Predicate,
    StoredBit,
    all_of,
    negated,
)
from q1sym.formats.gates import rotation_gate
from q1sym.formats.instructions import BARRIER, Instruction, refuse
from q1sym.formats.program import MAX_COMPONENTS, Program, Repeat
from q1sym.formats.qasm.gates import built_in, half_turns, standard_form
from q1sym.formats.qasm.native import as_one_gate
from q1sym.formats.qasm.registers import Registers, register_of
from q1sym.formats.qasm.syntax import Statement, statements
from q1sym.formats.qasm.values import Classical

_HEADER = re.compile(r"^[ \t]*OPENQASM\s+([\d.]+)\s*;?", re.IGNORECASE | re.MULTILINE)
_HEADLESS = re.compile(r"^[ \t]*(qreg\s|qubit[\s\[]|[a-z][^#\n]*\];)", re.MULTILINE)
_VERSIONS = {"2": 2, "2.0": 2, "3": 3, "3.0": 3, "3.1": 3}
_JOINS = {"&&": Connective.AND, "||": Connective.OR, "^": Connective.XOR}
_NEVER = Joined(Connective.OR, ())
_STANDARD_LIBRARIES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")
_MAY_BE_CONDITIONAL = ("QuantumReset", "QuantumMeasurementStatement", "BranchingStatement")
_MAX_NESTING = 50
_MAX_INCLUDES = 1000
_MAX_RADIANS = 1e6


class _Call(NamedTuple):
    """A gate at work. `control` is the result that it depends on, `inside` the definitions around it."""

    name: str
    radians: tuple[sympy.Expr, ...]
    qubits: tuple[int, ...]
    control: stim.GateTarget | None
    inside: tuple[str, ...] = ()


class _Write(NamedTuple):
    """A measurement into a bit, by its place in the record."""

    place: int
    guard: Guard


class _NeedsBranchError(Exception):
    """A statement under a condition does more than apply Paulis."""


def is_qasm(text: str) -> bool:
    """Whether the text is OpenQASM of any version."""
    return bool(_HEADER.search(text) or _HEADLESS.search(text))


def read_qasm(text: str, path: Path = Path("circuit.qasm"), native: Collection[str] = ()) -> Program:
    """The program at `path`. The defined gates that are `native` are one noisy gate each."""
    if not _HEADER.search(text) and not re.search(r"\b(qreg|qubit|include)\b", text):
        refuse(
            1,
            "this looks like OpenQASM, but its header and registers are missing. "
            "Start it like OPENQASM 2.0; qreg q[7];",
        )
    reader = _Reader(path, native)
    reader.read(text)
    return Program(
        reader.instructions,
        tuple(dict.fromkeys(reader.included)),
        tuple(reader.notes()),
        tuple(reader.read_bits),
        frozenset({*reader.definitions, *reader.called}),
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


def _operator(node: Any) -> str:
    return str(node.op.name) if hasattr(node, "op") else ""


class _Reader:
    """Runs statements. What comes from an included file gets the line of the outermost include."""

    statement: Statement

    def __init__(self, path: Path, native: Collection[str]) -> None:
        self.native, self.version = native, 2
        self.expanded: dict[str, None] = {}
        self.is_in_native = False
        self.called: set[str] = set()
        self.constants: dict[str, Classical] = {}
        self.is_ever_written: dict[str, bool] = {}
        """For the warning that each test would deserve, whether it ever reads a result."""
        self.read_bits: dict[StoredBit, None] = {}
        self.guard = UNGUARDED
        self.instructions = Repeat()
        self.included: list[Path] = []
        self.open_files = [path]
        self.main_line = self.results = self.work = 0
        self.qubits, self.bits = Registers("qreg"), Registers("creg")
        self.definitions: dict[str, Statement] = {}
        self.unfolded_sizes: dict[str, int] = {}
        self.writes: ChainMap[int, tuple[_Write, ...]] = ChainMap()
        """For each bit, the measurements that may be its last so far."""

    @property
    def line(self) -> int:
        return self.statement.line

    def notes(self) -> list[str]:
        notes: list[str] = [
            warning(text) for text, is_written in self.is_ever_written.items() if not is_written
        ]
        if self.expanded:
            notes.append(
                caveat(
                    f"Each gate in the definition of {', '.join(self.expanded)} gets its own noise.",
                    f"With {option('native')}, a defined gate is one noisy gate.",
                )
            )
        return notes

    def read(self, text: str) -> None:
        text, self.version = _without_header(text, self.version)
        for statement in statements(text, self.version):
            self.statement = statement._replace(variables=self.constants)
            if len(self.open_files) == 1:
                self.main_line = statement.line
            self.run(statement.tree)

    def spend(self, operations: int) -> None:
        self.require_room(operations)
        self.work += operations

    def require_room(self, operations: int) -> None:
        if self.work + operations > MAX_COMPONENTS:
            raise LimitError(
                f"line {self.line}: this takes the circuit past the limit of {MAX_COMPONENTS} operations. "
                "Shorten it."
            )

    def emit(self, name: str, groups: Sequence[Sequence[Any]], angles: tuple[sympy.Expr, ...] = ()) -> None:
        targets = [[stim.GateTarget(target) for target in group] for group in groups]
        self.instructions.body.append(
            Instruction(name, "", (), targets, self.main_line, angles, guard=self.guard)
        )

    def run(self, node: Any, control: stim.GateTarget | None = None) -> None:
        statement = self.statement
        match type(node).__name__:
            case "QuantumGate" if not node.modifiers:
                radians = tuple(statement.number(argument, {}) for argument in node.arguments)
                for qubits in self.broadcast(
                    [self.qubits.bits(statement, operand) for operand in node.qubits]
                ):
                    self.gate(_Call(statement.name(node.name), radians, qubits, control))
            case "QuantumBarrier":
                registers = [self.qubits.bits(statement, operand) for operand in node.qubits]
                self.require_room(sum(map(len, registers)))
                if any(registers) or not registers:
                    self.barrier([qubit for register in registers for qubit in register])
            case "QuantumPhase":
                pass
            case "ForInLoop":
                self.loop(node, control)
            case _ if control is not None:
                raise _NeedsBranchError
            case kind if self.guard.predicates and kind not in _MAY_BE_CONDITIONAL:
                refuse(self.line, "only gates, resets and measurements may depend on a result.")
            case "Include":
                self.include(statement.name(node.filename))
            case "QubitDeclaration":
                self.qubits.declare(statement, node.qubit, node.size)
            case "ClassicalDeclaration" if type(node.type).__name__ == "BitType" and not node.init_expression:
                self.bits.declare(statement, node.identifier, node.type.size)
            case "ConstantDeclaration" if node is statement.tree:
                self.constant(node)
            case "QuantumGateDefinition":
                self.define(statement)
            case "QuantumReset":
                register = self.qubits.bits(statement, node.qubits)
                self.spend(len(register))
                self.emit("R", [[qubit] for qubit in register])
            case "QuantumMeasurementStatement" if node.target and hasattr(node.measure, "qubit"):
                self.measure(
                    self.qubits.bits(statement, node.measure.qubit), self.bits.bits(statement, node.target)
                )
            case "BranchingStatement":
                self.branch(node)
            case _:
                refuse(self.line, "this statement is not in the part of OpenQASM that is read. Remove it.")

    def include(self, name: str) -> None:
        if Path(name).name in _STANDARD_LIBRARIES:
            return
        path, line = self.open_files[-1].parent / name, self.line
        try:
            text = read_text(path, "the included file")
        except InputError as error:
            refuse(line, str(error))
        if any(path.resolve() == outer.resolve() for outer in self.open_files):
            refuse(line, f"{name} is included inside itself. Remove this include.")
        if len(self.open_files) > _MAX_NESTING or len(self.included) >= _MAX_INCLUDES:
            refuse(line, f"a circuit may have {_MAX_INCLUDES} includes, at most {_MAX_NESTING} deep.")
        self.included.append(path)
        self.open_files.append(path)
        try:
            self.read(text)
        except InputError as error:
            raise type(error)(f"line {line}: in {name}, {error}") from None
        self.open_files.pop()

    def define(self, definition: Statement) -> None:
        name = definition.name(definition.tree.name)
        calls = [definition.name(node.name) for node in definition.tree.body if hasattr(node, "name")]
        self.definitions[name] = definition
        self.unfolded_sizes[name] = sum(
            1 + self.unfolded_sizes.get(call, 0) for call in calls if call != name
        )

    def constant(self, node: Any) -> None:
        value = self.statement.typed(self.statement.value(node.init_expression), node.type)
        self.constants[self.statement.name(node.identifier)] = value

    def barrier(self, qubits: Sequence[int]) -> None:
        """A native gate is one step, whatever its definition holds."""
        self.spend(len(qubits) or 1)
        if not self.is_in_native:
            self.emit(BARRIER, [qubits])

    def loop(self, node: Any, control: stim.GateTarget | None) -> None:
        outer, values = self.statement, self.statement.loop_values(node.set_declaration)
        self.require_room(outer.least_rounds(node))
        self.spend(len(values))
        for value in values:
            variable = {outer.name(node.identifier): outer.typed(Classical(sympy.Integer(value)), node.type)}
            self.statement = outer._replace(variables={**outer.variables, **variable})
            try:
                for inner in node.block:
                    self.run(inner, control)
            finally:
                self.statement = outer

    def broadcast(self, operands: Sequence[range]) -> list[tuple[int, ...]]:
        size = max(map(len, operands)) if all(operands) else 0
        if any(len(operand) not in (1, size) for operand in operands):
            refuse(self.line, "these registers differ in size. Index them one by one.")
        return [tuple(operand[index % len(operand)] for operand in operands) for index in range(size)]

    def measure(self, qubits: range, bits: range) -> None:
        if len(qubits) != len(bits):
            refuse(self.line, f"{len(qubits)} qubits are measured into {len(bits)} bits. Give one bit each.")
        self.spend(len(qubits))
        for qubit, bit in zip(qubits, bits):
            self.writes[bit] = (_Write(self.results, self.guard),)
            self.results += 1
            self.emit("M", [[qubit]])

    def branch(self, node: Any) -> None:
        """Paulis under one bit are feedback. Anything else is guarded."""
        holds = self.predicate(node.condition)
        if isinstance(holds, StoredBit) and holds.results and not node.else_block:
            (bit,), _ = self.comparison(node.condition)
            if self.feeds_back_from(self.writes[bit], node.if_block):
                return
        written = [self.run_guarded(node.if_block, holds), self.run_guarded(node.else_block, negated(holds))]
        for writes in written:
            for bit, own in writes.items():
                self.writes[bit] = tuple(dict.fromkeys((*self.writes.get(bit, ()), *own)))

    def under(self, *predicates: Predicate) -> Guard:
        return Guard((*self.guard.predicates, *predicates), f"if, line {self.main_line}")

    def run_guarded(self, block: Sequence[Any], predicate: Predicate) -> Mapping[int, tuple[_Write, ...]]:
        """Run the statements, and return what they write."""
        outer_guard, outer_writes = self.guard, self.writes
        self.guard, self.writes = self.under(predicate), self.writes.new_child()
        if block and not self.feeds_back(block, None):
            for statement in block:
                self.run(statement)
        written = self.writes.maps[0]
        self.guard, self.writes = outer_guard, outer_writes
        return written

    def predicate(self, test: Any) -> Predicate:
        operator = _operator(test)
        if operator == "!":
            return negated(self.predicate(test.expression))
        if operator in _JOINS:
            return Joined(_JOINS[operator], (self.predicate(test.lhs), self.predicate(test.rhs)))
        bits, wanted = self.comparison(test)
        name = self.statement.name(register_of(getattr(test, "lhs", test)))
        stored = [self.stored(name, bit) for bit in bits]
        self.read_bits |= dict.fromkeys(stored)
        fate = "always" if (wanted == 0) != (operator == "!=") else "never"
        text = (
            f"line {self.main_line} tests {name}, which no measurement has written. It is 0, so the gate "
            f"{fate} runs."
        )
        self.is_ever_written[text] = self.is_ever_written.get(text) or any(bit.results for bit in stored)
        if len(stored) == 1 and wanted == (0 if operator == "!=" else 1):
            return stored[0]
        matches = [bit if wanted >> place & 1 else negated(bit) for place, bit in enumerate(stored)]
        equal = all_of(*matches) if wanted.bit_length() <= len(bits) else _NEVER
        return negated(equal) if operator == "!=" else equal

    def stored(self, register: str, bit: int) -> StoredBit:
        places = tuple(write.place for write in self.writes.get(bit, ()))
        return StoredBit(places, self.bits.name_of(register, bit))

    def comparison(self, test: Any) -> tuple[range, int]:
        """The bits that a test reads, and the value that it asks of them. One bit alone asks for 1."""
        wanted: int | None = None
        if type(test).__name__ in ("Identifier", "IndexExpression"):
            bits = self.bits.bits(self.statement, test)
            wanted = 1 if len(bits) == 1 else None
        elif _operator(test) in ("==", "!="):
            bits = self.bits.bits(self.statement, test.lhs)
            is_truth = type(test.rhs).__name__ == "BooleanLiteral"
            wanted = int(test.rhs.value) if is_truth else self.statement.whole_number(test.rhs)
        if wanted is None or wanted < 0:
            refuse(self.line, "a condition must compare a register with a whole number, as in if(c==1).")
        return bits, wanted

    def feeds_back_from(self, writes: Sequence[_Write], block: Sequence[Any]) -> bool:
        """Let each measurement control the Paulis, in the runs where no later one takes its bit."""
        outer, are_paulis = self.guard, True
        for index, write in enumerate(writes):
            is_last = [negated(all_of(*later.guard.predicates)) for later in writes[index + 1 :]]
            self.guard = self.under(*is_last) if is_last else outer
            are_paulis = are_paulis and self.feeds_back(block, write.place)
            self.guard = outer
        return are_paulis

    def feeds_back(self, block: Sequence[Any], result: int | None) -> bool:
        """Let a result, or else a free constant 1, control the statements, if they are all Paulis."""
        body = self.instructions.body
        length, results = len(body), self.results
        if result is None:
            one = Instruction("MPAD", "", (), [[stim.GateTarget(1)]], self.main_line)
            body.append(one._replace(is_free=True, guard=self.guard))
            result, self.results = results, results + 1
        try:
            for statement in block:
                self.run(statement, stim.target_rec(result - self.results))
        except _NeedsBranchError:
            del body[length:]
            self.results = results
            return False
        return True

    def defined_name(self, call: _Call) -> str | None:
        """The user's definition that a call means. U and CX are part of the language, so keep their case."""
        spellings = [call.name] if call.name in ("U", "CX") else [call.name, call.name.lower()]
        for name in spellings:
            if name in self.definitions and name not in call.inside:
                return name
        return None

    def gate(self, call: _Call) -> None:
        self.spend(1)
        if len(set(call.qubits)) < len(call.qubits):
            refuse(self.line, f"{call.name} is given one qubit twice. Check its operands.")
        if name := self.defined_name(call):
            (self.native_gate if name in self.native and not self.is_in_native else self.unfold)(name, call)
            return
        self.called.add(call.name)
        standard, radians = standard_form(call.name, call.radians)
        gate = built_in(standard)
        if gate is None:
            refuse(self.line, f"{quoted(call.name)} is not a known gate. Define it first, from known ones.")
        if (gate.angles, gate.arity) != (len(radians), len(call.qubits)):
            refuse(self.line, f"{call.name} takes {gate.angles} angles and {gate.arity} qubits.")
        if any(abs(float(angle)) > _MAX_RADIANS for angle in call.radians):
            refuse(
                self.line, f"an angle may be at most {_MAX_RADIANS:.0e} radians. Take off its whole turns."
            )
        angles = half_turns(gate.name, radians)
        if call.control is None:
            self.emit(gate.name, [call.qubits], angles)
            return
        parts = rotation_gate(gate.name, angles) if angles else ()
        pauli = parts[-1].operation.name if parts else gate.name
        if pauli not in ("X", "Y", "Z"):
            raise _NeedsBranchError
        self.emit("C" + pauli, [[call.control, *call.qubits]])

    def native_gate(self, name: str, call: _Call) -> None:
        if call.control is not None:
            raise _NeedsBranchError
        if len(call.qubits) > 2:
            refuse(
                self.line,
                f"a native gate acts on one or two qubits, but {name} has more. Let it be expanded.",
            )
        body, start, self.is_in_native = self.instructions.body, len(self.instructions.body), True
        self.unfold(name, call)
        parts = as_one_gate(list(Repeat(1, body[start:])), call.qubits, self.main_line)
        body[start:] = [part._replace(guard=self.guard) for part in parts]
        self.is_in_native = False

    def unfold(self, name: str, call: _Call) -> None:
        self.require_room(self.unfolded_sizes[name])
        if not call.inside and name not in self.native and self.unfolded_sizes[name] > 1:
            self.expanded[name] = None
        definition = self.definitions[name]._replace(line=self.line)
        tree = definition.tree
        if (len(tree.arguments), len(tree.qubits)) != (len(call.radians), len(call.qubits)):
            refuse(self.line, f"{name} takes {len(tree.arguments)} angles and {len(tree.qubits)} qubits.")
        if len(call.inside) > _MAX_NESTING:
            refuse(self.line, f"definitions may lie at most {_MAX_NESTING} deep. Write {name} out.")
        parameters = dict(zip(map(definition.name, tree.arguments), call.radians))
        wires = dict(zip(map(definition.name, tree.qubits), call.qubits))
        for node in tree.body:
            if type(node).__name__ == "QuantumPhase":
                continue
            is_barrier = type(node).__name__ == "QuantumBarrier"
            is_gate = type(node).__name__ == "QuantumGate" and not node.modifiers
            if not (is_gate or is_barrier) or any(
                hasattr(operand, "indices") or definition.name(operand) not in wires
                for operand in node.qubits
            ):
                refuse(self.line, f"the body of {name} may only apply gates to the gate's own qubits.")
            qubits = tuple(wires[definition.name(operand)] for operand in node.qubits)
            if is_barrier:
                self.barrier(qubits or call.qubits)
                continue
            radians = tuple(definition.number(argument, parameters) for argument in node.arguments)
            self.gate(_Call(definition.name(node.name), radians, qubits, call.control, (*call.inside, name)))
