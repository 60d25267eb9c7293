"""A device's noise: rates that differ between qubits and pairs, and qubits that relax while they wait."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import Field, dataclass, fields, replace
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from typing import Any, NamedTuple

import sympy

from q1sym.base.algebra.expressions import rational, substitute, symbol_names
from q1sym.base.errors import about
from q1sym.base.numbers import Point
from q1sym.base.settings import read_settings
from q1sym.circuit.components import Operation
from q1sym.circuit.noise.channels import Channel, channel
from q1sym.circuit.noise.models import Idles, Noise
from q1sym.circuit.paulis import pauli_mask

_KINDS_OF_KEY = {"gate": ("gate1", "gate2"), "bias": ("gate1", "gate2", "idle", "idle_wait")}
_RATE_DIGITS = 20
_RIGHT_DIGITS = 16
_LONGEST_WAIT = Fraction(1000)
"""After this many lifetimes, nothing is left of a state in any digit that is kept."""


def twirled_relaxation(duration: Fraction, t1: Fraction | None, t2: Fraction) -> dict[str, sympy.Expr]:
    """The Pauli channel of a qubit that relaxes for a while. Without `t1` it only dephases."""

    def decayed(lifetime: Fraction | None) -> Decimal:
        lifetimes = min(duration / lifetime, _LONGEST_WAIT) if lifetime else Fraction(0)
        return 1 - (-Decimal(lifetimes.numerator) / lifetimes.denominator).exp()

    with localcontext(prec=5 * _RATE_DIGITS):  # The chance of Z can be the square of a small number.
        flip = decayed(t1) / 4
        chances = {"X": flip, "Y": flip, "Z": max(decayed(t2) / 2 - flip, Decimal(0))}
    rounded = Context(prec=_RATE_DIGITS).plus
    return {pauli: rational(Fraction(rounded(chance))) for pauli, chance in chances.items()}


class Lifetimes(NamedTuple):
    """T1 and T2. A qubit without `t1` only dephases."""

    t1: Fraction | None
    t2: Fraction


@functools.lru_cache(maxsize=4096)
def _relaxation(duration: Fraction, lifetimes: Lifetimes) -> Channel | None:
    chances = twirled_relaxation(duration, *lifetimes)
    return channel((pauli_mask(pauli), chance) for pauli, chance in chances.items())


class Place(NamedTuple):
    """A qubit or a pair with `rates` of its own, named as by `Noise.rates`. `origin` is for messages."""

    qubits: tuple[int, ...]
    rates: tuple[tuple[str, sympy.Expr], ...]
    origin: str
    lifetimes: Lifetimes | None = None

    def reversed(self) -> "Place":
        """The pair the other way round, with each Pauli still on its own qubit."""
        named = ((*name.partition("."), rate) for name, rate in self.rates)
        rates = tuple((key + dot + pauli[::-1], rate) for key, dot, pauli, rate in named)
        return Place(self.qubits[::-1], rates, self.origin)


class Device(NamedTuple):
    """What a device has beside its common rates. `durations` are those of the kinds of operation."""

    name: str
    places: tuple[Place, ...] = ()
    durations: tuple[tuple[str, Fraction], ...] = ()
    lifetimes: Lifetimes | None = None


@dataclass(frozen=True, init=False, repr=False)
class DeviceNoise(Noise):
    """The rates hold wherever the `device` has no others."""

    relaxation_in_reset: Any = sympy.S.Zero
    relaxation_in_gate1: Any = sympy.S.Zero
    relaxation_in_gate2: Any = sympy.S.Zero
    relaxation_in_measure: Any = sympy.S.Zero
    device: Device = Device("")  # noqa: RUF009

    def __init__(self, *, device: Device, **rates: Any) -> None:
        object.__setattr__(self, "device", device)
        self._set_rates(rates)

    @classmethod
    def _rate_fields(cls) -> tuple[Field[Any], ...]:
        return tuple(field for field in fields(cls) if field.name != "device")

    def __str__(self) -> str:
        sizes = [len(place.qubits) for place in self.device.places]
        counts = {"qubit": sizes.count(1), "pair": sizes.count(2)}
        added = [f"other rates on {n} {what}{'s' * (n > 1)}" for what, n in counts.items() if n]
        if self.device.durations:
            added.append(f"relaxation by T1 and T2, which is right to {_RIGHT_DIGITS} digits")
        return f"{super().__str__()}, and from {self.device.name} {' and '.join(added)}"

    def right_digits(self, wanted: int) -> int:
        return min(wanted, _RIGHT_DIGITS) if self.device.durations else wanted

    @functools.cached_property
    def idles(self) -> Idles:
        every = [self._common, *self._at_site.values()]
        return Idles(
            always=any(noise.idle != 0 for noise in every),
            in_slow_steps=any(noise.idle_measure != 0 for noise in every),
            durations=self.device.durations,
        )

    @functools.cached_property
    def named_qubits(self) -> Mapping[int, str]:
        return {qubit: place.origin for place in reversed(self.device.places) for qubit in place.qubits}

    @functools.cached_property
    def symbols(self) -> frozenset[str]:
        local = (rate for place in self.device.places for _, rate in place.rates)
        return symbol_names(*self.rates().values(), *local)

    def at(self, point: Point) -> "DeviceNoise":
        if self.symbols.isdisjoint(point):
            return self

        def valued(rates: Any) -> tuple[tuple[str, sympy.Expr], ...]:
            return tuple((name, substitute(rate, point)) for name, rate in rates)

        places = tuple(place._replace(rates=valued(place.rates)) for place in self.device.places)
        common = read_settings("noise", dict(valued(self.rates().items())))
        return DeviceNoise(device=self.device._replace(places=places), **common)

    def check(self, point: Point) -> None:
        super().check(point)
        at_site = self._at_site
        for place in self.device.places:
            with about(place.origin):
                at_site[place.qubits].check(point)

    def channel(self, operation: Operation) -> Channel | None:
        local = self._at_site.get(operation.site, self._common)
        if operation.duration is None or operation.exempt:
            return Noise.channel(local, operation)
        return local.device.lifetimes and _relaxation(operation.duration, local.device.lifetimes)

    def overrides(self, key: str, operations: Iterable[Operation]) -> bool:
        """Whether a common rate would act on some of the operations, but their places all have their own."""
        kinds = _KINDS_OF_KEY.get(key, (key,))
        noisy = [one for one in operations if one.noise_key in kinds and not (one.exempt or one.free)]

        def has_own_rate(operation: Operation) -> bool:
            place = self._places.get(operation.site)
            own = {name.partition(".")[0] for name, _ in place.rates} if place else set()
            return (key if key == "bias" else operation.noise_key) in own

        return bool(noisy) and all(map(has_own_rate, noisy))

    @functools.cached_property
    def _common(self) -> "DeviceNoise":
        return replace(self, device=self.device._replace(places=())) if self.device.places else self

    def _at(self, place: Place) -> "DeviceNoise":
        device = self.device._replace(places=(), lifetimes=place.lifetimes or self.device.lifetimes)
        with about(place.origin):
            return replace(self, device=device, **read_settings("noise", dict(place.rates)))

    @functools.cached_property
    def _places(self) -> Mapping[tuple[int, ...], Place]:
        """A pair's rates hold both ways round, unless the other way has its own."""
        turned = (place.reversed() for place in self.device.places if len(place.qubits) == 2)
        return {place.qubits: place for place in (*turned, *self.device.places)}

    @functools.cached_property
    def _at_site(self) -> Mapping[tuple[int, ...], "DeviceNoise"]:
        return {qubits: self._at(place) for qubits, place in self._places.items()}
