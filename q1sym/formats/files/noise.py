"""Noise files: a device's rates in TOML, with tables for single qubits and for pairs."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import sympy

from q1sym.base.errors import InputError, LimitError, about, one_of, quoted, whole_number, whole_numbers
from q1sym.base.files import read_toml, require_format, tables_named
from q1sym.base.numbers import decimal_text, exact_number
from q1sym.base.settings import read_settings
from q1sym.circuit.components import RELAXATION_KEYS
from q1sym.circuit.noise.device import Device, DeviceNoise, Lifetimes, Place, twirled_relaxation
from q1sym.circuit.noise.models import KEYS, Noise, overridden

FORMAT = 1
MAX_QUBIT = 2**24 - 1
MAX_PLACES = 10_000
_LIFETIMES = ("t1", "t2")
_TOP_KEYS = ("format", *KEYS, *_LIFETIMES, "duration", "qubit", "pair")
_QUBIT_KEYS = ("index", "reset", "gate1", "measure", "idle", "idle_measure", "bias", *_LIFETIMES)
_PAIR_KEYS = ("qubits", "gate", "gate2", "measure", "bias")
_TIME_RANGE = 10**15

Entries = dict[str, Any]


def read_noise_file(path: Path, overrides: Any = None) -> Noise:
    """The file's noise. `overrides` change the rates at its top."""
    top, changes = read_toml(path, "the noise file"), read_settings("noise", overrides)
    Noise(**changes)  # A mistake here is not the file's.
    with about(path.name):
        require_format(top, FORMAT)
        if not top.keys() - {"format"}:
            raise InputError('it is empty: it sets no rate. Add one, as in gate2 = "p".')
        for key in top:
            one_of("key", key, _TOP_KEYS)
        rates = overridden(read_settings("noise", {key: top[key] for key in top if key in KEYS}), changes)
        plain = Noise(**rates)
        durations, lifetimes = _durations(top), _lifetimes(top)
        common = _both_lifetimes(lifetimes)
        relaxation = _relaxation(common, durations)
        tables = _merged_tables(top)
        places = tuple(
            _place(path.name, qubits, *own, lifetimes, durations) for qubits, own in tables.items()
        )
        relaxes = bool(lifetimes) or any(own.keys() & {*_LIFETIMES} for _, own in tables.values())
        if durations and not relaxes:
            raise InputError(
                "it has durations, but no t1 or t2 for them to act on. Give one, or remove them."
            )
    if not places and not relaxes:
        return plain
    device = Device(path.name, places, tuple(durations.items()), common)
    return DeviceNoise(device=device, **rates, **relaxation)


def _time(name: str, value: Any, may_be_zero: bool = False) -> Fraction:
    time = exact_number(name, value)
    if not (Fraction(1, _TIME_RANGE) <= time <= _TIME_RANGE or (may_be_zero and not time)):
        raise InputError(
            f"{name} is {quoted(value)}, but a time must lie between 1e-15 and 1e15. Use one unit for all."
        )
    return time


def _durations(top: Entries) -> dict[str, Fraction]:
    table = top.get("duration", {})
    if not isinstance(table, dict):
        raise InputError("duration must be a table. Start it with [duration], in single brackets.")
    return {
        one_of("duration", kind, RELAXATION_KEYS): _time(f"the duration of {kind}", time, may_be_zero=True)
        for kind, time in table.items()
    }


def _lifetimes(table: Entries) -> dict[str, Fraction]:
    return {key: _time(key, table[key]) for key in _LIFETIMES if key in table}


def _both_lifetimes(lifetimes: Mapping[str, Fraction]) -> Lifetimes | None:
    """Without t2, all dephasing comes from t1."""
    if not lifetimes:
        return None
    t1 = lifetimes.get("t1")
    t2 = lifetimes.get("t2") or 2 * lifetimes["t1"]
    if t1 and t2 > 2 * t1:
        raise InputError(
            f"t2 is {decimal_text(t2, 12)}, but cannot exceed twice t1, which is {decimal_text(t1, 12)}. "
            "Lower it, or leave it out."
        )
    return Lifetimes(t1, t2)


def _relaxation(lifetimes: Lifetimes | None, durations: Mapping[str, Fraction]) -> Entries:
    """The channel of a wait for each kind of operation."""
    if not lifetimes:
        return {}
    if not durations:
        raise InputError("t1 and t2 need durations. Add a [duration] with reset, gate1, gate2 and measure.")
    return {RELAXATION_KEYS[kind]: twirled_relaxation(time, *lifetimes) for kind, time in durations.items()}


def _merged_tables(top: Entries) -> dict[tuple[int, ...], tuple[str, Entries]]:
    """For each qubit and pair, the last table that names it, and its entries from all of them."""
    merged: dict[tuple[int, ...], tuple[str, Entries]] = {}
    for origin, sites, entries in _tables(top):
        for site in sites:
            merged[site] = origin, {**merged.get(site, ("", {}))[1], **entries}
        if len(merged) > MAX_PLACES:
            raise LimitError(f"it names over {MAX_PLACES} qubits and pairs. Put common rates at its top.")
    return merged


def _tables(top: Entries) -> Iterator[tuple[str, list[tuple[int, ...]], Entries]]:
    """Each table's name for messages, the qubits or the pair that it is about, and its other entries."""
    for kind, known, read_sites in (("qubit", _QUBIT_KEYS, _qubits), ("pair", _PAIR_KEYS, _pair)):
        for number, table in enumerate(tables_named(top, kind), 1):
            origin = f"[[{kind}]] number {number}"
            with about(origin):
                entries = read_settings("it", table)
                for key in entries:
                    one_of("key", key, known)
                sites = read_sites(entries.pop(known[0], None))
                if "gate" in entries:
                    entries.setdefault("gate2", entries.pop("gate"))
                _own_rates(entries), _lifetimes(entries)  # Checked here, since a later table may hide them.
            yield origin, sites, entries


def _qubits(index: Any) -> list[tuple[int, ...]]:
    if index in (None, [], ""):
        raise InputError("it names no qubit. Add one, as in index = 3 or index = [3, 4].")
    return [(qubit,) for qubit in whole_numbers("index", index, MAX_QUBIT, MAX_PLACES)]


def _pair(qubits: Any) -> list[tuple[int, ...]]:
    listed = qubits if isinstance(qubits, list) and len(qubits) == 2 else []
    pair = tuple(whole_number("an entry of qubits", qubit, 0, MAX_QUBIT) for qubit in listed)
    if len(set(pair)) != 2:
        raise InputError(
            f"qubits is {quoted(qubits)}, but must be two different qubits. Write it like [0, 4]."
        )
    return [pair]


def _own_rates(entries: Entries) -> dict[str, sympy.Expr]:
    rates = Noise(**{key: rate for key, rate in entries.items() if key not in _LIFETIMES}).rates()
    return {name: rate for name, rate in rates.items() if name.partition(".")[0] in entries}


def _place(
    file: str,
    qubits: tuple[int, ...],
    origin: str,
    entries: Entries,
    common_lifetimes: Mapping[str, Fraction],
    durations: Mapping[str, Fraction],
) -> Place:
    with about(origin):
        rates, lifetimes = _own_rates(entries), _lifetimes(entries)
        own = _both_lifetimes({**common_lifetimes, **lifetimes}) if lifetimes else None
        channels = _relaxation(own, durations)
    rates |= {f"{key}.{pauli}": rate for key, paulis in channels.items() for pauli, rate in paulis.items()}
    return Place(qubits, tuple(rates.items()), f"{file}: {origin}", own)
