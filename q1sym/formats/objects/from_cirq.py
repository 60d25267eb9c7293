"""A Cirq circuit as instructions. Its moments are the time steps, and count from 1 as the lines."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import cirq
import stim

from q1sym.base.errors import InputError, LimitError
from q1sym.circuit.components import Delay, Guard, StoredBit
from q1sym.formats.instructions import BARRIER, Instruction, refuse
from q1sym.formats.objects.cirq_conditions import truth_table
from q1sym.formats.objects.cirq_gates import gate_or_channel, on, spelled, unreadable
from q1sym.formats.program import MAX_COMPONENTS, Program, Repeat, size_of
from q1sym.formats.stim.reader import read_stim, text_of

_MAX_LINE_QUBIT = 2**24 - 1
_PICOSECOND = Fraction(1, 10**12)


def read_cirq(circuit: cirq.AbstractCircuit) -> Program:
    """A LineQubit keeps its number. Any other qubits are numbered in Cirq's order."""
    if cirq.is_parameterized(circuit):
        names = ", ".join(sorted(cirq.parameter_names(circuit))[:5])
        raise InputError(f"it has parameters without values: {names}. Give them with resolve_parameters.")
    if _size(circuit) > MAX_COMPONENTS:
        raise LimitError(f"it has more than the limit of {MAX_COMPONENTS} operations. Shorten it.")
    reader = _CirqReader(_numbers(sorted(circuit.all_qubits())))
    has_started = False
    for line, moment in enumerate(_moments(circuit), 1):
        try:
            items = [item._replace(line=line) for operation in moment for item in reader.read(operation)]
        except InputError as error:
            refuse(line, str(error))
        takes_time = not moment or any(map(_takes_time, items))
        if takes_time and has_started:
            reader.body.append(Instruction("TICK", "", (), [[]], line))
        has_started |= takes_time
        reader.body += items
    return Program(Repeat(1, reader.body), read_bits=tuple(reader.read_bits))


def _size(circuit: cirq.AbstractCircuit) -> int:
    """About how many operations it has once it is unrolled."""
    size = len(circuit)
    for operation in circuit.all_operations():
        inner = operation.without_classical_controls().untagged
        if not isinstance(inner, cirq.CircuitOperation):
            size += 1
        elif inner.repeat_until:
            raise InputError(
                "it has a loop with repeat_until. Give one attempt, whose checks are post-selected."
            )
        else:
            size += abs(inner.repetitions) * _size(inner.circuit)
    return size


def _moments(circuit: cirq.AbstractCircuit) -> Iterator[list[cirq.Operation]]:
    """Its moments, with the circuits in each run side by side. Cirq's unrolling drops empty ones."""
    for moment in circuit:
        for together in itertools.zip_longest([[]], *map(_moments_of, moment), fillvalue=[]):
            yield [operation for operations in together for operation in operations]


def _moments_of(operation: cirq.Operation) -> Iterator[list[cirq.Operation]]:
    if not isinstance(operation.untagged, cirq.CircuitOperation):
        yield [operation]
        return
    for moment in _moments(operation.untagged.mapped_circuit()):
        yield [inner.with_tags(*operation.tags) for inner in moment]


def _numbers(qubits: Sequence[cirq.Qid]) -> dict[cirq.Qid, int]:
    for qubit in qubits:
        if qubit.dimension != 2:
            raise InputError(f"{qubit} has {qubit.dimension} levels, but only qubits are read. Remove it.")
    if all(isinstance(qubit, cirq.LineQubit) and 0 <= qubit.x <= _MAX_LINE_QUBIT for qubit in qubits):
        return {qubit: qubit.x for qubit in qubits}
    return {qubit: number for number, qubit in enumerate(qubits)}


def _takes_time(item: Instruction) -> bool:
    is_feedback = any(target.is_measurement_record_target for group in item.groups for target in group)
    return bool(size_of(Repeat(1, [item])).operations) and not (item.is_free or is_feedback)


class _CirqReader:
    """`record` has the key and the number of results of each measurement so far, as stimcirq keeps them."""

    def __init__(self, numbers: dict[cirq.Qid, int]) -> None:
        self.numbers = numbers
        self.body: list[Instruction | Repeat] = []
        self.read_bits: dict[StoredBit, None] = {}
        self.results = 0
        self.record: list[tuple[str, int]] = []
        self.places: dict[str, list[range]] = {}

    def read(self, operation: cirq.Operation) -> list[Instruction]:
        tags = tuple(tag for tag in operation.tags if isinstance(tag, str))
        if operation.classical_controls:
            items = self.conditioned(operation)
        else:
            items = self.unconditioned(operation.untagged)
        return [item._replace(outer_tags=(*item.outer_tags, *tags)) for item in items] if tags else items

    def unconditioned(self, operation: cirq.Operation) -> list[Instruction]:
        gate, qubits = operation.gate, [self.numbers[qubit] for qubit in operation.qubits]
        if convert := getattr(operation, "_stim_conversion_", getattr(gate, "_stim_conversion_", None)):
            return self.converted(convert, qubits)
        if isinstance(gate, cirq.MeasurementGate):
            self.record_key(gate.key, len(qubits))
            return _measurements(gate, qubits)
        if isinstance(gate, cirq.PauliMeasurementGate):
            self.record_key(gate.key, 1)
            return [_pauli_measurement(gate, qubits)]
        if isinstance(gate, cirq.ResetChannel):
            return [on("R", qubits)]
        if isinstance(gate, cirq.WaitGate):
            seconds = Fraction(str(gate.duration.total_picos())) * _PICOSECOND
            return [on(BARRIER, qubits)._replace(delay=Delay(seconds))]
        if gate is not None and (found := gate_or_channel(gate, qubits)) is not None:
            return found
        parts = cirq.decompose_once(operation, None)
        if parts is None:
            raise unreadable(operation, "has no meaning as gates, measurements and noise. Decompose it.")
        return [item for part in parts for item in self.read(part)]

    def record_key(self, key: str, count: int) -> None:
        self.record.append((key, count))
        self.places.setdefault(key, []).append(range(self.results, self.results + count))
        self.results += count

    def converted(self, convert: Callable[..., None], qubits: Sequence[int]) -> list[Instruction]:
        """One of stimcirq's operations, such as a detector, which writes its own Stim instructions."""
        circuit, known = stim.Circuit(), len(self.record)
        convert(
            edit_circuit=circuit,
            edit_measurement_key_lengths=self.record,
            targets=qubits,
            have_seen_loop=False,
            tag="",
        )
        measured, self.record[known:] = self.record[known:], []
        for key, count in measured:
            self.record_key(key, count)
        return list(read_stim(text_of(circuit)).instructions)

    def conditioned(self, operation: cirq.Operation) -> list[Instruction]:
        """Paulis are feedback, as in OpenQASM. They need no guard if a parity of results controls them."""
        test = truth_table(operation.classical_controls, self.places)
        self.read_bits |= dict.fromkeys(test.bits)
        items = self.read(operation.without_classical_controls())
        are_paulis = all(item.name in ("X", "Y", "Z") for item in items)
        if are_paulis and test.is_parity:
            return _fed_back(items, [bit.results[0] - self.results for bit in test.bits])
        if are_paulis:
            self.record_key("", 1)
            items = [on("MPAD", [1])._replace(is_free=True), *_fed_back(items, [-1])]
        branch = "if " + ", ".join(bit.name for bit in test.bits)
        return [
            item._replace(guard=Guard((test.predicate, *item.guard.predicates), branch)) for item in items
        ]


def _fed_back(paulis: Sequence[Instruction], lookbacks: Sequence[int]) -> list[Instruction]:
    controls = list(map(stim.target_rec, lookbacks))
    return [
        item._replace(name=f"C{item.name}", groups=[[control, *item.groups[0]] for control in controls])
        for item in paulis
    ]


def _measurements(gate: cirq.MeasurementGate, qubits: Sequence[int]) -> list[Instruction]:
    if any(len(places) > 1 for places in gate.confusion_map):
        raise unreadable(gate, "confuses several qubits' results at once. Give a matrix for each qubit.")
    items = []
    for place, (qubit, is_inverted) in enumerate(zip(qubits, gate.full_invert_mask())):
        matrix = gate.confusion_map.get((place,))
        misreads = () if matrix is None else dict.fromkeys([matrix[0][1], matrix[1][0]])
        items.append(spelled("M", ["!" * is_inverted + str(qubit)], *misreads))
    return items


def _pauli_measurement(gate: cirq.PauliMeasurementGate, qubits: Sequence[int]) -> Instruction:
    observable = gate.observable()
    product = "*".join(map("{}{}".format, observable, qubits))
    return spelled("MPP", ["!" * (observable.coefficient == -1) + product])
