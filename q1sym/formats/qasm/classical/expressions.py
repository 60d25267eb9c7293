"""Expressions as values, and operands as the qubits or bits that they name."""

import functools
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import sympy

from q1sym.base.algebra.expressions import rational
from q1sym.base.errors import InputError, quoted
from q1sym.base.numbers import NUMBER, exact_number
from q1sym.circuit.components import Delay
from q1sym.formats.qasm.classical import operators
from q1sym.formats.qasm.classical.logic import ONE, ZERO, Bit, Word, constant
from q1sym.formats.qasm.classical.numbers import MAX_WIDTH, NOT_A_NUMBER, Classical, Kind, cast, function
from q1sym.formats.qasm.classical.operators import Content, as_number, as_word, truth
from q1sym.formats.qasm.classical.storage import Converter, Declared, Slot, Storage, Variable
from q1sym.formats.qasm.output import Output
from q1sym.formats.qasm.stim_export import MISSPELT
from q1sym.formats.qasm.syntax import QasmStatement, kind_of

_Item = TypeVar("_Item")
_CONSTANTS = {name: Variable(Classical(sympy.pi)) for name in ("pi", "π")}
_CONSTANTS |= {name: Variable(Classical(2 * sympy.pi)) for name in ("tau", "τ")}
_TYPES = {"IntType": Kind.INT, "UintType": Kind.UINT, "FloatType": Kind.FLOAT, "AngleType": Kind.ANGLE}
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "µs": 10**6, "ns": 10**9}
_OTHER_BASE = re.compile(r"0[xXbBo].{1,256}")
_MAX_LOOP_VALUE = 10**9


class Load(NamedTuple):
    """Bits that an expression has read under a name, and whether anything has written them."""

    name: str
    bits: Sequence[Bit]
    is_written: bool


class Expressions:
    """Reads the nodes of the running `statement`. `call` runs a subroutine, or gives None for another name.

    `loads` gathers the bits that are read, while it is a list.
    """

    statement: QasmStatement

    def __init__(self, storage: Storage, output: Output, call: Callable[[Any], Content | None]) -> None:
        self._storage, self._output, self._call = storage, output, call
        self.loads: list[Load] | None = None

    def name(self, node: Any) -> str:
        """The name at an identifier, or at the start of an indexed one."""
        while kind_of(node) == "IndexExpression":
            node = node.collection
        return self.statement.name(node)

    def value(self, node: Any) -> Content:
        """The exact value of an expression, with its type."""
        version = self.statement.version
        match kind_of(node):
            case "IntegerLiteral":
                return _numeral(self.statement.words[node.value], version)
            case "BooleanLiteral":
                return Word((constant(node.value),))
            case "DurationLiteral":
                return _duration(self.statement.words[int(node.value)])
            case "Identifier" | "IndexExpression" | "IndexedIdentifier":
                return self._loaded(node)
            case "UnaryExpression":
                return operators.unary(node.op.name, self.value(node.expression), version)
            case "BinaryExpression":
                return self._chain(node)
            case "Cast":
                return self.converter(node.type)(self.value(node.argument))
            case "QuantumMeasurement":
                return Word(tuple(self._output.measure(qubit, "result") for qubit in self.qubits(node.qubit)))
            case "FunctionCall" if (returned := self._call(node)) is not None:
                return returned
            case "FunctionCall" if len(node.arguments) == 1:
                return function(self.name(node.name), as_number(self.value(node.arguments[0])))
        raise InputError(NOT_A_NUMBER)

    def _chain(self, node: Any) -> Content:
        """A long sum leans to the left, too far for recursion."""
        operations = []
        while kind_of(node) == "BinaryExpression":
            operations.append(node)
            node = node.lhs
        left = self.value(node)
        for operation in reversed(operations):
            left = self.operated(operation.op.name, left, operation.rhs)
        return left

    def operated(self, sign: str, left: Content, right: Any) -> Content:
        """The value of `left sign right`, where the right operand is still a node."""
        if sign not in ("&&", "||"):
            found = operators.binary(sign, left, self.value(right), self.statement.version)
            self._output.compute(len(found.bits) if isinstance(found, Word) else 1)
            return found
        is_open = truth(left) if sign == "&&" else ~truth(left)
        if is_open == ZERO and not self.loads:
            return Word((truth(left),))
        with self._output.under(*([] if is_open == ONE else [is_open])):
            other = truth(self.value(right))
        return Word((truth(left) & other if sign == "&&" else truth(left) | other,))

    def real(self, node: Any) -> sympy.Expr:
        """The exact value of a gate's argument."""
        return cast(as_number(self.value(node)), Kind.FLOAT).number

    def whole(self, node: Any, what: str) -> int:
        """The value of an expression that must be a whole number."""
        if kind_of(node) == "IntegerLiteral":
            text = self.statement.words[node.value]
            if text.isdigit() and len(text) < 20:
                return int(text)
        number = as_number(self.value(node)).number
        if not number.is_Integer:
            raise InputError(f"{what} must be a whole number, but is {quoted(number)}.")
        return int(number)

    def size(self, node: Any) -> int:
        """A register's size, which may be left out."""
        return 1 if node is None else self.whole(node, "a size")

    def converter(self, declared: Any) -> Converter:
        """What gives a value the type that a declaration, a loop or a cast names."""
        match kind_of(declared):
            case "BoolType":
                return lambda content: Word((truth(content),))
            case "DurationType":
                return operators.as_duration
        width = declared.size and self.size(declared.size)
        if width is not None and not 1 <= width <= MAX_WIDTH:
            raise InputError(f"a type's size must be a whole number in 1..{MAX_WIDTH}.")
        if kind_of(declared) == "BitType":
            return lambda content: as_word(content).fitted(width or 1)
        return functools.partial(operators.as_type, _TYPES[kind_of(declared)], width)

    def loop_values(self, node: Any) -> Sequence[int]:
        """What a loop runs over: a set, or a range with both its ends."""
        if kind_of(node) == "DiscreteSet":
            return [self.whole(value, "a loop's value") for value in node.values]
        if kind_of(node) != "RangeDefinition" or not (node.start and node.end):
            raise InputError("a loop must run over whole numbers, like [0:3], [0:2:6] or {1, 4}.")
        return self._range(node, *(self.whole(end, "the end of a range") for end in (node.start, node.end)))

    def _range(self, node: Any, first: int, last: int) -> range:
        step = self.whole(node.step, "a step") if node.step else 1
        if not step or max(abs(first), abs(last)) > _MAX_LOOP_VALUE:
            raise InputError("a range must run over whole numbers, like [0:3] or [0:2:6].")
        return range(first, last + (1 if step > 0 else -1), step)

    def names_qubits(self, node: Any) -> bool:
        """Whether an operand that may be of either kind is made of qubits."""
        while kind_of(node) == "Concatenation":
            node = node.lhs
        name, scope = self.name(node), self._storage.scope
        return name in scope.qubits or name not in scope.variables

    def qubits(self, node: Any) -> Sequence[int]:
        """The qubits that an operand names."""
        return self._items(node, self._storage.qubits)

    def target(self, node: Any) -> Declared:
        """What an assignment writes."""
        declared = self._declared(self.name(node))
        return (
            declared if isinstance(declared, Variable) and kind_of(node) == "Identifier" else self.slots(node)
        )

    def slots(self, node: Any) -> Sequence[Slot]:
        """The bits that an operand names."""

        def register(name: str) -> Sequence[Slot]:
            declared = self._declared(name)
            if isinstance(declared, Variable):
                raise InputError(f"{quoted(name)} is no register of bits. Declare it as one.")
            return declared

        return self._items(node, register)

    def _declared(self, name: str) -> Declared:
        variables = self._storage.scope.variables
        for declared in (variables.get(name), _CONSTANTS.get(name), variables.get(MISSPELT.get(name, ""))):
            if declared is not None:
                return declared
        if name.startswith('"'):
            return Variable(Word(tuple(constant(digit == "1") for digit in name[::-1] if digit in "01")))
        raise InputError(
            f"{quoted(name)} is not a declared creg or number. Declare it before its arithmetic."
        )

    def _loaded(self, node: Any) -> Content:
        whole = node
        while kind_of(whole) == "IndexExpression":
            whole = whole.collection
        if kind_of(whole) not in ("Identifier", "IndexedIdentifier"):
            return Word(tuple(self._indexed(self._bits_of(node.collection), node.index, "this value")))
        name = self.name(node)
        declared = self._declared(name)
        if isinstance(declared, Variable):
            content, is_written = declared.content, True
            if kind_of(node) != "Identifier":
                content = Word(tuple(self._items(node, lambda _: self._bits_of(whole))))
            is_noted = isinstance(content, Word) and content.number is None
        else:
            slots = self.slots(node)
            self._output.compute(len(slots))
            content = Word(tuple(self._output.as_seen(slot.bit) for slot in slots))
            is_written, is_noted = any(slot.line is not None for slot in slots), True
        if is_noted and self.loads is not None:
            self.loads.append(Load(name, as_word(content).bits, is_written))
        return content

    def _bits_of(self, node: Any) -> Sequence[Bit]:
        content = self.value(node)
        word = as_word(content)
        return (word.fitted(content.width or MAX_WIDTH) if isinstance(content, Classical) else word).bits

    def _items(self, node: Any, register: Callable[[str], Sequence[_Item]]) -> Sequence[_Item]:
        match kind_of(node):
            case "Concatenation":
                first, second = self._items(node.lhs, register), self._items(node.rhs, register)
                self._output.compute(len(first) + len(second))
                return [*first, *second]
            case "IndexExpression":
                return self._indexed(self._items(node.collection, register), node.index, self.name(node))
        name = self.statement.name(node)
        items = register(name)
        for index in getattr(node, "indices", ()):
            items = self._indexed(items, index, name)
        return items

    def _indexed(self, items: Sequence[_Item], index: Any, name: str) -> Sequence[_Item]:
        def place(node: Any, default: int = 0) -> int:
            number = default if node is None else self.whole(node, f"an index of {name}")
            least = -len(items) if self.statement.version == 3 else 0
            if not least <= number < len(items):
                raise InputError(f"an index of {name} must be a whole number in 0..{len(items) - 1}.")
            return number % len(items)

        if kind_of(index) == "DiscreteSet":
            return [items[place(node)] for node in index.values]
        if len(index) != 1:
            raise InputError(f"{name} takes one index. For several of its bits, write them like [{{0, 2}}].")
        (node,) = index
        if kind_of(node) != "RangeDefinition":
            return [items[place(node)]]
        first, last = 0, len(items) - 1
        if node.step and self.whole(node.step, "a step") < 0:
            first, last = last, first
        places = self._range(node, place(node.start, first), place(node.end, last))
        self._output.compute(len(places))
        return [items[one] for one in places]


@functools.lru_cache(maxsize=4096)
def _numeral(text: str, version: int) -> Classical:
    if _OTHER_BASE.fullmatch(text):
        return Classical(sympy.Integer(int(text, 0)), Kind.NUMERAL)
    kind = Kind.NUMERAL if version == 3 and text.isdigit() else Kind.FLOAT
    return Classical(rational(exact_number("a number", text)), kind)


def _duration(text: str) -> Delay:
    unit = re.sub(NUMBER, "", text).strip()
    amount: Fraction = exact_number("a duration", text.removesuffix(unit))
    return Delay(samples=amount) if unit == "dt" else Delay(seconds=amount / _PER_SECOND[unit])
