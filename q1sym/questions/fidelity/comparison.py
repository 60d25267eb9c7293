"""An attempt with non-Clifford gates, whose output is then measured ideally against a noiseless copy.

Stabilizers are measured on the output. Each logical operator is measured together with the copy's. All
that a fidelity needs is then a parity of results, so it is a score like any other, with rational values.
"""

import functools
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Circuit, Parity, judged_in, wanted_value
from q1sym.circuit.codes.overlap import swap_signs
from q1sym.circuit.components import Component, measurement, passive
from q1sym.exact.contraction.noiseless import (
    NEGLIGIBLE,
    accepted_run,
    chance_of_given,
    joint_chances,
    mean_signs,
)
from q1sym.protocol.circuit_stage import parts_of
from q1sym.protocol.stage import FlatStage, History, Stage
from q1sym.questions.fidelity.target import Target, target_of

_FAMILIES = ("checks", "detectors", "triggers", "tested", "unchecked")


class Measured(NamedTuple):
    """A graph that ends in ideal measurements. Each parity has the Pauli that it measures on the output.

    Its results alone are 0 in a run that leaves the target, or for a logical operator, the Bell result.
    """

    graph: Circuit
    stabilizers: tuple[Parity, ...]
    logicals: tuple[Parity, ...]


def _copied(run: Circuit, first_qubit: int, first_result: int, step: int) -> list[Component]:
    """The run's operations, on other qubits, with no noise."""
    exempt = functools.cache(lambda operation: replace(operation, exempt=True))
    copies = []
    for component in run.components:
        operation, qubits = component.operation, tuple(qubit + first_qubit for qubit in component.qubits)
        if component.result is not None and operation.kind in ("noise", "probe"):
            operation, qubits = passive("MPAD", "pad", 0), ()
        if operation.kind in ("reset", "gate", "measure", "feedback", "pad"):
            result, control = (
                None if one is None else one + first_result for one in (component.result, component.control)
            )
            copies.append(
                Component(
                    exempt(operation),
                    qubits,
                    step=step,
                    result=result,
                    control=control,
                    inverted=component.inverted,
                )
            )
    return copies


def _measured(graph: Circuit, own: Target, inverted: int, copy: Target | None) -> Measured:
    """The bits of `inverted` are for the stabilizers, and then for the logical operators."""
    components, results = list(graph.components), len(graph.recorders)
    step = 1 + max(component.step for component in components)
    families: dict[str, Any] = {family: judged_in(graph, getattr(graph, family)) for family in _FAMILIES}
    # For each measurement, the Paulis that it reads with their qubits, and the results of their signs.
    readings = [([(one, graph.outputs)], one.results) for one in own.stabilizers]
    if copy and copy.logicals:
        offset = 1 + max(graph.qubits)
        components += _copied(copy.run, offset, results, step)
        families["checks"] += tuple(one._replace(results=one.results << results) for one in copy.run.checks)
        beside = tuple(qubit + offset for qubit in copy.run.outputs)
        readings += [
            ([(mine, graph.outputs), (theirs, beside)], mine.results ^ theirs.results << results)
            for mine, theirs in zip(own.logicals, copy.logicals)
        ]
        results += len(copy.run.recorders)
    parities = []
    for index, (paulis, signs) in enumerate(readings):
        letters = {
            qubits[place]: "IXZY"[(pauli.x >> place & 1) + 2 * (pauli.z >> place & 1)]
            for pauli, qubits in paulis
            for place in gf2.bits(pauli.x | pauli.z)
        }
        operation = replace(measurement("".join(letters.values())), exempt=True, ideal=True)
        is_inverted = bool(inverted >> index & 1)
        components.append(
            Component(operation, tuple(letters), step=step, result=results + index, inverted=is_inverted)
        )
        parities.append(paulis[0][0]._replace(results=signs ^ 1 << results + index))
    whole = replace(graph, components=tuple(components), observables=(), **families)
    count = len(own.stabilizers)
    return Measured(whole, tuple(parities[:count]), tuple(parities[count:]))


def _result_names(history: Stage) -> list[Hashable]:
    """For each result, a name that is the same on every history that has it."""
    seen, names = Counter[Hashable](), list[Hashable]()
    for route, part in parts_of(history):
        for recorder in part.own.recorders:
            place = route, recorder.guard, recorder.line, recorder.qubits
            seen[place] += 1
            names.append((place, seen[place]))
    return names


def _random_choices(history: Stage) -> dict[Hashable, bool | None]:
    """The values that choose it, where a noiseless run could have others."""
    names = _result_names(history)
    wanted = (check for check in history.graph.checks if wanted_value(check) is not None)
    return {tuple(names[result] for result in gf2.bits(one.results)): wanted_value(one) for one in wanted}


class CopyComparison:
    """One copy serves every history, so that its chance of acceptance drops out of all means.

    A history that takes a fault is held to the target of the noiseless one with the same random results.
    """

    def __init__(self, product: Stage) -> None:
        self._name = str(product.label)
        if not product.graph.outputs:
            raise InputError(
                f"{self._name} measures every qubit, so it leaves no state. Drop its final readout with "
                f"{option('drop_readout')}, or name the qubits with {option('qubits')}."
            )
        _ = product.output_state  # Refuses paths that leave different qubits.
        targets = {
            one.stage: target_of(self._name, one.stage.graph)
            for one in product.histories
            if one.share
            and not one.stage.graph.triggers
            and chance_of_given(accepted_run(one.stage.graph)) > 0
        }
        if not targets:
            raise InputError(f"no run of {self._name} without noise is accepted, so there is no target.")
        self.copy = next(iter(targets.values()))
        self._targets = {history: self._like_the_copy(target) for history, target in targets.items()}

    def _like_the_copy(self, target: Target) -> tuple[Target, int]:
        """The target in the copy's Paulis, and those whose signs are the other."""
        if own := target.in_terms_of(self.copy):
            signs = mean_signs(own.run, own.stabilizers)
            negative = sum(1 << index for index, sign in enumerate(signs) if sign < 0)
            if target is self.copy:
                return own, negative
            graph, _, logicals = _measured(own.run, own, negative, self.copy)
            chances = joint_chances(graph, [Parity(one.results) for one in logicals])
            unlike = np.flatnonzero(swap_signs(len(logicals) // 2) < 0)
            for shift in range(len(chances)):
                if chances[unlike ^ shift].sum() < NEGLIGIBLE:
                    return own, negative | shift << len(signs)
        raise InputError(
            f"without noise, the paths of {self._name} leave states that differ by more than signs, so there "
            "is no one target. Check the gates of its branches."
        )

    def _nearest(self, history: Stage) -> Stage:
        own = _random_choices(history)

        def likeness(other: Stage) -> tuple[int, int]:
            agrees = [own[name] == value for name, value in _random_choices(other).items() if name in own]
            return -agrees.count(False), len(agrees)

        return history if history in self._targets else max(self._targets, key=likeness)

    def measured(self, history: Stage, with_copy: bool) -> Measured:
        """One history with its measurements."""
        nearest = self._nearest(history)
        target, inverted = self._targets[nearest]
        places = {name: 1 << result for result, name in enumerate(_result_names(history))}
        moved = [places.get(name, 0) for name in _result_names(nearest)]

        def here(parities: Sequence[Parity]) -> tuple[Parity, ...]:
            if not all(moved[result] for one in parities for result in gf2.bits(one.results)):
                raise InputError(
                    f"a path of {self._name} lacks a result that gives its output's sign without noise. "
                    "Correct that sign in the circuit."
                )
            return tuple(one._replace(results=gf2.combine(moved, one.results)) for one in parities)

        own = Target(target.run, here(target.stabilizers), here(target.logicals))
        return _measured(history.graph, own, inverted, self.copy if with_copy else None)


@dataclass(frozen=True)
class ComparedStage(FlatStage):
    """A flat attempt with those measurements. Unless it is `with_copy`, they are of the stabilizers alone."""

    comparison: CopyComparison
    with_copy: bool = True

    is_local = False

    @functools.cached_property
    def measured(self) -> Measured:
        """That of its first history."""
        return self.comparison.measured(self.whole.first_history, self.with_copy)

    @property
    def graph(self) -> Circuit:
        return self.measured.graph

    @functools.cached_property
    def histories(self) -> Sequence[History]:
        if not self.has_conditions:
            return [History(self)]
        return [one._replace(stage=replace(self, whole=one.stage)) for one in self.whole.histories]


_comparison_of = functools.lru_cache(maxsize=4)(CopyComparison)


def compared(product: Stage, with_copy: bool = True) -> ComparedStage:
    """A protocol's product beside its target. Raises InputError if it has none."""
    return ComparedStage(product, _comparison_of(product), with_copy)


def measured_on(stage: Stage) -> Measured:
    """The measurements of a compared history, to which more checks may have been added."""
    while not isinstance(stage, ComparedStage):
        if not isinstance(stage, FlatStage):
            raise TypeError("only a compared stage is measured")
        stage = stage.whole
    return stage.measured
