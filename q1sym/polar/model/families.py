"""The model's rate in closed form in the length, for families of codes whose bits are periodic."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import sympy

from q1sym.polar.codes import Q1Code
from q1sym.polar.factory import bits_of
from q1sym.polar.model.stretches import GeneralModel, Powers, Stretch, product

_PERIOD = 4
"""After so many more levels, a family's blocks are of the same kinds again."""
_LONG = 40
"""With so many levels, a family has every kind of block that it will ever have."""
_n = sympy.Dummy("n")


class Family(NamedTuple):
    """Codes with `first` levels, and then with every `step` more. Each has the `position` of its levels."""

    first: int
    step: int
    position: Callable[[int], int]
    description: str

    def has(self, length: int) -> bool:
        """Whether it has a code of this length."""
        levels = length.bit_length() - 1
        return length.bit_count() == 1 and levels >= self.first and (levels - self.first) % self.step == 0


def _default_position(levels: int) -> int:
    """Two more levels put an XX and a ZZ level before the others."""
    return Q1Code(64).position if levels == 6 else 4 * _default_position(levels - 2) - 1


DEFAULT = Family(6, 2, _default_position, "Q1(N, i) for N = 64, 256, 1024, ... and i = 23, 91, 363, ...")
SHOR = Family(4, 1, lambda levels: 2 ** ((levels + 1) // 2), "Shor-Q1 for N = 16, 32, 64, ...")


def family_rate(
    family: Family, state: str, model: GeneralModel, length: sympy.Symbol, is_single: bool
) -> sympy.Expr:
    """The rate of an unbounded factory that regroups after every second level or, if `is_single`, never.

    It has cases if the family's codes do not all end alike. They go by N mod 15, which tells log2 N mod 4.
    """
    rate = _single_attempt if is_single else _regrouped
    short, general = [], []
    for first in range(family.first, family.first + _PERIOD, family.step):
        stretches = _stretches(family, state, first)
        while any(stretch.repeats.subs(_n, first) < 1 for stretch in stretches):
            own = _in_pairs(bits_of(family.position(first), state, first))
            short.append((product(rate(model, own, sympy.Integer(2).__pow__)), sympy.Eq(length, 2**first)))
            first += _PERIOD
        powers = rate(model, stretches, lambda levels: _power_of_two(levels, length))
        formula = product(powers).xreplace({_n: sympy.log(length) / sympy.log(2)})
        general.append((formula, sympy.Eq(sympy.Mod(length, 15), 2**first % 15)))
    if len({formula for formula, _ in general}) == 1:
        general = [(general[0][0], sympy.true)]
    return sympy.Piecewise(*short, *general)


def _in_pairs(bits: Sequence[int]) -> list[Stretch]:
    pairs = (tuple(bits[start : start + 2]) for start in range(0, len(bits), 2))
    return [Stretch(pair, sympy.Integer(len(list(run)))) for pair, run in itertools.groupby(pairs)]


def _stretches(family: Family, state: str, levels: int) -> list[Stretch]:
    """The blocks of the codes with this many levels modulo the period. Their repeats are linear in n."""
    long = _LONG + levels % _PERIOD
    one, longer = (_in_pairs(bits_of(family.position(n), state, n)) for n in (long, long + _PERIOD))
    return [
        Stretch(bits, repeats + (more - repeats) * (_n - long) / _PERIOD)
        for (bits, repeats), (_, more) in zip(one, longer, strict=True)
    ]


def _power_of_two(exponent: Any, length: sympy.Symbol) -> sympy.Expr:
    constant, slope = exponent.subs(_n, 0), exponent.diff(_n)
    return 2**constant * length**slope


def _single_attempt(
    model: GeneralModel, levels: Sequence[Stretch], qubits_at: Callable[[Any], Any]
) -> Powers:
    qubits = qubits_at(_levels_in(levels))
    return model.resets_pass(levels, qubits) + model.gadgets_pass(levels, qubits)


def _levels_in(stretches: Sequence[Stretch]) -> sympy.Expr:
    return sympy.Add(*(len(bits) * repeats for bits, repeats in stretches))


def _regrouped(
    model: GeneralModel, stretches: Sequence[Stretch], qubits_at: Callable[[Any], Any]
) -> Iterator[tuple[sympy.Expr, Any]]:
    """Every block's success. A stretch's blocks after its first all take in the same rough errors."""
    for index, (bits, repeats) in enumerate(stretches):
        earlier, block = stretches[:index], [Stretch(bits)]
        of_first = qubits_at(_levels_in([*earlier, *block]))
        of_others = (qubits_at(_levels_in(stretches[: index + 1])) - of_first) * 4 / 3  # A geometric sum.
        yield from model.gadgets_pass(block, of_first + of_others)
        yield from (
            model.inputs_pass(earlier, block, of_first) if earlier else model.resets_pass(block, of_first)
        )
        if repeats != 1:
            yield from model.inputs_pass([*earlier, *block], block, of_others)
