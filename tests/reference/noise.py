"""The noise model of docs/commands.md, noise.md and hardware.md, written into a block as channels."""

import math
from dataclasses import replace

from tests.reference.hardware import CONTACT_GATES
from tests.reference.protocol import Kind, Operation
from tests.reference.states import FLIPS, pauli_strings
from tests.reference.timing import in_real_time

_PAPER = {"reset": 1, "gate1": 1, "gate2": 1, "measure": 1, "idle": 0, "idle_measure": 0}
_SI1000 = {"reset": 2, "gate1": 0.1, "gate2": 1, "measure": 5, "idle": 0.1, "idle_measure": 2}
_DEFAULTS = {"idle_wait": 0, "idle_round": 0, "bias": 1, "t1": math.inf, "t2": None}
_DEFAULTS |= dict.fromkeys(["leak", "loss", "crosstalk", "detuning", "damping"], 0)
_DEFAULTS |= dict.fromkeys(["measure.0", "measure.1"])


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


def _disturbing(noise, key, name, qubits, targets=None, basis=""):
    """The instruction for a key of docs/hardware.md, if that is set."""
    if rate := _setting(noise, key, qubits) * noise.p:
        yield Operation(Kind.CHANNEL, name, targets or qubits, basis, (rate,))


def _after_pair(noise, gate):
    """The twirl of crosstalk joins the gate's Pauli channel, and so comes before any loss."""
    crosstalk = list(_disturbing(noise, "crosstalk", "R_ZZ", gate.qubits, basis="ZZ"))
    leaks = list(_leaks_and_losses(noise, gate))
    return [*crosstalk, *leaks] if noise.twirl else [*leaks, *crosstalk]


def _leaks_and_losses(noise, gate):
    qubits, tables = gate.qubits, (noise.settings, *noise.qubits.values(), *noise.pairs.values())
    if gate.name not in CONTACT_GATES and any(table.get("leak") for table in tables):
        yield Operation(Kind.CHANNEL, "CONTACT", qubits)
    of_pair = noise.pairs.get(qubits) or noise.pairs.get(qubits[::-1], {})
    for key, name in (("leak", "LEAKAGE"), ("loss", "LOSS")):
        for qubit in qubits:
            yield from _disturbing(noise, key, name, qubits if key in of_pair else (qubit,), (qubit,))


def _misread(noise, operation):
    qubits = operation.qubits
    rate = _setting(noise, "measure", qubits) * noise.p
    has_own_rate = len(qubits) == 1 and "measure" in noise.qubits.get(qubits[0], {})
    unequal = [_setting(noise, f"measure.{bit}", qubits) for bit in (0, 1)]
    if unequal != [None, None] and not has_own_rate:
        rates = tuple(rate if own is None else own * noise.p for own in unequal)
        return [replace(operation, misreads=(*operation.misreads, rates))]
    if noise.is_si1000 and len(qubits) == 1:
        return [channel(qubits, {FLIPS[operation.basis]: rate}), operation]
    if operation.misreads:  # The model's flip follows the file's own misreading.
        return [replace(operation, misreads=(*operation.misreads, (rate, rate)))]
    return [replace(operation, arguments=(*operation.arguments, rate))]


def _noisy(noise, operation):
    qubits, condition = operation.qubits, operation.condition
    if operation.noiseless or not operation.takes_time:
        return [operation]
    if operation.kind is Kind.GATE:
        more = (
            [replace(one, condition=condition) for one in _after_pair(noise, operation)] if qubits[1:] else []
        )
        key = operation.name if operation.name in noise.settings else _key(operation)
        return [operation, _depolarizing(noise, key, qubits, condition), *more]
    if operation.kind is Kind.RESET:
        return [operation, _bad_reset(noise, *qubits, operation.basis, condition)]
    noisy = _misread(noise, operation)
    return [*noisy, _bad_reset(noise, *qubits, operation.basis)] if operation.name.startswith("MR") else noisy


def _relaxation(noise, qubit, duration):
    t1 = _setting(noise, "t1", (qubit,))
    t2 = _setting(noise, "t2", (qubit,)) or 2 * t1
    decay = 1 - math.exp(-duration / t1)
    if noise.has_true_damping:
        yield Operation(Kind.CHANNEL, "AMPLITUDE_DAMP", (qubit,), arguments=(decay,))
        yield channel([qubit], {"Z": (1 - math.exp(duration / t1 / 2 - duration / t2)) / 2})
    else:
        yield channel(
            [qubit], {"X": decay / 4, "Y": decay / 4, "Z": (1 - math.exp(-duration / t2)) / 2 - decay / 4}
        )


def _duration(noise, operation):
    own = noise.own_durations.get(frozenset(operation.qubits), {})
    tables = [(own, operation.name), (noise.durations, operation.name)]
    tables += [(own, _key(operation)), (noise.durations, _key(operation))]
    return next((table[key] for table, key in tables if key in table), 0)


def _waiting(noise, qubit, step):
    """The idle noise of a qubit in a step, which is given as its operations."""
    if (step or noise.is_si1000) and all(operation.noiseless for operation in step):
        return
    own = [operation for operation in step if qubit in operation.qubits]
    if not own:
        yield _depolarizing(noise, "idle", (qubit,))
        yield from _disturbing(noise, "detuning", "R_Z", (qubit,), basis="Z")
        yield from _disturbing(noise, "damping", "AMPLITUDE_DAMP", (qubit,))
    slow = [operation for operation in step if operation.kind is not Kind.GATE]
    busy = [one for one in own if one in slow] if noise.is_si1000 else own
    if slow and not busy:
        yield _depolarizing(noise, "idle_measure", (qubit,))


def _twirled(operation):
    if operation.name.startswith("R_"):
        (angle,) = operation.arguments
        chances = {operation.basis: math.sin(angle * math.pi / 2) ** 2}
    elif operation.name == "AMPLITUDE_DAMP":
        (rate,) = operation.arguments
        chances = {"X": rate / 4, "Y": rate / 4, "Z": (1 - math.sqrt(1 - rate)) / 2 - rate / 4}
    else:
        flips = [sum(rates) / 2 for rates in operation.misreads]
        return replace(operation, arguments=(*operation.arguments, *flips), misreads=())
    return channel(operation.qubits, chances, operation.condition)


def with_noise(noise, stage, path):
    """The operations of a path's last block, with all their noise."""
    return _as_read(noise, _with_model(noise, stage, path))


def round_with_noise(noise, couplings, ancilla_readout, data_readout):
    """A round's qubits have no numbers, and its only idle noise is `idle_round`."""
    noise = replace(noise, qubits={}, pairs={})
    operations = [noisy for one in couplings + ancilla_readout for noisy in _noisy(noise, one)]
    operations += [_depolarizing(noise, "idle_round", one.qubits) for one in data_readout]
    operations += [noisy for one in data_readout for noisy in _noisy(noise, one)]
    return list(_as_read(noise, operations))


def _as_read(noise, operations):
    """With the options that say what leakage and loss mean, and the twirl."""
    for operation in operations:
        if noise.leaked_gates == "skip" and operation.name == "LEAKAGE":
            operation = replace(operation, name="LOSS")
        operation = replace(operation, lost_reads=noise.lost_reads or "0")
        yield _twirled(operation) if noise.twirl else operation


def _with_model(noise, stage, path):
    if len(path) == 1:
        yield from (_depolarizing(noise, "idle_wait", (qubit,)) for qubit in range(stage.input_width))
    if not stage.has_model_noise:
        yield from path[-1].operations
        return
    pairs, length = in_real_time(stage, path, lambda operation: _duration(noise, operation))
    steps = [[one for one, step in pairs if one.takes_time and step == number] for number in range(length)]
    # A qubit that is not there yet may as well idle, since its first reset undoes that.
    clocks = dict.fromkeys(range(stage.width), 0)

    def wait(qubit, until):
        for step in steps[clocks[qubit] : until]:
            yield from _waiting(noise, qubit, step)
        clocks[qubit] = max(clocks[qubit], until)

    for operation, step in pairs:
        for qubit in operation.qubits:
            yield from wait(qubit, max(step, 0))
        if operation.name == "WAIT":
            yield from _relaxation(noise, *operation.qubits, *operation.arguments)
        else:
            yield from _noisy(noise, operation)
    for qubit in range(stage.width):
        yield from wait(qubit, length)
