"""The instructions that a program has given so far, and the conditions under which it now runs."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import stim

from q1sym.base.errors import LimitError
from q1sym.circuit.components import UNGUARDED, Delay, Guard, StoredBit
from q1sym.formats.gates import rotation_gate
from q1sym.formats.instructions import BARRIER, Instruction
from q1sym.formats.program import MAX_COMPONENTS
from q1sym.formats.qasm.classical.logic import ONE, Bit, Places, every, result

STATEMENT_COST = 10
"""A statement takes about as long to run as so many operations on single bits."""
_FIRST_ALLOWANCE = 30_000 * STATEMENT_COST
_EARNED = 10 * STATEMENT_COST
"""What each operation of the circuit, and each word of the file, adds to the allowance for computing."""
_MAX_CONDITIONS = 300
_target = functools.lru_cache(maxsize=2**16)(stim.GateTarget)


class Recorded(NamedTuple):
    """A result: the bit that first held it, and the conditions under which it is measured."""

    name: str
    conditions: tuple[Bit, ...]


def qubits_of(item: Instruction) -> list[int]:
    """The qubits that an instruction names."""
    qubits = (target.qubit_value for group in item.groups for target in group)
    return [] if item.name == "MPAD" else [qubit for qubit in qubits if qubit is not None]


class Output:
    """`line` is that of the running statement or, inside an included file, of the outermost include."""

    def __init__(self) -> None:
        self.instructions: list[Instruction] = []
        self.record: list[Recorded] = []
        self.read_bits: dict[StoredBit, None] = {}
        self.notes: dict[str, None] = {}
        self.conditions: tuple[Bit, ...] = ()
        self._guards = [UNGUARDED]
        """For each number of the conditions, as far as they have been needed."""
        self._condition_lines: list[int] = []
        self.line = self._operations = 0
        self._allowance = _FIRST_ALLOWANCE

    def require_room(self, operations: int) -> None:
        """Refuse so many more operations, if they would be too many."""
        if self._operations + operations > MAX_COMPONENTS:
            raise LimitError(
                f"this takes the circuit past the limit of {MAX_COMPONENTS} operations. Shorten it."
            )

    def spend(self, operations: int) -> None:
        """Count operations of the circuit."""
        self.require_room(operations)
        self._operations += operations
        self.earn(operations)

    def earn(self, count: int) -> None:
        """Allow the computing that goes with so many operations or words."""
        self._allowance += _EARNED * count

    def compute(self, steps: int) -> None:
        """Count work that adds nothing to the circuit."""
        self._allowance -= steps
        if self._allowance < 0:
            raise LimitError(
                "this is past the limit on computing that adds nothing to the circuit. Shorten its loops and "
                "calls, or write out what they give."
            )

    def narrow(self, condition: Bit) -> None:
        """Let what follows run only if this is 1, until the `under` around it ends."""
        if len(self.conditions) >= _MAX_CONDITIONS:
            raise LimitError(f"this depends on over {_MAX_CONDITIONS} tests of results. Use fewer rounds.")
        self.conditions += (condition,)
        self._condition_lines.append(self.line)

    @contextlib.contextmanager
    def under(self, *conditions: Bit) -> Iterator[None]:
        """Let what is inside run only if these are 1."""
        depth = len(self.conditions)
        for condition in conditions:
            self.narrow(condition)
        yield
        self.conditions = self.conditions[:depth]
        del self._guards[depth + 1 :], self._condition_lines[depth:]

    @property
    def guard(self) -> Guard:
        """The conditions, as an instruction holds them."""
        for depth in range(len(self._guards) - 1, len(self.conditions)):
            predicates = (*self._guards[-1].predicates, self.conditions[depth].predicate(self._stored))
            self._guards.append(Guard(predicates, f"if, line {self._condition_lines[depth]}"))
        return self._guards[-1]

    def _stored(self, places: Places) -> StoredBit:
        return StoredBit(places, self.record[places[0]].name)

    def mark_read(self, bits: Sequence[Bit]) -> None:
        """Note that a condition reads these, so that their results are no checks."""
        self.read_bits |= dict.fromkeys(self._stored(places) for bit in bits for places in bit.stored())

    def as_seen(self, bit: Bit) -> Bit:
        """A bit without those of its results that cannot be the last, under the present conditions."""
        if len(bit.places) < 2:
            return bit
        holding, kept = set(self.conditions), list[int]()
        for place in reversed(bit.places):
            conditions = self.record[place].conditions
            if holding.isdisjoint(~condition for condition in conditions):
                kept.append(place)
            if holding.issuperset(conditions):
                break
        return result(tuple(reversed(kept)))

    def emit(self, name: str, *groups: Sequence[int | stim.GateTarget], **fields: Any) -> None:
        """Add an instruction, with the `fields` of one."""
        targets = [[_target(one) if isinstance(one, int) else one for one in group] for group in groups]
        self.instructions.append(
            Instruction(name, "", (), targets, self.line, guard=self.guard)._replace(**fields)
        )

    def barrier(self, qubits: Sequence[int], delay: Delay | None = None) -> None:
        """End a step for these qubits or, without any, for all."""
        self.spend(len(qubits) or 1)
        self.emit(BARRIER, list(dict.fromkeys(qubits)), delay=delay)

    def measure(self, qubit: int, name: str) -> Bit:
        """The result, which messages call by this name."""
        self.spend(1)
        self.emit("M", [qubit])
        self.record.append(Recorded(name, self.conditions))
        return result((len(self.record) - 1,))

    def take_since(self, start: int) -> list[Instruction]:
        """Remove the instructions from this one on."""
        taken = self.instructions[start:]
        del self.instructions[start:]
        return taken

    def are_paulis_since(self, start: int) -> bool:
        """Whether those instructions only apply Paulis, with no further condition."""
        return all(
            item.guard is self.guard and (_pauli_of(item) or (item.name == BARRIER and not item.delay))
            for item in self.instructions[start:]
        )

    def feed_back(self, paulis: Sequence[Instruction], control: Bit = ONE) -> None:
        """Apply some Paulis, free of noise, if a sum of results is 1."""
        if control.is_inverted:
            self.emit("MPAD", [1], is_free=True)
            self.record.append(Recorded("1", self.conditions))
            self._control(paulis, len(self.record) - 1)
        for places in control.summands:
            for index, place in enumerate(places):
                is_last = (~every(*self.record[later].conditions) for later in places[index + 1 :])
                with self.under(*is_last):
                    self._control(paulis, place)

    def _control(self, paulis: Sequence[Instruction], place: int) -> None:
        self.require_room(len(self.instructions) + len(paulis) - self._operations)
        for item in paulis:
            if item.name == BARRIER:
                self.instructions.append(item._replace(guard=self.guard))
            else:
                control = stim.target_rec(place - len(self.record))
                self.emit(f"C{_pauli_of(item)}", [control, *item.groups[0]], line=item.line)


def _pauli_of(item: Instruction) -> str | None:
    return None if item.is_free else _pauli_named(item.name, item.angles)


@functools.lru_cache(maxsize=1024)
def _pauli_named(name: str, angles: tuple[Any, ...]) -> str | None:
    if angles and name != "R_PAULI":
        name = rotation_gate(name, angles)[-1].operation.name
    return name if name in ("X", "Y", "Z") else None
