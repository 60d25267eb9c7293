"""Screen every code by the model, then rank a shortlist by the real checks."""

import contextlib
import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from q1sym.base.algebra.rings import precise
from q1sym.base.algebra.series import Truncated
from q1sym.base.errors import InputError, LimitError
from q1sym.base.numbers import Point
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.scores import HARMLESS
from q1sym.estimate.series.expansion import Acceptance, chances_of
from q1sym.estimate.series.truncation import cut_logarithm
from q1sym.exact.direct.signs import MAX_BITS
from q1sym.polar.calibration import UNEVEN_MARGIN, series_estimate_holds
from q1sym.polar.design.costs import Price, Pricer, schedules
from q1sym.polar.factory import STATES, Factory, Recipe
from q1sym.polar.gadgets import BUILT_IN
from q1sym.polar.model.screen import Screen
from q1sym.polar.preparation import preparation
from q1sym.polar.recursion import recursion_sum

SHORTLIST_QUBITS = 3072
"""The shortlist holds the cheapest codes whose lengths add up to this."""
ORDER = 3
_GOOD, _POOR, _USELESS = 1e-7, 1e-3, 0.1
_QUICK_BITS = 18


class Screened(NamedTuple):
    """A code with its logical rate and its cheapest unbounded factory, both by the model."""

    logical: Any
    price: Price


class RealChecks:
    """Block successes by the series or, where that is poor, exactly."""

    def __init__(self, noise: Noise, point: Point) -> None:
        self._noise, self._point = noise, point
        self.methods, self._errors = set[str](), dict[Recipe, float]()
        self._log = functools.cache(self._log_acceptance)

    def _log_acceptance(self, recipe: Recipe) -> float:
        graph = preparation(recipe, self._noise.idles)
        table = FaultTable(graph, self._noise, graph.checks)
        acceptance = Acceptance(table, Truncated(chances_of([table]), ORDER + 1))
        cut = cut_logarithm(((1, acceptance),), ORDER, self._point)
        if recipe.gadgets != BUILT_IN or not series_estimate_holds(self._noise, self._point):
            cut = cut._replace(error=cut.error * UNEVEN_MARGIN)
        if float(cut.error) > _GOOD:
            with contextlib.suppress(LimitError):
                total = recursion_sum(
                    recipe, self._noise, most_bits=MAX_BITS if float(cut.error) > _POOR else _QUICK_BITS
                )
                value = precise(lambda convert: total.run(convert)[HARMLESS], self._point, 16)
                self.methods.add("exact")
                return math.log(max(float(value or 0), 1e-300))
        if float(cut.error) > _USELESS:
            raise LimitError("p is too large for the series, and the codes are too long for exact sums")
        self.methods.add("series")
        self._errors[recipe] = float(cut.error)
        return float(cut.value)

    def digits(self, factory: Factory, most: int) -> int:
        """How many figures of a factory's rates and costs the series' estimated errors support."""
        error = max(
            sum(
                self._errors.get(replace(factory, state=state).recipe.through(end), 0) * 2 ** (later - end)
                for end, later in pairwise((*factory.schedule, factory.code.levels))
            )
            for state in STATES
        )
        return max(1, min(most, math.floor(-math.log10(error + 1e-15))))

    def __call__(self, recipe: Recipe, start: int) -> float:
        below = self._log(recipe.through(start)) * 2 ** (len(recipe.bits) - start) if start else 0
        return min(0.0, self._log(recipe) - below)


def _cheapest_first(codes: Sequence[Screened]) -> list[Screened]:
    return sorted(codes, key=lambda one: (one.price.qubit_steps, one.logical))


def pareto_front(codes: Sequence[Screened]) -> list[Screened]:
    """The codes that no other beats in both cost and logical rate, cheapest first."""
    front: list[Screened] = []
    for code in _cheapest_first(codes):
        if math.isfinite(code.price.qubit_steps) and (not front or code.logical < front[-1].logical):
            front.append(code)
    return front


def shortlist(codes: Sequence[Screened]) -> list[Screened]:
    """The cheapest codes, as many as can be ranked by the real checks in a few seconds."""
    ordered = _cheapest_first(codes)
    lengths = np.cumsum([one.price.factory.code.length for one in ordered])
    return ordered[: max(1, int(np.searchsorted(lengths, SHORTLIST_QUBITS, "right")))]


def best_factories(
    pricer: Pricer, factory: Factory, fixed: Sequence[str], share: float, most: int | None, count: int
) -> list[Price]:
    """A code's `count` cheapest factories. Its `fixed` fields are kept.

    A finite factory never costs less than the unbounded one, which ends the search early.
    """
    choices = [factory.schedule] if "schedule" in fixed else schedules(factory.code.levels)
    bounds = (pricer.price(replace(factory, schedule=choice, factory_size=None)) for choice in choices)
    found: list[Price] = []
    for bound in sorted(bounds, key=lambda price: price.qubit_steps):
        if len(found) == count and bound.qubit_steps >= found[-1].qubit_steps:
            break
        if "factory_size" in fixed:
            found.append(pricer.price(replace(bound.factory, factory_size=factory.factory_size)))
        else:
            found.append(pricer.smallest(bound, share, most))
        found = sorted(found, key=lambda price: price.qubit_steps)[:count]
    return found


def pseudo_threshold(factory: Factory, noise: Noise, point: Point) -> float | None:
    """The p at which the model's logical rate rises through p, if there is one from 1e-6 to 0.1."""
    from scipy.optimize import brentq

    def excess(log_p: float) -> float:
        at = {**point, "p": Fraction(math.exp(log_p))}
        noise.check(at)
        return float(np.log(Screen(noise, at).logical(factory) + np.longdouble(1e-300))) - log_p

    grid = np.log(np.geomspace(1e-1, 1e-6, 11))
    above = None
    for log_p in grid if "p" in noise.symbols else ():
        with contextlib.suppress(InputError):
            if excess(log_p) >= 0:
                above = log_p
            elif above is not None:
                return math.exp(brentq(excess, log_p, above, xtol=1e-11))
    return None
