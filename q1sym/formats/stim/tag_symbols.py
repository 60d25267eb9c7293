"""The symbols in a file's tags: which of them stay symbols, and what values the file's numbers imply."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from types import MappingProxyType
from typing import NamedTuple

import sympy

from q1sym.base.algebra.expressions import substitute, symbol_names
from q1sym.base.numbers import Point

Written = set[tuple[sympy.Expr, sympy.Expr]]
"""Tags' expressions, each with the number that stands beside it."""


class Symbols(NamedTuple):
    """What becomes of the symbols in a file's tags. Those in `values` get these, and the others stay.

    If the others are `as_written`, a rate that holds only them is the file's own number. Beside a symbol
    that has a value or is `kept`, they get the value in `implied`. A symbol that the file itself sets has
    that value, unless it is in `values` or the reader `ignores_presets`.
    """

    values: Point = MappingProxyType({})
    as_written: bool = False
    kept: frozenset[str] = frozenset()
    implied: Point = MappingProxyType({})
    ignores_presets: bool = False


AS_WRITTEN = Symbols(as_written=True)


def agrees(number: sympy.Expr, exact: sympy.Expr) -> bool:
    """Whether a written number is the exact one, rounded as Stim rounds."""
    return bool(exact.is_Rational and abs(exact - number) <= abs(number) / 10**5)


def implied_values(written: Iterable[tuple[sympy.Expr, sympy.Expr]]) -> Mapping[str, Fraction]:
    """The values of symbols that give the written numbers. One that the numbers disagree on gets none.

    Each is found from a rate that is linear in it, and that holds no other unknown.
    """
    pairs = sorted(written, key=lambda pair: (sympy.count_ops(pair[0]), sympy.srepr(pair)))
    found: dict[str, Fraction] = {}
    known_before = -1
    while known_before < len(found):
        known_before = len(found)
        for tagged, number in pairs:
            rest = substitute(tagged, found) if symbol_names(tagged) - found.keys() else sympy.S.Zero
            if len(rest.free_symbols) == 1:
                (symbol,) = rest.free_symbols
                slope = rest.diff(symbol)
                if slope.is_Rational and slope and (start := rest.subs(symbol, 0)).is_Rational:
                    value = (number - start) / slope
                    found[symbol.name] = Fraction(value.p, value.q)
    disputed = {
        name
        for tagged, number in pairs
        if symbol_names(tagged) <= found.keys() and not agrees(number, substitute(tagged, found))
        for name in symbol_names(tagged)
    }
    return {name: value for name, value in found.items() if name not in disputed}
