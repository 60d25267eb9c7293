"""`faults`: the classes of components, every component, or one fault."""

import enum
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
from q1sym.circuit.components import Operation
from q1sym.circuit.fault_table import FaultTable, require_clifford
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.paulis import LETTERS, PAULIS
from q1sym.polar.model.closed_forms import Model
from q1sym.polar.model.mistakes import model_mistakes
from q1sym.polar.model.survey import split, survey
from q1sym.protocol.branching import with_one_detour
from q1sym.protocol.circuit_stage import parts_of
from q1sym.protocol.queries.witness import Fault
from q1sym.protocol.stage import Stage
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.subject import Subject
from q1sym.questions.describe import component_row, error_left, fault_row, history_label

Blocks = tuple[tuple[int, int], ...]


class _Verdict(enum.Enum):
    TRIVIAL = enum.auto()
    SMOOTH = enum.auto()
    ROUGH = enum.auto()


def faults(subject: Subject, options: Options) -> TableRecord:
    """The classes of components, each component if the options say `list`, or what one `fault` does."""
    notes, digits = tuple(subject.notes), read_digits(options.get("digits"))
    if subject.protocol.has_branches:
        notes += (
            "A component is judged on the first path that has it. A fault that changes the path is rough.",
        )
    is_modelled = bool(subject.factory) and not subject.q1.waits
    if "fault" in options:
        row = _one_fault(subject, str(options["fault"]), options.get("block"))
        return TableRecord(quantity="fault", method="exact", rows=(row,), title="One fault", notes=notes)
    related: tuple[TableRecord, ...] = ()
    lists_each = "list" in options
    if not is_modelled and "block" not in options:
        rows = _circuit_rows(subject, lists_each)
        notes += (
            "A fault is rough if a check fires, and smooth if it only changes an observable or the "
            "output state.",
        )
    elif lists_each:
        rows = _q1_components(subject, _blocks(subject, options.get("block")))
    else:
        rows = _q1_classes(subject, _blocks(subject, options.get("block")))
        related = () if "block" in options else (_model_error(subject, digits),)
        notes += (
            "Counts are for one whole attempt. An incoming error is the paper's p_pre, counted by qubit.",
        )
    classes = "Fault classes (paper's model)" if is_modelled or "block" in options else "Fault classes"
    return TableRecord(
        quantity="faults",
        method="model" if is_modelled or "block" in options else "exact",
        rows=_valued(subject, list(rows), digits),
        title="Components" if lists_each else classes,
        notes=notes,
        related=related,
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


def _smooth(channel: Channel | None) -> dict[str, sympy.Expr]:
    chances = dict(channel.faults if channel else ())
    return {LETTERS[pauli]: chances[pauli] for pauli in PAULIS if pauli in chances}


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
                "smooth": _smooth(smooth),
            }


def _q1_components(subject: Subject, blocks: Blocks) -> Iterator[Row]:
    for node, role in enumerate(survey(subject.q1.factory.recipe, subject.noise.idles).roles):
        for block in blocks:
            if _in_block(role.level, block):
                rough, smooth = split(role, subject.noise, block[1])
                yield component_row(subject, node) | {"rough": rough, "smooth": _smooth(smooth)}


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


class _Listed(NamedTuple):
    """A run as a `subject`. Its nodes that no earlier run has get these `numbers`."""

    subject: Subject
    numbers: Mapping[int, int]
    label: Mapping[str, Cell]


def _identities(stage: Stage) -> Iterator[Hashable]:
    """For each node, what is the same on every way that has it. An idle step has no line to tell it by."""
    seen: Counter[Hashable] = Counter()
    for route, part in parts_of(stage):
        for one in part.own.components:
            kind = route, one.guard, one.line, None if one.line else one.step, one.operation.name, one.qubits
            seen[kind] += 1
            yield kind, seen[kind]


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


@functools.lru_cache(maxsize=1024)
def _split_channel(operation: Operation, channel: Channel, verdicts: tuple[_Verdict, ...]) -> tuple[Any, ...]:
    judged = list(zip(verdicts, channel.faults))
    rough = sympy.Add(*(chance for found, (_, chance) in judged if found is _Verdict.ROUGH))
    smooth = [(fault, chance) for found, (fault, chance) in judged if found is _Verdict.SMOOTH]
    return rough, tuple((operation.fault_name(fault), chance) for fault, chance in smooth)


def _judged_sites(run: _Listed) -> Iterator[tuple[int, sympy.Expr, tuple[Any, ...]]]:
    """Each new site's node, its chance of a rough fault, and its smooth faults."""
    subject = run.subject
    require_clifford(subject.graph)
    stabilizers = subject.protocol.product.stabilizers if subject.graph.outputs else ()
    table = _table(subject, subject.graph.observables, stabilizers)

    def verdict(effect: int) -> _Verdict:
        if table.part(effect, 0):
            return _Verdict.ROUGH
        return _Verdict.SMOOTH if effect else _Verdict.TRIVIAL

    for site in table.sites:
        if site.node in run.numbers:
            verdicts = tuple(map(verdict, site.effects()))
            rough, smooth = _split_channel(site.component.operation, site.channel, verdicts)
            yield site.node, rough, smooth


def _circuit_rows(subject: Subject, lists_each: bool) -> Iterator[Row]:
    first_rows: dict[Hashable, dict[str, Cell]] = {}
    counts: Counter[Hashable] = Counter()
    for run in _listed_runs(subject):
        for node, rough, smooth in _judged_sites(run):
            row = component_row(run.subject, node)
            chances: dict[str, Cell] = {"rough": rough, "smooth": dict(smooth)}
            if lists_each:
                yield {**row, "number": run.numbers[node], **run.label, **chances}
                continue
            where = {key: row[key] for key in ("stage", "branch", "component") if row.get(key)}
            kind = *where.items(), rough, smooth
            first_line = run.subject.graph.components[node].line
            first_rows.setdefault(kind, {**where, "first_line": first_line, "count": 0, **chances})
            counts[kind] += 1
    yield from (row | {"count": counts[kind]} for kind, row in first_rows.items())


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
    if subject.factory and not subject.q1.waits:
        fate = survey(subject.factory.recipe, subject.noise.idles).roles[node].fates[fault.mask]
        ends = [end for start, end in _blocks(subject, block) if _in_block(component.level, (start, end))]
        row["model_class"] = fate.verdict(ends[0]) if ends else None
    return row
