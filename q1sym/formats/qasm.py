"""OpenQASM 2 as instructions."""

import re
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import stim
import sympy

from q1sym.base.errors import InputError, LimitError, quoted
from q1sym.base.files import read_text
from q1sym.formats.gates import rotation_gate
from q1sym.formats.instructions import FORK, Instruction, refuse
from q1sym.formats.program import MAX_COMPONENTS, Assumption, Block, Program
from q1sym.formats.qasm_gates import built_in, half_turns
from q1sym.formats.qasm_syntax import Statement, statements
from q1sym.protocols.branching import require_few_paths
from q1sym.results.notes import warning

_HEADER = re.compile(r"^[ \t]*OPENQASM\s+([\d.]+)\s*;?", re.IGNORECASE | re.MULTILINE)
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


class _Test(NamedTuple):
    """A condition, and how often its statement runs while the register is 0."""

    line: int
    register: str
    fate: str


class _NeedsBranchError(Exception):
    """A statement under a condition does more than apply Paulis."""


def is_qasm(text: str) -> bool:
    """Whether the text is OpenQASM of any version."""
    return bool(_HEADER.search(text) or re.search(r"^[ \t]*qreg\s", text, re.MULTILINE))


def read_qasm(text: str, path: Path = Path("circuit.qasm")) -> Program:
    """The program at `path`. Registers are laid end to end, in the order of their declaration.

    It is read again for each way in which its conditions can fall.
    """
    readers: list[_Reader] = []
    waiting: deque[tuple[bool, ...]] = deque([()])
    while waiting:
        decided = waiting.popleft()
        readers.append(_Reader(path, decided))
        readers[-1].read(text)
        values = [assumption.value for assumption in readers[-1].assumed.values()]
        waiting += [(*values[:index], True) for index in range(len(decided), len(values))]
        require_few_paths(len(readers) + len(waiting))
    written = {test for reader in readers for test in reader.tested}
    unwritten = dict.fromkeys(test for reader in readers for test in reader.unwritten if test not in written)
    notes = tuple(
        warning(
            f"line {line} tests {name}, which no measurement has written. It is 0, so the gate {fate} runs."
        )
        for line, name, fate in unwritten
    )
    first, *others = (
        Program(
            one.instructions,
            tuple(dict.fromkeys(one.included)),
            notes,
            tuple(one.assumed.values()),
            tuple(sorted(one.read_results)),
        )
        for one in readers
    )
    return first._replace(others=tuple(others))


def _without_header(text: str) -> str:
    header = _HEADER.search(text)
    if not header:
        return text
    if header[1] not in ("2", "2.0"):
        refuse(
            text.count("\n", 0, header.start()) + 1,
            f"this is OpenQASM {header[1]}, but only version 2 is read. Export it as OpenQASM 2, or as Stim.",
        )
    return text[: header.start()] + "\n" * header[0].count("\n") + text[header.end() :]


class _Reader:
    """Runs statements. What comes from an included file gets the line of the outermost include.

    The results that choose a branch are taken to have the `decided` values in turn, and then 0.
    """

    statement: Statement

    def __init__(self, path: Path, decided: Sequence[bool]) -> None:
        self.decided = iter(decided)
        self.assumed: dict[int, Assumption] = {}
        self.tested: set[_Test] = set()
        self.unwritten: list[_Test] = []
        self.read_results: set[int] = set()
        self.is_conditional = False
        self.instructions = Block()
        self.included: list[Path] = []
        self.open_files = [path]
        self.main_line = self.results = self.work = 0
        self.registers: dict[str, dict[str, range]] = {"qreg": {}, "creg": {}}
        self.sizes = {"qreg": 0, "creg": 0}
        self.definitions: dict[str, Statement] = {}
        self.unfolded_sizes: dict[str, int] = {}
        self.result_in_bit: dict[int, int] = {}

    @property
    def line(self) -> int:
        return self.statement.line

    def read(self, text: str) -> None:
        for statement in statements(_without_header(text)):
            self.statement = statement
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
        self.instructions.body.append(Instruction(name, "", (), targets, self.main_line, angles))

    def run(self, node: Any, control: stim.GateTarget | None = None) -> None:
        statement = self.statement
        match type(node).__name__:
            case "QuantumGate" if not node.modifiers:
                radians = tuple(statement.number(argument, {}) for argument in node.arguments)
                for qubits in self.broadcast([self.bits("qreg", operand) for operand in node.qubits]):
                    self.gate(_Call(statement.name(node.name), radians, qubits, control))
            case "QuantumBarrier":
                pass
            case _ if control is not None:
                raise _NeedsBranchError
            case kind if self.is_conditional and kind not in _MAY_BE_CONDITIONAL:
                refuse(self.line, "only gates, resets and measurements may depend on a result.")
            case "Include":
                self.include(statement.name(node.filename))
            case "QubitDeclaration":
                self.declare("qreg", statement.name(node.qubit), node.size)
            case "ClassicalDeclaration" if type(node.type).__name__ == "BitType" and not node.init_expression:
                self.declare("creg", statement.name(node.identifier), node.type.size)
            case "QuantumGateDefinition":
                self.define(statement)
            case "QuantumReset":
                register = self.bits("qreg", node.qubits)
                self.spend(len(register))
                self.emit("R", [[qubit] for qubit in register])
            case "QuantumMeasurementStatement" if node.target:
                self.measure(self.bits("qreg", node.measure.qubit), self.bits("creg", node.target))
            case "BranchingStatement" if not node.else_block:
                self.branch(node)
            case _:
                refuse(self.line, "this statement is not in the part of OpenQASM 2 that is read. Remove it.")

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

    def declare(self, kind: str, name: str, size: Any) -> None:
        start = self.sizes[kind]
        count = self.statement.whole_number(size) if size else 1
        if name in self.registers[kind] or count is None or not 0 < count <= MAX_COMPONENTS - start:
            refuse(
                self.line,
                f"register {name} must have a new name, and registers hold 1 to {MAX_COMPONENTS} bits.",
            )
        self.registers[kind][name] = range(start, start + count)
        self.sizes[kind] += count

    def bits(self, kind: str, node: Any) -> range:
        name = self.statement.name(node) if hasattr(node, "name") else "?"
        if name not in self.registers[kind]:
            refuse(self.line, f"{quoted(name)} is not a declared {kind}. Declare it first.")
        register = self.registers[kind][name]
        if not hasattr(node, "indices"):
            return register
        is_plain = len(node.indices) == 1 and isinstance(node.indices[0], list) and len(node.indices[0]) == 1
        index = self.statement.whole_number(node.indices[0][0]) if is_plain else None
        if index is None or not 0 <= index < len(register):
            refuse(self.line, f"an index of {name} must be one whole number in 0..{len(register) - 1}.")
        return register[index : index + 1]

    def broadcast(self, operands: Sequence[range]) -> list[tuple[int, ...]]:
        size = max(map(len, operands))
        if any(len(operand) not in (1, size) for operand in operands):
            refuse(self.line, "these registers differ in size. Index them one by one.")
        return [tuple(operand[index % len(operand)] for operand in operands) for index in range(size)]

    def measure(self, qubits: range, bits: range) -> None:
        if len(qubits) != len(bits):
            refuse(self.line, f"{len(qubits)} qubits are measured into {len(bits)} bits. Give one bit each.")
        self.spend(len(qubits))
        for qubit, bit in zip(qubits, bits):
            self.result_in_bit[bit] = self.results
            self.results += 1
            self.emit("M", [[qubit]])

    def branch(self, node: Any) -> None:
        """Paulis under one bit are feedback. Anything else is run, or not, by what is assumed of the bits."""
        test = node.condition
        is_equality = getattr(getattr(test, "op", None), "name", "") == "=="
        bits = self.bits("creg", test.lhs) if is_equality else range(0)
        wanted = self.statement.whole_number(test.rhs) if is_equality else None
        if wanted is None or wanted < 0:
            refuse(self.line, "a condition must compare a register with a whole number, as in if(c==1).")
        name = self.statement.name(test.lhs)
        own = _Test(self.main_line, name, "never" if wanted else "always")
        if not any(bit in self.result_in_bit for bit in bits):
            self.unwritten.append(own)
        else:
            self.tested.add(own)
            self.read_results.update(self.result_in_bit[bit] for bit in bits if bit in self.result_in_bit)
            is_one_bit = len(bits) == wanted == 1
            if is_one_bit and self.feeds_back(node, self.result_in_bit[bits[0]]):
                return
        register = self.registers["creg"][name]
        names = [name if len(register) == 1 else f"{name}[{register.index(bit)}]" for bit in bits]
        values = (self.value_of(bit, names[place]) == (wanted >> place & 1) for place, bit in enumerate(bits))
        if wanted.bit_length() <= len(bits) and all(values) and not self.feeds_back(node, None):
            was_conditional, self.is_conditional = self.is_conditional, True
            for statement in node.if_block:
                self.run(statement)
            self.is_conditional = was_conditional

    def feeds_back(self, node: Any, result: int | None) -> bool:
        """Let a result, or else a constant 1, control the statements, if they are all Paulis."""
        length, results = len(self.instructions.body), self.results
        if result is None:
            self.emit("MPAD", [[1]])
            result, self.results = results, results + 1
        try:
            for statement in node.if_block:
                self.run(statement, stim.target_rec(result - self.results))
        except _NeedsBranchError:
            del self.instructions.body[length:]
            self.results = results
            return False
        return True

    def value_of(self, bit: int, name: str) -> bool:
        if bit not in self.result_in_bit:
            return False
        result = self.result_in_bit[bit]
        if result not in self.assumed:
            self.assumed[result] = Assumption(result, next(self.decided, False), name)
            self.emit(FORK, [])
        return self.assumed[result].value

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
            self.unfold(name, call)
            return
        gate = built_in(call.name)
        if gate is None:
            refuse(self.line, f"{quoted(call.name)} is not a known gate. Define it first, from known ones.")
        if (gate.angles, gate.arity) != (len(call.radians), len(call.qubits)):
            refuse(self.line, f"{call.name} takes {gate.angles} angles and {gate.arity} qubits.")
        if any(abs(float(angle)) > _MAX_RADIANS for angle in call.radians):
            refuse(
                self.line, f"an angle may be at most {_MAX_RADIANS:.0e} radians. Take off its whole turns."
            )
        angles = half_turns(gate.name, call.radians)
        if call.control is None:
            self.emit(gate.name, [call.qubits], angles)
            return
        parts = rotation_gate(gate.name, angles) if angles else ()
        pauli = parts[-1].operation.name if parts else gate.name
        if pauli not in ("X", "Y", "Z"):
            raise _NeedsBranchError
        self.emit("C" + pauli, [[call.control, *call.qubits]])

    def unfold(self, name: str, call: _Call) -> None:
        self.require_room(self.unfolded_sizes[name])
        definition = self.definitions[name]._replace(line=self.line)
        tree = definition.tree
        if (len(tree.arguments), len(tree.qubits)) != (len(call.radians), len(call.qubits)):
            refuse(self.line, f"{name} takes {len(tree.arguments)} angles and {len(tree.qubits)} qubits.")
        if len(call.inside) > _MAX_NESTING:
            refuse(self.line, f"definitions may lie at most {_MAX_NESTING} deep. Write {name} out.")
        parameters = dict(zip(map(definition.name, tree.arguments), call.radians))
        wires = dict(zip(map(definition.name, tree.qubits), call.qubits))
        for node in tree.body:
            if type(node).__name__ == "QuantumBarrier":
                continue
            is_gate = type(node).__name__ == "QuantumGate" and not node.modifiers
            if not is_gate or any(
                hasattr(operand, "indices") or definition.name(operand) not in wires
                for operand in node.qubits
            ):
                refuse(self.line, f"the body of {name} may only apply gates to the gate's own qubits.")
            radians = tuple(definition.number(argument, parameters) for argument in node.arguments)
            qubits = tuple(wires[definition.name(operand)] for operand in node.qubits)
            self.gate(_Call(definition.name(node.name), radians, qubits, call.control, (*call.inside, name)))
