"""A way through some branches as a stage with a condition.

Flips are relative to a noiseless run of the way's own circuit. A detector that must fire is then a parity
that must be flipped. So is a fixed result that must have another value than it has without noise.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from q1sym.base import gf2
from q1sym.base.errors import InputError
from q1sym.circuit.graph import Parity
from q1sym.circuit.parities import fixed_checks, fixed_products
from q1sym.circuit.paths import fixed_values
from q1sym.formats.program import Program
from q1sym.formats.ways import Way
from q1sym.protocols.circuit_stage import CircuitStage, Condition


class Chosen(NamedTuple):
    """A stage with its condition, and the `values` that choose it, by name."""

    stage: CircuitStage
    values: Mapping[str, bool]

    @property
    def trigger(self) -> Parity | None:
        """The parity that is flipped whenever a run goes this way, if it takes a fault to do so."""
        return self.stage.condition.trigger if self.stage.condition else None


def _chosen(
    stage: CircuitStage, values: Mapping[str, bool], flips: Mapping[Parity, bool], **more: Any
) -> Chosen:
    """Of the parities that must be flipped, one is the trigger, and the others must agree with it."""
    trigger, *others = [parity for parity, is_flipped in flips.items() if is_flipped] or [Parity()]
    quiet = [parity for parity, is_flipped in flips.items() if not is_flipped]
    quiet += [Parity(parity.results ^ trigger.results) for parity in others]
    text = " and ".join(f"{name} = {int(value)}" for name, value in values.items())
    choice = f"{text} in {stage.name}"
    condition = Condition(choice, tuple(quiet), trigger if any(flips.values()) else None, **more)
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


def _aligned(stage: CircuitStage, trigger: Parity, reference: CircuitStage) -> CircuitStage:
    """The trigger joins each parity that the reference has too, but with the other value."""
    own = stage.own
    if not own.is_clifford or not reference.own.is_clifford:
        return stage
    places = {name: 1 << result for result, name in enumerate(_result_names(reference))}
    moved = [places.get(name, 0) for name in _result_names(stage)]
    shared = sum(1 << result for result, place in enumerate(moved) if place)

    def aligned(parities: Sequence[Parity]) -> tuple[Parity, ...]:
        common = [parity for parity in parities if not parity.results & ~shared]
        theirs = [parity._replace(results=gf2.combine(moved, parity.results)) for parity in common]
        here = fixed_values(stage.graph, stage.flattened(common))
        there = fixed_values(reference.graph, reference.flattened(theirs))
        differing = {parity for parity, *both in zip(common, here, there) if set(both) == {False, True}}
        return tuple(
            one._replace(results=one.results ^ trigger.results) if one in differing else one
            for one in parities
        )

    has_state = own.outputs and own.outputs == reference.own.outputs
    return replace(
        stage,
        own=replace(
            own,
            checks=aligned(own.checks),
            observables=aligned(own.observables),
            stabilizers=aligned(stage.local_stabilizers) if has_state else (),
        ),
    )
