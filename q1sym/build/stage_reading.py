"""One declared circuit, with its branches, as a stage."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import networkx as nx

from q1sym.base.errors import InputError
from q1sym.build.amendments import read_outcome, unfit_outcome
from q1sym.build.branches.conditions import conditioned_ways
from q1sym.build.branches.ways import Way, ways_through
from q1sym.build.circuit_file import CircuitFile, Surroundings
from q1sym.build.draft import Draft
from q1sym.build.fixed import FixedProducts, by_fault_table
from q1sym.build.graphs.reading import read_graph
from q1sym.build.loading import Loader, errors_of
from q1sym.build.options import FileOptions
from q1sym.build.retries import exits_on, loops_in
from q1sym.build.selection import Decoded
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.noise.disturbances import Leak, Loss
from q1sym.circuit.noise.models import Noise
from q1sym.formats.files.stages import Branch
from q1sym.formats.stim.file_rates import FileRates
from q1sym.formats.stim.tag_symbols import Symbols
from q1sym.protocol.branching import BranchingStage
from q1sym.protocol.circuit_stage import CircuitStage, entering_from
from q1sym.protocol.stage import Stage


class ReadStage(NamedTuple):
    """A stage, and a file for each of its ways."""

    stage: Stage
    files: tuple[CircuitFile, ...]
    notes: list[str]

    @property
    def is_undecoded(self) -> bool:
        """Whether it has detectors that nothing uses."""
        return any(file.undecoded for file in self.files)


@dataclass(frozen=True)
class StageReader:
    """Reads circuits with these `keys`.

    If the noise model `is_shared` with other circuits, a file with noise of its own is exempt from it.
    What is `decoded` is not post-selected, unless the keys say so. Other stages take one that `is_input`.
    """

    keys: Mapping[str, Any]
    noise: Noise | None
    symbols: Symbols
    is_shared: bool = False
    decoded: Decoded = Decoded.NOTHING
    name: str | None = None
    inputs: tuple[Stage, ...] = ()
    tries: int | None = None
    is_input: bool = False

    def read(self, source: Any, branches: Sequence[Branch] = ()) -> ReadStage:
        """The stage of a file, a `stim.Circuit` or a graph."""
        name, draft, options = self._drafted(source, branches)
        surroundings = Surroundings(
            options, draft, self.noise, entering_from(self.inputs), self.decoded, self.inputs
        )
        ways = ways_through(draft)
        if options.outcome is not None:
            longest = max(len(way.draft.record) for way in ways)
            with errors_of(name):
                if not read_outcome(options.outcome, longest):
                    raise unfit_outcome(options.outcome, longest)
        files = [self._file(name, way, surroundings) for way in ways]
        if len({file.keeps_noise for file in files}) > 1:
            raise InputError(
                f"a branch has noise of its own, but {name} has none. Give noise in both, or in neither."
            )
        stages = [self._stage(name, file) for file in files]
        if len(ways) == 1:
            return ReadStage(self._finished(name, stages[0]), (files[0],), files[0].notes)
        with errors_of(name):
            chosen = conditioned_ways(ways, stages)
        guarded = Circuit(
            tuple(draft.components), chosen[0].stage.own.outputs, entering=surroundings.entering
        )
        stage = BranchingStage(tuple(self._finished(name, one.stage) for one in chosen), self.tries, guarded)
        files = [files[one.number] for one in chosen]
        note = f"It has {len(files)} paths through its branches. {self._what_is_checked(draft)}"
        return ReadStage(stage, tuple(files), [*files[0].reading_notes, note])

    def _drafted(self, source: Any, branches: Sequence[Branch]) -> tuple[str, Draft, FileOptions]:
        only_marked = self.decoded is Decoded.UNMARKED
        may_leak = any(one.disturbance_kinds & {Leak, Loss} for one in (self.noise, *self.inputs) if one)
        if isinstance(source, nx.Graph):
            draft, options = read_graph(source, self.keys, self.symbols)
            draft.may_leak |= may_leak
            Loader(draft, options, self.noise, only_marked).add_to_graph("the graph", branches)
            return "the graph", draft, options
        options = FileOptions(**self.keys)
        draft = Draft(FileRates(self.symbols, options.scale), may_leak)
        return Loader(draft, options, self.noise, only_marked).add_circuit(source, branches), draft, options

    def _file(self, name: str, way: Way, surroundings: Surroundings) -> CircuitFile:
        name = " + ".join([name, *way.files])
        with errors_of(name):
            exits = exits_on(way, surroundings.entering)
            return CircuitFile(name, way.draft, surroundings, functools.partial(self._fixed, way), exits)

    def _fixed(self, way: Way, graph: Circuit, parities: Sequence[Parity]) -> FixedProducts:
        """Beside non-Clifford gates, what is fixed depends on the inputs' whole circuits, and on the way."""
        if graph.is_clifford:
            return by_fault_table(graph, parities)
        from q1sym.build.branches.by_values import fixed_on_way  # Late: it needs the contraction.

        return fixed_on_way(CircuitStage("", graph, self.inputs), way.result_values, parities)

    def _stage(self, name: str, file: CircuitFile) -> CircuitStage:
        graph = _exempt(file.graph) if self.is_shared and not file.noise else file.graph
        loops = tuple(loops_in(file.draft, file.exits))
        return CircuitStage(
            self.name or name, graph, self.inputs, not file.has_detectors, tries=self.tries, loops=loops
        )

    def _finished(self, name: str, stage: CircuitStage) -> CircuitStage:
        if stage.is_clifford or not (self.is_input or self.inputs):
            return stage
        from q1sym.build.branches import by_values  # Late: it needs the contraction.

        with errors_of(name):
            by_values.require_settled_signs(stage)
        return by_values.wanting_likelier_values(stage) if self.is_input else stage

    def _what_is_checked(self, draft: Draft) -> str:
        if draft.detectors:
            return "Detectors that a branch tests are not post-selected."
        if self.decoded is Decoded.UNMARKED:
            return "The decoder gets the fixed parities of each."
        if draft.checked is not None:
            return "Nothing is post-selected."
        return "On each, every fixed parity is post-selected, but for the results that a condition tests."


def _exempt(graph: Circuit) -> Circuit:
    """The graph with no noise from a model."""
    operations = {component.operation for component in graph.components}
    exempt = {operation: replace(operation, exempt=True) for operation in operations}
    components = (component._replace(operation=exempt[component.operation]) for component in graph.components)
    return replace(graph, components=tuple(components))
