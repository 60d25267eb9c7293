"""What a report shows: a study's findings arranged as formulas, tables and figures."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from q1sym.document.drawing import draw_circuit
from q1sym.polar.codes import Q1Code
from q1sym.polar.preparation import preparation
from q1sym.questions.subject import Subject
from q1sym.results.figures import Chart, Curve, Mark, draw
from q1sym.results.grid import Grid, words
from q1sym.results.records import notes_of
from q1sym.results.types import HEADLINES, SAMPLED, Estimate, Formula, Table, chart_of
from q1sym.results.typesetting import equation_latex, grid_latex
from q1sym.study.running import Finding, Outcome, Section

_DRAWN_LEVELS = 3
_MAX_LISTED_LENGTH = 16
_MAX_CURVES = 14
_TITLES = {
    "logical": "Logical error rate",
    "logical_without_skipping": "Logical error rate without skipping",
    "weight_probability": "Distribution of the error's weight",
    "surface_per_round": "Logical error rate of the surface code, per round",
    "surface_per_d_rounds": "Logical error rate of the surface code, per d rounds",
}


class Item(NamedTuple):
    """One thing on the page. `kind` is text, note, heading, formula, table or figure."""

    kind: str
    caption: str
    content: Any = None
    """LaTeX for a formula or a table, and a matplotlib figure for a figure."""


Chapter = tuple[str, list[Item]]


def chapters(outcome: Outcome, claims: Table) -> list[Chapter]:
    """The report's sections, in order."""
    found = [("Protocols", list(_protocols(outcome)))]
    known = {note for subject in outcome.subjects.values() for note in subject.notes}
    found += [(section.title, list(_section(section, known))) for section in outcome.sections]
    found.append(("Comparison", list(_comparison(outcome))))
    if claims.rows:
        found.append(("Claims", [Item("text", claims.notes[0]), _table(claims._grid())]))
    return [chapter for chapter in found if chapter[1]]


def _title(quantity: str) -> str:
    name = _TITLES.get(quantity) or words(quantity).capitalize()
    return re.sub(
        r"(Logical|Residual) ([xz])\b", lambda side: f"{side[1]} {side[2].upper()} error rate", name
    )


def _table(grid: Grid) -> Item:
    return Item("table", grid.title, grid_latex(grid))


def _protocols(outcome: Outcome) -> Iterator[Item]:
    rows: dict[str, dict[str, Any]] = {name: {"protocol": name} for name in outcome.subjects}
    for name, fact in outcome.facts:
        rows[name][fact.quantity] = getattr(fact, "value", None)
    if rows:
        yield _table(Grid.from_rows("One attempt of each protocol (exact counts)", rows.values()))
    for name, subject in outcome.subjects.items():
        text = " ".join([*subject.notes, *_code(subject)])
        yield Item("text", f"{name}: {text.removeprefix(name + ', ')}")
    code_drawn = False  # Every circuit file is drawn, but only the first Q1 code.
    for name, subject in outcome.subjects.items():
        recipe = subject.factory and subject.factory.recipe.through(
            min(_DRAWN_LEVELS, subject.factory.code.levels)
        )
        if (recipe is None or not code_drawn) and (
            figure := draw_circuit(preparation(recipe) if recipe else subject.graph)
        ):
            code_drawn |= recipe is not None
            part = f"the first {_DRAWN_LEVELS} levels of " if recipe and recipe != subject.q1.recipe else ""
            yield Item(
                "figure",
                f"The circuit of {part}{name}. R is a reset and M a measurement; outputs are black.",
                figure,
            )


def _code(subject: Subject) -> Iterator[str]:
    if subject.factory:
        code: Q1Code = subject.factory.code
        levels = ", ".join("ZZ" if bit else "XX" for bit in subject.factory.recipe.bits)
        yield f"Positions below {code.position} are frozen in Z, and those above it in X."
        yield f"The levels measure {levels}."
        if code.length <= _MAX_LISTED_LENGTH:
            yield f"Stabilizers: {', '.join(code.stabilizers)}."
            yield f"Logical operators: {code.logical_x} and {code.logical_z}."


def _section(section: Section, known_notes: set[str]) -> Iterator[Item]:
    yield from (Item("text", text) for text in section.texts)
    formulas = [(name, one) for name, one in section.findings if isinstance(one, Formula)]
    for name, own in itertools.groupby(formulas, key=lambda finding: finding[0]):
        yield Item("heading", name)
        for _, formula in own:
            yield Item(
                "formula",
                f"{name} {formula._name()} {formula.method}",
                equation_latex(f"{formula._name()} ({formula._kind()})", formula.formula),
            )
    estimates = [(name, one) for name, one in section.findings if isinstance(one, Estimate)]
    swept = any("factory_size" in one.labels for _, one in estimates)  # Then a column names each factory.
    yield from map(_table, _value_grids(estimates, swept))
    yield from _plots(estimates, section.curves)
    tables = {(name, str(one)): one for name, one in section.findings if isinstance(one, Table)}
    for (name, _), table in tables.items():
        if table.rows and not table._of_estimates:
            grid = table._grid()
            yield _table(grid._replace(title=f"{name}: {grid.title}"))
            if table._figure and table.quantity == "pareto":
                yield Item("figure", f"{name}: {grid.title}", draw(table._figure))
    notes = notes_of(result for _, result in section.findings)
    yield from (
        Item("note", note)
        for note in notes
        if note not in known_notes and not (swept and note.startswith("Q1("))
    )


def _value_grids(estimates: Sequence[tuple[str, Estimate]], swept: bool) -> Iterator[Grid]:
    """A table for each quantity, with the methods side by side."""
    tables: dict[str, dict[str, dict[str, Any]]] = {}
    for name, one in estimates:
        if not swept or one.quantity in HEADLINES:
            key = {
                "protocol": name,
                **{words(label): value for label, value in one.labels.items()},
                **one.point,
            }
            row = tables.setdefault(one.quantity, {}).setdefault(repr(key), key)
            row[one._kind()] = one._shown()
    for quantity, rows in tables.items():
        names = list(dict.fromkeys(row["protocol"] for row in rows.values()))
        ordered = sorted(
            rows.values(),
            key=lambda row: (names.index(row["protocol"]), row.get("p", 0), row.get("factory size", 0)),
        )
        yield Grid.from_rows(_title(quantity), ordered)


def _named_with_p(estimates: Sequence[tuple[str, Estimate]]) -> list[tuple[str, Estimate]]:
    return [
        (f"{name}, p = {float(one.point['p']):g}" if "p" in one.point else name, one)
        for name, one in estimates
    ]


def _as_logical(one: Estimate) -> Estimate:
    """A surface code's rate per round goes on the same axes as a Steane round's."""
    return replace(one, quantity="logical") if one.quantity == "surface_per_round" else one


def _plots(estimates: Sequence[tuple[str, Estimate]], curves: Sequence[Finding]) -> Iterator[Item]:
    swept = [
        (name, one) for name, one in estimates if "factory_size" in one.labels and one.quantity in HEADLINES
    ]
    more = [(name, one) for name, one in curves if isinstance(one, Estimate)]
    by_p = [
        (name, one)
        for name, one in (*estimates, *more)
        if one.quantity in HEADLINES or one.quantity == "surface_per_round"
    ]
    if len({one.labels["factory_size"] for _, one in swept}) > 1:
        across, own = "factory_size", _named_with_p(swept)
    elif len({one.labels.get("distance") for _, one in by_p} - {None}) > 1:
        across, own = "distance", _named_with_p(by_p)
    else:
        across, own = "p", [(name, _as_logical(one)) for name, one in by_p]
    quantities = dict.fromkeys(one.quantity for _, one in own)
    for quantity in [name for name in quantities if name.rpartition("_")[0] not in quantities]:
        chart = chart_of(((name, one) for name, one in own if one.quantity == quantity), across)
        for start in range(0, len(chart.curves), _MAX_CURVES):
            part = chart._replace(curves=chart.curves[start : start + _MAX_CURVES])
            if any(len({mark.x for mark in curve.marks}) > 1 for curve in part.curves):
                yield Item(
                    "figure",
                    f"{_title(quantity)} against {chart.x_label}."
                    + " Bars are 95% intervals." * any(curve.method in SAMPLED for curve in part.curves),
                    draw(part),
                )


def _comparison(outcome: Outcome) -> Iterator[Item]:
    """Candidate circuits side by side: acceptance against logical error, and a verdict for each."""
    rows: dict[tuple[str, Any], dict[str, Estimate]] = {}
    verdicts: dict[str, str] = {}
    for name, one in (finding for section in outcome.sections for finding in section.findings):
        if isinstance(one, Estimate) and one.quantity == "tolerance":
            verdicts[name] = (
                f"{one.value} or more"
                if one.value == one.details["order"]
                else f"{one.value}, not {one.value + 1}"
            )
        elif isinstance(one, Estimate) and one.quantity in HEADLINES and "factory_size" not in one.labels:
            rows.setdefault((name, one.point.get("p")), {}).setdefault(one.quantity, one)
    rows = {
        key: row for key, row in rows.items() if "rate" in row and ("logical" in row or key[0] in verdicts)
    }
    if len({name for name, _ in rows}) < 2 or not (
        verdicts or any(subject.file for subject in outcome.subjects.values())
    ):
        return
    listed = []
    for (name, p), row in rows.items():
        shown = [key for key in ("rate", "residual_x", "residual_z", "logical") if key in row]
        values: dict[str, Any] = {key: row[key] for key in shown}
        methods = ", ".join(dict.fromkeys(row[key].method for key in shown))
        listed.append(
            {"protocol": name, "p": p, **values, "by": methods, "faults tolerated": verdicts.get(name)}
        )
    yield _table(
        Table(quantity="", method="", rows=tuple(listed), title="The protocols side by side")._grid()
    )
    marks: dict[str, list[Mark]] = {}
    for (name, _), row in rows.items():
        if "logical" in row and row["logical"].value:
            marks.setdefault(name, []).append(Mark(float(row["rate"]), float(row["logical"])))
    if marks:
        chart = Chart("rate", "logical error rate", [Curve(name, "", own) for name, own in marks.items()])
        yield Item("figure", "Logical error rate against rate, with one point for each p.", draw(chart))
