"""A function of chances that are each known only within an interval."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import sympy

from q1sym.base.algebra.rings import precise
from q1sym.protocol.queries.query import Number

Key = TypeVar("Key")
Function = Callable[[Callable[[Key], Number]], Number]


class Shift(NamedTuple):
    """The function's values when one chance alone stands at the low and at the high end of its interval."""

    at_low: Any
    at_high: Any


def value_at(function: Function[Key], chances: Mapping[Key, sympy.Rational], digits: int) -> Any:
    """The function's value as an mpf, or None if it divides by zero."""
    return precise(lambda convert: function(lambda key: convert(chances[key])), {}, digits)


def shifts(
    function: Function[Key],
    lows: Mapping[Key, sympy.Rational],
    values: Mapping[Key, sympy.Rational],
    highs: Mapping[Key, sympy.Rational],
    digits: int,
) -> dict[Key, Shift]:
    """How the function responds to each chance."""
    return {
        key: Shift(*(value_at(function, {**values, key: ends[key]}, digits) for ends in (lows, highs)))
        for key in values
    }
