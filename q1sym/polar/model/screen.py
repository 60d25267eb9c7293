"""The paper's model in floats, for every position at once, from the fault classes of one level.

A level's classes depend only on whether it measures ZZ or XX, and on which Paulis later levels see.
Both are read off the graphs of length 2.
"""

import functools
import math
from collections.abc import Iterable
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
from q1sym.polar.model.round import decoder_inputs, either, round_flips
from q1sym.polar.model.survey import NEVER, Gadget, gadget, split, survey
from q1sym.polar.steane import residual_reach, round_recipes, round_table

_LATER = 2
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
        self._gadgets: dict[int | None, Gadget] = {}
        self._sees: dict[int, set[int]] = {}
        for bit in (0, 1):
            (first, _), (second, _) = next(iter(survey(Recipe((bit,)), noise.idles).histories))
            self._gadgets[None], self._gadgets[bit] = first, second
            self._sees[bit] = {pauli for pauli in PAULIS if first.wires[0][pauli] != NEVER}
        self._flips = {
            side: [[*map(self._number, own)] for own in round_flips(side, noise)] for side in SIDES
        }
        self._level, self._errors = functools.cache(self._classify), functools.cache(self._compose)

    def _seen(self, bits: Iterable[int]) -> frozenset[int]:
        return frozenset(pauli for bit in set(bits) for pauli in self._sees[bit])

    def _classify(self, bit: int | None, seen: frozenset[int]) -> _ScreenedLevel:
        own = self._gadgets[bit]
        slots = range(len(own.wires))
        wire = tuple(_LATER if pauli in seen else NEVER for pauli in range(4))
        log_success, errors = 0.0, np.zeros((len(slots), 4))
        for role in gadget(own.shape, own.level, (wire,) * len(slots)).roles:
            rough, smooth = split(role, self._noise, _LATER)
            log_success += _log_miss(self._number(rough)) / len(slots)
            for pauli, chance in smooth.faults if smooth else ():
                errors[role.slot, pauli] = either(errors[role.slot, pauli], self._number(chance))
        return _ScreenedLevel(log_success, dict(enumerate(errors.mean(axis=0).tolist())))

    def _levels(self, recipe: Recipe, start: int) -> list[_ScreenedLevel]:
        """The levels of the block from `start` to the recipe's end."""
        first = max(start, recipe.skipped)
        resets = [] if start else [self._level(None, self._seen(recipe.bits[first:]))]
        later = range(first, len(recipe.bits))
        return resets + [self._level(recipe.bits[at], self._seen(recipe.bits[at + 1 :])) for at in later]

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
            per_qubit += _log_miss(
                sum(errors[pauli] for pauli in self._seen(recipe.bits[max(start, recipe.skipped) :]))
            )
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


def _log_miss(chance: float) -> float:
    return math.log1p(-chance) if chance < 1 else _TINY
