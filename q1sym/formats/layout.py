"""What only an export needs of a file: its TICKs, coordinates, annotations' tags and observables' numbers."""

import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from q1sym.base.numbers import decimal_text
from q1sym.circuit.graph import Graph
from q1sym.formats.instructions import tagged
from q1sym.formats.program import Block


class Layout(NamedTuple):
    """Lines of Stim text. Those of the graph's checks and observables lack their targets.

    `checks` is empty if the checks do not come from detectors.
    """

    qubits: list[str]
    ticks: list[str]
    checks: list[str]
    observables: list[str]


def layout_of(instructions: Block, check_numbers: Sequence[int], observable_numbers: Sequence[int]) -> Layout:
    """The layout, with every SHIFT_COORDS applied."""
    qubits, ticks, detectors = [], [], []
    observable_tags: dict[int, str] = {}
    shift: list[Fraction] = []
    for item in instructions:
        if item.name == "TICK":
            ticks.append(tagged("TICK", item.tag))
        elif item.name == "SHIFT_COORDS":
            shift = [
                old + new for old, new in itertools.zip_longest(shift, item.arguments, fillvalue=Fraction())
            ]
        elif item.name == "DETECTOR":
            detectors.append(tagged(item.name, item.tag) + _coordinates(item.arguments, shift))
        elif item.name == "QUBIT_COORDS":
            head = tagged(item.name, item.tag) + _coordinates(item.arguments, shift)
            qubits.append(" ".join([head, *(str(target.value) for target in item.groups[0])]))
        elif item.name == "OBSERVABLE_INCLUDE" and item.tag:
            observable_tags.setdefault(int(item.arguments[0]), item.tag)
    observables = [
        f"{tagged('OBSERVABLE_INCLUDE', observable_tags.get(number, ''))}({number})"
        for number in observable_numbers
    ]
    return Layout(qubits, ticks, [detectors[number] for number in check_numbers], observables)


def _coordinates(written: Sequence[Fraction], shift: Sequence[Fraction]) -> str:
    offsets = itertools.chain(shift, itertools.repeat(Fraction()))
    shifted = [decimal_text(value + offset) for value, offset in zip(written, offsets)]
    return f"({', '.join(shifted)})" if shifted else ""


def plain_layout(graph: Graph) -> Layout:
    """The layout of a graph that comes from no one file: a TICK between its steps, and nothing else."""
    last_step = max((component.step for component in graph.components), default=0)
    observables = [f"OBSERVABLE_INCLUDE({number})" for number in range(len(graph.observables))]
    return Layout([], ["TICK"] * (last_step - 1), [], observables)
