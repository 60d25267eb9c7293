"""Seeded small protocols that mix features. A draft that is not valid is dropped, and another is drawn.

To add a feature: give it a chance in `_CHANCES`, act on it here, name it in `features`, and teach the
interpreter and `files` its operations.
"""

import copy
import functools
import math
import random
from dataclasses import replace

import numpy as np

from tests.reference.interpreter import (
    InvalidProtocolError,
    Noiseless,
    execute,
    fixed_value,
    is_fixed,
    mean_sign,
    noiseless,
    observables_of,
    random_results,
)
from tests.reference.protocol import (
    TICK,
    Block,
    Detector,
    Kind,
    Noise,
    Operation,
    Protocol,
    Stage,
    controls_of,
    detectors_of,
    members,
    operations_of,
    value,
)
from tests.reference.round_drafts import some_round
from tests.reference.states import (
    anticommute,
    chance_of,
    conjugated,
    overlap,
    pauli_strings,
    stabilizers,
    weight,
)
from tests.reference.timing import timed

_CHANCES = {
    "inputs": 0.55,
    "branches": 0.45,
    "tries": 0.25,
    "T gates": 0.25,
    "feedback": 0.3,
    "heralds": 0.2,
    "decoder": 0.4,
    "code": 0.35,
    "own noise": 0.25,
    "noise file": 0.3,
    "relaxation": 0.2,
    "idling": 0.4,
    "SI1000": 0.25,
    "TICKs": 0.4,
    "late timing": 0.25,
    "noiseless tags": 0.25,
    "flags": 0.2,
    "finite factory": 0.2,
    "OpenQASM": 0.15,
    "OpenQASM conditions": 0.65,
    "OpenQASM loop": 0.3,
    "outcome": 0.3,
    "random results": 0.35,
    "hardware noise": 0.3,
}
_WITH_HARDWARE_NOISE = {
    "leakage": 0.45,
    "loss": 0.35,
    "leakage heralds": 0.5,
    "rotations": 0.35,
    "damping": 0.35,
    "unequal readout": 0.3,
    "twirl": 0.15,
    "own noise": 0.3,
}
_SEEING_SIGNS = {"loss", "rotations", "damping", "unequal readout"}
"""Under this noise, undoing an input's random signs, as the interpreter does, differs from tracking them."""
_WITH_T_GATES = {"magic output": 0.6, "biased checks": 0.5, "T gadget": 0.4}
_NOT_IN_QASM = {
    "inputs",
    "branches",
    "heralds",
    "leakage heralds",
    "own noise",
    "TICKs",
    "noiseless tags",
    "biased checks",
    "tries",
}
_ONE_QUBIT = ["H", "H", "H", "S", "S_DAG", "SQRT_X", "X", "Y", "Z"]
_TWO_QUBITS = ["CX", "CX", "CX", "CZ", "CY", "SWAP"]
_INVERSES = {"S": "S_DAG", "S_DAG": "S", "SQRT_X": "SQRT_X_DAG", "T": "T_DAG", "T_DAG": "T"}
_SQUARES = {"T": "S", "S": "Z"}
_MOST_RESULTS = 7
_MOST_LEAKING_QUBITS, _MOST_LEAKING_ATTEMPTS = 4, 3
"""The interpreter has a density matrix for each set of leaked and lost qubits, and each decoder's view."""
_MOST_SEEN_BITS, _MOST_SEEN_BITS_WITH_LEAKS = 12, 8
_MOST_PATHS = 16
"""With those of inputs. q1sym's time grows with them."""


def any_fired(seen):
    return seen.any(axis=1)


def first_without_last(seen):
    """It tells the columns apart."""
    return seen[:, :1].any(axis=1) & ~seen[:, 1:][:, -1:].any(axis=1)


def gate(name, *qubits, **more):
    return Operation(Kind.GATE, name, qubits, **more)


def _reset(qubit, basis):
    return Operation(Kind.RESET, "R" + basis.strip("Z"), (qubit,), basis)


def generate(seed, forced=(), barred=()):
    source = random.Random(seed)
    wanted = {feature for feature, chance in _CHANCES.items() if source.random() < chance} | set(forced)
    wanted -= set(barred)
    if "T gates" in wanted:
        wanted |= {feature for feature, chance in _WITH_T_GATES.items() if source.random() < chance}
    if "hardware noise" in wanted:
        wanted |= {feature for feature, chance in _WITH_HARDWARE_NOISE.items() if source.random() < chance}
    if "OpenQASM" in wanted:
        wanted -= _NOT_IN_QASM
    elif wanted >= {"branches", "random results"} and "T gates" not in wanted and source.random() < 0.5:
        wanted |= {"S gadget"} - set(barred)
    while True:
        try:
            return _Draft(source, wanted).protocol()
        except InvalidProtocolError:
            continue


def _require(condition, rule):
    if not condition:
        raise InvalidProtocolError(rule)


class _Draft:
    def __init__(self, source, wanted):
        self.source, self.wanted = source, wanted
        self.is_css = source.random() < 0.6
        self.is_qasm = "OpenQASM" in wanted
        # A decoder without a code would get all the checks of a file without detectors.
        self.may_infer_checks = "decoder" not in wanted or "code" in wanted
        self.leaks = not wanted.isdisjoint({"leakage", "loss"})

    def uses(self, feature, chance=0.7):
        return feature in self.wanted and self.source.random() < chance

    def protocol(self):
        source, stages = self.source, []
        for name in "ab"[: source.choice([1, 1, 2])] if "inputs" in self.wanted else "":
            stages.append(self._stage(name, stages, is_product=False))
        _require(all(map(self._may_be_input, stages)), "signs are tracked, not undone")
        product = self._stage("z", stages, is_product=True)
        is_decoded_leak = self.leaks and "decoder" in self.wanted
        _require(not is_decoded_leak or _attempt_count(product) <= _MOST_LEAKING_ATTEMPTS, "too many records")
        most_bits = _MOST_SEEN_BITS_WITH_LEAKS if self.leaks else _MOST_SEEN_BITS
        _require("decoder" not in self.wanted or product.seen_bits <= most_bits, "too many views")
        protocol = Protocol(product, Noise(source.choice([0.002, 0.01, 0.01, 0.03])), is_qasm=self.is_qasm)
        self._set_noise(protocol)
        self._set_readings(protocol)
        if "finite factory" in self.wanted and not self.is_qasm:
            protocol.factory_size = source.randint(1, 2 if any(one.tries for one in stages) else 4)
        if "code" in self.wanted:
            protocol.code = self._code(noiseless(product).output)
        unchecked = not all(one.postselected for one in product.circuit.detectors)
        if "decoder" in self.wanted and (protocol.code or unchecked):
            names = ["likeliest", "likeliest", "discard", "lookup", "pymatching"]
            if protocol.code and len(stabilizers(output := noiseless(product).output)) < len(output):
                names = ["likeliest", "discard"]
            if "hardware noise" in self.wanted:  # The interpreter counts only Pauli faults.
                names = [name for name in names if name != "lookup"]
            has_one = not protocol.code and len(product.circuit.observables) < 2
            protocol.decoder = source.choice(names + [any_fired, first_without_last] * has_one)
        is_repeated = product.tries or protocol.factory_size or product.has_loop
        if "outcome" in self.wanted and not (product.inputs or is_repeated):
            protocol.outcome = self._outcome(product)
        is_too_wide = self.leaks and 2 * len(product.outputs) > _MOST_LEAKING_QUBITS
        if protocol.code and self._may_be_input(product) and not is_too_wide:
            protocol.round = some_round(source, protocol)
        return protocol

    def _may_be_input(self, stage):
        return self.wanted.isdisjoint(_SEEING_SIGNS) or not noiseless(stage).has_random_signs

    def _stage(self, name, earlier, is_product):
        source = self.source
        inputs = []
        if earlier and (is_product or source.random() < 0.6):
            inputs = [earlier[-1], *source.choices(earlier, k=source.choice([0, 1, 1]))]
            source.shuffle(inputs)
        for _ in range(20):
            try:
                return _StageDraft(self, name, tuple(inputs), is_product).finished()
            except InvalidProtocolError:
                continue
        raise InvalidProtocolError("these inputs lead nowhere")

    def _code(self, state):
        group = stabilizers(state)
        _require(len(group) > 1 and len(state) > 2, "a code needs a stabilizer, and several qubits")
        rows = self.source.sample(group[1:], self.source.randint(1, min(len(group), len(group[0])) - 1))
        unseen = [
            one for one in pauli_strings(len(group[0])) if not any(anticommute(one, row) for row in rows)
        ]
        return tuple(one for one in group if not any(anticommute(one, error) for error in unseen))

    def _outcome(self, stage):
        """One result that is random or unchecked, or that is a check of its own and in no other."""
        circuit = stage.circuit
        measured = [one.result for one in circuit.operations if one.kind is Kind.MEASURE]
        _require(measured, "an outcome needs a result")
        number = self.source.choice(measured)
        checks = [one.parity for block in stage.blocks for one in block.detectors if one.postselected]
        is_random = noiseless(stage).random >> number & 1
        _require(is_random or {one for one in checks if one >> number & 1} <= {1 << number}, "unclear checks")
        return {number: self.source.randrange(2)}

    def _rate(self, size=0):
        """A multiple of p or, sometimes, one for each of a few Paulis on so many qubits."""
        source = self.source
        if size and source.random() < 0.3:
            return {letters: self._rate() / 2 for letters in source.sample(pauli_strings(size)[1:], 2)}
        return source.choice([0.25, 0.5, 1.5, 2])

    def _set_noise(self, protocol):
        source, noise = self.source, protocol.noise
        noisy = [stage for stage in protocol.stages if stage.has_own_noise]
        if noisy and source.random() < 0.5:
            return  # Any other noise must say what becomes of the files' own.
        for stage in noisy:
            stage.adds_model = True
        operations = [one for stage in protocol.stages for one in stage.operations]
        is_timed = not (self.is_qasm and any(one.condition or one.until for one in operations))
        operations = [one for one in operations if one.takes_time]
        pairs = [one.qubits for one in operations if one.kind is Kind.GATE and len(one.qubits) == 2]
        for name, size in {"reset": 0, "gate1": 1, "gate2": 2, "measure": 0}.items():
            if source.random() < 0.25:
                noise.settings[name] = self._rate(size)
        if "idling" in self.wanted and is_timed:
            noise.settings["idle"] = self._rate(1)
            if source.random() < 0.4:
                noise.settings["idle_measure"] = self._rate()
        if protocol.product.inputs and source.random() < 0.3:
            noise.settings["idle_wait"] = self._rate()
        if "noise file" in self.wanted and operations:
            qubit = source.choice(source.choice(operations).qubits)
            names = source.sample(["reset", "gate1", "measure", *["idle"] * is_timed], 2)
            noise.qubits[qubit] = {name: self._rate() for name in names}
            if pairs:
                noise.pairs[source.choice(pairs)[:: source.choice([1, -1])]] = {"gate2": self._rate(2)}
        if "relaxation" in self.wanted and is_timed:
            noise.durations = {"reset": 40, "gate1": 5, "gate2": 15, "measure": source.choice([10, 70])}
            noise.settings |= source.choice([{"t1": 3000}, {"t2": 2000}, {"t1": 3000, "t2": 1000}])
            for settings in noise.qubits.values():
                settings["t1"] = 1500
        noise.is_si1000 = "SI1000" in self.wanted and is_timed and not (noise.qubits or noise.durations)
        tables = [noise.settings, *noise.pairs.values()]
        if source.random() < 0.15 and not any(
            isinstance(one, dict) for row in tables for one in row.values()
        ):
            noise.settings["bias"] = 10
        self._set_hardware_noise(noise, is_timed)
        self._set_device(protocol, [one for one in operations if one.kind is Kind.GATE])

    def _set_device(self, protocol, gates):
        """Rates and durations by name and place. It draws from a copy, and so changes nothing else."""
        source, noise = copy.copy(self.source), protocol.noise
        if not gates or not (noise.qubits or noise.durations):
            return
        named, placed = source.choice(gates), source.choice(gates)
        if source.random() < 0.5:
            noise.settings[named.name] = source.choice([0, 3])
        for key in {"leak", "loss"} & noise.settings.keys():
            noise.qubits.setdefault(placed.qubits[0], {})[key] = 3
        if not noise.durations:
            return
        noise.has_true_damping = "damping" in self.wanted or "twirl" in self.wanted
        noise.durations[named.name] = source.choice([1, 25])
        noise.own_durations[frozenset(placed.qubits[:1])] = {"gate1": 8, "measure": 33}
        operations = protocol.product.circuit.operations
        for place, operation in enumerate(operations):
            if operation.kind is Kind.BARRIER and source.random() < 0.7:
                operations[place] = replace(operation, arguments=(source.choice([3, 50]),))

    def _set_hardware_noise(self, noise, is_timed):
        """A key goes to the top, and sometimes also to the tables of single qubits or of pairs."""
        keys = [
            ("leakage", "leak", noise.pairs),
            ("loss", "loss", noise.pairs),
            ("rotations", "crosstalk", noise.pairs),
            ("unequal readout", "measure.0", noise.qubits),
            ("unequal readout", "measure.1", noise.qubits),
        ]
        if is_timed:
            keys += [("rotations", "detuning", noise.qubits), ("damping", "damping", noise.qubits)]
        for feature, name, tables in keys:
            if self.uses(feature, 0.8):
                for settings in [
                    noise.settings,
                    *(one for one in tables.values() if self.uses(feature, 0.5)),
                ]:
                    settings[name] = self._rate() * (2 if feature == "rotations" else 1)
                    if feature == "unequal readout":
                        settings.pop("measure", None)

    def _set_readings(self, protocol):
        """The options that say what leakage and loss mean, and the twirl."""
        source, noise = self.source, protocol.noise
        operations = [one for stage in protocol.stages for one in stage.operations]
        names = {*noise.settings, *(one.name for one in operations)}
        spreads = any(one.kind is Kind.GATE and one.arguments for one in operations)
        if "LEAKAGE" in names:
            may_skip = "loss" in self.wanted and not spreads and names.isdisjoint({"RELAX", "RL"})
            noise.leaked_gates = "skip" if may_skip and source.random() < 0.6 else "depolarize"
        if noise.leaked_gates == "skip" or names & {"LOSS", "loss"}:
            noise.lost_reads = source.choice([None, "1", "random"])
        has_twirl = names & {"R_X", "R_Y", "R_Z", "R_XX", "R_ZZ", "AMPLITUDE_DAMP"}
        has_twirl |= names & {"crosstalk", "detuning", "damping", "measure.0", "measure.1"}
        noise.twirl = "twirl" in self.wanted and bool(has_twirl)


class _StageDraft:
    """Data qubits come first. The last qubit is an ancilla, which measures their Pauli strings."""

    def __init__(self, draft, name, inputs, is_product):
        self.draft, self.source, self.uses = draft, draft.source, draft.uses
        self.is_product = is_product
        taken = sum(len(supplier.outputs) for supplier in inputs)
        self.data = list(range(max(taken, self.source.choice([2, 3, 3] if is_product else [1, 2, 2, 3]))))
        self.ancilla = len(self.data)
        self.stage = Stage(name, self.ancilla + 1, inputs)
        _require(not draft.leaks or self.stage.width <= _MOST_LEAKING_QUBITS, "too wide to leak")
        self.path = (self.stage.circuit,)
        self.runs = Noiseless(self.stage).start
        self.has_heralds = self.uses("heralds")
        self.has_own_noise = self.has_heralds or self.uses("own noise")
        self.has_observable = is_product and "code" not in draft.wanted and not draft.is_qasm
        self.flag_basis = None
        self.has_tags = self.uses("noiseless tags") and not self.has_own_noise

    def finished(self):
        source, stage, circuit = self.source, self.stage, self.stage.circuit
        self._begin()
        if self.draft.is_qasm and self.uses("OpenQASM loop", 1):
            self._repeat_until_passed()
        for _ in range(source.randint(1, 3)):
            self._move()
        while len(self.data) > (3 if self.is_product else 2) or (
            len(self.data) > 2 and source.random() < 0.2
        ):
            self._measure_out()
        if self.uses("flags") and not self.draft.is_qasm:
            self.flag_basis = self._couple(self._stabilizer())
        if self.uses("T gates", 0.3) and not self.is_product:
            self._add(gate("T", self.data[-1]))
        if self.uses("magic output", 1) and self.is_product:
            self._magic()
        stage.outputs = tuple(self.data)
        if self.uses("T gadget") and not (self.flag_basis or self.draft.is_qasm):
            self._end_in_gadget("T")
        elif self.uses("S gadget") and not self.flag_basis:
            self._end_in_gadget("S")
        else:
            self._detect(circuit)
            self._end_block(self.uses("branches", 0.8))
        if self.uses("tries"):
            stage.tries = source.randint(1, 3)
        if self.uses("TICKs"):
            for block in stage.blocks:
                block.operations = self._ticked(block.operations)
        else:
            stage.late = self.uses("late timing", 0.9)
        _require(_path_count(stage) <= _MOST_PATHS, "too many paths")
        _check(stage, self.is_product)
        may_infer = self.draft.may_infer_checks and _has_plain_checks(stage)
        stage.omits_detectors = self.draft.is_qasm or (may_infer and source.random() < 0.6)
        for detector in circuit.detectors if stage.omits_detectors and not self.draft.is_qasm else ():
            detector.postselected = not detector.parity & controls_of(circuit.operations)
        return stage

    # Single operations

    @property
    def _results(self):
        return [one.result for one in operations_of(self.path) if one.result is not None]

    def _add(self, operation):
        source = self.source
        if self.has_tags and operation.takes_time and source.random() < 0.3:
            operation = replace(operation, noiseless=True)
        self.runs = execute([operation], self.runs)
        if self.has_own_noise and operation.kind is Kind.MEASURE and source.random() < 0.6:
            operation = replace(operation, arguments=(source.choice([0.01, 0.04]),))
            if self.uses("unequal readout"):
                operation = replace(operation, arguments=(), misreads=((0.01, 0.06),))
        if self.has_own_noise and operation.name in ("CX", "CY", "CZ") and self.uses("leakage", 0.15):
            operation = replace(operation, arguments=(0.3, 0.1, 0.2, 0.4))
        self.path[-1].operations.append(operation)
        if self.has_own_noise and operation.kind is Kind.GATE and source.random() < 0.5:
            self.path[-1].operations.append(self._channel(operation.qubits))
        if self.has_own_noise and operation.kind is Kind.GATE:
            self.path[-1].operations += self._disturbances(operation.qubits)

    def _disturbances(self, qubits):
        """Noise that is no Pauli channel, after a gate on these qubits."""
        source, qubit = self.source, (self.source.choice(qubits),)
        axis = source.choice("XZ" if qubits[1:] else "XYZ") * len(qubits)
        choices = [
            ("leakage", 0.35, Operation(Kind.CHANNEL, "LEAKAGE", qubit, arguments=(0.03,))),
            ("leakage", 0.1, Operation(Kind.CHANNEL, "RELAX", qubit, arguments=(0.4,))),
            ("leakage", 0.05, Operation(Kind.CHANNEL, "RL", qubit)),
            ("loss", 0.35, Operation(Kind.CHANNEL, "LOSS", qubit, arguments=(0.02,))),
            ("loss", 0.05, Operation(Kind.CHANNEL, "RELOAD", qubit)),
            ("rotations", 0.35, Operation(Kind.CHANNEL, f"R_{axis}", qubits, axis, (-0.06,))),
            ("damping", 0.35, Operation(Kind.CHANNEL, "AMPLITUDE_DAMP", qubit, arguments=(0.05,))),
        ]
        return [operation for feature, chance, operation in choices if self.uses(feature, chance)]

    def _channel(self, qubits):
        source = self.source
        rate = source.choice([0.002, 0.01, 0.02, 0.08])
        if len(qubits) == 2:
            return Operation(Kind.CHANNEL, "DEPOLARIZE2", qubits, arguments=(rate,))
        name = source.choice(["X_ERROR", "Y_ERROR", "Z_ERROR", "DEPOLARIZE1", "PAULI_CHANNEL_1"])
        arguments = (rate, 0.005, rate / 2) if name == "PAULI_CHANNEL_1" else (rate,)
        return Operation(Kind.CHANNEL, name, qubits, arguments=arguments)

    def _herald(self):
        choices = {"HERALDED_ERASE": (0.06,), "HERALDED_PAULI_CHANNEL_1": (0.01, 0.05, 0, 0.02)}
        name = self.source.choice(list(choices))
        qubits, result = (self.source.choice(self.data),), len(self._results)
        self.path[-1].operations.append(Operation(Kind.CHANNEL, name, qubits, "", choices[name], result))

    def _leakage_herald(self):
        misses = (0.2,) if self.has_own_noise and self.source.random() < 0.5 else ()
        qubits, result = (self.source.choice(self.data),), len(self._results)
        self.path[-1].operations.append(
            Operation(Kind.CHANNEL, "HERALD_LEAKAGE_EVENT", qubits, "", misses, result)
        )

    def _measure(self, qubits, basis, name="M"):
        _require(len(self._results) < _MOST_RESULTS, "too many results")
        if self.draft.is_qasm and basis != "Z":
            self._add(gate("H" if basis == "X" else "SQRT_X", *qubits))
            basis = "Z"
        name = "MPP" if len(qubits) > 1 else name + basis.strip("Z")
        self._add(Operation(Kind.MEASURE, name, tuple(qubits), basis, result=len(self._results)))

    def _some_gate(self):
        source, is_css = self.source, self.draft.is_css
        if len(self.data) > 1 and source.random() < 0.6:
            return gate("CX" if is_css else source.choice(_TWO_QUBITS), *source.sample(self.data, 2))
        return gate(source.choice("XYZ" if is_css else _ONE_QUBIT), source.choice(self.data))

    # Moves, each of a few operations

    def _begin(self):
        source, place = self.source, 0
        for supplier in self.stage.inputs:
            place += len(supplier.outputs)
            if len(stabilizers(noiseless(supplier).output)) < 2 ** len(supplier.outputs):
                self._add(gate("T_DAG", place - 1))
        for qubit in self.data[place:]:
            basis = source.choice("XZ")
            if source.random() < 0.4 and not self.draft.is_qasm:
                self._add(_reset(qubit, basis))
            else:
                self._add(gate("H" if basis == "X" else source.choice("XZ"), qubit))
        for _ in range(source.randint(1, 3)):
            self._add(self._some_gate())

    def _repeat_until_passed(self):
        """Makes a round of all that came so far, and a reading. It starts by resetting its qubits."""
        source, operations = self.source, self.path[-1].operations
        is_random = self.uses("random results", 0.5)
        self._read(source.choice(pauli_strings(len(self.data))[1:]) if is_random else self._stabilizer())
        used = sorted({qubit for one in operations for qubit in one.qubits})
        operations[:0] = [_reset(qubit, "Z") for qubit in used]
        wanted = source.choice(sorted({record.results for record, _ in self.runs}))
        self._add(Operation(Kind.LOOP, "WHILE", tuple(used), until=(0, wanted)))

    def _move(self):
        source = self.source
        if self.has_heralds and source.random() < 0.6:
            self._herald()
        if self.uses("biased checks", 0.6):
            self._biased_reading()
        elif self.uses("random results", 0.5):
            alphabet = source.choice(["IX", "IZ"]) if self.draft.is_css else "IXYZ"
            self._read(source.choice(pauli_strings(len(self.data), alphabet)[1:]))
        elif self.uses("T gadget", 0.5) and self.draft.is_qasm:
            self._inject("T", qubit := source.choice(self.data))
            self._add(gate("S", qubit, condition=((self._results[-1], 1),)))
        elif self.uses("T gates"):
            self._between_t_gates()
        else:
            self._read(self._stabilizer())
        if self.draft.leaks and self.uses("leakage heralds", 0.5):
            self._leakage_herald()
        if self.uses("feedback") and self._results:
            condition = ((source.choice(self._results), 1),)
            self._add(gate(source.choice("XYZ"), source.choice(self.data), condition=condition))
        if self.draft.is_qasm and self.uses("OpenQASM conditions"):
            self._conditional()
        elif self.draft.is_qasm:
            used = sorted({qubit for one in operations_of(self.path) for qubit in one.qubits})
            self._add(
                Operation(Kind.BARRIER, "BARRIER", tuple(source.sample(used, source.randint(2, len(used)))))
            )
        if source.random() < 0.4:
            self._add(self._some_gate())

    def _stabilizer(self):
        """A Pauli string of the data that has a definite value, whatever the results."""
        groups = [set(stabilizers(state)) for _, state in self.runs.on(self.data)]
        shared = sorted(set.intersection(*groups))[1:]
        _require(shared, "nothing can be checked")
        return self.source.choice(shared)

    def _couple(self, letters):
        """Bring a Pauli string's value to the ancilla. Returns the basis in which it is there."""
        source, ancilla = self.source, self.ancilla
        basis = "X" if letters.strip("IZ") else source.choice("XZZ")
        is_fresh = len(self.path) == 1 and not any(ancilla in one.qubits for one in operations_of(self.path))
        if self.draft.is_qasm or (is_fresh and source.random() < 0.5):
            for operation in [_reset(ancilla, "Z")] * (not is_fresh) + [gate("H", ancilla)] * (basis == "X"):
                self._add(operation)
        else:
            self._add(_reset(ancilla, basis))
        for qubit, letter in zip(self.data, letters):
            if letter != "I":
                self._add(gate("C" + letter, ancilla, qubit) if basis == "X" else gate("CX", qubit, ancilla))
        return basis

    def _read(self, letters):
        """Measure a Pauli string of the data, and keep them."""
        may_be_direct = weight(letters) > 1 and not self.draft.is_qasm
        if self.flag_basis or (may_be_direct and self.source.random() < 0.25):
            support = [qubit for qubit, letter in zip(self.data, letters) if letter != "I"]
            self._measure(support, letters.replace("I", ""))
        else:
            may_reset = not self.draft.is_qasm and "relaxation" not in self.draft.wanted
            name = "MR" if may_reset and self.source.random() < 0.2 else "M"
            self._measure([self.ancilla], self._couple(letters), name)

    def _between_t_gates(self):
        """Errors between a T gate and its inverse are no longer Paulis after them."""
        source = self.source
        first = gate(source.choice(["T", "T_DAG"]), source.choice(self.data))
        gates = [first, *(self._some_gate() for _ in range(source.randrange(2)))]
        for operation in gates:
            self._add(operation)
        if len(self.data) > 1 and source.random() < 0.4:
            self._read(self._stabilizer())
        self._undo(gates)
        self._read(self._stabilizer())

    def _biased_reading(self):
        """A stabilizer that a T gate has left likely, but not certain."""
        letters = self._stabilizer()
        self._add(gate("T", self.source.choice(self.data)))
        self._read(letters)

    def _magic(self):
        """A T gate, and gates that spread it."""
        self._add(gate("T", self.source.choice(self.data)))
        for _ in range(self.source.randrange(3)):
            self._add(self._some_gate())

    def _inject(self, name, qubit):
        """T or S on the qubit, or its inverse if the last result is 1."""
        for operation in (_reset(self.ancilla, "Z"), gate("H", self.ancilla), gate(name, self.ancilla)):
            self._add(operation)
        self._add(gate("CX", qubit, self.ancilla))
        self._measure([self.ancilla], "Z")

    def _end_in_gadget(self, injected):
        """One branch corrects the injected gate, and the other only applies a Pauli twice."""
        circuit, qubit = self.stage.circuit, self.data[-1]
        self._observe()
        self._inject(injected, qubit)
        self._detect(circuit)
        number = len(circuit.detectors)
        circuit.detectors.append(Detector(1 << self._results[-1], postselected=False))
        for bit, names in ((1, [_SQUARES[injected]]), (0, ["Z", "Z"])):
            circuit.branches.append(Block(when={number: bit}))
            self.path = circuit, circuit.branches[-1]
            for name in names:
                self._add(gate(name, qubit))

    def _undo(self, gates):
        for operation in gates[::-1]:
            self._add(replace(operation, name=_INVERSES.get(operation.name, operation.name)))

    def _conditional(self):
        """OpenQASM's `if`, before a Pauli, or before a gate that leaves the noiseless state as it is."""
        source = self.source
        tested = self._results[-source.randint(1, 2) :]
        condition = tuple((number, source.randrange(2)) for number in tested)
        operation = self._some_gate()
        if operation.name not in ("X", "Y", "Z"):
            pairs = zip(self.runs, execute([operation], self.runs))
            if not all(np.allclose(before, after) for (_, before), (_, after) in pairs):
                operation = gate(source.choice("XYZ"), operation.qubits[0])
        self._add(replace(operation, condition=condition))

    def _measure_out(self):
        qubit = self.data.pop(self.source.randrange(len(self.data)))
        definite = set.intersection(*(set(stabilizers(state)) for _, state in self.runs.on([qubit]))) - {"I"}
        self._measure([qubit], definite.pop() if definite else self.source.choice("XZ"))

    def _read_flag(self):
        self._measure([self.ancilla], self.flag_basis)
        block = self.path[-1]
        block.operations[-1] = replace(
            block.operations[-1], is_flag=True, noiseless=False, arguments=(), misreads=()
        )
        block.detectors.append(Detector(self._fixed_parity(self._results[-1])))
        _require(block.detectors[-1].parity == 1 << self._results[-1], "a flag is random")

    # Detectors, observables and branches

    def _fixed_parity(self, number):
        """A result with the random results that fix it, or None."""
        random = members(random_results(self.runs) & ((1 << number) - 1))
        for choice in range(2 ** len(random)):
            parity = sum(1 << random[place] for place in members(choice)) | 1 << number
            if len({value(parity, record.results) for record, _ in self.runs}) == 1:
                return parity
        return None

    def _is_biased(self, result):
        return abs(mean_sign(1 << result, self.runs)) > 1e-6

    def _detect(self, block):
        source = self.source
        tested = {number for one in block.operations for number, _ in one.condition if self.draft.is_qasm}
        for operation in block.operations:
            parity = None if operation.result is None else self._fixed_parity(operation.result)
            if parity is None:
                may_check = operation.result is not None and len(self.path) == 1
                if may_check and self.uses("biased checks", 0.9) and self._is_biased(operation.result):
                    block.detectors.append(Detector(1 << operation.result))
                continue
            if self.draft.is_qasm:
                _require(operation.result not in tested or parity.bit_count() == 1, "unclear checks")
                block.detectors.append(Detector(parity, postselected=operation.result not in tested))
            elif operation.kind is Kind.MEASURE or source.random() < 0.3:
                if (earlier := detectors_of(self.path)) and source.random() < 0.25:
                    parity ^= source.choice(earlier).parity
                is_left = self.uses("decoder", 0.7 if self.is_product else 0.2) or source.random() < 0.1
                block.detectors.append(Detector(parity, postselected=not is_left))

    def _end_block(self, has_branches):
        """Give the block its branches, and see that every path reads the observable."""
        source, block = self.source, self.path[-1]
        if not (has_branches and block.detectors):
            self._observe()
            if self.flag_basis:
                self._read_flag()
            return
        inside = self.has_observable and source.random() < 0.6
        if not inside:
            self._observe()
        first = len(detectors_of(self.path[:-1]))
        numbers = range(first, first + len(block.detectors))
        tested = sorted(source.sample(numbers, min(len(numbers), source.randint(1, 2))))
        whens = [{number: int(number == tested[0] or source.random() < 0.5) for number in tested}]
        if inside or source.random() < 0.3:
            whens += [{tested[0]: 1}] * (len(tested) > 1) + [{tested[0]: 0}]
        if self.flag_basis:
            whens.append({})  # No file shows this branch: it only reads the flag.
        parities = [block.detectors[number - first].parity for number in tested]
        _require(all(is_fixed(parity, self.runs) for parity in parities), "only gadgets test random ones")
        for number in tested:
            block.detectors[number - first].postselected = False
        before = self.path, self.runs, self.has_observable
        for when in whens:
            block.branches.append(Block(when=when))
            self.path = (*self.path, block.branches[-1])
            if when:
                self._branch()
            else:
                self._end_block(has_branches=False)
            self.path, self.runs, self.has_observable = before

    def _branch(self):
        source, block = self.source, self.path[-1]
        if source.random() < 0.7:
            self._add(gate(source.choice("XYZ"), source.choice(self.data)))
        if self.uses("T gates", 0.4):
            self._between_t_gates()
        elif source.random() < 0.6:
            self._read(self._stabilizer())
        if not block.operations or source.random() < 0.2:
            self._add(operation := self._some_gate())
            self._undo([operation])
        if self.has_heralds and source.random() < 0.3:
            self._herald()
        self._detect(block)
        self._end_block(len(self.path) == 2 and source.random() < 0.4)

    @functools.cached_property
    def _observed(self):
        return [
            self._stabilizer() for _ in range(2 if len(self.path) == 1 and self.source.random() < 0.25 else 1)
        ]

    def _observe(self):
        for letters in self._observed if self.has_observable else ():
            self._read(letters)
            parity = self._fixed_parity(self._results[-1])
            _require(parity, "the observable is random")
            self.path[-1].observables.append(parity)
        self.has_observable = False

    def _ticked(self, operations):
        """No qubit acts twice in a step. Some steps end early, and a few are empty."""
        ticked, busy = [], set()
        for operation in operations:
            if operation.takes_time:
                if busy & set(operation.qubits) or (
                    busy and (operation.is_flag or self.source.random() < 0.2)
                ):
                    ticked += [TICK] * (2 if self.source.random() < 0.05 and not operation.is_flag else 1)
                    busy = set()
                busy |= set(operation.qubits)
            ticked.append(operation)
        return ticked


def _attempt_count(stage):
    return 1 + sum(map(_attempt_count, stage.inputs))


def _path_count(stage):
    return len(stage.blocks) * math.prod(map(_path_count, stage.inputs))


def _has_plain_checks(stage):
    """Whether its detectors are just those that would be inferred, and results that feedback reads."""
    circuit = stage.circuit
    results = [one for one in circuit.operations if one.result is not None]
    first_observed = min((parity & -parity for parity in circuit.observables), default=2 ** len(results))
    return (
        all(is_fixed(one.parity, noiseless(stage).forced((circuit,))) for one in circuit.detectors)
        and not circuit.branches
        and all(one.parity < first_observed for one in circuit.detectors)
        and all(one.kind is Kind.MEASURE for one in results)
        and all(
            one.parity.bit_count() == 1
            for one in circuit.detectors
            if one.parity & controls_of(circuit.operations)
        )
    )


def check(protocol):
    """Raises an error unless an edited protocol is still valid."""
    for stage in protocol.stages:
        _check(stage, stage is protocol.product)
        for block in stage.blocks:
            pairs, _ = timed(stage, (block,))
            busy = [(qubit, step) for one, step in pairs if one.takes_time for qubit in one.qubits]
            _require(len(busy) == len(set(busy)), "a qubit acts twice in a step")
    ideal = noiseless(protocol.product)
    rows = {*protocol.code, *(protocol.round.code if protocol.round else ())}
    _require(rows <= set(stabilizers(ideal.output)), "the output is no code state")


def _check(stage, is_product):
    """The rules of docs/stages.md, and a few more where it leaves the meaning open."""
    ideal = noiseless(stage)
    _require(np.isclose(overlap(ideal.output, ideal.output), 1), "the output is mixed")
    has_rates = any(one.arguments or one.misreads for one in stage.operations if one.kind is not Kind.BARRIER)
    _require(stage.has_own_noise or not has_rates, "own noise needs a channel")
    handing_on = [part for part in stage.with_suppliers() if part is not stage or not is_product]
    has_signs = any(noiseless(part).has_random_signs for part in handing_on)
    has_gadget = any(noiseless(part).tests_random_detector for part in stage.with_suppliers())
    _require(
        (stage.is_clifford and not has_gadget) or not has_signs,
        "only a Clifford protocol's signs are handed on",
    )
    strings = pauli_strings(len(stage.outputs))
    allowed = [ideal.output, *(conjugated(ideal.output, letters) for letters in strings)]
    for path in stage.circuit.paths():
        runs = ideal.forced(path)
        for parity in observables_of(path):
            fixed_value(parity, runs)
        _require(path[-1].operations and path[-1].operations[-1] != TICK, "a block ends in an empty step")
        used = {qubit for one in operations_of(path) if one.takes_time for qubit in one.qubits}
        _require(set(stage.outputs) <= used | set(range(stage.input_width)), "an output is not there")
        _require(
            path[-1].branches or len(observables_of(path)) == len(observables_of(ideal.path)),
            "a path reads no observable",
        )
        accepted = ideal.accepted(path).on(stage.outputs)
        output = sum(ideal.corrected(state, record.results) for record, state in accepted)
        is_half_done = ideal.tests_random_detector and len(path) == 1
        _require(
            is_half_done or any(np.allclose(output, one * chance_of(output)) for one in allowed),
            "the paths leave different states",
        )
        if ideal.has_random_signs:
            free = [one.parity for one in detectors_of(path) if not one.postselected]
            free += [parity for block in path for parity in block.observables]
            _require(not any(parity & ideal.random for parity in free), "a sign has two readings")
