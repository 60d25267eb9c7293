"""The question of how often an attempt passes its checks and shows some given results."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace

from q1sym.base.errors import InputError
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Circuit
from q1sym.protocol.branching import BranchingStage
from q1sym.protocol.circuit_stage import CircuitStage, parts_of
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.query import Quantity, Query
from q1sym.protocol.stage import Stage, require_few_histories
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
        from q1sym.build.branches.outcomes import history_showing  # Late: it needs Stim.

        require_few_histories(protocol.product)
        qubit_numbers: dict[Hashable, int] = {}
        for number, wanted in self.by_way.items():
            for history in protocol.product.ways[number].histories:
                graph = history.stage.graph
                if protocol.has_branches:
                    graph = _renumbered(history.stage, qubit_numbers)
                yield history_showing(protocol.name, graph, history, wanted)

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
