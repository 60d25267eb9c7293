"""What a device has of its own: at its top, for single qubits and for pairs."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import sympy

from q1sym.base.algebra.expressions import fraction_at, substitute, symbol_names
from q1sym.base.errors import InputError
from q1sym.base.numbers import Point, decimal_text
from q1sym.base.settings import read_settings
from q1sym.base.spelling import option
from q1sym.circuit.noise.durations import Qubits

_TIME_RANGE = 10**15

Named = tuple[tuple[str, sympy.Expr], ...]
"""Values by name. A Pauli channel's entries are named like "gate2.ZI"."""


class Place(NamedTuple):
    """What a qubit, a pair or the whole device has of its own. `origin` is for messages.

    `rates` go by the keys of a `Noise`, `gates` by the names of gates, `durations` by names and kinds, and
    `lifetimes` by "t1" and "t2".
    """

    qubits: Qubits
    origin: str
    rates: Named = ()
    gates: Named = ()
    durations: Named = ()
    lifetimes: Named = ()

    @property
    def symbols(self) -> frozenset[str]:
        """The names of the symbols."""
        return symbol_names(*(rate for _, rate in (*self.rates, *self.gates))) | self.symbols_of_times

    @property
    def symbols_of_times(self) -> frozenset[str]:
        """Those in durations and lifetimes."""
        return symbol_names(*(time for _, time in (*self.durations, *self.lifetimes)))

    def at(self, point: Point) -> "Place":
        """The same, with some symbols replaced by their values."""
        tables = (self.rates, self.gates, self.durations, self.lifetimes)
        valued = (tuple((name, substitute(value, point)) for name, value in table) for table in tables)
        return Place(self.qubits, self.origin, *valued)

    def reversed(self) -> "Place":
        """The pair the other way round, with each Pauli still on its own qubit."""

        def turned(rates: Named) -> Named:
            named = ((*name.partition("."), rate) for name, rate in rates)
            return tuple((key + dot + pauli[::-1], rate) for key, dot, pauli, rate in named)

        return self._replace(qubits=self.qubits[::-1], rates=turned(self.rates), gates=turned(self.gates))

    def rate_of_gate(self, name: str) -> Any:
        """One rate, a rate for each of some Paulis, or None."""
        return nested(self.gates).get(name)


class Device(NamedTuple):
    """What a device has beside the common rates of a `Noise`. `top` holds for every qubit and pair.

    `second` and `sample` are in its unit of time. `native` are its gates, as it spells them. If it is
    `listed_only`, it cannot run an operation that has no rate by name or in a table.
    """

    top: Place
    places: tuple[Place, ...] = ()
    second: Fraction | None = None
    sample: Fraction | None = None
    is_twirled: bool = True
    listed_only: bool = False
    native: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """What messages call it."""
        return self.top.origin

    @property
    def every_place(self) -> tuple[Place, ...]:
        """The top, and then the qubits and pairs."""
        return self.top, *self.places

    @property
    def pairs(self) -> list[Qubits]:
        """The pairs that it lists. Each serves both ways round."""
        return [place.qubits for place in self.places if len(place.qubits) == 2]

    @property
    def relaxes(self) -> bool:
        """Whether any qubit has a T1 or a T2."""
        return any(place.lifetimes for place in self.every_place)

    @property
    def symbols_of_times(self) -> frozenset[str]:
        """The symbols on which a circuit's schedule and its relaxation depend."""
        return frozenset().union(*(place.symbols_of_times for place in self.every_place))


def nested(values: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The values, with those of a Pauli channel in a table under its key."""
    return read_settings("noise", dict(values))


def time_of(name: str, time: sympy.Expr, may_be_zero: bool = False) -> Fraction:
    """A duration or a lifetime, which must have a value by now."""
    for symbol in sorted(symbol_names(time)):
        raise InputError(
            f"{name} holds the symbol {symbol}, but a schedule needs numbers. Give it a value, or several, "
            f"as in {option('set')} {symbol}=VALUE."
        )
    value = fraction_at(time, {})
    if not (Fraction(1, _TIME_RANGE) <= value <= _TIME_RANGE or (may_be_zero and not value)):
        raise InputError(
            f"{name} is {decimal_text(value, 12)}, but a time must lie between 1e-15 and 1e15. Use one unit "
            "for all."
        )
    return value
