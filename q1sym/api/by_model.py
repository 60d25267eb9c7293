"""Answers by the paper's model."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import mpmath
import sympy

from q1sym.api.answers import (
    Answer,
    Derived,
    Fields,
    Part,
    block_labels,
    from_parts,
    residual_name,
    whole,
)
from q1sym.api.subject import Subject
from q1sym.base.errors import InputError
from q1sym.base.numbers import Point
from q1sym.base.rings import GUARD_DIGITS, decimal_digits, precise, value_of
from q1sym.base.series import small_symbols
from q1sym.polar.codes import SIDES
from q1sym.polar.model.closed_forms import Model
from q1sym.polar.model.round import RoundModel, either
from q1sym.quantities.chain import factory_rate

_PAST_HALF = "Warning: most bits that a decoder reads are wrong here, so the model's value means little."


def _require_bounds(bounds: Iterable[sympy.Expr], point: Point) -> None:
    if any((value_of(bound, point, 6) or 0) > 1 for bound in bounds):
        raise InputError(
            "the noise is too strong for the paper's model: its bound on a residual error exceeds 1. "
            "Lower p, or use another --method."
        )


def _closed(quantity: str, formula: sympy.Expr, bounds: Sequence[sympy.Expr], labels: Any = None) -> Part:
    def value(point: Point, digits: int) -> Fields:
        found = value_of(formula, point, digits)
        _require_bounds(bounds if found else (), point)
        return {"value": found}

    return Part(quantity, lambda: (formula, None), value, labels or {})


def rate(subject: Subject) -> Answer:
    """The factory's rate, and the successes that make it up."""
    factory = subject.q1
    model = Model(factory.recipe, subject.noise)
    successes = [model.block_success(*block) for block in factory.blocks]
    bounds = [bound for block in factory.blocks for bound in model.rough_inputs(*block)]

    def value(point: Point, digits: int) -> Fields:
        return {
            "value": precise(lambda convert: factory_rate(factory, [*map(convert, successes)]), point, digits)
        }

    parts = [Part("rate", whole(factory_rate, factory, successes), value)]
    if len(successes) > 1:
        parts.append(_closed("single_attempt_rate", model.block_success(0, factory.code.levels), []))
        parts += [
            _closed("block_success", one, bounds, block_labels(block))
            for one, block in zip(successes, factory.blocks)
        ]
    return from_parts("model", parts)


def residual(subject: Subject) -> Answer:
    """Lemma 4's bounds, which the paper's rates use, and the exactly composed smooth channels."""
    model = Model(subject.q1.recipe, subject.noise)
    bounds = [model.residual(side) for side in SIDES]
    parts = [_closed(residual_name(side), bound, bounds) for side, bound in zip(SIDES, bounds)]
    parts += [_closed(f"composed_residual_{side}", model.residual(side, composed=True), []) for side in SIDES]
    return from_parts("model", parts)


def logical(subject: Subject) -> Answer:
    """A Steane round by density evolution. The formula is the leading term."""
    rounds = {side: RoundModel(replace(subject.q1, state="plus"), subject.noise, side) for side in SIDES}
    small = small_symbols(rate for key, rate in subject.noise.rates().items() if key != "bias")

    @functools.lru_cache(maxsize=4)
    def failure(side: str, values: tuple[Any, ...], digits: int) -> mpmath.mpf:
        point, own = dict(values), rounds[side]
        _require_bounds(own.residuals, point)
        return own.failure([value_of(flip, point, digits + 6) for flip in own.inputs], digits)

    def part(quantity: str, sides: Sequence[str]) -> Part:
        def derive() -> Derived:
            terms = [term for side in sides for term in rounds[side].leading_terms(small)]
            least = min((order for order, _ in terms), default=None)
            return sympy.Add(*(term for order, term in terms if order == least)), least

        def value(point: Point, digits: int) -> Fields:
            chances = [failure(side, tuple(point.items()), digits) for side in sides]
            past_half = any(
                (value_of(one, point, 6) or 0) > 0.5 for own in sides for one in rounds[own].inputs
            )
            with decimal_digits(digits + GUARD_DIGITS):
                return {"value": functools.reduce(either, chances), "notes": (_PAST_HALF,) * past_half}

        return Part(quantity, derive, value)

    parts = [part("logical", SIDES), *(part(f"logical_{side}", [side]) for side in SIDES)]
    return from_parts("model", parts, in_powers_of_p=[*map(str, small)] == ["p"])
