"""The Q1 factory that a question's options name."""

import functools
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy

from q1sym.base.errors import InputError
from q1sym.base.numbers import Point
from q1sym.base.records.digits import DEFAULT_DIGITS
from q1sym.base.spelling import option
from q1sym.circuit.noise.disturbances import require_pauli
from q1sym.circuit.noise.models import Noise
from q1sym.exact.method import Exact
from q1sym.methods.method import Task
from q1sym.polar.codes import Q1Code
from q1sym.polar.factory import Factory
from q1sym.polar.model.screen import Screen
from q1sym.polar.protocol import FactoryProtocol
from q1sym.polar.steane import SteaneRound
from q1sym.questions.asking.options import CODE, Options, given, refuse_given
from q1sym.questions.asking.values import GivenValues, read_noise, require_common_rates, require_values

TYPICAL_RATE = Fraction(1, 1000)
"""The p at which positions are compared, if none is given."""
LONGEST_COMPARED_EXACTLY = 8
"""Longer codes are compared by the paper's model."""


def wants_best_position(options: Options) -> bool:
    """Whether the noise is to choose the position."""
    return str(options.get("position")).lower() == "best"


def read_general_noise(options: Options) -> tuple[Noise, dict[sympy.Symbol, sympy.Symbol]]:
    """The noise of a statement about every length, and the caller's own symbols for those in it."""
    values, asked = GivenValues.from_options(options), read_noise(options) or Noise()
    values.require_known(asked.symbols)
    require_common_rates(asked)
    noise = asked.at({**values.settings, **values.one_point(frozenset(), "a formula for every length")})
    require_pauli(noise.disturbance_kinds, "a formula for every length")
    if noise.idle_wait != 0:
        raise InputError("the paper's model has no idle_wait. Leave it out, or ask for one length.")
    return noise, asked.callers_symbols


def comparison_point(values: GivenValues) -> Point:
    """Where positions are compared. A sweep has one question for each p."""
    return {"p": values.rates[0] if values.rates else TYPICAL_RATE}


def read_factory(source: Any, options: Options) -> Factory:
    """A factory from a Factory, a Q1Code or nothing, changed by the options."""
    if source is not None:
        refuse_given(options, ("length", "position"), "is set by the code that you gave. Leave it out.")
    elif "length" not in options:
        raise InputError(
            f"nothing is named to analyse. Give {option('length')} for a Q1 code, {option('circuit')} or "
            f"{option('stages')}."
        )
    elif str(options.get("position")).lower() == "shor":
        source = Q1Code.shor(options["length"])
    else:
        source = Q1Code(options["length"], None if wants_best_position(options) else options.get("position"))
    changes = given(options, CODE.keys() - {"length", "position"})
    factory = replace(source, **changes) if isinstance(source, Factory) else Factory(source, **changes)
    return _at_best_position(factory, options) if wants_best_position(options) else factory


def _at_best_position(factory: Factory, options: Options) -> Factory:
    """The factory with the least logical rate. Among equals, the given one is kept."""
    values = GivenValues.from_options(options)
    noise, point = (read_noise(options) or Noise()).at(values.settings), comparison_point(values)
    require_common_rates(noise)
    require_values(noise.symbols, point)
    noise.check(point)
    length = factory.code.length
    others = (replace(factory, code=Q1Code(length, position)) for position in range(2, length + 1))
    is_exact = length <= LONGEST_COMPARED_EXACTLY and options.get("method") != "model"
    logical = functools.partial(_exact_logical, noise, point) if is_exact else Screen(noise, point).logical
    return min([factory, *others], key=logical)


def _exact_logical(noise: Noise, point: Point, factory: Factory) -> Any:
    task = Task(FactoryProtocol.of(factory, noise), noise, SteaneRound(factory, noise))
    either = Exact().plan(task).run().parts[0]
    value = either.value(point, DEFAULT_DIGITS).value
    return 1 if value is None else value
