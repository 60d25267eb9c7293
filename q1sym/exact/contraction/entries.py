"""The entries of the leaves' tables, as single numbers of any kind: balls, series or polynomials."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import flint
import numpy as np
import sympy

from q1sym.base.bits.words import Array
from q1sym.base.errors import LimitError
from q1sym.base.spelling import option
from q1sym.circuit.network.network import Network
from q1sym.circuit.network.sweep import Factor
from q1sym.circuit.tables import Numbers
from q1sym.exact.contraction.order.leaves import Leaf

CosineAndSine = Callable[[sympy.Expr], tuple[Any, Any]]
"""Takes an angle in half turns."""

_SIGNS_BY_EIGHTH = {1: (1, 1), 3: (-1, 1), 5: (-1, -1), 7: (1, -1)}


class Entries:
    """Each table is worked out once."""

    def __init__(self, numbers: Numbers) -> None:
        self._one = numbers.one
        self._table = functools.cache(lambda table: objects(table.entries(numbers)))
        self._slopes = functools.cache(lambda table: objects(table.slopes(numbers)))

    def of_factor(self, leaf: Leaf, factor: Factor) -> Array:
        """One factor, at each entry of its leaf."""
        return self._table(factor.table)[leaf.addresses(factor)]

    def of_leaf(self, leaf: Leaf) -> Array:
        """The product of a leaf's factors."""
        return math.prod((self.of_factor(leaf, factor) for factor in leaf.factors), start=self._ones(leaf))

    def slopes_of_leaf(self, leaf: Leaf) -> Array:
        """For each noisy factor in turn, the leaf's derivative in the logarithm of its rate."""
        tables = [self.of_factor(leaf, factor) for factor in leaf.factors]
        later_products = [self._ones(leaf)]
        for table in tables[:0:-1]:
            later_products.append(later_products[-1] * table)
        earlier, slopes = self._ones(leaf), []
        for factor, table, later in zip(leaf.factors, tables, reversed(later_products)):
            if factor.table.shares:
                slopes.append(earlier * self._slopes(factor.table)[leaf.addresses(factor)] * later)
            earlier = earlier * table
        return np.concatenate(slopes + [0 * earlier] * (2**leaf.selector_bits - len(slopes)))

    def _ones(self, leaf: Leaf) -> Array:
        return objects([self._one] * 2 ** len(leaf.forms))


def objects(items: Sequence[Any]) -> Array:
    """An array of these items, even if they look like sequences."""
    return np.fromiter(items, object, len(items))


def ball_cosine_and_sine(half_turns: sympy.Expr) -> tuple[flint.arb, flint.arb]:
    """At flint's working precision."""
    sine, cosine = _ball(half_turns).sin_cos_pi()
    return cosine, sine


def _ball(number: sympy.Expr) -> flint.arb:
    if number.is_Rational:
        return flint.arb(flint.fmpq(number.p, number.q))
    digits = flint.ctx.dps + 10
    approximation = sympy.Rational(number.evalf(digits + 10, maxn=10 * digits, strict=True))
    return _ball(approximation) * flint.arb(1, flint.fmpq(1, 10**digits))


def eighth_turns(half_root_two: Any) -> CosineAndSine:
    """For odd multiples of an eighth of a turn, given the number that stands for the root of 1/2."""

    def cosine_and_sine(half_turns: sympy.Expr) -> tuple[Any, Any]:
        cosine_sign, sine_sign = _SIGNS_BY_EIGHTH[int(4 * half_turns) % 8]
        return cosine_sign * half_root_two, sine_sign * half_root_two

    return cosine_and_sine


def has_formulas(paths: Network) -> bool:
    """Whether every rotation that matters is by a multiple of an eighth of a turn."""
    return all((4 * angle).is_Integer for angle, _ in paths.turns)


def require_formulas(paths: Network) -> None:
    """Refuse formulas for other angles."""
    if not has_formulas(paths):
        raise LimitError(
            "a gate rotates by an angle that is no multiple of pi/4, so this circuit has exact values but "
            f"no formula. Ask for values, with {option('p')}. If its small rotations are noise, add "
            f"{option('noisy_rotations')}."
        )
