"""A stage that is given as a circuit."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError, LimitError
from q1sym.base.records.results import Cell, Labels
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Circuit, Entering, Parity, Reference, wanting
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.disturbances import Kinds
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.parities import entering_signs, fixed_products, output_stabilizers
from q1sym.protocol.flattening import Flattening, Input
from q1sym.protocol.stage import Block, Checkpoint, FlatStage, History, Stage, Watched, require_few_histories
from q1sym.protocol.timeline import Cost, Timeline

MAX_CHECKPOINTS = 200


def entering_from(inputs: Sequence[Stage]) -> Entering:
    """The joint state of these stages' outputs. Stabilizers are known only where all is Clifford."""
    states = [stage.output_state for stage in inputs]
    qubits, stabilizers = 0, []
    for state in states:
        stabilizers += [Parity(0, known.x << qubits, known.z << qubits) for known in state.stabilizers]
        qubits += state.qubits
    return Entering(qubits, tuple(stabilizers), all(state.is_clifford for state in states))


class Condition(NamedTuple):
    """What leads down one way through some branches: `quiet` parities are not flipped, and `triggers` are.

    There is at most one trigger. Random results that choose the way leave it a `share` of those runs.
    `results` are those that choose it by their values.
    """

    choice: str
    quiet: tuple[Parity, ...] = ()
    triggers: tuple[Parity, ...] = ()
    share: Fraction = Fraction(1)
    results: tuple[tuple[int, bool], ...] = ()


class Loop(NamedTuple):
    """A round that is run again, for this much `work`, until the checks that are its `exits` pass."""

    exits: tuple[Parity, ...]
    work: Cost


@dataclass(frozen=True, eq=False)
class CircuitStage(Stage):
    """`own` is the stage's own graph, whose parities leave out the signs that the inputs bring.

    `inferred` checks stand for all their products, so an attempt stops as soon as any product fails.
    """

    name: str
    own: Circuit
    takes: tuple[Stage, ...] = ()
    inferred: bool = False
    condition: Condition | None = None
    tries: int | None = None
    loops: tuple[Loop, ...] = ()

    def __post_init__(self) -> None:
        # Worked out now, while the inputs' are known: a long chain would be too deep to ask for them later.
        _ = self.history_count, self.has_conditions, self.disturbance_kinds

    @functools.cached_property
    def circuit(self) -> Circuit:
        """The stage's own graph, with its condition among its checks and triggers."""
        if not self.condition:
            return self.own
        checks = (*self.own.checks, *self.condition.quiet)
        is_tossed = 0 < self.condition.share < 1
        coins = _random_among(self.own, self.condition.results) if is_tossed else ()
        return replace(self.own, checks=checks, triggers=self.condition.triggers, coins=coins)

    @property
    def label(self) -> str:
        return self.name

    @property
    def inputs(self) -> tuple[Stage, ...]:
        return self.takes

    @property
    def output_state(self) -> Entering:
        known = self.local_stabilizers if self.is_clifford else ()
        return Entering(
            len(self.own.outputs), tuple(Parity(0, one.x, one.z) for one in known), self.is_clifford
        )

    @functools.cached_property
    def alone(self) -> Stage:
        return _Alone(self) if self.inputs else self

    @functools.cached_property
    def has_conditions(self) -> bool:
        return self.condition is not None or any(supplier.has_conditions for supplier in self.suppliers)

    @functools.cached_property
    def disturbance_kinds(self) -> Kinds:
        return self.own.own_disturbance_kinds.union(*(stage.disturbance_kinds for stage in self.suppliers))

    @functools.cached_property
    def history_count(self) -> int:
        return math.prod(supplier.history_count**count for supplier, count in self.suppliers.items())

    @functools.cached_property
    def histories(self) -> Sequence[History]:
        require_few_histories(self)
        own = (self.condition.choice,) if self.condition else ()
        share = self.condition.share if self.condition else Fraction(1)
        if self.history_count == 1:
            return [History(self, own, share)]
        judged = self if self.is_clifford else self._with_references()
        supplied = [
            stage.histories if self.is_clifford else list(map(_by_values, stage.histories))
            for stage in self.inputs
        ]
        return [
            History(
                replace(judged, takes=tuple(one.stage for one in chosen)),
                (*(choice for one in chosen for choice in one.choices), *own),
                share * math.prod(one.share for one in chosen),
            )
            for chosen in itertools.product(*supplied)
        ]

    def _with_references(self) -> "CircuitStage":
        """The same stage, whose parities are judged against noiseless inputs whatever way those took.

        In a Clifford stage the entering stabilizers' signs see to that.
        """

        def judged(parities: Sequence[Parity]) -> tuple[Parity, ...]:
            return tuple(
                parity._replace(reference=parity.reference or Reference(self.graph, flat))
                for parity, flat in zip(parities, self.flattened(parities))
            )

        own = replace(
            self.own,
            checks=judged(self.own.checks),
            observables=judged(self.own.observables),
            detectors=judged(self.own.detectors),
            unchecked=judged(self.own.unchecked),
        )
        condition = self.condition and self.condition._replace(
            quiet=judged(self.condition.quiet), triggers=judged(self.condition.triggers)
        )
        return replace(self, own=own, condition=condition)

    def place(self, node: int) -> Labels:
        for supplier in self.inputs:
            if node < len(supplier.graph.components):
                return {"stage": supplier.label, **supplier.place(node)}
            node -= len(supplier.graph.components)
        component = self.own.components[node]
        place: dict[str, Cell] = {"stage": self.name} if self.inputs else {}
        if component.guard.branch:
            place["branch"] = component.guard.branch
        return place | {"line": component.line, "tag": component.tag or None}

    @property
    def is_clifford(self) -> bool:
        return self.circuit.is_clifford

    @functools.cached_property
    def _flattening(self) -> Flattening:
        inputs = []
        for stage in self.inputs:
            way = stage.ways[0] if self.is_clifford else _wanting_its_results(stage.ways[0])
            source = way._flattening if isinstance(way, CircuitStage) else Flattening(stage.graph)
            inputs.append(Input(source, stage.stabilizers if stage.is_clifford else ()))
        return Flattening(self.circuit, inputs)

    @property
    def graph(self) -> Circuit:
        return self._flattening.graph if self.inputs else self.circuit

    @functools.cached_property
    def local_stabilizers(self) -> tuple[Parity, ...]:
        """The outputs' stabilizers, as parities of the stage's own circuit."""
        if not self.is_clifford:
            raise InputError(
                f"{self.name} has non-Clifford gates or selects on a random result, so its output has no "
                "stabilizers to measure errors by. Ask for its infidelity, with residual, or for its logical "
                "rate without a round."
            )
        if not self.circuit.outputs:
            raise InputError(
                f"{self.name} measures every qubit, so it leaves no state. Drop its final readout with "
                f"{option('drop_readout')}, or name the qubits with {option('qubits')}."
            )
        return self.own.stabilizers or output_stabilizers(self.circuit)

    @functools.cached_property
    def stabilizers(self) -> tuple[Parity, ...]:
        return self.flattened(self.local_stabilizers)

    def flattened(self, parities: Sequence[Parity]) -> tuple[Parity, ...]:
        """Parities of the stage's own graph as parities of the graph of one whole attempt."""
        return self._flattening.parities(parities) if self.inputs else tuple(parities)

    def whole_block(self, noise: Noise) -> Block:
        stabilizers = self.local_stabilizers if self.circuit.outputs else ()
        return self._own_block(noise, (*stabilizers, *self.circuit.observables))

    def blocks(self, noise: Noise, watched: Watched) -> list[Block]:
        return [self._own_block(noise, watched(self.alone))]

    def _own_block(self, noise: Noise, outputs: Sequence[Parity]) -> Block:
        circuit = self.circuit
        checks = (*circuit.checks, *circuit.triggers)
        signs = entering_signs(circuit, [*checks, *outputs]) if self.inputs else []
        effects = iter(gf2.transpose(signs, len(circuit.entering.stabilizers)))
        inputs = tuple(
            tuple(itertools.islice(effects, len(stage.output_state.stabilizers))) for stage in self.inputs
        )
        sites = FaultTable(circuit, noise, checks, outputs).sites
        triggers = 2 ** len(checks) - 2 ** len(circuit.checks)
        share = self.condition.share if self.condition else Fraction(1)
        return Block(len(checks), len(outputs), sites, inputs, triggers, share)

    def timeline(self) -> Timeline:
        return Timeline.of_circuit(self.circuit)

    def _timed_checks(self) -> list[tuple[int, Parity]]:
        """Each check with the step in which it is known, earliest first. None is read before a loop's end."""
        steps = [recorder.step for recorder in self.circuit.recorders]
        exits = (result for loop in self.loops for one in loop.exits for result in gf2.bits(one.results))
        loops_end = max((steps[result] for result in exits), default=0)
        steps = [max(step, loops_end) for step in steps]
        checks = [check.results for check in self.own.checks]
        if self.inferred:
            by_step = sorted(range(len(steps)), key=steps.__getitem__)
            checks = gf2.ending_early(checks, by_step)
        timed = [
            (max(steps[result] for result in gf2.bits(check)), Parity(check)) for check in checks if check
        ]
        return sorted(timed, key=lambda entry: (entry[0], entry[1].results))

    def checkpoints(self) -> list[Checkpoint]:
        timed, last_step = self._timed_checks(), len(self.timeline().steps)
        steps = sorted({step for step, _ in timed if step < last_step})
        if len(steps) > MAX_CHECKPOINTS:
            raise LimitError(
                f"{self.name} has checks in {len(steps)} time steps, but a cost follows at most "
                f"{MAX_CHECKPOINTS}. Analyse fewer rounds, or split it into stages."
            )
        if self.condition:  # Even its first step is charged only to the runs that go this way.
            steps.insert(0, 0)
        return [Checkpoint(step, self.with_checks([c for at, c in timed if at <= step])) for step in steps]

    def with_checks(self, checks: Sequence[Parity]) -> "CircuitStage":
        """The same attempt with only these checks, and the exits of its loops."""
        checks = [*(parity for loop in self.loops for parity in loop.exits), *checks]
        own = replace(self.own, checks=tuple(checks), observables=(), detectors=(), tested=(), unchecked=())
        return replace(self, own=own)


def _wanting_its_results(way: Stage) -> Stage:
    """A Clifford way whose random results are checks, for a consumer that depends on their values."""
    if not isinstance(way, CircuitStage) or not way.is_clifford or not way.has_conditions:
        return way
    condition = way.condition
    if condition and way.circuit.coins:
        condition = condition._replace(quiet=(*condition.quiet, *way.circuit.coins), share=Fraction(1))
    takes = tuple(_wanting_its_results(stage.ways[0]) for stage in way.inputs)
    return replace(way, takes=takes, condition=condition)


def _random_among(graph: Circuit, results: Sequence[tuple[int, bool]]) -> tuple[Parity, ...]:
    """Those results that the earlier ones of them leave open, each wanting its value."""
    fixed = fixed_products(graph, [graph.results[result] for result, _ in sorted(results)])
    decided = {parity.results.bit_length() - 1 for parity in fixed}
    return tuple(wanting(1 << result, value) for result, value in results if result not in decided)


def _by_values(history: History) -> History:
    return history._replace(stage=_wanting_its_results(history.stage), share=Fraction(history.share > 0))


Route = tuple[int, ...]
"""Which input of a stage, which input of that one, and so on."""


def parts_of(stage: Stage, route: Route = ()) -> Iterator[tuple[Route, CircuitStage]]:
    """The circuits that the stage's graph is made of, in its order."""
    way = stage.ways[0]
    if not isinstance(way, CircuitStage):
        raise TypeError("only a stage that was read from circuits has parts")
    for index, supplier in enumerate(way.inputs):
        yield from parts_of(supplier, (*route, index))
    yield route, way


@dataclass(frozen=True)
class _Alone(FlatStage):
    """A stage's own circuit, whose parities leave out the signs that the inputs bring."""

    whole: CircuitStage

    @property
    def graph(self) -> Circuit:
        return self.whole.circuit

    @property
    def stabilizers(self) -> tuple[Parity, ...]:
        return self.whole.local_stabilizers
