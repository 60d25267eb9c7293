"""Circuits and declared stages as protocols."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import networkx as nx

from q1sym.base.errors import InputError, LimitError, quoted
from q1sym.base.numbers import Point
from q1sym.circuit.graph import NOTHING_ENTERS, Entering, Graph, wire
from q1sym.circuit.noise import Noise
from q1sym.formats.circuit_file import CircuitFile, load
from q1sym.formats.graph_reading import read_graph
from q1sym.formats.program import MAX_COMPONENTS
from q1sym.formats.stage_file import Stage, in_order
from q1sym.protocols.circuit_stage import CircuitStage, entering_from
from q1sym.protocols.protocol import Protocol
from q1sym.results.notes import context, reworded

_READING_KEYS = ("postselect", "qubits", "drop_readout", "scale", "file_noise", "ignore_tags")
_FOR_EVERY_STAGE = ("scale", "file_noise", "ignore_tags")


class Reading(NamedTuple):
    """A protocol, the file of each of its stages, the noise model if one is used, and notes."""

    protocol: Protocol
    files: tuple[CircuitFile, ...]
    noise: Noise | None
    notes: list[str]


def _file(
    source: Any, keys: Mapping[str, Any], noise: Noise | None, values: Point | None, entering: Entering
) -> CircuitFile:
    keys = dict(keys)
    ignore_tags = keys.pop("ignore_tags", False)
    if not isinstance(source, nx.Graph):
        return CircuitFile(*load(source, ignore_tags), noise, values, entering=entering, **keys)
    draft, implied = read_graph(source, keys, values)
    return CircuitFile("the graph", draft, noise, values, entering=entering, **implied)


def read_circuit(source: Any, keys: Mapping[str, Any], noise: Noise | None, values: Point | None) -> Reading:
    """A circuit as a protocol of one stage."""
    file = _file(source, keys, noise, values, NOTHING_ENTERS)
    stage = CircuitStage(file.name, file.graph, (), not file.has_detectors)
    return Reading(Protocol(file.name, stage), (file,), file.noise, file.notes)


def _keys_of(stage: Stage, overrides: Mapping[str, Any], is_last: bool) -> dict[str, Any]:
    declared = {key: getattr(stage, key) for key in _READING_KEYS}
    stated = {key: value for key, value in declared.items() if value is not None and value is not False}
    return stated | {key: value for key, value in overrides.items() if is_last or key in _FOR_EVERY_STAGE}


def _exempt(graph: Graph) -> Graph:
    """The graph with no noise from a model."""
    operations = {component.operation for component in graph.components}
    exempt = {operation: replace(operation, exempt=True) for operation in operations}
    components = (component._replace(operation=exempt[component.operation]) for component in graph.components)
    return replace(graph, dag=wire(components))


def read_protocol(
    name: str, declared: Sequence[Stage], keys: Mapping[str, Any], noise: Noise | None, values: Point | None
) -> Reading:
    """Stages as a protocol. Of the `keys`, those about checks and outputs go to the last stage alone."""
    ordered, unused = in_order(declared)
    files: dict[str, CircuitFile] = {}
    stages: dict[str, CircuitStage] = {}
    sizes: dict[str, int] = {}
    for stage in ordered:
        inputs = [stages[supplier] for supplier in stage.input_names]
        try:
            sizes[stage.name] = sum(sizes[supplier] for supplier in stage.input_names)
            _require_size(sizes[stage.name])
            stage_keys = _keys_of(stage, keys, stage is ordered[-1])
            file = files[stage.name] = _file(stage.circuit, stage_keys, noise, values, entering_from(inputs))
            if stage is not ordered[-1] and not file.graph.outputs:
                raise InputError(
                    f"{file.name} measures every qubit, so it leaves no state for the next stage."
                )
        except InputError as error:
            raise type(error)(f"stage {quoted(stage.name)}: {error}") from None
        sizes[stage.name] += len(file.graph.components)
        graph = file.graph if file.noise else _exempt(file.graph)
        stages[stage.name] = CircuitStage(stage.name, graph, inputs, not file.has_detectors)
    model = next((file.noise for file in files.values() if file.noise), None)
    protocol = Protocol(name, stages[ordered[-1].name])
    return Reading(protocol, tuple(files.values()), model, _notes(ordered, files, unused))


def _require_size(components: int) -> None:
    if components > MAX_COMPONENTS:
        raise LimitError(
            f"its inputs take {components} operations in all, but the limit is {MAX_COMPONENTS}. "
            "Use fewer copies."
        )


def _notes(ordered: Sequence[Stage], files: Mapping[str, CircuitFile], unused: Sequence[str]) -> list[str]:
    described = (
        f"{stage.name} ({', '.join(dict.fromkeys(stage.input_names))})" if stage.inputs else stage.name
        for stage in ordered
    )
    notes: list[str] = [context(f"Stages, with their suppliers: {', '.join(described)}.")]
    if unused:
        notes.append(f"The last stage does not need {', '.join(unused)}, so that is left out.")
    checks_anything = any(file.graph.checks for file in files.values())
    stages_of_note: dict[str, list[str]] = {}
    for name, file in files.items():
        is_expected = checks_anything and not file.graph.checks and not file.has_detectors
        for note in file.reading_notes if is_expected else file.notes:
            stages_of_note.setdefault(note, []).append(name)
    for note, names in stages_of_note.items():
        notes.append(note if len(names) == len(files) else reworded(note, f"{note} ({', '.join(names)})"))
    return notes
