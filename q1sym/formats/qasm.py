"""The Clifford part of OpenQASM 2, as Stim instructions. The reference OpenQASM parser reads the text."""

import contextlib
import functools
import io
import math
import operator
import re
from collections.abc import Mapping, Sequence
from typing import Any

import stim

from q1sym.base.errors import LimitError, quoted
from q1sym.formats.stim_text import MAX_COMPONENTS, Instruction, instruction, refuse

MAX_STATEMENTS = 50_000
_HEADER = re.compile(r"^[ \t]*OPENQASM\s+([\d.]+)\s*;?", re.IGNORECASE | re.MULTILINE)
_FIXED = {name: name.upper() for name in ("x", "y", "z", "h", "s", "cx", "cy", "cz", "swap", "iswap")}
_FIXED |= {"id": "I", "sdg": "S_DAG", "sx": "SQRT_X", "sxdg": "SQRT_X_DAG"}
_BY_QUARTER_TURNS = {
    **{f"r{2 * axis.lower()}": ("II", f"SQRT_{2 * axis}", None, f"SQRT_{2 * axis}_DAG") for axis in "XYZ"},
    **dict.fromkeys(("cp", "cu1"), ("II", None, "CZ", None)),
}
_AS_U3: Mapping[str, tuple[float | None, ...]] = {
    **dict.fromkeys(("u", "u3"), (None, None, None)),
    **dict.fromkeys(("u1", "p", "rz"), (0, 0, None)),
    "u2": (math.pi / 2, None, None),
    "rx": (None, -math.pi / 2, math.pi / 2),
    "ry": (None, 0, 0),
}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_MAX_NESTING = 50


def is_qasm(text: str) -> bool:
    """Whether the text is OpenQASM of any version."""
    return bool(_HEADER.search(text) or re.search(r"^[ \t]*qreg\s", text, re.MULTILINE))


def read_qasm(text: str) -> list[Instruction]:
    """The program's instructions. Registers are laid end to end, in the order of their declaration."""
    import openqasm3

    if header := _HEADER.search(text):
        if header[1] not in ("2", "2.0"):
            reason = (
                f"this is OpenQASM {header[1]}, but only version 2 is read. Export it as OpenQASM 2, or as "
                "Stim."
            )
            refuse(text.count("\n", 0, header.start()) + 1, reason)
        text = text[: header.start()] + "\n" * header[0].count("\n") + text[header.end() :]
    if text.count(";") > MAX_STATEMENTS:
        raise LimitError(
            f"it has over {MAX_STATEMENTS} statements, the limit for OpenQASM. Convert it to Stim."
        )
    if ";" not in text:
        return []
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            statements = openqasm3.parse(text).statements
    except (openqasm3.parser.QASM3ParsingError, RecursionError) as error:
        cause = error.__cause__.args[0] if error.__cause__ and error.__cause__.args else None
        token, place = getattr(cause, "offendingToken", None), re.match(r"L(\d+)", str(error))
        line = token.line if token else int(place[1]) if place else 1
        refuse(
            line, "this is not valid OpenQASM 2. Look for a missing semicolon or bracket, here or just above."
        )
    program = _Program()
    for statement in statements:
        program.line = statement.span.start_line
        program.run(statement)
    return program.instructions


class _Program:
    def __init__(self) -> None:
        self.instructions: list[Instruction] = []
        self.line = self.results = self.steps = 0
        self.registers: dict[str, dict[str, range]] = {"qreg": {}, "creg": {}}
        self.gates: dict[str, Any] = {}
        self.written: dict[int, int] = {}

    def emit(self, name: str, *targets: object) -> None:
        if item := instruction(" ".join(map(str, (name, *targets))), self.line):
            self.instructions.append(item)

    def run(self, node: Any, control: str | None = None) -> None:
        match type(node).__name__:
            case "QuantumGate" if not node.modifiers:
                angles = [self.number(one, {}) for one in node.arguments]
                for qubits in self.broadcast([self.bits("qreg", one) for one in node.qubits]):
                    self.gate(node.name.name, angles, qubits, control, 0)
            case "Include" | "QuantumBarrier":
                pass
            case _ if control:
                refuse(self.line, "only x, y and z may depend on a result.")
            case "QubitDeclaration":
                self.declare("qreg", node.qubit.name, node.size)
            case "ClassicalDeclaration" if type(node.type).__name__ == "BitType" and not node.init_expression:
                self.declare("creg", node.identifier.name, node.type.size)
            case "QuantumGateDefinition":
                self.gates[node.name.name] = node
            case "QuantumReset":
                self.emit("R", *self.bits("qreg", node.qubits))
            case "QuantumMeasurementStatement" if node.target:
                for qubit, bit in self.broadcast(
                    [self.bits("qreg", node.measure.qubit), self.bits("creg", node.target)]
                ):
                    self.written[bit], self.results = self.results, self.results + 1
                    self.emit("M", qubit)
            case "BranchingStatement" if not node.else_block:
                self.branch(node)
            case _:
                refuse(self.line, "this statement is not in the Clifford part of OpenQASM 2. Remove it.")

    def declare(self, kind: str, name: str, size: Any) -> None:
        start = sum(map(len, self.registers[kind].values()))
        count = int(self.number(size, {})) if size else 1
        if name in self.registers[kind] or not 0 < count <= MAX_COMPONENTS - start:
            refuse(
                self.line,
                f"register {name} must have a new name, and registers hold 1 to {MAX_COMPONENTS} bits.",
            )
        self.registers[kind][name] = range(start, start + count)

    def bits(self, kind: str, node: Any) -> range:
        name = getattr(getattr(node, "name", None), "name", getattr(node, "name", "?"))
        if name not in self.registers[kind]:
            refuse(self.line, f"{quoted(name)} is not a declared {kind}. Declare it first.")
        register = self.registers[kind][name]
        if not hasattr(node, "indices"):
            return register
        plain = len(node.indices) == 1 and isinstance(node.indices[0], list) and len(node.indices[0]) == 1
        index = self.number(node.indices[0][0], {}) if plain else -1
        if index not in range(len(register)):
            refuse(self.line, f"an index of {name} must be one whole number in 0..{len(register) - 1}.")
        return register[int(index) : int(index) + 1]

    def broadcast(self, operands: Sequence[range]) -> list[tuple[int, ...]]:
        size = max(map(len, operands))
        if any(len(operand) not in (1, size) for operand in operands):
            refuse(self.line, "these registers differ in size. Index them one by one.")
        return [tuple(operand[index % len(operand)] for operand in operands) for index in range(size)]

    def branch(self, node: Any) -> None:
        test = node.condition
        is_equality = getattr(getattr(test, "op", None), "name", "") == "=="
        if not is_equality or len(bit := self.bits("creg", test.lhs)) > 1 or self.number(test.rhs, {}) != 1:
            refuse(self.line, "a condition must test that a register of one bit is 1, as in if(c==1).")
        for statement in node.if_block if bit[0] in self.written else ():
            self.run(statement, f"rec[{self.written[bit[0]] - self.results}]")

    def number(self, node: Any, names: Mapping[str, float]) -> float:
        with contextlib.suppress(ArithmeticError, KeyError, RecursionError):
            match type(node).__name__:
                case "IntegerLiteral" | "FloatLiteral" if math.isfinite(node.value):
                    return float(node.value)
                case "Identifier":
                    return {"pi": math.pi, "π": math.pi, **names}[node.name]
                case "UnaryExpression" if node.op.name == "-":
                    return -self.number(node.expression, names)
                case "BinaryExpression":
                    value = _ARITHMETIC[node.op.name](
                        self.number(node.lhs, names), self.number(node.rhs, names)
                    )
                    if math.isfinite(value):
                        return float(value)
        return refuse(self.line, "a number here must be finite arithmetic (+ - * /) in numbers and pi.")

    def gate(
        self, name: str, angles: list[float], qubits: Sequence[int], control: str | None, depth: int
    ) -> None:
        self.steps += 1
        if depth > _MAX_NESTING or self.steps > MAX_COMPONENTS:
            raise LimitError(
                f"line {self.line}: gate {name} unfolds past the limit of {MAX_COMPONENTS} operations."
            )
        if name in self.gates and name not in _FIXED:
            self.unfold(self.gates[name], angles, qubits, control, depth)
            return
        found = _stim_name(name.lower(), angles)
        if found is None:
            shown = name + f"({', '.join(f'{angle:.6g}' for angle in angles)})" * bool(angles)
            refuse(
                self.line, f"{shown} is not a known Clifford gate, and only Clifford circuits are analysed."
            )
        if len(qubits) != 1 + stim.gate_data(found).is_two_qubit_gate:
            refuse(self.line, f"{name} cannot act on {len(qubits)} qubits.")
        if control and found not in ("X", "Y", "Z"):
            refuse(self.line, "only x, y and z may depend on a result.")
        self.emit(f"C{found} {control}" if control else found, *qubits)

    def unfold(
        self, gate: Any, angles: list[float], qubits: Sequence[int], control: str | None, depth: int
    ) -> None:
        if (len(gate.arguments), len(gate.qubits)) != (len(angles), len(qubits)):
            refuse(
                self.line,
                f"{gate.name.name} takes {len(gate.arguments)} angles and {len(gate.qubits)} qubits.",
            )
        names = {one.name: angle for one, angle in zip(gate.arguments, angles)}
        wires = {one.name: qubit for one, qubit in zip(gate.qubits, qubits)}
        for node in (node for node in gate.body if type(node).__name__ != "QuantumBarrier"):
            own = [wires.get(str(one.name), -1) for one in getattr(node, "qubits", [])]
            if type(node).__name__ != "QuantumGate" or node.modifiers or -1 in own:
                refuse(node.span.start_line, "a gate's body may only apply gates to the gate's own qubits.")
            self.gate(
                node.name.name, [self.number(one, names) for one in node.arguments], own, control, depth + 1
            )


def _stim_name(name: str, angles: list[float]) -> str | None:
    if not angles:
        return _FIXED.get(name)
    if name in _AS_U3 and len(angles) == _AS_U3[name].count(None):
        given = iter(angles)
        theta, phi, lam = (next(given) if fixed is None else fixed for fixed in _AS_U3[name])
        if _quarter_turns(theta) in (0, 2):  # Then only the other angles' sum, or difference, matters.
            phi, lam = (phi - lam if _quarter_turns(theta) else phi + lam), 0
        turns = [_quarter_turns(angle) for angle in (phi, theta, lam)]
        return None if None in turns else _one_qubit_name(*turns)
    turn = _quarter_turns(angles[0])
    return (
        _BY_QUARTER_TURNS[name][turn]
        if name in _BY_QUARTER_TURNS and len(angles) == 1 and turn is not None
        else None
    )


def _quarter_turns(angle: float) -> int | None:
    turns = angle / (math.pi / 2)
    return round(turns) % 4 if abs(turns) < 1e6 and abs(turns - round(turns)) < 1e-6 else None


@functools.cache
def _one_qubit_name(phi: int, theta: int, lam: int) -> str:
    z, y = (stim.Tableau.from_named_gate(name) for name in ("S", "SQRT_Y"))
    wanted = z**phi * y**theta * z**lam
    return next(
        name
        for name, gate in stim.gate_data().items()
        if gate.is_unitary and gate.is_single_qubit_gate and gate.tableau == wanted
    )
