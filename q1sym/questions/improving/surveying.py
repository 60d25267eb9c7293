"""The landscape of the search, from what the ordinary methods would be asked."""

from dataclasses import replace
from fractions import Fraction

import networkx as nx

from q1sym.circuit.noise.device import DeviceNoise
from q1sym.circuit.noise.models import Noise
from q1sym.questions.asking.subject import Subject
from q1sym.questions.asking.values import read_noise
from q1sym.questions.failures.failure import Failure
from q1sym.questions.improving.assessments import UNIFORM, Examiner
from q1sym.questions.improving.original import Original
from q1sym.rewiring.hardware import Hardware
from q1sym.rewiring.landscape import Demands, Landscape, survey, with_spares
from q1sym.rewiring.stakes import Consumer, copies_in
from q1sym.rewiring.wiring import Wiring

_PROHIBITIVE = Fraction(1, 2)
"""The value of a symbol that only unused parts of a device hold, so that they stay unused."""


def _consumers(original: Original, subject: Subject, failure: Failure) -> list[Consumer]:
    """A decoder is the one that is built for the original."""
    dual_name = None if subject.plus else f"dual of {original.stage.name}"
    return [
        Consumer(
            counted.stage.graph,
            failure.scores(subject, counted, counted.stage, original.point)[0].score,
            copies_in(trial.stage, original.stage, dual_name),
        )
        for trial, counted in zip(failure.trials(subject), failure.counted(subject))
    ]


def _demands(examiner: Examiner) -> Demands:
    original, before = examiner.original, examiner.before
    subject, product = original.subject, original.subject.protocol.product
    guards = []
    if examiner.round and before.in_round and before.in_round is not before.logical:
        guards = _consumers(
            original, replace(subject, plus=examiner.round.ideal or subject.plus), examiner.round.question
        )
    copies = copies_in(product, original.stage)
    tolerances = [
        (Consumer(product.graph, side.score, copies), tolerance.value)
        for side, tolerance in zip(product.sides(), before.tolerances)
        if side.stabilizers
    ]
    losses = _consumers(original, subject, examiner.failure)
    return Demands(losses, guards, tolerances, subject.noise, UNIFORM, original.point)


def _connections(noise: Noise, wiring: Wiring) -> nx.Graph:
    """A device's pairs, if it lists any, and those that the circuit uses already."""
    connections = nx.Graph(noise.device.pairs if isinstance(noise, DeviceNoise) else [])
    if connections:
        connections.add_edges_from([wiring.wires[wire].qubit for wire in gate] for gate in wiring.gates)
    return connections


def landscape_of(examiner: Examiner, more_qubits: int) -> Landscape:
    """The original's wiring with its stakes, and with spare ancillas for `more_qubits`."""
    original, wiring = examiner.original, examiner.original.wiring
    noise = (read_noise(original.options) or Noise()).at(original.subject.values.settings)
    connections = _connections(noise, wiring)
    places = None
    if noise.named_qubits:
        own = [wire.qubit for wire in wiring.wires if wire.qubit in connections]
        nearest_first = [qubit for layer in nx.bfs_layers(connections, own) for qubit in layer]
        places = nearest_first or sorted(noise.named_qubits)
    timeline = original.stage.timeline()
    slow_steps = {one.step for one in timeline.components if one.operation.kind in ("reset", "measure")} - {0}
    pairs = set(map(frozenset, connections.edges))
    point = {**dict.fromkeys(noise.symbols, _PROHIBITIVE), **original.point}
    hardware = Hardware(noise, point, pairs, len(slow_steps) / max(1, timeline.duration))
    return survey(with_spares(wiring, more_qubits, places), original.stage, hardware, _demands(examiner))
