"""The same Fourier sum, eliminating checks one by one: exponential in the width, not in their number."""

import functools
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import flint
import numpy as np
import sympy

from q1sym.analysis.fourier import MAX_OPERATIONS, Sum, score_waves
from q1sym.analysis.signs import USE_SERIES, Factor
from q1sym.base.errors import LimitError
from q1sym.base.rings import Convert
from q1sym.circuit import gf2
from q1sym.circuit.channels import Channel
from q1sym.circuit.scores import Score
from q1sym.circuit.words import Array, span_array

MAX_WIDTH = 24
MAX_FLOAT_OPERATIONS = 10**9


class _Step(NamedTuple):
    """Open some parities, multiply by one channel's signs, and sum over the parities at some places."""

    channel: Channel
    masks: list[int]
    closed: list[int]


def _plan(factors: Sequence[Factor], checks: int, extra: int) -> tuple[int, list[_Step], list[int]]:
    """The cost, the steps, and the places of the score's parities at the end."""
    rows = gf2.transpose([effect for _, effects in factors for effect in effects], checks + extra)
    rows = [*_shortest(rows[:checks], rows[checks:])]
    waiting = sorted(range(len(rows)), key=lambda row: -(rows[row] & -rows[row]) if rows[row] else -np.inf)
    first_extra, steps, cost, column = len(rows) - extra, [], 0, 0
    opened: list[int] = []
    for channel, effects in factors:
        end = column + len(effects)
        while waiting and rows[waiting[-1]] % (1 << end):
            opened.append(waiting.pop())
        if len(opened) > MAX_WIDTH:
            return 2 * MAX_FLOAT_OPERATIONS, [], []
        masks = [(rows[row] >> column) % (1 << len(effects)) for row in opened]
        closed = [at for at, row in enumerate(opened) if row < first_extra and rows[row].bit_length() <= end]
        steps.append(_Step(channel, masks, closed[::-1]))
        cost += 1 << len(opened)
        opened, column = [row for at, row in enumerate(opened) if at not in closed], end
    return (
        cost,
        steps,
        [1 << opened.index(row) if row in opened else 0 for row in range(first_extra, len(rows))],
    )


def _shortest(checks: Sequence[int], others: Sequence[int]) -> list[int]:
    """Recombine the checks to span few columns each; add checks to the others so that they start late."""
    starts: dict[int, int] = {}

    def delayed(row: int) -> int:
        while row & -row in starts:
            row ^= starts[row & -row]
        return row

    for row in checks:
        if rest := delayed(row):
            starts[rest & -rest] = rest
    ends: dict[int, int] = {}
    for start in sorted(starts, reverse=True):
        row = starts[start]
        while row.bit_length() in ends:
            row ^= ends[row.bit_length()]
        ends[row.bit_length()] = row
    return [*ends.values(), *map(delayed, others)]


def _eliminate(steps: Sequence[_Step], spectra: dict[Channel, Array], one: Array, half: Any) -> Array:
    state = one
    for step in steps:
        state = np.tile(state, (1 << len(step.masks)) // len(state))
        state *= spectra[step.channel].take(span_array(step.masks).view(np.int64))
        for place in step.closed:
            state = state.reshape(-1, 2, 1 << place).sum(axis=1).ravel() * half
    return state


def trellis_sum(factors: Sequence[Factor], checks: int, score: Score | None) -> Sum:
    """For each value of the score, the chance of acceptance with that value."""
    extra = len(score.parities) if score else 0

    def ends(factor: Factor) -> tuple[int, int]:
        fired = functools.reduce(int.__or__, factor[1]) % (1 << checks)
        return (fired & -fired).bit_length(), fired.bit_length()

    orders = [factors, sorted(factors, key=ends), sorted(factors, key=lambda factor: ends(factor)[::-1])]
    cost, steps, places = min((_plan(order, checks, extra) for order in orders), key=lambda plan: plan[0])
    if cost > MAX_FLOAT_OPERATIONS:
        raise LimitError(
            f"an exact sum over these {checks + extra} parities keeps more than {MAX_WIDTH} of them open at "
            f"once, or takes over {MAX_FLOAT_OPERATIONS:.0e} products. {USE_SERIES}"
        )
    values, waves = score_waves(score)
    order = span_array(places).view(np.int64)
    channels = list(dict.fromkeys(step.channel for step in steps))

    @functools.lru_cache(maxsize=2)
    def run(convert: Convert) -> dict[Fraction, Any]:
        spectra = {one: np.array([*map(convert, one.spectrum), None])[:-1] for one in channels}
        one, half = (np.array([convert(value), None])[:1] for value in (sympy.S.One, sympy.S.Half))
        signs = _eliminate(steps, spectra, one, half)[order]
        return {value: np.dot(signs, wave.astype(object)) / len(order) for value, wave in zip(values, waves)}

    @functools.lru_cache(maxsize=2)
    def in_floats(spectra: tuple[tuple[Any, ...], ...]) -> Array:
        arrays = dict(zip(channels, map(np.array, spectra)))
        return _eliminate(steps, arrays, np.ones(1, np.longdouble), 0.5)[order]

    def run_floats(convert: Convert) -> dict[Fraction, Any]:
        if not isinstance(convert(sympy.S.One), flint.arb):
            raise LimitError(
                f"this circuit is too wide for an exact formula. Give values with -p. {USE_SERIES}"
            )
        signs = in_floats(
            tuple(tuple(_to_long(convert(value)) for value in one.spectrum) for one in channels)
        )
        # No sign exceeds 1, so each product and each sum adds at most one rounding of that size.
        rounding = (len(steps) + checks + extra + 16) * float(np.finfo(np.longdouble).eps)
        return {
            value: _to_ball((signs * wave).sum() / len(order), rounding * np.abs(wave).mean())
            for value, wave in zip(values, waves)
        }

    cost += waves.size
    return Sum(run, cost, values) if cost <= MAX_OPERATIONS else Sum(run_floats, cost, values, any_ring=False)


def _to_long(ball: flint.arb) -> np.longdouble:
    head = float(ball)
    return np.longdouble(head) + np.longdouble(round(float(ball - head), 28))


def _to_ball(value: np.longdouble, radius: float) -> flint.arb:
    head = float(value)
    return flint.arb(head, float(radius)) + float(value - head)
