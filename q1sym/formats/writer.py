"""A graph with its noise as Stim text."""

from collections.abc import Callable, Iterator, Sequence

import sympy

from q1sym.base.expressions import fraction_at
from q1sym.base.numbers import Point, decimal_text
from q1sym.base.printing import Printer
from q1sym.circuit import gf2
from q1sym.circuit.channels import Channel
from q1sym.circuit.components import Component
from q1sym.circuit.graph import Graph, Parity
from q1sym.circuit.paulis import pauli_letters, pauli_mask, sparse_text
from q1sym.formats.draft import PAULI_ORDER
from q1sym.formats.instructions import TAG_PREFIX

Channels = Callable[[int], Sequence[Channel]]
"""The channels at a node."""
Line = tuple[str, str]
"""An instruction's name with its tag and arguments, and its targets."""
_ARGUMENT_DIGITS = 20
_TAG_ESCAPES = str.maketrans({"\\": r"\B", "]": r"\C", "\n": r"\n", "\r": r"\r"})


class _TagPrinter(Printer):
    def symbol(self, name: str) -> str:
        return name


class _Writer:
    def __init__(self, graph: Graph, point: Point, tagged: bool) -> None:
        self.graph, self.point, self.tagged = graph, point, tagged
        self.record: dict[int, int] = {}
        self._heads: dict[tuple[str, tuple[sympy.Expr, ...]], str] = {}

    def noisy(self, name: str, *rates: sympy.Expr) -> str:
        if (name, rates) not in self._heads:
            tag = f"[{TAG_PREFIX}{';'.join(map(_TagPrinter(), rates))}]" * self.tagged
            numbers = (decimal_text(fraction_at(rate, self.point), _ARGUMENT_DIGITS) for rate in rates)
            self._heads[name, rates] = f"{name}{tag}({', '.join(numbers)})"
        return self._heads[name, rates]

    def lines(self, component: Component, channels: Sequence[Channel]) -> Iterator[Line]:
        operation, mark = component.operation, "!" * component.inverted
        head = operation.name + f"[{component.tag.translate(_TAG_ESCAPES)}]" * bool(component.tag)
        targets = " ".join(map(str, component.qubits))
        if operation.name in ("MPP", "SPP", "SPP_DAG"):
            targets = "*".join(_pauli_targets(operation.pauli, component.qubits))
        if operation.kind in ("measure", "pad"):
            wrong = (1 - sympy.Mul(*(1 - 2 * one.total for one in channels))) / 2
            head = self.noisy(operation.name, wrong) if channels else head
            yield head, mark + targets if operation.arity else str(int(component.inverted))
            return
        if operation.kind == "noise" and component.result is not None:
            yield from self.herald(component, channels)
            return
        if operation.kind in ("reset", "gate"):
            yield head, mark + targets
        elif component.control is not None:
            yield head, f"rec[{self.record[component.control] - len(self.record)}] {targets}"
        for one in channels:
            yield from self.pauli_channel(dict(one.faults), component.qubits)

    def herald(self, component: Component, channels: Sequence[Channel]) -> Iterator[Line]:
        faults = dict(channels[0].faults) if channels else {}
        rates = [faults.get(pauli_mask(letter) | 4, sympy.S.Zero) for letter in "IXYZ"]
        even = len(set(rates)) == 1
        head = (
            self.noisy("HERALDED_ERASE", 4 * rates[0])
            if even
            else self.noisy("HERALDED_PAULI_CHANNEL_1", *rates)
        )
        yield head, str(component.qubits[0])

    def pauli_channel(self, faults: dict[int, sympy.Expr], qubits: Sequence[int]) -> Iterator[Line]:
        """The narrowest instruction that is exact."""
        used = [index for index in range(len(qubits)) if any(fault >> 2 * index & 3 for fault in faults)]
        qubits = [qubits[index] for index in used]
        faults = {
            sum((fault >> 2 * index & 3) << 2 * at for at, index in enumerate(used)): rate
            for fault, rate in faults.items()
        }
        targets, rates = " ".join(map(str, qubits)), list(faults.values())
        if len(faults) == len(qubits) == 1:
            yield self.noisy(pauli_letters(min(faults), 1) + "_ERROR", *rates), targets
        elif len(faults) == 1 or len(qubits) > 2:
            for index, (fault, rate) in enumerate(faults.items()):
                given_none = sympy.cancel(rate / (1 - sum(rates[:index]))) if index else rate
                yield (
                    self.noisy("ELSE_CORRELATED_ERROR" if index else "E", given_none),
                    " ".join(_pauli_targets(fault, qubits)),
                )
        elif len(faults) == 4 ** len(qubits) - 1 and len(set(rates)) == 1:
            yield self.noisy(f"DEPOLARIZE{len(qubits)}", len(rates) * rates[0]), targets
        else:
            every = (faults.get(pauli_mask(letters), sympy.S.Zero) for letters in PAULI_ORDER[len(qubits)])
            yield self.noisy(f"PAULI_CHANNEL_{len(qubits)}", *every), targets

    def parity(self, head: str, parity: Parity) -> str:
        lookbacks = (
            self.record[bit] - len(self.record) for bit in gf2.bits(parity.results) if bit in self.record
        )
        paulis = sparse_text(parity.x, parity.z, self.graph.outputs).split("*") if parity.x | parity.z else []
        return " ".join([head, *(f"rec[{back}]" for back in lookbacks), *paulis])


def _pauli_targets(pauli: int, qubits: Sequence[int]) -> list[str]:
    return [
        f"{letter}{qubit}"
        for letter, qubit in zip(pauli_letters(pauli, len(qubits)), qubits)
        if letter != "I"
    ]


def stim_text(
    graph: Graph, channels: Channels, point: Point, observables: Sequence[Parity], tagged: bool = True
) -> str:
    """The circuit with its checks as detectors. Like components on different qubits share their lines."""
    writer, text = _Writer(graph, point, tagged), list[str]()
    steps = [component.step for component in graph.components]
    ticks, step = steps == sorted(steps), steps[0] if steps else 0
    run: list[list[Line]] = []
    busy: set[int] = set()

    def flush() -> None:
        text.extend(" ".join([lines[0][0], *(targets for _, targets in lines)]) for lines in zip(*run))
        run.clear()
        busy.clear()

    for node, component in enumerate(graph.components):
        lines = list(writer.lines(component, channels(node)))
        heads = [head for head, _ in lines]
        alone = component.control is not None or any(head.startswith("E") for head in heads)
        if run and (
            alone
            or component.step != step
            or busy & set(component.qubits)
            or heads != [head for head, _ in run[0]]
        ):
            flush()
        text += ["TICK"] * (component.step - step) * ticks
        step = component.step
        run.append(lines)
        busy.update(component.qubits)
        if component.result is not None and component.operation.kind == "probe":
            flush()
            targets = " ".join(_pauli_targets(component.operation.pauli, component.qubits))
            text += [
                f"OBSERVABLE_INCLUDE({n}) {targets}"
                for n, one in enumerate(observables)
                if one.results >> component.result & 1
            ]
        elif component.result is not None:
            writer.record[component.result] = len(writer.record)
    flush()
    text += [writer.parity("DETECTOR", check) for check in graph.checks]
    text += [writer.parity(f"OBSERVABLE_INCLUDE({index})", one) for index, one in enumerate(observables)]
    return "\n".join(text) + "\n"
