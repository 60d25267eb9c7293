"""The noise model of docs/commands.md and docs/noise.md, written into a block as channels."""

import math
from dataclasses import replace

from tests.reference.protocol import Kind, Operation
from tests.reference.states import FLIPS, pauli_strings
from tests.reference.timing import timed

_PAPER = {"reset": 1, "gate1": 1, "gate2": 1, "measure": 1, "idle": 0, "idle_measure": 0}
_SI1000 = {"reset": 2, "gate1": 0.1, "gate2": 1, "measure": 5, "idle": 0.1, "idle_measure": 2}
_DEFAULTS = {"idle_wait": 0, "bias": 1, "t1": math.inf, "t2": None}


def channel(qubits, chances, condition=()):
    arguments = tuple(chances.get(letters, 0) for letters in pauli_strings(len(qubits))[1:])
    name = f"PAULI_CHANNEL_{len(qubits)}"
    return Operation(Kind.CHANNEL, name, tuple(qubits), arguments=arguments, condition=condition)


def chances_of(operation):
    """The Paulis of a channel, each with its chance."""
    name, arguments = operation.name, operation.arguments
    strings = pauli_strings(len(operation.qubits))
    if name.endswith("_ERROR"):
        return {name[0]: arguments[0]}
    if not name.startswith("HERALDED"):
        strings = strings[1:]
    if len(arguments) == 1:
        return dict.fromkeys(strings, arguments[0] / len(strings))
    return dict(zip(strings, arguments, strict=True))


def _setting(noise, key, qubits):
    own = noise.qubits.get(qubits[0], {}) if len(qubits) == 1 else noise.pairs.get(qubits, {})
    if not own and qubits[::-1] in noise.pairs:
        own = {key: _mirrored(rate) for key, rate in noise.pairs[qubits[::-1]].items()}
    return {**_DEFAULTS, **(_SI1000 if noise.is_si1000 else _PAPER), **noise.settings, **own}[key]


def _mirrored(rate):
    return {letters[::-1]: part for letters, part in rate.items()} if isinstance(rate, dict) else rate


def _depolarizing(noise, key, qubits, condition=()):
    rate = _setting(noise, key, qubits)
    if not isinstance(rate, dict):
        bias = 1 if key == "idle_measure" else _setting(noise, "bias", qubits)
        odds = {letters: 1 if letters.strip("IZ") else bias for letters in pauli_strings(len(qubits))[1:]}
        rate = {letters: rate * share / sum(odds.values()) for letters, share in odds.items()}
    return channel(qubits, {letters: part * noise.p for letters, part in rate.items()}, condition)


def _bad_reset(noise, qubit, basis="Z", condition=()):
    return channel([qubit], {FLIPS[basis]: _setting(noise, "reset", (qubit,)) * noise.p}, condition)


def _key(operation):
    return f"gate{len(operation.qubits)}" if operation.kind is Kind.GATE else operation.kind.name.lower()


def _noisy(noise, operation):
    qubits = operation.qubits
    if operation.noiseless or not operation.takes_time:
        return [operation]
    if operation.kind is Kind.GATE:
        return [operation, _depolarizing(noise, _key(operation), qubits, operation.condition)]
    if operation.kind is Kind.RESET:
        return [operation, _bad_reset(noise, *qubits, operation.basis, operation.condition)]
    rate = _setting(noise, "measure", qubits) * noise.p
    if noise.is_si1000 and len(qubits) == 1:
        noisy = [channel(qubits, {FLIPS[operation.basis]: rate}), operation]
    else:
        noisy = [replace(operation, arguments=(*operation.arguments, rate))]
    return [*noisy, _bad_reset(noise, *qubits, operation.basis)] if operation.name.startswith("MR") else noisy


def _relaxation(noise, qubit, duration):
    t1 = _setting(noise, "t1", (qubit,))
    t2 = _setting(noise, "t2", (qubit,)) or 2 * t1
    flip = (1 - math.exp(-duration / t1)) / 4
    return channel([qubit], {"X": flip, "Y": flip, "Z": (1 - math.exp(-duration / t2)) / 2 - flip})


def _duration(noise, operation):
    return noise.durations.get(_key(operation), 0)


def _waiting(noise, qubit, step):
    """The channels on a qubit for what is left of a step, which is given as its operations."""
    if (step or noise.is_si1000) and all(operation.noiseless for operation in step):
        return
    longest = max((_duration(noise, operation) for operation in step), default=0)
    own = [operation for operation in step if qubit in operation.qubits]
    yield _relaxation(noise, qubit, longest - sum(_duration(noise, operation) for operation in own))
    if not own:
        yield _depolarizing(noise, "idle", (qubit,))
    slow = [operation for operation in step if operation.kind is not Kind.GATE]
    busy = [one for one in own if one in slow] if noise.is_si1000 else own
    if slow and not busy:
        yield _depolarizing(noise, "idle_measure", (qubit,))


def with_noise(noise, stage, path):
    """The operations of a path's last block, with all their noise."""
    if len(path) == 1:
        yield from (_depolarizing(noise, "idle_wait", (qubit,)) for qubit in range(stage.input_width))
    if not stage.has_model_noise:
        yield from path[-1].operations
        return
    pairs, length = timed(stage, path)
    steps = [[one for one, step in pairs if one.takes_time and step == number] for number in range(length)]
    # A qubit that is not there yet may as well idle, since its first reset undoes that.
    clocks = dict.fromkeys(range(stage.width), 0)

    def wait(qubit, until):
        for step in steps[clocks[qubit] : until]:
            yield from _waiting(noise, qubit, step)
        clocks[qubit] = until

    for operation, step in pairs:
        for qubit in operation.qubits if operation.takes_time else ():
            yield from wait(qubit, max(step, 0))
        yield from _noisy(noise, operation)
    for qubit in range(stage.width):
        yield from wait(qubit, length)
