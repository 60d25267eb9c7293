"""What a reader is shown of an equation, in every format."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import sympy

from q1sym.base.algebra.abbreviations import Abbreviated, abbreviated, first_terms, is_algebraic
from q1sym.base.algebra.printing import Detail
from q1sym.base.records.results import Equation


class Displayed(NamedTuple):
    """Equal `sides`, and the names in them. The last is a series if it has an `order`."""

    sides: tuple[sympy.Expr, ...]
    detail: Detail
    where: Mapping[sympy.Symbol, sympy.Expr] = MappingProxyType({})
    order: int | None = None
    in_powers_of_p: bool = False


def displayed(equation: Equation, short: bool = True) -> Displayed:
    """The short form if there is one, and else the first terms. Only a formula that has neither is cut."""
    formula, order = equation.formula, equation.order
    is_whole = equation.is_expanded or not short
    if order is not None:
        sides = (formula,) if equation.evaluated is None else (equation.evaluated, formula)
        detail = Detail.EVERY_TERM if all(Abbreviated(side, {}).is_short for side in sides) else Detail.CUT
        in_powers_of_p = equation.coefficients is not None
        return Displayed(sides, Detail.EVERY_DIGIT if is_whole else detail, {}, order, in_powers_of_p)
    if is_whole:
        return Displayed((formula,), Detail.EVERY_DIGIT)
    if not is_algebraic(formula):
        return Displayed((formula,), Detail.EVERY_TERM)
    named = abbreviated(formula, equation.known)
    if named.is_short:
        return Displayed((named.body,), Detail.EVERY_TERM, named.where)
    if series := first_terms(formula):
        in_powers_of_p = [symbol.name for symbol in series.small] == ["p"]
        return Displayed((series.terms,), Detail.EVERY_TERM, {}, series.order, in_powers_of_p)
    return Displayed((formula,), Detail.CUT)


def meanings(equation: Equation) -> dict[sympy.Symbol, sympy.Expr]:
    """Each name that the display uses, with its expression in the formula's own symbols."""
    return abbreviated(equation.formula, equation.known).meanings() if displayed(equation).where else {}
