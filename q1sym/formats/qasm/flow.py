"""Which statements run, and under which results: blocks, branches, loops and the ways out of them."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import sympy

from q1sym.base.errors import InputError, LimitError
from q1sym.base.records.notes import warning
from q1sym.formats.program import Retry
from q1sym.formats.qasm.classical.expressions import Expressions, Load
from q1sym.formats.qasm.classical.logic import ONE, ZERO, Bit, Word, some
from q1sym.formats.qasm.classical.numbers import Classical
from q1sym.formats.qasm.classical.operators import Content, binary, truth
from q1sym.formats.qasm.classical.storage import Storage, Variable
from q1sym.formats.qasm.output import STATEMENT_COST, Output
from q1sym.formats.qasm.repetition import NextRound, refuse_loop
from q1sym.formats.qasm.syntax import kind_of

_MAX_ROUNDS = 10_000
_FATES = {ZERO: ", so the gate never runs", ONE: ", so the gate always runs"}


class Jumps(NamedTuple):
    """Each is 1 in the runs that leave so much: a round by `continue`, a loop by `break`, or a subroutine."""

    round: Bit = ZERO
    loop: Bit = ZERO
    subroutine: Bit = ZERO

    def then(self, later: "Jumps") -> "Jumps":
        """These, and those of what follows in the runs that are still there."""
        joined = []
        for mine, theirs in zip(self, later):
            is_still_there = (
                ONE if mine == self.round else ~self.round
            )  # If they are equal, `mine` sees to it.
            joined.append(mine | (is_still_there & theirs))
        return Jumps(*joined)


NO_JUMPS = Jumps()


class Tested(NamedTuple):
    """The value of a condition or of a switch, and the bits that it was computed from."""

    content: Content
    loads: Sequence[Load]

    @property
    def bits(self) -> list[Bit]:
        """Those bits. A subroutine's result is not loaded from anywhere."""
        returned = self.content.bits if isinstance(self.content, Word) else ()
        return [*(bit for load in self.loads for bit in load.bits), *returned]

    @property
    def is_known(self) -> bool:
        """Whether it comes from numbers alone."""
        return not self.loads and not any(bit.terms for bit in self.bits)


class ControlFlow:
    """Runs the statements that hold others. `run` runs any one statement."""

    def __init__(
        self, expressions: Expressions, storage: Storage, output: Output, run: Callable[[Any], Jumps]
    ) -> None:
        self._expressions, self._storage, self._output, self._run = expressions, storage, output, run
        self.retries: list[Retry] = []
        self._unwritten: dict[tuple[int, str], str | None] = {}
        """For each test of a register, its warning, unless it ever reads what was written."""

    @property
    def warnings(self) -> list[str]:
        """Those about tests that never read anything."""
        return [warning(text) for text in self._unwritten.values() if text]

    @contextlib.contextmanager
    def _inner_scope(self) -> Iterator[None]:
        outer, self._storage.scope = self._storage.scope, self._storage.scope.inner()
        yield
        self._storage.scope = outer

    def block(self, nodes: Sequence[Any]) -> Jumps:
        """Run some statements in a scope of their own."""
        with self._inner_scope():
            return self._in_turn(map(self._run, nodes))

    def _in_turn(self, steps: Iterable[Jumps]) -> Jumps:
        """Take steps, which run when they are asked for, in the runs that the earlier ones have not left."""
        jumps = NO_JUMPS
        with self._output.under():
            for later in steps:
                if later == NO_JUMPS:
                    continue
                jumps = jumps.then(later)
                if jumps.round == ONE:
                    break
                self._output.narrow(~later.round)
        return jumps

    def _tested(self, node: Any) -> Tested:
        outer, self._expressions.loads = self._expressions.loads, []
        content = self._expressions.value(node)
        loads, self._expressions.loads = self._expressions.loads, outer
        return Tested(content, loads)

    def _note_unwritten(self, test: Tested, fate: str = "") -> None:
        line = self._output.line
        for name, _, is_written in test.loads:
            text = f"line {line} tests {name}, which no measurement has written. It is 0{fate}."
            self._unwritten[line, name] = None if is_written else self._unwritten.get((line, name), text)

    def branch(self, node: Any) -> Jumps:
        """An `if`. Paulis under one bit, or under a sum of bits, are feedback."""
        test = self._tested(node.condition)
        holds = truth(test.content)
        self._note_unwritten(test, _FATES.get(holds, ""))
        is_sum = bool(holds.terms) and not holds.products
        is_stored = any(holds in load.bits for load in test.loads)
        feeds_back = is_sum and (is_stored or not holds.is_inverted) and not node.else_block
        return self._one_of(test, [(holds, node.if_block), (~holds, node.else_block)], feeds_back)

    def switch(self, node: Any) -> Jumps:
        """A `switch`."""
        test, version = self._tested(node.target), self._expressions.statement.version
        self._note_unwritten(test)
        cases, seen = [], set[int]()
        for labels, block in node.cases:
            matches = []
            for label in labels:
                number = self._expressions.whole(label, "a case")
                if number in seen:
                    raise InputError(f"this switch has the case {number} twice. Keep one.")
                seen.add(number)
                matches.append(truth(binary("==", test.content, Classical(sympy.Integer(number)), version)))
            cases.append((some(*matches), block.statements))
        if node.default:
            cases.append((~some(*(holds for holds, _ in cases)), node.default.statements))
        return self._one_of(test, cases)

    def _one_of(
        self, test: Tested, cases: Sequence[tuple[Bit, Sequence[Any]]], feeds_back: bool = False
    ) -> Jumps:
        """Run blocks that exclude each other."""
        if test.is_known:
            return next((self.block(nodes) for holds, nodes in cases if holds == ONE), NO_JUMPS)
        line, start, jumps = self._output.line, len(self._output.instructions), NO_JUMPS
        for holds, nodes in cases:
            if nodes:
                self._output.line = line
                own = self._guarded(holds, nodes, feeds_back)
                jumps = Jumps(*(so_far | (holds & bit) for so_far, bit in zip(jumps, own)))
        only_computes = {kind_of(node) for _, nodes in cases for node in nodes} == {"ClassicalAssignment"}
        if not only_computes or len(self._output.instructions) > start:
            self._output.mark_read(test.bits)
        return jumps

    def _guarded(self, holds: Bit, nodes: Sequence[Any], feeds_back: bool) -> Jumps:
        """Paulis under a condition are corrections, and free of noise."""
        output, start = self._output, len(self._output.instructions)
        with output.under(holds):
            jumps = self.block(nodes)
            paulis = output.take_since(start) if output.are_paulis_since(start) else []
            if paulis and not feeds_back:
                output.feed_back(paulis)
        if paulis and feeds_back:
            output.feed_back(paulis, holds)
        return jumps

    def for_loop(self, node: Any) -> Jumps:
        """A `for`, round by round."""
        expressions = self._expressions
        values, convert = expressions.loop_values(node.set_declaration), expressions.converter(node.type)
        self._output.require_room(len(values) * (1 + self._least_rounds(node.block)))
        self._output.spend(len(values))
        name = expressions.name(node.identifier)

        def one_round(value: int) -> Jumps:
            with self._inner_scope():
                self._storage.scope.declare(name, Variable(convert(Classical(sympy.Integer(value)))))
                jumps = self._in_turn(map(self._run, node.block))
            return jumps._replace(round=jumps.loop)

        returns = self._in_turn(map(one_round, values)).subroutine
        return Jumps(returns, returns, returns)

    def _least_rounds(self, nodes: Sequence[Any]) -> int:
        """The rounds of the loops among some statements, as far as the program's constants tell them."""
        loops = [node for node in nodes if kind_of(node) == "ForInLoop"]
        if not loops:
            return 0
        storage = Storage(scratch := Output())
        for name, declared in self._storage.outermost.variables.items():
            if isinstance(declared, Variable) and declared.convert is None:
                storage.scope.declare(name, declared)
        constants = Expressions(storage, scratch, lambda _: None)
        constants.statement, rounds = self._expressions.statement, 0
        for loop in loops:
            with contextlib.suppress(InputError):
                rounds += len(constants.loop_values(loop.set_declaration)) * (
                    1 + self._least_rounds(loop.block)
                )
        return rounds

    def while_loop(self, node: Any) -> Jumps:
        """A `while`. Rounds run one by one until a result decides whether there is another."""
        line, test = self._output.line, self._tested(node.while_condition)
        goes_on, jumps = truth(test.content), NO_JUMPS
        if goes_on == ZERO:
            self._note_unwritten(test)
        self._output.mark_read(test.bits)
        for _ in range(_MAX_ROUNDS):
            if goes_on != ONE:
                break
            self._output.compute(STATEMENT_COST)
            goes_on, jumps = self._round(node)
        self._output.line = line
        if goes_on == ONE:
            raise LimitError(
                f"this loop is past the limit of {_MAX_ROUNDS} rounds. Let it end, or use a for."
            )
        if goes_on != ZERO:
            self._repeat(node, goes_on)
        return Jumps(jumps.subroutine, jumps.subroutine, jumps.subroutine)

    def _round(self, node: Any) -> tuple[Bit, Jumps]:
        """Run the body and the test after it. The bit is 1 if another round follows."""
        jumps = self.block(node.block)
        if jumps.loop == ONE:
            return ZERO, jumps
        with self._output.under(*([~jumps.loop] if jumps.loop.terms else [])):
            test = self._tested(node.while_condition)
        self._output.mark_read(test.bits)
        return ~jumps.loop & truth(test.content), jumps

    def _repeat(self, node: Any, goes_on: Bit) -> None:
        if self._output.conditions:
            refuse_loop("this one runs only under a condition")
        earlier, next_round = len(self.retries), NextRound(goes_on, self._storage.scope, self._output)
        goes_on, jumps = self._round(node)
        if len(self.retries) > earlier:
            refuse_loop("another loop lies in its round")
        if jumps.subroutine != ZERO:
            refuse_loop("this one ends by a return")
        self.retries.append(next_round.finish(goes_on, self.retries))
