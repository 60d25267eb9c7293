"""Disturbances: the noise that is no Pauli channel. Each follows a component, and that component's channel.

A qubit may be *leaked* or *lost*, until its next reset. A leaked one goes through every operation like any
other. An operation, a channel or a disturbance with a lost operand is skipped, and a measurement of one
gives what the `Loss` says, with no error. What strikes *each operand* alone is skipped only for that one.
On an output or in a probe, a lost qubit counts as fully mixed.
To *scramble* a qubit is to depolarize it fully.
"""

import enum
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import sympy

from q1sym.base.algebra.rings import wave
from q1sym.base.errors import LimitError
from q1sym.base.spelling import option
from q1sym.circuit.noise.channels import Channel, channel, composed
from q1sym.circuit.paulis import X, Y, Z

CONTACT_GATES = ("CX", "CY", "CZ", "SQRT_XX", "SQRT_XX_DAG")
"""The gates that have a `Contact` without saying so."""


class LostReads(enum.Enum):
    """The result of measuring a lost qubit, before any inversion."""

    ZERO = "0"
    ONE = "1"
    RANDOM = "random"


@dataclass(frozen=True)
class Disturbance:
    """`key` names its kind in budgets and messages."""

    key: ClassVar[str]

    @property
    def parameters(self) -> dict[str, sympy.Expr]:
        """Its rates or its angle, by the names of their fields."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, sympy.Expr)}

    def mapped(self, change: Callable[[sympy.Expr], sympy.Expr]) -> Self:
        """The same, with each parameter changed."""
        changed: dict[str, Any] = {name: change(value) for name, value in self.parameters.items()}
        return replace(self, **changed)

    def places(self, arity: int) -> Sequence[int]:
        """Of so many operands, those that it acts on."""
        only: int | None = getattr(self, "only", None)
        return range(arity) if only is None else [only]

    def twirl(self, arity: int) -> list[Channel | None] | None:
        """Its Pauli twirl on so many qubits, as channels that act in turn. What has a memory has none."""
        return None


@dataclass(frozen=True)
class Leak(Disturbance):
    """Each operand, at this rate, becomes leaked and is scrambled, even if it was leaked before.

    If `only` is given, it is the place of the one operand that this can strike.
    """

    rate: sympy.Expr
    only: int | None = None
    key = "leak"


@dataclass(frozen=True)
class Relax(Disturbance):
    """Each leaked operand, at this rate, stops being leaked. Its state stays as it is."""

    rate: sympy.Expr
    key = "relax"


@dataclass(frozen=True)
class Contact(Disturbance):
    """Of two operands, each is scrambled if the other is leaked."""

    key = "contact"


@dataclass(frozen=True)
class Transfer(Disturbance):
    """If of two operands only the one at place `source` is leaked, then at this rate the other leaks.

    Nothing is scrambled. If the leak `moves`, the source stops being leaked.
    """

    rate: sympy.Expr
    source: int
    moves: bool
    key = "transfer"


@dataclass(frozen=True)
class Loss(Disturbance):
    """Each operand, at this rate, is traced out and becomes lost. All in a circuit share their `reads`."""

    rate: sympy.Expr
    reads: LostReads = LostReads.ZERO
    only: int | None = None
    key = "loss"


@dataclass(frozen=True)
class Reload(Disturbance):
    """Each lost operand comes back, in |0> and not leaked."""

    key = "reload"


@dataclass(frozen=True)
class Herald(Disturbance):
    """The result of a one-qubit noise component is 1 if its qubit is leaked or lost, but for a `miss`."""

    miss: sympy.Expr = sympy.S.Zero
    key = "herald"


@dataclass(frozen=True)
class Drift(Disturbance):
    """exp(-i pi `half_turns` P / 2), for the Pauli P with the mask `pauli`. A noiseless run lacks it."""

    pauli: int
    half_turns: sympy.Expr
    key = "rotation"

    def twirl(self, arity: int) -> list[Channel | None]:
        return [channel([(self.pauli, wave(sympy.sin, self.half_turns / 2) ** 2)])]


@dataclass(frozen=True)
class Damping(Disturbance):
    """Each operand decays from |1> to |0> at this rate."""

    rate: sympy.Expr
    key = "damping"

    def twirl(self, arity: int) -> list[Channel | None]:
        flip = self.rate / 4
        chances = {X: flip, Y: flip, Z: (1 - sympy.sqrt(1 - self.rate)) / 2 - flip}
        return [
            channel((pauli << 2 * place, chance) for pauli, chance in chances.items())
            for place in range(arity)
        ]


@dataclass(frozen=True)
class Misread(Disturbance):
    """A measurement records a true 0 as 1 at the rate `zero`, and a true 1 as 0 at the rate `one`.

    An inverted result is inverted afterwards.
    """

    zero: sympy.Expr
    one: sympy.Expr
    key = "misread"

    def twirl(self, arity: int) -> list[Channel | None]:
        return [channel([(4**arity, (self.zero + self.one) / 2)])]


Kinds = frozenset[type[Disturbance]]
NO_KINDS: Kinds = frozenset()
LEAKAGE_AND_LOSS: Kinds = frozenset({Leak, Relax, Contact, Transfer, Loss, Reload, Herald})
"""Given where these strike, what is left is Pauli noise in another circuit."""
ALL_KINDS: Kinds = LEAKAGE_AND_LOSS | {Drift, Damping, Misread}


def effective(kinds: Kinds) -> Kinds:
    """Those that can act. Heralds, relaxing and the like do nothing if no qubit leaks or is lost."""
    return kinds if kinds & {Leak, Loss} else kinds - LEAKAGE_AND_LOSS


def require_pauli(kinds: Kinds, what: str = "this") -> None:
    """Refuse what needs Pauli noise, if there are other kinds."""
    if not kinds:
        return
    remedy = f"Add {option('twirl')} for its Pauli approximation."
    if kinds & LEAKAGE_AND_LOSS:
        remedy = "Leave that noise out, or ask for a rate, a logical rate, a residual or a cost."
    raise LimitError(f"{what} needs Pauli noise, but there is {kinds_text(kinds)}. {remedy}")


def kinds_text(kinds: Kinds) -> str:
    """Text such as "leakage and damping"."""
    words = {Leak: "leakage", Loss: "loss", Drift: "coherent noise", Damping: "damping"}
    words[Misread] = "unequal readout error"
    return " and ".join(word for kind, word in words.items() if kind in kinds)


def twirled(
    first: Channel | None, disturbances: Iterable[Disturbance], arity: int
) -> tuple[Channel | None, tuple[Disturbance, ...]]:
    """A channel joined with the twirls of the disturbances after it, and those of them that have none."""
    kept = []
    for disturbance in disturbances:
        twirl = disturbance.twirl(arity)
        if twirl is None:
            kept.append(disturbance)
        for later in twirl or ():
            first = _expanded(composed(first, later))
    return first, tuple(kept)


def _expanded(joined: Channel | None) -> Channel | None:
    """Like terms can then cancel in its eigenvalues."""
    return joined and channel((mask, sympy.expand(chance)) for mask, chance in joined.faults)


def parameters_of(disturbances: Iterable[Disturbance]) -> Iterator[sympy.Expr]:
    """All their rates and angles."""
    for disturbance in disturbances:
        yield from disturbance.parameters.values()
