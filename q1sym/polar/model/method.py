"""`model`: the paper's estimate."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import mpmath
import sympy

from q1sym.base.algebra.rings import GUARD_DIGITS, Convert, decimal_digits, precise, value_of
from q1sym.base.algebra.series import small_symbols
from q1sym.base.errors import InputError
from q1sym.base.numbers import Point
from q1sym.base.records.notes import caveat, warning
from q1sym.circuit.noise.models import Noise
from q1sym.estimate.model.method import RoughAndSmooth
from q1sym.methods.method import Answer, Part, Task, Value, Work, Written
from q1sym.polar.calibration import model_caveats
from q1sym.polar.codes import SIDES
from q1sym.polar.factory import Factory
from q1sym.polar.methods import asks_for_residuals, is_about_a_factory, protocol_of
from q1sym.polar.model.closed_forms import Model
from q1sym.polar.model.round import RoundModel, either
from q1sym.polar.protocol import FactoryProtocol, LevelsStage
from q1sym.polar.steane import ROUND_NAMES, SteaneRound
from q1sym.protocol.queries.query import UNDEFINED, Quantity, Query
from q1sym.protocol.queries.scored import residual_name

_PAST_HALF = warning("most bits that a decoder reads are wrong here, so the model's value means little.")
_LEADING = caveat(
    "The formula is the leading term. Values come from density evolution, and hold every order."
)


def has_papers_model(task: Task) -> bool:
    """Whether the paper's lemmas answer the task."""
    if task.disturbance_kinds:
        return False
    if isinstance(task.query, SteaneRound):
        return True
    return is_about_a_factory(task) and (task.query.is_of_successes or asks_for_residuals(task))


def papers_model(task: Task) -> Work | None:
    """In a Q1 factory, a fault is rough if it flips a result of its block."""
    if not has_papers_model(task):
        return None
    factory, noise = protocol_of(task).factory, task.noise
    if isinstance(task.query, SteaneRound):
        return Work(functools.partial(_round, factory, noise))
    if task.query.is_of_successes:
        return Work(functools.partial(_successes, factory, noise, task.query))
    return Work(functools.partial(_residuals, factory, noise))


def _has_papers_rule(task: Task) -> bool:
    return isinstance(task.protocol, FactoryProtocol) and not task.protocol.waits


MODEL = RoughAndSmooth(papers_model, _has_papers_rule)


def _require_bounds(bounds: Iterable[sympy.Expr], point: Point) -> None:
    if any((value_of(bound, point, 6) or 0) > 1 for bound in bounds):
        raise InputError(
            "the noise is too strong for the paper's model: its bound on a residual error exceeds 1. "
            "Lower it."
        )


def _successes(factory: Factory, noise: Noise, query: Query) -> Answer:
    model = Model(factory.recipe, noise)
    blocks = {stage: (stage.start, stage.end) for stage in query.stages if isinstance(stage, LevelsStage)}
    successes: dict[Any, sympy.Expr] = {stage: model.block_success(*block) for stage, block in blocks.items()}
    bounds: dict[Any, Iterable[sympy.Expr]] = {
        stage: model.rough_inputs(*block) for stage, block in blocks.items()
    }

    def part(derived: Quantity) -> Part:
        def program(convert: Convert) -> Any:
            return derived.from_successes(lambda stage: convert(successes[stage]))

        def value(point: Point, digits: int) -> Value:
            found = precise(program, point, digits)
            if found:
                _require_bounds({bound for stage in derived.stages for bound in bounds[stage]}, point)
            return Value(found, notes=(UNDEFINED,) if found is None else ())

        return Part(
            derived.name,
            derived.labels,
            lambda: Written.complete(derived.from_successes(successes.__getitem__)),
            value,
        )

    return Answer([part(derived) for derived in query.quantities])


def _closed_form(name: str, formula: sympy.Expr, bounds: Sequence[sympy.Expr]) -> Part:
    def value(point: Point, digits: int) -> Value:
        _require_bounds(bounds, point)
        return Value(value_of(formula, point, digits))

    return Part(name, {}, lambda: Written.complete(formula), value)


def _residuals(factory: Factory, noise: Noise) -> Answer:
    """Lemma 4's bounds, which the paper's rates use, and the exactly composed smooth channels."""
    model = Model(factory.recipe, noise)
    bounds = [model.residual(side) for side in SIDES]
    parts = [_closed_form(residual_name(side), bound, bounds) for side, bound in zip(SIDES, bounds)]
    for side in SIDES:
        parts.append(_closed_form(f"composed_residual_{side}", model.residual(side, composed=True), []))
    return Answer(parts)


def _round(factory: Factory, noise: Noise) -> Answer:
    rounds = {side: RoundModel(replace(factory, state="plus"), noise, side) for side in SIDES}
    small = small_symbols(rate for key, rate in noise.rates().items() if key != "bias")

    @functools.lru_cache(maxsize=4)
    def failure(side: str, values: tuple[Any, ...], digits: int) -> mpmath.mpf:
        point, modelled = dict(values), rounds[side]
        _require_bounds(modelled.residuals, point)
        return modelled.failure([value_of(flip, point, digits + 6) for flip in modelled.inputs], digits)

    def part(name: str, sides: Sequence[str]) -> Part:
        def write() -> Written:
            terms = [term for side in sides for term in rounds[side].leading_terms(small)]
            least = min((order for order, _ in terms), default=None)
            return Written(sympy.Add(*(term for order, term in terms if order == least)), least)

        def value(point: Point, digits: int) -> Value:
            chances = [failure(side, tuple(point.items()), digits) for side in sides]
            flips = (value_of(flip, point, 6) or 0 for side in sides for flip in rounds[side].inputs)
            notes = (_PAST_HALF,) if max(flips) > 0.5 else ()
            with decimal_digits(digits + GUARD_DIGITS):
                return Value(functools.reduce(either, chances), reliable=not notes, notes=notes)

        return Part(name, {}, write, value)

    parts = [part(name, sides) for name, sides in zip(ROUND_NAMES, [SIDES, *([side] for side in SIDES)])]
    return Answer(
        parts, model_caveats(noise, factory), [symbol.name for symbol in small] == ["p"], [_LEADING]
    )
