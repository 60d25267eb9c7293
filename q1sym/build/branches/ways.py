"""The ways through a draft: which components run, for each way in which its guards can fall."""

import itertools
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from q1sym.base.bits import gf2
from q1sym.build.draft import Detector, Draft
from q1sym.circuit.components import (
    UNGUARDED,
    Component,
    Connective,
    Fired,
    Guard,
    Joined,
    Predicate,
    Signal,
    StoredBit,
    signals_of,
)
from q1sym.protocol.branching import require_few_ways


class Way(NamedTuple):
    """What runs if some signals have these `values`, as a `draft` of its own.

    `results` and `detectors` give the way's numbers for those of the whole draft that it has.
    """

    draft: Draft
    values: Mapping[Signal, bool]
    results: Mapping[int, int]
    detectors: Mapping[int, int]

    @property
    def result_values(self) -> dict[int, bool]:
        """The values that choose it, by its own numbers for the results."""
        bits = (signal for signal in self.values if isinstance(signal, StoredBit))
        return {self.results[bit.results[0]]: self.values[bit] for bit in bits}

    @property
    def files(self) -> list[str]:
        """The files of the branches that it passes."""
        stretches = itertools.groupby(self.draft.components, key=lambda component: component.level)
        guards = (next(stretch).guard for _, stretch in stretches)
        return [
            guard.branch for guard in guards if guard.predicates and _reads_detectors(guard.predicates[0])
        ]


def ways_through(draft: Draft) -> list[Way]:
    """Every way. Their values exclude each other, and those of one always hold."""
    if not draft.has_guards:
        read = {result for bit in draft.read_bits for result in bit.results}
        return [Way(replace(draft, read_results=read), {}, {}, {})]
    walks: list[_Walk] = []
    waiting: deque[tuple[bool, ...]] = deque([()])
    while waiting:
        decided = waiting.popleft()
        walks.append(_Walk(draft, decided))
        values = list(walks[-1].values.values())
        waiting += [(*values[:index], True) for index in range(len(decided), len(values))]
        require_few_ways(len(walks) + len(waiting))
    return [walk.way() for walk in sorted(walks, key=_Walk.rank)]


def _reads_detectors(predicate: Predicate) -> bool:
    return isinstance(next(signals_of(predicate), None), Fired)


class _Walk:
    """Passes through a draft. The signals that it needs take the `decided` values in turn, and then 0.

    A component's level rises after each fork: where a signal is first needed, and where a branch starts.
    """

    def __init__(self, draft: Draft, decided: Sequence[bool]) -> None:
        self._draft, self._decided = draft, iter(decided)
        self.values: dict[Signal, bool] = {}
        self._results: dict[int, int] = {}
        self._running: list[tuple[Component, int]] = []
        self._detector_tests: list[bool] = []
        self._branches: list[tuple[int, list[bool]]] = []
        level = last_block = known = 0
        for (guard, block), group in itertools.groupby(draft.components, lambda one: (one.guard, one.level)):
            if not self._runs(guard):
                continue
            if block != last_block:
                self._branches.append((block, list(self._detector_tests)))
            if block != last_block or len(self.values) > known:
                level, last_block, known = level + 1, block, len(self.values)
            for component in group:
                if component.control is None or component.control in self._results:
                    self._running.append((component, level))
                if component.result is not None:
                    self._results[component.result] = len(self._results)

    def rank(self) -> tuple[object, ...]:
        """Ways through fewer files come first, in the files' order. The ids of saved counts follow this."""
        return len(self._branches), self._branches, self._detector_tests

    def _runs(self, guard: Guard) -> bool:
        return all(map(self._holds, guard.predicates))

    def _holds(self, predicate: Predicate) -> bool:
        if not isinstance(predicate, Joined):
            return self._value(predicate)
        parts = predicate.parts
        match predicate.connective:
            case Connective.NOT:
                return not self._holds(parts[0])
            case Connective.OR:
                return any(map(self._holds, parts))
            case Connective.XOR:
                return self._holds(parts[0]) != self._holds(parts[1])
        if not _reads_detectors(predicate):
            return all(map(self._holds, parts))
        is_decided = [all(signal in self.values for signal in signals_of(part)) for part in parts]
        if not all(map(self._holds, itertools.compress(parts, is_decided))):
            return False
        for part in parts:
            self._detector_tests.append(self._holds(part))
            if not self._detector_tests[-1]:
                return False
        return True

    def _value(self, signal: Signal) -> bool:
        if isinstance(signal, StoredBit):
            signal = self._last_stored(signal)
            if not signal.results:
                return False
        if signal not in self.values:
            self.values[signal] = next(self._decided, False)
        return self.values[signal]

    def _last_stored(self, bit: StoredBit) -> StoredBit:
        stored = [result for result in bit.results if result in self._results]
        return bit._replace(results=tuple(stored[-1:]))

    def _tested_detectors(self) -> Iterator[int]:
        """Those that any branch tests, once the run has come to its fork."""
        for guard in dict.fromkeys(component.guard for component in self._draft.components):
            for predicate in guard.predicates:
                yield from (signal.detector for signal in signals_of(predicate) if isinstance(signal, Fired))
                if not self._holds(predicate):
                    break

    def _moved_parity(self, parity: Detector) -> Detector:
        results, heralds = self._moved_results(parity.results), self._moved_results(parity.heralds)
        return parity._replace(results=results, guard=UNGUARDED, heralds=heralds)

    def _moved_results(self, results: int) -> int:
        return sum(1 << self._results[result] for result in gf2.bits(results) if result in self._results)

    def _moved(self, component: Component, level: int) -> Component:
        return component._replace(
            level=level,
            result=None if component.result is None else self._results[component.result],
            control=None if component.control is None else self._results[component.control],
            guard=component.guard if self.values else UNGUARDED,
        )

    def way(self) -> Way:
        whole = self._draft
        present = [index for index, detector in enumerate(whole.detectors) if self._runs(detector.guard)]
        detectors = {index: number for number, index in enumerate(present)}
        tested = detectors.keys() & self._tested_detectors()
        checked = (detectors.keys() & (whole.checked or ())) - tested
        read = {self._results[result] for bit in whole.read_bits for result in self._last_stored(bit).results}
        tested_results = read if self.values else set()
        needed = {self._results[bit.results[0]] for bit in self.values if isinstance(bit, StoredBit)}
        draft = replace(
            whole,
            components=list(itertools.starmap(self._moved, self._running)),
            detectors=[self._moved_parity(whole.detectors[index]) for index in present],
            observable_parts=[
                (number, self._moved_parity(part))
                for number, part in whole.observable_parts
                if self._runs(part.guard)
            ],
            checked=None if whole.checked is None else {detectors[index] for index in checked},
            checked_observables=[entry for entry in whole.checked_observables if self._runs(entry[1])],
            noisy=list(filter(self._runs, whole.noisy)),
            read_results=read,
            tested_results=tested_results,
            unneeded_results=tested_results - needed,
            tested_detectors={detectors[index] for index in tested},
        )
        return Way(draft, self.values, self._results, detectors)
