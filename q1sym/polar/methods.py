"""The general methods, with the faster ways that a Q1 factory allows."""

import functools
import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.algebra.printing import formula_text
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.circuit.noise.models import Noise
from q1sym.estimate.sample.drawing.lines import Line
from q1sym.estimate.sample.frames.lines import FrameLine
from q1sym.estimate.sample.method import Counting, Sampling, UnseenStep
from q1sym.exact.direct.fourier import Sum
from q1sym.exact.method import plan_flat_sums
from q1sym.exact.routes import QUICK_BITS, Routes
from q1sym.methods.method import Task, Work
from q1sym.polar.calibration import series_estimate_holds
from q1sym.polar.decoder import side_range
from q1sym.polar.factory import Factory, Recipe
from q1sym.polar.gadgets import BUILT_IN, KINDS
from q1sym.polar.preparation import preparation
from q1sym.polar.protocol import FactoryProtocol, LevelsStage
from q1sym.polar.recursion import MAX_LEVELS, recursion_sum
from q1sym.protocol.queries.means import Scored
from q1sym.protocol.queries.scored import Residual
from q1sym.protocol.stage import FlatStage, Stage

MAX_SAMPLED_LENGTH = 1024
_FASTEST_FAULTS = 0.5
_COUNTED_FAULTS = 0.9
"""The faults in a first block that is counted. Saved counts are found by the schedule that this gives."""
_HOPELESS_FAULTS = 6


def is_about_a_factory(task: Task) -> bool:
    """Whether the task is about a Q1 factory whose states are the same under every schedule."""
    protocol, query = task.protocol, task.query
    is_of_its_states = query.is_of_successes or bool(query.scorings)
    return isinstance(protocol, FactoryProtocol) and not protocol.waits and is_of_its_states


def protocol_of(task: Task) -> FactoryProtocol:
    """The protocol of a task that is known to be about a Q1 factory."""
    if not isinstance(task.protocol, FactoryProtocol):
        raise TypeError("this method is for Q1 factories")
    return task.protocol


def asks_for_residuals(task: Task) -> bool:
    """Whether the task is for residual errors alone."""
    scorings = task.query.scorings
    return bool(scorings) and all(isinstance(scoring.first, Residual) for scoring in scorings)


class _FactoryRoutes(Routes):
    """The direct sums are the recursion over levels."""

    def __init__(self, task: Task, stage: Stage, scored: Scored | None, recipe: Recipe) -> None:
        super().__init__(task, stage, scored)
        first = side_range(recipe, scored.side.name).start if isinstance(scored, Residual) else 0
        score = scored.score if scored else None
        self._recursion = functools.partial(recursion_sum, recipe, task.noise, score, first)

    def quick_sum(self) -> Sum:
        return self._recursion(most_bits=QUICK_BITS)

    def long_sum(self) -> Sum:
        return self._recursion()


def exact_by_levels(task: Task) -> Work | None:
    """Under Pauli noise, the recursion over levels is one more route."""
    if not is_about_a_factory(task):
        return None
    if protocol_of(task).factory.code.levels > MAX_LEVELS:
        raise LimitError(f"exact sums reach length {2**MAX_LEVELS} at most.")
    return None if task.disturbance_kinds else plan_flat_sums(task, _routes)


def _routes(task: Task, stage: Stage, scored: Scored | None) -> Routes:
    whole = stage.whole if type(stage) is FlatStage else stage
    if isinstance(whole, LevelsStage) and (scored is None or isinstance(scored, Residual)):
        return _FactoryRoutes(task, stage, scored, whole.recipe)
    return Routes(task, stage, scored)


def may_estimate_remainder(task: Task, point: Point) -> bool:
    """A factory's series has its remainder estimated, for the gadgets and noise that tests have covered."""
    if not is_about_a_factory(task):
        return False
    return series_estimate_holds(task.noise, point) and not protocol_of(task).factory.has_own_gadgets


def require_samplable(factory: Factory) -> None:
    """Refuse a state that is too long to sample."""
    if factory.code.length > MAX_SAMPLED_LENGTH:
        raise LimitError(f"length is {factory.code.length}, but sampling reaches {MAX_SAMPLED_LENGTH}.")


def code_meaning(factory: Factory, noise: Noise, point: Point) -> dict[str, Any]:
    """The code, any gadgets of the user's, and the noise, as they stand in saved counts."""
    rates = {key: formula_text(rate) for key, rate in noise.at(point).rates().items() if rate != 0}
    code = {"length": factory.code.length, "position": factory.code.position}
    gadgets = {
        f"{kind.lower()}_gadget": own.digest
        for kind, own, built_in in zip(KINDS, factory.gadgets, BUILT_IN)
        if own is not built_in
    }
    return code | {"noise": rates, "skip_leading_zz": factory.skip_leading_zz} | gadgets


def _mean_faults(recipe: Recipe, start: int, noise: Noise, point: Point) -> float:
    graph = preparation(recipe, noise.idles)
    in_block = (
        own for node, own in graph.pauli_part(noise) if not start or graph.components[node].level > start
    )
    totals = Counter(channel.total for channel in in_block)
    return float(sum(count * fraction_at(total, point) for total, count in totals.items()))


def fastest_ends(
    recipe: Recipe, noise: Noise, point: Point, faults: float = _FASTEST_FAULTS
) -> tuple[int, ...]:
    """Where to regroup to make states quickly: after every level, once attempts hold so many faults."""
    levels = len(recipe.bits)
    for end in range(2, levels + 1):
        if _mean_faults(recipe.through(end), 0, noise, point) > faults:
            return tuple(range(end - 1, levels + 1))
    return (levels,)


def sampled_by_levels(task: Task) -> Work | None:
    """States are regrouped wherever that is fastest, and counts are saved under the code's name."""
    if not is_about_a_factory(task):
        return None
    require_samplable(protocol_of(task).factory)
    return _FactorySampling().plan(task)


class _FactorySampling(Sampling):
    def meaning(self, task: Task, line: Line | FrameLine, point: Point) -> dict[str, Any]:
        if task.disturbance_kinds:
            return super().meaning(task, line, point)
        factory, end = protocol_of(task).factory, line.ends[0]
        of_state = code_meaning(factory, task.noise, point) | {"state": factory.state}
        if task.query.is_of_successes and isinstance(end, LevelsStage):
            return of_state | {"schedule": [*end.regrouped, end.end]}
        return of_state if asks_for_residuals(task) else super().meaning(task, line, point)

    def counting(self, task: Task, stages: Sequence[Stage], point: Point) -> Counting:
        protocol, noise = protocol_of(task), task.noise
        factory, whole_blocks = protocol.factory, super().counting(task, stages, point)
        faults = (
            _mean_faults(factory.recipe.through(end), start, noise, point) for start, end in factory.blocks
        )
        if task.effort.shots or len(whole_blocks.ends) > 1 or max(faults) <= _HOPELESS_FAULTS:
            return whole_blocks
        ends = sorted({*factory.schedule, *fastest_ends(factory.recipe, noise, point, _COUNTED_FAULTS)})
        finer = [protocol.regrouping_at(ends)]
        while finer[0].inputs:
            finer.insert(0, finer[0].inputs[0])
        powers: dict[Stage, Mapping[Stage, int]] = {
            stage: {
                part: 2 ** (stage.end - part.end) for part in finer if stage.start < part.end <= stage.end
            }
            for stage in stages
            if isinstance(stage, LevelsStage)
        }
        is_finer = list(itertools.pairwise([0, *ends])) != list(factory.blocks)
        notes = ("Whole blocks pass too seldom to count, so each level's success was counted.",)
        return Counting([finer[-1]], {**whole_blocks.powers, **powers}, notes if is_finer else ())

    def source_of_states(self, task: Task, point: Point) -> Stage:
        protocol = protocol_of(task)
        if not asks_for_residuals(task):
            return protocol.flat
        return protocol.regrouping_at(fastest_ends(protocol.factory.recipe, task.noise, point))

    def unseen_step(self, task: Task, index: int) -> UnseenStep:
        is_the_papers = not protocol_of(task).factory.has_own_gadgets and not task.disturbance_kinds
        if asks_for_residuals(task) and is_the_papers:
            return lambda _: 1  # It is fault tolerant, so each further weight is much rarer.
        return super().unseen_step(task, index)
