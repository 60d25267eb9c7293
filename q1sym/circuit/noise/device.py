"""A device's noise: rates by qubit, pair and gate, and qubits that relax while they wait."""

import functools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import sympy

from q1sym.base.algebra.expressions import substitute, symbol_names
from q1sym.base.errors import InputError, LimitError, about
from q1sym.base.numbers import Point
from q1sym.base.spelling import counted
from q1sym.circuit.components import Operation, relaxation
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.disturbances import CONTACT_GATES, Contact, Disturbance, Kinds, Leak, Loss
from q1sym.circuit.noise.durations import Durations, Qubits
from q1sym.circuit.noise.models import Idles, Noise
from q1sym.circuit.noise.places import Device, Named, Place, nested, time_of
from q1sym.circuit.noise.relaxation import RIGHT_DIGITS, Lifetimes, noise_of_wait, twirled_relaxation

OF_OPERANDS = ("leak", "loss")
"""The rates of a qubit that act in each of its two-qubit gates."""
_IDLE_RATES = ("idle", "detuning", "damping")
_KINDS_OF_KEY = {
    "gate": ("gate1", "gate2"),
    "bias": ("gate1", "gate2", "idle", "idle_wait"),
    **dict.fromkeys((*OF_OPERANDS, "crosstalk"), ("gate2",)),
    **dict.fromkeys(_IDLE_RATES, ("idle",)),
}


@dataclass(frozen=True, init=False, repr=False)
class DeviceNoise(Noise):
    """The rates hold wherever the `device` has no others."""

    device: Device = Device(Place((), ""))  # noqa: RUF009

    def __init__(self, *, device: Device, **rates: Any) -> None:
        object.__setattr__(self, "device", device)
        self._set_rates(rates)

    def __str__(self) -> str:
        device, sizes = self.device, [len(place.qubits) for place in self.device.places]
        counts = {"qubit": sizes.count(1), "pair": sizes.count(2)}
        added = [f"other rates on {counted(count, what)}" for what, count in counts.items() if count]
        if device.top.gates:
            added.append(f"other rates for {', '.join(nested(device.top.gates))}")
        if device.relaxes:
            kind = "twirled relaxation" if self._is_twirled else "relaxation"
            added.append(f"{kind} by T1 and T2, which is right to {RIGHT_DIGITS} digits")
        return super().__str__() + (f", and from {device.name} {' and '.join(added)}" if added else "")

    def rates(self) -> dict[str, sympy.Expr]:
        """Those at the top, with the twirl of a wait for each operation. Saved counts are found by these."""
        top = self.device.top
        waits: dict[str, sympy.Expr] = {}
        if top.lifetimes and not top.symbols_of_times and (lifetimes := self._lifetimes[()]):
            for key, time in top.durations:
                chances = twirled_relaxation(time_of(key, time, may_be_zero=True), *lifetimes)
                waits |= {f"relaxation_in_{key}.{pauli}": chance for pauli, chance in chances.items()}
        return super().rates() | dict(top.gates) | waits

    def with_rates(self, rates: Mapping[str, sympy.Expr]) -> "DeviceNoise":
        common, gates = super().rates(), dict(self.device.top.gates)
        if rates.keys() - common.keys() - gates.keys():
            raise LimitError("this needs each rate to vary alone, but relaxation follows from T1 and T2.")
        top = self.device.top._replace(gates=tuple((name, rates.get(name, gates[name])) for name in gates))
        changed = nested((name, rates.get(name, rate)) for name, rate in common.items())
        return replace(self, device=self.device._replace(top=top), **changed)

    def at(self, point: Point) -> "DeviceNoise":
        if self.symbols.isdisjoint(point):
            return self
        top, *places = (place.at(point) for place in self.device.every_place)
        common = nested((name, substitute(rate, point)) for name, rate in super().rates().items())
        return replace(self, device=self.device._replace(top=top, places=tuple(places)), **common)

    def placed_on(self, operations: Collection[Operation]) -> "DeviceNoise":
        """The part of the device that these operations use. One that it cannot run is refused."""
        sites = {operation.site for operation in operations}
        used = sites | {site[::-1] for site in sites} | {(qubit,) for site in sites for qubit in site}
        places = tuple(place for place in self.device.places if place.qubits in used)
        part = replace(self, device=self.device._replace(places=places))
        for operation in operations:
            part.channel(operation)
        return part

    @functools.cached_property
    def symbols(self) -> frozenset[str]:
        return symbol_names(*super().rates().values()).union(
            *(one.symbols for one in self.device.every_place)
        )

    @property
    def has_rates_by_gate(self) -> bool:
        return any(place.gates for place in self.device.every_place)

    @property
    def native_gates(self) -> tuple[str, ...]:
        return self.device.native

    @functools.cached_property
    def named_qubits(self) -> Mapping[int, str]:
        return {qubit: place.origin for place in reversed(self.device.places) for qubit in place.qubits}

    def right_digits(self, wanted: int) -> int:
        return min(wanted, RIGHT_DIGITS) if self.device.relaxes else wanted

    @functools.cached_property
    def idles(self) -> Idles:
        rates = [*super().rates().items(), *(rate for place in self.device.places for rate in place.rates)]
        keys = {name.partition(".")[0] for name, rate in rates if rate != 0}
        durations = self._durations() if any(self._lifetimes.values()) else None
        return Idles(not keys.isdisjoint(_IDLE_RATES), "idle_measure" in keys, durations)

    def check(self, point: Point) -> None:
        super().check(point)
        for place in self.device.every_place:
            with about(place.origin):
                _require_rates(place.rates, place.gates, tuple(point.items()))

    def channel(self, operation: Operation) -> Channel | None:
        if operation.duration is not None:
            return self._noise_of_wait(operation)[0]
        return self._local(operation).channel(operation)

    def disturbances(self, operation: Operation) -> tuple[Disturbance, ...]:
        if operation.duration is not None:
            return self._noise_of_wait(operation)[1]
        if operation.noise_key == "gate2" and operation.takes_time and not operation.exempt:
            return self._after_wide_gate(operation)
        return self._local(operation).disturbances(operation)

    @functools.cached_property
    def disturbance_kinds(self) -> Kinds:
        kinds = frozenset().union(*(noise.disturbance_kinds for noise in self._at_places()))
        for qubits in self._lifetimes:
            kinds |= set(map(type, self._noise_of_wait(replace(relaxation(Fraction(1)), site=qubits))[1]))
        return kinds

    def overrides(self, key: str, operations: Iterable[Operation]) -> bool:
        """Whether a common rate would act on some of the operations, but they all have rates of their own."""
        kinds = _KINDS_OF_KEY.get(key, (key,))
        run = (one for one in operations if not (one.exempt or one.free))
        noisy = [one for one in run if one.noise_key in kinds or one.device_name == key]

        def has_own_rate(operation: Operation) -> bool:
            if key == operation.device_name and operation.kind == "gate":
                place = self._places.get(operation.site) if operation.site else None
                return place is not None and place.rate_of_gate(key) is not None
            if key in OF_OPERANDS:
                return all(key in self._own_rates(operation, operand) for operand in operation.site or [None])
            return (operation.noise_key if key == "gate" else key) in self._own_rates(operation)

        return bool(noisy) and all(map(has_own_rate, noisy))

    @property
    def _is_twirled(self) -> bool:
        return self.device.is_twirled or self.meanings.twirl

    @functools.cached_property
    def _places(self) -> Mapping[Qubits, Place]:
        """A pair's rates hold both ways round, unless the other way has its own."""
        turned = (place.reversed() for place in self.device.places if len(place.qubits) == 2)
        return {place.qubits: place for place in (*turned, *self.device.every_place)}

    def _own_rates(self, operation: Operation, operand: int | None = None) -> dict[str, Any]:
        """Those that differ from the common ones for an operation, or for one of a gate's operands."""
        top = self.device.top
        place = self._places.get(operation.site, top)
        of_operand = self._places.get((operand,), top).rates if operand is not None else ()
        rates = {name: rate for name, rate in of_operand if name in OF_OPERANDS} | nested(place.rates)
        for source in (top, place) if operation.kind == "gate" and not operation.free else ():
            if (rate := source.rate_of_gate(operation.device_name)) is not None:
                rates[operation.noise_key] = rate
        return rates

    def _local(self, operation: Operation, operand: int | None = None) -> Noise:
        rates = self._own_rates(operation, operand)
        if self.device.listed_only and operation.takes_time and not operation.exempt:
            self._require_listed(operation, has_rate=operation.noise_key in rates)
        return self._with(rates)

    def _require_listed(self, operation: Operation, has_rate: bool) -> None:
        is_gate = operation.kind == "gate"
        if has_rate or (not is_gate and len(operation.site) == 1 and operation.site[0] in self.named_qubits):
            return
        name = operation.device_name if is_gate else operation.kind
        where = " and ".join(map(str, operation.site)) or "qubits without a number"
        raise InputError(
            f"{self.device.name} has no {name} on {where}. Place the circuit on its qubits and pairs, in its "
            f"own gates: {', '.join(self.device.native) or 'those of its tables'}."
        )

    def _with(self, rates: Mapping[str, Any]) -> Noise:
        return _plain(self._common, _hashable(rates))

    @functools.cached_property
    def _common(self) -> Noise:
        return Noise(**nested(super().rates().items())).meant(self.meanings)

    def _at_places(self) -> Iterable[Noise]:
        return (self._with(nested(place.rates)) for place in self.device.every_place)

    def _after_wide_gate(self, operation: Operation) -> tuple[Disturbance, ...]:
        """Each operand leaks and is lost at its own rate, and may have leaked in any earlier gate."""
        first, *others = (
            self._local(operation, qubit).disturbances(operation) for qubit in operation.site or [None]
        )
        found = [one for one in first if not isinstance(one, Contact)]
        if any(other != first for other in others):
            of_operands = [
                replace(one, only=place)
                for kind in (Leak, Loss)
                for place, disturbances in enumerate((first, *others))
                for one in disturbances
                if isinstance(one, kind)
            ]
            found = [*of_operands, *(one for one in found if not isinstance(one, Leak | Loss))]
        has_contact = Contact in self.disturbance_kinds and operation.name not in CONTACT_GATES
        return (Contact(), *found) if has_contact and operation.arity == 2 else tuple(found)

    @functools.cached_property
    def _lifetimes(self) -> Mapping[Qubits, Lifetimes | None]:
        top, found = self.device.top, {}
        for place in (top, *(place for place in self.device.places if place.lifetimes)):
            with about(place.origin):
                times = dict((*top.lifetimes, *place.lifetimes))
                found[place.qubits] = Lifetimes.of(**{key: time_of(key, times[key]) for key in times})
        return found

    def _durations(self) -> Durations:
        times = []
        for place in self.device.every_place:
            with about(place.origin):
                for key, time in place.durations:
                    times.append(((place.qubits, key), time_of(f"the duration of {key}", time, True)))
        return Durations(tuple(times), self.device.second, self.device.sample)

    def _noise_of_wait(self, wait: Operation) -> tuple[Channel | None, tuple[Disturbance, ...]]:
        lifetimes = self._lifetimes.get(wait.site, self._lifetimes[()])
        if wait.exempt or not lifetimes:
            return None, ()
        return noise_of_wait(wait.duration, lifetimes, self._is_twirled)


class Si1000Device(DeviceNoise):
    """SI1000's rules, with rates for some gates by their names."""

    is_si1000 = True


def _hashable(rates: Mapping[str, Any]) -> tuple[tuple[str, Any], ...]:
    return tuple(
        (key, tuple(rate.items()) if isinstance(rate, dict) else rate) for key, rate in rates.items()
    )


@functools.lru_cache(maxsize=4096)
def _plain(common: Noise, rates: tuple[tuple[str, Any], ...]) -> Noise:
    return replace(common, **dict(rates))


@functools.lru_cache(maxsize=4096)
def _require_rates(rates: Named, gates: Named, point: tuple[tuple[str, Fraction], ...]) -> None:
    if rates:
        Noise(**nested(rates)).check(dict(point))
    for name, rate in nested(gates).items():
        with about(f"the gate {name}"):
            gate_noise(rate).check(dict(point))


def gate_noise(rate: Any) -> Noise:
    """The noise of a gate with this rate. A table's first Pauli says how many qubits the gate has."""
    is_of_two = isinstance(rate, Mapping) and len(str(next(iter(rate), ""))) > 1
    return Noise(**{"gate1": 0, "gate2": 0, "gate2" if is_of_two else "gate1": rate})
