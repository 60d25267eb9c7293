"""A circuit's instructions with their REPEAT blocks, which tell its size before it is unrolled."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from q1sym.circuit.components import StoredBit
from q1sym.formats.instructions import ANNOTATIONS, PLACEHOLDERS, Instruction

MAX_COMPONENTS = 500_000


@dataclass
class Repeat:
    """Instructions that run `times` times. Iterating gives them in the order in which they run."""

    times: int = 1
    body: list["Instruction | Repeat"] = field(default_factory=list)

    def __iter__(self) -> Iterator[Instruction]:
        for _ in range(self.times):
            for item in self.body:
                if isinstance(item, Repeat):
                    yield from item
                else:
                    yield item

    def counted(self) -> Iterator[tuple[Instruction, int]]:
        """Each instruction as written, with how often it runs."""
        for item in self.body:
            for instruction, times in item.counted() if isinstance(item, Repeat) else [(item, 1)]:
                yield instruction, times * self.times


class SplitError(NamedTuple):
    """An error of an error model, with the results that each of its parts flips."""

    item: Instruction
    parts: tuple[tuple[int, ...], ...]


class ExitTest(NamedTuple):
    """The results at these places in the record must add up to this value."""

    places: frozenset[int]
    value: bool


class Retry(NamedTuple):
    """A loop that runs its `body` until all its `tests` pass. The program holds only the first try.

    That is the same as the body, if the qubits that it leaves `unreset` start in |0>.
    """

    tests: tuple[ExitTest, ...]
    body: Repeat
    unreset: frozenset[int]
    line: int


class Program(NamedTuple):
    """A circuit's instructions, the files that they came from, and notes for its user."""

    instructions: Repeat
    sources: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    read_bits: tuple[StoredBit, ...] = ()
    """The bits that any condition reads."""
    gates: frozenset[str] = frozenset()
    """The gates that OpenQASM defines or calls."""
    errors: tuple[SplitError, ...] | None = None
    """If the instructions only stand for an error model, that model's errors."""
    retries: tuple[Retry, ...] = ()


@dataclass
class Size:
    """What a circuit holds once it is unrolled. `operations` are its gates, resets and measurements."""

    operations: int = 0
    channels: int = 0
    results: int = 0
    detectors: int = 0
    ticks: int = 0
    qubits: set[int] = field(default_factory=set)
    observables: set[int] = field(default_factory=set)


def size_of(instructions: Repeat) -> Size:
    """The size, in time that does not grow with the number of repetitions."""
    size = Size()
    for item, times in instructions.counted():
        if item.name == "TICK":
            size.ticks += times
        elif item.name == "DETECTOR":
            size.detectors += times
        elif item.name == "OBSERVABLE_INCLUDE":
            size.observables.add(int(item.arguments[0]))
        elif item.name not in (*ANNOTATIONS, *PLACEHOLDERS, "ELSE_CORRELATED_ERROR"):
            _count_gates(size, item, times * len(item.groups))
    return size


def _count_gates(size: Size, item: Instruction, count: int) -> None:
    if item.records:
        size.results += count
    elif item.is_noise:
        size.channels += count if any(item.arguments) else 0
        return
    size.operations += count
    if item.name != "MPAD":
        qubits = (target.qubit_value for group in item.groups for target in group)
        size.qubits.update(qubit for qubit in qubits if qubit is not None)
