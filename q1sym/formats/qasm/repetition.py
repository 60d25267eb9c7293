"""A `while` loop on results, whose rounds are alike and independent. One that passes then stands for all."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, NoReturn

from q1sym.base.errors import InputError
from q1sym.formats.instructions import BARRIER, Instruction
from q1sym.formats.program import ExitTest, Repeat, Retry
from q1sym.formats.qasm.classical.logic import Bit, Word
from q1sym.formats.qasm.classical.operators import Content
from q1sym.formats.qasm.classical.storage import Scope, Slot, Variable
from q1sym.formats.qasm.output import Output, qubits_of

_STARTS_AFRESH = ("R", "RX", "RY")
_LEAVES_ZERO = ("R", "MR")


class _OnWire(NamedTuple):
    """An instruction, by its `number`, with the places of the result that it gives or that controls it."""

    number: int
    item: Instruction
    result: int | None
    control: int | None

    @property
    def action(self) -> tuple[object, ...]:
        """What it does to one of its qubits. One reset may name many."""
        item = self.item
        targets = [one for one in item.groups[0] if one.qubit_value is not None and item.name != "R"]
        return item.name, targets, item.angles, item.arguments, item.is_free, item.gate, item.delay


def refuse_loop(reason: str) -> NoReturn:
    """Refuse a loop whose rounds cannot be summed."""
    raise InputError(
        "a while loop on results is read as repeating one independent attempt until it passes, but "
        f"{reason}. Change that, or bound the loop: write it as a for, with an if or a break."
    )


class NextRound:
    """Made after a first try, just before the loop's body is run once more. `finish` takes that back."""

    def __init__(self, goes_on: Bit, scope: Scope, output: Output) -> None:
        self._goes_on, self._output, self._line = goes_on, output, output.line
        self._start, self._results = len(output.instructions), len(output.record)
        self._read_bits = dict(output.read_bits)
        self._bits: dict[Slot, Bit] = {}
        self._contents: dict[Variable, Content] = {}
        for declared in scope.everything():
            if isinstance(declared, Variable):
                self._contents[declared] = declared.content
            else:
                self._bits |= {slot: slot.bit for slot in declared}
        output.compute(len(self._bits) + len(self._contents) + self._start)

    def finish(self, goes_on: Bit, earlier: Sequence[Retry]) -> Retry:
        """The loop, if its round repeats the first try, and leaves the same test and variables."""
        output = self._output
        pairs, unreset = self._matched()
        later = {  # For each result of the first try, that of the round.
            first.result: again.result
            for first, again in pairs
            if first.result is not None and again.result is not None
        }
        self._require_apart(pairs, later)
        if any(later.keys() & test.places for retry in earlier for test in retry.tests):
            refuse_loop("another loop lies in its round")
        if any(place not in later for places in self._goes_on.stored() for place in places):
            refuse_loop("its condition reads a result that its body does not measure anew")
        if goes_on != _moved(self._goes_on, later):
            refuse_loop("its condition is another after each round")
        self._restore_variables(later)
        tests = tuple(map(_exit_test, (~self._goes_on).conjuncts))
        del output.record[self._results :]
        output.read_bits = self._read_bits
        return Retry(tests, Repeat(1, [*output.take_since(self._start)]), unreset, self._line)

    def _placed(self) -> Iterator[_OnWire]:
        results = 0
        for number, item in enumerate(self._output.instructions):
            first = item.groups[0][0] if item.groups and item.groups[0] else None
            control = results + first.value if first and first.is_measurement_record_target else None
            if item.name != BARRIER or item.delay:
                yield _OnWire(number, item, results if item.records else None, control)
            results += item.records

    def _matched(self) -> tuple[list[tuple[_OnWire, _OnWire]], frozenset[int]]:
        """Each operation of the first try with that of the round, and the qubits that the try never reset."""
        before: defaultdict[int, list[_OnWire]] = defaultdict(list)
        again: defaultdict[int, list[_OnWire]] = defaultdict(list)
        for one in self._placed():
            for qubit in qubits_of(one.item):
                (before if one.number < self._start else again)[qubit].append(one)
        pairs: list[tuple[_OnWire, _OnWire]] = []
        unreset = set()
        for qubit, wire in again.items():
            if wire[0].item.name not in _STARTS_AFRESH and wire[-1].item.name not in _LEAVES_ZERO:
                refuse_loop(f"its body does not reset qubit {qubit}, so a round depends on those before it")
            has_own_basis = wire[0].item.name in ("RX", "RY")
            while wire and wire[0].item.name == "R":
                del wire[0]
            cut = max(0, len(before[qubit]) - len(wire))
            earlier, tried = before[qubit][:cut], before[qubit][cut:]
            is_same = [one.action for one in tried] == [one.action for one in wire]
            if not is_same or (earlier and not has_own_basis and earlier[-1].item.name not in _LEAVES_ZERO):
                refuse_loop(f"on qubit {qubit} its body differs from the first try, just before it")
            if not (earlier or has_own_basis):
                unreset.add(qubit)
            pairs += zip(tried, wire)
        return pairs, frozenset(unreset)

    def _require_apart(self, pairs: Sequence[tuple[_OnWire, _OnWire]], later: Mapping[int, int]) -> None:
        """A round reads no result from outside, and nothing else reads one of the first try's."""
        for first, again in pairs:
            if first.control is not None and later.get(first.control) != again.control:
                refuse_loop("its feedback reads a result from outside the round")
        tried = {first.number for first, _ in pairs}
        start = min(tried, default=self._start)
        for one in self._placed():
            if one.number >= start and one.item.guard.predicates:
                refuse_loop(f"line {one.item.line}, in its round, runs only under a condition")
            if one.control in later and one.number not in tried:
                refuse_loop(
                    f"line {one.item.line} acts on a result of the first try, which no later round does"
                )

    def _restore_variables(self, later: Mapping[int, int]) -> None:
        are_same = [slot.bit == _moved(bit, later) for slot, bit in self._bits.items()]
        are_same += [one.content == _moved_content(content, later) for one, content in self._contents.items()]
        if not all(are_same):
            refuse_loop("a variable keeps count of its rounds, or keeps a result of an earlier one")
        for slot, bit in self._bits.items():
            slot.bit = bit
        for variable, content in self._contents.items():
            variable.content = content


def _moved(bit: Bit, later: Mapping[int, int]) -> Bit:
    return bit.mapped(lambda places: tuple(later.get(place, place) for place in places))


def _moved_content(content: Content, later: Mapping[int, int]) -> Content:
    if not isinstance(content, Word):
        return content
    return content._replace(bits=tuple(_moved(bit, later) for bit in content.bits))


def _exit_test(bit: Bit) -> ExitTest:
    if bit.products or any(len(places) > 1 for places in bit.summands):
        refuse_loop("it ends on any of several outcomes, where each bit or sum of bits must have one value")
    return ExitTest(frozenset(place for (place,) in bit.summands), not bit.is_inverted)
