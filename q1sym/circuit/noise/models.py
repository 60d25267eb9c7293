"""Noise models: the faults of each kind of component, with symbolic probabilities."""

import functools
import re
from collections.abc import Mapping, Set
from dataclasses import Field, dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple

import sympy

from q1sym.base.algebra.expressions import expression, fraction_at, p, substitute, symbol_names
from q1sym.base.algebra.printing import formula_text
from q1sym.base.errors import InputError, one_of, quoted
from q1sym.base.numbers import Point, require_probability
from q1sym.base.settings import read_settings
from q1sym.circuit.components import IDLE, Operation, measurement, passive
from q1sym.circuit.noise.channels import Channel, channel, depolarizing
from q1sym.circuit.noise.disturbances import (
    CONTACT_GATES,
    Contact,
    Damping,
    Disturbance,
    Drift,
    Kinds,
    Leak,
    Loss,
    Misread,
)
from q1sym.circuit.noise.durations import Durations
from q1sym.circuit.noise.meanings import Meanings, acting
from q1sym.circuit.paulis import X, Z, pauli_mask

MODELS: Mapping[str, Mapping[str, str]] = {
    "paper": {},
    # Gidney, Newman, Fowler and Broughton, arXiv:2108.10457.
    "si1000": {"gate1": "p/10", "idle": "p/10", "reset": "2*p", "idle_measure": "2*p", "measure": "5*p"},
}
_GATE_KEYS = ("gate1", "gate2")
_IDLE_KEYS = ("idle", "idle_measure", "idle_wait", "idle_round")
_ARITY = {"gate1": 1, "gate2": 2, **dict.fromkeys(_IDLE_KEYS, 1)}
"""The keys that take a Pauli channel, with its number of qubits."""
_ANGLE_KEYS = ("crosstalk", "detuning")
_SHOWN_IF_SET = ("idle_wait", "idle_round", "leak", "loss", "damping", *_ANGLE_KEYS)
_TRUE_VALUES = ("0", "1")
_ZZ = pauli_mask("ZZ")


class Idles(NamedTuple):
    """The kinds of idling that have noise. With `durations`, qubits relax whenever they wait."""

    always: bool = False
    in_slow_steps: bool = False
    durations: Durations | None = None


@dataclass(frozen=True, init=False, repr=False)
class Noise:
    """A rate for each kind of component: a number, a symbol, or arithmetic in them.

    `gate` sets `gate1` and `gate2` together. Gates and idle steps also take any Pauli channel.
    `bias` keeps each gate's and idle step's total, and makes the Paulis of only Z and I that many
    times as likely as the others. `idle_measure` is a further depolarizing channel on qubits that
    wait in a step with a measurement or a reset. `idle_wait` acts once on each qubit of a state that is
    regrouped, and `idle_round` on each data qubit while a Steane round reads its ancilla.

    The rest is no Pauli noise. After a two-qubit gate's channel, each operand may `leak` and suffer `loss`,
    and the pair turns about ZZ by `crosstalk`. An idle qubit turns about Z by `detuning`, and decays at the
    rate `damping`. Angles are in half turns. `measure` also takes the chances of misreading a true 0 and a
    true 1, as in {0: "p", 1: "5*p"}.

    >>> Noise(measure="5*p", gate2={"ZI": "p/2", "IZ": "p/2"})
    Noise(reset=p, gate1=p, gate2={IZ: p/2, ZI: p/2}, measure=5*p, idle=0, idle_measure=0, bias=1)
    """

    reset: Any = p
    gate1: Any = p
    gate2: Any = p
    measure: Any = p
    idle: Any = sympy.S.Zero
    idle_measure: Any = sympy.S.Zero
    bias: Any = sympy.S.One
    idle_wait: Any = sympy.S.Zero
    idle_round: Any = sympy.S.Zero
    leak: Any = sympy.S.Zero
    loss: Any = sympy.S.Zero
    crosstalk: Any = sympy.S.Zero
    detuning: Any = sympy.S.Zero
    damping: Any = sympy.S.Zero
    meanings: Meanings = Meanings()  # noqa: RUF009
    is_si1000: ClassVar[bool] = False

    def __init__(self, **rates: Any) -> None:
        for key, rate in rates.items():
            if not isinstance(rate, Meanings):
                one_of("noise key", key, KEYS)
        self._set_rates(rates)

    def _set_rates(self, rates: dict[str, Any]) -> None:
        if "gate" in rates:
            rates = dict.fromkeys(_GATE_KEYS, rates.pop("gate")) | rates
        for field in self._fields_of_rates():
            object.__setattr__(self, field.name, _rate(field.name, rates.get(field.name, field.default)))
        object.__setattr__(self, "meanings", rates.pop("meanings", Meanings()))
        object.__setattr__(self, "_given_symbols", _symbols_in(rates))
        self.check({})

    @classmethod
    def _fields_of_rates(cls) -> tuple[Field[Any], ...]:
        return tuple(field for field in fields(cls) if isinstance(field.default, sympy.Expr))

    @classmethod
    def from_model(cls, name: str = "paper", overrides: "str | Mapping[str, Any] | None" = None) -> "Noise":
        """A named model, with overrides as a mapping or as text such as "measure=5*p,idle=p/10"."""
        model = MODELS[one_of("noise model", name, MODELS)]
        return (_Si1000 if name == "si1000" else Noise)(
            **overridden(model, read_settings("noise", overrides))
        )

    def __repr__(self) -> str:
        return f"Noise({self})"

    def __str__(self) -> str:
        def text(rate: Any) -> str:
            if isinstance(rate, tuple):
                return "{" + ", ".join(f"{pauli}: {text(value)}" for pauli, value in rate) + "}"
            return formula_text(rate, short=True)

        rates = {field.name: getattr(self, field.name) for field in Noise._fields_of_rates()}
        shown = (key for key, rate in rates.items() if rate != 0 or key not in _SHOWN_IF_SET)
        return ", ".join(f"{key}={text(rates[key])}" for key in shown)

    def rates(self) -> dict[str, sympy.Expr]:
        """Every parameter by name. A Pauli channel's are named like "gate2.ZI"."""
        found: dict[str, sympy.Expr] = {}
        for field in self._fields_of_rates():
            rate = getattr(self, field.name)
            if isinstance(rate, tuple):
                found |= {f"{field.name}.{pauli}": value for pauli, value in rate}
            else:
                found[field.name] = rate
        return found

    def with_rates(self, rates: Mapping[str, sympy.Expr]) -> "Noise":
        """A copy with some of the parameters of `rates()` changed."""
        return replace(self, **read_settings("noise", self.rates() | dict(rates)))

    def meant(self, meanings: Meanings) -> "Noise":
        """A copy with these meanings."""
        if meanings == self.meanings:
            return self
        copy = replace(self, meanings=meanings)
        object.__setattr__(copy, "_given_symbols", vars(self)["_given_symbols"])
        return copy

    def at(self, point: Point) -> "Noise":
        """A copy with some symbols replaced by their values."""
        return self.with_rates({key: substitute(rate, point) for key, rate in self.rates().items()})

    @functools.cached_property
    def symbols(self) -> frozenset[str]:
        """The names of the symbols."""
        return symbol_names(*self.rates().values())

    @property
    def callers_symbols(self) -> dict[sympy.Symbol, sympy.Symbol]:
        """For each of the plain symbols that rates hold, the caller's own, with its assumptions."""
        given: set[sympy.Symbol] = vars(self)["_given_symbols"]
        own = sorted((symbol for symbol in given if symbol != sympy.Symbol(symbol.name)), key=sympy.srepr)
        return {sympy.Symbol(symbol.name): symbol for symbol in own}

    @property
    def idles(self) -> Idles:
        """The kinds of idling that a graph needs for this noise."""
        return Idles(
            any(rate != 0 for rate in (self.idle, self.detuning, self.damping)), self.idle_measure != 0
        )

    @property
    def named_qubits(self) -> Mapping[int, str]:
        """The qubits that have rates of their own, alone or in a pair, each with where it is named."""
        return {}

    @property
    def has_rates_by_gate(self) -> bool:
        """Whether some gates have rates of their own, by their names."""
        return False

    @property
    def native_gates(self) -> tuple[str, ...]:
        """The gates that run as one, whatever their definitions in OpenQASM."""
        return ()

    def right_digits(self, wanted: int) -> int:
        """How many of a result's digits the rates support."""
        return wanted

    def check(self, point: Point) -> None:
        """Refuse values at which a rate is no probability. Rates with other symbols pass."""
        for rate, (key, symbols) in self._probabilities.items():
            if symbols <= point.keys() and not 0 <= (value := fraction_at(rate, point)) <= 1:
                require_probability(f"noise {key} = {rate}" if symbols else f"noise {key}", value)
        if symbol_names(self.bias) <= point.keys() and (bias := fraction_at(self.bias, point)) < 0:
            raise InputError(f"bias is {bias}, but cannot be negative. Use 1 for no bias.")

    @functools.cached_property
    def _probabilities(self) -> dict[sympy.Expr, tuple[str, Set[str]]]:
        """Each distinct rate, with the first key that has it and its symbols."""
        rates = {key: rate for key, rate in self.rates().items() if key not in ("bias", *_ANGLE_KEYS)}
        for key in _ARITY:
            if isinstance(paulis := getattr(self, key, None), tuple):
                rates[f"the sum of {key}"] = sympy.Add(*(value for _, value in paulis))
        found: dict[sympy.Expr, tuple[str, Set[str]]] = {}
        for key, rate in rates.items():
            found.setdefault(rate, (key, symbol_names(rate)))
        return found

    def channel(self, operation: Operation) -> Channel | None:
        """The faults that follow an operation, or None if it is noiseless."""
        return _noise_after(self, operation)[0]

    def disturbances(self, operation: Operation) -> tuple[Disturbance, ...]:
        """What follows an operation's channel, in time order."""
        return _noise_after(self, operation)[1]

    @functools.cached_property
    def disturbance_kinds(self) -> Kinds:
        """The kinds of all that `disturbances` may give."""
        operations = passive("II", "gate", 2), IDLE, measurement("Z")
        return frozenset(type(one) for operation in operations for one in _noise_after(self, operation)[1])


class _Si1000(Noise):
    """Rates that go into a circuit file as in the code of SI1000's paper.

    A measurement's fault flips the qubit before it is read. `idle_measure` acts on every qubit that is not
    itself measured or reset, busy or not. A step with no operation takes no time. None of this changes
    a built-in preparation.
    """

    is_si1000 = True


KEYS = ("gate", *(field.name for field in Noise._fields_of_rates()))


def overridden(rates: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The rates with some changed. A change of `gate` reaches both kinds of gate.

    A change of one chance of misreading keeps the other.
    """
    if isinstance(changes.get("measure"), Mapping):
        earlier = _misreadings(rates.get("measure", p))
        changes = {**changes, "measure": _misreadings(changes["measure"], earlier)}
    kept = {key: rate for key, rate in rates.items() if "gate" not in changes or key not in _GATE_KEYS}
    return {**kept, **changes}


def _pauli_channel(rate: Any, arity: int, bias: sympy.Expr = sympy.S.One) -> Channel | None:
    if isinstance(rate, tuple):
        return channel((pauli_mask(pauli), value) for pauli, value in rate)
    return depolarizing(rate, arity, bias)


@functools.lru_cache(maxsize=4096)
def _noise_after(noise: Noise, operation: Operation) -> tuple[Channel | None, tuple[Disturbance, ...]]:
    if operation.exempt:
        return None, ()
    disturbances = acting(_disturbances(noise, operation))
    return noise.meanings.applied(_channel(noise, operation), disturbances, operation.arity)


def _disturbances(noise: Noise, operation: Operation) -> list[Disturbance]:
    match operation.kind:
        case "idle":
            return [Drift(Z, noise.detuning), Damping(noise.damping)]
        case "measure" if isinstance(noise.measure, tuple):
            (_, zero), (_, one) = noise.measure
            return [] if zero == one else [Misread(zero, one)]
        case "gate" if operation.arity > 1 and not operation.free:
            if operation.arity > 2 and (noise.leak != 0 or noise.crosstalk != 0):
                raise InputError(
                    f"a gate acts on {operation.arity} qubits, but leak and crosstalk are for "
                    "gates on two. Write it as smaller gates."
                )
            contact = [Contact()] if noise.leak != 0 and operation.name not in CONTACT_GATES else []
            return [*contact, Leak(noise.leak), Loss(noise.loss), Drift(_ZZ, noise.crosstalk)]
    return []


def _channel(noise: Noise, operation: Operation) -> Channel | None:
    flipping_pauli = Z if operation.pauli == X else X
    match operation.kind:
        case "reset":
            return channel([(flipping_pauli, noise.reset)])
        case "measure" if isinstance(noise.measure, tuple):
            (_, zero), (_, one) = noise.measure
            return channel([(operation.flip, zero)]) if zero == one else None
        case "measure" if operation.unstable:
            return channel([(flipping_pauli | operation.flip, noise.measure)])
        case "measure":
            return channel([(operation.flip, noise.measure)])
        case "idle_measure":
            return _pauli_channel(noise.idle_measure, 1)
        case kind if kind in _IDLE_KEYS:
            return _pauli_channel(getattr(noise, kind), 1, noise.bias)
        case "gate" if operation.free or (operation.arity > 2 and noise.gate2 == 0):
            return None
        case "gate" if operation.arity == 3 and not isinstance(noise.gate2, tuple):
            return depolarizing(noise.gate2, 3, noise.bias)
        case "gate" if operation.arity > 2:
            raise InputError(
                f"a gate acts on {operation.arity} qubits, but noise models cover gates on up to "
                "three, and on three only if gate2 is one rate. Write it as smaller gates, or give the file "
                "its own noise."
            )
        case "gate":
            return _pauli_channel(getattr(noise, operation.noise_key), operation.arity, noise.bias)
    return None


def _symbols_in(rates: Any) -> set[sympy.Symbol]:
    if isinstance(rates, Mapping | tuple):
        return {symbol for rate in dict(rates).values() for symbol in _symbols_in(rate)}
    return rates.free_symbols if isinstance(rates, sympy.Expr) else set()


def _misreadings(measure: Any, earlier: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The chance of misreading each true value. One that is not given is the `earlier` one, or else p."""
    if not isinstance(measure, Mapping | tuple):
        return dict.fromkeys(_TRUE_VALUES, measure)
    given = {str(true): chance for true, chance in dict(measure).items()}
    for true in given.keys() - _TRUE_VALUES:
        raise InputError(
            f"noise measure names {quoted(true)}, but its entries are the true values 0 and 1. Write it "
            "like measure.0=0.01,measure.1=0.05."
        )
    return {**(earlier or _misreadings(p)), **given}


def _rate(key: str, value: Any) -> Any:
    if not isinstance(value, Mapping | tuple):
        return expression(f"noise {key}", value)
    if key == "measure":
        chances = _misreadings(value).items()
        return tuple((true, expression(f"noise measure.{true}", chance)) for true, chance in chances)
    if key not in _ARITY:
        raise InputError(f"noise {key} is a table, but only gates and idle steps take Paulis. Give one rate.")
    arity, paulis = _ARITY[key], {}
    for name, rate in dict(value).items():
        pauli = str(name).upper().replace("_", "I")
        if not re.fullmatch(f"[IXYZ]{{{arity}}}", pauli) or not pauli_mask(pauli) or pauli in paulis:
            raise InputError(
                f"noise {key} names {quoted(name)}, but each fault is {arity} of I, X, Y, Z, not all I, "
                f"and is named once. Write it like {'XZ'[:arity]}."
            )
        paulis[pauli] = expression(f"noise {key}.{pauli}", rate)
    return tuple(sorted(paulis.items()))
