"""`model`: closed forms, under the assumption that exactly the rough faults are caught."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy

from q1sym.base.algebra.expressions import rational
from q1sym.base.algebra.rings import Convert, precise
from q1sym.base.bits.words import to_words
from q1sym.base.errors import InputError
from q1sym.base.numbers import Point
from q1sym.base.records.notes import caveat, warning
from q1sym.base.records.results import Bound
from q1sym.circuit.circuit import Parity
from q1sym.circuit.noise.channels import channel
from q1sym.circuit.scores import Outcome, Score
from q1sym.estimate.model.stages import Components, Modelled, StageModels, none_of
from q1sym.exact.direct.fourier import fourier_sum
from q1sym.exact.direct.signs import PlacedChannel
from q1sym.exact.route import total
from q1sym.methods.method import Answer, Method, Part, Shortcut, Task, Value, Work, Written
from q1sym.protocol.queries.histories import by_histories
from q1sym.protocol.queries.means import Mean
from q1sym.protocol.queries.query import UNDEFINED, Event, Number, Quantity, Scoring
from q1sym.protocol.stage import FlatStage, Stage

_RULE = (
    "In the model, a stage rejects every fault that alone fires one of its checks, and no other. That is "
    "right to first order."
)
_ONLY_SMOOTH = caveat(
    "The model leaves out faults that hide each other from the checks. Where no single fault fails, they "
    "may cause most failures."
)
_SEES_NONE = warning("no smooth faults fail, so the model says nothing about this rate.")


class RoughAndSmooth(Method):
    """Any Clifford protocol, stage by stage.

    A protocol that `has_own_rule` for what is rough is left to the shortcut, so that two rules never mix.
    """

    name = "model"
    may_be_default = False

    def __init__(self, shortcut: Shortcut, has_own_rule: Callable[[Task], bool]) -> None:
        super().__init__(shortcut)
        self._has_own_rule = has_own_rule

    def applies(self, task: Task) -> bool:
        if self._has_own_rule(task):
            return self.shortcut(task) is not None
        return task.protocol.is_clifford

    def works(self, task: Task) -> bool:
        """Only a shortcut's model is known to be close beyond first order."""
        return self.shortcut(task) is not None

    def plan(self, task: Task) -> Work:
        if plan := self.shortcut(task):
            return plan
        events = _Events(task)
        parts = [events.part(quantity) for quantity in events.query.quantities]
        return Work(functools.partial(Answer, parts, [_RULE, *[_ONLY_SMOOTH] * events.is_of_failures]))


class _OneByOne:
    """A product formula, for outputs of any size. To first order, a score adds up over the faults."""

    def __init__(self, smooth: Components, score: Score) -> None:
        flips = sorted({flips for faults in smooth for flips, _ in faults})
        self.outcomes: Sequence[Outcome] = []
        self._smooth, self._outcome_of = smooth, {}
        if flips:
            self.outcomes, labels = score.classify(to_words(flips, len(score.parities)))
            self._outcome_of = {one: self.outcomes[label] for one, label in zip(flips, labels)}
        self._formula = functools.cache(self._product)

    def _product(self, mean: Mean) -> sympy.Expr:
        worth = {flips: rational(mean.worth(outcome)) for flips, outcome in self._outcome_of.items()}
        return 1 - none_of(
            (sympy.Add(*(worth[flips] * chance for flips, chance in faults)), count)
            for faults, count in self._smooth.items()
        )

    def mean(self, mean: Mean, convert: Convert) -> Number:
        return convert(self._formula(mean))


class _Composed:
    """The smooth channels composed exactly, since a decoder fails only by several faults together."""

    def __init__(self, smooth: Components, score: Score) -> None:
        factors: list[PlacedChannel] = []
        for faults, count in smooth.items():
            if found := channel(faults):
                factors += [(found, list(found.basis.vectors))] * count
        self._sum = fourier_sum(factors, 0, score)
        self.outcomes = self._sum.outcomes

    def mean(self, mean: Mean, convert: Convert) -> Number:
        return convert(sympy.S.Zero) + total(self._sum.run(convert), mean.worth)


class _Judged(NamedTuple):
    success: sympy.Expr
    scored: _OneByOne | _Composed | None


class _Events:
    """The chances of a task's events. What cannot be asked stage by stage is asked of flat circuits."""

    def __init__(self, task: Task) -> None:
        self._is_local = task.query.is_local
        self.query = task.query if self._is_local else by_histories(task.query)
        self.is_of_failures = task.query.command == "logical"
        self._models = StageModels(task.noise)
        known = {(event.stage, event.scoring) for event in self.query.events}
        self._judged = {key: self._judge(*key) for key in known}

    def _modelled(self, stage: Stage, scoring: Scoring | None) -> Modelled:
        def watched(way: Stage) -> Sequence[Parity]:
            return scoring.on(way if self._is_local else stage).score.parities if scoring else ()

        if not self._is_local:
            return self._models.of(FlatStage(stage), watched)
        if not isinstance(stage, FlatStage):
            return self._models.of(stage, watched)
        success, smooth = self._models.of(stage.whole, watched)
        return Modelled(success * self._models.of_inputs(stage.whole), smooth)

    def _judge(self, stage: Stage, scoring: Scoring | None) -> _Judged:
        success, smooth = self._modelled(stage, scoring)
        if scoring is None:
            return _Judged(success, None)
        score = (scoring.first if self._is_local else scoring.on(stage)).score
        adds_up = self._is_local and not self.is_of_failures
        return _Judged(success, (_OneByOne if adds_up else _Composed)(smooth, score))

    def _chance(self, convert: Convert, event: Event) -> Number:
        success, scored = self._judged[event.stage, event.scoring]
        if scored is None:
            return convert(success)
        mean = scored.mean(event.mean, convert)
        return mean if event.given_acceptance else mean * convert(success)

    def _bound(self, event: Event) -> Bound | None:
        scored = self._judged[event.stage, event.scoring].scored
        return event.mean.bound_among(scored.outcomes) if scored else None

    def part(self, quantity: Quantity) -> Part:
        bound = next(filter(None, map(self._bound, quantity.events)), None)

        def program(convert: Convert) -> Number:
            return quantity.combine(functools.cache(functools.partial(self._chance, convert)))

        def value(point: Point, digits: int) -> Value:
            found = precise(program, point, digits)
            if self.is_of_failures and found == 0:
                return Value(found, reliable=False, notes=(_SEES_NONE,))
            return Value(found, bound=bound, notes=(UNDEFINED,) if found is None else ())

        def write() -> Written:
            formula = sympy.S.One * program(_as_it_is)
            if formula.has(sympy.nan, sympy.zoo):
                raise InputError(UNDEFINED)
            return Written.complete(formula)

        return Part(quantity.name, quantity.labels, write, value)


def _as_it_is(formula: sympy.Expr) -> sympy.Expr:
    return formula
