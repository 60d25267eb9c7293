"""The question of 1 less the fidelity of an accepted output with the noiseless one."""

from collections.abc import Sequence
from dataclasses import dataclass

from q1sym.base.numbers import Point
from q1sym.base.records.results import Bound
from q1sym.circuit.circuit import Parity
from q1sym.circuit.codes.overlap import infidelity_score
from q1sym.circuit.scores import any_flip
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.means import Scored
from q1sym.protocol.queries.query import Chance, Event, Number, Quantity, Query, means_of
from q1sym.protocol.stage import FlatStage, Stage, StricterStage
from q1sym.questions.asking.request import Question
from q1sym.questions.asking.subject import Subject

_MOST_OPEN_STABILIZERS = 10


def _paulis(stage: Stage) -> tuple[Sequence[Parity], Sequence[Parity]]:
    """The parities of the output's stabilizers, and the Bell results of the qubits that those leave free."""
    if stage.is_clifford:
        return stage.stabilizers, ()
    from q1sym.questions.fidelity.comparison import by_results, measured_on  # Late: it needs the contraction.

    _, stabilizers, logicals = measured_on(stage)
    return by_results(stabilizers), by_results(logicals)


def _stabilizers(stage: Stage) -> Sequence[Parity]:
    return _paulis(stage)[0]


def _scored(stabilizers: Sequence[Parity], logicals: Sequence[Parity]) -> list[Scored]:
    score = infidelity_score(any_flip([*stabilizers, *logicals]), len(logicals) // 2)
    key = f"infidelity{len(logicals)}:{len(score.parities)}"
    return [Scored("infidelity", key, score, Bound.UPPER, top=2 if logicals else 1)]


@dataclass(frozen=True)
class Infidelity(Question):
    """An exact sum cannot leave many stabilizers open. If it `may_check` them, it does so instead."""

    may_check: bool

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        protocol, stage = subject.protocol, subject.protocol.product
        if not stage.is_clifford:
            from q1sym.questions.fidelity.comparison import compared

            stage = compared(stage)
            protocol = Protocol(protocol.name, stage)
        if self.may_check and len(_stabilizers(stage)) > _MOST_OPEN_STABILIZERS:
            return Protocol(protocol.name, FlatStage(stage)), Query("residual", [_by_checks(stage)])
        means = means_of(stage, lambda own: _scored(*_paulis(own)), is_local=stage.is_clifford)
        return protocol, Query("residual", means)


def _by_checks(stage: Stage) -> Quantity:
    stricter = StricterStage(stage, _stabilizers)
    accepted, unflipped = Event(FlatStage(stage) if stage.inputs else stage), Event(stricter)
    of_free_qubits: Sequence[Event] = ()
    if _paulis(stage)[1]:
        of_free_qubits = means_of(stricter, lambda own: _scored((), _paulis(own)[1]), is_local=False)[
            0
        ].events
    left = [Event(one.stage, one.scoring, one.mean) for one in of_free_qubits]

    def combine(chance: Chance) -> Number:
        return 1 - (chance(unflipped) - sum(map(chance, left))) / chance(accepted)

    return Quantity("infidelity", [accepted, unflipped, *left], combine, headline=True)
