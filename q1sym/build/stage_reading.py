"""One declared circuit, with its branches, as a stage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import networkx as nx

from q1sym.base.errors import InputError
from q1sym.build import conditions
from q1sym.build.amendments import names
from q1sym.build.circuit_file import CircuitFile, Parsing, load
from q1sym.build.graph_reading import read_graph
from q1sym.build.selection import Decoded
from q1sym.build.ways import ways_through
from q1sym.circuit.circuit import Circuit
from q1sym.circuit.noise.models import Noise
from q1sym.formats.files.stages import Branch
from q1sym.formats.program import Program
from q1sym.formats.stim.tag_symbols import Symbols
from q1sym.protocol.branching import BranchingStage
from q1sym.protocol.circuit_stage import CircuitStage, entering_from
from q1sym.protocol.stage import Stage


class ReadStage(NamedTuple):
    """A stage, and a file for each of its variants.

    It `is_undecoded` if it has detectors that nothing uses.
    """

    stage: Stage
    files: tuple[CircuitFile, ...]
    notes: list[str]
    is_undecoded: bool


@dataclass(frozen=True)
class StageReader:
    """Reads circuits with these `keys`.

    If the noise model `is_shared` with other circuits, a file with noise of its own is exempt from it.
    What is `decoded` is not post-selected, unless the keys say so.
    """

    keys: Mapping[str, Any]
    noise: Noise | None
    symbols: Symbols
    is_shared: bool = False
    decoded: Decoded = Decoded.NOTHING
    name: str | None = None
    inputs: tuple[Stage, ...] = ()
    tries: int | None = None

    def read(self, source: Any, branches: Sequence[Branch] = ()) -> ReadStage:
        """The stage of a file, a `stim.Circuit` or a graph."""
        keys = dict(self.keys)
        native, is_si1000 = (
            names("native", keys.pop("native", None)),
            bool(self.noise and self.noise.is_si1000),
        )
        parsing = Parsing(keys.pop("ignore_tags", False), native, is_si1000)
        if isinstance(source, nx.Graph):
            if branches:
                raise InputError("branches follow a file or a stim.Circuit, but this is a graph. Export it.")
            draft, implied = read_graph(source, keys, self.symbols)
            return self._plain(self._file("the graph", draft, implied))
        name, program = load(source, parsing)
        if branches:
            return self._with_branches(name, program, keys, branches, parsing)
        if program.assumptions:
            return self._with_conditions(name, program, keys)
        return self._plain(self._file(name, program, keys))

    def _file(self, name: str, source: Any, keys: Mapping[str, Any]) -> CircuitFile:
        return CircuitFile(
            name,
            source,
            self.noise,
            self.symbols,
            entering=entering_from(self.inputs),
            decoded=self.decoded,
            **keys,
        )

    def _stage(self, file: CircuitFile, name: str, is_shared: bool) -> CircuitStage:
        graph = _exempt(file.graph) if is_shared and not file.noise else file.graph
        return CircuitStage(self.name or name, graph, self.inputs, not file.has_detectors, tries=self.tries)

    def _plain(self, file: CircuitFile) -> ReadStage:
        stage = self._stage(file, file.name, self.is_shared)
        return ReadStage(stage, (file,), file.notes, file.undecoded)

    def _with_branches(
        self, name: str, program: Program, keys: dict[str, Any], branches: Sequence[Branch], parsing: Parsing
    ) -> ReadStage:
        if keys.get("flags") is not None:
            raise InputError("flags cannot follow branches. Measure them in the circuit's file.")
        ways = ways_through(
            program, keys.pop("postselect", None), branches, parsing, self.decoded is Decoded.UNMARKED
        )
        files = {}
        for index in sorted(range(len(ways)), key=lambda index: len(ways[index].branches)):
            way = ways[index]  # The shortest are read first, so that a mistake is named with its own file.
            own_keys = {**keys, "postselect": sorted(way.postselect, key=str)}
            files[index] = self._file(" + ".join([name, *way.branches]), way.program, own_keys)
        if len({file.keeps_noise for file in files.values()}) > 1:
            raise InputError(
                f"a branch has noise of its own, but {name} has none. Give noise in both, or in neither."
            )
        chosen = {
            file: conditions.by_detectors(
                self._stage(file, name, self.is_shared), ways[index], file.unchecked_numbers
            )
            for index, file in files.items()
        }
        is_undecoded = any(set(file.unchecked_numbers) - ways[index].tested for index, file in files.items())
        return self._branching(chosen, "Detectors that a branch tests are not post-selected.", is_undecoded)

    def _with_conditions(self, name: str, program: Program, keys: dict[str, Any]) -> ReadStage:
        programs = [program, *program.others]
        infers_checks = str(keys.get("postselect", "all")).strip().lower() == "all"
        chosen = {}
        for own in programs:
            file = self._file(name, own, {**keys, "postselect": "none"} if infers_checks else keys)
            try:
                chosen[file] = conditions.by_results(
                    self._stage(file, name, self.is_shared), own, infers_checks
                )
            except InputError as error:
                raise type(error)(f"{name}: {error}") from None
        if self.decoded is Decoded.UNMARKED:
            unchecked = {file: _unchecked(one) for file, one in chosen.items()}
            return self._branching(unchecked, "The decoder gets the fixed parities of each.", True)
        note = "On each, every fixed parity is post-selected, but for the results that a condition tests."
        return self._branching(
            chosen, note if infers_checks else "Nothing is post-selected.", not infers_checks
        )

    def _branching(
        self, chosen: Mapping[CircuitFile, conditions.Chosen], note: str, is_undecoded: bool
    ) -> ReadStage:
        files = sorted(chosen, key=lambda file: chosen[file].trigger is not None)
        stage = BranchingStage(conditions.in_one_frame([chosen[file] for file in files]), self.tries)
        notes = [*files[0].reading_notes, f"It has {len(files)} paths through its branches. {note}"]
        return ReadStage(stage, tuple(files), notes, is_undecoded)


def _unchecked(chosen: conditions.Chosen) -> conditions.Chosen:
    """The way, with its checks left to a decoder."""
    own = replace(chosen.stage.own, checks=(), detectors=chosen.stage.own.checks)
    return chosen._replace(stage=replace(chosen.stage, own=own))


def _exempt(graph: Circuit) -> Circuit:
    """The graph with no noise from a model."""
    operations = {component.operation for component in graph.components}
    exempt = {operation: replace(operation, exempt=True) for operation in operations}
    components = (component._replace(operation=exempt[component.operation]) for component in graph.components)
    return replace(graph, components=tuple(components))
