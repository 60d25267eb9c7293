"""The error budget: who causes the discards, and how the rate responds to each noise parameter."""

import functools
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import sympy

from q1sym.api.answers import Answer, Derived, Fields, Method, Part, from_parts, present
from q1sym.api.subject import Subject
from q1sym.base.numbers import Point
from q1sym.base.rings import decimal_digits, value_of
from q1sym.circuit.components import Component
from q1sym.polar.model.mistakes import caught_at, lost_qubits, model_levels, totals
from q1sym.polar.model.survey import NEVER, survey
from q1sym.results.digits import read_digits
from q1sym.results.types import SAMPLED, Result, Table, cell_number

_SHIFT = "parameter_shift"


def kind_of(component: Component) -> str:
    """The noise key that acts on a component, or the name of a file's own channel."""
    operation = component.operation
    return {"gate": f"gate{operation.arity}", "noise": operation.name}.get(operation.kind, operation.kind)


def budget(subject: Subject, method: Method, name: str) -> Sequence[Result]:
    """The tables of shares and, unless the method samples, the derivatives."""
    if not subject.options.get("budget"):
        return ()
    found: list[Result] = list(_shares(subject, name == "model"))
    parts = [] if name in SAMPLED else list(_derivatives(subject, method))
    if parts:
        found.append(present(subject, lambda _: from_parts(name, parts), alone=True))
    return found


def _shares(subject: Subject, by_model: bool) -> Iterator[Table]:
    factory = subject.factory
    roles = survey(subject.q1.recipe, subject.noise.idles).roles if by_model else ()
    cost = functools.cache(lambda level: lost_qubits(factory, level) if factory else int(level != NEVER))
    entries = [
        (
            site.component,
            site.channel,
            tuple(map(cost, model_levels(roles[site.node], site.channel) if by_model else levels)),
        )
        for site, _, levels in caught_at(subject.table())
    ]
    groupings: dict[str, Callable[[Component], Any]] = {"kind": kind_of, "level": lambda one: one.level}
    if subject.file:
        groupings = {
            "kind": kind_of,
            "tag": lambda one: one.tag or "(none)",
            "line": lambda one: one.line or "(none)",
        }
    points = subject.values.points(subject.symbols) if subject.wants_values else [None]
    digits, method = read_digits(subject.options.get("digits")), "model" if by_model else "series"
    for grouping, key in groupings.items():
        losses = totals(
            ((key(one), channel, weights) for one, channel, weights in entries),
            factory.code.length if factory else 1,
        )
        total, rows = sympy.Add(*losses.values()), []
        for point in points:
            own = [
                {
                    grouping: label,
                    **(point or {}),
                    "discards": _at(loss, point, digits),
                    "share": _at(sympy.cancel(loss / total), point, digits),
                }
                for label, loss in losses.items()
            ]
            rows += (
                own
                if point is None or grouping == "level"
                else sorted(own, key=lambda row: -float(row["discards"]))
            )
        title = f"Discards by {grouping}, to first order" + " (paper's model)" * by_model
        notes = ("Each discard is weighted by the size of the state that it costs in an unbounded factory.",)
        weighted = bool(factory and len(factory.schedule) > 1 and factory.factory_size != 1)
        if grouping != "tag" or len(losses) > 1:
            yield Table(
                quantity=f"budget_by_{grouping}",
                method=method,
                rows=tuple(rows),
                title=title,
                notes=notes * weighted,
            )


def _at(formula: sympy.Expr, point: Point | None, digits: int) -> Any:
    return formula if point is None else cell_number(value_of(formula, point, digits), digits)


def _derivatives(subject: Subject, method: Method) -> Iterator[Part]:
    """One part for each rate of the noise model that is in use, and for each symbol."""
    used = {kind_of(component) for component in subject.graph.components}
    for key, rate in subject.noise.rates().items():
        if rate != (1 if key == "bias" else 0) and (key == "bias" or key.partition(".")[0] in used):
            noise = subject.noise.with_rates({key: rate + sympy.Symbol(_SHIFT)})
            yield _derivative(method(subject.with_noise(noise)), _SHIFT, key)
    for name in sorted(subject.symbols):
        yield _derivative(method(subject), name, name)


def _derivative(answer: Answer, symbol: str, parameter: str) -> Part:
    rate = answer.parts[0]

    def derive() -> Derived:
        formula, order = rate.derive()
        return formula.diff(sympy.Symbol(symbol)).xreplace(
            {sympy.Symbol(_SHIFT): sympy.S.Zero}
        ), order and order - 1

    def value(point: Point, digits: int) -> Fields:
        step, start = Fraction(1, 10 ** (digits + 14)), {_SHIFT: Fraction(0), **point}
        before, after = (
            rate.value({**start, symbol: start[symbol] + shift}, 2 * digits + 30) for shift in (0, step)
        )
        with decimal_digits(2 * digits + 40):
            slope = {
                key: (after[key] - before[key]) * step.denominator
                for key in ("value", "low", "high")
                if key in before
            }
            if len(slope) > 1:
                error = max(abs(end - slope["value"]) for end in slope.values())
                slope |= {"low": slope["value"] - error, "high": slope["value"] + error}
        return {**before, **slope}

    return Part("rate_derivative", derive, value, {"parameter": parameter})
