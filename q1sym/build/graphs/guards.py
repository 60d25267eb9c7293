"""Guards as text, such as "D0 and not m7": D0 is a detector's node, and m7 the result of node 7."""

import ast
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from q1sym.base.errors import InputError, quoted
from q1sym.circuit.components import (
    Connective,
    Fired,
    Guard,
    Joined,
    Predicate,
    Signal,
    StoredBit,
    negated,
    predicate_text,
)


class GuardWriter:
    """`sources` are the nodes of the results. `names` collects what the user calls each signal."""

    def __init__(self, sources: Sequence[int]) -> None:
        self._sources = sources
        self.names: dict[str, str] = {}

    def attributes(self, guard: Guard) -> dict[str, Any]:
        """What a node shows of its guard."""
        when = tuple(predicate_text(predicate, self._node_name) for predicate in guard.predicates)
        return {"when": when, "branch": guard.branch}

    def _node_name(self, signal: Signal) -> str:
        if isinstance(signal, Fired):
            self.names[f"D{signal.detector}"] = signal.name
            return f"D{signal.detector}"
        results = [f"m{self._sources[result]}" for result in signal.results]
        self.names.update(dict.fromkeys(results, signal.name))
        return results[0] if len(results) == 1 else f"last({', '.join(results)})"


class GuardReader(NamedTuple):
    """Reads guards that name these nodes, which are given with their numbers in the draft."""

    results: Mapping[Hashable, int]
    detectors: Mapping[Hashable, int]
    names: Mapping[str, str]

    def guard(self, attributes: Mapping[str, Any]) -> Guard:
        """The guard of a node. Its `when` is one condition, or several that nest."""
        when = attributes.get("when") or ()
        texts = when if isinstance(when, list | tuple) else [when]
        try:
            trees = [ast.parse(text.strip(), mode="eval").body for text in texts]
            return Guard(tuple(map(self._predicate, trees)), str(attributes.get("branch") or ""))
        except (SyntaxError, ValueError, TypeError, AttributeError, KeyError, RecursionError, MemoryError):
            raise InputError(
                f"its when is {quoted(when)}, but must join earlier detectors and results by not, and, or "
                "and ^. Write it like 'D0 and not m7', where m7 is the result of node 7."
            ) from None

    def _predicate(self, tree: ast.expr) -> Predicate:
        match tree:
            case ast.Constant(value=bool(value)):
                return Joined(Connective.AND if value else Connective.OR, ())
            case ast.Name(id=name) if name in self.detectors:
                return Fired(self.detectors[name], self.names.get(name, name))
            case ast.Name():
                return self._bit([tree])
            case ast.Call(func=ast.Name(id="last"), args=writers):
                return self._bit(writers)
            case ast.UnaryOp(op=ast.Not(), operand=part):
                return negated(self._predicate(part))
            case ast.BoolOp(op=operator, values=parts):
                connective = Connective.AND if isinstance(operator, ast.And) else Connective.OR
                return Joined(connective, tuple(map(self._predicate, parts)))
            case ast.BinOp(op=ast.BitXor(), left=left, right=right):
                return Joined(Connective.XOR, (self._predicate(left), self._predicate(right)))
        raise ValueError

    def _bit(self, writers: Sequence[ast.expr]) -> StoredBit:
        names = list(map(ast.unparse, writers))
        nodes = [name if name in self.results else int(name.removeprefix("m")) for name in names]
        if any(name.isdigit() for name in names):
            raise ValueError
        results = tuple(sorted(self.results[node] for node in nodes))
        return StoredBit(results, self.names.get(names[0], names[0]) if names else "")
