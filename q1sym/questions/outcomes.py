"""The question of how often an attempt passes its checks and shows some given results."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace

from q1sym.base.errors import InputError
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Circuit, judged_in, wanting
from q1sym.protocol.branching import BranchingStage
from q1sym.protocol.circuit_stage import CircuitStage, Condition, parts_of
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.query import Quantity, Query
from q1sym.protocol.stage import History, Stage, require_few_histories
from q1sym.questions.asking.options import Options, refuse_given
from q1sym.questions.asking.request import Question
from q1sym.questions.asking.subject import Subject


@dataclass(frozen=True, eq=False)
class WantedResults(Question):
    """For each way of the last stage that can show them, the wanted values of its own results."""

    by_way: Mapping[int, Mapping[int, bool]]
    label: str

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        first, *others = self._attempts(subject.protocol)
        stage = BranchingStage((first, *others)) if others else first
        rate = Quantity.product("rate", {stage: 1}, labels={"outcome": self.label}, headline=True)
        return Protocol(subject.protocol.name, stage), Query("rate", [rate])

    def _attempts(self, protocol: Protocol) -> Iterator[CircuitStage]:
        """Each history as one circuit, in the runs that show the outcome."""
        require_few_histories(protocol.product)
        qubit_numbers: dict[Hashable, int] = {}
        for number, wanted in self.by_way.items():
            for history in protocol.product.ways[number].histories:
                graph = history.stage.graph
                if protocol.has_branches:
                    graph = _renumbered(history.stage, qubit_numbers)
                yield _showing(protocol.name, graph, history, wanted)

    def notes(self, subject: Subject) -> list[str]:
        return [
            "The rate is the chance that one attempt passes its checks and shows the outcome. Parities of "
            "the outcome's results alone are no checks."
        ]


def _renumbered(stage: Stage, numbers: dict[Hashable, int]) -> Circuit:
    """The stage's graph, in which a qubit has the same number on every history, as a sampler needs."""
    graph, new = stage.graph, dict[int, int]()
    own_qubits = ((route, one.qubits) for route, part in parts_of(stage) for one in part.own.components)
    for component, (route, qubits) in zip(graph.components, own_qubits):
        for flat, own in zip(component.qubits, qubits):
            if flat not in new:
                new[flat] = numbers.setdefault((route, own), len(numbers))
    components = (one._replace(qubits=tuple(map(new.__getitem__, one.qubits))) for one in graph.components)
    return replace(graph, components=tuple(components), outputs=())


def _showing(name: str, graph: Circuit, history: History, wanted: Mapping[int, bool]) -> CircuitStage:
    """The wanted results may be tied to random ones that choose the history, so all are asked for at once."""
    from q1sym.build.branches.conditions import showing  # Late: it needs Stim.

    choice, results = "; ".join(history.choices), dict[int, bool]()
    start = end = 0
    for _, part in parts_of(history.stage):
        start, end = end, end + len(part.own.recorders)
        results |= {
            start + result: value for result, value in (part.condition.results if part.condition else ())
        }
    agrees = [results.setdefault(start + result, value) == value for result, value in wanted.items()]
    whole = CircuitStage(name, replace(graph, observables=(), triggers=()))
    if not graph.is_clifford:  # Its sum is over values, so any result can be a check.
        checks = tuple(wanting(1 << result, value) for result, value in results.items())
        whole = replace(whole, own=replace(whole.own, checks=judged_in(graph, graph.checks)))
        share = history.share * all(agrees)
        return replace(whole, condition=Condition(choice, checks, judged_in(graph, graph.triggers), share))
    flips = [(trigger, True) for trigger in graph.triggers]
    return showing(whole, choice, results, flips, all(agrees) and history.share > 0)


def read_outcome(subject: Subject, options: Options) -> WantedResults:
    """The outcome that the last circuit was read with."""
    refuse_given(options, ["budget", "factory_size"], "does not apply to an outcome. Leave one of them out.")
    files = subject.every_file[-len(subject.protocol.product.ways) :]
    by_way = {}
    for number, file in enumerate(files):
        wanted = {file.draft.record[place]: value for place, value in file.outcome.items()}
        if max(wanted, default=-1) >= len(file.graph.recorders):
            raise InputError(f"the outcome names a result that {option('drop_readout')} drops. Drop fewer.")
        if wanted:
            by_way[number] = wanted
    named = next(file.outcome for file in files if file.outcome)
    return WantedResults(by_way, ",".join(f"m{place}={int(value)}" for place, value in named.items()))
