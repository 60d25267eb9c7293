"""Draw faults, look up what they flip, and keep the attempts in which no check fires.

The cost goes with the number of faults, not with the size of the circuit: faults are placed by
their gaps, an attempt's checks are one 64-bit fingerprint, and only states with an error are stored.
"""

import abc
import functools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.bits import gf2
from q1sym.base.bits.sparse import Packed, pack, unpack
from q1sym.base.bits.words import Array, LinearMap, Words, fingerprints, to_words
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.circuit.fault_table import Site
from q1sym.circuit.noise.channels import Channel

MAX_BATCH_WORK = 2 * 10**8
_CHUNK = 2**17


class Meter:
    """A batch's random stream, and its work so far, in units of about one fault."""

    def __init__(self, random: Generator) -> None:
        self.random, self.work, self.faults_possible = random, 0.0, False

    def spend(self, work: float) -> None:
        """Count work, and stop a batch that would not end."""
        self.work += work
        if self.work > MAX_BATCH_WORK:
            raise LimitError(
                f"the preparation accepts almost nothing: {MAX_BATCH_WORK:.0e} faults were drawn without "
                "finishing one batch. Lower the noise."
            )

    def positions(self, count: int, chance: float) -> Array:
        """Which of `count` independent events, each of this chance, occur."""
        self.faults_possible |= chance > 0
        scale = -1 / math.log1p(-chance) if 1e-200 < chance < 1 else 0.0
        parts, reached = [np.zeros(0, int)], -1 if chance > 1e-200 else count
        while reached < count - 1:
            mean = (count - reached) * chance
            logs = self.random.random(int(mean + 4 * math.sqrt(mean)) + 4)
            np.log(np.subtract(1, logs, out=logs), out=logs)
            logs *= -scale
            gaps = (np.minimum(logs, count) if scale > 1e9 else logs).astype(int)
            gaps += 1
            gaps[0] += reached
            reached = np.cumsum(gaps, out=gaps)[-1]
            parts.append(gaps[: np.searchsorted(gaps, count)])
        found = parts[-1] if len(parts) < 3 else np.concatenate(parts)
        self.spend(len(found) + 300)
        return found

    def choose(self, chances: Array, count: int) -> Array:
        """Draw `count` indices in proportion to the chances."""
        if chances.min() == chances.max():
            return self.random.integers(
                len(chances), size=count, dtype=np.uint16 if len(chances) < 999 else int
            )
        return np.searchsorted(np.cumsum(chances)[:-1] / chances.sum(), self.random.random(count), "right")


class States(NamedTuple):
    """Accepted states. Those at the rising indices `where` have errors, or weights other than 1."""

    size: int
    where: Array
    flips: Words
    weights: Array | None = None

    def between(self, start: int, stop: int) -> "States":
        """The states from `start` up to `stop`."""
        rows = slice(*np.searchsorted(self.where, [start, stop]))
        weights = None if self.weights is None else self.weights[rows]
        return States(stop - start, self.where[rows] - start, self.flips[rows], weights)

    def only(self, kept: Array) -> "States":
        """The states that a mask keeps, without weights."""
        rows = kept[self.where]
        return States(int(kept.sum()), (np.cumsum(kept) - 1)[self.where[rows]], self.flips[rows])


def joined(parts: Sequence[States]) -> States:
    """Several lots of states as one."""
    starts = np.cumsum([0, *(part.size for part in parts)])
    weights = [part.weights for part in parts if part.weights is not None]
    return States(
        int(starts[-1]),
        np.concatenate([part.where + start for part, start in zip(parts, starts)]),
        np.concatenate([part.flips for part in parts]),
        np.concatenate(weights) if weights else None,
    )


class Group(NamedTuple):
    """Sites with the same fault chances. Effects have a row for each site and fault."""

    chances: Array
    checks: Array
    outputs: Words
    weights: Array | None = None


class EffectBits(NamedTuple):
    """Effects hold `checks` bits and then outputs, of which those in `kept` matter."""

    checks: int
    kept: range

    def split(self, effects: Iterable[int]) -> tuple[Words, Words]:
        """The fingerprint of each effect's checks, and its kept outputs."""
        check_mask, output_mask = (1 << self.checks) - 1, (1 << len(self.kept)) - 1
        fired, outputs = [], []
        for effect in effects:
            fired.append(pack(effect & check_mask))
            outputs.append(effect >> self.checks + self.kept.start & output_mask)
        return fingerprints(fired, max(1, self.checks)), to_words(outputs, len(self.kept))

    def groups(self, sites: Iterable[Site], point: Point) -> list[Group]:
        """The sites, grouped by channel."""
        effects: dict[Channel, list[Packed]] = {}
        for site in sites:
            effects.setdefault(site.channel, []).extend(map(pack, site.basis_effects()))
        chance_of = functools.cache(lambda value: float(fraction_at(value, point)))
        groups = []
        for channel, own in effects.items():
            basis = np.hstack(self.split(map(unpack, own)))
            basis = basis.reshape(len(own) // len(channel.basis), len(channel.basis), -1)
            basis = basis[basis.any(axis=(1, 2))]
            faults = [
                np.bitwise_xor.reduce(basis[:, list(gf2.bits(one))], axis=1) for one in channel.coordinates
            ]
            rows = np.stack(faults, axis=1).reshape(-1, basis.shape[2])
            chances = np.array([chance_of(chance) for _, chance in channel.faults])
            if len(rows) and chances.any():
                groups.append(Group(chances, rows[:, 0].copy(), rows[:, 1:].copy()))
        return groups


class InputMaps(NamedTuple):
    """What the flipped stabilizers of one entering state do to the checks' fingerprint and the outputs."""

    to_checks: LinearMap
    to_outputs: LinearMap

    @classmethod
    def of(cls, layout: EffectBits, effects: Sequence[int]) -> "InputMaps":
        """From the effect of flipping each stabilizer."""
        return cls(*map(LinearMap, layout.split(effects)))


class Supply(NamedTuple):
    """A station, and the size of the `group` of states that one attempt takes from it."""

    station: "Producer"
    group: int


class Drawn(NamedTuple):
    """Some faults of a group: the attempt of each, in rising order, and its row of effects."""

    attempts: Array
    rows: Array


class Carried(NamedTuple):
    """The errors on one input of some attempts. They are these `rows` of the entering states."""

    attempts: Array
    states: States
    rows: Array
    to_outputs: LinearMap


class WeightedFlips(NamedTuple):
    """Flips of the outputs of some attempts, and factors of their weights."""

    attempts: Array
    flips: Words
    weights: Array


class Producer(abc.ABC):
    """A station of any kind. It makes up to `chunk` attempts at one stage at once, with states of `words`."""

    supplies: Sequence[Supply]
    chunk: int
    words: int

    @property
    def no_states(self) -> States:
        """An empty lot."""
        return States(0, np.zeros(0, int), np.zeros((0, self.words), np.uint64))

    @abc.abstractmethod
    def attempt(
        self, count: int, entering: Sequence[States], meter: Meter, columns: int = 0
    ) -> tuple[Array, States]:
        """Which of `count` attempts pass, and the states that they make, with `columns` weights each."""


class Station(Producer):
    """It looks its faults up. Each of `inputs` is a station, and the effect of each flip of its state."""

    def __init__(
        self,
        layout: EffectBits,
        groups: Sequence[Group],
        inputs: Sequence[tuple["Station", Sequence[int]]] = (),
    ) -> None:
        self.groups, self.words = groups, max(1, -(-len(layout.kept) // 64))
        slots: dict[Station, list[InputMaps]] = {}
        for station, effects in inputs:
            slots.setdefault(station, []).append(InputMaps.of(layout, effects))
        self.supplies = [Supply(station, len(maps)) for station, maps in slots.items()]
        self._slots = list(slots.values())
        self._visible = [group.outputs.any(axis=1) | (group.weights is not None) for group in groups]
        self.faults = sum(group.chances.sum() * len(group.checks) / len(group.chances) for group in groups)
        self.chunk = max(1, int(_CHUNK / max(self.faults, 0.25, len(inputs) / 16)))

    def attempt(
        self, count: int, entering: Sequence[States], meter: Meter, columns: int = 0
    ) -> tuple[Array, States]:
        drawn = self.draw(count, meter)
        fired, carried = self.fired(count, drawn, entering, meter)
        passed = fired == 0
        return passed, survivors(passed, self.marks(passed, drawn, carried, columns))

    def draw(self, count: int, meter: Meter) -> list[Drawn]:
        """Each group's faults in `count` attempts."""
        drawn = []
        for group in self.groups:
            kinds = len(group.chances)
            sites = len(group.checks) // kinds
            rows = meter.positions(count * sites, min(1.0, group.chances.sum()))
            attempts = rows // sites
            rows -= attempts * sites
            if kinds > 1 and len(rows):
                rows *= kinds
                rows += meter.choose(group.chances, len(rows))
            drawn.append(Drawn(attempts, rows))
        return drawn

    def fired(
        self, count: int, drawn: Sequence[Drawn], entering: Sequence[States], meter: Meter
    ) -> tuple[Array, list[Carried]]:
        """The fingerprint of each attempt's checks, and the errors that its inputs bring."""
        meter.spend(count / 8 + 2000)
        fired, carried = np.zeros(count, np.uint64), []
        for group, (attempts, rows) in zip(self.groups, drawn):
            _xor_into(fired, attempts, group.checks.take(rows))
        for slots, states in zip(self._slots, entering):
            meter.spend(len(states.where) * (1 + states.flips.shape[1]))
            every_attempt = states.where // len(slots)
            every_slot = states.where - every_attempt * len(slots)
            for slot, (to_checks, to_outputs) in enumerate(slots):
                rows = np.flatnonzero(every_slot == slot)
                attempts = every_attempt[rows]
                fired[attempts] ^= to_checks(states.flips.take(rows, axis=0))[:, 0]
                carried.append(Carried(attempts, states, rows, to_outputs))
        return fired, carried

    def marks(
        self, passed: Array, drawn: Sequence[Drawn], carried: Sequence[Carried], columns: int
    ) -> list[WeightedFlips]:
        """What the errors and faults leave on the outputs of the attempts that have passed."""
        marks = [WeightedFlips(np.zeros(0, int), np.zeros((0, self.words), np.uint64), np.ones((0, columns)))]
        for attempts, states, rows, to_outputs in carried:
            kept = np.flatnonzero(passed.take(attempts))
            weights = np.ones((len(kept), 0)) if states.weights is None else states.weights[rows[kept]]
            marks.append(
                WeightedFlips(attempts[kept], to_outputs(states.flips.take(rows[kept], axis=0)), weights)
            )
        for group, visible, (attempts, rows) in zip(self.groups, self._visible, drawn):
            kept = np.flatnonzero(passed.take(attempts))
            kept = kept.compress(visible.take(rows.take(kept)))
            weights = np.broadcast_to(1.0 if group.weights is None else group.weights, (len(kept), columns))
            marks.append(WeightedFlips(attempts[kept], group.outputs.take(rows[kept], axis=0), weights))
        return marks


def survivors(passed: Array, marks: Sequence[WeightedFlips]) -> States:
    """The states of the attempts that have passed."""
    where, flips, weights = _summed(*map(np.concatenate, zip(*marks)))
    failed = np.flatnonzero(~passed)
    places = where - np.searchsorted(failed, where)
    return States(len(passed) - len(failed), places, flips, weights if weights.shape[1] else None)


def _xor_into(totals: Array, rising: Array, values: Array) -> None:
    """totals[rising] ^= values, where an index may repeat. A plain assignment keeps only the last of each."""
    values ^= totals.take(rising)
    repeated = np.flatnonzero(rising[1:] == rising[:-1])
    lost = values.take(repeated) ^ totals.take(rising.take(repeated))
    totals[rising] = values
    np.bitwise_xor.at(totals, rising.take(repeated), lost)


def _summed(attempts: Array, flips: Words, weights: Array) -> tuple[Array, Words, Array]:
    """For each attempt, the XOR of its flips and the product of its weights, unless neither shows."""
    if not len(attempts):
        return attempts, flips, weights
    order = np.argsort(attempts, kind="stable")
    attempts = attempts.take(order)
    last = np.flatnonzero(np.append(attempts[1:] != attempts[:-1], True))
    sums = np.bitwise_xor.accumulate(flips.take(order, axis=0), axis=0).take(last, axis=0)
    sums[1:] ^= sums[:-1].copy()
    if weights.shape[1]:
        return attempts.take(last), sums, np.multiply.reduceat(weights[order], np.append(0, last[:-1] + 1))
    kept = np.flatnonzero(functools.reduce(np.bitwise_or, sums.T))
    return attempts.take(last[kept]), sums.take(kept, axis=0), weights


class Source:
    """Accepted states on demand, regrouped after each station. No survivor is wasted."""

    def __init__(self, station: Producer, suppliers: Sequence["Source"], meter: Meter, columns: int) -> None:
        self.station, self.suppliers, self.meter, self.columns = station, suppliers, meter, columns
        self.attempts = self.accepted = 0
        self._spare: list[States] = []

    @classmethod
    def of(
        cls, station: Producer, meter: Meter, known: dict[Producer, "Source"] | None = None, columns: int = 0
    ) -> "Source":
        """The source of a station's states. It and its suppliers are entered in `known`, and shared."""
        known = {} if known is None else known
        if station not in known:
            suppliers = [cls.of(supply.station, meter, known, columns) for supply in station.supplies]
            known[station] = cls(station, suppliers, meter, columns)
        return known[station]

    def attempt(self, count: int) -> States:
        """The survivors of at most one chunk of attempts."""
        groups = (supply.group for supply in self.station.supplies)
        entering = [supplier.take(count * group) for supplier, group in zip(self.suppliers, groups)]
        states = self.station.attempt(count, entering, self.meter, self.columns)[1]
        self.attempts, self.accepted = self.attempts + count, self.accepted + states.size
        return states

    def take(self, count: int) -> States:
        """Exactly `count` accepted states."""
        while (missing := count - sum(part.size for part in self._spare)) > 0:
            expected = (missing + 2 * math.sqrt(missing)) * (self.attempts + 1) / (self.accepted + 1)
            self._spare.append(self.attempt(min(self.station.chunk, math.ceil(expected))))
        states = joined(self._spare) if len(self._spare) > 1 else self._spare[0]
        self._spare = [states.between(count, states.size)]
        return states.between(0, count)


def pieces(total: int, size: int) -> list[int]:
    """`total` as a sum of parts of at most `size`."""
    return [size] * (total // size) + [total % size] * bool(total % size)
