"""The paper's logical error rate of one Steane round, by density evolution."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import mpmath
import sympy

from q1sym.base.algebra.expressions import rational
from q1sym.base.algebra.rings import GUARD_DIGITS, decimal_digits
from q1sym.base.algebra.series import by_degree
from q1sym.base.errors import LimitError
from q1sym.base.spelling import option
from q1sym.circuit.noise.models import Noise
from q1sym.polar.density import decoder_error
from q1sym.polar.factory import Factory
from q1sym.polar.model.closed_forms import Model
from q1sym.polar.steane import residual_reach, round_recipes, round_table

_MAX_INPUT_ORDER = 24


def round_flips(side: str, noise: Noise) -> list[list[sympy.Expr]]:
    """For each decoder, the chance that each component of the round flips one of its input bits.

    The paper charges the CX once to each decoder, with the chance that it flips the qubit that is read.
    """
    sites = zip(round_table(side, noise).sites, round_table(side, noise, corrected=False).sites)
    chosen = [plain if plain.component.operation.kind == "gate" else site for site, plain in sites]
    return [
        [
            sympy.Add(*(chance for fault, chance in site.channel.faults if site.effect(fault) >> decoder & 1))
            for site in chosen
        ]
        for decoder in (0, 1)
    ]


def decoder_inputs(
    residuals: Sequence[Any], flips: Sequence[Sequence[Any]], reach: Sequence[int]
) -> list[Any]:
    """Each decoder's bit error rate: the chance that any error that reaches it occurs."""
    inputs = []
    for decoder, own in enumerate(flips):
        chance: Any = 0
        for other in [*own, *(one for one, where in zip(residuals, reach) if where >> decoder & 1)]:
            chance = either(chance, other)
        inputs.append(chance)
    return inputs


def either(first: Any, second: Any) -> Any:
    """The chance that at least one of two independent events occurs."""
    if isinstance(first, sympy.Expr) or isinstance(second, sympy.Expr):
        return 1 - (1 - first) * (1 - second)  # Reads best as a formula.
    return first + second * (1 - first)  # Loses nothing when both are tiny.


class RoundModel:
    """One side of a Steane round, with residual errors taken as independent from qubit to qubit."""

    def __init__(self, factory: Factory, noise: Noise, side: str) -> None:
        self.steps = factory.code.decoder_steps(side)
        self.residuals = [Model(recipe, noise).residual(side) for recipe in round_recipes(factory, side)]
        reach = residual_reach(round_table(side, noise), side)
        self.inputs = decoder_inputs(self.residuals, round_flips(side, noise), reach)

    def failure(self, inputs: Sequence[mpmath.mpf], digits: int) -> mpmath.mpf:
        """The chance that either decoder errs, given the values of `self.inputs`."""
        with decimal_digits(digits + GUARD_DIGITS):
            return either(*(decoder_error(flip, 1 - flip, self.steps) for flip in inputs))

    def leading_terms(self, small: tuple[sympy.Symbol, ...]) -> list[tuple[int, sympy.Expr]]:
        """Each decoder's leading term in the small symbols, with its order."""
        decoder = decoder_error(_Leading(1, 1), _Leading(0, 1), self.steps)
        terms = []
        for flip in self.inputs:
            if flip != 0:
                order, first = _first_term(flip, small)
                terms.append(
                    (order * decoder.order, rational(Fraction(decoder.factor)) * first**decoder.order)
                )
        return terms


def _first_term(flip: sympy.Expr, small: tuple[sympy.Symbol, ...]) -> tuple[int, sympy.Expr]:
    for order in range(1, _MAX_INPUT_ORDER + 1) if small else ():
        if (term := by_degree(flip, small, order)[order]) != 0:
            return order, term
    raise LimitError(
        "the logical rate's formula is its leading term, and there is none unless every noise rate "
        f"vanishes with the symbols. Give values, with {option('p')} or {option('set')}."
    )


@dataclass(frozen=True)
class _Leading:
    """The lowest term of a polynomial in the flip probability whose sums never cancel."""

    order: int
    factor: Any

    def __add__(self, other: "_Leading") -> "_Leading":
        if not self.factor or not other.factor:
            return self if self.factor else other
        if self.order == other.order:
            return _Leading(self.order, self.factor + other.factor)
        return self if self.order < other.order else other

    def __mul__(self, other: "_Leading | int") -> "_Leading":
        if isinstance(other, int):
            return _Leading(self.order, self.factor * other)
        return _Leading(self.order + other.order, self.factor * other.factor)

    def __truediv__(self, other: int) -> "_Leading":
        return _Leading(self.order, Fraction(self.factor, other))
