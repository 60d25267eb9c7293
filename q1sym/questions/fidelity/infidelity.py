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
from q1sym.questions.fidelity.yardsticks import Yardstick

_MOST_OPEN_STABILIZERS = 10


def _scored(stabilizers: Sequence[Parity], logicals: Sequence[Parity]) -> list[Scored]:
    score = infidelity_score(any_flip([*stabilizers, *logicals]), len(logicals) // 2)
    key = f"infidelity{len(logicals)}:{len(score.parities)}"
    return [Scored("infidelity", key, score, Bound.UPPER, top=2 if logicals else 1)]


@dataclass(frozen=True)
class Infidelity(Question):
    """An exact sum cannot leave many stabilizers open. If it `may_check` them, it does so instead."""

    yardstick: Yardstick
    may_check: bool

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        name, product = subject.protocol.name, subject.protocol.product
        stage = self.yardstick.applied(product)
        if self.may_check and len(self._stabilizers(stage)) > _MOST_OPEN_STABILIZERS:
            return Protocol(name, FlatStage(stage)), Query("residual", [self._by_checks(stage)])
        means = means_of(
            stage, lambda own: _scored(self._stabilizers(own), self._free(own)), self.yardstick.sees_paulis
        )
        return subject.protocol if stage is product else Protocol(name, stage), Query("residual", means)

    def _stabilizers(self, history: Stage) -> Sequence[Parity]:
        return self.yardstick.scored(self.yardstick.paulis(history).stabilizers)

    def _free(self, history: Stage) -> Sequence[Parity]:
        """The Bell results of the qubits that the stabilizers leave free."""
        return self.yardstick.scored(self.yardstick.paulis(history).free)

    def _by_checks(self, stage: Stage) -> Quantity:
        stricter = StricterStage(stage, self._stabilizers)
        accepted, unflipped = Event(FlatStage(stage) if stage.inputs else stage), Event(stricter)
        left: list[Event] = []
        if self._free(stage):
            (of_free_qubits,) = means_of(stricter, lambda own: _scored((), self._free(own)), is_local=False)
            left = [Event(one.stage, one.scoring, one.mean) for one in of_free_qubits.events]

        def combine(chance: Chance) -> Number:
            return 1 - (chance(unflipped) - sum(map(chance, left))) / chance(accepted)

        return Quantity("infidelity", [accepted, unflipped, *left], combine, headline=True)
