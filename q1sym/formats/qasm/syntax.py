"""OpenQASM text as statements. The reference parser is slow, so it reads each shape of statement once.

In a shape, the k-th name or number of the statement is replaced by `wk` or by k.
"""

import contextlib
import functools
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import sympy

from q1sym.base.algebra.expressions import NAME, rational
from q1sym.base.errors import InputError, LimitError, quoted
from q1sym.base.numbers import NUMBER, exact_number
from q1sym.formats.instructions import refuse
from q1sym.formats.program import MAX_COMPONENTS
from q1sym.formats.qasm.values import ArithmeticProblem, Classical, Kind, arithmetic, cast, function, negative

_KEYWORDS = {"qreg", "creg", "gate", "opaque", "measure", "reset", "barrier", "if", "include"}
_DECLARATIONS = {"qubit", "bit"}
"""Version 2 lets registers have these names, but its writers also borrow the statements."""
_KEYWORDS_OF_3 = _DECLARATIONS | {"else", "for", "in", "const", "int", "uint", "float", "angle"}
_KEYWORDS_OF_3 |= {"true", "false", "gphase"}
_UNREAD_OF_3 = {"while", "switch", "break", "continue", "def", "defcal", "delay", "box", "let", "input"}
_UNREAD_OF_3 |= {"ctrl", "negctrl", "inv", "pow", "extern", "array"}
_TOKEN = re.compile(
    rf"(?P<blank>\s+|//[^\n]*|/\*.*?\*/)|(?P<number>{NUMBER})|(?P<name>{NAME}|\$[0-9]+)"
    r"""|(?P<string>"[^"\n]*"|'[^'\n]*')|->|[=!]=|\*\*|&&|\|\||.""",
    re.DOTALL,
)
_INVALID = "this is not valid OpenQASM. Look for a missing semicolon or bracket, here or just below."
_CONSTANTS = {name: Classical(sympy.pi) for name in ("pi", "π")}
_CONSTANTS |= {name: Classical(2 * sympy.pi) for name in ("tau", "τ")}
_TYPES = {"IntType": Kind.INT, "UintType": Kind.UINT, "FloatType": Kind.FLOAT, "AngleType": Kind.ANGLE}
_MAX_LOOP_VALUE = 10**9
_MAX_TOKENS = 200_000


class Statement(NamedTuple):
    """The syntax tree of a statement's shape, and the names and numbers that fill it."""

    tree: Any
    words: list[str]
    line: int
    version: int
    variables: Mapping[str, Classical] = MappingProxyType({})
    """The constants and loop variables that it can see."""

    def name(self, identifier: Any) -> str:
        """The name that stands at an identifier, or at an indexed one."""
        while not isinstance(identifier, str):
            if not hasattr(identifier, "name"):
                refuse(self.line, _INVALID)
            identifier = identifier.name
        if not identifier[1:].isdigit():
            refuse(self.line, _INVALID)
        return self.words[int(identifier[1:])]

    def whole_number(self, node: Any) -> int | None:
        """The value of an expression, if it is a whole number."""
        if type(node).__name__ == "IntegerLiteral":
            text = self.words[node.value]
            if text.isdigit() and len(text) < 20:
                return int(text)
        value = self.value(node).number
        return int(value) if value.is_Integer else None

    def loop_values(self, node: Any) -> Sequence[int]:
        """What a loop runs over: a set, or a range with both its ends."""
        is_range = type(node).__name__ == "RangeDefinition"
        parts = (
            [node.start, node.end, *filter(None, [node.step])]
            if is_range
            else getattr(node, "values", [None])
        )
        numbers = [number for part in parts if part and (number := self.whole_number(part)) is not None]
        if (
            len(numbers) < len(parts)
            or max(map(abs, numbers), default=0) > _MAX_LOOP_VALUE
            or (is_range and numbers[2:] == [0])
        ):
            refuse(self.line, "a loop must run over whole numbers, like [0:3], [0:2:6] or {1, 4}.")
        if not is_range:
            return numbers
        first, last, step, *_ = (*numbers, 1)
        return range(first, last + (1 if step > 0 else -1), step)

    def least_rounds(self, loop: Any) -> int:
        """The rounds of a loop, with those of the loops in it whose ranges are known beforehand."""
        try:
            rounds = len(self.loop_values(loop.set_declaration))
        except InputError:
            return 0
        known = {name: value for name, value in self.variables.items() if name != self.name(loop.identifier)}
        unknown = self._replace(variables=known)
        inner = (node for node in loop.block if type(node).__name__ == "ForInLoop")
        return rounds * (1 + sum(map(unknown.least_rounds, inner)))

    def number(self, node: Any, parameters: Mapping[str, sympy.Expr]) -> sympy.Expr:
        """The exact value of a gate's argument. The `parameters` of the gate around it are real."""
        variables = {**self.variables, **{name: Classical(number) for name, number in parameters.items()}}
        with self._arithmetic():
            return cast(self._replace(variables=variables)._value(node), Kind.FLOAT).number

    def value(self, node: Any) -> Classical:
        """The exact value of an expression, with its type."""
        with self._arithmetic():
            return self._value(node)

    def typed(self, value: Classical, declared: Any) -> Classical:
        """The value as the type that a constant, a loop or a cast names."""
        kind = _TYPES.get(type(declared).__name__)
        if kind is None:
            refuse(self.line, "a number must be an int, a uint, a float or an angle. Declare it as one.")
        with self._arithmetic():
            return cast(value, kind, declared.size and self._value(declared.size).number)

    @contextlib.contextmanager
    def _arithmetic(self) -> Iterator[None]:
        try:
            yield
        except ArithmeticProblem as problem:
            refuse(self.line, str(problem))
        except RecursionError:
            refuse(self.line, str(ArithmeticProblem()))

    def _value(self, node: Any) -> Classical:
        match type(node).__name__:
            case "IntegerLiteral":
                text = self.words[node.value]
                kind = Kind.NUMERAL if self.version == 3 and text.isdigit() else Kind.FLOAT
                return Classical(rational(exact_number(f"line {self.line}: a number", text)), kind)
            case "Identifier" if known := self.variables.get(name := self.name(node)) or _CONSTANTS.get(name):
                return known
            case "UnaryExpression" if node.op.name == "-":
                return negative(self._value(node.expression))
            case "BinaryExpression":
                return arithmetic(node.op.name, self._value(node.lhs), self._value(node.rhs))
            case "FunctionCall" if len(node.arguments) == 1:
                return function(self.name(node.name), self._value(node.arguments[0]))
            case "Cast":
                return self.typed(self._value(node.argument), node.type)
        raise ArithmeticProblem


class _Token(NamedTuple):
    """`kind` is number, name or string, or None for a sign."""

    text: str
    kind: str | None
    line: int


def _tokens(text: str) -> Iterator[_Token]:
    line = 1
    for match in _TOKEN.finditer(text):
        if match.lastgroup == "blank":
            line += match[0].count("\n")
        else:
            yield _Token(match[0], match.lastgroup, line)


def statements(text: str, version: int = 2) -> Iterator[Statement]:
    """The statements of a program that has no header. An opaque gate's declaration does nothing."""
    if text.count(";") > MAX_COMPONENTS:
        raise LimitError(
            f"it has {text.count(';')} statements, but the limit is {MAX_COMPONENTS}. Shorten it."
        )
    own: list[_Token] = []
    depth, is_in_set = 0, False
    for token, following in itertools.pairwise(itertools.chain(_tokens(text), [_Token("", None, 0)])):
        own.append(token)
        if len(own) > _MAX_TOKENS:
            raise LimitError(
                f"line {own[0].line}: this statement has over {_MAX_TOKENS} words and signs. Split it."
            )
        depth += (token.text == "{") - (token.text == "}")
        if version == 3 and (token.text, following.text) == ("in", "{"):
            is_in_set = True
        elif token.text == "}" and is_in_set:
            is_in_set = False
        elif depth <= 0 and token.text in (";", "}") and not (version == 3 and following.text == "else"):
            if own[0].text == "opaque":
                body = (token._replace(text=sign) for sign in "{}")
                _statement([own[0]._replace(text="gate"), *own[1:-1], *body], version)
            elif len(own) > 1 or token.text != ";":
                yield _statement(own, version)
            own = []
    if own:
        refuse(own[0].line, f"the statement that starts with {quoted(own[0].text)} never ends. Add a ;")


def _statement(tokens: list[_Token], version: int) -> Statement:
    shape: list[str] = []
    words = [""]  # Words count from 1, since the parser takes no type of size 0.
    for text, kind, line in tokens:
        if version == 3 and text in _UNREAD_OF_3:
            refuse(
                line,
                f"{text} is not in the part of OpenQASM 3 that is read. Write it out in gates, for and if.",
            )
        is_keyword = text in _KEYWORDS_OF_3 if version == 3 else text in _DECLARATIONS and not shape
        if kind is None or is_keyword or text in _KEYWORDS:
            shape.append("**" if text == "^" and version == 2 else text)
        else:
            shape.append({"number": "{}", "name": "w{}", "string": '"w{}"'}[kind].format(len(words)))
            words.append(text.strip("\"'"))
    tree = _parse(" ".join(shape))
    if tree is None:
        refuse(tokens[0].line, _INVALID)
    return Statement(tree, words, tokens[0].line, version)


@functools.lru_cache(maxsize=1024)
def _parse(shape: str) -> Any:
    """The tree of one statement, or None. `openqasm3.parse` would print its errors."""
    import antlr4
    from antlr4.error.ErrorListener import ErrorListener
    from openqasm3 import parser as reference

    class Stop(ErrorListener):
        def syntaxError(self, *_: Any) -> None:
            raise reference.QASM3ParsingError(shape)

    lexer = reference.qasm3Lexer(antlr4.InputStream(shape))
    parser = reference.qasm3Parser(antlr4.CommonTokenStream(lexer))
    for recognizer in (lexer, parser):
        recognizer.removeErrorListeners()
        recognizer.addErrorListener(Stop())
    try:
        trees = reference.QASMNodeVisitor().visitProgram(parser.program()).statements
    except (reference.QASM3ParsingError, RecursionError):
        return None
    return trees[0] if len(trees) == 1 else None
