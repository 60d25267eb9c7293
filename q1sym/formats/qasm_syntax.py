"""OpenQASM 2 text as statements. The reference parser is slow, so it reads each shape of statement once.

In a shape, the k-th name or number of the statement is replaced by `wk` or by k.
"""

import functools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import sympy

from q1sym.base.errors import quoted
from q1sym.base.expressions import NAME, rational
from q1sym.base.numbers import NUMBER, exact_number
from q1sym.formats.instructions import refuse

_KEYWORDS = {"qreg", "creg", "qubit", "bit", "gate", "measure", "reset", "barrier", "if", "else", "include"}
_TOKEN = re.compile(
    rf"(?P<blank>\s+|//[^\n]*|/\*.*?\*/)|(?P<number>{NUMBER})|(?P<name>{NAME})"
    r"""|(?P<string>"[^"\n]*"|'[^'\n]*')|->|==|\*\*|.""",
    re.DOTALL,
)
_INVALID = "this is not valid OpenQASM 2. Look for a missing semicolon or bracket, here or just below."
_MAX_BITS = 4000


class Statement(NamedTuple):
    """The syntax tree of a statement's shape, and the names and numbers that fill it."""

    tree: Any
    words: list[str]
    line: int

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
        value = self.number(node, {})
        return int(value) if value.is_Integer else None

    def number(self, node: Any, parameters: dict[str, sympy.Expr]) -> sympy.Expr:
        """The exact value of an expression."""
        try:
            value = self._value(node, {"pi": sympy.pi, "π": sympy.pi, **parameters})
        except (KeyError, RecursionError):
            value = sympy.nan
        if not value.is_finite:
            refuse(self.line, "a number here must be finite arithmetic (+ - * /) in numbers and pi.")
        return value

    def _value(self, node: Any, names: dict[str, sympy.Expr]) -> sympy.Expr:
        match type(node).__name__:
            case "IntegerLiteral":
                return rational(exact_number(f"line {self.line}: a number", self.words[node.value]))
            case "Identifier":
                return names[self.name(node)]
            case "UnaryExpression" if node.op.name == "-":
                return -self._value(node.expression, names)
            case "BinaryExpression":
                return _arithmetic(node.op.name, self._value(node.lhs, names), self._value(node.rhs, names))
        return sympy.nan


@functools.lru_cache(maxsize=1024)
def _arithmetic(sign: str, left: sympy.Expr, right: sympy.Expr) -> sympy.Expr:
    match sign:
        case "+":
            value = left + right
        case "-":
            value = left - right
        case "*":
            value = left * right
        case "/":
            value = left / right
        case _:
            return sympy.nan
    # Definitions that feed products to each other could square the size at each level.
    size = 0
    for part in sympy.preorder_traversal(value):
        size += part.p.bit_length() + part.q.bit_length() if part.is_Rational else 40
    return value if size <= _MAX_BITS else sympy.nan


def statements(text: str) -> Iterator[Statement]:
    """The statements of a program that has no header."""
    shape: list[str] = []
    words: list[str] = []
    line = first_line = 1
    depth = 0
    for match in _TOKEN.finditer(text):
        token, kind = match[0], match.lastgroup
        if kind == "blank":
            line += token.count("\n")
            continue
        if not shape:
            first_line = line
        if kind is None or token in _KEYWORDS:
            shape.append(token)
        else:
            shape.append({"number": "{}", "name": "w{}", "string": '"w{}"'}[kind].format(len(words)))
            words.append(token.strip("\"'"))
        depth += (token == "{") - (token == "}")
        if depth <= 0 and token in (";", "}"):
            if shape != [";"]:
                tree = _parse(" ".join(shape))
                if tree is None:
                    refuse(first_line, _INVALID)
                yield Statement(tree, words, first_line)
            shape, words = [], []
    if shape:
        refuse(
            first_line, f"the statement that starts with {quoted([*words, *shape][0])} never ends. Add a ;"
        )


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
