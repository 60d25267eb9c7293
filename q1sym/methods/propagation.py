"""A function of successes that are each known only within an interval."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import sympy

from q1sym.base.rings import precise
from q1sym.protocols.stage import Stage
from q1sym.quantities.kinds import Derived


class Shift(NamedTuple):
    """The function's values when one success alone stands at the low and at the high end of its interval."""

    at_low: Any
    at_high: Any


def value_at(part: Derived, successes: Mapping[Stage, sympy.Rational], digits: int) -> Any:
    """The function's value as an mpf, or None if it divides by zero."""
    return precise(lambda convert: part.combine(lambda stage: convert(successes[stage])), {}, digits)


def shifts(
    part: Derived,
    lows: Mapping[Stage, sympy.Rational],
    values: Mapping[Stage, sympy.Rational],
    highs: Mapping[Stage, sympy.Rational],
    digits: int,
) -> dict[Stage, Shift]:
    """How the function responds to each success."""
    return {
        stage: Shift(*(value_at(part, {**values, stage: ends[stage]}, digits) for ends in (lows, highs)))
        for stage in part.stages
    }
