"""Calls of gates as instructions: definitions are unfolded, and modifiers applied."""

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import stim
import sympy

from q1sym.base.errors import InputError, LimitError, quoted
from q1sym.circuit.components import Delay
from q1sym.formats.gates import ROTATION_GATES
from q1sym.formats.qasm import unitaries
from q1sym.formats.qasm.braket import add_noise
from q1sym.formats.qasm.classical.expressions import Expressions
from q1sym.formats.qasm.classical.numbers import Classical
from q1sym.formats.qasm.classical.operators import as_duration, fraction_of
from q1sym.formats.qasm.classical.storage import Storage, Variable
from q1sym.formats.qasm.gates import BuiltIn, as_u3, built_in, fixed_gates, half_turns
from q1sym.formats.qasm.native import join_gate
from q1sym.formats.qasm.output import Output
from q1sym.formats.qasm.syntax import PRAGMA, QasmStatement, kind_of
from q1sym.formats.qasm.unitaries import Unitary

MAX_NESTING = 50
_MAX_EXPONENT = 10**6
_MAX_ARITY = 5
_INSTRUCTIONS = frozenset({*ROTATION_GATES, *stim.gate_data()})
_PHASE_IN_DISPUTE = ("U2", "U3")
_DELAY_OF_2 = re.compile(r"delay(_[0-9]+)?")
"""Qiskit writes a delay in version 2 as an opaque gate, with no unit, and reads it back in dt."""


class GateCall(NamedTuple):
    """A gate at work, `inside` some definitions. Its first qubits must have the values in `controls`.

    It is raised to each of its `exponents` in turn.
    """

    name: str
    radians: tuple[sympy.Expr, ...]
    qubits: tuple[int, ...] = ()
    controls: tuple[bool, ...] = ()
    exponents: tuple[sympy.Expr, ...] = ()
    inside: tuple[str, ...] = ()


class GateCaller:
    """The defined gates that are `native` are one noisy gate each. Those `expanded` are several."""

    def __init__(
        self, expressions: Expressions, storage: Storage, output: Output, native: Collection[str]
    ) -> None:
        self._expressions, self._storage, self._output, self._native = expressions, storage, output, native
        self.names: set[str] = set()
        self.expanded: dict[str, None] = {}
        self._definitions: dict[str, QasmStatement] = {}
        self._unfolded_sizes: dict[str, int] = {}
        self._is_in_native = False

    def define(self, definition: QasmStatement) -> None:
        """Keep a gate's definition."""
        name = definition.name(definition.tree.name)
        calls = [
            definition.name(node.name) for node in definition.tree.body if kind_of(node) == "QuantumGate"
        ]
        self.names.add(name)
        self._definitions[name] = definition
        self._unfolded_sizes[name] = sum(
            1 + self._unfolded_sizes.get(call, 0) for call in calls if call != name
        )

    def run(self, node: Any) -> None:
        """Apply a gate to its operands. Registers take it place by place."""
        call = self._written(node)
        operands = [self._expressions.qubits(operand) for operand in node.qubits]
        size = max(map(len, operands), default=1) if all(operands) else 0
        if any(len(operand) not in (1, size) for operand in operands):
            raise InputError("these registers differ in size. Index them one by one.")
        for index in range(size):
            self._apply(call._replace(qubits=tuple(operand[index % len(operand)] for operand in operands)))

    def _written(self, node: Any) -> GateCall:
        """A call without its qubits."""
        expressions = self._expressions
        if kind_of(node) == "QuantumPhase":
            call = GateCall("gphase", (expressions.real(node.argument),))
        elif getattr(node, "duration", None):
            raise InputError("a gate's duration is not read from the circuit. Give it in the noise file.")
        else:
            call = GateCall(expressions.name(node.name), tuple(map(expressions.real, node.arguments)))
        for modifier in node.modifiers:
            word, argument = modifier.modifier.name, modifier.argument
            if word in ("ctrl", "negctrl"):
                count = expressions.whole(argument, "a number of controls") if argument else 1
                if not 1 <= count <= len(node.qubits):
                    raise InputError(f"{word}({quoted(count)}) must count from 1, and have a qubit for each.")
                call = call._replace(controls=call.controls + (word == "ctrl",) * count)
                continue
            exponent = expressions.real(argument) if word == "pow" else sympy.S.NegativeOne
            if not exponent.is_Rational or abs(exponent) > _MAX_EXPONENT:
                raise InputError(f"pow takes a decimal or a fraction, of size {_MAX_EXPONENT} at most.")
            call = call._replace(exponents=(exponent, *call.exponents))
        return call

    def _defined_name(self, call: GateCall) -> str | None:
        """The user's definition that a call means. U and CX are part of the language, so keep their case."""
        spellings = [call.name] if call.name in ("U", "CX") else [call.name, call.name.lower()]
        for name in spellings:
            if name in self._definitions and name not in call.inside:
                return name
        return None

    def _apply(self, call: GateCall) -> None:
        self._output.spend(1)
        if len(set(call.qubits)) < len(call.qubits):
            raise InputError(f"{call.name} is given one qubit twice. Check its operands.")
        if name := self._defined_name(call):
            is_native = name in self._native and not self._is_in_native
            (self._apply_as_one if is_native else self._unfold)(name, call)
        elif call.name.startswith(PRAGMA) and not (call.inside or call.controls or call.exponents):
            add_noise(call.name.removeprefix(PRAGMA), call.qubits, self._output)
        elif gate := built_in(call.name, len(call.radians)):
            self.names.add(call.name)
            self._apply_built_in(gate, call)
        elif _DELAY_OF_2.fullmatch(call.name) and len(call.radians) == 1:
            self._barrier(call.qubits, as_duration(Delay(samples=fraction_of(call.radians[0]))))
        else:
            raise InputError(f"{quoted(call.name)} is not a known gate. Define it first, from known ones.")

    def _barrier(self, qubits: Sequence[int], delay: Delay | None = None) -> None:
        """A native gate is one step, whatever its definition holds."""
        if not self._is_in_native:
            self._output.barrier(qubits, delay)

    def _apply_built_in(self, gate: BuiltIn, call: GateCall) -> None:
        _require_shape(call, gate.angles, gate.arity)
        if call.controls or call.exponents:
            self._emit_unitary(self._modified(gate, call), call.qubits, written="")
        elif radians := as_u3(gate, call.radians):
            self._output.emit("U3", call.qubits, angles=half_turns("U3", radians), gate=call.name)
        elif gate.name in _INSTRUCTIONS:
            self._output.emit(
                gate.name, call.qubits, angles=half_turns(gate.name, call.radians), gate=call.name
            )
        else:
            self._emit_unitary(gate.unitary(*half_turns(gate.name, call.radians)), call.qubits, call.name)

    def _modified(self, gate: BuiltIn, call: GateCall) -> Unitary:
        if len(call.qubits) > _MAX_ARITY:
            raise LimitError(
                f"with its controls this gate has {len(call.qubits)} qubits, but may have {_MAX_ARITY}. "
                "Write it as smaller gates."
            )
        if call.controls and gate.name in _PHASE_IN_DISPUTE:
            raise InputError(
                f"tools give {call.name} different global phases, so they differ on its controlled form. "
                "Write it as cu, or in rz, ry and gphase."
            )
        unitary = gate.unitary(*half_turns(gate.name, call.radians))
        for exponent in call.exponents:
            if len(unitary) > 1:
                self._output.require_room(len(unitary) * abs(_whole_power(call.name, [exponent])))
            unitary = unitaries.power(unitary, exponent)
        for value in reversed(call.controls):
            unitary = unitaries.controlled(unitary, value)
        return unitary

    def _emit_unitary(self, unitary: Unitary, qubits: Sequence[int], written: str) -> None:
        """One gate to a noise model: a known one, one rotation, or free rotations and a noisy identity."""
        if not qubits:
            return
        if (name := fixed_gates().get(unitary, "")) in _INSTRUCTIONS:
            self._output.emit(name, qubits, gate=written)
            return
        turns = unitaries.rotations(unitary)
        self._output.spend(len(turns))
        if len(turns) == 1 and "I" not in turns[0][0]:
            self._emit_rotation(*turns[0], qubits, gate=written)
            return
        for pauli, angle in turns:
            self._emit_rotation(pauli, angle, qubits, is_free=True)
        written = written or "modified gate"
        if len(qubits) <= 2:
            self._output.emit("I" * len(qubits), qubits, gate=written)
        else:
            self._emit_rotation("Z" * len(qubits), sympy.S.Zero, qubits, gate=written)

    def _emit_rotation(self, pauli: str, angle: sympy.Expr, qubits: Sequence[int], **fields: Any) -> None:
        letters = {qubit: letter for qubit, letter in zip(qubits, pauli) if letter != "I"}
        name = "R_" + "".join(letters.values())
        if name in ROTATION_GATES:
            self._output.emit(name, list(letters), angles=(angle,), **fields)
        else:
            targets = [stim.target_pauli(qubit, letter) for qubit, letter in letters.items()]
            self._output.emit("R_PAULI", targets, angles=(angle,), **fields)

    def _apply_as_one(self, name: str, call: GateCall) -> None:
        start, self._is_in_native = len(self._output.instructions), True
        self._unfold(name, call)
        self._is_in_native = False
        join_gate(name, call.qubits, start, self._output)

    def _unfold(self, name: str, call: GateCall) -> None:
        """Each gate of the body takes the call's controls. A power repeats the body."""
        tree, size = self._definitions[name].tree, self._unfolded_sizes[name]
        _require_shape(call, len(tree.arguments), len(tree.qubits))
        self._output.require_room(size)
        if len(call.inside) > MAX_NESTING:
            raise InputError(f"definitions may lie at most {MAX_NESTING} deep. Write {name} out.")
        if not call.inside and name not in self._native and size > 1:
            self.expanded[name] = None
        body, exponents = self._body(name, call), call.exponents
        if len(body) > 1:
            times = _whole_power(name, call.exponents)
            self._output.require_room(len(body) * abs(times))
            body = (body if times > 0 else body[::-1]) * abs(times)
            exponents = () if times > 0 else (sympy.S.NegativeOne,)
        for inner in body:
            if not isinstance(inner, GateCall):
                self._barrier(inner)
                continue
            qubits = call.qubits[: len(call.controls)] + inner.qubits
            controls, inside = call.controls + inner.controls, (*call.inside, name)
            self._apply(
                GateCall(inner.name, inner.radians, qubits, controls, inner.exponents + exponents, inside)
            )

    def _body(self, name: str, call: GateCall) -> list[GateCall | Sequence[int]]:
        """The calls of a definition, and the qubits of its barriers."""
        definition, own_qubits = self._definitions[name], call.qubits[len(call.controls) :]
        outer = self._expressions.statement, self._storage.scope
        self._expressions.statement, self._storage.scope = definition, self._storage.outermost.inner()
        for parameter, number in zip(definition.tree.arguments, call.radians):
            self._storage.scope.variables[definition.name(parameter)] = Variable(Classical(number))
        wires = dict(zip(map(definition.name, definition.tree.qubits), own_qubits))
        body: list[GateCall | Sequence[int]] = []
        for node in definition.tree.body:
            if kind_of(node) not in ("QuantumGate", "QuantumPhase", "QuantumBarrier") or any(
                hasattr(operand, "indices") or definition.name(operand) not in wires
                for operand in node.qubits
            ):
                raise InputError(f"the body of {name} may only apply gates to the gate's own qubits.")
            qubits = tuple(wires[definition.name(operand)] for operand in node.qubits)
            if kind_of(node) == "QuantumBarrier":
                body.append(qubits or own_qubits)
            else:
                body.append(self._written(node)._replace(qubits=qubits))
        self._expressions.statement, self._storage.scope = outer
        return body


def _require_shape(call: GateCall, angles: int, arity: int) -> None:
    qubits = arity + len(call.controls)
    if (angles, qubits) != (len(call.radians), len(call.qubits)):
        raise InputError(f"{call.name} takes {angles} angles and {qubits} qubits.")


def _whole_power(name: str, exponents: Sequence[sympy.Expr]) -> int:
    if not all(exponent.is_Integer for exponent in exponents):
        raise InputError(
            f"{name} is a product of gates, so its power must be a whole number. Write this one as rotations."
        )
    return int(sympy.prod(exponents))
