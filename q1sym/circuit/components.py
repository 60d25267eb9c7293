"""Components, and how each one carries a Pauli error forwards."""

import enum
import functools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import sympy

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError, quoted
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.disturbances import Disturbance
from q1sym.circuit.paulis import anticommute, pauli_letters, pauli_mask


class Rotation(NamedTuple):
    """exp(-i pi `half_turns` P / 2), for the Pauli P with the mask `pauli`."""

    pauli: int
    half_turns: sympy.Expr


@dataclass(frozen=True)
class Operation:
    """An operation, as a linear map on errors or, if it is not Clifford, as `rotations` in time order.

    `kind` is reset, gate, measure or a kind of idling, which noise models act on; or noise (a
    file's own channel), feedback (a Pauli controlled by a result), pad (a result with no
    measurement), probe (a Pauli that joins an observable, read without being measured) or barrier
    (which only a schedule reads, and no graph holds).
    `images` says what X and Z on each qubit become; the bit above the qubits flips the result.
    `pauli` is the Pauli that the operation measures, prepares, applies or rotates about.
    A `free` gate is a leading part of a larger one: it takes no time, and no noise from a model.
    A model's fault on an `unstable` measurement flips the qubit as well as the result.
    An `exempt` operation gets no noise from a model.
    An `ideal` measurement judges an output. Like a probe, it takes a lost qubit as fully mixed.
    `site` is its qubits as its own file numbers them, where a device's rates depend on those.
    `gate` is the name that its file gives it, where a device knows it by that and it is not `name`.
    `duration` is how long a wait lasts.
    """

    name: str
    kind: str
    images: tuple[int, ...]
    pauli: int = 0
    rotations: tuple[Rotation, ...] = ()
    free: bool = False
    unstable: bool = False
    exempt: bool = False
    site: tuple[int, ...] = ()
    gate: str = ""
    duration: Fraction | None = None
    ideal: bool = False

    @property
    def arity(self) -> int:
        """The number of qubits."""
        return len(self.images) // 2

    @property
    def takes_time(self) -> bool:
        """Whether it fills a time step."""
        return self.kind in ("reset", "gate", "measure") and not self.free

    @property
    def noise_key(self) -> str:
        """The key of a noise model that acts on it, or the name of a file's own channel."""
        if self.kind == "gate":
            return f"gate{min(self.arity, 2)}"
        return self.name if self.kind == "noise" else self.kind

    @property
    def device_name(self) -> str:
        """The name under which a device may give it a rate or a duration."""
        return self.gate or self.name

    @property
    def flip(self) -> int:
        """The fault that flips the result."""
        return 1 << len(self.images)

    @functools.cached_property
    def image_bits(self) -> tuple[tuple[int, ...], ...]:
        """`images` as lists of positions."""
        return tuple(tuple(gf2.bits(image)) for image in self.images)

    def fault_name(self, fault: int) -> str:
        """Text such as "XZ", "flip" or "Y+flip"."""
        pauli = pauli_letters(fault, self.arity)
        if fault < self.flip:
            return pauli
        return "flip" if fault == self.flip else f"{pauli}+flip"

    def fault_named(self, name: str, has_result: bool) -> int:
        """The fault with such a name."""
        match = re.fullmatch(f"([IXYZ]{{{self.arity}}})?(\\+?FLIP)?", name.strip().upper())
        if not match or not match[0] or (match[2] and not has_result):
            raise InputError(
                f"the fault {quoted(name)} does not fit {self.name}. Write {self.arity} of I, X, Y and Z"
                + (", or flip." if has_result else ".")
            )
        return pauli_mask(match[1] or "") | (self.flip if match[2] else 0)


class Fired(NamedTuple):
    """Whether a detector, which its user calls `name`, differs from its noiseless value."""

    detector: int
    name: str


class StoredBit(NamedTuple):
    """A bit that holds the last of these results to have been measured, or else 0."""

    results: tuple[int, ...]
    name: str


class Connective(enum.Enum):
    """How predicates are joined. NOT takes one, and XOR two."""

    NOT = "not"
    AND = "and"
    OR = "or"
    XOR = "^"


class Joined(NamedTuple):
    """A predicate of others, which are read from left to right."""

    connective: Connective
    parts: tuple["Predicate", ...]


Signal = Fired | StoredBit
Predicate = Signal | Joined


def all_of(*parts: Predicate) -> Predicate:
    """What holds if each of these does."""
    return Joined(Connective.AND, parts)


def negated(part: Predicate) -> Predicate:
    """What holds if this does not."""
    return Joined(Connective.NOT, (part,))


def signals_of(predicate: Predicate) -> Iterator[Signal]:
    """All that a predicate reads."""
    if isinstance(predicate, Joined):
        for part in predicate.parts:
            yield from signals_of(part)
    else:
        yield predicate


def predicate_text(predicate: Predicate, name_of: Callable[[Signal], str], is_part: bool = False) -> str:
    """Text such as "D0 and not D2"."""
    if not isinstance(predicate, Joined):
        return name_of(predicate)
    connective, parts = predicate
    if connective is Connective.NOT:
        return f"not {predicate_text(parts[0], name_of, is_part=True)}"
    if not parts:
        return str(connective is Connective.AND)
    if len(parts) == 1:
        return predicate_text(parts[0], name_of, is_part)
    if connective is Connective.XOR:
        return " ^ ".join(f"({predicate_text(part, name_of)})" for part in parts)
    text = f" {connective.value} ".join(predicate_text(part, name_of, is_part=True) for part in parts)
    return f"({text})" if is_part else text


class Guard(NamedTuple):
    """A component runs only if these hold, the outermost first. `branch` says where it is written."""

    predicates: tuple[Predicate, ...] = ()
    branch: str = ""


UNGUARDED = Guard()


class Delay(NamedTuple):
    """A time, as so many seconds and so many of the device's samples, which OpenQASM calls dt."""

    seconds: Fraction = Fraction(0)
    samples: Fraction = Fraction(0)


class Component(NamedTuple):
    """An operation at its place in a circuit: one node of the graph."""

    operation: Operation
    qubits: tuple[int, ...]
    level: int = 0
    """A recursive preparation's level or, on a way through branches, how many forks lie before it."""
    step: int = 0
    result: int | None = None
    gadget: int | None = None
    """Components with one number together measure one operator."""
    control: int | None = None
    """The result that controls a feedback Pauli."""
    inverted: bool = False
    line: int | None = None
    tag: str = ""
    channel: Channel | None = None
    """The noise that a file gave it."""
    shares_step: bool = False
    """Whether it is the reset of a measure-and-reset, which takes no step of its own."""
    is_noiseless: bool = False
    """Whether its user has declared it so, by its tag."""
    guard: Guard = UNGUARDED
    """On a way, its guard is known to hold, and only names its branch."""
    disturbances: tuple[Disturbance, ...] = ()
    """The noise that a file gave it beside its channel, in time order."""
    gate: str = ""
    """The name that its file calls it by. A device may have a rate and a duration for that."""
    delay: Delay | None = None
    """How long a barrier holds its qubits."""


def steps_of_only(components: Iterable[Component], is_chosen: Callable[[Component], bool]) -> set[int]:
    """The steps all of whose operations are chosen. Here chosen feedback counts as an operation."""
    chosen, others = set(), set()
    for component in components:
        operation = component.operation
        if is_chosen(component) and (operation.takes_time or operation.kind == "feedback"):
            chosen.add(component.step)
        elif operation.takes_time:
            others.add(component.step)
    return chosen - others


@functools.cache
def passive(name: str, kind: str, arity: int, pauli: int = 0) -> Operation:
    """An operation that lets errors through unchanged."""
    return Operation(name, kind, tuple(1 << bit for bit in range(2 * arity)), pauli)


@functools.cache
def reset(basis: str) -> Operation:
    """A reset to the +1 state of X, Y or Z."""
    return Operation("R" + basis.replace("Z", ""), "reset", (0, 0), pauli_mask(basis))


@functools.cache
def measurement(letters: str, kind: str = "measure") -> Operation:
    """A measurement of a product of Paulis."""
    pauli, flip = pauli_mask(letters), 4 ** len(letters)
    errors = [1 << bit for bit in range(2 * len(letters))]
    images = tuple(error | flip if anticommute(error, pauli) else error for error in errors)
    return Operation("M" + letters.replace("Z", "") if len(letters) == 1 else "MPP", kind, images, pauli)


@functools.cache
def unstable(operation: Operation) -> Operation:
    """The same one-qubit measurement, but with a fault that flips the qubit too."""
    return replace(operation, unstable=True)


@functools.lru_cache(maxsize=2**14)
def located(operation: Operation, qubits: tuple[int, ...]) -> Operation:
    """The same operation, at a site of a device."""
    return replace(operation, site=qubits)


@functools.cache
def controlled_pauli(letter: str) -> Operation:
    """A Pauli that is applied if an earlier result is 1."""
    return passive("C" + letter, "feedback", 1, pauli_mask(letter))


@functools.lru_cache(maxsize=256)
def relaxation(duration: Fraction) -> Operation:
    """A wait, in which T1 and T2 act."""
    return replace(passive("relaxation", "relaxation", 1), duration=duration)


BARRIER = passive("barrier", "barrier", 0)
CX = Operation("CX", "gate", tuple(map(pauli_mask, ("XX", "ZI", "IX", "ZZ"))))
IDLE = passive("idle", "idle", 1)
IDLE_MEASURE = passive("idle_measure", "idle_measure", 1)
IDLE_WAIT = passive("idle_wait", "idle_wait", 1)
IDLE_ROUND = passive("idle_round", "idle_round", 1)
