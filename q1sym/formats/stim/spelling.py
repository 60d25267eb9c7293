"""How a channel or a non-Clifford gate is written in Stim's language."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy

from q1sym.base.algebra.expressions import expression, fraction_at, rational
from q1sym.base.algebra.printing import Printer
from q1sym.base.errors import InputError, LimitError
from q1sym.base.numbers import MAX_EXPONENT, Point, decimal_text, exact_number
from q1sym.base.spelling import option
from q1sym.circuit.components import Component, Rotation
from q1sym.circuit.noise.disturbances import (
    Contact,
    Damping,
    Disturbance,
    Drift,
    Herald,
    Leak,
    Loss,
    Relax,
    Reload,
)
from q1sym.circuit.paulis import Y, pauli_letters, pauli_mask
from q1sym.formats.gates import CLIFFT_ONLY, DIALECT, QUARTER, support
from q1sym.formats.instructions import ANGLE_NAMES, STAND_IN, T_CARRIERS, TAG_PREFIX, TAG_SEPARATOR, tagged
from q1sym.formats.stim.pieces import HERALD, PAULI_ORDER

_DIGITS = 20
_T_CARRIER_OF = {gate: carrier for carrier, gate in T_CARRIERS.items()}
_NAMES: dict[type[Disturbance], str] = {
    Leak: "LEAKAGE",
    Relax: "RELAX",
    Contact: "CONTACT",
    Loss: "LOSS",
    Reload: "RELOAD",
    Damping: "AMPLITUDE_DAMP",
}


class StimLine(NamedTuple):
    """An instruction's name with its tag and arguments, and its targets."""

    head: str
    targets: str


class _TagPrinter(Printer):
    def symbol(self, name: str) -> str:
        return name


def pauli_targets(pauli: int, qubits: Sequence[int]) -> list[str]:
    """Targets such as X0 and Z3."""
    places, letters = support(pauli, len(qubits))
    return [f"{letter}{qubits[place]}" for place, letter in zip(places, letters)]


def _decimal(value: Fraction) -> str:
    return "0" if abs(value) * 10**MAX_EXPONENT < 1 else decimal_text(value, _DIGITS)


def _rounded(rate: sympy.Expr) -> sympy.Expr:
    """The rate with its long numbers cut to the digits of an argument."""
    long = [number for number in rate.atoms(sympy.Rational) if number.q > 10 ** (2 * _DIGITS)]
    short = [rational(exact_number("a rate", _decimal(fraction_at(number, {})))) for number in long]
    return rate.xreplace(dict(zip(long, short)))


@functools.lru_cache(maxsize=4096)
def _tag_text(rate: sympy.Expr) -> str:
    """Text that reads back as the rate: exactly, unless that is too long for a tag."""
    for form in (rate, _rounded(rate)):
        try:
            text = _TagPrinter()(form)
            expression("a rate", text)
        except (InputError, ValueError):  # Python refuses to print very long integers.
            continue
        return text
    if rate.is_Rational:
        return _decimal(fraction_at(rate, {}))
    raise LimitError(
        f"a rate's formula is too long for a tag. Export without {option('scale')}, or with simpler "
        f"{option('noise')}."
    )


def _is_arithmetic(rate: sympy.Expr) -> bool:
    """Whether it is free of the sines and roots of a twirl."""
    return not rate.has(sympy.pi) and all(power.exp.is_Integer for power in rate.atoms(sympy.Pow))


class NoiseSpeller:
    """Writes noise with its values at `point` and, if `with_formulas`, its exact rates in a tag.

    With `stand_ins`, an instruction that Stim lacks is a tag on one that it has. If the circuit
    `may_lose` qubits, a channel names all its own, since the loss of any one skips it.
    """

    def __init__(self, point: Point, with_formulas: bool, stand_ins: bool, may_lose: bool) -> None:
        self.point, self.with_formulas = point, with_formulas
        self.stand_ins, self.may_lose = stand_ins, may_lose
        self._heads: dict[tuple[str, str, tuple[sympy.Expr, ...]], str] = {}

    def head(self, name: str, user_tag: str, *rates: sympy.Expr) -> str:
        """A noisy instruction without its targets."""
        key = name, user_tag, rates
        if key not in self._heads:
            numbers = [_decimal(fraction_at(rate, self.point)) for rate in rates]
            numbers_suffice = all(
                rate == rational(exact_number("a rate", number)) for rate, number in zip(rates, numbers)
            )
            tag = user_tag
            if self.with_formulas and (name in DIALECT or not (user_tag and numbers_suffice)):
                formulas = TAG_PREFIX + ";".join(map(_tag_text, self._arithmetic(rates)))
                tag = formulas + TAG_SEPARATOR + user_tag if user_tag else formulas
            self._heads[key] = f"{tagged(name, tag)}({', '.join(numbers)})"
        return self._heads[key]

    def _arithmetic(self, rates: Sequence[sympy.Expr]) -> Sequence[sympy.Expr]:
        """A tag holds no sine or root. One of a number is rounded, and one of a symbol leaves only values."""
        if all(map(_is_arithmetic, rates)):
            return rates
        parts = {part for rate in rates for part in rate.atoms(sympy.Function, sympy.Pow)}
        if any(part.free_symbols and not _is_arithmetic(part) for part in parts):
            return [_rounded(rational(fraction_at(rate, self.point))) for rate in rates]
        values = {part: rational(fraction_at(part, {})) for part in parts if not part.free_symbols}
        return [_rounded(sympy.expand(rate.xreplace(values))) for rate in rates]

    def added(self, name: str, tag: str, rates: Sequence[sympy.Expr], stand_in: str = "I_ERROR") -> str:
        """The head of an instruction that Stim lacks, or has only with other rates."""
        head = self.head(name, tag, *rates) if rates else tagged(name, tag)
        if not self.stand_ins:
            return head
        return tagged(stand_in, STAND_IN + head) + ("(0)" if stand_in in ("E", "HERALDED_ERASE") else "")

    def disturbance(self, disturbance: Disturbance, qubits: Sequence[int], tag: str) -> StimLine:
        """A disturbance that is an instruction by itself."""
        rates = list(disturbance.parameters.values())
        targets = " ".join(str(qubits[place]) for place in disturbance.places(len(qubits)))
        if not isinstance(disturbance, Drift):
            name, rates = (
                ("RL", []) if disturbance == Relax(sympy.S.One) else (_NAMES[type(disturbance)], rates)
            )
            return StimLine(self.added(name, tag, rates), targets)
        name = "R_" + pauli_letters(disturbance.pauli, len(qubits))
        if name in DIALECT:
            return StimLine(self.added(name, tag, rates), targets)
        return StimLine(
            self.added("R_PAULI", tag, rates, "E"), "*".join(pauli_targets(disturbance.pauli, qubits))
        )

    def leak_herald(
        self, herald: Herald, false_alarm: Sequence[sympy.Expr], qubit: int, tag: str
    ) -> StimLine:
        """A herald of leakage and loss, with the rate of a false alarm if it has one."""
        rates = [herald.miss, *false_alarm] if herald.miss != 0 or false_alarm else []
        return StimLine(self.added("HERALD_LEAKAGE_EVENT", tag, rates, "HERALDED_ERASE"), str(qubit))

    def herald(self, faults: Mapping[int, sympy.Expr], qubit: int, tag: str) -> StimLine:
        """A heralded channel."""
        rates = [faults.get(pauli_mask(letter) | HERALD, sympy.S.Zero) for letter in "IXYZ"]
        if len(set(rates)) == 1:
            return StimLine(self.head("HERALDED_ERASE", tag, 4 * rates[0]), str(qubit))
        return StimLine(self.head("HERALDED_PAULI_CHANNEL_1", tag, *rates), str(qubit))

    def channel(
        self, faults: Mapping[int, sympy.Expr], qubits: Sequence[int], tag: str
    ) -> Iterator[StimLine]:
        """The narrowest instruction that is exact."""
        used = [place for place in range(len(qubits)) if any(fault >> 2 * place & 3 for fault in faults)]
        spared = [qubit for place, qubit in enumerate(qubits) if self.may_lose and place not in used]

        def narrowed(fault: int) -> int:
            return sum((fault >> 2 * place & 3) << 2 * new_place for new_place, place in enumerate(used))

        qubits = [qubits[place] for place in used]
        faults = {narrowed(fault): rate for fault, rate in faults.items()}
        targets, rates = " ".join(map(str, qubits)), list(faults.values())
        if len(faults) == len(qubits) == 1 and not spared:
            yield StimLine(self.head(pauli_letters(min(faults), 1) + "_ERROR", tag, *rates), targets)
        elif len(faults) == 1 or len(qubits) > 2 or spared:
            for index, (fault, rate) in enumerate(faults.items()):
                given_none = sympy.cancel(rate / (1 - sum(rates[:index]))) if index else rate
                head = self.head("ELSE_CORRELATED_ERROR" if index else "E", tag, given_none)
                yield StimLine(head, " ".join(pauli_targets(fault, qubits)))
            if spared:
                yield StimLine("ELSE_CORRELATED_ERROR(0)", " ".join(f"X{qubit}" for qubit in spared))
        elif len(faults) == 4 ** len(qubits) - 1 and len(set(rates)) == 1:
            yield StimLine(self.head(f"DEPOLARIZE{len(qubits)}", tag, len(rates) * rates[0]), targets)
        else:
            every = (faults.get(pauli_mask(letters), sympy.S.Zero) for letters in PAULI_ORDER[len(qubits)])
            yield StimLine(self.head(f"PAULI_CHANNEL_{len(qubits)}", tag, *every), targets)


def rotation_lines(component: Component, as_tags: bool) -> Iterator[StimLine]:
    """A non-Clifford gate in the dialect or, for a `stim.Circuit`, as tsim's tags on Stim's gates."""
    operation, tag = component.operation, component.tag
    qubits = " ".join(map(str, component.qubits))
    if operation.arity == 1 and len(operation.rotations) > 1:
        yield StimLine(_rotation_head("U3", _u3_angles(operation.rotations), tag, as_tags), qubits)
    elif len(operation.rotations) > 1 and operation.name in DIALECT.keys() - CLIFFT_ONLY and not as_tags:
        yield StimLine(tagged(operation.name, tag), qubits)
    else:
        for pauli, angle in operation.rotations:
            letters = pauli_letters(pauli, operation.arity)
            if operation.arity == 1 and (letters == "Z" or abs(angle) != QUARTER):
                name, t_name, targets = f"R_{letters}", "T", qubits
            else:
                name, t_name, targets = "R_PAULI", "TPP", "*".join(pauli_targets(pauli, component.qubits))
            if abs(angle) == QUARTER:
                yield StimLine(_t_head(t_name if angle > 0 else t_name + "_DAG", tag, as_tags), targets)
            else:
                yield StimLine(_rotation_head(name, [angle], tag, as_tags), targets)


def _u3_angles(rotations: Sequence[Rotation]) -> list[sympy.Expr]:
    """Theta, phi and lambda of a turn about Y, with turns about Z after it and before it."""
    middle = next(index for index, rotation in enumerate(rotations) if rotation.pauli == Y)
    parts = [rotations[middle]], rotations[middle + 1 :], rotations[:middle]
    return [sympy.Add(*(rotation.half_turns for rotation in part)) for part in parts]


def _t_head(name: str, tag: str, as_tags: bool) -> str:
    return tagged(_T_CARRIER_OF[name], f"T:{tag}" if tag else "T") if as_tags else tagged(name, tag)


def _rotation_head(name: str, angles: Sequence[sympy.Expr], tag: str, as_tags: bool) -> str:
    numbers = [_decimal(Fraction(str(angle.evalf(2 * _DIGITS)))) for angle in angles]
    if not as_tags:
        return f"{tagged(name, tag)}({', '.join(numbers)})"
    named = ", ".join(f"{key}={number}*pi" for key, number in zip(ANGLE_NAMES, numbers))
    return f"{'SPP' if name == 'R_PAULI' else 'I'}[{name}({named})]"
