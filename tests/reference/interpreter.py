"""Runs a stage on density matrices, as docs/stages.md defines it. Nothing here comes from q1sym."""

import functools
import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tests.reference import hardware
from tests.reference.noise import chances_of, with_noise
from tests.reference.protocol import Kind, controls_of, detectors_of, operations_of, value
from tests.reference.states import (
    FLIPS,
    GATES,
    Record,
    Runs,
    chance_of,
    conjugated,
    pauli,
    pauli_errors,
    pauli_strings,
    projector,
)


class InvalidProtocolError(Exception):
    """The protocol has no meaning, or more than one."""


def _with_lost_operand(runs, operation):
    """The runs in which it has one, and the others."""
    return runs.where(lambda record: not record.lost.isdisjoint(operation.qubits))


def _gate(runs, operation):
    skipped, runs = _with_lost_operand(runs, operation)
    return hardware.after_gate(runs.after([GATES[operation.name]], operation.qubits), operation) + skipped


def _reset(runs, operation):
    basis, (qubit,) = operation.basis, operation.qubits
    runs = runs.after([projector(basis, 0), pauli(FLIPS[basis]) @ projector(basis, 1)], [qubit])
    return runs.marked("leaked", qubit, False).marked("lost", qubit, False)


def _measure(runs, operation):
    skipped, runs = _with_lost_operand(runs, operation)
    zeros, ones = (runs.after([projector(operation.basis, bit)], operation.qubits) for bit in (0, 1))
    runs = zeros + ones.recorded(operation.result, 1)
    for flip in filter(None, operation.arguments):
        runs = _faulty(runs, {"I": flip}, operation.qubits[:1], operation.result)
    for of_zero, of_one in operation.misreads:
        ones, zeros = runs.split(functools.partial(value, 1 << operation.result))
        runs = _flipped(zeros, operation.result, of_zero) + _flipped(ones, operation.result, of_one)
    runs += _flipped(skipped, operation.result, {"0": 0, "1": 1, "random": 1 / 2}[operation.lost_reads])
    return _reset(runs, operation) if operation.name.startswith("MR") else runs


def _flipped(runs, result, chance):
    return runs.scaled(1 - chance) + runs.recorded(result, 1).scaled(chance)


def _channel(runs, operation):
    if operation.name in hardware.SEEING_LOSS:
        return hardware.SEEING_LOSS[operation.name](runs, operation)
    skipped, runs = _with_lost_operand(runs, operation)
    return hardware.SKIPPED_IF_LOST.get(operation.name, _pauli_channel)(runs, operation) + skipped


def _pauli_channel(runs, operation):
    chances = {letters: chance for letters, chance in chances_of(operation).items() if chance}
    return _faulty(runs, chances, operation.qubits, operation.result) if chances else runs


def _faulty(runs, chances, qubits, result):
    """At most one of these Paulis acts. If one does, it also flips the result, if there is one."""
    if runs.counts_faults:
        spared, hit = runs, runs.after(pauli_errors(dict.fromkeys(chances, 1)), qubits).with_fault()
    else:
        spared, hit = runs.scaled(1 - sum(chances.values())), runs.after(pauli_errors(chances), qubits)
    return spared + (hit if result is None else hit.recorded(result, 1))


def _loop(runs, operation):
    """Its rounds are alike and independent, so the last is one round, given that it ends the loop."""
    number, wanted = operation.until
    ended, _ = runs.split(lambda results: results >> number & 1 == wanted)
    if runs.counts_faults:
        return ended
    return ended.scaled(1 / sum(chance_of(state) for _, state in ended))


_ACTIONS = {
    Kind.LOOP: _loop,
    Kind.GATE: _gate,
    Kind.RESET: _reset,
    Kind.MEASURE: _measure,
    Kind.CHANNEL: _channel,
    Kind.TICK: lambda runs, _: runs,
    Kind.BARRIER: lambda runs, _: runs,
}


def execute(operations, runs):
    for operation in operations:
        if operation.condition:
            chosen, others = runs.split(operation.runs_after)
            runs = _ACTIONS[operation.kind](chosen, operation) + others
        else:
            runs = _ACTIONS[operation.kind](runs, operation)
    return runs


def entering(stage, supplies, counts_faults=False):
    """The runs at a stage's start, from the accepted runs of each input."""
    fresh = [projector("Z", 0)] * (stage.width - stage.input_width)

    starts = list(itertools.accumulate((len(supplier.outputs) for supplier in stage.inputs), initial=0))

    def joined(choice):
        records = [record for record, _ in choice]
        earlier = sum((record.earlier for record in records), ())
        count = sum(record.faults for record in records) if counts_faults else None
        leaked = frozenset(start + qubit for start, one in zip(starts, records) for qubit in one.leaked)
        lost = frozenset(start + qubit for start, one in zip(starts, records) for qubit in one.lost)
        state = functools.reduce(np.kron, [*(state for _, state in choice), *fresh])
        return Record(0, earlier, count, leaked, lost), state

    return Runs(stage.width, map(joined, itertools.product(*supplies)))


def fixed_value(parity, runs):
    values = {value(parity, record.results) for record, _ in runs}
    if len(values) > 1:
        raise InvalidProtocolError("a parity is random")
    return values.pop()


def mean_sign(parity, runs):
    chances = [((-1) ** value(parity, record.results), chance_of(state)) for record, state in runs]
    return sum(sign * chance for sign, chance in chances) / sum(chance for _, chance in chances)


def is_fixed(parity, runs):
    return len({value(parity, record.results) for record, _ in runs}) == 1


def likelier_value(parity, runs):
    """An even parity, which only a branch may test, counts from 0."""
    return int(mean_sign(parity, runs) < -1e-9)


def random_results(runs):
    """The mask of those results that earlier ones leave open."""
    records = {record.results for record, _ in runs}
    differences = {first ^ second for first, second in itertools.combinations(records, 2)}
    return sum({difference & -difference for difference in differences})


class Noiseless:
    """A stage without noise, on inputs without noise: what its noisy runs are judged against."""

    def __init__(self, stage):
        self.stage = stage
        self.start = entering(stage, [[(Record(), noiseless(supplier).output)] for supplier in stage.inputs])
        self.forced = functools.cache(self._forced)
        self.usual = functools.cache(lambda parity, path: likelier_value(parity, self.forced(path)))
        self.path = (stage.circuit,)
        while quiet := [branch for branch in self.path[-1].branches if not any(branch.when.values())]:
            self.path += (quiet[0],)
        self.random = random_results(self.forced((stage.circuit,)))

    def _forced(self, path):
        """Only a random detector picks among the runs. A fixed one is taken to have fired."""
        runs = self.forced(path[:-1]) if path[1:] else self.start
        for number, wanted in path[-1].when.items():
            if not is_fixed(detectors_of(path)[number].parity, runs):
                runs, _ = runs.split(functools.partial(self._shows, path[:-1], number, wanted))
        operations = [one for one in path[-1].operations if one.kind is not Kind.CHANNEL]
        return execute([_without_rates(operation) for operation in operations], runs)

    def _shows(self, path, number, wanted, results):
        return self.fired(path, results)[number] == wanted

    def accepted(self, path):
        """The forced runs that pass every check."""

        def passes(results):
            pairs = zip(detectors_of(path), self.fired(path, results))
            return not any(fired and detector.postselected for detector, fired in pairs)

        return self.forced(path).split(passes)[0]

    @functools.cached_property
    def runs(self):
        """The accepted runs, on every path that needs no fault."""
        if not self.tests_random_detector:
            return self.accepted(self.path)
        circuit = self.stage.circuit
        return functools.reduce(Runs.__add__, (self.accepted((circuit, one)) for one in circuit.branches))

    @property
    def tests_random_detector(self):
        """Then the stage has just one branch for each of its values."""
        circuit = self.stage.circuit
        tested = [circuit.detectors[number].parity for one in circuit.branches for number in one.when]
        return not all(is_fixed(parity, self.forced((circuit,))) for parity in tested)

    def fired(self, path, results):
        """Whether each detector of a path differs from its value in the run that is forced to its block."""
        return [
            value(detector.parity, results) ^ self.usual(detector.parity, path[: depth + 1])
            for depth, block in enumerate(path)
            for detector in block.detectors
        ]

    def flipped(self, path, results):
        """Whether each observable differs from its value on the noiseless path."""
        right = [self.usual(parity, self.path) for parity in observables_of(self.path)]
        return tuple(value(parity, results) ^ bit for parity, bit in zip(observables_of(path), right))

    @functools.cached_property
    def _outputs(self):
        """The output for each value of the random results."""
        runs = self.runs.on(self.stage.outputs)
        runs = Runs(runs.width, ((Record(record.results & self.random), state) for record, state in runs))
        return {record.results: state / chance_of(state) for record, state in runs}

    @property
    def output(self):
        if not self._outputs:
            raise InvalidProtocolError("nothing is accepted")
        return self._outputs[min(self._outputs)]

    @functools.cached_property
    def corrections(self):
        """The Pauli that undoes the random signs, for each value of the random results."""
        strings = pauli_strings(len(self.stage.outputs))
        found = {
            results: next((one for one in strings if np.allclose(conjugated(state, one), self.output)), None)
            for results, state in self._outputs.items()
        }
        if None in found.values():
            raise InvalidProtocolError("the output depends on a random result by more than signs")
        return found

    @property
    def has_random_signs(self):
        return any(letters.strip("I") for letters in self.corrections.values())

    def corrected(self, state, results):
        letters = self.corrections.get(results & self.random)  # A rejected run may have none.
        return conjugated(state, letters) if letters else state


noiseless = functools.lru_cache(maxsize=16)(Noiseless)


def _without_rates(operation):
    return replace(operation, arguments=(), misreads=())


def observables_of(path):
    columns = itertools.zip_longest(*(block.observables for block in path), fillvalue=0)
    return [functools.reduce(int.__xor__, parities) for parities in columns]


class Seen(NamedTuple):
    """What one accepted attempt leaves to a decoder."""

    path: tuple
    tested: tuple
    """The detectors and results that choose the path."""
    detectors: tuple
    heralds: tuple
    unchecked: tuple
    """Both kinds of detector, in their order."""


class Ending(NamedTuple):
    """One way for an attempt to end. `state` is on the outputs, and its trace is the chance of this."""

    path: tuple
    results: int
    failed: list
    """The checks that reject it."""
    seen: tuple
    flipped: tuple
    record: Record
    state: np.ndarray


def _guards(path):
    """The conditions, unless all are feedback: Paulis under one bit that is 1."""
    conditional = [one for one in operations_of(path) if one.condition]
    if all(one.name in ("X", "Y", "Z") and [bit for _, bit in one.condition] == [1] for one in conditional):
        return []
    return [one.condition for one in conditional]


def _read_by_guards(path):
    return controls_of(operations_of(path)) if _guards(path) else 0


def _readings(guards, results):
    """The results that one run reads, with their values. A guard is read from the left, until it fails."""
    for guard in guards:
        for number, wanted in guard:
            yield number, results >> number & 1
            if results >> number & 1 != wanted:
                break


def _choosing(guards, runs):
    """The results that these runs read at both values."""
    read = {reading for record, _ in runs for reading in _readings(guards, record.results)}
    return sorted(number for number, bit in read if bit and (number, 0) in read)


def endings(stage, noise, supplies, counts_faults):
    """Every way for one attempt at a stage to end, given its inputs. Rejected ones run on."""
    ideal = noiseless(stage)

    def failed(path, results):
        pairs = zip(detectors_of(path), ideal.fired(path, results))
        return [detector for detector, fired in pairs if fired and detector.postselected]

    def ended(path, runs):
        heralds = [one.result for one in operations_of(path) if one.is_herald]
        tested = sorted({number for block in path for branch in block.branches for number in branch.when})
        numbered, guards, read = list(enumerate(detectors_of(path))), _guards(path), _read_by_guards(path)
        tested += [number for number, one in numbered if not one.parity & ~read]
        unchecked = [number for number, one in numbered if not one.postselected]
        choosing = _choosing(guards, ideal.runs)
        for record, state in runs.on(stage.outputs):
            results = record.results
            fired = ideal.fired(path, results)
            choice = (*(fired[number] for number in tested), *_readings(guards, results))
            choice += tuple(results >> number & 1 for number in choosing)
            syndrome = tuple(fired[number] for number in unchecked if number not in tested)
            struck = tuple(results >> number & 1 for number in heralds)
            seen = (
                *record.earlier,
                Seen(path, choice, syndrome, struck, tuple(fired[number] for number in unchecked)),
            )
            flipped = ideal.flipped(path, results)
            output = ideal.corrected(state, results)
            yield Ending(path, results, failed(path, results), seen, flipped, record, output)

    def follow(path, runs):
        runs = execute(with_noise(noise, stage, path), runs)
        for branch in path[-1].branches:
            taken, runs = runs.split(functools.partial(holds, branch.when, path))
            yield from follow((*path, branch), taken)
        yield from ended(path, runs)

    def holds(when, path, results):
        fired = ideal.fired(path, results)
        return all(fired[number] == wanted for number, wanted in when.items())

    return list(follow((stage.circuit,), entering(stage, supplies, counts_faults)))
