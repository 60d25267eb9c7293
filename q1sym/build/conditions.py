"""A way through some branches as a stage with a condition.

Flips are relative to a noiseless run of the way's own circuit. A detector that must fire is then a parity
that must be flipped. So is a fixed result that must have another value than it has without noise.
"""

import itertools
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError
from q1sym.build.ways import Way
from q1sym.circuit.circuit import Parity, Reference
from q1sym.circuit.network.network import fixed_values
from q1sym.circuit.parities import entering_signs, fixed_checks, fixed_products
from q1sym.formats.program import Program
from q1sym.protocol.circuit_stage import CircuitStage, Condition


class Chosen(NamedTuple):
    """A stage with its condition, and the `values` that choose it, by name."""

    stage: CircuitStage
    values: Mapping[str, bool]

    @property
    def trigger(self) -> Parity | None:
        """The parity that is flipped whenever a run goes this way, if it takes a fault to do so."""
        return next(iter(self.stage.circuit.triggers), None)


def _chosen(
    stage: CircuitStage, values: Mapping[str, bool], flips: Mapping[Parity, bool], **more: Any
) -> Chosen:
    """Of the parities that must be flipped, one is the trigger, and the others must agree with it."""
    trigger, *others = [parity for parity, is_flipped in flips.items() if is_flipped] or [Parity()]
    quiet = [parity for parity, is_flipped in flips.items() if not is_flipped]
    quiet += [Parity(parity.results ^ trigger.results) for parity in others]
    text = " and ".join(f"{name} = {int(value)}" for name, value in values.items())
    choice = f"{text} in {stage.name}"
    condition = Condition(choice, tuple(quiet), (trigger,) if any(flips.values()) else (), **more)
    return Chosen(replace(stage, condition=condition), values)


def by_detectors(stage: CircuitStage, way: Way, unchecked_numbers: Sequence[int]) -> Chosen:
    """The stage, in the runs where the way's detectors fire as it says."""
    unchecked = dict(zip(unchecked_numbers, stage.own.detectors))
    for number in way.fired.keys() - unchecked.keys():
        raise InputError(f"a branch tests D{number}, whose results are dropped. Drop fewer.")
    open_detectors = tuple(parity for number, parity in unchecked.items() if number not in way.fired)
    stage = replace(stage, own=replace(stage.own, detectors=open_detectors))
    flips: dict[Parity, bool] = {}
    is_possible = all(
        flips.setdefault(unchecked[number], value) == value for number, value in way.fired.items()
    )
    values = {f"D{number}": value for number, value in way.fired.items()}
    return _chosen(stage, values, flips, share=Fraction(is_possible), branches=way.branches)


def by_results(stage: CircuitStage, program: Program, infers_checks: bool) -> Chosen:
    """The stage, in the runs where some results have these values.

    Results that control anything are no checks.
    """
    own, assumptions = stage.own, program.assumptions
    if not own.is_clifford:
        raise InputError(
            "it has non-Clifford gates and conditions on more than a Pauli, which need fixed detectors. "
            "Write it as a stage file with branches."
        )
    if infers_checks:
        unchecked = tuple(own.results[place] for place in program.tested)
        own = replace(own, checks=fixed_checks(replace(own, observables=unchecked)))
    lines = [own.recorders[assumption.place].line for assumption in assumptions]
    names = Counter(assumption.name for assumption in assumptions)
    values = {
        one.name if names[one.name] == 1 else f"{one.name} (line {line})": one.value
        for one, line in zip(assumptions, lines)
    }
    results = {assumption.place: assumption.value for assumption in assumptions}
    return showing(replace(stage, own=own, inferred=True), results, values)


def showing(stage: CircuitStage, results: Mapping[int, bool], values: Mapping[str, bool]) -> Chosen:
    """The stage, in the runs where these results have these values. `values` says the same by name."""
    own = stage.own
    fixed = fixed_products(own, [own.results[result] for result in results])
    ones = sum(1 << result for result, value in results.items() if value)
    flat, before = stage.flattened(fixed), len(stage.graph.recorders) - len(own.recorders)
    if any(parity.results % (1 << before) for parity in flat):
        raise InputError(
            "it tests a result whose sign its inputs' random results decide. Correct those in their own "
            "stage."
        )
    flips = {
        parity: bool((parity.results & ones).bit_count() % 2) != noiseless
        for parity, noiseless in zip(fixed, fixed_values(stage.graph, flat))
    }
    return _chosen(stage, values, flips, share=Fraction(1, 2 ** (len(results) - len(fixed))))


def in_one_frame(every: Sequence[Chosen]) -> tuple[CircuitStage, ...]:
    """The stages, with one that needs no fault first, and with signs that are relative to such a one.

    So a Pauli in a branch corrects the state. Without this it would only change what is expected of it.
    """
    if not all(chosen.stage.is_clifford for chosen in every):
        every = [chosen._replace(stage=_summed_by_values(chosen.stage)) for chosen in every]
    noiseless = [chosen for chosen in every if chosen.trigger is None]
    stages = [chosen.stage for chosen in noiseless]
    for chosen in every:
        if chosen.trigger is not None:
            nearest = max(noiseless, key=lambda other: len(other.values.items() & chosen.values.items()))
            stages.append(_aligned(chosen.stage, chosen.trigger, nearest.stage))
    return tuple(stages)


def _result_names(stage: CircuitStage) -> list[Hashable]:
    """For each result, a name that is the same on every way that has it."""
    branches = stage.condition.branches if stage.condition else ()
    seen: Counter[Hashable] = Counter()
    names: list[Hashable] = []
    for recorder in stage.own.recorders:
        place = branches[: recorder.level], recorder.line, recorder.qubits
        seen[place] += 1
        names.append((place, seen[place]))
    return names


def _summed_by_values(stage: CircuitStage) -> CircuitStage:
    """A way beside one with rotations has no stabilizers to hand on, even if its own gates are Clifford."""
    entering = stage.own.entering._replace(is_clifford=False)
    return replace(stage, own=replace(stage.own, entering=entering))


def _aligned(stage: CircuitStage, trigger: Parity, reference: CircuitStage) -> CircuitStage:
    """The stage with its parities judged against their counterparts on the reference's way.

    An observable's counterpart is the one with its number. Any other parity is its own, if the reference has
    all its results.
    """
    own = stage.own
    if not stage.is_clifford:
        pairs = zip(own.observables, reference.graph.observables)
        judged = [mine._replace(reference=Reference(reference.graph, theirs)) for mine, theirs in pairs]
        return replace(stage, own=replace(own, observables=(*judged, *own.observables[len(judged) :])))
    places = {name: 1 << result for result, name in enumerate(_result_names(reference))}
    moved = [places.get(name, 0) for name in _result_names(stage)]
    shared = sum(1 << result for result, place in enumerate(moved) if place)

    def themselves(parities: Sequence[Parity]) -> dict[int, Parity]:
        return {
            index: parity._replace(results=gf2.combine(moved, parity.results))
            for index, parity in enumerate(parities)
            if not parity.results & ~shared
        }

    def aligned(parities: Sequence[Parity], counterparts: Mapping[int, Parity]) -> tuple[Parity, ...]:
        """The trigger is flipped on this way, so it joins each parity that has the other value there."""
        mine = [parities[index] for index in counterparts]
        differences = _differences(stage, mine, reference, list(counterparts.values()))
        found = list(parities)
        for index in itertools.compress(counterparts, differences):
            found[index] = found[index]._replace(results=found[index].results ^ trigger.results)
        return tuple(found)

    checks = own.checks
    if stage.inferred:  # Any basis will do, so take one that shows every check on shared results.
        shared_first = sorted(range(len(moved)), key=lambda result: not moved[result])
        checks = tuple(map(Parity, gf2.ending_early((check.results for check in checks), shared_first)))
    has_state = own.outputs and own.outputs == reference.own.outputs
    stabilizers = stage.local_stabilizers if has_state else ()
    by_number = dict(enumerate(reference.own.observables[: len(own.observables)]))
    return replace(
        stage,
        own=replace(
            own,
            checks=aligned(checks, themselves(checks)),
            observables=aligned(own.observables, by_number),
            stabilizers=aligned(stabilizers, themselves(stabilizers)),
        ),
    )


def _differences(
    first: CircuitStage, of_first: Sequence[Parity], second: CircuitStage, of_second: Sequence[Parity]
) -> list[bool]:
    """For each pair of parities on two ways, whether both are fixed without noise, at different values."""
    if entering_signs(first.own, of_first) == entering_signs(second.own, of_second):
        values = fixed_values(first.own, of_first), fixed_values(second.own, of_second)
    else:  # They read different stabilizers of the inputs, so the inputs' own signs matter.
        values = (
            fixed_values(first.graph, first.flattened(of_first)),
            fixed_values(second.graph, second.flattened(of_second)),
        )
    return [set(pair) == {False, True} for pair in zip(*values)]
