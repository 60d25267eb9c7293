"""A decoding problem as Stim's detector error models: one for each pattern of heralds."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import stim

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, to_bits, to_words
from q1sym.base.numbers import Point
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.components import Component, measurement
from q1sym.circuit.declarations import DeclaredError, declared_places
from q1sym.circuit.fault_table import FaultTable, Site
from q1sym.circuit.paulis import LETTERS, PAULIS, Y
from q1sym.decoders.decoder import Problem, unchecked_heralds
from q1sym.decoders.stand_in import Scrambles, Traces, with_pauli_noise
from q1sym.formats.stim.layout import Layout
from q1sym.formats.stim.writer import noisy_text


def _measured(graph: Circuit, parities: Sequence[Parity]) -> tuple[Circuit, list[Parity]]:
    """The graph with each parity's Pauli measured at its end without noise, and the parities of results."""
    components, results, found = list(graph.components), len(graph.recorders), []
    step = max(component.step for component in components)
    for parity in parities:
        if places := list(gf2.bits(parity.x | parity.z)):
            letters = "".join(LETTERS[parity.x >> at & 1 | (parity.z >> at & 1) << 1] for at in places)
            qubits = tuple(graph.outputs[at] for at in places)
            components.append(
                Component(replace(measurement(letters), exempt=True), qubits, step=step, result=results)
            )
            parity, results = Parity(parity.results | 1 << results), results + 1
        found.append(parity)
    return replace(graph, components=tuple(components)), found


class _Fired(NamedTuple):
    """What follows when a herald fires.

    It and its likeliest Pauli flip the detectors and observables of `shift`, also by way of feedback.
    It `is_plain` if neither flips any. `others` are the chances of X, Y and Z on top of that Pauli.
    """

    shift: int = 0
    others: Sequence[float] = ()
    is_plain: bool = True


def _fired_at(site: Site, point: Point) -> _Fired:
    chances = {fault: fraction_at(rate, point) for fault, rate in site.channel.faults}
    if not (total := sum(chances.values())):
        return _Fired()
    likeliest = max(chances, key=chances.__getitem__)
    others = [float(chances.get(likeliest ^ pauli, 0) / total) for pauli in PAULIS]
    shift = site.effect(likeliest)
    return _Fired(shift, others, is_plain=not shift and not site.effect(likeliest & Y))


class ErrorModels:
    """The models' detectors are the graph's checks, its triggers, and the syndrome without the heralds.

    Those that a file declares come first, in its order and with its coordinates, as sinter has them.
    Keeping the checks lets a decoder know that they did not fire. What heralds make certain is no error of
    a model: it is the `shifts`, which are taken off the events and put on the guesses. Noise that is no Pauli
    noise has a stand-in.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._traces = with_pauli_noise(problem), Traces(problem)
        self._herald_columns = slice(len(problem.detectors), len(problem.detectors) + len(problem.heralds))
        graph = problem.graph
        every = (*problem.known.quiet, *problem.known.flipped, *problem.detectors, *problem.stabilizers)
        of_heralds = sum(herald.results for herald in problem.heralds)
        places = declared_places(graph.declared, [parity.results for parity in every], of_heralds)
        declared = sorted((place, column) for column, place in enumerate(places) if place is not None)
        others = [column for column, place in enumerate(places) if place is None]
        self._columns = [*(column for _, column in declared), *others]
        self._is_reordered = self._columns != sorted(self._columns)
        self._detectors = [every[column] for column in self._columns]
        self._coordinates = [graph.declared[place].coordinates for place, _ in declared]

    def layout_text(self, with_coordinates: bool) -> str:
        """What may change a decoder's guesses, but is no part of the circuit. It is empty if nothing does."""
        errors = self._problem.graph.declared_errors or ()
        splits = [error.parts for error in errors]
        found = [self._is_reordered and self._columns, with_coordinates and self._coordinates, splits]
        return repr(found) if any(found) else ""

    @functools.cached_property
    def _fired(self) -> dict[int, _Fired]:
        """By the result of each herald."""
        problem = self._problem
        found = dict.fromkeys(map(_result, problem.heralds), _Fired())
        for site in self._table.sites if found else ():
            if (result := site.component.result) in found:
                found[result] = _fired_at(site, problem.point)
        for result in found.keys() & self._traces.reports:
            shift = self._table.after[self._traces.reports[result].node][-1]
            found[result] = _Fired(shift, is_plain=not shift)
        return found

    @functools.cached_property
    def _table(self) -> FaultTable:
        problem = self._problem
        return FaultTable(problem.graph, problem.noise, self._detectors, problem.observables)

    @property
    def has_shifts(self) -> bool:
        """Whether any herald makes a flip certain, even one that feedback undoes."""
        return not all(fired.is_plain for fired in self._fired.values())

    def shifts(self, heralds: Sequence[int]) -> tuple[Array, Array]:
        """What these heralds flip: the packed detection events, and the observables."""
        shift, count = 0, len(self._detectors)
        for fired in itertools.compress(self._fired.values(), heralds):
            shift ^= fired.shift
        width = count + len(self._problem.observables)
        bits = to_bits(to_words([shift], width), width)[0]
        return np.packbits(bits[:count], bitorder="little"), bits[count:]

    @functools.cached_property
    def _circuit(self) -> stim.Circuit:
        problem, detectors = self._problem, self._detectors
        graph, parities = _measured(problem.graph, [*detectors, *problem.observables])
        graph = replace(graph, checks=tuple(parities[: len(detectors)]))
        observables = parities[len(detectors) :]
        layout = Layout(
            qubits=[],
            ticks=[],
            checks=[_head("DETECTOR", coordinates) for coordinates in self._coordinates],
            observables=[f"OBSERVABLE_INCLUDE({number})" for number in range(len(observables))],
        )
        return stim.Circuit(noisy_text(graph, problem.noise, problem.point, observables, layout))

    def heralds(self, syndromes: Array) -> Array:
        """The columns of some syndromes' bits that are heralds."""
        return syndromes[:, self._herald_columns]

    def events(self, syndromes: Array) -> Array:
        """The detection events of some syndromes' bits, packed as sinter has them."""
        quiet, flipped = self._problem.known
        known = np.repeat(np.array([0, 1], np.uint8), [len(quiet), len(flipped)])
        seen = np.delete(syndromes, self._herald_columns, axis=1) if self._problem.heralds else syndromes
        if len(known):
            seen = np.hstack([np.broadcast_to(known, (len(seen), len(known))), seen])
        return np.packbits(seen[:, self._columns] if self._is_reordered else seen, axis=1, bitorder="little")

    def given(self, heralds: Sequence[int]) -> stim.DetectorErrorModel:
        """The model of the runs with these heralds. As in sinter, it is decomposed if Stim can do that."""
        if (errors := self._problem.graph.declared_errors) is not None:
            return self._as_declared(errors)
        fired = {_result(herald) for herald, value in zip(self._problem.heralds, heralds) if value}
        reported = sorted(fired & self._traces.reports.keys())
        model = self._with(fired) if len(fired) > len(reported) else self._without_heralds.copy()
        for result in reported:
            model += self._of_reports[result]
        return model

    @functools.cached_property
    def _without_heralds(self) -> stim.DetectorErrorModel:
        return self._with(set())

    def _with(self, fired: set[int]) -> stim.DetectorErrorModel:
        """The model in which these heralded channels have struck, and no leak or loss is reported."""
        circuit = self._given(fired) if self._problem.heralds else self._circuit
        try:
            model = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
        except ValueError:
            model = circuit.detector_error_model(approximate_disjoint_errors=True)
        return model + self._unseen

    @functools.cached_property
    def _unseen(self) -> stim.DetectorErrorModel:
        """The leaks and losses that no herald reports, or only one that is no column of its own."""
        errors = self._scrambling(self._traces.unreported)
        hidden = {*map(_result, unchecked_heralds(self._problem.graph))} - self._fired.keys()
        for result in sorted(hidden & self._traces.reports.keys()):
            node, chance, scrambles = self._traces.reports[result]
            errors += [(chance, self._table.after[node][-1]), *self._scrambling(scrambles, chance)]
        return self._model_of(errors)

    @functools.cached_property
    def _of_reports(self) -> dict[int, stim.DetectorErrorModel]:
        reports = self._traces.reports
        return {result: self._model_of(self._scrambling(reports[result].scrambles)) for result in reports}

    def _scrambling(self, scrambles: Scrambles, share: float = 1.0) -> list[tuple[float, int]]:
        """For each wire, the chances and effects of the two of its Paulis that flip the least."""
        errors = []
        for wire, chance in scrambles.items():
            lightest = sorted(gf2.span(wire.effects(self._table))[1:], key=int.bit_count)[:2]
            errors += [(min(share * chance, 1.0) / 2, effect) for effect in set(lightest)]
        return errors

    def _model_of(self, errors: Sequence[tuple[float, int]]) -> stim.DetectorErrorModel:
        count, lines = len(self._detectors), []
        for chance, effect in errors:
            targets = (f"D{bit}" if bit < count else f"L{bit - count}" for bit in gf2.bits(effect))
            lines += [f"error({chance!r}) {' '.join(targets)}"] if chance and effect else []
        return stim.DetectorErrorModel("\n".join(lines))

    def _as_declared(self, errors: Sequence[DeclaredError]) -> stim.DetectorErrorModel:
        """The user's own model, in which each detector and each observable is one result."""
        detectors = {_result(parity): f"D{number}" for number, parity in enumerate(self._detectors)}
        observables = {
            _result(parity): f"L{number}" for number, parity in enumerate(self._problem.observables)
        }
        names, lines = detectors | observables, []
        for rate, parts in errors:
            targets = " ^ ".join(" ".join(names[result] for result in part) for part in parts)
            lines.append(f"error({float(fraction_at(rate, self._problem.point))!r}) {targets}")
        for name, coordinates in itertools.zip_longest(detectors.values(), self._coordinates, fillvalue=()):
            lines.append(f"{_head('detector', coordinates)} {name}")
        lines += [f"logical_observable {name}" for name in observables.values()]
        return stim.DetectorErrorModel("\n".join(lines))

    def _given(self, fired: set[int]) -> stim.Circuit:
        results = (by.result for by in self._problem.graph.recorders if by.operation.kind == "noise")
        circuit = stim.Circuit()
        for item in self._circuit:
            if not item.name.startswith("HERALDED"):
                circuit.append(item)
                continue
            for target in item.targets_copy():
                circuit.append("MPAD", [0])
                if (result := next(results)) in fired and any(others := self._fired[result].others):
                    circuit.append("PAULI_CHANNEL_1", [target], others)
        return circuit


def _head(name: str, coordinates: Sequence[float]) -> str:
    return f"{name}({','.join(map(repr, coordinates))})" if coordinates else name


def _result(parity: Parity) -> int:
    return parity.results.bit_length() - 1
