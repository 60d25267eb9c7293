"""The paper's model in floats, for every position at once, from the fault classes of one level.

A level's classes depend only on whether it measures ZZ or XX, and on which Paulis later levels see.
Both are read off the gadgets' graphs.
"""

import functools
import math
from typing import Any, NamedTuple

import flint
import numpy as np

from q1sym.base.algebra.rings import at_point
from q1sym.base.numbers import Point
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.paulis import PAULIS, X, Y, Z
from q1sym.polar.codes import SIDES
from q1sym.polar.density import decoder_error
from q1sym.polar.factory import Factory, Recipe
from q1sym.polar.gadgets import DATA_RESET, Gadget
from q1sym.polar.model.levels import level_class, seen_by
from q1sym.polar.model.round import decoder_inputs, either, round_flips
from q1sym.polar.steane import residual_reach, round_recipes, round_table

_TINY = -1e4


class _ScreenedLevel(NamedTuple):
    """Per data qubit: the logarithm of the chance of no rough fault, and the mean chance of each Pauli."""

    log_success: float
    errors: dict[int, float]


class Screen:
    """Logical rates equal the model's. So do block successes, where all qubits are alike."""

    def __init__(self, noise: Noise, point: Point) -> None:
        self._noise, convert = noise, at_point(point, flint.fmpq)
        self._number = functools.cache(lambda value: float(convert(value)))
        self._flips = {
            side: [[*map(self._number, own)] for own in round_flips(side, noise)] for side in SIDES
        }
        self._level, self._errors = functools.cache(self._classify), functools.cache(self._compose)

    def _classify(self, gadget: Gadget, later: frozenset[Gadget]) -> _ScreenedLevel:
        level = level_class(gadget, later, self._noise)
        log_success = sum(_log_miss(self._number(one.rough)) for one in level.components)
        errors = np.zeros((len(level.smooth), 4))
        for slot, channels in enumerate(level.smooth):
            for pauli, chance in (fault for channel in channels for fault in channel.faults):
                errors[slot, pauli] = either(errors[slot, pauli], self._number(chance))
        return _ScreenedLevel(log_success / len(errors), dict(enumerate(errors.mean(axis=0).tolist())))

    def _levels(self, recipe: Recipe, start: int) -> list[_ScreenedLevel]:
        """The levels of the block from `start` to the recipe's end."""
        gadgets = [DATA_RESET] * (not start) + _gadgets_after(recipe, start)
        return [self._level(gadget, frozenset(gadgets[at + 1 :])) for at, gadget in enumerate(gadgets)]

    def _compose(self, recipe: Recipe) -> dict[int, float]:
        levels = self._levels(recipe, 0)
        return {
            pauli: functools.reduce(either, (level.errors[pauli] for level in levels)) for pauli in PAULIS
        }

    def log_success(self, recipe: Recipe, start: int) -> float:
        """The logarithm of the success of the block from `start` to the recipe's end."""
        per_qubit = sum(level.log_success for level in self._levels(recipe, start))
        if start:
            errors = self._errors(recipe.through(start))
            seen = seen_by(frozenset(_gadgets_after(recipe, start)))
            per_qubit += _log_miss(sum(errors[pauli] for pauli in seen))
        return per_qubit * recipe.length

    def inputs(self, factory: Factory, side: str) -> list[float]:
        """The two decoders' bit error rates."""
        errors = map(self._errors, round_recipes(factory, side))
        residuals = [min(1.0, own[X if side == "x" else Z] + own[Y]) for own in errors]
        return decoder_inputs(
            residuals, self._flips[side], residual_reach(round_table(side, self._noise), side)
        )

    def logical(self, factory: Factory) -> Any:
        """The logical error rate of one Steane round, as a long double, whose range is wide."""
        errors = (
            decoder_error(flip, 1 - flip, factory.code.decoder_steps(side))
            for side in SIDES
            for flip in map(np.longdouble, self.inputs(factory, side))
        )
        return functools.reduce(either, errors)


def _gadgets_after(recipe: Recipe, start: int) -> list[Gadget]:
    return [recipe.gadgets[bit] for bit in recipe.bits[max(start, recipe.skipped) :]]


def _log_miss(chance: float) -> float:
    return math.log1p(-chance) if chance < 1 else _TINY
