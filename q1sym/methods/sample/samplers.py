"""What is counted. A sampler turns a number of shots and a random stream into counts that add."""

import itertools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from q1sym.base.errors import LimitError
from q1sym.base.expressions import fraction_at
from q1sym.base.numbers import Point
from q1sym.base.words import Array, Words, selector
from q1sym.circuit.noise import Noise
from q1sym.circuit.scores import Score, exact_value
from q1sym.circuit.table import FaultTable
from q1sym.methods.sample.stations import Layout, Meter, Source, Stage, States, joined, pieces
from q1sym.polar.blocks import block
from q1sym.polar.decoder import decode, errors_with, side_range
from q1sym.polar.factory import Factory, Recipe
from q1sym.polar.steane import residual_reach, round_recipes, round_table

Counts = Counter[str]
Sampler = Callable[[int, Meter], Counts]
MAX_LENGTH = 1024
MAX_RUN_QUBITS = 2**26
_FIRST_BLOCK_FAULTS = 0.9


def require_samplable(recipe: Recipe) -> None:
    """Refuse a state that is too long to sample."""
    if recipe.length > MAX_LENGTH:
        raise LimitError(f"length is {recipe.length}, but sampling reaches {MAX_LENGTH}. Use --method model.")


def stages_of(recipe: Recipe, ends: Sequence[int], noise: Noise, point: Point, kept: range) -> list[Stage]:
    """A stage for each block. The last keeps only some of the output's stabilizers."""
    stages = []
    for start, end in itertools.pairwise((0, *ends)):
        own = block(recipe.through(end), start, noise)
        layout = Layout(own.checks, kept if end == ends[-1] else range(own.outputs))
        stages.append(Stage(layout, layout.groups(own.sites, point), own.inputs))
    return stages


def _mean_faults(recipe: Recipe, start: int, noise: Noise, point: Point) -> float:
    totals = Counter(site.channel.total for site in block(recipe, start, noise).sites)
    return float(sum(count * fraction_at(total, point) for total, count in totals.items()))


def most_faults(factory: Factory, noise: Noise, point: Point) -> float:
    """The mean number of faults in one attempt at the factory's hardest block."""
    return max(
        _mean_faults(factory.recipe.through(end), start, noise, point) for start, end in factory.blocks
    )


def fastest_ends(recipe: Recipe, noise: Noise, point: Point) -> tuple[int, ...]:
    """Where to regroup to make states quickly: after every level, once attempts often hold faults."""
    levels = len(recipe.bits)
    for end in range(2, levels + 1):
        if _mean_faults(recipe.through(end), 0, noise, point) > _FIRST_BLOCK_FAULTS:
            return tuple(range(end - 1, levels + 1))
    return (levels,)


def table_stage(table: FaultTable, point: Point) -> Stage:
    """One attempt at a whole graph. The table's first family is the checks."""
    layout = Layout(table.widths[0], range(sum(table.widths[1:])))
    return Stage(layout, layout.groups(table.sites, point))


@dataclass(frozen=True)
class BlockSampler:
    """An unbounded factory. A shot is one attempt at the last block; the earlier blocks are counted too."""

    stages: Sequence[Stage]

    def __call__(self, shots: int, meter: Meter) -> Counts:
        last = Source(self.stages, meter)
        for count in pieces(shots, last.stage.chunk):
            last.attempt(count)
        counts = Counter(shots=shots, discards=shots - last.accepted)
        source: Source | None = last
        for index in reversed(range(len(self.stages))):
            if source:
                counts.update({f"attempts{index}": source.attempts, f"accepted{index}": source.accepted})
                source = source.below
        return counts


@dataclass(frozen=True)
class RunSampler:
    """The paper's Procedure 2. A shot is one run of a finite factory, which drops what it cannot group."""

    stages: Sequence[Stage]
    factory: Factory

    def __call__(self, shots: int, meter: Meter) -> Counts:
        size = self.factory.factory_size or 1
        first = size * self.factory.code.length >> self.factory.schedule[0]
        counts: Counts = Counter()
        for runs in pieces(shots, max(1, 2**18 // first)):
            made, states = np.full(runs, first), None
            for stage in self.stages:
                if states is not None:
                    used = made - made % len(stage.inputs)
                    kept = np.repeat(
                        np.tile([True, False], runs), np.column_stack([used, made - used]).ravel()
                    )
                    made, states = made // len(stage.inputs), states.only(kept)
                if made.any():
                    made, states = _attempt_runs(stage, made, states, meter)
            total = int(made.sum())
            counts.update(
                shots=runs * size, discards=runs * size - total, runs=runs, squares=int(made @ made)
            )
        return counts


def _attempt_runs(
    stage: Stage, attempts: Array, entering: States | None, meter: Meter
) -> tuple[Array, States]:
    """How many of each run's attempts pass, and their states."""
    outcomes, done, group = [], 0, len(stage.inputs)
    for count in pieces(int(attempts.sum()), stage.chunk):
        own = None if entering is None else entering.between(done * group, (done + count) * group)
        outcomes.append(stage.attempt(count, own, meter))
        done += count
    passed = np.cumsum(np.concatenate([[0], *(mask for mask, _ in outcomes)]))
    return np.diff(passed[np.cumsum(attempts)], prepend=0), joined([states for _, states in outcomes])


class ScoreSampler:
    """The scores of accepted states. A shot is an accepted state or, with `attempts`, one attempt.

    The stages' outputs are the scores' parities, in order. Counts are named like "x=2".
    """

    def __init__(self, stages: Sequence[Stage], scores: Mapping[str, Score], attempts: bool = False) -> None:
        self.stages, self.attempts = stages, attempts
        widths = [len(score.parities) for score in scores.values()]
        self.scores = [
            (name, selector(range(start, start + width), sum(widths)), score.values)
            for (name, score), width, start in zip(scores.items(), widths, itertools.accumulate([0, *widths]))
        ]

    def __call__(self, shots: int, meter: Meter) -> Counts:
        source, counts = Source(self.stages, meter), Counter(shots=shots)
        for count in pieces(shots, source.stage.chunk):
            states = source.attempt(count) if self.attempts else source.take(count)
            meter.spend(len(states.where) * (2 + 8 * states.flips.shape[1]))
            flips, repeats = _distinct(states.flips)
            marked = np.zeros(len(flips), bool)
            for name, pick, values in self.scores:
                found, labels = np.unique(values(pick(flips)), return_inverse=True)
                marked |= found[labels] != 0
                for value, times in zip(found, np.bincount(labels, repeats)):
                    counts.update({f"{name}={exact_value(value)}": int(times)} if value else {})
            counts.update(discards=count - states.size, errors=int(repeats[marked].sum()))
        return counts


def _distinct(flips: Words) -> tuple[Words, Array]:
    """Runs of equal rows once sorted by a hash, with their lengths: most errors are the same few."""
    multipliers = np.random.default_rng(0).integers(2**64, size=flips.shape[1], dtype=np.uint64) | np.uint64(
        1
    )
    flips = flips[np.argsort(flips @ multipliers)]
    starts = np.flatnonzero(np.append(True, (flips[1:] != flips[:-1]).any(axis=1))[: len(flips)])
    return flips[starts], np.diff(starts, append=len(flips))


def round_channels(side: str, noise: Noise, point: Point) -> list[Array]:
    """For each component of the round on one qubit: the chance that it flips each set of decoder inputs."""
    return [
        np.bincount(
            site.effects(), [float(fraction_at(chance, point)) for _, chance in site.channel.faults], 4
        )
        for site in round_table(side, noise).sites
    ]


def decoder_patterns(
    lots: Sequence[States], recipes: Sequence[Recipe], reach: Sequence[int], side: str
) -> Array:
    """For each qubit and round, the decoders' inputs (bits 0 and 1) that the prepared states' errors flip."""
    patterns = np.zeros((recipes[0].length, lots[0].size), np.uint8)
    for states, recipe, where in zip(lots, recipes, reach):
        patterns[:, states.where] ^= errors_with(states.flips, recipe, side) * np.uint8(where)
    return patterns


class SteaneSampler:
    """One side of a circuit-level Steane round. It fails when exactly one decoder errs; ties toss a coin."""

    def __init__(self, factory: Factory, noise: Noise, point: Point, side: str) -> None:
        self.side, self.steps = side, factory.code.decoder_steps(side)
        self.recipes = round_recipes(factory, side)
        self.reach = residual_reach(round_table(side, noise), side)
        self.channels = [chances[1:] for chances in round_channels(side, noise, point)]
        self.stages = [
            stages_of(recipe, fastest_ends(recipe, noise, point), noise, point, side_range(recipe, side))
            for recipe in self.recipes
        ]

    def __call__(self, shots: int, meter: Meter) -> Counts:
        sources, failures = [Source(stages, meter) for stages in self.stages], 0
        for count in pieces(shots, 2**20 // self.recipes[0].length):
            patterns = decoder_patterns(
                [one.take(count) for one in sources], self.recipes, self.reach, self.side
            )
            meter.spend(patterns.size / 12)
            for chances in filter(np.any, self.channels):
                hits = meter.positions(patterns.size, min(1.0, chances.sum()))
                patterns.ravel()[hits] ^= meter.choose(chances, len(hits)).astype(np.uint8) + 1
            first, second = (decode(patterns >> bit & 1, self.steps)[0] for bit in (0, 1))
            ties = (first == 0) | (second == 0)
            failures += int((((first < 0) != (second < 0)) & ~ties).sum()) + meter.random.binomial(
                ties.sum(), 0.5
            )
        return Counter(shots=shots, errors=int(failures))
