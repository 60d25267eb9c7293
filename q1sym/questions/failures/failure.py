"""What counts as the failure of an accepted run."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from q1sym.base.numbers import Point, decimal_text
from q1sym.base.records.notes import caveat
from q1sym.base.records.results import Bound, Labels
from q1sym.base.spelling import counted, option
from q1sym.circuit.circuit import Parity
from q1sym.circuit.codes.decoding import Decoding
from q1sym.circuit.codes.overlap import infidelity_score
from q1sym.circuit.network.network import fixed_values
from q1sym.circuit.scores import Score, any_flip, one_flip
from q1sym.decoders.decoder import (
    Decoder,
    Problem,
    unchecked_heralds,
    untested_detectors,
)
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.loops import with_loops_ended
from q1sym.protocol.queries.means import Scored
from q1sym.protocol.queries.query import Quantity, Query, means_of
from q1sym.protocol.stage import Stage, StricterStage
from q1sym.questions.asking.request import Question
from q1sym.questions.asking.subject import Subject
from q1sym.questions.failures.decoding import Discard
from q1sym.questions.fidelity.yardsticks import BY_STABILIZERS, Yardstick

Rows = Mapping[str, Parity]


class Ending(NamedTuple):
    """How a run ends: the `stabilizers` that a decoder sees, and the `observables` that it must guess.

    `failure` stands if no decoder is named, and `key` names its saved counts.
    """

    stabilizers: Sequence[Parity]
    observables: Sequence[Parity]
    failure: Score
    key: str
    pairs: int = 0
    """So many pairs of the last observables are the Bell results of qubits that no stabilizer fixes."""


class Trial(NamedTuple):
    """A stage that may fail, independently of any other. `ending` takes one of its histories."""

    name: str
    stage: Stage
    ending: Callable[[Stage], Ending]
    side: str | None = None


@dataclass(frozen=True, eq=False)
class Failure(Question):
    """A logical operator of the `code` or, without one, an observable is left flipped.

    Of a state that is no stabilizer state, it is the infidelity after decoding.

    A `decoder` is built at each point, unless `decoder_p` is set. `observables` are the file's numbers.
    """

    code: Rows | None = None
    yardstick: Yardstick = BY_STABILIZERS
    decoder: Decoder | Discard | None = None
    decoder_p: Fraction | None = None
    observables: tuple[int, ...] = ()
    is_undecoded: bool = False
    """Whether some detector or herald is left that nothing uses."""
    is_all_checked: bool = True
    """Whether the options post-select all that there might be. Saved counts are named by it."""
    may_be_random: bool = False
    is_only_syndrome: bool = False
    """Whether no more is asked than if the code has a syndrome."""
    negative_rows: tuple[str, ...] | None = None
    """The names of the code's rows that are written with a minus, unless its form has no signs."""

    @property
    def is_tuned(self) -> bool:
        return isinstance(self.decoder, Decoder) and self.decoder.reads_rates

    @property
    def is_linear(self) -> bool:
        """Whether it is the flip of a parity, which no decoder looks at."""
        return self.decoder is Discard.DISCARD or not (self.code or self.decoder)

    @property
    def has_decoder(self) -> bool:
        """Whether each syndrome gets a guess, and so has a doubt."""
        return isinstance(self.decoder, Decoder)

    @property
    def labels(self) -> Labels:
        """What tells it from other logical rates."""
        if self.decoder:
            return {"decoder": self.decoder.value if isinstance(self.decoder, Discard) else self.decoder.name}
        return {"undecoded": True} if self.is_undecoded else {}

    def trials(self, subject: Subject) -> list[Trial]:
        """The run fails if any of them does."""
        stage = self.yardstick.applied(subject.protocol.product, with_copy=not self.is_only_syndrome)
        return [Trial("logical", stage, self._ending)]

    def counted(self, subject: Subject) -> list[Trial]:
        """The trials, with the stages whose accepted runs count."""
        trials = self.trials(subject)
        if self.decoder is not Discard.DISCARD:
            return trials
        return [
            trial._replace(stage=StricterStage(trial.stage, functools.partial(self._syndrome, trial)))
            for trial in trials
        ]

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        trials = self.counted(subject)
        quantities: list[Quantity] = []
        for trial in trials:
            scores_of = functools.partial(self.scores, subject, trial, point=point)
            quantities += means_of(trial.stage, scores_of, is_local=not self.decoder and trial.stage.is_local)
        if len(trials) > 1:
            quantities.insert(0, replace(Quantity.either("logical", quantities[:]), labels=self.labels))
        is_changed = self.decoder is Discard.DISCARD or not self.yardstick.sees_paulis
        protocol = Protocol(subject.protocol.name, trials[0].stage) if is_changed else subject.protocol
        return protocol, Query("logical", quantities)

    def _ending(self, stage: Stage) -> Ending:
        if not self.code:
            observables = stage.graph.observables
            name = "flipped" if self.is_all_checked else "undecoded"
            return Ending((), observables, any_flip(observables), f"{name}:{len(observables)}")
        decoding, scored = self.yardstick.decoding(self.code, stage), self.yardstick.scored
        score = decoding.score._replace(parities=scored(decoding.score.parities))
        key = f"decoded{len(decoding.logicals)}:{len(score.parities)}"
        pairs = len(self.yardstick.paulis(stage).free) // 2
        return Ending(scored(decoding.generators), scored(decoding.logicals), score, key, pairs)

    def _syndrome(self, trial: Trial, stage: Stage) -> tuple[Parity, ...]:
        detectors = untested_detectors(stage.graph)
        return (*detectors, *unchecked_heralds(stage.graph), *trial.ending(stage).stabilizers)

    def problem(self, subject: Subject, trial: Trial, stage: Stage, point: Point) -> Problem:
        """What a decoder is given on one history."""
        detectors: tuple[Parity, ...] = ()
        heralds: tuple[Parity, ...] = ()
        if isinstance(self.decoder, Decoder):
            detectors, heralds = self.decoder.columns(stage.graph)
        ending = trial.ending(stage)
        stabilizers, observables = tuple(ending.stabilizers), tuple(ending.observables)
        problem = Problem(
            stage.graph,
            subject.noise,
            point,
            detectors,
            heralds,
            stabilizers,
            observables,
            trial.side,
            ending.pairs,
        )
        knows_only_faults = isinstance(self.decoder, Decoder) and self.decoder.needs_fault_table
        if stage.graph.is_clifford or not knows_only_faults:
            return problem
        from q1sym.questions.failures.restating import in_terms_of_faults  # Late: it needs the contraction.

        return in_terms_of_faults(problem)

    def built_at(self, subject: Subject, decoder: Decoder, point: Point | None) -> Point:
        """The values for which the decoder is built."""
        values = dict.fromkeys(sorted(subject.symbols), decoder.formula_rate) if point is None else point
        return values if self.decoder_p is None else {**values, "p": self.decoder_p}

    def scores(self, subject: Subject, trial: Trial, stage: Stage, point: Point | None) -> list[Scored]:
        """The failure on one history and, if there are several observables, that of each."""
        count = len(self.observables)
        if isinstance(self.decoder, Decoder):
            problem = self.problem(subject, trial, stage, self.built_at(subject, self.decoder, point))
            judge, every = self.decoder.judge(problem), (1 << len(problem.observables)) - 1
            whole, *each = (
                Score(problem.parities, functools.partial(judge.failures, chosen), self.decoder.seconds)
                for chosen in (every, *(1 << index for index in range(count)))
            )
            built = "" if self.decoder_p is None else f"@{self.decoder_p}"
            sizes = f"{len(problem.heralds)}/{len(problem.observables)}:{len(problem.parities)}"
            variant = judge.variant + ("+restated" if problem.restated else "")
            key, pairs = f"{self.decoder.name}{variant}{built}/{sizes}", problem.pairs
        else:
            _, observables, whole, key, pairs = trial.ending(stage)
            if self.decoder is Discard.DISCARD:
                whole, key = any_flip(observables), f"flipped:{len(observables)}"
            each = [one_flip(observables, index) for index in range(count)]
        whole = infidelity_score(whole, pairs)
        scored = Scored(trial.name, key, whole, Bound.UPPER, labels=self.labels, top=2 if pairs else 1)
        details = (
            replace(
                scored,
                name="logical_by_observable",
                key=f"observable{index}",
                score=score,
                labels={**self.labels, "observable": self.observables[index]},
                is_detail=True,
            )
            for index, score in enumerate(each)
        )
        return [scored, *details] if count > 1 else [scored]

    def notes(self, subject: Subject) -> list[str]:
        """What the rate means."""
        decoding = self.yardstick.decoding(self.code, self.trials(subject)[0].stage) if self.code else None
        notes = [self._meaning(subject, decoding)]
        if not self.yardstick.sees_paulis:
            notes.append("The rate is the infidelity of the decoded state with that of a noiseless run.")
        if self.may_be_random:
            notes.append(
                caveat(
                    "A random observable counts as flipped if a fault, carried forwards as it is, inverts "
                    "it. That need not change how often each value is seen."
                )
            )
        if decoding and not decoding.clash and self.yardstick.sees_paulis:
            notes += self._notes_on_signs(subject.protocol.product)
        if decoding and decoding.clash:
            notes.append(
                f"The rows are the gauge generators of a subsystem code with "
                f"{counted(decoding.rank, 'stabilizer')}."
            )
        elif decoding and (encoded := len(subject.graph.outputs) - decoding.rank) > 1:
            notes.append(
                caveat(
                    f"The code has {counted(decoding.rank, 'independent stabilizer')} on "
                    f"{len(subject.graph.outputs)} qubits, so {encoded} qubits count as logical.",
                    "If some are gauge qubits of a subsystem code, their flips count as failures too: give "
                    f"the gauge generators, with {option('subsystem')}.",
                )
            )
        return notes

    def _notes_on_signs(self, stage: Stage) -> list[str]:
        """A row whose sign results decide has none that could contradict the file."""
        if not self.code or self.negative_rows is None:
            return []
        in_state = dict(zip(self.code, fixed_values(stage.graph, list(self.code.values()))))
        wrong = [name for name in self.code if in_state[name] == (name not in self.negative_rows)]
        more = f", like {counted(len(wrong) - 1, 'more row')}" if wrong[1:] else ""
        return [
            caveat(
                f"{name} has the other sign in the state that the circuit prepares{more}. Errors are counted "
                "from that state."
            )
            for name in wrong[:1]
        ]

    def _how_decoded(self, subject: Subject, last_seen: str) -> str:
        if not isinstance(self.decoder, Decoder):
            return caveat(
                "Runs with any syndrome are rejected too. Kept is the share of attempts that is left."
            )
        seen = "the unchecked detectors and any heralds" + (f", and {last_seen}" if last_seen else "")
        return f"The decoder sees {seen}. Its guess is {self.decoder.description}.{self._when_built(subject)}"

    def _meaning(self, subject: Subject, decoding: Decoding | None) -> str:
        if self.decoder:
            return self._how_decoded(subject, "the output's ideal syndrome" if decoding else "")
        if decoding:
            how = (
                "X and Z errors separately" if decoding.is_css else "whole errors, since the code is not CSS"
            )
            fixed = f"; the state is fixed by {counted(len(decoding.logicals), 'logical operator')}"
            return f"Ideal least-weight decoding of {how}{fixed if self.yardstick.sees_paulis else ''}."
        if self.is_undecoded:
            return caveat("Undecoded: some detectors are not post-selected, and no decoder uses them.")
        return "The logical rate is the chance that an observable is flipped in an accepted run."

    def _when_built(self, subject: Subject) -> str:
        if not isinstance(self.decoder, Decoder) or not self.is_tuned or not subject.symbols:
            return ""
        if self.decoder_p is not None:
            return f" It is built for p = {decimal_text(self.decoder_p)}."
        rate = decimal_text(self.decoder.formula_rate)
        return f" It is built for each value's own noise and, for a formula, with each symbol at {rate}."


@dataclass(frozen=True)
class Kept(Question):
    """The chance that one attempt is accepted, and has no syndrome."""

    failure: Failure

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        stages = [trial.stage for trial in replace(self.failure, is_only_syndrome=True).counted(subject)]
        kept = Quantity.product("kept", dict.fromkeys(stages, 1), headline=True)
        return Protocol(subject.protocol.name, stages[0]), with_loops_ended(Query("rate", [kept]))
