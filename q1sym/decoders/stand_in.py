"""Pauli noise that stands in for any other, for a decoder that knows only faults.

Rotations, damping and misreadings are twirled. A leak or a loss becomes independent scrambles of all the
wires that it may reach, with chances that are right to first order, given the herald that first reports it.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from q1sym.base.algebra.expressions import fraction_at
from q1sym.base.bits import gf2
from q1sym.circuit.components import Component
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.disturbances import (
    CONTACT_GATES,
    Contact,
    Disturbance,
    Herald,
    Leak,
    Loss,
    Relax,
    Reload,
    Transfer,
)
from q1sym.circuit.undisturbed import NO_NOISE, undisturbed
from q1sym.decoders.decoder import Problem

_MOST_TOLD_BITS = 8


def with_pauli_noise(problem: Problem) -> Problem:
    """The problem of the runs in which nothing leaks or is lost, with other disturbances twirled."""
    if not problem.graph.disturbance_kinds(problem.noise):
        return problem
    return replace(problem, graph=undisturbed(problem.graph, problem.noise), noise=NO_NOISE)


class Exit(NamedTuple):
    """The wire that leaves a node at the `place` of one of its operands."""

    node: int
    place: int

    def effects(self, table: FaultTable) -> tuple[int, int]:
        """What X and Z on it flip."""
        of_x, of_z = table.after[self.node][2 * self.place : 2 * self.place + 2]
        return of_x, of_z


Scrambles = defaultdict[Exit, float]
"""The chance that each wire is scrambled."""


class Report(NamedTuple):
    """A herald's node, the chance that it is the first to report a leak or a loss, and what it then tells."""

    node: int
    chance: float
    scrambles: Scrambles


class _Mark:
    """One qubit's leak, or its loss.

    `unreported` is the chance that it is there and no herald has said so, and `trail` the chance that it has
    then scrambled each wire. `reported` is the chance that it is still there, given each herald that fired.
    """

    def __init__(self) -> None:
        self.unreported = 0.0
        self.trail: Scrambles = defaultdict(float)
        self.reported: defaultdict[int, float] = defaultdict(float)

    def split(self, share: float) -> "_Mark":
        """A copy with a share of each chance."""
        part = _Mark()
        part.add(self, share)
        return part

    def add(self, other: "_Mark", share: float) -> None:
        """Take on a share of another's chances."""
        if not share:
            return
        self.unreported += share * other.unreported
        for wire, chance in other.trail.items():
            self.trail[wire] += share * chance
        for result, chance in other.reported.items():
            self.reported[result] += share * chance


class Traces:
    """The scrambles that leaks and losses leave: the `unreported` ones, and `reports` by their results."""

    def __init__(self, problem: Problem) -> None:
        self.unreported: Scrambles = defaultdict(float)
        self.reports: dict[int, Report] = {}
        self._leaks, self._losses = defaultdict[int, _Mark](_Mark), defaultdict[int, _Mark](_Mark)
        graph = problem.graph
        if graph.disturbance_kinds(problem.noise).isdisjoint({Leak, Loss}):
            return
        for node, component in enumerate(graph.components):
            self._operate(node, component)
            for noise in graph.noise_after(node, problem.noise):
                if not isinstance(noise, Channel):
                    rates = [float(fraction_at(rate, problem.point)) for rate in noise.parameters.values()]
                    self._disturb(node, component, noise, rates[0] if rates else 1.0)
        for qubit in graph.qubits:
            self._clear(qubit)

    def single_faults(self, table: FaultTable) -> set[int]:
        """What counts as one fault: any Pauli on a scrambled wire, or a herald with what it tells."""
        wires = {*self.unreported, *(wire for report in self.reports.values() for wire in report.scrambles)}
        found = {effect for wire in wires for effect in gf2.span(wire.effects(table))}
        for node, _, scrambles in self.reports.values():
            likeliest = sorted(scrambles, key=scrambles.__getitem__, reverse=True)
            told = gf2.Basis(effect for wire in likeliest for effect in wire.effects(table))
            found.update(
                table.after[node][-1] ^ effect for effect in gf2.span(told.vectors[:_MOST_TOLD_BITS])
            )
        return found

    def _scramble(self, mark: _Mark, wire: Exit) -> None:
        if mark.unreported:
            mark.trail[wire] += mark.unreported
        for result, chance in mark.reported.items():
            self.reports[result].scrambles[wire] += chance

    def _end(self, marks: dict[int, _Mark], qubit: int, share: float) -> None:
        for wire, chance in marks[qubit].trail.items():
            self.unreported[wire] += share * chance
        marks[qubit] = marks[qubit].split(1 - share)

    def _clear(self, qubit: int) -> None:
        for marks in (self._leaks, self._losses):
            self._end(marks, qubit, 1.0)

    def _operate(self, node: int, component: Component) -> None:
        """A controlled Pauli that is skipped is like one that runs on a scrambled operand."""
        operation, places = component.operation, range(len(component.qubits))
        for place, qubit in enumerate(component.qubits):
            if operation.kind == "reset":
                self._clear(qubit)
            elif operation.kind in ("gate", "measure"):
                for reached in [place] if operation.name in CONTACT_GATES else places:
                    self._scramble(self._losses[qubit], Exit(node, reached))

    def _disturb(self, node: int, component: Component, noise: Disturbance, rate: float) -> None:
        qubits = component.qubits
        for place in noise.places(len(qubits)):
            qubit = qubits[place]
            match noise:
                case Leak() | Loss():
                    mark = (self._leaks if isinstance(noise, Leak) else self._losses)[qubit]
                    mark.unreported += rate
                    mark.trail[Exit(node, place)] += rate
                case Contact():
                    self._scramble(self._leaks[qubit], Exit(node, 1 - place))
                case Relax():
                    self._end(self._leaks, qubit, rate)
                case Reload():
                    self._end(self._losses, qubit, 1.0)
                case Transfer(source=source, moves=moves) if source == place:
                    self._leaks[qubits[1 - place]].add(self._leaks[qubit], rate)
                    self._leaks[qubit] = self._leaks[qubit].split(1 - rate * moves)
                case Herald() if component.result is not None:
                    self._report(node, component.result, qubit, miss=rate)

    def _report(self, node: int, result: int, qubit: int, miss: float) -> None:
        marks = self._leaks[qubit], self._losses[qubit]
        marked = sum(mark.unreported for mark in marks)
        self.reports[result] = report = Report(node, min(marked, 1.0) * (1 - miss), defaultdict(float))
        for mark in marks:
            if mark.unreported:
                mark.reported[result] = mark.unreported / marked
                for wire, chance in mark.trail.items():
                    report.scrambles[wire] += chance / marked
                mark.unreported *= miss
                mark.trail = mark.split(miss).trail
