"""Writes a protocol as the files and keywords that a user would give to q1sym."""

import json
from typing import NamedTuple

from tests.reference.protocol import TICK, Kind, detectors_of, members, operations_of

_TAG = "ideal"
_MARK = "(0, 0, 0, 1)"
_QASM_NAMES = {"T_DAG": "tdg", "S_DAG": "sdg", "SQRT_X": "sx", "SQRT_X_DAG": "sxdg", "R": "reset"}


class Written(NamedTuple):
    files: dict
    """Each file's text, by its name."""
    options: dict
    """Keywords for every question. A value that is in `files` stands for that file."""


def written(protocol, names_decoder=False, has_round=False):
    """Naming the decoder changes what is checked by default."""
    product, noise = protocol.product, protocol.noise
    files = {}
    is_staged = product.inputs or product.circuit.branches or product.tries or protocol.factory_size
    by_marks = names_decoder and protocol.decoder not in (None, "discard") and not protocol.code
    if protocol.is_qasm:
        files["z.qasm"] = _qasm(product)
        options = {"circuit": "z.qasm", **_reading(product, by_marks)}
    elif is_staged or has_round:  # Options for a lone circuit would also hold for the |+>.
        tables = [line for stage in protocol.stages for line in _stage_table(stage, by_marks, files)]
        files["stages.toml"] = "\n".join(["format = 1", *tables])
        options = {"stages": "stages.toml", "factory_size": protocol.factory_size}
    else:
        files[f"{product.name}.stim"] = _stim(product, (product.circuit,))
        options = {"circuit": f"{product.name}.stim", **_reading(product, by_marks)}
    if has_round:
        files["plus.toml"] = "\n".join(["format = 1", *_stage_table(protocol.round.plus, by_marks, files)])
        options["plus"] = "plus.toml"
    if noise.qubits or noise.pairs or noise.durations:
        files["device.toml"] = _noise_file(noise)
        options["noise_model"] = "device.toml"
    elif noise.settings:
        options["noise"] = ",".join(f"{name}={text}" for name, text in _spelled(noise.settings))
    if noise.is_si1000:
        options["noise_model"] = "si1000"
    options |= {
        "leaked_gates": noise.leaked_gates,
        "lost_reads": noise.lost_reads,
        "twirl": noise.twirl or None,
    }
    return Written(files, {name: option for name, option in options.items() if option is not None})


def _reading(stage, by_marks):
    """How a stage's circuit is to be read."""
    keys = {"postselect": _postselect(stage, (stage.circuit,), by_marks)}
    if any(operation.noiseless for operation in stage.operations):
        keys["noiseless"] = _TAG
    if stage.flag:
        keys["flags"] = f"{stage.flag.qubits[0]}:{stage.flag.basis.lower()}"
    if stage.late:
        keys["timing"] = "late"
    if stage.adds_model:
        keys["file_noise"] = "add"
    ends = [path for path in stage.circuit.paths() if all(branch.when for branch in path[-1].branches)]
    if any(_unmeasured(stage, path) != set(stage.outputs) for path in ends):
        keys["qubits"] = ",".join(map(str, stage.outputs))
    return keys


def _unmeasured(stage, path):
    operations = operations_of(path)
    last = {
        qubit: one
        for one in operations
        if one.kind not in (Kind.CHANNEL, Kind.BARRIER, Kind.LOOP)
        for qubit in one.qubits
    }
    measured = {qubit for qubit, one in last.items() if one.kind is Kind.MEASURE}
    return {*range(stage.input_width), *last} - measured


def _postselect(stage, path, by_marks):
    """None where the default is right."""
    if stage.omits_detectors or (by_marks and not stage.flag):
        return None
    block = path[-1]
    first = len(detectors_of(path[:-1]))
    tested = {number for branch in block.branches for number in branch.when}
    numbered = list(enumerate(block.detectors, first))
    if all(detector.postselected or number in tested for number, detector in numbered):
        return "all" if by_marks else None
    checked = [number for number, detector in numbered if detector.postselected]
    return ",".join(map(str, checked)) or "none"


def _stage_table(stage, by_marks, files):
    for number, path in enumerate(stage.circuit.paths()):
        if number and not path[-1].when:
            continue
        name = f"{stage.name}{number or ''}.stim"
        files[name] = _stim(stage, path)
        yield "[[stage" + ".branch" * (len(path) - 1) + "]]"
        if number:
            yield "when = { " + ", ".join(f"D{one} = {bit}" for one, bit in path[-1].when.items()) + " }"
            keys = {"postselect": _postselect(stage, path, by_marks)}
        else:
            inputs = [supplier.name for supplier in stage.inputs]
            keys = {"name": stage.name, "inputs": inputs, "tries": stage.tries, **_reading(stage, by_marks)}
        yield from _assignments({"circuit": name, **keys}.items())


def _assignments(pairs):
    return [f"{name} = {json.dumps(setting)}" for name, setting in pairs if setting]


def _stim(stage, path):
    block = path[-1]
    count = sum(one.result is not None for one in operations_of(path[:-1]))
    operations, detectors, lines = block.operations, block.detectors, []
    if operations[-1].is_flag:
        operations, detectors = operations[:-1], detectors[:-1]
        if (
            operations[-1] == TICK and TICK in operations[:-1]
        ):  # Only a file with TICKs gets one before flags.
            operations = operations[:-1]
    for operation in operations:
        lines.append(_instruction(operation, count))
        count += operation.result is not None

    def targets(parity):
        return " ".join(f"rec[{number - count}]" for number in members(parity))

    if not stage.omits_detectors:
        lines += [f"DETECTOR{_MARK * one.postselected} {targets(one.parity)}" for one in detectors]
        lines += [f"DETECTOR{_MARK}"] * (len(path) == 1 and not detectors and not stage.flag)
    lines += [f"OBSERVABLE_INCLUDE({number}) {targets(one)}" for number, one in enumerate(block.observables)]
    return "\n".join(lines)


def _instruction(operation, count):
    name, targets = operation.name, " ".join(map(str, operation.qubits))
    for number, _ in operation.condition:
        name, targets = f"C{name}", f"rec[{number - count}] {targets}"
    if name == "MPP":
        targets = "*".join(f"{letter}{qubit}" for letter, qubit in zip(operation.basis, operation.qubits))
    tag = f"[{_TAG}]" if operation.noiseless else "[noise]" if name.startswith("R_") else ""
    rates = sum(operation.misreads, operation.arguments)
    arguments = f"({', '.join(map(str, rates))})" if rates else ""
    return f"{name}{tag}{arguments} {targets}".strip()


def _qasm(stage):
    operations = stage.circuit.operations
    used = max(qubit for operation in operations for qubit in operation.qubits) + 1
    count = sum(operation.result is not None for operation in operations)
    lines = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{used}] q;", f"bit[{count}] c;"]
    for place, operation in enumerate(operations):
        if operation.kind is Kind.LOOP:
            number, wanted = operation.until
            lines += [f"while (c[{number}] != {wanted}) {{", *map(_statement, operations[:place]), "}"]
        else:
            lines.append(_statement(operation))
    return "\n".join(lines)


def _statement(operation):
    qubits = ", ".join(f"q[{qubit}]" for qubit in operation.qubits)
    line = f"{_QASM_NAMES.get(operation.name, operation.name.lower())} {qubits};"
    if operation.kind is Kind.MEASURE:
        line = f"c[{operation.result}] = measure {qubits};"
    if operation.kind is Kind.BARRIER and operation.arguments:
        line = f"delay[{operation.arguments[0]}dt] {qubits};"
    tests = " && ".join(f"c[{number}] == {bit}" for number, bit in operation.condition)
    return f"if ({tests}) {line}" if tests else line


def _spelled(settings):
    for name, setting in settings.items():
        if name in ("bias", "t1", "t2"):
            yield name, setting
        elif isinstance(setting, dict):
            yield from ((f"{name}.{letters}", f"{part}*p") for letters, part in setting.items())
        else:
            yield name, f"{setting}*p"


def _noise_file(noise):
    lines = ["format = 1", *_assignments(_spelled(noise.settings))]
    if noise.durations:
        lines += ["dt = 1", f"twirl = {json.dumps(not noise.has_true_damping)}"]
        lines += ["[duration]", *_assignments(noise.durations.items())]
    for qubits, durations in noise.own_durations.items() if noise.durations else ():
        head = "[[pair]]\nqubits" if len(qubits) == 2 else "[[qubit]]\nindex"
        times = ((f"duration.{key}", time) for key, time in durations.items())
        lines += [f"{head} = {sorted(qubits)}", *_assignments(times)]
    for qubit, settings in noise.qubits.items():
        lines += ["[[qubit]]", f"index = {qubit}", *_assignments(_spelled(settings))]
    for pair, settings in noise.pairs.items():
        lines += ["[[pair]]", f"qubits = {list(pair)}", *_assignments(_spelled(settings))]
    return "\n".join(lines)
