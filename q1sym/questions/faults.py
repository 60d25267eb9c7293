"""`faults`: the classes of components, every component, or one fault."""

import functools
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import sympy

from q1sym.base.algebra.rings import value_of
from q1sym.base.bits import gf2
from q1sym.base.errors import InputError, quoted, whole_number, whole_numbers
from q1sym.base.numbers import Point
from q1sym.base.records.digits import read_digits
from q1sym.base.records.results import Cell, EstimateRecord, Row, TableRecord, cell_number
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Parity
from q1sym.circuit.fault_table import FaultTable
from q1sym.polar.model.closed_forms import Model
from q1sym.polar.model.mistakes import model_mistakes
from q1sym.polar.model.survey import smooth_by_name, split, survey
from q1sym.protocol.branching import with_one_detour
from q1sym.protocol.circuit_stage import parts_of
from q1sym.protocol.queries.witness import Fault
from q1sym.protocol.stage import Stage
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.subject import Subject
from q1sym.questions.classes import class_rows, identities, judged_sites
from q1sym.questions.describe import component_row, error_left, fault_row, history_label
from q1sym.questions.fidelity.yardsticks import yardstick_of

Blocks = tuple[tuple[int, int], ...]

_OF_STAGES = (
    "A fault is rough if a check of its own stage fires, and smooth if it only changes an observable or the "
    "output state."
)
_BY_QUBIT = "Output is what the smooth faults leave, in a lightest form."
_BY_WEIGHT = (
    "Counts are for one attempt at a stage. Output is what one component's smooth faults leave, by least "
    "weight, as the mean of its class: 2X is two X errors, 1P one Pauli of any kind, and L0 an observable."
)


def faults(subject: Subject, options: Options) -> TableRecord:
    """The classes of components, each component if the options say `list`, or what one `fault` does."""
    notes, digits = tuple(subject.notes), read_digits(options.get("digits"))
    if not yardstick_of(subject.protocol).sees_paulis and "block" not in options:
        return _weighted_faults(subject, options, digits)
    if subject.protocol.has_branches:
        notes += (
            "A component is judged on the first path that has it. A fault that changes the path is rough.",
        )
    if "fault" in options:
        row = _one_fault(subject, str(options["fault"]), options.get("block"))
        return TableRecord(quantity="fault", method="exact", rows=(row,), title="One fault", notes=notes)
    related: tuple[TableRecord, ...] = ()
    lists_each = "list" in options
    by_papers_model = _is_modelled(subject) or "block" in options
    if not by_papers_model:
        rows = _component_rows(subject) if lists_each else class_rows(subject)
        related = () if lists_each else _errors_of_stages(subject, digits)
        notes += (_OF_STAGES, _BY_QUBIT if lists_each else _BY_WEIGHT)
    elif lists_each:
        rows = _q1_components(subject, _blocks(subject, options.get("block")))
    else:
        rows = _q1_classes(subject, _blocks(subject, options.get("block")))
        related = () if "block" in options else (_model_error(subject, digits),)
        notes += (
            "Counts are for one whole attempt. An incoming error is the paper's p_pre, counted by qubit.",
        )
    classes = "Fault classes (paper's model)" if by_papers_model else "Fault classes"
    return TableRecord(
        quantity="faults",
        method="model" if by_papers_model else "exact",
        rows=_valued(subject, list(rows), digits),
        title="Components" if lists_each else classes,
        notes=notes,
        related=related,
    )


def _is_modelled(subject: Subject) -> bool:
    return bool(subject.factory) and not subject.q1.waits


def _weighted_faults(subject: Subject, options: Options, digits: int) -> TableRecord:
    from q1sym.questions.weighted.faults import WeightedFaults  # Late: Clifford circuits never need it.

    found, notes = WeightedFaults(subject), tuple(subject.notes)
    if "fault" in options:
        row = found.one_fault(str(options["fault"]))
        return TableRecord(quantity="fault", method="exact", rows=(row,), title="One fault", notes=notes)
    return TableRecord(
        quantity="faults",
        method="exact",
        rows=_valued(subject, list(found.rows("list" in options)), digits),
        title="Components" if "list" in options else "Fault classes",
        notes=(*notes, found.note),
    )


def _valued(subject: Subject, rows: list[Row], digits: int) -> tuple[Row, ...]:
    """The rows as they are or, if p is given, with values in place of formulas."""
    if not subject.wants_values:
        return tuple(rows)

    def valued(point: Point) -> Iterator[Row]:
        @functools.cache
        def estimate(formula: sympy.Expr) -> EstimateRecord:
            return cell_number(value_of(formula, point, digits), digits)

        def cell(value: Cell) -> Cell:
            if isinstance(value, Mapping):
                return {key: cell(item) for key, item in value.items()}
            return estimate(value) if isinstance(value, sympy.Expr) else value

        return ({**point, **cell(row)} for row in rows)

    return tuple(row for point in subject.points for row in valued(point))


def _blocks(subject: Subject, chosen: Any) -> Blocks:
    factory = subject.q1.factory
    if chosen is None:
        return factory.blocks
    ends = whole_numbers("block", chosen, factory.code.levels)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"block is {quoted(chosen)}, but must be two rising levels. Write it like 2,4.")
    return ((ends[0], ends[1]),)


def _in_block(level: int, block: tuple[int, int]) -> bool:
    return block[0] < level <= block[1] or level == block[0] == 0


def _q1_classes(subject: Subject, blocks: Blocks) -> Iterator[Row]:
    model = Model(subject.q1.factory.recipe, subject.noise)
    for block in blocks:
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
                "smooth": smooth_by_name(smooth),
            }


def _q1_components(subject: Subject, blocks: Blocks) -> Iterator[Row]:
    for node, role in enumerate(survey(subject.q1.factory.recipe, subject.noise.idles).roles):
        for block in blocks:
            if _in_block(role.level, block):
                rough, smooth = split(role, subject.noise, block[1])
                yield component_row(subject, node) | {"rough": rough, "smooth": smooth_by_name(smooth)}


def _model_error(subject: Subject, digits: int) -> TableRecord:
    mistakes = model_mistakes(subject.q1, subject.noise)
    sums = (sympy.Add(*column) for column in list(zip(*mistakes))[1:])
    names = ("called_rough_but", "probability", "exact_minus_model")
    rows: list[Row] = [dict(zip(names, row)) for row in (*mistakes, ("all", *sums))]
    note = (
        "The last column weights each fault by the state that it costs in an unbounded factory, or in one "
        "of size 1."
    )
    title = "The model's error, to first order"
    return TableRecord(
        quantity="model_error",
        method="series",
        rows=_valued(subject, rows, digits),
        title=title,
        notes=(note,),
    )


def _errors_of_stages(subject: Subject, digits: int) -> tuple[TableRecord, ...]:
    from q1sym.questions.model_error import second_order_errors  # Late: it loads every method.

    errors = second_order_errors(subject)
    if all(row["model_success"] == 1 for row in errors):
        return ()
    rows = _valued(subject, errors, digits)
    title = "The model's error in each stage's success, to second order"
    return (TableRecord(quantity="model_error", method="series", rows=rows, title=title),)


class _Listed(NamedTuple):
    """A run as a `subject`. Its nodes that no earlier run has get these `numbers`."""

    subject: Subject
    numbers: Mapping[int, int]
    label: Mapping[str, Cell]


def _identities(stage: Stage) -> Iterator[Hashable]:
    for route, part in parts_of(stage):
        yield from ((route, identity) for identity in identities(part.own))


def _listed_runs(subject: Subject) -> Iterator[_Listed]:
    """Runs that hold every component between them. Those of a noiseless run are numbered first."""
    if not subject.protocol.has_branches:
        yield _Listed(subject, {node: node for node in range(len(subject.graph.components))}, {})
        return
    numbers: dict[Hashable, int] = {}
    for history in with_one_detour(subject.protocol.product):
        new = {
            node: identity
            for node, identity in enumerate(_identities(history.stage))
            if identity not in numbers
        }
        own = {node: numbers.setdefault(identity, len(numbers)) for node, identity in new.items()}
        if own:
            yield _Listed(subject.on_history(history.stage), own, history_label(history))


def _table(subject: Subject, *families: Sequence[Parity]) -> FaultTable:
    """The table whose first family is all that a fault must leave alone for a run to pass on its way."""
    graph = subject.graph
    if not graph.triggers:
        return subject.table(*families)
    return FaultTable(graph, subject.noise, (*graph.checks, *graph.triggers), *families)


def _component_rows(subject: Subject) -> Iterator[Row]:
    """Every component of a whole attempt, judged in its own stage."""
    judge = functools.cache(lambda way: list(judged_sites(way, subject.noise, by_qubit=True)))
    for run in _listed_runs(subject):
        product, first = run.subject.protocol.product, 0
        for way in [subject.protocol.flat] if subject.factory else (part for _, part in parts_of(product)):
            for site, chances in judge(way):
                if (node := first + site.node) in run.numbers:
                    row = component_row(run.subject, node)
                    yield {**row, "number": run.numbers[node], **run.label, **chances._asdict()}
            first += len(way.alone.graph.components)


def _one_fault(whole: Subject, text: str, block: Any) -> Row:
    places = [(run, node) for run in _listed_runs(whole) for node in run.numbers]
    given, _, name = text.partition(":")
    remedy = f"See the numbers with {option('list')}."
    number = whole_number("the fault's component", given, 0, len(places) - 1, remedy)
    run, node = places[number]
    subject, graph = run.subject, run.subject.graph
    component = graph.components[node]
    fault = Fault(node, component.operation.fault_named(name, component.result is not None))
    recorded = [result for result, by in zip(graph.results, graph.recorders) if by.operation.kind != "probe"]
    table = _table(subject, graph.observables, recorded)
    effect = gf2.combine(table.after[node], fault.mask)
    checks, observables, results = (list(gf2.bits(table.part(effect, family))) for family in range(3))
    row = {**fault_row(subject, fault), "number": number, **run.label}
    row |= {"flips_results": results, "fires_checks": checks}
    if graph.observables:
        row["flips_observables"] = observables
    if graph.outputs:
        row |= error_left(subject, subject.protocol.sides(), [fault])
    if _is_modelled(subject):
        fate = survey(subject.q1.factory.recipe, subject.noise.idles).roles[node].fates[fault.mask]
        ends = [end for start, end in _blocks(subject, block) if _in_block(component.level, (start, end))]
        row["model_class"] = fate.verdict(ends[0]) if ends else None
    return row
