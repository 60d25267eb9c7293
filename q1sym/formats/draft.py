"""Stim instructions as components, detectors and observables, before checks and noise are chosen."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import stim
import sympy

from q1sym.circuit.channels import Channel, channel, depolarizing
from q1sym.circuit.components import Component, Operation, controlled_pauli, measurement, passive, reset
from q1sym.circuit.paulis import pauli_mask
from q1sym.formats.gates import ROTATION_GATES, quarter_turn, rotation_gate, stim_gate
from q1sym.formats.instructions import TAG_PREFIX, Instruction, refuse

Rates = Callable[[Instruction], tuple[sympy.Expr, ...]]
PAULI_ORDER = {1: ["X", "Y", "Z"], 2: [a + b for a in "IXYZ" for b in "IXYZ"][1:]}
"""The order of the arguments of Stim's Pauli channels."""
_IGNORED = ("QUBIT_COORDS", "SHIFT_COORDS", "I_ERROR", "II_ERROR")
_FEEDBACK = {"CX": "X", "CY": "Y", "CZ": "Z", "XCZ": "X", "YCZ": "Y"}
_PAD = Operation("MPAD", "pad", ())


class Detector(NamedTuple):
    """A detector or an observable: a parity of results, and its line."""

    results: int
    line: int


@functools.lru_cache(maxsize=4096)
def _channel(name: str, rates: tuple[sympy.Expr, ...]) -> Channel | None:
    if name.startswith("DEPOLARIZE"):
        return depolarizing(rates[0], int(name[-1]))
    if name.startswith("PAULI_CHANNEL"):
        return channel(zip(map(pauli_mask, PAULI_ORDER[int(name[-1])]), rates))
    if name.startswith("HERALDED"):
        shares = rates if len(rates) > 1 else (rates[0] / 4,) * 4
        return channel((pauli_mask(letter) | 4, share) for letter, share in zip("IXYZ", shares))
    return channel([(pauli_mask(name[0]), rates[0])])


def _product(targets: Sequence[stim.GateTarget]) -> tuple[tuple[int, ...], str, complex]:
    """The qubits, letters and sign of a product of Pauli targets."""
    qubits = list(dict.fromkeys(target.value for target in targets))
    product = stim.PauliString(len(qubits))
    for target in targets:
        product *= stim.PauliString({qubits.index(target.value): target.pauli_type})
        product *= -1 if target.is_inverted_result_target else 1
    support = product.pauli_indices()
    return tuple(qubits[at] for at in support), "".join("IXYZ"[product[at]] for at in support), product.sign


class Draft:
    """A circuit as written. `record` maps Stim's measurement record to results, which probes have too.

    Steps count TICKs from 1. The reset half of a measure-and-reset is listed in `halves`.
    """

    def __init__(self, instructions: Iterable[Instruction], rates: Rates) -> None:
        self.components: list[Component] = []
        self.detectors: list[Detector] = []
        self.observables: dict[int, Detector] = {}
        self.record: list[int] = []
        self.halves: set[int] = set()
        self.step = 1
        self.has_noise = False
        self._results = 0
        self._chain: tuple[int, sympy.Expr] | None = None
        for self._item in instructions:
            name = self._item.name
            self.step += name == "TICK"
            if name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
                self._parity(self._item.groups[0])
            elif name not in (*_IGNORED, "TICK"):
                own = rates(self._item) if self._item.arguments else ()
                self.has_noise |= any(rate != 0 for rate in own)
                for group in self._item.groups or [[]] * (name == "E" or name.startswith("ELSE")):
                    self._apply(name, group, own)

    def _add(self, operation: Operation, qubits: Iterable[int], records: bool = False, **more: Any) -> None:
        tag = "" if self._item.tag.startswith(TAG_PREFIX) else self._item.tag
        result = self._results if records else None
        self.components.append(
            Component(operation, tuple(qubits), 0, self.step, result, line=self._item.line, tag=tag, **more)
        )
        self.record += [self._results] * (records and operation.kind != "probe")
        self._results += records

    def _earlier(self, target: stim.GateTarget) -> int:
        if not 0 < -target.value <= len(self.record):
            refuse(
                self._item.line,
                f"rec[{target.value}] lies before the start: only {len(self.record)} results exist here.",
            )
        return self.record[target.value]

    def _parity(self, targets: Sequence[stim.GateTarget]) -> None:
        results = 0
        for target in targets:
            if target.is_measurement_record_target:
                results ^= 1 << self._earlier(target)
        qubits, letters, _ = _product([target for target in targets if target.pauli_type != "I"])
        if qubits:
            results |= 1 << self._results
            self._add(measurement(letters, "probe"), qubits, records=True)
        if self._item.name == "DETECTOR":
            self.detectors.append(Detector(results, self._item.line))
        else:
            index = int(self._item.arguments[0])
            self.observables[index] = Detector(
                results ^ self.observables.get(index, (0,))[0], self._item.line
            )

    def _apply(self, name: str, targets: Sequence[stim.GateTarget], rates: tuple[sympy.Expr, ...]) -> None:
        if name in ROTATION_GATES:
            self._rotate(name, targets)
            return
        data, qubits = stim.gate_data(name), [target.value for target in targets]
        if name in ("E", "ELSE_CORRELATED_ERROR"):
            self._correlated(name, targets, rates[0])
        elif name.startswith("HERALDED") or (data.is_noisy_gate and not data.produces_measurements):
            self._add(
                passive(name, "noise", len(qubits)),
                qubits,
                data.produces_measurements,
                channel=_channel(name, rates),
            )
        elif name in ("SPP", "SPP_DAG"):
            support, letters, inverted = self._hermitian(targets)
            if support:
                self._add(quarter_turn(name, letters), support, inverted=inverted)
        elif data.produces_measurements:
            self._measure(name, targets, rates)
        elif data.is_reset:
            self._add(reset(name[1:] or "Z"), qubits)
        elif all(target.is_qubit_target for target in targets):
            self._add(stim_gate(name), qubits)
        else:
            self._feedback(name, targets)

    def _rotate(self, name: str, targets: Sequence[stim.GateTarget]) -> None:
        if ROTATION_GATES[name].arity:
            qubits, product, inverted = tuple(target.value for target in targets), "", False
        else:
            qubits, product, inverted = self._hermitian(targets)
        if qubits:
            for operation, places in rotation_gate(name, self._item.angles, product, inverted):
                self._add(operation, [qubits[place] for place in places])

    def _hermitian(self, targets: Sequence[stim.GateTarget]) -> tuple[tuple[int, ...], str, bool]:
        qubits, letters, sign = _product(targets)
        if sign.imag:
            refuse(self._item.line, "this product of Paulis is not Hermitian. Name each qubit once.")
        return qubits, letters, sign == -1

    def _measure(self, name: str, targets: Sequence[stim.GateTarget], rates: tuple[sympy.Expr, ...]) -> None:
        if name == "MPAD":
            qubits, letters, inverted = tuple[int, ...](), "", bool(targets[0].value)
        elif name == "MPP":
            qubits, letters, inverted = self._hermitian(targets)
        else:
            qubits, letters = tuple(target.value for target in targets), name.lstrip("MR") or "Z"
            inverted = sum(target.is_inverted_result_target for target in targets) % 2 == 1
        operation = measurement(letters) if qubits else _PAD
        self._add(
            operation,
            qubits,
            True,
            inverted=inverted,
            channel=channel((operation.flip, one) for one in rates),
        )
        if name.startswith("MR"):
            self.halves.add(len(self.components))
            self._add(reset(letters), qubits)

    def _feedback(self, name: str, targets: Sequence[stim.GateTarget]) -> None:
        swapped = name in ("XCZ", "YCZ") or (name == "CZ" and targets[0].is_qubit_target)
        control, target = targets[::-1] if swapped else targets
        if name not in _FEEDBACK or (name != "CZ" and not target.is_qubit_target):
            refuse(self._item.line, f"{name} cannot act on a result. A result may only control a Pauli.")
        if control.is_measurement_record_target and target.is_qubit_target:
            self._add(controlled_pauli(_FEEDBACK[name]), [target.value], control=self._earlier(control))

    def _correlated(self, name: str, targets: Sequence[stim.GateTarget], rate: sympy.Expr) -> None:
        """A chain of E and ELSE_CORRELATED_ERROR is one channel, at the place of its E."""
        if name == "E" or self._chain is None:
            self._chain = len(self.components), sympy.S.One
            self._add(passive("E", "noise", 0), [])
        (node, unused), (qubits, letters, _) = self._chain, _product(targets)
        if any(
            one.operation.kind != "noise" and set(one.qubits) & set(qubits) for one in self.components[node:]
        ):
            refuse(
                self._item.line,
                "an operation acts on these qubits between this ELSE and its E. Keep the chain together.",
            )
        first = self.components[node]
        every = tuple(dict.fromkeys((*first.qubits, *qubits)))
        fault = sum(pauli_mask(letter) << 2 * every.index(qubit) for qubit, letter in zip(qubits, letters))
        faults = channel([*(first.channel.faults if first.channel else ()), (fault, unused * rate)])
        self.components[node] = first._replace(
            operation=passive("E", "noise", len(every)), qubits=every, channel=faults
        )
        self._chain = node, unused * (1 - rate)
