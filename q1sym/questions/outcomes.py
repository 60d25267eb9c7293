"""The question of how often an attempt passes its checks and shows some given results."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from q1sym.base.errors import InputError
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.circuit.fault_table import require_clifford
from q1sym.protocol.circuit_stage import CircuitStage
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.query import Quantity, Query
from q1sym.questions.asking.options import Options, refuse_given
from q1sym.questions.asking.request import Question
from q1sym.questions.asking.subject import Subject


@dataclass(frozen=True, eq=False)
class WantedResults(Question):
    """`results` are numbered in the graph of one whole attempt, and `values` as the user names them."""

    results: Mapping[int, bool]
    values: Mapping[str, bool]

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        from q1sym.build.branches.conditions import showing  # Late: it needs Stim.

        whole = CircuitStage(subject.protocol.name, replace(subject.graph, observables=()))
        stage = showing(whole, "the outcome", self.results, (), True)
        labels = {"outcome": ",".join(f"{name}={int(value)}" for name, value in self.values.items())}
        rate = Query("rate", [Quantity.product("rate", {stage: 1}, labels=labels, headline=True)])
        return Protocol(subject.protocol.name, stage), rate

    def notes(self, subject: Subject) -> list[str]:
        return [
            "The rate is the chance that one attempt passes its checks and shows the outcome. Parities of "
            "the outcome's results alone are no checks."
        ]


def read_outcome(subject: Subject, options: Options) -> WantedResults:
    """The outcome that the last circuit was read with."""
    refuse_given(options, ["budget", "factory_size"], "does not apply to an outcome. Leave one of them out.")
    subject.require_one_history("an outcome's attempt")
    require_clifford(subject.graph)
    file = subject.files[-1]
    if max(file.draft.record[place] for place in file.outcome) >= len(file.graph.recorders):
        raise InputError(f"the outcome names a result that {option('drop_readout')} drops. Drop fewer.")
    before = len(subject.graph.recorders) - len(file.graph.recorders)
    results = {before + file.draft.record[place]: value for place, value in file.outcome.items()}
    return WantedResults(results, {f"m{place}": value for place, value in file.outcome.items()})
