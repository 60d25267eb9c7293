"""Runs OpenQASM's statements, with each result as an unknown bit."""

from collections.abc import Collection, Sequence
from typing import Any

import sympy

from q1sym.base.errors import InputError, LimitError, quoted
from q1sym.base.spelling import counted
from q1sym.circuit.components import Delay
from q1sym.formats.qasm.calls import MAX_NESTING, GateCaller
from q1sym.formats.qasm.classical.expressions import Expressions
from q1sym.formats.qasm.classical.logic import ONE, Word
from q1sym.formats.qasm.classical.numbers import Classical
from q1sym.formats.qasm.classical.operators import Content, as_duration
from q1sym.formats.qasm.classical.storage import Declared, Storage, Variable
from q1sym.formats.qasm.flow import NO_JUMPS, ControlFlow, Jumps
from q1sym.formats.qasm.native import join_subroutine
from q1sym.formats.qasm.output import STATEMENT_COST, Output, qubits_of
from q1sym.formats.qasm.syntax import QasmStatement, kind_of


class Interpreter:
    """What it runs goes to its `output`. The definitions that are `native` are one operation each."""

    def __init__(self, native: Collection[str]) -> None:
        self._native = native
        self.output = Output()
        self.storage = Storage(self.output)
        self._expressions = Expressions(self.storage, self.output, self._call)
        self.gates = GateCaller(self._expressions, self.storage, self.output, native)
        self.flow = ControlFlow(self._expressions, self.storage, self.output, self._run)
        self._subroutines: dict[str, QasmStatement] = {}
        self._returned: list[Declared] = []
        """Where each running subroutine puts its value."""
        self._line, self._is_main = 0, True

    def run_statement(self, statement: QasmStatement, is_main: bool) -> None:
        """Run one statement of a file. Only those of the main file give instructions their lines."""
        self._expressions.statement, self._is_main = statement, is_main
        self.output.earn(len(statement.words))
        try:
            self._run(statement.tree)
        except InputError as error:
            raise type(error)(f"line {self._line}: {error}") from None
        except RecursionError:
            raise LimitError(f"line {self._line}: this is nested too deeply. Split it.") from None

    def _run(self, node: Any) -> Jumps:
        """What a subroutine does has the line of its call."""
        outer = self._line, self.output.line
        if not self._returned:
            self._line = self._expressions.statement.line_of(node)
            self.output.line = self._line if self._is_main else self.output.line
        self.output.compute(STATEMENT_COST)
        jumps = self._jumps_of(node)
        self._line, self.output.line = outer
        return jumps

    def _jumps_of(self, node: Any) -> Jumps:
        match kind_of(node):
            case "BranchingStatement":
                return self.flow.branch(node)
            case "SwitchStatement":
                return self.flow.switch(node)
            case "ForInLoop":
                return self.flow.for_loop(node)
            case "WhileLoop":
                return self.flow.while_loop(node)
            case "CompoundStatement":
                return self.flow.block(node.statements)
            case "Box":
                return self._box(node)
            case "ContinueStatement":
                return Jumps(ONE)
            case "BreakStatement":
                return Jumps(ONE, ONE)
            case "ReturnStatement":
                if node.expression:
                    self._assign(self._returned[-1], node.expression)
                return Jumps(ONE, ONE, ONE)
        self._perform(node)
        return NO_JUMPS

    def _perform(self, node: Any) -> None:
        expressions = self._expressions
        match kind_of(node):
            case "QuantumGate" | "QuantumPhase":
                self.gates.run(node)
            case "QuantumBarrier":
                self._barrier(node.qubits)
            case "DelayInstruction":
                self._barrier(node.qubits, as_duration(expressions.value(node.duration)))
            case "QuantumReset":
                qubits = expressions.qubits(node.qubits)
                self.output.spend(len(qubits))
                if qubits:
                    self.output.emit("R", *([qubit] for qubit in qubits))
            case "QuantumMeasurementStatement" if kind_of(node.measure) == "QuantumMeasurement":
                if node.target:
                    self._assign(expressions.target(node.target), node.measure)
                else:
                    expressions.value(node.measure)
            case "ClassicalAssignment" if node.op.name == "=":
                self._assign(expressions.target(node.lvalue), node.rvalue)
            case "ClassicalAssignment":
                sign, old = node.op.name.removesuffix("="), expressions.value(node.lvalue)
                self.storage.store(
                    expressions.target(node.lvalue), expressions.operated(sign, old, node.rvalue)
                )
            case "ExpressionStatement" if kind_of(node.expression) == "FunctionCall":
                if self._call(node.expression) is None:
                    name = expressions.name(node.expression.name)
                    raise InputError(
                        f"{quoted(name)} is no subroutine. Define it, or give this gate its qubits."
                    )
            case _:
                self._declare(node)

    def _declare(self, node: Any) -> None:
        expressions, scope = self._expressions, self.storage.scope
        match kind_of(node):
            case "QubitDeclaration":
                self.storage.declare_qubits(expressions.name(node.qubit), expressions.size(node.size))
            case "ClassicalDeclaration" | "IODeclaration":
                name = expressions.name(node.identifier)
                declared = self._new(name, node.type)
                if initial := getattr(node, "init_expression", None):
                    self._assign(declared, initial)
                scope.declare(name, declared)
            case "ConstantDeclaration":
                content = expressions.converter(node.type)(expressions.value(node.init_expression))
                scope.declare(expressions.name(node.identifier), Variable(content))
            case "AliasStatement" if expressions.names_qubits(node.value):
                self.storage.name_qubits(expressions.name(node.target), expressions.qubits(node.value))
            case "AliasStatement":
                scope.declare(expressions.name(node.target), expressions.slots(node.value))
            case "QuantumGateDefinition":
                self.gates.define(expressions.statement)
            case "SubroutineDefinition":
                self._subroutines[expressions.name(node.name)] = expressions.statement
                self.gates.names.add(expressions.name(node.name))
            case _:
                raise InputError("this statement is not in the part of OpenQASM that is read. Remove it.")

    def _new(self, name: str, declared: Any) -> Declared:
        """A variable of a type, which starts at 0."""
        if kind_of(declared) == "BitType":
            return self.storage.new_bits(name, self._expressions.size(declared.size))
        zero = Delay() if kind_of(declared) == "DurationType" else Classical(sympy.S.Zero)
        return self.storage.new_variable(self._expressions.converter(declared), zero)

    def _assign(self, target: Declared, source: Any) -> None:
        if kind_of(source) != "QuantumMeasurement" or isinstance(target, Variable):
            self.storage.store(target, self._expressions.value(source))
            return
        qubits = self._expressions.qubits(source.qubit)
        if len(qubits) != len(target):
            raise InputError(
                f"this measures {counted(len(qubits), 'qubit')} into {counted(len(target), 'bit')}. "
                "Give one bit each."
            )
        self.output.require_room(len(qubits))
        for qubit, slot in zip(qubits, target):
            self.storage.store([slot], Word((self.output.measure(qubit, slot.name),)))

    def _barrier(self, operands: Sequence[Any], delay: Delay | None = None) -> None:
        """Pytket's may name bits too."""
        registers = list(map(self._expressions.qubits, filter(self._expressions.names_qubits, operands)))
        self.output.require_room(sum(map(len, registers)))
        if any(registers) or not operands:
            self.output.barrier([qubit for register in registers for qubit in register], delay)

    def _box(self, node: Any) -> Jumps:
        """Nothing moves across its edges."""
        if node.duration:
            raise InputError("a box with a duration is not read. Write its waits as delays.")
        start = len(self.output.instructions)
        jumps = self.flow.block(node.body)
        inside = self.output.take_since(start)
        qubits = sorted({qubit for item in inside for qubit in qubits_of(item)})
        if qubits:
            self.output.barrier(qubits)
        self.output.instructions += inside
        if qubits:
            self.output.barrier(qubits)
        return jumps

    def _call(self, node: Any) -> Content | None:
        """Run a subroutine, if the name is that of one. One without a value gives no bits."""
        expressions, name = self._expressions, self._expressions.name(node.name)
        if name not in self._subroutines:
            return None
        definition = self._subroutines[name]
        if len(self._returned) > MAX_NESTING:
            raise InputError(f"subroutines may lie at most {MAX_NESTING} deep. Write {name} out.")
        if len(node.arguments) != len(definition.tree.arguments):
            raise InputError(f"{name} takes {counted(len(definition.tree.arguments), 'argument')}.")
        given = [
            expressions.qubits(argument)
            if kind_of(parameter) == "QuantumArgument"
            else expressions.value(argument)
            for parameter, argument in zip(definition.tree.arguments, node.arguments)
        ]
        outer = expressions.statement, self.storage.scope
        expressions.statement, self.storage.scope = definition, self.storage.outermost.inner()
        content = self._run_subroutine(name, given)
        expressions.statement, self.storage.scope = outer
        return content

    def _run_subroutine(self, name: str, given: Sequence[Any]) -> Content:
        expressions, tree = self._expressions, self._subroutines[name].tree
        qubits: list[int] = []
        for parameter, argument in zip(tree.arguments, given):
            own_name = expressions.name(parameter.name)
            if kind_of(parameter) != "QuantumArgument":
                declared = self._new(own_name, parameter.type)
                self.storage.store(declared, argument)
                self.storage.scope.declare(own_name, declared)
            elif len(argument) == expressions.size(parameter.size):
                self.storage.name_qubits(own_name, argument)
                qubits += argument
            else:
                raise InputError(
                    f"{own_name} of {name} is given {counted(len(argument), 'qubit')}. Match its size."
                )
        returned = self._new(name, tree.return_type) if tree.return_type else []
        start = len(self.output.instructions)
        self._returned.append(returned)
        self.flow.block(tree.body)
        self._returned.pop()
        if name in self._native:
            join_subroutine(name, qubits, start, self.output)
        elif not self._returned and len(self.output.instructions) > start + 1:
            self.gates.expanded[name] = None
        return (
            returned.content if isinstance(returned, Variable) else Word(tuple(slot.bit for slot in returned))
        )
