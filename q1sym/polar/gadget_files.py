"""A user's circuit as a gadget, once it is shown to measure what it should and to disturb nothing else."""

from pathlib import Path
from typing import Any

import stim

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError, LimitError
from q1sym.build.branches.ways import ways_through
from q1sym.build.circuit_file import CircuitFile, Surroundings
from q1sym.build.draft import Draft
from q1sym.build.loading import Loader, errors_of
from q1sym.build.options import FileOptions
from q1sym.build.schedule import as_written
from q1sym.build.selection import Decoded
from q1sym.circuit.circuit import Circuit, Entering
from q1sym.circuit.components import Component
from q1sym.circuit.fault_table import FaultTable, require_clifford
from q1sym.circuit.paulis import anticommute, pauli_mask
from q1sym.formats.stim.file_rates import FileRates
from q1sym.formats.stim.tag_symbols import Symbols
from q1sym.formats.stim.writer import stim_text
from q1sym.polar.gadgets import DATA, Gadget, GadgetFile, gadget

MAX_GADGET_SIZE = 100
"""The most components, and the most steps."""
_KEPT = {"ZZ": ("ZI", "IZ", "XX"), "XX": ("XI", "IX", "ZZ")}
"""Generators of the Paulis that commute with each measured operator."""
_KINDS = ("reset", "gate", "measure", "feedback")


def read_gadget(source: Any, kind: str) -> GadgetFile:
    """The measurement of ZZ or XX in a circuit of any form."""
    options, draft = FileOptions(), Draft(FileRates(Symbols(), None))
    name = Loader(draft, options, None, False).add_circuit(source, ())
    with errors_of(f"the {kind} gadget {name}" if draft.sources else f"the {kind} gadget"):
        _require_plain(draft)
        surroundings = Surroundings(
            FileOptions(qubits=DATA), draft, None, Entering(len(DATA)), Decoded.NOTHING
        )
        graph = CircuitFile(name, ways_through(draft)[0].draft, surroundings).graph
        require_clifford(graph)
        outcome = _outcome(graph, kind)
        _require_undisturbed(graph, kind)
        found = _in_steps(graph, kind, outcome)
    return GadgetFile(found, name, tuple(map(Path, draft.sources)))


def _require_plain(draft: Draft) -> None:
    if len(draft.components) > MAX_GADGET_SIZE or any(one.step > MAX_GADGET_SIZE for one in draft.components):
        raise LimitError(
            f"it has over {MAX_GADGET_SIZE} operations or steps, which is the limit. Shorten it."
        )
    if draft.noisy or any(one.operation.kind == "noise" for one in draft.components):
        raise InputError("it has noise of its own, but a factory's noise is that of its model. Remove it.")
    if len(ways_through(draft)) > 1 or any(program.retries for program in draft.programs):
        raise InputError(
            "it has branches or a loop, but a gadget is one fixed circuit. Condition only Paulis."
        )
    used = {qubit for one in draft.components if one.operation.kind in _KINDS for qubit in one.qubits}
    if not used.issuperset(DATA):
        raise InputError("it must act on the data qubits 0 and 1. Number its ancillas from 2.")


def _outcome(graph: Circuit, kind: str) -> int:
    """The parity of results that gives the measured value: the file's observable, or else the earliest."""
    measured = pauli_mask(kind)
    table = FaultTable(graph, None, graph.results)
    on_inputs = [effect for qubit in DATA for effect in table.inputs[qubit]]
    harmless = [
        gf2.combine(table.after[node], component.operation.pauli)
        for node, component in enumerate(graph.components)
        if component.operation.kind in ("reset", "measure")
    ]
    # What flips each result: first the errors on the inputs, and then the Paulis that change no state.
    flipped_by = gf2.transpose([*on_inputs, *harmless], len(graph.results))
    wanted = sum(anticommute(1 << bit, measured) << bit for bit in range(len(on_inputs)))
    if graph.observables:
        if len(graph.observables) > 1 or gf2.combine(flipped_by, graph.observables[0].results) != wanted:
            raise InputError(
                f"its observable must be the value of {kind} on qubits 0 and 1, but is not. Correct it, or "
                "leave it out."
            )
        return graph.observables[0].results
    last = 1 << len(flipped_by)
    for choice in gf2.dependencies([*flipped_by, wanted]):
        if choice & last:
            return choice ^ last
    raise InputError(
        f"no parity of its results is the value of {kind} on qubits 0 and 1, so it measures something else. "
        "Check its gates and the bases of its ancillas."
    )


def _require_undisturbed(graph: Circuit, kind: str) -> None:
    """Every Pauli that commutes with the measured one must leave as it came, with its sign."""
    circuit = stim.Circuit(stim_text(graph, lambda _: (), {}, ()))
    for pauli in _KEPT[kind]:
        if not circuit.has_flow(stim.Flow(f"{pauli} -> {pauli}")):
            raise InputError(
                f"it disturbs the data: {pauli} on qubits 0 and 1 commutes with {kind}, but is not kept. "
                f"Measure nothing but {kind}, and undo whatever else it does to them."
            )


def _in_steps(graph: Circuit, kind: str, outcome: int) -> Gadget:
    """The gadget, with its steps, ancillas and results numbered in order, and nothing else of its file."""
    used = [one for one in graph.components if one.operation.kind in _KINDS]
    if len(used) < len(graph.components):
        raise InputError("it may hold only resets, gates, measurements and Paulis that results control.")
    used.sort(key=lambda one: one.step)
    start = min(one.step for one in used if one.operation.takes_time) - 1
    results = [one.result for one in used if one.result is not None]
    components = tuple(
        Component(
            as_written(one),
            tuple(map(graph.qubits.index, one.qubits)),
            step=max(1, one.step - start),
            result=None if one.result is None else results.index(one.result),
            control=None if one.control is None else results.index(one.control),
            inverted=one.inverted,
            shares_step=one.shares_step,
        )
        for one in used
    )
    moved = [1 << results.index(result) for result in range(len(results))]
    flags = gf2.Basis(gf2.combine(moved, check.results) for check in graph.checks).vectors
    return gadget(pauli_mask(kind), components, gf2.combine(moved, outcome), tuple(flags))
