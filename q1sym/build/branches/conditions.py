"""A way through some branches as a stage with a condition.

Flips are relative to a noiseless run of the way's own circuit. A detector that must fire is then a parity
that must be flipped. So is a fixed result that must have another value than it has without noise.
"""

import itertools
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError
from q1sym.build.amendments import FLAG_TAG
from q1sym.build.branches.ways import Way
from q1sym.circuit.circuit import Parity, Reference, judged_in, wanted_value
from q1sym.circuit.components import Fired, Signal, StoredBit
from q1sym.circuit.network.network import fixed_values
from q1sym.circuit.parities import entering_signs, fixed_products
from q1sym.protocol.branching import require_few_ways
from q1sym.protocol.circuit_stage import CircuitStage, Condition

Flip = tuple[Parity, bool]
"""A parity, and whether it must be flipped."""


class Chosen(NamedTuple):
    """A stage with its condition, and the way, with this `number` among those given, that it stands for."""

    stage: CircuitStage
    way: Way
    number: int

    @property
    def trigger(self) -> Parity | None:
        """The parity that is flipped whenever a run goes this way, if it takes a fault to do so."""
        return next(iter(self.stage.circuit.triggers), None)


def conditioned_ways(ways: Sequence[Way], stages: Sequence[CircuitStage]) -> list[Chosen]:
    """The ways' stages with their conditions. Those that need no fault come first.

    Each other one is judged against a noiseless run with the same random results. So a Pauli in a branch
    corrects the state. Without this it would only change what is expected of it.
    """
    if not all(stage.is_clifford for stage in stages):
        stages = list(map(_summed_by_values, stages))
    every = [Chosen(_conditioned(stages[index], way), way, index) for index, way in enumerate(ways)]
    noiseless = [chosen for chosen in every if chosen.trigger is None]
    seen = dict.fromkeys(entry for chosen in noiseless for entry in chosen.way.values.items())
    random = [signal for signal, value in seen if value and (signal, False) in seen]
    found = list(noiseless)
    for _, whole_way, index in (chosen for chosen in every if chosen.trigger is not None):
        for way in _refined(whole_way, random):
            stage = every[index].stage if way == whole_way else _conditioned(stages[index], way)
            nearest = max(noiseless, key=lambda other: _likeness(way, other.way, random))
            found.append(Chosen(_aligned(stage, way, nearest), way, index))
            require_few_ways(len(found))
    return found


def _refined(way: Way, random: Sequence[Signal]) -> Iterator[Way]:
    """The way, split by the random results that it has no need of, but that choose among noiseless runs."""
    unread = [
        bit
        for bit in random
        if isinstance(bit, StoredBit) and bit not in way.values and bit.results[0] in way.results
    ]
    for values in itertools.product((False, True), repeat=len(unread)):
        yield way._replace(values={**way.values, **dict(zip(unread, values))})


def _likeness(way: Way, other: Way, random: Sequence[Signal]) -> tuple[int, int]:
    """First few random results that differ, and then many signals that agree."""
    shared = way.values.keys() & other.values.keys()
    differing = {signal for signal in shared if way.values[signal] != other.values[signal]}
    return -len(differing.intersection(random)), len(shared - differing)


def _conditioned(stage: CircuitStage, way: Way) -> CircuitStage:
    """The stage, in the runs where the way's signals have their values."""
    fired: dict[int, bool] = {}
    names = Counter(signal.name for signal in way.values)
    choices = []
    for signal, value in way.values.items():
        if isinstance(signal, Fired):
            fired[way.detectors[signal.detector]] = value
            line: int | None = way.draft.detectors[way.detectors[signal.detector]].line
        else:
            line = stage.own.recorders[way.results[signal.results[0]]].line
        name = signal.name if names[signal.name] == 1 else f"{signal.name} (line {line})"
        choices.append(f"{name} = {int(value)}")
    flips: dict[Parity, bool] = {}
    parities = {number: Parity(way.draft.detectors[number].results) for number in fired}
    is_possible = all(flips.setdefault(parities[number], value) == value for number, value in fired.items())
    detectors = list(stage.own.detectors)
    for parity in parities.values():
        detectors.remove(parity)
    stage = replace(stage, own=replace(stage.own, detectors=tuple(detectors)))
    choice = f"{' and '.join(choices)} in {stage.name}"
    if stage.is_clifford:
        return showing(stage, choice, way.result_values, flips.items(), is_possible)
    from q1sym.build.branches import by_values  # Late: it needs the contraction.

    signals = by_values.sorted_signals(stage, way.result_values, flips)
    quiet, triggers = _with_one_trigger(signals.flips)
    share, results = Fraction(is_possible), tuple(way.result_values.items())
    condition = Condition(choice, (*quiet, *signals.wanted), triggers, share, results)
    return replace(by_values.judged_before_forks(stage, signals), condition=condition)


def _with_one_trigger(flips: Sequence[Flip]) -> tuple[tuple[Parity, ...], tuple[Parity, ...]]:
    """The quiet parities, and the trigger: one that must be flipped. The others must agree with it."""
    flipped = [parity for parity, is_flipped in flips if is_flipped]
    quiet = [parity for parity, is_flipped in flips if not is_flipped]
    quiet += [Parity(parity.results ^ flipped[0].results) for parity in flipped[1:]]
    return tuple(quiet), tuple(flipped[:1])


def showing(
    stage: CircuitStage, choice: str, results: Mapping[int, bool], flips: Iterable[Flip], is_possible: bool
) -> CircuitStage:
    """A Clifford stage, in the runs that have these results and these flips."""
    of_results = _flips_for(stage, results) if results else []
    quiet, triggers = _with_one_trigger([*flips, *of_results])
    share = Fraction(1, 2 ** (len(results) - len(of_results))) if is_possible else Fraction(0)
    condition = Condition(choice, quiet, triggers, share, tuple(results.items()))
    return replace(stage, condition=condition)


def _flips_for(stage: CircuitStage, results: Mapping[int, bool]) -> list[Flip]:
    """The fixed products of some results, and whether each must be flipped for them to have these values."""
    own = stage.own
    fixed = fixed_products(own, [own.results[result] for result in results])
    flat, before = stage.flattened(fixed), len(stage.graph.recorders) - len(own.recorders)
    if any(parity.results % (1 << before) for parity in flat):
        raise InputError(
            "it tests a result whose sign its inputs' random results decide. Correct those in their own "
            "stage."
        )
    ones = sum(1 << result for result, value in results.items() if value)
    wanted = [(parity.results & ones).bit_count() % 2 == 1 for parity in fixed]
    noiseless = fixed_values(stage.graph, flat)
    return [(parity, value != usual) for parity, value, usual in zip(fixed, wanted, noiseless)]


def _summed_by_values(stage: CircuitStage) -> CircuitStage:
    """A way beside one with rotations has no stabilizers to hand on, even if its own gates are Clifford."""
    entering = stage.own.entering._replace(is_clifford=False)
    return replace(stage, own=replace(stage.own, entering=entering))


def _result_names(stage: CircuitStage, way: Way) -> list[Hashable]:
    """For each result, a name that is the same on every way that has it."""
    pairs = zip(way.results, stage.own.recorders)
    return [recorder.qubits if recorder.tag == FLAG_TAG else result for result, recorder in pairs]


def _with_references(
    stage: CircuitStage, reference: CircuitStage, checks: Sequence[Parity], counterparts: Mapping[int, Parity]
) -> CircuitStage:
    """The stage, whose observables and checks must have their counterparts' values on the reference's way."""
    from q1sym.exact.contraction.noiseless import is_fixed, mean_signs  # Late: few protocols need it.

    own, judged = stage.own, list(checks)
    flat = reference.flattened([parity._replace(reference=None) for parity in counterparts.values()])
    for index, theirs, sign in zip(counterparts, flat, mean_signs(reference.graph, flat)):
        if is_fixed(sign) and wanted_value(judged[index]) is None:
            judged[index] = judged[index]._replace(reference=Reference(reference.graph, theirs))
    usual = judged_in(reference.graph, reference.graph.observables)
    observables = [mine._replace(reference=other.reference) for mine, other in zip(own.observables, usual)]
    observables += own.observables[len(observables) :]
    return replace(stage, own=replace(own, checks=tuple(judged), observables=tuple(observables)))


def _aligned(stage: CircuitStage, way: Way, nearest: Chosen) -> CircuitStage:
    """The stage with its parities judged against their counterparts on the nearest noiseless way.

    An observable's counterpart is the one with its number. Any other parity is its own, if that way has
    all its results.
    """
    own, reference, (trigger,) = stage.own, nearest.stage, stage.circuit.triggers
    places = {name: 1 << result for result, name in enumerate(_result_names(reference, nearest.way))}
    moved = [places.get(name, 0) for name in _result_names(stage, way)]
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
        plain = (check.results for check in checks if wanted_value(check) is None)
        wanting = (check for check in checks if wanted_value(check) is not None)
        checks = (*map(Parity, gf2.ending_early(plain, shared_first)), *wanting)
    if not stage.is_clifford:
        return _with_references(stage, reference, checks, themselves(checks))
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
