"""The pass that pulls a product of parities back through a circuit, and finds the factors of its paths."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import sympy

from q1sym.base.bits import gf2
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.components import Component, Operation
from q1sym.circuit.network.marks import CLEAR, Marks, NoiseStep
from q1sym.circuit.network.signs import (
    EITHER,
    FIRST_ONLY,
    MINUS,
    UNLESS_BOTH,
    UNLESS_SET,
    Skippable,
    Turn,
    gate_signs,
    product_signs,
)
from q1sym.circuit.noise.disturbances import LostReads
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.paulis import Z
from q1sym.circuit.tables import FactorTable

_QUARTER_TURNS = {"SPP": sympy.Rational(1, 2), "SPP_DAG": sympy.Rational(-1, 2)}
_SIGNS_OF_THE_LOST = {LostReads.ONE: MINUS, LostReads.RANDOM: UNLESS_SET}


class Factor(NamedTuple):
    """A table whose index is spelled by `forms`, lowest bit first."""

    node: int
    table: FactorTable
    forms: tuple[int, ...]


class Constraints:
    """Forms that must be 0. Each is solved for its highest variable."""

    def __init__(self) -> None:
        self.pivots: dict[int, int] = {}
        self._solved = 0

    def reduce(self, form: int) -> int:
        while solved := form & self._solved:
            form ^= self.pivots[solved.bit_length()]
        return form

    def add(self, form: int) -> None:
        if form := self.reduce(form):
            self.pivots[form.bit_length()] = form
            self._solved |= 1 << form.bit_length() - 1


def _anticommutes(wires: Sequence[int], pauli: int) -> int:
    """The form that says whether a Pauli anticommutes with the path. `wires` are as in `Sweep`."""
    return gf2.combine(wires, pauli)


class Sweep:
    """One pass from the end of the circuit to its start.

    As in the fault table, a qubit has two forms: whether X anticommutes with the path, and whether Z does.
    A lost qubit is kept fully mixed, so a gate needs to be skipped only if it has other qubits too.
    """

    def __init__(self, graph: Circuit, noise: Noise | None, parities: Sequence[Parity]) -> None:
        self.factors: list[Factor] = []
        self.branches: list[tuple[int, int]] = []
        """For each rotation, whether the path anticommutes with its axis, and whether it takes it on."""
        self.variables = len(parities)
        self.has_other_moves = False
        """Whether more than rotations can leave a parity uncertain, once the faults are given."""
        self._constraints: list[int] = []
        self._consequences: list[tuple[Sequence[int], int]] = []
        self._results = gf2.transpose([parity.results for parity in parities], len(graph.recorders))
        self._node = len(graph.components) - 1
        self._marks = Marks(graph, noise)
        self._forms_of_marks = {CLEAR: 0}
        self._forms_of_unions: dict[tuple[int, ...], int] = {}
        wires = self._outputs(graph.outputs, parities)
        for self._node in reversed(range(len(graph.components))):
            component = graph.components[self._node]
            after = [form for qubit in component.qubits for form in wires.get(qubit, (0, 0))]
            before = self._pull_back(component, after)
            for place, qubit in enumerate(component.qubits):
                wires[qubit] = before[2 * place : 2 * place + 2]
        for qubit, forms in wires.items():
            if qubit >= graph.entering.qubits:  # It was never reset, so it starts in |0>.
                self._constraints.append(_anticommutes(forms, Z))

    def solved(self) -> Constraints:
        """The constraints, and their consequences: a path that nothing sees is not moved."""
        constraints = Constraints()
        for form in self._constraints:
            constraints.add(form)
        known = -1
        while known < len(constraints.pivots):
            known = len(constraints.pivots)
            for causes, move in self._consequences:
                if not any(map(constraints.reduce, causes)):
                    constraints.add(move)
        return constraints

    def _add(self, table: FactorTable, *forms: int) -> None:
        self.factors.append(Factor(self._node, table, forms))

    def _add_unless(self, is_lost: int, table: FactorTable, reads: list[int], moves: list[int]) -> None:
        if is_lost:
            self._add(Skippable(table, len(reads), len(moves)), *reads, *moves, is_lost)
        else:
            self._add(table, *reads, *moves)

    def _outputs(self, outputs: Sequence[int], parities: Sequence[Parity]) -> dict[int, list[int]]:
        forms = [0] * 2 * len(outputs)
        for index, parity in enumerate(parities):
            pauli = sum(1 << 2 * place for place in gf2.bits(parity.x))
            pauli += sum(2 << 2 * place for place in gf2.bits(parity.z))
            forms = self._multiply(forms, pauli, 1 << index)
        return {qubit: forms[2 * place : 2 * place + 2] for place, qubit in enumerate(outputs)}

    def _new_variable(self) -> int:
        self.variables += 1
        return 1 << self.variables - 1

    def _new_move(self, causes: Sequence[int]) -> int:
        """A variable that is 0 unless one of these forms is 1."""
        move = self._new_variable()
        self._consequences.append((causes, move))
        return move

    def _mark(self, number: int) -> int:
        """A mark gets its variable when it is first read. Most are never."""
        if number not in self._forms_of_marks:
            self._forms_of_marks[number] = self._new_variable()
            self.has_other_moves = True
        return self._forms_of_marks[number]

    def _any_set(self, marks: tuple[int, ...]) -> int:
        """The form that says whether any of these marks is set."""
        if len(marks) < 2:
            return self._mark(marks[0]) if marks else 0
        if marks not in self._forms_of_unions:
            self._forms_of_unions[marks] = either = self._new_variable()
            self._add(EITHER, self._any_set(marks[:-1]), self._mark(marks[-1]), either)
        return self._forms_of_unions[marks]

    def _unless(self, is_lost: int, form: int) -> int:
        """A form that equals the given one, but is 0 where `is_lost` is 1."""
        if not (is_lost and form):
            return form
        left = self._new_move([form])
        self._add(FIRST_ONLY, form, is_lost, left)
        return left

    def _pull_back(self, component: Component, wires: list[int]) -> list[int]:
        """The forms before a component and its noise. `chosen` says whether its result is in the product."""
        lost, steps = self._marks.components[self._node]
        chosen = 0 if component.result is None else self._results[component.result]
        if component.inverted and chosen:
            self._add(MINUS, chosen)
        for step in reversed(steps):
            wires, chosen = self._pull_through(step, wires, chosen)
        if not (chosen or any(wires)):
            return wires
        operation = component.operation
        if operation.kind == "gate":
            return self._gate(component, wires, self._any_set(lost) if operation.arity > 1 else 0)
        if operation.kind == "reset":
            self._constraints.append(_anticommutes(wires, operation.pauli))
            return [0, 0]
        if operation.kind == "measure":
            return self._measure(operation, wires, chosen, 0 if operation.ideal else self._any_set(lost))
        if operation.kind == "probe":
            return self._probe(wires, operation.pauli, chosen)
        if component.control is not None:
            self._results[component.control] ^= _anticommutes(wires, operation.pauli)
        return wires

    def _pull_through(self, step: NoiseStep, wires: list[int], chosen: int) -> tuple[list[int], int]:
        """The forms before some noise, and whether the result before it is in the product."""
        table = step.table
        reads = [gf2.combine([*wires, chosen], fault) for fault in table.reads]
        if not any(reads) and not any(change.after in self._forms_of_marks for change in step.changes):
            return wires, chosen
        moves = [self._new_move(reads) for _ in table.moves]
        marks = [*step.watched, *(change.before for change in step.changes)]
        changed = [self._mark(before) ^ self._mark(after) for before, after in step.changes]
        is_lost = self._any_set(step.lost)
        self._add_unless(is_lost, table, [*reads, *map(self._mark, marks)], [*moves, *changed])
        for fault, is_moved in zip(table.moves, moves):
            self.has_other_moves = True
            if fault >> len(wires):
                chosen ^= is_moved
            wires = self._multiply(wires, fault, is_moved)
        return wires, chosen

    def _gate(self, component: Component, wires: list[int], is_lost: int) -> list[int]:
        operation = component.operation
        if operation.rotations:
            for pauli, half_turns in reversed(operation.rotations):
                wires = self._rotate(wires, pauli, half_turns, is_lost)
            return wires
        if half_turns := _QUARTER_TURNS.get(operation.name):
            return self._rotate(
                wires, operation.pauli, -half_turns if component.inverted else half_turns, is_lost
            )
        self._add_unless(is_lost, gate_signs(operation.name), wires, [])
        before = [gf2.combine(wires, image) for image in operation.images]
        if not is_lost:
            return before
        shifts = [form ^ other for form, other in zip(wires, before)]
        basis = gf2.Basis(shifts)
        made = [self._unless(is_lost, shift) for shift in basis.vectors]
        return [form ^ gf2.combine(made, basis.coordinates(shift)) for form, shift in zip(wires, shifts)]

    def _measure(self, operation: Operation, wires: list[int], chosen: int, is_lost: int) -> list[int]:
        anticommutes = _anticommutes(wires, operation.pauli)
        self._constraints.append(self._unless(is_lost, anticommutes) if operation.arity > 1 else anticommutes)
        measured = self._unless(is_lost, chosen)
        if is_lost and (signs := _SIGNS_OF_THE_LOST.get(self._marks.lost_reads)):
            self._add(signs, chosen ^ measured)
        return self._multiply(wires, operation.pauli, measured)

    def _probe(self, wires: list[int], pauli: int, chosen: int) -> list[int]:
        """A Pauli that is read without disturbing the state. Only the real part of the product counts."""
        if anticommutes := _anticommutes(wires, pauli):
            self._add(UNLESS_BOTH, anticommutes, chosen)
        return self._multiply(wires, pauli, chosen)

    def _rotate(self, wires: list[int], pauli: int, half_turns: sympy.Expr, is_lost: int) -> list[int]:
        anticommutes = self._unless(is_lost, _anticommutes(wires, pauli))
        if not anticommutes:
            return wires
        if (quarters := _whole_quarter_turns(half_turns)) is not None:
            if quarters >= 2:
                self._add(MINUS, anticommutes)
            return self._multiply(wires, pauli, anticommutes if quarters % 2 else 0)
        takes_axis = self._new_move([anticommutes])
        self.branches.append((anticommutes, takes_axis))
        self._add(Turn(half_turns), anticommutes, takes_axis)
        return self._multiply(wires, pauli, takes_axis)

    def _multiply(self, wires: list[int], pauli: int, chosen: int) -> list[int]:
        """Multiply the path by a Pauli where `chosen` is 1. If they anticommute, a factor i is left out."""
        if not chosen:
            return wires
        product = list(wires)
        imaginary = 0
        for place in range(len(wires) // 2):
            if letter := pauli >> 2 * place & 3:
                forms = wires[2 * place : 2 * place + 2]
                self._add(product_signs(letter), *forms, chosen, imaginary)
                imaginary ^= _anticommutes(forms, letter)
                product[2 * place] ^= chosen if letter & 2 else 0
                product[2 * place + 1] ^= chosen if letter & 1 else 0
        return product


@functools.cache
def _whole_quarter_turns(half_turns: sympy.Expr) -> int | None:
    return int(2 * half_turns) % 4 if (2 * half_turns).is_Integer else None
