"""A graph with its noise as Stim text."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import sympy

from q1sym.base.bits import gf2
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.circuit.circuit import Circuit, Parity, wanted_value
from q1sym.circuit.components import Component
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.disturbances import Disturbance, Herald, Loss, Misread, Transfer
from q1sym.circuit.noise.meanings import in_turn
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.paulis import sparse_text
from q1sym.formats import instructions
from q1sym.formats.stim.layout import Layout
from q1sym.formats.stim.spelling import NoiseSpeller, StimLine, pauli_targets, rotation_lines

NodeNoise = Sequence[Channel | Disturbance]
"""What follows a node, in time order, but for the contact that its gate implies."""


def stim_text(
    graph: Circuit,
    channels: Callable[[int], NodeNoise],
    point: Point,
    observables: Sequence[Parity],
    tagged: bool = True,
    layout: Layout | None = None,
    rotations_as_tags: bool = False,
) -> str:
    """The circuit with its checks as detectors. Like components on different qubits share their lines."""
    if layout:
        schedule = _file_schedule(graph, layout)
    else:
        schedule = _graph_schedule(graph)
        layout = Layout([], [], [], [f"OBSERVABLE_INCLUDE({number})" for number in range(len(observables))])
    observable_heads = list(zip(layout.observables, observables))
    may_lose = any(isinstance(one, Loss) for node in range(len(graph.components)) for one in channels(node))
    writer = _Writer(graph, NoiseSpeller(point, tagged, rotations_as_tags, may_lose))
    writer.text += layout.qubits
    for entry in schedule:
        if isinstance(entry, str):
            writer.add_text(entry)
            continue
        component = graph.components[entry]
        writer.add(component, channels(entry))
        if component.result is not None and component.operation.kind == "probe":
            targets = " ".join(pauli_targets(component.operation.pauli, component.qubits))
            for head, observable in observable_heads:
                if observable.results >> component.result & 1:
                    writer.add_text(f"{head} {targets}")
    check_heads = zip(itertools.chain(layout.checks, itertools.repeat("DETECTOR")), graph.checks)
    for head, parity in (*check_heads, *observable_heads):
        wanted = wanted_value(parity)
        if tagged and wanted is not None:
            head = f"REQUIRE({int(wanted)})"
            head = (
                instructions.tagged("DETECTOR", instructions.STAND_IN + head) if rotations_as_tags else head
            )
        writer.add_text(writer.parity(head, parity))
    writer.flush()
    return "\n".join(writer.text) + "\n"


def channels_of(graph: Circuit, noise: Noise) -> list[NodeNoise]:
    """The noise at each node: its own, and then the model's."""
    operations = {id(one.operation): one.operation for one in graph.components}  # They are slow to hash.
    of_model = {key: (noise.channel(one), *noise.disturbances(one)) for key, one in operations.items()}
    return [
        [*filter(None, (one.channel, *one.disturbances, *of_model[id(one.operation)]))]
        for one in graph.components
    ]


def noisy_text(
    graph: Circuit, noise: Noise, point: Point, observables: Sequence[Parity], layout: Layout | None = None
) -> str:
    """The circuit as a simulator needs it: with plain numbers, no tags, and no noise that cannot act."""
    untagged = replace(graph, components=tuple(component._replace(tag="") for component in graph.components))
    acting: tuple[type, ...] = (Channel, *graph.disturbance_kinds(noise))
    channels = [[one for one in of_node if isinstance(one, acting)] for of_node in channels_of(graph, noise)]
    return stim_text(untagged, channels.__getitem__, point, observables, False, layout)


def _graph_schedule(graph: Circuit) -> Iterator[int | str]:
    """The nodes in their order, with TICKs between them if their steps never go back."""
    steps = [component.step for component in graph.components]
    is_in_order = steps == sorted(steps)
    for node, step in enumerate(steps):
        if is_in_order and node:
            yield from ["TICK"] * (step - steps[node - 1])
        yield node


def _file_schedule(graph: Circuit, layout: Layout) -> Iterator[int | str]:
    """The nodes between the file's own TICKs. Only idle steps move, so results keep their order."""
    if not layout.ticks:
        yield from range(len(graph.components))
        return
    steps: list[list[int]] = [[] for _ in range(len(layout.ticks) + 2)]
    for node, component in enumerate(graph.components):
        steps[component.step].append(node)
    yield from steps[0] + steps[1]
    for tick, nodes in zip(layout.ticks, steps[2:]):
        yield tick
        yield from nodes


def _transfer_rates(gate: Component) -> list[sympy.Expr]:
    """The four rates at which leakage spreads and moves in a gate, if it does."""
    rates = {(one.moves, one.source): one.rate for one in gate.disturbances if isinstance(one, Transfer)}
    order = itertools.product((False, True), (0, 1)) if rates else ()
    return [rates.get(key, sympy.S.Zero) for key in order]


class _Writer:
    """`run` holds the lines of like components, which are not yet in `text`."""

    def __init__(self, graph: Circuit, noise: NoiseSpeller) -> None:
        self.graph, self.noise = graph, noise
        self.text: list[str] = []
        self.record: dict[int, int] = {}
        self.run: list[list[StimLine]] = []
        self.run_qubits: set[int] = set()
        self.run_step = 0

    def flush(self) -> None:
        for lines in zip(*self.run):
            self.text.append(" ".join([lines[0].head, *(line.targets for line in lines)]))
        self.run.clear()
        self.run_qubits.clear()

    def add_text(self, text: str) -> None:
        self.flush()
        self.text.append(text)

    def add(self, component: Component, channels: NodeNoise) -> None:
        lines = list(self.lines(component, channels))
        heads = [line.head for line in lines]
        stands_alone = component.control is not None or any(head.startswith("E") for head in heads)
        if self.run and (
            stands_alone
            or component.step != self.run_step
            or not self.run_qubits.isdisjoint(component.qubits)
            or heads != [line.head for line in self.run[0]]
        ):
            self.flush()
        self.run.append(lines)
        self.run_qubits.update(component.qubits)
        self.run_step = component.step
        if component.result is not None and component.operation.kind != "probe":
            self.record[component.result] = len(self.record)

    def lines(self, component: Component, channels: NodeNoise) -> Iterator[StimLine]:
        operation, qubits = component.operation, component.qubits
        # A tag that the reader was told to ignore must not turn into physics when it is read back.
        tag = "" if instructions.is_physics(operation.name, component.tag) else component.tag
        targets = " ".join(map(str, qubits))
        if operation.name in ("MPP", "SPP", "SPP_DAG"):
            targets = "*".join(pauli_targets(operation.pauli, qubits))
        if operation.kind == "pad":
            targets = str(int(component.inverted))
        elif component.inverted:
            targets = "!" + targets
        if operation.kind in ("measure", "pad"):
            yield from self.measurement(component, channels, tag, targets)
            return
        if operation.kind == "noise" and component.result is not None:
            yield self.herald(channels, qubits[0], tag)
            return
        head = instructions.tagged(operation.name, tag)
        if rates := _transfer_rates(component):
            head = self.noise.added(operation.name, tag, rates, operation.name)
            channels = [one for one in channels if one not in component.disturbances]
        if operation.rotations:
            yield from self.rotation(component._replace(tag=tag))
        elif operation.kind in ("reset", "gate"):
            yield StimLine(head, targets)
        elif component.control is not None:
            yield StimLine(head, f"rec[{self.record[component.control] - len(self.record)}] {targets}")
        noise_tag = tag if operation.kind == "noise" else ""
        for one in channels:
            if isinstance(one, Channel):
                yield from self.noise.channel(dict(one.faults), qubits, noise_tag)
            else:
                yield self.noise.disturbance(one, qubits, noise_tag)

    def rotation(self, component: Component) -> list[StimLine]:
        lines = list(rotation_lines(component, self.noise.stand_ins))
        if self.noise.may_lose and len(lines) > 1:
            raise LimitError(
                f"an export writes {component.operation.name} as several rotations, which a lost qubit "
                "would not skip as a whole. Write it as smaller gates."
            )
        return lines

    def herald(self, channels: NodeNoise, qubit: int, tag: str) -> StimLine:
        faults = dict(fault for one in channels if isinstance(one, Channel) for fault in one.faults)
        for one in channels:
            if isinstance(one, Herald):
                return self.noise.leak_herald(one, list(faults.values()), qubit, tag)
        return self.noise.herald(faults, qubit, tag)

    def measurement(
        self, component: Component, channels: NodeNoise, tag: str, targets: str
    ) -> Iterator[StimLine]:
        """A fault that flips the qubit with its result is a Pauli before the measurement."""
        operation, misreads = component.operation, []
        for one in channels:
            if isinstance(one, Misread):
                misreads.append(one)
            elif isinstance(one, Channel):
                ((fault, rate),) = one.faults
                if fault == operation.flip:
                    misreads.append(Misread(rate, rate))
                else:
                    yield from self.noise.channel({fault ^ operation.flip: rate}, component.qubits, "")
        if not misreads:
            yield StimLine(instructions.tagged(operation.name, tag), targets)
        elif all(one.zero == one.one for one in misreads):
            wrong = (1 - sympy.Mul(*(1 - 2 * one.zero for one in misreads))) / 2
            yield StimLine(self.noise.head(operation.name, tag, wrong), targets)
        else:
            both = functools.reduce(in_turn, misreads)
            yield StimLine(
                self.noise.added(operation.name, tag, [both.zero, both.one], operation.name), targets
            )

    def parity(self, head: str, parity: Parity) -> str:
        recorded = [self.record[bit] for bit in gf2.bits(parity.results) if bit in self.record]
        paulis = sparse_text(parity.x, parity.z, self.graph.outputs).split("*") if parity.x | parity.z else []
        return " ".join([head, *(f"rec[{place - len(self.record)}]" for place in recorded), *paulis])
