"""What one instruction does, wherever it stands. A REPEAT block's rounds share these pieces."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import stim
import sympy

from q1sym.circuit.components import Component, Operation, controlled_pauli, measurement, passive, reset
from q1sym.circuit.noise.channels import Channel, channel, composed, depolarizing
from q1sym.circuit.noise.disturbances import (
    Contact,
    Damping,
    Disturbance,
    Drift,
    Herald,
    Leak,
    Loss,
    Misread,
    Relax,
    Reload,
    Transfer,
)
from q1sym.circuit.noise.meanings import acting, in_turn
from q1sym.circuit.paulis import pauli_mask
from q1sym.formats.gates import ROTATION_GATES, quarter_turn, rotation_gate, stim_gate
from q1sym.formats.instructions import ADDED_NOISE, Instruction, refuse
from q1sym.formats.stim.file_rates import Rates

Targets = Sequence[stim.GateTarget]
PAULI_ORDER = {size: [*map("".join, itertools.product("IXYZ", repeat=size))][1:] for size in (1, 2, 3)}
"""The order of the arguments of Stim's Pauli channels."""
HERALD = 4
"""The bit of a one-qubit fault that sets its herald."""
_FEEDBACK = {"CX": "X", "CY": "Y", "CZ": "Z", "XCZ": "X", "YCZ": "Y"}
_PAD = Operation("MPAD", "pad", ())
_DISTURBANCES: dict[str, Callable[..., Disturbance]] = {
    "LEAKAGE": Leak,
    "RELAX": Relax,
    "RL": functools.partial(Relax, sympy.S.One),
    "CONTACT": Contact,
    "LOSS": Loss,
    "LOSS_ERROR": Loss,
    "RELOAD": Reload,
    "AMPLITUDE_DAMP": Damping,
}


class Piece(NamedTuple):
    """A component without its place in time. `lookback` is the k of the rec[k] that controls it."""

    operation: Operation
    qubits: tuple[int, ...]
    records: bool = False
    inverted: bool = False
    channel: Channel | None = None
    lookback: int | None = None
    is_reset_half: bool = False
    disturbances: tuple[Disturbance, ...] = ()


class Product(NamedTuple):
    """A product of Paulis."""

    qubits: tuple[int, ...]
    letters: str
    sign: complex


def product_of(targets: Targets) -> Product:
    """The product of Pauli targets, which may share qubits."""
    qubits = list(dict.fromkeys(target.value for target in targets))
    places = {qubit: place for place, qubit in enumerate(qubits)}
    product = stim.PauliString(len(qubits))
    for target in targets:
        product *= stim.PauliString({places[target.value]: target.pauli_type})
        product *= -1 if target.is_inverted_result_target else 1
    support = product.pauli_indices()
    letters = "".join("IXYZ"[product[place]] for place in support)
    return Product(tuple(qubits[place] for place in support), letters, product.sign)


def pieces_of(item: Instruction, rates: Rates) -> Iterator[Piece]:
    """The pieces of a gate, reset, measurement or noise channel, other than a correlated error."""
    is_noise, records = item.is_noise, item.records
    for targets in item.groups:
        qubits = tuple(target.value for target in targets)
        if item.name in ROTATION_GATES:
            yield from _rotation(item, targets, rates)
        elif item.name in _DISTURBANCES:
            own = acting([_DISTURBANCES[item.name](*rates)])
            yield Piece(passive(item.name, "noise", len(qubits)), qubits, disturbances=own)
        elif item.name in ADDED_NOISE and records:
            yield _herald(item.name, qubits, rates * 2 if item.name == "PEEK_LOSS" else rates)
        elif is_noise:
            operation = passive(item.name, "noise", len(qubits))
            yield Piece(operation, qubits, records, channel=_channel(item.name, rates))
        elif item.name in ("SPP", "SPP_DAG"):
            qubits, letters, inverted = _hermitian(item, targets)
            if qubits:
                yield Piece(quarter_turn(item.name, letters), qubits, inverted=inverted)
        elif records:
            yield from _measurement(item, targets, rates)
        elif stim.gate_data(item.name).is_reset:
            yield Piece(reset(item.name[1:] or "Z"), qubits)
        elif all(target.is_qubit_target for target in targets):
            yield Piece(stim_gate(item.name), qubits, disturbances=_transfers(rates))
        else:
            yield from _feedback(item, targets)


@functools.lru_cache(maxsize=4096)
def _channel(name: str, rates: Rates) -> Channel | None:
    if name.startswith("DEPOLARIZE"):
        return depolarizing(rates[0], int(name[-1]))
    if name.startswith("PAULI_CHANNEL"):
        return channel(zip(map(pauli_mask, PAULI_ORDER[int(name[-1])]), rates))
    if name.startswith("HERALDED"):
        shares = rates if len(rates) > 1 else (rates[0] / 4,) * 4
        return channel((pauli_mask(letter) | HERALD, share) for letter, share in zip("IXYZ", shares))
    return channel([(pauli_mask(name[0]), rates[0])])


def _herald(name: str, qubits: tuple[int, ...], rates: Rates) -> Piece:
    """The rates are of a miss, and of a false alarm. The latter is a channel, which a lost qubit skips."""
    false_alarm = channel((HERALD, rate) for rate in rates[1:])
    return Piece(
        passive(name, "noise", 1), qubits, True, channel=false_alarm, disturbances=(Herald(*rates[:1]),)
    )


def misread(component: Component, rates: Rates) -> Component:
    """A measurement or a herald whose recorded 0 and 1 are then misread at these rates, or both at one."""
    later = Misread(rates[-1], rates[0]) if component.inverted else Misread(rates[0], rates[-1])
    match component.disturbances:
        case [Herald(miss=miss)]:
            false_alarm = component.channel.total if component.channel else sympy.S.Zero
            both = in_turn(Misread(false_alarm, miss), later)
            return component._replace(
                channel=channel([(HERALD, both.zero)]), disturbances=(Herald(both.one),)
            )
        case [] if later.zero == later.one:
            flip = channel([(component.operation.flip, later.zero)])
            return component._replace(channel=composed(component.channel, flip))
    return component._replace(disturbances=(*component.disturbances, later))


def _transfers(rates: Rates) -> tuple[Disturbance, ...]:
    """As in deltakit-stim, a second operand that has just become leaked scrambles the first."""
    if all(rate == 0 for rate in rates):
        return ()
    spread_to_second, spread_to_first, move_to_second, move_to_first = rates
    forwards = Transfer(spread_to_second, 0, moves=False), Transfer(move_to_second, 0, moves=True)
    backwards = Transfer(spread_to_first, 1, moves=False), Transfer(move_to_first, 1, moves=True)
    return acting([*forwards, Contact(), *backwards])


def _hermitian(item: Instruction, targets: Targets) -> tuple[tuple[int, ...], str, bool]:
    """A product's qubits and letters, and whether it is inverted."""
    qubits, letters, sign = product_of(targets)
    if sign.imag:
        refuse(item.line, "this product of Paulis is not Hermitian. Name each qubit once.")
    return qubits, letters, sign == -1


def _rotation(item: Instruction, targets: Targets, rates: Rates) -> Iterator[Piece]:
    if ROTATION_GATES[item.name].arity:
        qubits, letters, inverted = tuple(target.value for target in targets), "", False
    else:
        qubits, letters, inverted = _hermitian(item, targets)
    if qubits and item.is_noise:
        drift = Drift(
            pauli_mask(letters or item.name.removeprefix("R_")), -rates[0] if inverted else rates[0]
        )
        yield Piece(passive(item.name, "noise", len(qubits)), qubits, disturbances=acting([drift]))
    elif qubits:
        for operation, places in rotation_gate(item.name, item.angles, letters, inverted):
            yield Piece(operation, tuple(qubits[place] for place in places))


def _measurement(item: Instruction, targets: Targets, rates: Rates) -> Iterator[Piece]:
    if item.name == "MPAD":
        qubits, letters, inverted = tuple[int, ...](), "", bool(targets[0].value)
    elif item.name == "MPP":
        qubits, letters, inverted = _hermitian(item, targets)
    else:
        qubits, letters = tuple(target.value for target in targets), item.name.lstrip("MR") or "Z"
        inverted = sum(target.is_inverted_result_target for target in targets) % 2 == 1
    operation = measurement(letters) if qubits else _PAD
    piece = Piece(operation, qubits, records=True, inverted=inverted)
    if qubits and len(set(rates)) > 1:
        yield piece._replace(disturbances=(Misread(*rates),))
    else:
        yield piece._replace(channel=channel((operation.flip, rate) for rate in rates[:1]))
    if item.name.startswith("MR"):
        yield Piece(reset(letters), qubits, is_reset_half=True)


def _feedback(item: Instruction, targets: Targets) -> Iterator[Piece]:
    name = item.name
    is_swapped = name in ("XCZ", "YCZ") or (name == "CZ" and targets[0].is_qubit_target)
    control, target = targets[::-1] if is_swapped else targets
    if name not in _FEEDBACK or (name != "CZ" and not target.is_qubit_target):
        refuse(item.line, f"{name} cannot act on a result. A result may only control a Pauli.")
    if control.is_measurement_record_target and target.is_qubit_target:
        yield Piece(controlled_pauli(_FEEDBACK[name]), (target.value,), lookback=control.value)
