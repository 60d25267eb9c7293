"""The same Fourier sum, eliminating checks one by one: exponential in the width, not in their number."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import flint
import numpy as np
import sympy

from q1sym.base.algebra.rings import Convert
from q1sym.base.bits import gf2
from q1sym.base.bits.sparse import positions, unpack
from q1sym.base.bits.words import Array, span_array
from q1sym.base.errors import LimitError
from q1sym.base.progress import progress
from q1sym.base.spelling import option
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.scores import Outcome, Score
from q1sym.exact.direct.fourier import MAX_OPERATIONS, Sum, score_waves
from q1sym.exact.direct.signs import Factor
from q1sym.exact.route import DEFAULT_BUDGET, Room

MAX_WIDTH = 24
MAX_FLOAT_OPERATIONS = 10**9
_NARROW_ENTRIES = 64
_BYTES_PER_BALL_ENTRY, _BYTES_PER_FLOAT_ENTRY = 400, 80
_KEPT_PER_FLIP = 40


class _Row(NamedTuple):
    """The columns, one for each basis fault, that flip a parity: the ones of `bits`, counted from `start`."""

    start: int
    bits: int

    @property
    def end(self) -> int:
        return self.start + self.bits.bit_length()

    def plus(self, other: "_Row") -> "_Row":
        start = min(self.start, other.start)
        bits = self.bits << self.start - start ^ other.bits << other.start - start
        gap = max(gf2.lowest_bit(bits), 0)
        return _Row(start + gap, bits >> gap)

    def window(self, start: int, width: int) -> int:
        moved = self.bits >> start - self.start if start >= self.start else self.bits << self.start - start
        return moved & (1 << width) - 1


class _Step(NamedTuple):
    """Open some parities, multiply by one channel's signs, and sum over the parities at some places."""

    channel: Channel
    masks: tuple[int, ...]
    closed: tuple[int, ...]


class _Plan(NamedTuple):
    """`places` says where the score's parities stand at the end."""

    cost: float
    steps: Sequence[_Step] = ()
    places: Sequence[int] = ()


def _rows(factors: Iterable[Factor], parities: int) -> list[_Row]:
    starts, bits = [0] * parities, [0] * parities
    effects = (effect for _, effects in factors for effect in effects)
    for column, effect in enumerate(effects):
        for parity in positions(effect):
            if not bits[parity]:
                starts[parity] = column
            bits[parity] |= 1 << column - starts[parity]
    return list(map(_Row, starts, bits))


def _shortest(checks: Sequence[_Row], others: Sequence[_Row]) -> tuple[list[_Row], list[_Row]]:
    """Recombine the checks to span few columns each; add checks to the others so that they start late."""
    by_start: dict[int, _Row] = {}

    def delayed(row: _Row) -> _Row:
        while row.bits and row.start in by_start:
            row = row.plus(by_start[row.start])
        return row

    for row in map(delayed, checks):
        if row.bits:
            by_start[row.start] = row
    by_end: dict[int, _Row] = {}
    for start in sorted(by_start, reverse=True):
        row = by_start[start]
        while row.end in by_end:
            row = row.plus(by_end[row.end])
        by_end[row.end] = row
    return list(by_end.values()), list(map(delayed, others))


def _plan(factors: Sequence[Factor], check_count: int, score_width: int) -> _Plan:
    every = _rows(factors, check_count + score_width)
    checks, scored = _shortest(every[:check_count], every[check_count:])
    rows = [*checks, *scored]
    waiting = sorted((index for index, row in enumerate(rows) if row.bits), key=lambda at: -rows[at].start)
    steps: list[_Step] = []
    distinct: dict[_Step, _Step] = {}
    opened: list[int] = []
    cost = start = 0
    for channel, effects in factors:
        end = start + len(effects)
        while waiting and rows[waiting[-1]].start < end:
            opened.append(waiting.pop())
        if len(opened) > MAX_WIDTH:
            return _Plan(math.inf)
        masks = tuple(rows[index].window(start, len(effects)) for index in opened)
        closed = [
            place for place, index in enumerate(opened) if index < len(checks) and rows[index].end <= end
        ]
        step = _Step(channel, masks, tuple(reversed(closed)))
        steps.append(distinct.setdefault(step, step))
        cost += 1 << len(opened)
        for place in step.closed:
            del opened[place]
        start = end
    places = [1 << opened.index(index) if index in opened else 0 for index in range(len(checks), len(rows))]
    return _Plan(cost, steps, places)


def _best_plan(factors: Sequence[Factor], checks: int, score_width: int) -> _Plan:
    """The cheapest of three orders: by time, by the first check that is fired, and by the last."""
    in_time = _plan(factors, checks, score_width)
    if in_time.cost <= _NARROW_ENTRIES * len(factors):
        return in_time

    def first_and_last(factor: Factor) -> tuple[int, int]:
        fired = functools.reduce(int.__or__, map(unpack, factor[1])) & (1 << checks) - 1
        return gf2.lowest_bit(fired), fired.bit_length()

    by_first = sorted(factors, key=first_and_last)
    by_last = sorted(factors, key=lambda factor: first_and_last(factor)[::-1])
    plans = [in_time, _plan(by_first, checks, score_width), _plan(by_last, checks, score_width)]
    return min(plans, key=lambda plan: plan.cost)


def _eliminate(steps: Sequence[_Step], spectra: dict[Channel, Array], one: Array, half: Any) -> Array:
    def signs_of(step: _Step) -> Array:
        return spectra[step.channel].take(span_array(step.masks))

    narrow_signs_of = functools.lru_cache(maxsize=1024)(signs_of)  # Rounds repeat their steps.
    state = one
    with progress("exact sum") as show:
        for done, step in enumerate(steps):
            signs = narrow_signs_of(step) if 1 << len(step.masks) <= _NARROW_ENTRIES else signs_of(step)
            state = (signs.reshape(-1, len(state)) * state).ravel()
            for place in step.closed:
                state = state.reshape(-1, 2, 1 << place).sum(axis=1).ravel() * half
            show(done / len(steps))
    return state


def trellis_sum(
    factors: Sequence[Factor], checks: int, score: Score | None, budget: Room = DEFAULT_BUDGET
) -> Sum:
    """For each value of the score, the chance of acceptance with that value."""
    extra = len(score.parities) if score else 0
    plan = _best_plan(factors, checks, extra)
    if plan.cost > MAX_FLOAT_OPERATIONS:
        raise LimitError(
            f"an exact sum over these {checks + extra} parities keeps more than {MAX_WIDTH} of them open at "
            f"once, or takes over {MAX_FLOAT_OPERATIONS:.0e} products."
        )
    steps = plan.steps
    values, waves = score_waves(score, budget)
    cost = int(plan.cost) + waves.size
    any_ring = cost <= MAX_OPERATIONS
    entries = 2 ** max([extra, *(len(step.masks) for step in steps)])
    working = entries * (_BYTES_PER_BALL_ENTRY if any_ring else _BYTES_PER_FLOAT_ENTRY)
    budget.take(working, kept=waves.nbytes + _KEPT_PER_FLIP * 2**extra)
    order = span_array(plan.places)
    channels = list(dict.fromkeys(step.channel for step in steps))

    @functools.lru_cache(maxsize=2)
    def run(convert: Convert) -> dict[Outcome, Any]:
        spectra = {one: np.array([*map(convert, one.spectrum), None])[:-1] for one in channels}
        one, half = (np.array([convert(value), None])[:1] for value in (sympy.S.One, sympy.S.Half))
        signs = _eliminate(steps, spectra, one, half)[order]
        return {value: np.dot(signs, wave.astype(object)) / len(order) for value, wave in zip(values, waves)}

    @functools.lru_cache(maxsize=2)
    def in_floats(spectra: tuple[tuple[Any, ...], ...]) -> Array:
        arrays = dict(zip(channels, map(np.array, spectra)))
        return _eliminate(steps, arrays, np.ones(1, np.longdouble), 0.5)[order]

    def run_floats(convert: Convert) -> dict[Outcome, Any]:
        if not isinstance(convert(sympy.S.One), flint.arb):
            raise LimitError(
                f"this circuit is too wide for an exact formula. Give values with {option('p')}."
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

    return Sum(run if any_ring else run_floats, cost, values, any_ring)


def _to_long(ball: flint.arb) -> np.longdouble:
    head = float(ball)
    return np.longdouble(head) + np.longdouble(round(float(ball - head), 28))


def _to_ball(value: np.longdouble, radius: float) -> flint.arb:
    head = float(value)
    return flint.arb(head, float(radius)) + float(value - head)
