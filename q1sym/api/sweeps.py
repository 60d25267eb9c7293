"""Options that hold several values: one question for each combination, and their answers as one."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from q1sym.base.errors import InputError, LimitError, whole_number
from q1sym.base.numbers import Point, exact_numbers, probabilities
from q1sym.base.records.results import EstimateRecord, Labels, ResultRecord, TableRecord, notes_of
from q1sym.base.settings import read_settings
from q1sym.base.spelling import option
from q1sym.circuit.noise.device import DeviceNoise
from q1sym.protocol.protocol import MAX_FACTORY_SIZE
from q1sym.questions.asking.factories import wants_best_position
from q1sym.questions.asking.options import Options, given, refuse_given
from q1sym.questions.asking.subject import Subject, read_subject
from q1sym.questions.asking.values import read_noise
from q1sym.questions.solving.catalogue import is_sampling
from q1sym.render.text import table_of

MAX_COMBINATIONS = 1000
COUNTS = ("length", "factory_size")
_EVALUATED = ("rate", "residual", "logical", "cost")
_OF_ONE_NOISE = ("budget", "curve", "list", "decoder_p", "shots", "relative_error", "seed", "save")
"""What these options ask for is worked out for each noise apart."""


class Combination(NamedTuple):
    """Options with one value each. `labels` holds the swept counts, and `values` the swept symbols."""

    options: Options
    labels: Labels
    values: Point


def counts(name: str, value: Any) -> list[Any]:
    """The entries of a list, or of text with commas. One alone is left for its option to check."""
    if isinstance(value, str):
        value = value.split(",")
    listed = list(value) if isinstance(value, Iterable) and getattr(value, "ndim", None) != 0 else [value]
    if not listed:
        raise InputError(f"{option(name)} is an empty list. Name at least one, or leave it out.")
    return [whole_number(name, one, 1, MAX_FACTORY_SIZE) for one in listed] if listed[1:] else listed


def combinations(options: Options) -> list[Combination]:
    """Every combination of the lengths, the factory sizes and the values of symbols other than p."""
    sizes = {name: counts(name, options[name]) for name in COUNTS if name in options}
    settings = read_settings("set", options.get("set"), has_lists=True)
    symbols = {name: exact_numbers(name, value) for name, value in settings.items() if name != "p"}
    if wants_best_position(options) and (rates := options.get("p", settings.get("p"))) is not None:
        symbols["p"] = probabilities(rates)  # Each p has its own code.
    total = math.prod(map(len, [*sizes.values(), *symbols.values()]))
    if total > MAX_COMBINATIONS:
        raise LimitError(
            f"the lists give {total} combinations, but the limit is {MAX_COMBINATIONS}. Cut one."
        )
    if total > 1:
        refuse_given(
            options, ["export_witness", "out"], "writes one circuit, but this is a sweep. Give one value."
        )
    found = []
    for own_counts, own_symbols in itertools.product(_choices(sizes), _choices(symbols)):
        values = {name: value for name, value in own_symbols.items() if symbols[name][1:]}
        labels = {name: value for name, value in own_counts.items() if sizes[name][1:]}
        changed = {**own_counts, **({"set": settings | values} if values else {})}
        if "p" in values and "p" in options:
            changed["p"] = changed["set"].pop("p")
        found.append(Combination({**options, **changed}, labels, values))
    return found


def _choices(lists: Options) -> Iterator[dict[str, Any]]:
    return (dict(zip(lists, chosen)) for chosen in itertools.product(*lists.values()))


def labelled(result: ResultRecord, combination: Combination) -> ResultRecord:
    """One result, without its relatives, as it stands among those of other combinations."""
    if isinstance(result, TableRecord):
        rows = tuple({**combination.labels, **combination.values, **row} for row in result.rows)
        return replace(result, rows=rows, related=())
    labels = {**result.labels, **combination.labels}
    if isinstance(result, EstimateRecord):
        return replace(result, labels=labels, point={**result.point, **combination.values}, related=())
    return replace(
        result, labels=labels | ({"set": combination.values} if combination.values else {}), related=()
    )


def joined(answers: Sequence[tuple[Combination, ResultRecord]]) -> ResultRecord:
    """Formulas stay apart. Values become one table, and so do the tables of each quantity."""
    every = [labelled(result, combination) for combination, answer in answers for result in answer]
    estimates = [result for result in every if isinstance(result, EstimateRecord)]
    tables: dict[str, TableRecord] = {}
    for table in every:
        if isinstance(table, TableRecord) and not table.of_estimates:
            earlier = tables.get(table.quantity)
            rows = (*earlier.rows, *table.rows) if earlier else table.rows
            tables[table.quantity] = replace(table, rows=rows, shown_rows=None, chart=None)
    formulas = [result for result in every if not isinstance(result, EstimateRecord | TableRecord)]
    is_about_values = isinstance(every[0], EstimateRecord) or getattr(every[0], "of_estimates", False)
    values = [table_of(estimates)] if estimates else []
    others: list[ResultRecord] = [*formulas, *tables.values()]
    first, *rest = [*values, *others] if is_about_values else [*others, *values]
    return replace(first, related=(*first.related, *rest), notes=tuple(notes_of(every)))


def subject_of_all(command: str, source: Any, asked: Sequence[Combination]) -> Subject | None:
    """One subject whose points are the combinations, if they ask for values that one evaluator can give."""
    options, swept = asked[0].options, asked[0].values.keys()
    is_plain = not given(options, _OF_ONE_NOISE) and not is_sampling(options.get("method"))
    if command not in _EVALUATED or not is_plain or asked[0].labels or wants_best_position(options):
        return None
    noise = read_noise(options)
    if isinstance(noise, DeviceNoise) and not noise.device.symbols_of_times.isdisjoint(swept):
        return None  # Each value has a schedule of its own.
    fixed = {name: value for name, value in options["set"].items() if name not in swept}
    subject = read_subject(source, {**options, "set": fixed})
    has_p = {"p"} if subject.values.rates else set()
    if not swept <= subject.symbols <= swept | has_p:
        return None
    sweep = tuple(combination.values for combination in asked)
    subject = replace(subject, values=replace(subject.values, sweep=sweep))
    for point in subject.points:
        subject.check(point)
    return subject
