"""The question of how often each detector fires."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError
from q1sym.base.numbers import Point
from q1sym.base.records.results import Bound, Labels
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Parity
from q1sym.circuit.scores import any_flip
from q1sym.protocol.branching import BranchingStage
from q1sym.protocol.circuit_stage import CircuitStage
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.means import Scored
from q1sym.protocol.queries.query import Query, means_of
from q1sym.protocol.stage import Stage
from q1sym.questions.asking.request import Question
from q1sym.questions.asking.subject import Subject

if TYPE_CHECKING:
    from q1sym.build.circuit_file import CircuitFile

QUANTITY = "firing_rate"
_NEVER_FLIPPED = Parity()


class _Detector(NamedTuple):
    """A parity of one way, with the labels that it has on every way."""

    labels: Labels
    parity: Parity


@dataclass(frozen=True, eq=False)
class Firing(Question):
    """A `stage` that checks nothing. Its observables are the detectors, in the order of their `labels`."""

    stage: Stage
    labels: Sequence[Labels]

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        def scores_of(circuit: Stage) -> list[Scored]:
            pairs = enumerate(zip(self.labels, circuit.graph.observables, strict=True))
            return [
                Scored(QUANTITY, f"fired{index}", any_flip([parity]), Bound.UPPER, labels=labels)
                for index, (labels, parity) in pairs
            ]

        query = Query(QUANTITY, means_of(self.stage, scores_of, is_local=True))
        return Protocol(subject.protocol.name, self.stage), query

    def notes(self, subject: Subject) -> list[str]:
        given = ", once its stage has accepted inputs" if subject.files[1:] else ""
        return [f"A firing rate counts every attempt, accepted or not{given}."]


def firing_questions(subject: Subject) -> list[Firing]:
    """A question for each stage that has detectors or checks."""
    if subject.factory:
        graph = subject.graph
        detectors = [
            _Detector({"detector": f"D{number}", "level": graph.level_of(check)}, check)
            for number, check in enumerate(graph.checks)
        ]
        found = [_firing([CircuitStage(subject.protocol.name, graph)], [detectors])]
    else:
        found = [_of_stage(stage, subject) for stage in subject.protocol.stages]
    if not any(question.labels for question in found):
        raise InputError(
            f"{subject.protocol.name} has no detectors and no checks, so none can fire. Leave "
            f"{option('by_detector')} out, or add a DETECTOR."
        )
    return [question for question in found if question.labels]


def _of_stage(stage: Stage, subject: Subject) -> Firing:
    ways = [way for way in stage.ways if isinstance(way, CircuitStage)]
    files = subject.files_of[stage]
    if files[1:] and any(way.own.checks and not file.has_detectors for way, file in zip(ways, files)):
        raise InputError(
            f"{stage.label} has branches and no detectors, so each path has checks of its own. Declare "
            "detectors, to get their firing rates."
        )
    of_stage = {"stage": stage.label} if subject.files[1:] else {}
    by_way = [
        [_Detector({**of_stage, **labels}, parity) for labels, parity in _detectors(way, file)]
        for way, file in zip(ways, files, strict=True)
    ]
    return _firing(ways, by_way)


def _detectors(way: CircuitStage, file: "CircuitFile") -> Iterator[_Detector]:
    """Those that the file declares, checked or not. Without any, the checks that were inferred."""
    draft, graph = file.draft, way.own
    if not draft.detectors:
        places = {result: place for place, result in enumerate(draft.record)}
        for number, check in enumerate(graph.checks):
            results = "+".join(f"m{places[result]}" for result in gf2.bits(check.results))
            yield _Detector({"detector": f"D{number}", "results": results}, check)
        return
    checks, unchecked = iter(graph.checks), iter(graph.unchecked)
    for number, detector in enumerate(draft.detectors):
        if detector.results.bit_length() > len(graph.recorders):  # Its results are dropped.
            continue
        branch = detector.results and graph.recorders[detector.results.bit_length() - 1].guard.branch
        place = {"branch": branch, "detector": f"D{number}", "line": detector.line}
        labels: Labels = {name: value for name, value in place.items() if value}
        yield _Detector(labels, next(checks if number in (draft.checked or ()) else unchecked))


def _firing(ways: Sequence[CircuitStage], by_way: Sequence[Sequence[_Detector]]) -> Firing:
    """A detector never fires on a way that lacks it."""

    def key(detector: _Detector) -> Hashable:
        return tuple(detector.labels.items())

    every = {key(detector): detector.labels for detectors in by_way for detector in detectors}
    unchecked = []
    for way, detectors in zip(ways, by_way):
        parities = {key(detector): detector.parity for detector in detectors}
        observables = tuple(parities.get(known, _NEVER_FLIPPED) for known in every)
        own = replace(
            way.own,
            checks=(),
            observables=observables,
            detectors=(),
            unchecked=(),
            outputs=(),
            stabilizers=(),
        )
        unchecked.append(replace(way, own=own, inferred=False, tries=None))
    return Firing(BranchingStage(tuple(unchecked)) if unchecked[1:] else unchecked[0], list(every.values()))
