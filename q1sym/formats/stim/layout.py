"""What only an export needs of a file: its TICKs, coordinates, annotations' tags and observables' numbers."""

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from q1sym.base.numbers import decimal_text
from q1sym.circuit.circuit import Circuit
from q1sym.formats.instructions import Instruction, tagged
from q1sym.formats.program import Repeat


class Layout(NamedTuple):
    """Lines of Stim text. Those of the graph's checks and observables lack their targets.

    `checks` has a line for each of the first checks, which come from detectors.
    """

    qubits: list[str]
    ticks: list[str]
    checks: list[str]
    observables: list[str]


def shifted(coordinates: Sequence[Fraction], origin: Sequence[Fraction]) -> list[Fraction]:
    """As many coordinates as are written, from an origin that may have more or fewer."""
    offsets = itertools.chain(origin, itertools.repeat(Fraction()))
    return [value + offset for value, offset in zip(coordinates, offsets)]


def moved_origin(origin: Sequence[Fraction], shift: Sequence[Fraction]) -> list[Fraction]:
    """The origin of coordinates after a shift."""
    return [*shifted(shift, origin), *origin[len(shift) :]]


def with_coordinates(instructions: Repeat) -> Iterator[tuple[Instruction, list[Fraction]]]:
    """Each instruction as it runs.

    A detector and a qubit have their coordinates, after every SHIFT_COORDS.
    """
    origin: list[Fraction] = []
    for item in instructions:
        if item.name == "SHIFT_COORDS":
            origin = moved_origin(origin, item.arguments)
        yield item, shifted(item.arguments if item.name in ("DETECTOR", "QUBIT_COORDS") else (), origin)


def layout_of(
    instructions: Repeat, check_numbers: Sequence[int], observable_numbers: Sequence[int]
) -> Layout:
    """The layout, with every SHIFT_COORDS applied."""
    qubits, ticks, detectors = [], [], []
    observable_tags: dict[int, str] = {}
    for item, coordinates in with_coordinates(instructions):
        where = f"({', '.join(map(decimal_text, coordinates))})" if coordinates else ""
        if item.name == "TICK":
            ticks.append(tagged("TICK", item.tag))
        elif item.name == "DETECTOR":
            detectors.append(tagged(item.name, item.tag) + where)
        elif item.name == "QUBIT_COORDS":
            targets = (str(target.value) for target in item.groups[0])
            qubits.append(" ".join([tagged(item.name, item.tag) + where, *targets]))
        elif item.name == "OBSERVABLE_INCLUDE" and item.tag:
            observable_tags.setdefault(int(item.arguments[0]), item.tag)
    observables = [
        f"{tagged('OBSERVABLE_INCLUDE', observable_tags.get(number, ''))}({number})"
        for number in observable_numbers
    ]
    return Layout(qubits, ticks, [detectors[number] for number in check_numbers], observables)


def plain_layout(graph: Circuit) -> Layout:
    """The layout of a graph that comes from no one file: a TICK between its steps, and nothing else."""
    last_step = max((component.step for component in graph.components), default=0)
    observables = [f"OBSERVABLE_INCLUDE({number})" for number in range(len(graph.observables))]
    return Layout([], ["TICK"] * (last_step - 1), [], observables)
