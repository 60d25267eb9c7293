"""Noise files: a device's rates and times in TOML, with tables for single qubits and for pairs."""

from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import sympy

from q1sym.base.algebra.expressions import expression, symbol_names
from q1sym.base.errors import InputError, LimitError, about, one_of, quoted, whole_number, whole_numbers
from q1sym.base.files import read_toml, require_format, tables_named
from q1sym.base.settings import read_settings
from q1sym.circuit.noise.device import OF_OPERANDS, DeviceNoise, Si1000Device, gate_noise
from q1sym.circuit.noise.durations import KINDS, Qubits
from q1sym.circuit.noise.models import KEYS, MODELS, Noise, overridden
from q1sym.circuit.noise.places import Device, Named, Place, time_of

FORMAT = 1
MAX_QUBIT = 2**24 - 1
MAX_PLACES = 10_000
_LIFETIMES = ("t1", "t2")
_DEVICE_KEYS = ("format", "unit", "dt", "twirl", "listed_only", "native", "qubit", "pair")
_TOP_KEYS = (*KEYS, *_LIFETIMES, "duration")
_WAITING_KEYS = ("idle", "idle_measure", "detuning", "damping", *_LIFETIMES)
_QUBIT_KEYS = ("index", "reset", "gate1", "measure", "bias", *OF_OPERANDS, *_WAITING_KEYS, "duration")
_PAIR_KEYS = ("qubits", "gate", "gate2", "measure", "bias", *OF_OPERANDS, "crosstalk", "duration")
_IN_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "\N{MICRO SIGN}s": 10**6, "ns": 10**9, "ps": 10**12}

Entries = dict[str, Any]


def read_noise_file(path: Path, overrides: Any = None) -> Noise:
    """The file's noise. `overrides` change the rates at its top."""
    return read_device(path.name, read_toml(path, "the noise file"), overrides)


def names_gates(overrides: Any) -> bool:
    """Whether some of these rates go by the name of a gate."""
    return any(_is_gate(key, ()) for key in read_settings("noise", overrides) if key not in KEYS)


def with_gate_rates(model: str, overrides: Any) -> Noise:
    """A named model with overrides, some of which go by the name of a gate."""
    rates = {"gate2": "p", **MODELS[one_of("noise model", model, MODELS)]}
    return read_device("the noise", rates, overrides, Si1000Device if model == "si1000" else DeviceNoise)


def read_device(
    name: str, entries: Mapping[str, Any], overrides: Any = None, kind: type[DeviceNoise] = DeviceNoise
) -> Noise:
    """The noise of a mapping that is shaped like a noise file."""
    with about(name):
        top = read_settings("it", entries)
        require_format(top, FORMAT)
        if not top.keys() - {"format"}:
            raise InputError('it is empty: it sets no rate. Add one, as in gate2 = "p".')
        reader = _Reader(_native(top.get("native", [])))
        own = reader.sorted_out(top, (*_DEVICE_KEYS, *_TOP_KEYS))
    changes = reader.sorted_out(read_settings("noise", overrides), KEYS, "noise key")
    Noise(**changes.rates)  # A mistake here is not the file's.
    with about(name):
        own.update(changes)
        common = Noise(**own.rates)
        places = tuple(
            table.place(qubits, f"{name}: {origin}")
            for qubits, (origin, table) in reader.merged_tables(top, common).items()
        )
        device = Device(
            own.place((), name)._replace(rates=()),
            places,
            second=Fraction(_IN_A_SECOND[one_of("unit", top["unit"], _IN_A_SECOND)])
            if "unit" in top
            else None,
            sample=time_of("dt", expression("dt", top["dt"])) if "dt" in top else None,
            is_twirled=_switch(top, "twirl", True),
            listed_only=_switch(top, "listed_only", False),
            native=tuple(reader.gates),
        )
        _require_times_together(device, top)
    if not (places or device.top.gates or device.relaxes or device.native or device.listed_only):
        return common
    noise = kind(device=device, **own.rates)
    if not device.symbols_of_times:
        _ = noise.idles  # Refuses wrong times.
    return noise


def _switch(top: Entries, key: str, default: bool) -> bool:
    value = top.get(key, default)
    if not isinstance(value, bool):
        raise InputError(f"{key} is {quoted(value)}, but is a switch. Write true or false, without quotes.")
    return value


def _native(names: Any) -> list[str]:
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(
            f'native is {quoted(names)}, but must be a list of names. Write it like ["my_gate"].'
        )
    return list(names)


def _require_times_together(device: Device, top: Entries) -> None:
    has_durations = any(place.durations for place in device.every_place)
    if device.relaxes and not has_durations:
        raise InputError("t1 and t2 need durations. Add a [duration] with reset, gate1, gate2 and measure.")
    if has_durations and not device.relaxes:
        raise InputError("it has durations, but no t1 or t2 for them to act on. Give one, or remove them.")
    if "twirl" in top and not device.relaxes:
        raise InputError("twirl says how t1 and t2 act, but it has neither. Give one, or remove it.")


def _is_gate(key: str, native: Collection[str]) -> bool:
    from q1sym.formats.gate_names import is_gate  # Late: it needs Stim.

    return key != "p" and (key in native or is_gate(key))


def _time(name: str, value: Any) -> sympy.Expr:
    time = expression(name, value)
    if "p" in symbol_names(time):
        raise InputError(f"{name} holds p, but one schedule serves every p. Give that symbol another name.")
    return time


def _flat(name: str, rates: Mapping[str, sympy.Expr], key: str) -> Named:
    """Those of the rates that belong to a key, under another name."""
    entries = ((*own.partition("."), rate) for own, rate in rates.items())
    return tuple((name + dot + part, rate) for first, dot, part, rate in entries if first == key)


class _Table:
    """The entries of a table, sorted out as for a `Place`. Gates go by their common names."""

    def __init__(self) -> None:
        self.rates: Entries = {}
        self.gates: dict[str, Named] = {}
        self.durations: dict[str, sympy.Expr] = {}
        self.lifetimes: dict[str, sympy.Expr] = {}

    def update(self, later: "_Table") -> None:
        self.rates = overridden(self.rates, later.rates)
        self.gates |= later.gates
        self.durations |= later.durations
        self.lifetimes |= later.lifetimes

    def place(self, qubits: Qubits, origin: str) -> Place:
        every = Noise(**self.rates).rates() if self.rates else {}
        return Place(
            qubits,
            origin,
            tuple(rate for key in self.rates for rate in _flat(key, every, key)),
            tuple(rate for rates in self.gates.values() for rate in rates),
            tuple(self.durations.items()),
            tuple(self.lifetimes.items()),
        )


class _Reader:
    """Reads the tables of one device. `gates` gathers the names of its gates, as it spells them."""

    def __init__(self, native: Collection[str]) -> None:
        self.gates = dict.fromkeys(native)

    def sorted_out(self, entries: Entries, known: Collection[str], what: str = "key") -> _Table:
        table = _Table()
        for key, value in entries.items():
            if key not in known:
                name = self._gate(what, key, known, table.gates)
                with about(f"the gate {key}"):
                    rates = gate_noise(value).rates()
                is_of_two = any(own.startswith("gate2.") for own in rates)
                table.gates[name] = _flat(name, rates, "gate2" if is_of_two else "gate1")
            elif key in _LIFETIMES:
                table.lifetimes[key] = _time(key, value)
            elif key == "duration":
                table.durations = self._durations(value)
            elif key in KEYS:
                table.rates[key] = value
        return table

    def _gate(self, what: str, key: str, known: Collection[str], so_far: Collection[str]) -> str:
        from q1sym.formats.gate_names import common_name  # Late: it needs Stim.

        if not _is_gate(key, self.gates):
            try:
                one_of(what, key, known)
            except InputError as error:
                raise InputError(f"{error} Or name a gate: a standard one, or one under native.") from None
        if common_name(key) in so_far:
            raise InputError(f"{key} is another name of a gate that is given already. Keep one of them.")
        self.gates[key] = None
        return common_name(key)

    def _durations(self, table: Any) -> dict[str, sympy.Expr]:
        if not isinstance(table, Mapping):
            raise InputError("duration must be a table. Start it with [duration], in single brackets.")
        found: dict[str, sympy.Expr] = {}
        for key, time in table.items():
            name = key if key in KINDS else self._gate("duration", str(key), KINDS, found)
            found[name] = _time(f"the duration of {key}", time)
        return found

    def merged_tables(self, top: Entries, common: Noise) -> dict[Qubits, tuple[str, _Table]]:
        """For each qubit and pair, the last table that names it, and its entries from all of them."""
        merged: dict[Qubits, tuple[str, _Table]] = {}
        for origin, sites, table in self._tables(top):
            for site in sites:
                so_far = merged[site][1] if site in merged else _Table()
                if "measure" in table.rates:  # One chance of misreading leaves the other as it was.
                    so_far.rates.setdefault("measure", common.measure)
                so_far.update(table)
                merged[site] = origin, so_far
            if len(merged) > MAX_PLACES:
                raise LimitError(f"it names over {MAX_PLACES} qubits and pairs. Put common rates at its top.")
        return merged

    def _tables(self, top: Entries) -> Iterator[tuple[str, list[Qubits], _Table]]:
        """Each table's name for messages, the qubits or the pair that it is about, and its other entries."""
        for kind, known, read_sites in (("qubit", _QUBIT_KEYS, _qubits), ("pair", _PAIR_KEYS, _pair)):
            for number, written in enumerate(tables_named(top, kind), 1):
                origin = f"[[{kind}]] number {number}"
                with about(origin):
                    entries = read_settings("it", written)
                    table = self.sorted_out(entries, known)
                    sites = read_sites(entries.get(known[0]))
                    if "gate" in table.rates:
                        table.rates.setdefault("gate2", table.rates.pop("gate"))
                    Noise(**table.rates)  # Checked here, since a later table may hide them.
                yield origin, sites, table


def _qubits(index: Any) -> list[Qubits]:
    qubits = () if index is None else whole_numbers("index", index, MAX_QUBIT, MAX_PLACES)
    if not qubits:
        raise InputError("it names no qubit. Add one, as in index = 3 or index = [3, 4].")
    return [(qubit,) for qubit in qubits]


def _pair(qubits: Any) -> list[Qubits]:
    listed = qubits if isinstance(qubits, list | tuple) and len(qubits) == 2 else []
    pair = tuple(whole_number("an entry of qubits", qubit, 0, MAX_QUBIT) for qubit in listed)
    if len(set(pair)) != 2:
        raise InputError(
            f"qubits is {quoted(qubits)}, but must be two different qubits. Write it like [0, 4]."
        )
    return [pair]
