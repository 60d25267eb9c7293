"""OpenQASM text as statements. The reference parser is slow, so it reads each shape of statement once.

In a shape, the k-th name or number of the statement is replaced by `wk` or by k.
"""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from q1sym.base.algebra.expressions import NAME
from q1sym.base.errors import InputError, LimitError, quoted
from q1sym.base.numbers import NUMBER
from q1sym.formats.instructions import refuse
from q1sym.formats.program import MAX_COMPONENTS

PRAGMA = "#"
"""A noise pragma is read as a gate, whose name is this sign and the channel with its arguments."""
_KEYWORDS = {"qreg", "creg", "gate", "opaque", "measure", "reset", "barrier", "if", "include"}
_DECLARATIONS = {"qubit", "bit"}
"""Version 2 lets registers have these names, but its writers also borrow the statements."""
_KEYWORDS_OF_3 = _DECLARATIONS | {"const", "output", "let", "bool", "int", "uint", "float", "angle"}
_KEYWORDS_OF_3 |= {"duration", "true", "false", "gphase", "ctrl", "negctrl", "inv", "pow", "delay", "box"}
_KEYWORDS_OF_3 |= {"else", "for", "in", "while", "break", "continue", "switch", "case", "default"}
_KEYWORDS_OF_3 |= {"def", "return"}
_UNREAD_OF_3 = {
    "input": "Give its parameter a value before you export the circuit.",
    **dict.fromkeys(("stretch", "durationof"), "Schedule the circuit first, so that each delay has a time."),
    **dict.fromkeys(("cal", "defcal", "defcalgrammar"), "Remove the pulses, and keep the gates."),
    **dict.fromkeys(("extern", "array", "complex"), "Write it out in bits and numbers."),
}
_UNIT = r"[ \t]*(?:dt|[nuµm]?s)\b"
_TOKEN = re.compile(
    rf"(?P<blank>\s+|//[^\n]*|/\*.*?\*/)|(?P<pragma>(?:#pragma|pragma(?=[ \t]+\w+[ \t]+\w))\b[^\n]*)"
    rf"|(?P<duration>{NUMBER}{_UNIT})|(?P<number>0[xX][0-9a-fA-F]+|0[bB][01]+|0o[0-7]+|{NUMBER})"
    rf"""|(?P<name>{NAME}|\$[0-9]+|"[01][01_]*")|(?P<string>"[^"\n]*"|'[^'\n]*')"""
    r"|->|\*\*=?|<<=?|>>=?|[-+*/%&|^<>=!]=|&&|\|\||\+\+|.",
    re.DOTALL,
)
_NOISE_PRAGMA = re.compile(r"braket noise (\w+ ?\(.*\))(.*)")
_IDLE_PRAGMA = re.compile(r"braket (verbatim|result)\b")
_STAND_INS = {"number": "{}", "duration": "{}ns", "name": "w{}", "string": '"w{}"'}
_BEFORE_A_SET = ("in", "=", "[")
_INVALID = "this is not valid OpenQASM. Look for a missing semicolon or bracket, here or just below."
_MAX_TOKENS = 200_000


class QasmStatement(NamedTuple):
    """The syntax tree of a statement's shape, and the names and numbers that fill it."""

    tree: Any
    words: list[str]
    line: int
    version: int

    def name(self, identifier: Any) -> str:
        """The name that stands at an identifier, or at an indexed one."""
        while not isinstance(identifier, str):
            if not hasattr(identifier, "name"):
                raise InputError(_INVALID)
            identifier = identifier.name
        if not identifier[1:].isdigit():
            raise InputError(_INVALID)
        return self.words[int(identifier[1:])]

    def line_of(self, node: Any) -> int:
        """Where one of the statements inside it starts."""
        return self.line + int(node.span.start_line) - 1


def kind_of(node: Any) -> str:
    """The name of a node's class. Importing the classes would take longer than reading a small file."""
    return type(node).__name__


class _Token(NamedTuple):
    """`kind` is a key of `_STAND_INS`, or None for a sign."""

    text: str
    kind: str | None
    line: int


def _tokens(text: str, line: int = 1) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        if match.lastgroup == "blank":
            line += match[0].count("\n")
        elif match.lastgroup == "pragma":
            yield from _pragma(" ".join(match[0].partition("//")[0].split()[1:]), line)
        else:
            yield _Token(match[0], match.lastgroup, line)


def _pragma(command: str, line: int) -> Iterator[_Token]:
    """Another tool's pragma could change the circuit's meaning, so none is skipped unknown."""
    if noise := _NOISE_PRAGMA.fullmatch(command):
        yield _Token(PRAGMA + noise[1], "name", line)
        yield from _tokens(noise[2] + ";", line)
    elif not _IDLE_PRAGMA.match(command):
        refuse(
            line,
            f"the pragma {quoted(command)} is not known. Braket's noise, verbatim and result are read. "
            "Write it as gates, or remove it.",
        )


def statements(text: str, version: int = 2) -> Iterator[QasmStatement]:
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
        if version == 3 and following.text == "{" and token.text in _BEFORE_A_SET:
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


def _statement(tokens: Sequence[_Token], version: int) -> QasmStatement:
    shape: list[str] = []
    words = [""]  # Words count from 1, since the parser takes no type of size 0.
    if [token.text for token in tokens[:4:3]] == [
        "let",
        "{",
    ]:  # Qiskit writes a set where the parser wants ++.
        listed = (token for token in tokens if token.text not in ("{", "}"))
        tokens = [token._replace(text="++") if token.text == "," else token for token in listed]
    caret_is_power = version == 2 and not any(token.text == "=" for token in tokens)
    for before, (text, kind, line) in zip([tokens[0], *tokens], tokens):
        if version == 3 and text in _UNREAD_OF_3:
            refuse(line, f"{text} is not in the part of OpenQASM 3 that is read. {_UNREAD_OF_3[text]}")
        if line > before.line:
            shape.append("\n" * (line - before.line))
        if text == "+" and before.kind is None and before.text not in (")", "]") and shape:
            continue  # Version 2 has a plus sign before a number, but the parser's grammar has none.
        is_keyword = text in _KEYWORDS_OF_3 if version == 3 else text in _DECLARATIONS and not shape
        if kind is None or is_keyword or text in _KEYWORDS:
            shape.append("**" if text == "^" and caret_is_power else text)
        else:
            shape.append(_STAND_INS[kind].format(len(words)))
            words.append(text[1:-1] if kind == "string" else text)
    tree = _parse(" ".join(shape))
    if tree is None:
        refuse(tokens[0].line, _INVALID)
    return QasmStatement(tree, words, tokens[0].line, version)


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
