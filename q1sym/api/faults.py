"""`faults`: the classes of components, every component, or one fault."""

import functools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import sympy

from q1sym.api.describe import component_row, error_left, fault_row
from q1sym.api.options import Options, question
from q1sym.api.subject import Subject
from q1sym.base import gf2
from q1sym.base.errors import InputError, quoted, whole_number, whole_numbers
from q1sym.base.numbers import Point
from q1sym.base.rings import value_of
from q1sym.circuit.channels import Channel
from q1sym.circuit.paulis import LETTERS, PAULIS
from q1sym.circuit.table import FaultTable, Site
from q1sym.polar.model.closed_forms import Model
from q1sym.polar.model.mistakes import model_mistakes
from q1sym.polar.model.survey import split, survey
from q1sym.quantities.witness import Fault
from q1sym.render.grid import Cell
from q1sym.results.digits import read_digits
from q1sym.results.types import Estimate, Table, cell_number

Row = Mapping[str, Cell]


@question
def faults(source: Any, options: Options) -> Table:
    """A Table of the classes of components: count, rough probability and smooth channel.

    For a Q1 code the classes are the paper's, and a related table accounts for the model's error.
    For a circuit, rough means that a check fires. `list` gives every component with its number, and
    `fault`, like "20:XZ", follows one fault.

    >>> faults(length=4, position=3).rows[-2]["rough"]
    8*p/15
    """
    subject = Subject(source, options)
    notes, method = tuple(subject.notes), "model" if subject.factory else "exact"
    if "fault" in options:
        return Table(
            quantity="fault", method="exact", rows=(_one_fault(subject),), title="One fault", notes=notes
        )
    related: tuple[Table, ...] = ()
    if subject.file and "block" not in options:
        rows = _circuit_rows(subject)
        notes += (
            "A fault is rough if a check fires, and smooth if it only changes an observable or the "
            "output state.",
        )
    elif "list" in options:
        rows = _q1_components(subject)
    else:
        rows = _q1_classes(subject)
        related = () if "block" in options else (_model_error(subject),)
        notes += (
            "Counts are for one whole attempt. An incoming error is the paper's p_pre, counted by qubit.",
        )
    title = (
        "Components" if "list" in options else "Fault classes" + " (paper's model)" * bool(subject.factory)
    )
    return Table(
        quantity="faults",
        method=method,
        rows=_valued(subject, list(rows)),
        title=title,
        notes=notes,
        related=related,
    )


def _valued(subject: Subject, rows: list[Row]) -> tuple[Row, ...]:
    """The rows as they are or, if p is given, with values in place of formulas."""
    digits = read_digits(subject.options.get("digits"))
    if not subject.wants_values:
        return tuple(rows)

    def valued(point: Point) -> Iterator[Row]:
        @functools.cache
        def estimate(formula: sympy.Expr) -> Estimate:
            return cell_number(value_of(formula, point, digits), digits)

        def cell(value: Cell) -> Cell:
            if isinstance(value, Mapping):
                return {key: cell(item) for key, item in value.items()}
            return estimate(value) if isinstance(value, sympy.Expr) else value

        return ({**point, **cell(row)} for row in rows)

    return tuple(row for point in subject.values.points(subject.symbols) for row in valued(point))


def _blocks(subject: Subject) -> tuple[tuple[int, int], ...]:
    if "block" not in subject.options:
        return subject.q1.blocks
    ends = whole_numbers("block", subject.options["block"], subject.q1.code.levels)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(
            f"block is {quoted(subject.options['block'])}, but must be two rising levels. Write it like 2,4."
        )
    return ((ends[0], ends[1]),)


def _in_block(level: int, block: tuple[int, int]) -> bool:
    return block[0] < level <= block[1] or level == block[0] == 0


def _smooth(channel: Channel | None) -> dict[str, sympy.Expr]:
    chances = dict(channel.faults if channel else ())
    return {LETTERS[pauli]: chances[pauli] for pauli in PAULIS if pauli in chances}


def _q1_classes(subject: Subject) -> Iterator[Row]:
    model = Model(subject.q1.recipe, subject.noise)
    for block in _blocks(subject):
        for chance, count in model.rough_inputs(*block).items():
            yield {
                "block": list(block),
                "level": block[0],
                "component": "incoming error",
                "count": count,
                "rough": chance,
                "smooth": {},
            }
        classes: Counter[tuple[Any, ...]] = Counter()
        for role, count in model.survey.counts.items():
            if _in_block(role.level, block):
                classes[role.level, role.name, *split(role, subject.noise, block[1])] += count
        for (level, name, rough, smooth), count in classes.items():
            yield {
                "block": list(block),
                "level": level,
                "component": name,
                "count": count,
                "rough": rough,
                "smooth": _smooth(smooth),
            }


def _q1_components(subject: Subject) -> Iterator[Row]:
    found, blocks = survey(subject.q1.recipe, subject.noise.idles), _blocks(subject)
    for node, (component, role) in enumerate(zip(found.graph.components, found.roles)):
        for block in blocks:
            if _in_block(role.level, block):
                rough, smooth = split(role, subject.noise, block[1])
                yield component_row(subject, node, component) | {"rough": rough, "smooth": _smooth(smooth)}


def _model_error(subject: Subject) -> Table:
    mistakes = model_mistakes(subject.q1, subject.noise)
    sums = (sympy.Add(*column) for column in list(zip(*mistakes))[1:])
    names = ("called_rough_but", "probability", "exact_minus_model")
    rows: list[Row] = [dict(zip(names, row)) for row in (*mistakes, ("all", *sums))]
    note = (
        "The last column weights each fault by the state that it costs in an unbounded factory, or in one "
        "of size 1."
    )
    title = "The model's error, to first order"
    return Table(
        quantity="model_error", method="series", rows=_valued(subject, rows), title=title, notes=(note,)
    )


def _watched(subject: Subject) -> FaultTable:
    return subject.table(subject.graph.observables, subject.stabilizers if subject.graph.outputs else ())


def _circuit_rows(subject: Subject) -> Iterator[Row]:
    table = _watched(subject)

    @functools.cache
    def verdict(operation: Any, channel: Channel, fates: tuple[int, ...]) -> tuple[Any, ...]:
        rough = sympy.Add(*(chance for (_, chance), fate in zip(channel.faults, fates) if fate == 2))
        return rough, tuple(
            (operation.fault_name(fault), chance)
            for (fault, chance), fate in zip(channel.faults, fates)
            if fate == 1
        )

    classes: dict[tuple[Any, ...], list[Site]] = {}
    for site in table.sites:
        fates = tuple(2 if table.part(effect, 0) else int(bool(effect)) for effect in site.effects())
        rough, smooth = verdict(site.component.operation, site.channel, fates)
        if "list" in subject.options:
            yield component_row(subject, site.node, site.component) | {"rough": rough, "smooth": dict(smooth)}
        else:
            classes.setdefault((site.component.operation.name, rough, smooth), []).append(site)
    for (name, rough, smooth), sites in classes.items():
        yield {
            "component": name,
            "first_line": sites[0].component.line,
            "count": len(sites),
            "rough": rough,
            "smooth": dict(smooth),
        }


def _one_fault(subject: Subject) -> Row:
    graph = subject.graph
    number, _, name = str(subject.options["fault"]).partition(":")
    node = whole_number(
        "the fault's component", number, 0, len(graph.components) - 1, "See the numbers with --list."
    )
    component = graph.components[node]
    mask = component.operation.fault_named(name, component.result is not None)
    table = subject.table(graph.observables, graph.results)
    fault = Fault(node, mask)
    checks, observables, results = (
        list(gf2.bits(table.part(gf2.combine(table.after[node], mask), family))) for family in range(3)
    )
    records = {
        result: index
        for index, result in enumerate(one.result for one in graph.recorders if one.operation.kind != "probe")
    }
    row = fault_row(subject, fault) | {
        "flips_results": [records[one] for one in results if one in records],
        "fires_checks": checks,
    }
    row |= {"flips_observables": observables} if graph.observables else {}
    row |= error_left(subject, subject.sides(), [fault]) if graph.outputs else {}
    if subject.factory:
        end = next((block[1] for block in _blocks(subject) if _in_block(component.level, block)), None)
        row["model_class"] = end and survey(subject.factory.recipe, subject.noise.idles).roles[node].fates[
            mask
        ].verdict(end)
    return row
