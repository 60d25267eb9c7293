"""The model's products over levels whose numbers may be symbols."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import sympy

from q1sym.circuit.noise.models import Noise
from q1sym.circuit.paulis import PAULIS
from q1sym.polar.gadgets import DATA_RESET, Gadget, Gadgets
from q1sym.polar.model.levels import LevelClass, level_class, seen_by

Powers = list[tuple[sympy.Expr, Any]]
"""Factors, each with its exponent."""


class Stretch(NamedTuple):
    """Levels with these `bits`, `repeats` times over. That may be 0 only if both kinds follow."""

    bits: tuple[int, ...]
    repeats: Any = 1


class Errors(NamedTuple):
    """Lemma 4's bound on each Pauli, for a qubit that was the second of its pair at some levels.

    Where that matters, a symbol in `seconds` says at how many, out of the number of levels that it maps to.
    """

    chances: Mapping[int, sympy.Expr]
    seconds: Mapping[sympy.Symbol, Any]


def product(powers: Iterable[tuple[sympy.Expr, Any]]) -> sympy.Expr:
    """The product, with each base once."""
    exponents: dict[sympy.Expr, Any] = {}
    for base, exponent in powers:
        exponents[base] = exponents.get(base, 0) + exponent
    return sympy.Mul(*(base ** sympy.expand(exponent) for base, exponent in exponents.items()))


class GeneralModel(NamedTuple):
    """The paper's model for some gadgets under some noise, at no length in particular."""

    gadgets: Gadgets
    noise: Noise
    seconds: Sequence[sympy.Symbol]
    """Symbols for how often a qubit was the second of its pair: in the last level, in the others of the
    last run of equal levels, and in the level before that run."""

    def kinds(self, levels: Sequence[Stretch]) -> frozenset[Gadget]:
        """The gadgets that these levels use."""
        return frozenset(self.gadgets[bit] for stretch in levels for bit in stretch.bits)

    def _classes(self, levels: Sequence[Stretch]) -> dict[tuple[Gadget, frozenset[Gadget]], Any]:
        """How many of a block's levels have each gadget, with each set of gadgets after it."""
        counts: dict[tuple[Gadget, frozenset[Gadget]], Any] = {}
        later: frozenset[Gadget] = frozenset()
        for bits, repeats in reversed(levels):
            for count in (1, repeats - 1):  # Only the last repeat is not followed by its own levels.
                for gadget in (self.gadgets[bit] for bit in reversed(bits)):
                    counts[gadget, later] = counts.get((gadget, later), 0) + count
                    later |= {gadget}
        return counts

    def _resets(self, levels: Sequence[Stretch]) -> LevelClass:
        return level_class(DATA_RESET, self.kinds(levels), self.noise)

    def resets_pass(self, levels: Sequence[Stretch], qubits: Any) -> Powers:
        """The chance that no data reset is rough, in a first block."""
        return [(1 - one.rough, qubits) for one in self._resets(levels).components]

    def gadgets_pass(self, levels: Sequence[Stretch], qubits: Any) -> Powers:
        """The chance that no component of a block's gadgets is rough."""
        return [
            (1 - one.rough, count * qubits / 2)
            for (gadget, later), count in self._classes(levels).items()
            for one in level_class(gadget, later, self.noise).components
        ]

    def errors(self, levels: Sequence[Stretch], paulis: Iterable[int] = PAULIS) -> Errors:
        """What smooth faults leave on a qubit after the first block, if that has these levels."""
        spared: dict[int, Powers] = {pauli: _spared(self._resets(levels), 0, pauli, 1) for pauli in paulis}
        seconds: dict[sympy.Symbol, Any] = {}
        for (gadget, later), count in self._classes(levels).items():
            own = level_class(gadget, later, self.noise)
            second = self.seconds[0 if not later else 1 if gadget in later else 2]
            for pauli, powers in spared.items():
                powers += _spared(own, 0, pauli, count - second) + _spared(own, 1, pauli, second)
            if any(product(powers).has(second) for powers in spared.values()):
                seconds.setdefault(second, count)
        return Errors({pauli: 1 - product(powers) for pauli, powers in spared.items()}, seconds)

    def inputs_pass(self, earlier: Sequence[Stretch], levels: Sequence[Stretch], qubits: Any) -> Powers:
        """The chance that no error from the `earlier` levels is rough in a block of these."""
        chances, seconds = self.errors(earlier, seen_by(self.kinds(levels)))
        powers = [(1 - sympy.Add(*chances.values()), qubits)]
        for second, count in seconds.items():
            powers = [power for base, exponent in powers for power in _shared(base, exponent, second, count)]
        return powers


def _spared(level: LevelClass, slot: int, pauli: int, times: Any) -> Powers:
    """The chance that none of the level's channels applies a Pauli to one qubit, so many times over."""
    return [(1 - dict(channel.faults).get(pauli, sympy.S.Zero), times) for channel in level.smooth[slot]]


def _shared(base: sympy.Expr, exponent: Any, second: sympy.Symbol, count: Any) -> Powers:
    """A power, shared among the qubits by how often they are the second of their pair in `count` levels."""
    if sympy.sympify(count).is_Integer:
        return [
            (base.subs(second, times), exponent * math.comb(count, times) / 2**count)
            for times in range(count + 1)
        ]
    share = sympy.binomial(count, second) * sympy.Integer(2) ** -count
    last = sympy.floor(count + sympy.S.Half)  # Or sympy would not see that log(64)/log(2) is whole.
    return [(sympy.Product(base ** (exponent * share), (second, 0, last)), 1)]
