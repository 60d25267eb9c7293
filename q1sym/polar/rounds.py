"""The failure rate of a circuit-level Steane round, counted."""

import functools
from collections import Counter
from collections.abc import Sequence

import numpy as np

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.bits.words import Array
from q1sym.base.numbers import Point
from q1sym.base.records.results import EstimateRecord
from q1sym.circuit.noise.models import Noise
from q1sym.estimate.sample import intervals
from q1sym.estimate.sample.drawing.lines import Line
from q1sym.estimate.sample.drawing.samplers import Counts, failure_rate
from q1sym.estimate.sample.drawing.stations import Meter, Source, States, Station, pieces
from q1sym.estimate.sample.run import Run, SampledAnswer, point_by_point
from q1sym.estimate.sample.runner import Job
from q1sym.methods.method import Task, Work
from q1sym.polar.codes import SIDES
from q1sym.polar.decoder import decode, errors_with, side_range
from q1sym.polar.factory import Factory, Recipe
from q1sym.polar.methods import code_meaning, fastest_ends, protocol_of, require_samplable
from q1sym.polar.protocol import LevelsStage
from q1sym.polar.steane import ROUND_NAMES, SteaneRound, residual_reach, round_recipes, round_table


def round_channels(side: str, noise: Noise, point: Point) -> list[Array]:
    """For each component of the round on one qubit: the chance that it flips each set of decoder inputs."""
    found = []
    for site in round_table(side, noise).sites:
        chances = [float(fraction_at(chance, point)) for _, chance in site.channel.faults]
        found.append(np.bincount(site.effects(), chances, 4))
    return found


def decoder_patterns(
    lots: Sequence[States], recipes: Sequence[Recipe], reach: Sequence[int], side: str
) -> Array:
    """For each qubit and round, the decoders' inputs (bits 0 and 1) that the prepared states' errors flip."""
    patterns = np.zeros((recipes[0].length, lots[0].size), np.uint8)
    for states, recipe, where in zip(lots, recipes, reach):
        patterns[:, states.where] ^= errors_with(states.flips, recipe, side) * np.uint8(where)
    return patterns


def _station(recipe: Recipe, noise: Noise, point: Point, side: str) -> Station:
    """The fastest source of states, with the stabilizers that see one side's errors."""
    stage = LevelsStage(recipe, fastest_ends(recipe, noise, point)[:-1], noise.idles)
    watched = [stage.stabilizers[index] for index in side_range(recipe, side)]
    return Line.watching(stage, watched, noise, point).last_station()


class SteaneSampler:
    """One side of a round. It fails when exactly one decoder errs; ties toss a coin."""

    def __init__(self, factory: Factory, noise: Noise, point: Point, side: str) -> None:
        self.side, self.steps = side, factory.code.decoder_steps(side)
        self.recipes = round_recipes(factory, side)
        self.reach = residual_reach(round_table(side, noise), side)
        self.channels = [chances[1:] for chances in round_channels(side, noise, point)]
        self.stations = [_station(recipe, noise, point, side) for recipe in self.recipes]

    def __call__(self, shots: int, meter: Meter) -> Counts:
        sources, failures = [Source.of(station, meter) for station in self.stations], 0
        for count in pieces(shots, 2**20 // self.recipes[0].length):
            lots = [source.take(count) for source in sources]
            patterns = decoder_patterns(lots, self.recipes, self.reach, self.side)
            meter.spend(patterns.size / 12)
            for chances in filter(np.any, self.channels):
                hits = meter.positions(patterns.size, min(1.0, chances.sum()))
                patterns.ravel()[hits] ^= meter.choose(chances, len(hits)).astype(np.uint8) + 1
            first, second = (decode(patterns >> bit & 1, self.steps)[0] for bit in (0, 1))
            is_tie = (first == 0) | (second == 0)
            one_errs = (first < 0) != (second < 0)
            failures += int((one_errs & ~is_tie).sum()) + meter.random.binomial(is_tie.sum(), 0.5)
        return Counter(shots=shots, errors=int(failures))


def _count(factory: Factory, noise: Noise, run: Run, point: Point) -> list[EstimateRecord]:
    sides = []
    for side in SIDES:
        metadata = run.metadata("logical", point) | code_meaning(factory, noise, point) | {"side": side}
        build = functools.partial(SteaneSampler, factory, noise, point, side)
        sides.append(run.runner.run(Job(metadata, build, lambda counts: failure_rate(counts).relative_error)))
    either = intervals.union(*map(failure_rate, sides))
    estimates = [run.estimate(ROUND_NAMES[0], point, either, min(counts["shots"] for counts in sides))]
    for name, counts in zip(ROUND_NAMES[1:], sides):
        details = {"errors": counts["errors"]}
        estimates.append(run.estimate(name, point, failure_rate(counts), counts["shots"], details))
    return estimates


def counted_rounds(task: Task) -> Work | None:
    """Count the failures of rounds, each side by itself, under Pauli noise."""
    if task.disturbance_kinds or not isinstance(task.query, SteaneRound):
        return None
    factory = protocol_of(task).factory
    require_samplable(factory)
    sample = point_by_point(functools.partial(_count, factory, task.noise))
    return Work(lambda: SampledAnswer(task.effort, [(name, {}) for name in ROUND_NAMES], sample))
