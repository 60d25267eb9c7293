"""The components of each stage, by their rough chance and what their smooth faults leave on its output."""

import functools
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import sympy

from q1sym.base.bits import gf2
from q1sym.base.bits.words import to_words
from q1sym.base.records.results import Row
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.codes.sides import Side
from q1sym.circuit.components import Component
from q1sym.circuit.fault_table import Site
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.paulis import sparse_text
from q1sym.estimate.model.stages import StageModels, none_of, split, total_chance
from q1sym.protocol.stage import Stage
from q1sym.questions.asking.subject import Subject


def identities(circuit: Circuit) -> Iterator[Hashable]:
    """For each node, what is the same on every way that has it. An idle step has no line to tell it by."""
    seen: Counter[Hashable] = Counter()
    for one in circuit.components:
        kind = one.guard, one.line, None if one.line else one.step, one.operation.name, one.qubits
        seen[kind] += 1
        yield kind, seen[kind]


class _Output:
    """What one way leaves: each side's stabilizers and then the observables, as the outputs of a `block`."""

    def __init__(self, way: Stage, noise: Noise) -> None:
        self._graph = way.alone.graph
        self._sides = [side for side in way.alone.sides() if side.stabilizers] if self._graph.outputs else []
        stabilizers = [one for side in self._sides for one in side.stabilizers]
        self._first_observable = len(stabilizers)
        (self.block,) = way.blocks(noise, lambda _: (*stabilizers, *self._graph.observables))

    def _syndromes(self, flips: int) -> Iterator[tuple[Side, int]]:
        for side in self._sides:
            flips, syndrome = divmod(flips, 1 << len(side.stabilizers))
            if syndrome:
                yield side, syndrome

    def _named(self, flips: int, error: Iterable[str]) -> str:
        return " ".join([*error, *(f"L{index}" for index in gf2.bits(flips >> self._first_observable))])

    def by_weight(self, flips: int) -> str:
        """Like `2X 1Z`, or `2P` where errors are weighed whole."""
        words = []
        for side, syndrome in self._syndromes(flips):
            (weight,), (is_resolved,) = side.weights(to_words([syndrome], len(side.stabilizers)))
            words.append(f"{weight}{'' if is_resolved else '+'}{side.name.upper() or 'P'}")
        return self._named(flips, words)

    def by_qubit(self, flips: int) -> str:
        """Like `X3 Z4`."""
        errors: Sequence[Parity] = [side.lightest(syndrome) for side, syndrome in self._syndromes(flips)]
        x, z = sum(error.x for error in errors), sum(error.z for error in errors)
        return self._named(flips, [sparse_text(x, z, self._graph.outputs)] if errors else [])


def _by_name(faults: Iterable[tuple[str, sympy.Expr]]) -> dict[str, sympy.Expr]:
    chances = defaultdict(list)
    for name, chance in faults:
        chances[name].append(chance)
    return {name: total_chance(*chances[name]) for name in sorted(chances)}


class Chances(NamedTuple):
    """A component's chance of a rough fault, its `smooth` faults, and what those leave on the `output`."""

    rough: sympy.Expr
    smooth: dict[str, sympy.Expr]
    output: dict[str, sympy.Expr]


def judged_sites(way: Stage, noise: Noise, by_qubit: bool = False) -> Iterator[tuple[Site, Chances]]:
    """Each channel of a way's own circuit."""
    output = _Output(way, noise)
    name = functools.cache(output.by_qubit if by_qubit else output.by_weight)
    checks = output.block.checks
    fired = (1 << checks) - 1
    for site in output.block.sites:
        faults = list(zip(site.effects(), site.channel.faults))
        rough = total_chance(*(chance for effect, (_, chance) in faults if effect & fired))
        smooth = [(effect >> checks, *fault) for effect, fault in faults if effect and not effect & fired]
        own = {site.component.operation.fault_name(mask): chance for _, mask, chance in smooth}
        yield site, Chances(rough, own, _by_name((name(flips), chance) for flips, _, chance in smooth))


def _incoming(stage: Stage, noise: Noise, models: StageModels) -> Row:
    """All the inputs' smooth faults as one row: the chance that any is rough, and the sums of the others."""
    output = _Output(stage.ways[0], noise)
    splits = [(split(output.block, faults), n) for faults, n in models.incoming(stage, output.block).items()]
    name = functools.cache(output.by_weight)
    smooth = ((name(flips), n * chance) for one, n in splits for flips, chance in one.smooth)
    return {
        "component": "incoming error",
        "first_line": None,
        "count": 1,
        "rough": 1 - none_of((one.rough, n) for one, n in splits),
        "smooth": {},
        "output": _by_name(smooth),
    }


def _classes(stage: Stage, noise: Noise) -> Iterator[Row]:
    """Components are alike if the same faults are rough and smooth. What those leave is the class's mean."""
    classes: dict[Hashable, list[tuple[Component, Chances]]] = defaultdict(list)
    judged: set[Hashable] = set()
    for way in stage.ways:
        own = list(identities(way.alone.graph))
        for site, chances in judged_sites(way, noise):
            if own[site.node] not in judged:
                one = site.component
                kind = one.guard.branch, one.operation.name, chances.rough, *chances.smooth.items()
                classes[kind].append((one, chances))
        judged.update(own)
    for members in classes.values():
        first, chances = members[0]
        left = Counter(entry for _, one in members for entry in one.output.items())
        mean = _by_name((name, chance * count / len(members)) for (name, chance), count in left.items())
        branch = {"branch": first.guard.branch} if first.guard.branch else {}
        where = {**branch, "component": first.operation.name, "first_line": first.line}
        yield {**where, "count": len(members), **chances._replace(output=mean)._asdict()}


def class_rows(subject: Subject) -> Iterator[Row]:
    """For each stage its incoming error, and then its classes of components."""
    models = StageModels(subject.noise)
    stages = [subject.protocol.flat] if subject.factory else subject.protocol.stages
    for stage in stages:
        label = {"stage": stage.label} if len(stages) > 1 else {}
        incoming = [_incoming(stage, subject.noise, models)] if stage.inputs else []
        yield from ({**label, **row} for row in (*incoming, *_classes(stage, subject.noise)))
