"""The same Fourier sum, eliminating checks one by one: exponential in the width, not in their number."""

import functools
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import flint
import numpy as np
import sympy

from q1sym.base.algebra.rings import Convert
from q1sym.base.bits import gf2
from q1sym.base.bits.sparse import Packed, positions, unpack
from q1sym.base.bits.words import Array, span_array
from q1sym.base.errors import LimitError
from q1sym.base.progress import progress
from q1sym.base.spelling import option
from q1sym.circuit.scores import Outcome, Score
from q1sym.exact.direct.fourier import MAX_OPERATIONS, Sum, score_waves
from q1sym.exact.direct.signs import PlacedChannel
from q1sym.exact.route import DEFAULT_ROOM, Room

MAX_WIDTH = 24
MAX_FLOAT_OPERATIONS = 10**9
_NARROW_ENTRIES = 64
_BYTES_PER_BALL_ENTRY, _BYTES_PER_FLOAT_ENTRY = 400, 80
_KEPT_PER_FLIP = 40

Term = tuple[Hashable, Sequence[Packed]]
"""The key of a table of mean signs, such as a channel, with the parities that set each bit of its index."""


class _Row(NamedTuple):
    """The columns, one for each basis fault, that flip a parity: the ones of `bits`, counted from `start`."""

    start: int
    bits: int

    @property
    def end(self) -> int:
        return self.start + self.bits.bit_length()

    def aligned_to(self, start: int) -> int:
        """The bits from this column on."""
        if start >= self.start:
            return self.bits >> start - self.start
        return self.bits << self.start - start

    def plus(self, other: "_Row") -> "_Row":
        start = min(self.start, other.start)
        bits = self.aligned_to(start) ^ other.aligned_to(start)
        gap = max(gf2.lowest_bit(bits), 0)
        return _Row(start + gap, bits >> gap)

    def window(self, start: int, width: int) -> int:
        return self.aligned_to(start) & (2**width - 1)


class _Step(NamedTuple):
    """Open some parities, multiply by one table, and sum over the parities at some places."""

    table: Hashable
    masks: tuple[int, ...]
    closed: tuple[int, ...]


class Trellis(NamedTuple):
    """`cost` counts products. `places` says where the open parities stand at the end."""

    cost: float
    steps: Sequence[_Step] = ()
    places: Sequence[int] = ()

    @property
    def width(self) -> int:
        """The most parities that are held at once."""
        return max([len(self.places), *(len(step.masks) for step in self.steps)])

    def mean_signs(self, tables: Mapping[Any, Array], one: Array, half: Any) -> Array:
        """For each product of the open parities, its mean sign times the indicator of acceptance."""

        def signs_of(step: _Step) -> Array:
            return tables[step.table].take(span_array(step.masks))

        narrow_signs_of = functools.lru_cache(maxsize=1024)(signs_of)  # Rounds repeat their steps.
        held = one
        with progress("exact sum") as show:
            for done, step in enumerate(self.steps):
                is_narrow = 2 ** len(step.masks) <= _NARROW_ENTRIES
                signs = narrow_signs_of(step) if is_narrow else signs_of(step)
                held = (signs.reshape(-1, len(held)) * held).ravel()
                for place in step.closed:
                    held = held.reshape(-1, 2, 2**place).sum(axis=1).ravel() * half
                show(done / len(self.steps))
        return held[span_array(self.places)]


def _rows(factors: Iterable[Term], parities: int) -> list[_Row]:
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


def _in_order(factors: Sequence[Term], check_count: int, score_width: int) -> Trellis:
    every = _rows(factors, check_count + score_width)
    checks, scored = _shortest(every[:check_count], every[check_count:])
    rows = [*checks, *scored]
    waiting = sorted((index for index, row in enumerate(rows) if row.bits), key=lambda at: -rows[at].start)
    steps: list[_Step] = []
    distinct: dict[_Step, _Step] = {}
    opened: list[int] = []
    cost = start = 0
    for table, effects in factors:
        end = start + len(effects)
        while waiting and rows[waiting[-1]].start < end:
            opened.append(waiting.pop())
        if len(opened) > MAX_WIDTH:
            return Trellis(math.inf)
        masks = tuple(rows[index].window(start, len(effects)) for index in opened)
        closed = [
            place for place, index in enumerate(opened) if index < len(checks) and rows[index].end <= end
        ]
        step = _Step(table, masks, tuple(reversed(closed)))
        steps.append(distinct.setdefault(step, step))
        cost += 1 << len(opened)
        for place in step.closed:
            del opened[place]
        start = end
    places = [1 << opened.index(index) if index in opened else 0 for index in range(len(checks), len(rows))]
    return Trellis(cost, steps, places)


def cheapest_trellis(factors: Sequence[Term], checks: int, open_parities: int) -> Trellis:
    """The cheapest of three orders: by time, by the first check that is fired, and by the last."""
    in_time = _in_order(factors, checks, open_parities)
    if in_time.cost <= _NARROW_ENTRIES * len(factors):
        return in_time

    def first_and_last(factor: Term) -> tuple[int, int]:
        _, effects = factor
        flipped = functools.reduce(int.__or__, map(unpack, effects), 0)
        fired = flipped & (2**checks - 1)
        return gf2.lowest_bit(fired), fired.bit_length()

    by_first = sorted(factors, key=first_and_last)
    by_last = sorted(factors, key=lambda factor: first_and_last(factor)[::-1])
    others = [_in_order(order, checks, open_parities) for order in (by_first, by_last)]
    return min(in_time, *others, key=lambda trellis: trellis.cost)


def spectrum_in(convert: Convert, spectrum: Sequence[sympy.Expr]) -> Array:
    """A table as an array of some kind of number."""
    return np.fromiter(map(convert, spectrum), object, len(spectrum))


def trellis_sum(
    factors: Sequence[PlacedChannel], checks: int, score: Score | None, room: Room = DEFAULT_ROOM
) -> Sum:
    """For each value of the score, the chance of acceptance with that value."""
    extra = len(score.parities) if score else 0
    plan = cheapest_trellis(factors, checks, extra)
    if plan.cost > MAX_FLOAT_OPERATIONS:
        raise LimitError(
            f"an exact sum over these {checks + extra} parities keeps more than {MAX_WIDTH} of them open at "
            f"once, or takes over {MAX_FLOAT_OPERATIONS:.0e} products."
        )
    values, waves = score_waves(score, room)
    cost = int(plan.cost) + waves.size
    any_ring = cost <= MAX_OPERATIONS
    working = 2**plan.width * (_BYTES_PER_BALL_ENTRY if any_ring else _BYTES_PER_FLOAT_ENTRY)
    room.take(working, kept=waves.nbytes + _KEPT_PER_FLIP * 2**extra)
    channels = list(dict.fromkeys(channel for channel, _ in factors))

    @functools.lru_cache(maxsize=2)
    def run(convert: Convert) -> dict[Outcome, Any]:
        spectra = {channel: spectrum_in(convert, channel.spectrum) for channel in channels}
        one, half = spectrum_in(convert, [sympy.S.One]), spectrum_in(convert, [sympy.S.Half])
        signs = plan.mean_signs(spectra, one, half)
        return {value: np.dot(signs, wave.astype(object)) / len(signs) for value, wave in zip(values, waves)}

    @functools.lru_cache(maxsize=2)
    def in_floats(spectra: tuple[tuple[Any, ...], ...]) -> Array:
        arrays = dict(zip(channels, map(np.array, spectra)))
        return plan.mean_signs(arrays, np.ones(1, np.longdouble), 0.5)

    def run_floats(convert: Convert) -> dict[Outcome, Any]:
        if not isinstance(convert(sympy.S.One), flint.arb):
            raise LimitError(
                f"this circuit is too wide for an exact formula. Give values with {option('p')}."
            )
        balls = (map(convert, channel.spectrum) for channel in channels)
        signs = in_floats(tuple(tuple(map(_to_long, spectrum)) for spectrum in balls))
        # No sign exceeds 1, so each product and each sum adds at most one rounding of that size.
        rounding = (len(plan.steps) + checks + extra + 16) * float(np.finfo(np.longdouble).eps)
        return {
            value: _to_ball((signs * wave).sum() / len(signs), rounding * np.abs(wave).mean())
            for value, wave in zip(values, waves)
        }

    return Sum(run if any_ring else run_floats, cost, values, any_ring)


def _to_long(ball: flint.arb) -> np.longdouble:
    head = float(ball)
    return np.longdouble(head) + np.longdouble(round(float(ball - head), 28))


def _to_ball(value: np.longdouble, radius: float) -> flint.arb:
    head = float(value)
    return flint.arb(head, float(radius)) + float(value - head)
