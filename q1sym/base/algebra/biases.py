"""Fractions in a bias, collected: p/(3η + 12) + ηp/(3η + 12) is p(1 + η)/(3(4 + η))."""

import functools
from collections import defaultdict

import sympy

_MOST_TERMS = 200


def _is_sum_of_weights(value: sympy.Expr) -> bool:
    """Whether it is linear with positive numbers, as a bias's denominator is and a success is not."""
    terms = (term.as_coeff_Mul() for term in value.args)
    return bool(value.is_Add) and all(
        number > 0 and (rest == 1 or (rest.is_Symbol and rest.name != "p")) for number, rest in terms
    )


def is_bias_denominator(factor: sympy.Expr) -> bool:
    """Whether it divides by such a sum as 3η + 12."""
    return bool(factor.is_Pow and factor.exp.is_Integer and factor.exp < 0) and _is_sum_of_weights(
        factor.base
    )


@functools.lru_cache(maxsize=4096)
def collected(formula: sympy.Expr) -> sympy.Expr:
    """The formula, with one factored fraction for the terms of a sum that differ only in a bias."""
    if isinstance(formula, sympy.exp):
        return sympy.exp(collected(formula.exp))
    if not (formula.is_Add or formula.is_Mul or formula.is_Pow) or len(formula.args) > _MOST_TERMS:
        return formula
    terms = [_collected_inside(term) for term in sympy.Add.make_args(formula)]
    factors = [factor for term in terms for factor in sympy.Mul.make_args(term)]
    biases = {symbol for factor in factors if is_bias_denominator(factor) for symbol in factor.free_symbols}
    if not biases:
        return formula if tuple(terms) == sympy.Add.make_args(formula) else sympy.Add(*terms)
    coefficients: dict[sympy.Expr, list[sympy.Expr]] = defaultdict(list)
    for term in terms:
        rest, coefficient = sympy.sift(
            sympy.Mul.make_args(term), lambda factor: not factor.free_symbols <= biases, binary=True
        )
        coefficients[sympy.Mul(*rest)].append(sympy.Mul(*coefficient))
    return sympy.Add(
        *(
            sympy.Mul(rest, *sympy.Mul.make_args(_factored(sympy.Add(*own))))
            for rest, own in coefficients.items()
        )
    )


def _collected_inside(term: sympy.Expr) -> sympy.Expr:
    def inside(factor: sympy.Expr) -> sympy.Expr:
        if isinstance(factor, sympy.exp):
            return collected(factor)
        base, exponent = factor.as_base_exp()
        is_changed = base.is_Add and collected(base) != base
        return collected(base) ** exponent if is_changed else factor

    factors = tuple(map(inside, sympy.Mul.make_args(term)))
    return term if factors == sympy.Mul.make_args(term) else sympy.Mul(*factors)


_factored = functools.lru_cache(maxsize=1024)(sympy.factor)
